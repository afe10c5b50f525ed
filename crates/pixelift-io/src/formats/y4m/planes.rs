//! Between the planes of a Y4M frame and full-size pixels, which are YUV or RGB.

use pixelift_runtime::Sample;

use super::colours::{Colours, Matrix};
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
pub fn unpack<T: Level>(header: &Header, matrix: Matrix, planes: &[T], pixels: &mut [T]) {
    let ([width, height, _, channels], [across, _]) = (header.shape.axes(), header.video.chroma.block());
    if channels == 1 {
        return pixels.copy_from_slice(planes);
    }
    let [chroma_width, chroma_height] = header.chroma_size();
    let (luma, rest) = planes.split_at(width * height);
    let [u, v, alpha] = [0, 1, 2].map(|n| &rest[n * chroma_width * chroma_height..]);
    let colours = header.video.rgb.then(|| Colours::to_rgb(header, matrix));
    let rows = header.chroma_rows();
    for (y, (row, luma)) in pixels.chunks_mut(width * channels).zip(luma.chunks(width)).enumerate() {
        let [u, v] = [u, v].map(|plane| &plane[rows.serving(y) * chroma_width..][..chroma_width]);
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
pub fn pack<T: Level>(header: &Header, matrix: Matrix, pixels: &[T], planes: &mut [T]) {
    if header.shape.channels == 1 {
        planes.copy_from_slice(pixels);
    } else {
        pack_colour(header, matrix, pixels, planes);
    }
    if !header.video.bits.is_multiple_of(8) {
        let full = T::new(header.full().into());
        planes.iter_mut().for_each(|sample| *sample = full.min(*sample));
    }
}

fn pack_colour<T: Level>(header: &Header, matrix: Matrix, pixels: &[T], planes: &mut [T]) {
    let ([width, height, _, channels], [across, _]) = (header.shape.axes(), header.video.chroma.block());
    let [chroma_width, chroma_height] = header.chroma_size();
    let (luma, rest) = planes.split_at_mut(width * height);
    let (u, rest) = rest.split_at_mut(chroma_width * chroma_height);
    let (v, alpha) = rest.split_at_mut(chroma_width * chroma_height);
    if channels == 4 {
        take_channel::<T, 4>(pixels, 3, alpha);
    }
    let (colours, mut converted) =
        (header.video.rgb.then(|| Colours::to_yuv(header, matrix)), [Vec::new(), Vec::new()]);
    let rows = header.chroma_rows();
    for (index, (u, v)) in u.chunks_mut(chroma_width).zip(v.chunks_mut(chroma_width)).enumerate() {
        let mut served = [&pixels[..0]; 2];
        for (n, (y, converted)) in rows.served_by(index).zip(&mut converted).enumerate() {
            let row = row_as_yuv(&pixels[y * width * channels..][..width * channels], channels, &colours, converted);
            served[n..].fill(row);
            take_first(row, channels, &mut luma[y * width..][..width]);
        }
        match across {
            _ if channels == 4 => {
                [u, v].into_iter().zip(1..).for_each(|(to, c)| take_channel::<T, 4>(served[0], c, to))
            }
            1 => [u, v].into_iter().zip(1..).for_each(|(to, c)| take_channel::<T, 3>(served[0], c, to)),
            2 => gather::<T, 2>(served, u, v),
            _ => gather::<T, 4>(served, u, v),
        }
    }
    for y in rows.unserved() {
        let row = &pixels[y * width * channels..][..width * channels];
        take_first(row_as_yuv(row, channels, &colours, &mut converted[0]), channels, &mut luma[y * width..][..width]);
    }
}

/// A row itself or, if there are `colours`, its conversion in `buffer`.
fn row_as_yuv<'a, T: Level>(
    row: &'a [T],
    channels: usize,
    colours: &Option<Colours>,
    buffer: &'a mut Vec<T>,
) -> &'a [T] {
    let Some(colours) = colours else { return row };
    row.clone_into(buffer);
    colours.convert(buffer, channels);
    buffer
}

fn take_first<T: Level>(row: &[T], channels: usize, plane: &mut [T]) {
    if channels == 4 { take_channel::<T, 4>(row, 0, plane) } else { take_channel::<T, 3>(row, 0, plane) }
}

fn take_channel<T: Level, const N: usize>(pixels: &[T], channel: usize, plane: &mut [T]) {
    plane.iter_mut().zip(pixels.as_chunks::<N>().0).for_each(|(to, pixel)| *to = pixel[channel]);
}

/// Averages the chroma of two rows, which may be the same, over `N` pixels across.
fn gather<T: Level, const N: usize>(rows: [&[T]; 2], u: &mut [T], v: &mut [T]) {
    let [(top, top_edge), (bottom, bottom_edge)] = rows.map(|row| row.as_chunks::<3>().0.as_chunks::<N>());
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
