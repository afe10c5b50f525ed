//! The passes over the IR, one a file. `plan` and `native` give their order.

pub(crate) mod guard;
pub(crate) mod promote;
pub(crate) mod sample;
pub(crate) mod simplify;
pub(crate) mod sweep;
