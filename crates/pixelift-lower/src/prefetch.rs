//! Asks for the samples that the loop along a row is about to read. The processor guesses them too, but not far enough
//! ahead of code that takes a cache line every few cycles.
//!
//! ```text
//! v1 = fetch row, x   →   prefetch row, x, 4096 bytes on;  v1 = fetch row, x
//! ```

use std::collections::BTreeMap;

use pixelift_ir::{Block, Inst, Memory, Op, Spread, Stmt, Type, Values};

use crate::job::innermost;
use crate::{Lanes, Target};

/// Reads that start fewer bytes apart than this are taken to be of one row.
const NEAR: i32 = 256;

/// The most bytes to be ahead by in one row, and in all together, which must stay in the first cache.
const AHEAD: (usize, usize) = (4 << 10, 16 << 10);

/// A kernel that reads more rows than this has too much to do to wait for memory.
const MOST_ROWS: usize = 24;

/// The most bytes from one lane to the next in a read that still uses every cache line of its row.
const DENSE: usize = 32;

/// Runs the pass on a kernel that has its addresses, but no lanes yet.
pub(crate) fn prefetch(values: &mut Values, kernel: &mut Block, lanes: Lanes) {
    let frame = kernel.find(|inst| inst.op == Op::Frame).map(|inst| inst.result);
    let step = innermost(kernel);
    let mut reads = BTreeMap::new();
    for (position, stmt) in step.stmts.iter().enumerate() {
        let Stmt::Inst(Inst { op: Op::Fetch(memory), args, span, .. }) = stmt else { continue };
        let pitch = match memory.spread {
            Spread::Run => memory.size(),
            Spread::Steps { step: step @ 1.., .. } => step as usize * memory.size(),
            _ => continue,
        };
        if Some(args[0]) != frame && pitch <= DENSE {
            let start = memory.offset * memory.size() as i32;
            reads.insert(([args[0], args[1]], start), (position, *memory, lanes.count * pitch, *span));
        }
    }
    let mut before = None;
    reads.retain(|&(address, start), _| {
        before.replace((address, start)).is_none_or(|(other, earlier)| other != address || earlier + NEAR <= start)
    });
    if !(1..=MOST_ROWS).contains(&reads.len()) {
        return;
    }
    let (ahead, mut rows) = (AHEAD.0.min(AHEAD.1 / reads.len()), Vec::from_iter(reads));
    rows.sort_by_key(|(_, (position, ..))| *position);
    for ((address, _), (position, memory, bytes, span)) in rows.into_iter().rev() {
        let hints = (ahead..ahead + bytes).step_by(Target::LINE).map(|distance| {
            let offset = memory.offset + (distance / memory.size()) as i32;
            let op = Op::Prefetch(Memory { offset, spread: Spread::Single, ..memory });
            Stmt::Inst(Inst { op, args: address[..].into(), result: values.fresh(Type::Void), span })
        });
        step.stmts.splice(position..position, hints);
    }
}
