//! Replaces each 8- or 16-bit sample of an image by its entry in a table.
#![allow(unsafe_code)]

use std::ops::Range;

use crate::cpu::{accelerated, prefetch_after};
use crate::{Conversion, Losses, Pixels, Sample, SampleType, Samples, Tally, with_samples, with_type};

/// The samples that are tested together for entries that lose something. They stay in the first cache.
const CHUNK: usize = 4096;

/// The most runs for which passes of vectors over a chunk cost less than a look at each sample.
const MOST_RUNS: usize = 12;

/// A table with an entry for each value of an input sample.
#[derive(Clone, Debug)]
pub struct LookupTable {
    samples: Samples,
    /// What each entry loses; empty if none loses anything, or that is not counted.
    losses: Vec<Losses>,
    /// The entries that lose something, in runs that do so alike, and by amounts that only rise or only fall.
    runs: Vec<Range<usize>>,
}

impl LookupTable {
    /// The table of these results as samples of a type. With `counts`, it counts what they lose.
    pub fn new(results: &[f64], kind: SampleType, conversion: Conversion, counts: bool) -> Self {
        let (mut values, mut all) = (results.to_vec(), Tally::default());
        accelerated(
            #[inline(always)]
            || conversion.settle(&mut values, kind, counts.then_some(&mut all)),
        );
        let own = |&result: &f64| {
            let mut tally = Tally::default();
            conversion.settle(&mut [result], kind, Some(&mut tally));
            conversion.losses(&tally, kind)
        };
        let losses = if all.clipped + all.nan > 0 { results.iter().map(own).collect() } else { Vec::new() };
        let samples = with_type!(kind, T => T::wrap(values.into_iter().map(T::from_f64).collect()));
        Self { samples, runs: lossy_runs(&losses), losses }
    }

    /// Adds what the entries for these samples lose.
    #[inline(always)]
    fn count<S: Copy + Ord + Into<usize> + TryFrom<usize>>(&self, samples: &[S], losses: &mut Losses) {
        for chunk in samples.chunks(CHUNK) {
            let (least, most) =
                chunk.iter().fold((chunk[0], chunk[0]), |(least, most), &sample| (least.min(sample), most.max(sample)));
            let runs = &self.runs[self.runs.partition_point(|run| run.end <= least.into())..];
            let runs = &runs[..runs.partition_point(|run| run.start <= most.into())];
            if runs.len() > MOST_RUNS {
                chunk.iter().for_each(|&sample| losses.merge(&self.losses[sample.into()]));
                continue;
            }
            for run in runs {
                let [first, last] = [run.start, run.end - 1].map(|entry| S::try_from(entry).unwrap_or(most));
                let is_inside = |sample: S| (first <= sample) & (sample <= last);
                let count = u64::from(chunk.iter().map(|&sample| u16::from(is_inside(sample))).sum::<u16>());
                if count == 0 {
                    continue;
                }
                // The worst loss is at the least or the greatest sample in the run.
                let (mut low, mut high) = (last, first);
                for &sample in chunk {
                    low = low.min(if first <= sample { sample } else { last });
                    high = high.max(if sample <= last { sample } else { first });
                }
                let (low, high) = (self.losses[low.into()], self.losses[high.into()]);
                losses.merge(&Losses { clipped: low.clipped * count, nan: low.nan * count, ..low });
                losses.merge(&Losses { clipped: 0, nan: 0, ..high });
            }
        }
    }

    /// Sets `to` from `from`, which may be the same samples, and adds to `losses`.
    ///
    /// Panics unless both have the same shape and steps, no gaps along a row, and types that fit the table.
    ///
    /// # Safety
    /// Meanwhile no other thread may use `to`, or write to `from`.
    pub unsafe fn apply(&self, from: Pixels<'_>, to: Pixels<'_>, losses: &mut Losses) {
        let (source, target) = (from.raw(), to.raw());
        assert!(
            to.is_writable()
                && (source.sizes, source.strides, target.kind)
                    == (target.sizes, target.strides, self.samples.sample_type())
        );
        let [mut w, h, d, mut s] = source.sizes;
        if source.strides[0] != 1 {
            assert_eq!((source.strides[0], source.strides[3]), (s as isize, 1));
            (w, s) = (w * s, 1);
        }
        for row in 0..h * d * s {
            let at = [0, row % h, row / h % d, row / h / d].map(|n| n as isize);
            let (read, write) = (source.address(at), target.address(at));
            // SAFETY: each row has `w` samples side by side, of the types named here.
            unsafe {
                if !self.losses.is_empty() {
                    accelerated(
                        #[inline(always)]
                        || match source.kind {
                            SampleType::U8 => self.count(std::slice::from_raw_parts(read, w), losses),
                            _ => self.count(std::slice::from_raw_parts(read.cast::<u16>(), w), losses),
                        },
                    );
                }
                match (&self.samples, source.kind) {
                    (Samples::U8(table), SampleType::U8) => bytes(table, read, write, w),
                    (table, SampleType::U8) => {
                        with_samples!(table, table => one_by_one::<u8, _>(table, read, write.cast(), w))
                    }
                    (table, SampleType::U16) => {
                        with_samples!(table, table => one_by_one::<u16, _>(table, read.cast(), write.cast(), w))
                    }
                    _ => unreachable!("only unsigned samples are looked up"),
                }
            }
        }
    }
}

