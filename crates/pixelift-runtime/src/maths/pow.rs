//! Powers, as `2^(y * log2 x)`.
//!
//! The exponent magnifies the logarithm's error, so a larger exponent gets a more careful logarithm. Which way is taken
//! depends on the exponent's value alone: knowing it only saves computing the other ways.

use super::constants::{POW_INVERSES, POW_LOGS, POW_SERIES, POW_SERIES_LOW};
use super::exp::{EIGHTHS, exp2, exp2_normal};
use super::log::normalise;
use super::value::{EXPONENT, FRACTION, Handle, ONE, Real, Wide, shifter, two_to};

/// Up to this exponent, the power of any base is a normal number.
const GENTLE: f64 = 0.92;
/// Up to this exponent, no base takes the steps beyond `MOST_DOUBLINGS`.
const TAME: f64 = 1.8;
const MOST_DOUBLINGS: f64 = 1990.0;
/// Up to this exponent, a logarithm in plain doubles will do.
const SMALL: f64 = 3.0;
/// Up to this exponent, the careful logarithm will do.
const LARGE: f64 = 1024.0;

#[inline(always)]
pub(super) fn pow<H: Handle>(x: Real<H>, y: Real<H>) -> Real<H> {
    match y.known() {
        Some(0.0) => x.constant(1.0),
        Some(2.0) => x * x,
        Some(known) if known.abs() <= LARGE => signed_power(x, y),
        _ => {
            let power = y.eq(2.0).select(x * x, signed_power(x, y));
            (y.eq(0.0) | x.eq(1.0)).select(1.0, power).unless(y.abs().gt(LARGE), libm::pow, x, y)
        }
    }
}

/// The power of any base, for a moderate exponent that is not 0.
#[inline(always)]
fn signed_power<H: Handle>(x: Real<H>, y: Real<H>) -> Real<H> {
    let size = x.abs();
    let whole = y.floor().eq(y);
    let in_domain = whole.select(f64::NEG_INFINITY, 0.0).lt(x);
    let power = in_domain.select(positive_power(size, y), f64::NAN);

    let at_ends = match y.known() {
        Some(known) if known > 0.0 => size,
        _ => y.gt(0.0).select(size, y.lt(0.0).select((size.bits() ^ EXPONENT).real(), f64::NAN)),
    };
    let power = x.zero_or_infinite().select(at_ends, power);

    let half = y * 0.5;
    match y.known() {
        Some(known) if (known * 0.5).floor() * 2.0 + 1.0 != known => power,
        _ => (power.bits() | (x.bits() & (whole & half.floor().lt(half)).select(-0.0, 0.0).bits())).real(),
    }
}

/// The power of a positive and finite base.
#[inline(always)]
fn positive_power<H: Handle>(x: Real<H>, y: Real<H>) -> Real<H> {
    let log = Log2::of(x);
    let steps = y.fma(log.rest.fma(log.slope, log.coarse), EIGHTHS);
    let doublings = steps - EIGHTHS;
    let rest = match y.known() {
        Some(known) if known.abs() <= SMALL => log.quick_rest(y, doublings),
        Some(_) => log.careful_rest(y, doublings),
        None => y.abs().le(SMALL).select(log.quick_rest(y, doublings), log.careful_rest(y, doublings)),
    };
    match y.known() {
        Some(known) if known.abs() <= GENTLE => exp2_normal(steps, rest),
        Some(known) if known.abs() <= TAME => exp2(steps, rest),
        _ => exp2(steps.at_least(EIGHTHS - MOST_DOUBLINGS).at_most(EIGHTHS + MOST_DOUBLINGS), rest),
    }
}

/// A base-2 logarithm as `coarse + rest*slope`, with the values that it was made from.
#[derive(Clone, Copy)]
struct Log2<H: Handle> {
    /// A multiple of `2^-40`.
    coarse: Real<H>,
    /// `fraction*inverse - 1`, rounded.
    rest: Real<H>,
    /// The polynomial in `rest`, and its last two partial sums.
    slope: Real<H>,
    partial: [Real<H>; 2],
    fraction: Real<H>,
    inverse: Real<H>,
}

impl<H: Handle> Log2<H> {
    #[inline(always)]
    fn of(x: Real<H>) -> Self {
        let (normal, bias) = normalise(x, two_to(48) + 1023.0, 1.0);
        let index = normal.bits().shr(48);
        let coarse = ((index | two_to(48).to_bits()).real() - bias) + index.pick(&POW_LOGS);
        let (fraction, inverse) = (((normal.bits() & FRACTION) | ONE).real(), index.pick(&POW_INVERSES));
        let rest = fraction.fma(inverse, -1.0);
        let cubic = rest.series(&POW_SERIES[2..]);
        let square = cubic.fma(rest, POW_SERIES[1]);
        Self { coarse, rest, slope: square.fma(rest, POW_SERIES[0]), partial: [square, cubic], fraction, inverse }
    }

    /// `y*self - doublings`, for a small `y`.
    #[inline(always)]
    fn quick_rest(self, y: Real<H>, doublings: Real<H>) -> Real<H> {
        (y * self.rest).fma(self.slope, y.fma(self.coarse, -doublings))
    }

    /// `y*self - doublings`, with the logarithm's roundings made up for.
    #[inline(always)]
    fn careful_rest(self, y: Real<H>, doublings: Real<H>) -> Real<H> {
        let Self { rest, slope, partial: [square, cubic], .. } = self;
        let square_low = rest.fma(cubic, y.constant(POW_SERIES[1]) - square) + POW_SERIES_LOW[1];
        let slope_low = rest.fma(square, y.constant(POW_SERIES[0]) - slope) + rest.fma(square_low, POW_SERIES_LOW[0]);
        let product = self.fraction.mul_wide(self.inverse);
        let rest_low = ((product.high - 1.0) - rest) + product.low;

        let sum = rest.fma_wide(slope, self.coarse + shifter(-40)).plus_product(rest, slope_low);
        let Wide { high, low } = sum.plus_product(rest_low, rest.fma(-POW_SERIES[0], POW_SERIES[0]));
        y.fma(low, y.fma(high - shifter(-40), -doublings))
    }
}
