//! How a result came from the input whose metadata it has.

use pixelift::Image;
use pixelift_io::{Grid, Lineage};

use crate::input::Slot;
use crate::session::Scene;

/// The lineage of a result of the passes so far, which takes the place of `slot`, and in which `gap` stands for NaN.
pub fn trace(scene: &Scene, slot: &Slot, result: &Image, gap: Option<f64>) -> Lineage {
    let Some(input) = slot.described().filter(|_| slot.metadata.follows_lineage()) else { return Lineage::default() };
    // A `--size` image has the metadata of the first input.
    let index = if slot.is_file { scene.target } else { 0 };
    let reads: Vec<_> = scene.uses().filter_map(|uses| uses.images.get(index).cloned()).collect();
    let is_filled = scene.target().is_ok_and(|target| target.image.shape().axes()[..2] == result.shape().axes()[..2]);
    let places: Option<Vec<_>> = reads.iter().flat_map(|read| read.places.iter().copied()).collect();
    let grid = places.and_then(|places| Grid::of_reads(&places)).filter(|_| !slot.is_file && is_filled);
    let names_bands = reads.iter().any(|read| read.here.iter().any(Option::is_some));
    let mut lineage = Lineage { grid, ..Lineage::default() };
    lineage.compare(&input, result, gap);
    if names_bands {
        lineage.find_mixed(&input, result);
    }
    lineage
}
