//! Reads and writes of memory, with their conversions. No access touches a byte beyond its lanes.
//!
//! Integer samples pass through 32-bit words. Scattered lanes go one by one, which is faster than the gather
//! instructions on most processors.

use pixelift_ir::{Inst, Memory, Spread, Type, Value};
use pixelift_runtime::SampleType;

use super::allocate::Class;
use super::encode::{General, Mem, Rm, condition, op};
use super::{Emitter, RAX, RCX, RDX, SCRATCH, SCRATCH_MASKS};

const OPERAND_OF_16_BITS: [u8; 1] = [0x66];

/// The extension of a prefetch's opcode.
const INTO_EVERY_CACHE: u8 = 1;

/// The instruction that loads an element of less than 64 bits as a word.
fn word_load(kind: Option<SampleType>) -> General {
    match kind {
        Some(SampleType::U8) => op::LOAD_U8,
        Some(SampleType::U16) => op::LOAD_U16,
        Some(SampleType::I16) => op::LOAD_I16,
        _ => op::LOAD_32,
    }
}

impl Emitter<'_> {
    /// The address of an access. For scattered lanes, the index is to be put in `rax`.
    fn address(&mut self, inst: &Inst, memory: Memory) -> Mem {
        let index = match memory.spread {
            Spread::Scattered | Spread::Pixels { .. } => Some(RAX),
            _ if self.module.values.bits(inst.args[1]) == Some(0) => None,
            _ => Some(self.register(inst.args[1], RAX)),
        };
        Mem {
            base: self.register(inst.args[0], RDX),
            index: index.map(|index| (index, memory.size())),
            offset: memory.offset * memory.size() as i32,
        }
    }

    /// Where the lanes of an index can be read one by one.
    fn stage(&mut self, index: Value) -> Mem {
        if let Rm::Mem(home) = self.operand(index) {
            return home;
        }
        if self.staged.replace(index) != Some(index) {
            let register = self.register(index, SCRATCH[0]);
            self.copy(Class::Vector, self.full(), Rm::Mem(self.slot(0)), Rm::Reg(register));
        }
        self.slot(0)
    }

    pub(super) fn prefetch(&mut self, inst: &Inst, memory: Memory) {
        let address = self.address(inst, memory);
        self.asm.general(op::PREFETCH, INTO_EVERY_CACHE, Rm::Mem(address));
    }

    pub(super) fn fetch(&mut self, inst: &Inst, memory: Memory) {
        let (ty, address) = (self.ty(inst.result), self.address(inst, memory));
        if self.class(inst.result) == Class::General {
            let target = self.target(inst.result, RAX);
            self.asm.general(
                if memory.size() == 8 { op::LOAD } else { word_load(memory.kind) },
                target,
                Rm::Mem(address),
            );
            return self.settle(inst.result, target);
        }
        if self.has_shorts() {
            return self.fetch_shorts(inst, memory, address);
        }
        if let Spread::Pixels { second, channels } = memory.spread {
            return self.fetch_pixels(inst, address, second, usize::from(channels) * memory.size());
        }
        let (target, words) = (self.target(inst.result, SCRATCH[0]), 4 * self.width());
        let widen = match memory.kind {
            Some(SampleType::U8) => Some(op::U8_TO_WORDS),
            Some(SampleType::U16) => Some(op::U16_TO_WORDS),
            Some(SampleType::I16) => Some(op::I16_TO_WORDS),
            _ => None,
        };
        let mut elements = Rm::Reg(target);
        match (memory.spread, widen) {
            (Spread::Scattered, _) => elements = Rm::Reg(self.gather(inst.args[1], memory, address, target)),
            (Spread::Single, None) if memory.size() == 8 => {
                self.asm.vector(op::SPREAD_DOUBLE, self.full(), target, 0, Rm::Mem(address))
            }
            (Spread::Single, None) => self.asm.vector(op::SPREAD_WORD, words, target, 0, Rm::Mem(address)),
            (Spread::Single, Some(_)) => {
                self.asm.general(word_load(memory.kind), RAX, Rm::Mem(address));
                self.asm.vector(op::WORD_IN, 16, target, 0, Rm::Reg(RAX));
                self.asm.vector(op::SPREAD_WORD, words, target, 0, elements);
            }
            (_, Some(opcode)) => self.asm.vector(opcode, words, target, 0, Rm::Mem(address)),
            (_, None) => elements = Rm::Mem(address),
        }
        let convert = match (memory.kind, ty) {
            (None | Some(SampleType::F64), _) | (Some(SampleType::F32), Type::F32 | Type::Int) => None,
            (Some(SampleType::F32), _) => Some(op::SINGLES_TO_DOUBLES),
            (_, Type::F32) => Some(op::WORDS_TO_SINGLES),
            (_, Type::F64) => Some(op::WORDS_TO_DOUBLES),
            _ => Some(op::WORDS_TO_INTS),
        };
        match convert {
            Some(opcode) => self.asm.vector(opcode, self.bytes(ty), target, 0, elements),
            None => self.copy(Class::Vector, self.bytes(ty), Rm::Reg(target), elements),
        }
        self.settle(inst.result, target);
    }

    fn fetch_pixels(&mut self, inst: &Inst, address: Mem, second: bool, bytes: usize) {
        let (count, indices) = (self.width() / 2, self.stage(inst.args[1]));
        let load = if self.evex {
            self.asm.set(RAX, (1 << bytes) - 1);
            self.asm.vector(op::KMOV_FROM_GENERAL.for_lanes(16), 16, SCRATCH_MASKS[0], 0, Rm::Reg(RAX));
            (op::MOVE_BYTES.under(SCRATCH_MASKS[0]).zeroing(), 0)
        } else {
            let wanted = self.words((0..bytes / 4).map(|_| u32::MAX));
            self.copy(Class::Vector, 16, Rm::Reg(SCRATCH[2]), wanted);
            (op::MOVE_MASKED, SCRATCH[2])
        };
        let target = self.target(inst.result, SCRATCH[0]);
        for position in 0..count {
            self.asm.general(op::LOAD, RAX, Rm::Mem(indices.plus(8 * (position + count * usize::from(second)))));
            self.asm.vector(load.0, 16, if position == 0 { target } else { SCRATCH[1] }, load.1, Rm::Mem(address));
            if position > 0 {
                self.asm.vector(
                    op::INSERT_QUARTER.with(position as u8),
                    self.full(),
                    target,
                    target,
                    Rm::Reg(SCRATCH[1]),
                );
            }
        }
        self.settle(inst.result, target);
    }

    /// Reads scattered lanes as words, or as what they are if they have 64 bits. Gives the register that has them,
    /// which may be `target`.
    fn gather(&mut self, index: Value, memory: Memory, address: Mem, target: u8) -> u8 {
        let (indices, per_part) = (self.stage(index), if memory.size() == 8 { 2 } else { 4 });
        for part in 0..self.width() / per_part {
            let register = SCRATCH[[0, 1, 1, 2][part]];
            for position in 0..per_part {
                self.asm.general(op::LOAD, RAX, Rm::Mem(indices.plus(8 * (part * per_part + position))));
                let mut element = Rm::Mem(address);
                if memory.size() < 4 {
                    self.asm.general(word_load(memory.kind), RAX, element);
                    element = Rm::Reg(RAX);
                }
                match (per_part, position) {
                    (2, 0) => self.asm.vector(op::INT_IN.vex(), 16, register, 0, element),
                    (2, _) => self.asm.vector(op::LOAD_HIGH_DOUBLE, 16, register, register, element),
                    (_, 0) => self.asm.vector(op::WORD_IN.vex(), 16, register, 0, element),
                    _ => self.asm.vector(op::INSERT_WORD.with(position as u8), 16, register, register, element),
                }
            }
            if part == 1 && !self.evex {
                self.asm.vector(op::INSERT_128.with(1), 32, target, SCRATCH[0], Rm::Reg(register));
                return target;
            }
            if part % 2 == 1 {
                self.asm.vector(op::INSERT_128.with(1), 32, SCRATCH[part / 2], SCRATCH[part / 2], Rm::Reg(register));
            }
            if part == 3 {
                self.asm.vector(op::INSERT_256.with(1), 64, SCRATCH[0], SCRATCH[0], Rm::Reg(SCRATCH[1]));
            }
        }
        SCRATCH[0]
    }

    pub(super) fn put(&mut self, inst: &Inst, memory: Memory) {
        let address = self.address(inst, memory);
        if self.has_shorts() {
            return self.put_shorts(inst, memory, address);
        }
        if let &[_, _, low, _, high] = &inst.args[..] {
            let (low, high) = (self.register(low, SCRATCH[0]), self.operand(high));
            self.asm.vector(
                if self.evex { op::INSERT_256 } else { op::INSERT_128 }.with(1),
                self.full(),
                SCRATCH[0],
                low,
                high,
            );
            return self.stream(SCRATCH[0], self.full(), address);
        }
        if let Spread::Run { stream, .. } = memory.spread {
            return self.put_run(inst.args[2], memory, address, stream);
        }
        let (indices, elements, flags) = (self.stage(inst.args[1]), self.slot(1), self.slot(2));
        self.put_run(inst.args[2], memory, elements, false);
        let is_masked = self.module.values.truth(inst.args[3]) != Some(true);
        if is_masked && self.evex {
            let mask = self.register(inst.args[3], SCRATCH_MASKS[0]);
            self.copy(Class::Mask, 0, Rm::Mem(flags), Rm::Reg(mask));
        } else if is_masked {
            let mask = self.register(inst.args[3], SCRATCH[0]);
            self.asm.vector(op::SIGNS_OUT, 32, RAX, 0, Rm::Reg(mask));
            self.asm.general(op::STORE_32, RAX, Rm::Mem(flags));
        }
        for lane in 0..self.width() {
            let (size, skip) = (memory.size(), self.asm.label());
            if is_masked {
                self.test_byte(Rm::Mem(flags), 1 << lane);
                self.asm.jump_if(condition::ZERO, skip);
            }
            self.asm.general(op::LOAD, RAX, Rm::Mem(indices.plus(8 * lane)));
            self.asm.general(
                if size == 8 { op::LOAD } else { word_load(memory.kind) },
                RCX,
                Rm::Mem(elements.plus(size * lane)),
            );
            if size == 2 {
                self.asm.raw(&OPERAND_OF_16_BITS);
            }
            self.asm.general(
                [op::STORE_8, op::STORE_32, op::STORE_32, op::STORE][size.ilog2() as usize],
                RCX,
                Rm::Mem(address),
            );
            self.asm.bind(skip);
        }
    }

    /// Converts a vector to elements, and writes them side by side.
    fn put_run(&mut self, value: Value, memory: Memory, address: Mem, stream: bool) {
        let (ty, mut register) = (self.ty(value), self.register(value, SCRATCH[0]));
        let convert = match (ty, memory.kind) {
            (Type::F32, Some(SampleType::F64)) => Some((op::SINGLES_TO_DOUBLES, self.full())),
            (_, None | Some(SampleType::F64)) | (Type::F32, Some(SampleType::F32)) => None,
            (_, Some(SampleType::F32)) => Some((op::DOUBLES_TO_SINGLES, self.full())),
            (Type::F32, _) => Some((op::SINGLES_TO_WORDS, self.bytes(ty))),
            _ => Some((op::DOUBLES_TO_WORDS, self.full())),
        };
        if let Some((opcode, bytes)) = convert {
            self.asm.vector(opcode, bytes, SCRATCH[0], 0, Rm::Reg(register));
            register = SCRATCH[0];
        }
        let (size, bytes) = (memory.size(), memory.size() * self.width());
        if size < 4 && self.evex {
            let opcode = if size == 1 { op::WORDS_TO_BYTES_OUT } else { op::WORDS_TO_SHORTS_OUT };
            return self.asm.vector(opcode, 4 * self.width(), register, 0, Rm::Mem(address));
        }
        if size < 4 {
            self.pack(size);
        }
        match bytes {
            4 => self.asm.vector(op::WORD_OUT, 16, register, 0, Rm::Mem(address)),
            8 => self.asm.vector(op::INT_OUT, 16, register, 0, Rm::Mem(address)),
            _ if stream => self.stream(register, bytes, address),
            _ => self.copy(Class::Vector, bytes, Rm::Mem(address), Rm::Reg(register)),
        }
    }

    /// With AVX2, moves the low `size` bytes of each word of the first scratch register together.
    fn pack(&mut self, size: usize) {
        let (bytes, register) = (4 * self.width(), SCRATCH[0]);
        let half = if size == 1 { [0x0c08_0400, 0, 0, 0] } else { [0x0504_0100, 0x0d0c_0908, 0, 0] };
        let within_halves = self.words(half.into_iter().chain(half));
        self.asm.vector(op::PERMUTE_BYTES, bytes, register, register, within_halves);
        if bytes == 32 {
            let across = self.words(if size == 1 { [0, 4, 0, 0] } else { [0, 1, 4, 5] });
            self.copy(Class::Vector, 32, Rm::Reg(SCRATCH[1]), across);
            self.asm.vector(op::PERMUTE_WORDS, 32, register, SCRATCH[1], Rm::Reg(register));
        }
    }

    /// Stores past the caches if the address is aligned, as that needs, and otherwise as usual.
    pub(super) fn stream(&mut self, register: u8, bytes: usize, address: Mem) {
        let (usual, done) = (self.asm.label(), self.asm.label());
        self.asm.general(op::ADDRESS, RCX, Rm::Mem(address));
        self.test_byte(Rm::Reg(RCX), bytes as u8 - 1);
        self.asm.jump_if(condition::NOT_ZERO, usual);
        self.asm.vector(op::STREAM_OUT, bytes, register, 0, Rm::Mem(Mem::at(RCX, 0)));
        self.asm.jump(done);
        self.asm.bind(usual);
        self.copy(Class::Vector, bytes, Rm::Mem(Mem::at(RCX, 0)), Rm::Reg(register));
        self.asm.bind(done);
    }
}
