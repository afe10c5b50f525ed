//! The median of a large box, from a histogram of ranks that winds through the area one step at a time.
//!
//! Each step takes one face of the box out and puts one in. A sample that a box holds many times, because it passes
//! the edges, is counted once with a weight, so the cost stops growing at the size of the image.

use std::ops::Range;

use super::median::{Key, Keyed, Median};
use super::patch::len;
use super::{Area, Patch};
use crate::{Fault, Stop};

/// The samples that an area's boxes hold along one axis.
struct Line {
    /// Their positions in the image, each once; `None` for the outside.
    positions: Vec<Option<i64>>,
    /// The step between them among the ranks.
    stride: usize,
}

impl Line {
    /// How many times the positions of `range` stand for each sample, by its offset among the ranks.
    fn weights(&self, median: &Median, axis: usize, range: Range<i64>) -> Vec<(usize, u64)> {
        let counted = counted(median, axis, range);
        counted.into_iter().map(|(at, times)| (self.offset(at), times)).collect()
    }

    fn offset(&self, at: Option<i64>) -> usize {
        self.positions.binary_search(&at).expect("the line has all that is read") * self.stride
    }
}

/// The samples that a range stands for, in order, and how many times.
fn counted(median: &Median, axis: usize, Range { start, end }: Range<i64>) -> Vec<(Option<i64>, u64)> {
    let (edge, size) = (median.edge, median.size[axis]);
    let mut times: Vec<(i64, i64)> = match edge.period(size) {
        Some(period) => (start..end.min(start + period)).map(|at| (at, (end - at + period - 1) / period)).collect(),
        None => (start.max(0)..end.min(size)).map(|at| (at, 1)).chain([(-1, -start), (size, end - size)]).collect(),
    };
    times.retain(|&(_, times)| times > 0);
    let mut counted: Vec<_> = times.into_iter().map(|(at, times)| (edge.inside(at, size), times as u64)).collect();
    counted.sort_unstable();
    counted.dedup_by(|next, first| (next.0 == first.0).then(|| first.1 += next.1).is_some());
    counted
}

/// Counts of ranks, and of groups of them.
struct Histogram {
    counts: Vec<u64>,
    groups: Vec<u64>,
    /// A group has two to this power ranks.
    shift: u32,
    /// The group of the last median, and the count of all below it.
    group: usize,
    below: u64,
}

impl Histogram {
    /// Adds a weight, which wraps round to take one out.
    #[inline(always)]
    fn add(&mut self, rank: u32, weight: u64) {
        let (rank, group) = (rank as usize, rank as usize >> self.shift);
        self.counts[rank] = self.counts[rank].wrapping_add(weight);
        self.groups[group] = self.groups[group].wrapping_add(weight);
        self.below = self.below.wrapping_add(if group < self.group { weight } else { 0 });
    }

    /// The rank of the sample that has `place` before it.
    #[inline(always)]
    fn find(&mut self, place: u64) -> usize {
        while self.below > place {
            self.group -= 1;
            self.below -= self.groups[self.group];
        }
        while self.below + self.groups[self.group] <= place {
            self.below += self.groups[self.group];
            self.group += 1;
        }
        let (first, mut seen) = (self.group << self.shift, self.below);
        let passed = self.counts[first..][..1 << self.shift].iter().map(|count| {
            seen += count;
            usize::from(seen <= place)
        });
        first + passed.sum::<usize>()
    }
}

/// The keys that occur, in order, and the rank of each sample among them.
fn ranked<K: Key>(keys: &[K]) -> (Vec<K>, Vec<u32>) {
    let mut sorted: Vec<(K, u32)> = keys.iter().copied().zip(0..).collect();
    sorted.sort_unstable_by_key(|pair| pair.0);
    let (mut distinct, mut ranks) = (Vec::new(), vec![0; keys.len()]);
    for (key, index) in sorted {
        distinct.extend((distinct.last() != Some(&key)).then_some(key));
        ranks[index as usize] = distinct.len() as u32 - 1;
    }
    (distinct, ranks)
}

