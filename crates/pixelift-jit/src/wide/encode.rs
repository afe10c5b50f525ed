//! Encodes x86-64 instructions.
//!
//! A vector opcode is one row of data that serves for VEX and EVEX, and for every length. That is why this is not left
//! to a library, which names each combination apart.

use rustc_hash::FxHashMap;

use super::{Program, SLOT};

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
    const fn new(map: u8, prefix: u8, w: [u8; 2], byte: u8) -> Self {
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

    /// For an opcode on 8 mask bits, the one for this many lanes.
    pub(super) fn for_lanes(self, lanes: usize) -> Self {
        match lanes {
            32 if self.byte == op::KMOV_FROM_GENERAL.byte => Self { prefix: 3, ..self },
            32 => Self { w: [true; 2], ..self },
            _ => self.singles_if(lanes == 16),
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

/// The opcodes, by what they do. Those on floats are for doubles; see [`Opcode::singles_if`].
pub(super) mod op {
    use super::{General, Opcode};

    macro_rules! opcodes {
        ($($name:ident $map:literal $prefix:literal $w:tt $byte:literal $($vex:ident)?;)*) => {
            $(pub(in crate::wide) const $name: Opcode = Opcode::new($map, $prefix, $w, $byte)$(.$vex())?;)*
        };
    }

    opcodes! {
        MOVE 1 0 [0, 0] 0x10;
        MOVE_OUT 1 0 [0, 0] 0x11;
        STREAM_OUT 1 0 [0, 0] 0x2b;
        SQRT 1 1 [0, 1] 0x51;
        AND 1 1 [0, 1] 0x54;
        AND_NOT 1 1 [0, 1] 0x55;
        OR 1 1 [0, 1] 0x56;
        XOR 1 1 [0, 1] 0x57;
        ADD 1 1 [0, 1] 0x58;
        MUL 1 1 [0, 1] 0x59;
        SUB 1 1 [0, 1] 0x5c;
        MIN 1 1 [0, 1] 0x5d;
        DIV 1 1 [0, 1] 0x5e;
        MAX 1 1 [0, 1] 0x5f;
        COMPARE 1 1 [0, 1] 0xc2;
        ROUND 3 1 [0, 1] 0x09;
        FMA_132 2 1 [1, 1] 0x98;
        FMA_213 2 1 [1, 1] 0xa8;
        FMA_231 2 1 [1, 1] 0xb8;
        BLEND_BY_MASK 2 1 [0, 1] 0x65;
        BLEND_BY_VECTOR 3 1 [0, 0] 0x4b;
        BLEND_WORDS 3 1 [0, 0] 0x0c;
        ADD_INT 1 1 [0, 1] 0xd4;
        SUB_INT 1 1 [0, 1] 0xfb;
        MUL_HALVES 1 1 [0, 1] 0xf4;
        MUL_INT 2 1 [0, 1] 0x40;
        MIN_INT 2 1 [0, 1] 0x39;
        MAX_INT 2 1 [0, 1] 0x3d;
        SHIFT_BY_COUNT 1 1 [0, 1] 0x73;
        SHIFT_SIGNED_BY_COUNT 1 1 [0, 1] 0x72;
        SHIFT_RIGHT 2 1 [1, 1] 0x45;
        SHIFT_SIGNED 2 1 [1, 1] 0x46;
        SHIFT_LEFT 2 1 [1, 1] 0x47;
        COMPARE_INT 3 1 [0, 1] 0x1f;
        COMPARE_UNSIGNED 3 1 [0, 1] 0x1e;
        EQUAL_INT 2 1 [0, 1] 0x29;
        GREATER_INT 2 1 [0, 1] 0x37;
        SINGLES_TO_DOUBLES 1 0 [0, 0] 0x5a;
        DOUBLES_TO_SINGLES 1 1 [0, 1] 0x5a;
        DOUBLES_TO_INTS 1 1 [0, 1] 0x7a;
        INTS_TO_DOUBLES 1 2 [0, 1] 0xe6;
        WORDS_TO_DOUBLES 1 2 [0, 0] 0xe6;
        WORDS_TO_SINGLES 1 0 [0, 0] 0x5b;
        SINGLES_TO_WORDS 1 2 [0, 0] 0x5b;
        DOUBLES_TO_WORDS 1 1 [0, 1] 0xe6;
        U8_TO_WORDS 2 1 [0, 0] 0x31;
        U16_TO_WORDS 2 1 [0, 0] 0x33;
        I16_TO_WORDS 2 1 [0, 0] 0x23;
        WORDS_TO_INTS 2 1 [0, 0] 0x25;
        WORDS_TO_BYTES_OUT 2 2 [0, 0] 0x31;
        WORDS_TO_SHORTS_OUT 2 2 [0, 0] 0x33;
        SPREAD_WORD 2 1 [0, 0] 0x18;
        SPREAD_DOUBLE 2 1 [0, 1] 0x19;
        PERMUTE_BYTES 2 1 [0, 0] 0x00;
        PERMUTE_WORDS 2 1 [0, 0] 0x16;
        PERMUTE_IN_HALVES 3 1 [0, 0] 0x04 vex;
        PERMUTE_DOUBLES 3 1 [1, 1] 0x01 vex;
        SHUFFLE_WORDS 1 0 [0, 0] 0xc6 vex;
        PERMUTE_TWO_INTO_INDICES 2 1 [0, 1] 0x77;
        PERMUTE_TWO_INTO_FIRST 2 1 [0, 1] 0x7f;
        MOVE_BYTES 1 3 [0, 0] 0x6f;
        MOVE_MASKED 2 1 [0, 0] 0x2c vex;
        INSERT_QUARTER 3 1 [0, 0] 0x18;
        INSERT_256 3 1 [0, 1] 0x1a;
        INSERT_128 3 1 [0, 0] 0x18 vex;
        INSERT_WORD 3 1 [0, 0] 0x22 vex;
        LOAD_HIGH_DOUBLE 1 1 [0, 0] 0x16 vex;
        WORD_IN 1 1 [0, 0] 0x6e;
        WORD_OUT 1 1 [0, 0] 0x7e;
        INT_IN 1 1 [1, 1] 0x6e;
        INT_OUT 1 1 [1, 1] 0x7e;
        SIGNS_OUT 1 1 [0, 0] 0x50 vex;
        TEST_SIGNS 2 1 [0, 0] 0x0e vex;
        ADD_SHORTS 1 1 [0, 0] 0xfd;
        SUB_SHORTS 1 1 [0, 0] 0xf9;
        MUL_SHORTS 1 1 [0, 0] 0xd5;
        MIN_SHORTS 1 1 [0, 0] 0xea;
        MAX_SHORTS 1 1 [0, 0] 0xee;
        ABS_SHORTS 2 1 [0, 0] 0x1d;
        BLEND_SHORTS 2 1 [0, 1] 0x66;
        COMPARE_SHORTS 3 1 [0, 1] 0x3f;
        EQUAL_SHORTS 1 1 [0, 0] 0x75 vex;
        GREATER_SHORTS 1 1 [0, 0] 0x65 vex;
        BLEND_BYTES 3 1 [0, 0] 0x4c vex;
        SPREAD_FIRST_SHORT 2 1 [0, 0] 0x79 vex;
        PACK_TO_BYTES 1 1 [0, 0] 0x67 vex;
        TEST_BITS 2 1 [0, 0] 0x17 vex;
        PERMUTE_TWO_SHORTS 2 1 [0, 1] 0x75;
        SPREAD_SHORT 2 1 [0, 0] 0x7b;
        U8_TO_SHORTS 2 1 [0, 0] 0x30;
        SHORTS_TO_BYTES_OUT 2 2 [0, 0] 0x30;
        KAND 1 1 [0, 0] 0x41 vex;
        KAND_NOT 1 1 [0, 0] 0x42 vex;
        KNOT 1 1 [0, 0] 0x44 vex;
        KOR 1 1 [0, 0] 0x45 vex;
        KXOR 1 1 [0, 0] 0x47 vex;
        KMOV 1 1 [0, 0] 0x90 vex;
        KMOV_OUT 1 1 [0, 0] 0x91 vex;
        KMOV_FROM_GENERAL 1 1 [0, 0] 0x92 vex;
        KORTEST 1 1 [0, 0] 0x98 vex;
        SHLX 2 1 [1, 1] 0xf7 vex;
        SARX 2 2 [1, 1] 0xf7 vex;
        SHRX 2 3 [1, 1] 0xf7 vex;
    }

    macro_rules! general {
        ($($name:ident $wide:literal $bytes:tt;)*) => {
            $(pub(in crate::wide) const $name: General = General($wide, &$bytes);)*
        };
    }

    general! {
        LOAD true [0x8b];
        STORE true [0x89];
        LOAD_32 false [0x8b];
        STORE_32 false [0x89];
        STORE_8 false [0x88];
        LOAD_U8 false [0x0f, 0xb6];
        LOAD_U16 false [0x0f, 0xb7];
        LOAD_I16 false [0x0f, 0xbf];
        ADDRESS true [0x8d];
        PLUS true [0x03];
        MINUS true [0x2b];
        TIMES true [0x0f, 0xaf];
        BIT_AND true [0x23];
        BIT_OR true [0x0b];
        BIT_XOR true [0x33];
        CMP true [0x3b];
        TEST true [0x85];
        TEST_32 false [0x85];
        TEST_BYTE false [0xf6];
        UNARY true [0xf7];
        SHIFT true [0xc1];
        INDIRECT false [0xff];
        PREFETCH false [0x0f, 0x18];
    }
}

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
