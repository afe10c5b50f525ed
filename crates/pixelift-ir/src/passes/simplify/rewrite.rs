//! The algebraic rules. Each keeps every bit of the result, the sign of a zero included.
//!
//! ```text
//! a = div p, 4.0   =>   a = mul p, 0.25
//! b = div a, 3.0        b = div a, 3.0     ; a third has no exact double
//! v = add b, 0.0        v = add b, 0.0     ; this turns -0 into 0
//! ```

use std::ops::Range;

use super::Simplifier;
use crate::facts::{EXACT, Fact};
use crate::{Emit, Op, Optimisation, Type, Value};

/// How deep a choice among constants may nest to be compared arm by arm, which can double the code at each level.
const CHOICE_DEPTH: usize = 3;

/// How many operations lie at most between a whole double and the integers that it is computed from instead: enough
/// for an index such as `2*(x+w*y)+1`, and few enough that the search is short.
const INTEGER_DEPTH: usize = 6;

/// Numbers whose squares neither overflow nor lose bits to underflow.
const SQUARABLE: Range<f64> = 1e-100..1e100;

/// Powers of two in this range have an exact reciprocal, even as singles.
const INVERTIBLE: Range<f64> = 1e-30..1e30;

/// No rounding brings a quotient that is below this up to 1.
const SAFELY_BELOW_ONE: f64 = 0.999_999_999;

