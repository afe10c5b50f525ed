//! Whether the rows of interleaved images can be taken as flat: as one run of samples, whatever their channels.

use rustc_hash::FxHashSet;

use crate::flow::Flow;
use crate::passes::simplify::Setting;
use crate::{Block, Module, Op, Stmt};

/// Whether a body stands a chance with [`is_flat`]: it never uses `x` or `c` as a number.
pub(super) fn may_be_flat(body: &Block) -> bool {
    let mut coords = Vec::new();
    let counts = body.find(|inst| {
        coords.extend(matches!(inst.op, Op::Coord(0 | 3)).then_some(inst.result));
        matches!(inst.op, Op::Convert | Op::Load(_)) && coords.contains(&inst.args[0])
    });
    counts.is_none()
}

/// Whether a kernel uses `x` and `c` only to reach the same channel of nearby pixels, in images that interleave
/// `channels` without gaps.
pub(super) fn is_flat(module: &Module, setting: &Setting<'_>, kernel: &Block, channels: usize) -> bool {
    let varying = Flow::forward(kernel, &module.values)
        .reach(kernel, |inst| matches!(inst.op, Op::Coord(0 | 3) | Op::Load(_) | Op::Call(_)));
    let (mut columns, mut channel) = (FxHashSet::default(), None);
    // The uses of `x` and `c` that are as they should be, less all their uses.
    let mut balance = 0isize;
    kernel.each_inst(|inst| {
        let (slot, at) = match inst.op {
            Op::Coord(0) => return columns.extend([inst.result]),
            Op::Coord(3) => return channel = Some(inst.result),
            Op::Add | Op::Sub => {
                let (a, b) = (inst.args[0], inst.args[1]);
                if (columns.contains(&a) && !varying.has(b))
                    || (inst.op == Op::Add && columns.contains(&b) && !varying.has(a))
                {
                    columns.insert(inst.result);
                    balance += 1;
                }
                return;
            }
            Op::Read(_) => (module.values.integer(inst.args[0]).map(|slot| slot as usize), &inst.args[1..]),
            Op::Output => (Some(setting.slots.len() - 1), &inst.args[..4]),
            _ => return,
        };
        let interleaves = slot.is_some_and(|slot| setting.slots[slot].interleaved() == Some(channels as isize));
        if interleaves
            && columns.contains(&at[0])
            && !varying.has(at[1])
            && !varying.has(at[2])
            && Some(at[3]) == channel
        {
            balance += 2;
        }
    });
    let mut count = |value| balance -= isize::from(columns.contains(&value) || Some(value) == channel);
    kernel.stmts.iter().for_each(|stmt: &Stmt| stmt.each_use(&mut count));
    balance == 0
}
