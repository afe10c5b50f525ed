//! Reading a pipe or a file a frame at a time.

use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::Path;

use pixelift_runtime::{Image, Limits};

use super::frames::{Frames, Input};
use crate::error::{Result, damaged, guard};
use crate::read::{identify, read_all, read_start};
use crate::{Cause, Error, Format, Metadata, ReadOptions};

/// The frames of a Y4M stream, of concatenated PNM or of raw samples. Any other format gives one frame, its whole
/// picture.
pub struct FrameReader {
    name: String,
    content: Content,
}

enum Content {
    Stream { frames: Frames, reader: BufReader<Box<dyn Read + Send>>, limits: Limits },
    Picture { image: Option<Image>, metadata: Metadata },
}

impl Content {
    fn read(mut input: impl Read + Send + 'static, options: &ReadOptions) -> Result<Self> {
        // Raw frames have no signature to wait for.
        let start = read_start((&mut input).take(if options.raw.is_some() { 1 } else { u64::MAX }))?;
        let format = identify(&start, options)?;
        let whole: Box<dyn Read + Send> = Box::new(Cursor::new(start).chain(input));
        if !format.is_stream() {
            let picture = read_all(whole, options)?;
            return Ok(Self::Picture { image: Some(picture.image), metadata: picture.metadata });
        }
        let mut reader = BufReader::with_capacity(1 << 16, whole);
        Ok(Self::Stream { frames: Frames::new(format, &mut reader, options)?, reader, limits: options.limits.clone() })
    }
}

impl FrameReader {
    /// Reads the start of `input`, which errors call `name`. It adds its own buffer.
    pub fn new(input: impl Read + Send + 'static, name: &str, options: &ReadOptions) -> Result<Self, Error> {
        let content = Content::read(input, options).map_err(|cause| Error::reading(name, cause))?;
        Ok(Self { name: name.to_owned(), content })
    }

    /// Reads the start of a file or FIFO.
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let file = File::open(path).map_err(|error| Error::reading(path.display(), error))?;
        Self::new(file, &path.display().to_string(), options)
    }

    /// The format that the content has.
    pub fn format(&self) -> Format {
        self.metadata().format.unwrap_or(Format::Raw)
    }

    /// What the stream's header says; for PNM, the header of the frame last read, or of the first.
    pub fn metadata(&self) -> &Metadata {
        match &self.content {
            Content::Stream { frames, .. } => &frames.metadata,
            Content::Picture { metadata, .. } => metadata,
        }
    }

    /// The next frame, or `None` at a clean end. A stream that ends inside a frame fails with
    /// [`Cause::CutStream`]. PNM frames may differ in shape and type.
    ///
    /// `spare` is an image that the caller is done with, whose memory is used again if it fits.
    pub fn next_frame(&mut self, spare: Option<Image>) -> Result<Option<Image>, Error> {
        let (frames, mut input) = match &mut self.content {
            Content::Stream { frames, reader, limits } => (frames, Input { reader, len: None, limits }),
            Content::Picture { image, .. } => return Ok(image.take()),
        };
        let frame = guard(|| frames.next(&mut input, spare)).map_err(|cause| match cause {
            Cause::Cut => Cause::CutStream(frames.count),
            Cause::NotAnImage => damaged(format_args!("what follows frame {} is no frame", frames.count)),
            other => other,
        });
        frame.map_err(|cause| Error::reading(&self.name, cause))
    }
}
