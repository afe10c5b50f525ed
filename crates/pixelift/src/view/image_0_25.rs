//! Conversions from and to the buffers of `image` 0.25.

use std::ops::{Deref, DerefMut};

use image::{DynamicImage, ImageBuffer, Pixel};
use pixelift_runtime::{Image, Layout, Pixels, Sample, SampleType, Shape};

use crate::{Error, FromImage, View, ViewMut};

fn shape_of<P: Pixel>((width, height): (u32, u32)) -> Shape {
    Shape::new(width as usize, height as usize, P::CHANNEL_COUNT.into())
}

impl<'a, P: Pixel<Subpixel: Sample>, C: Deref<Target = [P::Subpixel]>> From<&'a ImageBuffer<P, C>> for View<'a> {
    fn from(buffer: &'a ImageBuffer<P, C>) -> Self {
        let (shape, samples): (_, &[P::Subpixel]) = (shape_of::<P>(buffer.dimensions()), buffer);
        Self::of(Pixels::of_slice(&samples[..shape.samples()], shape, Layout::Interleaved))
    }
}

impl<'a, P: Pixel<Subpixel: Sample>, C: DerefMut<Target = [P::Subpixel]>> From<&'a mut ImageBuffer<P, C>>
    for ViewMut<'a>
{
    fn from(buffer: &'a mut ImageBuffer<P, C>) -> Self {
        let (shape, samples): (_, &mut [P::Subpixel]) = (shape_of::<P>(buffer.dimensions()), buffer);
        Self::of(Pixels::of_mut_slice(&mut samples[..shape.samples()], shape, Layout::Interleaved))
    }
}

impl<P: Pixel<Subpixel: Sample>> FromImage for ImageBuffer<P, Vec<P::Subpixel>> {
    fn from_image(image: Image) -> Result<Self, Error> {
        let (shape, samples) = (image.shape(), Vec::from_image(image)?);
        let size = (shape.width as u32, shape.height as u32);
        Self::from_raw(size.0, size.1, samples).filter(|_| shape == shape_of::<P>(size)).ok_or_else(|| {
            Error::usage(format!("an image of shape {shape} does not fit a flat buffer of {} pixels", P::COLOR_MODEL))
        })
    }
}

macro_rules! dynamic_image {
    ($($variant:ident $kind:ident $channels:literal,)*) => {
        /// Fails only for a kind of pixel that a later release of `image` adds.
        impl<'a> TryFrom<&'a DynamicImage> for View<'a> {
            type Error = Error;

            fn try_from(image: &'a DynamicImage) -> Result<Self, Error> {
                match image {
                    $(DynamicImage::$variant(buffer) => Ok(buffer.into()),)*
                    other => Err(unknown(other)),
                }
            }
        }

        /// Fails only for a kind of pixel that a later release of `image` adds.
        impl<'a> TryFrom<&'a mut DynamicImage> for ViewMut<'a> {
            type Error = Error;

            fn try_from(image: &'a mut DynamicImage) -> Result<Self, Error> {
                match image {
                    $(DynamicImage::$variant(buffer) => Ok(buffer.into()),)*
                    other => Err(unknown(other)),
                }
            }
        }

        impl FromImage for DynamicImage {
            fn from_image(image: Image) -> Result<Self, Error> {
                match (image.sample_type(), image.shape().channels) {
                    $((SampleType::$kind, $channels) => ImageBuffer::from_image(image).map(Self::$variant),)*
                    (kind, count) => Err(Error::usage(format!("no `DynamicImage` has {count} channels of {kind}"))),
                }
            }
        }
    };
}

dynamic_image! {
    ImageLuma8 U8 1, ImageLumaA8 U8 2, ImageRgb8 U8 3, ImageRgba8 U8 4,
    ImageLuma16 U16 1, ImageLumaA16 U16 2, ImageRgb16 U16 3, ImageRgba16 U16 4,
    ImageRgb32F F32 3, ImageRgba32F F32 4,
}

fn unknown(image: &DynamicImage) -> Error {
    Error::usage(format!("pixels of type {:?} are not supported", image.color()))
}
