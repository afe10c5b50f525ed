//! From text to a tree of statements.

mod commands;
mod entries;
mod expressions;
mod lexer;
mod statements;

use std::rc::Rc;
use std::sync::Arc;

use pixelift_ir::Span;
use rustc_hash::FxHashMap;

pub(crate) use statements::parse;

/// A name, as its index in [`Names`].
pub(crate) type Symbol = usize;

/// Every name of a formula.
#[derive(Default)]
pub(crate) struct Names {
    texts: Vec<Arc<str>>,
    symbols: FxHashMap<Arc<str>, Symbol>,
}

impl Names {
    pub fn add(&mut self, text: &str) -> Symbol {
        self.find(text).unwrap_or_else(|| {
            self.texts.push(text.into());
            self.symbols.insert(text.into(), self.texts.len() - 1);
            self.texts.len() - 1
        })
    }

    pub fn find(&self, text: &str) -> Option<Symbol> {
        self.symbols.get(text).copied()
    }

    pub fn all(&self) -> &[Arc<str>] {
        &self.texts
    }
}

/// An operator that evaluates both of its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Concatenate,
    ShiftLeft,
    ShiftRight,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    SameText,
    OtherText,
    BitAnd,
    BitXor,
    BitOr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unary {
    Negate,
    Not,
    Complement,
    Factorial,
}

/// What an expression does with its operands.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Node {
    Integer(i64),
    Complex(f64, f64),
    Text(Arc<str>),
    Variable(Symbol),
    /// A parameter of the enclosing function, by its position.
    Parameter(usize),
    /// The column that the operand names.
    Column,
    /// `$#`.
    ColumnCount,
    /// `xtic(…)` and its kin: the text of the column that the operand numbers, or else the operand.
    Label,
    Unary(Unary),
    /// One operator between each operand and the next, applied from the left.
    Chain(Vec<Binary>),
    /// `&&` between all operands.
    All,
    /// `||` between all operands.
    Any,
    /// `condition ? a : b`.
    Choice,
    /// `(a, b, …)`.
    Sequence,
    Assign(Symbol),
    /// What a variable holds, even if that is nothing.
    Peek(Symbol),
    /// `A[index]`.
    Element(Symbol),
    /// `A[index] = value`.
    AssignElement(Symbol),
    /// `|A|`.
    Size(Symbol),
    /// `text[first:last]`.
    Substring,
    Call(Symbol),
    /// `sum [name = first : last] term`.
    Sum(Symbol),
}

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub node: Node,
    pub operands: Vec<Expr>,
    pub span: Span,
}

impl Expr {
    /// Visits this expression and all inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        let mut pending = vec![self];
        while let Some(expr) = pending.pop() {
            visit(expr);
            pending.extend(&expr.operands);
        }
    }

    /// Whether this expression or any inside it passes a test.
    pub fn contains(&self, test: impl Fn(&Node) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |expr| found |= test(&expr.node));
        found
    }
}

/// A user's function.
#[derive(Debug)]
pub(crate) struct Definition {
    pub name: Symbol,
    pub arity: usize,
    pub body: Expr,
    /// The variable `GPFUN_name`.
    pub variable: Symbol,
    pub text: Arc<str>,
}

/// What the variable of a `do for` runs over.
#[derive(Debug)]
pub(crate) enum Iteration {
    Range { first: Expr, last: Expr, step: Option<Expr> },
    Words(Expr),
}

#[derive(Debug)]
pub(crate) enum Statement {
    Value(Expr),
    Define(Rc<Definition>),
    Array {
        name: Symbol,
        size: Expr,
        elements: Vec<Option<Expr>>,
    },
    Print(Vec<Expr>),
    If(Expr, Vec<Statement>, Vec<Statement>),
    /// The loops, outermost first, and their body.
    For(Vec<(Symbol, Iteration)>, Vec<Statement>),
    While(Expr, Vec<Statement>),
    Break,
    Continue,
    Undefine(Vec<Symbol>),
    Angles {
        degrees: bool,
    },
    /// `stats`, with the variable for each of [`STATISTICS`](crate::stats::STATISTICS).
    Stats {
        array: Symbol,
        variables: Vec<Symbol>,
        is_quiet: bool,
        span: Span,
    },
    Show(Shown),
    Nothing,
    /// `set xrange` for axis 0, `set yrange` for axis 1, `set cbrange` for axis 2.
    Range {
        axis: usize,
        from: Expr,
        to: Expr,
    },
}

/// What `show` lists.
#[derive(Debug)]
pub(crate) enum Shown {
    /// The variables whose names start so; with `None`, all but gnuplot's own.
    Variables(Option<String>),
    Functions,
    Angles,
}

/// A whole formula.
pub(crate) struct Program {
    pub statements: Vec<Statement>,
    /// For `using`, the values of a row.
    pub entries: Vec<Expr>,
    /// The columns written as `$N` or as a bare entry, without which a row is left out.
    pub required: Vec<i64>,
    pub names: Names,
}

/// Runs a step of a recursion over the tree, on a new stack if this one is nearly used up.
pub(crate) fn deeper<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, step)
}
