//! Data files: rows of fields as people and spreadsheets save them, read as a stream.

mod comments;
mod fields;
mod layout;
mod lines;

use std::borrow::Cow;
use std::io::Read;

use crate::error::{Cause, Result};
use fields::{Field, Separator};
use layout::Layout;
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
    /// Whether a line that starts with `#` is a row like any other.
    pub no_comments: bool,
}

/// Reads a data file row by row, in constant memory.
pub struct TableReader<R> {
    lines: Lines<R>,
    separator: Separator,
    options: TableOptions,
    /// The usual number of fields.
    usual_width: usize,
    fields: Vec<Field>,
    headings: Vec<String>,
    notes: Vec<String>,
    /// The number of comments that may have been rows, and the line of the first.
    doubtful: Option<(u64, u64)>,
}

impl<R: Read> TableReader<R> {
    /// Reads the first lines of a [decoded](crate::TextEncoding::decode) text, to find how the file is laid out.
    pub fn new(source: R, options: TableOptions) -> Result<Self> {
        let mut lines = Lines::new(source);
        let Layout { separator, width, last_above_data, names, notes } =
            layout::find(&lines.sample(!options.no_comments)?, options);
        let (fields, headings) = Default::default();
        let mut reader =
            Self { lines, separator, options, usual_width: width, fields, headings, notes, doubtful: None };
        while reader.line() < last_above_data && reader.advance()?.is_some() {}
        if options.has_header {
            let row = || (0..reader.width()).map(|column| reader.text(column).into_owned()).collect();
            reader.headings = names.unwrap_or_else(row);
        }
        Ok(reader)
    }

    /// Goes to the next row, and gives the number of blank lines before it; `None` at the end.
    pub fn advance(&mut self) -> Result<Option<usize>> {
        let mut blank_lines = 0;
        self.fields.clear();
        while self.lines.advance()? {
            let line = self.lines.current();
            if line.trim_ascii_start().is_empty() {
                blank_lines += 1;
            } else if self.options.no_comments || !comments::is_comment(line) {
                return self.split().map(|()| Some(blank_lines));
            } else if comments::may_be_row(line, self.separator, self.usual_width) {
                self.doubtful.get_or_insert((0, self.lines.number())).0 += 1;
            }
        }
        if let Some((count, first)) = self.doubtful.take() {
            let lines =
                if count == 1 { format!("line {first}") } else { format!("{count} lines, from line {first} on,") };
            self.notes.push(format!("took {lines} for a comment; if `#` starts a field there, give `--no-comments`"));
        }
        Ok(None)
    }

    /// Finds the fields of the current row, which goes on in the next lines while a quote is open.
    fn split(&mut self) -> Result<()> {
        while !fields::split(self.lines.current(), self.separator, &mut self.fields) {
            if self.separator == Separator::Blanks {
                // As in gnuplot, the end of the line will do to close it.
                self.lines.extend_if_closed(self.separator)?;
                fields::split(self.lines.current(), self.separator, &mut self.fields);
                break;
            }
            self.lines.extend()?;
        }
        Ok(())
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
        let number = fields::number(bytes, self.options.decimal_comma);
        if number.is_some() || !fields::looks_like_number(bytes) {
            return Ok(number);
        }
        let advice = match fields::number(bytes, !self.options.decimal_comma) {
            Some(_) if self.options.decimal_comma => {
                "has a point, but `--decimal-comma` says that numbers have a comma"
            }
            Some(_) => "has a comma; if that is the decimal mark, give `--decimal-comma`",
            None => "has its digits in groups; save the numbers without thousands separators",
        };
        Err(Cause::Unsupported(format!("the number {:?} in column {} {advice}", self.text(column), column + 1)))
    }

    /// The names of the columns, if there is a header.
    pub fn headings(&self) -> &[String] {
        &self.headings
    }

    /// Takes what was guessed about the file so far that its owner should know.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }
}
