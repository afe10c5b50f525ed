//! The opcodes, by what they do. Those on floats are for doubles; see [`Opcode::singles_if`].

use pixelift_ir::{Op, Type};

use super::encode::{self, General, Opcode};

macro_rules! opcodes {
    ($($name:ident $map:literal $prefix:literal $w:tt $byte:literal $($vex:ident)?;)*) => {
        $(pub(super) const $name: Opcode = Opcode::new($map, $prefix, $w, $byte)$(.$vex())?;)*
    };
}

opcodes! {
    MOVE 1 0 [0, 0] 0x10;
    MOVE_OUT 1 0 [0, 0] 0x11;
    STREAM_OUT 1 0 [0, 0] 0x2b;
    SQRT 1 1 [0, 1] 0x51;
    AND 1 1 [0, 1] 0xdb;
    AND_NOT 1 1 [0, 1] 0xdf;
    OR 1 1 [0, 1] 0xeb;
    XOR 1 1 [0, 1] 0xef;
    COMPARE 1 1 [0, 1] 0xc2;
    ROUND 3 1 [0, 1] 0x09;
    FMA_132 2 1 [1, 1] 0x98;
    FMA_213 2 1 [1, 1] 0xa8;
    FMA_231 2 1 [1, 1] 0xb8;
    BLEND_BY_VECTOR 3 1 [0, 0] 0x4b vex;
    BLEND_BYTES 3 1 [0, 0] 0x4c vex;
    BLEND_WORDS 3 1 [0, 0] 0x02 vex;
    SINGLES_TO_DOUBLES 1 0 [0, 0] 0x5a;
    DOUBLES_TO_SINGLES 1 1 [0, 1] 0x5a;
    DOUBLES_TO_INTS 1 1 [0, 1] 0x7a;
    INTS_TO_DOUBLES 1 2 [0, 1] 0xe6;
    WORDS_TO_DOUBLES 1 2 [0, 0] 0xe6;
    WORDS_TO_SINGLES 1 0 [0, 0] 0x5b;
    SINGLES_TO_WORDS 1 2 [0, 0] 0x5b;
    DOUBLES_TO_WORDS 1 1 [0, 1] 0xe6;
    PACK_TO_U8 1 1 [0, 0] 0x67;
    PACK_TO_I8 1 1 [0, 0] 0x63;
    PACK_TO_I16 1 1 [0, 0] 0x6b;
    PACK_TO_U16 2 1 [0, 0] 0x2b;
    SHUFFLE_BYTES 2 1 [0, 0] 0x00;
    SHUFFLE_WORDS 1 0 [0, 0] 0xc6;
    PERMUTE_IN_GROUPS 3 1 [0, 0] 0x04;
    PERMUTE_DOUBLES 3 1 [1, 1] 0x01;
    PERMUTE_GROUPS 3 1 [0, 0] 0x06 vex;
    MOVE_MASKED 2 1 [0, 0] 0x2c vex;
    INSERT_128 3 1 [0, 0] 0x18;
    INSERT_256 3 1 [0, 1] 0x1a;
    EXTRACT_128 3 1 [0, 0] 0x19;
    EXTRACT_256 3 1 [0, 1] 0x1b;
    SHIFT_GROUP 1 1 [0, 0] 0x73;
    JOIN_WORDS 1 1 [0, 0] 0x62;
    JOIN_INTS 1 1 [0, 1] 0x6c;
    INSERT_WORD 3 1 [0, 0] 0x22;
    LOAD_HIGH_DOUBLE 1 1 [0, 1] 0x16;
    WORD_IN 1 1 [0, 0] 0x6e;
    WORD_OUT 1 1 [0, 0] 0x7e;
    INT_IN 1 1 [1, 1] 0x6e;
    INT_OUT 1 1 [1, 1] 0x7e;
    TEST_SIGNS 2 1 [0, 0] 0x0e vex;
    TEST_BITS 2 1 [0, 0] 0x17 vex;
    KAND 1 1 [0, 0] 0x41 vex;
    KAND_NOT 1 1 [0, 0] 0x42 vex;
    KNOT 1 1 [0, 0] 0x44 vex;
    KOR 1 1 [0, 0] 0x45 vex;
    KXOR 1 1 [0, 0] 0x47 vex;
    KMOV 1 1 [0, 0] 0x90 vex;
    KMOV_OUT 1 1 [0, 0] 0x91 vex;
    KORTEST 1 1 [0, 0] 0x98 vex;
    KSHIFT_RIGHT 3 1 [1, 1] 0x31 vex;
    SHLX 2 1 [1, 1] 0xf7 vex;
    SARX 2 2 [1, 1] 0xf7 vex;
    SHRX 2 3 [1, 1] 0xf7 vex;
}

pub(super) const KMOV_FROM_GENERAL: Opcode = Opcode::new(1, 1, [0, 0], encode::KMOV_FROM_GENERAL).vex();

