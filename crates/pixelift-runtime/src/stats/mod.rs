//! Statistics of an image, which depend neither on its layout nor on how it was split.

mod bytes;
mod exact;
mod median;
mod product;
mod singles;
mod summary;
#[cfg(test)]
mod tests;
mod walk;

pub use exact::ExactSum;
pub use summary::Summary;

use crate::{Fault, Pixels, Stop};

/// A statistic of all the samples of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Statistic {
    /// The least value.
    Min,
    /// The greatest value.
    Max,
    /// The average.
    Mean,
    /// The variance, divided by one less than the count.
    Variance,
    /// The sum.
    Sum,
    /// The product.
    Product,
    /// The median.
    Median,
    /// The root of the sum of squares.
    Norm,
    /// One coordinate (0 for `x` to 3 for `c`) of the first least value, in planar order.
    MinAt(u8),
    /// One coordinate of the first greatest value.
    MaxAt(u8),
}

/// How a walk over the samples may go about its work.
#[derive(Clone, Copy, Debug)]
pub struct Effort<'a> {
    /// The most threads; `None` for all of the current pool. With 1, no pool is touched.
    pub threads: Option<usize>,
    /// Whether to give up.
    pub stop: &'a Stop,
}

/// The wanted statistics of an image, in the same order. With `skip_nan`, NaN samples do not count.
///
/// Every statistic of an empty image is 0. The extremes always pass over NaN; the others are NaN if one counts.
pub fn compute(
    pixels: Pixels<'_>,
    wanted: &[Statistic],
    skip_nan: bool,
    effort: Effort<'_>,
) -> Result<Vec<f64>, Fault> {
    let summary = Summary::of(pixels, [0; 4], wanted, skip_nan, effort)?;
    let median = if wanted.contains(&Statistic::Median) { median::of(pixels, skip_nan, effort)? } else { f64::NAN };
    Ok(wanted.iter().map(|&statistic| summary.get(statistic).unwrap_or(median)).collect())
}
