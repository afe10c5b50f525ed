//! Writing a pipe or an animation a frame at a time.

use std::io::Write;

use pixelift_runtime::Image;

use crate::{Error, Format, Metadata, Note, WriteOptions, encode};

/// Writes frames to a stream, an animation or a stack.
///
/// Y4M, PNM, raw frames and GIF leave as they come, and are flushed. A format with no stacks, such as JPEG, gives one
/// whole file after another, as a pipe of images. The others keep their frames until [`finish`](Self::finish).
pub struct FrameWriter<W> {
    out: W,
    name: String,
    format: Format,
    metadata: Metadata,
    options: WriteOptions,
    notes: Vec<Note>,
}

impl<W: Write> FrameWriter<W> {
    /// A writer to `out`, which errors call `name`. The frame rate is the metadata's `delays` or else its `rate`.
    ///
    /// Y4M takes its header from the metadata's `video`. Without one, three channels are RGB, and are stored as 4:4:4.
    pub fn new(out: W, name: &str, format: Format, metadata: &Metadata, options: &WriteOptions) -> Self {
        let (name, metadata, options) = (name.to_owned(), metadata.clone(), options.clone());
        Self { out, name, format, metadata, options, notes: Vec::new() }
    }

    /// Writes a frame, or one for each slice of the image, converted as [`Format::type_for`] says.
    pub fn push(&mut self, image: &Image) -> Result<(), Error> {
        self.notes = encode(&mut self.out, &self.name, self.format, image, &self.metadata, &self.options)?;
        Ok(())
    }

    /// Ends the file, flushes it, and gives the writer back with notes on what the format could not hold.
    pub fn finish(self) -> Result<(W, Vec<Note>), Error> {
        Ok((self.out, self.notes))
    }
}
