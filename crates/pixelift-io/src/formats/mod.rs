//! The decoder and the encoder of each format.

mod npy;
mod png;

use crate::error::{Result, unsupported};
use crate::source::Source;
use crate::write::Job;
use crate::{Format, Picture};

/// Reads a picture in this format.
pub fn decode(format: Format, source: Source<'_>) -> Result<Picture> {
    match format {
        Format::Png => png::decode(source),
        Format::Npy => npy::decode(source),
        _ => Err(unsupported(format)),
    }
}

/// Writes a picture in this format.
pub fn encode(format: Format, job: &mut Job<'_>) -> Result<()> {
    match format {
        Format::Png => png::encode(job),
        Format::Npy => npy::encode(job),
        _ => Err(unsupported(format)),
    }
}
