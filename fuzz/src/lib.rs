//! What the fuzz targets of the two dialects share.

use std::time::{Duration, SystemTime};

use pixelift::{Dialect, Engine, Error, ErrorKind, Host, Limit, Program, Run, Shape, View};

/// A closed host whose clock stands still, so that two runs can be compared.
struct Timeless;

impl Host for Timeless {
    fn now(&self) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000)
    }
}

/// A program with limits so low that many inputs are tried each second.
pub fn program(text: &str, dialect: Dialect, engine: Engine) -> Program {
    let limits = [
        (Limit::MacroExpansion, 1 << 14),
        (Limit::VectorSize, 1 << 12),
        (Limit::Operations, 5000),
        (Limit::ImageSize, 1 << 14),
        (Limit::Memory, 1 << 22),
        (Limit::Output, 1 << 14),
    ];
    let builder = Program::builder(text).dialect(dialect).engine(engine);
    limits.into_iter().fold(builder, |builder, (limit, value)| builder.limit(limit, value)).build()
}

/// A run that repeats, and ends soon.
pub fn run(program: &Program) -> Run<'_> {
    program.run().host(&Timeless).seed(1).threads(1).timeout(Duration::from_millis(60))
}

/// What a formula gives over two small images, printed: that keeps every bit, and makes all NaNs alike.
fn result(text: &str, dialect: Dialect, engine: Engine) -> Result<String, Error> {
    let floats: [f32; 12] = std::array::from_fn(|n| n as f32 * 1.5 - 4.0);
    let bytes: [u8; 11 * 2 * 3] = std::array::from_fn(|n| (n * 37) as u8);
    let program = program(text, dialect, engine);
    let run = run(&program).input(View::new(&floats, Shape::new(3, 2, 2))?);
    let run = run.input(View::new(&bytes, Shape::new(11, 2, 3))?);
    let outcome = if text.len().is_multiple_of(2) { run.fill() } else { run.eval() }?;
    let samples = outcome.image().map(|image| image.as_bytes());
    Ok(format!("{samples:?} {:?} {:?}", outcome.value(), outcome.text()))
}

/// Interprets a formula and, if that works, checks that native code gives the same.
pub fn check(text: &str, dialect: Dialect) {
    match result(text, dialect, Engine::Interpreter) {
        Ok(wanted) => match result(text, dialect, Engine::Jit) {
            Ok(got) => assert_eq!(got, wanted),
            Err(error) => assert_eq!(error.kind(), ErrorKind::TimedOut, "{error}"),
        },
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}
