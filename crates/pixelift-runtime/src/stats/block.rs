//! The extremes, sums and gaps of one block of samples, each at about the speed of reading it.

use super::exact::ExactSum;
use super::singles;
use crate::cpu::{accelerated, prefetch_after, widest};
use crate::{Sample, SampleType};

/// The doubles that are worked out at once on the way to a sum.
const CHUNK: usize = 1024;

/// The sizes of a double whose square is exactly the sum of two doubles.
const SQUARABLE: std::ops::Range<f64> = 1e-140..1e150;

/// Whether a sample is NaN.
#[inline(always)]
pub(super) fn is_nan<T: Sample>(sample: T) -> bool {
    sample.partial_cmp(&sample).is_none()
}

/// The number of NaN samples.
pub(super) fn count_nan<T: Sample>(block: &[T]) -> u64 {
    widest(
        #[inline(always)]
        || block.iter().map(|&sample| u32::from(is_nan(sample))).fold(0, u32::wrapping_add).into(),
    )
}

/// The least and the greatest sample that is not NaN, if there is one.
pub(super) fn extremes<T: Sample>(block: &[T]) -> Option<[f64; 2]> {
    let (low, high) = widest(
        #[inline(always)]
        || match size_of::<T>() {
            8 => extremes_in_lanes::<T, 16>(block),
            4 => extremes_in_lanes::<T, 32>(block),
            2 => extremes_in_lanes::<T, 64>(block),
            _ => extremes_in_lanes::<T, 128>(block),
        },
    );
    (low <= high).then(|| [low.into(), high.into()])
}

/// The lanes fill two cache lines.
#[inline(always)]
fn extremes_in_lanes<T: Sample, const LANES: usize>(block: &[T]) -> (T, T) {
    let lesser = |low: T, sample: T| if sample < low { sample } else { low };
    let greater = |high: T, sample: T| if sample > high { sample } else { high };
    let (mut least, mut greatest) = (T::from_f64(f64::INFINITY), T::from_f64(f64::NEG_INFINITY));
    let (mut low, mut high) = ([least; LANES], [greatest; LANES]);
    let (groups, rest) = block.as_chunks::<LANES>();
    for group in groups {
        prefetch_after(group);
        prefetch_after(&group[LANES / 2]);
        for lane in 0..LANES {
            (low[lane], high[lane]) = (lesser(low[lane], group[lane]), greater(high[lane], group[lane]));
        }
    }
    // Seeing the two folds, the compiler would pair their lanes in the loop above, which takes many shuffles.
    for (&low, &high) in std::hint::black_box(&low).iter().zip(std::hint::black_box(&high)) {
        (least, greatest) = (lesser(least, low), greater(greatest, high));
    }
    for &sample in rest {
        (least, greatest) = (lesser(least, sample), greater(greatest, sample));
    }
    (least, greatest)
}

/// The sums that a block is added to.
pub(super) struct Sums<'a> {
    pub values: Option<&'a mut ExactSum>,
    pub squares: Option<&'a mut ExactSum>,
}

