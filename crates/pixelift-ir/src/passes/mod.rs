//! The passes over the IR, one a file. `plan` and `native` give their order.

pub(crate) mod guard;
pub mod promote;
pub(crate) mod sample;
pub mod simplify;
pub mod sweep;
