//! What is known of a value when compiling: the types that it may have, and bounds on its size.
//!
//! Facts hold while the undefined flag is down. After that values are arbitrary, which the builder makes harmless.

use std::ops::BitOr;

/// A set of types. The empty set belongs to code whose value is never used: it fails, or is undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kinds(u8);

impl Kinds {
    pub const NONE: Self = Self(0);
    pub const UNSET: Self = Self(1);
    pub const INTEGER: Self = Self(2);
    pub const REAL: Self = Self(4);
    /// A real, or a number with an imaginary part.
    pub const COMPLEX: Self = Self(4 | 8);
    pub const NUMBER: Self = Self(2 | 4 | 8);
    pub const TEXT: Self = Self(16);
    pub const ARRAY: Self = Self(32);

    /// Whether all of `other` is in the set.
    pub fn has(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn only(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Bounds on an integer. They are wide enough to show that a result may overflow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Range {
    pub low: i128,
    pub high: i128,
}

impl Range {
    pub const ALL: Self = Self::new(i64::MIN as i128, i64::MAX as i128);
    /// The integers that doubles hold and convert cheaply.
    pub const SMALL: Self = Self::new(-(1 << 51) + 1, (1 << 51) - 1);
    const NONE: Self = Self::new(Self::ALL.high, Self::ALL.low);

    pub const fn new(low: i128, high: i128) -> Self {
        Self { low, high }
    }

    pub fn point(value: i64) -> Self {
        Self::new(value.into(), value.into())
    }

    /// The bounds of an operation that is monotonic in each operand.
    pub fn corners(self, other: Self, operation: fn(i128, i128) -> i128) -> Self {
        let corners =
            [self.low, self.high].into_iter().flat_map(|a| [operation(a, other.low), operation(a, other.high)]);
        corners.fold(Self::new(i128::MAX, i128::MIN), |range, corner| range.join(Self::new(corner, corner)))
    }

    pub fn join(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// The common part, or if there is none the nearest point of `other`.
    pub fn meet(self, other: Self) -> Self {
        Self::new(self.low.clamp(other.low, other.high), self.high.clamp(other.low, other.high))
    }

    pub fn within(self, other: Self) -> bool {
        other.low <= self.low && self.high <= other.high
    }

    pub fn is_small(self) -> bool {
        self.within(Self::SMALL)
    }

    pub fn contains(self, value: i64) -> bool {
        Self::point(value).within(self)
    }

    pub fn magnitude(self) -> i128 {
        self.low.abs().max(self.high.abs())
    }

    fn widen(self, next: Self) -> Self {
        let floor = if next.low >= 0 { 0 } else { Self::ALL.low };
        Self::new(
            if next.low < self.low { floor } else { self.low },
            if next.high > self.high { Self::ALL.high } else { self.high },
        )
    }
}

/// Bounds on a double. Rounding is monotonic, so an operation on the bounds gives the bounds of the operation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
    pub may_be_nan: bool,
}

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY, may_be_nan: true };
    const NONE: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high, may_be_nan: false }
    }

    pub fn point(value: f64) -> Self {
        if value.is_nan() { Self { may_be_nan: true, ..Self::new(0.0, 0.0) } } else { Self::new(value, value) }
    }

    /// The bounds of an operation that is monotonic in each operand, and gives NaN only for what is not finite.
    pub fn corners(self, other: Self, operation: fn(f64, f64) -> f64) -> Self {
        let corners =
            [self.low, self.high].into_iter().flat_map(|a| [operation(a, other.low), operation(a, other.high)]);
        let bounds = corners.fold(Self::NONE, |bounds, corner| bounds.join(Self::point(corner)));
        Self { may_be_nan: !self.is_finite() || !other.is_finite(), ..bounds }
    }

    /// Bounds on a function that never falls, with room for its rounding errors.
    pub fn rising(self, function: impl Fn(f64) -> f64) -> Self {
        let (low, high) = (function(self.low), function(self.high));
        if low.is_nan() || high.is_nan() {
            return Self::ALL;
        }
        Self { low: low * (1.0 - 1e-14_f64.copysign(low)), high: high * (1.0 + 1e-14_f64.copysign(high)), ..self }
    }

    /// These bounds for a function of this value that is NaN only where that is not finite.
    pub fn onto(self, low: f64, high: f64) -> Self {
        Self { low, high, may_be_nan: !self.is_finite() }
    }

    pub fn join(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            may_be_nan: self.may_be_nan || other.may_be_nan,
        }
    }

    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub fn absolute(self) -> Self {
        Self { low: self.low.max(-self.high).max(0.0), high: self.magnitude(), ..self }
    }

    pub fn is_finite(self) -> bool {
        !self.may_be_nan && self.magnitude().is_finite()
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    fn widen(self, next: Self) -> Self {
        let floor = if next.low >= 0.0 { 0.0 } else { f64::NEG_INFINITY };
        let low = if next.low < self.low { floor } else { self.low };
        Self { low, high: if next.high > self.high { f64::INFINITY } else { self.high }, ..next }
    }
}

