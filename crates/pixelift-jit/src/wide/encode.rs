//! Encodes x86-64 instructions.
//!
//! A vector opcode is one row of data that serves for VEX and EVEX, and for every length. That is why this is not left
//! to a library, which names each combination apart.

use rustc_hash::FxHashMap;

use super::{Program, SLOT};

/// The one mask opcode whose forms for more lanes differ from the rest.
pub(super) const KMOV_FROM_GENERAL: u8 = 0x92;

/// An operand in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Mem {
    pub(super) base: u8,
    /// A register, and the bytes that one of it counts for.
    pub(super) index: Option<(u8, usize)>,
    pub(super) offset: i32,
}

impl Mem {
    pub(super) fn at(base: u8, offset: i32) -> Self {
        Self { base, index: None, offset }
    }

    pub(super) fn plus(self, bytes: usize) -> Self {
        Self { offset: self.offset + bytes as i32, ..self }
    }
}

/// The operand that may be in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rm {
    Reg(u8),
    Mem(Mem),
    /// A constant of the pool.
    Pool(usize),
}

/// A place in the code.
#[derive(Clone, Copy, Debug)]
pub(super) struct Label(usize);

/// A vector opcode.
#[derive(Clone, Copy, Debug)]
pub(super) struct Opcode {
    /// 1 for `0F`, 2 for `0F38`, 3 for `0F3A`.
    map: u8,
    /// 0 for none, 1 for `66`, 2 for `F3`, 3 for `F2`.
    prefix: u8,
    /// The `W` bit under VEX, and under EVEX.
    w: [bool; 2],
    byte: u8,
    /// Whether it has VEX even where the rest has EVEX.
    is_vex: bool,
    immediate: Option<u8>,
    /// The register that selects its lanes; 0 for all.
    mask: u8,
    /// Whether the other lanes become 0.
    zeroes: bool,
}

impl Opcode {
    pub(super) const fn new(map: u8, prefix: u8, w: [u8; 2], byte: u8) -> Self {
        Self { map, prefix, w: [w[0] != 0, w[1] != 0], byte, is_vex: false, immediate: None, mask: 0, zeroes: false }
    }

    pub(super) const fn vex(self) -> Self {
        Self { is_vex: true, ..self }
    }

    pub(super) fn with(self, immediate: u8) -> Self {
        Self { immediate: Some(immediate), ..self }
    }

    pub(super) fn under(self, mask: u8) -> Self {
        Self { mask, ..self }
    }

    pub(super) fn zeroing(self) -> Self {
        Self { zeroes: true, ..self }
    }

    /// The opcode that is this many further on.
    pub(super) fn plus(self, step: u8) -> Self {
        Self { byte: self.byte + step, ..self }
    }

    /// The same with the `W` bit as given.
    fn wide_if(self, is_wide: bool) -> Self {
        Self { w: [is_wide; 2], ..self }
    }

    /// For an opcode on 8 mask bits, the one for this many lanes.
    pub(super) fn for_lanes(self, lanes: usize) -> Self {
        match (lanes, self.byte) {
            (8, _) => self,
            (32 | 64, KMOV_FROM_GENERAL) => Self { prefix: 3, ..self.wide_if(lanes == 64) },
            (32, _) => self.wide_if(true),
            _ => Self { prefix: 0, ..self.wide_if(lanes == 64) },
        }
    }

    /// For an opcode on doubles, the one on singles if `single`.
    pub(super) fn singles_if(self, single: bool) -> Self {
        match (single, self.map) {
            (false, _) => self,
            (true, 1) => Self { prefix: 0, w: [false; 2], ..self },
            (true, 2) => Self { w: [false; 2], ..self },
            (true, _) => Self { w: [false; 2], byte: self.byte - 1, ..self },
        }
    }
}

/// An opcode on general registers: whether it works on 64 bits, and its bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct General(pub(super) bool, pub(super) &'static [u8]);