impl Simplifier<'_> {
    /// A simpler value that equals the operation's result.
    pub(super) fn rewrite(&mut self, op: Op, args: &[Value], ty: Type) -> Option<Value> {
        if !op.is_arithmetic() {
            return None;
        }
        let (mut a, mut b) = (args[0], args[args.len().min(2) - 1]);
        if op.commutes() && self.known(a).is_some() {
            (a, b) = (b, a);
        }
        match op {
            // These go even with rewriting off: a constant condition is how the rest of the compiler drops code.
            Op::Select if self.known(a).is_some() || b == args[2] => {
                Some(if self.known(a) == Some(0.0) { args[2] } else { b })
            }
            Op::Not | Op::And | Op::Or if ty == Type::Mask => self.logic(op, a, b),
            _ if !self.has(Optimisation::Rewrite) => None,
            Op::Select => self.selection(a, b, args[2]),
            Op::Fma { negate_product, negate_addend } => {
                let bare = [a, b, args[2]]
                    .map(|arg| self.operands(arg, Op::Neg).map_or((arg, false), |[inner]| (inner, true)));
                let op = Op::Fma {
                    negate_product: negate_product ^ bare[0].1 ^ bare[1].1,
                    negate_addend: negate_addend ^ bare[2].1,
                };
                bare.iter().any(|operand| operand.1).then(|| self.emit(op, &bare.map(|operand| operand.0), ty))
            }
            Op::Min | Op::Max => self.extreme(op, a, b),
            Op::Convert => self.conversion(a, ty),
            Op::Bitcast => self.operands(a, Op::Bitcast).map(|[original]| original),
            _ if op.is_comparison() => self.comparison(op, a, b),
            _ if ty == Type::Int => self.integer(op, a, b),
            _ if ty.is_float() => self.float(op, a, b),
            _ => None,
        }
    }

    fn logic(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        if op == Op::Not {
            let (inner, args) = self.definition(a)?;
            let ordered = args.iter().all(|&arg| !self.fact(arg).maybe_nan);
            return match inner {
                Op::Not => Some(args[0]),
                Op::Eq => Some(self.ne(args[0], args[1])),
                Op::Ne => Some(self.eq(args[0], args[1])),
                Op::Lt if ordered => Some(self.le(args[1], args[0])),
                Op::Le if ordered => Some(self.lt(args[1], args[0])),
                _ => None,
            };
        }
        match self.values().truth(b) {
            Some(truth) => Some(if truth == (op == Op::And) { a } else { b }),
            None if self.operands(a, Op::Not) == Some([b]) || self.operands(b, Op::Not) == Some([a]) => {
                Some(self.mask(op == Op::Or))
            }
            None => (a == b).then_some(a),
        }
    }

    fn selection(&mut self, when: Value, a: Value, b: Value) -> Option<Value> {
        if self.ty(a) == Type::Mask {
            let unless = self.not(when);
            // In its own arm, the condition or its opposite is a constant.
            let settled = |arm, holds: bool| {
                [(when, holds), (unless, !holds)].into_iter().find(|known| known.0 == arm).map(|known| known.1)
            };
            let (in_then, in_other) = (settled(a, true), settled(b, false));
            let (a, b) = (in_then.map_or(a, |truth| self.mask(truth)), in_other.map_or(b, |truth| self.mask(truth)));
            let (then, other) = (self.and(when, a), self.and(unless, b));
            return Some(match (self.values().truth(a), self.values().truth(b)) {
                (Some(true), _) => self.or(when, b),
                (_, Some(true)) => self.or(unless, a),
                _ => self.or(then, other),
            });
        }
        if let Some([opposite]) = self.operands(when, Op::Not) {
            return Some(self.select(opposite, b, a));
        }
        let under = |value| self.operands::<3>(value, Op::Select).filter(|inner| inner[0] == when);
        if under(a).is_some() || under(b).is_some() {
            let (a, b) = (under(a).map_or(a, |inner| inner[1]), under(b).map_or(b, |inner| inner[2]));
            return Some(self.select(when, a, b));
        }
        let [less, greater] = self.operands(when, Op::Lt)?;
        if (less, greater) == (a, b) {
            return Some(self.min(a, b));
        }
        // `v < lo ? lo : min(hi, v)` is a clamp if `lo < hi`.
        let clamps =
            self.operands(b, Op::Min).is_some_and(|[hi, v]| v == less && self.decide(Op::Lt, a, hi) == Some(true));
        (greater == a && (less == b || clamps)).then(|| self.max(a, b))
    }

    fn extreme(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        let (low, high) = if op == Op::Min { (a, b) } else { (b, a) };
        if a == b || self.decide(Op::Lt, low, high) == Some(false) {
            return Some(b);
        }
        // Where they are equal `b` is picked, which is the same unless they are zeros of two signs.
        let (p, q) = (self.fact(low), self.fact(high));
        let alike = p.hi != 0.0 || !(p.maybe_minus_zero || q.maybe_minus_zero);
        (self.decide(if alike { Op::Le } else { Op::Lt }, low, high) == Some(true)).then_some(a)
    }

    /// The outcome of a comparison, if the ranges tell.
    fn decide(&self, op: Op, a: Value, b: Value) -> Option<bool> {
        let (p, q) = (self.fact(a), self.fact(b));
        let (always, never) = match op {
            _ if a == b => (matches!(op, Op::Eq | Op::Le), matches!(op, Op::Lt | Op::Below)),
            Op::Lt => (p.hi < q.lo, p.lo >= q.hi),
            Op::Le => (p.hi <= q.lo, p.lo > q.hi),
            Op::Below => (p.lo >= 0.0 && p.hi < q.lo, q.lo >= 0.0 && (p.hi < 0.0 || p.lo >= q.hi)),
            _ => (false, p.hi < q.lo || q.hi < p.lo),
        };
        if never { Some(false) } else { (always && !p.maybe_nan && !q.maybe_nan).then_some(true) }
    }

    fn comparison(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        let decided = if op == Op::Ne { self.decide(Op::Eq, a, b).map(|equal| !equal) } else { self.decide(op, a, b) };
        if let Some(truth) = decided {
            return Some(self.mask(truth));
        }
        let swapped = self.known(a).is_some();
        let (value, constant) = if swapped { (b, a) } else { (a, b) };
        let limit = self.known(constant)?;
        let compare = |this: &mut Self, a, b| this.emit(op, &if swapped { [b, a] } else { [a, b] }, Type::Mask);
        if let Some([when, p, q]) = self
            .operands(value, Op::Select)
            .filter(|&[_, p, q]| self.is_choice(p, CHOICE_DEPTH) && self.is_choice(q, CHOICE_DEPTH))
        {
            let (p, q) = (compare(self, p, constant), compare(self, q, constant));
            return Some(self.select(when, p, q));
        }
        let [square] =
            self.operands(value, Op::Sqrt).filter(|_| matches!(op, Op::Lt | Op::Le) && self.ty(a) == Type::F64)?;
        if self.fact(square).lo < 0.0 || !SQUARABLE.contains(&limit) {
            return None;
        }
        // The root never falls as its operand rises, so some operands around the limit's square have the limit as
        // their root; the one at the proper end of those takes its place.
        let step = if (op == Op::Le) != swapped { f64::next_up } else { f64::next_down };
        let mut edge = limit * limit;
        while step(edge).sqrt() == limit {
            edge = step(edge);
        }
        let edge = (edge.sqrt() == limit).then(|| self.real(edge))?;
        Some(compare(self, square, edge))
    }

    /// Whether a value is a constant, or a choice among constants.
    fn is_choice(&self, value: Value, depth: usize) -> bool {
        let among = |[_, a, b]: [Value; 3]| depth > 0 && self.is_choice(a, depth - 1) && self.is_choice(b, depth - 1);
        self.known(value).is_some() || self.operands(value, Op::Select).is_some_and(among)
    }

    fn conversion(&mut self, a: Value, to: Type) -> Option<Value> {
        let (op, args) = self.definition(a)?;
        match (op, to) {
            (Op::Convert, Type::F32) if self.ty(args[0]) == to => Some(args[0]),
            (Op::Convert, Type::F64) if self.ty(a) == Type::F32 && self.fact(args[0]).single => Some(args[0]),
            (_, Type::Int) if self.comes_from_integers(a, INTEGER_DEPTH) => Some(self.as_integer(a)),
            (Op::Add, Type::Int) if self.known(args[1]) == Some(0.0) => Some(self.convert(args[0], to)),
            (Op::Add, Type::Int) if self.fact(a).is_unsigned() => {
                let whole = self.whole_part(a)?;
                Some(self.convert(whole, to))
            }
            (Op::Trunc, Type::Int) => Some(self.convert(args[0], to)),
            (Op::Floor, Type::Int) if self.fact(args[0]).lo >= 0.0 => Some(self.convert(args[0], to)),
            _ => None,
        }
    }

    /// Whether a double is whole, and is better computed from the integers that it comes from.
    fn comes_from_integers(&self, value: Value, depth: usize) -> bool {
        let is_whole = |value| {
            let fact = self.fact(value);
            fact.grain >= 0 && fact.is_small()
        };
        let Some((op, args)) = self.knowledge.definition(value).filter(|_| depth > 0 && is_whole(value)) else {
            return false;
        };
        let from_integers = |&arg: &Value| self.comes_from_integers(arg, depth - 1);
        match op {
            Op::Convert => self.ty(args[0]) == Type::Int,
            Op::Add | Op::Sub => args.iter().all(|&arg| is_whole(arg)) && args.iter().any(from_integers),
            Op::Mul | Op::Min | Op::Max => {
                args.iter().all(|arg| is_whole(*arg) && (self.known(*arg).is_some() || from_integers(arg)))
            }
            _ => false,
        }
    }

    fn as_integer(&mut self, value: Value) -> Value {
        let (op, args) = self.definition(value).expect("the value comes from integers");
        if op == Op::Convert {
            return args[0];
        }
        let args = [self.convert(args[0], Type::Int), self.convert(args[1], Type::Int)];
        self.emit(op, &args, Type::Int)
    }

    /// The terms of an exact sum of a whole double and a constant.
    fn whole_and_constant(&self, sum: Value) -> Option<(Value, f64)> {
        let [whole, part] = self.operands(sum, Op::Add).filter(|&[whole, _]| self.fact(whole).grain >= 0)?;
        Some((whole, self.known(part).filter(|_| self.fact(sum).is_exact() && self.ty(sum) == Type::F64)?))
    }

    /// Such a sum rounded down, if it is not whole.
    fn whole_part(&mut self, sum: Value) -> Option<Value> {
        let (whole, part) = self.whole_and_constant(sum).filter(|(_, part)| part.fract() != 0.0)?;
        Some(self.with(Op::Add, whole, part.floor()))
    }

    /// The difference of two such sums, or of one and its whole double, if that is the same in both.
    fn constant_difference(&mut self, a: Value, b: Value) -> Option<Value> {
        let (whole, first) = self.whole_and_constant(a)?;
        let (other, second) = if b == whole { (b, 0.0) } else { self.whole_and_constant(b)? };
        (whole == other && first != second && self.fact(whole).is_finite()).then(|| self.real(first - second))
    }

    fn integer(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        let fact = self.fact(a);
        if let Op::Bound(_) = op {
            return (fact.lo >= 0.0 && fact.hi < self.fact(b).lo).then_some(a);
        }
        let constant = self.values().integer(b)?;
        let is_low_bits = constant > 0 && constant.checked_add(1).is_some_and(|next| next.count_ones() == 1);
        match (op, constant) {
            (Op::Add | Op::Or | Op::Xor | Op::Shl | Op::Shr | Op::Sar, 0) | (Op::Mul | Op::Div, 1) | (Op::And, -1) => {
                Some(a)
            }
            (Op::Mul | Op::And, 0) => Some(b),
            (Op::And, _) if is_low_bits && fact.is_within(0.0, (constant as f64).min(EXACT)) => Some(a),
            (Op::Sub, _) => {
                let opposite = self.int(constant.wrapping_neg());
                Some(self.add(a, opposite))
            }
            (Op::Add, _) => {
                let [inner, first] = self.operands(a, Op::Add).filter(|&[_, first]| self.known(first).is_some())?;
                let both = self.add(first, b);
                Some(self.add(inner, both))
            }
            (Op::Div, 2..) if fact.lo >= 0.0 && constant.count_ones() == 1 => {
                Some(self.with(Op::Shr, a, constant.ilog2().into()))
            }
            (Op::Rem, 1..) if fact.lo >= 0.0 && constant.count_ones() == 1 => {
                let low_bits = self.int(constant - 1);
                Some(self.and(a, low_bits))
            }
            _ => None,
        }
    }

    fn float(&mut self, op: Op, a: Value, b: Value) -> Option<Value> {
        let (fact, constant) = (self.fact(a), self.known(b));
        match op {
            Op::Neg => self.operands(a, Op::Neg).map(|[original]| original),
            Op::Abs if fact.is_unsigned() => Some(a),
            Op::Floor | Op::Ceil | Op::Trunc | Op::Round if fact.grain >= 0 => Some(a),
            Op::Floor | Op::Trunc if op == Op::Floor || fact.is_unsigned() => self.whole_part(a),
            Op::Add | Op::Sub if constant == Some(0.0) => {
                let adds_minus_zero = constant?.is_sign_negative() == (op == Op::Add);
                (adds_minus_zero || !fact.maybe_minus_zero).then_some(a)
            }
            Op::Add | Op::Sub => match (self.operands(a, Op::Neg), self.operands(b, Op::Neg)) {
                (_, Some([b])) => Some(if op == Op::Add { self.sub(a, b) } else { self.add(a, b) }),
                (Some([a]), _) if op == Op::Add => Some(self.sub(b, a)),
                _ if op == Op::Sub => self.constant_difference(a, b),
                _ => None,
            },
            Op::Mul | Op::Div if constant == Some(1.0) => Some(a),
            Op::Mul if constant == Some(-1.0) => Some(self.neg(a)),
            Op::Div => {
                let divisor =
                    constant.filter(|divisor| has_no_fraction_bits(*divisor) && INVERTIBLE.contains(&divisor.abs()))?;
                Some(self.with(Op::Mul, a, 1.0 / divisor))
            }
            Op::Modulo => is_own_remainder(fact, self.fact(b)).then_some(a),
            _ => None,
        }
    }
}

/// Whether a normal number is a power of two, or the opposite of one.
fn has_no_fraction_bits(number: f64) -> bool {
    number.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1
}

/// Whether `a` lies so far inside `0..b` that their quotient cannot round up to 1.
fn is_own_remainder(a: Fact, b: Fact) -> bool {
    a.is_finite() && b.is_finite() && a.is_unsigned() && a.hi < b.lo * SAFELY_BELOW_ONE
}
