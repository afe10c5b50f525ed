//! The reference interpreter of pixelift.
