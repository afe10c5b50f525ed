//! What a part of an image adds to the statistics of the whole.

use num_bigint::BigInt;

use super::block::{self, Sums};
use super::bytes::Reader;
use super::exact::{self, ExactSum, SCALE};
use super::product::Product;
use super::walk::{self, Tally};
use super::{Effort, Statistic};
use crate::{Fault, Pixels, Sample, Stop, with_type};

// The parts of a summary that are computed only if a statistic needs them.
const EXTREMES: u8 = 1;
const MIN_AT: u8 = 2;
const MAX_AT: u8 = 4;
const SUM: u8 = 8;
const SQUARES: u8 = 16;
const PRODUCT: u8 = 32;

fn parts_for(statistic: Statistic) -> u8 {
    match statistic {
        Statistic::Min | Statistic::Max => EXTREMES,
        Statistic::MinAt(_) => EXTREMES | MIN_AT,
        Statistic::MaxAt(_) => EXTREMES | MAX_AT,
        Statistic::Mean | Statistic::Sum => SUM,
        Statistic::Variance => SUM | SQUARES,
        Statistic::Norm => SQUARES,
        Statistic::Product => PRODUCT,
        Statistic::Median => 0,
    }
}

/// A least value (NaN before there is one), and its first place as `c, z, y, x`, which sorts in planar order.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
struct Least {
    value: f64,
    place: [u64; 4],
}

impl Least {
    fn new(value: f64) -> Self {
        Self { value, place: [0; 4] }
    }

    fn merge(&mut self, other: Self) {
        if self.value.is_nan() || other < *self {
            *self = other;
        }
    }
}

/// The statistics of a tile, all but the median. Tiles merge, in any order, to the very bits that the whole image gives.
#[derive(Clone, Debug)]
pub struct Summary {
    parts: u8,
    skip_nan: bool,
    samples: u64,
    nan: u64,
    /// Of the samples, and of their negatives.
    least: [Least; 2],
    sum: ExactSum,
    squares: ExactSum,
    product: Product,
}

impl Summary {
    /// The summary of no samples, ready to give the `wanted` statistics. With `skip_nan`, NaN samples do not count.
    pub fn empty(wanted: &[Statistic], skip_nan: bool) -> Self {
        Self {
            parts: wanted.iter().fold(0, |parts, &statistic| parts | parts_for(statistic)),
            skip_nan,
            samples: 0,
            nan: 0,
            least: [Least::new(f64::NAN); 2],
            sum: ExactSum::new(),
            squares: ExactSum::new(),
            product: Product::default(),
        }
    }

    /// Summarises a tile whose first sample lies at `origin` (`x, y, z, c`) in the whole image.
    pub fn of(
        pixels: Pixels<'_>,
        origin: [usize; 4],
        wanted: &[Statistic],
        skip_nan: bool,
        effort: Effort<'_>,
    ) -> Result<Self, Fault> {
        let mut summary = Self::empty(wanted, skip_nan);
        if summary.parts != 0 && pixels.shape().samples() != 0 {
            summary = with_type!(pixels.raw().kind, T => walk::tally::<T, _>(pixels, summary, effort))?;
        }
        for (least, (part, sign)) in summary.least.iter_mut().zip([(MIN_AT, 1.0), (MAX_AT, -1.0)]) {
            if summary.parts & part != 0 && !least.value.is_nan() {
                let at = first_place(pixels, sign * least.value, effort.stop)?;
                least.place = [3, 2, 1, 0].map(|axis| at[axis].saturating_add(origin[axis]) as u64);
            }
        }
        Ok(summary)
    }

    /// Takes in another tile. Only the statistics that both were made for remain.
    pub fn merge(&mut self, other: &Self) {
        self.parts &= other.parts;
        self.skip_nan &= other.skip_nan;
        self.samples = self.samples.saturating_add(other.samples);
        self.nan = self.nan.saturating_add(other.nan);
        self.least.iter_mut().zip(other.least).for_each(|(least, other)| least.merge(other));
        self.sum.merge(&other.sum);
        self.squares.merge(&other.squares);
        self.product.merge(&other.product);
    }

    /// The number of samples that count.
    pub fn count(&self) -> u64 {
        self.samples.saturating_sub(if self.skip_nan { self.nan } else { 0 })
    }

