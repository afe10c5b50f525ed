//! GIF, by way of the `gif` crate.

use std::io::{Read, Write};
use std::time::Duration;

use gif::{DecodingError, DisposalMethod, Frame, Repeat};
use pixelift_runtime::{SampleType, Shape, zeroed};

use super::{Sequence, with_alpha};
use crate::error::{Result, damaged};
use crate::source::Source;
use crate::write::{Job, in_order};
use crate::{Cause, Metadata, Picture, arrange};

/// More than LZW can shrink its input.
const LZW_RATIO: u64 = 4096;

fn failure(error: DecodingError) -> Cause {
    match error {
        DecodingError::Io(error) => error.into(),
        DecodingError::UnexpectedEof => Cause::Cut,
        other => damaged(other),
    }
}

fn open(source: Source<'_>, headers_only: bool) -> Result<gif::Decoder<impl Read>> {
    let mut options = gif::DecodeOptions::new();
    options.set_memory_limit(gif::MemoryLimit::Unlimited);
    options.skip_frame_decoding(headers_only);
    options.read_info(source.reader()).map_err(failure)
}

/// The shape of all frames as RGBA, and the fewest bytes that could hold them.
fn measure(source: Source<'_>) -> Result<(Shape, u64)> {
    let mut decoder = open(source, true)?;
    let mut shape = Shape::new(decoder.width().into(), decoder.height().into(), 4).with_depth(0);
    let mut drawn = 0;
    loop {
        let frame = match decoder.next_frame_info().map_err(failure) {
            Ok(Some(frame)) => frame,
            // Old programs end a still picture with its last, empty block, and no trailer.
            Err(Cause::Cut) if shape.depth == 1 && source.bytes(source.len - 1, 1)?[0] == 0 => break,
            Err(cause) => return Err(cause),
            Ok(None) => break,
        };
        if shape.depth == 0 {
            shape.width = shape.width.max(usize::from(frame.left) + usize::from(frame.width));
            shape.height = shape.height.max(usize::from(frame.top) + usize::from(frame.height));
        }
        shape.depth += 1;
        drawn += u64::from(frame.width) * u64::from(frame.height);
    }
    if shape.samples() == 0 {
        return Err(damaged("it has no pixels"));
    }
    // A screen may be larger than what is drawn on it, within reason.
    Ok((shape, drawn.max((shape.width * shape.height) as u64 / 64) / LZW_RATIO))
}

/// Reads the frames as they are seen: as RGB, or as RGBA if any pixel stays transparent.
pub fn decode(source: Source<'_>) -> Result<Picture> {
    let (shape, least) = measure(source)?;
    let mut image = source.allocate(shape, SampleType::U8, least)?;
    let (mut decoder, mut delays) = (open(source, false)?, Vec::new());
    let global = decoder.global_palette().unwrap_or_default().to_vec();
    let mut canvas = zeroed(shape.with_depth(1).samples())?;
    for slice in image.as_bytes_mut().chunks_mut(canvas.len()) {
        let frame = decoder.read_next_frame().map_err(failure)?.ok_or(Cause::Cut)?;
        draw(frame, frame.palette.as_deref().unwrap_or(&global), shape.width, &mut canvas, slice);
        delays.push(Duration::from_millis(10 * u64::from(frame.delay)));
    }
    if image.as_bytes().as_chunks::<4>().0.iter().all(|pixel| pixel[3] == u8::MAX) {
        image = arrange::pick_channels(&image, &[0, 1, 2])?;
    }
    let mut metadata = with_alpha(image.shape().channels);
    if let (Repeat::Finite(repeats), 2..) = (decoder.repeat(), shape.depth) {
        metadata.plays = u32::from(repeats) + 1;
    }
    metadata.delays = if shape.depth > 1 { delays } else { Vec::new() };
    metadata.icc = decoder.icc_profile().map(<[u8]>::to_vec);
    Ok(Picture { image, metadata })
}

/// Makes `slice` the canvas with a frame on it, and leaves the canvas as the next frame should find it.
fn draw(frame: &Frame<'_>, palette: &[u8], width: usize, canvas: &mut [u8], slice: &mut [u8]) {
    let palette = palette.as_chunks::<3>().0;
    slice.copy_from_slice(canvas);
    for (row, indices) in region(frame, width, slice).zip(frame.buffer.chunks(usize::from(frame.width).max(1))) {
        for (pixel, &index) in row.iter_mut().zip(indices) {
            let [r, g, b] = palette.get(usize::from(index)).copied().unwrap_or_default();
            let opaque = frame.transparent != Some(index);
            if opaque || pixel[3] == 0 {
                *pixel = [r, g, b, if opaque { u8::MAX } else { 0 }];
            }
        }
    }
    if frame.dispose != DisposalMethod::Previous {
        canvas.copy_from_slice(slice);
    }
    if frame.dispose == DisposalMethod::Background {
        region(frame, width, canvas).for_each(|row| row.fill([0; 4]));
    }
}

