//! Changes of a vector's type, and of its number of lanes.

use pixelift_ir::{Inst, Op, Type, Value};

use super::encode::Rm;
use super::{Class, Emitter, SCRATCH, op};

/// The extension of the opcode that shifts a group of 16 bytes down.
const SHIFT_DOWN: u8 = 3;

/// The immediate that puts the four quarters of a register in the order 0, 2, 1, 3.
const EVEN_THEN_ODD: u8 = 0b11_01_10_00;

impl Emitter<'_> {
    pub(super) fn convert(&mut self, inst: &Inst, target: u8) {
        let (a, b) = (inst.args[0], inst.args[inst.args.len() - 1]);
        let (from, to, bytes) = (self.ty(a), self.ty(inst.result), self.bytes(inst.result));
        match inst.op {
            Op::Bitcast | Op::Low => {
                let source = self.operand(a);
                self.copy(inst.result, Rm::Reg(target), source);
            }
            Op::High => self.high_half(a, target),
            Op::Join => {
                let opcode = match bytes {
                    64 => op::INSERT_256.with(1),
                    32 => op::INSERT_128.with(1),
                    16 => op::JOIN_INTS,
                    _ => op::JOIN_WORDS,
                };
                let (low, high) = (self.register(a, SCRATCH[0]), self.operand(b));
                self.asm.vector(opcode, bytes, target, low, high);
            }
            Op::Pack => self.pack([a, b], to, target),
            _ => {
                let opcode = match (from, to) {
                    (Type::F32, Type::F64) => op::SINGLES_TO_DOUBLES,
                    (Type::F64, Type::F32) => op::DOUBLES_TO_SINGLES,
                    (Type::Int, Type::F64) => op::INTS_TO_DOUBLES,
                    (Type::F64, Type::Int) => op::DOUBLES_TO_INTS,
                    (Type::I32, Type::F64) => op::WORDS_TO_DOUBLES,
                    (Type::F64, _) => op::DOUBLES_TO_WORDS,
                    (_, Type::F32) => op::WORDS_TO_SINGLES,
                    (Type::F32, _) => op::SINGLES_TO_WORDS,
                    (Type::Int, _) => {
                        let source = self.operand(a);
                        return self.permute((0..).step_by(2), 4, self.bytes(a), target, source);
                    }
                    _ => op::widen(from, to),
                };
                self.unary(opcode, bytes.max(self.bytes(a)), target, a);
            }
        }
    }

    fn high_half(&mut self, a: Value, target: u8) {
        let half = self.bytes(a) / 2;
        if let Rm::Mem(home) = self.operand(a)
            && half >= 16
        {
            return self.copy_of(Class::Vector, half, Rm::Reg(target), Rm::Mem(home.plus(half)));
        }
        let source = self.register(a, SCRATCH[0]);
        match half {
            32 => self.asm.vector(op::EXTRACT_256.with(1), 64, source, 0, Rm::Reg(target)),
            16 => self.asm.vector(op::EXTRACT_128.with(1), 32, source, 0, Rm::Reg(target)),
            _ => self.asm.vector(op::SHIFT_GROUP.with(half as u8), 16, SHIFT_DOWN, target, Rm::Reg(source)),
        }
    }

    /// Each group of 16 bytes is packed by itself, so the halves of the groups are then put in order.
    fn pack(&mut self, [a, b]: [Value; 2], to: Type, target: u8) {
        let opcode = match to {
            Type::U8 => op::PACK_TO_U8,
            Type::I16 => op::PACK_TO_I16,
            Type::U16 => op::PACK_TO_U16,
            _ => op::PACK_TO_I8,
        };
        self.plain(opcode, target, a, b);
        match self.bytes(a) {
            64 => self.permute([0, 2, 4, 6, 1, 3, 5, 7], 8, 64, target, Rm::Reg(target)),
            32 => self.asm.vector(op::PERMUTE_DOUBLES.with(EVEN_THEN_ODD), 32, target, 0, Rm::Reg(target)),
            _ => {}
        }
    }
}
