//! Finds from the first rows of a data file what separates its fields, and where its header is.

use super::fields::{self, Separator};
use super::{TableOptions, comments};

/// The characters that may separate fields. Of two that fit as well, the later wins.
pub(super) const MARKS: [u8; 4] = *b",|;\t";

/// The start of a file.
#[derive(Default)]
pub(super) struct Sample {
    pub rows: Vec<Row>,
    /// The last comment before the first row.
    pub comment: Option<Vec<u8>>,
}

pub(super) struct Row {
    pub text: Vec<u8>,
    /// The number of its first line.
    pub line: u64,
    /// Whether a blank line follows.
    pub stands_apart: bool,
}

pub(super) struct Layout {
    pub separator: Separator,
    /// The usual number of fields.
    pub width: usize,
    /// The line of the last row above the data, or 0. With a header, it is that, unless a comment has the `names`.
    pub last_above_data: u64,
    pub names: Option<Vec<String>>,
    pub notes: Vec<String>,
}

/// What a row is like, with one separator.
#[derive(Clone, Copy)]
struct Census {
    fields: usize,
    filled: usize,
    numbers: usize,
    /// Whether one of its fields is quoted text of several lines.
    spans_lines: bool,
}

fn census(rows: &[Row], separator: Separator) -> Vec<Census> {
    let mut fields = Vec::new();
    let count = |Row { text: row, .. }: &Row| {
        fields::split(row, separator, &mut fields);
        let filled = fields.iter().map(|field| field.bytes(row)).filter(|bytes| !bytes.is_empty());
        // A space inside a number more likely means that the separator is wrong.
        let numbers = filled.clone().filter(|bytes| !bytes.contains(&b' ') && fields::looks_like_number(bytes)).count();
        let spans_lines = fields.iter().any(|field| field.spans_lines(row));
        Census { fields: fields.len(), filled: filled.count(), numbers, spans_lines }
    };
    rows.iter().map(count).collect()
}

/// The most common number of fields, or of two equally common ones the later, and how many rows have it.
fn usual_width(rows: &[Census]) -> (usize, usize) {
    let frequency = |row: &Census| (row.fields, rows.iter().filter(|other| other.fields == row.fields).count());
    rows.iter().map(frequency).max_by_key(|&(_, count)| count).unwrap_or_default()
}

/// The share of numbers among the fields of the rows of the usual width.
fn numeric_share(rows: &[Census]) -> f64 {
    let usual = rows.iter().filter(|row| row.fields == usual_width(rows).0);
    let (numbers, filled) = usual.fold((0, 0), |(numbers, filled), row| (numbers + row.numbers, filled + row.filled));
    numbers as f64 / filled.max(1) as f64
}

/// Whether the commas can be decimal marks in a file of blanks, in at least half of the rows that have any.
fn has_commas_in_numbers(rows: &[Row]) -> bool {
    let with_commas = rows.iter().filter(|row| row.text.contains(&b','));
    let fits = |row: &&Row| {
        let words = row.text.split(u8::is_ascii_whitespace);
        words.filter(|word| word.contains(&b',')).all(|word| fields::number(word, true).is_some() || is_grouped(word))
    };
    let is_titled_pairs = rows.first().is_some_and(|row| names_two_columns(&row.text));
    !is_titled_pairs && 2 * with_commas.clone().filter(fits).count() >= with_commas.count()
}

/// Whether a word is a number such as `1.234,5`.
fn is_grouped(word: &[u8]) -> bool {
    word.contains(&b'.') && fields::looks_like_number(word)
}

/// Whether a row is a header such as `x,y`, and no heading such as `Mass, in kg`.
fn names_two_columns(row: &[u8]) -> bool {
    matches!(row.split(|&byte| byte == b',').collect::<Vec<_>>()[..], [first, second]
        if !fields::looks_like_number(first) && !second.starts_with(b" "))
}

/// Whether a file that is cut at its commas may as well be one column of numbers such as `1,5`.
fn may_be_one_column(rows: &[Row]) -> bool {
    let is_number = |row: &&Row| fields::number(&row.text, true).is_some();
    let (above, data) = rows.split_at(rows.iter().take_while(|row| !is_number(row)).count());
    !data.is_empty()
        && data.iter().all(|row| is_number(&row))
        && above.last().is_none_or(|row| !row.text.contains(&b','))
}