/// The parts of the rows that a frame covers.
fn region<'a>(frame: &Frame<'_>, width: usize, canvas: &'a mut [u8]) -> impl Iterator<Item = &'a mut [[u8; 4]]> {
    let left = usize::from(frame.left).min(width);
    let right = (left + usize::from(frame.width)).min(width);
    let rows = canvas.as_chunks_mut().0.chunks_mut(width).skip(frame.top.into()).take(frame.height.into());
    rows.map(move |row| &mut row[left..right])
}

/// Writes an image, or an animation if there are several slices.
pub fn encode(job: &mut Job<'_>) -> Result<()> {
    let mut animation = Animation { still: job.image.shape().depth == 1, ..Animation::default() };
    animation.push(job)?;
    animation.finish(job.out, job.metadata)
}

/// An animation whose frames, each with a palette of its own, leave as they come.
#[derive(Default)]
pub struct Animation {
    encoder: Option<gif::Encoder<Vec<u8>>>,
    frames: usize,
    still: bool,
}

impl Animation {
    fn start(&self, shape: Shape, plays: u32) -> Result<gif::Encoder<Vec<u8>>> {
        let mut encoder =
            gif::Encoder::new(Vec::new(), shape.width as u16, shape.height as u16, &[]).map_err(damaged)?;
        if !self.still && plays != 1 {
            let repeats = plays.checked_sub(1).and_then(|repeats| repeats.try_into().ok());
            encoder.set_repeat(repeats.map_or(Repeat::Infinite, Repeat::Finite)).map_err(damaged)?;
        }
        Ok(encoder)
    }
}

impl Sequence for Animation {
    fn push(&mut self, job: &mut Job<'_>) -> Result<()> {
        let (shape, metadata) = (job.image.shape(), job.metadata);
        let mut alphas = job.image.as_bytes().iter().skip(shape.channels - 1).step_by(shape.channels);
        if shape.channels.is_multiple_of(2) && alphas.any(|alpha| (1..u8::MAX).contains(alpha)) {
            job.note("GIF cannot hold partial transparency; .png and .webp can");
        }
        let mut encoder = self.encoder.take().map_or_else(|| self.start(shape, metadata.plays), Ok)?;
        let slices: Vec<_> = job.slices().collect();
        // Viewers slow down frames that are shorter than two ticks.
        let shortest = if metadata.delays.is_empty() { 2.0 } else { 0.0 };
        let delay = |n: usize| if self.still { 0 } else { metadata.ticks(self.frames + n, 100.0).max(shortest) as u16 };
        let make = |n: usize| Ok(Frame { delay: delay(n), ..quantise(slices[n], shape) });
        in_order(slices.len(), make, |frame| {
            encoder.write_lzw_pre_encoded_frame(&frame).map_err(damaged)?;
            Ok(job.out.write_all(&std::mem::take(encoder.get_mut()))?)
        })?;
        self.frames += slices.len();
        self.encoder = Some(encoder);
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write, _: &Metadata) -> Result<()> {
        let Some(encoder) = self.encoder.take() else { return Ok(()) };
        Ok(out.write_all(&encoder.into_inner().map_err(damaged)?)?)
    }
}

/// A slice as a compressed frame: exact if it has at most 256 colours.
fn quantise(slice: &[u8], shape: Shape) -> Frame<'static> {
    let cover = |alpha: u8| if alpha < 128 { 0 } else { u8::MAX };
    let pixels = slice.chunks_exact(shape.channels).map(|pixel| match *pixel {
        [r, g, b, alpha] => [r, g, b, cover(alpha)],
        [r, g, b] => [r, g, b, u8::MAX],
        [grey, alpha] => [grey, grey, grey, cover(alpha)],
        _ => [pixel[0], pixel[0], pixel[0], u8::MAX],
    });
    let mut pixels: Vec<_> = pixels.collect();
    // The palette learns from every so-manieth pixel.
    let step = (pixels.len() / 20_000).clamp(1, 30) as i32;
    let mut frame = Frame::from_rgba_speed(shape.width as u16, shape.height as u16, pixels.as_flattened_mut(), step);
    if shape.channels.is_multiple_of(2) {
        frame.dispose = DisposalMethod::Background;
    }
    frame.make_lzw_pre_encoded();
    frame
}
