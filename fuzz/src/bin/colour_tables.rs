//! `.cube` files: each that is read is also applied.
#![no_main]

use pixelift::{Dialect, Engine};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(table) = pixelift::parse_cube(text) {
        let program = pixelift_fuzz::program("lut(#0,[-1,0.3,nan])", Dialect::Gmic, Engine::Interpreter);
        _ = pixelift_fuzz::run(&program).input(&table).eval();
    }
});
