//! A formula and the texts that it includes, as one text, so that a span can point into any of them.
//!
//! The formula comes first, and keeps its places. Each included text follows under a line that names it.

use std::ops::Range;

/// What starts such a line. It holds a code point that Unicode keeps out of texts.
const MARK: &str = "\n\u{fdd0}include ";

/// Adds an included text, which messages call `name`.
pub fn append(whole: &mut String, name: &str, text: &str) {
    whole.extend([MARK, &name.replace('\n', " "), "\n", text]);
}

/// The formula alone.
pub fn formula(whole: &str) -> &str {
    whole.split_once(MARK).map_or(whole, |(formula, _)| formula)
}

/// Where each part is, in the order in which they count: the included texts with their names, and then the formula.
pub fn parts(whole: &str) -> Vec<(Option<&str>, Range<usize>)> {
    let own = formula(whole).len();
    let (mut parts, mut end) = (Vec::new(), own);
    for piece in whole[own..].split(MARK).skip(1) {
        let (name, text) = piece.split_once('\n').unwrap_or((piece, ""));
        end += MARK.len() + piece.len();
        parts.push((Some(name), end - text.len()..end));
    }
    parts.push((None, 0..own));
    parts
}

/// The name of the included text that holds a byte, and where that text starts.
pub fn holder(whole: &str, at: usize) -> Option<(&str, usize)> {
    parts(whole).into_iter().rev().find_map(|(name, part)| name.zip(Some(part.start).filter(|&start| start <= at)))
}
