//! The wide kernels: x86-64 code with AVX2 or AVX-512, for code with lanes.
//!
//! `allocate` gives each value one home for all its life, and the rest of this module writes each operation as a few
//! instructions, in order. Whatever is not in a register is an operand in memory.

mod allocate;
mod control;
mod encode;
mod masks;
mod memory;
mod permutes;
mod scalars;
mod shorts;
mod vectors;

use pixelift_ir::{FrameLayout, Lowered, Module, Type, Value};
use rustc_hash::FxHashMap;

use crate::Declined;
use allocate::{Allocation, Class, Home};
use encode::{Assembler, Label, Mem, Rm, op};

/// The general registers with a fixed role. The first three are scratch.
const RAX: u8 = 0;
const RCX: u8 = 1;
const RDX: u8 = 2;
const CONTEXT: u8 = 3;
const RSP: u8 = 4;
const FRAME: u8 = 5;

/// The scratch vector registers. They are among the first 16, which every encoding reaches.
const SCRATCH: [u8; 3] = [13, 14, 15];

/// The scratch mask registers. The second cannot select lanes.
const SCRATCH_MASKS: [u8; 2] = [7, 0];

/// The bytes of a slot in the frame, and of a constant.
const SLOT: usize = 64;

/// The slots at the start of the spill area through which lanes are taken apart.
const STAGING_SLOTS: usize = 3;

/// Position-independent code, followed by its constants.
pub(crate) struct Program {
    pub(crate) bytes: Vec<u8>,
    pub(crate) code_len: usize,
}

struct Emitter<'a> {
    module: &'a Module,
    lowered: &'a Lowered,
    allocation: Allocation,
    asm: Assembler,
    /// Whether to use AVX-512.
    evex: bool,
    /// The byte in the frame at which the spill area starts.
    spills: i32,
    /// The code that returns `eax`, and the routine that makes a call.
    exit: Label,
    thunk: Option<Label>,
    /// The code that returns each status.
    returns: FxHashMap<u32, Label>,
    /// The vector that is in the first staging slot.
    staged: Option<Value>,
}

/// Makes the code of a kernel, whose spills get a place in `layout`.
pub(crate) fn emit(
    module: &Module,
    lowered: &Lowered,
    evex: bool,
    layout: &mut FrameLayout,
) -> Result<Program, Declined> {
    let allocation = allocate::allocate(module, &lowered.block, evex);
    let spills = layout.reserve((STAGING_SLOTS + allocation.slots) * SLOT / 8) * 8;
    if layout.size() * 8 >= 1 << 30 {
        return Err(Declined::Unsupported("the frame is too large for the wide kernels".into()));
    }
    let mut asm = Assembler::new(evex);
    let exit = asm.label();
    let mut emitter = Emitter {
        module,
        lowered,
        allocation,
        asm,
        evex,
        spills: spills as i32,
        exit,
        thunk: None,
        returns: FxHashMap::default(),
        staged: None,
    };
    emitter.function();
    Ok(emitter.asm.finish())
}

impl Emitter<'_> {
    fn ty(&self, value: Value) -> Type {
        self.module.values.ty(value)
    }

    fn class(&self, value: Value) -> Class {
        Class::of(&self.module.values, value, self.evex)
    }

    fn width(&self) -> usize {
        self.lowered.lanes.width
    }

    /// The bytes of a whole register.
    fn full(&self) -> usize {
        if self.evex { 64 } else { 32 }
    }

    /// The bytes of a vector of this type.
    fn bytes(&self, ty: Type) -> usize {
        if ty == Type::F32 { self.full().min(4 * self.width()) } else { self.full() }
    }

    fn slot(&self, slot: usize) -> Mem {
        Mem::at(FRAME, self.spills + (slot * SLOT) as i32)
    }

    fn place(&self, home: Home) -> Rm {
        match home {
            Home::Register(register) => Rm::Reg(register),
            Home::Slot(slot) => Rm::Mem(self.slot(STAGING_SLOTS + slot)),
        }
    }

    /// Where a value is: a register of its class, its slot, or for a constant the pool.
    fn operand(&mut self, value: Value) -> Rm {
        let Some(bits) = self.module.values.bits(value) else { return self.place(self.allocation.home(value)) };
        let kept =
            self.allocation.constants.iter().find(|constant| constant.0 == value).map(|constant| Rm::Reg(constant.1));
        kept.unwrap_or_else(|| self.pooled(value, bits))
    }

    /// The place in the pool of a constant with these bits.
    fn pooled(&mut self, value: Value, bits: u64) -> Rm {
        match (self.ty(value), self.class(value)) {
            (Type::Mask, Class::Vector | Class::Mask) => self.repeated(bits.wrapping_neg()),
            (Type::F32, _) if self.has_shorts() => {
                self.repeated(u64::from(f32::from_bits(bits as u32) as i16 as u16) * 0x0001_0001_0001_0001)
            }
            (Type::F32, _) => self.repeated(bits << 32 | bits),
            _ => self.repeated(bits),
        }
    }

    /// A constant of these 64 bits over and over.
    fn repeated(&mut self, bits: u64) -> Rm {
        self.asm.constant([bits; 8])
    }

    /// A constant of these 32-bit words, and zeros after them.
    fn words(&mut self, words: impl IntoIterator<Item = u32>) -> Rm {
        let mut all = [0; 8];
        words.into_iter().enumerate().for_each(|(index, word)| all[index / 2] |= u64::from(word) << (index % 2 * 32));
        self.asm.constant(all)
    }

    /// Copies between registers and memory, but not from memory to memory.
    fn copy(&mut self, class: Class, bytes: usize, to: Rm, from: Rm) {
        match (class, to, from) {
            _ if to == from => {}
            (Class::General, Rm::Reg(to), from) => self.asm.general(op::LOAD, to, from),
            (Class::General, to, Rm::Reg(from)) => self.asm.general(op::STORE, from, to),
            (Class::Vector, Rm::Reg(to), from) => self.asm.vector(op::MOVE, bytes, to, 0, from),
            (Class::Vector, to, Rm::Reg(from)) => self.asm.vector(op::MOVE_OUT, bytes, from, 0, to),
            (Class::Mask, Rm::Reg(to), from) => self.mask_instruction(op::KMOV, to, None, from),
            (Class::Mask, to, Rm::Reg(from)) => self.mask_instruction(op::KMOV_OUT, from, None, to),
            _ => unreachable!("a copy from memory to memory"),
        }
    }

    /// The register that holds a value, which is loaded into `scratch` if it is in none.
    fn register(&mut self, value: Value, scratch: u8) -> u8 {
        if let (Class::General, Some(bits)) = (self.class(value), self.module.values.bits(value)) {
            self.asm.set(scratch, bits as i64);
            return scratch;
        }
        match self.operand(value) {
            Rm::Reg(register) => register,
            memory => {
                self.copy(self.class(value), self.bytes(self.ty(value)), Rm::Reg(scratch), memory);
                scratch
            }
        }
    }

    /// The register in which to compute a result: its own, or `scratch` if it lives in memory.
    fn target(&self, result: Value, scratch: u8) -> u8 {
        if let Home::Register(register) = self.allocation.home(result) { register } else { scratch }
    }

    /// Brings a result from the register in which it was computed to its home.
    fn settle(&mut self, result: Value, register: u8) {
        let home = self.operand(result);
        self.copy(self.class(result), self.bytes(self.ty(result)), home, Rm::Reg(register));
    }
}
