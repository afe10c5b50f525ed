//! What is known of a value without running the code: its range, its granularity, and its distance from a coordinate.
//!
//! A fact must hold in every lane, active or not, since checks on addresses are dropped on its word.

#[cfg(test)]
mod tests;

use pixelift_runtime::SampleType;
use pixelift_runtime::maths::Elementary;

use crate::{Op, Type};

/// Doubles hold every integer below this.
pub const EXACT: f64 = (1u64 << 53) as f64;

/// The exponent of the least double.
const FINEST: i32 = -1074;

/// The exponent of the least single-precision float.
pub(crate) const FINEST_SINGLE: i32 = -149;

/// A value that lies within `lo..=hi` of one of the current coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Offset {
    /// The coordinate.
    pub axis: u8,
    /// The least distance.
    pub lo: f64,
    /// The greatest distance.
    pub hi: f64,
}

/// What is known of a number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fact {
    /// Unless it is NaN, it is at least this.
    pub lo: f64,
    /// Unless it is NaN, it is at most this.
    pub hi: f64,
    /// Whether it can be NaN.
    pub maybe_nan: bool,
    /// Whether it can be `-0`.
    pub maybe_minus_zero: bool,
    /// Whether an `f32` can hold it.
    pub single: bool,
    /// If it is finite, it is a multiple of two to this power.
    pub grain: i32,
    /// Its distance from a coordinate, if that is bounded.
    pub offset: Option<Offset>,
}

impl Fact {
    /// What holds for every value of a type.
    pub fn any(ty: Type) -> Self {
        let double = Self {
            lo: f64::NEG_INFINITY,
            hi: f64::INFINITY,
            maybe_nan: true,
            maybe_minus_zero: true,
            single: false,
            grain: FINEST,
            offset: None,
        };
        match ty {
            Type::F64 => double,
            Type::F32 => Self { single: true, grain: FINEST_SINGLE, ..double },
            _ => Self::whole(i64::MIN as f64, i64::MAX as f64),
        }
    }

    /// An integer in a range.
    pub fn whole(lo: f64, hi: f64) -> Self {
        let single = lo.abs().max(hi.abs()) <= f64::from(1 << 24);
        Self { lo, hi, maybe_nan: false, maybe_minus_zero: false, single, grain: 0, offset: None }
    }

    /// A sample of this type.
    pub fn sample(kind: SampleType) -> Self {
        match kind.range() {
            Some((lo, hi)) => Self::whole(lo, hi),
            None => Self::any(if kind == SampleType::F32 { Type::F32 } else { Type::F64 }),
        }
    }

    /// A constant.
    pub fn constant(ty: Type, value: f64) -> Self {
        if value.is_nan() {
            return Self::any(Type::F32);
        }
        let (exponent, mantissa) = ((value.to_bits() >> 52 & 0x7ff) as i32, value.to_bits() | 1 << 52);
        let grain = match exponent {
            _ if value == 0.0 || value.is_infinite() => 1023,
            0 => FINEST,
            _ => exponent - 1075 + mantissa.trailing_zeros() as i32,
        };
        let maybe_minus_zero = value == 0.0 && value.is_sign_negative();
        let single = f64::from(value as f32) == value;
        Self { lo: value, hi: value, maybe_nan: false, maybe_minus_zero, single, grain, offset: None }.fit(ty)
    }

