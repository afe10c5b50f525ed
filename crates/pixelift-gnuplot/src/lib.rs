//! The front end of pixelift for gnuplot's expression language.
#![forbid(unsafe_code)]

use pixelift_ir::{Builtin, Context, Diagnostic, Module, Span};

/// Compiles a formula to IR.
pub fn compile(text: &str, context: Context<'_>) -> Result<Module, Diagnostic> {
    let _ = context;
    Err(Diagnostic::new(Span::new(0, text.len()), "this dialect is not available"))
}

/// The manual's entries for the built-ins.
pub fn builtins() -> Vec<Builtin> {
    Vec::new()
}
