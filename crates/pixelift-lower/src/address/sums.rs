//! Splits a coordinate by how it varies across the lanes, and so an address into a base, an index and an offset.

use std::mem::offset_of;

use pixelift_ir::passes::simplify::Simplifier;
use pixelift_ir::{Emit, Op, Spread, Type, Value};
use pixelift_runtime::RawImage;

use super::{Address, Addresses, fetch};
use crate::expand::multiply;

/// The bound on a constant that is taken out of a coordinate, so that no sum of such overflows.
const FARTHEST: u64 = 1 << 40;

/// The bound on the elements from one lane to the next, so that the bytes of a whole step fit an instruction's offset.
const LONGEST_STEP: u64 = 1 << 18;

/// A sum, by how its terms vary across the lanes.
#[derive(Clone, Copy)]
pub(super) struct Sum {
    pub(super) constant: i64,
    /// The same in all lanes, and along the row.
    pub(super) uniform: Value,
    pub(super) moving: Moving,
}

/// The term of a sum that changes along a row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Moving {
    None,
    /// Its value in the first lane, and what each further lane adds.
    Steps(Value, i64),
    /// Its value in each lane.
    Scattered(Value),
}

impl Addresses<'_, '_> {
    /// Whether an old value is the `c` of a flat row, which its `x` already accounts for.
    fn is_flat_channel(&self, old: Value) -> bool {
        self.job.fast.flat.is_some() && matches!(self.knowledge.definition(old), Some((Op::Coord(3), _)))
    }

    /// Splits an old integer.
    pub(super) fn split(&self, code: &mut Simplifier<'_>, old: Value) -> Sum {
        let (new, zero, varies) = (code.mapped(old), code.int(0), self.varying.has(old));
        let small = |value| code.values().integer(value).filter(|constant| constant.unsigned_abs() < FARTHEST);
        let nothing = Sum { constant: 0, uniform: zero, moving: Moving::None };
        if let Some(constant) = small(new) {
            return Sum { constant, ..nothing };
        }
        let is_uniform = |value| !self.varying.has(value);
        let split = match self.knowledge.definition(old) {
            Some((Op::Coord(0), &[first, _])) if varies && is_uniform(first) => {
                Some(Sum { moving: Moving::Steps(code.mapped(first), 1), ..nothing })
            }
            Some((op @ (Op::Add | Op::Sub), &[a, b])) if (varies || code.known(b).is_some()) && is_uniform(b) => {
                let sum = self.split(code, a);
                Some(extend(code, sum, b, op))
            }
            Some((Op::Add, &[a, b])) if varies && is_uniform(a) => {
                let sum = self.split(code, b);
                Some(extend(code, sum, a, Op::Add))
            }
            Some((Op::Sub, &[a, b])) if varies && is_uniform(a) => {
                self.scaled(code, b, -1).map(|sum| extend(code, sum, a, Op::Add))
            }
            Some((Op::Mul | Op::Mul32, &[a, b])) if varies => small(b).and_then(|factor| self.scaled(code, a, factor)),
            Some((Op::Shl, &[a, b])) if varies => {
                small(b).filter(|count| (0..16).contains(count)).and_then(|count| self.scaled(code, a, 1 << count))
            }
            _ => None,
        };
        let whole =
            if varies { Sum { moving: Moving::Scattered(new), ..nothing } } else { Sum { uniform: new, ..nothing } };
        split.unwrap_or(whole)
    }

    /// An old integer that moves in steps, times a factor.
    fn scaled(&self, code: &mut Simplifier<'_>, old: Value, factor: i64) -> Option<Sum> {
        let Sum { constant, uniform, moving: Moving::Steps(first, step) } = self.split(code, old) else { return None };
        let step = step.checked_mul(factor).filter(|step| step.unsigned_abs() < LONGEST_STEP)?;
        let constant = constant.checked_mul(factor).filter(|constant| constant.unsigned_abs() < FARTHEST)?;
        let factor = code.int(factor);
        let [uniform, first] = [uniform, first].map(|term| multiply(code, term, factor));
        Some(Sum { constant, uniform, moving: Moving::Steps(first, step) })
    }

    /// Reads the field at a byte offset of an image's description.
    pub(super) fn describe(&self, code: &mut Simplifier<'_>, old_image: Value, field: usize) -> Value {
        let image = code.mapped(old_image);
        let (base, words) = (code.emit(Op::Images, &[], Type::Int), code.int(size_of::<RawImage>() as i64 / 8));
        let spread = if self.varying.has(old_image) { Spread::Scattered } else { Spread::Single };
        let address = Address { base, index: multiply(code, image, words), offset: field as i64 / 8, spread };
        let is_output = code.values().integer(image) == Some(code.setting.slots.order().output() as i64);
        let fixed = is_output || code.slots(image).iter().all(|slot| slot.shape.is_some()) || !code.writes(image);
        fetch(code, address, None, fixed, Type::Int)
    }

