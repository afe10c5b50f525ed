//! Reductions of a formula's values, and the merging of threads' variables.

use pixelift_ir::{MergeOp, Op, Type, evaluate};
use pixelift_runtime::stats::{self, ExactSum};
use pixelift_runtime::{Pixels, Shape};

use crate::Reduction;

const MERGEABLE: [Reduction; 4] = [Reduction::Sum, Reduction::Mean, Reduction::Min, Reduction::Max];

/// A reduction in progress. Its result does not depend on how the values were split.
#[derive(Clone, Debug)]
pub(crate) struct Reducer {
    reduction: Reduction,
    skip_nan: bool,
    /// One for a scalar formula; one for each element of a vector.
    totals: Vec<Total>,
}

#[derive(Clone, Debug)]
struct Total {
    sum: Option<ExactSum>,
    count: u64,
    /// The least or the greatest so far; NaN if there is none.
    extreme: f64,
}

impl Reducer {
    pub(super) fn new(reduction: Reduction, elements: usize, skip_nan: bool) -> Self {
        let sum = matches!(reduction, Reduction::Sum | Reduction::Mean).then(ExactSum::new);
        Self { reduction, skip_nan, totals: vec![Total { sum, count: 0, extreme: f64::NAN }; elements] }
    }

    /// Takes in a tile of values. A vector formula has a channel for each element.
    pub(super) fn add(&mut self, values: Pixels<'_>) {
        let shape = Shape { channels: values.shape().channels / self.totals.len(), ..values.shape() };
        for (element, total) in self.totals.iter_mut().enumerate() {
            let values = values.part([0, 0, 0, element], shape);
            total.count += shape.samples() as u64;
            let Some(sum) = &mut total.sum else {
                total.extreme = extreme(self.reduction, total.extreme, &stats::extremes(values));
                continue;
            };
            match stats::add_numbers(values, sum) {
                0 => {}
                nan if self.skip_nan => total.count -= nan,
                _ => sum.add_one(f64::NAN),
            }
        }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (total, other) in self.totals.iter_mut().zip(&other.totals) {
            total.count = total.count.saturating_add(other.count);
            total.extreme = extreme(self.reduction, total.extreme, &[other.extreme]);
            total.sum.iter_mut().zip(&other.sum).for_each(|(sum, other)| sum.merge(other));
        }
    }

    pub(crate) fn finish(&self) -> Vec<f64> {
        let result = |total: &Total| match &total.sum {
            Some(_) if self.reduction == Reduction::Mean && total.count == 0 => f64::NAN,
            Some(sum) if self.reduction == Reduction::Mean => sum.divided_by(total.count),
            Some(sum) => sum.value(),
            // Which of two zeros came first depends on the split.
            None => total.extreme + 0.0,
        };
        self.totals.iter().map(result).collect()
    }

    /// Whether the two reduce as many elements in the same way.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        (self.reduction, self.totals.len()) == (other.reduction, other.totals.len())
    }

    /// The reduction, then for each element its count, its extreme, and its sum after that one's length.
    pub(crate) fn write(&self, bytes: &mut Vec<u8>) {
        bytes.extend(MERGEABLE.iter().position(|&known| known == self.reduction).map(|code| code as u8));
        for total in &self.totals {
            let sum = total.sum.as_ref().map(ExactSum::to_bytes).unwrap_or_default();
            bytes.extend(
                [total.count, total.extreme.to_bits(), sum.len() as u64].into_iter().flat_map(u64::to_le_bytes),
            );
            bytes.extend(sum);
        }
    }

    pub(crate) fn read(bytes: &[u8]) -> Option<Self> {
        let (&code, mut rest) = bytes.split_first()?;
        let mut reducer = Self::new(*MERGEABLE.get(usize::from(code))?, 0, false);
        while !rest.is_empty() {
            let (head, tail) = rest.split_first_chunk::<24>()?;
            let [count, extreme, len] = std::array::from_fn(|n| u64::from_le_bytes(head.as_chunks().0[n]));
            let sum;
            (sum, rest) = tail.split_at_checked(len.try_into().ok()?)?;
            let sum = (!sum.is_empty()).then(|| ExactSum::from_bytes(sum)).transpose().ok()?;
            reducer.totals.push(Total { sum, count, extreme: f64::from_bits(extreme) });
        }
        Some(reducer)
    }
}

fn extreme(reduction: Reduction, start: f64, values: &[f64]) -> f64 {
    if reduction == Reduction::Min {
        values.iter().copied().fold(start, f64::min)
    } else {
        values.iter().copied().fold(start, f64::max)
    }
}

/// Combines one thread's value of a variable with the next thread's.
pub(super) fn merge(op: MergeOp, a: f64, b: f64) -> f64 {
    let integer = |value: f64| evaluate(Op::Convert, Type::F64, Type::Int, [value.to_bits(), 0, 0]) as i64;
    match op {
        MergeOp::Last => b,
        MergeOp::Add => a + b,
        MergeOp::Sub => a - b,
        MergeOp::Mul => a * b,
        MergeOp::Div => a / b,
        MergeOp::BitAnd => (integer(a) & integer(b)) as f64,
        MergeOp::BitOr => (integer(a) | integer(b)) as f64,
        MergeOp::BitXor => (integer(a) ^ integer(b)) as f64,
        MergeOp::And => f64::from(a != 0.0 && b != 0.0),
        MergeOp::Or => f64::from(a != 0.0 || b != 0.0),
        MergeOp::Min => {
            if b < a {
                b
            } else {
                a
            }
        }
        MergeOp::Max => {
            if b > a {
                b
            } else {
                a
            }
        }
    }
}
