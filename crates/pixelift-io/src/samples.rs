//! Samples as files store them, and their way to and from an image.

use std::io::Write;

use pixelift_runtime::{Image, Sample, SampleType, with_samples, with_type};
use rayon::prelude::*;

use crate::error::Result;

/// The order of the bytes of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// The least significant first.
    Little,
    /// The most significant first.
    Big,
}

impl Order {
    /// The machine's order.
    pub const NATIVE: Self = if cfg!(target_endian = "big") { Self::Big } else { Self::Little };

    /// Turns numbers of `size` bytes from this order to the machine's, or back.
    pub fn swap(self, bytes: &mut [u8], size: usize) {
        macro_rules! swap {
            ($T:ty) => {
                bytes.as_chunks_mut().0.iter_mut().for_each(|n| *n = <$T>::from_le_bytes(*n).to_be_bytes())
            };
        }
        match size {
            _ if self == Self::NATIVE => {}
            2 => swap!(u16),
            4 => swap!(u32),
            8 => swap!(u64),
            _ => {}
        }
    }

    /// Writes the machine's numbers of `size` bytes in this order.
    pub fn write(self, out: &mut dyn Write, bytes: &[u8], size: usize) -> Result<()> {
        if self == Self::NATIVE || size == 1 {
            return Ok(out.write_all(bytes)?);
        }
        for piece in bytes.chunks(1 << 17) {
            let mut piece = piece.to_vec();
            self.swap(&mut piece, size);
            out.write_all(&piece)?;
        }
        Ok(())
    }
}

/// The image's samples, to change, as `T`, which must have the size of their type.
pub fn cast_mut<T: Sample>(image: &mut Image) -> &mut [T] {
    image.as_mut_slice().unwrap_or_default()
}

/// A copy of the image in another type, with each sample multiplied by `scale`.
pub fn convert(image: &Image, kind: SampleType, scale: f64) -> Result<Image> {
    fn scaled<A: Sample, B: Sample>(from: &[A], to: &mut [B], scale: f64) {
        const PIECE: usize = 1 << 18;
        to.par_chunks_mut(PIECE).zip(from.par_chunks(PIECE)).for_each(|(to, from)| {
            to.iter_mut().zip(from).for_each(|(to, &from)| *to = B::from_f64(from.into() * scale));
        });
    }
    let mut result = Image::zeroed(image.shape(), kind)?;
    with_samples!(image.samples(), from => with_type!(kind, T => scaled(from, cast_mut::<T>(&mut result), scale)));
    Ok(result)
}
