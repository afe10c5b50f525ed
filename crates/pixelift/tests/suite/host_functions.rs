//! The built-ins that reach outside a formula do so through its host, and only so.

use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use pixelift::{Error, Host, HostValue, Image, Outcome, Program, Shape, View};

/// Notes what it is asked. Its only files are this crate's, and its G'MIC halves the width.
#[derive(Default)]
struct Recorder(Mutex<Vec<String>>);

impl Host for Recorder {
    fn print(&self, line: &str) {
        self.0.lock().unwrap().push(line.to_owned());
    }

    fn display(&self, title: &str, image: &Image) {
        self.print(&format!("shown {title} {:?}", image.as_slice::<f32>().unwrap()));
    }

    fn file(&self, path: &str) -> Result<Option<std::fs::Metadata>, String> {
        Ok(std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join(path).metadata().ok())
    }

    fn run(&self, pipeline: &str, images: Vec<Image>) -> Result<Vec<Image>, String> {
        self.print(&format!("ran {pipeline} on {}", images[0].shape()));
        Ok(Image::from_vec(Shape::new(1, 1, 1), vec![9f32]).into_iter().filter(|_| pipeline != "remove").collect())
    }

    fn now(&self) -> SystemTime {
        // The middle of July 2001, wherever the clock is.
        SystemTime::UNIX_EPOCH + Duration::from_millis(995_198_400_250)
    }
}

fn evaluate(formula: &str) -> (Result<Outcome, Error>, Vec<String>) {
    let (host, image) = (Recorder::default(), View::new(&[1f32, 3.0], Shape::new(2, 1, 1)).unwrap().titled("pair"));
    let outcome = Program::new(formula).run().input(image).host(&host).eval();
    (outcome, host.0.into_inner().unwrap())
}

fn value(formula: &str) -> Vec<f64> {
    evaluate(formula).0.unwrap().value().to_vec()
}

#[test]
fn printing_shows_the_text_and_the_value() {
    let (_, lines) = evaluate("a=2; print(a+1,[1,nan]); prints('hi'); echo('n=',0.5,[27]); print(#0)");
    let wanted = [
        "a+1 = 3",
        "[1,nan] = [1,nan] (size 2)",
        "'hi' = [104,105] (size 2) = 'hi'",
        r"n=0.5\u{1b}",
        "#0 pair: 2x1x1x1, min 1, max 3, mean 2",
    ];
    assert_eq!(lines, wanted);
}

#[test]
fn display_hands_the_host_an_interleaved_image() {
    let (_, lines) = evaluate("V=[1,2,3,4]; display(V,2,1,1,2)");
    assert_eq!(lines, ["V: 2x1x1x2, min 1, max 4, mean 2.5", "shown V [1.0, 3.0, 2.0, 4.0]"]);
}

#[test]
fn run_replaces_the_images() {
    let (outcome, lines) = evaluate("run('blur ',2); [w(#0),i(#0,0)]");
    assert_eq!((outcome.unwrap().value(), &lines[..]), (&[1.0, 9.0][..], &["ran blur 2 on 2x1x1x1".to_owned()][..]));
    assert!(evaluate("run('remove')").0.unwrap_err().message().contains("must leave the 1 images"));
}

#[test]
fn files_dates_and_names_come_from_the_host() {
    let size = include_bytes!("../../Cargo.toml").len() as f64;
    assert_eq!(value("[isfile('Cargo.toml'),isfile('src'),isdir('src'),fsize('none')]"), [1.0, 0.0, 1.0, -1.0]);
    assert_eq!(value("fsize('Cargo.toml')"), [size]);
    assert_eq!(value("[date([0,1,7]),epoch(),date(0,'none')]"), [2001.0, 7.0, 250.0, 995_198_400.0, -1.0]);
    assert_eq!(value("name(#0,4)=='pair'"), [1.0]);
}

#[test]
fn the_default_host_refuses_files_and_pipelines() {
    for formula in ["isfile('Cargo.toml')", "date(0,'Cargo.toml')", "run('blur 1')"] {
        assert!(Program::new(formula).run().eval().unwrap_err().message().contains("may not"), "{formula}");
    }
}

#[test]
fn the_caller_reads_what_the_formula_set() {
    let outcome = evaluate("set('n',2); set('t','a b'); store('p',[1,2,3,4],2,1,1,2)").0.unwrap();
    let picture = Image::from_vec(Shape::new(2, 1, 2), vec![1f32, 3.0, 2.0, 4.0]).unwrap();
    let wanted = [HostValue::Numbers(vec![2.0]), HostValue::Text("a b".into()), HostValue::Image(picture)];
    assert_eq!(["n", "t", "p"].map(|name| outcome.get(name).cloned()), wanted.map(Some));
}

#[test]
fn isexpr_sees_the_names_so_far_and_runs_nothing() {
    let (outcome, lines) =
        evaluate("a=[1,2]; f(b)=b; [isexpr(f(a)[1]),isexpr(a[2]),isexpr(later),isexpr(print(a=0)),a]");
    assert_eq!((outcome.unwrap().value(), lines.len()), (&[1.0, 0.0, 0.0, 1.0, 1.0, 2.0][..], 0));
}

#[test]
fn expr_sees_the_callers_variables_and_only_the_listed_images() {
    assert_eq!(value("set('a',5); set('b','1,2'); expr('$a+get(\\'b\\',2)[x]',2)"), [6.0, 7.0]);
    assert_eq!(value("expr('10*l+i(#-1,x)',2)"), [11.0, 13.0]);
}
