//! The builder's reads and writes of images, and the current position.

use crate::{Addressing, Block, Boundary, Builder, Emit, Finish, Mode, Op, Section, Type, Value};

/// Which image an access is to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The associated image: for reads, the snapshot if [`Finish::snapshot`] says that there is one.
    Associated,
    /// The associated image, but never its snapshot.
    Live,
    /// The live image with this index, an integer that is taken modulo the list's length.
    Listed(Value),
}

impl Source {
    /// The same image, but never its snapshot.
    pub fn live(self) -> Self {
        if self == Self::Associated { Self::Live } else { self }
    }
}

impl Builder<'_> {
    /// The current `x`, `y`, `z` or `c` (axis 0 to 3), as an integer: 0 before the pixels, the greatest after them.
    pub fn coord(&mut self, axis: u8) -> Value {
        let signature = self.context.signature;
        let mut last = signature.shape().axes()[axis as usize].saturating_sub(1) as i64;
        if let (3, Some(output)) = (axis, &signature.output) {
            last = output.channels.saturating_sub(1) as i64;
        }
        match self.section {
            _ if self.has_stages && last > 0 => self.emit(Op::Coord(axis), &[], Type::Int),
            _ if signature.mode == Mode::Eval || last == 0 => self.int(0),
            Section::Begin | Section::BeginThread => self.int(0),
            Section::Prologue | Section::Body => self.emit(Op::Coord(axis), &[], Type::Int),
            Section::EndThread | Section::End => self.int(last),
        }
    }

    /// The number of the image's [slot](crate::SlotOrder).
    pub fn slot(&mut self, source: Source, live: bool) -> Value {
        let signature = self.context.signature;
        let snapshot = self.int(signature.slot_order().snapshot() as i64);
        match source {
            Source::Associated if live => self.int(signature.target as i64),
            Source::Associated => snapshot,
            Source::Live => self.int(signature.target as i64),
            Source::Listed(_) if signature.listed <= 1 => self.int(0),
            Source::Listed(index) => {
                let listed = self.int(signature.listed as i64);
                self.emit(Op::Bound(Boundary::Wrap), &[index, listed], Type::Int)
            }
        }
    }

    /// An image's size along an axis as it is at this point of the run, as an integer; 0 if the list is empty.
    pub fn size(&mut self, source: Source, axis: u8) -> Value {
        let image = self.slot(source, true);
        self.emit(Op::Size(axis), &[image], Type::Int)
    }

    /// The sample at `x, y, z, c`, under G'MIC's `interpolation` (0 to 2) and `boundary` (0 to 3) with all their
    /// rules. All are doubles, and none need be a constant. With an empty list the sample is 0.
    pub fn sample(&mut self, source: Source, at: [Value; 4], interpolation: Value, boundary: Value) -> Value {
        let image = self.slot(source, false);
        let signature = self.context.signature;
        let index = self.values().integer(image).map(|index| index as usize);
        let info = index.and_then(|index| signature.images.get(index).or(signature.images.get(signature.target)));
        let deep = self.known(at[2]) != Some(0.0) || info.is_none_or(|info| info.shape.depth > 1);
        let [x, y, z, c] = at;
        let op = Op::Sample { addressing: Addressing::Position, deep };
        self.emit(op, &[image, x, y, z, c, interpolation, boundary], Type::F64)
    }

    /// The sample at an `offset`, which is truncated: among all samples in planar order or, with a `channel`, among
    /// the pixels of that channel. The `boundary` works on that flat range. All are doubles.
    pub fn sample_at(&mut self, source: Source, offset: Value, channel: Option<Value>, boundary: Value) -> Value {
        let (image, zero) = (self.slot(source, false), self.real(0.0));
        let addressing = if channel.is_some() { Addressing::Pixels } else { Addressing::Samples };
        let args = [image, offset, zero, zero, channel.unwrap_or(zero), zero, boundary];
        self.emit(Op::Sample { addressing, deep: false }, &args, Type::F64)
    }

    /// Sets the live sample at `x, y, z, c`, which are truncated; outside the image, nothing. All are doubles.
    pub fn write(&mut self, source: Source, at: [Value; 4], value: Value) {
        self.write_checked(source, Addressing::Position, at, value);
    }

    /// Sets the live sample at an offset, as [`sample_at`](Self::sample_at) counts it; outside the image, nothing.
    pub fn write_at(&mut self, source: Source, offset: Value, channel: Option<Value>, value: Value) {
        let zero = self.real(0.0);
        let addressing = if channel.is_some() { Addressing::Pixels } else { Addressing::Samples };
        self.write_checked(source, addressing, [offset, zero, zero, channel.unwrap_or(zero)], value);
    }

    fn write_checked(&mut self, source: Source, addressing: Addressing, at: [Value; 4], value: Value) {
        if self.context.signature.images.is_empty() {
            return;
        }
        let image = self.slot(source, true);
        let mut inside = self.mask(true);
        let mut args = vec![image];
        for (coordinate, size) in at.into_iter().zip(addressing.sizes(self, image)) {
            let coordinate = self.convert(coordinate, Type::Int);
            let within = self.below(coordinate, size);
            inside = self.and(inside, within);
            args.push(self.emit(Op::Bound(Boundary::Clamp), &[coordinate, size], Type::Int));
        }
        args.extend([value, inside]);
        self.emit(Op::Write(addressing), &args, Type::Void);
    }

    /// Applies what only the whole formula tells: whether there is a snapshot, and whether `c` ever leaves 0.
    pub(super) fn settle_images(&mut self, block: &mut Block, section: Section, finish: &Finish) {
        let signature = self.context.signature;
        let (snapshot, target) =
            (self.int(signature.slot_order().snapshot() as i64), self.int(signature.target as i64));
        let has_snapshot =
            finish.snapshot && section != Section::Begin && matches!(signature.mode, Mode::Fill | Mode::Reduce);
        let zero = self.int(0);
        let (sites, stages) = (&self.module.sites, &self.module.stages);
        block.each_inst_mut(&mut |inst| match inst.op {
            Op::Coord(3) if finish.result.is_vector => (inst.op, inst.args) = (Op::Add, [zero, zero][..].into()),
            _ if stages.is_crop(inst.op) && inst.args[1] == snapshot && !has_snapshot => inst.args[1] = target,
            Op::Call(site) if !sites[site as usize].names_image => {}
            Op::Sample { .. } | Op::Call(_) if inst.args[0] == snapshot && !has_snapshot => inst.args[0] = target,
            _ => {}
        });
    }
}

impl Addressing {
    /// How far each of the four coordinates of an access to `image` may go.
    pub(crate) fn sizes(self, code: &mut impl Emit, image: Value) -> [Value; 4] {
        let [w, h, d, s] = [0, 1, 2, 3].map(|axis| code.emit(Op::Size(axis), &[image], Type::Int));
        if self == Self::Position {
            return [w, h, d, s];
        }
        let (one, area) = (code.int(1), code.mul(w, h));
        let pixels = code.mul(area, d);
        if self == Self::Pixels { [pixels, one, one, s] } else { [code.mul(pixels, s), one, one, one] }
    }
}
