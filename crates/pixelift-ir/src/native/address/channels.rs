//! Reads of images and writes of the output, which sort interleaved channels into vectors and back.

use pixelift_runtime::{RawImage, SampleType};

use super::{Address, Addresses, fetch, put};
use crate::native::expand::multiply;
use crate::passes::simplify::Simplifier;
use crate::{Emit, Inst, Op, Slot, Spread, Type, Value};

/// The most interleaved channels that are read or written by permuting runs.
const MOST_PERMUTED: isize = 4;

impl Addresses<'_, '_> {
    /// If the lanes are at neighbouring pixels of a few interleaved channels: the address of the first pixel, the
    /// number of channels, and the channel.
    fn interleaved(
        &self,
        code: &mut Simplifier<'_>,
        old_image: Value,
        at: &[Value],
        channels: Option<usize>,
    ) -> Option<(Address, usize, usize)> {
        let [slot] = code.slots(code.mapped(old_image)) else { return None };
        let count = slot.interleaved().filter(|&step| {
            (2..=MOST_PERMUTED).contains(&step) && Some(step as usize) == channels && self.flat.is_none()
        })?;
        let channel = code.values().integer(code.mapped(at[3]))?;
        let (base, first, _, offset) = self.locate(code, old_image, at);
        let (first, step) = (first?, code.int(count as i64));
        let spread = Spread::Run { pitch: count as u8, stream: false };
        Some((
            Address { base, index: multiply(code, first, step), offset: offset - channel, spread },
            count as usize,
            channel as usize,
        ))
    }

    pub(super) fn read(&mut self, code: &mut Simplifier<'_>, inst: &Inst, args: &[Value], ty: Type) -> Value {
        let slot = &code.slots(args[0])[0];
        let (kind, fixed) = (Some(slot.kind), !code.writes(args[0]));
        let Some((address, count, channel)) =
            self.interleaved(code, inst.args[0], &inst.args[1..], slot.shape.map(|shape| shape.channels))
        else {
            let address = self.pixel(code, inst.args[0], &inst.args[1..]);
            return self
                .read_pixels(code, address, args, fixed, ty)
                .unwrap_or_else(|| fetch(code, address, kind, fixed, ty));
        };
        let width = self.lanes.width;
        if self.picks_singles(slot) {
            // Two registers, which may overlap, hold all channels of all lanes.
            let second = (count - 2) * width;
            let parts = [0, second].map(|start| {
                fetch(code, Address { offset: address.offset + start as i64, ..address }, kind, fixed, Type::Int)
            });
            let samples = (0..width).map(|lane| lane * count + channel);
            let pattern = self
                .pattern(samples.map(|sample| if sample < 2 * width { sample } else { sample - second + 2 * width }));
            let single = code.emit(Op::Pick(pattern), &parts, Type::F32);
            return code.convert(single, ty);
        }
        // Four singles are in one half of a register, where moving them is quick.
        let held_as = if self.job.target.is_halved() && slot.kind == SampleType::F32 { Type::F32 } else { ty };
        let runs: Vec<Value> = (0..count)
            .map(|run| {
                fetch(code, Address { offset: address.offset + (run * width) as i64, ..address }, kind, fixed, held_as)
            })
            .collect();
        let source = |lane| ((lane * count + channel) / width, (lane * count + channel) % width);
        let samples = if self.blends(count) {
            let run_at = |position| (0..width).map(source).find(|from| from.1 == position).expect("each is taken once");
            let mixed = self.shuffle(code, &runs, run_at);
            self.shuffle(code, &[mixed], |lane| (0, source(lane).1))
        } else {
            self.shuffle(code, &runs, source)
        };
        code.convert(samples, ty)
    }

