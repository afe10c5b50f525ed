//! The front end of pixelift for G'MIC's expression language.
#![forbid(unsafe_code)]

mod arguments;
mod builtins;
mod compiler;
mod operand;
mod pixel;
mod syntax;
mod target;
mod vector;

use pixelift_ir::{Builtin, Context, Diagnostic, Module, Span};

/// Compiles a formula to IR.
pub fn compile(text: &str, context: Context<'_>) -> Result<Module, Diagnostic> {
    let _ = context;
    Err(Diagnostic::new(Span::new(0, text.len()), "this dialect is not available"))
}

/// The manual's entries for the built-ins.
pub fn builtins() -> Vec<Builtin> {
    let entry =
        |family, row: &builtins::Row| Builtin::new(row.names, family, row.usage, row.help, row.example, row.result);
    builtins::FAMILIES.iter().flat_map(|(family, rows)| rows.iter().map(move |row| entry(family, row))).collect()
}
