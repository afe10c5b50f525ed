//! Compiles per-pixel image formulas to vectorised native code.
