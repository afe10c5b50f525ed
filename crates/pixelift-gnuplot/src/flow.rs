//! Branches and loops, and how what is known flows through them.

use pixelift_ir::{Emit, Label, Op, Span, Type, Value};
use rustc_hash::FxHashMap;

use crate::Result;
use crate::compiler::Compiler;
use crate::facts::{Facts, Range};
use crate::state::State;
use crate::value::Val;

/// From this depth on, a loop starts from the facts that it last settled on. Each level would otherwise multiply the
/// number of rehearsals.
const REMEMBERING_DEPTH: usize = 3;

/// A loop or a scope that is open, as an index in [`Loops::exits`].
#[derive(Clone, Copy)]
pub(crate) struct Exit(usize);

#[derive(Default)]
pub(crate) struct Loops {
    /// The label of each, and the state in which it is left.
    exits: Vec<(Option<Label>, Option<State>)>,
    /// For each loop that is a statement, what `break` and `continue` leave.
    pub targets: Vec<(Exit, Exit)>,
    depth: usize,
    settled: FxHashMap<(Span, usize), State>,
}

impl Compiler<'_> {
    /// The value of `yes` where the mask holds, and of `no` elsewhere. Only that one runs.
    pub fn branch(
        &mut self,
        when: Value,
        yes: impl FnOnce(&mut Self) -> Result<Val>,
        no: impl FnOnce(&mut Self) -> Result<Val>,
    ) -> Result<Val> {
        if let Some(holds) = self.code.truth(when) {
            return if holds { yes(self) } else { no(self) };
        }
        let (before, nothing) = (self.state.clone(), self.code.never());
        let home = self.code.home(nothing);
        self.conditions += 1;
        self.code.begin_if(when);
        let first = yes(self)?;
        self.code.put(home, first);
        let after_first = std::mem::replace(&mut self.state, before);
        self.code.perform(|builder| builder.begin_else());
        let second = no(self)?;
        self.code.put(home, second);
        self.code.end();
        self.conditions -= 1;
        self.state.merge(&after_first, Facts::join);
        Ok(self.code.fetch(home, first.facts.join(second.facts)))
    }

    /// Runs `body` where the mask holds.
    pub fn when(&mut self, when: Value, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if let Some(holds) = self.code.truth(when) {
            return if holds { body(self) } else { Ok(()) };
        }
        let before = self.state.clone();
        self.conditions += 1;
        self.code.begin_if(when);
        body(self)?;
        self.code.end();
        self.conditions -= 1;
        self.state.merge(&before, Facts::join);
        Ok(())
    }

    /// Jumps to the end of a loop or a scope where the mask holds.
    pub fn leave_if(&mut self, Exit(index): Exit, when: Value) {
        if self.code.truth(when) == Some(false) {
            return;
        }
        let (label, state) = &mut self.loops.exits[index];
        state.get_or_insert_with(|| self.state.clone()).merge(&self.state, Facts::join);
        self.code.leave_if(*label, when);
    }

    pub fn leave(&mut self, exit: Exit) {
        let always = self.code.mask(true);
        self.leave_if(exit, always);
    }

    /// Compiles the inside of a loop or a scope that has just been opened, and gives the state in which it is left.
    fn enclose(
        &mut self,
        label: Option<Label>,
        body: impl FnOnce(&mut Self, Exit) -> Result<()>,
    ) -> Result<Option<State>> {
        self.loops.exits.push((label, None));
        self.conditions += 1;
        body(self, Exit(self.loops.exits.len() - 1))?;
        self.conditions -= 1;
        self.code.end();
        Ok(self.loops.exits.pop().and_then(|(_, state)| state))
    }

    /// Runs `body` once; it may leave early.
    pub fn scope(&mut self, body: impl FnOnce(&mut Self, Exit) -> Result<()>) -> Result<()> {
        let (before, label) = (self.state.clone(), self.code.perform(|builder| builder.begin_scope()));
        if let Some(left) = self.enclose(label, body)? {
            self.state.merge(&left, Facts::join);
        }
        self.state.leave_scope(&before);
        Ok(())
    }

    /// Runs `body` until it leaves. It is rehearsed until the facts at its start cover every round, and then compiled.
    pub fn repeat(&mut self, mut body: impl FnMut(&mut Self, Exit) -> Result<()>) -> Result<()> {
        let key = (self.code.builder.span(), self.state.variables.len());
        let mut head = self.state.clone();
        if let Some(settled) = self.loops.settled.get(&key) {
            head.merge(settled, Facts::join);
        }
        self.loops.depth += 1;
        let was_rehearsal = std::mem::replace(&mut self.code.is_rehearsal, true);
        let mut left = None;
        for rehearsal in 0.. {
            self.state = head.clone();
            left = self.enclose(None, &mut body)?;
            if !head.merge(&self.state, if rehearsal == 0 { Facts::join } else { Facts::widen }) {
                break;
            }
        }
        self.code.is_rehearsal = was_rehearsal;
        if !was_rehearsal {
            self.state = head.clone();
            let label = self.code.builder.begin_loop();
            left = self.enclose(Some(label), &mut body)?;
        }
        self.loops.depth -= 1;
        match self.loops.depth {
            0 => self.loops.settled.clear(),
            REMEMBERING_DEPTH.. => _ = self.loops.settled.insert(key, head.clone()),
            _ => {}
        }
        self.state = left.unwrap_or_else(|| head.clone());
        self.state.leave_scope(&head);
        Ok(())
    }

    /// Runs `body` on the integers from `first` to `last`, `step` apart, unless the undefined flag is up.
    pub fn count(
        &mut self,
        [first, last, step]: [Val; 3],
        mut body: impl FnMut(&mut Self, Exit, Val) -> Result<()>,
    ) -> Result<()> {
        let (from, to) = (first.facts.integers, last.facts.integers);
        let range =
            if step.facts.integers.low > 0 { Range::new(from.low, to.high.max(from.low)) } else { from.join(to) };
        let code = &mut self.code;
        let backward = code.with(Op::Lt, step.int, 0.0);
        let (low, high) = (code.select(backward, last.int, first.int), code.select(backward, first.int, last.int));
        let (is_empty, distance) = (code.lt(high, low), code.sub(last.int, first.int));
        let steps = if code.known(step.int) == Some(1.0) { distance } else { code.div(distance, step.int) };
        let (rounds, zero, undefined) = (code.with(Op::Add, steps, 1.0), code.int(0), self.is_undefined());
        let is_skipped = self.code.or(is_empty, undefined);
        let (rounds, counter) = (self.code.select(is_skipped, zero, rounds), self.code.cell(zero));
        self.repeat(|this, exit| {
            let round = this.code.get(counter);
            let is_done = this.code.ge(round, rounds);
            this.leave_if(exit, is_done);
            let next = this.code.with(Op::Add, round, 1.0);
            this.code.set(counter, next);
            let offset = this.code.mul(round, step.int);
            let int = this.code.emit(Op::Add, &[first.int, offset], Type::Int);
            let value = this.code.integer_value(int, range);
            body(this, exit, value)
        })
    }
}
