//! `**`, and the modulus and the phase that it needs for complex numbers.

use pixelift_ir::{CallSpec, Emit, Op, Value};
use pixelift_runtime::maths::Elementary;
use pixelift_runtime::{Effects, Function};

use crate::Result;
use crate::arithmetic::TWO_TO_63;
use crate::code::Code;
use crate::compiler::Compiler;
use crate::facts::{Interval, Kinds, Range};
use crate::value::Val;

/// The greatest constant exponent for which a complex number is multiplied out.
const MOST_FACTORS: i64 = 16;

impl Code<'_> {
    /// The modulus, and its square, which may have overflowed or underflowed.
    pub fn modulus(&mut self, parts: [Value; 2]) -> (Value, Value) {
        let sum_of_squares = |code: &mut Self, parts: [Value; 2]| {
            let [re, im] = parts.map(|part| code.mul(part, part));
            code.add(re, im)
        };
        let square = sum_of_squares(self, parts);
        let (root, huge) = (self.sqrt(square), self.real(1e290));
        let (is_tiny, is_huge) = (self.with(Op::Lt, square, 1e-290), self.gt(square, huge));
        let is_extreme = self.or(is_tiny, is_huge);
        let [modulus] = self.rarely(is_extreme, [root], |code| {
            let [up, down] =
                [600, -600].map(|exponent: i64| code.real(f64::from_bits(((1023 + exponent) as u64) << 52)));
            let (scale, back) = (code.select(is_tiny, up, down), code.select(is_tiny, down, up));
            let scaled = parts.map(|part| code.mul(part, scale));
            let square = sum_of_squares(code, scaled);
            let root = code.sqrt(square);
            [code.mul(root, back)]
        });
        (modulus, square)
    }

    /// The phase, which takes no notice of the sign of a zero.
    pub fn phase(&mut self, value: Val) -> Value {
        if value.may_be(Kinds::COMPLEX) {
            let parts = [value.im, value.re].map(|part| self.with(Op::Add, part, 0.0));
            return self.math(Elementary::Atan2, &parts);
        }
        let is_negative = self.is_negative(value);
        let (half_turn, zero) = (self.real(std::f64::consts::PI), self.real(0.0));
        self.select(is_negative, half_turn, zero)
    }

    /// Whether the real part is below 0.
    pub fn is_negative(&mut self, value: Val) -> Value {
        self.test(value.facts.reals.low < 0.0, Op::Lt, value.re, 0.0)
    }

    /// The parts of the number with this modulus and phase.
    pub fn polar(&mut self, modulus: Value, phase: Value) -> [Value; 2] {
        [Elementary::Cos, Elementary::Sin].map(|function| {
            let factor = self.math(function, &[phase]);
            self.mul(modulus, factor)
        })
    }

    /// Whether a part of the number is infinite.
    pub fn overflows(&mut self, value: Val) -> Value {
        let re =
            if value.facts.reals.magnitude().is_finite() { self.mask(false) } else { self.exceeds(value.re, f64::MAX) };
        let im = self.exceeds(value.im, f64::MAX);
        self.or(re, im)
    }

    fn polar_power(&mut self, a: Val, b: Val) -> [Value; 2] {
        let size = if a.may_be(Kinds::COMPLEX) { self.modulus([a.re, a.im]).0 } else { self.abs(a.re) };
        let phase = self.phase(a);
        let (mut modulus, mut turn) = (self.math(Elementary::Pow, &[size, b.re]), self.mul(phase, b.re));
        if b.may_be(Kinds::COMPLEX) {
            let (decay, logarithm) = (self.mul(phase, b.im), self.math(Elementary::Log, &[size]));
            let (growth, twist) = (self.neg(decay), self.mul(logarithm, b.im));
            let factor = self.math(Elementary::Exp, &[growth]);
            (modulus, turn) = (self.mul(modulus, factor), self.add(turn, twist));
        }
        self.polar(modulus, turn)
    }

    /// A power by multiplication. gnuplot goes through the phase, and so never lands exactly on an axis: there we
    /// follow it, since a real and a complex number are not the same to what comes next.
    fn multiplied_out(&mut self, a: Val, b: Val, exponent: i64) -> [Value; 2] {
        let mut power = [a.re, a.im];
        for bit in (0..exponent.ilog2()).rev() {
            power = self.complex_product(power, power);
            if exponent >> bit & 1 == 1 {
                power = self.complex_product(power, [a.re, a.im]);
            }
        }
        let product = self.mul(power[0], power[1]);
        let (is_usual, is_real) = (self.exceeds(product, 0.0), self.with(Op::Eq, a.im, 0.0));
        let is_usual = self.or(is_usual, is_real);
        let is_rare = self.not(is_usual);
        self.rarely(is_rare, power, |code| code.polar_power(a, b))
    }

    fn real_power(&mut self, a: Val, b: Val) -> Val {
        let (base, exponent, constant) = (a.facts.reals, b.facts.reals, self.known(b.re));
        if constant == Some(2.0) {
            let square = self.mul(a.re, a.re);
            return self.real_value(square, base.absolute().rising(|size| size * size));
        }
        let growth = if exponent.low >= 0.0 {
            base.magnitude().max(1.0)
        } else {
            (1.0 / base.absolute().low).max(base.magnitude())
        };
        let high = 2.0 * Elementary::Pow.eval(growth, exponent.magnitude());
        let is_even = constant.is_some_and(|exponent| exponent % 2.0 == 0.0);
        let low = if base.low >= 0.0 || is_even || !b.may_be(Kinds::INTEGER) { 0.0 } else { -high };
        let power = self.math(Elementary::Pow, &[a.re, b.re]);
        self.real_value(power, Interval { low, high, may_be_nan: base.may_be_nan || exponent.may_be_nan })
    }
}

