//! Tells comments from rows that only start with `#`.

use super::fields::{self, Field, Separator};

/// What spreadsheets save for a cell that has no value, less the `#`: in English, German, French and Spanish.
const ERROR_CELLS: [&str; 24] = [
    "N/A",
    "DIV/0!",
    "VALUE!",
    "REF!",
    "NAME?",
    "NUM!",
    "NULL!",
    "SPILL!",
    "CALC!",
    "ERROR!",
    "NV",
    "WERT!",
    "BEZUG!",
    "ZAHL!",
    "VALEUR!",
    "NOM?",
    "NOMBRE!",
    "NUL!",
    "N/D",
    "¡DIV/0!",
    "¡VALOR!",
    "¡REF!",
    "¡NUM!",
    "¿NOMBRE?",
];

/// Whether a line starts with `#`, and not with a spreadsheet's error.
pub(super) fn is_comment(line: &[u8]) -> bool {
    let Some(rest) = line.trim_ascii_start().strip_prefix(b"#") else { return false };
    let word = rest.split(|byte| b",;|\t ".contains(byte)).next().unwrap_or_default();
    !ERROR_CELLS.iter().any(|cell| word.eq_ignore_ascii_case(cell.as_bytes()))
}

/// Whether a comment may as well be a row whose first cell is `#12` or `#ff8000`. Spreadsheets save those unquoted,
/// while between blanks it is gnuplot's way to take a row out.
pub(super) fn may_be_row(comment: &[u8], separator: Separator, width: usize) -> bool {
    let mut found = Vec::new();
    fields::split(comment, separator, &mut found);
    let is_number = |field: &Field| fields::looks_like_number(field.bytes(comment));
    separator != Separator::Blanks
        && comment.trim_ascii_start().get(1) != Some(&b' ')
        && found.len() == width
        && found.iter().any(is_number)
}

/// The names in a comment such as `# x y`, which is how NumPy and gnuplot write a header.
pub(super) fn names(comment: &[u8], separator: Separator) -> Vec<String> {
    let (text, mut found) = (&comment.trim_ascii_start()[1..], Vec::new());
    fields::split(text, separator, &mut found);
    let mut names: Vec<_> = found.iter().map(|field| field.text(text).into_owned()).collect();
    // A column of serial numbers is often called `#`.
    names.first_mut().filter(|name| name.is_empty()).into_iter().for_each(|name| name.push('#'));
    names
}
