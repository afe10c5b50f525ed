//! What is known of how a result came from its input.

use pixelift_runtime::{Image, with_samples};

use super::Grid;
use crate::Metadata;

/// With more bands than this, each is compared only with the one in its place.
const MOST_BANDS_CROSSED: usize = 512;

/// What is known of how a result came from the image that was read. By default nothing is: every value has changed,
/// and a result of another size shows the whole input.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lineage {
    /// For each band of the result, the input's band whose samples it has.
    pub copies: Vec<Option<usize>>,
    /// The bands of the result that were made from other bands than the one in their place.
    pub mixed: Vec<usize>,
    /// Where a result of another size lies in the input.
    pub grid: Option<Grid>,
}

impl Lineage {
    /// Finds the bands of `result` that are copies. NaN in the input also matches the `gap` value.
    ///
    /// It goes row by row and stops once no band can be a copy, which for most formulas is after one row.
    pub fn compare(&mut self, input: &Image, result: &Image, gap: Option<f64>) {
        let (from, to) = (input.shape(), result.shape());
        let is_same_size = (from.width, from.height) == (to.width, to.height);
        let window = self.grid.filter(|grid| grid.scale == [1.0; 2]).map(|grid| grid.shift);
        let corner = if is_same_size { Some([0.0; 2]) } else { window };
        let start = |axis: usize| {
            let start = usize::try_from(corner?[axis] as i32).ok()?;
            (start + to.axes()[axis] <= from.axes()[axis] && from.depth == to.depth).then_some(start)
        };
        self.copies.clear();
        let (Some(left), Some(top), 1..) = (start(0), start(1), to.samples()) else { return };
        let is_crossed = from.channels.max(to.channels) <= MOST_BANDS_CROSSED;
        let sources = |band: usize| if is_crossed { 0..from.channels } else { band..from.channels.min(band + 1) };
        let mut candidates: Vec<Vec<usize>> = (0..to.channels).map(|band| sources(band).collect()).collect();
        let same = |(old, new): (&f64, &f64)| old == new || old.is_nan() && (new.is_nan() || Some(*new) == gap);
        // The first rows of a scene are often blank in all bands.
        let rows = to.height * to.depth;
        for row in (rows / 2..rows).chain(0..rows / 2) {
            let (y, z) = (row % to.height, row / to.height);
            let old = pixels(input, (z * from.height + top + y) * from.width + left, to.width);
            let new = pixels(result, row * to.width, to.width);
            for (band, sources) in candidates.iter_mut().enumerate() {
                let new = new.iter().skip(band).step_by(to.channels);
                sources.retain(|&source| old.iter().skip(source).step_by(from.channels).zip(new.clone()).all(same));
            }
            if candidates.iter().all(Vec::is_empty) {
                return;
            }
        }
        let choose = |(band, sources): (usize, &Vec<usize>)| match sources[..] {
            [only] => Some(only),
            _ => (from.channels == to.channels && sources.contains(&band)).then_some(band),
        };
        self.copies = candidates.iter().enumerate().map(choose).collect();
    }

    /// For a formula that reads several bands: finds those of the result that neither only rise nor only fall with the
    /// input's in their place, as they would under a gain, a curve or a threshold. One row is enough to tell.
    pub fn find_mixed(&mut self, input: &Image, result: &Image) {
        let shape = result.shape();
        if input.shape() != shape || shape.channels < 2 || shape.samples() == 0 {
            return;
        }
        let [old, new] = [input, result].map(|image| pixels(image, shape.height / 2 * shape.width, shape.width));
        let is_mixed = |&band: &usize| {
            let pairs = old.iter().zip(&new).skip(band).step_by(shape.channels);
            let mut pairs: Vec<_> = pairs.filter(|(old, new)| !old.is_nan() && !new.is_nan()).collect();
            pairs.sort_by(|a, b| a.0.total_cmp(b.0));
            !pairs.is_sorted_by(|a, b| a.1 <= b.1) && !pairs.is_sorted_by(|a, b| a.1 >= b.1)
        };
        self.mixed = (0..shape.channels).filter(is_mixed).collect();
    }

    /// Whether every band of the result is a copy.
    pub fn is_copy(&self) -> bool {
        !self.copies.is_empty() && self.copies.iter().all(Option::is_some)
    }
}

/// The samples of `count` pixels from the `first` on.
fn pixels(image: &Image, first: usize, count: usize) -> Vec<f64> {
    let channels = image.shape().channels;
    let range = first * channels..(first + count) * channels;
    with_samples!(image.samples(), all => all[range].iter().map(|&sample| Into::<f64>::into(sample)).collect())
}

impl Metadata {
    /// Whether the [`Lineage`] of a result can change what is written of this metadata.
    pub fn follows_lineage(&self) -> bool {
        let lists = [self.geo.len(), self.items.len(), self.palette.len(), self.fits.len()];
        let has_light_levels = self.png.iter().any(|chunk| chunk.0 == *b"cLLI");
        lists != [0; 4]
            || has_light_levels
            || self.exr.is_some()
            || self.mask.is_some()
            || super::tags::is_calibrated(self)
    }
}
