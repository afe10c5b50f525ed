//! The decoder and the encoder of each format.

mod exr;
mod gif;
mod jpeg;
mod npy;
mod plain;
mod png;
mod tiff;
mod webp;

pub mod fits;
pub mod pnm;
pub mod y4m;

use std::io::Write;

use crate::error::Result;
use crate::samples::Order;
use crate::source::Source;
use crate::write::Job;
use crate::{Format, Metadata, Picture, stream};

pub use tiff::read_mask;

/// Reads a picture in this format.
pub fn decode(format: Format, source: Source<'_>) -> Result<Picture> {
    match format {
        Format::Png => png::decode(source),
        Format::Jpeg => jpeg::decode(source),
        Format::Tiff => tiff::decode(source),
        Format::Fits => fits::decode(source),
        Format::WebP => webp::decode(source),
        Format::Gif => gif::decode(source),
        Format::Pfm => pnm::decode_floats(source),
        Format::Exr => exr::decode(source),
        Format::Bmp | Format::Hdr | Format::Tga | Format::Qoi => plain::decode(format, source),
        Format::Npy => npy::decode(source),
        Format::Pnm | Format::Pam | Format::Y4m | Format::Raw => stream::decode(format, source),
    }
}

/// Writes a picture in this format.
pub fn encode(format: Format, job: &mut Job<'_>) -> Result<()> {
    match format {
        Format::Png => png::encode(job),
        Format::Jpeg => jpeg::encode(job),
        Format::Tiff => tiff::encode(job),
        Format::Fits => fits::encode(job),
        Format::WebP => webp::encode(job),
        Format::Gif => gif::encode(job),
        Format::Pnm | Format::Pam => pnm::encode(format, job),
        Format::Pfm => pnm::encode_floats(job),
        Format::Exr => exr::encode(job),
        Format::Bmp | Format::Hdr | Format::Tga | Format::Qoi => plain::encode(format, job),
        Format::Npy => npy::encode(job),
        Format::Y4m => y4m::Encoder::default().push(job),
        Format::Raw => Order::Little.write(job.out, job.image.as_bytes(), job.image.sample_type().size()),
    }
}

/// An encoder that takes its frames one by one, all of one shape and type.
pub trait Sequence: Send {
    /// Adds the slices of the job's image.
    fn push(&mut self, job: &mut Job<'_>) -> Result<()>;

    /// Writes what remains.
    fn finish(&mut self, _out: &mut dyn Write, _metadata: &Metadata) -> Result<()> {
        Ok(())
    }
}

/// The format's encoder for frames that come one by one, if it has one.
pub fn sequence(format: Format) -> Option<Box<dyn Sequence>> {
    match format {
        Format::Png => Some(Box::<png::Animation>::default()),
        Format::Gif => Some(Box::<gif::Animation>::default()),
        Format::Y4m => Some(Box::<y4m::Encoder>::default()),
        _ => None,
    }
}

/// The metadata of a picture of up to four channels, of which the second or fourth is alpha.
fn with_alpha(channels: usize) -> Metadata {
    Metadata { alpha: matches!(channels, 2 | 4).then(|| channels - 1), ..Metadata::default() }
}

/// The warning on so many images of a file that were not read.
fn unread(count: usize) -> Vec<String> {
    let note = || format!("{count} more of the input's images are left out: they are no slices of its first");
    (count > 0).then(note).into_iter().collect()
}
