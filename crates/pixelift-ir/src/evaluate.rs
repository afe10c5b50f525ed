//! The meaning of each arithmetic operation, in plain Rust: what the folder and the interpreter compute.

use crate::{Boundary, Op, Type};

/// The bits of an arithmetic operation's result. `from` is the type of its last operand, and `to` the result's.
#[inline(always)]
pub fn evaluate(op: Op, from: Type, to: Type, [a, b, c]: [u64; 3]) -> u64 {
    let double = f64::from_bits;
    let single = |bits: u64| f32::from_bits(bits as u32);
    match (op, from) {
        (Op::Select, _) => {
            if a != 0 {
                b
            } else {
                c
            }
        }
        (Op::Bitcast, _) => a,
        (Op::Convert | Op::ConvertSmall, Type::F32) => f64::from(single(a)).to_bits(),
        (Op::Convert | Op::ConvertSmall, Type::Int) => (a as i64 as f64).to_bits(),
        (Op::Convert | Op::ConvertSmall, _) if to == Type::F32 => (double(a) as f32).to_bits().into(),
        (Op::Convert | Op::ConvertSmall, _) => truncate(double(a)) as u64,
        (Op::Math(function), _) => function.eval(double(a), double(b)).to_bits(),
        (Op::Modulo, _) => modulo(double(a), double(b)).to_bits(),
        (_, Type::F64) => doubles(op, double(a), double(b), double(c)),
        (_, Type::F32) => singles(op, single(a), single(b), single(c)),
        _ => integers(op, a as i64, b as i64) as u64,
    }
}

macro_rules! float_operations {
    ($name:ident, $float:ty) => {
        #[inline(always)]
        fn $name(op: Op, a: $float, b: $float, c: $float) -> u64 {
            let value = match op {
                Op::Eq => return (a == b).into(),
                Op::Ne => return (a != b).into(),
                Op::Lt => return (a < b).into(),
                Op::Le => return (a <= b).into(),
                Op::Neg => -a,
                Op::Abs => a.abs(),
                Op::Sqrt => a.sqrt(),
                Op::Floor => a.floor(),
                Op::Ceil => a.ceil(),
                Op::Trunc => a.trunc(),
                Op::Round => a.round(),
                Op::Add => a + b,
                Op::Sub => a - b,
                Op::Mul => a * b,
                Op::Div => a / b,
                Op::Min => {
                    if a < b {
                        a
                    } else {
                        b
                    }
                }
                Op::Max => {
                    if a > b {
                        a
                    } else {
                        b
                    }
                }
                Op::Fma { negate_product, negate_addend } => {
                    (if negate_product { -a } else { a }).mul_add(b, if negate_addend { -c } else { c })
                }
                _ => unreachable!("{op:?} takes no floats"),
            };
            value.to_bits().into()
        }
    };
}

float_operations!(doubles, f64);
float_operations!(singles, f32);

#[inline(always)]
fn integers(op: Op, a: i64, b: i64) -> i64 {
    match op {
        Op::Add => a.wrapping_add(b),
        Op::Sub => a.wrapping_sub(b),
        Op::Mul | Op::Mul32 => a.wrapping_mul(b),
        Op::Div => {
            if b == 0 {
                0
            } else {
                a.wrapping_div(b)
            }
        }
        Op::Rem => {
            if b == 0 {
                a
            } else {
                a.wrapping_rem(b)
            }
        }
        Op::Scale => a.wrapping_mul(b).wrapping_add(1 << 14) >> 15,
        Op::Average => a.wrapping_add(b).wrapping_add(1) >> 1,
        Op::Min => a.min(b),
        Op::Max => a.max(b),
        Op::Not => a ^ 1,
        Op::And => a & b,
        Op::Or => a | b,
        Op::Xor => a ^ b,
        Op::Shl => a << (b & 63),
        Op::Shr => (a as u64 >> (b & 63)) as i64,
        Op::Sar => a >> (b & 63),
        Op::Eq => (a == b).into(),
        Op::Ne => (a != b).into(),
        Op::Lt => (a < b).into(),
        Op::Le => (a <= b).into(),
        Op::Below => ((a as u64) < b as u64).into(),
        Op::Bound(boundary) => bound(boundary, a, b.max(1)),
        _ => unreachable!("{op:?} takes no integers"),
    }
}

#[inline]
fn truncate(a: f64) -> i64 {
    if a < -(i64::MIN as f64) { a as i64 } else { i64::MIN }
}

#[inline]
fn modulo(a: f64, b: f64) -> f64 {
    match () {
        () if b == 0.0 => f64::NAN,
        () if !b.is_finite() => a,
        () if !a.is_finite() => 0.0,
        () => a - b * (a / b).floor(),
    }
}

/// Coordinates are clamped to this before they wrap or mirror, so that doubles can do the arithmetic exactly.
pub const FARTHEST: i64 = 1 << 50;

#[inline]
fn bound(boundary: Boundary, coordinate: i64, size: i64) -> i64 {
    let coordinate = coordinate.clamp(-FARTHEST, FARTHEST);
    match boundary {
        Boundary::Clamp => coordinate.clamp(0, size - 1),
        Boundary::Wrap => coordinate.rem_euclid(size),
        Boundary::Mirror => {
            let folded = coordinate.rem_euclid(2 * size);
            folded.min(2 * size - 1 - folded)
        }
    }
}
