//! From the numbers that a file stores to what they stand for: gaps and measurements.

use pixelift_runtime::{Fault, Image, Sample, SampleType, with_samples, with_type};
use rayon::prelude::*;

use crate::meta::geo;
use crate::samples::cast_mut;
use crate::{Format, Metadata, Picture};

/// A no-data value beyond this stands for an end of the range of floats, however few digits it was written with.
const HUGE: f64 = 1e38;

/// Pixels converted at a time.
const PIECE: usize = 1 << 16;

impl Picture {
    /// Makes NaN of the samples that are the no-data value, that the mask hides, or that are transparent in a GeoTIFF.
    /// If there may be any, the image is then of floats.
    pub fn mark_gaps(&mut self) -> Result<(), Fault> {
        if self.metadata.mask.is_none() && self.metadata.nodata.is_none() {
            self.metadata.mask = self.alpha_as_mask()?.map(Into::into);
        }
        let (nodata, mask) = (self.metadata.nodata.filter(|nodata| !nodata.is_nan()), self.metadata.mask.clone());
        let channels = self.image.shape().channels;
        match mask.as_deref() {
            Some(mask) => {
                self.map(
                    |pixel, channel, value| {
                        if Some(value) == nodata || hides(mask, pixel, channel, channels) { f64::NAN } else { value }
                    },
                )
            }
            None if nodata.is_some() => self.map(|_, _, value| if Some(value) == nodata { f64::NAN } else { value }),
            None => Ok(()),
        }
    }

    /// GDAL takes the alpha band of a map for its mask.
    fn alpha_as_mask(&self) -> Result<Option<Image>, Fault> {
        let (Metadata { alpha, format, geo, .. }, shape) = (&self.metadata, self.image.shape());
        let is_map = *format == Some(Format::Tiff) && geo::is_placed(geo) && shape.depth == 1;
        let Some(alpha) = alpha.filter(|_| is_map) else { return Ok(None) };
        let mut mask = Image::zeroed(pixelift_runtime::Shape { channels: 1, ..shape }, SampleType::U8)?;
        with_samples!(self.image.samples(), all => for (to, pixel) in mask.as_bytes_mut().iter_mut().zip(all.chunks(shape.channels)) {
            *to = u8::from(Into::<f64>::into(pixel[alpha]) != 0.0);
        });
        Ok(Some(mask))
    }

    /// Applies each band's [scale and offset](Metadata::scaling) to all but its no-data value, which makes the image
    /// one of floats. Tells whether there were any.
    pub fn unscale(&mut self) -> Result<bool, Fault> {
        let (Some(scaling), nodata) = (self.metadata.scaling(), self.metadata.nodata) else { return Ok(false) };
        self.map(|_, channel, value| match scaling.get(channel) {
            Some([scale, offset]) if Some(value) != nodata => value * scale + offset,
            _ => value,
        })?;
        self.metadata.forget_stored_numbers();
        self.metadata.full = None;
        Ok(true)
    }

    /// Replaces each sample by a float that `change` makes of its pixel's number, its channel and its value.
    fn map(&mut self, change: impl Fn(usize, usize, f64) -> f64 + Sync) -> Result<(), Fault> {
        fn each<T: Sample>(samples: &mut [T], channels: usize, change: impl Fn(usize, usize, f64) -> f64 + Sync) {
            samples.par_chunks_mut(PIECE * channels).enumerate().for_each(|(piece, samples)| {
                for (pixel, samples) in (piece * PIECE..).zip(samples.chunks_mut(channels)) {
                    for (channel, sample) in samples.iter_mut().enumerate() {
                        *sample = T::from_f64(change(pixel, channel, (*sample).into()));
                    }
                }
            });
        }
        let (kind, channels) = (self.image.sample_type().float(), self.image.shape().channels.max(1));
        if kind != self.image.sample_type() {
            self.image = crate::samples::convert(&self.image, kind, 1.0)?;
        }
        with_type!(kind, T => each(cast_mut::<T>(&mut self.image), channels, &change));
        Ok(())
    }

    /// Makes the no-data value the sample that it stands for, where its text has too few digits to equal that.
    pub(crate) fn match_nodata(&mut self) {
        let kind = self.image.sample_type();
        let Some(given) = self.metadata.nodata.filter(|given| given.is_finite() && kind.range().is_none()) else {
            return;
        };
        let most = f64::from(f32::MAX);
        let given = if kind == SampleType::F32 { f64::from(given.clamp(-most, most) as f32) } else { given };
        self.metadata.nodata = Some(given);
        // A whole number of a few digits is written exactly.
        if given.fract() == 0.0 && given.abs() < 1e6 || self.metadata.full.is_some() {
            return;
        }
        let tolerance = given.abs() * if given.abs() > HUGE { 1e-3 } else { 4.0 * f64::from(f32::EPSILON) };
        let distance = |value: &f64| (value - given).abs();
        let nearest = with_samples!(self.image.samples(), all => {
            let near = all.par_iter().map(|&sample| Into::<f64>::into(sample)).filter(|value| distance(value) <= tolerance);
            near.min_by(|a, b| distance(a).total_cmp(&distance(b)).then(a.total_cmp(b)))
        });
        self.metadata.nodata = nearest.or(Some(given));
    }
}

/// Whether a mask of one slice, with one channel or with all, hides a sample.
fn hides(mask: &Image, pixel: usize, channel: usize, channels: usize) -> bool {
    let (bytes, at) = (mask.as_bytes(), if mask.shape().channels == 1 { pixel } else { pixel * channels + channel });
    bytes[if at < bytes.len() { at } else { at % bytes.len() }] == 0
}

impl Metadata {
    /// Whether the mask alone marks the gaps of a result in which `count` samples were NaN and have become `filler`.
    /// It does if those are all the samples that it hides.
    pub fn mask_marks(&self, result: &Image, filler: f64, count: u64) -> bool {
        let shape = result.shape();
        let fits = |mask: &&Image| mask.shape() == pixelift_runtime::Shape { channels: 1, ..shape };
        self.mask.as_deref().filter(fits).is_some_and(|mask| {
            let hidden = || mask.as_bytes().iter().enumerate().filter(|(_, seen)| **seen == 0).map(|(pixel, _)| pixel);
            let is_filled = |pixel: usize| {
                (0..shape.channels).all(|c| result.get(pixel % shape.width, pixel / shape.width, 0, c) == Some(filler))
            };
            (hidden().count() * shape.channels) as u64 == count && hidden().all(is_filled)
        })
    }
}