impl Sums<'_> {
    /// Adds the samples that are not NaN, and counts those that are.
    pub fn add<T: Sample>(&mut self, block: &[T]) -> u64 {
        match T::TYPE {
            SampleType::U8 => self.add_short::<u8>(bytemuck::cast_slice(block)),
            SampleType::U16 => self.add_short::<u16>(bytemuck::cast_slice(block)),
            SampleType::I16 => self.add_short::<i16>(bytemuck::cast_slice(block)),
            SampleType::I32 => self.add_long(bytemuck::cast_slice(block)),
            SampleType::F32 if singles::add_block(bytemuck::cast_slice(block), self) => {}
            SampleType::F64 if self.add_doubles_quickly(bytemuck::cast_slice(block)) => {}
            _ => return block.chunks(CHUNK).map(|chunk| self.add_any(chunk)).sum(),
        }
        0
    }

    /// A block is too short for the sums of 8- or 16-bit samples to overflow.
    fn add_short<T: Copy + Into<i32>>(&mut self, block: &[T]) {
        let values = block.iter().map(|&sample| Into::<i32>::into(sample));
        widest(
            #[inline(always)]
            || {
                if let Some(sum) = &mut self.values {
                    sum.add_scaled(values.clone().fold(0, i32::wrapping_add).into(), 0);
                }
                if let Some(sum) = &mut self.squares {
                    let squares = values.map(|value| value.wrapping_mul(value) as u32);
                    let total = match size_of::<T>() {
                        1 => squares.fold(0, u32::wrapping_add).into(),
                        _ => squares.map(i64::from).fold(0, i64::wrapping_add),
                    };
                    sum.add_scaled(total, 0);
                }
            },
        );
    }

    fn add_long(&mut self, block: &[i32]) {
        let values = block.iter().map(|&sample| i64::from(sample));
        widest(
            #[inline(always)]
            || {
                if let Some(sum) = &mut self.values {
                    sum.add_scaled(values.clone().fold(0, i64::wrapping_add), 0);
                }
                if let Some(sum) = &mut self.squares {
                    let add = |(low, high): (i64, i64), square: i64| {
                        (low.wrapping_add(square & 0xffff_ffff), high.wrapping_add(square >> 32))
                    };
                    let (low, high) = values.map(|value| value.wrapping_mul(value)).fold((0, 0), add);
                    sum.add_scaled(low, 0);
                    sum.add_scaled(high, 32);
                }
            },
        );
    }

    fn add_doubles_quickly(&mut self, block: &[f64]) -> bool {
        self.squares.is_none() && self.values.as_mut().is_some_and(|sum| sum.add_quickly(block))
    }

    /// Adds floats of any kind, and counts those that are NaN.
    fn add_any<T: Sample>(&mut self, chunk: &[T]) -> u64 {
        let mut buffer = [0.0; CHUNK];
        let numbers = &mut buffer[..chunk.len()];
        set_each(numbers, chunk, |sample| if is_nan(sample) { 0.0 } else { sample.into() });
        self.values.iter_mut().for_each(|sum| sum.add(numbers));
        self.squares.iter_mut().for_each(|sum| add_squares(sum, numbers, T::TYPE));
        count_nan(chunk)
    }
}

#[inline(always)]
fn set_each<T: Copy>(terms: &mut [f64], values: &[T], term: impl Fn(T) -> f64) {
    widest(
        #[inline(always)]
        || terms.iter_mut().zip(values).for_each(|(slot, &value)| *slot = term(value)),
    );
}

/// Adds the unrounded squares of numbers that were samples of this type.
fn add_squares(sum: &mut ExactSum, numbers: &[f64], kind: SampleType) {
    let is_squarable = |value: f64| (value == 0.0) | ((value.abs() >= SQUARABLE.start) & (value.abs() < SQUARABLE.end));
    let are_squarable = accelerated(
        #[inline(always)]
        || numbers.iter().fold(true, |all, &value| all & is_squarable(value)),
    );
    if !are_squarable {
        return numbers.iter().for_each(|&value| sum.add_square(value));
    }
    let mut buffer = [0.0; CHUNK];
    let terms = &mut buffer[..numbers.len()];
    set_each(terms, numbers, |value| value * value);
    sum.add(terms);
    if kind == SampleType::F64 {
        set_each(terms, numbers, error_of_square);
        sum.add_corrections(terms);
    }
}

/// What rounding takes from a square, by Dekker's method: the products of a double's halves are exact.
#[inline(always)]
fn error_of_square(value: f64) -> f64 {
    let scaled = value * f64::from((1 << 27) + 1);
    let high = scaled - (scaled - value);
    let low = value - high;
    (high * high - value * value) + 2.0 * high * low + low * low
}
