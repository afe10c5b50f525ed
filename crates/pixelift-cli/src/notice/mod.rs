//! The warnings about what a formula made of its inputs, which the result does not show. Each names its cure.
//!
//! What a formula reads is the compiler's word, in its `Uses`. Of a sequence, only the first frame is looked at.

mod colours;
mod files;
mod gaps;
mod names;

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
    index: usize,
    scene: &'a Scene,
    uses: &'a Uses,
    made: Made<'a>,
}

/// Adds the warnings on the pass that has just run to its scene.
pub fn after_pass(session: &Session<'_>, index: usize, scene: &mut Scene, made: Made<'_>) {
    if session.options.running.quiet || scene.frame.is_some_and(|frame| frame > 0) {
        return;
    }
    let uses = scene.outside.earlier.last().map(|outcome| outcome.uses()).unwrap_or_default();
    if index == session.last() {
        warn_of_unread(session, scene, &uses);
    }
    let pass = Pass { session, index, scene, uses: &uses, made };
    let warnings: Vec<_> = pass.of_gaps().chain(pass.of_colours()).chain(pass.of_files()).collect();
    scene.warnings.extend(warnings);
}

/// Warns of each `--var` that neither the `last` pass reads, nor one before it.
pub fn warn_of_unread(session: &Session<'_>, scene: &Scene, last: &Uses) {
    let earlier: Vec<_> = scene.outside.earlier.iter().map(|outcome| outcome.uses()).collect();
    let all: Vec<&Uses> = earlier.iter().map(|uses| &**uses).chain([last]).collect();
    session.warn(None, unread_variables(&session.options.running.variables, &all));
}

/// What a message calls an image of the list.
fn label(index: usize, slot: &Slot) -> String {
    slot.name.as_ref().map_or_else(|| format!("image #{index}"), |name| format!("`{name}`"))
}
