//! The hyperbolic functions, from an exponential that is precise enough to bear cancellation.

use super::constants::{EXP_POWERS, EXP_POWERS_ERROR, EXP_TAIL, LN_2};
use super::exp::{EIGHTHS, root};
use super::value::{Handle, ONE, Real, Wide, two_to};

/// Below this, `sinh` and `tanh` round to their argument.
const LINEAR: f64 = two_to(-27);

/// `exp(x)` to some 62 bits, as a number from 0.95 to 4 and the root of a factor.
#[inline(always)]
fn exp_wide<H: Handle>(x: Real<H>) -> (Wide<H>, Real<H>) {
    let steps = x.fma(std::f64::consts::LOG2_E, EIGHTHS);
    let doublings = steps - EIGHTHS;
    let rest = doublings.fma(-LN_2[0], x);
    let entry = steps.bits().pick(&EXP_POWERS);
    let power = entry.fma_wide(rest, entry).plus_product(entry * rest * rest, rest.series(&EXP_TAIL));
    let error = doublings.fma(-LN_2[1], steps.bits().pick(&EXP_POWERS_ERROR));
    let power = power.high.add_wide(power.low);
    (power.plus_product(power.high, error), root(steps))
}

/// `(exp(size) + sign*exp(-size))/2`.
#[inline(always)]
fn half_sum<H: Handle>(size: Real<H>, sign: f64) -> Real<H> {
    let (power, root) = exp_wide(size.at_most(1000.0));
    // The weight is `sign * root^-4`, until that is too small to matter.
    let weight = root.at_most(two_to(30)).bits().shl(2).taken_from((ONE << 2).wrapping_add(sign.to_bits())).real();
    let inverse = size.constant(1.0) / power.high;
    let excess = inverse.fma(power.low, inverse.fma(power.high, -1.0));
    let other = inverse * weight;
    power.high.add_wide(other).plus((-other).fma(excess, power.low)).rounded() * (root * 0.5) * root
}

#[inline(always)]
pub(super) fn cosh<H: Handle>(x: Real<H>) -> Real<H> {
    half_sum(x.abs(), 1.0)
}

#[inline(always)]
pub(super) fn sinh<H: Handle>(x: Real<H>) -> Real<H> {
    let size = x.abs();
    size.lt(LINEAR).select(x, half_sum(size, -1.0).times_sign_of(x))
}

#[inline(always)]
pub(super) fn tanh<H: Handle>(x: Real<H>) -> Real<H> {
    let size = x.abs();
    let (power, root) = exp_wide(size.at_most(22.0) * 2.0);
    // 1, on the scale of `power`.
    let unit = root.bits().shl(1).taken_from(3 * ONE).real();
    let ratio = power.high.add_wide(-unit).plus(power.low).over(power.high.add_wide(unit).plus(power.low));
    size.lt(LINEAR).select(x, ratio.times_sign_of(x))
}
