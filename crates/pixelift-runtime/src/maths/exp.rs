//! The exponential, and the powers of two that other functions end with.
//!
//! An argument is a whole number of steps, each a part of a doubling, and a small rest. Tables are scaled so that their
//! entries are nearly exact; the polynomial in the rest undoes that.

use super::constants::{EXP_SCALED, EXP_SERIES, EXP2_SCALED, EXP2_SERIES, LN_2};
use super::value::{EXPONENT, Handle, Real, shifter, two_to};

/// Adding this to a base-2 logarithm leaves its eighths in the low 4 bits, and above them the exponent field of [`root`].
pub(super) const EIGHTHS: f64 = shifter(-3) + 2.0 * 1023.0;

const EXP_OFFSETS: [f64; 16] = offsets(EXP_SCALED, shifter(-4), 48);
const EXP2_OFFSETS: [f64; 16] = offsets(EXP2_SCALED, EIGHTHS, 49);

/// Lowers the bits of each entry, so that adding those of `origin + steps`, shifted left, leaves just the doublings.
const fn offsets(mut table: [f64; 16], origin: f64, shift: u32) -> [f64; 16] {
    let mut j = 0;
    while j < 16 {
        table[j] = f64::from_bits(table[j].to_bits().wrapping_sub((origin.to_bits() + j as u64) << shift));
        j += 1;
    }
    table
}

/// The power for `steps`, which must be far from overflow and underflow, times `1 + growth`.
#[inline(always)]
fn grow<H: Handle>(steps: Real<H>, offsets: &'static [f64; 16], shift: u32, growth: Real<H>) -> Real<H> {
    let power = (steps.bits().pick(offsets).bits() + steps.bits().shl(shift)).real();
    power.fma(growth, power)
}

#[inline(always)]
pub(super) fn exp<H: Handle>(x: Real<H>) -> Real<H> {
    // The power is built 256 doublings nearer to the middle, so that only the last product can leave the normal range.
    let large = x.gt(512.0);
    let origin = large.select(shifter(-4) - 256.0, shifter(-4) + 256.0);
    let x = x.at_least(-880.0).at_most(880.0);
    let steps = x.fma(std::f64::consts::LOG2_E, origin);
    let doublings = steps - origin;
    let rest = doublings.fma(-LN_2[1], doublings.fma(-LN_2[0], x));
    grow(steps, &EXP_OFFSETS, 48, rest.series(&EXP_SERIES)) * large.select(two_to(256), two_to(-256))
}

/// The root of the power of two that a table of sixteen eighths leaves out.
#[inline(always)]
pub(super) fn root<H: Handle>(eighths: Real<H>) -> Real<H> {
    (eighths.bits().shl(48) & EXPONENT).real()
}

/// `2^(eighths - EIGHTHS + rest)`, for up to 2000 doublings either way.
#[inline(always)]
pub(super) fn exp2<H: Handle>(eighths: Real<H>, rest: Real<H>) -> Real<H> {
    let (entry, root) = (eighths.bits().pick(&EXP2_SCALED), root(eighths));
    entry.fma(rest.series(&EXP2_SERIES), entry) * root * root
}

/// The same as [`exp2`], for up to 1000 doublings.
#[inline(always)]
pub(super) fn exp2_normal<H: Handle>(eighths: Real<H>, rest: Real<H>) -> Real<H> {
    grow(eighths, &EXP2_OFFSETS, 49, rest.series(&EXP2_SERIES))
}
