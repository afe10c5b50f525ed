//! What a formula takes from its caller, and the warnings about what the caller does not give.

use std::sync::Arc;

use pixelift_ir::{Mode, Span, Uses, Warning, WarningKind};

use super::Job;
use crate::{Error, Run};

impl Run<'_> {
    /// For the command: what all its passes would take from this run. Nothing runs, and no code is made.
    #[doc(hidden)]
    pub fn uses(self) -> Result<Arc<Uses>, Error> {
        let mode = if self.inputs.is_empty() { Mode::Eval } else { Mode::Reduce };
        let of_pass = |program| {
            let run = Run { program, ..self.clone() };
            run.start(|job| job.on_deep_stack(|| job.front_end(&job.signature(mode, None)).map(|module| module.uses)))
        };
        let mut uses = of_pass(self.program)?;
        for earlier in self.program.1.iter() {
            Arc::make_mut(&mut uses).add_pass(&*of_pass(earlier)?);
        }
        Ok(uses)
    }
}

impl Job<'_> {
    /// A warning for each `$name` that is NaN for want of a value, unless the formula is ready for that.
    pub(super) fn unset_names<'u>(&'u self, uses: &'u Uses) -> impl Iterator<Item = Warning> + 'u {
        uses.trusted.iter().filter_map(|(name, span): &(String, Span)| {
            let flaw = match self.run.host.environment(name) {
                Some(text) if text.trim().parse::<f64>().is_ok() => return None,
                Some(_) => "is no number",
                None => "is not set",
            };
            let message = format!("`${name}` {flaw}, so it is NaN");
            Some(Warning { kind: WarningKind::UnsetVariable, span: *span, message })
        })
    }
}
