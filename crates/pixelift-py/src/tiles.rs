//! What Dask needs: footprints, windows, and statistics and subtotals as bytes that travel between workers.
//!
//! Positions and sizes are in NumPy's order: `z`, `y`, `x`.

use std::sync::Arc;

use pixelift::{Error, Shape, Statistics, Subtotal, Survey, View};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::arrays::{Array, Readable};
use crate::errors::{exception, plain};
use crate::process::in_pool;

/// Turns NumPy's order of axes into the library's, or back.
pub(crate) fn xyz<T>([z, y, x]: [T; 3]) -> [T; 3] {
    [x, y, z]
}

/// The size of a whole image, the position in it of an array's first pixel, and the whole's statistics.
#[derive(FromPyObject)]
pub(crate) struct Window([usize; 3], [i64; 3], Option<PyBackedBytes>);

impl Window {
    pub(crate) fn apply<'a>(&self, view: View<'a>) -> PyResult<View<'a>> {
        let ([depth, height, width], channels) = (self.0, view.shape().channels);
        let view = view.window(Shape { width, height, depth, channels }, xyz(self.1));
        let statistics = self.2.as_deref().map(Statistics::from_bytes).transpose().map_err(plain)?;
        Ok(statistics.iter().fold(view, View::with_statistics))
    }
}

/// What a formula reads of each image.
#[pyclass(frozen, module = "pixelift._native")]
pub(crate) struct Footprint {
    footprint: pixelift::Footprint,
    texts: Arc<[String]>,
}

impl Footprint {
    pub(crate) fn new(footprint: pixelift::Footprint, texts: &Arc<[String]>) -> Self {
        Self { footprint, texts: Arc::clone(texts) }
    }
}

#[pymethods]
impl Footprint {
    fn channels(&self) -> usize {
        self.footprint.channels()
    }

    fn needs_survey(&self) -> bool {
        self.footprint.needs_survey()
    }

    fn is_random(&self) -> bool {
        self.footprint.is_random()
    }

    fn warnings(&self) -> Vec<String> {
        self.footprint.warnings().iter().map(ToString::to_string).collect()
    }

    fn window(&self, image: usize, origin: [usize; 3], size: [usize; 3]) -> Option<[(i64, i64); 3]> {
        let ranges = self.footprint.window(image, xyz(origin), xyz(size))?;
        Some(xyz(ranges).map(|range| (range.start, range.end)))
    }

    fn check_split(&self, image: usize, split: [bool; 3]) -> PyResult<()> {
        self.footprint.check_split(image, xyz(split)).map_err(|error| exception(&error, &self.texts))
    }

    fn statistics(&self, image: usize) -> Option<Vec<u8>> {
        self.footprint.statistics(image).as_ref().map(Statistics::to_bytes)
    }
}

#[pyfunction]
pub(crate) fn all_statistics(skip_nan: bool) -> Vec<u8> {
    Statistics::all(skip_nan).to_bytes()
}

#[pyfunction]
pub(crate) fn add_statistics(py: Python<'_>, statistics: &[u8], window: Window, tile: Array<'_>) -> PyResult<Vec<u8>> {
    let (mut statistics, tile) = (Statistics::from_bytes(statistics).map_err(plain)?, Readable::new(tile)?);
    let view = window.apply(tile.view(py)?)?;
    in_pool(py, None, |_| statistics.add(view))?.map_err(plain)?;
    Ok(statistics.to_bytes())
}

fn merged<T>(
    parts: &[PyBackedBytes],
    read: fn(&[u8]) -> Result<T, Error>,
    merge: fn(&mut T, &T) -> Result<(), Error>,
) -> PyResult<T> {
    let (first, rest) = parts.split_first().ok_or_else(|| PyValueError::new_err("there is nothing to merge"))?;
    let mut total = read(first).map_err(plain)?;
    rest.iter().try_for_each(|part| merge(&mut total, &read(part)?)).map_err(plain)?;
    Ok(total)
}

#[pyfunction]
pub(crate) fn merge_statistics(parts: Vec<PyBackedBytes>) -> PyResult<Vec<u8>> {
    Ok(merged(&parts, Statistics::from_bytes, Statistics::merge)?.to_bytes())
}

#[pyfunction]
pub(crate) fn merge_surveys(parts: Vec<PyBackedBytes>) -> PyResult<Vec<u8>> {
    Ok(merged(&parts, Survey::from_bytes, Survey::merge)?.to_bytes())
}

#[pyfunction]
pub(crate) fn merge_subtotals(parts: Vec<PyBackedBytes>) -> PyResult<Vec<u8>> {
    Ok(merged(&parts, Subtotal::from_bytes, Subtotal::merge)?.to_bytes())
}

#[pyfunction]
pub(crate) fn subtotal_value(subtotal: &[u8]) -> PyResult<Vec<f64>> {
    Ok(Subtotal::from_bytes(subtotal).map_err(plain)?.value())
}
