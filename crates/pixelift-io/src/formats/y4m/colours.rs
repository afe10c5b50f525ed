//! Between RGB and YUV, by a matrix that a Y4M stream does not name.

use pixelift_runtime::Shape;

use super::header::Header;
use super::planes::Level;

/// The weights by which YUV is made of RGB.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Matrix {
    /// Those of standard definition, which ffmpeg takes a stream to hold.
    #[default]
    Bt601,
    /// Those of high definition.
    Bt709,
    /// Those of wide-gamut video, with non-constant luminance.
    Bt2020,
}

impl Matrix {
    /// The shares of red, green and blue in luma.
    pub fn luma(self) -> [f32; 3] {
        match self {
            Self::Bt601 => [0.299, 0.587, 0.114],
            Self::Bt709 => [0.2126, 0.7152, 0.0722],
            Self::Bt2020 => [0.2627, 0.678, 0.0593],
        }
    }

    /// The warning for converting frames of this shape with no matrix given, if players would not guess the default.
    pub fn doubt(shape: Shape) -> Option<&'static str> {
        const LEAST_HD_WIDTH: usize = 1280;
        const MOST_SD_HEIGHT: usize = 576;
        (shape.channels >= 3 && (shape.width >= LEAST_HD_WIDTH || shape.height > MOST_SD_HEIGHT)).then_some(
            "Y4M names no colour matrix, so BT.601 is used, but HD video is mostly BT.709; say which with --matrix bt709 \
             or --matrix bt601",
        )
    }
}

/// A change between RGB and YUV.
pub(super) struct Colours {
    /// For each result, the weights of the three inputs and a constant.
    matrix: [[f32; 4]; 3],
    full: f32,
}

impl Colours {
    /// The luma of black, the chroma of grey, and the spans of luma and chroma as shares of the full scale.
    fn levels(header: &Header) -> [f32; 4] {
        let (step, full) = (f32::from(1u16 << (header.video.bits - 8)), f32::from(header.full()));
        if header.is_full_range() {
            [0.0, 128.0 * step, 1.0, 1.0]
        } else {
            [16.0 * step, 128.0 * step, 219.0 * step / full, 224.0 * step / full]
        }
    }

    pub fn to_rgb(header: &Header, matrix: Matrix) -> Self {
        let ([black, grey, luma, chroma], [r, g, b]) = (Self::levels(header), matrix.luma());
        let (blue, red) = (2.0 * (1.0 - b) / chroma, 2.0 * (1.0 - r) / chroma);
        let row = |u: f32, v: f32| [1.0 / luma, u, v, -black / luma - grey * (u + v)];
        Self { matrix: [row(0.0, red), row(-blue * b / g, -red * r / g), row(blue, 0.0)], full: header.full().into() }
    }

    pub fn to_yuv(header: &Header, matrix: Matrix) -> Self {
        let ([black, grey, luma, chroma], [r, g, b]) = (Self::levels(header), matrix.luma());
        let row = |[r, g, b]: [f32; 3], scale: f32, zero: f32| [r * scale, g * scale, b * scale, zero];
        let (u, v) = (
            row([-r, -g, 1.0 - b], chroma / 2.0 / (1.0 - b), grey),
            row([1.0 - r, -g, -b], chroma / 2.0 / (1.0 - r), grey),
        );
        Self { matrix: [row([r, g, b], luma, black), u, v], full: header.full().into() }
    }

    /// Changes the first three channels of each pixel.
    pub fn convert<T: Level>(&self, pixels: &mut [T], channels: usize) {
        // Short runs are made planar, so that the arithmetic vectorises.
        const RUN: usize = 64;
        // Adding this leaves a small number, rounded, in the low bits of a float.
        const SHIFT: f32 = (1 << 23) as f32;
        let (mut from, mut to) = ([[0i32; RUN]; 3], [[0u32; RUN]; 3]);
        for run in pixels.chunks_mut(RUN * channels) {
            for (x, pixel) in (0..RUN).zip(run.chunks_exact(channels)) {
                (0..3).for_each(|c| from[c][x] = Into::<u32>::into(pixel[c]) as i32);
            }
            for (to, [a, b, c, zero]) in to.iter_mut().zip(self.matrix) {
                for (x, to) in to.iter_mut().enumerate() {
                    let value = a * from[0][x] as f32 + b * from[1][x] as f32 + c * from[2][x] as f32 + zero;
                    *to = (value.clamp(0.0, self.full) + SHIFT).to_bits() & 0xffff;
                }
            }
            for (x, pixel) in (0..RUN).zip(run.chunks_exact_mut(channels)) {
                (0..3).for_each(|c| pixel[c] = T::new(to[c][x]));
            }
        }
    }
}
