//! How a result came from the input whose metadata it has.

use pixelift::{Image, ImageUse};
use pixelift_io::Lineage;

use crate::input::Slot;
use crate::session::Scene;

/// The lineage of a result of the passes so far, which takes the place of `slot`, and in which `gap` stands for NaN.
pub fn trace(scene: &Scene, slot: &Slot, result: &Image, gap: Option<f64>) -> Lineage {
    let Some(input) = slot.described().filter(|_| slot.metadata.follows_lineage()) else { return Lineage::default() };
    // A `--size` image has the metadata of the first input.
    let index = if slot.is_file { scene.target } else { 0 };
    let passes = scene.outside.earlier.iter();
    let reads: Vec<_> = passes.filter_map(|outcome| outcome.uses().images.get(index).cloned()).collect();
    let is_filled = scene.target().is_ok_and(|target| target.image.shape().axes()[..2] == result.shape().axes()[..2]);
    let corner = corner(&reads).filter(|_| !slot.is_file && is_filled);
    let names_bands = reads.iter().any(|read| read.here.iter().any(Option::is_some));
    let mut lineage = Lineage { corner, ..Lineage::default() };
    lineage.compare(&input, result, gap);
    if names_bands {
        lineage.find_mixed(&input, result);
    }
    lineage
}

/// Where the first pixel of a result lies in an image that is only read at fixed distances: at their middle.
fn corner(reads: &[ImageUse]) -> Option<[i64; 2]> {
    let steps: Vec<_> = reads.iter().flat_map(|read| read.steps.iter().copied()).collect::<Option<_>>()?;
    let along = |axis: usize| steps.iter().map(move |step| step[axis]);
    let middle = |axis| Some((along(axis).min()? + along(axis).max()?).div_euclid(2));
    Some([middle(0)?, middle(1)?])
}