impl From<Range> for Interval {
    fn from(range: Range) -> Self {
        Self::new(range.low as f64, range.high as f64)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Facts {
    pub kinds: Kinds,
    /// Bounds on the value if it is an integer, and on the size of an array.
    pub integers: Range,
    /// Bounds on the real part of any number.
    pub reals: Interval,
    /// For an array, which storage it has; `None` if that depends on the run.
    pub storage: Option<usize>,
    /// Whether it is a real of the caller's, or a sum or product of those and integers. If it is whole, it may then
    /// stand for an integer.
    pub is_given: bool,
}

impl Facts {
    pub const NEVER: Self =
        Self { kinds: Kinds::NONE, integers: Range::NONE, reals: Interval::NONE, storage: None, is_given: false };

    /// Any value of these types.
    pub fn of(kinds: Kinds) -> Self {
        Self { kinds, integers: Range::ALL, reals: Interval::ALL, ..Self::NEVER }.only(kinds)
    }

    pub fn integer(range: Range) -> Self {
        Self { kinds: Kinds::INTEGER, integers: range, reals: range.into(), ..Self::NEVER }
    }

    pub fn real(reals: Interval) -> Self {
        Self { kinds: Kinds::REAL, reals, ..Self::NEVER }
    }

    /// The facts where the value has one of these types.
    pub fn only(self, kinds: Kinds) -> Self {
        let kinds = self.kinds.only(kinds);
        let integers = if kinds.has(Kinds::INTEGER) || kinds.has(Kinds::ARRAY) { self.integers } else { Range::NONE };
        let reals = match kinds.only(Kinds::NUMBER) {
            Kinds::NONE => Interval::NONE,
            Kinds::INTEGER => integers.into(),
            _ => self.reals,
        };
        Self { kinds, integers, reals, ..self }
    }

    /// The facts, given that the value is in this range if it is an integer.
    pub fn bounded(self, range: Range) -> Self {
        Self { integers: self.integers.meet(range.meet(Range::ALL)), ..self }.only(self.kinds)
    }

    /// What holds for a value that is one or the other.
    pub fn join(self, other: Self) -> Self {
        let storage = match (self.kinds.has(Kinds::ARRAY), other.kinds.has(Kinds::ARRAY)) {
            (true, true) => self.storage.filter(|_| self.storage == other.storage),
            (true, false) => self.storage,
            _ => other.storage,
        };
        let (integers, reals) = (self.integers.join(other.integers), self.reals.join(other.reals));
        Self { kinds: self.kinds | other.kinds, integers, reals, storage, is_given: self.is_given || other.is_given }
    }

    /// As `join`, but a bound that moves is given up, so that the facts of a loop settle.
    pub fn widen(self, other: Self) -> Self {
        let next = self.join(other);
        let integers = if self.integers == Range::NONE { next.integers } else { self.integers.widen(next.integers) };
        let reals = if self.reals == Interval::NONE { next.reals } else { self.reals.widen(next.reals) };
        Self { integers, reals, ..next }
    }
}
