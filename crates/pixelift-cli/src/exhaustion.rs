//! Ending with a message and status 1 when memory runs out in code that cannot report it.
//!
//! Our own large buffers fail as errors. But a codec that is denied memory aborts the process, and a thread pool that
//! is denied a stack panics. Either way the thread's `errno` still tells why.
#![allow(unsafe_code)]

use std::io::{Error, ErrorKind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use signal_hook::consts::SIGABRT;
use signal_hook::low_level;

use crate::stop;

const MESSAGE: &[u8] = b"error: there is not enough memory; free some, or try fewer --threads\n";

static HAS_RUN_OUT: AtomicBool = AtomicBool::new(false);

fn was_denied_memory() -> bool {
    Error::last_os_error().kind() == ErrorKind::OutOfMemory
}

/// Whether the process is being ended for lack of memory, which has been said.
pub fn has_run_out() -> bool {
    HAS_RUN_OUT.load(SeqCst)
}

/// From now on, an abort or a panic for lack of memory ends the process with status 1.
pub fn watch() {
    let on_abort = || {
        if was_denied_memory() && !HAS_RUN_OUT.swap(true, SeqCst) {
            // With nowhere to print, the status is all that can be given.
            let _ = rustix::io::write(std::io::stderr(), MESSAGE);
        }
        if has_run_out() && stop::has_nothing_to_clean() {
            low_level::exit(1);
        }
    };
    // SAFETY: the handler only reads `errno`, uses atomics that exist already, writes and exits.
    // If it cannot be set, an abort stays one.
    let _ = unsafe { low_level::register(SIGABRT, on_abort) };
    let earlier = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if was_denied_memory() || has_run_out() { std::process::abort() } else { earlier(panic) }
    }));
}

/// Holds a thread that aborts back, so that the one which has been told of the signal can clean up first.
pub fn delay_aborts() {
    let wait = || {
        std::thread::sleep(stop::GRACE);
        if has_run_out() {
            low_level::exit(1);
        }
    };
    // SAFETY: the handler only sleeps, loads an atomic and exits.
    // If it cannot be set, an abort may leave a temporary file.
    let _ = unsafe { low_level::register(SIGABRT, wait) };
}
