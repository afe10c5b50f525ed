//! What G'MIC formulas with mistakes are told, in full. `cargo insta review` updates the texts.

use pixelift::{Image, Limit, Program, Shape, View};

fn image(shape: Shape) -> Image {
    Image::from_vec(shape, vec![0_u8; shape.samples()]).unwrap()
}

/// The error that each program gives on an RGB image, beside a grey input named `dark`.
fn errors(programs: impl IntoIterator<Item = Program>) -> String {
    let (grey, colour) = (image(Shape::new(4, 3, 1)), image(Shape::new(4, 3, 3)));
    let error = |program: Program| {
        let outcome = program.run().input(View::from(&grey).named("dark")).input(&colour).var("gain", 2.0).fill();
        outcome.err().unwrap_or_else(|| panic!("`{}` has no error", program.formula())).to_string()
    };
    programs.into_iter().map(error).collect::<Vec<_>>().join("\n\n")
}

macro_rules! snapshots {
    ($($name:ident: $formulas:expr;)*) => {$(
        #[test]
        fn $name() {
            insta::assert_snapshot!(errors($formulas.map(Program::new)));
        }
    )*};
}

snapshots! {
    syntax: [
        "", "1+", "2*/3", "max(1,(2+3)", "1+2)", "[1,2)", "'text", "_(no end", "max(1,,2)", "2x", "1..2",
        "a=1\nb=2", "2(x+1)", "1,2", "x?y?1:2:3", "x=<2", "x<>2", "_'ab'", "$1", "1+#0", "()",
    ];
    names: [
        "radius=3; raduis*i", "gian*i", "sqr(2)+sqtr(i)", "Sin(x)", "sin*2", "a+=1", "x(2)", "x#0", "dark(1,2)",
        "blur(a)=a; blur", "zzzzzz(1)",
    ];
    habits_from_other_tools: [
        "clamp(i,0,255)", "pow(i,2)", "u.r*2", "p(X,Y)", "X/W", "p{1,2}", "isfile(‘a.png’)", "get(\"a\")", "255 − i",
        "i // halved\n/2", "/* a note */ i", "x>1 and y>1", "float a=1; a",
    ];
    arguments: [
        "sin()", "atan2(1)", "for(1,2)", "min()", "break(1)", "sin(#0,1)", "i(1,2,3,4,5,6,7)", "I(1,2,3,4,5)[0,1,2,3]",
        "i[]", "i(0,0,0,0,1)=3", "repeat(3,1,2)", "a=1; merge(a,%)", "f(a)=a; f(a,b,c)=b; f(1,2)",
    ];
    sizes: [
        "I+[1,2]", "I>128?1:0", "x?I:0", "a=1; a=I", "I(0,0)=[1,2]", "a=1; a+=I", "a=1; a[0]", "[1,2][2]", "cut(1,I,2)",
        "I**I", "dot(I,1)", "V=I; V[x,2]",
    ];
    constants: [
        "const a=x", "const a=I", "const a=1; a=2", "a=1; const a=2", "w+=1", "i++", "x+1=2", "x==1&&a=2",
        "vector(#gain)", "vector(#2.5)", "I(#x)",
    ];
    macros: [
        "twice(a)=2*a+offset;\ntwice(i)", "twice(a)=2*a;\ntwice(i+nothing)", "both(A,B)=A+B;\nboth(I,[1,2])",
        "f(1)=2", "set_to_one(a)=(a=1); set_to_one(fresh)", "f(a)=f(a)+1; f(x)",
    ];
}

#[test]
fn limits() {
    let doubling: String = (0..60).map(|n| format!("f{}(a)=f{n}(a+a);\n", n + 1)).collect();
    let limited = |formula: &str, limit, value| Program::builder(formula).limit(limit, value).build();
    insta::assert_snapshot!(errors([
        limited(&format!("f0(a)=a;\n{doubling}f60(x)"), Limit::MacroExpansion, 10_000),
        limited("((((((x))))))", Limit::Nesting, 4),
        limited("x+y+i", Limit::FormulaLength, 4),
        Program::new("vector(#1e12)"),
    ]));
}

#[test]
fn remarks() {
    let (small, colour) = (image(Shape::new(2, 2, 3)), image(Shape::new(4, 3, 3)));
    let (grey, deep) = (image(Shape::new(4, 3, 1)), Image::from_vec(Shape::new(4, 3, 3), vec![0_u16; 36]).unwrap());
    let remarks = |formula: &str| {
        let program = Program::new(formula);
        let run = program.run().input(View::from(&small).named("small")).input(View::from(&deep).named("deep"));
        let outcome = run.input(View::from(&grey).named("grey")).input(&colour).fill().unwrap();
        let line = |warning: &pixelift::Warning| format!("\n  `{}`: {warning}", &formula[warning.span().unwrap()]);
        format!("{formula}{}\n", outcome.warnings().iter().map(line).collect::<String>())
    };
    let remarked = ["i+small", "i-deep", "A*i", "i*i#grey", "1-u", "i*t", "i**2", "i//2", "[I,255]"];
    insta::assert_snapshot!(remarked.map(remarks).concat());
    for formula in ["i*grey", "I*i#grey", "i+g", "i(#small,0,0)", "[R,G]**[1,2]", "begin(a=small); a"] {
        assert_eq!(remarks(formula).trim_end(), formula);
    }
}
