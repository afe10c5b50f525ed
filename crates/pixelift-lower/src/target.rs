//! What a code generator can do, as data. Lowering asks this, and knows no generator.

use pixelift_ir::{Op, Type};

/// Operations that a target does not have on vectors of some types.
pub type Lack = (&'static [Op], &'static [Type]);

/// What a code generator can do, and what that costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    /// Bytes in a vector register.
    pub vector_bytes: usize,
    /// The number of vector registers.
    pub registers: usize,
    /// Whether masks have registers of their own, with a bit for each lane.
    pub has_mask_registers: bool,
    /// Whether the processor has fused multiply-adds.
    pub has_fma: bool,
    /// Whether it can prefetch, and write past the caches.
    pub steers_caches: bool,
    /// The fewest bytes that a shuffle can move as one to any place in a register. Smaller pieces stay in their
    /// [group](Self::GROUP).
    pub finest_shuffle: usize,
    /// Whether a shuffle of two registers costs no more than that of one.
    pub shuffles_two: bool,
    /// Whether it can shuffle by indices that are known only at run time.
    pub picks: bool,
    /// What it costs to read one lane from a place of its own, in additions of whole vectors.
    pub scattered_cost: u64,
    /// What it lacks. For a comparison the type is that of the operands, and for a conversion the integer's.
    pub lacks: &'static [Lack],
}

impl Target {
    /// The bytes within which every target can shuffle freely.
    pub const GROUP: usize = 16;

    /// The bytes of a cache line.
    pub(crate) const LINE: usize = 64;

    /// Whether it has an operation on vectors of a type.
    pub fn has(&self, op: Op, ty: Type) -> bool {
        !self.lacks.iter().any(|(ops, types)| types.contains(&ty) && ops.contains(&op))
    }

    /// Whether one shuffle can look lanes up in a table of 16 doubles.
    pub(crate) fn has_lookup(&self) -> bool {
        self.shuffles_two && 2 * self.vector_bytes == size_of::<[f64; 16]>()
    }

    /// Whether the order of a kernel has to be chosen with an eye on its registers.
    pub(crate) fn has_few_registers(&self) -> bool {
        self.registers < 32
    }

    /// The doubles in a register.
    pub(crate) fn doubles(&self) -> usize {
        self.vector_bytes / size_of::<f64>()
    }
}
