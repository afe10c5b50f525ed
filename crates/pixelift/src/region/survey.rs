//! The statistics of a formula's own expressions, collected tile by tile.

use super::totals::{TAG, unreadable};
use crate::Error;
use crate::engine::Answers;

/// What the passes before a run have found out for its `allavg(E)`, `allquantile(E,q)` and their kin.
///
/// While [`Footprint::needs_survey`](crate::Footprint::needs_survey) holds, call [`Run::survey`](crate::Run::survey)
/// on regions that cover the image once, merge the results, and hand that to
/// [`Run::with_survey`](crate::Run::with_survey).
#[derive(Clone, Debug)]
pub struct Survey {
    pub(crate) passes: Vec<Answers>,
}

impl Survey {
    /// Takes in the survey of other regions. Fails if that is of another formula, or of another pass.
    pub fn merge(&mut self, other: &Self) -> Result<(), Error> {
        let is_same_pass = self.passes.len() == other.passes.len();
        match self.passes.last_mut().zip(other.passes.last()) {
            Some((own, other)) if is_same_pass && own.is_like(other) => {
                own.merge(other);
                Ok(())
            }
            _ => Err(Error::usage("these surveys are of different formulas, or of different passes")),
        }
    }

    /// The survey as bytes, for another process with the same version of this crate.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = TAG.to_vec();
        self.passes.iter().for_each(|pass| pass.write(&mut bytes));
        bytes
    }

    /// Reads what [`to_bytes`](Self::to_bytes) made.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let read = || {
            let mut rest = bytes.strip_prefix(TAG)?;
            let passes = std::iter::from_fn(|| (!rest.is_empty()).then(|| Answers::read(&mut rest)));
            Some(Self { passes: passes.collect::<Option<_>>()? })
        };
        read().ok_or_else(|| unreadable("a survey"))
    }
}
