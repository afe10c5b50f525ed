//! The table of built-ins: a file of rows for each family.

mod colours;
mod data;
mod elementary;
mod language;
pub(crate) mod palette;
mod parts;
mod special;
mod strings;
mod time;

use std::ops::RangeInclusive;

use pixelift_ir::Builtin;

pub(crate) use colours::channels;
pub(crate) use strings::{count_words, word};

use crate::Result;
use crate::calls::wrong_count;
use crate::compiler::Compiler;
use crate::value::Val;

/// Turns a call into IR.
type Lower = fn(&mut Compiler<'_>, &[Val]) -> Result<Val>;

/// One built-in.
struct Row {
    names: &'static [&'static str],
    arity: RangeInclusive<usize>,
    /// `None` for syntax and variables, whose rows are for the manual.
    lower: Option<Lower>,
    /// Whether its arguments are made numbers first.
    takes_numbers: bool,
    /// Whether gnuplot has it, so that a formula cannot define a function of that name.
    is_reserved: bool,
    /// Its usage, help, example and the example's result.
    doc: [&'static str; 4],
}

impl Row {
    /// A function of values of any type.
    const fn new(names: &'static [&'static str], arity: RangeInclusive<usize>, lower: Lower) -> Self {
        Self { names, arity, lower: Some(lower), takes_numbers: false, is_reserved: true, doc: [""; 4] }
    }

    /// A function of so many numbers.
    const fn numeric(names: &'static [&'static str], arity: usize, lower: Lower) -> Self {
        Self { takes_numbers: true, ..Self::new(names, arity..=arity, lower) }
    }

    const fn syntax(names: &'static [&'static str]) -> Self {
        Self { names, arity: 0..=0, lower: None, takes_numbers: false, is_reserved: false, doc: [""; 4] }
    }

    /// Marks a function that yields to the user's, as formulas may have one of that name.
    const fn ours(self) -> Self {
        Self { is_reserved: false, ..self }
    }

    const fn doc(self, usage: &'static str, help: &'static str, example: &'static str, result: &'static str) -> Self {
        Self { doc: [usage, help, example, result], ..self }
    }
}

const FAMILIES: &[(&str, &[Row])] = &[
    ("The language", language::ROWS),
    ("Parts of numbers", parts::ROWS),
    ("Elementary functions", elementary::ROWS),
    ("Special functions", special::ROWS),
    ("Strings", strings::ROWS),
    ("Time", time::ROWS),
    ("Images and colours", colours::ROWS),
    ("Data files", data::ROWS),
];

fn functions() -> impl Iterator<Item = &'static Row> {
    FAMILIES.iter().flat_map(|(_, rows)| rows.iter()).filter(|row| row.lower.is_some())
}

fn find(name: &str) -> Option<&'static Row> {
    functions().find(|row| row.names.contains(&name))
}

/// Whether a formula may not define a function of this name.
pub(crate) fn is_reserved(name: &str) -> bool {
    find(name).is_some_and(|row| row.is_reserved)
}

/// The functions that came with gnuplot 6.
const LATER_FUNCTIONS: &[&str] = &[
    "Ai",
    "Bi",
    "BesselH1",
    "BesselH2",
    "BesselI",
    "BesselJ",
    "BesselK",
    "BesselY",
    "FresnelC",
    "FresnelS",
    "LambertW",
    "Sign",
    "SynchrotronF",
    "cbrt",
    "conj",
    "index",
    "invibeta",
    "invigamma",
    "join",
    "lnGamma",
    "rgbcolor",
    "round",
    "split",
    "uigamma",
    "zeta",
];

/// The message for a word of a later version.
pub(crate) fn only_in_6(word: &str) -> String {
    format!("`{word}` came with gnuplot 6, and this is the language of gnuplot 5.4")
}

/// Calls the built-in of this name; a run that reaches an unknown one fails.
pub(crate) fn call(this: &mut Compiler<'_>, name: &str, args: &[Val]) -> Result<Val> {
    let Some(Row { arity, lower: Some(lower), takes_numbers, .. }) = find(name) else {
        let alike = functions().flat_map(|row| row.names).find(|other| other.eq_ignore_ascii_case(name));
        let advice = alike.map_or_else(String::new, |other| format!("; did you mean `{other}`?"));
        if LATER_FUNCTIONS.contains(&name) {
            return this.fail(format!("undefined function: {}{advice}", only_in_6(name)));
        }
        return this.fail(format!("undefined function `{name}`{advice}"));
    };
    if !arity.contains(&args.len()) {
        return this.fail(wrong_count(name, *arity.start(), *arity.end(), args.len()));
    }
    let args =
        args.iter().map(|&arg| if *takes_numbers { this.number(arg) } else { Ok(arg) }).collect::<Result<Vec<_>>>()?;
    if args.iter().any(|arg| arg.is_never()) { Ok(this.code.never()) } else { lower(this, &args) }
}

/// The manual's entries.
pub(crate) fn catalogue() -> Vec<Builtin> {
    let entry = |family, &Row { names, doc: [usage, help, example, result], .. }| {
        Builtin::new(names, family, usage, help, example, result)
    };
    FAMILIES.iter().flat_map(|&(family, rows)| rows.iter().map(move |row| entry(family, row))).collect()
}
