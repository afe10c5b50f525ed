//! Stopping runs from another thread, or after a time.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use pixelift_runtime::{Stop, with_standard_floats};

/// Stops the runs that it was given to, from any thread. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<Mutex<State>>);

#[derive(Debug, Default)]
struct State {
    cancelled: bool,
    runs: Vec<Weak<Stop>>,
}

impl Cancel {
    /// A token that has not been cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops every run that has this token, now or later, with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    pub fn cancel(&self) {
        let mut state = self.state();
        state.cancelled = true;
        state.runs.drain(..).filter_map(|run| run.upgrade()).for_each(|stop| stop.raise());
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.state().cancelled
    }

    pub(crate) fn watch(&self, stop: &Arc<Stop>) {
        let mut state = self.state();
        if state.cancelled {
            stop.raise();
        }
        state.runs.retain(|run| run.strong_count() > 0);
        state.runs.push(Arc::downgrade(stop));
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Does `work` in the standard mode of floating point, and raises `stop` if it takes longer than `limit`.
pub(crate) fn within<T>(limit: Option<Duration>, stop: &Stop, work: impl FnOnce() -> T) -> T {
    let work = || with_standard_floats(work);
    let Some(limit) = limit else { return work() };
    std::thread::scope(|scope| {
        let (_until_done, done) = channel::<()>();
        scope.spawn(move || {
            if done.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
                stop.raise();
            }
        });
        work()
    })
}
