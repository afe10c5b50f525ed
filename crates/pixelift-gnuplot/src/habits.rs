//! Remarks on habits from NumPy that are valid here, but mean something else.

use pixelift_ir::{WarningKind, quoted};

use crate::compiler::Compiler;
use crate::syntax::{Binary, Expr, Node, Unary};

fn is_ordering(op: Binary) -> bool {
    matches!(op, Binary::Less | Binary::LessOrEqual | Binary::Greater | Binary::GreaterOrEqual)
}

fn is_comparison(op: Binary) -> bool {
    is_ordering(op) || matches!(op, Binary::Equal | Binary::NotEqual)
}

fn is_truth(expr: &Expr) -> bool {
    match &expr.node {
        Node::Chain(ops) => ops.last().is_some_and(|&op| is_comparison(op)),
        node => matches!(node, Node::All | Node::Any | Node::Unary(Unary::Not)),
    }
}

fn is_number(expr: &Expr) -> bool {
    matches!(expr.node, Node::Integer(_) | Node::Complex(..))
}

impl Compiler<'_> {
    /// Looks at an expression before it is compiled.
    pub fn check_habits(&mut self, expr: &Expr) {
        match (&expr.node, &expr.operands[..]) {
            (Node::Unary(Unary::Complement), [operand]) if is_truth(operand) => {
                let meant = format!("!{}", self.spelled(operand, operand, "(…)"));
                self.code.builder.warn_of_habit(WarningKind::ComplementOfTruth, expr.span, &meant);
            }
            (Node::Chain(ops), operands) => {
                for n in 0..ops.len() {
                    if let Some((kind, meant)) = self.slip(&ops[..=n], &operands[..n + 2]) {
                        self.code.builder.warn_of_habit(kind, operands[0].span.to(operands[n + 1].span), &meant);
                    }
                }
            }
            _ => {}
        }
    }

    fn spelled(&self, first: &Expr, last: &Expr, instead: &str) -> String {
        quoted(&self.text[first.span.to(last.span).range()], instead)
    }

    /// What is wrong with the last operator of a chain, and what was meant.
    fn slip(&self, ops: &[Binary], operands: &[Expr]) -> Option<(WarningKind, String)> {
        let (first, [.., left, right]) = (operands.first()?, operands) else { return None };
        match *ops {
            [.., a, b] if (is_ordering(a) && is_ordering(b)) || [a, b] == [Binary::Equal; 2] => {
                let meant = format!("{} && {}", self.spelled(first, left, "a<b"), self.spelled(left, right, "b<c"));
                Some((WarningKind::ChainedComparison, meant))
            }
            [ref before @ .., Binary::BitAnd | Binary::BitOr] => {
                let (Node::Chain(signs), [start, ..], [.., mask, wanted]) =
                    (&right.node, &right.operands[..], &right.operands[..])
                else {
                    return None;
                };
                let (sign, is_bare) = (*signs.last()?, right.span == start.span.to(wanted.span));
                let is_after_truth = before.iter().any(|&op| is_comparison(op)) || is_truth(left);
                let is_slip =
                    is_bare && is_comparison(sign) && !is_after_truth && (!is_ordering(sign) || is_number(start));
                let meant = || {
                    format!(
                        "({}){}{}",
                        self.spelled(first, mask, "a&b"),
                        sign.sign(),
                        self.spelled(wanted, wanted, "c")
                    )
                };
                is_slip.then(|| (WarningKind::ComparisonBeforeBits, meant()))
            }
            _ => None,
        }
    }

    /// Looks for `a=2` as a condition.
    pub fn check_condition(&mut self, expr: &Expr) {
        if let (&Node::Assign(name), [value]) = (&expr.node, &expr.operands[..])
            && is_number(value)
        {
            let meant = format!("{}=={}", self.name(name), &self.text[value.span.range()]);
            self.code.builder.warn_of_habit(WarningKind::AssignmentAsCondition, expr.span, &meant);
        }
    }
}