/// Computes the medians of an area.
pub(super) fn slide<T: Keyed>(
    median: &Median,
    input: Patch<'_>,
    area: &Area,
    output: &mut [&mut [T]],
    stop: &Stop,
) -> Result<(), Fault> {
    let mut samples = 1;
    let lines = [0, 1, 2].map(|axis| {
        let positions: Vec<_> =
            counted(median, axis, median.reads(axis, &area[axis])).iter().map(|one| one.0).collect();
        let stride = samples;
        samples *= positions.len();
        Line { positions, stride }
    });
    u32::try_from(samples).map_err(|_| Fault::Memory(samples as u64 * 16))?;
    let mut keys = Vec::with_capacity(samples);
    for (&z, &y) in lines[2].positions.iter().flat_map(|z| lines[1].positions.iter().map(move |y| (z, y))) {
        let sample = |x: Option<i64>| Some(input.row::<T>(&(x?..x? + 1), y?, z?)[0]);
        keys.extend(lines[0].positions.iter().map(|&x| sample(x).unwrap_or(T::from_f64(median.edge.constant())).key()));
    }
    let (distinct, ranks) = match T::TYPE.range() {
        Some(_) if size_of::<T>() == 1 => {
            ((0..=u8::MAX).map(T::Key::from).collect(), keys.iter().map(|&key| key.into() as u32).collect())
        }
        _ => ranked(&keys),
    };
    let shift = (distinct.len().ilog2() / 2).min(6);
    let groups = vec![0; (distinct.len() >> shift) + 1];
    let mut histogram = Histogram { counts: vec![0; groups.len() << shift], groups, shift, group: 0, below: 0 };
    let has_gaps = median.skips_nan && T::TYPE.range().is_none() && distinct.last() == Some(&T::Key::LAST);

    let held = |axis: usize, at: i64| lines[axis].weights(median, axis, median.reads(axis, &(at..at + 1)));
    let offset = |axis: usize, at: i64| lines[axis].offset(median.edge.inside(at, median.size[axis]));
    let Range { start, end } = median.reads(0, &area[0]);
    let columns: Vec<usize> =
        (start..).take(len(&area[0])).chain(end - len(&area[0]) as i64..end).map(|x| offset(0, x)).collect();
    // For each column of the area, the first and the last of its box.
    let (firsts, lasts) = columns.split_at(len(&area[0]));
    for (z, output) in area[2].clone().zip(output.chunks_mut(len(&area[1]))) {
        let slices = held(2, z);
        let face = |other: &[(usize, u64)]| -> Vec<(usize, u64)> {
            slices.iter().flat_map(|&(z, a)| other.iter().map(move |&(at, b)| (z + at, a * b))).collect()
        };
        let exchange = |histogram: &mut Histogram, face: &[(usize, u64)], [old, new]: [usize; 2]| {
            for &(at, weight) in face.iter().filter(|_| old != new) {
                histogram.add(ranks[at + old], weight.wrapping_neg());
                histogram.add(ranks[at + new], weight);
            }
        };
        let ends = [area[0].start, area[0].end - 1].map(|x| face(&held(0, x)));
        histogram.counts.fill(0);
        histogram.groups.fill(0);
        histogram.below = 0;
        for (row, times) in held(1, area[1].start) {
            stop.check()?;
            ends[0].iter().for_each(|&(at, weight)| histogram.add(ranks[at + row], weight * times));
        }
        for ((index, y), row) in area[1].clone().enumerate().zip(output) {
            if index > 0 {
                let rows = median.reads(1, &(y - 1..y + 1));
                exchange(&mut histogram, &ends[index % 2], [offset(1, rows.start), offset(1, rows.end - 1)]);
            }
            let (side, is_back) = (face(&held(1, y)), index % 2 == 1);
            for step in 0..row.len() {
                stop.check()?;
                let x = if is_back { row.len() - 1 - step } else { step };
                if step > 0 {
                    exchange(
                        &mut histogram,
                        &side,
                        if is_back { [lasts[x + 1], firsts[x]] } else { [firsts[x - 1], lasts[x]] },
                    );
                }
                let count = median.count() - if has_gaps { histogram.counts[distinct.len() - 1] } else { 0 };
                row[x] = T::of_key(distinct[histogram.find(median.rank(count))]);
            }
        }
    }
    Ok(())
}
