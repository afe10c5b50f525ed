//! Whatever the operands are within their facts, the result must be within the deduced one.

use super::*;
use crate::{Boundary, evaluate};

#[rustfmt::skip]
const SIZES: [f64; 22] = [
    0.0, 5e-324, 1e-300, 1e-40, 1e-20, 0.1, 0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 7.0, 63.0, 255.0, 16_777_217.0,
    4_294_967_295.0, 2e15, EXACT, 1e30, 1e300, f64::INFINITY,
];

fn bits(ty: Type, value: f64) -> u64 {
    match ty {
        Type::F64 => value.to_bits(),
        Type::F32 => (value as f32).to_bits().into(),
        _ => value as i64 as u64,
    }
}

fn number(ty: Type, bits: u64) -> f64 {
    match ty {
        Type::F64 => f64::from_bits(bits),
        Type::F32 => f32::from_bits(bits as u32).into(),
        _ => bits as i64 as f64,
    }
}

fn holds(fact: Fact, value: f64) -> bool {
    if value.is_nan() {
        return fact.maybe_nan;
    }
    (fact.lo..=fact.hi).contains(&value)
        && (fact.maybe_minus_zero || value.to_bits() != (-0f64).to_bits())
        && (!fact.single || f64::from(value as f32) == value)
        && (value.abs() < f64::MIN_POSITIVE || Fact::constant(Type::F64, value).grain >= fact.grain)
}

/// A few numbers of a type, and the tightest fact that holds for them.
fn operand(ty: Type, below: &mut impl FnMut(usize) -> usize) -> (Vec<f64>, Fact) {
    let (count, least_sign) = (1 + below(3), below(2));
    let mut one = || number(ty, bits(ty, SIZES[below(SIZES.len())] * [-1.0, 1.0][least_sign.max(below(2))]));
    let mut values: Vec<f64> = (0..count).map(|_| one()).collect();
    let mut fact = values.iter().map(|&value| Fact::constant(ty, value)).reduce(Fact::or).unwrap();
    if ty.is_float() && below(4) == 0 {
        fact.maybe_nan = true;
        values.push(f64::NAN);
    }
    (values, fact)
}

#[test]
fn deduced_facts_hold() {
    use Op::*;
    use Type::{F32, F64, Int};
    let floats = [Add, Sub, Mul, Div, Min, Max, Neg, Abs, Sqrt, Floor, Ceil, Trunc, Round];
    let integers = [Add, Sub, Mul, Div, Rem, Min, Max, And, Or, Xor, Shl, Shr, Sar, Bound(Boundary::Clamp)];
    let maths = [Elementary::Sin, Elementary::Tanh, Elementary::Atan2, Elementary::Exp, Elementary::Cosh].map(Math);
    let cases = (floats.iter().flat_map(|&op| [(op, F64, F64), (op, F32, F32)]))
        .chain(integers.map(|op| (op, Int, Int)))
        .chain(maths.map(|op| (op, F64, F64)))
        .chain([
            (Modulo, F64, F64),
            (Convert, F64, F32),
            (Convert, F64, Int),
            (Convert, F32, F64),
            (Convert, Int, F64),
        ]);
    let mut state = 1u64;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize % bound
    };
    let fault = |(op, from, to)| {
        (0..20_000).find_map(|_| {
            let [(left, p), (right, q)] = [(); 2].map(|()| operand(from, &mut below));
            let fact = Fact::of(op, to, &[p, q], false);
            let result = |a, b| number(to, evaluate(op, from, to, [bits(from, a), bits(from, b), 0]));
            let mut pairs = left.iter().flat_map(|&a| right.iter().map(move |&b| (a, b)));
            let (a, b) = pairs.find(|&(a, b)| !holds(fact, result(a, b)))?;
            Some(format!("{op:?} in {from:?} of {a:?} in {left:?}, {b:?} in {right:?} is {:?}: {fact:?}", result(a, b)))
        })
    };
    let faults: Vec<String> = cases.filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
