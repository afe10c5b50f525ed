//! `+ - * / %` on numbers of any type.
//!
//! Each computes the result for integers and the result for other numbers, as far as the facts allow either, and picks.

use pixelift_ir::{Emit, Op, Type, Value};

use crate::code::Code;
use crate::compiler::Compiler;
use crate::facts::{Interval, Kinds, Range};
use crate::value::Val;

/// The least double that is too large for an integer.
pub(crate) const TWO_TO_63: f64 = -(i64::MIN as f64);

impl Code<'_> {
    /// A double with -0 turned into 0, if it may be -0.
    fn without_negative_zero(&mut self, value: Value, is_possible: bool) -> Value {
        if is_possible { self.with(Op::Add, value, 0.0) } else { value }
    }

    pub fn complex_product(&mut self, [a, b]: [Value; 2], [c, d]: [Value; 2]) -> [Value; 2] {
        let [ac, bd, ad, bc] = [(a, c), (b, d), (a, d), (b, c)].map(|(x, y)| self.mul(x, y));
        [self.sub(ac, bd), self.add(ad, bc)]
    }

    /// By Smith's method, which does not square the divisor.
    fn complex_quotient(&mut self, [a, b]: [Value; 2], [c, d]: [Value; 2]) -> [Value; 2] {
        let (size_c, size_d) = (self.abs(c), self.abs(d));
        let swaps = self.lt(size_c, size_d);
        let [large, small, first, second] = [(d, c), (c, d), (b, a), (a, b)].map(|(x, y)| self.select(swaps, x, y));
        let ratio = self.div(small, large);
        let [small_part, first_part, second_part] = [small, first, second].map(|value| self.mul(value, ratio));
        let (divisor, re) = (self.add(large, small_part), self.add(first, second_part));
        let (straight, swapped) = (self.sub(second, first_part), self.sub(first_part, second));
        [re, self.select(swaps, swapped, straight)].map(|part| self.div(part, divisor))
    }

    /// Whether a number is 0.
    pub fn is_zero(&mut self, value: Val) -> Value {
        let re = self.test(value.facts.reals.contains(0.0), Op::Eq, value.re, 0.0);
        let im = self.with(Op::Eq, value.im, 0.0);
        self.and(re, im)
    }

    /// Whether an integer is too large to be divided as a double.
    fn is_large(&mut self, value: Val) -> Value {
        if value.facts.integers.is_small() {
            self.mask(false)
        } else {
            self.exceeds(value.re, Range::SMALL.high as f64)
        }
    }

    /// `a / b` or `a % b` of integers. Doubles do it faster, wherever they are exact.
    fn integer_division(&mut self, op: Op, a: Val, b: Val, range: Range) -> Val {
        let ratio = self.div(a.re, b.re);
        let quotient = self.trunc(ratio);
        let re = if op == Op::Div {
            self.without_negative_zero(quotient, a.facts.integers.low < 0 || b.facts.integers.low < 0)
        } else {
            let multiple = self.mul(quotient, b.re);
            self.sub(a.re, multiple)
        };
        let usual = self.whole_value(re, range);
        let (large_a, large_b) = (self.is_large(a), self.is_large(b));
        let is_large = self.or(large_a, large_b);
        let [int, re] = self.rarely(is_large, [usual.int, usual.re], |code| {
            let int = code.emit(op, &[a.int, b.int], Type::Int);
            [int, code.convert(int, Type::F64)]
        });
        self.integer_pair(int, re, range)
    }

    /// `a + b`, `a - b` or `a * b` as complex numbers.
    fn inexact(&mut self, op: Op, a: Val, b: Val) -> Val {
        let (left, right) = (a.facts.reals, b.facts.reals);
        let mut bounds = match op {
            Op::Add => left.corners(right, |a, b| a + b),
            Op::Sub => left.corners(right, |a, b| a - b),
            _ if a.re == b.re => left.absolute().corners(right.absolute(), |a, b| a * b),
            _ => left.corners(right, |a, b| a * b),
        };
        let mut re = self.emit(op, &[a.re, b.re], Type::F64);
        let im = match (op, a.may_be(Kinds::COMPLEX), b.may_be(Kinds::COMPLEX)) {
            (_, false, false) | (Op::Add | Op::Sub, true, false) => a.im,
            (Op::Add, false, true) => b.im,
            (Op::Add | Op::Sub, _, _) => self.emit(op, &[a.im, b.im], Type::F64),
            (_, true, false) => self.mul(a.im, b.re),
            (_, false, true) => self.mul(a.re, b.im),
            _ => {
                let im;
                ([re, im], bounds) = (self.complex_product([a.re, a.im], [b.re, b.im]), Interval::ALL);
                im
            }
        };
        self.complex_value([re, im], bounds)
    }

    /// Whether `wrapped`, the result of an operation on integers, is right. `inexact` is the result for doubles.
    fn has_not_wrapped(&mut self, op: Op, [a, b]: [Value; 2], wrapped: Value, inexact: Value) -> Value {
        if op == Op::Mul {
            let rounded = self.convert(wrapped, Type::F64);
            let error = self.sub(rounded, inexact);
            let wraps = self.exceeds(error, TWO_TO_63 / 2.0);
            return self.not(wraps);
        }
        let (from_a, from_b) = (self.xor(a, wrapped), self.xor(b, if op == Op::Add { wrapped } else { a }));
        let (signs, zero) = (self.and(from_a, from_b), self.int(0));
        self.le(zero, signs)
    }
}

