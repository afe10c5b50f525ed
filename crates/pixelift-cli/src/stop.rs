//! Ending the process from outside the work, on a signal or a timeout, with nothing left behind.
//!
//! After a signal it dies of that signal, since only then does a shell stop the loop or the script around it.
//!
//! Codecs and blocked pipes cannot be asked to stop, so another thread cleans up and exits. It starts only once there
//! is something to clean up.

use std::collections::BTreeMap;
use std::process::Child;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, Once, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use signal_hook::consts::{SIGABRT, SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::{flag, iterator::Signals, low_level};

use crate::failure::{Failure, Result};
use crate::{exhaustion, terminal};

/// How long the last words may take, if the terminal or pipe does not take them.
pub const GRACE: Duration = Duration::from_millis(400);

type Action = Box<dyn FnOnce() + Send>;

struct State {
    cleanups: BTreeMap<u64, Action>,
    finished: bool,
}

/// Whoever ends the process holds this to the end.
static STATE: Mutex<State> = Mutex::new(State { cleanups: BTreeMap::new(), finished: false });
static NOTHING_TO_CLEAN: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
/// The signal that has come since there was something to clean, or 0.
static RECEIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// How the process ends.
#[derive(Clone, Copy)]
enum Ending {
    Signal(i32),
    Failure,
}

impl Ending {
    fn by(signal: i32) -> Self {
        if signal == SIGABRT && exhaustion::has_run_out() { Self::Failure } else { Self::Signal(signal) }
    }

    fn exit(self) -> ! {
        let Self::Signal(signal) = self else { low_level::exit(1) };
        // Where the signal cannot end the process, the status is the one that a shell gives for it.
        let _ = low_level::emulate_default_handler(signal);
        low_level::exit(128 + signal)
    }
}

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes Ctrl-C, a request to terminate and a lack of memory end the process.
pub fn on_signals() {
    for signal in [SIGINT, SIGTERM] {
        // If this fails, the signal still ends the process.
        let _ = flag::register_conditional_default(signal, Arc::clone(&NOTHING_TO_CLEAN));
    }
    exhaustion::watch();
}

/// Whether the process may end at once. A signal's handler may ask, once [`on_signals`] has been called.
pub fn has_nothing_to_clean() -> bool {
    NOTHING_TO_CLEAN.load(SeqCst)
}

/// From now on, a signal first removes temporary files and runs each [`Cleanup`].
pub fn arm() {
    static ARMED: Once = Once::new();
    ARMED.call_once(|| {
        // With a handler, a file that passes `ulimit -f` fails as on a full disk.
        let _ = flag::register(SIGXFSZ, Arc::default());
        let wanted = [SIGINT, SIGTERM, SIGABRT].into_iter().chain(minds_hangups().then_some(SIGHUP));
        let Ok(mut signals) = Signals::new(wanted.clone()) else { return };
        for signal in wanted {
            // Without this, a signal that comes as the work ends could be missed.
            let _ = flag::register_usize(signal, Arc::clone(&RECEIVED), signal as usize);
        }
        exhaustion::delay_aborts();
        let listen = move || signals.forever().for_each(|signal| end(Ending::by(signal), None));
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
        end(Ending::Failure, Some(format!("the run took longer than its timeout of {} s", timeout.as_secs_f64())));
    };
    spawn(wait).map(drop)
}

/// Says that the work is over, so that nothing interrupts its report. Never returns if the process is being ended.
pub fn finish() {
    terminal::erase_bar();
    NOTHING_TO_CLEAN.store(true, SeqCst);
    // Ctrl-C also ends the programs at the other ends of our pipes, and so the work.
    if let signal @ 1.. = RECEIVED.load(SeqCst) {
        end(Ending::by(signal as i32), None);
    }
    // A thread that reads ahead may still hold a program.
    let left = std::mem::take(&mut state().cleanups);
    left.into_values().rev().for_each(|action| action());
    state().finished = true;
}

fn end(ending: Ending, message: Option<String>) {
    let mut state = state();
    if state.finished {
        return;
    }
    pixelift_io::abandon_outputs();
    let _ = spawn(move || {
        thread::sleep(GRACE);
        ending.exit()
    });
    std::mem::take(&mut state.cleanups).into_values().rev().for_each(|action| action());
    terminal::fall_silent(message.as_deref());
    ending.exit()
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

    /// The action that ends a program which we have started.
    pub fn killing(child: &Arc<Mutex<Child>>) -> Self {
        let child = Arc::clone(child);
        Self::new(move || {
            let mut child = child.lock().unwrap_or_else(PoisonError::into_inner);
            // It may have ended already.
            let _ = child.kill().and_then(|()| child.wait());
        })
    }
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        let action = state().cleanups.remove(&self.0);
        action.into_iter().for_each(|action| action());
    }
}
