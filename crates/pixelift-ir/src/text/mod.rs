//! The text form of the IR. [`Listing`] prints a block, and [`parse`] reads one back; only the spans are lost.
//!
//! ```text
//! array a0: f64[2] = values(0.5, 2.0)         ; each array in use; also `all(0.0)` or `temporary`
//! v0: int = coord.x                           ; a register with its type, the operation, and its operands
//! v1: f32 = read(position) 0, v0, 0, 0, 0     ; in brackets, the fields of the operation's variant
//! v2: mask = lt v1, 9.0:f32                   ; a constant says its type, unless that is f64, int or mask
//! v3: f64 = if v2 {
//!   v4: f64 = load(a0) 1
//!   yield v4
//! } else {
//!   yield 0.0
//! }
//! v5: f64 = loop (v6: f64 = v3) at_most(9) {  ; results, then parameters with their first values
//!   v7: mask = le 9.0, v6
//!   break v6 if v7
//!   v8: f64 = add v6, 1.0
//!   next v8
//! }
//! ```
//!
//! A type with lanes ends in their count, as `u8x16` does. Operations and types are named as they are declared, in snake case; a field that is
//! a flag appears by its name if it is set. The parser takes any word as a register's name.

mod literal;
mod parse;
mod print;
mod term;
mod tokens;

pub use parse::{ParseError, parse};
pub use print::Listing;
pub(crate) use term::{Spell, Term, spelled};

/// What follows `coord.`.
const AXES: [&str; 4] = ["x", "y", "z", "c"];

/// What a `call` says of its [`Site`](crate::Site).
#[macro_rules_derive(spelled!)]
struct Callee {
    name: String,
    effects: pixelift_runtime::Effects,
    names_image: bool,
    vectors: Vec<crate::Array>,
    output: Option<crate::Array>,
    updates: bool,
}

/// The operations that hold a number in one of the module's tables, with the entry in its place.
#[macro_rules_derive(spelled!)]
enum Entry {
    Input(crate::Input),
    Call(Callee),
    Fail(String),
    Restart,
}
