//! Formulas as they are posted and kept, and the toolbox.

use std::time::Duration;

use pixelift::{Dialect, Engine, Error, Image, Limit, Program, Shape, WarningKind, parse_cube};

fn row(samples: &[f32]) -> Image {
    Image::from_vec(Shape::new(samples.len(), 1, 1), samples.to_vec()).unwrap()
}

fn fill_with(program: &Program, variables: &[(&str, f64)]) -> Result<Vec<f32>, Error> {
    let image = row(&[10.0, 20.0, 30.0]);
    let run = variables.iter().fold(program.run().input(&image), |run, &(name, value)| run.var(name, value));
    Ok(run.fill()?.into_image().unwrap().into_vec().unwrap())
}

fn near(got: &[f64], wanted: &[f64], tolerance: f64) -> bool {
    got.len() == wanted.len() && got.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= tolerance)
}

#[test]
fn a_script_gives_what_it_gives_in_gmic() {
    for (text, wanted) in [
        ("i*$1+$-1", [17, 37, 57]),
        ("size(vector$1())+$2^2", [-7; 3]),
        ("sum($*)+10*$#+sum(${^0})+${2--1}+narg($*)", [17; 3]),
        ("${3=5}+$3+$#", [13; 3]),
        ("f \"$k^2\"", [16; 3]),
        ("f $k^2", [-16; 3]),
        ("\"$k\"^2+x", [-16, -15, -14]),
        ("\"$k^2+x\"", [16, 17, 18]),
        ("f $a$1+${a{1+1}}", [14; 3]),
        ("{i}+{0,i(2)}+{-1,iM/$1}+sum({@0-1})+{@-1}", [115; 3]),
        ("+fill[-1] >\"j(-1)+\\  # it's a sum\n   i\"\n", [10, 30, 60]),
        ("-fill. 'x*{w}'", [0, 3, 6]),
        ("f $1,$2", [2, -3, 2]),
        ("f [0]", [10, 20, 30]),
        ("f max(x\\,1)", [1, 1, 2]),
        ("f \"size('{a} #b')\"", [6; 3]),
        ("param p = 1; # note\n param q = [1,\n2];\n<j(1)+p+q[1]", [9, 6, 3]),
    ] {
        let got = fill_with(&Program::new(text), &[("1", 2.0), ("2", -3.0), ("k", -4.0), ("a2", 7.0)]);
        assert_eq!(got.map_err(|error| error.to_string()), Ok(wanted.map(|value| value as f32).into()), "{text}");
    }
}

#[test]
fn a_formula_is_never_taken_for_a_script() {
    for (text, wanted) in [("f -1", 4.0), ("f = 2; f", 2.0), ("size('\"$1\"')", 4.0), ("0?{a}:3", 3.0), ("w #0", 3.0)] {
        assert_eq!(fill_with(&Program::new(text), &[("f", 5.0)]).unwrap(), [wanted; 3], "{text}");
    }
}

#[test]
fn pasted_values_follow_the_variables_and_the_pixels() {
    let program = Program::new("$1*{i}+{ia}");
    for (sample, factor) in [(1.0, 2.0), (5.0, 2.0), (5.0, 3.0)] {
        let outcome = program.run().input(&row(&[sample; 2])).var("1", factor).eval().unwrap();
        assert_eq!(outcome.value(), [(factor + 1.0) * f64::from(sample)]);
    }
}

#[test]
fn errors_point_into_the_text_as_it_was_pasted() {
    for (text, blamed, words) in [
        ("fill \"  # a\n  $1 + \\\n {w}*oops\"", "oops", "unknown variable"),
        ("f {w+oops}", "oops", "unknown variable"),
        ("f $gain*{$3/2}+$2", "$2", "`$2`, `$3` and `$gain` have no value"),
        ("f i-${-median}", "${-median}", "another G'MIC command"),
        ("f \"i\" blur 3", "blur", "another G'MIC command"),
        ("blur 3 f \"i\"", "blur", "another G'MIC command"),
        ("f \"i", "\"", "never closed"),
        ("f {n}", "{n}", "only numbers"),
        ("param p = x; p", "x", "must be a constant"),
    ] {
        let error = fill_with(&Program::new(text), &[("1", 1234.5)]).unwrap_err();
        assert!(&text[error.span().unwrap()] == blamed && error.message().contains(words), "{error}");
    }
}

#[test]
fn a_selection_picks_the_target_or_gets_a_warning() {
    let (first, last) = (row(&[1.0]), row(&[2.0, 2.0]));
    let program = Program::new("f[0] i+{w}");
    let run = program.run().input(&first).input(&last);
    assert_eq!(run.clone().fill().unwrap().image().unwrap().as_slice(), Some(&[3.0_f32][..]));
    assert_eq!(run.target(1).fill().unwrap().warnings()[0].kind(), WarningKind::OtherSelection);
}

