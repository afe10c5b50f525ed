//! The wide kernels: x86-64 code with AVX2 or AVX-512, for code with lanes.
//!
//! Each operation is written as a few instructions, in order, while `allocate` keeps track of the registers. Whatever
//! is not in a register is an operand in memory.

mod allocate;
mod control;
mod convert;
mod encode;
mod function;
mod lives;
mod masks;
mod memory;
mod opcodes;
mod scalars;
mod shuffles;
mod vectors;

use pixelift_ir::{FrameLayout, Inst, Module, Op, Type, Value, Values};
use pixelift_lower::Lowered;
use rustc_hash::FxHashMap;

use allocate::Allocator;
use encode::{Assembler, Label, Mem, Rm};
use lives::Lives;
use opcodes as op;

/// The general registers with a fixed role. The first three are scratch.
const RAX: u8 = 0;
const RCX: u8 = 1;
const RDX: u8 = 2;
const CONTEXT: u8 = 3;
const RSP: u8 = 4;
const SLOTS: u8 = 5;

/// The scratch vector registers. They are among the first 16, which every encoding reaches.
const SCRATCH: [u8; 2] = [14, 15];

/// The scratch mask registers. The second cannot select lanes.
const SCRATCH_MASKS: [u8; 2] = [7, 0];

/// The bytes of a slot in the frame, and of a constant.
const SLOT: usize = 64;

/// The first slots, through which lanes are taken apart: an index, elements, and a mask.
const STAGING_SLOTS: usize = 3;

/// A kind of register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Class {
    General,
    Vector,
    Mask,
}

impl Class {
    const ALL: [Self; 3] = [Self::General, Self::Vector, Self::Mask];

    fn of(values: &Values, value: Value) -> Self {
        match values.is_vector(value) {
            false => Self::General,
            true if values.ty(value) == Type::Mask => Self::Mask,
            true => Self::Vector,
        }
    }

    /// The registers that values can have, as bits.
    fn registers(self, evex: bool) -> u32 {
        match (self, evex) {
            (Self::General, _) => 0xffc0,
            (Self::Vector, true) => 0xffff_3fff,
            (Self::Vector, false) => 0x3fff,
            (Self::Mask, true) => 0x7e,
            (Self::Mask, false) => 0,
        }
    }
}

/// The operands of an operation, less a constant that becomes part of its instruction.
fn operands<'a>(values: &Values, inst: &'a Inst) -> impl Iterator<Item = Value> + use<'a> {
    let has_count = matches!(inst.op, Op::Shl | Op::Shr | Op::Sar) && values.bits(inst.args[1]).is_some();
    inst.args[..inst.args.len() - usize::from(has_count)].iter().copied()
}

/// Position-independent code, followed by its constants.
pub(crate) struct Program {
    pub(crate) bytes: Vec<u8>,
    pub(crate) code_len: usize,
}

struct Emitter<'a> {
    module: &'a Module,
    values: &'a Values,
    lowered: &'a Lowered,
    allocator: Allocator,
    asm: Assembler,
    /// Whether to use AVX-512.
    evex: bool,
    /// The byte in the frame at which the slots start.
    slots: i64,
    /// The code that returns `eax`, and the routine that makes a call.
    exit: Label,
    thunk: Option<Label>,
    /// The code that returns each status.
    returns: FxHashMap<u32, Label>,
    /// A read that the next operation makes itself, and its address.
    folded: Option<(Value, Mem)>,
    /// The constant that is in the first scratch mask register.
    selected: Option<u64>,
}

/// Makes the code of a kernel, whose slots get a place in `layout`.
pub(crate) fn emit(module: &Module, lowered: &Lowered, evex: bool, layout: &mut FrameLayout) -> Program {
    let doubles = |slots: usize| slots * SLOT / size_of::<f64>();
    let slots = (layout.reserve(doubles(STAGING_SLOTS)) * size_of::<f64>()) as i64;
    let (values, mut asm) = (&module.values, Assembler::new(evex));
    let (allocator, exit) = (Allocator::new(Lives::new(values, &lowered.block)), asm.label());
    let (thunk, returns, folded, selected) = Default::default();
    let mut emitter =
        Emitter { module, values, lowered, allocator, asm, evex, slots, exit, thunk, returns, folded, selected };
    emitter.function();
    layout.reserve(doubles(emitter.allocator.slots_used()));
    emitter.asm.finish()
}

