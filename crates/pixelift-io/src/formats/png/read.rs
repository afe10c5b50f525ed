//! Reading PNG and APNG.

use std::io::BufReader;
use std::time::Duration;

use pixelift_runtime::{Image, Sample, SampleType, Shape, zeroed};
use png::{BlendOp, DecodingError, DisposeOp, FrameControl};

use super::text;
use crate::directory::number;
use crate::error::{Result, damaged, unsupported};
use crate::formats::with_alpha;
use crate::samples::{Order, cast_mut, unpack};
use crate::source::{Cursor, Source};
use crate::{Cause, Metadata, Picture, Resolution, exif};

type Reader<'a> = png::Reader<BufReader<Cursor<'a>>>;

/// The most that deflate can shrink its input.
const DEFLATE_RATIO: u64 = 1032;

fn failure(error: DecodingError) -> Cause {
    match error {
        DecodingError::IoError(error) => error.into(),
        other => damaged(other),
    }
}

/// Reads an image, or the frames of an animation as they are seen.
pub fn decode(source: Source<'_>) -> Result<Picture> {
    if source.bytes(12, 4).is_ok_and(|name| *name == *b"CgBI") {
        return Err(unsupported("Apple's variant of PNG"));
    }
    let mut decoder = png::Decoder::new_with_limits(source.reader(), png::Limits { bytes: 1 << 30 });
    decoder.set_ignore_text_chunk(true);
    let info = decoder.read_header_info().map_err(failure)?;
    let (width, height) = (info.width as usize, info.height as usize);
    let least = (info.raw_row_length() as u64).saturating_mul(height as u64) / DEFLATE_RATIO;
    source.admit(Shape::new(width, height, info.color_type.samples()), least)?;
    if source.is_placed && !source.options.rgb && info.color_type == png::ColorType::Indexed {
        return read_classes(source, decoder.read_info().map_err(failure)?, least);
    }

    // As in GDAL, the transparent grey of a map is its no-data value.
    let is_band = source.is_placed && info.color_type == png::ColorType::Grayscale && info.bit_depth as u8 >= 8;
    decoder.set_transformations(if is_band { png::Transformations::IDENTITY } else { png::Transformations::EXPAND });
    let mut reader = decoder.read_info().map_err(failure)?;
    let (colour, depth) = reader.output_color_type();
    let kind = if depth == png::BitDepth::Sixteen { SampleType::U16 } else { SampleType::U8 };
    let mut metadata = with_alpha(colour.samples());
    metadata.icc = reader.info().icc_profile.as_deref().map(<[u8]>::to_vec);
    metadata.nodata = reader.info().trns.as_deref().filter(|_| is_band).map(|grey| number(grey, Order::Big) as f64);
    let controls = read_chunks(source, &mut metadata)?;
    let animation = reader.info().animation_control.filter(|control| control.num_frames > 0);
    let frames = animation.map_or(1, |control| control.num_frames as usize);
    if animation.is_some() && frames > controls {
        return Err(Cause::Cut);
    }
    let mut image = source.allocate(Shape::new(width, height, colour.samples()).with_depth(frames), kind, least)?;
    if let Some(animation) = animation {
        metadata.plays = animation.num_plays;
        let read = if kind == SampleType::U8 { read_frames::<u8> } else { read_frames::<u16> };
        metadata.delays = read(&mut reader, &mut image)?;
    } else {
        reader.next_frame(image.as_bytes_mut()).map_err(failure)?;
        Order::Big.swap(image.as_bytes_mut(), kind.size());
    }
    Ok(Picture { image, metadata })
}

/// Reads a map with a palette as its class numbers.
fn read_classes(source: Source<'_>, mut reader: Reader<'_>, least: u64) -> Result<Picture> {
    let (info, mut metadata) = (reader.info(), Metadata::default());
    let (shape, bits) = (Shape::new(info.width as usize, info.height as usize, 1), info.bit_depth as usize);
    let alphas = info.trns.as_deref().unwrap_or_default().iter().copied().chain(std::iter::repeat(u8::MAX));
    let colours = info.palette.as_deref().unwrap_or_default().as_chunks().0.iter().zip(alphas);
    metadata.palette = colours.map(|(&[red, green, blue], alpha)| [red, green, blue, alpha]).collect();
    // As in GDAL, the only transparent class is no-data.
    let clear: Vec<_> = (0u8..=u8::MAX).zip(&metadata.palette).filter(|(_, colour)| colour[3] == 0).collect();
    metadata.nodata = if let [(class, _)] = clear[..] { Some(class.into()) } else { None };
    read_chunks(source, &mut metadata)?;
    let mut image = source.allocate(shape, SampleType::U8, least)?;
    let row = (shape.width * bits).div_ceil(8);
    let mut packed = zeroed(row * shape.height)?;
    reader.next_frame(&mut packed).map_err(failure)?;
    packed
        .chunks(row)
        .zip(image.as_bytes_mut().chunks_mut(shape.width))
        .for_each(|(from, to)| unpack::<u8>(from, bits, to));
    Ok(Picture { image, metadata })
}

