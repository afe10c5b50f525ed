//! Comparisons, and operations on the masks that they give: vectors with AVX2, mask registers with AVX-512.

use pixelift_ir::{Args, Inst, Op, Type, Value};

use super::encode::{Opcode, Rm};
use super::{Emitter, RAX, SCRATCH, SCRATCH_MASKS, op};

impl Emitter<'_> {
    /// Appends an instruction on mask registers, for so many lanes.
    pub(super) fn mask_instruction(&mut self, opcode: Opcode, lanes: usize, reg: u8, first: Option<u8>, rm: Rm) {
        self.selected = self.selected.filter(|_| reg != SCRATCH_MASKS[0]);
        self.asm.vector(opcode.for_lanes(lanes), if first.is_some() { 32 } else { 16 }, reg, first.unwrap_or(0), rm);
    }

    /// Gives a mask register that selects the lanes of these bits.
    pub(super) fn select_lanes(&mut self, bits: u64) -> u8 {
        if self.selected != Some(bits) {
            let constant = self.repeated(bits, 8);
            self.mask_instruction(op::KMOV, 64, SCRATCH_MASKS[0], None, constant);
        }
        self.selected = Some(bits);
        SCRATCH_MASKS[0]
    }

    /// Emits an operation whose result is in a mask register.
    pub(super) fn mask(&mut self, inst: &Inst, target: u8) {
        let (lanes, [first, second]) = (self.lanes(inst.result), SCRATCH_MASKS);
        match (inst.op, &inst.args[..]) {
            (Op::Splat, &[a]) => {
                self.spread_bit(a);
                self.mask_instruction(op::KMOV_FROM_GENERAL, lanes, target, None, Rm::Reg(RAX));
            }
            (Op::Low, &[a]) => {
                let mask = self.operand(a);
                self.copy(a, Rm::Reg(target), mask);
            }
            (Op::High, &[a]) => {
                let mask = self.register(a, first);
                self.asm.vector(op::KSHIFT_RIGHT.with(lanes as u8), 16, target, 0, Rm::Reg(mask));
            }
            (Op::Join, &[a, b]) => {
                let (low, high) = (self.register(a, first), self.register(b, second));
                self.asm.vector(op::join_masks(lanes / 2), 32, target, high, Rm::Reg(low));
            }
            (Op::Not, &[a]) => {
                let mask = self.register(a, first);
                self.mask_instruction(op::KNOT, lanes, target, None, Rm::Reg(mask));
            }
            (Op::And, &[a, b]) => self.combine(op::KAND, target, a, b),
            (Op::Or, &[a, b]) => self.combine(op::KOR, target, a, b),
            (Op::Xor, &[a, b]) => self.combine(op::KXOR, target, a, b),
            (Op::Select, &[when, then, other]) => {
                self.combine(op::KXOR, second, then, other);
                let when = self.register(when, first);
                self.mask_instruction(op::KAND, lanes, second, Some(when), Rm::Reg(second));
                let other = self.register(other, first);
                self.mask_instruction(op::KXOR, lanes, target, Some(other), Rm::Reg(second));
            }
            _ => self.compare(inst, target, 0),
        }
    }

    fn combine(&mut self, opcode: Opcode, target: u8, a: Value, b: Value) {
        let (lanes, a, b) = (self.lanes(a), self.register(a, SCRATCH_MASKS[0]), self.register(b, SCRATCH_MASKS[1]));
        self.mask_instruction(opcode, lanes, target, Some(a), Rm::Reg(b));
    }

    /// Emits two operations as one instruction, if the second only narrows a mask by the first. Says whether it did.
    pub(super) fn masks_together(&mut self, first: &Inst, second: &Inst) -> bool {
        let is_wanted =
            second.op == Op::And && second.args.contains(&first.result) && self.values.is_vector(first.result);
        if !(is_wanted && (first.op == Op::Not || (self.evex && first.op.is_comparison()))) {
            return false;
        }
        self.allocator.position += 1;
        let other = second.args[usize::from(second.args[0] == first.result)];
        let operands: Args = first.args.iter().copied().chain([other]).collect();
        let target = self.target(second.result, &operands, false);
        match first.op {
            Op::Not if self.evex => self.combine(op::KAND_NOT, target, first.args[0], other),
            Op::Not => self.plain(op::AND_NOT, target, first.args[0], other),
            _ => {
                let within = self.register(other, SCRATCH_MASKS[0]);
                self.compare(first, target, within);
            }
        }
        self.settle(second.result, target);
        self.folded = None;
        true
    }

    /// Compares into `target`, in the lanes of the mask register `within`; 0 for all.
    pub(super) fn compare(&mut self, inst: &Inst, target: u8, within: u8) {
        let (a, b, ty) = (inst.args[0], inst.args[1], self.ty(inst.args[0]));
        if ty.is_integer() && !self.evex {
            return self.plain(op::compare_vectors(inst.op == Op::Eq, ty.size()), target, b, a);
        }
        // The predicates for the operands as they are, and changed round so that the one in memory comes last.
        let predicates = match (inst.op, ty.is_integer()) {
            (Op::Eq, _) => [0, 0],
            (Op::Ne, _) => [4, 4],
            (Op::Lt | Op::Below, true) => [1, 6],
            (_, true) => [2, 5],
            (Op::Lt, _) => [0x11, 0x1e],
            _ => [0x12, 0x1d],
        };
        let opcode = match ty {
            Type::F32 | Type::F64 => op::COMPARE.singles_if(ty == Type::F32),
            _ => op::compare_integers(inst.op == Op::Below || ty.is_unsigned(), ty.size()),
        };
        let swaps = self.holder_of(a).is_none();
        let (a, b) = if swaps { (b, a) } else { (a, b) };
        self.plain(opcode.with(predicates[usize::from(swaps)]).under(within), target, a, b);
    }

    /// Sets the zero flag if no lane of any of the masks holds.
    pub(super) fn test_lanes(&mut self, masks: &[Value]) {
        let ([sum, spare], lanes) = (if self.evex { SCRATCH_MASKS } else { SCRATCH }, self.lanes(masks[0]));
        let mut any = self.register(masks[0], sum);
        for (index, &mask) in masks.iter().enumerate().skip(1) {
            let mask = self.register(mask, spare);
            match self.evex {
                true if index + 1 == masks.len() => {
                    return self.mask_instruction(op::KORTEST, lanes, any, None, Rm::Reg(mask));
                }
                true => self.mask_instruction(op::KOR, lanes, sum, Some(any), Rm::Reg(mask)),
                false => self.asm.vector(op::OR, 32, sum, any, Rm::Reg(mask)),
            }
            any = sum;
        }
        match self.ty(masks[0]) {
            Type::Mask => self.mask_instruction(op::KORTEST, lanes, any, None, Rm::Reg(any)),
            ty => self.asm.vector(if ty.size() < 4 { op::TEST_BITS } else { op::TEST_SIGNS }, 32, any, 0, Rm::Reg(any)),
        }
    }
}
