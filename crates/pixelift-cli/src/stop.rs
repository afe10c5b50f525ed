//! Ending the process from outside the work, on a signal or a timeout, with nothing left behind.
//!
//! Codecs and blocked pipes cannot be asked to stop, so another thread cleans up and exits. It starts only once there
//! is something to clean up.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, Once, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::{flag, iterator::Signals, low_level};

use crate::failure::{Failure, Result};
use crate::terminal;

/// How long the last words may take, if the terminal or pipe does not take them.
const GRACE: Duration = Duration::from_millis(400);

type Action = Box<dyn FnOnce() + Send>;

struct State {
    cleanups: BTreeMap<u64, Action>,
    finished: bool,
}

/// Whoever ends the process holds this to the end.
static STATE: Mutex<State> = Mutex::new(State { cleanups: BTreeMap::new(), finished: false });
static NOTHING_TO_CLEAN: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes Ctrl-C and a request to terminate end the process, with the status that a shell gives for them.
pub fn on_signals() {
    for signal in [SIGINT, SIGTERM] {
        // If this fails, the signal still ends the process.
        let _ = flag::register_conditional_shutdown(signal, 128 + signal, Arc::clone(&NOTHING_TO_CLEAN));
    }
}

/// From now on, a signal first removes temporary files and runs each [`Cleanup`].
pub fn arm() {
    static ARMED: Once = Once::new();
    ARMED.call_once(|| {
        // With a handler, a file that passes `ulimit -f` fails as on a full disk.
        let _ = flag::register(SIGXFSZ, Arc::default());
        let wanted = [SIGINT, SIGTERM].into_iter().chain(minds_hangups().then_some(SIGHUP));
        let Ok(mut signals) = Signals::new(wanted) else { return };
        let listen = move || signals.forever().for_each(|signal| end(128 + signal, None));
        NOTHING_TO_CLEAN.store(spawn(listen).is_err(), SeqCst);
    });
}

/// False under `nohup`, and where that cannot be told.
fn minds_hangups() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|mask| mask >> (SIGHUP - 1) & 1 == 0)
}

/// Starts a thread that the end of the process does not wait for.
pub fn spawn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    thread::Builder::new().spawn(work).map_err(|error| Failure::failed(format!("cannot start a thread: {error}")))
}

/// Ends the process with status 1 once this time has passed.
pub fn after(timeout: Duration) -> Result {
    let wait = move || {
        thread::sleep(timeout);
        end(1, Some(format!("the run took longer than its timeout of {} s", timeout.as_secs_f64())));
    };
    spawn(wait).map(drop)
}

/// Says that the work is over, so that nothing interrupts its report. Never returns if the process is being ended.
pub fn finish() {
    terminal::erase_bar();
    state().finished = true;
    NOTHING_TO_CLEAN.store(true, SeqCst);
}

fn end(status: i32, message: Option<String>) {
    let mut state = state();
    if state.finished {
        return;
    }
    pixelift_io::abandon_outputs();
    let _ = spawn(move || {
        thread::sleep(GRACE);
        low_level::exit(status)
    });
    std::mem::take(&mut state.cleanups).into_values().rev().for_each(|action| action());
    terminal::fall_silent(message.as_deref());
    low_level::exit(status)
}

/// An action that runs when this is dropped, or before that if the process is ended.
pub struct Cleanup(u64);

impl Cleanup {
    pub fn new(action: impl FnOnce() + Send + 'static) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        arm();
        let key = NEXT.fetch_add(1, SeqCst);
        state().cleanups.insert(key, Box::new(action));
        Self(key)
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        let action = state().cleanups.remove(&self.0);
        action.into_iter().for_each(|action| action());
    }
}