impl Compiler<'_> {
    pub fn are_integers(&mut self, a: Val, b: Val) -> Value {
        let (first, second) = (self.code.is(a, Kinds::INTEGER), self.code.is(b, Kinds::INTEGER));
        self.code.and(first, second)
    }

    /// `a + b`, `a - b` or `a * b`. Integers that overflow give a real.
    pub fn arithmetic(&mut self, op: Op, a: Val, b: Val) -> Val {
        let (mut inexact, mut is_exact) = (self.code.inexact(op, a, b), self.are_integers(a, b));
        let may_count = |value: Val| value.facts.is_given || value.facts.kinds == Kinds::INTEGER;
        inexact.facts.is_given = (a.facts.is_given || b.facts.is_given) && may_count(a) && may_count(b);
        if self.code.truth(is_exact) == Some(false) {
            return inexact;
        }
        let (code, left, right) = (&mut self.code, a.facts.integers, b.facts.integers);
        let range = match op {
            Op::Add => left.corners(right, |a, b| a + b),
            Op::Sub => left.corners(right, |a, b| a - b),
            _ if a.re == b.re && a.int == b.int => Range::new(0, left.magnitude().pow(2)),
            _ => left.corners(right, |a, b| a * b),
        };
        let int = code.emit(op, &[a.int, b.int], Type::Int);
        let exact = if !left.join(right).join(range).is_small() {
            if !range.within(Range::ALL) {
                let fits = code.has_not_wrapped(op, [a.int, b.int], int, inexact.re);
                is_exact = code.and(is_exact, fits);
            }
            code.integer_value(int, range)
        } else if op == Op::Mul {
            let is_signed = a.re != b.re && (left.contains(0) && right.low < 0 || right.contains(0) && left.low < 0);
            let re = code.without_negative_zero(inexact.re, is_signed);
            code.whole_value(re, range)
        } else {
            code.integer_pair(int, inexact.re, range)
        };
        code.either(is_exact, exact, inexact)
    }

    pub fn divide(&mut self, a: Val, b: Val) -> Val {
        let (are_integers, code) = (self.are_integers(a, b), &mut self.code);
        let (left, right) = (a.facts.reals, b.facts.reals);
        let mut undefined = code.is_zero(b);
        let mut quotient = if b.may_be(Kinds::COMPLEX) {
            let parts = code.complex_quotient([a.re, a.im], [b.re, b.im]);
            code.complex_value(parts, Interval::ALL)
        } else {
            let bounds = match () {
                () if !right.contains(0.0) => left.corners(right, |a, b| a / b),
                () if left.low >= 0.0 && right.low >= 0.0 => Interval { low: 0.0, ..Interval::ALL },
                () => Interval::ALL,
            };
            let parts = [code.div(a.re, b.re), if a.may_be(Kinds::COMPLEX) { code.div(a.im, b.re) } else { a.im }];
            code.complex_value(parts, bounds)
        };
        if code.truth(are_integers) != Some(false) {
            let (left, right) = (a.facts.integers, b.facts.integers);
            let range = match () {
                () if !right.contains(0) => left.corners(right, |a, b| a / b),
                () if left.low >= 0 && right.low >= 0 => Range::new(0, left.high),
                () => Range::new(-left.magnitude(), left.magnitude()),
            };
            if left.contains(i64::MIN) && right.contains(-1) {
                let (is_least, negates) = (code.with(Op::Eq, a.int, -TWO_TO_63), code.with(Op::Eq, b.int, -1.0));
                let overflows = code.and(is_least, negates);
                let overflows = code.and(overflows, are_integers);
                undefined = code.or(undefined, overflows);
            }
            let exact = code.integer_division(Op::Div, a, b, range);
            quotient = code.either(are_integers, exact, quotient);
        }
        self.undefined_if(undefined, quotient)
    }

    pub fn remainder(&mut self, a: Val, b: Val) -> Val {
        let (left, most) = (a.facts.integers, (b.facts.integers.magnitude() - 1).max(0));
        let range = Range::new(left.low.clamp(-most, 0), left.high.clamp(0, most));
        let (remainder, undefined) = (self.code.integer_division(Op::Rem, a, b, range), self.code.is_zero(b));
        self.undefined_if(undefined, remainder)
    }

    /// The least integer is its own opposite.
    pub fn negate(&mut self, value: Val) -> Val {
        let (code, bounds) = (&mut self.code, value.facts.reals);
        let parts = [code.neg(value.re), code.neg(value.im)];
        let inexact = code.complex_value(parts, Interval { low: -bounds.high, high: -bounds.low, ..bounds });
        if !value.may_be(Kinds::INTEGER) {
            return inexact;
        }
        let (Range { low, high }, zero) = (value.facts.integers, code.integer_constant(0));
        let (range, int) = (Range::new(-high, -low), code.sub(zero.int, value.int));
        let exact = if range.within(Range::ALL) {
            let re = code.sub(zero.re, value.re);
            code.integer_pair(int, re, range)
        } else {
            code.integer_value(int, Range::ALL)
        };
        let is_integer = code.is(value, Kinds::INTEGER);
        code.either(is_integer, exact, inexact)
    }

    /// The real part, rounded to an integer by `op`; NaN if no integer is that large.
    pub fn rounded(&mut self, value: Val, op: Op) -> Val {
        let (code, bounds) = (&mut self.code, value.facts.reals);
        if !value.may_be(Kinds::REAL) {
            return value;
        }
        let whole = code.emit(op, &[value.re], Type::F64);
        let whole = code.without_negative_zero(whole, op != Op::Floor && bounds.low < 0.0 || bounds.contains(0.0));
        let range = Range::new(bounds.low.floor() as i128, bounds.high.ceil() as i128).meet(Range::ALL);
        let (integer, nan, size) = (code.whole_value(whole, range), code.real_constant(f64::NAN), code.abs(whole));
        let is_safe = !bounds.may_be_nan && bounds.magnitude() < TWO_TO_63;
        let fits = if is_safe { code.mask(true) } else { code.with(Op::Lt, size, TWO_TO_63) };
        let rounded = code.either(fits, integer, nan);
        let (is_integer, same) = (code.is(value, Kinds::INTEGER), code.only(value, Kinds::INTEGER));
        if value.facts.integers.is_small() { rounded } else { code.either(is_integer, same, rounded) }
    }
}
