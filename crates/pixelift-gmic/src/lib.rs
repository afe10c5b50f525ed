//! The front end of pixelift for G'MIC's expression language.
