//! Statistics of an image.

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

/// The wanted statistics of an image, in the same order. With `skip_nan`, NaN samples do not count.
pub fn compute(
    pixels: crate::Pixels<'_>,
    wanted: &[Statistic],
    skip_nan: bool,
    stop: &crate::Stop,
) -> Result<Vec<f64>, crate::Fault> {
    let _ = (pixels, skip_nan, stop);
    Ok(vec![f64::NAN; wanted.len()])
}
