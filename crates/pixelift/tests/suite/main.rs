//! Tests of the library through its public interface.

mod api;
mod builtins;
mod diagnostics;
mod filters;
mod gnuplot;
mod host_functions;
mod language;
mod regions;
mod threads;
mod views;
mod conformance;
mod differential;
mod engines;
