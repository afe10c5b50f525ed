//! A plan that has gone no further than simplifying its sections, for what must see the code before it is planned.

use super::Plan;
use crate::{Module, Options, Section, Signature};

impl Plan {
    /// Simplifies each section with every optimisation, and unrolls the loops that then cost at most `unroll`.
    pub(crate) fn cleaned(module: Module, signature: &Signature, unroll: usize) -> Self {
        let mut plan = Self::provisional(module, signature, Options::default());
        for section in Section::ALL {
            let mut block = plan.take(section);
            let knowledge = plan.clean(&mut block, unroll, None);
            if section < Section::Prologue {
                plan.settle_memory(&block, &knowledge);
            }
            plan.module.sections[section as usize] = block;
        }
        plan
    }
}
