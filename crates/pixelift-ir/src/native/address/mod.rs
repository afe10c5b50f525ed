//! Turns accesses to images and arrays into addresses, and calls into operands in the frame.
//!
//! An address is split by what changes: the row goes into the base, constants into the offset, and only the column
//! into the index. Lanes at neighbouring columns then read one run of memory, and interleaved channels a few runs,
//! which are permuted.

mod channels;

use pixelift_runtime::{RawImage, SampleType};
use rustc_hash::{FxHashMap, FxHashSet};

use super::expand::multiply;
use super::{Job, LaneCall, Lanes, Lowered};
use crate::flow::{Flow, Marks};
use crate::passes::simplify::{Knowledge, Setting, Simplifier, rewrite_with};
use crate::{Array, Block, Emit, Inst, Memory, Module, Op, Slot, Spread, Type, Value};

const RUN: Spread = Spread::Run { pitch: 1, stream: false };

/// The arrays that a block sets, and of which each lane therefore needs its own.
pub(super) fn private_arrays(module: &Module, block: &Block, tables: &[Array]) -> FxHashSet<Array> {
    let mut arrays = FxHashSet::default();
    block.each_inst(|inst| {
        arrays.extend(module.stores(inst).map(|(array, _)| array).filter(|array| !tables.contains(array)))
    });
    arrays
}

impl Slot {
    /// The step between pixels, if channels lie side by side.
    pub(super) fn interleaved(&self) -> Option<isize> {
        self.strides[0].filter(|_| self.strides[3] == Some(1))
    }
}

/// Runs the pass. `knowledge` is about `block`, and `flat` is the number of channels in a flat row.
pub(super) fn address(
    module: &mut Module,
    setting: &Setting<'_>,
    mut block: Block,
    knowledge: &Knowledge,
    job: &mut Job<'_>,
    lanes: Lanes,
    flat: Option<usize>,
) -> Lowered {
    let has_lanes = lanes.width > 1;
    let private = if has_lanes { private_arrays(module, &block, job.tables) } else { FxHashSet::default() };
    let varying = if has_lanes {
        Flow::forward(&block, &module.values).reach(&block, |inst| {
            let touches_private =
                module.loads(inst).chain(module.stores(inst)).any(|(array, _)| private.contains(&array));
            touches_private || matches!(inst.op, Op::Coord(0) | Op::Iota) || (inst.op == Op::Coord(3) && flat.is_some())
        })
    } else {
        Marks::new(&module.values)
    };
    let private = private.into_iter().map(|array| (array, None)).collect();
    let mut pass = Addresses { job, knowledge, varying, lanes, flat, private, calls: Vec::new(), patterns: Vec::new() };
    rewrite_with(module, setting, &mut block, &mut |code, inst, args| pass.operation(code, inst, args));
    Lowered { block, lanes, calls: pass.calls, patterns: pass.patterns }
}

/// A sum, by how its terms vary across the lanes.
#[derive(Clone, Copy)]
struct Sum {
    constant: i64,
    /// The same in all lanes.
    uniform: Value,
    /// The value in the first lane of a term that rises by one from lane to lane.
    run: Option<Value>,
    /// Whatever else varies.
    scattered: Option<Value>,
}

/// An address: `base + (index + offset) * size`.
#[derive(Clone, Copy)]
struct Address {
    base: Value,
    index: Value,
    offset: i64,
    spread: Spread,
}

struct Addresses<'a, 'b> {
    job: &'a mut Job<'b>,
    knowledge: &'a Knowledge,
    varying: Marks,
    lanes: Lanes,
    flat: Option<usize>,
    /// Where the lanes' copies of each private array start, once they have a place.
    private: FxHashMap<Array, Option<usize>>,
    calls: Vec<LaneCall>,
    patterns: Vec<Vec<u8>>,
}

