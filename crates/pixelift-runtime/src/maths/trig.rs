//! Sine, cosine and tangent.
//!
//! An angle is a whole number of sixteenths of a turn, whose sine and cosine are in tables, and a small rest. The three
//! functions differ only in their last few operations, so they share the others when taken of one angle.

use super::constants::{COS_SERIES, SIN_SERIES, SINES, SINES_SCALED, TRIG_STEP};
use super::value::{Handle, Real, Wide, Word, shifter, two_to};

/// Beyond this, three parts of pi are too few.
const HUGE: f64 = two_to(40);

/// What the sine, or the cosine, has at each step: its scaled value, and its slope.
type Wave = [[f64; 16]; 2];
const SINE: Wave = [SINES_SCALED, quarter_ahead(SINES)];
const COSINE: Wave = [quarter_ahead(SINE[0]), quarter_ahead(SINE[1])];

const fn quarter_ahead(mut table: [f64; 16]) -> [f64; 16] {
    table.rotate_left(4);
    table
}

#[derive(Clone, Copy)]
struct Angle<H: Handle> {
    steps: Word<H>,
    /// The leading part of the rest.
    rest: Real<H>,
    /// The sine of the rest, less `rest`.
    sine: Real<H>,
    /// The cosine of the rest over the scale of the table, less 1.
    cosine: Real<H>,
}

impl<H: Handle> Angle<H> {
    #[inline(always)]
    fn of(x: Real<H>) -> Self {
        let shifted = x.fma(8.0 * std::f64::consts::FRAC_1_PI, shifter(0));
        let steps = shifted - shifter(0);
        // With the second part's share cut at 2^-55, nothing is rounded before the third part comes in.
        let second = steps.fma(TRIG_STEP[1], shifter(-55)) - shifter(-55);
        let rest = steps.fma(-TRIG_STEP[0], x) - second;
        let low = steps.fma(-TRIG_STEP[2], steps.fma(-TRIG_STEP[1], second));
        let square = rest * rest;
        let sine = (rest * square).fma(square.series(&SIN_SERIES), low);
        Self { steps: shifted.bits(), rest, sine, cosine: square.series(&COS_SERIES) }
    }

    #[inline(always)]
    fn on(self, wave: &'static Wave) -> Wide<H> {
        let (value, slope) = (self.steps.pick(&wave[0]), self.steps.pick(&wave[1]));
        let high = slope.fma(self.rest, value);
        // The low part is summed negated, which keeps the sign of `sin(-0)`.
        let excess = (-slope).fma(self.sine, (-slope).fma(self.rest, high - value));
        Wide { high, low: -(-value).fma(self.cosine, excess) }
    }
}

#[inline(always)]
pub(super) fn sin<H: Handle>(x: Real<H>) -> Real<H> {
    Angle::of(x).on(&SINE).rounded().unless(x.abs().gt(HUGE), |x, _| libm::sin(x), x, x)
}

#[inline(always)]
pub(super) fn cos<H: Handle>(x: Real<H>) -> Real<H> {
    Angle::of(x).on(&COSINE).rounded().unless(x.abs().gt(HUGE), |x, _| libm::cos(x), x, x)
}

#[inline(always)]
pub(super) fn tan<H: Handle>(x: Real<H>) -> Real<H> {
    let angle = Angle::of(x);
    let ratio = angle.on(&SINE).over(angle.on(&COSINE));
    // Closer to a pole than `pi/2` itself is, the rest has too few bits.
    ratio.unless(x.abs().gt(HUGE) | ratio.abs().gt(two_to(54)), |x, _| libm::tan(x), x, x)
}
