//! Finds the statements at the start of a formula that fill arrays the same way at every pixel, and so can run once.
//!
//! Plain arithmetic needs no such help: the passes hoist it.

use pixelift_ir::Context;
use rustc_hash::FxHashSet;

use crate::predefined::{COLOUR_AXIS, POSITION};
use crate::syntax::{Expr, Iteration, Names, Node, Statement, Symbol};

/// The functions whose result or effect may differ from pixel to pixel.
const VARYING: [&str; 8] = ["i", "j", "rand", "system", "time", "value", "exists", "exist"];

/// With more functions than this, finding those that vary would take too long.
const MOST_DEFINITIONS: usize = 200;

/// Visits statements, those inside them, and the expressions of each.
fn walk<'a>(statements: &'a [Statement], visit: &mut impl FnMut(&'a Statement, Vec<&'a Expr>)) {
    let mut pending: Vec<&Statement> = statements.iter().collect();
    while let Some(statement) = pending.pop() {
        let (exprs, blocks): (Vec<&Expr>, [&[Statement]; 2]) = match statement {
            Statement::Value(expr) => (vec![expr], [&[], &[]]),
            Statement::Define(definition) => (vec![&definition.body], [&[], &[]]),
            Statement::Array { size, elements, .. } => (elements.iter().flatten().chain([size]).collect(), [&[], &[]]),
            Statement::Print(exprs) => (exprs.iter().collect(), [&[], &[]]),
            Statement::Range { from, to, .. } => (vec![from, to], [&[], &[]]),
            Statement::If(condition, yes, no) => (vec![condition], [yes, no]),
            Statement::While(condition, body) => (vec![condition], [body, &[]]),
            Statement::For(loops, body) => {
                (loops.iter().flat_map(|(_, iteration)| bounds(iteration)).collect(), [body, &[]])
            }
            _ => (Vec::new(), [&[], &[]]),
        };
        pending.extend(blocks.into_iter().flatten());
        visit(statement, exprs);
    }
}

fn bounds(iteration: &Iteration) -> Vec<&Expr> {
    match iteration {
        Iteration::Range { first, last, step } => [first, last].into_iter().chain(step).collect(),
        Iteration::Words(list) => vec![list],
    }
}

fn any(statements: &[Statement], test: impl Fn(&Statement, &[&Expr]) -> bool) -> bool {
    let mut found = false;
    walk(statements, &mut |statement, exprs| found |= test(statement, &exprs));
    found
}

struct Scan {
    /// The variables that each pixel starts by setting.
    position: FxHashSet<Symbol>,
    /// The functions that depend on the pixel, or may.
    varying: FxHashSet<Symbol>,
}

impl Scan {
    /// Whether an expression depends on the pixel, where the `hidden` variables are those of loops.
    fn varies(&self, expr: &Expr, hidden: &[Symbol]) -> bool {
        expr.contains(|node| match *node {
            Node::Variable(name) | Node::Assign(name) => self.position.contains(&name) && !hidden.contains(&name),
            Node::Call(name) => self.varying.contains(&name),
            _ => false,
        })
    }

    /// Whether a statement does the same at every pixel. A definition does, whatever its calls do.
    fn is_steady(&self, statement: &Statement, hidden: &[Symbol]) -> bool {
        match statement {
            Statement::Define(_) => true,
            Statement::For(loops, body) => {
                let inside: Vec<Symbol> =
                    loops.iter().map(|&(name, _)| name).filter(|name| self.position.contains(name)).collect();
                loops.iter().flat_map(|(_, iteration)| bounds(iteration)).all(|bound| !self.varies(bound, hidden))
                    && crate::syntax::deeper(|| {
                        body.iter().all(|statement| self.is_steady(statement, &[hidden, &inside].concat()))
                    })
            }
            _ => !any(std::slice::from_ref(statement), |statement, exprs| match statement {
                Statement::Print(_) | Statement::Show(_) | Statement::Undefine(_) => true,
                Statement::Range { axis, .. } if *axis < COLOUR_AXIS => true,
                Statement::Array { name, .. } if self.position.contains(name) => true,
                _ => exprs.iter().any(|expr| self.varies(expr, hidden)),
            }),
        }
    }
}

/// The number of statements to run once: up to the last steady one that sets an array, if nothing sets one later.
pub(crate) fn length(statements: &[Statement], names: &Names, context: Context<'_>) -> usize {
    let named_images = context.signature.images.iter().filter_map(|image| image.name.as_deref());
    let position = POSITION.into_iter().chain(["i"]).chain(named_images).filter_map(|name| names.find(name)).collect();
    let callers = context.functions.iter().map(|caller| &*caller.function.name);
    let mut scan =
        Scan { position, varying: VARYING.into_iter().chain(callers).filter_map(|name| names.find(name)).collect() };
    let mut definitions = Vec::new();
    walk(statements, &mut |statement, _| {
        definitions.extend(if let Statement::Define(it) = statement { Some(it) } else { None })
    });
    let assigns = |expr: &Expr| expr.contains(|node| matches!(node, Node::AssignElement(_)));
    if definitions.iter().any(|definition| assigns(&definition.body)) || definitions.len() > MOST_DEFINITIONS {
        return 0;
    }
    while let Some(found) = definitions.iter().find(|it| !scan.varying.contains(&it.name) && scan.varies(&it.body, &[]))
    {
        scan.varying.insert(found.name);
    }
    let sets_array = |statement| {
        any(std::slice::from_ref(statement), |statement, exprs| {
            matches!(statement, Statement::Array { .. } | Statement::Stats { .. })
                || exprs.iter().any(|expr| assigns(expr))
        })
    };
    let length = statements.iter().rposition(sets_array).map_or(0, |last| last + 1);
    let is_steady =
        length < statements.len() && statements[..length].iter().all(|statement| scan.is_steady(statement, &[]));
    if is_steady { length } else { 0 }
}
