//! Finds from the first rows of a data file what separates its fields, and where its header is.

use super::TableOptions;
use super::fields::{self, Separator};

pub(super) struct Layout {
    pub separator: Separator,
    /// The rows to pass before the data; with a header, that is the last of them.
    pub rows_above_data: usize,
    pub notes: Vec<String>,
}

/// What a row is like, with one separator.
#[derive(Clone, Copy)]
struct Census {
    fields: usize,
    filled: usize,
    numbers: usize,
}

fn census(rows: &[(Vec<u8>, bool)], separator: Separator) -> Vec<Census> {
    let mut fields = Vec::new();
    let count = |(row, _): &(Vec<u8>, bool)| {
        fields::split(row, separator, &mut fields);
        let filled = fields.iter().map(|field| field.bytes(row)).filter(|bytes| !bytes.is_empty());
        // A space inside a number more likely means that the separator is wrong.
        let numbers = filled.clone().filter(|bytes| !bytes.contains(&b' ') && fields::looks_like_number(bytes)).count();
        Census { fields: fields.len(), filled: filled.count(), numbers }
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

/// Of the separators that most rows have, the one that makes most of the fields numbers.
fn likeliest_separator(rows: &[(Vec<u8>, bool)], decimal_comma: bool) -> Separator {
    let blanks = census(rows, Separator::Blanks);
    let (blank_width, blank_count) = usual_width(&blanks);
    let mut best = (Separator::Blanks, numeric_share(&blanks));
    for mark in [b',', b'|', b';', b'\t'] {
        let counts = census(rows, Separator::Byte(mark));
        let ((width, count), share) = (usual_width(&counts), numeric_share(&counts));
        let is_common = width > 1 && 2 * counts.iter().filter(|row| row.fields > 1).count() >= rows.len();
        let is_excluded = match mark {
            // Tabs that only line columns up vary in number, or leave fields empty in every row.
            b'\t' => count < blank_count || width > blank_width && count == blank_count,
            b',' => share == best.1 && (decimal_comma || blank_width > width),
            _ => false,
        };
        let keeps_words = mark == b'\t' && count > blank_count;
        if is_common && !is_excluded && (share >= best.1 || keeps_words) {
            best = (Separator::Byte(mark), share);
        }
    }
    best.0
}

/// The row of names: the first above the data that is as wide as the data, unless it is a title that stands apart.
fn header_row(rows: &[(Vec<u8>, bool)], counts: &[Census]) -> usize {
    let width = usual_width(counts).0;
    let is_wide = |row: &Census| row.fields >= width && 2 * row.filled > width;
    let most_numbers = counts.iter().filter(|row| row.fields == width).map(|row| row.numbers).max().unwrap_or(0);
    let first_data = counts.iter().position(|row| is_wide(row) && row.numbers == most_numbers).unwrap_or(0);
    let above = (0..first_data).filter(|&n| is_wide(&counts[n]));
    let best = above.min_by_key(|&n| (counts[n].fields != width, rows[n].1, counts[n].numbers));
    best.unwrap_or(if counts.get(first_data.wrapping_sub(1)).is_some_and(|row| row.filled > 1) {
        first_data - 1
    } else {
        first_data
    })
}

pub(super) fn find(rows: &[(Vec<u8>, bool)], options: TableOptions) -> Layout {
    // Excel names the separator in a line of its own.
    let declared =
        rows.first().and_then(|(row, _)| if let [b's', b'e', b'p', b'=', mark] = row[..] { Some(mark) } else { None });
    let (mut rows_above_data, mut notes) = (usize::from(declared.is_some()), Vec::new());
    let rows = &rows[rows_above_data..];
    let separator = match options.separator.or(declared) {
        Some(b' ') => Separator::Blanks,
        Some(mark) => Separator::Byte(mark),
        None => likeliest_separator(rows, options.decimal_comma),
    };
    let is_pair = |(row, _): &(Vec<u8>, bool)| fields::number(row, true).is_some() && row.contains(&b',');
    if options.separator.is_none() && separator == Separator::Byte(b',') && rows.iter().all(is_pair) {
        notes.push("took the commas to separate two columns; if they are decimal marks, give `--decimal-comma`".into());
    }
    if options.has_header && !rows.is_empty() {
        let counts = census(rows, separator);
        let titles = header_row(rows, &counts);
        if separator == Separator::Byte(b',') && counts[titles..].iter().any(|row| row.filled > counts[titles].fields) {
            notes
                .push("some rows have more fields than the header; a decimal comma needs quotes in such a file".into());
        }
        rows_above_data += titles + 1;
        if titles > 0 {
            notes
                .push(format!("took {titles} line{} above the header for a title", if titles == 1 { "" } else { "s" }));
        }
    }
    Layout { separator, rows_above_data, notes }
}