    /// The greatest size that it can have.
    pub fn magnitude(&self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    /// Whether it is neither infinite nor NaN.
    pub fn is_finite(&self) -> bool {
        !self.maybe_nan && self.magnitude().is_finite()
    }

    /// Whether it is a number in `lo..=hi`.
    pub fn is_within(&self, lo: f64, hi: f64) -> bool {
        !self.maybe_nan && self.lo >= lo && self.hi <= hi
    }

    /// Whether it lies within ±2^51, as [`Op::ConvertSmall`] needs.
    pub fn is_small(&self) -> bool {
        self.is_within(-EXACT / 4.0, EXACT / 4.0)
    }

    /// Whether it has so few digits that the operation which made it cannot have rounded.
    pub fn is_exact(&self) -> bool {
        self.has_digits(53)
    }

    fn has_digits(&self, digits: i32) -> bool {
        (-900..=900).contains(&self.grain) && self.magnitude() < power_of_two(self.grain + digits)
    }

    /// The one value that it can have.
    pub fn only_value(&self) -> Option<f64> {
        (self.lo == self.hi && !self.maybe_nan && (self.lo != 0.0 || !self.maybe_minus_zero)).then_some(self.lo + 0.0)
    }

    /// What holds for a value that is one of the two.
    pub fn or(self, other: Self) -> Self {
        let offset = self.offset.zip(other.offset).filter(|(a, b)| a.axis == b.axis);
        Self {
            lo: self.lo.min(other.lo),
            hi: self.hi.max(other.hi),
            maybe_nan: self.maybe_nan || other.maybe_nan,
            maybe_minus_zero: self.maybe_minus_zero || other.maybe_minus_zero,
            single: self.single && other.single,
            grain: self.grain.min(other.grain),
            offset: offset.map(|(a, b)| Offset { axis: a.axis, lo: a.lo.min(b.lo), hi: a.hi.max(b.hi) }),
        }
    }

    /// The same, of a value that is also known to be NaN or in `lo..=hi`.
    pub fn within(self, lo: f64, hi: f64) -> Self {
        Self { lo: self.lo.max(lo), hi: self.hi.min(hi), ..self }
    }

    /// What holds for the result of a branch or a loop, which is 0 in lanes that never ran it.
    pub fn or_idle(self) -> Self {
        self.or(Self::constant(Type::F64, 0.0))
    }

    /// Accounts for storing an exact result in a type: integers wrap, and singles round.
    fn fit(mut self, ty: Type) -> Self {
        match ty {
            Type::F64 => self.single |= self.has_digits(24) && (FINEST_SINGLE..=100).contains(&self.grain),
            Type::F32 => {
                let unchanged = self.single || (self.has_digits(24) && (FINEST_SINGLE..=100).contains(&self.grain));
                self.maybe_minus_zero |= self.grain < FINEST_SINGLE;
                (self.lo, self.hi) = (f64::from(self.lo as f32), f64::from(self.hi as f32));
                self = Self { single: true, grain: self.grain.max(FINEST_SINGLE), ..self };
                self.offset = self.offset.filter(|_| unchanged);
            }
            _ if self.maybe_nan || self.magnitude() >= EXACT => return Self::any(Type::Int),
            _ => return Self { offset: self.offset, ..Self::whole(self.lo, self.hi) },
        }
        self
    }

    fn negated(self) -> Self {
        let maybe_minus_zero = self.lo <= 0.0 && self.hi >= 0.0;
        Self { lo: -self.hi, hi: -self.lo, maybe_minus_zero, offset: None, ..self }
    }

    /// Whether its sign bit is clear, unless it is NaN.
    pub fn is_unsigned(&self) -> bool {
        self.lo > 0.0 || (self.lo == 0.0 && !self.maybe_minus_zero)
    }

    /// A double that lies between the least and the greatest of these, if none is NaN.
    fn between(ends: &[f64], maybe_nan: bool, grain: i32) -> Self {
        let any = Self { grain: grain.clamp(FINEST, 1023), ..Self::any(Type::F64) };
        if ends.iter().any(|end| end.is_nan()) {
            return any;
        }
        let (lo, hi) = ends.iter().fold((any.hi, any.lo), |(lo, hi), &end| (end.min(lo), end.max(hi)));
        Self { lo, hi, maybe_nan, maybe_minus_zero: lo <= 0.0 && hi >= 0.0, ..any }
    }

    /// What is known of the result of an arithmetic operation. `square` says that its first two operands are one value.
    pub fn of(op: Op, ty: Type, args: &[Self], square: bool) -> Self {
        let (a, b) = (args[0], args[args.len().min(2) - 1]);
        let fact = match op {
            Op::Select => return b.or(args[2]),
            Op::Min => Self { hi: if a.maybe_nan { b.hi } else { a.hi.min(b.hi) }, ..picked(a, b) },
            Op::Max => Self { lo: if a.maybe_nan { b.lo } else { a.lo.max(b.lo) }, ..picked(a, b) },
            Op::Add => sum(a, b),
            Op::Sub => sum(a, b.negated()),
            Op::Mul | Op::Mul32 => product(a, b, square),
            Op::Fma { negate_product, negate_addend } => {
                let signed = |fact: Self, negates| if negates { fact.negated() } else { fact };
                fused(signed(product(a, b, square), negate_product), signed(args[2], negate_addend))
            }
            Op::Convert | Op::ConvertSmall if ty == Type::Int => rounded(a, f64::trunc),
            Op::Convert | Op::ConvertSmall => a,
            _ if ty == Type::Int => of_integers(op, a, b),
            _ => of_floats(op, a, b),
        };
        if matches!(op, Op::Min | Op::Max) && ty == Type::Int && fact.magnitude() >= EXACT {
            // One end is worth knowing though the other is not, and picking an operand cannot wrap.
            return Self { offset: None, ..fact };
        }
        fact.fit(ty)
    }
}

/// Two to a power that a normal double can hold.
pub fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// The result of `Min` or `Max`, which is NaN only if `b` is.
fn picked(a: Fact, b: Fact) -> Fact {
    Fact { maybe_nan: b.maybe_nan, ..a.or(b) }
}

fn sum(a: Fact, b: Fact) -> Fact {
    let opposite = |a: Fact, b: Fact| a.hi == f64::INFINITY && b.lo == f64::NEG_INFINITY;
    let maybe_nan = a.maybe_nan || b.maybe_nan || opposite(a, b) || opposite(b, a);
    let fact = Fact::between(&[a.lo + b.lo, a.hi + b.hi], maybe_nan, a.grain.min(b.grain));
    // A sum that may have rounded is still within the whole numbers around it.
    let widen = |lo: f64, hi: f64| if fact.is_exact() { (lo, hi) } else { (lo.floor(), hi.ceil()) };
    let moved = |from: Fact, by: Fact| {
        let offset = from.offset.filter(|_| fact.is_small())?;
        let (lo, hi) = widen(offset.lo + by.lo, offset.hi + by.hi);
        Some(Offset { lo, hi, ..offset })
    };
    let narrowest =
        [moved(a, b), moved(b, a)].into_iter().flatten().min_by(|p, q| (p.hi - p.lo).total_cmp(&(q.hi - q.lo)));
    Fact { maybe_minus_zero: a.maybe_minus_zero && b.maybe_minus_zero, offset: narrowest, ..fact }
}

/// The sum of a product that was not rounded, and an addend.
fn fused(product: Fact, addend: Fact) -> Fact {
    // An end of 0 is exact, unless it may stand for less than a double holds.
    let around = |fact: Fact| {
        let is_kept = |end: f64| fact.is_exact() || (end == 0.0 && fact.grain > FINEST);
        let lo = if is_kept(fact.lo) { fact.lo } else { fact.lo.next_down() };
        let hi = if is_kept(fact.hi) { fact.hi } else { fact.hi.next_up() };
        let maybe_minus_zero = fact.maybe_minus_zero || (fact.grain <= FINEST && lo <= 0.0 && hi >= 0.0);
        Fact { lo, hi, maybe_minus_zero, offset: None, ..fact }
    };
    around(sum(around(product), addend))
}

fn product(a: Fact, b: Fact, square: bool) -> Fact {
    if square {
        let least = if a.lo <= 0.0 && a.hi >= 0.0 { 0.0 } else { a.lo.abs().min(a.hi.abs()) };
        let ends = [least * least, a.magnitude() * a.magnitude()];
        return Fact { maybe_minus_zero: false, ..Fact::between(&ends, a.maybe_nan, 2 * a.grain) };
    }
    let zero_by_infinity = |a: Fact, b: Fact| a.lo <= 0.0 && a.hi >= 0.0 && b.magnitude().is_infinite();
    let maybe_nan = a.maybe_nan || b.maybe_nan || zero_by_infinity(a, b) || zero_by_infinity(b, a);
    let ends = [a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi];
    signed(Fact::between(&ends, maybe_nan, a.grain + b.grain), a, b)
}

/// A product or quotient has no sign if its operands have none.
fn signed(fact: Fact, a: Fact, b: Fact) -> Fact {
    if a.is_unsigned() && b.is_unsigned() {
        Fact { lo: fact.lo.max(0.0), maybe_minus_zero: false, ..fact }
    } else {
        fact
    }
}

fn rounded(a: Fact, round: fn(f64) -> f64) -> Fact {
    let offset = a.offset.map(|offset| Offset { lo: offset.lo.floor(), hi: offset.hi.ceil(), ..offset });
    Fact { lo: round(a.lo), hi: round(a.hi), maybe_minus_zero: !a.is_unsigned(), grain: a.grain.max(0), offset, ..a }
}

fn of_floats(op: Op, a: Fact, b: Fact) -> Fact {
    let any = Fact::any(Type::F64);
    match op {
        Op::Neg => a.negated(),
        Op::Abs => {
            let lo = a.lo.max(-a.hi).max(0.0);
            Fact { lo, hi: a.magnitude(), maybe_minus_zero: false, offset: None, ..a }
        }
        Op::Sqrt => {
            let ends = [a.lo.max(0.0).sqrt(), a.hi.max(0.0).sqrt()];
            Fact {
                maybe_minus_zero: a.maybe_minus_zero,
                ..Fact::between(&ends, a.maybe_nan || a.lo < 0.0, a.grain / 2 - 54)
            }
        }
        Op::Floor => rounded(a, f64::floor),
        Op::Ceil => rounded(a, f64::ceil),
        Op::Trunc => rounded(a, f64::trunc),
        Op::Round => rounded(a, f64::round),
        Op::Div if b.is_finite() && (b.lo > 0.0 || b.hi < 0.0) => {
            let ends = [a.lo / b.lo, a.lo / b.hi, a.hi / b.lo, a.hi / b.hi];
            let exponent = (b.magnitude().to_bits() >> 52) as i32 - 1023;
            signed(Fact::between(&ends, a.maybe_nan, a.grain - exponent - 54), a, b)
        }
        Op::Div => signed(any, a, b),
        Op::Modulo if a.is_small() && b.is_small() && a.grain >= 0 && b.grain >= 0 && b.lo > 0.0 => {
            Fact::whole(0.0, b.hi - 1.0)
        }
        // Rounding may leave the remainder a little outside `0..b`.
        Op::Modulo if a.is_small() && b.is_small() && b.lo >= 0.25 => Fact::between(&[-1.0, b.hi + 1.0], false, FINEST),
        Op::Math(function) => {
            let (lo, hi, defined) = match function {
                Elementary::Sin | Elementary::Cos => (-1.0, 1.0, a.is_finite()),
                Elementary::Tanh => (-1.0, 1.0, !a.maybe_nan),
                Elementary::Atan | Elementary::Atan2 => (-4.0, 4.0, !a.maybe_nan && !b.maybe_nan),
                Elementary::Exp | Elementary::Cosh => (0.0, f64::INFINITY, !a.maybe_nan),
                _ => return any,
            };
            Fact::between(&[lo, hi], !defined, FINEST)
        }
        _ => any,
    }
}

fn of_integers(op: Op, a: Fact, b: Fact) -> Fact {
    let shift = b.only_value().filter(|count| (0.0..64.0).contains(count)).map(|count| power_of_two(count as i32));
    let natural = |fact: Fact| fact.is_within(0.0, EXACT - 1.0);
    match (op, shift) {
        (Op::Bound(_), _) => Fact::whole(0.0, b.hi.max(1.0) - 1.0),
        (Op::And, _) if natural(a) || natural(b) => {
            Fact::whole(0.0, [a, b].into_iter().filter(|&fact| natural(fact)).fold(EXACT, |hi, fact| hi.min(fact.hi)))
        }
        (Op::Or | Op::Xor, _) if natural(a) && natural(b) => {
            Fact::whole(0.0, ((a.hi.max(b.hi) as u64 + 1).next_power_of_two() - 1) as f64)
        }
        (Op::Scale, _) if a.magnitude() * b.magnitude() < EXACT / 2.0 => {
            let (exact, scaled) = (product(a, b, false), |end: f64| (end / 32768.0 + 0.5).floor());
            Fact::whole(scaled(exact.lo), scaled(exact.hi))
        }
        (Op::Average, _) if a.is_small() && b.is_small() => {
            Fact::whole(((a.lo + b.lo) / 2.0).ceil(), ((a.hi + b.hi) / 2.0).ceil())
        }
        (Op::Shl, Some(scale)) => Fact::whole(a.lo * scale, a.hi * scale),
        (Op::Shr, Some(scale)) if a.lo < 0.0 => Fact::whole(0.0, power_of_two(64) / scale - 1.0),
        (Op::Shr | Op::Sar, Some(scale)) => Fact::whole((a.lo / scale).floor(), (a.hi / scale).floor()),
        (Op::Div | Op::Rem, _) if natural(a) && b.lo >= 0.0 => {
            Fact::whole(0.0, if op == Op::Rem && b.lo > 0.0 { a.hi.min(b.hi - 1.0) } else { a.hi })
        }
        (Op::Div | Op::Rem, _) => Fact::whole(-a.magnitude(), a.magnitude()),
        _ => Fact::any(Type::Int),
    }
}
