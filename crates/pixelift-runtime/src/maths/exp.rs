//! The exponential and the hyperbolic functions.
//!
//! An argument is a whole number of steps, each an eighth of a doubling, and a small rest. A table covers two
//! doublings, so that the remaining factor is a square, whose root neither overflows nor underflows.

use super::constants::{EXP_POWERS, EXP_POWERS_ERROR, EXP_SCALED, EXP_SERIES, EXP_STEP, EXP_TAIL};
use super::value::{EXPONENT, Handle, ONE, Real, Wide, shifter, two_to};

/// Adding this to a base-2 logarithm leaves its steps in the low 4 bits, and above them the exponent field of the root.
pub(super) const STEPS: f64 = shifter(-3) + 2.0 * 1023.0;
/// Below this, `sinh` and `tanh` round to their argument.
const LINEAR: f64 = two_to(-27);

/// The root of the power of two that the table leaves out.
#[inline(always)]
fn root<H: Handle>(steps: Real<H>) -> Real<H> {
    (steps.bits().shl(48) & EXPONENT).real()
}

/// `2^(steps - STEPS) * (1 + growth)`, where `growth` makes up for the scale of the table.
#[inline(always)]
pub(super) fn assemble<H: Handle>(steps: Real<H>, growth: Real<H>) -> Real<H> {
    let (entry, root) = (steps.bits().pick(&EXP_SCALED), root(steps));
    entry.fma(growth, entry) * root * root
}

/// The shifted steps, the doublings that they stand for, and the exact rest beyond the first part of `ln 2`.
#[inline(always)]
fn reduce<H: Handle>(x: Real<H>) -> [Real<H>; 3] {
    let steps = x.fma(std::f64::consts::LOG2_E, STEPS);
    let doublings = steps - STEPS;
    [steps, doublings, doublings.fma(-8.0 * EXP_STEP[0], x)]
}

#[inline(always)]
pub(super) fn exp<H: Handle>(x: Real<H>) -> Real<H> {
    let [steps, doublings, rest] = reduce(x.at_least(-1000.0).at_most(1000.0));
    assemble(steps, doublings.fma(-8.0 * EXP_STEP[1], rest).series(&EXP_SERIES))
}

/// `exp(x)` to some 62 bits, as a number from 0.95 to 4 and the root of a factor.
#[inline(always)]
fn exp_wide<H: Handle>(x: Real<H>) -> (Wide<H>, Real<H>) {
    let [steps, doublings, rest] = reduce(x);
    let entry = steps.bits().pick(&EXP_POWERS);
    let power = entry.fma_wide(rest, entry).plus_product(entry * rest * rest, rest.series(&EXP_TAIL));
    let error = doublings.fma(-8.0 * EXP_STEP[1], steps.bits().pick(&EXP_POWERS_ERROR));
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
