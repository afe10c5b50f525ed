//! Compiles functions that call each other as one loop over their blocks, with a stack in arrays.
//!
//! The slots of the running call are variables, so their types settle as those of any loop do. A call saves the slots
//! that it will need again, and the block after it takes them back.

use pixelift_ir::{Array, Emit, Initial, Op, Type, Value};

use super::blocks::{End, Machine};
use crate::Result;
use crate::arrays::Storage;
use crate::code::Cell;
use crate::compiler::Compiler;
use crate::syntax::Symbol;
use crate::value::Val;

/// The number of the block that the outermost call returns to.
const DONE: i64 = -1;

/// Where one function of the machine is.
#[derive(Clone, Copy)]
struct Place {
    first_block: usize,
    /// The variable for its result; those for its slots follow.
    result: Symbol,
}

struct Frame<'a> {
    machine: &'a Machine,
    places: Vec<Place>,
    next_block: Cell,
    depth: Cell,
    /// For each open call, the block that it returns to and the caller's slots. A rehearsal has none.
    stack: Option<(Array, Storage)>,
    slots_per_call: usize,
}

impl Compiler<'_> {
    pub(super) fn run_on_stack(&mut self, machine: &Machine, args: &[Val]) -> Result<Val> {
        let frame = self.frame(machine)?;
        let first = frame.places[0].result;
        self.enter(&frame, 0, args);
        self.repeat(|this, exit| {
            let (is_done, is_undefined) = (this.is_at(&frame, DONE), this.is_undefined());
            let stops = this.code.or(is_done, is_undefined);
            this.leave_if(exit, stops);
            for (routine, place) in frame.places.iter().enumerate() {
                for block in 0..machine.0[routine].blocks.len() {
                    let is_next = this.is_at(&frame, (place.first_block + block) as i64);
                    this.when(is_next, |this| this.block(&frame, routine, block))?;
                }
            }
            Ok(())
        })?;
        let (value, depth) = (self.peek(first), self.code.get(frame.depth));
        self.pop_variables(first);
        self.check_depth(depth)?;
        Ok(value)
    }

    fn frame<'a>(&mut self, machine: &'a Machine) -> Result<Frame<'a>> {
        let (nothing, zero, done) = (self.code.never(), self.code.int(0), self.code.int(DONE));
        let (mut places, mut first_block) = (Vec::new(), 0);
        for routine in &machine.0 {
            places.push(Place { first_block, result: self.push_variable(nothing) });
            (0..routine.slots).for_each(|_| _ = self.push_variable(nothing));
            first_block += routine.blocks.len();
        }
        let slots_per_call = machine.0.iter().map(|routine| routine.slots).max().unwrap_or(0);
        let (calls, mut stack) = (self.deepest() as usize + 1, None);
        if !self.code.is_rehearsal {
            let returns = self.code.builder.array(Type::Int, calls, Initial::Temporary)?;
            self.code.store(returns, zero, done);
            stack = Some((
                returns,
                Storage::new(&mut self.code, calls.saturating_mul(slots_per_call), &Initial::Temporary)?,
            ));
        }
        Ok(Frame {
            machine,
            places,
            next_block: self.code.cell(zero),
            depth: self.code.cell(zero),
            stack,
            slots_per_call,
        })
    }

    fn is_at(&mut self, frame: &Frame<'_>, block: i64) -> Value {
        let next = self.code.get(frame.next_block);
        self.code.with(Op::Eq, next, block as f64)
    }

    fn enter(&mut self, frame: &Frame<'_>, routine: usize, args: &[Val]) {
        let Place { first_block, result } = frame.places[routine];
        for (position, &arg) in args.iter().enumerate() {
            self.assign_and_remember(result + 1 + position, arg);
        }
        let start = self.code.int(first_block as i64);
        self.code.set(frame.next_block, start);
    }

    /// Where a slot of the call at this depth is saved.
    fn saved_at(&mut self, frame: &Frame<'_>, depth: Value, slot: usize) -> Value {
        let start = self.code.with(Op::Mul, depth, frame.slots_per_call as f64);
        self.code.with(Op::Add, start, slot as f64)
    }

    /// If a block follows a call, takes the saved slots and the result.
    fn resume(&mut self, frame: &Frame<'_>, routine: usize, block: usize, depth: Value) {
        let (code, slots) = (&frame.machine.0[routine], frame.places[routine].result + 1);
        let Some(&End::Call { callee, slot, .. }) = block.checked_sub(1).map(|before| &code.blocks[before].end) else {
            return;
        };
        if let Some((_, storage)) = frame.stack {
            for saved in code.needed_after(block - 1, slot) {
                let index = self.saved_at(frame, depth, saved);
                let value = storage.load(&mut self.code, index, self.state.variables[slots + saved].facts);
                self.assign_and_remember(slots + saved, value);
            }
        }
        let result = self.peek(frame.places[callee].result);
        self.assign_and_remember(slots + slot, result);
    }

    fn block(&mut self, frame: &Frame<'_>, routine: usize, block: usize) -> Result<()> {
        let (code, Place { first_block, result }) = (&frame.machine.0[routine], frame.places[routine]);
        let depth = self.code.get(frame.depth);
        self.resume(frame, routine, block, depth);
        self.parameters = (0..code.slots).map(|slot| self.peek(result + 1 + slot)).collect();
        for (slot, expr) in &code.blocks[block].steps {
            self.parameters[*slot] = self.evaluate(expr)?;
            self.assign_and_remember(result + 1 + slot, self.parameters[*slot]);
        }
        let following = self.code.int((first_block + block + 1) as i64);
        let next = match &code.blocks[block].end {
            End::Jump(target) => self.code.int((first_block + target) as i64),
            End::JumpUnless(condition, target) => {
                let (holds, target) =
                    (self.test(condition, "a condition")?, self.code.int((first_block + target) as i64));
                self.code.select(holds, following, target)
            }
            End::Return(expr) => {
                let (value, outer) = (self.evaluate(expr)?, self.code.with(Op::Sub, depth, 1.0));
                self.assign_and_remember(result, value);
                self.code.set(frame.depth, outer);
                frame.stack.map_or(following, |(returns, _)| self.code.load(returns, depth, Type::Int))
            }
            End::Call { callee, arguments, slot } => {
                let (args, inner) = (self.evaluate_all(arguments)?, self.code.with(Op::Add, depth, 1.0));
                if let Some((returns, storage)) = frame.stack {
                    for saved in code.needed_after(block, *slot) {
                        let index = self.saved_at(frame, depth, saved);
                        storage.store(&mut self.code, index, self.parameters[saved]);
                    }
                    self.code.store(returns, inner, following);
                }
                self.code.set(frame.depth, inner);
                self.enter(frame, *callee, &args);
                let (is_too_deep, done, start) =
                    (self.is_too_deep(inner), self.code.int(DONE), self.code.get(frame.next_block));
                self.code.select(is_too_deep, done, start)
            }
        };
        self.code.set(frame.next_block, next);
        Ok(())
    }
}
