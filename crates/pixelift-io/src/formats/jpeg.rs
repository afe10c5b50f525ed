//! JPEG: `zune-jpeg` decodes it, and `jpeg-encoder` encodes stripes that are joined at restart markers.

use std::ops::Range;

use jpeg_encoder::{ColorType, SamplingFactor};
use pixelift_runtime::{SampleType, Shape, zeroed};
use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::directory::number;
use crate::error::{Result, damaged, unsupported};
use crate::meta::photoshop;
use crate::samples::Order;
use crate::source::Source;
use crate::write::{Job, in_order};
use crate::{Cause, Metadata, Picture, Resolution, exif};

const START: [u8; 2] = [0xff, 0xd8];
const END: [u8; 2] = [0xff, 0xd9];
const BASELINE_FRAME: u8 = 0xc0;
const RESTART: u8 = 0xd0;
const SCAN: u8 = 0xda;
const RESTART_INTERVAL: u8 = 0xdd;
const APP0: u8 = 0xe0;
const APP1: u8 = 0xe1;
const APP2: u8 = 0xe2;
const PHOTOSHOP: u8 = 0xed;
const COMMENT: u8 = 0xfe;

const JFIF: &[u8] = b"JFIF\0";
const ICC: &[u8] = b"ICC_PROFILE\0";
const RESOURCES: &[u8] = b"Photoshop 3.0\0";
const XMP: &[u8] = b"http://ns.adobe.com/xap/1.0/\0";

/// The most bytes in a segment.
const SEGMENT: usize = 65533;
const DEFAULT_QUALITY: u8 = 95;

/// The marker and the place of the data of each segment, up to the header of the first scan.
fn segments(bytes: &[u8]) -> Result<Vec<(u8, Range<usize>)>> {
    let (mut at, mut found) = (START.len(), Vec::new());
    loop {
        match *bytes.get(at..).unwrap_or_default() {
            [0xff, marker @ (0xc0..=0xcf | 0xda..=0xfe), high, low, ..] => {
                let data = at + 4..at + 2 + usize::from(u16::from_be_bytes([high, low])).max(2);
                bytes.get(data.clone()).ok_or(Cause::Cut)?;
                at = data.end;
                found.push((marker, data));
                if marker == SCAN {
                    return Ok(found);
                }
            }
            // Cameras and scanners leave stray bytes between segments.
            [_, ..] => at += 1,
            [] => return Err(Cause::Cut),
        }
    }
}

/// Reads an image as grey or RGB.
pub fn decode(source: Source<'_>) -> Result<Picture> {
    let bytes = source.bytes(0, source.len)?;
    let segments = segments(&bytes)?;
    let scans = &bytes[segments.last().map_or(0, |(_, data)| data.end)..];
    let end = scans.windows(2).rposition(|pair| pair == END).ok_or(Cause::Cut)?;
    // The decoder is strict, so that damaged samples are an error. It gets the file without its harmless flaws.
    let mut tidy = START.to_vec();
    for (_, data) in segments.iter().filter(|(marker, _)| !matches!(*marker, APP1..=PHOTOSHOP | COMMENT)) {
        tidy.extend(&bytes[data.start - 4..data.end]);
    }
    // Some cameras end the last scan with a restart marker.
    tidy.extend_from_slice(if let [rest @ .., 0xff, RESTART..=0xd7] = &scans[..end] { rest } else { &scans[..end] });
    tidy.extend(END);
    let (mut decoder, shape) = decoder(&tidy, true)?;
    // Each block of 64 pixels takes at least a bit.
    let mut image = source.allocate(shape, SampleType::U8, (shape.width * shape.height) as u64 / 1024)?;
    decoder.decode_into(image.as_bytes_mut()).map_err(failure)?;
    Ok(Picture { image, metadata: metadata(&bytes, segments) })
}

fn failure(error: DecodeErrors) -> Cause {
    match error {
        DecodeErrors::Unsupported(scheme) => unsupported(format_args!("this kind of JPEG ({scheme:?})")),
        other => damaged(other),
    }
}

