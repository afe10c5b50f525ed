//! Reading and writing a frame at a time.

mod frames;
mod reader;
mod writer;

pub use frames::{Input, decode};
pub use reader::FrameReader;
pub use writer::FrameWriter;