    /// A statistic; `None` for the median, and for one that the summary was not made for.
    pub fn get(&self, statistic: Statistic) -> Option<f64> {
        if parts_for(statistic) & !self.parts != 0 {
            return None;
        }
        let coordinate = |least: Least, axis: u8| Some(least.place[usize::from(3u8.checked_sub(axis)?)] as f64);
        Some(match statistic {
            Statistic::Median => return None,
            _ if self.samples == 0 => 0.0,
            Statistic::Min => 0.0 + self.least[0].value,
            Statistic::Max => 0.0 - self.least[1].value,
            Statistic::MinAt(axis) => coordinate(self.least[0], axis)?,
            Statistic::MaxAt(axis) => coordinate(self.least[1], axis)?,
            _ if self.nan > 0 && !self.skip_nan => f64::NAN,
            Statistic::Sum => self.sum.value(),
            Statistic::Mean => self.sum.divided_by(self.count()),
            Statistic::Variance => self.variance().unwrap_or(f64::NAN),
            Statistic::Norm => self.squares.units().map_or(f64::INFINITY, |units| exact::root(units.magnitude())),
            Statistic::Product => self.product.value(),
        })
    }

    /// The summary as bytes, for another process.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = vec![self.parts, self.skip_nan.into()];
        bytes.extend([self.samples, self.nan].into_iter().flat_map(u64::to_le_bytes));
        for least in self.least {
            bytes.extend(least.value.to_le_bytes());
            bytes.extend(least.place.into_iter().flat_map(u64::to_le_bytes));
        }
        self.sum.write(&mut bytes);
        self.squares.write(&mut bytes);
        self.product.write(&mut bytes);
        bytes
    }

    /// Reads what [`Self::to_bytes`] made.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Fault> {
        let least = |from: &mut Reader<'_>| {
            Some(Least { value: from.real()?, place: [from.count()?, from.count()?, from.count()?, from.count()?] })
        };
        Reader::whole(bytes, |from| {
            Some(Self {
                parts: from.byte()?,
                skip_nan: from.byte()? != 0,
                samples: from.count()?,
                nan: from.count()?,
                least: [least(from)?, least(from)?],
                sum: ExactSum::read(from)?,
                squares: ExactSum::read(from)?,
                product: Product::read(from)?,
            })
        })
    }

    fn variance(&self) -> Option<f64> {
        let count = u128::from(self.count());
        let spread = ((self.squares.units()? * BigInt::from(count)) << SCALE) - self.sum.units()?.pow(2);
        Some(exact::quotient(&spread, count * (count.max(2) - 1), -2 * SCALE))
    }
}

impl<T: Sample> Tally<T> for Summary {
    fn take(&mut self, block: &[T]) {
        self.samples += block.len() as u64;
        if let Some([low, high]) = (self.parts & EXTREMES != 0).then(|| block::extremes(block)).flatten() {
            self.least[0].merge(Least::new(low));
            self.least[1].merge(Least::new(-high));
        }
        let values = (self.parts & SUM != 0).then_some(&mut self.sum);
        self.nan += match (values, (self.parts & SQUARES != 0).then_some(&mut self.squares)) {
            (None, None) => block::count_nan(block),
            (values, squares) => Sums { values, squares }.add(block),
        };
        if self.parts & PRODUCT != 0 {
            let numbers = block.iter().filter(|&&sample| !block::is_nan(sample));
            numbers.for_each(|&sample| self.product.multiply(sample.into()));
        }
    }

    fn join(&mut self, other: &Self) {
        self.merge(other);
    }
}

/// The `x, y, z, c` of the first sample in planar order that equals `value`.
fn first_place(pixels: Pixels<'_>, value: f64, stop: &Stop) -> Result<[usize; 4], Fault> {
    let [width, height, depth, channels] = pixels.shape().axes();
    let mut buffer = vec![0.0; width.min(walk::BLOCK)];
    for row in 0..height * depth * channels {
        let (y, z, c) = (row % height, row / height % depth, row / height / depth);
        for x in (0..width).step_by(walk::BLOCK) {
            stop.check()?;
            let run = &mut buffer[..walk::BLOCK.min(width - x)];
            pixels.read_row([x, y, z, c], run);
            if let Some(step) = run.iter().position(|&sample| sample == value) {
                return Ok([x + step, y, z, c]);
            }
        }
    }
    Ok([0; 4])
}
