//! Takes from a formula the reasons for an order that can be met in another way: see `combine` and `defer`.

use super::access::{Access, Kind};
use super::carried::Carried;
use super::schedule::shows;
use super::{Cause, Plan, Schedule};
use crate::{Optimisation, Section};

impl Plan {
    /// Makes the pixels independent if counting or printing is all that keeps them from it, and gives that schedule.
    pub(super) fn unorder(&mut self, accesses: &[Access], carried: &Carried) -> Option<Schedule> {
        let shown = |section| shows(&self.module, self.module.section(section));
        let may_restart =
            self.has(Optimisation::Guards) && shown(Section::Begin).or(shown(Section::BeginThread)).is_none();
        let only_reads = !self.live && accesses.iter().all(|access| access.kind == Kind::Read);
        let (prints, counts) = (shown(Section::Body), matches!(carried, Carried::Something(_)));
        let is_free = self.is_per_pixel() && self.reads_thread().is_none() && self.module.critical.is_none();
        if !(may_restart && only_reads && is_free && self.has(Optimisation::Parallel)) || self.options.is_partial {
            return None;
        }
        if prints.is_some() && !(self.has(Optimisation::Defer) && self.can_defer()) {
            return None;
        }
        let totals = if counts { Some(self.has(Optimisation::Combine).then(|| self.totals())??) } else { None };
        let guard = match (&prints, carried) {
            (Some(cause), _) => Cause::new("it prints often, or fails", cause.span),
            (None, Carried::Something(cause)) => Cause::new("the order shows in a total", cause.span),
            (None, _) => return None,
        };
        totals.into_iter().for_each(|totals| self.combine(totals));
        if prints.is_some() {
            self.defer();
        }
        self.is_unordered = true;
        Some(Schedule::Independent { guard: Some(guard), one_thread: self.binding_prefix() })
    }
}
