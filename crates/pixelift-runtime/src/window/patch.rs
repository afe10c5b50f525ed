//! The part of an image that is in memory, and its rows as slices.
#![allow(unsafe_code)]

use std::ops::Range;

use super::Edge;
use crate::{Pixels, Sample};

/// A box along `x`, `y` and `z`. Where it passes an edge of its image, it comes in at the other side.
pub type Area = [Range<i64>; 3];

/// The samples of an [`Area`] of an image.
#[derive(Clone, Copy, Debug)]
pub struct Patch<'a> {
    /// The samples.
    pub pixels: Pixels<'a>,
    /// Where the first of them is in the image.
    pub origin: [i64; 3],
    /// The size of the image.
    pub whole: [i64; 3],
}

impl<'a> Patch<'a> {
    /// All of an image.
    pub fn whole(pixels: Pixels<'a>) -> Self {
        Self { pixels, origin: [0; 3], whole: [0, 1, 2].map(|axis| pixels.raw().sizes[axis] as i64) }
    }

    /// Where a position inside the image is among the samples.
    #[inline]
    pub fn index(&self, axis: usize, at: i64) -> i64 {
        match at - self.origin[axis] {
            before if before < 0 => before + self.whole[axis],
            after if after >= self.pixels.raw().sizes[axis] as i64 => after - self.whole[axis],
            direct => direct,
        }
    }

    /// The samples of an area inside the image. Panics if they are not held.
    pub fn part(&self, area: &Area) -> Pixels<'a> {
        let [x, y, z] = [0, 1, 2].map(|axis| self.index(axis, area[axis].start) as usize);
        let [w, h, d] = area.each_ref().map(len);
        self.pixels.part([x, y, z, 0], [w, h, d, self.pixels.raw().sizes[3]].into())
    }

    /// The same for some of the channels.
    pub fn channels(self, channels: Range<usize>) -> Self {
        let [w, h, d, _] = self.pixels.raw().sizes;
        Self { pixels: self.pixels.part([0, 0, 0, channels.start], [w, h, d, channels.len()].into()), ..self }
    }

    /// Some columns of a row of the first channel, all inside the image. Panics if they are not held side by side as
    /// `T`, or may be written.
    #[inline]
    pub(super) fn row<T: Sample>(&self, columns: &Range<i64>, y: i64, z: i64) -> &'a [T] {
        assert!(!self.pixels.is_writable());
        let at = [self.index(0, columns.start), self.index(1, y), self.index(2, z)];
        // SAFETY: `run` has checked that these are samples of the image, which lives for `'a` and does not change.
        unsafe { std::slice::from_raw_parts(run(&self.pixels, at, len(columns)), len(columns)) }
    }

    /// Copies the columns of a row from `start` on, which may lie outside the image.
    pub(super) fn read_padded<T: Sample>(&self, start: i64, [y, z]: [i64; 2], edge: Edge, to: &mut [T]) {
        let inside = |columns: &Range<i64>| self.row::<T>(columns, y, z);
        pad(start, self.whole[0], edge, inside, to);
    }
}

/// Fills `to` with a line of `size` samples from `start` on. `inside` gives those of a range within the line.
#[inline]
pub(super) fn pad<'a, T: Sample>(
    start: i64,
    size: i64,
    edge: Edge,
    inside: impl Fn(&Range<i64>) -> &'a [T],
    to: &mut [T],
) {
    let end = start + to.len() as i64;
    let within = start.clamp(0, size)..end.clamp(0, size);
    let (before, rest) = to.split_at_mut((-start).clamp(0, end - start) as usize);
    let (middle, after) = rest.split_at_mut(len(&within));
    if !middle.is_empty() {
        middle.copy_from_slice(inside(&within));
    }
    let value = |at: i64| edge.inside(at, size).map_or(T::from_f64(edge.constant()), |at| inside(&(at..at + 1))[0]);
    let last = end - after.len() as i64;
    for (side, first) in [(before, start), (after, last)].into_iter().filter(|(side, _)| !side.is_empty()) {
        match edge.period(size) {
            Some(_) => side.iter_mut().zip(first..).for_each(|(sample, at)| *sample = value(at)),
            None => side.fill(value(first)),
        }
    }
}

/// The number of positions in a range.
pub(super) fn len(range: &Range<i64>) -> usize {
    (range.end - range.start).max(0) as usize
}

/// The first of `count` adjacent samples of type `T` in the first channel. Panics if there are none such.
#[inline]
fn run<T: Sample>(pixels: &Pixels<'_>, [x, y, z]: [i64; 3], count: usize) -> *mut T {
    let (raw, [w, h, d, s]) = (pixels.raw(), pixels.raw().sizes);
    assert!(raw.kind == T::TYPE && (raw.strides[0] == 1 || w == 1) && s > 0);
    assert!((x as usize) < w && count <= w - x as usize && (y as usize) < h && (z as usize) < d);
    raw.address([x as isize, y as isize, z as isize, 0]).cast()
}

/// The rows of the first channel, slice after slice.
///
/// # Safety
/// Nothing else may use the samples while the rows live, and no two positions may share one.
pub(super) unsafe fn rows_mut<'a, T: Sample>(pixels: Pixels<'a>) -> Vec<&'a mut [T]> {
    assert!(pixels.is_writable());
    let [w, h, d, _] = pixels.raw().sizes;
    // SAFETY: `run` has checked that these are samples of the image, and the caller vouches that they are ours alone.
    let row =
        |n: usize| unsafe { std::slice::from_raw_parts_mut(run(&pixels, [0, (n % h) as i64, (n / h) as i64], w), w) };
    (0..h * d).map(row).collect()
}
