//! The passes over the IR, one a file. The plan and the lowering give their order; no pass knows either.

pub(crate) mod guard;
pub mod promote;
pub(crate) mod sample;
pub mod simplify;
pub mod sweep;
