//! Writing TIFF: the samples of all pages in one uncompressed run, and then the directories.

use std::io::Write;

use pixelift_runtime::{Image, Shape};

use super::{metadata, photometric, subfile, tag};
use crate::conform::holds_palette;
use crate::directory::{self, Directory, kind};
use crate::error::Result;
use crate::meta::geo;
use crate::samples::{Order, Stored, bits_for, declared_full, narrow, pack};
use crate::write::Job;
use crate::{Format, Metadata, Tag, arrange, exif};

/// About this many bytes make a strip.
const STRIP: usize = 1 << 18;

/// Writes a page for each slice, as BigTIFF if the file would pass 4 GB.
pub fn encode(job: &mut Job<'_>) -> Result<()> {
    let shape = job.shape();
    let narrowed = narrow(job.image, job.metadata.full);
    let (stored, bytes) = match &narrowed {
        Some((stored, bytes)) => (*stored, &bytes[..]),
        None => (job.image.sample_type().into(), job.image.as_bytes()),
    };
    let mut first = metadata::directory(stored, job.metadata);
    let bits = depth(job, stored, &mut first);
    let palette = if holds_palette(Format::Tiff, job.image) { &job.metadata.palette[..] } else { &[] };
    let common = common_tags(shape, (stored, bits), palette, job.metadata, &first);
    first.tags.retain(|tag| common.get(tag.id).is_none() && tag.id != tag::EXTRA_SAMPLES);
    first.add(common.tags.iter().cloned());
    let planes = if common.first(tag::PLANAR) == Some(2) { shape.channels } else { 1 };
    let across = shape.width * shape.channels / planes;
    let row = (across * bits).div_ceil(8);
    let page = row * shape.height * planes;
    let mask = job.metadata.mask.as_deref().filter(|_| shape.depth == 1).map(mask_page);
    let mask_bytes = mask.as_ref().map_or(&[][..], |mask| &mask.1);
    let len = page * shape.depth + mask_bytes.len();
    let directories = |big: bool| {
        let start = directory::header(0, big).len();
        let at = (start + len).next_multiple_of(2) as u64;
        let mut all = Vec::new();
        for z in 0..shape.depth {
            let mut directory = if z == 0 { first.clone() } else { common.clone() };
            directory.add(strip_tags(start + z * page, row, shape.height, planes, big));
            all.extend(directory.to_bytes(at + all.len() as u64, big, z + 1 == shape.depth && mask.is_none()));
        }
        if let Some((mut directory, _)) = mask.clone() {
            directory.add(strip_tags(start + page, mask_bytes.len() / shape.height, shape.height, 1, big));
            all.extend(directory.to_bytes(at + all.len() as u64, big, true));
        }
        (directory::header(at, big), all)
    };
    let (mut header, mut tail) = directories(false);
    if (len + tail.len()) as u64 + 16 > u32::MAX.into() {
        (header, tail) = directories(true);
    }
    job.out.write_all(&header)?;
    for slice in job.take_slices(bytes)? {
        let slice = &*slice?;
        if planes == 1 {
            write_rows(job.out, slice, across, stored.size(), bits)?;
        } else {
            let mut planes = (0..planes).map(|c| arrange::plane(slice, c, planes, stored.size()));
            planes.try_for_each(|plane| write_rows(job.out, &plane, across, stored.size(), bits))?;
        }
    }
    job.out.write_all(mask_bytes)?;
    job.out.write_all(&[0][..len % 2])?;
    Ok(job.out.write_all(&tail)?)
}

/// The bits of a sample in the file. A TIFF keeps a depth such as 12 bits while the result fits it. Few programs read
/// those, so any other input's short range is only named, in a tag that is added to `first`.
fn depth(job: &mut Job<'_>, stored: Stored, first: &mut Directory) -> usize {
    let (whole, metadata) = (8 * stored.size(), job.metadata);
    let is_short = |full: &f64| stored.range().is_some_and(|(_, most)| *full < most);
    let fits = |full: &f64| whole > 16 || f64::from(declared_full(job.image, Some(*full))) == *full;
    let Some(full) = metadata.full.filter(is_short).filter(fits) else { return whole };
    if let Some(bits) = bits_for(full).filter(|_| metadata.format == Some(Format::Tiff) && whole <= 16) {
        return bits;
    }
    first.add(
        (whole <= 16).then(|| Tag::numbers(tag::MOST, kind::SHORT, vec![full as u64; job.image.shape().channels])),
    );
    if !geo::is_placed(&metadata.geo) {
        let kind = job.image.sample_type();
        job.note(format!("samples of 0..{full} will look dark in a TIFF of {whole} bits; scale them up, or say --type {kind} to keep them so"));
    }
    whole
}

