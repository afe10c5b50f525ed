//! Reading a whole picture.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use pixelift_runtime::{Limits, SampleType, Shape};

use crate::beside::Found;
use crate::error::{Result, guard};
use crate::meta::geo;
use crate::source::Source;
use crate::{Cause, Error, Format, Matrix, Picture, exif, formats};

/// How to read.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// The limit on an image's size is the one that applies.
    pub limits: Limits,
    /// Turns Y4M's YUV, and the class numbers of a map with a colour table, into RGB.
    pub rgb: bool,
    /// The matrix for that; left out, BT.601.
    pub matrix: Option<Matrix>,
    /// Takes the content as frames of this shape and type with no header: interleaved, little-endian.
    pub raw: Option<(Shape, SampleType)>,
}

/// Reads the picture in a file. Pages and frames are its slices, and the files beside it add to its metadata.
///
/// A name may end in the FITS extension to read: `[2]`, `[SCI]` or `[SCI,2]`.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Picture, Error> {
    read_file(path, options).map_err(|cause| Error::reading(path.display(), cause))
}

/// Reads the picture in `bytes`, which errors call `name`.
pub fn decode(bytes: &[u8], name: &str, options: &ReadOptions) -> Result<Picture, Error> {
    read_source(Source::memory(bytes, options), None).map_err(|cause| Error::reading(name, cause))
}

/// The file that a name given to [`read()`] means, and the extension in brackets that it ends in. A file that has the
/// whole name comes first.
pub fn file_of(path: &Path) -> (&Path, Option<&str>) {
    let parts = path.to_str().and_then(|name| name.strip_suffix(']')?.rsplit_once('['));
    parts.filter(|_| !path.exists()).map_or((path, None), |(file, part)| (Path::new(file), Some(part)))
}

fn read_file(path: &Path, options: &ReadOptions) -> Result<Picture> {
    let (path, part) = file_of(path);
    let file = File::open(path)?;
    let about = file.metadata()?;
    if about.is_dir() {
        Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a folder").into())
    } else if about.is_file() {
        let mut source = Source::file(&file, about.len(), options);
        source.part = part;
        read_source(source, Some(path))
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
    read_source(Source::memory(&bytes, options), None)
}

fn read_source(mut source: Source<'_>, path: Option<&Path>) -> Result<Picture> {
    let format = identify(&source.bytes(0, source.len.min(32))?, source.options)?;
    if source.part.is_some() && format != Format::Fits {
        return Err(Cause::Unsupported(format!("only FITS has extensions to pick in brackets, and this is {format}")));
    }
    guard(|| {
        let found = path.map(|path| Found::beside(path, format)).unwrap_or_default();
        source.is_placed = found.places();
        let mut picture = formats::decode(format, source)?;
        // A map's rows are placed as they are stored.
        if !source.is_placed && !geo::is_placed(&picture.metadata.geo) {
            picture = exif::set_upright(picture)?;
        }
        picture.metadata.format = Some(format);
        picture.metadata.original = Some((picture.image.shape(), picture.image.sample_type()));
        found.add_to(&mut picture.metadata, source.options)?;
        picture.match_nodata();
        Ok(picture)
    })
}
