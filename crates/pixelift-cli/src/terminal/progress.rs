//! A progress bar for long work. It has no thread: whoever makes progress draws it.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::{is_lively, screen, size, write_error};
use crate::arguments::Running;

/// Milliseconds before the bar first shows, and between two drawings.
const DELAY: u64 = 500;
const INTERVAL: u64 = 100;
const CELLS: usize = 30;

/// A bar on standard error, which is erased before anything else is printed.
pub struct Bar {
    start: Instant,
    /// The millisecond from which it may be drawn again.
    due: AtomicU64,
}

impl Bar {
    /// A bar, if there is a terminal to show it and the options allow it.
    pub fn new(running: &Running) -> Option<Self> {
        (!running.quiet && is_lively()).then(|| Self { start: Instant::now(), due: AtomicU64::new(DELAY) })
    }

    /// Says which share of the work is done.
    pub fn show(&self, share: f64) {
        self.draw(|seconds| bar(share, seconds));
    }

    /// Says how many frames or files are done, of a total that may be unknown.
    pub fn count(&self, done: u64, total: Option<u64>, what: &str) {
        self.draw(|seconds| match total {
            Some(total) => format!("{}, {done} of {total} {what}", bar(done as f64 / total as f64, seconds)),
            None => format!("{done} {what}, {:.1} a second", done as f64 / seconds),
        });
    }

    fn draw(&self, line: impl FnOnce(f64) -> String) {
        let (elapsed, due) = (self.start.elapsed(), self.due.load(Relaxed));
        let now = elapsed.as_millis() as u64;
        if now >= due && self.due.compare_exchange(due, now + INTERVAL, Relaxed, Relaxed).is_ok() {
            crate::stop::arm();
            let line: String = line(elapsed.as_secs_f64()).chars().take(size().columns - 1).collect();
            let mut screen = screen();
            screen.has_bar = true;
            write_error(&format!("\r{line}\x1b[K"));
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        super::erase_bar();
    }
}

fn bar(share: f64, seconds: f64) -> String {
    let done = "#".repeat((share.min(1.0) * CELLS as f64) as usize);
    let left = if share > 0.0 { format!(", {:.0} s left", (seconds / share - seconds).ceil()) } else { String::new() };
    format!("[{done:-<CELLS$}] {:3.0}%{left}", (100.0 * share).floor())
}
