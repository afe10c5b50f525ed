//! Reading a whole picture.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use pixelift_runtime::{Limits, SampleType, Shape};

use crate::error::{Result, guard};
use crate::source::Source;
use crate::{Cause, Error, Format, Matrix, Picture, exif, formats};

/// How to read.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// The limit on an image's size is the one that applies.
    pub limits: Limits,
    /// Turns Y4M's YUV into RGB.
    pub rgb: bool,
    /// The matrix for that; left out, BT.601.
    pub matrix: Option<Matrix>,
    /// Takes the content as frames of this shape and type with no header: interleaved, little-endian.
    pub raw: Option<(Shape, SampleType)>,
}

/// Reads the picture in a file. Pages and frames are its slices.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Picture, Error> {
    read_file(path, options).map_err(|cause| Error::reading(path.display(), cause))
}

/// Reads the picture in `bytes`, which errors call `name`.
pub fn decode(bytes: &[u8], name: &str, options: &ReadOptions) -> Result<Picture, Error> {
    read_source(Source::memory(bytes, options)).map_err(|cause| Error::reading(name, cause))
}

fn read_file(path: &Path, options: &ReadOptions) -> Result<Picture> {
    let file = File::open(path)?;
    let about = file.metadata()?;
    if about.is_dir() {
        Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a folder").into())
    } else if about.is_file() {
        read_source(Source::file(&file, about.len(), options))
    } else {
        read_all(file, options)
    }
}

/// The first bytes of a file, from which its format is known.
pub(crate) fn read_start(reader: impl Read) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    reader.take(32).read_to_end(&mut start)?;
    Ok(start)
}

/// The format of a file that starts so.
pub(crate) fn identify(start: &[u8], options: &ReadOptions) -> Result<Format> {
    if start.is_empty() {
        return Err(Cause::Unsupported("it is empty".into()));
    }
    options.raw.map(|_| Format::Raw).or(Format::from_content(start)).ok_or(Cause::NotAnImage)
}

/// Reads the picture in a pipe, which is not read to its end unless it starts as an image.
pub(crate) fn read_all(mut reader: impl Read, options: &ReadOptions) -> Result<Picture> {
    let mut bytes = read_start(&mut reader)?;
    identify(&bytes, options)?;
    reader.read_to_end(&mut bytes)?;
    read_source(Source::memory(&bytes, options))
}

fn read_source(source: Source<'_>) -> Result<Picture> {
    let format = identify(&source.bytes(0, source.len.min(32))?, source.options)?;
    let mut picture = guard(|| exif::set_upright(formats::decode(format, source)?))?;
    picture.metadata.format = Some(format);
    picture.metadata.original = Some((picture.image.shape(), picture.image.sample_type()));
    Ok(picture)
}
