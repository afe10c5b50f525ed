//! Logarithms.
//!
//! The exponent and four more bits of the argument count sixteenths of a doubling. Those four bits choose a short
//! factor that takes the argument near 1 without rounding, where a polynomial serves.

use super::constants::LOG_INVERSES;
use super::value::{FRACTION, Handle, ONE, Real, two_to};

/// The constants for one base. The logarithm is `steps*step + high[j] + low[j] + r*(slope + series(r))`.
pub(super) struct Base {
    pub step: [f64; 2],
    pub high: [f64; 16],
    pub low: [f64; 16],
    pub slope: f64,
    pub series: [f64; 10],
}

/// Where the first of the sixteen intervals starts; 1 is then the middle of the tenth.
const START: u64 = 0.703125f64.to_bits();

/// `x` scaled out of the subnormal range, and `bias` plus `per_doubling` for each doubling that this took.
#[inline(always)]
pub(super) fn normalise<H: Handle>(x: Real<H>, bias: f64, per_doubling: f64) -> (Real<H>, Real<H>) {
    let subnormal = x.lt(f64::MIN_POSITIVE);
    (subnormal.select(x * two_to(54), x), subnormal.select(bias + 54.0 * per_doubling, bias))
}

#[inline(always)]
pub(super) fn log<H: Handle>(x: Real<H>, base: &'static Base) -> Real<H> {
    let (normal, bias) = normalise(x, two_to(52) + 16.0 * 1023.0 + 9.0, 16.0);
    let shifted = normal.bits() + (ONE - START);
    let index = shifted.shr(48);
    let steps = (index | two_to(52).to_bits()).real() - bias;
    let rest = ((shifted & FRACTION) + START).real().fma(index.pick(&LOG_INVERSES), -1.0);

    let coarse = steps.fma(base.step[0], index.pick(&base.high));
    let fine = rest.fma(rest.series(&base.series), steps.fma(base.step[1], index.pick(&base.low)));
    let usual = rest.fma_wide(base.slope, coarse).plus(fine).rounded();
    let positive = x.lt(f64::INFINITY).select(usual, x);
    x.gt(0.0).select(positive, x.eq(0.0).select(f64::NEG_INFINITY, f64::NAN))
}
