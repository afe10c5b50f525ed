//! Changing samples so that they mean in the output's format what they meant in the input's.

use std::borrow::Cow;

use pixelift_runtime::{Image, Sample, SampleType, with_samples, with_type};

use crate::Format::{self, Bmp, Exr, Gif, Jpeg, Pam, Png, Qoi, Tga, Tiff, WebP};
use crate::error::Result;
use crate::meta::geo;
use crate::samples::{cast_mut, convert, declared_full};
use crate::{Metadata, arrange};

/// The formats whose second or fourth channel is alpha that the colours are not multiplied by.
pub const STRAIGHT: &[Format] = &[Png, WebP, Gif, Bmp, Tga, Qoi, Pam];

/// The formats that hold only colours, on a scale of 0 to 255.
const PICTURES: &[Format] = &[Jpeg, WebP, Gif, Bmp, Tga, Qoi];

/// What samples are multiplied by so that white stays white: deep integers that go into bytes, and a short range such
/// as 12 bits in a format that cannot name one. A map's numbers are measurements, and stay as they are if they fit.
pub fn gain(format: Format, image: &Image, metadata: &Metadata) -> f64 {
    let (kind, stored) = (image.sample_type(), format.type_for(image.sample_type()));
    let (Some(full), Some((_, most))) = (metadata.integer_full(kind), stored.range()) else { return 1.0 };
    let is_picture = (format == Png || PICTURES.contains(&format)) && !geo::is_placed(&metadata.geo);
    let is_short = || full < most && is_picture && f64::from(declared_full(image, Some(full))) == full;
    if (kind != stored && full > most) || (kind == stored && is_short()) { most / full } else { 1.0 }
}

/// The samples to write. `metadata` is the renewed one, and `had_alpha` tells whether the input had straight alpha.
pub fn conform<'a>(
    format: Format,
    image: &'a Image,
    metadata: &mut Metadata,
    gain: f64,
    had_alpha: bool,
) -> Result<Cow<'a, Image>> {
    let (mut image, stored) = (Cow::Borrowed(image), format.type_for(image.sample_type()));
    let channels = image.shape().channels;
    let ends_in_alpha = matches!(channels, 2 | 4) && metadata.alpha == Some(channels - 1);
    if ends_in_alpha && metadata.premultiplied && STRAIGHT.contains(&format) {
        let full = metadata.integer_full(image.sample_type()).unwrap_or(u8::MAX.into());
        if any_pixel(&image, |colour, alpha| 0.0 < alpha && alpha < full && colour > alpha + full / 255.0) {
            metadata.omitted.push(format!(
                "the input's alpha is premultiplied, but the result has colours above their alpha, so {format} gets \
                 them undivided; .tif and .exr keep that kind of alpha"
            ));
        } else {
            weigh(image.to_mut(), |colour, alpha| if alpha > 0.0 { (colour * full / alpha).min(full) } else { colour });
        }
    }
    if stored != image.sample_type() || gain != 1.0 {
        // PNG can still say how many of its bits count.
        metadata.full = metadata.full.filter(|_| format == Png && stored == image.sample_type());
        image = Cow::Owned(convert(&image, stored, gain)?);
    } else if format == Png {
        metadata.full = None;
    }
    if ends_in_alpha && had_alpha && format == Exr && !any_pixel(&image, |_, alpha| alpha > 1.0) {
        weigh(image.to_mut(), |colour, alpha| colour * alpha);
    }
    if holds_palette(format, &image) && PICTURES.contains(&format) && !metadata.palette.is_empty() {
        image = Cow::Owned(paint(&image, &std::mem::take(&mut metadata.palette))?);
    }
    Ok(image)
}

/// Whether the format can show an image of class numbers in the colours of a table.
pub fn holds_palette(format: Format, image: &Image) -> bool {
    match (image.sample_type(), image.shape().channels) {
        (SampleType::U8 | SampleType::U16, 1 | 2) if format == Tiff => true,
        (SampleType::U8, 1) => format == Png || PICTURES.contains(&format),
        _ => false,
    }
}

/// Whether any colour and the alpha of its pixel, which is the last channel, pass a test.
fn any_pixel(image: &Image, test: impl Fn(f64, f64) -> bool) -> bool {
    let last = image.shape().channels - 1;
    with_samples!(image.samples(), all => all.chunks(last + 1).any(|pixel| {
        pixel[..last].iter().any(|&colour| test(Into::<f64>::into(colour), Into::<f64>::into(pixel[last])))
    }))
}

/// Replaces each colour by what `change` makes of it and its pixel's alpha.
fn weigh(image: &mut Image, change: impl Fn(f64, f64) -> f64) {
    let last = image.shape().channels - 1;
    with_type!(image.sample_type(), T => for pixel in cast_mut::<T>(image).chunks_mut(last + 1) {
        let alpha: f64 = Into::<f64>::into(pixel[last]);
        pixel[..last].iter_mut().for_each(|colour| *colour = T::from_f64(change(Into::<f64>::into(*colour), alpha)));
    });
}

/// The RGB of class numbers.
fn paint(classes: &Image, palette: &[[u8; 4]]) -> Result<Image> {
    let mut image = arrange::pick_channels(classes, &[0; 3])?;
    for pixel in image.as_bytes_mut().as_chunks_mut().0 {
        let [red, green, blue, _] = palette.get(usize::from(pixel[0])).copied().unwrap_or_default();
        *pixel = [red, green, blue];
    }
    Ok(image)
}
