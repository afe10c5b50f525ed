//! What staging takes out of the innermost loop, for an explanation.

use super::Plan;
use crate::flow::Flow;
use crate::{Op, Optimisation, Section, Span};

/// The operations of the body that are computed at one level.
#[derive(Clone, Debug, Default)]
pub struct Stage {
    /// Their number.
    pub operations: usize,
    /// The largest pieces of text that they come from, in order.
    pub spans: Vec<Span>,
}

impl Plan {
    /// The arithmetic on floats that is done once for the image, once a row, and, if `shares_channels`, once a pixel.
    pub fn stages(&self, shares_channels: bool) -> [Stage; 3] {
        let (module, body) = (&self.module, self.module.section(Section::Body));
        let (flow, stored) = (Flow::forward(body, &module.values), module.stored_by(body));
        let mut looped = Vec::new();
        body.walk(&mut |stmt| {
            looped.extend(if let crate::Stmt::Loop(repeat) = stmt { &repeat.params[..] } else { &[] }.iter().copied())
        });
        let [by_row, by_column, by_channel] = [&[1, 2][..], &[0], &[3]].map(|axes| {
            let mut marks = flow.reach(body, |inst| match inst.op {
                Op::Coord(axis) => axes.contains(&axis),
                op => module.has_effect(op) || module.loads(inst).any(|location| stored.overlaps(location)),
            });
            looped.iter().filter(|_| axes != [3]).for_each(|&param| flow.spread(param, &mut marks, &mut |_| true));
            marks
        });
        let mut stages: [Stage; 3] = Default::default();
        body.each_inst(|inst| {
            let level = match [&by_row, &by_column, &by_channel].map(|marks| marks.has(inst.result)) {
                _ if !inst.op.is_arithmetic()
                    || inst.op == Op::Convert
                    || !module.values.ty(inst.result).is_float() =>
                {
                    return;
                }
                [by_row, false, false] if self.has(Optimisation::Hoist) => usize::from(by_row),
                [_, _, false] if shares_channels && self.has(Optimisation::Share) => 2,
                _ => return,
            };
            stages[level].operations += 1;
            stages[level].spans.push(inst.span);
        });
        for Stage { spans, .. } in &mut stages {
            spans.sort_unstable_by_key(|span| (span.start, std::cmp::Reverse(span.end)));
            spans.dedup_by(|inner, outer| inner.end <= outer.end);
        }
        stages
    }
}
