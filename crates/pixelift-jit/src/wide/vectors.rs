//! Arithmetic on vector registers.

use pixelift_ir::{Array, Inst, Op, Type, Value};

use super::allocate::Class;
use super::encode::{Opcode, Rm, op};
use super::{Emitter, RAX, SCRATCH, SCRATCH_MASKS};

impl Emitter<'_> {
    /// Emits `target = a op b` on vectors of a type.
    pub(super) fn plain(&mut self, opcode: Opcode, ty: Type, target: u8, a: Value, b: Value) {
        let (a, b) = (self.register(a, SCRATCH[1]), self.operand(b));
        self.asm.vector(opcode, self.bytes(ty), target, a, b);
    }

    fn unary(&mut self, opcode: Opcode, bytes: usize, target: u8, a: Value) {
        let a = self.operand(a);
        self.asm.vector(opcode, bytes, target, 0, a);
    }

    /// Emits `target = a op bits`, with the bits over and over.
    fn with_bits(&mut self, opcode: Opcode, target: u8, a: Value, bits: u64) {
        let (bytes, a, bits) = (self.bytes(self.ty(a)), self.register(a, SCRATCH[1]), self.repeated(bits));
        self.asm.vector(opcode, bytes, target, a, bits);
    }

    /// Emits an operation whose result is in a vector register.
    pub(super) fn vector(&mut self, inst: &Inst) {
        let (ty, mut target) = (self.ty(inst.result), self.target(inst.result, SCRATCH[0]));
        let (bytes, single) = (self.bytes(ty), ty == Type::F32);
        let signs = if single { 1 << 63 | 1 << 31 } else { 1 << 63 };
        match (inst.op, &inst.args[..]) {
            (Op::Iota, _) => {
                let lanes = self.asm.constant([0, 1, 2, 3, 4, 5, 6, 7]);
                self.copy(Class::Vector, bytes, Rm::Reg(target), lanes);
            }
            (Op::Splat, &[a]) => self.splat(a, ty, target),
            (Op::Bitcast, &[a]) => target = self.register(a, target),
            (Op::Neg, &[a]) => self.with_bits(op::XOR, target, a, signs),
            (Op::Abs, &[a]) => self.with_bits(op::AND, target, a, !signs),
            (Op::Not, &[a]) => self.with_bits(op::XOR, target, a, u64::MAX),
            (Op::Sqrt, &[a]) => self.unary(op::SQRT.singles_if(single), bytes, target, a),
            (Op::Floor, &[a]) => self.unary(op::ROUND.singles_if(single).with(9), bytes, target, a),
            (Op::Ceil, &[a]) => self.unary(op::ROUND.singles_if(single).with(10), bytes, target, a),
            (Op::Trunc, &[a]) => self.unary(op::ROUND.singles_if(single).with(11), bytes, target, a),
            (Op::Convert | Op::ConvertSmall, &[a]) => {
                let opcode = match (self.ty(a), ty) {
                    (Type::F32, _) => op::SINGLES_TO_DOUBLES,
                    (Type::Int, _) => op::INTS_TO_DOUBLES,
                    (_, Type::F32) => op::DOUBLES_TO_SINGLES,
                    _ => op::DOUBLES_TO_INTS,
                };
                self.unary(opcode, self.full(), target, a);
            }
            (Op::Fma { negate_product, negate_addend }, &[a, b, c]) => {
                self.multiply_add(4 * u8::from(negate_product) + 2 * u8::from(negate_addend), ty, target, [a, b, c]);
            }
            (Op::Select, &[when, then, other]) if self.evex => {
                let when = self.register(when, SCRATCH_MASKS[0]);
                self.plain(op::BLEND_BY_MASK.singles_if(single).under(when), ty, target, other, then);
            }
            (Op::Select, &[when, then, other]) => {
                let when = self.register(when, SCRATCH[2]);
                self.plain(
                    op::BLEND_BY_VECTOR.singles_if(self.lowered.lanes.is_narrow()).with(when << 4),
                    ty,
                    target,
                    other,
                    then,
                );
            }
            (Op::Shl | Op::Shr | Op::Sar, &[a, count]) => self.shift(inst.op, target, a, count),
            (Op::Lookup(table), &[index]) => target = self.lookup(table, target, index),
            (Op::Permute(pattern), &[a, b]) => {
                let (lanes, size) = (self.lowered.patterns[pattern as usize].iter(), if single { 1 } else { 2 });
                let words = lanes.flat_map(|&lane| (0..size).map(move |word| u32::from(lane) * size + word));
                target = self.permute(words.collect(), bytes, target, a, b);
            }
            (Op::Pick(pattern), &[a, b]) => {
                let words = self.lowered.patterns[pattern as usize].iter().map(|&word| word.into());
                target = self.permute(words.collect(), self.full(), target, a, b);
            }
            (operation, _) if operation.is_comparison() => self.compare(inst, target, 0),
            (operation, &[a, b]) => {
                let swaps = (operation.commutes() || operation == Op::Mul32) && !matches!(self.operand(a), Rm::Reg(_));
                let (a, b) = if swaps { (b, a) } else { (a, b) };
                self.plain(binary(operation, ty), ty, target, a, b);
            }
            (operation, _) => unreachable!("{operation:?} was not lowered"),
        }
        self.settle(inst.result, target);
    }

    fn splat(&mut self, a: Value, ty: Type, target: u8) {
        let mut source = self.operand(a);
        if ty == Type::Mask {
            self.spread_bit(a);
            source = Rm::Reg(RAX);
        }
        if let Rm::Reg(_) = source {
            self.asm.vector(op::INT_IN, 16, target, 0, source);
            source = Rm::Reg(target);
        }
        self.asm.vector(
            if ty == Type::F32 { op::SPREAD_WORD } else { op::SPREAD_DOUBLE },
            self.bytes(ty),
            target,
            0,
            source,
        );
    }

    /// One of the three operands is overwritten, so the form depends on which of them is in the target.
    fn multiply_add(&mut self, signs: u8, ty: Type, target: u8, [a, b, c]: [Value; 3]) {
        let form = |opcode: Opcode| opcode.plus(signs).singles_if(ty == Type::F32);
        let [in_a, in_b, in_c] = [a, b, c].map(|operand| self.operand(operand));
        let is_register = |place| matches!(place, Rm::Reg(_));
        if in_c == Rm::Reg(target) {
            let (a, b) = if is_register(in_a) { (a, b) } else { (b, a) };
            return self.plain(form(op::FMA_231), ty, target, a, b);
        }
        let swaps = in_a != Rm::Reg(target) && (in_b == Rm::Reg(target) || (is_register(in_a) && !is_register(in_b)));
        let (first, in_second, second) = if swaps { (in_b, in_a, a) } else { (in_a, in_b, b) };
        self.copy(Class::Vector, self.bytes(ty), Rm::Reg(target), first);
        if is_register(in_second) {
            self.plain(form(op::FMA_213), ty, target, second, c)
        } else {
            self.plain(form(op::FMA_132), ty, target, c, second)
        }
    }

    fn shift(&mut self, operation: Op, target: u8, a: Value, count: Value) {
        let (by_lanes, by_count, extension) = match operation {
            Op::Shl => (op::SHIFT_LEFT, op::SHIFT_BY_COUNT, 6),
            Op::Shr => (op::SHIFT_RIGHT, op::SHIFT_BY_COUNT, 2),
            _ => (op::SHIFT_SIGNED, op::SHIFT_SIGNED_BY_COUNT, 4),
        };
        let Some(count) = self.module.values.integer(count) else {
            return self.plain(by_lanes, Type::Int, target, a, count);
        };
        let a = self.register(a, SCRATCH[1]);
        self.asm.vector(by_count.with(count as u8), self.full(), extension, target, Rm::Reg(a));
    }

    /// Gives the register that has the result.
    fn lookup(&mut self, table: Array, target: u8, index: Value) -> u8 {
        let table = self.module.array(table);
        let [low, high] =
            [0, 8].map(|start| self.asm.constant(std::array::from_fn(|lane| table.initial_bits(start + lane))));
        let index = self.register(index, SCRATCH[1]);
        let target = if target == index { SCRATCH[0] } else { target };
        self.copy(Class::Vector, 64, Rm::Reg(target), low);
        self.asm.vector(op::PERMUTE_TWO_INTO_FIRST, 64, target, index, high);
        target
    }
}

fn binary(operation: Op, ty: Type) -> Opcode {
    let opcode = match (operation, ty) {
        (Op::And, _) => op::AND,
        (Op::Or, _) => op::OR,
        (Op::Xor, _) => op::XOR,
        (Op::Add, Type::Int) => op::ADD_INT,
        (Op::Sub, Type::Int) => op::SUB_INT,
        (Op::Mul, Type::Int) => op::MUL_INT,
        (Op::Mul32, _) => op::MUL_HALVES,
        (Op::Min, Type::Int) => op::MIN_INT,
        (Op::Max, Type::Int) => op::MAX_INT,
        (Op::Add, _) => op::ADD,
        (Op::Sub, _) => op::SUB,
        (Op::Mul, _) => op::MUL,
        (Op::Div, Type::F64 | Type::F32) => op::DIV,
        (Op::Min, _) => op::MIN,
        (Op::Max, _) => op::MAX,
        _ => unreachable!("{operation:?} was not lowered"),
    };
    opcode.singles_if(ty == Type::F32)
}
