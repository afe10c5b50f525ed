//! Values that carry their [`Machine`] along, so that algorithms read as arithmetic.

use std::cell::RefCell;
use std::ops;

use super::Machine;

pub(super) const SIGN: u64 = 1 << 63;
pub(super) const EXPONENT: u64 = 0x7ff << 52;
pub(super) const FRACTION: u64 = (1 << 52) - 1;
pub(super) const ONE: u64 = 1f64.to_bits();

/// `2^exponent`, for a normal result.
#[inline(always)]
pub(super) const fn two_to(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// Adding this rounds a small number to a multiple of `2^place`, and leaves that multiple in the low bits.
#[inline(always)]
pub(super) const fn shifter(place: i32) -> f64 {
    1.5 * two_to(52 + place)
}

/// A shared way to the machine.
pub(super) trait Handle: Copy {
    type Machine: Machine;
    fn borrow(self) -> impl ops::DerefMut<Target = Self::Machine>;
}

impl<M: Machine> Handle for &RefCell<&mut M> {
    type Machine = M;

    #[inline(always)]
    fn borrow(self) -> impl ops::DerefMut<Target = M> {
        std::cell::RefMut::map(self.borrow_mut(), |machine| &mut **machine)
    }
}

/// A value of the type `V`, or a constant that can become one.
pub(super) trait Operand<H, V>: Copy {
    fn on(self, machine: H) -> V;
}

/// Runs an operation of the machine of `$on`, and wraps the result as a `$type`.
macro_rules! apply {
    ($type:ident, $on:expr, $operation:ident($($argument:expr),*)) => {{
        let raw = $on.machine.borrow().$operation($($argument),*);
        $type { machine: $on.machine, raw }
    }};
}

macro_rules! value {
    ($($type:ident $(from $constant:ident by $make:ident)?: $($trait:ident $method:ident $operation:ident),*;)*) => {$(
        pub(super) struct $type<H: Handle> {
            machine: H,
            pub raw: <H::Machine as Machine>::$type,
        }

        impl<H: Handle> Copy for $type<H> {}

        impl<H: Handle> Clone for $type<H> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<H: Handle> Operand<H, Self> for $type<H> {
            #[inline(always)]
            fn on(self, _: H) -> Self {
                self
            }
        }

        $(impl<H: Handle> Operand<H, $type<H>> for $constant {
            #[inline(always)]
            fn on(self, machine: H) -> $type<H> {
                $type { machine, raw: machine.borrow().$make(self) }
            }
        })?

        $(impl<H: Handle, B: Operand<H, Self>> ops::$trait<B> for $type<H> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: B) -> Self {
                let other = other.on(self.machine);
                apply!($type, self, $operation(self.raw, other.raw))
            }
        })*
    )*};
}

value! {
    Real from f64 by real: Add add add, Sub sub sub, Mul mul mul, Div div div;
    Word from u64 by word: Add add word_add, Sub sub word_sub, BitAnd bitand and, BitOr bitor or, BitXor bitxor xor;
    Mask: BitAnd bitand both, BitOr bitor either;
}

/// Methods that are one operation each, with operands of the type `$operand` after `self`.
macro_rules! methods {
    ($operand:ident: $($method:ident($($argument:ident),*) -> $result:ident = $operation:ident;)*) => {$(
        #[inline(always)]
        pub fn $method(self, $($argument: impl Operand<H, $operand<H>>),*) -> $result<H> {
            $(let $argument = $argument.on(self.machine);)*
            apply!($result, self, $operation(self.raw $(, $argument.raw)*))
        }
    )*};
}

impl<H: Handle> ops::Neg for Real<H> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        apply!(Real, self, neg(self.raw))
    }
}

impl<H: Handle> Real<H> {
    #[inline(always)]
    pub fn new(machine: H, raw: <H::Machine as Machine>::Real) -> Self {
        Self { machine, raw }
    }

    methods! { Real:
        fma(factor, term) -> Real = fma;
        abs() -> Real = abs;
        sqrt() -> Real = sqrt;
        floor() -> Real = floor;
        min(other) -> Real = min;
        max(other) -> Real = max;
        lt(other) -> Mask = lt;
        le(other) -> Mask = le;
        eq(other) -> Mask = eq;
        bits() -> Word = bits;
    }

    /// A constant on the same machine.
    #[inline(always)]
    pub fn constant(self, value: f64) -> Self {
        value.on(self.machine)
    }

