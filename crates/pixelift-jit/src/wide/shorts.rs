//! Lanes of 16 bits, with AVX-512: singles that are known to be small whole numbers, held as integers.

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
        let a = inst.args[0];
        match (inst.op, &inst.args[1..]) {
            (Op::Splat, _) => target = self.register(a, target),
            (Op::Neg, _) => {
                let (a, minus_one) = (self.register(a, SCRATCH[1]), self.repeated(u64::MAX));
                self.asm.vector(op::MUL_SHORTS, 64, target, a, minus_one);
            }
            (Op::Abs, _) => {
                let a = self.operand(a);
                self.asm.vector(op::ABS_SHORTS, 64, target, 0, a);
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
            self.asm.vector(op::SPREAD_SHORT, 64, target, 0, Rm::Reg(RAX));
        } else {
            self.asm.vector(if is_byte { op::U8_TO_SHORTS } else { op::MOVE }, 64, target, 0, Rm::Mem(address));
        }
        self.settle(inst.result, target);
    }

    pub(super) fn put_shorts(&mut self, inst: &Inst, memory: Memory, address: Mem) {
        let register = self.register(inst.args[2], SCRATCH[0]);
        let streams = matches!(memory.spread, Spread::Run { stream: true, .. });
        match (memory.kind == Some(SampleType::U8), streams) {
            (true, true) => {
                self.asm.vector(op::SHORTS_TO_BYTES_OUT, 64, register, 0, Rm::Reg(SCRATCH[0]));
                self.stream(SCRATCH[0], 32, address);
            }
            (true, false) => self.asm.vector(op::SHORTS_TO_BYTES_OUT, 64, register, 0, Rm::Mem(address)),
            (false, true) => self.stream(register, 64, address),
            (false, false) => self.asm.vector(op::MOVE_OUT, 64, register, 0, Rm::Mem(address)),
        }
    }
}