macro_rules! general {
    ($($name:ident $wide:literal $bytes:tt;)*) => {
        $(pub(super) const $name: General = General($wide, &$bytes);)*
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
    LOAD_I32 true [0x63];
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

/// An opcode with the prefix `66`, and under EVEX this `W` bit.
fn packed(map: u8, w: bool, byte: u8) -> Opcode {
    Opcode::new(map, 1, [0, w.into()], byte)
}

/// Of an opcode for bytes and 16-bit lanes, and one for wider ones, that for a size; `W` picks within each pair.
fn by_size(map: u8, [small, large]: [u8; 2], size: usize) -> Opcode {
    packed(map, size == 2 || size == 8, if size < 4 { small } else { large })
}

/// An operation with one operand or two, whose operands have the type of its result.
pub(super) fn arithmetic(op: Op, ty: Type) -> Opcode {
    use Type::{I16, I32, Int, U8, U16};
    let (map, byte) = match (op, ty) {
        (Op::And, _) => return AND,
        (Op::Or, _) => return OR,
        (Op::Xor, _) => return XOR,
        (Op::Add, U8) => (1, 0xfc),
        (Op::Add, I16 | U16) => (1, 0xfd),
        (Op::Add, I32) => (1, 0xfe),
        (Op::Add, Int) => (1, 0xd4),
        (Op::Add, _) => (1, 0x58),
        (Op::Sub, _) if ty.is_integer() => (1, 0xf8 + ty.size().ilog2() as u8),
        (Op::Sub, _) => (1, 0x5c),
        (Op::Mul, I16 | U16) => (1, 0xd5),
        (Op::Mul, I32 | Int) => (2, 0x40),
        (Op::Mul, _) => (1, 0x59),
        (Op::Mul32, _) => (1, 0xf4),
        (Op::Div, _) => (1, 0x5e),
        (Op::Min | Op::Max, _) if ty.is_integer() => {
            let (map, least) = match ty {
                U8 => (1, 0xda),
                I16 => (1, 0xea),
                U16 => (2, 0x3a),
                _ => (2, 0x39),
            };
            (map, least + if op == Op::Max { 4 } else { 0 })
        }
        (Op::Min, _) => (1, 0x5d),
        (Op::Max, _) => (1, 0x5f),
        (Op::Abs, _) => (2, 0x1c + ty.size().ilog2() as u8),
        (Op::Scale, _) => (2, 0x0b),
        (Op::Average, _) => (1, if ty == U8 { 0xe0 } else { 0xe3 }),
        (Op::AddSaturating, _) => (1, if ty == U8 { 0xdc } else { 0xdd }),
        (Op::SubSaturating, _) => (1, if ty == U8 { 0xd8 } else { 0xd9 }),
        _ => unreachable!("{op:?} on {ty:?} was not lowered"),
    };
    packed(map, ty.size() == 8, byte).singles_if(ty == Type::F32)
}

/// A shift by a constant, and the extension of its opcode.
pub(super) fn shift_by_count(op: Op, size: usize) -> (Opcode, u8) {
    let byte = if op == Op::Sar { 0x72.min(0x70 + size.ilog2() as u8) } else { 0x70 + size.ilog2() as u8 };
    let extension = match op {
        Op::Shl => 6,
        Op::Shr => 2,
        _ => 4,
    };
    (packed(1, size == 8, byte), extension)
}

/// A shift of each lane of 64 bits by its own count.
pub(super) fn shift_by_lanes(op: Op) -> Opcode {
    let byte = match op {
        Op::Shr => 0x45,
        Op::Sar => 0x46,
        _ => 0x47,
    };
    Opcode::new(2, 1, [1, 1], byte)
}

/// The widening of integers or masks.
pub(super) fn widen(from: Type, to: Type) -> Opcode {
    let sizes = match (from.size(), to.size()) {
        (1, to) => to.ilog2() as u8 - 1,
        (2, to) => to.ilog2() as u8 + 1,
        _ => 5,
    };
    packed(2, false, sizes + if from.is_unsigned() { 0x30 } else { 0x20 })
}

/// With AVX2, the test of integers for `==`, or else for `>`.
pub(super) fn compare_vectors(is_equal: bool, size: usize) -> Opcode {
    match (size, is_equal) {
        (8, true) => packed(2, true, 0x29),
        (8, false) => packed(2, true, 0x37),
        _ => packed(1, false, size.ilog2() as u8 + if is_equal { 0x74 } else { 0x64 }),
    }
}

/// With AVX-512, the comparison of integers by a predicate.
pub(super) fn compare_integers(is_unsigned: bool, size: usize) -> Opcode {
    by_size(3, [0x3f, 0x1f].map(|byte| byte - u8::from(is_unsigned)), size)
}

pub(super) fn blend_by_mask(size: usize) -> Opcode {
    by_size(2, [0x66, 0x64], size)
}

/// The first lane, in all.
pub(super) fn spread(size: usize) -> Opcode {
    packed(2, size == 8, [0x78, 0x79, 0x58, 0x59][size.ilog2() as usize])
}

/// Lanes of one register, by indices.
pub(super) fn permute(size: usize) -> Opcode {
    by_size(2, [0x8d, 0x36], size)
}

/// Lanes of two registers, which overwrite the indices, or else the first register.
pub(super) fn permute_two(size: usize, into_indices: bool) -> Opcode {
    by_size(2, if into_indices { [0x75, 0x76] } else { [0x7d, 0x7e] }, size)
}

/// Two masks of so many lanes each, as one.
pub(super) fn join_masks(lanes: usize) -> Opcode {
    Opcode::new(1, u8::from(lanes == 8), [u8::from(lanes == 32); 2], 0x4b).vex()
}
