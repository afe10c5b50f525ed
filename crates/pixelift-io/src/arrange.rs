//! Moving samples about: between planes and pixels, into stacks, and upright.

use pixelift_runtime::{Image, SampleType, Shape};
use rayon::prelude::*;

use crate::Cause;
use crate::error::Result;

/// Evaluates `$body` with `$size` a constant if it is a common one, so that copies of that many bytes are inlined.
macro_rules! with_size {
    ($size:ident => $body:expr) => {
        with_size!($size => $body; 1 2 3 4 6 8)
    };
    ($size:ident => $body:expr; $($n:literal)*) => {
        match $size {
            $($n => {
                let $size = $n;
                $body
            })*
            _ => $body,
        }
    };
}

/// Copies items of `size` bytes that lie `from_step` bytes apart to places `to_step` apart, until either side ends.
pub fn copy_strided(from: &[u8], from_step: usize, to: &mut [u8], to_step: usize, size: usize) {
    if from_step == size && to_step == size {
        let len = from.len().min(to.len());
        return to[..len].copy_from_slice(&from[..len]);
    }
    with_size!(size => for (from, to) in from.chunks(from_step).zip(to.chunks_mut(to_step)) {
        to[..size].copy_from_slice(&from[..size]);
    })
}

/// One channel of interleaved samples of `size` bytes.
pub fn plane(pixels: &[u8], channel: usize, channels: usize, size: usize) -> Vec<u8> {
    let mut plane = vec![0; pixels.len() / channels];
    copy_strided(&pixels[channel * size..], channels * size, &mut plane, size, size);
    plane
}

/// An image whose channels are these channels of `image`.
pub fn pick_channels(image: &Image, picks: &[usize]) -> Result<Image> {
    let (shape, size) = (image.shape(), image.sample_type().size());
    let mut result = Image::zeroed(Shape { channels: picks.len(), ..shape }, image.sample_type())?;
    for (channel, pick) in picks.iter().enumerate() {
        let (from, to) = (&image.as_bytes()[pick * size..], &mut result.as_bytes_mut()[channel * size..]);
        copy_strided(from, shape.channels * size, to, picks.len() * size, size);
    }
    Ok(result)
}

/// Fails unless `next` can follow frames of this shape and type.
pub fn check_alike((shape, kind): (Shape, SampleType), next: &Image) -> Result<()> {
    let (next, next_kind) = (next.shape(), next.sample_type());
    if (shape.with_depth(1), kind) == (next.with_depth(1), next_kind) {
        return Ok(());
    }
    Err(Cause::Unsupported(format!("its frames differ: {shape} of {kind}, and {next} of {next_kind}")))
}

/// The frames as the slices of one image. There must be at least one.
pub fn stack(mut frames: Vec<Image>) -> Result<Image> {
    if frames.len() < 2 {
        return frames.pop().ok_or_else(|| Cause::Unsupported("it has no frames".into()));
    }
    let (shape, kind) = (frames[0].shape(), frames[0].sample_type());
    let mut result = Image::zeroed(shape.with_depth(frames.iter().map(|frame| frame.shape().depth).sum()), kind)?;
    let mut done = 0;
    for frame in frames {
        check_alike((shape, kind), &frame)?;
        let bytes = frame.as_bytes();
        result.as_bytes_mut()[done..][..bytes.len()].copy_from_slice(bytes);
        done += bytes.len();
    }
    Ok(result)
}

/// The image as it should be seen, given its EXIF orientation, from 2 to 8.
pub fn orient(image: &Image, orientation: u64) -> Result<Image> {
    // Rows are made a few at a time, column by column, so that a quarter turn reads and writes whole cache lines.
    const ROWS: usize = 16;
    let shape = image.shape();
    let size = shape.channels * image.sample_type().size();
    let (row, slice) = (shape.width * size, shape.width * shape.height * size);
    let (mirror, flip) = (matches!(orientation, 2 | 3 | 7 | 8), matches!(orientation, 3 | 4 | 6 | 7));
    let origin = usize::from(mirror) * (row - size) + usize::from(flip) * (slice - row);
    let signed = |step: usize, back| if back { -(step as isize) } else { step as isize };
    let (mut across, mut down, mut upright) = (signed(size, mirror), signed(row, flip), shape);
    if orientation > 4 {
        (across, down, upright.width, upright.height) = (down, across, shape.height, shape.width);
    }
    let mut result = Image::zeroed(upright, image.sample_type())?;
    let row = upright.width * size;
    for (to, from) in result.as_bytes_mut().chunks_mut(slice).zip(image.as_bytes().chunks(slice)) {
        to.par_chunks_mut(ROWS * row).enumerate().for_each(|(band, to)| {
            let rows = to.len() / row;
            with_size!(size => for x in 0..upright.width {
                for y in 0..rows {
                    let at = origin.wrapping_add_signed(x as isize * across + (band * ROWS + y) as isize * down);
                    to[y * row + x * size..][..size].copy_from_slice(&from[at..][..size]);
                }
            })
        });
    }
    Ok(result)
}
