//! Replaces the vector operations that the target lacks by those that it has.

use pixelift_ir::{Emit, Op, Type, Value};

use super::vectors::Vectors;

/// Adding this to a double within ±2^51 leaves the number, as an integer, in the low bits.
const SHIFTER: f64 = 6_755_399_441_055_744.0;

impl Vectors<'_> {
    /// The operation in terms of others, if the target does not have it as it is.
    pub(super) fn replacement(&mut self, op: Op, args: &[Value], ty: Type) -> Option<Value> {
        let (a, b) = (args[0], args[args.len().min(2) - 1]);
        let converts_integers = matches!(op, Op::Convert | Op::ConvertSmall) && ty == Type::Int;
        let of = if converts_integers { ty } else { self.ty(b) };
        Some(match op {
            // No target has these.
            Op::Fma { negate_product, negate_addend } if ty.is_integer() => {
                let product = self.mul(a, b);
                match (negate_product, negate_addend) {
                    (false, false) => self.add(product, args[2]),
                    (false, true) => self.sub(product, args[2]),
                    (true, false) => self.sub(args[2], product),
                    (true, true) => {
                        let sum = self.add(product, args[2]);
                        self.neg(sum)
                    }
                }
            }
            Op::Neg if ty.is_integer() => {
                let zero = self.number(ty, 0.0);
                self.sub(zero, a)
            }
            Op::Distance => {
                let (greater, less) = (self.max(a, b), self.min(a, b));
                self.sub(greater, less)
            }
            Op::Mul if ty.is_integer() && self.known(b) == Some(2.0) => self.add(a, a),
            Op::Shl | Op::Shr | Op::Sar if self.target.has(op, ty) => {
                let count = self.with(Op::And, b, 63.0);
                self.lanewise(op, &[a, count], ty)
            }
            _ if self.target.has(op, of) => return None,
            _ if op.is_comparison() => self.comparison(op, a, b),
            Op::Min | Op::Max => {
                let first = if op == Op::Min { self.lt(a, b) } else { self.lt(b, a) };
                self.select(first, a, b)
            }
            Op::Sar => {
                let (sign, zero) = (self.with(Op::Shr, a, 63.0), self.int(0));
                let signs = self.sub(zero, sign);
                let natural = self.xor(a, signs);
                let shifted = self.shr(natural, b);
                self.xor(shifted, signs)
            }
            Op::Mul => self.multiply(a, b),
            Op::ConvertSmall => self.convert_small(a, ty),
            Op::Convert if converts_integers => self.truncate(a),
            Op::Convert => {
                let (high, low) = (self.with(Op::Sar, a, 32.0), self.with(Op::And, a, u32::MAX.into()));
                let [high, low] = [high, low].map(|half| self.convert_small(half, ty));
                let high = self.with(Op::Mul, high, 2f64.powi(32));
                self.add(high, low)
            }
            _ => unreachable!("nothing replaces {op:?} on {of:?}"),
        })
    }

    /// A comparison of integers, from `Eq` and the `Lt` of signed ones.
    fn comparison(&mut self, op: Op, a: Value, b: Value) -> Value {
        let ty = self.ty(a);
        let opposite = match op {
            Op::Le if ty.is_unsigned() => {
                let least = self.min(a, b);
                return self.eq(least, a);
            }
            Op::Below => {
                let sign = self.values_mut().constant(ty, u64::MAX << (8 * ty.size() - 1));
                let [a, b] = [a, b].map(|operand| self.xor(operand, sign));
                return self.lt(a, b);
            }
            Op::Ne => self.eq(a, b),
            Op::Le => self.lt(b, a),
            _ => self.le(b, a),
        };
        self.not(opposite)
    }

    /// `Mul32` takes the low halves of its operands, on every target that needs this.
    fn multiply(&mut self, a: Value, b: Value) -> Value {
        let [a_high, b_high] = [a, b].map(|operand| self.with(Op::Shr, operand, 32.0));
        let [low, one, other] =
            [[a, b], [a, b_high], [a_high, b]].map(|pair| self.lanewise(Op::Mul32, &pair, Type::Int));
        let middle = self.add(one, other);
        let middle = self.with(Op::Shl, middle, 32.0);
        self.add(low, middle)
    }

    fn convert_small(&mut self, a: Value, to: Type) -> Value {
        let bits = self.int(SHIFTER.to_bits() as i64);
        if to == Type::F64 {
            let shifted = self.add(a, bits);
            let shifted = self.bitcast(shifted);
            return self.with(Op::Sub, shifted, SHIFTER);
        }
        let whole = self.trunc(a);
        let shifted = self.with(Op::Add, whole, SHIFTER);
        let shifted = self.bitcast(shifted);
        self.sub(shifted, bits)
    }

    /// A double of any size as an integer, in two halves.
    fn truncate(&mut self, a: Value) -> Value {
        let scaled = self.with(Op::Mul, a, 2f64.powi(-32));
        let high = self.trunc(scaled);
        let taken = self.with(Op::Mul, high, 2f64.powi(32));
        let low = self.sub(a, taken);
        let [high, low] = [high, low].map(|half| self.convert_small(half, Type::Int));
        let high = self.with(Op::Shl, high, 32.0);
        let (value, size, least) = (self.add(high, low), self.abs(a), self.int(i64::MIN));
        let fits = self.with(Op::Lt, size, 2f64.powi(63));
        self.select(fits, value, least)
    }
}
