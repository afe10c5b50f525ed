//! Copies an image of any strides into one without gaps, at about the speed of memory.
#![allow(unsafe_code)]

use rayon::prelude::*;

use crate::cpu::prefetch;
use crate::stats::Effort;
use crate::{Fault, Image, Layout, Pixels, RawImage, Sample, with_type};

/// The rows that are copied together: enough to use whole cache lines of a source that runs down the columns.
const BAND: usize = 64;

/// The columns that are copied together, if the source runs down them.
const STRIP: usize = 32;

/// Fewer bytes than this are not worth a second thread.
const LARGE: usize = 1 << 19;

/// Bytes in a cache line.
const LINE: usize = 64;

type Vector = [u8; 16];

/// A copy of `from` whose samples lie in `layout`.
pub(crate) fn copy(from: Pixels<'_>, layout: Layout, effort: Effort<'_>) -> Result<Image, Fault> {
    let (mut image, from) = (Image::zeroed(from.shape(), from.raw().kind)?, *from.raw());
    let to = RawImage::of(&mut image, layout);
    let [width, height, depth, channels] = from.sizes;
    let (planes, channels) = if layout == Layout::Planar { (channels, 1) } else { (1, channels) };
    let bands = height.div_ceil(BAND);
    let count = if from.shape().samples() == 0 { 0 } else { bands * depth * planes };
    let copy_band = |index: usize| {
        let at = [0, index % bands * BAND, index / bands % depth, index / bands / depth];
        let sizes = [width, BAND.min(height - at[1]), 1, channels];
        let [from, to] = [from, to].map(|raw| RawImage { start: raw.address(at.map(|n| n as isize)), sizes, ..raw });
        // SAFETY: the band lies within both images, and no other band has any of its samples in the new one.
        unsafe { copy_interleaved(&from, &to) };
        effort.stop.check()
    };
    if image.as_bytes().len() < LARGE || effort.threads == Some(1) {
        (0..count).try_for_each(copy_band)?;
    } else {
        let least = effort.threads.map_or(1, |threads| count.div_ceil(threads));
        (0..count).into_par_iter().with_min_len(least).try_for_each(copy_band)?;
    }
    Ok(image)
}

/// Copies a few rows of each slice.
///
/// # Safety
/// `from` must be valid to read and `to` to write. Both have the same sizes and type, and each row of `to` is
/// interleaved without gaps.
pub(crate) unsafe fn copy_interleaved(from: &RawImage, to: &RawImage) {
    for z in 0..from.sizes[2] as isize {
        let [from, to] = [from, to].map(|raw| RawImage { start: raw.address([0, 0, z, 0]), ..*raw });
        // SAFETY: the caller vouches for all slices.
        with_type!(from.kind, T => unsafe { band::<T>(&from, &to) });
    }
}

/// # Safety
/// As for [`copy_interleaved`], of which it copies the first slice. The samples are of type `T`.
unsafe fn band<T: Sample>(from: &RawImage, to: &RawImage) {
    let ([_, down, _, channel_step], channels) = (from.strides, from.sizes[3]);
    let is_transposed =
        down == 1 && from.sizes[1].min(from.sizes[0] * channels) * size_of::<T>() >= size_of::<Vector>();
    // SAFETY: the caller vouches for the images, and each arm copies their samples alone.
    unsafe {
        match (size_of::<T>(), channels) {
            (1, _) if is_transposed => transpose::<T, 16>(from, to),
            (2, _) if is_transposed => transpose::<T, 8>(from, to),
            (4, _) if is_transposed => transpose::<T, 4>(from, to),
            (_, 1) => by_pixel::<T, 1>(from, to, 1),
            (_, 2) => by_pixel::<T, 2>(from, to, channel_step),
            (_, 3) if channel_step == 1 => by_pixel::<T, 3>(from, to, 1),
            (_, 3) => by_pixel::<T, 3>(from, to, channel_step),
            (_, 4) if channel_step == 1 => by_pixel::<T, 4>(from, to, 1),
            (_, 4) => by_pixel::<T, 4>(from, to, channel_step),
            _ => by_sample::<T>(from, to),
        }
    }
}

/// # Safety
/// As for [`band`]. The images have `S` channels, which in `from` are `channel_step` apart.
#[inline(always)]
unsafe fn by_pixel<T: Sample, const S: usize>(from: &RawImage, to: &RawImage, channel_step: isize) {
    let ([width, height, ..], [across, down, ..]) = (from.sizes, from.strides);
    let strip = if down.abs() < across.abs() { STRIP } else { width };
    let (read, write, pitch) = (from.start.cast::<T>(), to.start.cast::<T>(), to.strides[1]);
    for left in (0..width).step_by(strip) {
        let columns = left as isize..width.min(left + strip) as isize;
        if strip < width && down.unsigned_abs() * size_of::<T>() <= LINE {
            for x in columns.clone() {
                prefetch_column(read.wrapping_offset((x + strip as isize) * across), height as isize * down);
            }
        }
        for y in 0..height as isize {
            for x in columns.clone() {
                // SAFETY: the pixel lies in both images.
                unsafe {
                    let (pixel, place) = (read.offset(x * across + y * down), write.offset(x * S as isize + y * pitch));
                    if channel_step == 1 {
                        place.cast::<[T; S]>().write(pixel.cast::<[T; S]>().read());
                        continue;
                    }
                    for c in 0..S {
                        place.add(c).write(pixel.offset(c as isize * channel_step).read());
                    }
                }
            }
        }
    }
}

