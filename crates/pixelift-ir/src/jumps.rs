//! Turns the builder's jumps into structure, so that no pass meets a jump out of a nested block.
//!
//! A jump sets its label's flag. What follows it then runs only if the flag is clear, and a loop that it passes
//! through breaks on the flag.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::emit::Writer;
use crate::{Array, Block, Break, Emit, If, Initial, Inst, Label, Loop, Module, Span, Stmt, Type, Value};

/// Code as the builder collects it.
pub(crate) enum Node {
    Inst(Inst),
    If(Value, [Vec<Node>; 2]),
    Loop(Label, Span, Vec<Node>),
    Scope(Label, Vec<Node>),
    Leave(Label, Value),
}

/// Appends the statements for `nodes` to `stmts`.
pub(crate) fn lower(module: &mut Module, nodes: Vec<Node>, stmts: &mut Vec<Stmt>) {
    let mut targets = FxHashSet::default();
    find_targets(&nodes, &mut targets);
    let mut lowering = Lowering { code: Writer::new(module), targets, flags: FxHashMap::default() };
    let escaped = lowering.sequence(nodes, None);
    assert!(escaped.is_empty(), "a jump leaves its section");
    stmts.extend(lowering.code.stmts);
}

fn find_targets(nodes: &[Node], targets: &mut FxHashSet<Label>) {
    for node in nodes {
        match node {
            Node::Inst(_) => {}
            Node::If(_, arms) => arms.iter().for_each(|arm| find_targets(arm, targets)),
            Node::Loop(_, _, body) | Node::Scope(_, body) => find_targets(body, targets),
            Node::Leave(label, _) => _ = targets.insert(*label),
        }
    }
}

struct Lowering<'a> {
    code: Writer<'a>,
    targets: FxHashSet<Label>,
    flags: FxHashMap<Label, Array>,
}

impl Lowering<'_> {
    /// Lowers nodes that stand directly in the body of `in_loop`, if given. Gives the labels whose flags may be set.
    fn sequence(&mut self, nodes: Vec<Node>, in_loop: Option<Label>) -> Vec<Label> {
        let mut pending: Vec<Node> = nodes.into_iter().rev().collect();
        let mut escaped = Vec::new();
        let mut guards = Vec::new();
        while let Some(node) = pending.pop() {
            let jumps = match node {
                Node::Scope(label, body) if !self.targets.contains(&label) => {
                    pending.extend(body.into_iter().rev());
                    continue;
                }
                Node::Leave(label, condition) if Some(label) == in_loop => {
                    self.code.stmts.push(Stmt::Break(Break { condition, values: Vec::new() }));
                    continue;
                }
                node => self.node(node),
            };
            if jumps.is_empty() {
                continue;
            }
            let condition = self.any_flag(&jumps);
            escaped.extend(jumps);
            if in_loop.is_some() {
                self.code.stmts.push(Stmt::Break(Break { condition, values: Vec::new() }));
            } else if !pending.is_empty() {
                guards.push((condition, std::mem::take(&mut self.code.stmts)));
            }
        }
        for (condition, outer) in guards.into_iter().rev() {
            let rest = Block::of(std::mem::replace(&mut self.code.stmts, outer));
            self.push_if(condition, [Block::default(), rest]);
        }
        escaped.sort_unstable();
        escaped.dedup();
        escaped
    }

    fn node(&mut self, node: Node) -> Vec<Label> {
        let mut jumps = Vec::new();
        match node {
            Node::Inst(inst) => self.code.stmts.push(Stmt::Inst(inst)),
            Node::Leave(label, condition) => {
                self.set_flag(label, condition);
                jumps.push(label);
            }
            Node::If(condition, arms) => {
                let arms = arms.map(|arm| self.block(|this| jumps.extend(this.sequence(arm, None))));
                self.push_if(condition, arms);
            }
            Node::Scope(label, body) => {
                self.clear_flag(label);
                jumps = self.sequence(body, None);
                jumps.retain(|&other| other != label);
            }
            Node::Loop(label, span, body) => {
                let body = self.block(|this| {
                    this.clear_flag(label);
                    jumps = this.sequence(body, Some(label));
                });
                jumps.retain(|&other| other != label);
                let (id, none) = (self.code.module.values.fresh(Type::Void), Vec::new);
                let rounds = crate::Rounds::Unknown;
                let repeat = Loop { id, params: none(), initial: none(), body, results: none(), rounds, span };
                self.code.stmts.push(Stmt::Loop(Box::new(repeat)));
            }
        }
        jumps
    }

    fn block(&mut self, fill: impl FnOnce(&mut Self)) -> Block {
        let outer = std::mem::take(&mut self.code.stmts);
        fill(self);
        Block::of(std::mem::replace(&mut self.code.stmts, outer))
    }

    fn push_if(&mut self, condition: Value, arms: [Block; 2]) {
        let id = self.code.module.values.fresh(Type::Void);
        self.code.stmts.push(Stmt::If(Box::new(If { id, condition, arms, results: Vec::new() })));
    }

    fn clear_flag(&mut self, label: Label) {
        self.flags.insert(label, self.code.module.add_array(Type::Mask, 1, Initial::Temporary));
        let clear = self.code.mask(false);
        self.set_flag(label, clear);
    }

    fn set_flag(&mut self, label: Label, value: Value) {
        self.code.set(self.flags[&label], 0, value);
    }

    fn any_flag(&mut self, labels: &[Label]) -> Value {
        let never = self.code.mask(false);
        labels.iter().fold(never, |any, label| {
            let flag = self.code.get(self.flags[label], 0);
            self.code.or(any, flag)
        })
    }
}
