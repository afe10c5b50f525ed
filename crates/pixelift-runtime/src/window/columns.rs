//! The median of a flat box of bytes at a cost that does not grow with it, after Perreault and Hébert.
//!
//! Each column keeps a histogram of the rows of the box, and the box adds up those of its columns as it moves along.
//! A histogram has two levels of sixteen, which are one vector each. They count the samples up to a bin, not those in
//! it, so that one comparison finds a rank.

use crate::cpu::widest;

const BINS: usize = 16;

/// For each bin, the samples in it and in those before it: four counts of 15 bits to a word, so that no sum of words
/// carries from one to the next.
type Counts = [u64; 4];

/// 1 in each count of a word.
const ONES: u64 = 0x0001_0001_0001_0001;

/// The most samples in a box.
pub(super) const MOST: u64 = 0x7fff;

/// What one sample in each bin adds.
static STEPS: [Counts; BINS] = {
    let (mut steps, mut place) = ([[0; 4]; BINS], 0);
    while place < BINS * BINS {
        let (sample, bin) = (place / BINS, place % BINS);
        steps[sample][bin / 4] |= ((bin >= sample) as u64) << (16 * (bin % 4));
        place += 1;
    }
    steps
};

#[inline(always)]
fn plus([a, b, c, d]: Counts, other: Counts) -> Counts {
    [a.wrapping_add(other[0]), b.wrapping_add(other[1]), c.wrapping_add(other[2]), d.wrapping_add(other[3])]
}

#[inline(always)]
fn minus([a, b, c, d]: Counts, other: Counts) -> Counts {
    [a.wrapping_sub(other[0]), b.wrapping_sub(other[1]), c.wrapping_sub(other[2]), d.wrapping_sub(other[3])]
}

/// The histograms of the columns of some rows.
pub(super) struct Columns {
    /// By the high half of a byte.
    coarse: Vec<Counts>,
    /// For each high half, and in that for each column, by the low half.
    fine: Vec<Counts>,
}

impl Columns {
    pub(super) fn new(width: usize) -> Self {
        Self { coarse: vec![[0; 4]; width], fine: vec![[0; 4]; BINS * width] }
    }

    /// Puts a row in, or takes one out.
    pub(super) fn count<const ADDS: bool>(&mut self, row: &[u8]) {
        let width = self.coarse.len();
        let change = |counts, step| if ADDS { plus(counts, step) } else { minus(counts, step) };
        widest(
            #[inline(always)]
            || {
                for (x, (coarse, &byte)) in self.coarse.iter_mut().zip(row).enumerate() {
                    let (high, low) = (usize::from(byte) / BINS, usize::from(byte) % BINS);
                    let fine = &mut self.fine[high * width + x];
                    (*coarse, *fine) = (change(*coarse, STEPS[high]), change(*fine, STEPS[low]));
                }
            },
        );
    }

    /// Finds in each box of `across` columns the byte that has `rank` others before it.
    pub(super) fn find(&self, across: usize, rank: u64, output: &mut [u8]) {
        // A fine histogram of the box is brought up to date only when it is needed: it has the columns before its end.
        let (mut fine, mut ends, width) = ([[0; 4]; BINS], [0; BINS], self.coarse.len());
        widest(
            #[inline(always)]
            || {
                let mut coarse = total(&self.coarse[..across - 1]);
                for (x, byte) in output.iter_mut().enumerate() {
                    coarse = plus(coarse, self.coarse[x + across - 1]);
                    let high = bin_of(coarse, rank);
                    let before = high.checked_sub(1).map_or(0, |bin| coarse[bin / 4] >> (16 * (bin % 4)) & MOST);
                    let (columns, end) = (&self.fine[high * width..][..width], x + across);
                    let moved = |counts, new: usize| minus(plus(counts, columns[new]), columns[new - across]);
                    let counts = match end - ends[high] {
                        1 => moved(fine[high], end - 1),
                        behind if 2 * behind > across => total(&columns[x..end]),
                        _ => (ends[high]..end).fold(fine[high], moved),
                    };
                    (fine[high], ends[high]) = (counts, end);
                    *byte = (high * BINS + bin_of(counts, rank - before)) as u8;
                    coarse = minus(coarse, self.coarse[x]);
                }
            },
        );
    }
}

#[inline(always)]
fn total(columns: &[Counts]) -> Counts {
    columns.iter().copied().fold([0; 4], plus)
}

/// The bin of the sample that has `rank` others before it: the number of counts that are no greater.
#[inline(always)]
fn bin_of([a, b, c, d]: Counts, rank: u64) -> usize {
    let bound = (rank + MOST + 1) * ONES;
    let passed = |word: u64| (bound - word) >> 15 & ONES;
    ((passed(a) + passed(b) + passed(c) + passed(d)).wrapping_mul(ONES) >> 48) as usize % BINS
}
