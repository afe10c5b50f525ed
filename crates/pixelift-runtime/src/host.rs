//! The world outside a formula.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use crate::Image;
use crate::ledger::Ledger;

/// What a formula may reach outside its images: the console, files, processes and the environment.
///
/// Every method denies by default, so an implementation opens only what it names. An `Err` stops the run with that
/// message.
pub trait Host: Send + Sync {
    /// Takes a line that the formula printed, without its line end. By default it is dropped.
    fn print(&self, _line: &str) {}

    /// Shows a picture for `display`. By default nothing is shown.
    fn display(&self, _title: &str, _image: &Image) {}

    /// Looks a path up for `isfile`, `isdir`, `fsize` and `date`; `Ok(None)` if nothing is there.
    fn file(&self, _path: &str) -> Result<Option<std::fs::Metadata>, String> {
        Err("this formula may not look at files".into())
    }

    /// The value of an environment variable, for a `$name` that the caller did not give.
    fn environment(&self, _name: &str) -> Option<String> {
        None
    }

    /// Passes the images through a G'MIC pipeline for `run`, and gives the list as it is afterwards.
    fn run(&self, _pipeline: &str, _images: Vec<Image>) -> Result<Vec<Image>, String> {
        Err("this formula may not run G'MIC pipelines".into())
    }

    /// Runs a shell command for gnuplot's `system`, and gives its output.
    fn system(&self, _command: &str) -> Result<String, String> {
        Err("this formula may not run commands".into())
    }

    /// The current time, for `date` and `time`.
    fn now(&self) -> SystemTime {
        SystemTime::now()
    }
}

/// The host that denies everything.
#[derive(Clone, Copy, Debug)]
pub struct ClosedHost;

impl Host for ClosedHost {}

/// The value of a variable that a formula and its caller share.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum HostValue {
    /// One number or several.
    Numbers(Vec<f64>),
    /// A text.
    Text(String),
    /// What `store` keeps.
    Image(Image),
}

/// What the threads of one run share: the variables of `get`, `set` and `store`, and a ledger.
#[derive(Debug, Default)]
pub struct Store {
    variables: Mutex<BTreeMap<String, HostValue>>,
    pub(crate) ledger: Ledger,
}

impl Store {
    /// The variables, by name.
    pub fn lock(&self) -> MutexGuard<'_, BTreeMap<String, HostValue>> {
        self.variables.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
