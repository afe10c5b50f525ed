//! The function's entry and exits, its branches and loops, and its calls.

use std::mem::offset_of;

use pixelift_ir::{Block, Inst, Op, Spread, Stmt, Value};

use super::allocate::Class;
use super::encode::{Label, Mem, Rm, condition, op};
use super::{CONTEXT, Emitter, FRAME, RAX, RCX, RSP, SCRATCH, SCRATCH_MASKS, SLOT};
use crate::code::{Context, status};

const RSI: u8 = 6;
const RDI: u8 = 7;

/// The general registers that a function must restore, and those of our values that it need not.
const CALLEE_SAVED: [u8; 6] = [CONTEXT, FRAME, 12, 13, 14, 15];
const CALLER_SAVED: [u8; 6] = [RSI, RDI, 8, 9, 10, 11];

const CLEAR_UPPER_LANES: [u8; 3] = [0xc5, 0xf8, 0x77];
const STORE_FENCE: [u8; 3] = [0x0f, 0xae, 0xf8];
const RETURN: [u8; 1] = [0xc3];

/// A copy of a value of a class and a size: to where, and from where.
type Move = (Class, usize, Rm, Rm);

impl Emitter<'_> {
    pub(super) fn function(&mut self) {
        CALLEE_SAVED.into_iter().for_each(|register| self.asm.stack(true, register));
        self.asm.general(op::LOAD, CONTEXT, Rm::Reg(RDI));
        self.asm.general(op::LOAD, FRAME, Rm::Reg(RSI));
        for (constant, register) in self.allocation.constants.clone() {
            let pooled = self.pooled(constant, self.module.values.bits(constant).unwrap_or_default());
            self.copy(Class::Vector, self.full(), Rm::Reg(register), pooled);
        }
        self.block(&self.lowered.block, None);
        self.asm.set(RAX, 0);

        self.asm.bind(self.exit);
        if self
            .lowered
            .block
            .find(
                |inst| matches!(inst.op, Op::Put(memory) if matches!(memory.spread, Spread::Run { stream: true, .. })),
            )
            .is_some()
        {
            self.asm.raw(&STORE_FENCE);
        }
        self.asm.raw(&CLEAR_UPPER_LANES);
        CALLEE_SAVED.into_iter().rev().for_each(|register| self.asm.stack(false, register));
        self.asm.raw(&RETURN);
        for (status, label) in std::mem::take(&mut self.returns) {
            self.asm.bind(label);
            self.asm.set(RAX, status.into());
            self.asm.jump(self.exit);
        }
        if let Some(thunk) = self.thunk {
            self.asm.bind(thunk);
            self.thunk();
        }
    }

    /// The routine that makes call number `eax` and keeps every register, so that a call costs the rest nothing.
    fn thunk(&mut self) {
        let evex = self.evex;
        let registers = |class: Class| {
            (0..32)
                .filter(move |register| class.registers(evex) & 1 << register != 0)
                .map(move |register| (class, register))
        };
        let saved: Vec<(Class, u8)> = registers(Class::Vector).chain(registers(Class::Mask).filter(|_| evex)).collect();
        // With the 12 registers and two return addresses on it, the stack is aligned as at a call.
        let room = (saved.len() * SLOT) as i32;
        let place = |index: usize| Rm::Mem(Mem::at(RSP, 0).plus(index * SLOT));
        CALLER_SAVED.into_iter().for_each(|register| self.asm.stack(true, register));
        self.asm.general(op::ADDRESS, RSP, Rm::Mem(Mem::at(RSP, -room)));
        saved
            .iter()
            .enumerate()
            .for_each(|(index, &(class, register))| self.copy(class, self.full(), place(index), Rm::Reg(register)));
        self.asm.raw(&CLEAR_UPPER_LANES);
        self.asm.general(op::LOAD, RDI, Rm::Reg(CONTEXT));
        self.asm.general(op::LOAD, RSI, Rm::Reg(RAX));
        self.asm.general(op::INDIRECT, 2, Rm::Mem(Mem::at(CONTEXT, offset_of!(Context, invoke) as i32)));
        saved
            .iter()
            .enumerate()
            .for_each(|(index, &(class, register))| self.copy(class, self.full(), Rm::Reg(register), place(index)));
        self.asm.general(op::ADDRESS, RSP, Rm::Mem(Mem::at(RSP, room)));
        CALLER_SAVED.into_iter().rev().for_each(|register| self.asm.stack(false, register));
        self.asm.raw(&RETURN);
    }

    fn return_if(&mut self, condition: u8, status: u32) {
        let label = *self.returns.entry(status).or_insert_with(|| self.asm.label());
        self.asm.jump_if(condition, label);
    }

    fn bind(&mut self, label: Label) {
        self.staged = None;
        self.asm.bind(label);
    }

    /// Emits a block whose `Break`s set these results and go to that label.
    fn block(&mut self, block: &Block, exit: Option<(&[Value], Label)>) {
        let mut stmts = block.stmts.iter().peekable();
        while let Some(mut stmt) = stmts.next() {
            // A test that only the next statement needs stays in the flags, and a mask that only it needs may be part of it.
            let mut tested = None;
            if let (Stmt::Inst(inst), Some(&next)) = (stmt, stmts.peek()) {
                if condition_of(next) == Some(inst.result) && self.allocation.is_used_once(inst.result) {
                    tested = self.test(inst);
                } else if matches!(next, Stmt::Inst(next) if self.masks_together(inst, next)) {
                    stmts.next();
                    continue;
                }
                if tested.is_some() {
                    stmt = next;
                    stmts.next();
                }
            }
            let condition =
                condition_of(stmt).map(|mask| tested.unwrap_or_else(|| self.test_value(mask))).unwrap_or_default();
            match stmt {
                Stmt::Inst(Inst { op: Op::Fail(failure), .. }) => self.return_if(condition, status::FAILED + failure),
                Stmt::Inst(inst) => self.inst(inst),
                Stmt::If(branch) => self.branch(condition, &branch.arms, &branch.results),
                Stmt::Break(taken) => {
                    let (results, after) = exit.expect("a break is in a loop");
                    let moves = self.moves(&taken.values, results);
                    self.leave_if(condition, moves, after);
                }
                Stmt::Loop(repeat) => {
                    let (head, after) = (self.asm.label(), self.asm.label());
                    self.hand_over(&repeat.initial, &repeat.params);
                    self.bind(head);
                    self.block(&repeat.body, Some((&repeat.results, after)));
                    self.hand_over(&repeat.body.yields, &repeat.params);
                    self.asm.jump(head);
                    self.bind(after);
                }
            }
        }
    }

    fn branch(&mut self, condition: u8, [then, other]: &[Block; 2], results: &[Value]) {
        let (otherwise, after) = (self.asm.label(), self.asm.label());
        self.asm.jump_if(condition ^ 1, otherwise);
        self.block(then, None);
        self.hand_over(&then.yields, results);
        if !other.stmts.is_empty() || !self.moves(&other.yields, results).is_empty() {
            self.asm.jump(after);
        }
        self.bind(otherwise);
        self.block(other, None);
        self.hand_over(&other.yields, results);
        self.bind(after);
    }

    fn leave_if(&mut self, condition: u8, moves: Vec<Move>, after: Label) {
        if moves.is_empty() {
            return self.asm.jump_if(condition, after);
        }
        let stay = self.asm.label();
        self.asm.jump_if(condition ^ 1, stay);
        self.make_moves(moves);
        self.asm.jump(after);
        self.bind(stay);
    }

    fn moves(&mut self, from: &[Value], to: &[Value]) -> Vec<Move> {
        let moves = from
            .iter()
            .zip(to)
            .map(|(&from, &to)| (self.class(to), self.bytes(self.ty(to)), self.operand(to), self.operand(from)));
        moves.filter(|(_, _, to, from)| to != from).collect()
    }

    fn hand_over(&mut self, from: &[Value], to: &[Value]) {
        let moves = self.moves(from, to);
        self.make_moves(moves);
    }

    /// Makes copies as if all at once.
    fn make_moves(&mut self, mut moves: Vec<Move>) {
        let scratch = |class| match class {
            Class::General => [RAX, RCX],
            Class::Vector => [SCRATCH[0], SCRATCH[1]],
            Class::Mask => SCRATCH_MASKS,
        };
        // Registers of different classes are different places, but a slot serves for all.
        let reads = |(class, _, _, from): &Move, of: Class, place: Rm| {
            *from == place && (*class == of || !matches!(place, Rm::Reg(_)))
        };
        while !moves.is_empty() {
            let Some(ready) =
                moves.iter().rposition(|&(class, _, to, _)| !moves.iter().any(|other| reads(other, class, to)))
            else {
                // All that is left are cycles. Setting one source aside turns its cycle into a chain.
                let (class, bytes, _, from) = moves[0];
                let aside = Rm::Reg(scratch(class)[1]);
                self.copy(class, bytes, aside, from);
                moves.iter_mut().filter(|other| reads(other, class, from)).for_each(|other| other.3 = aside);
                continue;
            };
            let (class, bytes, to, mut from) = moves.swap_remove(ready);
            if !matches!((to, from), (Rm::Reg(_), _) | (_, Rm::Reg(_))) {
                self.copy(class, bytes, Rm::Reg(scratch(class)[0]), from);
                from = Rm::Reg(scratch(class)[0]);
            }
            self.copy(class, bytes, to, from);
        }
    }

    fn inst(&mut self, inst: &Inst) {
        match inst.op {
            Op::Poll => {
                self.asm.general(op::LOAD, RAX, Rm::Mem(Mem::at(CONTEXT, offset_of!(Context, stop) as i32)));
                self.test_byte(Rm::Mem(Mem::at(RAX, 0)), 0xff);
                self.return_if(condition::NOT_ZERO, status::STOPPED);
            }
            Op::Invoke(call) => {
                let thunk = *self.thunk.get_or_insert_with(|| self.asm.label());
                self.asm.set(RAX, call.into());
                self.asm.call(thunk);
                self.asm.general(op::TEST_32, RAX, Rm::Reg(RAX));
                self.asm.jump_if(condition::NOT_ZERO, self.exit);
            }
            Op::Fetch(memory) => self.fetch(inst, memory),
            Op::Prefetch(memory) => self.prefetch(inst, memory),
            Op::Put(memory) => self.put(inst, memory),
            _ => match self.class(inst.result) {
                Class::General => self.scalar(inst),
                Class::Vector if self.has_shorts() => self.shorts(inst),
                Class::Vector => self.vector(inst),
                Class::Mask => self.mask(inst),
            },
        }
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
