//! Branches: those with a constant condition vanish, and cheap ones become selections.
//!
//! ```text
//! v = if low {           =>   double = add p, p
//!   double = add p, p         v = select low, double, 0.0
//!   yield double
//! } else { yield 0.0 }
//! ```

use super::{Hook, Level, Simplifier};
use crate::{Block, Emit, If, Op, Optimisation, Stmt, Type, Value};

/// The most that both arms together may cost to be computed whatever the condition.
const FLATTEN_BUDGET: usize = 24;

impl Simplifier<'_> {
    pub(super) fn copy_branch(&mut self, branch: &If, hook: &mut Hook<'_>) {
        let condition = self.mapped(branch.condition);
        let mut arm = |this: &mut Self, taken: bool| {
            let arm = &branch.arms[usize::from(!taken)];
            this.stmts(&arm.stmts, hook);
            this.all_mapped(&arm.yields)
        };
        let mut budget = FLATTEN_BUDGET;
        let flatten = self.has(Optimisation::Flatten) && branch.arms.iter().all(|arm| self.is_cheap(arm, &mut budget));
        let results = if flatten && self.values().truth(condition).is_none() {
            let (then, other) = (arm(self, true), arm(self, false));
            then.into_iter().zip(other).map(|(a, b)| self.select(condition, a, b)).collect()
        } else {
            self.branch(condition, arm)
        };
        self.bind(&branch.results, &results);
    }

    /// Whether a block has no effect, and its cost can be taken from the budget.
    fn is_cheap(&self, block: &Block, budget: &mut usize) -> bool {
        block.stmts.iter().all(|stmt| {
            let cost = match stmt {
                Stmt::Inst(inst) if !self.module.has_effect(inst.op) => inst.op.cost(),
                Stmt::If(_) => 1,
                _ => return false,
            };
            let Some(left) = budget.checked_sub(cost) else { return false };
            *budget = left;
            stmt.blocks().iter().all(|arm| self.is_cheap(arm, budget))
        })
    }

    /// Emits a branch that is seldom taken. `arm` writes its code, and gives what then replaces the usual values.
    pub fn rarely(&mut self, when: Value, usual: &[Value], mut arm: impl FnMut(&mut Self) -> Vec<Value>) -> Vec<Value> {
        self.branch(when, |code, is_taken| {
            if !is_taken {
                return usual.to_vec();
            }
            code.emit(Op::Rare, &[], Type::Void);
            arm(code)
        })
    }

    /// Emits a branch. `arm` writes the code for true or for false, and gives what it yields.
    pub fn branch(&mut self, condition: Value, mut arm: impl FnMut(&mut Self, bool) -> Vec<Value>) -> Vec<Value> {
        if let Some(taken) = self.values().truth(condition) {
            return arm(self, taken);
        }
        let mut arms = [true, false].map(|taken| {
            self.levels.push(Level::default());
            let yields = arm(self, taken);
            Block { stmts: self.close(), yields }
        });
        let (then, other) = (std::mem::take(&mut arms[0].yields), std::mem::take(&mut arms[1].yields));
        let mut results = Vec::new();
        let mut outcome = Vec::new();
        for (a, b) in then.into_iter().zip(other) {
            let outside = |value| self.depth(value) < self.levels.len();
            outcome.push(if a == b || (outside(a) && outside(b) && self.ty(a) == Type::Mask) {
                self.select(condition, a, b)
            } else {
                let result = self.define_here(self.ty(a), self.fact(a).or(self.fact(b)).or_idle());
                arms[0].yields.push(a);
                arms[1].yields.push(b);
                results.push(result);
                result
            });
        }
        let condition = match self.operands(condition, Op::Not) {
            Some([opposite]) => {
                arms.swap(0, 1);
                opposite
            }
            None => condition,
        };
        let id = self.module.values.fresh(Type::Void);
        self.push(Stmt::If(Box::new(If { id, condition, arms, results })));
        outcome
    }
}
