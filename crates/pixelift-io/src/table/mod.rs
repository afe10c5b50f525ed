//! Data files: rows of fields as people and spreadsheets save them, read as a stream.

mod fields;
mod layout;
mod lines;

use std::borrow::Cow;
use std::io::Read;

use crate::error::{Cause, Result};
use fields::{Field, Separator};
use lines::Lines;

/// How to read a data file.
#[derive(Clone, Copy, Debug, Default)]
pub struct TableOptions {
    /// The ASCII character between fields, where a space stands for any run of white space. By default the first
    /// lines decide.
    pub separator: Option<u8>,
    /// Whether the columns have names in a row above the data.
    pub has_header: bool,
    /// Whether numbers are written as `1,5`.
    pub decimal_comma: bool,
}

/// Reads a data file row by row, in constant memory.
pub struct TableReader<R> {
    lines: Lines<R>,
    separator: Separator,
    decimal_comma: bool,
    fields: Vec<Field>,
    headings: Vec<String>,
    notes: Vec<String>,
}

impl<R: Read> TableReader<R> {
    /// Reads the first lines, to find how the file is laid out.
    pub fn new(source: R, options: TableOptions) -> Result<Self> {
        let mut lines = Lines::new(source)?;
        let layout = layout::find(&lines.sample()?, options);
        let (separator, decimal_comma) = (layout.separator, options.decimal_comma);
        let mut reader =
            Self { lines, separator, decimal_comma, fields: Vec::new(), headings: Vec::new(), notes: layout.notes };
        for _ in 0..layout.rows_above_data {
            reader.advance()?;
        }
        if options.has_header {
            reader.headings = (0..reader.width()).map(|column| reader.text(column).into_owned()).collect();
        }
        Ok(reader)
    }

    /// Goes to the next row, and gives the number of blank lines before it; `None` at the end.
    pub fn advance(&mut self) -> Result<Option<usize>> {
        let mut blank_lines = 0;
        self.fields.clear();
        while self.lines.advance()? {
            match self.lines.current().trim_ascii_start().first() {
                None => blank_lines += 1,
                Some(b'#') => {}
                Some(_) => {
                    while !fields::split(self.lines.current(), self.separator, &mut self.fields) {
                        self.lines.extend()?;
                    }
                    return Ok(Some(blank_lines));
                }
            }
        }
        Ok(None)
    }

    /// The number of the line on which the current row starts, from 1.
    pub fn line(&self) -> u64 {
        self.lines.number()
    }

    /// The number of fields in the current row.
    pub fn width(&self) -> usize {
        self.fields.len()
    }

    /// The text of a field, counted from 0, without its quotes; empty if there is none.
    pub fn text(&self, column: usize) -> Cow<'_, str> {
        self.fields.get(column).map_or(Cow::Borrowed(""), |field| field.text(self.lines.current()))
    }

    /// The number in a field, if it holds one. Fails for a number that is written another way than expected.
    pub fn number(&self, column: usize) -> Result<Option<f64>> {
        let Some(field) = self.fields.get(column) else { return Ok(None) };
        let bytes = field.bytes(self.lines.current());
        let number = fields::number(bytes, self.decimal_comma);
        if number.is_some() || !fields::looks_like_number(bytes) {
            return Ok(number);
        }
        let advice = match fields::number(bytes, !self.decimal_comma) {
            Some(_) if self.decimal_comma => "has a point, but `--decimal-comma` says that numbers have a comma",
            Some(_) => "has a comma; if that is the decimal mark, give `--decimal-comma`",
            None => "has its digits in groups; save the numbers without thousands separators",
        };
        Err(Cause::Unsupported(format!("the number {:?} in column {} {advice}", self.text(column), column + 1)))
    }

    /// The names of the columns, if there is a header.
    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// What was guessed about the file that its owner should know.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}
