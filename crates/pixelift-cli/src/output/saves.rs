//! `--save`: writing images of the list as a run has left them.

use std::path::Path;

use pixelift_io::Format;

use super::{Destination, Encoding, Losses, Staged, trace};
use crate::arguments::Files;
use crate::failure::Result;
use crate::input::Frames;
use crate::session::{Scene, Session};

/// The images to save, each by its place in the list.
pub struct Saves(Vec<(usize, Destination)>);

impl Saves {
    /// Checks that the images exist and that their files can be made. `input` fills `{stem}` in.
    pub fn new(files: &Files, frames: &Frames<'_>, input: Option<&Path>) -> Result<Self> {
        let save = |save: &crate::arguments::Save| {
            let destination = Destination::new(&save.path, input, [None, Some(Format::Npy)], files.write_options())?;
            let index = frames.find(&save.image, "--save")?;
            destination.check_access().map(|()| (index, destination))
        };
        files.saves.iter().map(save).collect::<Result<_>>().map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn includes(&self, index: usize) -> bool {
        self.0.iter().any(|save| save.0 == index)
    }

    /// Writes the files but for the last step, and adds what they lose to the scene's warnings.
    pub fn stage(&self, session: &Session<'_>, scene: &mut Scene) -> Result<Vec<Staged>> {
        let stage = |(index, destination): &(usize, Destination)| {
            let slot = &scene.slots[*index];
            let mut encoding = Encoding::new(destination.format, slot, &scene.slots, session.options);
            let (mut filled, mut losses) = (session.convert(slot, &encoding)?, Losses::default());
            encoding.settle(&mut filled, slot.image.sample_type());
            encoding.metadata.lineage = trace(scene, slot, &filled.image, encoding.nodata);
            losses.see(&filled, &encoding, destination.format, slot);
            let mut warnings = losses.warnings();
            let staged = destination.stage(&encoding.picture(filled), &mut warnings)?;
            scene.warnings.extend(warnings.iter().map(|warning| format!("{}: {warning}", destination.name())));
            Ok(staged)
        };
        self.0.iter().map(stage).collect()
    }
}
