//! Changes of a vector's type, and moves between its lanes, in Cranelift's IR.

use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use pixelift_ir::{Inst, Op, Type, Value};
use pixelift_lower::Byte;

use super::control::Translator;

/// The bytes in a vector.
const BYTES: usize = 16;

/// Whether the processor has SSSE3 or needs none. Without it, Cranelift would call a routine that nothing provides.
pub(crate) fn can_shuffle() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("ssse3");
    #[cfg(not(target_arch = "x86_64"))]
    true
}

impl Translator<'_> {
    pub(super) fn rearrange(&mut self, inst: &Inst) -> clif::Value {
        let (first, ty) = (inst.args[0], self.type_of(inst.result));
        let (a, b, bytes) = (self.get(first), self.get(inst.args[inst.args.len() - 1]), self.values.bytes(first) as u8);
        let result = match inst.op {
            Op::Low => a,
            Op::High if bytes == BYTES as u8 => self.shuffle([a, a], |at| Byte::Of(0, 8 + at % 8)),
            Op::High => self.shuffle([a, a], |at| Byte::Of(0, (bytes / 2 + at) % 16)),
            Op::Join => self.shuffle([a, b], |at| Byte::Of(at / bytes % 2, at % bytes + at / bytes / 2 * bytes)),
            Op::Shuffle(pattern) => {
                let picks = &self.lowered.shuffles[pattern as usize];
                self.shuffle([a, b], |at| picks.get(usize::from(at)).copied().unwrap_or(Byte::Any))
            }
            Op::Pick(_) => self.pick(b, a),
            Op::Pack if self.values.ty(inst.result).is_unsigned() => self.builder.ins().unarrow(a, b),
            Op::Pack if self.values.ty(first) == Type::Mask64 => self.low_words(a, b),
            Op::Pack => self.builder.ins().snarrow(a, b),
            _ => self.convert_lanes(first, self.values.ty(inst.result)),
        };
        self.cast(ty, result)
    }

    /// The bytes of a table at these indices. One with its top bit set gives 0 on every processor.
    fn pick(&mut self, table: clif::Value, indices: clif::Value) -> clif::Value {
        let [table, indices] = [table, indices].map(|vector| self.cast(types::I8X16, vector));
        if self.is_x86 {
            self.builder.ins().x86_pshufb(table, indices)
        } else {
            self.builder.ins().swizzle(table, indices)
        }
    }

    fn low_words(&mut self, a: clif::Value, b: clif::Value) -> clif::Value {
        self.shuffle([a, b], |at| Byte::Of(at / 8, at % 8 / 4 * 8 + at % 4))
    }

    fn convert_lanes(&mut self, source: Value, to: Type) -> clif::Value {
        let (a, from) = (self.get(source), self.values.ty(source));
        match (from, to) {
            (Type::F32, Type::F64) => self.builder.ins().fvpromote_low(a),
            (Type::F64, Type::F32) => self.builder.ins().fvdemote(a),
            (Type::I32, Type::F32) => self.builder.ins().fcvt_from_sint(types::F32X4, a),
            (Type::I32, Type::F64) => {
                let wide = self.builder.ins().swiden_low(a);
                self.builder.ins().fcvt_from_sint(types::F64X2, wide)
            }
            // The lanes that count fit, so there is no need for the long sequence that saturates the others.
            (Type::F32, _) if self.is_x86 => self.builder.ins().x86_cvtt2dq(types::I32X4, a),
            (Type::F32, _) => self.builder.ins().fcvt_to_sint_sat(types::I32X4, a),
            (Type::F64, _) => {
                let zeros = self.builder.func.dfg.constants.insert([0; BYTES][..].into());
                let (wide, zeros) = (
                    self.builder.ins().fcvt_to_sint_sat(types::I64X2, a),
                    self.builder.ins().vconst(types::I64X2, zeros),
                );
                self.builder.ins().snarrow(wide, zeros)
            }
            (Type::Int, _) => self.low_words(a, a),
            _ => self.widen(source, to.size()),
        }
    }

    /// Widens integers or masks to so many bytes.
    fn widen(&mut self, source: Value, size: usize) -> clif::Value {
        let from = self.values.ty(source);
        let whole = self
            .definitions
            .get(&source)
            .filter(|inst| inst.op == Op::High && self.values.bytes(inst.args[0]) == BYTES);
        let whole = whole.map(|inst| inst.args[0]);
        let mut value = self.get(whole.unwrap_or(source));
        for round in 0..(size / from.size()).ilog2() {
            let ins = self.builder.ins();
            value = match (from.is_unsigned(), round == 0 && whole.is_some()) {
                (true, true) => ins.uwiden_high(value),
                (true, false) => ins.uwiden_low(value),
                (false, true) => ins.swiden_high(value),
                (false, false) => ins.swiden_low(value),
            };
        }
        value
    }

    /// The bytes that `pick` names for each place.
    fn shuffle(&mut self, sources: [clif::Value; 2], pick: impl Fn(u8) -> Byte) -> clif::Value {
        let picks: [Byte; BYTES] = std::array::from_fn(|at| pick(at as u8));
        let [a, b] = sources.map(|source| self.cast(types::I8X16, source));
        let is_one = sources[0] == sources[1];
        let index = |(at, pick): (usize, Byte)| match pick {
            Byte::Of(source, place) => place + if is_one { 0 } else { BYTES as u8 * source },
            _ => at as u8,
        };
        let indices: Vec<u8> = picks.into_iter().enumerate().map(index).collect();
        let moves_words =
            indices.chunks(4).all(|word| word[0] % 4 == 0 && word.windows(2).all(|pair| pair[1] == pair[0] + 1));
        let moved = if !can_shuffle() {
            indices.iter().zip(0..).fold(a, |result, (&index, at)| {
                let byte = self.builder.ins().extractlane([a, b][usize::from(index) / BYTES], index % BYTES as u8);
                self.builder.ins().insertlane(result, byte, at)
            })
        } else if is_one && (picks.contains(&Byte::Zero) || (self.is_x86 && !moves_words)) {
            let lanes =
                indices.iter().zip(picks).map(|(&index, pick)| if pick == Byte::Zero { 0x80 } else { index.into() });
            let table = self.elements(types::I8X16, lanes);
            return self.pick(a, table);
        } else {
            let bytes = self.builder.func.dfg.immediates.push(indices.into());
            self.builder.ins().shuffle(a, if is_one { a } else { b }, bytes)
        };
        if !picks.contains(&Byte::Zero) {
            return moved;
        }
        let kept = self.elements(types::I8X16, picks.into_iter().map(|pick| if pick == Byte::Zero { 0 } else { 0xff }));
        self.builder.ins().band(moved, kept)
    }
}
