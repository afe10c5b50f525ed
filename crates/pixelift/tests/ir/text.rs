//! What is printed reads back, and what is no IR is refused at its line.

use pixelift::Dialect;
use pixelift_ir::{
    Block, Context, Listing, Module, Op, Options, Plan, Section, Signature, Stmt, Value, debug_check, parse,
};

use crate::filetests::Case;

/// All that a block says but the numbers of its registers, worked out without the printer.
fn outline(module: &Module, block: &Block) -> Vec<String> {
    let (values, mut lines) = (&module.values, Vec::new());
    let describe = |value: Value| format!("{:?}", (values.ty(value), values.is_vector(value), values.bits(value)));
    block.walk(&mut |stmt| {
        lines.push(match stmt {
            Stmt::Inst(inst) => match (inst.op, module.site(inst)) {
                (_, Some(site)) => {
                    let function = (&site.function.name, site.function.effects);
                    format!("{:?}", (function, site.names_image, &site.vectors, site.output, site.updates))
                }
                (Op::Input(input), _) => format!("{:?}", module.inputs[input as usize]),
                (Op::Fail(why), _) => {
                    format!("{:?}", module.failures[why as usize].fault.as_ref().map(ToString::to_string))
                }
                (op @ (Op::Load(array) | Op::Store(array)), _) => format!("{op:?} {:?}", module.array(array)),
                (op, _) => format!("{op:?}"),
            },
            Stmt::Loop(repeat) => format!("{:?}", repeat.rounds),
            Stmt::If(_) | Stmt::Break(_) => String::new(),
        });
        stmt.each_use(&mut |value| lines.push(describe(value)));
        lines.extend(stmt.results().iter().copied().map(describe));
    });
    lines
}

/// Gives the text of a block, after checking that it parses to the same code.
pub fn assert_reads_back(module: &Module, block: &Block) -> String {
    let text = Listing { module, block }.to_string();
    let read = parse(&text).unwrap_or_else(|error| panic!("{error} in\n{text}"));
    let body = read.section(Section::Body);
    debug_check(&read, body);
    assert_eq!(Listing { module: &read, block: body }.to_string(), text);
    assert!(outline(&read, body) == outline(module, block), "something is lost in\n{text}");
    text
}

/// The IR of a formula, if it compiles.
pub fn front_end(dialect: Dialect, formula: &str, signature: &Signature) -> Option<Module> {
    let (limits, stop) = Default::default();
    let context = Context {
        signature,
        functions: &[],
        limits: &limits,
        optimisations: Default::default(),
        stop: &stop,
        resolve: &|_| Ok(1.0),
    };
    let compile = if dialect == Dialect::Gmic { pixelift_gmic::compile } else { pixelift_gnuplot::compile };
    compile(formula, context).ok()
}

#[test]
fn the_example_of_each_built_in_reads_back_before_and_after_the_plan() {
    let signature = Case("; images: u8 9x7x1x3").signature();
    for dialect in [Dialect::Gmic, Dialect::Gnuplot] {
        let builtins = dialect.builtins();
        let modules: Vec<_> =
            builtins.iter().filter_map(|builtin| front_end(dialect, builtin.example, &signature)).collect();
        assert!(4 * modules.len() > 3 * builtins.len(), "{} of {} compile", modules.len(), builtins.len());
        for module in modules {
            module.sections.iter().for_each(|block| _ = assert_reads_back(&module, block));
            let mut plan = Plan::new(module, &signature, Options::default());
            let kernel = plan.portable_kernel();
            assert_reads_back(&plan.module, &kernel);
        }
    }
}

#[test]
fn awkward_constants_strings_and_fields_keep_their_spelling() {
    let text = r#"array a2: int[3] = all(-1)
array a5: f32[1] = all(0.1)
v0: int = frame
v1: f32 = fetch(u16, -3, single, fixed) v0, -9223372036854775808
v2: int = fetch(none, 0, single) v0, 0
v3: f32 = fma(negate_addend) v1, 1e-45:f32, NaN:f32
v4: f64 = input(statistic(1, min_at(2)))
v5: f64 = input(environment("a \"b\"; c\\\n é"))
v6: f64 = math(log10) -inf
v7: f64x2 = splat 0xfff8000000000001:f64
store(a2) 0, v2, false
store(a5) 0, -0.0:f32, true
restart true
"#;
    let module = parse(text).unwrap();
    assert_eq!(assert_reads_back(&module, module.section(Section::Body)), text);
}

#[test]
fn mistakes_are_named_with_their_line() {
    let cases = [
        ("; a comment\n\nv0: f64 = frobnicate 1.0", "line 3: there is no operation `frobnicate`"),
        ("v0: int = bound(nowhere) 1, 2", "line 1: there is no operation `bound(nowhere)`"),
        ("call(7)", "line 1: there is no operation `call(7)`"),
        ("v0: f65 = neg 1.0", "line 1: there is no type `f65`"),
        ("v0: f64 = neg v0", "line 1: `v0` has not been assigned"),
        ("a: f64 = neg 1.0\na: f64 = neg 2.0", "line 2: `a` is assigned twice"),
        ("inf: f64 = neg 1.0", "line 1: `inf` is a constant"),
        ("a: f64, b: f64 = neg 1.0", "line 1: this statement cannot assign so many registers"),
        ("result 1.5:int", "line 1: `1.5` is no constant of type int"),
        ("result 1.0 2.0", "line 1: expected `,`, found `2.0`"),
        ("result 1.0,", "line 1: expected a name or a number, found the end of the line"),
        ("a: f64 = load(a0) 0", "line 1: `a0` has not been declared"),
        ("array a0: f64[2] = values(1.0)", "line 1: expected `temporary`, `all` of one constant, or `values` of 2"),
        ("fail(\"why) true", "line 1: a string is not closed"),
        ("if true {\n  result", "line 2: the block of line 1 is not closed"),
        ("if true {\n  yield 1\n  result\n}", "line 3: expected `}` after the block's values, found `result`"),
        ("loop () often {\n}", "line 1: `often` is no count of rounds"),
        ("}", "line 1: this `}` closes nothing"),
    ];
    for (text, message) in cases {
        assert_eq!(parse(text).expect_err(text).to_string(), message);
    }
}
