//! The pixelift command.
