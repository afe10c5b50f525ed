//! The window operators: blurs, and the sums, extremes and medians of boxes.
//!
//! An operator is a short chain of [`Filter`]s. A filter computes any box of its image from the samples around that
//! box, and gives the same bits whatever the box is: all that is counted in blocks is anchored to the image.

mod axis;
mod blocks;
mod chain;
mod columns;
mod edge;
mod extremes;
mod filter;
mod lanes;
mod median;
pub mod networks;
mod patch;
mod quantile;
mod ranks;
mod sums;
mod taps;
mod transpose;
mod wide;

pub use chain::{Operator, Window};
pub use edge::Edge;
pub use filter::{Filter, Scratch};
pub use patch::{Area, Patch};
pub use quantile::{Digits, Quantile};
pub use sums::channel_sums;
