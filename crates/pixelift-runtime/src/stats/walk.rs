//! Visits every sample of an image, a block at a time and in no fixed order.

use super::Effort;
use crate::{Fault, Pixels, Sample, Stop};

/// The most samples in a block.
pub(super) const BLOCK: usize = 8192;
/// Fewer samples than this are not worth a second thread.
const LARGE: usize = 1 << 19;

/// What is learnt from samples of type `T`.
pub(super) trait Tally<T>: Clone + Send {
    /// Takes in a block of samples, which it may change.
    fn take(&mut self, block: &mut Vec<T>);
    /// Takes in a block where it lies, if there is a quick way to. Says whether it did.
    fn take_quickly(&mut self, _block: &[T]) -> bool {
        false
    }
    /// Takes in what was learnt from other samples.
    fn join(&mut self, other: &Self);
}

/// Shows all samples to `blank`, or to copies of it on the threads of the current pool.
pub(super) fn tally<T: Sample, A: Tally<T>>(pixels: Pixels<'_>, blank: A, effort: Effort<'_>) -> Result<A, Fault> {
    let is_alone = pixels.shape().samples() < LARGE || effort.threads == Some(1);
    let pool = if is_alone { 1 } else { rayon::current_num_threads() };
    let parts = match effort.threads {
        // Parts come from halving.
        Some(threads) if threads < pool => 1 << threads.ilog2(),
        _ if pool == 1 => 1,
        _ => 2 * pool,
    };
    share(pixels, blank, parts, effort.stop)
}

fn share<T: Sample, A: Tally<T>>(pixels: Pixels<'_>, mut blank: A, parts: usize, stop: &Stop) -> Result<A, Fault> {
    if parts <= 1 || pixels.shape().samples() < LARGE {
        visit(pixels, &mut blank, &mut Vec::new(), stop)?;
        return Ok(blank);
    }
    let ([first, second], copy, parts) = (halves(pixels), blank.clone(), parts.div_ceil(2));
    let (first, second) = rayon::join(|| share(first, blank, parts, stop), || share(second, copy, parts, stop));
    let mut all = first?;
    all.join(&second?);
    Ok(all)
}

fn visit<T: Sample>(
    pixels: Pixels<'_>,
    tally: &mut impl Tally<T>,
    block: &mut Vec<T>,
    stop: &Stop,
) -> Result<(), Fault> {
    if pixels.shape().samples() > BLOCK {
        stop.check()?;
        return halves(pixels).into_iter().try_for_each(|half| visit(half, tally, block, stop));
    }
    if pixels.dense().is_some_and(|samples| tally.take_quickly(samples)) {
        return Ok(());
    }
    pixels.read_unordered(block);
    tally.take(block);
    Ok(())
}

/// Cuts an image of several samples across the axis with the longest step, so that neighbours in memory stay together.
fn halves(pixels: Pixels<'_>) -> [Pixels<'_>; 2] {
    let raw = pixels.raw();
    let axis = (0..4).max_by_key(|&axis| (raw.sizes[axis] > 1, raw.strides[axis].unsigned_abs())).unwrap_or(0);
    let (mut first, mut second, mut origin) = (raw.sizes, raw.sizes, [0; 4]);
    first[axis] /= 2;
    second[axis] -= first[axis];
    origin[axis] = first[axis];
    [pixels.part([0; 4], first.into()), pixels.part(origin, second.into())]
}

/// Removes the NaN samples of a block, and counts them.
#[inline(always)]
pub(super) fn drop_nan<T: Sample>(block: &mut Vec<T>) -> u64 {
    let is_nan = |sample: T| T::TYPE.range().is_none() && sample.partial_cmp(&sample).is_none();
    let len = block.len();
    if block.iter().fold(false, |any, &sample| any | is_nan(sample)) {
        block.retain(|&sample| !is_nan(sample));
    }
    (len - block.len()) as u64
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::thread::{ThreadId, current};

    use super::*;
    use crate::{Layout, Shape};

    #[derive(Clone, Default)]
    struct Witness(HashSet<ThreadId>);

    impl Tally<u8> for Witness {
        fn take(&mut self, _: &mut Vec<u8>) {
            self.0.insert(current().id());
        }

        fn join(&mut self, other: &Self) {
            self.0.extend(&other.0);
        }
    }

    #[test]
    fn one_thread_is_the_callers() {
        let samples = vec![0u8; 4 * LARGE];
        let pixels = Pixels::of_slice(&samples, Shape::new(LARGE, 4, 1), Layout::Planar);
        let seen = tally(pixels, Witness::default(), Effort { threads: Some(1), stop: &Stop::default() }).unwrap();
        assert_eq!(seen.0, HashSet::from([current().id()]));
    }
}
