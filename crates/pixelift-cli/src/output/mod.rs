//! From results to files: where they go, in which type, and what that loses.

mod destination;
mod encoding;
mod lineage;
mod loss;
mod saves;
mod sequence;

pub use destination::{Destination, Staged, counter, expand, formats};
pub use encoding::Encoding;
pub use lineage::trace;
pub use loss::Losses;
pub use saves::Saves;
pub use sequence::Sequence;
