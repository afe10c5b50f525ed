//! Cuts functions that call each other into blocks, each of which ends at a call, a return or a jump.
//!
//! What is left in a block are ordinary expressions. They read slots as parameters: a function's first slots are its
//! own parameters, and the others hold what was computed before a call.

use std::rc::Rc;

use pixelift_ir::Span;
use rustc_hash::FxHashMap;

use crate::syntax::{Binary, Definition, Expr, Node, Symbol, deeper};

/// How a block ends. Unless it says otherwise, it goes on with the next block.
pub(super) enum End {
    Jump(usize),
    /// Jumps if the condition is false.
    JumpUnless(Expr, usize),
    /// The result goes to `slot`. The slots before that may be needed afterwards.
    Call {
        callee: usize,
        arguments: Vec<Expr>,
        slot: usize,
    },
    Return(Expr),
}

pub(super) struct Block {
    /// Slots, and what they are set to.
    pub steps: Vec<(usize, Expr)>,
    pub end: End,
}

impl Block {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let last = match &self.end {
            End::Jump(_) => &[],
            End::JumpUnless(expr, _) | End::Return(expr) => std::slice::from_ref(expr),
            End::Call { arguments, .. } => &arguments[..],
        };
        self.steps.iter().map(|(_, expr)| expr).chain(last)
    }
}

pub(super) struct Routine {
    pub blocks: Vec<Block>,
    pub slots: usize,
}

impl Routine {
    /// Of the slots before `limit`, those that may be read after a block has ended.
    pub fn needed_after(&self, block: usize, limit: usize) -> Vec<usize> {
        let loops =
            self.blocks.iter().enumerate().any(|(n, block)| matches!(block.end, End::Jump(target) if target <= n));
        let mut is_read = vec![loops; self.slots];
        for expr in self.blocks[block + 1..].iter().flat_map(Block::expressions) {
            expr.walk(&mut |expr| {
                if let Node::Parameter(slot) = expr.node {
                    is_read[slot] = true;
                }
            });
        }
        (0..limit).filter(|&slot| is_read[slot]).collect()
    }
}

/// Functions that share a stack. A run starts in the first.
pub(super) struct Machine(pub Vec<Routine>);

impl Machine {
    pub fn new(definitions: &[&Rc<Definition>]) -> Self {
        let members = definitions.iter().enumerate().map(|(index, it)| (it.name, (index, it.arity))).collect();
        let routine = |definition: &&Rc<Definition>| {
            let mut cutter =
                Cutter { members: &members, blocks: Vec::new(), steps: Vec::new(), slots: definition.arity };
            let value = cutter.cut(&definition.body);
            cutter.end(End::Return(value));
            Routine { blocks: cutter.blocks, slots: cutter.slots }
        };
        Self(definitions.iter().map(routine).collect())
    }
}

struct Cutter<'a> {
    /// The index and the arity of each function of the machine.
    members: &'a FxHashMap<Symbol, (usize, usize)>,
    blocks: Vec<Block>,
    steps: Vec<(usize, Expr)>,
    slots: usize,
}

fn make<const N: usize>(span: Span, node: Node, operands: [Expr; N]) -> Expr {
    Expr { node, operands: operands.into(), span }
}