/// Writes rows of `across` numbers of `size` bytes, in `bits` bits each.
fn write_rows(out: &mut dyn Write, bytes: &[u8], across: usize, size: usize, bits: usize) -> Result<()> {
    if bits == 8 * size {
        return Order::Little.write(out, bytes, size);
    }
    let mut packed = Vec::new();
    bytes.chunks(across * size).try_for_each(|row| {
        packed.clear();
        pack(row.chunks(size).map(|sample| directory::number(sample, Order::NATIVE) as u16), bits, &mut packed);
        Ok(out.write_all(&packed)?)
    })
}

/// The tags and the bits of a mask.
fn mask_page(mask: &Image) -> (Directory, Vec<u8>) {
    let (shape, mut bits, mut directory) = (mask.shape(), Vec::new(), Directory::default());
    for row in mask.as_bytes().chunks(shape.width * shape.channels) {
        pack(row.iter().map(|&seen| u16::from(seen != 0)), 1, &mut bits);
    }
    directory.add([
        Tag::numbers(tag::SUBFILE, kind::LONG, [subfile::MASK]),
        Tag::numbers(tag::PHOTOMETRIC, kind::SHORT, [photometric::MASK]),
    ]);
    directory.add(size_tags(shape, 1));
    (directory, bits)
}

/// The tags that give the size of an uncompressed page.
fn size_tags(shape: Shape, bits: usize) -> [Tag; 5] {
    [
        Tag::numbers(tag::WIDTH, kind::LONG, [shape.width as u64]),
        Tag::numbers(tag::HEIGHT, kind::LONG, [shape.height as u64]),
        Tag::numbers(tag::BITS, kind::SHORT, vec![bits as u64; shape.channels]),
        Tag::numbers(tag::COMPRESSION, kind::SHORT, [1]),
        Tag::numbers(tag::CHANNELS, kind::SHORT, [shape.channels as u64]),
    ]
}

/// The tags that all pages have. `kept` may say how the input arranged the same bands.
fn common_tags(
    shape: Shape,
    (stored, bits): (Stored, usize),
    palette: &[[u8; 4]],
    metadata: &Metadata,
    kept: &Directory,
) -> Directory {
    let short = |id, value: u64, count: usize| Tag::numbers(id, kind::SHORT, vec![value; count]);
    let format = match stored {
        Stored::Unsigned(_) => 1,
        Stored::Signed(_) => 2,
        Stored::Float(_) => 3,
    };
    let meaning = match (kept.first(tag::PHOTOMETRIC), shape.channels) {
        _ if !palette.is_empty() => photometric::PALETTE,
        (Some(photometric::RGB), 3..) | (None, 3 | 4) => photometric::RGB,
        (Some(photometric::WHITE_IS_ZERO), _) => photometric::WHITE_IS_ZERO,
        _ => photometric::GREY,
    };
    let colours = if meaning == photometric::RGB { 3 } else { 1 };
    let alpha = if metadata.premultiplied { metadata::PREMULTIPLIED } else { metadata::STRAIGHT };
    let mut extra = kept.list(tag::EXTRA_SAMPLES);
    if extra.len() != shape.channels - colours {
        extra = (colours..shape.channels).map(|c| if metadata.alpha == Some(c) { alpha } else { 0 }).collect();
    }
    let mut common = Directory::default();
    common.add(size_tags(shape, bits));
    let entries = (0..3).flat_map(|c| {
        (0..1 << bits).map(move |class: usize| palette.get(class).map_or(0, |colour| 257 * u64::from(colour[c])))
    });
    common.add((!palette.is_empty()).then(|| Tag::numbers(tag::PALETTE, kind::SHORT, entries)));
    common.add([
        short(tag::PHOTOMETRIC, meaning, 1),
        short(tag::PLANAR, if kept.first(tag::PLANAR) == Some(2) { 2 } else { 1 }, 1),
        short(tag::SAMPLE_FORMAT, format, shape.channels),
    ]);
    common.add((!extra.is_empty()).then(|| Tag::numbers(tag::EXTRA_SAMPLES, kind::SHORT, extra)));
    common.add(exif::resolution_tags(metadata.resolution.unwrap_or(crate::Resolution { x: 1.0, y: 1.0, unit: None })));
    common.add(kept.get(tag::NODATA).cloned());
    common
}

/// The tags that find the strips of a page that starts at `start`, and has rows of `row` bytes in each plane.
fn strip_tags(start: usize, row: usize, height: usize, planes: usize, big: bool) -> [Tag; 3] {
    let rows = STRIP.div_ceil(row).min(height);
    let strips = (0..planes).flat_map(|plane| (0..height).step_by(rows).map(move |y| (plane, y)));
    let word = if big { kind::LONG8 } else { kind::LONG };
    [
        Tag::numbers(tag::STRIP_ROWS, kind::LONG, [rows as u64]),
        Tag::numbers(
            tag::STRIP_OFFSETS,
            word,
            strips.clone().map(|(plane, y)| (start + (plane * height + y) * row) as u64),
        ),
        Tag::numbers(tag::STRIP_BYTES, word, strips.map(|(_, y)| (rows.min(height - y) * row) as u64)),
    ]
}
