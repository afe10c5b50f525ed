//! The register IR of pixelift, its passes and its plan of a run.
