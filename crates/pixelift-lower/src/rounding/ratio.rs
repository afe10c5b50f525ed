//! Recognises a value that is, but for the rounding of its operations, a whole number over a constant.
//!
//! ```text
//! 0.299*r + 0.587*g + 0.114*b   →   (299*r + 587*g + 114*b) / 1000, within 1e-13
//! ```

use pixelift_ir::passes::simplify::Simplifier;
use pixelift_ir::{Emit, Op, Type, Value};
use rustc_hash::FxHashMap;

use super::MOST_OPERATIONS;

/// The bound on a denominator, a weight and a numerator: singles hold all whole numbers up to it.
const MOST: i64 = 1 << 24;

/// `(Σ weight * term + constant) / denominator`, where each term is a whole number.
#[derive(Clone, Debug)]
pub(super) struct Ratio {
    pub(super) terms: Vec<(Value, i64)>,
    pub(super) constant: i64,
    pub(super) denominator: i64,
    /// The most by which the formula's value differs from it.
    pub(super) error: f64,
}

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

impl Ratio {
    fn of_term(term: Value, denominator: i64, error: f64) -> Self {
        Self { terms: vec![(term, 1)], constant: 0, denominator, error }
    }

    /// The first of a number's continued fractions that is within a few roundings of it.
    fn of_constant(number: f64) -> Option<Self> {
        let (mut rest, mut fraction, mut before) = (number, (1.0, 0.0), (0.0, 1.0));
        while fraction.1 <= MOST as f64 {
            let whole = rest.floor();
            (fraction, before) = ((whole * fraction.0 + before.0, whole * fraction.1 + before.1), fraction);
            let error = (number.mul_add(fraction.1, -fraction.0) / fraction.1).abs() * 1.01;
            if error <= 4.0 * f64::EPSILON * number.abs().max(1.0) {
                return Self { terms: Vec::new(), constant: fraction.0 as i64, denominator: fraction.1 as i64, error }
                    .reduced();
            }
            rest = 1.0 / (rest - whole);
        }
        None
    }

    /// The least distance from a half that a value can have, unless it is one.
    pub(super) fn gap(&self) -> f64 {
        (if self.denominator % 2 == 0 { 1.0 } else { 0.5 }) / self.denominator as f64
    }

    /// The greatest factor that all weights have.
    fn common_factor(&self) -> i64 {
        self.terms.iter().fold(0, |factor, &(_, weight)| gcd(factor, weight))
    }

    /// The same in its lowest terms, if those are not too large.
    fn reduced(mut self) -> Option<Self> {
        self.terms.retain(|&(_, weight)| weight != 0);
        let factor = gcd(gcd(self.common_factor(), self.constant), self.denominator);
        self.terms.iter_mut().for_each(|(_, weight)| *weight /= factor);
        (self.constant, self.denominator) = (self.constant / factor, self.denominator / factor);
        let numbers = self.terms.iter().map(|&(_, weight)| weight).chain([self.constant, self.denominator]);
        numbers.into_iter().all(|number| number.unsigned_abs() <= MOST as u64).then_some(self)
    }

    /// Multiplies the numerator and the denominator.
    fn times(mut self, above: i64, below: i64) -> Self {
        self.terms.iter_mut().for_each(|(_, weight)| *weight *= above);
        Self { constant: self.constant * above, denominator: self.denominator * below, ..self }
    }

    /// Two ratios over one denominator.
    fn alike(self, other: Self) -> [Self; 2] {
        let factor = gcd(self.denominator, other.denominator);
        let (first, second) = (other.denominator / factor, self.denominator / factor);
        [self.times(first, first), other.times(second, second)]
    }

    fn plus(self, other: Self, sign: i64) -> Option<Self> {
        let [mut sum, other] = self.alike(other.times(sign, 1));
        for (term, weight) in other.terms {
            match sum.terms.iter_mut().find(|(known, _)| *known == term) {
                Some((_, total)) => *total += weight,
                None => sum.terms.push((term, weight)),
            }
        }
        Self { constant: sum.constant + other.constant, error: sum.error + other.error, ..sum }.reduced()
    }

    /// Emits the numerator as a double. Terms of one weight are added first.
    pub(super) fn numerator(&self, code: &mut Simplifier<'_>) -> Option<Value> {
        let sizes = self.terms.iter().map(|&(term, weight)| code.fact(term).magnitude() * weight.abs() as f64);
        if sizes.sum::<f64>() + self.constant.abs() as f64 > MOST as f64 {
            return None;
        }
        let mut terms = self.terms.clone();
        terms.sort_by_key(|&(_, weight)| std::cmp::Reverse(weight));
        let mut sum = None;
        for group in terms.chunk_by(|a, b| a.1 == b.1) {
            let doubles: Vec<Value> = group.iter().map(|&(term, _)| code.convert(term, Type::F64)).collect();
            let (total, weight) = (doubles.into_iter().reduce(|a, b| code.add(a, b))?, group[0].1 as f64);
            let product = code.with(Op::Mul, total, if sum.is_some() { weight.abs() } else { weight });
            let op = if weight < 0.0 { Op::Sub } else { Op::Add };
            sum = Some(sum.map_or(product, |sum| code.emit(op, &[sum, product], Type::F64)));
        }
        let constant = code.real(self.constant as f64);
        Some(sum.map_or(constant, |sum| if self.constant == 0 { sum } else { code.add(sum, constant) }))
    }
}

/// The ratios of the values that have been looked at.
#[derive(Default)]
pub(super) struct Ratios(FxHashMap<Value, Option<Ratio>>);

