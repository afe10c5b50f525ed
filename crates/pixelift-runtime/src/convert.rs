//! Copies samples between images of any types and layouts, and counts what is lost on the way.
#![allow(unsafe_code)]

use crate::cpu::accelerated;
use crate::{Fault, Losses, Pixels, Sample, SampleType, Stop, with_type};

/// Samples that pass through the buffer of doubles at once.
const CHUNK: usize = 1024;

/// What a fill's results were before they were converted to the output's type.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tally {
    /// The number of samples.
    pub samples: u64,
    /// Those that an output of integers could not hold, and that were clamped.
    pub clipped: u64,
    /// Those that were NaN.
    pub nan: u64,
    /// Those that were not whole, in an output of integers.
    pub rounded: u64,
    /// Those that were not NaN, but came out as the no-data value.
    pub mistaken_for_nodata: u64,
    /// The least that was not NaN; infinite if there was none.
    pub min: f64,
    /// The greatest that was not NaN; minus infinity if there was none.
    pub max: f64,
}

impl Default for Tally {
    fn default() -> Self {
        Self {
            samples: 0,
            clipped: 0,
            nan: 0,
            rounded: 0,
            mistaken_for_nodata: 0,
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
        }
    }
}

impl Tally {
    /// Adds the counts of other samples.
    pub fn merge(&mut self, other: &Self) {
        self.samples += other.samples;
        self.clipped += other.clipped;
        self.nan += other.nan;
        self.rounded += other.rounded;
        self.mistaken_for_nodata += other.mistaken_for_nodata;
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
    }

    #[inline(always)]
    fn see(&mut self, values: &[f64]) {
        let (mut min, mut max) = ([self.min; 8], [self.max; 8]);
        let (chunks, rest) = values.as_chunks::<8>();
        let mut see = |lane: usize, value: f64| {
            min[lane] = if value < min[lane] { value } else { min[lane] };
            max[lane] = if value > max[lane] { value } else { max[lane] };
        };
        chunks.iter().for_each(|chunk| (0..8).for_each(|lane| see(lane, chunk[lane])));
        rest.iter().for_each(|&value| see(0, value));
        (self.min, self.max) = (min.into_iter().fold(self.min, f64::min), max.into_iter().fold(self.max, f64::max));
        self.samples += values.len() as u64;
        self.nan += count(values, f64::is_nan);
    }
}

#[inline(always)]
fn count(values: &[f64], test: impl Fn(f64) -> bool) -> u64 {
    values.iter().map(|&value| u64::from(test(value))).sum()
}

/// How values become samples of an integer type, beyond what [`Sample::from_f64`] says.
#[derive(Clone, Copy, Debug, Default)]
pub struct Conversion {
    /// What they are clamped to, if that is less than the type allows.
    pub ceiling: Option<f64>,
    /// What NaN becomes, if not 0.
    pub nodata: Option<f64>,
}

impl Conversion {
    /// Copies `from` to `to`, which has the same shape.
    ///
    /// # Safety
    /// Meanwhile no other thread may use `to`, or write to `from`.
    pub unsafe fn copy(
        &self,
        from: Pixels<'_>,
        to: Pixels<'_>,
        mut tally: Option<&mut Tally>,
        stop: &Stop,
    ) -> Result<(), Fault> {
        assert!(to.is_writable() && from.shape() == to.shape());
        // A column, such as a dynamic array, is taken as a row.
        let axes = if from.shape().width == 1 { [1, 0, 2, 3] } else { [0, 1, 2, 3] };
        let (from, to) = (from.turned(axes), to.turned(axes));
        let (source, target) = (from.raw(), to.raw());
        let [mut w, h, d, mut s] = source.sizes;
        let mut steps = [source.strides[0], target.strides[0]];
        if [source, target].iter().all(|raw| raw.strides[3] == 1 && raw.strides[0] == s as isize) {
            (w, s, steps) = (w * s, 1, [1, 1]);
        }
        let is_plain = tally.is_none() && source.kind == target.kind && self.ceiling.is_none();
        let mut buffer = [0.0; CHUNK];
        for row in 0..if w == 0 { 0 } else { h * d * s } {
            stop.check()?;
            let at = [0, row / s % h, row / s / h, row % s].map(|n| n as isize);
            let (read, write) = (source.address(at), target.address(at));
            if is_plain {
                // SAFETY: both rows have `w` samples of this type, with these steps.
                with_type!(source.kind, T => unsafe { copy_row::<T>(read.cast(), write.cast(), steps, w) });
                continue;
            }
            for start in (0..w).step_by(CHUNK) {
                let (values, [from_step, to_step]) = (&mut buffer[..CHUNK.min(w - start)], steps);
                accelerated(
                    #[inline(always)]
                    || {
                        // SAFETY: these samples lie in the row, and have the image's type.
                        with_type!(source.kind, T => unsafe { load(read.cast::<T>().offset(start as isize * from_step), from_step, values) });
                        self.settle(values, target.kind, tally.as_deref_mut());
                        // SAFETY: as above; the image is writable, and `settle` has brought the values into its range.
                        with_type!(target.kind, T => unsafe { store(write.cast::<T>().offset(start as isize * to_step), to_step, values) });
                    },
                );
            }
        }
        Ok(())
    }

