//! Programs, runs and their errors.

use std::sync::Mutex;

use pixelift::*;

const SHAPE: Shape = Shape::new(3, 2, 1);
const PIXELS: [u8; 6] = [0, 10, 20, 30, 40, 250];

fn image() -> View<'static> {
    View::new(&PIXELS, SHAPE).unwrap()
}

fn samples<T: Sample>(outcome: Result<Outcome, Error>) -> Vec<T> {
    Vec::from_image(outcome.unwrap().into_image().unwrap()).unwrap()
}

#[test]
fn the_result_has_the_type_of_the_input_unless_another_is_named() {
    let program = Program::new("i/4 + 200");
    assert_eq!(samples::<u8>(program.run().input(image()).fill()), [200, 203, 205, 208, 210, 255]);
    let floats = program.run().input(image()).output_type(SampleType::F32).fill();
    assert_eq!(samples::<f32>(floats), [200.0, 202.5, 205.0, 207.5, 210.0, 262.5]);
}

#[test]
fn every_sample_type_passes_through() {
    fn check<T: Sample>(values: [T; 2]) {
        let view = View::new(&values, Shape::new(2, 1, 1)).unwrap();
        assert_eq!(samples::<T>(Program::new("i(1-x)").run().input(view).fill()), [values[1], values[0]]);
    }
    check([u8::MIN, u8::MAX]);
    check([u16::MIN, u16::MAX]);
    check([i16::MIN, i16::MAX]);
    check([i32::MIN + 1, i32::MAX]);
    check([f32::MIN_POSITIVE, f32::MAX]);
    check([0.1, f64::MAX]);
}

#[test]
fn inputs_are_known_by_index_and_by_name() {
    let mask = [1.0f32, 0.0, 1.0, 0.0, 1.0, 0.5];
    let mask = View::new(&mask, SHAPE).unwrap().named("mask");
    let program = Program::new("i*mask + i(#mask,0,0) + 20*i(#1,2,1)");
    assert_eq!(samples::<u8>(program.run().input(image()).input(mask).fill()), [11, 11, 31, 11, 51, 136]);
}

#[test]
fn a_fill_in_place_reads_the_old_samples() {
    let mut pixels = PIXELS;
    Program::new("j(-1)").run().fill_in_place(ViewMut::new(&mut pixels, SHAPE).unwrap()).unwrap();
    assert_eq!(pixels, [0, 0, 10, 0, 30, 40]);
}

#[test]
fn a_target_in_place_has_a_name_a_place_and_a_full_scale() {
    let mut pixels = [0u16, 100, 1000, 0, 0, 0];
    let target = ViewMut::new(&mut pixels, SHAPE).unwrap().named("v").with_full(1023.0);
    Program::new("x == 0 ? full - i(#1,1,0) : 2*v").run().input(image()).fill_in_place_at(0, target).unwrap();
    assert_eq!(pixels, [1013, 200, 1023, 1013, 0, 0]);
}

#[test]
fn a_new_value_needs_no_compile_and_a_new_shape_needs_one() {
    let program = Program::builder("i*gain").engine(Engine::Jit).build();
    let run = |view, gain| program.run().input(view).var("gain", gain).fill().unwrap();
    assert!(!run(image(), 1.0).compile_time().is_zero());
    let column = View::new(&PIXELS, Shape::new(1, 6, 1)).unwrap();
    assert!(!run(column, 1.0).compile_time().is_zero());
    let again = run(image(), 0.5);
    assert!(again.compile_time().is_zero());
    assert_eq!(samples::<u8>(Ok(again)), [0, 5, 10, 15, 20, 125]);
}

#[test]
fn only_so_many_shapes_are_remembered() {
    let (program, pixels) = (Program::new("i+1"), [0u8; 100]);
    let compiles = |width| {
        let view = View::new(&pixels[..width], Shape::new(width, 1, 1)).unwrap();
        !program.run().input(view).fill().unwrap().compile_time().is_zero()
    };
    assert!((1..=100).all(compiles));
    assert!(!compiles(99));
    assert!(compiles(1));
}

