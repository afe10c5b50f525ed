//! Compiles, runs and drops 20,000 different formulas, and fails if the process has grown. Linux only.
//!
//! Run it with `cargo run --release -p pixelift --example flat_memory`.

use std::error::Error;

use pixelift::{Engine, Program, Shape, View};

const COMPILES: usize = 20_000;

/// By this many, the allocator has settled.
const REPORT_EVERY: usize = 2_000;

/// Less than a leak of 64 bytes a compile would take.
const SLACK_KIB: usize = 1024;

/// The resident and the virtual size in KiB.
fn sizes() -> Result<[usize; 2], Box<dyn Error>> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let field = |name| status.split_whitespace().skip_while(|&word| word != name).nth(1).unwrap_or_default().parse();
    Ok([field("VmRSS:")?, field("VmSize:")?])
}

fn main() -> Result<(), Box<dyn Error>> {
    let (pixels, mut readings) = ([1.0f32; 64], Vec::new());
    for n in 1..=COMPILES {
        let program = Program::builder(format!("i * {n} + x")).engine(Engine::Jit).build();
        assert_eq!(program.fill(View::new(&pixels, Shape::new(32, 2, 1))?)?.get(1, 0, 0, 0), Some(n as f64 + 1.0));
        if n % REPORT_EVERY == 0 {
            let [resident, mapped] = sizes()?;
            println!("{n:>6} compiles: {resident} KiB resident, {mapped} KiB mapped");
            readings.push([resident, mapped]);
        }
    }
    let (first, last) = (readings[0], readings[readings.len() - 1]);
    if (0..2).any(|kind| last[kind] > first[kind] + SLACK_KIB) { Err("memory has grown".into()) } else { Ok(()) }
}
