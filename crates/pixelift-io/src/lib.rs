//! Image and data files for pixelift, and their metadata.
