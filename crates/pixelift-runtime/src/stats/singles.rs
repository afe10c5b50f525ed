//! Exact sums of singles and of their squares in one quick pass, for a block whose values are of like size.

use super::block::Sums;
use crate::cpu::{prefetch_after, widest};

const LANES: usize = 16;

/// The most values in a lane is two to this power.
const DEPTH: u32 = 9;

/// The most that the exponents in a block may differ. A square then has `48 + 2 * SPREAD` digits, and two doubles hold
/// a lane's sum of such.
const SPREAD: u32 = 20;

/// Adds the block to the sums, unless its values differ too much or are not all finite. Says whether it did.
pub(super) fn add_block(block: &[f32], Sums { values: sum, squares }: &mut Sums<'_>) -> bool {
    let ((groups, rest), has_squares) = (block.as_chunks::<LANES>(), squares.is_some());
    let pass = |top: u32| {
        widest(
            #[inline(always)]
            || if has_squares { Lanes::of::<true>(groups, top) } else { Lanes::of::<false>(groups, top) },
        )
    };
    // A good guess at the greatest exponent saves a second pass.
    let mut lanes = pass(squares.as_ref().map_or(0, |squares| squares.last_exponent));
    let (least, greatest) = lanes.exponents;
    if groups.len() > 1 << DEPTH
        || greatest == 0xff
        || greatest > least + SPREAD
        || rest.iter().any(|value| !value.is_finite())
    {
        return false;
    }
    if let Some(squares) = squares
        && !(greatest..=least + SPREAD).contains(&squares.last_exponent)
    {
        squares.last_exponent = greatest;
        lanes = pass(greatest);
    }
    let rest = rest.iter().map(|&value| f64::from(value));
    if let Some(sum) = sum {
        lanes.sums.into_iter().chain(rest.clone()).for_each(|term| sum.add_one(term));
    }
    if let Some(squares) = squares {
        lanes
            .high
            .into_iter()
            .chain(lanes.low)
            .chain(rest.map(|value| value * value))
            .for_each(|term| squares.add_one(term));
    }
    true
}

/// Each lane's sum, and its sum of squares in two parts.
struct Lanes {
    sums: [f64; LANES],
    high: [f64; LANES],
    low: [f64; LANES],
    /// No more than the least biased exponent of a value that is not 0, and the greatest.
    exponents: (u32, u32),
}

impl Lanes {
    /// The sums are exact if all exponents lie within `SPREAD` below `top`.
    #[inline(always)]
    fn of<const SQUARES: bool>(groups: &[[f32; LANES]], top: u32) -> Self {
        // The high part starts above all that it can gather, so that it always rounds at one place.
        let bias = f64::from_bits(u64::from(1023 + 2 * (top + 1) + DEPTH - 2 * 127) << 52);
        let (mut sums, mut high, mut low) = ([0.0; LANES], [bias; LANES], [0.0; LANES]);
        let (mut least, mut greatest) = ([u32::MAX; LANES], [0; LANES]);
        for group in groups {
            prefetch_after(group);
            for lane in 0..LANES {
                // Subtracting one sends zeros, which have no digits, to the top.
                let size = group[lane].abs().to_bits();
                (least[lane], greatest[lane]) = (least[lane].min(size.wrapping_sub(1)), greatest[lane].max(size));
            }
            for lane in 0..LANES {
                let value = f64::from(group[lane]);
                let (square, before) = (value * value, high[lane]);
                sums[lane] += value;
                if SQUARES {
                    high[lane] += square;
                    low[lane] += square - (high[lane] - before);
                }
            }
        }
        let exponents =
            (least.into_iter().fold(u32::MAX, u32::min) >> 23, greatest.into_iter().fold(0, u32::max) >> 23);
        Self { sums, high: high.map(|high| high - bias), low, exponents }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::ExactSum;

    #[test]
    fn the_quick_sums_are_the_exact_ones() {
        for (scale, spread) in [(1.0, 0), (1e-30, 19), (3e20, 19), (1e-44, 5), (7.0, 18), (1.0, 40)] {
            let value = |n: u32| {
                let full_digits = f32::from_bits(0x3fff_ffff - n.wrapping_mul(2_654_435_761) % 4096);
                full_digits * scale * 2f32.powi(if n.is_multiple_of(97) { 0 } else { spread })
            };
            let block: Vec<f32> = (0..8191).map(value).collect();
            let [mut sum, mut squares, mut wanted_sum, mut wanted_squares] = [(); 4].map(|()| ExactSum::new());
            let is_done = add_block(&block, &mut Sums { values: Some(&mut sum), squares: Some(&mut squares) });
            assert_eq!(is_done, spread < 40);
            for &value in block.iter().filter(|_| is_done) {
                wanted_sum.add_one(value.into());
                wanted_squares.add_square(value.into());
            }
            assert_eq!((sum.units(), squares.units()), (wanted_sum.units(), wanted_squares.units()));
        }
    }
}