impl Cutter<'_> {
    /// Ends the open block, and gives its index.
    fn end(&mut self, end: End) -> usize {
        self.blocks.push(Block { steps: std::mem::take(&mut self.steps), end });
        self.blocks.len() - 1
    }

    /// Makes the jump that ends a block lead to the open one.
    fn land(&mut self, block: usize) {
        let here = self.blocks.len();
        if let End::Jump(target) | End::JumpUnless(_, target) = &mut self.blocks[block].end {
            *target = here;
        }
    }

    fn slot(&mut self) -> usize {
        self.slots += 1;
        self.slots - 1
    }

    /// Sets a slot, and gives the expression that reads it.
    fn set(&mut self, slot: usize, value: Expr) -> Expr {
        let read = make(value.span, Node::Parameter(slot), []);
        self.steps.push((slot, value));
        read
    }

    /// Evaluates an expression now, and gives one that reads the result.
    fn keep(&mut self, value: Expr) -> Expr {
        if matches!(value.node, Node::Parameter(_) | Node::Integer(_) | Node::Complex(..) | Node::Text(_)) {
            return value;
        }
        let slot = self.slot();
        self.set(slot, value)
    }

    fn calls_member(&self, expr: &Expr) -> bool {
        expr.contains(|node| matches!(node, Node::Call(name) if self.members.contains_key(name)))
    }

    /// Adds the blocks for the calls in an expression, and gives what is left of it.
    fn cut(&mut self, expr: &Expr) -> Expr {
        let span = expr.span;
        deeper(|| match (&expr.node, &expr.operands[..]) {
            _ if !self.calls_member(expr) => expr.clone(),
            (Node::Choice, [condition, yes, no]) => {
                let condition = self.cut(condition);
                self.choice(condition, [yes, no])
            }
            (Node::All | Node::Any, [first, rest @ ..]) => {
                let truth = |operand: &Expr| make(span, expr.node.clone(), [operand.clone()]);
                let first = self.cut(first);
                rest.iter().fold(truth(&first), |so_far, operand| {
                    let (next, settled) =
                        (truth(operand), make(span, Node::Integer((expr.node == Node::Any).into()), []));
                    self.choice(so_far, if expr.node == Node::All { [&next, &settled] } else { [&settled, &next] })
                })
            }
            (&Node::Sum(name), [first, last, term]) => self.sum(span, name, [first, last], term),
            (node, operands) => {
                let operands = self.cut_in_order(operands);
                let member = if let Node::Call(name) = node { self.members.get(name) } else { None };
                let Some(&(callee, _)) = member.filter(|&&(_, arity)| arity == operands.len()) else {
                    return Expr { node: node.clone(), operands, span };
                };
                let slot = self.slot();
                self.end(End::Call { callee, arguments: operands, slot });
                make(span, Node::Parameter(slot), [])
            }
        })
    }

    /// Operands before the last one with a call are evaluated before that call.
    fn cut_in_order(&mut self, operands: &[Expr]) -> Vec<Expr> {
        let last = operands.iter().rposition(|operand| self.calls_member(operand)).unwrap_or(0);
        let cut = |(n, operand)| {
            let rest = self.cut(operand);
            if n < last { self.keep(rest) } else { rest }
        };
        operands.iter().enumerate().map(cut).collect()
    }

    fn choice(&mut self, condition: Expr, [yes, no]: [&Expr; 2]) -> Expr {
        let test = self.end(End::JumpUnless(condition, 0));
        let (value, slot) = (self.cut(yes), self.slot());
        self.set(slot, value);
        let skip = self.end(End::Jump(0));
        self.land(test);
        let value = self.cut(no);
        let result = self.set(slot, value);
        self.end(End::Jump(self.blocks.len() + 1));
        self.land(skip);
        result
    }

    fn sum(&mut self, span: Span, name: Symbol, bounds: [&Expr; 2], term: &Expr) -> Expr {
        let integer = |value| make(span, Node::Integer(value), []);
        let apply = |op, a: &Expr, b: Expr| make(span, Node::Chain(vec![op]), [a.clone(), b]);
        let [(counter_slot, counter), (_, last)] = bounds.map(|bound| {
            let (value, slot) = (self.cut(bound), self.slot());
            (slot, self.set(slot, apply(Binary::BitOr, &value, integer(0))))
        });
        let (before, total_slot) = (self.keep(make(span, Node::Peek(name), [])), self.slot());
        let total = self.set(total_slot, integer(0));
        self.end(End::Jump(self.blocks.len() + 1));
        let test = self.end(End::JumpUnless(apply(Binary::LessOrEqual, &counter, last), 0));
        self.keep(make(span, Node::Assign(name), [counter.clone()]));
        let term = self.cut(term);
        self.set(total_slot, apply(Binary::Add, &total, term));
        self.set(counter_slot, apply(Binary::Add, &counter, integer(1)));
        self.end(End::Jump(test));
        self.land(test);
        self.keep(make(span, Node::Assign(name), [before]));
        total
    }
}
