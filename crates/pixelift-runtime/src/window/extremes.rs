//! The least or greatest of a window along a row.
//!
//! Each round joins four windows of the round before, so five rounds reach well over a thousand samples. From the third
//! on, the windows are whole vectors apart, and a round costs next to nothing.

use super::lanes::{Value, load, store};
use super::taps::{self, Best, Taps};
use crate::cpu::widest;

/// How many windows a round joins.
const JOINED: usize = 4;

/// The most windows that the last round joins, which saves a round for the commonest sizes.
const JOINED_LAST: usize = 7;

/// Sets each sample of `output` to the extreme of the `count` samples of `line` from its own place on. `spare` is `N`
/// longer than `line`.
pub(super) fn along<T: Value, const N: usize, const GREATEST: bool>(
    count: usize,
    line: &[T],
    spare: &mut [T],
    output: &mut [T],
) {
    let mut span = 1;
    while count > span * JOINED_LAST {
        let (picked, windows) =
            (std::array::from_fn::<_, JOINED, _>(|index| index * span), output.len() + count - span * JOINED);
        if span == 1 {
            taps::along::<T, N>(&Best::<GREATEST>(&picked), line, &mut spare[..windows]);
        } else {
            widest(
                #[inline(always)]
                || {
                    for column in (0..windows).step_by(N) {
                        let best = Best::<GREATEST>(&picked).combine(
                            #[inline(always)]
                            |tap| load(spare, column + tap),
                        );
                        store::<T, N>(spare, column, best);
                    }
                },
            );
        }
        span *= JOINED;
    }
    let picked: [usize; JOINED_LAST] = std::array::from_fn(|index| (index * span).min(count - span));
    taps::along::<T, N>(
        &Best::<GREATEST>(&picked[..count.div_ceil(span)]),
        if span == 1 { line } else { spare },
        output,
    );
}
