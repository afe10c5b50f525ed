//! Whether a run is sure to end so soon that its caller need not be able to interrupt it.

use pixelift_ir::{Plan, Schedule, Section, Stmt};
use pixelift_runtime::Effects;

use super::Job;
use crate::{Error, ErrorKind};

/// The most work in a brief run, in additions.
const BRIEF: u64 = 1 << 21;

impl Job<'_> {
    /// Fails if the run has to be brief, and might not be.
    pub(super) fn check_brief(&self, compiled: &super::Compiled) -> Result<(), Error> {
        if !self.run.only_if_brief || (compiled.stages.is_empty() && is_brief(&compiled.plan)) {
            return Ok(());
        }
        Err(Error::new(ErrorKind::NotBrief, "the run might take long"))
    }
}

fn is_brief(plan: &Plan) -> bool {
    // A failed guard starts the run again, with other code.
    let (module, mut is_bounded) =
        (&plan.module, !matches!(plan.schedule, Schedule::Independent { guard: Some(_), .. }));
    for block in &module.sections {
        block.walk(&mut |stmt| {
            is_bounded &= match stmt {
                Stmt::Loop(repeat) => repeat.rounds != pixelift_ir::Rounds::Unknown,
                Stmt::Inst(inst) => module.site(inst).is_none_or(|site| {
                    site.function.effects == Effects::Pure && site.vectors.is_empty() && site.output.is_none()
                }),
                _ => true,
            }
        });
    }
    let steps = plan.extent.iter().fold(1, |steps: u64, &size| steps.saturating_mul(size as u64));
    let times = |section| if section == Section::Body && plan.is_per_pixel() { steps } else { 1 };
    let work = Section::ALL.map(|section| plan.cost(section).saturating_mul(times(section)));
    is_bounded && work.into_iter().fold(0, u64::saturating_add) <= BRIEF
}