    /// Reads scattered pixels whole, so that their channels share the reads.
    fn read_pixels(
        &mut self,
        code: &mut Simplifier<'_>,
        address: Address,
        args: &[Value],
        fixed: bool,
        ty: Type,
    ) -> Option<Value> {
        let [slot] = code.slots(args[0]) else { return None };
        let channels =
            slot.shape.map(|shape| shape.channels as isize).filter(|&channels| slot.interleaved() == Some(channels))?;
        // Only a mask keeps such a read within its pixel, and AVX2 has none for less than 32 bits.
        let can_mask = match slot.kind {
            SampleType::F32 => self.job.target.vector_bytes > 16,
            kind => matches!(kind, SampleType::U8 | SampleType::U16) && self.job.target.is_complete,
        };
        let is_wanted = can_mask && address.spread == Spread::Scattered && (2..=MOST_PERMUTED).contains(&channels);
        let channel = code.values().integer(args[4]).filter(|_| is_wanted)?;
        let halves = [false, true].map(|second| {
            let spread = Spread::Pixels { second, channels: channels as u8 };
            fetch(
                code,
                Address { offset: address.offset - channel, spread, ..address },
                Some(slot.kind),
                fixed,
                Type::Int,
            )
        });
        let lanes = 0..self.lanes.width;
        let Some((_, greatest)) = slot.kind.range() else {
            let single = self.pick_channel(code, halves, channel as usize);
            return Some(code.convert(single, ty));
        };
        let pattern = self.pattern(lanes.flat_map(|lane| [4 * lane, 4 * lane + 1]));
        let pixels = code.emit(Op::Pick(pattern), &halves, Type::Int);
        let shifted = code.with(Op::Shr, pixels, (8 * slot.kind.size() * channel as usize) as f64);
        let sample = code.with(Op::And, shifted, greatest);
        Some(code.convert(sample, ty))
    }

    /// One channel of pixels that have four singles each.
    fn pick_channel(&mut self, code: &mut Simplifier<'_>, pixels: [Value; 2], channel: usize) -> Value {
        if !self.job.target.is_halved() {
            let pattern = self.pattern((0..self.lanes.width).map(|lane| 4 * lane + channel));
            return code.emit(Op::Pick(pattern), &pixels, Type::F32);
        }
        // Two channels share a step within the halves, which leaves only one move across them for each.
        let pattern =
            self.pattern([0, 8, 4, 12].into_iter().flat_map(|pixel| [0, 1].map(|at| pixel + (channel & 2) + at)));
        let pairs = code.emit(Op::Pick(pattern), &pixels, Type::Int);
        let pattern = self.pattern([0, 4, 2, 6].into_iter().map(|pair| pair + channel % 2));
        code.emit(Op::Pick(pattern), &[pairs, pairs], Type::F32)
    }

    pub(super) fn output(&mut self, code: &mut Simplifier<'_>, inst: &Inst, args: &[Value]) -> Value {
        let (slot, values, always) = (code.setting.slots.len() - 1, &args[4..], code.mask(true));
        let (image, kind) = (code.int(slot as i64), Some(code.setting.slots[slot].kind));
        let streaming = |address: Address, stream| match address.spread {
            Spread::Run { pitch, .. } => Address { spread: Spread::Run { pitch, stream }, ..address },
            _ => address,
        };
        let width = self.lanes.width;
        if let Some((address, count, 0)) = self.interleaved(code, image, &inst.args[..4], Some(values.len())) {
            let picks = self.picks_singles(&code.setting.slots[slot]) && count > 2 && code.ty(values[0]) == Type::F32;
            for run in 0..count {
                let source = |lane| ((run * width + lane) % count, (run * width + lane) / count);
                let value = if picks {
                    self.pick_from_pairs(code, values, source)
                } else if self.blends(count) {
                    let placed = [0, 1, 2].map(|channel| self.place_channel(code, values[channel], channel));
                    self.shuffle(code, &placed, |lane| (source(lane).0, lane))
                } else {
                    self.shuffle(code, values, source)
                };
                put(
                    code,
                    streaming(Address { offset: address.offset + (run * width) as i64, ..address }, self.job.streams),
                    kind,
                    false,
                    value,
                    always,
                );
            }
            return inst.result;
        }
        let mut address = streaming(self.pixel(code, image, &inst.args[..4]), self.job.streams);
        for &value in values {
            put(code, address, kind, false, value, always);
            match code.setting.slots[slot].strides[3] {
                Some(stride) => address.offset += stride as i64,
                None => {
                    let stride = self.describe(code, image, std::mem::offset_of!(RawImage, strides) + 24);
                    let bytes = code.with(Op::Shl, stride, code.setting.slots[slot].kind.size().ilog2().into());
                    address.base = code.add(address.base, bytes);
                }
            }
        }
        inst.result
    }

