//! The memory of stages: planes of samples that hold an area of an image, and slide down it.
#![allow(unsafe_code)]

use std::sync::{Mutex, MutexGuard, PoisonError};

use pixelift_runtime::window::{Area, Filter, Patch, Scratch};
use pixelift_runtime::{Fault, Pixels, RawImage, SampleType, Shape, zeroed};

use super::graph::{Node, len};

/// The bytes in a cache line. A buffer has one to spare at either end, as a vector may read past the last sample.
const LINE: usize = 64;

/// The most bytes that a program keeps for its next run. Fresh pages would cost more than a small filter does.
const MOST_SPARE: usize = 64 << 20;

/// The memory that earlier sweeps have left.
#[derive(Default)]
pub(in crate::engine) struct Spares(Mutex<(Vec<Vec<f64>>, Vec<Scratch>)>);

impl Spares {
    fn lock(&self) -> MutexGuard<'_, (Vec<Vec<f64>>, Vec<Scratch>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// At least so many bytes, but not far more.
    fn take(&self, bytes: usize) -> Result<Vec<f64>, Fault> {
        let (words, mut spares) = (bytes.div_ceil(8), self.lock());
        let fitting =
            spares.0.iter().enumerate().filter(|(_, spare)| (words..=words.saturating_mul(2)).contains(&spare.len()));
        match fitting.min_by_key(|(_, spare)| spare.len()).map(|(index, _)| index) {
            Some(index) => Ok(spares.0.remove(index)),
            None => {
                drop(spares);
                zeroed(words)
            }
        }
    }

    fn put(&self, memory: Vec<f64>) {
        let spares = &mut self.lock().0;
        spares.extend(Some(memory).filter(|memory| (1..=MOST_SPARE / 8).contains(&memory.len())));
        while spares.iter().map(Vec::len).sum::<usize>() > MOST_SPARE / 8 {
            spares.remove(0);
        }
    }

    pub(super) fn take_scratch(&self) -> Scratch {
        self.lock().1.pop().unwrap_or_default()
    }

    pub(super) fn put_scratch(&self, scratch: Scratch) {
        let scratches = &mut self.lock().1;
        let fits = scratches.iter().chain([&scratch]).map(Scratch::bytes).sum::<usize>() <= MOST_SPARE;
        scratches.extend(fits.then_some(scratch));
    }
}

/// An area of a node.
pub(super) struct Buffer<'j> {
    spares: &'j Spares,
    /// Owns the samples, which are reached through `raw` alone.
    memory: Vec<f64>,
    /// All the rows that there is room for.
    raw: RawImage,
    /// What it holds, from its first sample on.
    pub(super) area: Area,
    size: [i64; 3],
}

impl<'j> Buffer<'j> {
    /// Room for an area, and for `rows` in all. It holds whatever was there. A dense one has no gaps between its rows.
    pub(super) fn new(
        spares: &'j Spares,
        node: &Node<'_>,
        area: Area,
        rows: usize,
        is_dense: bool,
    ) -> Result<Self, Fault> {
        let ([w, _, d], size) = (area.each_ref().map(len), node.kind.size());
        let together = if node.is_pass { node.channels } else { 1 };
        let pitch = if is_dense { w * together } else { Filter::pitch(w * together, size) };
        let bytes = Self::bytes([pitch, rows, d], node.kind, node.channels / together);
        let mut memory = spares.take(bytes.saturating_add(3 * LINE))?;
        let first = memory.as_mut_ptr().cast::<u8>();
        let first = first.wrapping_add(LINE + first.addr().wrapping_neg() % LINE);
        let strides =
            [together, pitch, pitch * rows, if together > 1 { 1 } else { pitch * rows * d }].map(|step| step as isize);
        let raw = RawImage::new(first, node.kind, [w, rows, d, node.channels].into(), strides);
        Ok(Self { spares, memory, raw, area, size: node.size })
    }

    pub(super) fn bytes([w, h, d]: [usize; 3], kind: SampleType, channels: usize) -> usize {
        Shape::from([w, h, d, channels]).samples().saturating_mul(kind.size())
    }

    /// Whether it holds all of an area.
    pub(super) fn holds(&self, area: &Area) -> bool {
        (0..3).all(|axis| self.holds_along(axis, area))
    }

    fn holds_along(&self, axis: usize, area: &Area) -> bool {
        let held = &self.area[axis];
        *held == (0..self.size[axis]) || (held.start <= area[axis].start && area[axis].end <= held.end)
    }

    /// Makes room for an area that starts among its rows or right after them, and gives what is missing of that; `None`
    /// if the area lies elsewhere, or is too tall.
    pub(super) fn slide(&mut self, area: &Area) -> Option<Area> {
        let (held, rows, room) = (self.area[1].clone(), &area[1], self.raw.sizes[1]);
        let follows = (held.start..=held.end).contains(&rows.start) && len(rows) <= room;
        if !(follows && self.holds_along(0, area) && self.holds_along(2, area)) {
            return None;
        }
        let start = if len(&(held.start..rows.end)) < self.size[1].min(room as i64 + 1) as usize {
            held.start
        } else {
            rows.start
        };
        let (dropped, kept, [_, _, d, s]) = ((start - held.start) as isize, len(&(start..held.end)), self.raw.sizes);
        for plane in (0..d * s / self.raw.strides[0] as usize).filter(|_| dropped > 0) {
            let row = |y: isize| self.raw.address([0, y, (plane % d) as isize, (plane / d) as isize]);
            // SAFETY: the rows that are kept lie within this plane, and `&mut self` keeps all others from it.
            unsafe { std::ptr::copy(row(dropped), row(0), kept * self.raw.strides[1] as usize * self.raw.kind.size()) };
        }
        self.area[1] = start..rows.end.max(held.end);
        Some([self.area[0].clone(), held.end..rows.end, self.area[2].clone()])
    }

    /// Its samples.
    ///
    /// # Safety
    /// The patch must not be used once the buffer has slid or gone. While samples are written through one patch, no
    /// other may read or write them.
    pub(super) unsafe fn patch<'a>(&self, is_writable: bool) -> Patch<'a> {
        let raw = RawImage {
            sizes: [self.raw.sizes[0], len(&self.area[1]), self.raw.sizes[2], self.raw.sizes[3]],
            ..self.raw
        };
        // SAFETY: these samples lie in `memory`, and the caller vouches for the rest.
        let pixels = unsafe { Pixels::new(raw, is_writable) };
        Patch { pixels, origin: self.area.each_ref().map(|range| range.start), whole: self.size }
    }
}

impl Drop for Buffer<'_> {
    fn drop(&mut self) {
        self.spares.put(std::mem::take(&mut self.memory));
    }
}

/// A patch as if it were all of its image, with the position `at` in its place.
///
/// # Safety
/// Only the samples around `at` that the patch holds may be read.
pub(super) unsafe fn as_whole(patch: Patch<'_>, at: [i64; 3]) -> Pixels<'_> {
    let raw = patch.pixels.raw();
    let [x, y, z] = [0, 1, 2].map(|axis| (patch.index(axis, at[axis]) - at[axis]) as isize);
    let [w, h, d] = patch.whole.map(|size| size as usize);
    // SAFETY: the caller vouches that no other sample is reached.
    unsafe { Pixels::new(RawImage { start: raw.address([x, y, z, 0]), sizes: [w, h, d, raw.sizes[3]], ..*raw }, false) }
}
