//! Why a running formula stopped.

use crate::Limit;

/// Why a running formula stopped early.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    /// The formula did something that has no meaning; the text names the cause.
    #[error("{0}")]
    Invalid(String),
    /// The formula asked for more than a limit allows.
    #[error("{} exceeds the limit of {allowed}; raise the limit `{}` to allow it", .limit.subject(), .limit.name())]
    Limit {
        /// The limit that was passed.
        limit: Limit,
        /// Its value.
        allowed: u64,
    },
    /// The machine has no memory for this many bytes.
    #[error("out of memory: could not allocate {0} bytes")]
    Memory(u64),
    /// The run was cancelled, or ran out of time.
    #[error("the run was stopped")]
    Stopped,
    /// What the plan took for granted does not hold, and the run must start again without guards.
    #[error("the run must start again")]
    Restart,
}

impl Fault {
    /// A fault with this message.
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }
}
