//! Visits every sample of an image, a block at a time and in no fixed order.

use super::Effort;
use crate::{Fault, Pixels, Sample, Stop};

/// The most samples in a block.
pub(super) const BLOCK: usize = super::doubles::MOST;
/// Fewer samples than this are not worth a second thread.
const LARGE: usize = 1 << 19;

/// What is learnt from samples of type `T`.
pub(super) trait Tally<T>: Clone + Send {
    /// Takes in a block of samples.
    fn take(&mut self, block: &[T]);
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
        visit(pixels, &mut |block| stop.check().map(|()| blank.take(block)))?;
        return Ok(blank);
    }
    let ([first, second], copy, parts) = (halves(pixels), blank.clone(), parts.div_ceil(2));
    let half = |pixels, blank| crate::with_standard_floats(|| share(pixels, blank, parts, stop));
    let (first, second) = rayon::join(|| half(first, blank), || half(second, copy));
    let mut all = first?;
    all.join(&second?);
    Ok(all)
}

/// Shows all samples to `take`, on this thread, until it fails.
pub(super) fn visit<T: Sample, E>(pixels: Pixels<'_>, take: &mut impl FnMut(&[T]) -> Result<(), E>) -> Result<(), E> {
    visit_through(pixels, take, &mut Vec::new())
}

/// Samples with gaps between them go through `buffer`.
fn visit_through<T: Sample, E>(
    pixels: Pixels<'_>,
    take: &mut impl FnMut(&[T]) -> Result<(), E>,
    buffer: &mut Vec<T>,
) -> Result<(), E> {
    if let Some(samples) = pixels.dense() {
        return samples.chunks(BLOCK).try_for_each(take);
    }
    if pixels.shape().samples() > BLOCK {
        return halves(pixels).into_iter().try_for_each(|half| visit_through(half, take, buffer));
    }
    pixels.read_unordered(buffer);
    take(buffer)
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

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::thread::{ThreadId, current};

    use super::*;
    use crate::{Layout, Shape};

    #[derive(Clone, Default)]
    struct Witness(HashSet<ThreadId>);

    impl Tally<u8> for Witness {
        fn take(&mut self, _: &[u8]) {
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
