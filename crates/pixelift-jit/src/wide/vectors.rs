//! Arithmetic on vector registers.

use pixelift_ir::{Array, Inst, Op, Type, Value};

use super::encode::{Opcode, Rm};
use super::{Emitter, RAX, SCRATCH, SCRATCH_MASKS, op};

/// The immediates that round down, up and toward zero, and raise no flag.
const ROUNDINGS: [(Op, u8); 3] = [(Op::Floor, 9), (Op::Ceil, 10), (Op::Trunc, 11)];

impl Emitter<'_> {
    /// Emits `target = a op b`.
    pub(super) fn plain(&mut self, opcode: Opcode, target: u8, a: Value, b: Value) {
        let (bytes, a, b) = (self.bytes(a), self.register(a, SCRATCH[0]), self.operand(b));
        self.asm.vector(opcode, bytes, target, a, b);
    }

    pub(super) fn unary(&mut self, opcode: Opcode, bytes: usize, target: u8, a: Value) {
        let a = self.operand(a);
        self.asm.vector(opcode, bytes, target, 0, a);
    }

    /// Emits `target = a op bits`, with the bits in every lane.
    fn with_bits(&mut self, opcode: Opcode, target: u8, a: Value, bits: u64) {
        let (bytes, bits, a) = (self.bytes(a), self.repeated(bits, self.ty(a).size()), self.register(a, SCRATCH[0]));
        self.asm.vector(opcode, bytes, target, a, bits);
    }

    /// Emits an operation whose result is in a vector register.
    pub(super) fn vector(&mut self, inst: &Inst, target: u8) {
        let (ty, bytes) = (self.ty(inst.result), self.bytes(inst.result));
        let (single, sign) = (ty == Type::F32, 1 << (8 * ty.size() - 1));
        match (inst.op, &inst.args[..]) {
            (Op::Iota, _) => {
                let lanes = self.elements(0.., ty.size());
                self.copy(inst.result, Rm::Reg(target), lanes);
            }
            (Op::Splat, &[a]) => self.splat(a, inst.result, target),
            (Op::Bitcast | Op::Low | Op::High | Op::Join | Op::Pack | Op::Convert | Op::ConvertSmall, _) => {
                self.convert(inst, target)
            }
            (Op::Shuffle(pattern), sources) => self.shuffle(&self.lowered.shuffles[pattern as usize], sources, target),
            (Op::Pick(size), &[indices, ref tables @ ..]) => self.pick(size.into(), indices, tables, target),
            (Op::Neg, &[a]) => self.with_bits(op::XOR, target, a, sign),
            (Op::Abs, &[a]) if ty.is_float() => self.with_bits(op::AND, target, a, !sign),
            (Op::Abs, &[a]) => self.unary(op::arithmetic(Op::Abs, ty), bytes, target, a),
            (Op::Not, &[a]) => self.with_bits(op::XOR, target, a, u64::MAX),
            (Op::Sqrt, &[a]) => self.unary(op::SQRT.singles_if(single), bytes, target, a),
            (Op::Lookup(table), &[index]) => self.lookup(table, target, index),
            (rounding, &[a]) => {
                let (_, mode) = ROUNDINGS.into_iter().find(|&(op, _)| op == rounding).expect("the rest was lowered");
                self.unary(op::ROUND.singles_if(single).with(mode), bytes, target, a);
            }
            (Op::Fma { negate_product, negate_addend }, &[a, b, c]) => {
                self.multiply_add(4 * u8::from(negate_product) + 2 * u8::from(negate_addend), target, [a, b, c]);
            }
            (Op::Select, &[when, then, other]) => self.select(when, then, other, target),
            (Op::Shl | Op::Shr | Op::Sar, &[a, count]) => self.shift(inst.op, target, a, count),
            (operation, _) if operation.is_comparison() => self.compare(inst, target, 0),
            (operation, &[a, b]) => {
                let commutes =
                    operation.commutes() || (ty.is_integer() && !matches!(operation, Op::Sub | Op::SubSaturating));
                let (a, b) = if commutes && self.holder_of(a).is_none() { (b, a) } else { (a, b) };
                self.plain(op::arithmetic(operation, ty), target, a, b);
            }
            (operation, _) => unreachable!("{operation:?} was not lowered"),
        }
    }

    fn select(&mut self, when: Value, then: Value, other: Value, target: u8) {
        let (size, is_zero) = (self.ty(then).size(), |arm| self.values.bits(arm) == Some(0));
        match () {
            () if self.evex => {
                let when = self.register(when, SCRATCH_MASKS[0]);
                self.plain(op::blend_by_mask(size).under(when), target, other, then);
            }
            // Against a zero, masking is enough.
            () if is_zero(other) => self.plain(op::AND, target, when, then),
            () if is_zero(then) => self.plain(op::AND_NOT, target, when, other),
            () => {
                let opcode = if size < 4 { op::BLEND_BYTES } else { op::BLEND_BY_VECTOR.singles_if(size == 4) };
                let when = self.register(when, SCRATCH[1]);
                self.plain(opcode.with(when << 4), target, other, then);
            }
        }
    }

    fn splat(&mut self, a: Value, result: Value, target: u8) {
        let mut source = self.operand(a);
        if self.ty(a) == Type::Mask {
            self.spread_bit(a);
            source = Rm::Reg(RAX);
        }
        if let Rm::Reg(_) = source {
            self.asm.vector(op::INT_IN, 16, target, 0, source);
            source = Rm::Reg(target);
        }
        self.asm.vector(op::spread(self.ty(result).size()), self.bytes(result), target, 0, source);
    }

    /// One of the three operands is overwritten, so the form depends on which of them is in the target.
    fn multiply_add(&mut self, signs: u8, target: u8, [a, b, c]: [Value; 3]) {
        let single = self.ty(a) == Type::F32;
        let form = |opcode: Opcode| opcode.plus(signs).singles_if(single);
        let [in_a, in_b, in_c] = [a, b, c].map(|operand| self.operand(operand));
        let is_register = |place| matches!(place, Rm::Reg(_));
        if in_c == Rm::Reg(target) {
            let (a, b) = if is_register(in_a) { (a, b) } else { (b, a) };
            return self.plain(form(op::FMA_231), target, a, b);
        }
        let swaps = in_a != Rm::Reg(target) && (in_b == Rm::Reg(target) || (is_register(in_a) && !is_register(in_b)));
        let (first, in_second, second) = if swaps { (in_b, in_a, a) } else { (in_a, in_b, b) };
        self.copy(a, Rm::Reg(target), first);
        if is_register(in_second) {
            self.plain(form(op::FMA_213), target, second, c)
        } else {
            self.plain(form(op::FMA_132), target, c, second)
        }
    }

    fn shift(&mut self, operation: Op, target: u8, a: Value, count: Value) {
        let Some(count) = self.values.integer(count) else {
            return self.plain(op::shift_by_lanes(operation), target, a, count);
        };
        let ((opcode, extension), source) =
            (op::shift_by_count(operation, self.ty(a).size()), self.register(a, SCRATCH[0]));
        self.asm.vector(opcode.with(count as u8), self.bytes(a), extension, target, Rm::Reg(source));
    }

    fn lookup(&mut self, table: Array, target: u8, index: Value) {
        let table = self.module.array(table);
        let [low, high] = [0, 8].map(|start| self.elements((start..start + 8).map(|at| table.initial_bits(at)), 8));
        if self.holder_of(index) == Some(target) {
            self.copy(index, Rm::Reg(SCRATCH[0]), low);
            return self.asm.vector(op::permute_two(8, true), 64, target, SCRATCH[0], high);
        }
        let indices = self.register(index, SCRATCH[0]);
        self.copy(index, Rm::Reg(target), low);
        self.asm.vector(op::permute_two(8, false), 64, target, indices, high);
    }
}
