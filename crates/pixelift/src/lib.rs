//! Compiles per-pixel image formulas to vectorised native code.
//!
//! A [`Program`] is to images what a regular expression is to text: build it once, and apply it to any image from any
//! thread. It is compiled for each new shape and type that it meets, and remembers the code.
//!
//! ```
//! use pixelift::{Program, Shape, View};
//!
//! let pixels = [0u8, 100, 200, 255];
//! let image = View::new(&pixels, Shape::new(2, 2, 1))?;
//! let negative = Program::new("255 - i").fill(image)?;
//! assert_eq!(negative.as_slice::<u8>(), Some(&[255, 155, 55, 0][..]));
//! # Ok::<(), pixelift::Error>(())
//! ```

mod cancel;
mod engine;
mod error;
mod explain;
mod outcome;
mod program;
mod run;
mod view;

pub use cancel::Cancel;
pub use error::{Error, ErrorKind, Warning};
pub use explain::Explanation;
pub use outcome::Outcome;
pub use pixelift_ir::{Builtin, Optimisation, WarningKind};
pub use pixelift_runtime::{Host, HostValue, Image, Layout, Limit, Sample, SampleType, Shape, Tally};
pub use program::{Dialect, Engine, Program, ProgramBuilder};
pub use run::{Reduction, Run};
pub use view::{View, ViewMut};
