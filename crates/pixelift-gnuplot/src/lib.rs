//! The front end of pixelift for gnuplot's expression language.
