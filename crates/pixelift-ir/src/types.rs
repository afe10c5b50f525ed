//! The types of registers.

use pixelift_runtime::SampleType;

/// The type of a register, or of each of its lanes. A front end uses the first five; lowering brings in the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[macro_rules_derive(crate::text::spelled!)]
pub enum Type {
    /// A double.
    F64,
    /// A single-precision float.
    F32,
    /// A 64-bit integer that wraps.
    Int,
    /// True or false; 1 or 0 as bits. With lanes, one bit for each.
    Mask,
    /// Nothing: what a statement gives that only has an effect.
    Void,
    /// An integer in `0..=255`. As for the next three, ranges have shown that no operation on it overflows.
    U8,
    /// A signed integer of 16 bits.
    I16,
    /// An integer in `0..=65535`.
    U16,
    /// A signed integer of 32 bits.
    I32,
    /// A mask in lanes of 8 bits, each all ones or all zeros.
    Mask8,
    /// A mask in lanes of 16 bits.
    Mask16,
    /// A mask in lanes of 32 bits.
    Mask32,
    /// A mask in lanes of 64 bits.
    Mask64,
}

impl Type {
    /// The type of what is stored as a sample of this kind, or for `None` as 64 bits.
    pub fn of_sample(kind: Option<SampleType>) -> Self {
        kind.map_or(Self::Int, |kind| match kind {
            SampleType::U8 => Self::U8,
            SampleType::U16 => Self::U16,
            SampleType::I16 => Self::I16,
            SampleType::I32 => Self::I32,
            SampleType::F32 => Self::F32,
            _ => Self::F64,
        })
    }

    /// The mask whose lanes have so many bytes.
    pub fn mask_of(size: usize) -> Self {
        [Self::Mask8, Self::Mask16, Self::Mask32, Self::Mask64][size.ilog2() as usize]
    }

    /// Whether this is `F64` or `F32`.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F64 | Self::F32)
    }

    /// Whether this is an integer of any size.
    pub fn is_integer(self) -> bool {
        self == Self::Int || self.range().is_some()
    }

    /// Whether this is a mask of any form.
    pub fn is_mask(self) -> bool {
        matches!(self, Self::Mask | Self::Mask8 | Self::Mask16 | Self::Mask32 | Self::Mask64)
    }

    /// Whether this is an integer with no sign.
    pub fn is_unsigned(self) -> bool {
        matches!(self, Self::U8 | Self::U16)
    }

    /// For an integer of less than 64 bits, the least and the greatest.
    pub fn range(self) -> Option<(f64, f64)> {
        match self {
            Self::U8 => SampleType::U8.range(),
            Self::I16 => SampleType::I16.range(),
            Self::U16 => SampleType::U16.range(),
            Self::I32 => SampleType::I32.range(),
            _ => None,
        }
    }

    /// The bytes in a lane; 0 for `Mask` and `Void`.
    pub fn size(self) -> usize {
        match self {
            Self::Mask | Self::Void => 0,
            Self::U8 | Self::Mask8 => 1,
            Self::I16 | Self::U16 | Self::Mask16 => 2,
            Self::F32 | Self::I32 | Self::Mask32 => 4,
            Self::F64 | Self::Int | Self::Mask64 => 8,
        }
    }
}