#[test]
fn a_crop_may_pick_its_image_at_run_time() {
    let (first, last) = (row(&[1.0, 2.0]), row(&[10.0, 20.0, 30.0]));
    let fill = |text| Program::new(text).run().input(&first).input(&last).input(&last).fill();
    let filled = fill("sum(crop(#x%2,0,2))").unwrap();
    assert_eq!(filled.image().unwrap().as_slice(), Some(&[3.0_f32, 30.0, 3.0][..]));
    assert!(fill("sum(crop(#x%2))").unwrap_err().to_string().contains("give all four sizes"));
}

#[test]
fn a_parameter_compiles_again_only_where_a_constant_is_needed() {
    for (text, is_pinned) in [("param n=2; n*1", false), ("param n=2; size(vector(#n))", true)] {
        let program = Program::new(text);
        assert_eq!(program.run().eval().unwrap().value(), [2.0]);
        let [_, again] = [3.0, 4.0].map(|n| program.run().var("n", n).eval().unwrap());
        assert_eq!((again.value(), !again.compile_time().is_zero()), (&[4.0][..], is_pinned));
    }
    let program = Program::new("param tint=[1,2,3]; tint");
    assert_eq!(program.run().var("tint", 7.0).eval().unwrap().value(), [7.0; 3]);
}

#[test]
fn included_text_displaces_no_prefix_and_lists_its_parameters() {
    let included = "# How far.\n# In pixels.\nparam step = 1;\nleft() = j(-step)";
    let program = Program::builder("param lift=[0,\n 1]; # up\n>left()+i+lift[0]").include("mine", included).build();
    assert_eq!(fill_with(&program, &[]).unwrap(), [10.0, 30.0, 60.0]);
    let listed: Vec<_> =
        program.parameters().iter().map(|it| format!("{}={} {}", it.name, it.default, it.comment)).collect();
    assert_eq!(listed, ["step=1 How far. In pixels.", "lift=[0, 1] up"]);
    assert!(!program.formula().contains("step"));
}

#[test]
fn colours_match_the_references_and_come_back() {
    let value = |text: String| Program::new(text).run().eval().unwrap().value().to_vec();
    for (space, wanted, tolerance) in [
        ("linear", [0.57758, 0.12744, 0.03190], 1e-5),
        ("hsv", [20.0, 0.75, 0.78431], 1e-5),
        ("lab", [53.630, 36.305, 45.380], 1e-2),
        ("oklab", [0.61382, 0.10046, 0.10069], 1e-4),
        ("oklch", [0.61382, 0.14223, 45.07], 5e-2),
    ] {
        assert!(near(&value(format!("to_{space}([200,100,50],255)")), &wanted, tolerance), "{space}");
        for colour in [[0.0, 0.0, 0.0, 9.0], [255.0, 255.0, 255.0, 9.0], [3.0, 1.0, 2.0, 9.0], [9.0, 250.0, 99.0, 0.0]]
        {
            let back = value(format!("from_{space}(to_{space}({colour:?},255),255)"));
            assert!(near(&back, &colour, 1e-9), "{space} {colour:?} {back:?}");
        }
    }
    assert_eq!(
        value("to_lab(v)=7; where(a,b,c)=8; [to_lab(1),where(1,2,3),smoothstep(1,1,1)]".into()),
        [7.0, 8.0, 1.0]
    );
}

/// A cube of side 2 in which only the brightest corner is white.
const CORNER: &str = "0 0 0\n0 0 0\n0 0 0\n0 0 0\n0 0 0\n0 0 0\n0 0 0\n1 1 1\n";

#[test]
fn tables_are_read_in_their_domains_and_in_tetrahedra() {
    for (text, colour, wanted) in [
        // Trilinear interpolation would give the product, and not the least.
        (format!("LUT_3D_SIZE 2\n{CORNER}"), [0.5, 0.25, 7.0], [0.25; 3]),
        (format!("lut_3d_size 2\nDOMAIN_MIN 0 -1 0\nDOMAIN_MAX 1 3 1\n{CORNER}"), [1.0, 1.0, 1.0], [0.5; 3]),
        ("LUT_1D_SIZE 3\nLUT_1D_INPUT_RANGE 0 4\n0 0 1\n1 1 2\n5 5 5".into(), [1.0, 3.0, -1.0], [0.5, 3.0, 1.0]),
        (
            format!("LUT_1D_SIZE 2\nLUT_1D_INPUT_RANGE 0 2\nLUT_3D_SIZE 2\n1 1 1\n0 0 0\n{CORNER}"),
            [0.5, 0.0, 0.0],
            [0.75; 3],
        ),
    ] {
        let table = parse_cube(&text).unwrap();
        for engine in [Engine::Interpreter, Engine::Jit] {
            let program = Program::builder(format!("lut(#0,{colour:?})")).engine(engine).build();
            assert_eq!(program.run().input(&table).eval().unwrap().value(), wanted, "{text}");
        }
    }
    for (text, words) in [("", "no .cube"), ("LUT_3D_SIZE 2\n0 0 0", "8 rows"), ("\nLUT_3D_SIZE 1e9", "line 2")] {
        assert!(parse_cube(text).unwrap_err().message().contains(words), "{text}");
    }
}

