//! Products that do not depend on the order of their factors.

use super::bytes::Reader;
use super::exact::{self, ExactSum};

/// A product, kept as a power of two times an odd number: exactly while that is small, and as a logarithm always.
#[derive(Clone, Debug)]
pub(super) struct Product {
    /// The product of the signs, and of the factors that are 0 or not finite.
    special: f64,
    twos: i64,
    /// Stays at `u128::MAX` once it overflows.
    odd: u128,
    odd_log2: ExactSum,
}

impl Default for Product {
    fn default() -> Self {
        Self { special: 1.0, twos: 0, odd: 1, odd_log2: ExactSum::new() }
    }
}

impl Product {
    pub fn multiply(&mut self, factor: f64) {
        self.special *= if factor == 0.0 || !factor.is_finite() { factor } else { factor.signum() };
        if self.special.abs() == 1.0 {
            let (digits, exponent) = exact::split(factor);
            let odd = digits >> digits.trailing_zeros();
            self.twos += exponent + i64::from(digits.trailing_zeros());
            self.odd = self.odd.saturating_mul(odd.into());
            // The logarithm is taken near 1, where its error is least.
            let whole = (odd + odd / 2).ilog2();
            self.odd_log2.add_scaled(whole.into(), 0);
            self.odd_log2.add_one(libm::log2(odd as f64 / (1u64 << whole) as f64));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.special *= other.special;
        self.twos = self.twos.wrapping_add(other.twos);
        self.odd = self.odd.saturating_mul(other.odd);
        self.odd_log2.merge(&other.odd_log2);
    }

    pub fn value(&self) -> f64 {
        if self.special.abs() != 1.0 {
            return self.special;
        }
        if self.odd < u128::MAX {
            return self.special * exact::round(&self.odd.into(), self.twos.clamp(-2000, 2000));
        }
        let whole = self.odd_log2.value().round();
        let mut fraction = self.odd_log2.clone();
        fraction.add_one(-whole);
        self.special * libm::scalbn(libm::exp2(fraction.value()), (whole + self.twos as f64) as i32)
    }

    pub fn write(&self, bytes: &mut Vec<u8>) {
        bytes.extend(self.special.to_le_bytes());
        bytes.extend(self.twos.to_le_bytes());
        bytes.extend(self.odd.to_le_bytes());
        self.odd_log2.write(bytes);
    }

    pub fn read(reader: &mut Reader<'_>) -> Option<Self> {
        Some(Self {
            special: reader.real()?,
            twos: i64::from_le_bytes(reader.take()?),
            odd: u128::from_le_bytes(reader.take()?),
            odd_log2: ExactSum::read(reader)?,
        })
    }
}
