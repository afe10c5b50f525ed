//! The library's reports on losses, with Python's spelling of the cures.

use pixelift::{Capacity, Cures, LossReport, Tally};
use pyo3::prelude::*;

const CURES: Cures<'static> = Cures { floats: "dtype=np.float32", gaps: "dtype=np.float32", bytes: "dtype=np.uint8" };

/// What one or more fills have lost. It is false if none of that is worth a word.
#[pyclass(frozen, module = "pixelift._native")]
pub(crate) struct Losses(pub(crate) LossReport);

#[pymethods]
impl Losses {
    /// The report on a conversion that the package has made. The counts are those of the library's `Tally`.
    #[new]
    fn new(counts: [u64; 5], span: (f64, f64), range: (f64, f64), tiny: u64, nodata: Option<f64>) -> Self {
        let mut tally = Tally::default();
        [tally.samples, tally.clipped, tally.nan, tally.rounded, tally.mistaken_for_nodata] = counts;
        (tally.min, tally.max) = span;
        let capacity = Capacity { range, nodata, has_highlights: true, ..Capacity::default() };
        Self(LossReport::of_counts((tally, false), capacity, || tiny))
    }

    fn __bool__(&self) -> bool {
        self.0.losses().next().is_some()
    }

    fn __add__(&self, other: &Self) -> Self {
        let mut both = self.0.clone();
        both.merge(&other.0);
        Self(both)
    }

    fn messages(&self, figures: bool) -> Vec<String> {
        self.0.messages(CURES, figures)
    }
}
