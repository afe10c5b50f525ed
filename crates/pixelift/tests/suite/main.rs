//! Tests of the library through its public interface.

mod api;
mod builtins;
mod conformance;
mod diagnostics;
mod differential;
mod engines;
mod filters;
mod gaps;
mod gnuplot;
mod habits;
mod host_functions;
mod language;
mod nested;
mod optimiser;
mod passes;
mod regions;
mod reuse;
mod rounding;
mod stages;
mod threads;
mod views;
