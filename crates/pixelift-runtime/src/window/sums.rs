//! The sums of the channels of interleaved bytes or shorts, without taking the channels apart.
#![allow(unsafe_code)]

use crate::cpu::widest;
use crate::{Pixels, Sample, SampleType};

/// The pixels that are added side by side.
const PIXELS: usize = 64;

/// The most additions to a sum of 32 bits.
const MOST_TERMS: usize = 1 << 16;

/// The sum of each channel of a tile of `u8` or `u16` that is only read. Panics unless its rows are interleaved.
pub fn channel_sums(tile: Pixels<'_>) -> Vec<u64> {
    if tile.raw().kind == SampleType::U8 { sums::<u8>(tile) } else { sums::<u16>(tile) }
}

fn sums<T: Sample + Into<u32>>(tile: Pixels<'_>) -> Vec<u64> {
    let (raw, [w, h, d, s]) = (tile.raw(), tile.raw().sizes);
    assert!(!tile.is_writable() && raw.kind == T::TYPE && raw.strides[0] == s as isize && raw.strides[3] == 1);
    let (mut totals, mut lanes, mut terms) = (vec![0; s], vec![0_u32; PIXELS * s], 0);
    let mut flush = |lanes: &mut [u32]| {
        lanes.iter_mut().zip((0..s).cycle()).for_each(|(lane, c)| totals[c] += u64::from(std::mem::take(lane)));
    };
    for n in 0..h * d {
        // SAFETY: these are the adjacent samples of a row of the image, which does not change.
        let row: &[T] = unsafe {
            std::slice::from_raw_parts(raw.address([0, (n % h) as isize, (n / h) as isize, 0]).cast(), w * s)
        };
        for part in row.chunks(MOST_TERMS * PIXELS * s) {
            terms += part.len().div_ceil(lanes.len());
            if terms > MOST_TERMS {
                flush(&mut lanes);
                terms = part.len().div_ceil(lanes.len());
            }
            widest(
                #[inline(always)]
                || {
                    for pixels in part.chunks(lanes.len()) {
                        for (lane, &sample) in lanes.iter_mut().zip(pixels) {
                            *lane += Into::<u32>::into(sample);
                        }
                    }
                },
            );
        }
    }
    flush(&mut lanes);
    totals
}
