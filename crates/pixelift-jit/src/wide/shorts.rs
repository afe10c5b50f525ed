//! Lanes of 16 bits: singles that are known to be small whole numbers, held as integers.

use pixelift_ir::{Inst, Memory, Op, Spread, Type};
use pixelift_runtime::SampleType;

use super::allocate::Class;
use super::encode::{Mem, Rm, op};
use super::{Emitter, RAX, SCRATCH, SCRATCH_MASKS};

impl Emitter<'_> {
    pub(super) fn has_shorts(&self) -> bool {
        self.lowered.lanes.bits == 16
    }

    /// Emits an operation whose result is in a vector register.
    pub(super) fn shorts(&mut self, inst: &Inst) {
        let mut target = self.target(inst.result, SCRATCH[0]);
        let (a, bytes) = (inst.args[0], self.full());
        match (inst.op, &inst.args[1..]) {
            (Op::Select, &[then, other]) if !self.evex => {
                let when = self.register(a, SCRATCH[2]);
                self.plain(op::BLEND_BYTES.with(when << 4), Type::F32, target, other, then);
            }
            // With AVX2, masks are vectors too, and all but these comparisons are the opposite of one.
            (Op::Eq, &[b]) => self.plain(op::EQUAL_SHORTS, Type::F32, target, a, b),
            (Op::Lt, &[b]) => self.plain(op::GREATER_SHORTS, Type::F32, target, b, a),
            _ if self.ty(inst.result) == Type::Mask => return self.vector(inst),
            (Op::Splat, _) => target = self.register(a, target),
            (Op::Neg, _) => {
                let (a, minus_one) = (self.register(a, SCRATCH[1]), self.repeated(u64::MAX));
                self.asm.vector(op::MUL_SHORTS, bytes, target, a, minus_one);
            }
            (Op::Abs, _) => {
                let a = self.operand(a);
                self.asm.vector(op::ABS_SHORTS, bytes, target, 0, a);
            }
            (Op::Select, &[then, other]) => {
                let when = self.register(a, SCRATCH_MASKS[0]);
                self.plain(op::BLEND_SHORTS.under(when), Type::F32, target, other, then);
            }
            (Op::Permute(pattern), &[b]) => {
                let pairs = self.lowered.patterns[pattern as usize].chunks(2);
                let indices = self.words(pairs.map(|pair| u32::from(pair[0]) | u32::from(pair[1]) << 16));
                target = SCRATCH[0];
                self.copy(Class::Vector, 64, Rm::Reg(target), indices);
                self.plain(op::PERMUTE_TWO_SHORTS, Type::F32, target, a, b);
            }
            (Op::Add, &[b]) => self.plain(op::ADD_SHORTS, Type::F32, target, a, b),
            (Op::Sub, &[b]) => self.plain(op::SUB_SHORTS, Type::F32, target, a, b),
            (Op::Mul, &[b]) => self.plain(op::MUL_SHORTS, Type::F32, target, a, b),
            (Op::Min, &[b]) => self.plain(op::MIN_SHORTS, Type::F32, target, a, b),
            (Op::Max, &[b]) => self.plain(op::MAX_SHORTS, Type::F32, target, a, b),
            (operation, _) => unreachable!("{operation:?} does not fit 16 bits"),
        }
        self.settle(inst.result, target);
    }

    /// Reads a run, or one sample for all lanes.
    pub(super) fn fetch_shorts(&mut self, inst: &Inst, memory: Memory, address: Mem) {
        let (target, is_byte) = (self.target(inst.result, SCRATCH[0]), memory.kind == Some(SampleType::U8));
        if memory.spread == Spread::Single {
            self.asm.general(if is_byte { op::LOAD_U8 } else { op::LOAD_I16 }, RAX, Rm::Mem(address));
            if self.evex {
                self.asm.vector(op::SPREAD_SHORT, 64, target, 0, Rm::Reg(RAX));
            } else {
                self.asm.vector(op::WORD_IN, 16, target, 0, Rm::Reg(RAX));
                self.asm.vector(op::SPREAD_FIRST_SHORT, 32, target, 0, Rm::Reg(target));
            }
        } else {
            self.asm.vector(
                if is_byte { op::U8_TO_SHORTS } else { op::MOVE },
                self.full(),
                target,
                0,
                Rm::Mem(address),
            );
        }
        self.settle(inst.result, target);
    }

    pub(super) fn put_shorts(&mut self, inst: &Inst, memory: Memory, address: Mem) {
        let (mut register, bytes) = (self.register(inst.args[2], SCRATCH[0]), self.width() * memory.size());
        let streams = matches!(memory.spread, Spread::Run { stream: true, .. });
        if memory.kind == Some(SampleType::U8) {
            if self.evex && !streams {
                return self.asm.vector(op::SHORTS_TO_BYTES_OUT, 64, register, 0, Rm::Mem(address));
            } else if self.evex {
                self.asm.vector(op::SHORTS_TO_BYTES_OUT, 64, register, 0, Rm::Reg(SCRATCH[0]));
            } else {
                // Each half is packed by itself, into the first and the third quarter.
                self.asm.vector(op::PACK_TO_BYTES, 32, SCRATCH[0], register, Rm::Reg(register));
                self.asm.vector(op::PERMUTE_DOUBLES.with(0b10_00), 32, SCRATCH[0], 0, Rm::Reg(SCRATCH[0]));
            }
            register = SCRATCH[0];
        }
        if streams {
            self.stream(register, bytes, address)
        } else {
            self.asm.vector(op::MOVE_OUT, bytes, register, 0, Rm::Mem(address))
        }
    }
}
