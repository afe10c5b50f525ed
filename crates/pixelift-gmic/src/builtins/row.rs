//! One built-in: its names, the arguments that it takes, how it becomes IR, and its entry in the manual.

use std::ops::{Deref, RangeInclusive};

use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand};
use crate::syntax::Text;

/// As the greatest number of arguments: no limit.
pub(crate) const MANY: usize = usize::MAX;

/// A call of a built-in, which derefs to its arguments.
pub(crate) struct Call<A = Arg> {
    /// The name as it is spelled in the row.
    pub name: &'static str,
    /// A first argument that starts with `#`, which is not among `args`.
    pub hash: Option<A>,
    pub args: Vec<A>,
}

impl<A> Deref for Call<A> {
    type Target = [A];

    fn deref(&self) -> &[A] {
        &self.args
    }
}

impl Call {
    /// The arguments' operands.
    pub fn operands(&self) -> Vec<&Operand> {
        self.args.iter().map(|arg| &arg.value).collect()
    }
}

/// Turns a call into IR. The builder's span is the whole call.
pub(crate) type Lower<A> = fn(&mut Compiler<'_>, &Call<A>) -> Result<Operand>;

/// How a built-in is used.
#[derive(Clone, Copy)]
pub(crate) enum Form {
    /// A function whose arguments are compiled first, from left to right. If they are all constants and the result is
    /// a scalar that depends on nothing else, it is a constant.
    Eager(Lower<Arg>),
    /// A function that gets its arguments' text.
    Lazy(Lower<Text>),
    /// A variable, which may be followed by `#index`.
    Variable(Lower<Arg>),
    /// An operator or another form that the parser knows; the row is for the manual.
    Syntax,
}

/// A row of the table of built-ins.
pub(crate) struct Row {
    pub names: &'static [&'static str],
    /// How many arguments it takes, apart from one after `#`.
    pub arity: RangeInclusive<usize>,
    pub form: Form,
    /// Whether it takes a `#` argument.
    pub takes_hash: bool,
    /// How many of its names, from the first, beat a macro. The others yield to one.
    pub reserved: usize,
    pub usage: &'static str,
    pub help: &'static str,
    pub example: &'static str,
    pub result: &'static str,
}

impl Row {
    const fn of(names: &'static [&'static str], arity: RangeInclusive<usize>, form: Form) -> Self {
        Self { names, arity, form, takes_hash: false, reserved: MANY, usage: "", help: "", example: "", result: "" }
    }

    /// A function that gets its arguments compiled.
    pub const fn new(names: &'static [&'static str], arity: RangeInclusive<usize>, lower: Lower<Arg>) -> Self {
        Self::of(names, arity, Form::Eager(lower))
    }

    /// A function that gets its arguments' text, and compiles what it needs with [`Compiler::arg`].
    pub const fn lazy(names: &'static [&'static str], arity: RangeInclusive<usize>, lower: Lower<Text>) -> Self {
        Self::of(names, arity, Form::Lazy(lower))
    }

    /// A predefined variable.
    pub const fn variable(names: &'static [&'static str], lower: Lower<Arg>) -> Self {
        Self::of(names, 0..=0, Form::Variable(lower))
    }

    /// An entry of the manual for something that the parser knows.
    pub const fn syntax(names: &'static [&'static str]) -> Self {
        Self::of(names, 0..=0, Form::Syntax)
    }

    /// Allows a first argument that starts with `#`.
    pub const fn hash(self) -> Self {
        Self { takes_hash: true, ..self }
    }

    /// Says that G'MIC 3.6.3 has only the first `reserved` of the names, so that the others yield to a user's macro.
    pub const fn reserving(self, reserved: usize) -> Self {
        Self { reserved, ..self }
    }

    /// How it is written, one form a line with `_` before what may be left out, and what it does.
    pub const fn doc(self, usage: &'static str, help: &'static str) -> Self {
        Self { usage, help, ..self }
    }

    /// A formula, and what `eval` prints for it with a zeroed image of 4x3 pixels and 3 channels.
    pub const fn example(self, example: &'static str, result: &'static str) -> Self {
        Self { example, result, ..self }
    }
}
