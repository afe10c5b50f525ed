//! The table of built-ins: a file of rows for each family.

mod arrays;
mod complex;
mod host;
mod images;
mod matrices;
mod row;
mod strings;
mod vectors;

pub(crate) use row::{Call, Form, MANY, Row};

/// Every family under its title in the manual. A title may have several files.
pub(crate) const FAMILIES: &[(&str, &[Row])] = &[
    ("Vectors", vectors::ROWS),
    ("Complex numbers", complex::ROWS),
    ("Matrices", matrices::ROWS),
    ("Strings", strings::ROWS),
    ("Images", images::ROWS),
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
