//! Lays one colour over the pixels of an image.

use crate::Pixels;

/// How many samples of a row are worked on at a time.
pub const CHUNK: usize = 32;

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
    /// Repeated over the channels; black if it is empty.
    colour: &'a [f64],
    opacity: Opacity,
    /// The slice.
    pub z: i64,
}

impl<'a> Painter<'a> {
    pub fn new(pixels: Pixels<'a>, colour: &'a [f64], opacity: f64) -> Self {
        Self { pixels, colour: if colour.is_empty() { &[0.0] } else { colour }, opacity: Opacity::of(opacity), z: 0 }
    }

    /// The image's width and height.
    pub fn size(&self) -> [i64; 2] {
        let shape = self.pixels.shape();
        [shape.width as i64, shape.height as i64]
    }

    fn channels(&self) -> impl Iterator<Item = (usize, f64)> {
        (0..self.pixels.shape().channels).zip(self.colour.iter().copied().cycle())
    }

    #[inline]
    pub fn point(&self, x: i64, y: i64) {
        for (c, paint) in self.channels() {
            let at = [x, y, self.z, c as i64];
            self.pixels
                .set(at, if self.opacity.hides() { paint } else { self.opacity.mix(paint, self.pixels.get(at)) });
        }
    }

    /// Paints from `left` to `right`, both included.
    pub fn span(&self, left: i64, right: i64, y: i64) {
        let [width, height] = self.size();
        let (left, end) = (left.max(0), (right + 1).min(width));
        if left >= end || !(0..height).contains(&y) || self.z >= self.pixels.shape().depth as i64 {
            return;
        }
        for (c, paint) in self.channels() {
            let mut buffer = [paint; CHUNK];
            for x in (left as usize..end as usize).step_by(CHUNK) {
                let (at, row) = ([x, y as usize, self.z as usize, c], &mut buffer[..CHUNK.min(end as usize - x)]);
                if !self.opacity.hides() {
                    self.pixels.read_row(at, row);
                    row.iter_mut().for_each(|value| *value = self.opacity.mix(paint, *value));
                }
                self.pixels.write_row(at, row);
            }
        }
    }
}
