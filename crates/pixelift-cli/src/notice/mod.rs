//! The warnings about what a formula made of its inputs, which the result does not show. Each names its cure.
//!
//! What a formula reads is the compiler's word, in its `Uses`. Of a sequence, only the first frame is looked at.

mod colours;
mod files;
mod gaps;
mod names;

use std::ops::Range;

use pixelift::{Image, Uses};

pub use names::unread_variables;

use crate::input::Slot;
use crate::session::{Scene, Session};

/// What a pass made.
#[derive(Clone, Copy)]
pub enum Made<'a> {
    /// An image, and the integer that stands for NaN in it.
    Image(&'a Image, Option<f64>),
    /// One value of all the pixels.
    Reduction,
    /// One value, with no pixels run.
    Value,
}

/// A pass that has run.
struct Pass<'a> {
    session: &'a Session<'a>,
    /// It, and those that ran with it.
    passes: Range<usize>,
    /// Whether it found the target as the scene has it, and not as an earlier pass had made it.
    is_first: bool,
    scene: &'a Scene,
    uses: &'a Uses,
    made: Made<'a>,
}

/// Adds the warnings on the passes that have just run to their scene. Each is judged by what the last has `made`.
pub fn after_passes(session: &Session<'_>, passes: Range<usize>, scene: &mut Scene, made: Made<'_>) {
    if session.options.running.quiet || scene.frame.is_some_and(|frame| frame > 0) {
        return;
    }
    let all: Vec<_> = scene.uses().skip(passes.start).collect();
    if let Some(last) = all.last().filter(|_| passes.end > session.last()) {
        warn_of_unread(session, scene, last);
    }
    let mut warnings = Vec::new();
    for (index, uses) in all.iter().enumerate() {
        let pass = Pass { session, passes: passes.clone(), is_first: index == 0, scene, uses, made };
        warnings.extend(pass.of_gaps().chain(pass.of_colours()).chain(pass.of_files()));
    }
    scene.warnings.extend(warnings);
}

/// Warns of each `--var` that neither the `last` pass reads, nor one before it.
pub fn warn_of_unread(session: &Session<'_>, scene: &Scene, last: &Uses) {
    let earlier: Vec<_> = scene.uses().collect();
    let all: Vec<&Uses> = earlier.iter().map(|uses| &**uses).chain([last]).collect();
    session.warn(None, unread_variables(&session.options.running.variables, &all));
}

/// What a message calls an image of the list.
fn label(index: usize, slot: &Slot) -> String {
    slot.name.as_ref().map_or_else(|| format!("image #{index}"), |name| format!("`{name}`"))
}
