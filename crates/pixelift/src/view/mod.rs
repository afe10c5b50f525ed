//! Images that the caller owns, lent to a run without a copy.

mod complex;
#[cfg(feature = "image-0-25")]
mod image_0_25;
#[cfg(feature = "ndarray-0-17")]
mod ndarray_0_17;
mod raw;

use std::sync::Arc;

use pixelift_runtime::{Image, Layout, Pixels, Sample, SampleType, Shape, with_type};

use crate::{Error, Statistics};

/// An image that a formula reads.
#[derive(Clone, Debug)]
pub struct View<'a> {
    pub(crate) pixels: Pixels<'a>,
    pub(crate) name: Option<String>,
    pub(crate) title: String,
    pub(crate) full: Option<f64>,
    /// For a window: the whole image's shape, and the position in it of the first sample.
    pub(crate) window: Option<(Shape, [i64; 3])>,
    /// Those of the whole image, if the caller has them.
    pub(crate) statistics: Option<Arc<Statistics>>,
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

    /// A view of samples that lie `strides` apart along `x`, `y`, `z` and `c`, counted in samples: padded rows, a
    /// crop, one channel of several. A stride may be zero or negative; the slice starts at the lowest address in view.
    /// Fails if the slice is too short.
    pub fn with_strides<T: Sample>(samples: &'a [T], shape: Shape, strides: [isize; 4]) -> Result<Self, Error> {
        raw::of_slice(samples, shape, strides).map(Self::of)
    }

    /// An image of which no sample is at hand: enough for [`Run::footprint`](crate::Run::footprint), and for a run
    /// that does not read it.
    pub fn placeholder(shape: Shape, kind: SampleType) -> View<'static> {
        let empty = Shape::new(0, 0, shape.channels);
        let pixels = with_type!(kind, T => Pixels::of_slice::<T>(&[], empty, Layout::Interleaved));
        View { window: Some((shape, [0; 3])), ..View::of(pixels) }
    }

    /// A view of samples that are only read.
    pub(crate) fn of(pixels: Pixels<'a>) -> Self {
        assert!(!pixels.is_writable());
        Self { pixels, name: None, title: String::new(), full: None, window: None, statistics: None }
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

    /// Says that the samples in view are a window on a larger image of shape `whole`, with all its channels, and that
    /// the first lies at `origin` (`x`, `y`, `z`). A window may reach past the edges, and must where reads wrap: it
    /// then holds the samples of the other side. See [`Run::region`](crate::Run::region).
    pub fn window(mut self, whole: Shape, mut origin: [i64; 3]) -> Self {
        let (mut skipped, mut sizes) = ([0; 4], self.shape().axes());
        // What lies beyond a complete axis is never read.
        for (axis, first) in origin.iter_mut().enumerate() {
            let (before, size) = (first.unsigned_abs() as usize, whole.axes()[axis]);
            if *first <= 0 && before.checked_add(size).is_some_and(|end| end <= sizes[axis]) {
                (skipped[axis], sizes[axis], *first) = (before, size, 0);
            }
        }
        self.pixels = self.pixels.part(skipped, sizes.into());
        Self { window: (self.shape() != whole || origin != [0; 3]).then_some((whole, origin)), ..self }
    }

    /// Gives the statistics of the whole image, such as `ia`, which a window cannot tell.
    pub fn with_statistics(self, statistics: &Statistics) -> Self {
        Self { statistics: Some(Arc::new(statistics.clone())), ..self }
    }

    /// The size of the image that this is all or part of.
    pub(crate) fn whole(&self) -> Shape {
        self.window.map_or(self.shape(), |(whole, _)| whole)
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
    /// The same samples as the formula reads them, in a fill in place.
    pub(crate) view: View<'a>,
}

impl<'a> ViewMut<'a> {
    /// A view of interleaved samples. Fails if their number does not fit the shape.
    pub fn new<T: Sample>(samples: &'a mut [T], shape: Shape) -> Result<Self, Error> {
        Self::with_layout(samples, shape, Layout::Interleaved)
    }

    /// A view of samples in this layout. Fails if their number does not fit the shape.
    pub fn with_layout<T: Sample>(samples: &'a mut [T], shape: Shape, layout: Layout) -> Result<Self, Error> {
        check_len(samples.len(), shape)?;
        Ok(Self::of(Pixels::of_mut_slice(samples, shape, layout)))
    }

    /// As [`View::with_strides`], but it also fails unless each stride steps over all that the shorter ones reach, so
    /// that no two positions share a sample.
    pub fn with_strides<T: Sample>(samples: &'a mut [T], shape: Shape, strides: [isize; 4]) -> Result<Self, Error> {
        raw::of_mut_slice(samples, shape, strides).map(Self::of)
    }

    #[allow(unsafe_code)]
    fn of(pixels: Pixels<'a>) -> Self {
        // SAFETY: only a fill in place reads through `view`, and its plan lets a pixel read no sample that another
        // writes; where that cannot be, the fill reads a copy.
        Self { pixels, view: View::of(unsafe { pixels.read_only() }) }
    }

    /// As [`View::named`], for a fill in place.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { view: self.view.named(name), ..self }
    }

    /// As [`View::titled`], for a fill in place.
    pub fn titled(self, title: impl Into<String>) -> Self {
        Self { view: self.view.titled(title), ..self }
    }

    /// As [`View::with_full`], for a fill in place.
    pub fn with_full(self, full: f64) -> Self {
        Self { view: self.view.with_full(full), ..self }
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
        Self::of(Pixels::of_mut_image(image))
    }
}

/// Makes an array convert to a view with its channel axis first: `(s, h, w)` or `(s, d, h, w)`.
#[derive(Clone, Copy, Debug)]
pub struct ChannelsFirst<A>(pub A);

/// Another crate's type that can take over the samples of an [`Image`], without a copy.
pub trait FromImage: Sized {
    /// Converts the image. Fails if this type cannot hold its sample type or its shape.
    fn from_image(image: Image) -> Result<Self, Error>;
}

impl<T: Sample> FromImage for Vec<T> {
    fn from_image(image: Image) -> Result<Self, Error> {
        let mismatch = |image: Image| format!("the image has {} samples, not {}", image.sample_type(), T::TYPE);
        image.into_vec().map_err(|image| Error::usage(mismatch(image)))
    }
}
