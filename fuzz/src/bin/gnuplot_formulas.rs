//! Formulas in gnuplot's language; those that start with `using ` run over an array.
#![no_main]

use pixelift::{Dialect, Engine};
use pixelift_fuzz::{check, program, run};

libfuzzer_sys::fuzz_target!(|text: &str| match text.strip_prefix("using ") {
    Some(entries) => {
        let program = program(entries, Dialect::Gnuplot, Engine::Jit);
        let outcome = run(&program).vector_var("A", [1.0, -2.5, f64::NAN]).using_array("A", |_| Ok(()));
        assert!(outcome.err().is_none_or(|error| !error.to_string().is_empty()));
    }
    None => check(text, Dialect::Gnuplot),
});
