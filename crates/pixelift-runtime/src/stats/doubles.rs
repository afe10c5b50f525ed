//! Exact sums of doubles in one quick pass, for a block whose digits lie within a few doubles' width.
//!
//! Each lane has a ladder of sums. A rung starts far above all that it can gather, so it always rounds at one place;
//! what it rounds off goes on to the next. The sum is exact if nothing falls off the last.

use crate::cpu::{prefetch_after, widest};

pub(super) const LANES: usize = 16;

/// The most values in a lane is two to this power.
const DEPTH: u64 = 9;

/// The most values in a block.
pub(super) const MOST: usize = LANES << DEPTH;

/// How far the exponents of two rungs are apart.
const PITCH: u64 = 52 - DEPTH;

/// The rungs of the short ladder and of the long one.
const RUNGS: [usize; 2] = [2, 4];

/// The biased exponents of a block's top for which all rungs are normal numbers.
const TOPS: std::ops::RangeInclusive<u64> = RUNGS[1] as u64 * PITCH..=2040 - DEPTH;

/// The exponents by which the next block may exceed this one without a second pass.
const HEADROOM: u64 = 2;

/// What the last block was like, as a guess at the next.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Guess {
    /// A biased exponent that none of its values exceeded.
    top: u64,
    /// Whether it needed the long ladder.
    is_wide: bool,
}

/// A sum, as terms of `digits * 2^exponent`.
pub(super) type Terms = [(i64, i64); RUNGS[1]];

/// The sum of a block; `None` if its values differ too much, or are not all finite.
pub(super) fn sum(groups: &[[f64; LANES]], guess: &mut Guess) -> Option<Terms> {
    assert!(groups.len() <= 1 << DEPTH);
    loop {
        let top = guess.top.max(*TOPS.start());
        let (terms, greatest) =
            if guess.is_wide { climb::<{ RUNGS[1] }>(groups, top) } else { climb::<{ RUNGS[0] }>(groups, top) };
        let best = (greatest + HEADROOM).max(*TOPS.start());
        if let Some(terms) = terms.filter(|_| greatest <= top) {
            if guess.is_wide {
                *guess = Guess { top: best.min(top), is_wide: terms[RUNGS[0]..].iter().any(|term| term.0 != 0) };
            }
            return Some(terms);
        }
        if !TOPS.contains(&best) || (best == top && guess.is_wide) {
            return None;
        }
        *guess = Guess { top: best, is_wide: guess.is_wide || best == top };
    }
}

/// The sum, unless something fell off the ladder, and the greatest biased exponent. The sum holds only if that is at
/// most `top`.
fn climb<const N: usize>(groups: &[[f64; LANES]], top: u64) -> (Option<Terms>, u64) {
    let exponents: [u64; N] = std::array::from_fn(|rung| top + DEPTH + 2 - rung as u64 * PITCH);
    let starts = exponents.map(|exponent| 1.5 * f64::from_bits(exponent << 52));
    let (rungs, fallen, greatest) = widest(
        #[inline(always)]
        || {
            let (mut rungs, mut fallen, mut greatest) = (starts.map(|start| [start; LANES]), [0; LANES], [0.0; LANES]);
            for group in groups {
                prefetch_after(group);
                prefetch_after(&group[LANES / 2]);
                let mut rest = *group;
                for lane in 0..LANES {
                    let size = rest[lane].abs();
                    greatest[lane] = if greatest[lane] > size { greatest[lane] } else { size };
                }
                for rung in &mut rungs {
                    for lane in 0..LANES {
                        let before = rung[lane];
                        rung[lane] += rest[lane];
                        rest[lane] -= rung[lane] - before;
                    }
                }
                for lane in 0..LANES {
                    fallen[lane] |= rest[lane].to_bits();
                }
            }
            (rungs, fallen, greatest)
        },
    );
    let mut terms = Terms::default();
    for rung in 0..N {
        // Within one power of two, a double's bits count its units in the last place.
        let units = rungs[rung].map(|sum| sum.to_bits().wrapping_sub(starts[rung].to_bits()) as i64);
        terms[rung] = (units.into_iter().fold(0, i64::wrapping_add), exponents[rung] as i64 - 1075);
    }
    let is_exact = fallen.into_iter().fold(0, |all, bits| all | bits) << 1 == 0;
    let has_nan = rungs[0].iter().any(|sum| sum.is_nan());
    let greatest = if has_nan { f64::INFINITY } else { greatest.into_iter().fold(0.0, f64::max) };
    (is_exact.then_some(terms), greatest.to_bits() >> 52)
}