/// What a jump or a move tests, as x86 numbers it. Flipping the lowest bit gives the opposite.
pub(super) mod condition {
    pub(in crate::wide) const BELOW: u8 = 2;
    pub(in crate::wide) const ZERO: u8 = 4;
    pub(in crate::wide) const NOT_ZERO: u8 = 5;
    pub(in crate::wide) const LESS: u8 = 12;
    pub(in crate::wide) const AT_MOST: u8 = 14;
    pub(in crate::wide) const GREATER: u8 = 15;
}

pub(super) struct Assembler {
    bytes: Vec<u8>,
    evex: bool,
    labels: Vec<usize>,
    /// Where a distance to a label is to be filled in.
    jumps: Vec<(usize, Label)>,
    pool: FxHashMap<[u64; 8], usize>,
    /// Where a distance to a constant is to be filled in, the bytes of the instruction after it, and the constant.
    reads: Vec<(usize, usize, usize)>,
}

impl Assembler {
    pub(super) fn new(evex: bool) -> Self {
        Self {
            bytes: Vec::new(),
            evex,
            labels: Vec::new(),
            jumps: Vec::new(),
            pool: FxHashMap::default(),
            reads: Vec::new(),
        }
    }

    pub(super) fn raw(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    pub(super) fn constant(&mut self, bits: [u64; 8]) -> Rm {
        let next = self.pool.len();
        Rm::Pool(*self.pool.entry(bits).or_insert(next))
    }

    pub(super) fn label(&mut self) -> Label {
        self.labels.push(usize::MAX);
        Label(self.labels.len() - 1)
    }

    pub(super) fn bind(&mut self, label: Label) {
        self.labels[label.0] = self.bytes.len();
    }

    /// Appends an opcode that is followed by the distance to a label.
    fn relative(&mut self, opcode: &[u8], label: Label) {
        self.raw(opcode);
        self.jumps.push((self.bytes.len(), label));
        self.raw(&[0; 4]);
    }

    pub(super) fn jump(&mut self, label: Label) {
        self.relative(&[0xe9], label);
    }

    pub(super) fn jump_if(&mut self, condition: u8, label: Label) {
        self.relative(&[0x0f, 0x80 + condition], label);
    }

    pub(super) fn call(&mut self, label: Label) {
        self.relative(&[0xe8], label);
    }

    /// Pushes or pops a general register.
    pub(super) fn stack(&mut self, push: bool, register: u8) {
        self.bytes.extend((register >= 8).then_some(0x41));
        self.bytes.push(if push { 0x50 } else { 0x58 } + register % 8);
    }

    /// Loads a general register, leaving the flags alone.
    pub(super) fn set(&mut self, register: u8, value: i64) {
        let is_short = u32::try_from(value).is_ok();
        self.raw(&[0x40 | u8::from(!is_short) << 3 | register >> 3, 0xb8 + register % 8]);
        self.raw(&value.to_le_bytes()[..if is_short { 4 } else { 8 }]);
    }

    /// The bits that extend the index and the base, or a register operand.
    fn extensions(rm: Rm) -> (u8, u8) {
        match rm {
            Rm::Reg(register) => (register >> 4, register >> 3 & 1),
            Rm::Mem(mem) => (mem.index.map_or(0, |(index, _)| index >> 3), mem.base >> 3),
            Rm::Pool(_) => (0, 0),
        }
    }

    /// Appends the operands. An offset of one byte counts in units of `unit`, if there is such a form.
    fn operands(&mut self, reg: u8, rm: Rm, unit: Option<i32>, trailing: usize) {
        let reg = (reg & 7) << 3;
        match rm {
            Rm::Reg(register) => self.bytes.push(0xc0 | reg | register & 7),
            Rm::Pool(constant) => {
                self.bytes.push(reg | 5);
                self.reads.push((self.bytes.len(), trailing, constant));
                self.raw(&[0; 4]);
            }
            Rm::Mem(Mem { base, index, offset }) => {
                let short = unit
                    .filter(|unit| offset % unit == 0)
                    .and_then(|unit| i8::try_from(offset / unit).ok())
                    .or((offset == 0).then_some(0));
                let has_sib = index.is_some() || base & 7 == 4;
                self.bytes.push(if short.is_some() { 0x40 } else { 0x80 } | reg | if has_sib { 4 } else { base & 7 });
                let (index, scale) = index.unwrap_or((4, 1));
                self.bytes.extend(has_sib.then_some((scale.ilog2() as u8) << 6 | (index & 7) << 3 | base & 7));
                match short {
                    Some(short) => self.bytes.push(short as u8),
                    None => self.raw(&offset.to_le_bytes()),
                }
            }
        }
    }

    /// Appends an instruction on general registers. `reg` may be an extension of the opcode.
    pub(super) fn general(&mut self, General(is_wide, opcode): General, reg: u8, rm: Rm) {
        self.prefixed(is_wide, opcode, reg, rm);
    }

    /// Appends an instruction whose last opcode byte takes a condition.
    pub(super) fn conditional(&mut self, opcode: u8, condition: u8, reg: u8, rm: Rm) {
        self.prefixed(true, &[0x0f, opcode + condition], reg, rm);
    }

    fn prefixed(&mut self, is_wide: bool, opcode: &[u8], reg: u8, rm: Rm) {
        let (x, b) = Self::extensions(rm);
        self.bytes.push(0x40 | u8::from(is_wide) << 3 | reg >> 3 << 2 | x << 1 | b);
        self.raw(opcode);
        self.operands(reg, rm, Some(1), 0);
    }

    /// Appends an instruction on vectors of `bytes`: the operand that is usually the result, the first source (0 if
    /// there is none), and the last.
    pub(super) fn vector(&mut self, opcode: Opcode, bytes: usize, reg: u8, first: u8, rm: Rm) {
        let (x, b) = Self::extensions(rm);
        let (length, is_evex) = ((bytes.max(16) / 16).ilog2() as u8, self.evex && !opcode.is_vex);
        let inverted = (!(reg >> 3) & 1) << 7 | (!x & 1) << 6 | (!b & 1) << 5;
        let middle = u8::from(opcode.w[usize::from(is_evex)]) << 7 | (!first & 15) << 3 | opcode.prefix;
        if is_evex {
            self.raw(&[
                0x62,
                inverted | (!(reg >> 4) & 1) << 4 | opcode.map,
                middle | 4,
                u8::from(opcode.zeroes) << 7 | length << 5 | (!(first >> 4) & 1) << 3 | opcode.mask,
            ]);
        } else {
            debug_assert!(reg < 16 && first < 16 && length < 2 && !matches!(rm, Rm::Reg(16..)));
            if (x, b, opcode.map, opcode.w[0]) == (0, 0, 1, false) {
                self.raw(&[0xc5, inverted & 0x80 | middle | length << 2]);
            } else {
                self.raw(&[0xc4, inverted | opcode.map, middle | length << 2]);
            }
        }
        self.bytes.push(opcode.byte);
        // Under EVEX the unit of a short offset depends on the instruction, so only long ones are used.
        self.operands(reg, rm, (!is_evex).then_some(1), opcode.immediate.iter().count());
        self.bytes.extend(opcode.immediate);
    }

    pub(super) fn finish(mut self) -> Program {
        let code_len = self.bytes.len();
        let pool = code_len.next_multiple_of(SLOT);
        self.bytes.resize(pool + self.pool.len() * SLOT, 0);
        for (bits, index) in self.pool {
            let place = self.bytes[pool + index * SLOT..].as_chunks_mut::<8>().0;
            place.iter_mut().zip(bits).for_each(|(place, bits)| *place = bits.to_le_bytes());
        }
        let jumps = self.jumps.iter().map(|&(at, label)| (at, at + 4, self.labels[label.0]));
        for (at, from, to) in jumps
            .chain(self.reads.iter().map(|&(at, trailing, constant)| (at, at + 4 + trailing, pool + constant * SLOT)))
        {
            self.bytes[at..at + 4].copy_from_slice(&(to.wrapping_sub(from) as i32).to_le_bytes());
        }
        Program { bytes: self.bytes, code_len }
    }
}
