//! What pixelift adds to G'MIC's language, and what no recording of G'MIC can check.

use pixelift::{Engine, Image, Program, Shape, View};

fn row(samples: &[f32], channels: usize) -> Image {
    Image::from_vec(Shape::new(samples.len() / channels, 1, channels), samples.to_vec()).unwrap()
}

fn value(formula: &str) -> Vec<f64> {
    Program::builder(formula).engine(Engine::Interpreter).build().run().eval().unwrap().value().to_vec()
}

fn samples(run: pixelift::Run<'_>) -> Vec<f32> {
    run.fill().unwrap().into_image().unwrap().into_vec().unwrap()
}

#[test]
fn a_named_input_is_its_sample_and_its_index() {
    let (mask, light) = (row(&[1.0, 2.0], 1), row(&[10.0, 20.0, 30.0, 40.0], 2));
    let fill = |formula: &str| {
        let program = Program::new(formula);
        samples(program.run().input(View::from(&mask).named("w")).input(View::from(&light).named("light")))
    };
    assert_eq!(fill("light*w"), [10.0, 20.0, 60.0, 80.0]);
    assert_eq!(fill("at(k)=i(#(k),1,0,0,0); at(w)+s#light"), [4.0; 4]);
    assert_eq!(fill("j(#light,-1)"), [0.0, 0.0, 10.0, 20.0]);
    assert_eq!(fill("w=7; w"), [7.0; 4]);
}

#[test]
fn the_callers_variables_are_set_afresh_at_each_pixel() {
    let image = row(&[0.0; 3], 1);
    for size in [2, 100] {
        let program = Program::new(">x==1?(gain+=10; table[1]+=100); gain+table[1]");
        let run = program.run().input(&image).var("gain", 1.0).vector_var("table", vec![2.0; size]);
        assert_eq!(samples(run), [3.0, 113.0, 3.0]);
    }
}

#[test]
fn a_constant_that_the_caller_gives_may_change_between_runs() {
    let formulas = [("$n>1?10:20", [20.0, 10.0]), ("size(vector(#$n))", [1.0, 3.0]), ("$n>1?(x=5); x", [0.0, 5.0])];
    for (formula, wanted) in formulas {
        let program = Program::new(formula);
        assert_eq!([1.0, 3.0].map(|n| program.run().var("n", n).eval().unwrap().value()[0]), wanted, "{formula}");
    }
}

#[test]
fn a_vector_of_constants_is_set_at_each_pixel_if_anything_changes_it() {
    let image = row(&[0.0; 3], 1);
    for change in ["T[0]+=5", "T+=5", "T=T+5", "ref(T[0],a); a+=5", "copy(T,[T[0]+5],1)", "fill(T,k,T[k]+5)"] {
        let program = Program::new(format!(">K=[9,8,7,6,5]; T=[1,2,3,4,5]; before=T[0]; {change}; before+T[0]+K[x]"));
        assert_eq!(samples(program.run().input(&image)), [16.0, 15.0, 14.0], "{change}");
    }
}

#[test]
fn added_names_yield_to_the_users() {
    assert_eq!(
        value("nanmed(a)=7; permut(a,b)=8; full=9; i12=10; [nanmed(1),permut(1,2),full,i12]"),
        [7.0, 8.0, 9.0, 10.0]
    );
    let value = |formula: &str| {
        let program = Program::builder(formula).function("twice", 1, |a| 2.0 * a[0]).build();
        program.run().eval().unwrap().value().to_vec()
    };
    assert_eq!(value("twice([1,x+2])"), [2.0, 4.0]);
    assert_eq!(value("twice(a)=5; twice(1)"), [5.0]);
}

#[test]
fn any_channel_has_a_name() {
    let image = row(&(0..13).map(|channel| channel as f32).collect::<Vec<_>>(), 13);
    assert_eq!(Program::new("[i12,i10#0,i13]").run().input(&image).eval().unwrap().value(), [12.0, 10.0, 0.0]);
}

#[test]
fn reductions_can_skip_nan() {
    for size in [1, 2, 5, 24, 60] {
        let numbers = format!("V=vector{size}(); fill(V,k,(k*7)%11+x);");
        let skipping = value(&format!("{numbers} [nanmed(nan,V,nan),nanavg(V,nan),nanmin(nan,V),nanmax(V,nan)]"));
        assert_eq!(skipping, value(&format!("{numbers} [med(V),avg(V),min(V),max(V)]")), "{size} values");
    }
    assert!(value("a=x*nan; [nanmed(a,a),nanavg(a),nanmin(a,a),nanmax(a)]").iter().all(|result| result.is_nan()));
}

#[test]
fn generated_formulas_can_be_long_and_deep() {
    assert_eq!(value(&vec!["1"; 200_000].join("+")), [200_000.0]);
    assert_eq!(value(&format!("{}x{}", "(".repeat(1000), "+1)".repeat(1000))), [1000.0]);
    assert_eq!(value(&format!("f(a)=a+1; {}x{}", "f(".repeat(500), ")".repeat(500))), [500.0]);
}

#[test]
fn noise_shows_no_pattern() {
    const SIDE: usize = 200;
    let image = Image::from_vec(Shape::new(SIDE, SIDE, 2), vec![0_f32; SIDE * SIDE * 2]).unwrap();
    // The channels are two samples' first draws, and then one pixel's first and second.
    for formula in ["u-0.5", "[u,u]-0.5"] {
        let noise = samples(Program::new(formula).run().input(&image).seed(1));
        for distance in [0, 1, 2, 4, 2 * SIDE - 2, 2 * SIDE, 2 * SIDE + 2] {
            let products = noise.iter().zip(&noise[distance..]).map(|(&a, &b)| f64::from(a * b));
            let correlation = 12.0 * products.sum::<f64>() / noise.len() as f64;
            let wanted = f64::from(distance == 0);
            assert!((correlation - wanted).abs() < 0.015, "{formula}: {correlation} at a distance of {distance}");
        }
    }
}
