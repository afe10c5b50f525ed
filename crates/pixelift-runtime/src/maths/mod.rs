//! The elementary functions, each written once over [`Machine`], so that every engine gives the same bits.
//!
//! `docs/maths.md` has the methods and their errors. Functions are inlined by force, so that [`Elementary::eval`] gets
//! the processor's fused multiply-add.

mod arc;
mod cbrt;
mod constants;
mod exp;
mod hyperbolic;
mod log;
mod plain;
mod pow;
#[cfg(test)]
mod tests;
mod trig;
mod value;

use std::cell::RefCell;

use value::Real;

/// Something that computes with doubles: the processor itself, or a builder of IR.
///
/// Operations are IEEE 754's, rounded to nearest. `Word` is a 64-bit integer that wraps.
#[allow(missing_docs)]
pub trait Machine: Sized {
    type Real: Copy;
    type Word: Copy;
    type Mask: Copy;

    fn real(&mut self, value: f64) -> Self::Real;
    /// The value of `a`, if it is known when compiling. It may select cheaper code, never another result.
    fn known(&self, a: Self::Real) -> Option<f64>;
    fn add(&mut self, a: Self::Real, b: Self::Real) -> Self::Real;
    fn sub(&mut self, a: Self::Real, b: Self::Real) -> Self::Real;
    fn mul(&mut self, a: Self::Real, b: Self::Real) -> Self::Real;
    fn div(&mut self, a: Self::Real, b: Self::Real) -> Self::Real;
    /// `a*b + c`, rounded once. A negated operand costs nothing.
    fn fma(&mut self, a: Self::Real, b: Self::Real, c: Self::Real) -> Self::Real;
    fn neg(&mut self, a: Self::Real) -> Self::Real;
    fn abs(&mut self, a: Self::Real) -> Self::Real;
    fn sqrt(&mut self, a: Self::Real) -> Self::Real;
    fn floor(&mut self, a: Self::Real) -> Self::Real;
    /// `a < b ? a : b`, so `b` if either is NaN.
    fn min(&mut self, a: Self::Real, b: Self::Real) -> Self::Real;
    /// `a > b ? a : b`, so `b` if either is NaN.
    fn max(&mut self, a: Self::Real, b: Self::Real) -> Self::Real;

    fn lt(&mut self, a: Self::Real, b: Self::Real) -> Self::Mask;
    fn le(&mut self, a: Self::Real, b: Self::Real) -> Self::Mask;
    fn eq(&mut self, a: Self::Real, b: Self::Real) -> Self::Mask;
    fn both(&mut self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn either(&mut self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn not(&mut self, a: Self::Mask) -> Self::Mask;
    fn select(&mut self, when: Self::Mask, a: Self::Real, b: Self::Real) -> Self::Real;

    fn word(&mut self, value: u64) -> Self::Word;
    /// The bits of `a`; free. The sign and payload of a NaN differ between engines, and must not reach a number.
    fn bits(&mut self, a: Self::Real) -> Self::Word;
    /// The double with these bits; free.
    fn with_bits(&mut self, a: Self::Word) -> Self::Real;
    fn word_add(&mut self, a: Self::Word, b: Self::Word) -> Self::Word;
    fn word_sub(&mut self, a: Self::Word, b: Self::Word) -> Self::Word;
    fn and(&mut self, a: Self::Word, b: Self::Word) -> Self::Word;
    fn or(&mut self, a: Self::Word, b: Self::Word) -> Self::Word;
    fn xor(&mut self, a: Self::Word, b: Self::Word) -> Self::Word;
    fn shl(&mut self, a: Self::Word, count: u32) -> Self::Word;
    /// Shifts zeros in.
    fn shr(&mut self, a: Self::Word, count: u32) -> Self::Word;
    /// Compares as signed numbers.
    fn word_lt(&mut self, a: Self::Word, b: Self::Word) -> Self::Mask;

    /// `table[index & 15]`.
    fn lookup(&mut self, table: &'static [f64; 16], index: Self::Word) -> Self::Real;

    /// `usual`, or where `when` holds, `function(a, b)`: a call of plain Rust, lane by lane, for rare arguments.
    fn rarely(
        &mut self,
        when: Self::Mask,
        usual: Self::Real,
        function: fn(f64, f64) -> f64,
        a: Self::Real,
        b: Self::Real,
    ) -> Self::Real;
}

/// An elementary function. Each returns a neighbour of the true value, so exact results are exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Elementary {
    Exp,
    Log,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Cbrt,
    /// C's `pow`; takes two arguments.
    Pow,
    /// C's `atan2`; takes two arguments.
    Atan2,
}

impl Elementary {
    /// The function's value. A function of one argument ignores `b`.
    pub fn eval(self, a: f64, b: f64) -> f64 {
        crate::cpu::accelerated(
            #[inline(always)]
            || self.expand(&mut plain::Plain::<true>, a, b),
        )
    }

    /// Computes the function on `machine`. A function of one argument ignores `b`.
    #[inline(always)]
    pub fn expand<M: Machine>(self, machine: &mut M, a: M::Real, b: M::Real) -> M::Real {
        let machine = RefCell::new(machine);
        let (a, b) = (Real::new(&machine, a), Real::new(&machine, b));
        let result = match self {
            Self::Exp => exp::exp(a),
            Self::Log => log::log(a, &constants::LOG),
            Self::Log2 => log::log(a, &constants::LOG2),
            Self::Log10 => log::log(a, &constants::LOG10),
            Self::Sin => trig::sin(a),
            Self::Cos => trig::cos(a),
            Self::Tan => trig::tan(a),
            Self::Asin => arc::asin(a),
            Self::Acos => arc::acos(a),
            Self::Atan => arc::atan(a),
            Self::Sinh => hyperbolic::sinh(a),
            Self::Cosh => hyperbolic::cosh(a),
            Self::Tanh => hyperbolic::tanh(a),
            Self::Cbrt => cbrt::cbrt(a),
            Self::Pow => pow::pow(a, b),
            Self::Atan2 => arc::atan2(a, b),
        };
        result.raw
    }
}
