//! Tests of the library through its public interface.

mod builtins;
mod filters;
mod host_functions;