    /// For an integer type, the least and the greatest sample.
    pub fn range(&self, kind: SampleType) -> Option<(f64, f64)> {
        kind.range().map(|(lo, hi)| (lo, self.ceiling.map_or(hi, |ceiling| hi.min(ceiling.floor()).max(lo))))
    }

    /// What was lost of the results in a tally, if they went to an integer type.
    pub fn losses(&self, tally: &Tally, kind: SampleType) -> Losses {
        self.range(kind).map_or_else(Losses::default, |range| Losses::of_tally(tally, range))
    }

    /// For an integer type, makes the values whole and brings them into its range.
    #[inline(always)]
    pub(crate) fn settle(&self, values: &mut [f64], kind: SampleType, mut tally: Option<&mut Tally>) {
        if let Some(tally) = &mut tally {
            tally.see(values);
        }
        let Some((lo, hi)) = self.range(kind) else { return };
        let nearest = |value: f64| {
            let whole = (value + 0.5f64.next_down().copysign(value)).trunc();
            if whole < lo {
                lo
            } else if whole > hi {
                hi
            } else {
                whole
            }
        };
        let nodata = self
            .nodata
            .filter(|nodata| !nodata.is_nan())
            .map(|nodata| nodata.clamp(lo, kind.range().map_or(hi, |range| range.1)));
        if let Some(tally) = tally {
            tally.clipped += count(values, |value| (value <= lo - 0.5) | (value >= hi + 0.5));
            tally.rounded += count(values, |value| (value - value.trunc()).abs() > 0.0);
            tally.mistaken_for_nodata += nodata.map_or(0, |nodata| count(values, |value| nearest(value) == nodata));
        }
        let missing = nodata.unwrap_or(0.0);
        values.iter_mut().for_each(|value| *value = if value.is_nan() { missing } else { nearest(*value) });
    }
}

/// # Safety
/// `len` samples, with these steps, must be valid to read at `from` and to write at `to`.
unsafe fn copy_row<T: Sample>(from: *const T, to: *mut T, steps: [isize; 2], len: usize) {
    // SAFETY: the caller vouches for the samples.
    unsafe {
        if steps == [1, 1] {
            return std::ptr::copy(from, to, len);
        }
        (0..len as isize).for_each(|index| to.offset(index * steps[1]).write(from.offset(index * steps[0]).read()));
    }
}

/// # Safety
/// `values.len()` samples, `step` apart from `start` on, must be valid to read.
#[inline(always)]
unsafe fn load<T: Sample>(start: *const T, step: isize, values: &mut [f64]) {
    // SAFETY: the caller vouches for the samples.
    let read = |index: isize| unsafe { start.offset(index).read() }.into();
    if step == 1 {
        values.iter_mut().zip(0..).for_each(|(value, index)| *value = read(index));
    } else {
        values.iter_mut().zip(0..).for_each(|(value, index)| *value = read(index * step));
    }
}

/// # Safety
/// `values.len()` samples, `step` apart from `start` on, must be valid to write. For an integer type, the values must
/// be in its range.
#[inline(always)]
unsafe fn store<T: Sample>(start: *mut T, step: isize, values: &[f64]) {
    // SAFETY: the caller vouches for the samples and the values.
    let write = |index: isize, value: f64| unsafe {
        let place = start.offset(index);
        match T::TYPE {
            SampleType::U8 => place.cast::<u8>().write(value.to_int_unchecked::<i32>() as u8),
            SampleType::U16 | SampleType::I16 => place.cast::<u16>().write(value.to_int_unchecked::<i32>() as u16),
            SampleType::I32 => place.cast::<i32>().write(value.to_int_unchecked()),
            SampleType::F32 | SampleType::F64 => place.write(T::from_f64(value)),
        }
    };
    if step == 1 {
        values.iter().zip(0..).for_each(|(&value, index)| write(index, value));
    } else {
        values.iter().zip(0..).for_each(|(&value, index)| write(index * step, value));
    }
}
