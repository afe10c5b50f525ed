//! Cuts a row into fields, and reads the numbers in them.

use std::borrow::Cow;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    /// Any run of spaces and tabs.
    Blanks,
    Byte(u8),
}

/// Where a field is in its row, without its quotes.
pub(super) struct Field {
    range: Range<usize>,
    is_quoted: bool,
}

impl Field {
    pub fn bytes<'a>(&self, row: &'a [u8]) -> &'a [u8] {
        let bytes = &row[self.range.clone()];
        if self.is_quoted { bytes } else { bytes.trim_ascii() }
    }

    pub fn text<'a>(&self, row: &'a [u8]) -> Cow<'a, str> {
        let text = String::from_utf8_lossy(self.bytes(row));
        if self.is_quoted && text.contains("\"\"") { text.replace("\"\"", "\"").into() } else { text }
    }

    /// Whether it is quoted text that starts on one line and goes on in another.
    pub fn spans_lines(&self, row: &[u8]) -> bool {
        self.is_quoted && memchr::memchr2(b'\n', b'\r', self.bytes(row)).is_some_and(|at| at > 0)
    }
}

/// The quote that closes a field whose text starts here. Two in a row stand for one.
fn closing_quote(row: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr::memchr(b'"', &row[at..])?;
        if row.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

/// The first byte from here on that passes a test, or the end of the row.
fn find(row: &[u8], from: usize, test: impl Fn(u8) -> bool) -> usize {
    row[from..].iter().position(|&byte| test(byte)).map_or(row.len(), |at| from + at)
}

/// Finds the fields of a row. False if it ends inside quotes; the last field then takes the rest.
pub(super) fn split(row: &[u8], separator: Separator, fields: &mut Vec<Field>) -> bool {
    let is_blank = |byte: u8| matches!(byte, b' ' | b'\t') && separator != Separator::Byte(byte);
    let mut at = 0;
    fields.clear();
    loop {
        let start = find(row, at, |byte| !is_blank(byte));
        if start == row.len() && separator == Separator::Blanks {
            return true;
        }
        let quoted = match (row.get(start) == Some(&b'"')).then(|| closing_quote(row, start + 1)) {
            Some(None) => {
                fields.push(Field { is_quoted: true, range: start + 1..row.len() });
                return false;
            }
            Some(Some(end)) => Some(start + 1..end),
            None => None,
        };
        let after = quoted.as_ref().map_or(start, |range| range.end);
        at = match separator {
            Separator::Blanks => find(row, after, is_blank),
            Separator::Byte(mark) => find(row, after, |byte| byte == mark),
        };
        // With more text after them, quotes are only characters.
        let quoted = quoted.filter(|range| row[range.end..at].trim_ascii().len() <= 1);
        fields.push(Field { is_quoted: quoted.is_some(), range: quoted.unwrap_or(start..at) });
        if at == row.len() {
            return true;
        }
        at += 1;
    }
}

/// The number that is all of a field.
pub(super) fn number(bytes: &[u8], decimal_comma: bool) -> Option<f64> {
    if !decimal_comma && let Ok(number) = fast_float2::parse(bytes) {
        return Some(number);
    }
    let text: String = str::from_utf8(bytes).ok()?.trim().chars().map(as_ascii).collect();
    if text.contains(if decimal_comma { '.' } else { ',' }) {
        return None;
    }
    text.replace(',', ".").parse().ok()
}

/// The plain form of the minus sign, and of the full-width characters that East Asian keyboards type.
fn as_ascii(character: char) -> char {
    match character {
        '\u{2212}' => '-',
        '！'..='～' => char::from(b'!' + (u32::from(character) - u32::from('！')) as u8),
        _ => character,
    }
}

/// Whether a field is a number in some country's writing, with either decimal mark and maybe its digits in groups.
pub(super) fn looks_like_number(bytes: &[u8]) -> bool {
    if !bytes.iter().any(u8::is_ascii_digit) {
        return false;
    }
    let text = String::from_utf8_lossy(bytes);
    let text = text.trim().trim_start_matches(['+', '-', '\u{2212}']);
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let groups: Vec<&str> = text.split([',', '.', '\'', '\u{2019}', ' ', '\u{a0}', '\u{202f}']).collect();
    let is_grouped = match groups[..] {
        [first, ref middle @ .., last] => {
            first.len() <= 3 && middle.iter().all(|group| group.len() == 3) && (last.len() == 3 || !middle.is_empty())
        }
        _ => false,
    };
    number(bytes, false).or(number(bytes, true)).is_some() || is_grouped && groups.into_iter().all(is_digits)
}
