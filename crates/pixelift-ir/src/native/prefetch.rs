//! Asks for the samples that the loop along a row is about to read. The processor guesses them too, but not far enough
//! ahead of code that takes a cache line every few cycles.

use std::collections::BTreeMap;

use super::innermost;
use crate::{Block, Inst, Memory, Op, Spread, Stmt, Type, Values};

/// The bytes of a cache line.
pub(super) const LINE: usize = 64;

/// Reads that start fewer bytes apart than this are taken to be of one row.
const NEAR: i32 = 256;

/// The most bytes to be ahead by in one row, and in all together, which must stay in the first cache.
const AHEAD: (usize, usize) = (4 << 10, 16 << 10);

/// A kernel that reads more rows than this has too much to do to wait for memory.
const MOST_ROWS: usize = 24;

/// Runs the pass on a kernel that computes `lanes` pixels at each step.
pub(super) fn prefetch(values: &mut Values, kernel: &mut Block, lanes: usize) {
    let frame = kernel.find(|inst| inst.op == Op::Frame).map(|inst| inst.result);
    let step = innermost(kernel);
    let mut reads = BTreeMap::new();
    for (position, stmt) in step.stmts.iter().enumerate() {
        if let Stmt::Inst(Inst { op: Op::Fetch(memory), args, span, .. }) = stmt
            && let Spread::Run { pitch, .. } = memory.spread
            && Some(args[0]) != frame
        {
            let (start, bytes) = (memory.offset * memory.size() as i32, lanes * usize::from(pitch) * memory.size());
            reads.insert(([args[0], args[1]], start), (position, *memory, bytes, *span));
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
        let hints = (ahead..ahead + bytes).step_by(LINE).map(|distance| {
            let op = Op::Prefetch(Memory { offset: memory.offset + (distance / memory.size()) as i32, ..memory });
            Stmt::Inst(Inst { op, args: address[..].into(), result: values.fresh(Type::Void), span })
        });
        step.stmts.splice(position..position, hints);
    }
}
