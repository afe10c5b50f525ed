//! Statements in their order: branches, loops, and the copies between the places that they join.

use pixelift_ir::{Args, Block, Break, If, Inst, Loop, Op, Stmt, Value};

use super::allocate::{Move, State};
use super::encode::{Label, Rm};
use super::lives::order_of_arms;
use super::{Class, Emitter, RAX, RCX, SCRATCH, SCRATCH_MASKS, operands};
use crate::code::status;

/// Where the `Break`s of a loop go.
pub(super) struct Exit<'a> {
    results: &'a [Value],
    label: Label,
    /// The position of the loop's end.
    end: u32,
    /// What is in the registers there, once the first has decided that.
    state: Option<State>,
}

impl Emitter<'_> {
    fn bind(&mut self, label: Label) {
        self.selected = None;
        self.asm.bind(label);
    }

    /// Emits the statements of a block, and goes on to the position of its end.
    pub(super) fn stmts(&mut self, block: &Block, exit: &mut Option<Exit<'_>>) {
        let mut stmts = block.stmts.iter().peekable();
        while let Some(mut stmt) = stmts.next() {
            self.allocator.position += 1;
            // A test that only the next statement needs stays in the flags, and a mask or a read that only it needs
            // may be part of it.
            let mut tested = None;
            if let (Stmt::Inst(inst), Some(&next)) = (stmt, stmts.peek())
                && self.allocator.lives.of(inst.result).count == 1
            {
                match next {
                    _ if condition_of(next) == Some(inst.result) => tested = self.test(inst),
                    Stmt::Inst(next) if self.folds(inst, next) => continue,
                    Stmt::Inst(next) if self.masks_together(inst, next) => {
                        stmts.next();
                        continue;
                    }
                    _ => {}
                }
                if tested.is_some() {
                    stmt = next;
                    stmts.next();
                    self.allocator.position += 1;
                }
            }
            let condition =
                condition_of(stmt).map(|mask| tested.unwrap_or_else(|| self.test_value(mask))).unwrap_or_default();
            match stmt {
                Stmt::Inst(Inst { op: Op::Fail(failure), .. }) => self.return_if(condition, status::FAILED + failure),
                Stmt::Inst(inst) => self.inst(inst),
                Stmt::If(branch) => self.branch(condition, branch),
                Stmt::Break(taken) => self.leave_if(condition, taken, exit.as_mut().expect("a break is in a loop")),
                Stmt::Loop(repeat) => self.repeat(repeat),
            }
        }
        self.allocator.position += 1;
    }

    fn branch(&mut self, condition: u8, branch: &If) {
        let (order, end) = (order_of_arms(branch), self.allocator.lives.branch_ends[&self.allocator.position]);
        let ([first, second], results) = (order.map(|index| &branch.arms[index]), &branch.results[..]);
        let (otherwise, after, entry) = (self.asm.label(), self.asm.label(), self.allocator.state.clone());
        let takes_second = condition ^ u8::from(order[0] == 0);
        if !first.stmts.is_empty() {
            self.asm.jump_if(takes_second, otherwise);
        }
        self.stmts(first, &mut None);
        let mut joined = self.state_after(end);
        self.seat(&mut joined, &first.yields, results, 0);
        self.wish(&joined, &second.yields, results);
        let moves = self.moves_to(&joined, &first.yields, results, end);
        if first.stmts.is_empty() {
            self.jump_with(takes_second ^ 1, moves, after);
        } else {
            self.make_moves(moves);
            self.asm.jump(after);
            self.bind(otherwise);
        }
        self.allocator.state = entry;
        self.stmts(second, &mut None);
        let moves = self.moves_to(&joined, &second.yields, results, end);
        self.make_moves(moves);
        self.bind(after);
        (self.allocator.state, self.allocator.position) = (joined, end + 1);
    }

    fn repeat(&mut self, repeat: &Loop) {
        let (span, head) = (self.allocator.lives.loops[&self.allocator.position].span.clone(), self.asm.label());
        let state = self.state_for_loop(&repeat.initial, &repeat.params);
        self.wish(&state, &repeat.body.yields, &repeat.params);
        let moves = self.moves_to(&state, &repeat.initial, &repeat.params, span.start);
        self.make_moves(moves);
        self.bind(head);
        self.allocator.state = state.clone();
        self.allocator.loops.push(span.clone());
        let label = self.asm.label();
        let mut exit = Some(Exit { results: &repeat.results, label, end: span.end, state: None });
        self.stmts(&repeat.body, &mut exit);
        let moves = self.moves_to(&state, &repeat.body.yields, &repeat.params, span.end - 1);
        self.make_moves(moves);
        self.asm.jump(head);
        self.bind(label);
        self.allocator.loops.pop();
        (self.allocator.state, self.allocator.position) =
            (exit.and_then(|exit| exit.state).unwrap_or_default(), span.end);
    }

    fn leave_if(&mut self, condition: u8, taken: &Break, exit: &mut Exit<'_>) {
        let state = exit.state.get_or_insert_with(|| {
            let mut state = self.state_after(exit.end);
            self.seat(&mut state, &taken.values, exit.results, 0);
            state
        });
        let moves = self.moves_to(state, &taken.values, exit.results, exit.end);
        self.jump_with(condition, moves, exit.label);
    }

    /// If a condition holds, makes copies and jumps.
    fn jump_with(&mut self, condition: u8, moves: Vec<Move>, label: Label) {
        if moves.is_empty() {
            return self.asm.jump_if(condition, label);
        }
        let stay = self.asm.label();
        self.asm.jump_if(condition ^ 1, stay);
        self.make_moves(moves);
        self.asm.jump(label);
        self.bind(stay);
    }

    /// Makes copies as if all at once.
    fn make_moves(&mut self, mut moves: Vec<Move>) {
        let (values, scratch) = (self.values, [[RAX, RCX], SCRATCH, SCRATCH_MASKS]);
        // Registers of different classes are different places, but a slot serves for all.
        let reads = |&(value, _, from): &Move, of: Value, place: Rm| {
            from == place && (Class::of(values, value) == Class::of(values, of) || !matches!(place, Rm::Reg(_)))
        };
        while !moves.is_empty() {
            let is_ready = |&(value, to, _): &Move| !moves.iter().any(|other| reads(other, value, to));
            let Some(ready) = moves.iter().rposition(is_ready) else {
                // All that is left are cycles. Setting one source aside turns its cycle into a chain.
                let (value, _, from) = moves[0];
                let aside = Rm::Reg(scratch[self.class(value) as usize][1]);
                self.copy(value, aside, from);
                moves.iter_mut().filter(|other| reads(other, value, from)).for_each(|other| other.2 = aside);
                continue;
            };
            let (value, to, mut from) = moves.swap_remove(ready);
            if !matches!((to, from), (Rm::Reg(_), _) | (_, Rm::Reg(_))) {
                let through = Rm::Reg(scratch[self.class(value) as usize][0]);
                self.copy(value, through, std::mem::replace(&mut from, through));
            }
            self.copy(value, to, from);
        }
    }

    fn inst(&mut self, inst: &Inst) {
        let is_in_registers = |&value: &Value| {
            let is_staged =
                matches!(inst.op, Op::Fetch(_) | Op::Put(_)) && value == inst.args[1] && self.values.is_vector(value);
            !is_staged && self.folded.is_none_or(|(read, _)| read != value)
        };
        let operands: Args = operands(self.values, inst).collect();
        self.reload(&operands.iter().copied().filter(is_in_registers).collect::<Args>(), &operands);
        match inst.op {
            Op::Rare => {}
            Op::Poll => self.poll(),
            Op::Invoke(call) => self.invoke(call),
            Op::Prefetch(memory) => self.prefetch(inst, memory),
            Op::Put(memory) => self.put(inst, memory),
            op => {
                let class = self.class(inst.result);
                let overwrites = class == Class::General
                    || matches!(op, Op::Fma { .. } | Op::Bitcast | Op::Low | Op::Shuffle(_) | Op::Pick(_));
                let target = self.target(inst.result, &inst.args, overwrites);
                match (op, class) {
                    (Op::Fetch(memory), _) => self.fetch(inst, memory, target),
                    (_, Class::General) => self.scalar(inst, target),
                    (_, Class::Vector) => self.vector(inst, target),
                    (_, Class::Mask) => self.mask(inst, target),
                }
                self.settle(inst.result, target);
            }
        }
        self.folded = None;
    }
}

/// The scalar mask that a statement acts on.
fn condition_of(stmt: &Stmt) -> Option<Value> {
    match stmt {
        Stmt::Inst(inst) => matches!(inst.op, Op::Fail(_)).then(|| inst.args[0]),
        Stmt::If(branch) => Some(branch.condition),
        Stmt::Break(exit) => Some(exit.condition),
        Stmt::Loop(_) => None,
    }
}