    /// The address of one sample for each lane. If they lie at regular steps, it is that of the first, and the
    /// elements in a step are given too; but only if `takes` them.
    pub(super) fn locate(
        &self,
        code: &mut Simplifier<'_>,
        old_image: Value,
        at: &[Value],
        takes: impl Fn(i64) -> bool,
    ) -> (Address, Option<i64>) {
        let (slots, picks, zero) = (code.slots(code.mapped(old_image)), self.varying.has(old_image), code.int(0));
        let stride = |axis: usize| {
            let known =
                slots[0].strides[axis].filter(|&stride| slots.iter().all(|slot| slot.strides[axis] == Some(stride)));
            known.map(|stride| stride as i64)
        };
        // In a flat row `x` counts samples, but what is added to it counts pixels.
        let moving_stride =
            |axis: usize| if axis == 0 && self.job.fast.flat.is_some() { Some(1) } else { stride(axis) };
        let axes = [3, 2, 1, 0].into_iter().filter(|&axis| !self.is_flat_channel(at[axis]));
        let sums: Vec<(usize, Sum)> = axes.map(|axis| (axis, self.split(code, at[axis]))).collect();
        let varies = picks || sums.iter().any(|(_, sum)| sum.moving != Moving::None);
        let step = sums.iter().try_fold(0i64, |total, &(axis, sum)| match sum.moving {
            Moving::None => Some(total),
            Moving::Steps(_, step) => total.checked_add(step.checked_mul(moving_stride(axis)?)?),
            Moving::Scattered(_) => None,
        });
        let step = step.filter(|&step| !picks && step != 0 && step.unsigned_abs() < LONGEST_STEP && takes(step));
        let (mut row, mut index, mut offset) = (zero, zero, 0i64);
        for (axis, mut sum) in sums {
            let new = code.mapped(at[axis]);
            if code.known(new) == Some(0.0) {
                continue;
            }
            let field = offset_of!(RawImage, strides) + 8 * axis;
            let steps = match stride(axis) {
                Some(known) => code.int(known),
                None => self.describe(code, old_image, field),
            };
            let moving = match sum.moving {
                Moving::Steps(first, _) if step.is_some() => {
                    let factor = code.int(moving_stride(axis).unwrap_or_default());
                    multiply(code, first, factor)
                }
                Moving::Scattered(term) if !picks => multiply(code, term, steps),
                Moving::None if !picks && (axis != 0 || self.lanes.count > 1) => zero,
                Moving::None if !picks && stride(axis).is_some() => {
                    multiply(code, std::mem::replace(&mut sum.uniform, zero), steps)
                }
                _ => {
                    (sum.constant, sum.uniform) = (0, zero);
                    multiply(code, new, steps)
                }
            };
            match stride(axis) {
                Some(stride) => offset = offset.wrapping_add(sum.constant.wrapping_mul(stride)),
                None => sum.uniform = code.with(Op::Add, sum.uniform, sum.constant as f64),
            }
            let steady = if sum.uniform == zero { zero } else { multiply(code, sum.uniform, steps) };
            (row, index) = (code.add(row, steady), code.add(index, moving));
        }
        let (start, shift) =
            (self.describe(code, old_image, offset_of!(RawImage, start)), slots[0].kind.size().ilog2());
        let spread = match step {
            Some(_) => Spread::Run,
            None if varies => Spread::Scattered,
            None => Spread::Single,
        };
        if picks {
            let start = code.with(Op::Shr, start, shift.into());
            return (Address { base: zero, index: code.add(index, start), offset, spread }, None);
        }
        let row = code.with(Op::Shl, row, shift.into());
        (Address { base: code.add(start, row), index, offset, spread }, step)
    }
}

/// Adds or subtracts an old value that does not vary.
fn extend(code: &mut Simplifier<'_>, sum: Sum, old: Value, op: Op) -> Sum {
    let term = code.mapped(old);
    match code.values().integer(term).filter(|constant| constant.unsigned_abs() < FARTHEST) {
        Some(constant) => {
            Sum { constant: if op == Op::Add { sum.constant + constant } else { sum.constant - constant }, ..sum }
        }
        None => Sum { uniform: code.emit(op, &[sum.uniform, term], Type::Int), ..sum },
    }
}
