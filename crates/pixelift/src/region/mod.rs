//! What it takes to compute an image tile by tile: how far a formula reads, and totals that merge exactly.

mod footprint;
mod survey;
mod totals;

pub(crate) use footprint::Needs;
pub use footprint::{Footprint, Reach};
pub use survey::Survey;
pub(crate) use totals::Totals;
pub use totals::{Statistics, Subtotal};
