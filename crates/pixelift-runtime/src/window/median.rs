//! The median of a box. A small one goes through a network in lanes, and a large one through histograms.

use std::ops::{Range, Shr};

use super::columns::Columns;
use super::lanes::{Room, Value, load, with_value, zip};
use super::networks::{Exchange, selecting};
use super::patch::{len, rows_mut};
use super::{Area, Edge, Patch, ranks};
use crate::cpu::widest;
use crate::{Fault, Pixels, SampleType, Stop};

/// The most samples for which a network is the quicker, by the bytes in one: 1, 2, 4 and 8.
const MOST_FOR_A_NETWORK: [u64; 4] = [81, 169, 81, 49];

/// A whole number that sorts as a sample does.
pub(super) trait Key: bytemuck::Pod + Default + Ord + From<u8> + Into<u64> + Shr<u32, Output = Self> {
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
                SampleType::U8 if self.suits_columns() => self.by_columns(input, area, rows_mut(output), stop),
                kind => with_value!(kind, T N => self.choose::<T, N>(input, area, rows_mut(output), stop)),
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
        if self.count() > MOST_FOR_A_NETWORK[size_of::<T>().ilog2() as usize] {
            return ranks::slide(self, input, area, &mut output, stop);
        }
        let reads: Area = std::array::from_fn(|axis| self.reads(axis, &area[axis]));
        let pitch = len(&reads[0]) + N;
        let (keys, count) = (self.keys::<T>(input, &reads, pitch), self.count() as usize);
        let [across, down, _] = self.reach.map(|[before, after]| (before + after + 1) as usize);
        let row_of = |y: usize, z: usize| (z * len(&reads[1]) + y) * pitch;
        let taps: Vec<usize> = (0..count).map(|n| n % across + row_of(n / across % down, n / across / down)).collect();
        let (has_gaps, middle) = (self.skips_nan && T::TYPE.range().is_none(), self.rank(count as u64) as usize);
        let (network, mut room) = (selecting(count, if has_gaps { 0 } else { middle }..middle + 1), Room::default());
        let places = room.vectors::<T::Key, N>(count);
        for (index, row) in output.iter_mut().enumerate() {
            stop.check()?;
            let keys = &keys[row_of(index % len(&area[1]), index / len(&area[1]))..];
            widest(
                #[inline(always)]
                || {
                    for (step, samples) in row.chunks_mut(N).enumerate() {
                        for (place, tap) in places.iter_mut().zip(&taps) {
                            *place = load(keys, step * N + tap);
                        }
                        let found = if has_gaps {
                            self.among_numbers(&network, places)
                        } else {
                            sort(&network, places)[middle]
                        };
                        samples.copy_from_slice(&zip(found, found, |key, _| T::of_key(key))[..samples.len()]);
                    }
                },
            );
        }
        Ok(())
    }

    /// How many of so many samples come before the median.
    pub(super) fn rank(&self, count: u64) -> u64 {
        count.saturating_sub(u64::from(!self.upper)) / 2
    }

    /// The median in each lane of the keys that are not NaN's. The network sorts the lower half.
    #[inline(always)]
    fn among_numbers<K: Key, const N: usize>(&self, network: &[Exchange], places: &mut [[K; N]]) -> [K; N] {
        let counts = places
            .iter()
            .fold([0; N], |counts, &keys| zip(counts, keys, |count: u8, key| count + u8::from(key != K::LAST)));
        let sorted = sort(network, places);
        std::array::from_fn(|lane| sorted[self.rank(counts[lane].into()) as usize][lane])
    }

    /// Whether a box of bytes is flat, too large for a network, and small enough for counts of 15 bits.
    fn suits_columns(&self) -> bool {
        self.reach[2] == [0; 2]
            && self.reach[0] != [0; 2]
            && (MOST_FOR_A_NETWORK[0] + 1..=super::columns::MOST).contains(&self.count())
    }

    fn by_columns(&self, input: Patch<'_>, area: &Area, mut output: Vec<&mut [u8]>, stop: &Stop) -> Result<(), Fault> {
        let [across, down, _] = self.reach.map(|[before, after]| (before + after + 1) as usize);
        for (z, output) in area[2].clone().zip(output.chunks_mut(len(&area[1]))) {
            let reads = [self.reads(0, &area[0]), self.reads(1, &area[1]), z..z + 1];
            let (keys, mut columns) = (self.keys::<u8>(input, &reads, len(&reads[0])), Columns::new(len(&reads[0])));
            let rows: Vec<&[u8]> = keys.chunks(len(&reads[0])).collect();
            rows[..down - 1].iter().for_each(|row| columns.count::<true>(row));
            for (y, row) in output.iter_mut().enumerate() {
                stop.check()?;
                columns.count::<true>(rows[y + down - 1]);
                columns.find(across, self.rank(self.count()), row);
                columns.count::<false>(rows[y]);
            }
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
                widest(
                    #[inline(always)]
                    || keys.iter_mut().zip(&line).for_each(|(key, sample)| *key = sample.key()),
                );
            }
        }
        keys
    }
}

#[inline(always)]
fn sort<'p, K: Key, const N: usize>(network: &[Exchange], places: &'p mut [[K; N]]) -> &'p [[K; N]] {
    for step in network {
        let (low, high) = (places[step.low], places[step.high]);
        places[step.low] = zip(low, high, K::min);
        places[step.high] = zip(low, high, K::max);
    }
    places
}
