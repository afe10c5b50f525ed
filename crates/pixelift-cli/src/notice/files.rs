//! What the inputs' files say, and the formula could not know: scales, masks, and where the pixels lie.

use pixelift_io::Conflict;

use super::{Made, Pass, label};
use crate::input::Slot;
use crate::output::trace;
use crate::terminal::rounded;

/// Each image is compared with so many of the first, as a stack may have thousands.
const MOST_COMPARED: usize = 8;

impl Pass<'_> {
    pub(super) fn of_files(&self) -> impl Iterator<Item = String> {
        let slots = self.scene.slots.iter().zip(&self.uses.images).enumerate();
        let is_read = slots.filter(|(_, (slot, read))| slot.is_file && (read.samples || read.statistics));
        let read: Vec<_> = is_read.map(|(index, (slot, _))| (index, slot)).collect();
        let scale = read.iter().find_map(|&(index, slot)| self.of_scale(index, slot));
        let mask = read.iter().find_map(|&(index, slot)| self.of_mask(index, slot));
        [scale, mask, self.of_places(&read)].into_iter().flatten()
    }

    fn of_scale(&self, index: usize, slot: &Slot) -> Option<String> {
        let [scale, offset] = slot.metadata.scaling()?.into_iter().find(|&band| band != [1.0, 0.0])?.map(rounded);
        let fate = if self.is_heir_of(index) { ", and the result has none" } else { "" };
        (!self.is_copy_of(index)).then(|| {
            let image = label(index, slot);
            format!("the formula read {image} without its bands' scale {scale} and offset {offset}{fate}; --unscale applies them")
        })
    }

    fn of_mask(&self, index: usize, slot: &Slot) -> Option<String> {
        let mask = slot.metadata.mask.as_ref().filter(|_| !self.session.options.nodata)?;
        let is_trusting = self.uses.images[index].statistics || !matches!(self.made, Made::Value);
        (is_trusting && mask.as_bytes().contains(&0) && !self.is_copy_of(index)).then(|| {
            format!(
                "the formula took the samples under the mask band of {} for data; --nodata makes them gaps",
                label(index, slot)
            )
        })
    }

    /// Whether the pass makes an image that has the metadata of this input.
    fn is_heir_of(&self, index: usize) -> bool {
        let is_file = self.scene.target().is_ok_and(|target| target.is_file);
        matches!(self.made, Made::Image(..)) && index == if is_file { self.scene.target } else { 0 }
    }

    /// Whether that image has the input's own samples, so that what is said of them goes with them.
    fn is_copy_of(&self, index: usize) -> bool {
        let (Made::Image(image, gap), Ok(target)) = (self.made, self.scene.target()) else { return false };
        self.is_heir_of(index) && trace(self.scene, target, image, gap).is_copy()
    }

    /// The first pair of the images whose pixels meet that do not show the same places.
    fn of_places(&self, read: &[(usize, &Slot)]) -> Option<String> {
        // A formula that works out where to read may well know how the images lie.
        let is_aligned = |&(index, _): &(usize, &Slot)| !self.uses.images[index].here.is_empty();
        let heir = self
            .scene
            .slots
            .iter()
            .enumerate()
            .filter(|&(index, slot)| slot.is_file && index == self.scene.target && self.is_heir_of(index));
        let mut met: Vec<_> = read.iter().copied().filter(is_aligned).collect();
        met.extend(heir.filter(|(index, _)| read.iter().all(|other| other.0 != *index)));
        let mut pairs =
            met.iter().enumerate().flat_map(|(n, b)| met[..n.min(MOST_COMPARED)].iter().map(move |a| (*a, *b)));
        pairs.find_map(|((first, a), (second, b))| {
            let conflict = a.metadata.conflict_with(&b.metadata)?;
            let (a, b) = (label(first, a), label(second, b));
            Some(match conflict {
                Conflict::Projection => format!("{a} and {b} have different projections; put them on one grid first, as gdalwarp does"),
                Conflict::Ground(pixels) => format!(
                    "{a} and {b} are georeferenced to places {} pixels apart; put them on one grid first, as gdalwarp does",
                    rounded(pixels)
                ),
                Conflict::Sky(f64::INFINITY) => format!("the WCS of {a} and {b} have different kinds of coordinates; reproject one first"),
                Conflict::Sky(pixels) => format!("the WCS of {a} and {b} place them {} pixels apart on the sky; align them first", rounded(pixels)),
                Conflict::Window => format!("{a} and {b} have data windows at different places in the frame; shift one, as j(#{second},dx,dy) does"),
                _ => format!("{a} and {b} have opposite row orders, top-down and bottom-up; i(#{second},x,h-1-y) flips one"),
            })
        })
    }
}
