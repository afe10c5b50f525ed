//! The median of a box. A small one is found bit by bit in lanes; a large one from a sliding histogram.

use std::ops::{Add, BitOr, Range, Shr, Sub};

use super::lanes::{Value, load, zip};
use super::patch::{len, rows_mut};
use super::{Area, Edge, Patch, ranks};
use crate::cpu::widest;
use crate::{Fault, Pixels, SampleType, Stop};

/// A whole number that sorts as a sample does.
pub(super) trait Key:
    bytemuck::Pod
    + Default
    + Ord
    + From<bool>
    + From<u8>
    + Into<u64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + BitOr<Output = Self>
    + Shr<u32, Output = Self>
{
    /// The greatest, which is that of NaN.
    const LAST: Self;
}

/// A sample that has a key.
pub(super) trait Keyed: Value {
    type Key: Key;
    fn key(self) -> Self::Key;
    fn of_key(key: Self::Key) -> Self;
}

macro_rules! keys {
    ($($type:ident $key:ident $is_float:literal;)*) => {$(
        impl Key for $key {
            const LAST: Self = $key::MAX;
        }

        impl Keyed for $type {
            type Key = $key;

            #[inline(always)]
            fn key(self) -> $key {
                let (bits, sign) = (bytemuck::cast::<_, $key>(self), !($key::MAX >> 1));
                match self.partial_cmp(&self) {
                    _ if !$is_float => bits,
                    None => $key::MAX,
                    Some(_) => if bits & sign == 0 { bits | sign } else { !bits },
                }
            }

            #[inline(always)]
            fn of_key(key: $key) -> Self {
                let sign = !($key::MAX >> 1);
                bytemuck::cast(if !$is_float { key } else if key & sign == 0 { !key } else { key ^ sign })
            }
        }
    )*};
}

keys! {
    u8 u8 false;
    u16 u16 false;
    f32 u32 true;
    f64 u64 true;
}

/// The median of a box.
#[derive(Clone, Debug)]
pub(super) struct Median {
    /// The steps back and on along each axis.
    pub(super) reach: [[i64; 2]; 3],
    /// The size of the image.
    pub(super) size: [i64; 3],
    pub(super) edge: Edge,
    /// Whether it is the upper of two middle samples.
    pub(super) upper: bool,
    pub(super) skips_nan: bool,
}

impl Median {
    /// The number of samples in the box.
    pub(super) fn count(&self) -> u64 {
        self.reach.iter().map(|[before, after]| (before + after + 1) as u64).product()
    }

    /// The positions that the boxes in `range` hold along an axis, be they outside the image.
    pub(super) fn reads(&self, axis: usize, range: &Range<i64>) -> Range<i64> {
        range.start - self.reach[axis][0]..range.end + self.reach[axis][1]
    }

    /// Computes one channel of an area.
    ///
    /// # Safety
    /// As for [`Filter::apply`](super::Filter::apply).
    #[allow(unsafe_code)]
    pub(super) unsafe fn apply(
        &self,
        input: Patch<'_>,
        (area, output): (&Area, Pixels<'_>),
        stop: &Stop,
    ) -> Result<(), Fault> {
        // SAFETY: the caller vouches for the output.
        unsafe {
            match output.raw().kind {
                SampleType::U8 => self.choose::<u8, 128>(input, area, rows_mut(output), stop),
                SampleType::U16 => self.choose::<u16, 64>(input, area, rows_mut(output), stop),
                SampleType::F32 => self.choose::<f32, 32>(input, area, rows_mut(output), stop),
                _ => self.choose::<f64, 16>(input, area, rows_mut(output), stop),
            }
        }
    }

    fn choose<T: Keyed, const N: usize>(
        &self,
        input: Patch<'_>,
        area: &Area,
        mut output: Vec<&mut [T]>,
        stop: &Stop,
    ) -> Result<(), Fault> {
        // The most samples for which going bit by bit is the quicker, by the bytes in one. A byte must hold the count.
        let most = [255, 255, 121, 49][size_of::<T>().ilog2() as usize];
        if self.count() > most {
            return ranks::slide(self, input, area, &mut output, stop);
        }
        let reads: Area = std::array::from_fn(|axis| self.reads(axis, &area[axis]));
        let pitch = len(&reads[0]) + N;
        let keys = self.keys::<T>(input, &reads, pitch);
        let [across, down, deep] = self.reach.map(|[before, after]| (before + after + 1) as usize);
        let row_of = |y: usize, z: usize| (z * len(&reads[1]) + y) * pitch;
        let taps: Vec<usize> =
            (0..across * down * deep).map(|n| n % across + row_of(n / across % down, n / across / down)).collect();
        for (index, row) in output.iter_mut().enumerate() {
            stop.check()?;
            let keys = &keys[row_of(index % len(&area[1]), index / len(&area[1]))..];
            widest(
                #[inline(always)]
                || {
                    for (step, samples) in row.chunks_mut(N).enumerate() {
                        let middle = self.descend::<T, N>(&keys[step * N..], &taps);
                        samples.iter_mut().zip(middle).for_each(|(sample, key)| *sample = T::of_key(key));
                    }
                },
            );
        }
        Ok(())
    }

    /// The keys of a box that may pass the edges, in rows of `pitch`.
    fn keys<T: Keyed>(&self, input: Patch<'_>, [columns, rows, slices]: &Area, pitch: usize) -> Vec<T::Key> {
        let outside = T::from_f64(self.edge.constant());
        let (mut keys, mut line) = (vec![outside.key(); pitch * len(rows) * len(slices)], vec![outside; len(columns)]);
        let positions = slices.clone().flat_map(|z| rows.clone().map(move |y| [y, z]));
        for ([y, z], keys) in positions.zip(keys.chunks_mut(pitch)) {
            if let Some((y, z)) = self.edge.inside(y, self.size[1]).zip(self.edge.inside(z, self.size[2])) {
                input.read_padded(columns.start, [y, z], self.edge, &mut line);
                keys.iter_mut().zip(&line).for_each(|(key, sample)| *key = sample.key());
            }
        }
        keys
    }

    /// The greatest key that no more taps are below than the median's rank, found from its highest bit down.
    #[inline(always)]
    fn descend<T: Keyed, const N: usize>(&self, keys: &[T::Key], taps: &[usize]) -> [T::Key; N] {
        let (zero, one, last) = (T::Key::default(), T::Key::from(true), T::Key::LAST);
        let counted = match self.skips_nan && T::TYPE.range().is_none() {
            true => count_below(keys, taps, [last; N]),
            false => [T::Key::from(taps.len() as u8); N],
        };
        let rank = zip(counted, counted, |count, _| if self.upper { count } else { count.max(one) - one } >> 1);
        let mut found = [zero; N];
        for bit in 0..8 * size_of::<T>() as u32 {
            let tried = zip(found, found, |found, _| found | (last - (last >> 1)) >> bit);
            let below = count_below(keys, taps, tried);
            for lane in 0..N {
                found[lane] = if below[lane] <= rank[lane] { tried[lane] } else { found[lane] };
            }
        }
        found
    }
}

#[inline(always)]
fn count_below<K: Key, const N: usize>(keys: &[K], taps: &[usize], bound: [K; N]) -> [K; N] {
    let mut counts = [K::default(); N];
    for &tap in taps {
        let lanes: [K; N] = load(keys, tap);
        for lane in 0..N {
            counts[lane] = counts[lane] + K::from(lanes[lane] < bound[lane]);
        }
    }
    counts
}
