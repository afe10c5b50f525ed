//! Plain work on an image's samples, whatever their type.

use pixelift::{Image, Sample, SampleType, Shape};

use crate::failure::Result;

/// Evaluates `$body` with `$samples` as the slice that the method `$slice` gives of the image.
macro_rules! with_samples {
    ($image:ident.$slice:ident(), $samples:ident => $body:expr) => {
        with_samples!($image.$slice(), $samples => $body; u8 u16 i16 i32 f32)
    };
    ($image:ident.$slice:ident(), $samples:ident => $body:expr; $($T:ty)*) => {
        $(if let Some($samples) = $image.$slice::<$T>() { $body } else)* {
            let $samples = $image.$slice::<f64>().unwrap_or_default();
            $body
        }
    };
}

/// An image of zeros, whose pages take no memory until they are touched.
pub fn zeroed(shape: Shape, kind: SampleType) -> Result<Image> {
    Ok(Image::zeroed(shape, kind).map_err(pixelift::Error::from)?)
}

fn widened<T: Sample>(samples: &[T]) -> impl Iterator<Item = f64> {
    samples.iter().map(|&sample| sample.into())
}

/// The samples in their order.
pub fn values(image: &Image) -> Box<dyn Iterator<Item = f64> + '_> {
    with_samples!(image.as_slice(), samples => Box::new(widened(samples)))
}

/// Calls `see` with each sample in turn.
pub fn for_each(image: &Image, mut see: impl FnMut(f64)) {
    with_samples!(image.as_slice(), samples => widened(samples).for_each(&mut see));
}

/// The number of samples that pass a test.
pub fn count(image: &Image, test: impl Fn(f64) -> bool) -> u64 {
    with_samples!(image.as_slice(), samples => widened(samples).filter(|&value| test(value)).count() as u64)
}

/// The index of the first sample that is `wanted`, which may be NaN, among those whose index `counts`.
pub fn find(image: &Image, wanted: f64, counts: impl Fn(usize) -> bool) -> Option<usize> {
    /// So many samples are tested at once, with no early exit that would keep that from vectorising.
    const RUN: usize = 1024;
    let is_it = |value: f64| (value == wanted) | (value.is_nan() & wanted.is_nan());
    if wanted.is_nan() && image.sample_type().range().is_some() {
        return None;
    }
    with_samples!(image.as_slice(), samples => {
        let runs = samples.chunks(RUN).enumerate().filter(|(_, run)| widened(run).fold(false, |any, value| any | is_it(value)));
        let mut found = runs.flat_map(|(n, run)| (n * RUN..).zip(widened(run)));
        found.find(|&(index, value)| is_it(value) && counts(index)).map(|(index, _)| index)
    })
}

/// Replaces each sample by what `change` makes of it.
pub fn update(image: &mut Image, mut change: impl FnMut(f64) -> f64) {
    fn each<T: Sample>(samples: &mut [T], mut change: impl FnMut(f64) -> f64) {
        samples.iter_mut().for_each(|sample| *sample = T::from_f64(change((*sample).into())));
    }
    with_samples!(image.as_mut_slice(), samples => each(samples, &mut change));
}

/// A copy in floats that hold every sample, with NaN for those that equal `missing`.
pub fn to_floats(image: &Image, missing: f64) -> Result<Image> {
    fn copy<T: Sample>(image: &Image, to: &mut [T], missing: f64) {
        let convert = |value| T::from_f64(if value == missing { f64::NAN } else { value });
        with_samples!(image.as_slice(), from => to.iter_mut().zip(widened(from)).for_each(|(to, from)| *to = convert(from)));
    }
    let mut floats = zeroed(image.shape(), image.sample_type().float())?;
    match floats.as_mut_slice::<f32>() {
        Some(to) => copy(image, to, missing),
        None => copy(image, floats.as_mut_slice::<f64>().unwrap_or_default(), missing),
    }
    Ok(floats)
}

/// The samples a channel after another, as G'MIC orders them.
pub fn planar(image: &Image) -> impl Iterator<Item = f64> {
    let channels = image.shape().channels;
    (0..channels).flat_map(move |channel| values(image).skip(channel).step_by(channels))
}
