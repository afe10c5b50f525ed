//! The gnuplot dialect, beyond its recorded cases.

use pixelift::{Dialect, Engine, Entry, Error, Image, Limit, Program, ProgramBuilder, SampleType, Shape};

const ENGINES: [Engine; 2] = [Engine::Interpreter, Engine::Jit];

fn builder(formula: &str) -> ProgramBuilder {
    Program::builder(formula).dialect(Dialect::Gnuplot)
}

fn blank(shape: Shape) -> Image {
    Image::zeroed(shape, SampleType::F64).unwrap()
}

fn printed(builder: ProgramBuilder) -> Result<String, Error> {
    Ok(builder.build().run().input(&blank(Shape::new(4, 3, 3))).eval()?.text().unwrap().to_owned())
}

#[track_caller]
fn assert_prints(formula: &str, wanted: &str) {
    for engine in ENGINES {
        assert_eq!(printed(builder(formula).engine(engine)).unwrap(), wanted, "{formula} on {engine:?}");
    }
}

#[track_caller]
fn assert_fails(formula: &str, wanted: &str) {
    for engine in ENGINES {
        let message = printed(builder(formula).engine(engine)).unwrap_err().message().to_owned();
        assert!(message.contains(wanted), "{formula:.80} on {engine:?}: {message}");
    }
}

#[track_caller]
fn assert_fills(formula: &str, shape: Shape, wanted: &[f64]) {
    for engine in ENGINES {
        let image = builder(formula).engine(engine).build().fill(&blank(shape)).unwrap();
        assert_eq!(format!("{:?}", image.as_slice::<f64>().unwrap()), format!("{wanted:?}"), "{formula} on {engine:?}");
    }
}

#[test]
fn every_example_gives_its_result() {
    for builtin in Dialect::Gnuplot.builtins() {
        assert!(!builtin.usage.is_empty() && !builtin.help.is_empty(), "{:?} has no help", builtin.names);
        assert_prints(builtin.example, builtin.result);
    }
}

