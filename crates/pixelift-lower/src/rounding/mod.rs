//! Where a result goes into 8 or 16 bits only its rounding shows, so works out no more than that.
//!
//! ```text
//! 0.3*a + 0.7*b      →   scale(3*a + 7*b, 3277), in 16 bits: a ratio of whole numbers
//! 90*a/(b + 9.5)     →   in singles; and where that is within its error of a half, again in doubles
//! ```
//!
//! No bit changes. A ratio needs no test: its values lie so far apart that the error of either computation cannot
//! carry one across a half, and those that lie on a half land exactly there when the result is rounded to a single.

mod estimate;
mod ratio;

use pixelift_ir::passes::simplify::Simplifier;
use pixelift_ir::plan::Fit;
use pixelift_ir::{Emit, Op, Type, Value};

use crate::Target;
use estimate::Estimator;
use ratio::{Ratio, Ratios};

/// The most that rounding to a single changes a number by, as a share of it; with a little to spare, which also covers
/// the same operation's rounding in doubles.
const SINGLE_ERROR: f64 = 1.01 / (1 << 24) as f64;

/// A double that is this near to a half has that half as its nearest single.
const SNAPS_TO_HALF: f64 = 1.0 / (1 << 27) as f64;

/// The most operations that are looked through for one pixel, which bounds the time and the depth of the search.
const MOST_OPERATIONS: usize = 512;

/// What `Op::Scale` divides by.
const SCALE: i64 = 1 << 15;

/// Replaces results by values that round as they do.
pub(crate) fn round(code: &mut Simplifier<'_>, results: &mut [Value], fit: &Fit, target: &Target) {
    let (mut ratios, mut estimator, mut estimated) = (Ratios::default(), Estimator::new(target), Vec::new());
    // Below 0 the rounding shows in a signed output, and in the notes of what is lost.
    let signs_matter = fit.lo < 0.0 || fit.losses.is_some();
    for (index, result) in results.iter_mut().enumerate() {
        let fact = code.fact(*result);
        if fact.grain >= 0 || !fact.is_finite() || code.known(*result).is_some() || fit.hi > u16::MAX.into() {
            continue;
        }
        let double = code.operands(*result, Op::Convert).map(|[from]| from).filter(|_| code.ty(*result) == Type::F32);
        let value = double.unwrap_or(*result);
        let ratio = ratios.of(code, value);
        let exact = ratio.as_ref().filter(|ratio| rounds_as_exact(ratio, fact.magnitude(), double.is_some()));
        match exact.and_then(|ratio| rounded(code, ratio, signs_matter, target)) {
            Some(rounded) => *result = code.convert(rounded, code.ty(*result)),
            None => {
                let ties = ratio.filter(|ratio| ratio.denominator % 2 == 0).map_or(0.0, |ratio| ratio.gap());
                estimated.extend(estimator.estimate(code, value, ties).map(|estimate| (index, estimate)));
            }
        }
    }
    estimator.settle(code, results, &estimated);
}

/// Whether the formula's own arithmetic, and then a rounding to a single if it `snaps`, rounds as the exact ratio does.
fn rounds_as_exact(ratio: &Ratio, magnitude: f64, snaps: bool) -> bool {
    let has_ties = ratio.denominator % 2 == 0;
    let keeps_ties = !has_ties || ratio.error == 0.0 || (snaps && ratio.error < SNAPS_TO_HALF);
    keeps_ties && ratio.error + magnitude * SINGLE_ERROR < ratio.gap()
}

/// A value that rounds as a ratio does.
fn rounded(code: &mut Simplifier<'_>, ratio: &Ratio, signs_matter: bool, target: &Target) -> Option<Value> {
    let numerator = ratio.numerator(code)?;
    let is_signed = signs_matter && code.fact(numerator).lo < 0.0;
    in_shorts(code, ratio, numerator, is_signed).or_else(|| in_singles(code, ratio, numerator, is_signed, target))
}

/// The rounded ratio, if integers of 16 bits can give it.
fn in_shorts(code: &mut Simplifier<'_>, ratio: &Ratio, numerator: Value, is_signed: bool) -> Option<Value> {
    let (fact, denominator) = (code.fact(numerator), ratio.denominator);
    let is_short = |code: &Simplifier<'_>, value| code.fact(value).is_within(0.0, u16::MAX.into());
    if let (&[(a, 1), (b, 1)], 0, 2) = (&ratio.terms[..], ratio.constant, denominator)
        && is_short(code, a)
        && is_short(code, b)
    {
        let terms = [a, b].map(|term| code.convert(term, Type::Int));
        return Some(code.emit(Op::Average, &terms, Type::Int));
    }
    if denominator == 1 {
        return Some(numerator);
    }
    // A factor that is a little too large carries each half away from zero.
    let (factor, is_power) = ((SCALE + denominator - 1) / denominator, denominator.count_ones() == 1);
    let error = (factor as f64 / SCALE as f64 - 1.0 / denominator as f64) * fact.magnitude();
    let mut whole = code.convert(numerator, Type::Int);
    if fact.magnitude() < i16::MAX.into() && error < 0.99 * ratio.gap() {
        if is_power && is_signed {
            let signs = code.with(Op::Sar, whole, 15.0);
            whole = code.add(whole, signs);
        }
        let factor = code.int(factor);
        return Some(code.emit(Op::Scale, &[whole, factor], Type::Int));
    }
    let nudged = code.with(Op::Add, whole, (denominator / 2) as f64);
    (is_power && fact.lo >= 0.0).then(|| code.with(Op::Shr, nudged, denominator.ilog2().into()))
}

/// The ratio in singles, moved away from zero by half the gap between its values, if the error is less than that.
fn in_singles(
    code: &mut Simplifier<'_>,
    ratio: &Ratio,
    numerator: Value,
    is_signed: bool,
    target: &Target,
) -> Option<Value> {
    let (denominator, nudge) = (ratio.denominator as f64, ratio.gap() / 2.0);
    let error = |code: &Simplifier<'_>, terms: &[(Value, i64)], constant: i64| {
        let sizes = terms.iter().map(|&(term, weight)| code.fact(term).magnitude() * weight.abs() as f64);
        let size = (sizes.sum::<f64>() + constant.abs() as f64) / denominator + 1.0;
        // Each sum rounds; so do the weights, and the products, by as much as one sum each; and so does a nudge.
        size * SINGLE_ERROR * (terms.len() + 3) as f64
    };
    let whole = [(numerator, 1)];
    let ways = [(&ratio.terms[..], ratio.constant), (&whole[..], 0)];
    let (terms, constant) = ways.into_iter().find(|&(terms, constant)| error(code, terms, constant) < nudge)?;
    let first = constant as f64 / denominator + if is_signed { 0.0 } else { 0.5 + nudge };
    let mut sum = code.number(Type::F32, first);
    for &(term, weight) in terms {
        let (term, weight) = (code.convert(term, Type::F32), code.number(Type::F32, weight as f64 / denominator));
        sum = multiply_add(code, target, [term, weight, sum]);
    }
    if !is_signed {
        return Some(code.trunc(sum));
    }
    let (is_negative, [down, up]) = (code.with(Op::Lt, sum, 0.0), [-nudge, nudge].map(|by| code.number(Type::F32, by)));
    let away = code.select(is_negative, down, up);
    Some(code.add(sum, away))
}

/// `a * b + c`, rounded once or twice.
fn multiply_add(code: &mut Simplifier<'_>, target: &Target, [a, b, c]: [Value; 3]) -> Value {
    if target.has_fma {
        return code.fma(a, b, c);
    }
    let product = code.mul(a, b);
    code.add(product, c)
}