fn lossy_runs(losses: &[Losses]) -> Vec<Range<usize>> {
    let kind = |entry: usize| (losses[entry].clipped, losses[entry].nan, losses[entry].least < 0.0);
    let amount = |entry: usize| losses[entry].greatest - losses[entry].least;
    let mut runs: Vec<Range<usize>> = Vec::new();
    for entry in (0..losses.len()).filter(|&entry| losses[entry] != Losses::default()) {
        let goes_on = |run: &Range<usize>| {
            let amounts = [run.start, run.end - 1, entry].map(amount);
            run.end == entry
                && kind(run.start) == kind(entry)
                && (amounts.is_sorted() || amounts.iter().rev().is_sorted())
        };
        match runs.last_mut() {
            Some(run) if goes_on(run) => run.end += 1,
            _ => runs.push(entry..entry + 1),
        }
    }
    runs
}

/// # Safety
/// `len` samples must be valid to read at `from`, and to write at `to`.
#[inline]
unsafe fn one_by_one<S: Copy + Into<usize>, T: Copy>(table: &[T], from: *const S, to: *mut T, len: usize) {
    let table = &table[..1 << (8 * size_of::<S>())];
    let whole = len - len % 8;
    // SAFETY: the caller vouches for the samples.
    unsafe {
        for start in (0..whole).step_by(8) {
            prefetch_after(from.add(start));
            // Plain stores would be packed into a vector first, which is slower.
            (start..start + 8).for_each(|index| to.add(index).write_volatile(table[from.add(index).read().into()]));
        }
        (whole..len).for_each(|index| to.add(index).write(table[from.add(index).read().into()]));
    }
}

/// # Safety
/// As for [`one_by_one`].
unsafe fn bytes(table: &[u8], from: *const u8, to: *mut u8, len: usize) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512vbmi") && is_x86_feature_detected!("avx512bw") {
        // SAFETY: the processor has the features, and the caller vouches for the samples.
        return unsafe { permute_bytes(table, from, to, len) };
    }
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: as above.
        return unsafe { shuffle_bytes(table, from, to, len) };
    }
    // SAFETY: the caller vouches for the samples.
    unsafe { one_by_one(table, from, to, len) }
}

/// Looks each sample up in the eight parts of 16 entries of each half of the table. A shuffle gives 0 for a negative
/// index, so a sample takes from its own part and the earlier ones, and each part is stored to cancel the one before.
///
/// # Safety
/// As for [`one_by_one`].
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
unsafe fn shuffle_bytes(table: &[u8], from: *const u8, to: *mut u8, len: usize) {
    use std::arch::x86_64::*;
    let (table, whole, zero) = (&table[..256], len - len % 32, _mm256_setzero_si256());
    // SAFETY: the table has 16 parts, and the caller vouches for the samples.
    unsafe {
        let part = |index: usize| _mm256_broadcastsi128_si256(_mm_loadu_si128(table.as_ptr().add(16 * index).cast()));
        let parts: [__m256i; 16] = std::array::from_fn(|index| {
            _mm256_xor_si256(part(index), if index % 8 == 0 { zero } else { part(index - 1) })
        });
        for start in (0..whole).step_by(32) {
            prefetch_after(from.add(start));
            let samples = _mm256_loadu_si256(from.add(start).cast());
            let (mut indices, mut low, mut high) = (_mm256_and_si256(samples, _mm256_set1_epi8(127)), zero, zero);
            for index in 0..8 {
                low = _mm256_xor_si256(low, _mm256_shuffle_epi8(parts[index], indices));
                high = _mm256_xor_si256(high, _mm256_shuffle_epi8(parts[8 + index], indices));
                indices = _mm256_sub_epi8(indices, _mm256_set1_epi8(16));
            }
            _mm256_storeu_si256(to.add(start).cast(), _mm256_blendv_epi8(low, high, samples));
        }
        one_by_one(table, from.add(whole), to.add(whole), len - whole);
    }
}

/// # Safety
/// As for [`one_by_one`].
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
unsafe fn permute_bytes(table: &[u8], from: *const u8, to: *mut u8, len: usize) {
    use std::arch::x86_64::*;
    let table = &table[..256];
    // SAFETY: the table has four vectors, and the masks keep each access within the caller's samples.
    unsafe {
        let [a, b, c, d] = [0, 64, 128, 192].map(|start| _mm512_loadu_si512(table.as_ptr().add(start).cast()));
        for start in (0..len).step_by(64) {
            prefetch_after(from.add(start));
            let inside = u64::MAX >> 64usize.saturating_sub(len - start);
            let samples = _mm512_maskz_loadu_epi8(inside, from.add(start).cast());
            let (low, high) = (_mm512_permutex2var_epi8(a, samples, b), _mm512_permutex2var_epi8(c, samples, d));
            _mm512_mask_storeu_epi8(
                to.add(start).cast(),
                inside,
                _mm512_mask_blend_epi8(_mm512_movepi8_mask(samples), low, high),
            );
        }
    }
}
