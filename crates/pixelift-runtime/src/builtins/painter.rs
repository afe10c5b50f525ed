//! Lays one colour over the pixels of an image.

use crate::Pixels;
use crate::raw::Flat;

/// How new paint and what is already there are weighed. A negative opacity adds paint and hides nothing.
#[derive(Clone, Copy, Debug)]
pub struct Opacity {
    pub new: f64,
    pub old: f64,
}

impl Opacity {
    /// The weights for an opacity, which has single precision.
    pub fn of(opacity: f64) -> Self {
        let opacity = (opacity as f32).min(1.0);
        Self { new: opacity.abs().into(), old: (1.0 - opacity.max(0.0)).into() }
    }

    /// Whether the paint hides what is below, even a NaN.
    pub fn hides(self) -> bool {
        self.old == 0.0
    }

    /// The value of `paint` over `below`.
    #[inline]
    pub fn mix(self, paint: f64, below: f64) -> f64 {
        if self.hides() { paint } else { self.new * paint + self.old * below }
    }
}

/// Paints pixels of one slice, and leaves out those beyond the image.
pub struct Painter<'a> {
    pixels: Pixels<'a>,
    flat: Option<Flat<'a>>,
    /// Repeated over the channels; black if it is empty.
    colour: &'a [f64],
    opacity: Opacity,
    /// The slice.
    pub z: i64,
}

impl<'a> Painter<'a> {
    pub fn new(pixels: Pixels<'a>, colour: &'a [f64], opacity: f64) -> Self {
        let colour = if colour.is_empty() { &[0.0] } else { colour };
        Self { pixels, flat: pixels.flat(), colour, opacity: Opacity::of(opacity), z: 0 }
    }

    /// The image's width and height.
    pub fn size(&self) -> [i64; 2] {
        let shape = self.pixels.shape();
        [shape.width as i64, shape.height as i64]
    }

    fn channels(&self) -> impl Iterator<Item = (i64, f64)> {
        (0..self.pixels.shape().channels as i64).zip(self.colour.iter().copied().cycle())
    }

    #[inline]
    pub fn point(&self, x: i64, y: i64) {
        self.span(x, x, y);
    }

    /// Paints from `left` to `right`, both included.
    #[inline]
    pub fn span(&self, left: i64, right: i64, y: i64) {
        let [width, height, depth, _] = self.pixels.shape().axes().map(|size| size as i64);
        let columns = left.max(0)..(right + 1).min(width);
        if !(0..height).contains(&y) || self.z >= depth || columns.is_empty() {
            return;
        }
        for (c, paint) in self.channels() {
            let row = width * (y + height * (self.z + depth * c));
            match self.flat {
                Some(flat) => {
                    flat.update(row + columns.start, columns.clone(), |_, below| self.opacity.mix(paint, below))
                }
                None => (columns.clone().map(|x| [x, y, self.z, c]))
                    .for_each(|at| self.pixels.set(at, self.opacity.mix(paint, self.pixels.get(at)))),
            }
        }
    }
}
