//! Between the planes of a Y4M frame and full-size pixels, which are YUV or RGB.

use pixelift_runtime::Sample;

use super::header::Header;

/// A sample of a stream.
pub trait Level: Sample + Ord + Into<u32> {
    /// The sample for a number that fits.
    fn new(value: u32) -> Self;
}

impl Level for u8 {
    #[inline]
    fn new(value: u32) -> Self {
        value as u8
    }
}

impl Level for u16 {
    #[inline]
    fn new(value: u32) -> Self {
        value as u16
    }
}

/// Makes pixels of a frame's planes, repeating the chroma.
pub fn unpack<T: Level>(header: &Header, planes: &[T], pixels: &mut [T]) {
    let ([width, height, _, channels], [across, down]) = (header.shape.axes(), header.video.chroma.block());
    if channels == 1 {
        return pixels.copy_from_slice(planes);
    }
    let [chroma_width, chroma_height] = header.chroma_size();
    let (luma, rest) = planes.split_at(width * height);
    let [u, v, alpha] = [0, 1, 2].map(|n| &rest[n * chroma_width * chroma_height..]);
    let colours = header.video.rgb.then(|| Colours::to_rgb(header));
    for (y, (row, luma)) in pixels.chunks_mut(width * channels).zip(luma.chunks(width)).enumerate() {
        let [u, v] = [u, v].map(|plane| &plane[y / down * chroma_width..][..chroma_width]);
        match across {
            _ if channels == 4 => interleave(row, [luma, u, v, &alpha[y * width..][..width]]),
            1 => interleave(row, [luma, u, v]),
            2 => spread::<T, 2>(row, luma, u, v),
            _ => spread::<T, 4>(row, luma, u, v),
        }
        colours.iter().for_each(|colours| colours.convert(row, channels));
    }
}

fn interleave<T: Level, const N: usize>(row: &mut [T], planes: [&[T]; N]) {
    let pixels = row.as_chunks_mut::<N>().0;
    let planes = planes.map(|plane| &plane[..pixels.len()]);
    pixels.iter_mut().enumerate().for_each(|(x, pixel)| *pixel = std::array::from_fn(|c| planes[c][x]));
}

/// Fills a row whose chroma is shared by `N` pixels.
fn spread<T: Level, const N: usize>(row: &mut [T], luma: &[T], u: &[T], v: &[T]) {
    let ((blocks, edge), (lumas, edge_luma)) = (row.as_chunks_mut::<3>().0.as_chunks_mut::<N>(), luma.as_chunks::<N>());
    for ((block, luma), (&u, &v)) in blocks.iter_mut().zip(lumas).zip(u.iter().zip(v)) {
        *block = std::array::from_fn(|n| [luma[n], u, v]);
    }
    edge.iter_mut().zip(edge_luma).for_each(|(pixel, &luma)| *pixel = [luma, u[blocks.len()], v[blocks.len()]]);
}

/// Makes a frame's planes of pixels, averaging the chroma.
pub fn pack<T: Level>(header: &Header, pixels: &[T], planes: &mut [T]) {
    if header.shape.channels == 1 {
        planes.copy_from_slice(pixels);
    } else {
        pack_colour(header, pixels, planes);
    }
    if !header.video.bits.is_multiple_of(8) {
        let full = T::new(header.full().into());
        planes.iter_mut().for_each(|sample| *sample = full.min(*sample));
    }
}