/// Of the separators that most rows have, the one that makes most of the fields numbers.
fn likeliest_separator(rows: &[Row], decimal_comma: bool) -> Separator {
    let blanks = census(rows, Separator::Blanks);
    let (blank_width, blank_count) = usual_width(&blanks);
    let mut best = (Separator::Blanks, numeric_share(&blanks));
    for mark in MARKS {
        let counts = census(rows, Separator::Byte(mark));
        let ((width, count), share) = (usual_width(&counts), numeric_share(&counts));
        let is_common = width > 1 && 2 * counts.iter().filter(|row| row.fields > 1).count() >= rows.len();
        let is_excluded = match mark {
            // Tabs that only line columns up vary in number, or leave fields empty in every row.
            b'\t' => count < blank_count || width > blank_width && count == blank_count,
            b',' if decimal_comma && has_commas_in_numbers(rows) => true,
            b',' => share == best.1 && blank_width > width,
            _ => false,
        };
        let keeps_words = mark == b'\t' && count > blank_count;
        // A quote opens a field only after the right separator.
        let explains_quotes = counts.iter().zip(&blanks).any(|(own, blank)| own.spans_lines && !blank.spans_lines);
        if is_common && (explains_quotes || !is_excluded && (share >= best.1 || keeps_words)) {
            best = (Separator::Byte(mark), share);
        }
    }
    best.0
}

/// The row of names: the first above the data that is as wide as the data, unless it is a title that stands apart.
fn header_row(rows: &[Row], counts: &[Census]) -> usize {
    let width = usual_width(counts).0;
    let is_wide = |row: &Census| row.fields >= width && 2 * row.filled > width;
    let most_numbers = counts.iter().filter(|row| row.fields == width).map(|row| row.numbers).max().unwrap_or(0);
    let first_data = counts.iter().position(|row| is_wide(row) && row.numbers == most_numbers).unwrap_or(0);
    let above = (0..first_data).filter(|&n| is_wide(&counts[n]));
    let best = above.min_by_key(|&n| (counts[n].fields != width, rows[n].stands_apart, counts[n].numbers));
    best.unwrap_or(if counts.get(first_data.wrapping_sub(1)).is_some_and(|row| row.filled > 1) {
        first_data - 1
    } else {
        first_data
    })
}

pub(super) fn find(Sample { rows, comment }: &Sample, options: TableOptions) -> Layout {
    // Excel names the separator in a line of its own.
    let (declared, last_above_data, rows) = match rows.first().map(|row| (&row.text[..], row.line)) {
        Some((&[b's', b'e', b'p', b'=', mark], line)) => (Some(mark), line, &rows[1..]),
        _ => (None, 0, &rows[..]),
    };
    let separator = match options.separator.or(declared) {
        Some(b' ') => Separator::Blanks,
        Some(mark) => Separator::Byte(mark),
        None => likeliest_separator(rows, options.decimal_comma),
    };
    let counts = census(rows, separator);
    let mut layout =
        Layout { separator, width: usual_width(&counts).0, last_above_data, names: None, notes: Vec::new() };
    let names = comment.as_ref().map(|comment| comments::names(comment, separator));
    let names = names.filter(|names| names.len() == layout.width);
    if options.separator.or(declared).is_none() && separator == Separator::Byte(b',') {
        let note = "took the commas to separate two columns; if they are decimal marks, give `--decimal-comma`";
        layout.notes.extend((names.is_none() && may_be_one_column(rows)).then(|| note.into()));
    }
    if options.has_header && !rows.is_empty() {
        let starts_with_data = counts.iter().all(|row| row.numbers <= counts[0].numbers) && counts[0].numbers > 0;
        layout.names = names.filter(|_| starts_with_data);
        if layout.names.is_none() {
            layout.find_header(rows, &counts);
        }
    }
    layout
}

impl Layout {
    fn find_header(&mut self, rows: &[Row], counts: &[Census]) {
        let titles = header_row(rows, counts);
        self.last_above_data = rows[titles].line;
        let overflows = counts[titles..].iter().any(|row| row.filled > counts[titles].fields);
        if self.separator == Separator::Byte(b',') && overflows && self.notes.is_empty() {
            let note = "some rows have more fields than the header; a decimal comma needs quotes in such a file";
            self.notes.push(note.into());
        }
        if titles > 0 {
            let plural = if titles == 1 { "" } else { "s" };
            self.notes.push(format!("took {titles} line{plural} above the header for a title"));
        }
    }
}
