//! Gives a loop whose start differs from pixel to pixel a second counter, which starts at the least of them.
//!
//! ```text
//! for (q = -r, q <= r, ++q, S += j(q))      for (q = -r; k = -3, q <= r, ++k, k >= -r ? (S += j(k); ++q))
//! ```
//!
//! All lanes then read at one distance in each round, and that distance has a range, so the reads are runs and need no
//! checks inside the image.

use rustc_hash::FxHashSet;

use crate::emit::Writer;
use crate::passes::simplify::Knowledge;
use crate::{Block, Break, Emit, If, Inst, Loop, Module, Op, Stmt, Type, Value};

/// The most rounds that a pixel may have to wait for its start.
const MOST_WAITING: f64 = 16.0;

/// The most rounds that are all run, whatever the bounds, so that the loop can be unrolled.
const MOST_EXACT: f64 = 9.0;

/// The greatest size of a counter, far below that at which it would round.
const GREATEST: f64 = 1e9;

/// Runs the pass on simplified code. Says whether it changed anything.
pub fn align(module: &mut Module, block: &mut Block, knowledge: &Knowledge) -> bool {
    let mut has_changed = false;
    for stmt in &mut block.stmts {
        let found = if let Stmt::Loop(repeat) = stmt { Staggered::of(module, repeat, knowledge) } else { None };
        stmt.blocks_mut().iter_mut().for_each(|inner| has_changed |= align(module, inner, knowledge));
        if let (Some(staggered), Stmt::Loop(repeat)) = (found, stmt) {
            staggered.rewrite(module, repeat, knowledge);
            has_changed = true;
        }
    }
    has_changed
}

/// A loop that counts up by 1 from a whole number that varies a little, and ends only at a bound.
struct Staggered {
    counter: Value,
    first: Value,
    /// The least start, and the greatest value that passes the bound.
    range: [f64; 2],
    /// The place of the `Break`, before which the loop only compares.
    exit: usize,
}

impl Staggered {
    fn of(module: &Module, repeat: &Loop, knowledge: &Knowledge) -> Option<Self> {
        let (stmts, values) = (&repeat.body.stmts, &module.values);
        let exit = stmts
            .iter()
            .position(|stmt| matches!(stmt, Stmt::Break(_)))
            .filter(|_| repeat.body.breaks().count() == 1)?;
        let [Stmt::Inst(test), Stmt::Inst(opposite), Stmt::Break(leave)] = &stmts[..=exit] else { return None };
        let (Op::Lt | Op::Le, &[counter, bound]) = (test.op, &test.args[..]) else { return None };
        let index = repeat.params.iter().position(|&param| param == counter)?;
        let is_counted = (opposite.op, opposite.args[0], opposite.result) == (Op::Not, test.result, leave.condition)
            && !repeat.params.contains(&bound)
            && matches!(knowledge.definition(repeat.body.yields[index]), Some((Op::Add, &[a, b])) if a == counter && values.number(b) == Some(1.0));
        let first = repeat.initial[index];
        let (start, end) = (knowledge.fact(values, first), knowledge.fact(values, bound).hi);
        let varies_little =
            start.grain >= 0 && start.is_within(-GREATEST, GREATEST) && start.hi - start.lo <= MOST_WAITING;
        (is_counted && varies_little && start.lo < start.hi && end < GREATEST && moves_a_read(&repeat.body, counter))
            .then_some(Self { counter, first, range: [start.lo.ceil() + 0.0, end.floor()], exit })
    }

    fn rewrite(&self, module: &mut Module, repeat: &mut Loop, knowledge: &Knowledge) {
        let [least, last] = self.range;
        let mut round = Block {
            stmts: repeat.body.stmts.split_off(self.exit + 1),
            yields: std::mem::take(&mut repeat.body.yields),
        };
        let Some(Stmt::Break(exit)) = repeat.body.stmts.pop() else {
            unreachable!("the loop's head ends with its exit")
        };
        let ty = module.values.ty(self.counter);
        let shared = module.values.fresh(ty);
        let has_minus_zero = |value: Value| knowledge.fact(&module.values, value).maybe_minus_zero;
        round.each_inst_mut(&mut |inst| {
            // The two counters may differ in the sign of a zero, which a sum shows only if its other term is -0 too.
            let is_sum = inst.op == Op::Add && inst.args.iter().any(|&arg| arg != self.counter && !has_minus_zero(arg));
            let is_square = inst.op == Op::Mul && inst.args[0] == inst.args[1];
            if is_sum || is_square || !has_minus_zero(self.first) {
                inst.args.iter_mut().filter(|arg| **arg == self.counter).for_each(|arg| *arg = shared);
            }
        });

        let mut code = Writer { stmts: std::mem::take(&mut repeat.body.stmts), span: repeat.span, module };
        let is_within = code.with(Op::Le, shared, last);
        let (is_past, goes_on) = (code.not(is_within), code.not(exit.condition));
        code.stmts.push(Stmt::Break(Break { condition: is_past, values: exit.values.clone() }));
        if last - least >= MOST_EXACT {
            code.stmts.push(Stmt::Break(exit));
        }
        let has_started = code.le(self.first, shared);
        let condition = code.and(has_started, goes_on);
        let results: Vec<Value> =
            repeat.params.iter().map(|&param| code.module.values.fresh(code.module.values.ty(param))).collect();
        let arms = [round, Block { stmts: Vec::new(), yields: repeat.params.clone() }];
        let id = code.module.values.fresh(Type::Void);
        code.stmts.push(Stmt::If(Box::new(If { id, condition, arms, results: results.clone() })));
        let yields = results.into_iter().chain([code.with(Op::Add, shared, 1.0)]).collect();
        repeat.initial.push(code.number(ty, least));
        repeat.params.push(shared);
        repeat.body = Block { stmts: code.stmts, yields };
    }
}

/// Whether the counter is added to something that says where an image is read.
fn moves_a_read(body: &Block, counter: Value) -> bool {
    let mut sums = FxHashSet::from_iter([counter]);
    let reads = |inst: &Inst| {
        let is_moved = inst.args.iter().any(|arg| sums.contains(arg));
        sums.extend((is_moved && inst.op == Op::Add).then_some(inst.result));
        is_moved && matches!(inst.op, Op::Sample { .. })
    };
    body.find(reads).is_some()
}
