//! Cuts text into tokens. Only a string or a comment with no end is an error here.

use super::{Binary, Kind, Unary};

/// Whether a byte can be part of a name.
pub(crate) fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// The number of bytes at the start of `text` that are `wanted`.
fn run(text: &[u8], wanted: impl Fn(u8) -> bool) -> usize {
    text.iter().position(|&byte| !wanted(byte)).unwrap_or(text.len())
}

/// The length of the blanks and `_(comments)` at the start of `text`, or where a comment with no end starts. A comment
/// that stands alone where an operand should be is left to be one.
pub(super) fn gap(text: &[u8], after_operand: bool) -> Result<usize, usize> {
    let blanks = |at: usize| at + run(&text[at..], |byte| byte <= b' ');
    let mut at = blanks(0);
    while text[at..].starts_with(b"_(") {
        let next = blanks(at + comment(&text[at..]).ok_or(at)?);
        if !after_operand && text.get(next).is_none_or(|byte| b";,:)]".contains(byte)) {
            break;
        }
        at = next;
    }
    Ok(at)
}

fn comment(text: &[u8]) -> Option<usize> {
    let mut depth = 0;
    let closes = |&byte: &u8| {
        depth += i64::from(byte == b'(') - i64::from(byte == b')');
        depth == 0
    };
    Some(2 + text[1..].iter().position(closes)?)
}

/// The length of the string or the comment at the start of `text`; all of it if that has no end.
pub(crate) fn opaque_length(text: &str) -> Option<usize> {
    match text.as_bytes() {
        bytes @ [b'\'', ..] => Some(string(bytes).unwrap_or(text.len())),
        bytes @ [b'_', b'(', ..] => Some(comment(bytes).unwrap_or(text.len())),
        _ => None,
    }
}

/// The kind and length of the token at the start of `text`; `None` for a string with no end.
pub(super) fn token(text: &str, after_operand: bool) -> Option<(Kind, usize)> {
    let bytes = text.as_bytes();
    Some(match bytes {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number(bytes)),
        [b'\'', ..] => (Kind::String, string(bytes)?),
        [b'_', b'(', ..] => (Kind::Comment, comment(bytes)?),
        [b'_', b'\'', ..] => (Kind::Character, 1 + string(&bytes[1..])?),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (Kind::Name, name(bytes)),
        [b'$', b'!' | b'<' | b'>' | b'^' | b'|', ..] => (Kind::Dollar, 2),
        [b'$', rest @ ..] => (Kind::Dollar, 1 + run(rest, is_name_byte)),
        [b'(', ..] => (Kind::OpenRound, 1),
        [b'[', ..] => (Kind::OpenSquare, 1),
        [b')' | b']', ..] => (Kind::Close, 1),
        [b',', ..] => (Kind::Comma, 1),
        [b';', ..] => (Kind::Semicolon, 1),
        [b'?', ..] => (Kind::Question, 1),
        [b':', ..] => (Kind::Colon, 1),
        [b'#', ..] => (Kind::Hash, 1),
        _ if text.starts_with('°') => (Kind::Postfix(Unary::Degrees), '°'.len_utf8()),
        _ => operator(bytes, after_operand).unwrap_or((Kind::Stray, text.chars().next().map_or(1, char::len_utf8))),
    })
}

/// Takes in any letters and points that follow, so that `2a` and `1..2` are each one malformed number.
fn number(text: &[u8]) -> usize {
    let word = |text: &[u8]| run(text, |byte| is_name_byte(byte) || byte == b'.');
    let digits = run(text, |byte| byte.is_ascii_digit() || byte == b'.');
    match &text[digits..] {
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits + 2 + word(&text[digits + 2..]),
        _ => word(text),
    }
}

/// `norm2.5` is one name.
fn name(text: &[u8]) -> usize {
    let len = run(text, is_name_byte);
    match text[..len].strip_prefix(b"norm") {
        Some([b'0'..=b'9', ..]) => 4 + number(&text[4..]),
        _ => len,
    }
}

fn string(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        match text.get(at)? {
            b'\'' => return Some(at + 1),
            b'\\' => at += 2,
            _ => at += 1,
        }
    }
}

fn operator(text: &[u8], after_operand: bool) -> Option<(Kind, usize)> {
    let Some((op, len)) = Binary::at_start_of(text) else {
        return match text[0] {
            b'=' => Some((Kind::Assign, 1)),
            b'!' => Some((Kind::Prefix(Unary::Not), 1)),
            b'~' => Some((Kind::Prefix(Unary::Complement), 1)),
            _ => None,
        };
    };
    let rest = &text[len..];
    let is_sign = matches!(op, Binary::Add | Binary::Sub);
    let is_doubled = is_sign && rest.first() == Some(&text[0]);
    Some(if op.works_in_place() && rest.starts_with(b"=") && !rest.starts_with(b"==") {
        (Kind::InPlace(op), len + 1)
    } else if !after_operand && is_doubled && !rest.get(1).is_some_and(u8::is_ascii_digit) {
        (Kind::StepFirst(op), 2)
    } else if !after_operand && is_sign {
        (Kind::Prefix(if op == Binary::Add { Unary::Plus } else { Unary::Minus }), 1)
    } else if is_doubled && !starts_operand(&rest[1..]) {
        (Kind::StepAfter(op), 2)
    } else if after_operand && op == Binary::Modulo && !starts_operand(rest) {
        (Kind::Postfix(Unary::Percent), 1)
    } else {
        (Kind::Binary(op), len)
    })
}

/// Whether an operand comes next: then `a++b` is an addition, and `a%-b` a remainder.
fn starts_operand(text: &[u8]) -> bool {
    match &text[run(text, |byte| byte <= b' ')..] {
        [] | [b'!', b'=', ..] => false,
        [byte, ..] => is_name_byte(*byte) || b".'$([+-!~".contains(byte),
    }
}