/// Fails for the kinds of frame that the standard has and the decoder lacks.
fn check_frame(bytes: &[u8]) -> Result<()> {
    for (marker, data) in segments(bytes)? {
        match (marker, &bytes[data]) {
            (0xc3 | 0xc5..=0xc7 | 0xc9..=0xcf, _) => return Err(unsupported("lossless or arithmetic JPEG")),
            (0xf7, _) => return Err(unsupported("JPEG-LS")),
            (0xc0..=0xc2, [12, ..]) => return Err(unsupported("12-bit JPEG")),
            (0xc0..=0xc2, [_, 0, 0, ..]) => return Err(unsupported("a JPEG whose height follows its samples")),
            (0xc0..=0xc2, [_, _, _, _, _, count @ (2 | 5..=10), ..]) => {
                return Err(unsupported(format_args!("JPEG compression of {count} bands")));
            }
            _ => {}
        }
    }
    Ok(())
}

/// A decoder that has read the header, and the shape of what it will give: with `convert` grey or RGB, and otherwise
/// the components as they are.
fn decoder(bytes: &[u8], convert: bool) -> Result<(JpegDecoder<ZCursor<&[u8]>>, Shape)> {
    check_frame(bytes)?;
    let options = DecoderOptions::default().set_max_width(1 << 16).set_max_height(1 << 16).set_strict_mode(true);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes), options);
    decoder.decode_headers().map_err(failure)?;
    let ((width, height), stored) = decoder.dimensions().zip(decoder.input_colorspace()).ok_or(Cause::Cut)?;
    let space = if convert && stored.num_components() > 2 { ColorSpace::RGB } else { stored };
    decoder.set_options(options.jpeg_set_out_colorspace(space));
    Ok((decoder, Shape::new(width, height, space.num_components())))
}

/// Decodes a strip or tile of a TIFF, `width` pixels of `channels` samples wide, into `out`.
pub fn decode_chunk(bytes: &[u8], convert: bool, width: usize, channels: usize, out: &mut [u8]) -> Result<()> {
    let (mut decoder, shape) = decoder(bytes, convert)?;
    // The last strip may be coded at the height of the others.
    let plausible = shape.samples() >= out.len() && shape.width * shape.height / 1024 <= bytes.len();
    if (shape.width, shape.channels) != (width, channels) || !plausible {
        return Err(damaged("its JPEG data has the wrong size"));
    }
    let mut whole = zeroed(shape.samples())?;
    decoder.decode_into(&mut whole).map_err(failure)?;
    out.copy_from_slice(&whole[..out.len()]);
    Ok(())
}

fn metadata(bytes: &[u8], segments: Vec<(u8, Range<usize>)>) -> Metadata {
    let (mut metadata, mut profile, mut resources) = (Metadata::default(), Vec::new(), Vec::new());
    for (marker, data) in segments {
        let data = &bytes[data];
        match marker {
            APP0 if data.starts_with(JFIF) && data.len() >= 12 => {
                let [x, y] = [8, 10].map(|at| number(&data[at..at + 2], Order::Big) as f64);
                let unit = [None, Some(Resolution::INCH), Some(0.01)].get(usize::from(data[7])).copied().flatten();
                metadata.resolution = Resolution::new(x, y, unit).filter(|_| unit.is_some() || x != y);
            }
            APP1 if data.starts_with(exif::PREFIX) && metadata.exif.is_none() => metadata.exif = exif::tidy(data),
            APP1 if data.starts_with(XMP) => metadata.xmp = Some(data[XMP.len()..].to_vec()),
            APP2 if data.starts_with(ICC) => profile.extend(data[ICC.len()..].split_at_checked(2)),
            PHOTOSHOP if data.starts_with(RESOURCES) => resources.extend(&data[RESOURCES.len()..]),
            COMMENT => metadata.comments.push(data.to_vec()),
            _ => {}
        }
    }
    photoshop::read(&resources, &mut metadata);
    profile.sort_by_key(|(serial, _)| serial[0]);
    metadata.icc = (!profile.is_empty()).then(|| profile.iter().flat_map(|(_, part)| *part).copied().collect());
    metadata.resolution = metadata.resolution.or_else(|| exif::resolution(&exif::parse(metadata.exif.as_ref()?)?));
    metadata
}