    #[inline(always)]
    pub fn known(self) -> Option<f64> {
        self.machine.borrow().known(self.raw)
    }

    #[inline(always)]
    pub fn gt(self, bound: f64) -> Mask<H> {
        self.constant(bound).lt(self)
    }

    /// NaN stays NaN.
    #[inline(always)]
    pub fn at_most(self, bound: f64) -> Self {
        self.constant(bound).min(self)
    }

    /// NaN stays NaN.
    #[inline(always)]
    pub fn at_least(self, bound: f64) -> Self {
        self.constant(bound).max(self)
    }

    #[inline(always)]
    pub fn zero_or_infinite(self) -> Mask<H> {
        (self + self).eq(self)
    }

    /// Flips the sign if that of `other` is set.
    #[inline(always)]
    pub fn times_sign_of(self, other: Self) -> Self {
        (self.bits() ^ (other.bits() & SIGN)).real()
    }

    /// The polynomial with these coefficients, from the constant term up.
    #[inline(always)]
    pub fn series(self, coefficients: &[f64]) -> Self {
        let mut index = coefficients.len() - 1;
        let mut sum = self.constant(coefficients[index]);
        while index > 0 {
            index -= 1;
            sum = sum.fma(self, coefficients[index]);
        }
        sum
    }

    /// `self*factor + larger`, and what its rounding lost.
    #[inline(always)]
    pub fn fma_wide(self, factor: impl Operand<H, Self>, larger: Self) -> Wide<H> {
        let high = self.fma(factor, larger);
        Wide { high, low: self.fma(factor, larger - high) }
    }

    /// `self + smaller`, and what its rounding lost.
    #[inline(always)]
    pub fn add_wide(self, smaller: Self) -> Wide<H> {
        let high = self + smaller;
        Wide { high, low: (self - high) + smaller }
    }

    /// `self*factor`, and what its rounding lost.
    #[inline(always)]
    pub fn mul_wide(self, factor: Self) -> Wide<H> {
        let high = self * factor;
        Wide { high, low: self.fma(factor, -high) }
    }

    /// `self`, or `function(a, b)` for rare arguments.
    #[inline(always)]
    pub fn unless(self, rare: Mask<H>, function: fn(f64, f64) -> f64, a: Self, b: Self) -> Self {
        apply!(Real, self, rarely(rare.raw, self.raw, function, a.raw, b.raw))
    }
}

impl<H: Handle> Word<H> {
    methods! { Word:
        real() -> Real = with_bits;
        lt(other) -> Mask = word_lt;
    }

    #[inline(always)]
    pub fn shl(self, count: u32) -> Self {
        apply!(Word, self, shl(self.raw, count))
    }

    #[inline(always)]
    pub fn shr(self, count: u32) -> Self {
        apply!(Word, self, shr(self.raw, count))
    }

    #[inline(always)]
    pub fn taken_from(self, constant: u64) -> Self {
        constant.on(self.machine) - self
    }

    /// The entry that the low four bits choose.
    #[inline(always)]
    pub fn pick(self, table: &'static [f64; 16]) -> Real<H> {
        apply!(Real, self, lookup(table, self.raw))
    }
}

impl<H: Handle> Mask<H> {
    methods! { Real:
        select(yes, no) -> Real = select;
    }
}

/// A number as the sum of two doubles.
#[derive(Clone, Copy)]
pub(super) struct Wide<H: Handle> {
    pub high: Real<H>,
    pub low: Real<H>,
}

impl<H: Handle> Wide<H> {
    #[inline(always)]
    pub fn rounded(self) -> Real<H> {
        self.high + self.low
    }

    /// Adds a small term to the low part.
    #[inline(always)]
    pub fn plus(self, small: Real<H>) -> Self {
        Self { high: self.high, low: self.low + small }
    }

    /// Adds a small product to the low part.
    #[inline(always)]
    pub fn plus_product(self, a: Real<H>, b: impl Operand<H, Real<H>>) -> Self {
        Self { high: self.high, low: a.fma(b, self.low) }
    }

    /// The quotient, rounded almost as if once.
    #[inline(always)]
    pub fn over(self, divisor: Self) -> Real<H> {
        let inverse = self.high.constant(1.0) / divisor.rounded();
        let guess = self.rounded() * inverse;
        let excess = guess.fma(divisor.low, guess.fma(divisor.high, -self.high) - self.low);
        (-excess).fma(inverse, guess)
    }
}
