//! How a value lies in registers, and how any piece of it is had in any type: by halving, joining, widening and packing.
//!
//! With 32 lanes and registers of 32 bytes, bytes are one piece, and the same numbers as singles are four.

use std::rc::Rc;

use pixelift_ir::{Emit, Op, Type, Value};
use smallvec::SmallVec;

use super::reads::Access;
use super::vectors::Vectors;

/// Registers with equal lanes that make up one value; or only one, if all lanes are the same.
pub(super) type Parts = SmallVec<[Value; 4]>;

/// What stands for a value of the code without lanes.
#[derive(Clone)]
pub(super) enum Form {
    /// A constant, or an `Int` or a `Mask` that is the same in all lanes.
    Scalar(Value),
    /// Vectors that are computed where the value was.
    Parts(Parts),
    /// The number of each lane.
    Iota,
    /// Memory that stays as it is, and so is read where a piece is needed.
    Memory(Access),
    /// Another form in a type that may not hold it.
    Converted(Rc<Form>, Type),
}

/// Which lanes are wanted: so many, after `index` times as many.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) lanes: usize,
    pub(super) index: usize,
}

impl Piece {
    pub(super) fn first_lane(self) -> usize {
        self.lanes * self.index
    }

    fn halves(self) -> [Self; 2] {
        [0, 1].map(|half| Self { lanes: self.lanes / 2, index: 2 * self.index + half })
    }
}

/// The type from which one operation reaches `to`, on the way from `from`.
fn last_step(from: Type, to: Type) -> Type {
    match (from, to) {
        _ if to.is_mask() && from.size() > to.size() => Type::mask_of(2 * to.size()),
        _ if to.is_mask() => from,
        (Type::Int, Type::F32) | (Type::F32, Type::Int) => Type::F64,
        (Type::U8 | Type::I16 | Type::U16, Type::F32 | Type::F64) => Type::I32,
        (Type::Int | Type::F32 | Type::F64, Type::I16 | Type::U16) => Type::I32,
        (Type::Int | Type::F32 | Type::F64 | Type::I32, Type::U8) => Type::I16,
        _ => from,
    }
}

impl Vectors<'_> {
    /// All the pieces with so many lanes.
    pub(super) fn pieces(&self, lanes: usize) -> impl Iterator<Item = Piece> + use<> {
        (0..self.lanes.count / lanes).map(move |index| Piece { lanes, index })
    }

    /// A piece of a value, in a type that holds it.
    pub(super) fn get(&mut self, form: &Form, ty: Type, piece: Piece) -> Value {
        let own = match form {
            Form::Scalar(value) if self.known(*value).is_some() => return self.constant(*value, ty, piece.lanes),
            Form::Scalar(value) if !ty.is_float() => return self.raw(Op::Splat, &[*value], ty, piece.lanes),
            Form::Scalar(_) => Type::Int,
            Form::Iota if ty.is_integer() => {
                let lanes = self.raw(Op::Iota, &[], ty, piece.lanes);
                return if piece.index == 0 { lanes } else { self.with(Op::Add, lanes, piece.first_lane() as f64) };
            }
            Form::Iota => Type::I32,
            Form::Parts(parts) if self.ty(parts[0]) == ty => return self.part(parts, piece),
            Form::Parts(parts) => self.ty(parts[0]),
            Form::Memory(access) if access.type_for(ty) == ty => return self.read(access, ty, piece),
            Form::Memory(access) => access.type_for(ty),
            Form::Converted(inner, own) if *own == ty => return self.get(inner, ty, piece),
            Form::Converted(_, own) => *own,
        };
        self.converted(form, last_step(own, ty), ty, piece)
    }

    fn constant(&mut self, value: Value, ty: Type, lanes: usize) -> Value {
        let is_same = self.ty(value) == ty || !(ty.is_float() || self.ty(value).is_float());
        let values = self.values_mut();
        match (values.bits(value), values.number(value)) {
            (Some(bits), _) if is_same => values.constant_of(ty, lanes, bits),
            (_, number) => values.number_of(ty, lanes, number.unwrap_or_default()),
        }
    }

    fn converted(&mut self, form: &Form, from: Type, to: Type, piece: Piece) -> Value {
        let packs = to.size() < from.size() && (to.is_mask() || to.size() < 4);
        if piece.lanes > self.lanes_of(from.size()) {
            let halves = piece.halves().map(|half| self.get(form, if packs { from } else { to }, half));
            return self.raw(if packs { Op::Pack } else { Op::Join }, &halves, to, piece.lanes);
        }
        let source = self.get(form, from, piece);
        match (from, to) {
            _ if self.known(source).is_some() && !packs => self.get(&Form::Scalar(source), to, piece),
            (Type::F64, Type::Int) | (Type::Int, Type::F64) => self.emit(Op::Convert, &[source], to),
            (Type::I16, Type::U16) | (Type::U16, Type::I16) => self.raw(Op::Bitcast, &[source], to, piece.lanes),
            _ => self.raw(if packs { Op::Pack } else { Op::Convert }, &[source], to, piece.lanes),
        }
    }

    /// A piece of the value that these registers make up.
    pub(super) fn part(&mut self, parts: &[Value], piece: Piece) -> Value {
        let is_uniform = parts.len() * self.values().lanes(parts[0]) < self.lanes.count;
        let (ty, lanes) = (self.ty(parts[0]), self.values().lanes(parts[0]));
        let piece = if is_uniform { Piece { index: 0, ..piece } } else { piece };
        self.regrouped(ty, lanes, piece, &mut |_, index| parts[index % parts.len()])
    }

    /// A piece of a value of which `whole` gives those with `lanes`.
    pub(super) fn regrouped(
        &mut self,
        ty: Type,
        lanes: usize,
        piece: Piece,
        whole: &mut dyn FnMut(&mut Self, usize) -> Value,
    ) -> Value {
        match piece.lanes.cmp(&lanes) {
            std::cmp::Ordering::Equal => whole(self, piece.index),
            std::cmp::Ordering::Less => {
                let both = self.regrouped(ty, lanes, Piece { lanes: 2 * piece.lanes, index: piece.index / 2 }, whole);
                self.raw([Op::Low, Op::High][piece.index % 2], &[both], ty, piece.lanes)
            }
            std::cmp::Ordering::Greater => {
                let halves = piece.halves().map(|half| self.regrouped(ty, lanes, half, whole));
                self.raw(Op::Join, &halves, ty, piece.lanes)
            }
        }
    }

    /// The piece of a mask that picks among the lanes of a register.
    pub(super) fn mask_for(&mut self, mask: &Form, register: Value, index: usize) -> Value {
        let (ty, lanes) = (self.mask_type(self.size_of(register)), self.values().lanes(register));
        self.get(mask, ty, Piece { lanes, index })
    }

    /// Whether any lane of a mask holds, for `Any`; or none, for `NoLane`.
    pub(super) fn test(&mut self, op: Op, parts: &Parts) -> Value {
        // Only whole registers can be tested.
        let size = self.size_of(parts[0]).max(self.target.vector_bytes / self.lanes.most_together());
        let (form, ty) = (Form::Parts(parts.clone()), self.mask_type(size));
        let mut masks: Parts = self.pieces(self.lanes_of(size)).map(|piece| self.get(&form, ty, piece)).collect();
        masks.dedup();
        self.raw(op, &masks, Type::Mask, 1)
    }
}
