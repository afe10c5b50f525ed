//! Whether the rows of interleaved images can be taken as flat: as one run of samples, whatever their channels.
//!
//! `i + j(1)` can: sample `n` of a row of RGB needs samples `n` and `n + 3`. `i + x` and `i(x,y,0,0)` cannot.

use rustc_hash::FxHashSet;

use pixelift_ir::flow::Flow;
use pixelift_ir::passes::simplify::Setting;
use pixelift_ir::{Block, Module, Op, Stmt};

use crate::address::interleaved;

/// Whether a body uses `x` and `c` only to reach the same channel of nearby pixels, in images that interleave
/// `channels` without gaps.
pub(crate) fn is_flat(module: &Module, setting: &Setting<'_>, body: &Block, channels: usize) -> bool {
    let varying = Flow::forward(body, &module.values)
        .reach(body, |inst| matches!(inst.op, Op::Coord(0 | 3) | Op::Load(_) | Op::Call(_)));
    let (mut columns, mut channel) = (FxHashSet::default(), FxHashSet::default());
    // The uses of `x` and `c` that are as they should be, less all their uses.
    let mut balance = 0isize;
    body.each_inst(|inst| {
        let (slot, at) = match inst.op {
            Op::Coord(0) => return columns.extend([inst.result]),
            Op::Coord(3) => return channel.extend([inst.result]),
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
            Op::Output => (Some(setting.slots.order().output()), &inst.args[..4]),
            _ => return,
        };
        let interleaves = slot.is_some_and(|slot| interleaved(&setting.slots[slot]) == Some(channels as isize));
        if interleaves
            && columns.contains(&at[0])
            && !varying.has(at[1])
            && !varying.has(at[2])
            && channel.contains(&at[3])
        {
            balance += 2;
        }
    });
    let mut count = |value| balance -= isize::from(columns.contains(&value) || channel.contains(&value));
    body.stmts.iter().for_each(|stmt: &Stmt| stmt.each_use(&mut count));
    balance == 0
}
