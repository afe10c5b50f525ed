//! The threads that runs use, which a fork does not inherit, and the wait that lets Ctrl-C through.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pixelift::Cancel;
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::contained;

/// How often a waiting caller lets Python handle its signals.
const PATIENCE: Duration = Duration::from_millis(50);

/// A value that a forked child makes anew, as the parent's may wait for threads that the child lacks.
pub(crate) struct PerProcess<T>(Mutex<Option<(u32, T)>>);

impl<T: Clone> PerProcess<T> {
    pub(crate) const fn new() -> Self {
        Self(Mutex::new(None))
    }

    /// The lock is only taken with the GIL held, so no thread has it when another forks.
    pub(crate) fn get(&self, _gil: Python<'_>, make: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
        let (mut slot, process) = (self.0.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
        if let Some((_, value)) = slot.as_ref().filter(|(owner, _)| *owner == process) {
            return Ok(value.clone());
        }
        let value = make()?;
        // Even dropping the parent's value could take one of its locks.
        std::mem::forget(slot.replace((process, value.clone())));
        Ok(value)
    }
}

fn pool(py: Python<'_>) -> PyResult<Arc<ThreadPool>> {
    static POOL: PerProcess<Arc<ThreadPool>> = PerProcess::new();
    POOL.get(py, || {
        let pool = ThreadPoolBuilder::new().thread_name(|index| format!("pixelift-{index}")).build();
        pool.map(Arc::new).map_err(|error| PyOSError::new_err(format!("cannot start threads: {error}")))
    })
}

/// Does `work` in the pool, without the GIL. If a signal handler raises meanwhile, the work is cancelled.
pub(crate) fn in_pool<T: Send>(py: Python<'_>, work: impl FnOnce(&Cancel) -> T + Send) -> PyResult<T> {
    let (pool, cancel) = (pool(py)?, Cancel::new());
    py.detach(|| {
        let (sender, receiver) = channel();
        pool.in_place_scope(|scope| {
            // The receiver outlives the scope, so sending cannot fail.
            scope.spawn(|_| drop(sender.send(contained(|| work(&cancel)))));
            loop {
                match receiver.recv_timeout(PATIENCE) {
                    Err(RecvTimeoutError::Timeout) => {}
                    result => return result.expect("the sender outlives the scope"),
                }
                Python::try_attach(|py| py.check_signals()).transpose().inspect_err(|_| cancel.cancel())?;
            }
        })
    })
}