/// Takes the metadata from the chunks before and after the samples, and counts the frames.
fn read_chunks(source: Source<'_>, metadata: &mut Metadata) -> Result<usize> {
    let (mut at, mut frames) = (8, 0);
    while at < source.len {
        let mut head = [0; 8];
        source.read_at(at, &mut head)?;
        let [_, _, _, _, name @ ..] = head;
        let len = number(&head[..4], Order::Big);
        source.require(at, len + 12)?;
        let data = || source.bytes(at + 8, len);
        match &name {
            b"IEND" => break,
            b"fcTL" => frames += 1,
            b"eXIf" => metadata.exif = exif::tidy(&data()?),
            b"pHYs" if len == 9 => {
                let data = data()?;
                let [x, y] = [0, 4].map(|at| number(&data[at..at + 4], Order::Big) as f64);
                metadata.resolution = Resolution::new(x, y, (data[8] == 1).then_some(1.0));
            }
            b"tEXt" | b"zTXt" | b"iTXt" => text::read(name, &data()?, metadata),
            b"gAMA" | b"cHRM" | b"sRGB" | b"cICP" | b"mDCV" | b"cLLI" => {
                metadata.png.push((name, data()?.into_owned()))
            }
            _ => {}
        }
        at += len + 12;
    }
    Ok(frames)
}

/// Draws each frame over what the last one left, and returns the delays.
fn read_frames<T: Sample>(reader: &mut Reader<'_>, image: &mut Image) -> Result<Vec<Duration>> {
    let shape = image.shape();
    let len = shape.with_depth(1).samples();
    let (mut patch, mut canvas) = (zeroed::<T>(len)?, zeroed::<T>(len)?);
    if reader.info().frame_control.is_none() {
        // The first image is only for viewers that know no animation.
        reader.next_frame(bytemuck::cast_slice_mut(&mut patch)).map_err(failure)?;
    }
    let mut delays = Vec::new();
    for slice in cast_mut::<T>(image).chunks_mut(len) {
        reader.next_frame(bytemuck::cast_slice_mut(&mut patch)).map_err(failure)?;
        let control = reader.info().frame_control.ok_or_else(|| damaged("a frame has no header"))?;
        let (row, rows) = (control.width as usize * shape.channels, control.height as usize);
        // The decoder spaces the rows of an interlaced frame as those of the whole image.
        let stride = if reader.info().interlaced { shape.width * shape.channels } else { row };
        Order::Big.swap(bytemuck::cast_slice_mut(&mut patch[..stride * rows]), size_of::<T>());
        slice.copy_from_slice(&canvas);
        for (to, from) in region(slice, shape, &control).zip(patch.chunks(stride).map(|from| &from[..row])) {
            if control.blend_op == BlendOp::Over && shape.channels.is_multiple_of(2) {
                to.chunks_mut(shape.channels).zip(from.chunks(shape.channels)).for_each(|(to, from)| blend(to, from));
            } else {
                to.copy_from_slice(from);
            }
        }
        if control.dispose_op != DisposeOp::Previous {
            canvas.copy_from_slice(slice);
        }
        if control.dispose_op == DisposeOp::Background {
            region(&mut canvas, shape, &control).for_each(|row| row.fill(T::default()));
        }
        let ticks = if control.delay_den == 0 { 100 } else { control.delay_den.into() };
        delays.push(Duration::from_secs(control.delay_num.into()) / ticks);
    }
    Ok(delays)
}

/// The parts of the rows that a frame covers.
fn region<'a, T>(slice: &'a mut [T], shape: Shape, frame: &FrameControl) -> impl Iterator<Item = &'a mut [T]> {
    let (left, len) = (frame.x_offset as usize * shape.channels, frame.width as usize * shape.channels);
    let rows = slice.chunks_mut(shape.width * shape.channels).skip(frame.y_offset as usize);
    rows.take(frame.height as usize).map(move |row| &mut row[left..][..len])
}

/// Lays one pixel over another; the last channel is alpha.
fn blend<T: Sample>(under: &mut [T], over: &[T]) {
    let (last, full) = (over.len() - 1, T::from_f64(f64::MAX).into());
    let top: f64 = over[last].into();
    let bottom = under[last].into() * (1.0 - top / full);
    if top > 0.0 {
        for (under, &over) in under.iter_mut().zip(over) {
            *under = T::from_f64((over.into() * top + (*under).into() * bottom) / (top + bottom));
        }
        under[last] = T::from_f64(top + bottom);
    }
}