impl Addresses<'_, '_> {
    fn operation(&mut self, code: &mut Simplifier<'_>, inst: &Inst, args: &[Value]) -> Option<Value> {
        let ty = code.ty(inst.result);
        Some(match inst.op {
            Op::Coord(0) if self.starts_run(inst) => {
                let lane = code.emit(Op::Iota, &[], Type::Int);
                code.add(args[0], lane)
            }
            Op::Coord(_) => args[0],
            Op::Input(input) => {
                let place = self.job.layout.place_input(input);
                let address = in_frame(code, place, Spread::Single);
                fetch(code, address, kind_of(ty), true, ty)
            }
            Op::Size(axis) | Op::Extent(axis) => {
                self.describe(code, inst.args[0], std::mem::offset_of!(RawImage, sizes) + 8 * axis as usize)
            }
            Op::Lookup(array) if self.lanes.width == 1 || !self.job.target.is_complete => {
                let (index, place) =
                    (code.with(Op::And, args[0], 15.0), self.job.layout.place(code.module, array).start);
                let spread = if self.varying.has(inst.result) { Spread::Scattered } else { Spread::Single };
                let address = Address { index, ..in_frame(code, place, spread) };
                fetch(code, address, kind_of(ty), true, ty)
            }
            Op::Load(array) => {
                let (address, fixed) = (self.element(code, array, inst.args[0]), code.is_steady(inst.op, args));
                let value = fetch(code, address, kind_of(ty), fixed, if ty == Type::Mask { Type::Int } else { ty });
                code.convert(value, ty)
            }
            Op::Store(array) => {
                let address = self.element(code, array, inst.args[0]);
                let value = if code.ty(args[1]) == Type::Mask { code.convert(args[1], Type::Int) } else { args[1] };
                put(code, address, kind_of(code.ty(value)), false, value, args[2])
            }
            Op::Read(_) => self.read(code, inst, args, ty),
            Op::Write(_) => {
                let (address, kind) = (self.pixel(code, inst.args[0], &inst.args[1..5]), code.slots(args[0])[0].kind);
                put(code, address, Some(kind), false, args[5], args[6])
            }
            Op::Output => self.output(code, inst, args),
            Op::Lead => self.lead(code, inst, args[0]),
            Op::Call(site) => self.call(code, site, inst, args),
            _ => return None,
        })
    }

    /// Whether a `Coord(0)` is given as the column of the first lane, and not of each.
    fn starts_run(&self, coord: &Inst) -> bool {
        self.lanes.width > 1 && !self.varying.has(coord.args[0])
    }

    /// Whether an old value is the `c` of a flat row, which its `x` already accounts for.
    fn is_flat_channel(&self, old: Value) -> bool {
        self.flat.is_some() && matches!(self.knowledge.definition(old), Some((Op::Coord(3), _)))
    }

    /// Splits an old integer.
    fn split(&self, code: &mut Simplifier<'_>, old: Value) -> Sum {
        let (new, zero, varies) = (code.mapped(old), code.int(0), self.varying.has(old));
        let nothing = Sum { constant: 0, uniform: zero, run: None, scattered: None };
        if let Some(constant) = code.values().integer(new).filter(|constant| constant.unsigned_abs() < 1 << 40) {
            return Sum { constant, ..nothing };
        }
        match self.knowledge.definition(old) {
            Some((Op::Coord(0), &[first, _])) if varies && !self.varying.has(first) => {
                Sum { run: Some(code.mapped(first)), ..nothing }
            }
            Some((op @ (Op::Add | Op::Sub), &[a, b]))
                if (varies || code.known(b).is_some()) && !self.varying.has(b) =>
            {
                self.extend(code, a, b, op)
            }
            Some((Op::Add, &[a, b])) if varies && !self.varying.has(a) => self.extend(code, b, a, Op::Add),
            _ if varies => Sum { scattered: Some(new), ..nothing },
            _ => Sum { uniform: new, ..nothing },
        }
    }

    /// Splits `a`, and adds or subtracts `b`, which does not vary.
    fn extend(&self, code: &mut Simplifier<'_>, a: Value, b: Value, op: Op) -> Sum {
        let (sum, b) = (self.split(code, a), code.mapped(b));
        match code.values().integer(b).filter(|constant| constant.unsigned_abs() < 1 << 40) {
            Some(constant) => {
                Sum { constant: if op == Op::Add { sum.constant + constant } else { sum.constant - constant }, ..sum }
            }
            None => Sum { uniform: code.emit(op, &[sum.uniform, b], Type::Int), ..sum },
        }
    }

