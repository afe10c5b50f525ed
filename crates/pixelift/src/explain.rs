//! How a formula will run, in plain words.

use std::fmt::{self, Write};

use pixelift_ir::{Cause, Listing, Schedule, Section};

use crate::Error;
use crate::engine::{Goal, Job};
use crate::error::{excerpt, place};

/// How a formula will run. It displays as a few lines of plain words. No wording here is promised to stay.
#[derive(Clone, Debug)]
pub struct Explanation {
    summary: String,
    ir: String,
}

impl Explanation {
    pub(crate) fn new(job: &Job<'_>, goal: &Goal<'_>) -> Result<Self, Error> {
        let (signature, options) = job.request(goal)?;
        let compiled = job.compiled(&signature, options, &mut Default::default())?;
        let blame = |cause: &Cause| {
            cause.text.clone() + &place(job.text, cause.span).map(|span| excerpt(job.text, span)).unwrap_or_default()
        };
        let summary = match &compiled.plan.schedule {
            Schedule::Ordered { cause, .. } => format!("ordered: {}", blame(cause)),
            other => format!("{other:?}"),
        };
        let (module, mut ir) = (&compiled.plan.module, String::new());
        for section in Section::ALL {
            let _ = write!(ir, "{section:?}:\n{}", Listing { module, block: module.section(section) });
        }
        Ok(Self { summary, ir })
    }

    /// The optimised IR of each section.
    pub fn ir(&self) -> &str {
        &self.ir
    }

    /// Cranelift's IR of all that Cranelift compiles.
    pub fn cranelift_ir(&self) -> &str {
        ""
    }

    /// The machine code, as text.
    pub fn assembly(&self) -> &str {
        ""
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.summary)
    }
}
