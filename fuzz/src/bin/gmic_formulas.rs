//! Formulas in G'MIC's language.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| pixelift_fuzz::check(text, pixelift::Dialect::Gmic));