fn pack_colour<T: Level>(header: &Header, pixels: &[T], planes: &mut [T]) {
    let ([width, height, _, channels], [across, down]) = (header.shape.axes(), header.video.chroma.block());
    let [chroma_width, chroma_height] = header.chroma_size();
    let (luma, rest) = planes.split_at_mut(width * height);
    let (u, rest) = rest.split_at_mut(chroma_width * chroma_height);
    let (v, alpha) = rest.split_at_mut(chroma_width * chroma_height);
    if channels == 4 {
        take_channel::<T, 4>(pixels, 3, alpha);
    }
    let (colours, mut converted) = (header.video.rgb.then(|| Colours::to_yuv(header)), Vec::new());
    let chroma = u.chunks_mut(chroma_width).zip(v.chunks_mut(chroma_width));
    for ((mut rows, luma), (u, v)) in
        pixels.chunks(down * width * channels).zip(luma.chunks_mut(down * width)).zip(chroma)
    {
        if let Some(colours) = &colours {
            rows.clone_into(&mut converted);
            colours.convert(&mut converted, channels);
            rows = &converted;
        }
        match across {
            _ if channels == 4 => {
                [luma, u, v].into_iter().zip(0..).for_each(|(to, c)| take_channel::<T, 4>(rows, c, to))
            }
            1 => [luma, u, v].into_iter().zip(0..).for_each(|(to, c)| take_channel::<T, 3>(rows, c, to)),
            2 => gather::<T, 2>(rows, width, luma, u, v),
            _ => gather::<T, 4>(rows, width, luma, u, v),
        }
    }
}

fn take_channel<T: Level, const N: usize>(pixels: &[T], channel: usize, plane: &mut [T]) {
    plane.iter_mut().zip(pixels.as_chunks::<N>().0).for_each(|(to, pixel)| *to = pixel[channel]);
}

/// Splits one or two rows whose chroma is shared by `N` pixels across.
fn gather<T: Level, const N: usize>(rows: &[T], width: usize, luma: &mut [T], u: &mut [T], v: &mut [T]) {
    take_channel::<T, 3>(rows, 0, luma);
    let pixels = rows.as_chunks::<3>().0;
    // A single row counts twice.
    let ((top, top_edge), (bottom, bottom_edge)) =
        (pixels[..width].as_chunks::<N>(), pixels[pixels.len() - width..].as_chunks::<N>());
    let mean = |top: &[[T; 3]], bottom: &[[T; 3]], c: usize| {
        let sum: u32 = top.iter().zip(bottom).map(|(a, b)| Into::<u32>::into(a[c]) + Into::<u32>::into(b[c])).sum();
        T::new((sum + top.len() as u32) / (2 * top.len() as u32))
    };
    for ((u, v), (top, bottom)) in u.iter_mut().zip(v.iter_mut()).zip(top.iter().zip(bottom)) {
        (*u, *v) = (mean(top, bottom, 1), mean(top, bottom, 2));
    }
    if !top_edge.is_empty() {
        (u[top.len()], v[top.len()]) = (mean(top_edge, bottom_edge, 1), mean(top_edge, bottom_edge, 2));
    }
}

/// A change between RGB and the YUV of BT.601, which is what ffmpeg takes a stream to hold.
struct Colours {
    /// For each result, the weights of the three inputs and a constant.
    matrix: [[f32; 4]; 3],
    full: f32,
}

/// The shares of red, green and blue in luma.
const LUMA: [f32; 3] = [0.299, 0.587, 0.114];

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

    fn to_rgb(header: &Header) -> Self {
        let ([black, grey, luma, chroma], [r, g, b]) = (Self::levels(header), LUMA);
        let (blue, red) = (2.0 * (1.0 - b) / chroma, 2.0 * (1.0 - r) / chroma);
        let row = |u: f32, v: f32| [1.0 / luma, u, v, -black / luma - grey * (u + v)];
        Self { matrix: [row(0.0, red), row(-blue * b / g, -red * r / g), row(blue, 0.0)], full: header.full().into() }
    }

    fn to_yuv(header: &Header) -> Self {
        let ([black, grey, luma, chroma], [r, g, b]) = (Self::levels(header), LUMA);
        let row = |[r, g, b]: [f32; 3], scale: f32, zero: f32| [r * scale, g * scale, b * scale, zero];
        let (u, v) = (
            row([-r, -g, 1.0 - b], chroma / 2.0 / (1.0 - b), grey),
            row([1.0 - r, -g, -b], chroma / 2.0 / (1.0 - r), grey),
        );
        Self { matrix: [row(LUMA, luma, black), u, v], full: header.full().into() }
    }

    /// Changes the first three channels of each pixel.
    fn convert<T: Level>(&self, pixels: &mut [T], channels: usize) {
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
