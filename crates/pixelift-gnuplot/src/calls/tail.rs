//! Compiles as a loop a function that calls itself only as the last thing that it does.

use pixelift_ir::{Emit, Op};

use crate::Result;
use crate::compiler::Compiler;
use crate::facts::{Kinds, Range};
use crate::flow::Exit;
use crate::syntax::{Binary, Definition, Expr, Node, Symbol, deeper};
use crate::value::Val;

/// The function's calls of itself whose value is that of `expr`.
pub(super) fn calls<'a>(definition: &Definition, expr: &'a Expr) -> Vec<&'a Expr> {
    let (mut calls, mut pending) = (Vec::new(), vec![expr]);
    while let Some(expr) = pending.pop() {
        match expr.node {
            Node::Choice => pending.extend(&expr.operands[1..]),
            Node::Sequence => pending.extend(expr.operands.last()),
            Node::Call(name) if name == definition.name && expr.operands.len() == definition.arity => calls.push(expr),
            _ => {}
        }
    }
    calls
}

/// How much a parameter can change from one round to the next, if every call adds a constant to it.
fn step(calls: &[&Expr], position: usize) -> Option<Range> {
    calls.iter().try_fold(Range::point(0), |steps, call| {
        let argument = &call.operands[position];
        let step = match (&argument.node, &argument.operands[..]) {
            (node, _) if *node == Node::Parameter(position) => 0,
            (Node::Chain(ops), [base, Expr { node: Node::Integer(step), .. }])
                if base.node == Node::Parameter(position) =>
            {
                [(Binary::Add, *step), (Binary::Subtract, -*step)].into_iter().find(|(op, _)| *op == ops[0])?.1
            }
            _ => return None,
        };
        Some(steps.join(Range::point(step)))
    })
}

/// The loop that is being compiled.
#[derive(Clone, Copy)]
struct Loop<'a> {
    definition: &'a Definition,
    /// The variable for the result; those for the parameters follow it.
    result: Symbol,
    exit: Exit,
}

impl Compiler<'_> {
    pub(super) fn run_as_loop(&mut self, definition: &Definition, args: &[Val]) -> Result<Val> {
        // The limit on rounds bounds a counter, which then needs no guard against overflow.
        let (calls, rounds) = (calls(definition, &definition.body), Range::new(0, self.deepest().into()));
        let reach = |(position, arg): (usize, &Val)| {
            let change = step(&calls, position)
                .filter(|_| !arg.may_be(Kinds::TEXT))?
                .corners(rounds, |step, count| step * count);
            arg.may_be(Kinds::INTEGER).then(|| arg.facts.integers.corners(change, |start, change| start + change))
        };
        let reaches: Vec<Option<Range>> = args.iter().enumerate().map(reach).collect();
        let (nothing, zero) = (self.code.never(), self.code.int(0));
        let (result, depth) = (self.push_variable(nothing), self.code.cell(zero));
        args.iter().for_each(|&arg| _ = self.push_variable(arg));
        self.repeat(|this, exit| {
            let round = this.code.get(depth);
            let is_too_deep = this.is_too_deep(round);
            this.leave_if(exit, is_too_deep);
            for (position, reach) in reaches.iter().enumerate() {
                let value = this.peek(result + 1 + position);
                this.parameters[position] =
                    reach.map_or(value, |reach| this.code.knowing(value, value.facts.bounded(reach)));
            }
            this.last(Loop { definition, result, exit }, &definition.body)?;
            let next = this.code.with(Op::Add, round, 1.0);
            this.code.set(depth, next);
            Ok(())
        })?;
        let (value, depth) = (self.peek(result), self.code.get(depth));
        self.pop_variables(result);
        self.check_depth(depth)?;
        Ok(value)
    }

    /// Compiles the last thing that a round does: it either sets the parameters, or sets the result and leaves.
    fn last(&mut self, repeat: Loop<'_>, expr: &Expr) -> Result<()> {
        let recurs = |expr| !calls(repeat.definition, expr).is_empty();
        deeper(|| match (&expr.node, &expr.operands[..]) {
            _ if !recurs(expr) => {
                let always = self.code.mask(true);
                self.return_if(repeat, always, expr)
            }
            (Node::Choice, [condition, yes, no]) => {
                let when = self.test(condition, "the condition of `?:`")?;
                if recurs(yes) && recurs(no) {
                    let arm = |expr| move |this: &mut Self| this.last(repeat, expr).map(|()| this.code.never());
                    return self.branch(when, arm(yes), arm(no)).map(drop);
                }
                let (returns, value, rest) = if recurs(no) { (when, yes, no) } else { (self.code.not(when), no, yes) };
                self.return_if(repeat, returns, value)?;
                if self.code.truth(returns) == Some(true) { Ok(()) } else { self.last(repeat, rest) }
            }
            (Node::Sequence, [first @ .., last]) => self.evaluate_all(first).and_then(|_| self.last(repeat, last)),
            (_, arguments) => {
                for (position, value) in self.evaluate_all(arguments)?.into_iter().enumerate() {
                    self.assign(repeat.result + 1 + position, value);
                }
                Ok(())
            }
        })
    }

    fn return_if(&mut self, repeat: Loop<'_>, when: pixelift_ir::Value, expr: &Expr) -> Result<()> {
        let set_result = |this: &mut Self| this.evaluate(expr).map(|value| this.assign(repeat.result, value));
        if matches!(expr.node, Node::Parameter(_) | Node::Integer(_) | Node::Complex(..)) {
            set_result(self)?;
        } else {
            self.when(when, set_result)?;
        }
        self.leave_if(repeat.exit, when);
        Ok(())
    }
}
