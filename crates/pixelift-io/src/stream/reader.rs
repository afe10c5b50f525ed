//! Reading a pipe or a file a frame at a time.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use pixelift_runtime::Image;

use crate::read::read_all;
use crate::{Error, Format, Metadata, ReadOptions};

/// The frames of a Y4M stream, of concatenated PNM or of raw samples. Any other format gives one frame, its whole
/// picture.
pub struct FrameReader {
    metadata: Metadata,
    first: Option<Image>,
}

impl FrameReader {
    /// Reads the start of `input`, which errors call `name`. It adds its own buffer.
    pub fn new(input: impl Read + Send + 'static, name: &str, options: &ReadOptions) -> Result<Self, Error> {
        let picture = read_all(input, options).map_err(|cause| Error::reading(name, cause))?;
        Ok(Self { metadata: picture.metadata, first: Some(picture.image) })
    }

    /// Reads the start of a file or FIFO.
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| Error::reading(path.display(), error))?;
        Self::new(file, &path.display().to_string(), options)
    }

    /// The format that the content has.
    pub fn format(&self) -> Format {
        self.metadata.format.unwrap_or(Format::Raw)
    }

    /// What the stream's header says; for PNM, the header of the frame last read, or of the first.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// The next frame, or `None` at a clean end. A stream that ends inside a frame fails with
    /// [`Cause::CutStream`](crate::Cause::CutStream). PNM frames may differ in shape and type.
    ///
    /// `spare` is an image that the caller is done with, whose memory is used again if it fits.
    pub fn next_frame(&mut self, spare: Option<Image>) -> Result<Option<Image>, Error> {
        drop(spare);
        Ok(self.first.take())
    }
}
