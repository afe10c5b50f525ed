//! Comments and continued lines, and the signs that tell a script from a formula.

use super::command::name_length;
use super::traced::Traced;
use crate::syntax::{is_name_byte, opaque_length};

/// The length of the string, the `_(comment)` or the name at the start of a text, or else of its first character.
pub(super) fn unit_length(text: &str) -> usize {
    let name = || Some(name_length(text)).filter(|&len| len > 0 && !text.starts_with('_'));
    opaque_length(text).or_else(name).unwrap_or_else(|| text.chars().next().map_or(0, char::len_utf8))
}

/// Each such unit of a text, with its place.
fn units(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let unit = |at: usize| (at < text.len()).then(|| (at, &text[at..at + unit_length(&text[at..])]));
    std::iter::successors(unit(0), move |&(at, last)| unit(at + last.len()))
}

/// The text, which starts at the byte `start` of the user's, without comments and with its continued lines joined.
pub(super) fn join(text: &str, start: usize) -> Traced {
    let (source, mut joined, mut at) = (Traced::of(text, start), Traced::default(), 0);
    let line_end = |at: usize| text[at..].find('\n').map_or(text.len(), |len| at + len);
    let past_blanks = |at: usize| text.len() - text[at..].trim_start_matches([' ', '\t', '\r']).len();
    let (mut last_token, mut string_end) = (None, 0);
    while let Some(c) = text[at..].chars().next() {
        let (next, is_code) = (at + c.len_utf8(), at >= string_end);
        if is_code && starts_comment(&text[..at], last_token, &text[at..]) {
            at = line_end(at);
            continue;
        }
        if c == '\\' {
            let mut end = past_blanks(next);
            if is_code && end > next && text[end..].starts_with('#') {
                end = line_end(end);
            }
            if text[end..].starts_with('\n') {
                at = past_blanks(end + 1);
                continue;
            }
        }
        if is_code {
            string_end = at + unit_length(&text[at..]);
        }
        last_token = if c.is_ascii_whitespace() { last_token } else { Some(c) };
        joined.copy(&source, at..next);
        at = next;
    }
    joined
}

/// In a script, `#` after a blank starts a comment. But `i( #1,x)` and `w #1` can only mean an image.
fn starts_comment(before: &str, last_token: Option<char>, rest: &str) -> bool {
    let starts_statement = matches!(last_token, None | Some(';'));
    let Some(after) = rest.strip_prefix('#') else { return starts_statement && rest.starts_with("//") };
    let is_index = match last_token {
        Some('(' | '[') => !after.starts_with(char::is_whitespace),
        Some(c) if c.is_ascii_alphabetic() => {
            after.starts_with(|c: char| c.is_ascii_digit()) && !before.trim_end_matches([' ', '\t']).ends_with('\n')
        }
        _ => false,
    };
    starts_statement || (before.ends_with(char::is_whitespace) && !is_index)
}

/// Whether a text has, outside its strings, what only a script can have.
pub(super) fn has_marks(text: &str) -> bool {
    units(text).any(|(at, unit)| {
        matches!(
            (unit, text.as_bytes().get(at + 1)),
            ("\"" | "{", _) | ("$", Some(b'0'..=b'9' | b'-' | b'*' | b'#')) | ("\\", Some(b','))
        )
    })
}

/// The length of the `param` statements that a text starts with.
pub(super) fn header_length(text: &str) -> usize {
    let is_parameter = |statement: &str| {
        let rest = statement.trim_ascii_start().strip_prefix("param").unwrap_or_default();
        rest.starts_with(char::is_whitespace) && rest.trim_ascii_start().bytes().next().is_some_and(is_name_byte)
    };
    let (mut length, mut depth) = (0, 0_usize);
    for (at, unit) in units(text) {
        match unit {
            _ if at == length && !is_parameter(&text[at..]) => break,
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth = depth.saturating_sub(1),
            ";" if depth == 0 => length = at + 1,
            _ => {}
        }
    }
    length
}
