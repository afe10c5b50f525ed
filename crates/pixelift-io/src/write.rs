//! Writing a whole picture, and noting what its format cannot hold.

use std::borrow::Cow;
use std::fmt;
use std::io::Write;
use std::path::Path;

use pixelift_runtime::{Image, SampleType};

use crate::error::{Result, guard};
use crate::{Error, Format, Metadata, Output, formats, samples};

/// How to write.
#[derive(Clone, Debug, Default)]
pub struct WriteOptions {
    /// JPEG's quality, from 1 to 100; left out, 95. The other formats ignore it.
    pub quality: Option<u8>,
}

/// Something that a written file lost. It displays as one line, fit for a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note(pub(crate) String);

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Writes a file, which is replaced in one step or not at all.
pub fn write(
    path: &Path,
    format: Format,
    image: &Image,
    metadata: &Metadata,
    options: &WriteOptions,
) -> Result<Vec<Note>, Error> {
    let (output, notes) = stage(path, format, image, metadata, options)?;
    output.commit().map(|()| notes)
}

/// Does all of [`write`] but the last step, [`Output::commit`].
pub fn stage(
    path: &Path,
    format: Format,
    image: &Image,
    metadata: &Metadata,
    options: &WriteOptions,
) -> Result<(Output, Vec<Note>), Error> {
    let mut output = Output::create(path)?;
    let notes = encode(&mut output, &path.display().to_string(), format, image, metadata, options)?;
    Ok((output, notes))
}

/// Writes an image to `out`, which errors call `name`, and flushes it.
///
/// The samples are converted as [`Format::type_for`] says. A shape that fails [`Format::check_shape`] is refused.
pub fn encode(
    out: &mut dyn Write,
    name: &str,
    format: Format,
    image: &Image,
    metadata: &Metadata,
    options: &WriteOptions,
) -> Result<Vec<Note>, Error> {
    let written = guard(|| {
        let (image, metadata, mut notes) = adapt(format, image, metadata)?;
        formats::encode(format, &mut Job { out, image: &image, metadata: &metadata, options, notes: &mut notes })?;
        out.flush()?;
        Ok(notes)
    });
    written.map_err(|cause| Error::writing(name, cause))
}

/// What an encoder works on. The image has a shape and a type that the format holds.
pub(crate) struct Job<'a> {
    pub out: &'a mut dyn Write,
    pub image: &'a Image,
    pub metadata: &'a Metadata,
    pub options: &'a WriteOptions,
    pub notes: &'a mut Vec<Note>,
}

/// The image in a type that the format holds, the metadata that is still true of it, and notes on the rest.
pub(crate) fn adapt<'a>(
    format: Format,
    image: &'a Image,
    metadata: &Metadata,
) -> Result<(Cow<'a, Image>, Metadata, Vec<Note>)> {
    format.check_shape(image.shape())?;
    let kind = format.type_for(image.sample_type());
    let mut kept = metadata.clone();
    if kind == image.sample_type() {
        return Ok((Cow::Borrowed(image), kept, Vec::new()));
    }
    let full = metadata.integer_full(image.sample_type()).filter(|&full| kind == SampleType::U8 && full > 255.0);
    kept.full = None;
    Ok((Cow::Owned(samples::convert(image, kind, 255.0 / full.unwrap_or(255.0))?), kept, Vec::new()))
}
