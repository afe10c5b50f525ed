//! The cube root, by way of its inverse, which needs no division.

use super::value::{Handle, Real, two_to};

/// `(1 - e)^(-1/3)`.
const CORRECTION: [f64; 4] = [1.0, 1.0 / 3.0, 2.0 / 9.0, 14.0 / 81.0];

#[inline(always)]
pub(super) fn cbrt<H: Handle>(x: Real<H>) -> Real<H> {
    let size = x.abs();
    let tiny = size.lt(two_to(-900));
    let size = tiny.select(size * two_to(300), size);

    // Bits are nearly a logarithm, so a third of them, taken from a constant, is within 4% of the inverse root.
    let bits = (size.bits().shr(12) | two_to(52).to_bits()).real();
    let mut inverse =
        bits.fma(-1.0 / 3.0, (two_to(52) + (1023.0 - 0.0496) * two_to(40)) * 4.0 / 3.0).bits().shl(12).real();
    for terms in [4, 3] {
        inverse = inverse * (-(size * inverse)).fma(inverse * inverse, 1.0).series(&CORRECTION[..terms]);
    }

    let inverse_square = inverse * inverse;
    let root = size * inverse_square;
    let square = root.mul_wide(root);
    let missed = (-square.low).fma(root, (-square.high).fma(root, size));
    let root = missed.fma(inverse_square * CORRECTION[1], root) * tiny.select(two_to(-100), 1.0);
    x.zero_or_infinite().select(x, root.times_sign_of(x))
}