    /// Reads the field at a byte offset of an image's description.
    fn describe(&self, code: &mut Simplifier<'_>, old_image: Value, field: usize) -> Value {
        let image = code.mapped(old_image);
        let (base, words) = (code.emit(Op::Images, &[], Type::Int), code.int(size_of::<RawImage>() as i64 / 8));
        let spread = if self.varying.has(old_image) { Spread::Scattered } else { Spread::Single };
        let address = Address { base, index: multiply(code, image, words), offset: field as i64 / 8, spread };
        let is_output = code.values().integer(image) == Some(code.setting.slots.len() as i64 - 1);
        let fixed = is_output || code.slots(image).iter().all(|slot| slot.shape.is_some()) || !code.writes(image);
        fetch(code, address, None, fixed, Type::Int)
    }

    /// The parts of a sample's address: the base, the lanes' first column if they are in a run, what else is added to
    /// the index, and the offset.
    fn locate(&self, code: &mut Simplifier<'_>, old_image: Value, at: &[Value]) -> (Value, Option<Value>, Value, i64) {
        let slots = code.slots(code.mapped(old_image));
        let picks = self.varying.has(old_image);
        let shift = f64::from(slots[0].kind.size().ilog2());
        let zero = code.int(0);
        let (mut row, mut index, mut offset, mut run) = (zero, zero, 0i64, None);
        let others_vary = picks || at[1..].iter().any(|&old| self.varying.has(old) && !self.is_flat_channel(old));
        for axis in [3, 2, 1, 0] {
            let known =
                slots[0].strides[axis].filter(|&stride| slots.iter().all(|slot| slot.strides[axis] == Some(stride)));
            if code.known(code.mapped(at[axis])) == Some(0.0) || self.is_flat_channel(at[axis]) {
                continue;
            }
            let stride = match known {
                Some(stride) => code.int(stride as i64),
                None => self.describe(code, old_image, std::mem::offset_of!(RawImage, strides) + 8 * axis),
            };
            let mut sum = self.split(code, at[axis]);
            if picks || (sum.run.is_some() && (axis != 0 || others_vary || known.is_none())) {
                sum = Sum { constant: 0, uniform: zero, run: None, scattered: Some(code.mapped(at[axis])) };
            }
            match known {
                Some(stride) => offset = offset.wrapping_add(sum.constant.wrapping_mul(stride as i64)),
                None => sum.uniform = code.with(Op::Add, sum.uniform, sum.constant as f64),
            }
            if axis == 0 && self.lanes.width == 1 {
                (sum.scattered, sum.uniform) = (Some(sum.uniform), zero);
            }
            let [steady, moving] = [sum.uniform, sum.scattered.unwrap_or(zero)]
                .map(|term| if term == zero { zero } else { multiply(code, term, stride) });
            (row, index, run) = (code.add(row, steady), code.add(index, moving), sum.run);
        }
        let start = self.describe(code, old_image, std::mem::offset_of!(RawImage, start));
        if picks {
            let start = code.with(Op::Shr, start, shift);
            return (zero, None, code.add(index, start), offset);
        }
        let row = code.with(Op::Shl, row, shift);
        (code.add(start, row), run, index, offset)
    }

    /// The address of one sample for each lane.
    fn pixel(&self, code: &mut Simplifier<'_>, old_image: Value, at: &[Value]) -> Address {
        let (base, run, index, offset) = self.locate(code, old_image, at);
        let varies = self.varying.has(old_image) || at.iter().any(|&old| self.varying.has(old));
        let Some(first) = run else {
            return Address { base, index, offset, spread: if varies { Spread::Scattered } else { Spread::Single } };
        };
        let stride = code.slots(code.mapped(old_image))[0].strides[0].filter(|_| self.flat.is_none()).unwrap_or(1);
        if stride == 1 {
            return Address { base, index: first, offset, spread: RUN };
        }
        let (lane, stride) = (code.emit(Op::Iota, &[], Type::Int), code.int(stride as i64));
        let columns = code.add(first, lane);
        Address { base, index: multiply(code, columns, stride), offset, spread: Spread::Scattered }
    }

    /// Where the lanes' copies of an array start, if they have their own. An element's lanes lie side by side.
    fn private_place(&mut self, module: &Module, array: Array) -> Option<usize> {
        let (layout, len) = (&mut *self.job.layout, module.array(array).len * self.lanes.total());
        self.private.get_mut(&array).map(|place| *place.get_or_insert_with(|| layout.reserve(len)))
    }