impl Ratios {
    pub(super) fn of(&mut self, code: &mut Simplifier<'_>, value: Value) -> Option<Ratio> {
        if !self.0.contains_key(&value) && self.0.len() < MOST_OPERATIONS {
            self.0.insert(value, None);
            let ratio = self.find(code, value);
            self.0.insert(value, ratio);
        }
        self.0.get(&value)?.clone()
    }

    fn find(&mut self, code: &mut Simplifier<'_>, value: Value) -> Option<Ratio> {
        let fact = Some(code.fact(value)).filter(|fact| fact.is_within(-MOST as f64, MOST as f64))?;
        if let Some(number) = code.known(value) {
            return Ratio::of_constant(number);
        }
        if fact.grain >= 0 {
            return Some(Ratio::of_term(value, 1, 0.0));
        }
        let (op, args) = code.definition(value)?;
        let mut ratio = self.operation(code, op, &args)?;
        let digits = if code.ty(value) == Type::F32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS };
        let (size, unit) = (fact.magnitude() * 1.01, 0.5f64.powi(digits as i32));
        let is_exact =
            ratio.error == 0.0 && ratio.denominator.count_ones() == 1 && size * (ratio.denominator as f64) * unit < 1.0;
        ratio.error += if is_exact { 0.0 } else { size * unit };
        Some(ratio)
    }

    /// The ratio for an operation's result before that is rounded.
    fn operation(&mut self, code: &mut Simplifier<'_>, op: Op, args: &[Value]) -> Option<Ratio> {
        match (op, args) {
            (Op::Convert, &[a]) => self.of(code, a),
            (Op::Neg, &[a]) => Some(self.of(code, a)?.times(-1, 1)),
            (Op::Add, &[a, b]) => self.of(code, a)?.plus(self.of(code, b)?, 1),
            (Op::Sub, &[a, b]) => self.of(code, a)?.plus(self.of(code, b)?, -1),
            (Op::Mul, &[a, b]) => {
                let factors = [(a, self.of(code, a)?), (b, self.of(code, b)?)];
                product(code, factors)
            }
            (Op::FMA, &[a, b, c]) => {
                // An interpolation's difference is taken apart, so that its end counts once.
                let exact = code.operands::<2>(b, Op::Sub).filter(|_| code.fact(b).grain >= 0);
                let second =
                    exact.and_then(|ends| self.operation(code, Op::Sub, &ends)).or_else(|| self.of(code, b))?;
                let factors = [(a, self.of(code, a)?), (b, second)];
                product(code, factors)?.plus(self.of(code, c)?, 1)
            }
            (Op::Div, &[a, b]) => {
                let (divisor, dividend) = (Ratio::of_constant(code.known(b)?)?, self.of(code, a)?);
                let least =
                    Some(code.known(b)?.abs() - divisor.error).filter(|&least| least > 0.0 && divisor.constant != 0)?;
                let error = (dividend.error + code.fact(a).magnitude() / least * divisor.error) / least;
                let quotient = dividend.times(divisor.denominator * divisor.constant.signum(), divisor.constant.abs());
                Ratio { error, ..quotient }.reduced()
            }
            (Op::Abs, &[a]) => self.picked(code, op, None, [a, a]),
            (Op::Min | Op::Max, &[a, b]) => self.picked(code, op, None, [a, b]),
            (Op::Select, &[when, a, b]) => {
                let when = self.condition(code, when).unwrap_or(when);
                self.picked(code, op, Some(when), [a, b])
            }
            _ => None,
        }
    }

    /// An operation that gives one of its operands, or its opposite, done on the numerators.
    fn picked(&mut self, code: &mut Simplifier<'_>, op: Op, when: Option<Value>, [a, b]: [Value; 2]) -> Option<Ratio> {
        let [a, b] = self.of(code, a)?.alike(self.of(code, b)?);
        let numerators = [a.numerator(code)?, b.numerator(code)?];
        let args: Vec<Value> = when.into_iter().chain(numerators).take(if op == Op::Abs { 1 } else { 3 }).collect();
        Ratio::of_term(code.emit(op, &args, Type::F64), a.denominator, a.error.max(b.error)).reduced()
    }

    /// A comparison on numerators, if it is exact, or if the two sides are never so near that their errors count.
    fn condition(&mut self, code: &mut Simplifier<'_>, mask: Value) -> Option<Value> {
        let (op, args) = code.definition(mask).filter(|(op, _)| matches!(op, Op::Lt | Op::Le))?;
        let is_fraction = |&arg: &Value| code.ty(arg).is_float() && code.fact(arg).grain < 0;
        args.iter().any(is_fraction).then_some(())?;
        let difference = self.operation(code, Op::Sub, &args)?;
        let is_never_zero = difference.constant.checked_rem(difference.common_factor()).is_some_and(|rest| rest != 0);
        let is_sure =
            difference.error == 0.0 || (is_never_zero && difference.error * (difference.denominator as f64) < 0.5);
        let numerator = difference.numerator(code).filter(|_| is_sure)?;
        Some(code.with(op, numerator, 0.0))
    }
}

/// The product of two values, each given with its ratio.
fn product(code: &mut Simplifier<'_>, [(a, p), (b, q)]: [(Value, Ratio); 2]) -> Option<Ratio> {
    let error = code.fact(a).magnitude() * q.error + code.fact(b).magnitude() * p.error + p.error * q.error;
    let product = match (p.terms.is_empty(), q.terms.is_empty()) {
        (true, _) => q.times(p.constant, p.denominator),
        (_, true) => p.times(q.constant, q.denominator),
        _ => {
            let (first, second) = (p.numerator(code)?, q.numerator(code)?);
            Ratio::of_term(code.mul(first, second), p.denominator * q.denominator, 0.0)
        }
    };
    Ratio { error, ..product }.reduced()
}