    /// What [`Op::Lead`] gives for a row that starts at this column.
    pub(super) fn lead(&self, code: &mut Simplifier<'_>, inst: &Inst, column: Value) -> Value {
        let slot = code.setting.slots.len() - 1;
        let (image, zero, slot) = (code.int(slot as i64), code.int(0), &code.setting.slots[slot]);
        let Some(stride @ 1..=MOST_PERMUTED) =
            slot.strides[0].map_or(Some(0), |stride| Some(if self.flat.is_some() { 1 } else { stride }))
        else {
            return zero;
        };
        let (row, _, _, offset) = self.locate(code, image, &[zero, inst.args[1], inst.args[2], inst.args[3]]);
        let (row, along) =
            (code.with(Op::Shr, row, slot.kind.size().ilog2().into()), code.with(Op::Mul, column, stride as f64));
        let first = code.add(row, along);
        let first = code.with(Op::Add, first, offset as f64);
        // Modulo the length of a cache line, 43 columns of 3 samples move on by one sample.
        let missing = code.sub(zero, first);
        let columns = if stride == 3 {
            code.with(Op::Mul, missing, 43.0)
        } else {
            code.with(Op::Shr, missing, stride.ilog2().into())
        };
        code.with(Op::And, columns, ((1 << self.lanes.total().ilog2()).min(64 / slot.kind.size()) - 1) as f64)
    }

    /// The number of a pattern for `Permute` or `Pick`.
    fn pattern(&mut self, positions: impl Iterator<Item = usize>) -> u32 {
        let pattern: Vec<u8> = positions.map(|position| position as u8).collect();
        let index = self.patterns.iter().position(|other| *other == pattern).unwrap_or_else(|| {
            self.patterns.push(pattern);
            self.patterns.len() - 1
        });
        index as u32
    }

    /// Whether the channels of an image are best sorted while two vectors of singles share each register.
    fn picks_singles(&self, slot: &Slot) -> bool {
        self.job.target.is_complete && !self.lanes.is_narrow() && slot.kind == SampleType::F32
    }

    /// Whether channels are best sorted by blends, and one move across the lanes each. That works for three, since no
    /// two samples of a channel are then at the same position in their runs.
    fn blends(&self, channels: usize) -> bool {
        channels == 3 && self.job.target.is_halved()
    }

    /// Moves each lane of one of three channels to the position that it has in its run.
    fn place_channel(&mut self, code: &mut Simplifier<'_>, value: Value, channel: usize) -> Value {
        let width = self.lanes.width;
        let lane_at = |position| (0..width).find(|lane| (3 * lane + channel) % width == position);
        self.shuffle(code, &[value], |position| (0, lane_at(position).expect("each is taken once")))
    }

    /// As `shuffle`, for three or four vectors of singles, in fewer steps.
    fn pick_from_pairs(
        &mut self,
        code: &mut Simplifier<'_>,
        sources: &[Value],
        pick: impl Fn(usize) -> (usize, usize),
    ) -> Value {
        let width = self.lanes.width;
        let joined = self.pattern((0..width).chain(2 * width..3 * width));
        let pairs: Vec<Value> = sources
            .chunks(2)
            .map(|pair| if pair.len() == 2 { code.emit(Op::Pick(joined), pair, Type::Int) } else { pair[0] })
            .collect();
        let pattern = self.pattern((0..width).map(pick).map(|(source, lane)| source * width + lane));
        code.emit(Op::Pick(pattern), &pairs, Type::F32)
    }

    /// The vector whose every lane is that lane of that source which `pick` names.
    fn shuffle(
        &mut self,
        code: &mut Simplifier<'_>,
        sources: &[Value],
        pick: impl Fn(usize) -> (usize, usize),
    ) -> Value {
        let width = self.lanes.width;
        let mut used: Vec<usize> = (0..width).map(|lane| pick(lane).0).collect();
        used.sort_unstable();
        used.dedup();
        let mut value = sources[used[0]];
        for (round, &source) in used.iter().skip(usize::from(used.len() > 1)).enumerate() {
            let lane_from = |lane| match pick(lane) {
                (from, position) if from == source => width + position,
                (from, position) if round == 0 && from == used[0] => position,
                _ => lane,
            };
            let pattern = self.pattern((0..width).map(lane_from));
            value = code.emit(Op::Permute(pattern), &[value, sources[source]], code.ty(value));
        }
        value
    }
}