#[test]
fn every_function_of_gnuplots_manual_is_known() {
    const NAMES: &str = "abs acos acosh airy arg asin asinh atan atan2 atanh EllipticK EllipticE EllipticPi besj0 besj1 \
        besy0 besy1 ceil cos cosh erf erfc exp expint floor gamma ibeta inverf igamma imag invnorm int lambertw lgamma log \
        log10 norm rand real sgn sin sinh sqrt tan tanh voigt cerf cdawson faddeeva erfi VP gprintf sprintf strlen strstrt \
        substr strftime strptime system word words column columnhead exists hsv2rgb stringcolumn timecolumn tm_hour \
        tm_mday tm_min tm_mon tm_sec tm_wday tm_yday tm_year time valid value";
    let is_unknown = |name: &&str| {
        printed(builder(&format!("{name}(1)"))).is_err_and(|error| error.message().starts_with("undefined function"))
    };
    assert!(is_unknown(&"nobody"));
    assert_eq!(NAMES.split_whitespace().filter(is_unknown).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn statements_branch_and_loop() {
    assert_prints("s=''; do for [k=5:1:-2] { s = s.k }; s", "531");
    assert_prints("s=''; do for [a in 'p q'] for [k=1:2] { s = s.a.k }; s", "p1p2q1q2");
    assert_prints("k=9; do for [k=1:2] { k=7 }; k", "9");
    assert_prints("n=0; s=0; while (1) { n=n+1; if (n==2) { continue }; if (n>4) { break }; s=s+n }; s", "8");
    assert_prints("if (0) a=1; b=2; else a=3; b=4\na*10+b", "34");
    assert_prints("if (0) { 1 } else if (0.5) { 2 } else { 3 }", "2");
    assert_prints("p=1; do for [k=1:70] { p=p*2 }; p", "1.18059162071741e+21");
    assert_prints("v=16; do for [k=1:3] { v = k==3 ? 's'.int(v) : sqrt(v) }; v", "s2");
    assert_prints("a1=3; a2='x'; s=''; do for [k=1:2] { s = s.value('a'.k).exists('a'.(k+1)) }; s", "31x0");
    assert_prints("n=0; while (1) { n = n + 1 + 0/(3-n) }; n", "undefined");
}

#[test]
fn recursion_of_every_shape_works() {
    assert_prints("a(m,n) = m==0 ? n+1 : n==0 ? a(m-1,1) : a(m-1,a(m,n-1)); a(2,3)", "9");
    assert_prints("c(n) = n<2 ? 1 : sum [k=0:n-1] c(k)*c(n-1-k); k=5; c(7)*10 + k", "4295");
    assert_prints("all(n) = n==0 || (n%7 != 6 && all(n-1)); all(5)*10 + all(8)", "10");
    assert_prints("t(n,s) = n==1 ? s : n%2 ? t(3*n+1,s+1) : t(n/2,s+1); t(27,0)", "111");
    assert_prints("h(v,n) = n ? h(v/2.,n-1) : v; h(3,0) + h(3,1)", "4.5");
    assert_prints("d(n) = n ? 1+d(n-1) : 0; d(250)", "250");
    assert_fills("f(n) = n<2 ? n : f(n-1)+f(n-2); f(x+4)", Shape::new(5, 1, 1), &[3.0, 5.0, 8.0, 13.0, 21.0]);
    let deep = builder("d(n) = n ? 1+d(n-1) : 0; d(5000)").limit(Limit::Recursion, 5000);
    assert_eq!(printed(deep).unwrap(), "5000");
}

#[test]
fn functions_that_double_do_not_make_code_that_doubles() {
    let steps: String = (1..=40).map(|n| format!("f{n}(v) = v>{n} ? f{0}(v-1) : f{0}(v+1)\n", n - 1)).collect();
    assert_prints(&format!("f0(v) = v\n{steps}f40(x)"), "2");
}

#[test]
fn long_and_deep_formulas_end() {
    assert_prints(&vec!["1"; 20_000].join("+"), "20000");
    assert_prints(&format!("{}x+1", (0..24).map(|n| format!("sum [k{n}=x:x] ")).collect::<String>()), "1");
    assert_fails(&format!("{}1{}", "(".repeat(20_000), ")".repeat(20_000)), "nesting");
}

#[test]
fn mistakes_are_named() {
    assert_fails("f(n) = f(n+1); f(0)", "recursion");
    assert_fails("f(n) = g(n)+1; g(n) = f(n); f(0)", "recursion");
    assert_fails("array A[3]; A[x+4]", "index out of range");
    assert_fails("array A[1e12]; 1", "vector-size");
    assert_fails("sprintf('%99999999999d', 1)", "width or precision");
    assert_fails("sprintf('%n', 1)", "unknown conversion");
    assert_fails("gprintf('%5', 1)", "ends inside a conversion");
    assert_fails("sprintf('%d %d', 1)", "more conversions than values");
    assert_fails("system('true')", "may not run commands");
    assert_fails("elliptick(0)", "did you mean `EllipticK`");
}

#[test]
fn strings_that_are_no_longer_held_are_freed() {
    let formula = "array A[1]; A[1]='a'.x; do for [k=1:30000] { s = sprintf('%100d', k) }; A[1].trim(s)";
    assert_eq!(printed(builder(formula).limit(Limit::Memory, 1 << 20)).unwrap(), "a030000");
    let program = builder("strlen(sprintf('%100d', x))").limit(Limit::Memory, 1 << 20).build();
    assert_eq!(program.fill(&blank(Shape::new(30_000, 1, 1))).unwrap().get(29_999, 0, 0, 0), Some(100.0));
}

#[test]
fn pixels_have_ranges_colours_and_tables() {
    assert_fills(
        "set xrange [-1:1]; set yrange [10:20]; x+y",
        Shape::new(3, 2, 1),
        &[19.0, 20.0, 21.0, 9.0, 10.0, 11.0],
    );
    assert_fills("rgb(hsv2rgb(x/3., 1, 1))", Shape::new(2, 1, 3), &[255.0, 0.0, 0.0, 0.0, 255.0, 0.0]);
    assert_fills("rgb(r,g,b) = r+g+b; rgb(x,1,2)", Shape::new(2, 1, 1), &[3.0, 4.0]);
    assert_fills(
        "n=0; array P[3]; do for [i=1:3] { P[i]='1'.i; n=n+i }; n=n+1; P[x+1]+n",
        Shape::new(3, 1, 1),
        &[18.0, 19.0, 20.0],
    );
    assert_fills("array P[2]=[1,2]; P[1]=P[1]+x; P[1]", Shape::new(3, 1, 1), &[1.0, 2.0, 3.0]);
    let ramp = Image::from_vec(Shape::new(3, 1, 1), vec![1u8, 2, 4]).unwrap();
    assert_eq!(
        builder("j(-1,0)*10 + i(2,y) + i/2").build().fill(&ramp).unwrap().as_slice::<u8>().unwrap(),
        [5, 15, 26]
    );
}

#[test]
fn the_callers_variables_and_functions_apply() {
    let program = builder("twice(n/2) + V[|V|] + sum [k=0:n-1] k+1").function("twice", 1, |args| 2.0 * args[0]).build();
    assert_eq!(program.run().var("n", 3.0).vector_var("V", [10.0, 20.0]).eval().unwrap().text(), Some("29.0"));
    assert!(program.run().var("n", 3.5).vector_var("V", [10.0]).eval().is_err());
}

#[test]
fn using_runs_over_an_array() {
    let (sender, rows) = std::sync::mpsc::channel();
    let sink = move |row: &[Entry<'_>]| sender.send(format!("{row:?}")).map_err(|error| error.to_string());
    let omissions = builder("array A[3] = [{1,2},,5]; 1:($2+$3)").build().run().using_array("A", sink).unwrap();
    assert_eq!(rows.iter().collect::<Vec<_>>(), ["[Number(1.0), Number(3.0)]", "[Number(3.0), Number(5.0)]"]);
    assert_eq!(omissions[0].to_string(), "left out 1 row for a field that is not a number (at row 2, column 2)");
}
