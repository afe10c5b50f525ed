//! What a formula takes from its caller, for the package's defaults and remarks.

use std::sync::Arc;

use pyo3::prelude::*;

/// What a formula takes from its caller.
#[pyclass(frozen, module = "pixelift._native")]
pub(crate) struct Uses(pub(crate) Arc<pixelift::Uses>);

#[pymethods]
impl Uses {
    /// Whether it reads an image's samples or statistics.
    fn reads(&self, image: usize) -> bool {
        self.0.images.get(image).is_some_and(|image| image.samples || image.statistics)
    }

    /// Whether it reads of an image at most the current sample.
    fn is_pointwise(&self, image: usize) -> bool {
        self.0.images.get(image).is_none_or(|image| {
            let stays = image.places.iter().all(|&place| place == Some([[1.0, 0.0]; 2]));
            !image.samples || (stays && image.here.len() == 1 && image.here.contains(&None))
        })
    }

    fn may_read(&self, name: &str) -> bool {
        self.0.may_read(name)
    }

    fn tests_for(&self, number: f64) -> bool {
        self.0.tests_for(number)
    }
}
