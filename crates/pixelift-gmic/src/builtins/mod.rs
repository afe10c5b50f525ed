//! The table of built-ins: a file of rows for each family.

mod arrays;
mod colours;
mod complex;
mod control;
mod copy;
mod drawing;
mod elementary;
mod filters;
mod grading;
mod hooks;
mod host;
mod images;
mod index;
mod long;
mod matrices;
mod measures;
mod norms;
mod numbers;
mod operators;
mod pixels;
mod properties;
mod quantile;
mod random;
mod ranks;
mod reductions;
mod row;
mod special;
mod stages;
mod strings;
mod support;
mod variables;
mod vectors;

pub(crate) use index::find;
pub(crate) use reductions::Reduction;
pub(crate) use row::{Call, Form, MANY, Row};
pub(crate) use stages::Cropped;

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
    ("Windows and statistics of expressions", stages::ROWS),
    ("Maths", elementary::ROWS),
    ("Special functions", special::ROWS),
    ("Rounding, ranges and whole numbers", numbers::ROWS),
    ("Reductions", reductions::ROWS),
    ("Reductions", quantile::ROWS),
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
    ("Colours and blending", colours::ROWS),
    ("Colours and blending", grading::ROWS),
    ("Drawing", drawing::ROWS),
    ("Dynamic arrays", arrays::ROWS),
    ("The host", host::ROWS),
];

/// Every row.
pub(crate) fn rows() -> impl Iterator<Item = &'static Row> {
    FAMILIES.iter().flat_map(|(_, rows)| rows.iter())
}

/// Compiles `vectorN(…)`, `randN(…)` or `normP(…)`, if the name is such a stem and then a number or a variable.
pub(crate) fn with_suffix(cx: &mut Compiler<'_>, name: Text, args: &[Text]) -> Result<Option<Operand>> {
    let spelling = cx.tokens.text(name).to_owned();
    let split = |stem: &'static str| Some((stem, spelling.strip_prefix(stem)?));
    let Some((stem, suffix)) = ["vector", "rand", "norm"].into_iter().find_map(split) else { return Ok(None) };
    let value = match literals::number(suffix) {
        Some(number) => Some(cx.literal(number)),
        None => cx.resolve(suffix, None)?,
    };
    let (Some(value), Some((row @ &Row { form: Form::Eager(lower), .. }, _))) = (value, find(stem, false)) else {
        return Ok(None);
    };
    if !row.arity.contains(&args.len()) {
        return Err(cx.wrong_count(&spelling, *row.arity.start(), *row.arity.end(), args.len()));
    }
    let call = Call { name: stem, hash: Some(Arg { value, span: cx.tokens.span(name) }), args: cx.args(args)? };
    let result = lower(cx, &call)?;
    Ok(Some(cx.folded(result, call.iter().all(|arg| arg.is_constant()))))
}
