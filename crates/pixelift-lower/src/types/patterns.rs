//! Several operations that a narrow type does in one.
//!
//! ```text
//! min(a + b, 255), stored in bytes     →   add_saturating a, b
//! max(min(v, 255), 0), likewise        →   saturate v
//! abs(a - b)                           →   distance a, b
//! single(a / b), of singles            →   div a, b in singles
//! ```

use pixelift_ir::{Inst, Op, Type, Value};

use super::Narrowing;

impl<'a> Narrowing<'a> {
    /// The operation that gives an old value, looking through conversions that change nothing.
    fn definition(&self, old: Value) -> Option<(Op, &'a [Value])> {
        match self.knowledge.definition(old)? {
            (Op::Convert | Op::ConvertSmall, &[from]) if self.mapped(from) == self.mapped(old) => self.definition(from),
            found => Some(found),
        }
    }

    /// Whether these old values are in a type already, or can be put in it outside the loops.
    fn are_in(&self, ty: Type, old: &[Value]) -> bool {
        old.iter()
            .all(|&value| self.holds(ty, value) && (!self.varying.has(value) || self.held(value).size() <= ty.size()))
    }

    /// An old double as a single, if it is one operation on singles. That comes out the same in either precision, as a
    /// double has more than twice the digits.
    pub(super) fn rounded_once(&mut self, old: Value) -> Option<Value> {
        let (op, args) = self.knowledge.definition(old)?;
        // A power of two changes no digit of a root, which is far from either end of the range.
        if let (Op::Mul, &[scaled, factor]) = (op, args)
            && self.module.values.number(factor).is_some_and(|n| n.to_bits() << 12 == 0 && (1e-9..1e9).contains(&n))
            && !self.are_in(Type::F32, args)
            && let Some((Op::Sqrt, &[square])) = self.knowledge.definition(scaled)
            && self.are_in(Type::F32, &[square])
        {
            let (root, factor) = (self.emit_in(Type::F32, Op::Sqrt, &[square]), self.operand(factor, Type::F32));
            return Some(self.emit(op, &[root, factor], Type::F32));
        }
        let fits = matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Sqrt) && self.are_in(Type::F32, args);
        fits.then(|| self.emit_in(Type::F32, op, args))
    }

    pub(super) fn distance(&mut self, inst: &Inst) -> Option<Value> {
        let (Op::Abs, (Op::Sub, &[a, b])) = (inst.op, self.definition(inst.args[0])?) else { return None };
        let ty = [Type::U8, Type::U16].into_iter().find(|&ty| self.are_in(ty, &[a, b]))?;
        Some(self.emit_in(ty, Op::Distance, &[a, b]))
    }

    /// What to write for an old value that is stored as `ty`. Its clamp to that type, and its truncation, are left to
    /// the conversion.
    pub(super) fn stored(&mut self, old: Value, ty: Type) -> Value {
        let Some((lo, hi)) = ty.range().filter(|_| ty.size() < 4 && self.varying.has(old)) else {
            return self.mapped(old);
        };
        let mut inner = old;
        while let Some(next) = self.unclamped(inner, lo, hi).filter(|&next| self.packs(next, ty)) {
            inner = next;
        }
        match self.definition(inner) {
            Some((Op::Trunc, &[whole])) if self.packs(whole, ty) => inner = whole,
            Some((op @ (Op::Add | Op::Sub), &[a, b]))
                if inner != old && ty.is_unsigned() && self.are_in(ty, &[a, b]) =>
            {
                return self.emit_in(ty, if op == Op::Add { Op::AddSaturating } else { Op::SubSaturating }, &[a, b]);
            }
            _ => {}
        }
        if inner == old { self.mapped(old) } else { self.emit(Op::Saturate, &[self.mapped(inner)], ty) }
    }

    /// The operand of a clamp to one end of `lo..=hi`.
    fn unclamped(&self, old: Value, lo: f64, hi: f64) -> Option<Value> {
        let (op @ (Op::Min | Op::Max), &[a, b]) = self.definition(old)? else { return None };
        let is_end = |value| self.module.values.number(value) == Some(if op == Op::Min { hi } else { lo });
        [(a, b), (b, a)].into_iter().find(|&(_, end)| is_end(end)).map(|(value, _)| value)
    }

    /// Whether the way from an old value to a narrower integer is one that clamps: through signed, wider integers.
    fn packs(&self, old: Value, ty: Type) -> bool {
        let (held, fact) = (self.held(old), self.fact(old));
        let is_signed = !held.is_unsigned() || fact.hi <= i16::MAX.into();
        held.size() > ty.size() && is_signed && fact.is_within(i32::MIN.into(), i32::MAX.into())
    }
}
