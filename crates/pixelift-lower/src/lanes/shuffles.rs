//! Picks bytes from any number of registers, in shuffles of two.

use pixelift_ir::{Emit, Op, Type, Value};

use super::vectors::{Vectors, intern};
use crate::{Byte, Target};

/// The bytes of a lane that holds the element of `size` at `place` of a source, and after it zeros up to `width`.
pub(super) fn element(source: usize, place: usize, size: usize, width: usize) -> impl Iterator<Item = Byte> {
    (0..width).map(move |byte| if byte < size { Byte::Of(source as u8, (place + byte) as u8) } else { Byte::Zero })
}

impl Vectors<'_> {
    /// The bytes within which pieces of so many bytes can be shuffled.
    pub(super) fn reach(&self, size: usize) -> usize {
        if size >= self.target.finest_shuffle { self.target.vector_bytes } else { Target::GROUP }
    }

    /// A vector of these bytes of the sources.
    pub(super) fn shuffle(&mut self, sources: &[Value], bytes: &[Byte], ty: Type) -> Value {
        let mut used: Vec<u8> =
            bytes.iter().filter_map(|byte| if let Byte::Of(source, _) = *byte { Some(source) } else { None }).collect();
        used.sort_unstable();
        used.dedup();
        if let Some(mixed) = self.blended(sources, &used, bytes) {
            let from_mixed = |&byte: &Byte| if let Byte::Of(_, place) = byte { Byte::Of(0, place) } else { byte };
            return self.shuffle_two([mixed; 2], bytes.iter().map(from_mixed).collect(), ty);
        }
        let mut value = sources[usize::from(used[0])];
        for (round, &next) in used.iter().skip(usize::from(used.len() > 1)).enumerate() {
            let byte = |(at, &byte): (usize, &Byte)| match byte {
                Byte::Of(source, place) if round == 0 && source == used[0] => Byte::Of(0, place),
                Byte::Of(source, place) if source == next => Byte::Of(1, place),
                Byte::Of(source, _) if source < next => Byte::Of(0, at as u8),
                Byte::Of(..) => Byte::Any,
                other => other,
            };
            value =
                self.shuffle_two([value, sources[usize::from(next)]], bytes.iter().enumerate().map(byte).collect(), ty);
        }
        value
    }

    /// One vector with all the wanted bytes where they are in their sources, if no two are at the same place and that
    /// saves moving each source's. It does for a channel of three, which comes at each place of its runs once.
    fn blended(&mut self, sources: &[Value], used: &[u8], bytes: &[Byte]) -> Option<Value> {
        let (first, len) = (sources[usize::from(used[0])], self.values().bytes(sources[usize::from(used[0])]));
        let mut in_place = vec![Byte::Any; len];
        let mut moves = false;
        for (at, &byte) in bytes.iter().enumerate() {
            if let Byte::Of(_, place) = byte {
                let taken = std::mem::replace(in_place.get_mut(usize::from(place))?, byte);
                (taken == Byte::Any || taken == byte).then_some(())?;
                moves |= usize::from(place) != at;
            }
        }
        (used.len() > 1 && moves && !self.target.shuffles_two).then(|| self.shuffle(sources, &in_place, self.ty(first)))
    }

    pub(super) fn shuffle_two(&mut self, [a, b]: [Value; 2], mut bytes: Vec<Byte>, ty: Type) -> Value {
        for byte in bytes.iter_mut().filter(|_| a == b) {
            if let Byte::Of(source, _) = byte {
                *source = 0;
            }
        }
        let lanes = bytes.len() / ty.size();
        let is_in_place = |(at, &byte): (usize, &Byte)| byte == Byte::Any || byte == Byte::Of(0, at as u8);
        if self.ty(a) == ty && self.values().lanes(a) == lanes && bytes.iter().enumerate().all(is_in_place) {
            return a;
        }
        let op = Op::Shuffle(intern(&mut self.shuffles, bytes));
        self.raw(op, &[a, b][..if a == b { 1 } else { 2 }], ty, lanes)
    }
}
