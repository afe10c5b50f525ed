//! Windows of any length at three operations a sample, after van Herk.
//!
//! The line is cut into blocks as long as the window, counted from the image's origin. A window is then the end of one
//! block and the start of the next. Unlike a running sum, that does not depend on where a tile starts, and a NaN
//! reaches only the windows that hold it.

use std::marker::PhantomData;

use super::lanes::{Real, Value, zip};
use super::taps::{better, worst};

/// Many lines side by side, one in each lane.
pub(super) trait Lines<T, const N: usize> {
    /// The input at a step.
    fn get(&self, step: usize) -> [T; N];
    /// Sets the output at a step.
    fn set(&mut self, step: usize, lanes: [T; N]);
}

/// How the samples of a window become one.
pub(super) trait Fold<T> {
    /// What is known of some of them.
    type Part: bytemuck::Pod + Default;
    /// That for no sample.
    fn empty() -> Self::Part;
    /// That for one sample.
    fn one(sample: T) -> Self::Part;
    /// That for two runs of samples, in their order.
    fn join(first: Self::Part, second: Self::Part) -> Self::Part;
}

/// A sum, in doubles.
pub(super) struct Sum;

impl<T: Real> Fold<T> for Sum {
    type Part = f64;

    #[inline(always)]
    fn empty() -> f64 {
        -0.0
    }

    #[inline(always)]
    fn one(sample: T) -> f64 {
        sample.into()
    }

    #[inline(always)]
    fn join(first: f64, second: f64) -> f64 {
        first + second
    }
}

/// The first of the least, or of the greatest, samples that are not NaN.
pub(super) struct Extreme<T, const GREATEST: bool>(PhantomData<T>);

impl<T: Value, const GREATEST: bool> Fold<T> for Extreme<T, GREATEST> {
    type Part = T;

    #[inline(always)]
    fn empty() -> T {
        worst::<T, GREATEST>()
    }

    #[inline(always)]
    fn one(sample: T) -> T {
        better::<T, GREATEST>(Self::empty(), sample)
    }

    #[inline(always)]
    fn join(first: T, second: T) -> T {
        better::<T, GREATEST>(first, second)
    }
}

/// Windows along lines.
#[derive(Clone, Copy)]
pub(super) struct Blocks {
    /// The samples in a window.
    pub(super) count: usize,
    /// Where the first window starts in the image.
    pub(super) start: i64,
    /// The number of windows.
    pub(super) windows: usize,
}

impl Blocks {
    /// The number of vectors that [`fold`](Self::fold) needs for its `ends`.
    pub(super) fn room(self) -> usize {
        self.count.min(self.windows)
    }

    /// Sets the output at each step to what `finish` makes of the window that starts there.
    #[inline(always)]
    pub(super) fn fold<T: Value, F: Fold<T>, const N: usize>(
        self,
        lines: &mut impl Lines<T, N>,
        ends: &mut [[F::Part; N]],
        finish: impl Fn([F::Part; N]) -> [T; N],
    ) {
        let (mut first, mut next_block) = (0, self.count - self.start.rem_euclid(self.count as i64) as usize);
        while first < self.windows {
            let last = next_block.min(self.windows);
            let mut end = [F::empty(); N];
            for step in (last..next_block).rev() {
                end = zip(lines.get(step), end, |sample, end| F::join(F::one(sample), end));
            }
            for step in (first..last).rev() {
                end = zip(lines.get(step), end, |sample, end| F::join(F::one(sample), end));
                ends[step - first] = end;
            }
            let mut start = [F::empty(); N];
            for step in next_block..first + self.count {
                start = zip(start, lines.get(step), |start, sample| F::join(start, F::one(sample)));
            }
            lines.set(first, finish(zip(end, start, F::join)));
            for step in first + 1..last {
                let newest = lines.get(step + self.count - 1);
                start = zip(start, newest, |start, sample| F::join(start, F::one(sample)));
                lines.set(step, finish(zip(ends[step - first], start, F::join)));
            }
            (first, next_block) = (last, next_block + self.count);
        }
    }
}
