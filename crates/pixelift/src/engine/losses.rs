//! Notices what a fill into integers loses, at next to no cost.
//!
//! The kernel counts what it clips, on a path that it only takes then. Whether rounding has ruined a result shows in a
//! few samples of the output, and only then is the fill run again for the exact [`Tally`](crate::Tally).

use pixelift_ir::plan::Fit;
use pixelift_ir::{Inst, Loss, Order, Plan};
use pixelift_runtime::{Effects, Losses, Pixels, SampleType};

use super::{Compiled, Goal, Job, Output};
use crate::Outcome;

/// The samples of an output that are looked at.
const PROBES: usize = 256;

/// So many probes in a row that are not tiny rule out, but for one chance in a million, that three in four samples are.
const CLEAR_LEAD: usize = 10;

/// A result that stays this near to 0 is a fraction or an index, and one that stays below the other was meant for bytes.
const FAINT: f64 = 4.0;
const DARK: f64 = u8::MAX as f64;

impl Compiled {
    /// What one thread's code has noted.
    pub(super) fn noted(&self, frame: &[f64]) -> Losses {
        let cells = &frame[self.places.losses.clone()];
        let of = |loss: Loss| cells.iter().skip(loss.first_cell()).take(Loss::CELLS).copied();
        let mut losses = Losses::default();
        (losses.clipped, losses.nan) = (of(Loss::Clipped).sum::<f64>() as u64, of(Loss::Nan).sum::<f64>() as u64);
        (losses.least, losses.greatest) = (of(Loss::Least).fold(0.0, f64::min), of(Loss::Greatest).fold(0.0, f64::max));
        losses
    }
}

/// Whether a second run would give the same output, and nothing would show that it took place.
pub(super) fn can_run_again(plan: &Plan) -> bool {
    let module = &plan.module;
    let shows = |inst: &Inst| module.site(inst).is_some_and(|site| site.function.effects == Effects::Ordered);
    !plan.options.in_place
        && module.order != Order::Threads
        && module.sections.iter().all(|block| block.find(shows).is_none())
}

impl Job<'_> {
    /// Whether the output of a fill calls for the exact figures.
    pub(super) fn looks_faint(&self, plan: &Plan, goal: Goal<'_>, outcome: &Outcome) -> bool {
        let given = if let Goal::Fill(Output::Given { pixels, .. }) = goal { Some(pixels) } else { None };
        let comes_from_floats = plan.signature.images[plan.signature.target].full == 1.0;
        let output = given.or(outcome.image().map(Pixels::of_image));
        output
            .zip(plan.fit)
            .is_some_and(|(output, fit)| is_faint(output, &fit, comes_from_floats, self.run.notices_darkness))
    }
}

/// Whether an output may be so near to 0 that rounding has taken most of it, or that it will look black. `has_highlights`
/// says that a few large samples do not rule that out.
fn is_faint(output: Pixels<'_>, fit: &Fit, has_highlights: bool, notices_darkness: bool) -> bool {
    let (samples, is_deep) = (output.shape().samples(), notices_darkness && output.raw().kind != SampleType::U8);
    if samples == 0 || !(fit.rounds || is_deep) {
        return false;
    }
    // Steps of the golden ratio spread evenly over any shape.
    let place = |probe: usize| ((probe as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) as u128 * samples as u128) >> 64;
    let (mut greatest, mut tiny) = (0f64, 0);
    for probe in 0..PROBES {
        let size = output.get(output.position(place(probe) as i64)).abs();
        (greatest, tiny) = (greatest.max(size), tiny + usize::from(size <= 1.0));
        if greatest >= (fit.hi / 4.0).max(if is_deep { DARK + 1.0 } else { 0.0 }) && !has_highlights {
            return false;
        }
        if probe >= CLEAR_LEAD + 4 * tiny && greatest > if is_deep { DARK } else { FAINT } {
            return false;
        }
    }
    (fit.rounds && (greatest <= FAINT || tiny > PROBES / 2)) || (is_deep && greatest <= DARK)
}
