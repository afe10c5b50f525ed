//! Tests of the library through its public interface.

mod builtins;
mod diagnostics;
mod filters;
mod host_functions;
mod language;
