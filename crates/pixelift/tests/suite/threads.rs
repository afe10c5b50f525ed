//! Sharing a program, the caller's pool, progress, and stopping.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pixelift::*;

fn blank(width: usize, height: usize) -> Image {
    Image::from_vec(Shape::new(width, height, 1), vec![0.0f32; width * height]).unwrap()
}

/// Every public type crosses threads, or this file would not compile.
const _: fn() = || {
    fn crosses_threads<T: Send + Sync>() {}
    crosses_threads::<(Program, ProgramBuilder, Run<'_>, View<'_>, ViewMut<'_>, Outcome, Error, Cancel)>();
    crosses_threads::<(Footprint, Statistics, Subtotal, Explanation, Warning, Image)>();
};

#[test]
fn eight_threads_share_one_program() {
    let program = Program::new("x + w*y + k");
    let work = |thread: usize| {
        for round in 0..60 {
            // More shapes than the program remembers, so that code is dropped while other threads run it.
            let (image, k) = (blank(1 + (7 * round + thread) % 40, 9), 1000 * thread + round);
            let filled = program.run().input(&image).var("k", k as f64).fill().unwrap().into_image().unwrap();
            let expected: Vec<f32> = (k..k + image.shape().samples()).map(|value| value as f32).collect();
            assert_eq!(filled.as_slice(), Some(&expected[..]));
        }
    };
    std::thread::scope(|scope| (0..8).for_each(|thread| drop(scope.spawn(move || work(thread)))));
}

#[test]
fn a_run_stays_in_the_callers_pool() {
    let names = Arc::new(Mutex::new(BTreeSet::new()));
    let seen = Arc::clone(&names);
    let note = move |args: &[f64]| {
        seen.lock().unwrap().insert(std::thread::current().name().unwrap_or_default().to_owned());
        args[0]
    };
    let program = Program::builder("note(x + w*y)").function("note", 1, note).build();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).thread_name(|n| format!("mine {n}")).build().unwrap();
    let filled = pool.install(|| program.fill(&blank(256, 256))).unwrap();
    assert_eq!(filled.get(255, 255, 0, 0), Some(65535.0));
    let names = names.lock().unwrap();
    assert!(!names.is_empty() && names.iter().all(|name| name.starts_with("mine")), "{names:?}");
}

#[test]
fn progress_rises_to_one() {
    let (program, image, shares) = (Program::new("x"), blank(256, 256), Mutex::new(Vec::new()));
    let report = |share| shares.lock().unwrap().push(share);
    program.run().input(&image).threads(1).progress(&report).fill().unwrap();
    let shares = shares.into_inner().unwrap();
    assert!(shares.len() > 2 && shares.is_sorted() && shares[0] > 0.0 && shares.ends_with(&[1.0]), "{shares:?}");
}

#[test]
fn a_token_stops_an_endless_formula() {
    let (program, image, cancel) = (Program::new("while(y > 100, 0); 1"), blank(256, 256), Cancel::new());
    let (started, has_started) = std::sync::mpsc::channel();
    let report = |_| started.send(()).unwrap();
    let error = std::thread::scope(|scope| {
        let run = scope.spawn(|| program.run().input(&image).cancel(&cancel).progress(&report).fill());
        has_started.recv().unwrap();
        cancel.cancel();
        run.join().unwrap().unwrap_err()
    });
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert_eq!(program.run().input(&image).cancel(&cancel).fill().unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(program.fill(&blank(1, 1)).unwrap().get(0, 0, 0, 0), Some(1.0));
}

#[test]
fn a_timeout_stops_an_endless_formula() {
    let error = Program::new("while(1, 0)").run().timeout(Duration::from_millis(20)).eval().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::TimedOut);
}

#[test]
fn a_panic_in_the_callers_function_reaches_the_caller() {
    let check = |args: &[f64]| if args[0] < 60000.0 { args[0] } else { panic!("too far") };
    for engine in [Engine::Jit, Engine::Interpreter] {
        let program = Program::builder("check(x + w*y)").engine(engine).function("check", 1, check).build();
        let fill = std::panic::AssertUnwindSafe(|| program.fill(&blank(256, 256)));
        assert_eq!(std::panic::catch_unwind(fill).unwrap_err().downcast_ref(), Some(&"too far"));
        assert!(program.fill(&blank(4, 4)).is_ok());
    }
}