#[test]
fn gnuplot_has_weeks_palettes_and_statistics() {
    let text = |text: &str| match Program::builder(text).dialect(Dialect::Gnuplot).build().run().eval() {
        Ok(outcome) => outcome.text().map_or_else(|| outcome.value()[0].to_string(), str::to_owned),
        Err(error) => error.message().to_owned(),
    };
    let stats = "array A[7]=[1,2,3,10,4.5,7,-2]; stats A name 'Q' nooutput;";
    for (formula, wanted) in [
        ("tm_week(1609632000,0)*100 + tm_week(1609632000,1)", "5301"),
        ("weekdate_iso(2021,53,1)", "1641168000"),
        ("weekdate_cdc(2020,1,0)", "1577577600"),
        ("weekdate_iso(2020,54)", "from 1 to 53"),
        ("palette(1.3)", "12594688"),
        ("set palette gray; palette(0.3)", "10790052"),
        ("set palette rgbformulae 33,13,10; palette(0.3)", "8912816"),
        ("set palette defined (0 'red', 1 '#0000ff'); palette(0.3)", "8126595"),
        ("set cbrange [0:4]; palette(2)", "11804672"),
        (
            &format!("{stats} sprintf('%.6f %g %g %d', Q_kurtosis, Q_lo_quartile, Q_median, Q_index_min)"),
            "2.225762 1 3 6",
        ),
        ("palette(x) = 7; show = 1; stats = 2; palette(1) + show + stats", "10"),
        ("zeta(2)", "gnuplot 6"),
        ("local a = 1", "gnuplot 6"),
    ] {
        assert!(text(formula).contains(wanted), "{formula}: {}", text(formula));
    }
}

/// Mutates texts of each kind, and checks that nothing panics and that errors are placed. `PIXELIFT_ROUNDS` asks for more.
#[test]
fn mutated_scripts_and_tables_end_in_a_result_or_an_error() {
    const SEEDS: [&str; 7] = [
        "+f[0] >\"i*$1+\"{0,w/$k}\" # é\n +${2=5}+\\\n sum(${1--1})\"",
        "param a=[1,2]; // b\n f. '${k}+{@0-1}+{_i}+$>'",
        "\"$k\"*_(c)vector$#({^})[0]+${a{1}}",
        "LUT_1D_SIZE 2\nLUT_3D_SIZE 2\nDOMAIN_MAX 1 2 1\n0 0 0\n1 1 1\n0 0 0\n0 0 1\n0 1 0\n0 1 1\n1 0 0\n1 0 1\n1 1 0\n1 1 1",
        "TITLE \"a\"\nLUT_1D_SIZE 2\nLUT_1D_INPUT_RANGE 0 2\n0 0 0 # b\n1 1 1",
        "set palette defined (0 'red', 1 0 1 0); set cbrange [0:1]; param a=1; palette(a)",
        "array A[2]=[1,2]; stats A name 'B'; show variables B; reset errors; tm_week(weekdate_iso(2020,1),0)",
    ];
    let rounds = std::env::var("PIXELIFT_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let (alphabet, mut state): (Vec<char>, u64) = ("\"'{}$#\\\n;,-^=*@_([]) .019é\u{fdd0}".chars().collect(), 19);
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % bound
    };
    let (image, mut results) = (row(&[1.0, 2.0]), 0);
    for round in 0..rounds {
        let (kind, mut text): (_, Vec<char>) = (round % SEEDS.len(), SEEDS[round % SEEDS.len()].chars().collect());
        for _ in 0..=below(3) {
            let (at, from) = (below(text.len()), below(text.len()));
            match below(8) {
                0 => text.truncate(at + 3),
                1 | 2 if text.len() > 1 => _ = text.remove(at),
                3 => text.insert(at, text[from]),
                _ => text.insert(at, alphabet[below(alphabet.len())]),
            }
        }
        let text: String = text.into_iter().collect();
        let table = parse_cube(&text).ok();
        let builder = Program::builder(if table.is_some() { "lut(#0,[0.3,2,nan])" } else { &text });
        let builder = builder.dialect(if kind >= 5 { Dialect::Gnuplot } else { Dialect::Gmic });
        let builder = if round % 5 == 0 { builder.include("mine", &text) } else { builder };
        let program = builder.engine(Engine::Interpreter).limit(Limit::VectorSize, 1 << 10).build();
        program.parameters();
        let run = program.run().input(table.as_ref().unwrap_or(&image)).var("1", 2.0).var("k", -3.0).var("a1", 1.0);
        match run.timeout(Duration::from_secs(5)).eval() {
            Ok(_) => results += 1,
            Err(error) => assert!(error.span().is_none_or(|span| program.formula().get(span).is_some()), "{text:?}"),
        }
    }
    assert!(results > rounds / 20 && results < rounds);
}
