//! From text to tokens, and the shape of a run of tokens.

/// A run of tokens that has not been parsed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Text {
    pub start: usize,
    pub end: usize,
}
