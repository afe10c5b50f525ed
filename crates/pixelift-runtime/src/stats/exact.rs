//! Sums without rounding, which therefore do not depend on the order of their terms.

use num_bigint::{BigInt, BigUint, Sign};

use super::bytes::Reader;
use super::doubles::{self, Guess};
use crate::Fault;

/// A sum is a whole number of units of `2^-SCALE`, the square of the least double.
pub(super) const SCALE: i64 = 2148;
/// Bin `n` counts units of `2^(32*n - SCALE)`, and has room for `2^42` additions.
const BINS: usize = 132;

/// The exact sum of any doubles.
#[derive(Clone, Debug)]
pub struct ExactSum {
    bins: Box<[i128; BINS]>,
    /// The sum of the terms that are not finite.
    beyond: f64,
    /// For terms, and for corrections of terms.
    guesses: [Guess; 2],
    /// For the squares of singles, the greatest biased exponent in their last block.
    pub(super) last_exponent: u32,
}

impl Default for ExactSum {
    fn default() -> Self {
        Self { bins: Box::new([0; BINS]), beyond: 0.0, guesses: Default::default(), last_exponent: 0 }
    }
}

impl ExactSum {
    /// A sum of nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds all of `values`.
    pub fn add(&mut self, values: &[f64]) {
        self.add_blocks(values, 0);
    }

    /// Adds one value.
    #[inline]
    pub fn add_one(&mut self, value: f64) {
        if value.is_finite() {
            let (digits, exponent) = split(value);
            self.add_scaled(if value < 0.0 { -(digits as i64) } else { digits as i64 }, exponent);
        } else {
            self.beyond += value;
        }
    }

    /// Adds another sum.
    pub fn merge(&mut self, other: &Self) {
        self.bins.iter_mut().zip(other.bins.iter()).for_each(|(bin, other)| *bin = bin.wrapping_add(*other));
        self.beyond += other.beyond;
    }

    /// The sum, rounded once. It is NaN if a term was, or if there were infinities of both signs.
    pub fn value(&self) -> f64 {
        self.divided_by(1)
    }

    /// The sum divided by `count`, rounded once; NaN for a count of 0.
    pub fn divided_by(&self, count: u64) -> f64 {
        self.units().map_or(self.beyond, |units| quotient(&units, count.into(), -SCALE))
    }

    /// The sum as bytes, for another process.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.write(&mut bytes);
        bytes
    }

    /// Reads what [`Self::to_bytes`] made.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Fault> {
        Reader::whole(bytes, Self::read)
    }

    pub(super) fn write(&self, bytes: &mut Vec<u8>) {
        let used = self.bins.iter().enumerate().filter(|(_, bin)| **bin != 0);
        bytes.extend(self.beyond.to_le_bytes());
        bytes.push(used.clone().count() as u8);
        for (index, bin) in used {
            bytes.push(index as u8);
            bytes.extend(bin.to_le_bytes());
        }
    }

    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let mut sum = Self { beyond: reader.real()?, ..Self::new() };
        for _ in 0..reader.byte()? {
            let index = usize::from(reader.byte()?);
            *sum.bins.get_mut(index)? = i128::from_le_bytes(reader.take()?);
        }
        Some(sum)
    }

    /// The sum in units of `2^-SCALE`, if all its terms were finite.
    pub(super) fn units(&self) -> Option<BigInt> {
        let used = self.bins.iter().enumerate().filter(|(_, bin)| **bin != 0);
        (self.beyond == 0.0).then(|| used.map(|(index, &bin)| BigInt::from(bin) << (32 * index)).sum())
    }

    /// Adds `digits * 2^exponent`.
    #[inline]
    pub(super) fn add_scaled(&mut self, digits: i64, exponent: i64) {
        let place = (exponent + SCALE) as usize;
        let bin = &mut self.bins[place / 32];
        *bin = bin.wrapping_add(i128::from(digits) << (place % 32));
    }

    /// Adds the square of `value`, unrounded.
    #[inline]
    pub(super) fn add_square(&mut self, value: f64) {
        if value.is_finite() {
            let (digits, exponent) = split(value);
            let square = u128::from(digits).pow(2);
            self.add_scaled(square as i64 & ((1 << 53) - 1), 2 * exponent);
            self.add_scaled((square >> 53) as i64, 2 * exponent + 53);
        } else {
            self.beyond += value.abs();
        }
    }

    /// As [`add`](Self::add), for terms that are far smaller than the others.
    pub(super) fn add_corrections(&mut self, values: &[f64]) {
        self.add_blocks(values, 1);
    }

    /// Adds a block, unless its values differ too much or are not all finite. Says whether it did.
    pub(super) fn add_quickly(&mut self, block: &[f64]) -> bool {
        self.try_block(block, 0)
    }

    fn add_blocks(&mut self, values: &[f64], guess: usize) {
        for block in values.chunks(doubles::MOST) {
            if !self.try_block(block, guess) {
                block.iter().for_each(|&value| self.add_one(value));
            }
        }
    }

    fn try_block(&mut self, block: &[f64], guess: usize) -> bool {
        let (groups, rest) = block.as_chunks();
        let is_apt = !groups.is_empty() && rest.iter().all(|value| value.is_finite());
        let Some(terms) = is_apt.then(|| doubles::sum(groups, &mut self.guesses[guess])).flatten() else {
            return false;
        };
        terms.into_iter().for_each(|(digits, exponent)| self.add_scaled(digits, exponent));
        rest.iter().for_each(|&value| self.add_one(value));
        true
    }
}

/// The magnitude of a finite double, as `digits * 2^exponent`.
#[inline]
pub(super) fn split(value: f64) -> (u64, i64) {
    let bits = value.abs().to_bits();
    let field = (bits >> 52).saturating_sub(1);
    (bits - (field << 52), field as i64 - 1074)
}

/// `numerator / denominator * 2^exponent`, rounded once; NaN for a denominator of 0.
pub(super) fn quotient(numerator: &BigInt, denominator: u128, exponent: i64) -> f64 {
    if denominator == 0 {
        return f64::NAN;
    }
    let scaled = numerator.magnitude() << 192u32;
    let whole = &scaled / denominator;
    let inexact = &whole * denominator != scaled;
    let magnitude = round(&(whole | BigUint::from(inexact)), exponent - 192);
    if numerator.sign() == Sign::Minus { -magnitude } else { magnitude }
}

/// The root of `units * 2^-SCALE`, rounded once.
pub(super) fn root(units: &BigUint) -> f64 {
    let scaled = units << 128u32;
    let whole = scaled.sqrt();
    let inexact = &whole * &whole != scaled;
    round(&(whole | BigUint::from(inexact)), -SCALE / 2 - 64)
}

/// The double nearest to `digits * 2^exponent`, with ties to even.
pub(super) fn round(digits: &BigUint, exponent: i64) -> f64 {
    let dropped = (digits.bits() as i64 - 53).max(-1074 - exponent).max(0) as u64;
    let kept = (digits >> dropped).iter_u64_digits().next().unwrap_or(0);
    let up = dropped > 0 && digits.bit(dropped - 1) && (kept % 2 == 1 || digits.trailing_zeros() < Some(dropped - 1));
    libm::scalbn((kept + u64::from(up)) as f64, (exponent + dropped as i64).clamp(-2000, 2000) as i32)
}
