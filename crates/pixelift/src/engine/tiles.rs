//! How the pixels are cut into tiles.

use std::ops::Range;

/// A box of samples along `x`, `y`, `z` and `c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tile {
    pub(super) start: [usize; 4],
    pub(super) end: [usize; 4],
}

impl Tile {
    pub(super) fn sizes(&self) -> [usize; 4] {
        [0, 1, 2, 3].map(|axis| self.end[axis].saturating_sub(self.start[axis]))
    }

    pub(super) fn samples(&self) -> usize {
        self.sizes().into_iter().product()
    }

    /// The same tile, but for its range along one axis.
    pub(super) fn along(mut self, axis: usize, range: Range<usize>) -> Self {
        (self.start[axis], self.end[axis]) = (range.start, range.end);
        self
    }

    /// The part that lies within these ranges of `x`, `y` and `z`.
    pub(super) fn within(self, ranges: &[Range<usize>; 3]) -> Self {
        (0..3).fold(self, |tile, axis| {
            tile.along(axis, tile.start[axis].max(ranges[axis].start)..tile.end[axis].min(ranges[axis].end))
        })
    }

    /// The boxes that make up this tile together with `inner`, in the order of the samples for a tile of one row:
    /// three before `inner`, and three after it. Some may be empty.
    pub(super) fn around(self, inner: Self) -> [[Self; 3]; 2] {
        let (mut boxes, mut rest) = ([[self; 3]; 2], self);
        for axis in (0..3).rev() {
            boxes[0][2 - axis] = rest.along(axis, rest.start[axis]..inner.start[axis]);
            boxes[1][axis] = rest.along(axis, inner.end[axis]..rest.end[axis]);
            rest = rest.along(axis, inner.start[axis]..inner.end[axis]);
        }
        boxes
    }
}

/// A box cut into nearly equal tiles, numbered with `x` fastest and `c` slowest.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tiling {
    whole: Tile,
    counts: [usize; 4],
}

impl Tiling {
    /// Tiles of at most about `pixels` pixels: bands of whole rows, or parts of a row that is longer than that.
    /// With `by_channel` each has one channel, so that going through them keeps G'MIC's order.
    pub(super) fn new(whole: Tile, pixels: usize, by_channel: bool) -> Self {
        let [w, h, d, s] = whole.sizes();
        let rows = (pixels / w.max(1)).max(1);
        let slices = (rows / h.max(1)).max(1);
        Self {
            whole,
            counts: [
                w.div_ceil(pixels.max(1)),
                h.div_ceil(rows),
                d.div_ceil(slices),
                if by_channel { s } else { s.min(1) },
            ],
        }
    }

    pub(super) fn count(&self) -> usize {
        self.counts.into_iter().product()
    }

    pub(super) fn get(&self, mut index: usize) -> Tile {
        (0..4).fold(self.whole, |tile, axis| {
            let (size, count) = (self.whole.sizes()[axis] as u128, self.counts[axis]);
            let edge = |n: usize| self.whole.start[axis] + (n as u128 * size / count as u128) as usize;
            let n = index % count;
            index /= count;
            tile.along(axis, edge(n)..edge(n + 1))
        })
    }

    /// The sizes that no tile exceeds.
    pub(super) fn largest(&self) -> [usize; 4] {
        [0, 1, 2, 3].map(|axis| self.whole.sizes()[axis].div_ceil(self.counts[axis].max(1)))
    }
}