impl Compiler<'_> {
    pub fn power(&mut self, a: Val, b: Val) -> Result<Val> {
        let code = &mut self.code;
        let (is_zero, is_negative, is_tilted) = (code.is_zero(a), code.is_negative(b), code.with(Op::Ne, b.im, 0.0));
        let is_pole = code.or(is_negative, is_tilted);
        let is_pole = code.and(is_zero, is_pole);
        let factors =
            code.values().integer(b.int).filter(|n| b.facts.kinds == Kinds::INTEGER && (2..=MOST_FACTORS).contains(n));
        let power = match factors {
            Some(factors) if a.may_be(Kinds::COMPLEX) && !a.may_be(Kinds::INTEGER) => {
                let parts = code.multiplied_out(a, b, factors);
                code.complex_value(parts, Interval::ALL)
            }
            _ => {
                let (is_real_exponent, is_negative) = (code.is(b, Kinds::COMPLEX), code.is_negative(a));
                let (turns, is_complex) = (code.and(is_real_exponent, is_negative), code.with(Op::Ne, a.im, 0.0));
                let is_complex = code.or(is_complex, is_tilted);
                let is_complex = code.or(is_complex, turns);
                let complex = |this: &mut Self| {
                    let parts = match factors {
                        Some(factors) => this.code.multiplied_out(a, b, factors),
                        None => this.code.polar_power(a, b),
                    };
                    Ok(this.code.complex_value(parts, Interval::ALL))
                };
                self.branch(is_complex, complex, |this| Ok(this.plain_power(a, b)))?
            }
        };
        let overflows = self.code.overflows(power);
        let undefined = self.code.or(is_pole, overflows);
        Ok(self.undefined_if(undefined, power))
    }

    /// A power that is real, or an integer.
    fn plain_power(&mut self, a: Val, b: Val) -> Val {
        let (real, are_integers) = (self.code.real_power(a, b), self.are_integers(a, b));
        let (code, base, exponent) = (&mut self.code, a.facts.integers, b.facts.integers);
        if code.truth(are_integers) == Some(false) || exponent.high < 0 {
            return real;
        }
        let high = base.magnitude().max(1).saturating_pow(exponent.high.min(128) as u32);
        let range = Range::new(if real.facts.reals.low >= 0.0 { 0 } else { -high }, high);
        let is_negative = code.test(exponent.low < 0, Op::Lt, b.re, 0.0);
        let size = code.abs(real.re);
        let fits = if range.within(Range::ALL) { code.mask(true) } else { code.with(Op::Lt, size, TWO_TO_63) };
        let is_natural = code.not(is_negative);
        let is_exact = [is_natural, fits].into_iter().fold(are_integers, |all, mask| code.and(all, mask));
        let usual = code.whole_value(real.re, range);
        let is_large =
            if range.is_small() { code.mask(false) } else { code.exceeds(real.re, Range::SMALL.high as f64) };
        let is_large = code.and(is_large, is_exact);
        let [int] = code.rarely(is_large, [usual.int], |code| {
            let power = Function::new("integer_power", Effects::Pure, |call| {
                call.set_int(0, call.int(0).wrapping_pow(call.int(1).clamp(0, 64) as u32));
                Ok(())
            });
            [code.call(power, CallSpec { scalars: &[a.int, b.int], integer_result: true, ..CallSpec::default() })]
        });
        let exact = code.integer_pair(int, real.re, range);
        code.either(is_exact, exact, real)
    }
}
