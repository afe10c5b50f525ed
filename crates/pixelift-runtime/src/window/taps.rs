//! Short windows, which are computed tap by tap. Each tap is a row: the rows above and below, or one row shifted.

use super::lanes::{Real, Value, load, steps, store, zip};
use crate::cpu::widest;

/// The greatest `sigma` of a Gaussian that is sampled.
pub(super) const MOST_SAMPLED: f64 = 5.0;

/// The weights of a Gaussian from its first neighbour out to four `sigma`. With the centre's, all add up to 1.
pub(super) fn gaussian(sigma: f64) -> Vec<f64> {
    let height = |step: u32| libm::exp(-0.5 * (f64::from(step) / sigma).powi(2));
    let sides: Vec<f64> = (1..=(4.0 * sigma + 0.5) as u32).map(height).collect();
    let total = 1.0 + 2.0 * sides.iter().sum::<f64>();
    sides.iter().map(|height| height / total).collect()
}

/// Where the taps of a row of the output are.
pub(super) trait Taps<T>: Copy {
    /// The lanes of one tap, from a column on.
    fn lanes<const N: usize>(self, tap: usize, column: usize) -> [T; N];
}

/// Each tap is a row of its own.
impl<T: Copy> Taps<T> for &[&[T]] {
    #[inline(always)]
    fn lanes<const N: usize>(self, tap: usize, column: usize) -> [T; N] {
        load(self[tap], column)
    }
}

/// Each tap is this row, one sample further on.
#[derive(Clone, Copy)]
pub(super) struct Shifted<'a, T>(pub(super) &'a [T]);

impl<T: Copy> Taps<T> for Shifted<'_, T> {
    #[inline(always)]
    fn lanes<const N: usize>(self, tap: usize, column: usize) -> [T; N] {
        load(self.0, column + tap)
    }
}

/// A Gaussian. It weighs the differences from the centre, so that a flat region stays exactly flat.
pub(super) fn weigh<T: Real, const N: usize>(weights: &[T], taps: impl Taps<T>, output: &mut [T]) {
    let (middle, zero) = (weights.len(), T::default());
    widest(
        #[inline(always)]
        || {
            for column in steps::<N>(output.len()) {
                let centre: [T; N] = taps.lanes(middle, column);
                // An infinite centre is not subtracted from itself.
                let twice = zip(centre, centre, |a, b| if (a + b) * zero == zero { a + b } else { zero });
                let mut sum = [zero; N];
                for (tap, &weight) in weights.iter().rev().enumerate() {
                    let pair = zip(taps.lanes(tap, column), taps.lanes(2 * middle - tap, column), |a, b| a + b);
                    sum = zip(zip(pair, twice, |pair, twice| pair - twice), sum, |step, sum| step.fused(weight, sum));
                }
                store(output, column, zip(centre, sum, |centre, sum| centre + sum));
            }
        },
    );
}

/// The sum of `count` taps, over a divisor.
pub(super) fn add<T: Real, const N: usize>(count: usize, divisor: T, taps: impl Taps<T>, output: &mut [T]) {
    let divides = divisor.into() != 1.0;
    widest(
        #[inline(always)]
        || {
            for column in steps::<N>(output.len()) {
                let mut sum: [T; N] = taps.lanes(0, column);
                for tap in 1..count {
                    sum = zip(sum, taps.lanes(tap, column), |sum, term| sum + term);
                }
                store(output, column, if divides { zip(sum, sum, |sum, _| sum / divisor) } else { sum });
            }
        },
    );
}

/// The better of two values, or the first if they are equal or the second is NaN.
#[inline(always)]
pub(super) fn better<T: Value, const GREATEST: bool>(first: T, second: T) -> T {
    if (GREATEST && second > first) || (!GREATEST && second < first) { second } else { first }
}

/// What every value but NaN is at least as good as.
#[inline(always)]
pub(super) fn worst<T: Value, const GREATEST: bool>() -> T {
    T::ENDS[usize::from(!GREATEST)]
}

/// The least or the greatest of some taps.
pub(super) fn pick<T: Value, const N: usize, const GREATEST: bool>(
    picked: &[usize],
    taps: impl Taps<T>,
    output: &mut [T],
) {
    widest(
        #[inline(always)]
        || {
            for column in steps::<N>(output.len()) {
                let mut best = [worst::<T, GREATEST>(); N];
                for &tap in picked {
                    best = zip(best, taps.lanes(tap, column), better::<T, GREATEST>);
                }
                store(output, column, best);
            }
        },
    );
}
