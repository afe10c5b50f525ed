//! What a fill into integers could not hold.

use crate::Tally;

/// The results that an output of integers could not hold. Unlike a [`Tally`], these cost next to nothing to find.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Losses {
    /// The number of results that were clamped.
    pub clipped: u64,
    /// The number that were NaN.
    pub nan: u64,
    /// The least of those below the output's range, rounded; 0 if there was none.
    pub least: f64,
    /// The greatest of those above it, rounded; 0 if there was none.
    pub greatest: f64,
}

impl Losses {
    /// Adds the losses of other samples.
    pub fn merge(&mut self, other: &Self) {
        (self.clipped, self.nan) = (self.clipped + other.clipped, self.nan + other.nan);
        (self.least, self.greatest) = (self.least.min(other.least), self.greatest.max(other.greatest));
    }

    /// Those in a tally of results for an output with this range.
    pub(crate) fn of_tally(tally: &Tally, (lo, hi): (f64, f64)) -> Self {
        let beyond = |extreme: f64, is_lost: bool| if is_lost { extreme.round() } else { 0.0 };
        let (least, greatest) = (beyond(tally.min, tally.min <= lo - 0.5), beyond(tally.max, tally.max >= hi + 0.5));
        Self { clipped: tally.clipped, nan: tally.nan, least, greatest }
    }
}