impl Emitter<'_> {
    fn ty(&self, value: Value) -> Type {
        self.values.ty(value)
    }

    fn class(&self, value: Value) -> Class {
        Class::of(self.values, value)
    }

    fn lanes(&self, value: Value) -> usize {
        self.values.lanes(value)
    }

    fn bytes(&self, value: Value) -> usize {
        self.values.bytes(value)
    }

    fn slot(&self, slot: usize) -> Mem {
        Mem::at(SLOTS, (slot * SLOT) as i32)
    }

    /// Where a value is: a register of its class, or memory.
    fn operand(&mut self, value: Value) -> Rm {
        match (self.folded, self.holder_of(value)) {
            (Some((read, address)), _) if read == value => Rm::Mem(address),
            (_, Some(register)) => Rm::Reg(register),
            _ => self.home(value),
        }
    }

    /// The place in the pool of a constant with these bits.
    fn pooled(&mut self, value: Value, bits: u64) -> Rm {
        match (self.class(value), self.ty(value)) {
            (Class::General, _) => self.repeated(bits, 8),
            (_, ty) if ty.is_mask() => self.repeated(bits.wrapping_neg(), 8),
            (_, ty) => self.repeated(bits, ty.size()),
        }
    }

    /// A constant of the low `size` bytes of these bits over and over.
    fn repeated(&mut self, bits: u64, size: usize) -> Rm {
        self.elements(std::iter::repeat(bits), size)
    }

    /// A constant of these elements of `size` bytes, and zeros after them.
    fn elements(&mut self, elements: impl IntoIterator<Item = u64>, size: usize) -> Rm {
        let mut all = [0; SLOT / 8];
        for (at, element) in (0..SLOT).step_by(size).zip(elements) {
            all[at / 8] |= (element & u64::MAX >> (64 - 8 * size)) << (at % 8 * 8);
        }
        self.asm.constant(all)
    }

    /// Copies what is like a value between registers and slots or constants, but not from memory to memory.
    fn copy(&mut self, like: Value, to: Rm, from: Rm) {
        self.copy_of(self.class(like), self.bytes(like), to, from);
    }

    fn copy_of(&mut self, class: Class, bytes: usize, to: Rm, from: Rm) {
        match (class, to, from) {
            _ if to == from => {}
            (Class::General, Rm::Reg(to), from) => self.asm.general(op::LOAD, to, from),
            (Class::General, to, Rm::Reg(from)) => self.asm.general(op::STORE, from, to),
            (Class::Vector, Rm::Reg(to), from) => self.asm.vector(op::MOVE, bytes, to, 0, from),
            (Class::Vector, to, Rm::Reg(from)) => self.asm.vector(op::MOVE_OUT, bytes, from, 0, to),
            (Class::Mask, Rm::Reg(to), from) => self.mask_instruction(op::KMOV, 64, to, None, from),
            (Class::Mask, to, Rm::Reg(from)) => self.mask_instruction(op::KMOV_OUT, 64, from, None, to),
            _ => unreachable!("a copy from memory to memory"),
        }
    }

    /// The register that holds a value, which is loaded into `scratch` if it is in none.
    fn register(&mut self, value: Value, scratch: u8) -> u8 {
        if let (Class::General, Some(bits)) = (self.class(value), self.values.bits(value)) {
            self.asm.set(scratch, bits as i64);
            return scratch;
        }
        match self.operand(value) {
            Rm::Reg(register) => register,
            memory => {
                self.copy(value, Rm::Reg(scratch), memory);
                scratch
            }
        }
    }
}
