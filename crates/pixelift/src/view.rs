//! Images that the caller owns, lent to a run without a copy.

use pixelift_runtime::{Image, Layout, Pixels, Sample, SampleType, Shape};

use crate::Error;

/// An image that a formula reads.
#[derive(Clone, Debug)]
pub struct View<'a> {
    pub(crate) pixels: Pixels<'a>,
    pub(crate) name: Option<String>,
    pub(crate) title: String,
    pub(crate) full: Option<f64>,
    /// For a window: the whole image's shape, and the position in it of the first sample.
    pub(crate) window: Option<(Shape, [i64; 3])>,
}

fn check_len(len: usize, shape: Shape) -> Result<(), Error> {
    if len == shape.samples() {
        return Ok(());
    }
    Err(Error::usage(format!("an image of shape {shape} has {} samples, but the buffer has {len}", shape.samples())))
}

impl<'a> View<'a> {
    /// A view of interleaved samples. Fails if their number does not fit the shape.
    pub fn new<T: Sample>(samples: &'a [T], shape: Shape) -> Result<Self, Error> {
        Self::with_layout(samples, shape, Layout::Interleaved)
    }

    /// A view of samples in this layout. Fails if their number does not fit the shape.
    pub fn with_layout<T: Sample>(samples: &'a [T], shape: Shape, layout: Layout) -> Result<Self, Error> {
        check_len(samples.len(), shape)?;
        Ok(Self::of(Pixels::of_slice(samples, shape, layout)))
    }

    pub(crate) fn of(pixels: Pixels<'a>) -> Self {
        Self { pixels: pixels.read_only(), name: None, title: String::new(), full: None, window: None }
    }

    /// Makes `name` the variable for this image's sample at the current position, and `#name` its index.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Sets what the formula's `name()` gives for this image, such as its file's name.
    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the greatest value that the image can hold, if that is not its type's: 1023 for 10-bit video. It is the
    /// formula's `full`, and an output of the same type is clamped to it.
    pub fn with_full(self, full: f64) -> Self {
        Self { full: Some(full), ..self }
    }

    /// The size of the samples in view.
    pub fn shape(&self) -> Shape {
        self.pixels.shape()
    }

    /// The type of the samples.
    pub fn sample_type(&self) -> SampleType {
        self.pixels.raw().kind
    }
}

impl<'a> From<&'a Image> for View<'a> {
    fn from(image: &'a Image) -> Self {
        Self::of(Pixels::of_image(image))
    }
}

/// An image that a fill writes.
#[derive(Debug)]
pub struct ViewMut<'a> {
    pub(crate) pixels: Pixels<'a>,
}

impl<'a> ViewMut<'a> {
    /// A view of interleaved samples. Fails if their number does not fit the shape.
    pub fn new<T: Sample>(samples: &'a mut [T], shape: Shape) -> Result<Self, Error> {
        Self::with_layout(samples, shape, Layout::Interleaved)
    }

    /// A view of samples in this layout. Fails if their number does not fit the shape.
    pub fn with_layout<T: Sample>(samples: &'a mut [T], shape: Shape, layout: Layout) -> Result<Self, Error> {
        check_len(samples.len(), shape)?;
        Ok(Self { pixels: Pixels::of_mut_slice(samples, shape, layout) })
    }

    /// The size of the samples in view.
    pub fn shape(&self) -> Shape {
        self.pixels.shape()
    }

    /// The type of the samples.
    pub fn sample_type(&self) -> SampleType {
        self.pixels.raw().kind
    }
}

impl<'a> From<&'a mut Image> for ViewMut<'a> {
    fn from(image: &'a mut Image) -> Self {
        Self { pixels: Pixels::of_mut_image(image) }
    }
}
