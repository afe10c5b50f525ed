//! Comparisons, and operations on the masks that they give: vectors with AVX2, mask registers with AVX-512.

use pixelift_ir::{Inst, Op, Type, Value};

use super::allocate::Class;
use super::encode::{Opcode, Rm, op};
use super::{Emitter, RAX, SCRATCH, SCRATCH_MASKS};

impl Emitter<'_> {
    /// Appends an instruction on mask registers, for as many bits as there are lanes.
    pub(super) fn mask_instruction(&mut self, opcode: Opcode, reg: u8, first: Option<u8>, rm: Rm) {
        self.asm.vector(
            opcode.for_lanes(self.width()),
            if first.is_some() { 32 } else { 16 },
            reg,
            first.unwrap_or(0),
            rm,
        );
    }

    /// Emits an operation whose result is in a mask register.
    pub(super) fn mask(&mut self, inst: &Inst) {
        let target = self.target(inst.result, SCRATCH_MASKS[0]);
        match inst.op {
            Op::Splat => {
                self.spread_bit(inst.args[0]);
                self.mask_instruction(op::KMOV_FROM_GENERAL, target, None, Rm::Reg(RAX));
            }
            Op::Not => {
                let mask = self.register(inst.args[0], SCRATCH_MASKS[0]);
                self.mask_instruction(op::KNOT, target, None, Rm::Reg(mask));
            }
            Op::And => self.combine(op::KAND, target, inst.args[0], inst.args[1]),
            Op::Or => self.combine(op::KOR, target, inst.args[0], inst.args[1]),
            Op::Xor => self.combine(op::KXOR, target, inst.args[0], inst.args[1]),
            Op::Select => {
                let [when, then, other] = [0, 1, 2].map(|index| inst.args[index]);
                let [first, second] = SCRATCH_MASKS;
                self.combine(op::KXOR, second, then, other);
                let when = self.register(when, first);
                self.mask_instruction(op::KAND, second, Some(when), Rm::Reg(second));
                let other = self.register(other, first);
                self.mask_instruction(op::KXOR, target, Some(other), Rm::Reg(second));
            }
            _ => self.compare(inst, target, 0),
        }
        self.settle(inst.result, target);
    }

    fn combine(&mut self, opcode: Opcode, target: u8, a: Value, b: Value) {
        let (a, b) = (self.register(a, SCRATCH_MASKS[0]), self.register(b, SCRATCH_MASKS[1]));
        self.mask_instruction(opcode, target, Some(a), Rm::Reg(b));
    }

    /// Emits two operations as one instruction, if the second only narrows a mask by the first. Says whether it did.
    pub(super) fn masks_together(&mut self, first: &Inst, second: &Inst) -> bool {
        let is_wanted =
            second.op == Op::And && second.args.contains(&first.result) && self.module.values.is_vector(first.result);
        let fuses = first.op == Op::Not || (self.evex && first.op.is_comparison());
        if !(is_wanted && fuses && self.allocation.is_used_once(first.result)) {
            return false;
        }
        let other = second.args[usize::from(second.args[0] == first.result)];
        let target = self.target(second.result, if self.evex { SCRATCH_MASKS[0] } else { SCRATCH[0] });
        match (first.op, self.class(other)) {
            (Op::Not, Class::Mask) => self.combine(op::KAND_NOT, target, first.args[0], other),
            (Op::Not, _) => self.plain(op::AND_NOT, Type::Mask, target, first.args[0], other),
            _ => {
                let within = self.register(other, SCRATCH_MASKS[0]);
                self.compare(first, target, within);
            }
        }
        self.settle(second.result, target);
        true
    }

    /// Compares into `target`, in the lanes of the mask register `within`; 0 for all.
    pub(super) fn compare(&mut self, inst: &Inst, target: u8, within: u8) {
        let (a, b, ty) = (inst.args[0], inst.args[1], self.ty(inst.args[0]));
        if ty == Type::Int && !self.evex {
            return if inst.op == Op::Eq {
                self.plain(op::EQUAL_INT, ty, target, a, b)
            } else {
                self.plain(op::GREATER_INT, ty, target, b, a)
            };
        }
        // The predicates for the operands as they are, and changed round so that the one in memory comes last.
        let predicates = match (inst.op, if self.has_shorts() { Type::Int } else { ty }) {
            (Op::Eq, _) => [0, 0],
            (Op::Ne, _) => [4, 4],
            (Op::Lt | Op::Below, Type::Int) => [1, 6],
            (_, Type::Int) => [2, 5],
            (Op::Lt, _) => [0x11, 0x1e],
            _ => [0x12, 0x1d],
        };
        let opcode = match (inst.op, ty) {
            _ if self.has_shorts() => op::COMPARE_SHORTS,
            (Op::Below, _) => op::COMPARE_UNSIGNED,
            (_, Type::Int) => op::COMPARE_INT,
            _ => op::COMPARE.singles_if(ty == Type::F32),
        };
        let swaps = !matches!(self.operand(a), Rm::Reg(_));
        let (a, b) = if swaps { (b, a) } else { (a, b) };
        self.plain(opcode.with(predicates[usize::from(swaps)]).under(within), ty, target, a, b);
    }

    /// Sets the zero flag if no lane of any of the masks holds.
    pub(super) fn test_lanes(&mut self, masks: &[Value]) {
        let [sum, spare] = if self.evex { SCRATCH_MASKS } else { [SCRATCH[0], SCRATCH[1]] };
        let mut any = self.register(masks[0], sum);
        for (index, &mask) in masks.iter().enumerate().skip(1) {
            let mask = self.register(mask, spare);
            match self.evex {
                true if index + 1 == masks.len() => {
                    return self.mask_instruction(op::KORTEST, any, None, Rm::Reg(mask));
                }
                true => self.mask_instruction(op::KOR, sum, Some(any), Rm::Reg(mask)),
                false => self.asm.vector(op::OR, 32, sum, any, Rm::Reg(mask)),
            }
            any = sum;
        }
        if self.evex {
            self.mask_instruction(op::KORTEST, any, None, Rm::Reg(any))
        } else {
            self.asm.vector(if self.has_shorts() { op::TEST_BITS } else { op::TEST_SIGNS }, 32, any, 0, Rm::Reg(any))
        }
    }
}
