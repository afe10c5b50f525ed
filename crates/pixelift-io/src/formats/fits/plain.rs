//! The samples of an image that is not compressed.

use pixelift_runtime::{Image, with_type};
use rayon::prelude::*;

use super::PIECE;
use super::header::{Header, Numbers};
use crate::Cause;
use crate::arrange::copy_strided;
use crate::error::Result;
use crate::samples::{Order, Stored};
use crate::source::Source;

/// Reads the unit's image.
pub fn read(source: Source<'_>, header: &Header) -> Result<Image> {
    let (shape, numbers) = (header.shape()?, header.numbers()?);
    let (kind, stored, channels) = (numbers.meant.kind(), numbers.stored, shape.channels);
    let mut image = source.allocate(shape, kind, header.data.saturating_add(header.data_bytes()?))?;
    let (area, size) = (shape.width * shape.height, kind.size());
    for (z, slice) in image.as_bytes_mut().chunks_mut(area * channels * size).enumerate() {
        slice.par_chunks_mut(PIECE * channels * size).enumerate().try_for_each(|(n, pixels)| {
            let count = pixels.len() / (channels * size);
            let mut values = vec![0; count * size];
            for c in 0..channels {
                let at = ((z * channels + c) * area + n * PIECE) * stored.size();
                let mut raw = source.bytes(header.data + at as u64, (count * stored.size()) as u64)?;
                convert(&numbers, raw.to_mut(), &mut values);
                copy_strided(&values, size, &mut pixels[c * size..], channels * size, size);
            }
            Ok::<_, Cause>(())
        })?;
    }
    Ok(image)
}

/// Turns big-endian numbers as they are stored into samples.
pub fn convert(numbers: &Numbers, raw: &mut [u8], samples: &mut [u8]) {
    let &Numbers { stored, meant, zero, scale, .. } = numbers;
    // An offset of half the range only turns the highest bit over.
    let is_offset = meant != stored && !matches!(meant, Stored::Float(_));
    if is_offset {
        raw.iter_mut().step_by(stored.size()).for_each(|high| *high ^= 0x80);
    }
    Order::Big.swap(raw, stored.size());
    if is_offset || (zero, scale) == (0.0, 1.0) {
        meant.widen(raw, samples);
    } else {
        with_type!(meant.kind(), T => stored.map::<T>(raw, samples, |value| value * scale + zero));
    }
}
