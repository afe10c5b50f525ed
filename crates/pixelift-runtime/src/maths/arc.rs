//! The inverse circular functions, all as the angle of a point.
//!
//! The point is mirrored into the first octant, and turned back by a tabulated angle; a polynomial gives the rest.

use super::constants::{ATAN_HIGH, ATAN_LOW, ATAN_SERIES, QUARTER_TURN};
use super::value::{Handle, Real, Wide, shifter, two_to};

/// Coordinates between these need no scaling.
const TINY: f64 = two_to(-900);
const HUGE: f64 = two_to(900);

/// From 0.91 to 1 times `1/x`.
#[inline(always)]
fn rough_inverse<H: Handle>(x: Real<H>) -> Real<H> {
    x.bits().taken_from(0x7fdd_413c << 32).real()
}

/// `quarters*pi/2 + atan(short/long)`, where `0 <= short <= long`.
#[inline(always)]
fn turn<H: Handle>(quarters: Real<H>, short: Real<H>, long: Real<H>) -> Wide<H> {
    let shifted = short.fma(rough_inverse(long), shifter(-3));
    let (index, slope) = (shifted.bits(), shifted - shifter(-3));
    let across = (-slope).fma(long, short);
    let inverse = long.constant(1.0) / slope.fma(short, long);
    let rest = across * inverse;
    let missed = (-(rest * slope)).fma(short, (-rest).fma(long, across));

    let square = rest * rest;
    let low = missed.fma(inverse, quarters.fma(QUARTER_TURN[1], index.pick(&ATAN_LOW)));
    let low = (rest * square).fma(square.series(&ATAN_SERIES), low);
    quarters.fma(QUARTER_TURN[0], index.pick(&ATAN_HIGH)).add_wide(rest).plus(low)
}

/// Plus or minus the angle of a point with `y >= 0`. `quarters` count the turns for a steep and for a flat one.
#[inline(always)]
fn angle<H: Handle>(y: Real<H>, width: Real<H>, quarters: [Real<H>; 2]) -> Wide<H> {
    let steep = width.lt(y);
    turn(steep.select(quarters[0], quarters[1]), steep.select(width, y), steep.select(y, width).at_least(TINY))
}

#[inline(always)]
fn on_the_right<H: Handle>(x: Real<H>) -> [Real<H>; 2] {
    [x.constant(-1.0), x.constant(0.0)]
}

#[inline(always)]
fn on_the_side_of<H: Handle>(x: Real<H>) -> [Real<H>; 2] {
    let left = x.bits().lt(0);
    [left.select(1.0, -1.0), left.select(-2.0, 0.0)]
}

#[inline(always)]
pub(super) fn atan<H: Handle>(x: Real<H>) -> Real<H> {
    angle(x.abs().at_most(two_to(100)), x.constant(1.0), on_the_right(x)).rounded().abs().times_sign_of(x)
}

#[inline(always)]
pub(super) fn atan2<H: Handle>(y: Real<H>, x: Real<H>) -> Real<H> {
    let (height, width) = (y.abs(), x.abs());
    let least = height.min(width);
    let extreme = (least.gt(0.0) & least.lt(TINY)) | height.max(width).gt(HUGE);
    angle(height, width, on_the_side_of(x)).rounded().abs().times_sign_of(y).unless(extreme, extreme_atan2, y, x)
}

/// `atan2` for coordinates that are infinite, huge or tiny.
fn extreme_atan2(y: f64, x: f64) -> f64 {
    let (height, width) = (y.abs(), x.abs());
    if !(height.is_finite() && width.is_finite()) {
        return libm::atan2(y, x);
    }
    if x > 0.0 && height / width < two_to(-60) {
        return y / x;
    }
    // With the longer side near 1, a side under 2^-200 changes nothing.
    let scale = -libm::ilogb(height.max(width));
    let [y, x] = [y, x].map(|side| libm::scalbn(side.abs(), scale).max(two_to(-200)).copysign(side));
    super::Elementary::Atan2.eval(y, x)
}

/// `sqrt(1 - x*x)`.
#[inline(always)]
fn other_leg<H: Handle>(x: Real<H>) -> Wide<H> {
    let high = (-x).fma(x, 1.0).sqrt();
    let square = x.mul_wide(x);
    let wanted = x.constant(1.0).add_wide(-square.high);
    let missed = (-high).fma(high, wanted.high) + (wanted.low - square.low);
    // The factor is a half, raised to centre the error of the rough inverse.
    Wide { high, low: missed * rough_inverse(high) * 0.522 }
}

#[inline(always)]
pub(super) fn asin<H: Handle>(x: Real<H>) -> Real<H> {
    let (size, leg) = (x.abs(), other_leg(x));
    let angle = angle(size, leg.high, on_the_right(x));
    angle.plus_product(-size.times_sign_of(angle.high), leg.low).rounded().abs().times_sign_of(x)
}

#[inline(always)]
pub(super) fn acos<H: Handle>(x: Real<H>) -> Real<H> {
    let leg = other_leg(x);
    let angle = angle(leg.high, x.abs(), on_the_side_of(x));
    angle.plus_product(x.times_sign_of(angle.high), leg.low).rounded().abs()
}