    fn element(&mut self, code: &mut Simplifier<'_>, array: Array, old_index: Value) -> Address {
        let (index, varies) = (code.mapped(old_index), self.varying.has(old_index));
        if let Some(place) = self.private_place(code.module, array) {
            let lanes = code.int(self.lanes.total() as i64);
            let (first, lane) = (multiply(code, index, lanes), code.emit(Op::Iota, &[], Type::Int));
            let (index, spread) = if varies { (code.add(first, lane), Spread::Scattered) } else { (first, RUN) };
            return Address { index, ..in_frame(code, place, spread) };
        }
        let (place, sum) = (self.job.layout.place(code.module, array).start, self.split(code, old_index));
        let address = in_frame(code, place, Spread::Single);
        match sum.run {
            Some(first) => Address {
                index: code.add(first, sum.uniform),
                offset: address.offset + sum.constant,
                spread: RUN,
                ..address
            },
            None => Address { index, spread: if varies { Spread::Scattered } else { Spread::Single }, ..address },
        }
    }

    fn call(&mut self, code: &mut Simplifier<'_>, site: u32, inst: &Inst, args: &[Value]) -> Value {
        let (lanes, is_uniform) = (self.lanes.total(), !self.varying.has(inst.result));
        let call = self.job.layout.place_call(code.module, site);
        let mut with_copies = |array| {
            self.private_place(code.module, array).map(|copies| (self.job.layout.place(code.module, array), copies))
        };
        let (reads, writes) =
            (call.site.reads().filter_map(&mut with_copies).collect(), call.site.output.and_then(with_copies));
        let buffer = self.job.layout.reserve((2 + args.len()) * lanes);
        let (spread, always) = (if lanes == 1 { Spread::Single } else { RUN }, code.mask(true));
        for (index, &arg) in args.iter().enumerate() {
            let address = in_frame(code, buffer + (2 + index) * lanes, spread);
            put(code, address, kind_of(code.ty(arg)), true, arg, always);
        }
        self.calls.push(LaneCall { call, lanes, is_uniform, buffer, operands: args.len(), reads, writes });
        code.emit(Op::Invoke(self.calls.len() as u32 - 1), &[], Type::Void);
        let (address, ty) =
            (in_frame(code, buffer, if is_uniform { Spread::Single } else { spread }), code.ty(inst.result));
        fetch(code, address, kind_of(ty), false, ty)
    }
}

fn kind_of(ty: Type) -> Option<SampleType> {
    (ty == Type::F64).then_some(SampleType::F64)
}

fn in_frame(code: &mut Simplifier<'_>, place: usize, spread: Spread) -> Address {
    Address { base: code.emit(Op::Frame, &[], Type::Int), index: code.int(0), offset: place as i64, spread }
}

/// The operands and the description of an access, with all that is constant in the offset if that can hold it.
fn access(
    code: &mut Simplifier<'_>,
    mut address: Address,
    kind: Option<SampleType>,
    fixed: bool,
) -> (Value, Value, Memory) {
    if let Some(constant) = code.values().integer(address.index) {
        (address.index, address.offset) = (code.int(0), address.offset.wrapping_add(constant));
    }
    let mut memory = Memory { kind, offset: 0, spread: address.spread, fixed };
    if address.offset.unsigned_abs() < 1 << 27 {
        memory.offset = address.offset as i32;
        return (address.base, address.index, memory);
    }
    let bytes = code.int(address.offset.wrapping_mul(memory.size() as i64));
    (code.add(address.base, bytes), address.index, memory)
}

fn fetch(code: &mut Simplifier<'_>, address: Address, kind: Option<SampleType>, fixed: bool, ty: Type) -> Value {
    let (base, index, memory) = access(code, address, kind, fixed);
    code.emit(Op::Fetch(memory), &[base, index], ty)
}

fn put(
    code: &mut Simplifier<'_>,
    address: Address,
    kind: Option<SampleType>,
    fixed: bool,
    value: Value,
    when: Value,
) -> Value {
    let (base, index, memory) = access(code, address, kind, fixed);
    code.emit(Op::Put(memory), &[base, index, value, when], Type::Void)
}
