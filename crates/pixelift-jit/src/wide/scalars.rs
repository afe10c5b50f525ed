//! Operations on general registers: addresses, counters and the conditions that all lanes share.

use std::mem::offset_of;

use pixelift_ir::{Inst, Op, Type, Value};

use super::encode::{Mem, Rm, condition};
use super::{CONTEXT, Emitter, RAX, RCX, SCRATCH, SLOTS, op};
use crate::code::Context;

/// The second opcode bytes of the conditional move and of the instruction that sets a byte to a condition.
const MOVE_IF: u8 = 0x40;
const SET_IF: u8 = 0x90;

impl Emitter<'_> {
    pub(super) fn test_byte(&mut self, byte: Rm, bits: u8) {
        self.asm.general(op::TEST_BYTE, 0, byte);
        self.asm.raw(&[bits]);
    }

    /// Sets the flags by a scalar mask, and gives the condition under which it holds.
    pub(super) fn test_value(&mut self, mask: Value) -> u8 {
        let register = self.register(mask, RAX);
        self.asm.general(op::TEST, register, Rm::Reg(register));
        condition::NOT_ZERO
    }

    /// If an operation is a test, sets the flags by it and gives the condition under which it holds.
    pub(super) fn test(&mut self, inst: &Inst) -> Option<u8> {
        let condition = match inst.op {
            Op::Any | Op::NoLane => {
                self.test_lanes(&inst.args);
                return Some(if inst.op == Op::Any { condition::NOT_ZERO } else { condition::ZERO });
            }
            Op::Not => return Some(self.test_value(inst.args[0]) ^ 1),
            Op::Eq => condition::ZERO,
            Op::Ne => condition::NOT_ZERO,
            Op::Lt => condition::LESS,
            Op::Le => condition::AT_MOST,
            Op::Below => condition::BELOW,
            _ => return None,
        };
        let (a, b) = (self.register(inst.args[0], RAX), self.operand(inst.args[1]));
        self.asm.general(op::CMP, a, b);
        Some(condition)
    }

    pub(super) fn scalar(&mut self, inst: &Inst, target: u8) {
        let result = match (self.test(inst), inst.op) {
            (Some(condition), _) => {
                self.asm.conditional(SET_IF, condition, 0, Rm::Reg(RAX));
                self.asm.general(op::LOAD_U8, RAX, Rm::Reg(RAX));
                RAX
            }
            (_, Op::Frame) => {
                self.asm.set(target, -self.slots);
                self.asm.general(op::PLUS, target, Rm::Reg(SLOTS));
                target
            }
            (_, Op::Images) => {
                self.asm.general(op::LOAD, RAX, Rm::Mem(Mem::at(CONTEXT, offset_of!(Context, images) as i32)));
                RAX
            }
            (_, Op::First) => {
                let vector = self.register(inst.args[0], SCRATCH[0]);
                let opcode = if self.ty(inst.args[0]) == Type::Int { op::INT_OUT } else { op::WORD_OUT };
                self.asm.vector(opcode, 16, vector, 0, Rm::Reg(RAX));
                RAX
            }
            (_, Op::Select) => {
                let (condition, then, other) =
                    (self.test_value(inst.args[0]), self.operand(inst.args[1]), self.operand(inst.args[2]));
                self.asm.general(op::LOAD, RAX, other);
                self.asm.conditional(MOVE_IF, condition, RAX, then);
                RAX
            }
            _ => self.binary(inst, target),
        };
        self.copy(inst.result, Rm::Reg(target), Rm::Reg(result));
    }

    fn binary(&mut self, inst: &Inst, target: u8) -> u8 {
        let small = self.values.integer(inst.args[1]).and_then(|constant| i32::try_from(constant).ok());
        let a = self.register(inst.args[0], RAX);
        let shift = [(Op::Shl, op::SHLX, 4), (Op::Shr, op::SHRX, 5), (Op::Sar, op::SARX, 7)]
            .into_iter()
            .find(|shift| shift.0 == inst.op);
        match (inst.op, shift, small) {
            (Op::Add, _, Some(offset)) => self.asm.general(op::ADDRESS, target, Rm::Mem(Mem::at(a, offset))),
            (_, Some((_, _, extension)), Some(count)) => {
                self.copy(inst.result, Rm::Reg(target), Rm::Reg(a));
                self.asm.general(op::SHIFT, extension, Rm::Reg(target));
                self.asm.raw(&[count as u8 & 63]);
            }
            (_, Some((_, opcode, _)), None) => {
                let count = self.register(inst.args[1], RCX);
                self.asm.vector(opcode, 16, target, count, Rm::Reg(a));
            }
            _ => {
                let b = self.operand(inst.args[1]);
                let target = if b == Rm::Reg(target) { RAX } else { target };
                self.copy(inst.result, Rm::Reg(target), Rm::Reg(a));
                self.accumulate(inst.op, target, b);
                return target;
            }
        }
        target
    }

    fn accumulate(&mut self, operation: Op, target: u8, b: Rm) {
        let opcode = match operation {
            Op::Add => op::PLUS,
            Op::Sub => op::MINUS,
            Op::Mul | Op::Mul32 => op::TIMES,
            Op::And => op::BIT_AND,
            Op::Or => op::BIT_OR,
            Op::Xor => op::BIT_XOR,
            Op::Min | Op::Max => op::CMP,
            _ => unreachable!("{operation:?} was not lowered"),
        };
        self.asm.general(opcode, target, b);
        if matches!(operation, Op::Min | Op::Max) {
            self.asm.conditional(
                MOVE_IF,
                if operation == Op::Min { condition::GREATER } else { condition::LESS },
                target,
                b,
            );
        }
    }

    /// Leaves in `rax` all ones if a scalar mask holds, and otherwise 0.
    pub(super) fn spread_bit(&mut self, mask: Value) {
        let mask = self.operand(mask);
        self.asm.general(op::LOAD, RAX, mask);
        self.asm.general(op::UNARY, 3, Rm::Reg(RAX));
    }
}
