//! Writes vector operations, replacing those that the target lacks by those that it has.

use super::{Lanes, Target};
use crate::{Args, Emit, Inst, Module, Op, Span, Stmt, Type, Value, Values};

/// Adding this to a double within ±2^51 leaves the number, as an integer, in the low bits.
const SHIFTER: f64 = 6_755_399_441_055_744.0;

/// Takes operations on vectors. A scalar constant as an operand stands for that constant in every lane.
pub(super) struct Vectors<'a> {
    pub(super) module: &'a mut Module,
    pub(super) stmts: Vec<Stmt>,
    pub(super) target: Target,
    pub(super) lanes: Lanes,
    pub(super) span: Span,
}

impl Vectors<'_> {
    /// Appends an operation as it is.
    pub(super) fn raw(&mut self, op: Op, args: &[Value], ty: Type, is_vector: bool) -> Value {
        let result = self.module.values.fresh_of(ty, is_vector);
        self.stmts.push(Stmt::Inst(Inst { op, args: args.into(), result, span: self.span }));
        result
    }

    /// The value itself, or for a constant the same in every lane.
    pub(super) fn everywhere(&mut self, value: Value) -> Value {
        let (ty, values) = (self.ty(value), &mut self.module.values);
        values.bits(value).map_or(value, |bits| values.constant_of(ty, true, bits))
    }

    /// The operation in terms of those that every target has, if it is not one of them.
    fn replacement(&mut self, op: Op, args: &[Value], ty: Type) -> Option<Value> {
        let (a, b) = (*args.first()?, args[args.len().min(2) - 1]);
        Some(match (op, self.ty(b)) {
            // Masks have the width of a double, so singles are compared and picked as doubles.
            (Op::Select, Type::F32) if !self.lanes.is_narrow() => {
                let [then, other] = [b, args[2]].map(|arm| self.convert(arm, Type::F64));
                let picked = self.select(a, then, other);
                self.convert(picked, ty)
            }
            (_, Type::F32) if op.is_comparison() && !self.lanes.is_narrow() => {
                let doubles = [a, b].map(|operand| self.convert(operand, Type::F64));
                self.emit(op, &doubles, ty)
            }
            (Op::Min | Op::Max, Type::Int) => {
                let first = if op == Op::Min { self.lt(a, b) } else { self.lt(b, a) };
                self.select(first, a, b)
            }
            (Op::Ne | Op::Le, of) if of == Type::Int || self.lanes.bits == 16 => {
                let opposite = if op == Op::Ne { self.eq(a, b) } else { self.lt(b, a) };
                self.not(opposite)
            }
            (Op::Below, _) => {
                let sign = self.int(i64::MIN);
                let [a, b] = [a, b].map(|operand| self.xor(operand, sign));
                self.lt(a, b)
            }
            (Op::Sar, _) => {
                let (sign, zero) = (self.with(Op::Shr, a, 63.0), self.int(0));
                let signs = self.sub(zero, sign);
                let natural = self.xor(a, signs);
                let shifted = self.shr(natural, b);
                self.xor(shifted, signs)
            }
            (Op::Mul, Type::Int) => self.multiply(a, b),
            (Op::ConvertSmall, _) => self.convert_small(a, ty),
            (Op::Convert, Type::Int) => {
                let (high, low) = (self.with(Op::Sar, a, 32.0), self.with(Op::And, a, u32::MAX.into()));
                let [high, low] = [high, low].map(|half| self.convert_small(half, ty));
                let high = self.with(Op::Mul, high, 2f64.powi(32));
                self.add(high, low)
            }
            (Op::Convert, _) if ty == Type::Int => self.truncate(a),
            _ => return None,
        })
    }

    /// `Mul32` takes the low halves of its operands, on every target that needs this.
    fn multiply(&mut self, a: Value, b: Value) -> Value {
        let [a_high, b_high] = [a, b].map(|operand| self.with(Op::Shr, operand, 32.0));
        let [low, one, other] =
            [[a, b], [a, b_high], [a_high, b]].map(|pair| self.raw_vectors(Op::Mul32, &pair, Type::Int));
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

    fn raw_vectors(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        let args: Args = args.iter().map(|&arg| self.everywhere(arg)).collect();
        self.raw(op, &args, ty, true)
    }
}

impl Emit for Vectors<'_> {
    fn values(&self) -> &Values {
        &self.module.values
    }

    fn values_mut(&mut self) -> &mut Values {
        &mut self.module.values
    }

    fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        if let Some(constant) = crate::emit::fold(&mut self.module.values, op, args, ty) {
            return self.everywhere(constant);
        }
        if let Some(value) = (!self.target.is_complete).then(|| self.replacement(op, args, ty)).flatten() {
            return value;
        }
        if matches!(op, Op::Shl | Op::Shr | Op::Sar) {
            let count = self.with(Op::And, args[1], 63.0);
            return self.raw_vectors(op, &[args[0], count], ty);
        }
        self.raw_vectors(op, args, ty)
    }
}
