//! From text to tokens, and the shape of a run of tokens.
//!
//! There is no tree. A run of tokens is split at its loosest operator when it is needed, so text that a constant rules
//! out, or a macro that is never called, only has to balance its brackets and quotes.

mod lexer;
pub(crate) mod literals;
mod token;
mod tokens;

pub(crate) use lexer::{is_name_byte, opaque_length};
pub(crate) use token::{Binary, Kind, Level, Unary};
pub(crate) use tokens::{Expansion, Text, Tokens};
