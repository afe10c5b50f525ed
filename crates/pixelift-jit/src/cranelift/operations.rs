//! Arithmetic in Cranelift's IR, on scalars and on vectors of 128 bits.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self as clif, Endianness, InstBuilder, MemFlagsData, types};
use pixelift_ir::{Inst, Op, Type, Value};
use smallvec::SmallVec;

use super::control::{Translator, vector_of};

impl Translator<'_> {
    pub(super) fn cast(&mut self, ty: clif::Type, value: clif::Value) -> clif::Value {
        if self.builder.func.dfg.value_type(value) == ty {
            return value;
        }
        self.builder.ins().bitcast(ty, MemFlagsData::new().with_endianness(Endianness::Little), value)
    }

    pub(super) fn operation(&mut self, inst: &Inst) -> clif::Value {
        let ty = self.type_of(inst.result);
        match inst.op {
            Op::Frame => return self.frame,
            Op::Images => return self.images,
            Op::Iota => return self.elements(ty, 0..),
            Op::Shl | Op::Shr | Op::Sar if ty.is_vector() => return self.shift_lanes(inst),
            Op::Convert | Op::Low | Op::High | Op::Join | Op::Pack | Op::Shuffle(_) | Op::Pick(_) if ty.is_vector() => {
                return self.rearrange(inst);
            }
            Op::Select if ty.is_float() && self.is_x86 && self.compares_floats(inst.args[0]) => {
                return self.blend_scalars(inst, ty);
            }
            _ => {}
        }
        let args: SmallVec<[clif::Value; 4]> = inst.args.iter().map(|&arg| self.get(arg)).collect();
        let (a, b) = (args[0], args[args.len().min(2) - 1]);
        let from = self.values.ty(inst.args[args.len() - 1]);
        match inst.op {
            Op::Select => self.select(ty, a, b, args[2]),
            Op::Bitcast => self.cast(ty, a),
            Op::Convert | Op::ConvertSmall => self.convert(inst.op, from, ty, a),
            Op::Splat if from == Type::Mask => {
                let bits = self.builder.ins().ineg(a);
                let bytes = self.builder.ins().splat(types::I8X16, bits);
                self.cast(ty, bytes)
            }
            Op::Splat if ty != types::I64X2 => {
                let lane = self.builder.ins().ireduce(ty.lane_type(), a);
                self.builder.ins().splat(ty, lane)
            }
            Op::Splat => self.builder.ins().splat(ty, a),
            Op::First => {
                let first = self.builder.ins().extractlane(a, 0);
                if from == Type::Int { first } else { self.builder.ins().uextend(ty, first) }
            }
            Op::Any | Op::NoLane => {
                let any = args[1..].iter().fold(a, |any, &mask| self.builder.ins().bor(any, mask));
                let signs = if self.is_x86 {
                    self.builder.ins().vhigh_bits(types::I32, any)
                } else {
                    self.builder.ins().vany_true(any)
                };
                let width = self.builder.func.dfg.value_type(signs);
                let zero = self.builder.ins().iconst(width, 0);
                self.builder.ins().icmp(if inst.op == Op::Any { IntCC::NotEqual } else { IntCC::Equal }, signs, zero)
            }
            op if from.is_float() => self.float(op, ty, &args),
            op if from.is_unsigned() => self.unsigned(op, ty, a, b),
            op => self.integer(op, ty, a, b),
        }
    }

    fn select(&mut self, ty: clif::Type, when: clif::Value, a: clif::Value, b: clif::Value) -> clif::Value {
        if !ty.is_vector() {
            return self.builder.ins().select(when, a, b);
        }
        let bits = self.cast(ty, when);
        self.builder.ins().bitselect(bits, a, b)
    }

    fn compares_floats(&self, mask: Value) -> bool {
        self.definitions.get(&mask).is_some_and(|inst| inst.op.is_comparison() && self.type_of(inst.args[0]).is_float())
    }

    /// Picks between floats in a vector's first lane, since on x86-64 Cranelift picks between scalars by a branch.
    fn blend_scalars(&mut self, inst: &Inst, ty: clif::Type) -> clif::Value {
        let (comparison, wide) = (self.definitions[&inst.args[0]], vector_of(ty));
        let [p, q, a, b] = [comparison.args[0], comparison.args[1], inst.args[1], inst.args[2]].map(|operand| {
            let (scalar, ty) = (self.get(operand), self.type_of(operand));
            self.builder.ins().splat(vector_of(ty), scalar)
        });
        let when = self.float(comparison.op, wide, &[p, q]);
        // Against a zero, masking is enough, and has less latency than a blend.
        let is_zero = |arm: usize| self.values.bits(inst.args[arm]) == Some(0);
        let picked = match (is_zero(1), is_zero(2), self.cast(wide, when)) {
            (true, _, bits) => {
                let others = self.builder.ins().bnot(bits);
                self.builder.ins().band(b, others)
            }
            (_, true, bits) => self.builder.ins().band(a, bits),
            _ => self.select(wide, when, a, b),
        };
        self.builder.ins().extractlane(picked, 0)
    }

    fn float(&mut self, op: Op, ty: clif::Type, args: &[clif::Value]) -> clif::Value {
        let (a, b) = (args[0], args[args.len().min(2) - 1]);
        let ins = self.builder.ins();
        match op {
            Op::Neg => ins.fneg(a),
            Op::Abs => ins.fabs(a),
            Op::Sqrt => ins.sqrt(a),
            Op::Floor => ins.floor(a),
            Op::Ceil => ins.ceil(a),
            Op::Trunc => ins.trunc(a),
            Op::Add => ins.fadd(a, b),
            Op::Sub => ins.fsub(a, b),
            Op::Mul => ins.fmul(a, b),
            Op::Div => ins.fdiv(a, b),
            Op::Eq => ins.fcmp(FloatCC::Equal, a, b),
            Op::Ne => ins.fcmp(FloatCC::NotEqual, a, b),
            Op::Lt => ins.fcmp(FloatCC::LessThan, a, b),
            Op::Le => ins.fcmp(FloatCC::LessThanOrEqual, a, b),
            // Cranelift makes one instruction of this, and a long sequence of its own `fmin`.
            Op::Min | Op::Max => {
                let first =
                    if op == Op::Min { ins.fcmp(FloatCC::LessThan, a, b) } else { ins.fcmp(FloatCC::LessThan, b, a) };
                self.select(ty, first, a, b)
            }
            Op::Fma { negate_product, negate_addend } => {
                let [a, c] = [(a, negate_product), (args[2], negate_addend)]
                    .map(|(value, negate)| if negate { self.builder.ins().fneg(value) } else { value });
                self.builder.ins().fma(a, b, c)
            }
            _ => unreachable!("{op:?} was not lowered"),
        }
    }

    /// An operation on lanes with no sign.
    fn unsigned(&mut self, op: Op, ty: clif::Type, a: clif::Value, b: clif::Value) -> clif::Value {
        let ins = self.builder.ins();
        match op {
            Op::Min => ins.umin(a, b),
            Op::Max => ins.umax(a, b),
            Op::Average => ins.avg_round(a, b),
            Op::AddSaturating => ins.uadd_sat(a, b),
            Op::SubSaturating => ins.usub_sat(a, b),
            Op::Lt => ins.icmp(IntCC::UnsignedLessThan, a, b),
            Op::Le => ins.icmp(IntCC::UnsignedLessThanOrEqual, a, b),
            _ => self.integer(op, ty, a, b),
        }
    }

    fn integer(&mut self, op: Op, ty: clif::Type, a: clif::Value, b: clif::Value) -> clif::Value {
        let ins = self.builder.ins();
        match op {
            Op::Add => ins.iadd(a, b),
            Op::Sub => ins.isub(a, b),
            Op::Mul32 if ty.is_vector() => {
                let low_halves = self.pooled(ty, u128::from(u32::MAX) << 64 | u128::from(u32::MAX));
                let [a, b] = [a, b].map(|operand| self.builder.ins().band(operand, low_halves));
                self.builder.ins().imul(a, b)
            }
            Op::Mul | Op::Mul32 => ins.imul(a, b),
            Op::Scale => ins.sqmul_round_sat(a, b),
            Op::Abs => ins.iabs(a),
            Op::Div | Op::Rem => self.divide(op, a, b),
            Op::Min => ins.smin(a, b),
            Op::Max => ins.smax(a, b),
            Op::Not if ty.is_vector() => ins.bnot(a),
            Op::Not => {
                let zero = ins.iconst(ty, 0);
                self.builder.ins().icmp(IntCC::Equal, a, zero)
            }
            Op::And => ins.band(a, b),
            Op::Or => ins.bor(a, b),
            Op::Xor => ins.bxor(a, b),
            Op::Shl => ins.ishl(a, b),
            Op::Shr => ins.ushr(a, b),
            Op::Sar => ins.sshr(a, b),
            Op::Eq => ins.icmp(IntCC::Equal, a, b),
            Op::Ne => ins.icmp(IntCC::NotEqual, a, b),
            Op::Lt => ins.icmp(IntCC::SignedLessThan, a, b),
            Op::Le => ins.icmp(IntCC::SignedLessThanOrEqual, a, b),
            Op::Below => ins.icmp(IntCC::UnsignedLessThan, a, b),
            _ => unreachable!("{op:?} was not lowered"),
        }
    }

    /// The processor traps on a divisor of 0, and may on -1. For both, the quotient is the product.
    fn divide(&mut self, op: Op, a: clif::Value, b: clif::Value) -> clif::Value {
        let one = self.builder.ins().iconst(types::I64, 1);
        let above = self.builder.ins().iadd(b, one);
        let may_trap = self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, above, one);
        let divisor = self.builder.ins().select(may_trap, one, b);
        let (usual, special) = (self.builder.ins().sdiv(a, divisor), self.builder.ins().imul(a, b));
        let quotient = self.builder.ins().select(may_trap, special, usual);
        if op == Op::Div {
            return quotient;
        }
        let multiple = self.builder.ins().imul(quotient, b);
        self.builder.ins().isub(a, multiple)
    }

    /// Cranelift shifts all lanes by one count.
    fn shift_lanes(&mut self, inst: &Inst) -> clif::Value {
        let value = self.get(inst.args[0]);
        if let Some(count) = self.values.integer(inst.args[1]) {
            let count = self.builder.ins().iconst(types::I64, count);
            return self.integer(inst.op, types::I64X2, value, count);
        }
        let counts = self.get(inst.args[1]);
        (0..2).fold(value, |result, lane| {
            let [a, b] = [value, counts].map(|vector| self.builder.ins().extractlane(vector, lane));
            let shifted = self.integer(inst.op, types::I64, a, b);
            self.builder.ins().insertlane(result, shifted, lane)
        })
    }

    fn convert(&mut self, op: Op, from: Type, to: clif::Type, a: clif::Value) -> clif::Value {
        let ins = self.builder.ins();
        match (from, to) {
            (Type::F32, _) => ins.fpromote(to, a),
            (Type::Int, _) => ins.fcvt_from_sint(to, a),
            (_, types::F32) => ins.fdemote(to, a),
            _ if op == Op::ConvertSmall => ins.fcvt_to_sint_sat(to, a),
            _ => {
                let (saturated, limit) =
                    (ins.fcvt_to_sint_sat(to, a), self.pooled(types::F64, 2f64.powi(63).to_bits().into()));
                let (fits, least) =
                    (self.builder.ins().fcmp(FloatCC::GreaterThan, limit, a), self.builder.ins().iconst(to, i64::MIN));
                self.builder.ins().select(fits, saturated, least)
            }
        }
    }
}
