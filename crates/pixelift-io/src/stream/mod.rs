//! Reading and writing a frame at a time.

mod reader;
mod writer;

pub use reader::FrameReader;
pub use writer::FrameWriter;
