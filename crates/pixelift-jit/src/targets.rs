//! What each generator states about itself, for lowering to go by.

use pixelift_ir::{Op, Type};
use pixelift_lower::{Lack, Target};

use crate::Backend;

/// What is missing of 64-bit integers before AVX-512, and in Cranelift's vectors.
const LONG_INTEGERS: Lack =
    (&[Op::Min, Op::Max, Op::Ne, Op::Le, Op::Below, Op::Sar, Op::Mul, Op::Convert, Op::ConvertSmall], &[Type::Int]);

const CRANELIFT: Target = Target {
    vector_bytes: 16,
    registers: if cfg!(target_arch = "x86_64") { 16 } else { 32 },
    has_mask_registers: false,
    has_fma: true,
    steers_caches: false,
    finest_shuffle: 1,
    shuffles_two: !cfg!(target_arch = "x86_64"),
    picks: true,
    scattered_cost: 6,
    lacks: &[LONG_INTEGERS],
};

const AVX2: Target = Target {
    vector_bytes: 32,
    registers: 16,
    steers_caches: true,
    finest_shuffle: 4,
    shuffles_two: false,
    lacks: &[
        LONG_INTEGERS,
        (&[Op::Ne, Op::Le, Op::Below], &[Type::I16, Type::I32]),
        (&[Op::Ne, Op::Lt, Op::Le], &[Type::U8, Type::U16]),
    ],
    ..CRANELIFT
};

const AVX512: Target = Target {
    vector_bytes: 64,
    registers: 32,
    has_mask_registers: true,
    finest_shuffle: 2,
    shuffles_two: true,
    lacks: &[],
    ..AVX2
};

impl Backend {
    /// What code for it may use, on this processor.
    pub fn target(self) -> Target {
        #[cfg(target_arch = "x86_64")]
        let (has_fma, permutes_bytes) = (is_x86_feature_detected!("fma"), is_x86_feature_detected!("avx512vbmi"));
        #[cfg(not(target_arch = "x86_64"))]
        let (has_fma, permutes_bytes) = (true, false);
        match self {
            Self::Cranelift => Target { has_fma, picks: crate::cranelift::can_shuffle(), ..CRANELIFT },
            Self::Avx2 => AVX2,
            Self::Avx512 if permutes_bytes => Target { finest_shuffle: 1, ..AVX512 },
            Self::Avx512 => AVX512,
        }
    }
}
