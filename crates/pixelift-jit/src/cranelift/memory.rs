//! Reads and writes of memory in Cranelift's IR, with their conversions. No access touches a byte beyond its lanes.

use cranelift_codegen::ir::{self as clif, InstBuilder, MemFlagsData, types};
use pixelift_ir::{Inst, Memory, Spread};
use pixelift_runtime::SampleType;

use super::control::Translator;

/// Cranelift's type for what is stored.
fn stored(memory: Memory) -> clif::Type {
    match memory.kind {
        None => types::I64,
        Some(SampleType::F32) => types::F32,
        Some(SampleType::F64) => types::F64,
        Some(kind) => clif::Type::int_with_byte_size(kind.size() as u16).expect("samples have machine sizes"),
    }
}

fn is_signed(memory: Memory) -> bool {
    matches!(memory.kind, Some(SampleType::I16 | SampleType::I32))
}

fn flags() -> MemFlagsData {
    MemFlagsData::new().with_notrap()
}

impl Translator<'_> {
    /// The address of an access, or of one of its scattered lanes, and the bytes to add.
    fn address(&mut self, inst: &Inst, memory: Memory, lane: usize) -> (clif::Value, i32) {
        let (base, bytes) = (self.get(inst.args[0]), memory.offset * memory.size() as i32);
        if self.values.bits(inst.args[1]) == Some(0) {
            return (base, bytes);
        }
        let mut index = self.get(inst.args[1]);
        if memory.spread == Spread::Scattered {
            index = self.builder.ins().extractlane(index, lane as u8);
        }
        let shift = self.builder.ins().iconst(types::I64, i64::from(memory.size().ilog2()));
        let scaled = self.builder.ins().ishl(index, shift);
        (self.builder.ins().iadd(base, scaled), bytes)
    }

    /// Reads one element as a scalar of type `ty`.
    fn load(&mut self, memory: Memory, (address, offset): (clif::Value, i32), ty: clif::Type) -> clif::Value {
        let from = stored(memory);
        let mut value = self.builder.ins().load(from, flags(), address, offset);
        if from.is_int() && from != types::I64 {
            value = if is_signed(memory) {
                self.builder.ins().sextend(types::I64, value)
            } else {
                self.builder.ins().uextend(types::I64, value)
            };
        }
        match (from, ty) {
            (types::F32, types::F64) => self.builder.ins().fpromote(ty, value),
            _ if from.is_int() && ty.is_float() => self.builder.ins().fcvt_from_sint(ty, value),
            _ => value,
        }
    }

    pub(super) fn fetch(&mut self, inst: &Inst, memory: Memory) -> clif::Value {
        let (ty, width, from) = (self.type_of(inst.result), self.lowered.lanes.width, stored(memory));
        let (address, offset) = self.address(inst, memory, 0);
        if matches!(memory.spread, Spread::Run { .. }) && from.lane_bits() as usize * width == 128 {
            // Cranelift may make a load the operand of a comparison, which without AVX faults unless it is aligned.
            // It does not look through a cast.
            #[cfg(target_arch = "x86_64")]
            if !is_x86_feature_detected!("avx") {
                let bytes = self.builder.ins().load(types::I8X16, flags(), address, offset);
                return self.cast(ty, bytes);
            }
            return self.builder.ins().load(ty, flags(), address, offset);
        }
        if matches!(memory.spread, Spread::Run { .. }) && ty != types::I64X2 {
            return self.fetch_packed(memory, (address, offset), ty);
        }
        let first = self.load(memory, (address, offset), ty.lane_type());
        if !ty.is_vector() {
            return first;
        }
        let all = self.builder.ins().splat(ty, first);
        (1..if memory.spread == Spread::Single { 1 } else { width }).fold(all, |vector, lane| {
            let at = if memory.spread == Spread::Scattered {
                self.address(inst, memory, lane)
            } else {
                (address, offset + (lane * memory.size()) as i32)
            };
            let value = self.load(memory, at, ty.lane_type());
            self.builder.ins().insertlane(vector, value, lane as u8)
        })
    }

    /// Reads a run of less than 128 bits as floats.
    fn fetch_packed(&mut self, memory: Memory, (address, offset): (clif::Value, i32), ty: clif::Type) -> clif::Value {
        let from = stored(memory);
        let run = clif::Type::int_with_byte_size((memory.size() * self.lowered.lanes.width) as u16)
            .expect("a run has a machine size");
        let bits = self.builder.ins().load(run, flags(), address, offset);
        let vector = self.builder.ins().splat(run.by(128 / run.bits()).expect("integers have vectors"), bits);
        let mut value = self.cast(from.by(128 / from.bits()).expect("samples have vectors"), vector);
        for _ in memory.size().ilog2()..2 {
            value = if is_signed(memory) {
                self.builder.ins().swiden_low(value)
            } else {
                self.builder.ins().uwiden_low(value)
            };
        }
        match (from, ty) {
            (types::F32, types::F32X4) => value,
            (types::F32, _) => self.builder.ins().fvpromote_low(value),
            (_, types::F32X4) => self.builder.ins().fcvt_from_sint(ty, value),
            _ => {
                let wide = self.builder.ins().swiden_low(value);
                self.builder.ins().fcvt_from_sint(ty, wide)
            }
        }
    }

    /// Writes one scalar as an element.
    fn store(&mut self, memory: Memory, (address, offset): (clif::Value, i32), mut value: clif::Value) {
        let (from, to) = (self.builder.func.dfg.value_type(value), stored(memory));
        if from.is_float() && to.is_int() {
            value = self.builder.ins().fcvt_to_sint_sat(types::I64, value);
            value = self.builder.ins().ireduce(to, value);
        } else if from != to {
            value = if to == types::F32 {
                self.builder.ins().fdemote(to, value)
            } else {
                self.builder.ins().fpromote(to, value)
            };
        }
        self.builder.ins().store(flags(), value, address, offset);
    }

    pub(super) fn put(&mut self, inst: &Inst, memory: Memory) {
        let (value, ty, when) = (self.get(inst.args[2]), self.type_of(inst.args[2]), inst.args[3]);
        let width = if ty.is_vector() { self.lowered.lanes.width } else { 1 };
        if matches!(memory.spread, Spread::Run { .. }) && stored(memory) == ty.lane_type() {
            let (address, offset) = self.address(inst, memory, 0);
            let halves = (ty.lane_count() as usize > width).then(|| self.cast(types::F64X2, value));
            let value = halves.map_or(value, |halves| self.builder.ins().extractlane(halves, 0));
            self.builder.ins().store(flags(), value, address, offset);
            return;
        }
        for lane in 0..width {
            let write = |this: &mut Self| {
                let (address, offset) = this.address(inst, memory, lane);
                let offset =
                    offset + if memory.spread == Spread::Scattered { 0 } else { (lane * memory.size()) as i32 };
                let value = if ty.is_vector() { this.builder.ins().extractlane(value, lane as u8) } else { value };
                this.store(memory, (address, offset), value);
            };
            if self.values.truth(when) == Some(true) {
                write(self);
                continue;
            }
            let mask = self.get(when);
            let condition =
                if self.values.is_vector(when) { self.builder.ins().extractlane(mask, lane as u8) } else { mask };
            self.only_if(condition, write);
        }
    }
}
