//! Images of complex numbers, each of which is two real images. The signature says so by names that no formula can spell.

use pixelift_ir::{Emit, Signature, Source};

use crate::compiler::Compiler;

/// The variable whose presence asks for the imaginary parts of the values, in place of the real ones.
pub const IMAGINARY_RESULTS: &str = "#imaginary";

/// The name of the image that holds the imaginary parts of image `index`.
pub fn imaginary_name(index: usize) -> String {
    format!("{IMAGINARY_RESULTS}{index}")
}

pub(crate) fn wants_imaginary_results(signature: &Signature) -> bool {
    signature.variables.iter().any(|variable| variable.name == IMAGINARY_RESULTS)
}

impl Compiler<'_> {
    /// How the code reads an image of the list.
    pub fn source_of(&mut self, index: usize) -> Source {
        if index == self.context().signature.target {
            Source::Associated
        } else {
            Source::Listed(self.code.int(index as i64))
        }
    }

    /// The image that holds the imaginary parts of another, if that is complex.
    pub fn imaginary_image(&self, index: usize) -> Option<usize> {
        let name = Some(imaginary_name(index));
        self.context().signature.images.iter().position(|image| image.name == name)
    }
}