#[test]
fn reductions_end_and_set_give_their_values() {
    let reduce = |formula, reduction| Program::new(formula).run().input(image()).reduce(reduction).unwrap();
    assert_eq!(reduce("[i,x]", Reduction::Sum).value(), [350.0, 6.0]);
    assert_eq!(reduce("x", Reduction::Mean).value(), [1.0]);
    assert_eq!(reduce("-i", Reduction::Min).value(), [-250.0]);
    assert_eq!(reduce("i", Reduction::Max).value(), [250.0]);
    let counted = reduce("begin(count=0); count+=i>15; end(set('bright',count); 2*count)", Reduction::End);
    assert_eq!(counted.value(), [8.0]);
    assert_eq!(counted.get("bright"), Some(&HostValue::Numbers(vec![4.0])));
}

#[test]
fn a_formula_calls_the_callers_functions() {
    let program = Program::builder("blend(i,100)").function("blend", 2, |args| (args[0] + args[1]) / 2.0).build();
    assert_eq!(samples::<u8>(program.run().input(image()).fill()), [50, 55, 60, 65, 70, 175]);
}

#[test]
fn the_host_is_closed_until_one_is_given() {
    struct Log(Mutex<Vec<String>>);
    impl Host for Log {
        fn print(&self, line: &str) {
            self.0.lock().unwrap().push(line.into());
        }
    }
    assert!(Program::new("isfile('Cargo.toml')").run().eval().unwrap_err().message().contains("may not"));
    let log = Log(Mutex::default());
    Program::new("echo('hello')").run().host(&log).eval().unwrap();
    assert_eq!(*log.0.lock().unwrap(), ["hello"]);
}

#[test]
fn a_seed_repeats_and_no_seed_does_not() {
    let program = Program::new("u");
    let draw = |run: Run<'_>| run.eval().unwrap().value()[0];
    assert_eq!(draw(program.run().seed(7)), draw(program.run().seed(7)));
    assert_ne!(draw(program.run().seed(7)), draw(program.run().seed(8)));
    assert_ne!([0; 4].map(|_| draw(program.run())), [0; 4].map(|_| draw(program.run())));
}

#[test]
fn an_error_points_at_its_text() {
    let error = Program::new("1 + nonsense").fill(image()).unwrap_err();
    assert_eq!((error.kind(), error.span()), (ErrorKind::Formula, Some(4..12)));
    let error: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert!(error.to_string().contains("1 + nonsense\n  |     ^^^^^^^^"), "{error}");
}

#[test]
fn a_wrong_call_changes_nothing() {
    let (good, bad) = (Program::new("1"), Program::new("1+"));
    let cases = [
        (good.run(), SHAPE, ErrorKind::Usage),
        (good.run().input(image()), Shape::new(2, 3, 1), ErrorKind::Usage),
        (good.run().input(image()).target(1), SHAPE, ErrorKind::Usage),
        (good.run().input(image()).vector_var("v", []), SHAPE, ErrorKind::Usage),
        (good.run().input(image()).region([1, 0, 0], [3, 2, 1]), SHAPE, ErrorKind::Usage),
        (good.run().input(image()).region([usize::MAX, 0, 0], [3, 2, 1]), SHAPE, ErrorKind::Usage),
        (good.run().input(image()).region([0; 3], [2, 2, 1]), SHAPE, ErrorKind::Usage),
        (bad.run().input(image()), SHAPE, ErrorKind::Formula),
    ];
    for (run, shape, kind) in cases {
        let mut output = [9u8; 6];
        assert_eq!(run.fill_into(ViewMut::new(&mut output, shape).unwrap()).unwrap_err().kind(), kind);
        assert_eq!(output, [9; 6]);
    }
}