/// Writes a baseline JPEG.
pub fn encode(job: &mut Job<'_>) -> Result<()> {
    let (image, shape) = (job.image, job.image.shape());
    let quality = job.options.quality.unwrap_or(DEFAULT_QUALITY).clamp(1, 100);
    let halved = quality < 90 && shape.channels == 3;
    let (sampling, block) = if halved { (SamplingFactor::F_2_2, 16) } else { (SamplingFactor::F_1_1, 8) };
    let across = shape.width.div_ceil(block);
    let down = (1usize << 14).div_ceil(across);
    let stripes: Vec<_> = image.as_bytes().chunks(down * block * shape.width * shape.channels).collect();
    let make = |n: usize| {
        let mut bytes = Vec::with_capacity(stripes[n].len() / 4);
        let mut encoder = jpeg_encoder::Encoder::new(&mut bytes, quality);
        encoder.set_sampling_factor(sampling);
        encoder.set_chroma_subsampling_method(jpeg_encoder::ChromaSubsamplingMethod::Average);
        let colour = if shape.channels == 1 { ColorType::Luma } else { ColorType::Rgb };
        let height = stripes[n].len() / (shape.width * shape.channels);
        encoder.encode(stripes[n], shape.width as u16, height as u16, colour).map_err(damaged)?;
        Ok((n, bytes))
    };
    write_metadata(job)?;
    if stripes.len() > 1 {
        segment(job, RESTART_INTERVAL, &[&((across * down) as u16).to_be_bytes()])?;
    }
    in_order(stripes.len(), make, |(n, bytes)| write_stripe(job, n, &bytes))?;
    Ok(job.out.write_all(&END)?)
}

/// Writes the scan of a stripe that was encoded as a file; the first brings the tables, which all have in common.
fn write_stripe(job: &mut Job<'_>, n: usize, bytes: &[u8]) -> Result<()> {
    let segments = segments(bytes)?;
    if n == 0 {
        let height = (job.image.shape().height as u16).to_be_bytes();
        for (marker, data) in segments.iter().map(|(marker, data)| (*marker, &bytes[data.clone()])) {
            match marker {
                APP0 => {}
                BASELINE_FRAME => segment(job, marker, &[&data[..1], &height, &data[3..]])?,
                _ => segment(job, marker, &[data])?,
            }
        }
    } else {
        job.out.write_all(&[0xff, RESTART + ((n - 1) % 8) as u8])?;
    }
    Ok(job.out.write_all(&bytes[segments.last().map_or(0, |(_, data)| data.end)..bytes.len() - END.len()])?)
}

fn write_metadata(job: &mut Job<'_>) -> Result<()> {
    let metadata = job.metadata;
    job.out.write_all(&START)?;
    let (unit, density) = match metadata.resolution {
        Some(resolution) if resolution.unit == Some(0.01) && resolution.x.fract() == 0.0 => (2, resolution.per(0.01)),
        Some(resolution) => (resolution.unit.is_some().into(), resolution.per(Resolution::INCH)),
        None => (0, [1.0; 2]),
    };
    let [x, y] = density.map(|n| (n.round() as u16).max(1).to_be_bytes());
    segment(job, APP0, &[JFIF, &[1, 1, unit], &x, &y, &[0, 0]])?;
    for (name, prefix, data) in [("EXIF", exif::PREFIX, &metadata.exif), ("XMP", XMP, &metadata.xmp)] {
        match data {
            Some(data) if prefix.len() + data.len() <= SEGMENT => segment(job, APP1, &[prefix, data])?,
            Some(_) => job.note(format!("JPEG cannot hold more than 64 KB of {name} data; .tif and .png can")),
            None => {}
        }
    }
    let parts = metadata.icc.as_deref().unwrap_or_default().chunks(SEGMENT - ICC.len() - 2);
    match u8::try_from(parts.len()) {
        Ok(count) => parts.zip(1..=count).try_for_each(|(part, n)| segment(job, APP2, &[ICC, &[n, count], part]))?,
        Err(_) => job.note("JPEG cannot hold an ICC profile of more than 16 MB; .tif and .png can"),
    }
    for part in photoshop::block(metadata).chunks(SEGMENT - RESOURCES.len()) {
        segment(job, PHOTOSHOP, &[RESOURCES, part])?;
    }
    metadata.comments.iter().try_for_each(|comment| segment(job, COMMENT, &[comment]))
}

/// Writes a segment whose data is these parts.
fn segment(job: &mut Job<'_>, marker: u8, parts: &[&[u8]]) -> Result<()> {
    let data = parts.concat();
    job.out.write_all(&[[0xff, marker], (data.len() as u16 + 2).to_be_bytes()].concat())?;
    Ok(job.out.write_all(&data)?)
}
