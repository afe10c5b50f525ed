//! OpenEXR, by way of the `exr` crate.

use std::collections::HashSet;
use std::io::Cursor;

use exr::meta::MetaData;
use exr::meta::attribute::SampleType as ExrType;
use exr::prelude::*;
use pixelift_runtime::{Sample, SampleType, Shape, with_type};

use crate::error::{Result, damaged, unsupported};
use crate::meta::windows::Attributes;
use crate::samples::cast_mut;
use crate::source::Source;
use crate::write::Job;
use crate::{Cause, Metadata, Picture};

/// More samples than any of the compressions can put in a byte.
const SAMPLES_A_BYTE: u64 = 1 << 14;

fn failure(error: Error) -> Cause {
    match error {
        Error::Io(error) => error.into(),
        Error::NotSupported(what) => unsupported(what),
        Error::Invalid(what) if what.contains("missing bytes") => Cause::Cut,
        other => damaged(other),
    }
}

/// The orders in which the channels of a layer go: a file lists them by name.
const COLOURS: [&str; 5] = ["R", "G", "B", "Y", "A"];
const COORDINATES: [&str; 8] = ["R", "G", "B", "X", "Y", "Z", "W", "A"];

/// Where one of `all` channels goes: layer by layer, with colours or coordinates first and alpha after them.
fn rank(name: &str, all: &HashSet<String>) -> (String, usize) {
    let (layer, last) = name.split_at(name.rfind('.').map_or(0, |dot| dot + 1));
    // Y is luminance and Z is depth, unless there is an X.
    let has_x = ["X", "x"].iter().any(|x| all.contains(&format!("{layer}{x}")));
    let order: &[_] = if has_x { &COORDINATES } else { &COLOURS };
    (layer.to_owned(), order.iter().position(|known| known.eq_ignore_ascii_case(last)).unwrap_or(order.len()))
}

/// Names a compression that came after the decoder, which would take the header for a damaged one.
fn check_compression(source: Source<'_>) -> Result<()> {
    const ATTRIBUTE: &[u8] = b"\0compression\0\x01\0\0\0";
    let header = source.bytes(0, source.len.min(1 << 24))?;
    match memchr::memmem::find(&header, ATTRIBUTE).and_then(|at| header.get(at + ATTRIBUTE.len())) {
        Some(10..=12) => Err(unsupported("JPEG 2000 compression in EXR")),
        Some(13) => Err(unsupported("Zstandard compression in EXR")),
        Some(number @ 14..) => Err(unsupported(format_args!("EXR compression {number}"))),
        _ => Ok(()),
    }
}

/// Reads all channels of the first part, at full resolution.
pub fn decode(source: Source<'_>) -> Result<Picture> {
    let failure = |error| check_compression(source).err().unwrap_or_else(|| failure(error));
    let headers = MetaData::read_from_buffered(source.reader(), false).map_err(failure)?.headers;
    let header = headers.iter().find(|header| !header.deep).ok_or_else(|| unsupported("deep EXR"))?;
    if header.channels.list.iter().any(|channel| channel.sampling != Vec2(1, 1)) {
        return Err(unsupported("subsampled EXR"));
    }
    let shape = Shape::new(header.layer_size.width(), header.layer_size.height(), header.channels.list.len());
    let wide = header.channels.list.iter().any(|channel| channel.sample_type == ExrType::U32);
    let kind = if wide { SampleType::F64 } else { SampleType::F32 };
    let mut image = source.allocate(shape, kind, shape.samples() as u64 / SAMPLES_A_BYTE)?;
    // On threads of the crate's own, a panic could not be caught.
    let reader = read().no_deep_data().largest_resolution_level().all_channels().first_valid_layer().all_attributes();
    let file = reader.non_parallel().from_buffered(source.reader()).map_err(failure)?;
    let mut channels = file.layer_data.channel_data.list;
    let names = channels.iter().map(|channel| channel.name.to_string()).collect();
    channels.sort_by_cached_key(|channel| rank(&channel.name.to_string(), &names));
    for (c, channel) in channels.iter().enumerate() {
        with_type!(kind, T => spread(&channel.sample_data, cast_mut::<T>(&mut image), c, shape.channels));
    }
    let channel_names: Vec<_> = channels.iter().map(|channel| channel.name.to_string()).collect();
    let alpha = channel_names.iter().position(|name| name == "A");
    let has_long_integers =
        image.as_slice::<f64>().is_some_and(|all| all.iter().any(|&n| f64::from(n as f32) != n && !n.is_nan()));
    let exr =
        Some(Box::new(Attributes { file: file.attributes, layer: file.layer_data.attributes, has_long_integers }));
    let omitted = super::unread(headers.len() - 1);
    let metadata =
        Metadata { alpha, premultiplied: alpha.is_some(), channel_names, exr, omitted, ..Metadata::default() };
    Ok(Picture { image, metadata })
}

fn spread<T: Sample>(plane: &FlatSamples, pixels: &mut [T], channel: usize, channels: usize) {
    let places = pixels.iter_mut().skip(channel).step_by(channels);
    match plane {
        FlatSamples::F16(plane) => places.zip(plane).for_each(|(to, &from)| *to = T::from_f64(from.into())),
        FlatSamples::F32(plane) => places.zip(plane).for_each(|(to, &from)| *to = T::from_f64(from.into())),
        FlatSamples::U32(plane) => places.zip(plane).for_each(|(to, &from)| *to = T::from_f64(from.into())),
    }
}

/// Writes 32-bit floats with ZIP compression.
pub fn encode(job: &mut Job<'_>) -> Result<()> {
    let (shape, samples) = (job.image.shape(), job.image.as_slice::<f32>().unwrap_or_default());
    let channel = |c: usize| {
        let name = match shape.channels {
            count if count == job.metadata.channel_names.len() => job.metadata.channel_names[c].clone(),
            1 | 2 => ["Y", "A"][c].into(),
            3 | 4 => ["R", "G", "B", "A"][c].into(),
            count => format!("C{c:00$}", count.to_string().len()),
        };
        let plane = samples.iter().skip(c).step_by(shape.channels).copied().collect();
        AnyChannel::new(Text::new_or_panic(name), FlatSamples::F32(plane))
    };
    let channels = AnyChannels::sort((0..shape.channels).map(channel).collect());
    let encoding =
        Encoding { compression: Compression::ZIP16, blocks: Blocks::ScanLines, line_order: LineOrder::Increasing };
    let kept = job.metadata.exr.as_deref();
    let attributes = kept.map(|kept| kept.layer.clone()).unwrap_or_default();
    let mut image = Image::from_layer(Layer::new((shape.width, shape.height), attributes, encoding, channels));
    kept.into_iter().for_each(|kept| image.attributes.clone_from(&kept.file));
    let mut file = Cursor::new(Vec::new());
    image.write().to_buffered(&mut file).map_err(failure)?;
    Ok(job.out.write_all(file.get_ref())?)
}
