//! Writing a whole picture, and noting what its format cannot hold.

use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

use pixelift_runtime::{Image, Shape};
use rayon::prelude::*;

use crate::error::{Result, guard};
use crate::keep::adapt;
use crate::stream::Spool;
use crate::{Error, Format, Matrix, Metadata, Note, Output, formats};

/// How to write.
#[derive(Clone, Debug, Default)]
pub struct WriteOptions {
    /// JPEG's quality, from 1 to 100; left out, 95. The other formats ignore it.
    pub quality: Option<u8>,
    /// The matrix by which RGB becomes Y4M's YUV; left out, BT.601.
    pub matrix: Option<Matrix>,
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

/// Does all of [`write()`] but the last step, [`Output::commit`].
pub fn stage(
    path: &Path,
    format: Format,
    image: &Image,
    metadata: &Metadata,
    options: &WriteOptions,
) -> Result<(Output, Vec<Note>), Error> {
    let mut output = Output::create(path)?;
    let mut notes = encode(&mut output, &path.display().to_string(), format, image, metadata, options)?;
    notes.extend(output.accompany(format, image, metadata)?);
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
        let mut job = Job { out, image: &image, rest: None, metadata: &metadata, options, notes: &mut notes };
        formats::encode(format, &mut job)?;
        out.flush()?;
        Ok(notes)
    });
    written.map_err(|cause| Error::writing(name, cause))
}

/// What an encoder works on. The image has a shape and a type that the format holds.
pub(crate) struct Job<'a> {
    pub out: &'a mut dyn Write,
    pub image: &'a Image,
    /// The slices that follow the image's, for a format that holds stacks but has no [`formats::Sequence`].
    pub rest: Option<Spool>,
    pub metadata: &'a Metadata,
    pub options: &'a WriteOptions,
    pub notes: &'a mut Vec<Note>,
}

impl<'a> Job<'a> {
    /// The bytes of each slice of the image.
    pub fn slices(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        let bytes = self.image.as_bytes();
        bytes.chunks(bytes.len() / self.image.shape().depth)
    }

    /// The shape of the image together with the rest.
    pub fn shape(&self) -> Shape {
        let shape = self.image.shape();
        shape.with_depth(shape.depth + self.rest.as_ref().map_or(0, Spool::count))
    }

    /// The slices in `bytes`, which stand for the image's, and then those of the rest, which is used up.
    pub fn take_slices<'b>(
        &mut self,
        bytes: &'b [u8],
    ) -> Result<impl Iterator<Item = Result<Cow<'b, [u8]>>> + use<'b>> {
        let own = bytes.chunks(bytes.len() / self.image.shape().depth).map(|slice| Ok(Cow::Borrowed(slice)));
        let rest = self.rest.take().map(Spool::into_records).transpose()?;
        Ok(own.chain(rest.into_iter().flatten().map(|slice| slice.map(Cow::Owned))))
    }

    /// Notes a loss, once.
    pub fn note(&mut self, text: impl Into<String>) {
        let note = Note(text.into());
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

/// Makes `count` pieces on all threads and hands them over in order, with only a few in memory at once.
pub(crate) fn in_order<T: Send>(
    count: usize,
    make: impl Fn(usize) -> Result<T> + Sync,
    mut take: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    let batch = 8 * rayon::current_num_threads();
    for first in (0..count).step_by(batch) {
        let pieces = (first..count.min(first + batch)).into_par_iter().map(|n| guard(|| make(n)));
        pieces.collect::<Result<Vec<T>>>()?.into_iter().try_for_each(&mut take)?;
    }
    Ok(())
}
