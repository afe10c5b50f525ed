//! The least or greatest of a window along a row.
//!
//! Each round joins up to four overlapping windows of the round before, so five rounds reach a thousand samples.

use super::lanes::Value;
use super::taps::{Shifted, pick};

/// How many windows a round joins.
const JOINED: usize = 4;

/// The most windows that the last round joins, which saves a round for the commonest sizes.
const JOINED_LAST: usize = 7;

/// Sets each sample of `output` to the extreme of the `count` samples of `line` from its own place on. `spare` has two
/// rows as long as `line`.
pub(super) fn along<T: Value, const N: usize, const GREATEST: bool>(
    count: usize,
    line: &[T],
    spare: &mut [&mut [T]],
    output: &mut [T],
) {
    let [from, to] = spare else { unreachable!("there are two spare rows") };
    let (mut from, mut to, mut span) = (&mut **from, &mut **to, 1);
    let mut picked = [0; JOINED_LAST];
    loop {
        let wider = if count <= span * JOINED_LAST { count } else { span * JOINED };
        let picked = &mut picked[..wider.div_ceil(span)];
        picked.iter_mut().enumerate().for_each(|(index, tap)| *tap = (index * span).min(wider - span));
        let taps = Shifted(if span == 1 { line } else { &*from });
        if wider == count {
            return pick::<T, N, GREATEST>(picked, taps, output);
        }
        pick::<T, N, GREATEST>(picked, taps, &mut to[..output.len() + count - wider]);
        (from, to, span) = (to, from, wider);
    }
}