/// Asks for so many samples from `top` on, as the processor does not foresee short runs.
#[inline(always)]
fn prefetch_column<T>(top: *const T, len: isize) {
    for byte in (0..len * size_of::<T>() as isize + LINE as isize).step_by(LINE) {
        prefetch(top.cast::<u8>().wrapping_offset(byte));
    }
}

/// Where each sample of the first row of `from` is, in interleaved order from number `first` on.
#[inline(always)]
fn columns<T>(from: &RawImage, first: usize) -> impl Iterator<Item = *const T> {
    let (channels, [across, _, _, channel_step]) = (from.sizes[3] as isize, from.strides);
    let (start, mut x, mut c) = (from.start.cast::<T>(), first as isize / channels, first as isize % channels);
    std::iter::repeat_with(move || {
        let place = start.wrapping_offset(x.wrapping_mul(across).wrapping_add(c * channel_step));
        (x, c) = if c + 1 == channels { (x + 1, 0) } else { (x, c + 1) };
        place.cast_const()
    })
}

/// # Safety
/// As for [`band`].
unsafe fn by_sample<T: Sample>(from: &RawImage, to: &RawImage) {
    let len = from.sizes[0] * from.sizes[3];
    for left in (0..len).step_by(STRIP) {
        for y in 0..from.sizes[1] as isize {
            let write = to.address([0, y, 0, 0]).cast::<T>();
            for (index, read) in (left..len.min(left + STRIP)).zip(columns::<T>(from, left)) {
                // SAFETY: the sample lies in both images.
                unsafe { write.add(index).write(read.offset(y * from.strides[1]).read()) };
            }
        }
    }
}

/// Copies squares of `N` samples a side, which fill a vector each way. The last ones overlap those before.
///
/// # Safety
/// As for [`band`]. In `from` the rows are one sample apart; `N` samples make a [`Vector`], and a square fits.
unsafe fn transpose<T: Sample, const N: usize>(from: &RawImage, to: &RawImage) {
    /// The pixels by which the prefetches run ahead.
    const AHEAD: isize = 16;
    let (len, height, pitch) = (from.sizes[0] * from.sizes[3], from.sizes[1], to.strides[1]);
    let (mut reads, mut square) = ([std::ptr::null::<T>(); N], [Vector::default(); N]);
    for left in (0..len).step_by(N).map(|left| left.min(len - N)) {
        for (read, place) in reads.iter_mut().zip(columns::<T>(from, left)) {
            *read = place;
            prefetch_column(place.wrapping_offset(AHEAD * from.strides[0]), height as isize);
        }
        for top in (0..height).step_by(N).map(|top| top.min(height - N)) {
            // SAFETY: the square lies in both images.
            unsafe {
                for x in 0..N {
                    square[x] = reads[x].add(top).cast::<Vector>().read();
                }
                let (corner, rows) = (to.start.cast::<T>().offset(top as isize * pitch).add(left), transposed(square));
                for (y, row) in rows.iter().enumerate() {
                    corner.offset(y as isize * pitch).cast::<Vector>().write(*row);
                }
            }
        }
    }
}

/// Riffles the upper rows with the lower, once for each bit of `N`.
#[inline(always)]
fn transposed<const N: usize>(mut rows: [Vector; N]) -> [Vector; N] {
    rows = riffled_rows(riffled_rows(rows));
    rows = if N >= 8 { riffled_rows(rows) } else { rows };
    if N >= 16 { riffled_rows(rows) } else { rows }
}

#[inline(always)]
fn riffled_rows<const N: usize>(old: [Vector; N]) -> [Vector; N] {
    let mut rows = old;
    for index in 0..N / 2 {
        [rows[2 * index], rows[2 * index + 1]] = riffled::<N>(old[index], old[index + N / 2]);
    }
    rows
}

/// The samples of two vectors of `N` each, in turn.
#[inline(always)]
fn riffled<const N: usize>(a: Vector, b: Vector) -> [Vector; 2] {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::*;
        let [a, b]: [__m128i; 2] = [bytemuck::cast(a), bytemuck::cast(b)];
        // SAFETY: every x86-64 processor has SSE2.
        bytemuck::cast(unsafe {
            match N {
                16 => [_mm_unpacklo_epi8(a, b), _mm_unpackhi_epi8(a, b)],
                8 => [_mm_unpacklo_epi16(a, b), _mm_unpackhi_epi16(a, b)],
                _ => [_mm_unpacklo_epi32(a, b), _mm_unpackhi_epi32(a, b)],
            }
        })
    }
    #[cfg(not(target_arch = "x86_64"))]
    [0, N / 2].map(|half| {
        let size = size_of::<Vector>() / N;
        std::array::from_fn(|byte| [a, b][byte / size % 2][(half + byte / size / 2) * size + byte % size])
    })
}
