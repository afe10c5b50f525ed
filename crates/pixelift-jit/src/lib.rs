//! Native code for pixelift, through Cranelift and wide x86-64 kernels.
