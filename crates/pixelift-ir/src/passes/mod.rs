//! The passes over the IR, one a file. The plan and the lowering give their order; no pass knows either.
//!
//! The example that opens each file leaves out the types. `filetests/` has whole ones, which the tests run.

pub mod align;
pub mod guard;
pub mod localise;
pub mod promote;
pub mod sample;
pub mod simplify;
pub mod sweep;
