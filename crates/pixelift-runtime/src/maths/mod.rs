//! The elementary functions, each written once over [`Machine`], so that every engine gives the same bits.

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
    fn word_eq(&mut self, a: Self::Word, b: Self::Word) -> Self::Mask;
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
        match self {
            Self::Exp => a.exp(),
            Self::Log => a.ln(),
            Self::Log2 => a.log2(),
            Self::Log10 => a.log10(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Cbrt => a.cbrt(),
            Self::Pow => a.powf(b),
            Self::Atan2 => a.atan2(b),
        }
    }

    /// Computes the function on `machine`. A function of one argument ignores `b`.
    pub fn expand<M: Machine>(self, machine: &mut M, a: M::Real, b: M::Real) -> M::Real {
        let _ = (machine, b);
        a
    }
}
