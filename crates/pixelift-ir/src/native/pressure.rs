//! Chooses how many vectors to interleave: as many as hide latency, and as the registers hold.

use rustc_hash::FxHashMap;

use super::Target;
use crate::flow::{Flow, Marks};
use crate::{Block, Module, Op, Stmt, Type, Value};

/// The registers that an elementary function needs while it is computed.
const MATHS_REGISTERS: usize = 4;

/// The number of vectors to interleave in a kernel, if each has `width` lanes.
pub(super) fn copies(module: &Module, kernel: &Block, target: Target, width: usize) -> usize {
    let varying = Flow::forward(kernel, &module.values).reach(kernel, |inst| inst.op == Op::Coord(0));
    let mut walk = Liveness {
        module,
        varying,
        position: 0,
        spans: FxHashMap::default(),
        extra: Vec::new(),
        cost: 0,
        has_chains: false,
    };
    walk.block(kernel);
    let mut changes = vec![0isize; walk.position + 2];
    for (start, end, count) in walk.spans.values().map(|&(start, end)| (start, end, 1)).chain(walk.extra) {
        changes[start] += count as isize;
        changes[end.max(start + 1)] -= count as isize;
    }
    let (_, most) = changes.into_iter().fold((0, 1), |(live, most), change| (live + change, most.max(live + change)));
    let fitting = (target.registers + target.registers / 8 - 3) / most as usize;
    // Long straight code has work enough for the processor to overlap, and more of it only takes longer to compile.
    let useful = match walk.cost {
        3000.. => 1,
        600.. => 2,
        _ if walk.has_chains => 4,
        // Sixteen singles fill a cache line, which can then be streamed.
        _ if target.is_halved() && width == 4 && fitting >= 4 => 4,
        _ => 2,
    };
    // A chain waits so long for each result that there is time to fetch what did not fit.
    let least = if walk.has_chains { target.registers / 8 } else { 1 };
    fitting.max(least).min(useful)
}

struct Liveness<'a> {
    module: &'a Module,
    varying: Marks,
    position: usize,
    /// Where each varying value is defined, and last used.
    spans: FxHashMap<Value, (usize, usize)>,
    /// Further registers, and from where to where they are needed.
    extra: Vec<(usize, usize, usize)>,
    cost: usize,
    /// Whether there are long chains of dependent operations: loops, or elementary functions.
    has_chains: bool,
}

impl Liveness<'_> {
    fn define(&mut self, values: &[Value]) {
        let counts = |value: &&Value| {
            self.varying.has(**value) && !matches!(self.module.values.ty(**value), Type::Mask | Type::Void)
        };
        self.spans.extend(values.iter().filter(counts).map(|&value| (value, (self.position, self.position))));
    }

    fn touch(&mut self, value: Value) {
        self.spans.entry(value).and_modify(|span| span.1 = self.position);
    }

    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            self.position += 1;
            let start = self.position;
            match stmt {
                Stmt::Inst(inst) => {
                    // Coordinates mostly become parts of addresses.
                    let skipped = if matches!(inst.op, Op::Read(_) | Op::Output) { 4 } else { 0 };
                    inst.args.iter().skip(skipped).for_each(|&arg| self.touch(arg));
                    self.cost += if self.varying.has(inst.result) { inst.op.cost().min(60) } else { 0 };
                    if matches!(inst.op, Op::Math(_)) && self.varying.has(inst.result) {
                        self.extra.push((start, start, MATHS_REGISTERS));
                        self.has_chains = true;
                    }
                }
                Stmt::If(branch) => branch.arms.iter().for_each(|arm| self.block(arm)),
                Stmt::Break(exit) => exit.values.iter().for_each(|&value| self.touch(value)),
                Stmt::Loop(repeat) => {
                    self.define(&repeat.params);
                    self.block(&repeat.body);
                    stmt.each_use(&mut |value| {
                        if self.spans.get(&value).is_some_and(|span| span.0 < start) {
                            self.touch(value);
                        }
                    });
                    self.has_chains |= repeat.rounds != crate::Rounds::OverTile;
                    if self.varying.has(repeat.id) {
                        self.extra.push((start, self.position, repeat.results.len()));
                    }
                }
            }
            self.define(stmt.results());
        }
        self.position += 1;
        block.yields.iter().for_each(|&value| self.touch(value));
    }
}
