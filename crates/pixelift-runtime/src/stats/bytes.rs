//! Reads back the bytes of partial statistics, which may have been damaged on their way.

use crate::Fault;

/// The bytes that are still to be read.
pub(super) struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// Runs `read`, which must use up `bytes` exactly.
    pub fn whole<T>(bytes: &'a [u8], read: impl FnOnce(&mut Self) -> Option<T>) -> Result<T, Fault> {
        let mut reader = Self(bytes);
        let value = read(&mut reader).filter(|_| reader.0.is_empty());
        value.ok_or_else(|| Fault::invalid("the bytes of a partial statistic are damaged"))
    }

    pub fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (first, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(*first)
    }

    pub fn byte(&mut self) -> Option<u8> {
        self.take().map(u8::from_le_bytes)
    }

    pub fn count(&mut self) -> Option<u64> {
        self.take().map(u64::from_le_bytes)
    }

    pub fn real(&mut self) -> Option<f64> {
        self.take().map(f64::from_le_bytes)
    }
}
