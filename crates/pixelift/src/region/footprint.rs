//! What a formula reads of each image.

use std::ops::Range;

use pixelift_ir::plan::{Line, Lines};
use pixelift_runtime::Shape;

use crate::{Error, Statistics, Warning};

/// How far a formula reads along one axis of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reach {
    /// Only near the current position.
    Near {
        /// The most steps back.
        before: usize,
        /// The most steps on.
        after: usize,
        /// Whether a read past one edge comes in at the other.
        wraps: bool,
    },
    /// Not only near it. A scaled, mirrored or turned read still has a [window](Footprint::window).
    Anywhere,
}

impl Reach {
    pub(crate) fn of(reach: pixelift_ir::Reach) -> Self {
        match reach {
            pixelift_ir::Reach::Near { before, after, wraps } => Self::Near { before, after, wraps },
            _ => Self::Anywhere,
        }
    }

    /// What a region reads along one of an image's axes, of `length` samples, where its reads may follow `lines`.
    pub(crate) fn window(
        self,
        lines: Option<&[Line]>,
        axis: usize,
        (origin, size): ([usize; 3], [usize; 3]),
        length: usize,
    ) -> Range<i64> {
        let ranges =
            lines.filter(|_| self == Self::Anywhere).into_iter().flatten().map(|line| line.range(origin, size, length));
        match ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)) {
            Some(hull) if hull.end - hull.start < length as i64 => hull,
            _ => self.range(origin[axis], size[axis], length),
        }
    }

    /// What is read for `len` pixels from `start` on, along an axis of `size` samples.
    fn range(self, start: usize, len: usize, size: usize) -> Range<i64> {
        let signed = |count: usize| i64::try_from(count).unwrap_or(i64::MAX);
        let (start, len, size) = (signed(start), signed(len), signed(size));
        // An image of one sample along an axis stands for every position.
        let (Self::Near { before, after, wraps }, 2..) = (self, size) else { return 0..size };
        let (first, end) = (start - signed(before), start.saturating_add(len).saturating_add(signed(after)));
        match wraps {
            true if end.saturating_sub(first) >= size => 0..size,
            true => first..end,
            false => first.clamp(0, size)..end.min(size),
        }
    }
}

/// What a formula needs of one image.
#[derive(Clone, Debug)]
pub(crate) struct Needs {
    pub(crate) whole: Shape,
    pub(crate) reach: Option<[Reach; 3]>,
    pub(crate) lines: Lines,
    /// For each axis along which it reads anywhere, the error that shows where.
    pub(crate) refusals: [Option<Error>; 3],
    pub(crate) statistics: Option<Statistics>,
}

/// What a formula reads of each image, from [`Run::footprint`](crate::Run::footprint). Images are known by their
/// index in the list, and axes are `x`, `y` and `z`.
#[derive(Clone, Debug)]
pub struct Footprint {
    pub(crate) images: Vec<Needs>,
    pub(crate) channels: usize,
    pub(crate) needs_survey: bool,
    pub(crate) is_random: bool,
    pub(crate) warnings: Vec<Warning>,
}

impl Footprint {
    /// How far reads of an image go along each axis; `None` if its samples are not read.
    pub fn reach(&self, image: usize) -> Option<[Reach; 3]> {
        self.images.get(image)?.reach
    }

    /// The window of an image that a [region](crate::Run::region) needs; `None` if its samples are not read. It goes
    /// past an edge only where reads wrap: position -1 is then the last sample.
    pub fn window(&self, image: usize, origin: [usize; 3], size: [usize; 3]) -> Option<[Range<i64>; 3]> {
        let (reach, Needs { whole, lines, .. }) = (self.reach(image)?, &self.images[image]);
        Some([0, 1, 2].map(|axis| reach[axis].window(lines[axis].as_deref(), axis, (origin, size), whole.axes()[axis])))
    }

    /// Fails, with the text to blame, if the formula reads an image anywhere along an axis for which `split` is true.
    pub fn check_split(&self, image: usize, split: [bool; 3]) -> Result<(), Error> {
        let refusals = self.images.get(image).into_iter().flat_map(|needs| &needs.refusals);
        let refusal = refusals.zip(split).find_map(|(refusal, is_split)| refusal.as_ref().filter(|_| is_split));
        refusal.cloned().map_or(Ok(()), Err)
    }

    /// If the formula names statistics of an image, an empty collection of just those.
    pub fn statistics(&self, image: usize) -> Option<Statistics> {
        self.images.get(image)?.statistics.clone()
    }

    /// Whether the formula takes a statistic of an expression that no [`Survey`](crate::Survey) has given it yet. The
    /// footprint is then that of the next [survey](crate::Run::survey), and not that of the run.
    pub fn needs_survey(&self) -> bool {
        self.needs_survey
    }

    /// Whether the formula draws random numbers, so that its regions must share a [seed](crate::Run::seed).
    pub fn is_random(&self) -> bool {
        self.is_random
    }

    /// The remarks on the formula, which each region would repeat.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The number of channels that a fill makes, or of elements that a reduction or `end()` gives.
    pub fn channels(&self) -> usize {
        self.channels
    }
}
