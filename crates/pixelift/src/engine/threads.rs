//! Sharing work between the calling thread and the current rayon pool.

use std::sync::{Mutex, PoisonError};

/// Runs `own` on this thread, and meanwhile each of `others` in the pool.
pub(super) fn side_by_side<R>(own: impl FnOnce() -> R, others: Vec<impl FnOnce() + Send>) -> R {
    let (count, waiting) = (others.len(), Mutex::new(others));
    let take = || waiting.lock().unwrap_or_else(PoisonError::into_inner).pop();
    rayon::in_place_scope(|scope| {
        // The pool wakes no thread for a job while one is still looking for work, even if that one waits for the very
        // core that the caller is using. A spare job wakes another, and whoever comes last finds nothing to do.
        for _ in 0..=count {
            scope.spawn(|_| take().into_iter().for_each(pixelift_runtime::with_standard_floats));
        }
        own()
    })
}
