//! The variables that a formula merges, between regions as between threads.

use pixelift_ir::{MergeOp, Schedule};
use pixelift_runtime::Fault;

use super::reduce::merge;
use super::{Compiled, Goal, Job};
use crate::region::Totals;
use crate::{Reduction, Subtotal};

const OPS: [MergeOp; 12] = {
    use MergeOp::*;
    [Last, Add, Sub, Mul, Div, BitAnd, BitOr, BitXor, And, Or, Min, Max]
};

/// What their bytes start with. No reduction has this code.
const CODE: u8 = u8::MAX;

/// Each element of the variables that a formula merges, with its operator.
#[derive(Clone, Debug)]
pub(crate) struct Merged(Vec<(MergeOp, f64)>);

impl Merged {
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.0.iter().map(|element| element.0).eq(other.0.iter().map(|element| element.0))
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.values()).for_each(|((op, value), other)| *value = merge(*op, *value, other));
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|element| element.1)
    }

    pub(crate) fn write(&self, bytes: &mut Vec<u8>) {
        bytes.push(CODE);
        for (op, value) in &self.0 {
            bytes.extend(OPS.iter().position(|known| known == op).map(|code| code as u8));
            bytes.extend(value.to_le_bytes());
        }
    }

    pub(crate) fn read(bytes: &[u8]) -> Option<Self> {
        let (elements, []) = bytes.strip_prefix(&[CODE])?.as_chunks::<9>() else { return None };
        let element =
            |&[code, ref value @ ..]: &[u8; 9]| Some((*OPS.get(usize::from(code))?, f64::from_le_bytes(*value)));
        elements.iter().map(element).collect::<Option<_>>().map(Self)
    }
}

impl Job<'_> {
    /// After the pixels of a region that is to be merged with others, gives its subtotal, and `end()` must wait. In the
    /// run that has been given the subtotal of all regions, puts that into the variables.
    pub(super) fn hand_over(
        &self,
        compiled: &Compiled,
        goal: Goal<'_>,
        frame: &mut [f64],
    ) -> Result<Option<Subtotal>, Fault> {
        let is_merging = self.run.region.is_some() && matches!(compiled.plan.schedule, Schedule::Split(_));
        if !is_merging || !matches!(goal, Goal::Reduce(Reduction::End)) {
            return Ok(None);
        }
        let places = compiled.places.merges.iter().zip(&compiled.plan.module.merges);
        let cells: Vec<_> = places.flat_map(|(place, &(_, op))| place.clone().map(move |cell| (op, cell))).collect();
        let own = Merged(cells.iter().map(|&(op, cell)| (op, frame[cell])).collect());
        match self.run.subtotal {
            None => return Ok(Some(Subtotal(Totals::Merged(own)))),
            Some(Subtotal(Totals::Merged(all))) if all.is_like(&own) => {
                cells.iter().zip(all.values()).for_each(|(&(_, cell), value)| frame[cell] = value);
            }
            Some(_) => return Err(Fault::invalid("the subtotal is not that of this formula's variables")),
        }
        Ok(None)
    }
}
