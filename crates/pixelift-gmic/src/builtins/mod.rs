//! The table of built-ins: a file of rows for each family.

mod arrays;
mod complex;
mod control;
mod copy;
mod drawing;
mod elementary;
mod filters;
mod hooks;
mod host;
mod images;
mod matrices;
mod measures;
mod networks;
mod norms;
mod numbers;
mod operators;
mod pixels;
mod properties;
mod random;
mod ranks;
mod reductions;
mod row;
mod strings;
mod support;
mod variables;
mod vectors;

pub(crate) use reductions::Reduction;
pub(crate) use row::{Call, Form, MANY, Row};

use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand};
use crate::syntax::{Text, literals};

/// Every family under its title in the manual. A title may have several files.
pub(crate) const FAMILIES: &[(&str, &[Row])] = &[
    ("Operators", operators::ROWS),
    ("Branches and loops", control::ROWS),
    ("Hooks and threads", hooks::ROWS),
    ("Variables and arguments", variables::ROWS),
    ("Pixels", pixels::ROWS),
    ("Sizes and statistics", properties::ROWS),
    ("Maths", elementary::ROWS),
    ("Rounding, ranges and whole numbers", numbers::ROWS),
    ("Reductions", reductions::ROWS),
    ("Reductions", norms::ROWS),
    ("Random numbers", random::ROWS),
    ("Vectors", vectors::ROWS),
    ("Vectors", measures::ROWS),
    ("Vectors", copy::ROWS),
    ("Complex numbers", complex::ROWS),
    ("Matrices", matrices::ROWS),
    ("Strings", strings::ROWS),
    ("Images", images::ROWS),
    ("Images", filters::ROWS),
    ("Drawing", drawing::ROWS),
    ("Dynamic arrays", arrays::ROWS),
    ("The host", host::ROWS),
];

/// Every row.
pub(crate) fn rows() -> impl Iterator<Item = &'static Row> {
    FAMILIES.iter().flat_map(|(_, rows)| rows.iter())
}

/// The function, or else the variable, of this name, and which of its names that is.
pub(crate) fn find(name: &str, variable: bool) -> Option<(&'static Row, usize)> {
    rows().find_map(|row| {
        let fits = match row.form {
            Form::Eager(_) | Form::Lazy(_) => !variable,
            Form::Variable(_) => variable,
            Form::Syntax => false,
        };
        Some((row, row.names.iter().position(|other| fits && *other == name)?))
    })
}

/// Compiles `vectorN(…)` or `normP(…)`, if the name is one of those: a number, or a variable, follows the stem.
pub(crate) fn with_suffix(cx: &mut Compiler<'_>, name: Text, args: &[Text]) -> Result<Option<Operand>> {
    let spelling = cx.tokens.text(name).to_owned();
    let Some(suffix) = spelling.strip_prefix("vector").or(spelling.strip_prefix("norm")) else { return Ok(None) };
    let value = match literals::number(suffix) {
        Some(number) => cx.literal(number),
        None => match cx.resolve(suffix, None)? {
            Some(value) => value,
            None => return Ok(None),
        },
    };
    let (suffix, args) = (Arg { value, span: cx.tokens.span(name) }, cx.args(args)?);
    if spelling.starts_with("vector") {
        let len = cx.size(&suffix)?;
        return variables::repeated(cx, len, &args).map(Some);
    }
    if args.is_empty() {
        return Err(cx.wrong_count(&spelling, 1, MANY, 0));
    }
    let order = cx.constant(&suffix)?;
    let norm = cx.norm(order, &args.iter().map(|arg| &arg.value).collect::<Vec<_>>())?;
    Ok(Some(cx.folded(norm.into(), args.iter().all(|arg| arg.is_constant()))))
}
