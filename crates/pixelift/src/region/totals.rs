//! Statistics and reductions of tiles, which merge in any order to the bits of one run and can be sent elsewhere.

use pixelift_runtime::stats::{Effort, Statistic, Summary};
use pixelift_runtime::{Stop, with_standard_floats};

use crate::engine::{Merged, Reducer};
use crate::{Error, View};

/// What serialised totals start with, so that a release refuses those of another.
pub(super) const TAG: &[u8] = concat!("pixelift ", env!("CARGO_PKG_VERSION"), "\n").as_bytes();

/// One statistic for each thing that a tile can be asked for. The median is not among them.
const MERGEABLE: [Statistic; 7] = {
    use Statistic::*;
    [Min, MinAt(0), MaxAt(0), Sum, Variance, Norm, Product]
};

pub(super) fn unreadable(what: &str) -> Error {
    Error::usage(format!("these bytes are not {what} of this version of pixelift"))
}

/// Statistics of an image, such as `ia` and `iM`, collected tile by tile.
///
/// Start from [`Footprint::statistics`](crate::Footprint::statistics), add every pixel once, and hand the result to
/// [`View::with_statistics`].
#[derive(Clone, Debug)]
pub struct Statistics {
    /// A bit for each of `MERGEABLE`.
    wanted: u8,
    pub(crate) skip_nan: bool,
    pub(crate) samples: u64,
    pub(crate) summary: Summary,
}

impl Statistics {
    /// An empty collection of every statistic but the median, for a formula whose footprint fails with
    /// [`NeedsStatistics`](crate::ErrorKind::NeedsStatistics). `skip_nan` must be the run's.
    pub fn all(skip_nan: bool) -> Self {
        Self::of(&MERGEABLE, skip_nan)
    }

    pub(crate) fn of(statistics: &[Statistic], skip_nan: bool) -> Self {
        let summary = Summary::empty(statistics, skip_nan);
        let wanted = MERGEABLE.iter().rev().fold(0, |bits, &one| bits << 1 | u8::from(summary.get(one).is_some()));
        Self { wanted, skip_nan, samples: 0, summary }
    }

    /// Takes in the samples of a tile: a [window](View::window) without a halo.
    pub fn add<'a>(&mut self, tile: impl Into<View<'a>>) -> Result<(), Error> {
        let tile = tile.into();
        let origin = tile.window.map_or([0; 3], |(_, origin)| origin);
        let [x, y, z] = origin.map(|first| first.max(0) as usize);
        let fits =
            |axis: usize, first: usize| tile.shape().axes()[axis] <= tile.whole().axes()[axis].saturating_sub(first);
        if origin.iter().any(|&first| first < 0) || !(fits(0, x) && fits(1, y) && fits(2, z)) {
            return Err(Error::usage("a tile for statistics must lie inside its image"));
        }
        let wanted: Vec<_> =
            (0..MERGEABLE.len()).filter(|bit| self.wanted >> bit & 1 == 1).map(|bit| MERGEABLE[bit]).collect();
        let effort = Effort { threads: None, stop: &Stop::default() };
        with_standard_floats(|| {
            Summary::of(tile.pixels, [x, y, z, 0], &wanted, self.skip_nan, effort).map(|new| self.summary.merge(&new))
        })?;
        self.samples = self.samples.saturating_add(tile.shape().samples() as u64);
        Ok(())
    }

    /// Takes in the statistics of other tiles. Fails if they did not start from the same empty collection.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        if (self.wanted, self.skip_nan) != (other.wanted, other.skip_nan) {
            return Err(Error::usage("these statistics were collected for different formulas"));
        }
        with_standard_floats(|| self.summary.merge(&other.summary));
        self.samples = self.samples.saturating_add(other.samples);
        Ok(())
    }

    /// The statistics as bytes, for another process with the same version of this crate.
    pub fn to_bytes(&self) -> Vec<u8> {
        [TAG, &[self.wanted, self.skip_nan.into()], &self.samples.to_le_bytes(), &self.summary.to_bytes()].concat()
    }

    /// Reads what [`to_bytes`](Self::to_bytes) made.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let read = || {
            let (&[wanted, skip_nan], rest) = bytes.strip_prefix(TAG)?.split_first_chunk()?;
            let (&samples, rest) = rest.split_first_chunk()?;
            let summary = Summary::from_bytes(rest).ok()?;
            Some(Self { wanted, skip_nan: skip_nan != 0, samples: u64::from_le_bytes(samples), summary })
        };
        read().ok_or_else(|| unreadable("statistics"))
    }
}

/// The exact state of a reduction over some regions, from [`Outcome::subtotal`](crate::Outcome::subtotal).
#[derive(Clone, Debug)]
pub struct Subtotal(pub(crate) Totals);

#[derive(Clone, Debug)]
pub(crate) enum Totals {
    Reduced(Reducer),
    Merged(Merged),
}

impl Subtotal {
    pub(crate) fn of(reducer: Reducer) -> Self {
        Self(Totals::Reduced(reducer))
    }

    /// Takes in the subtotal of other regions. Fails if that is of another reduction, or of a value of another size.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        match (&mut self.0, &other.0) {
            (Totals::Reduced(own), Totals::Reduced(other)) if own.is_like(other) => {
                with_standard_floats(|| own.merge(other))
            }
            (Totals::Merged(own), Totals::Merged(other)) if own.is_like(other) => {
                with_standard_floats(|| own.merge(other))
            }
            _ => return Err(Error::usage("these subtotals are of different reductions")),
        }
        Ok(())
    }

    /// The result of the reduction over all the regions that have been merged. For [`End`](crate::Reduction::End) it
    /// is the elements of the merged variables, which [`Run::end_with`](crate::Run::end_with) hands to `end()`.
    pub fn value(&self) -> Vec<f64> {
        match &self.0 {
            Totals::Reduced(reducer) => with_standard_floats(|| reducer.finish()),
            Totals::Merged(merged) => merged.values().collect(),
        }
    }

    /// The subtotal as bytes, for another process with the same version of this crate.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = TAG.to_vec();
        match &self.0 {
            Totals::Reduced(reducer) => reducer.write(&mut bytes),
            Totals::Merged(merged) => merged.write(&mut bytes),
        }
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) made.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let read =
            |bytes| Reducer::read(bytes).map(Totals::Reduced).or_else(|| Merged::read(bytes).map(Totals::Merged));
        bytes.strip_prefix(TAG).and_then(read).map(Self).ok_or_else(|| unreadable("a subtotal"))
    }
}
