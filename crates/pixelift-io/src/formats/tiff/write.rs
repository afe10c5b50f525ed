//! Writing TIFF: the samples of all pages in one uncompressed run, and then the directories.

use pixelift_runtime::{Image, Shape};

use super::{metadata, photometric, tag};
use crate::directory::{self, Directory, kind};
use crate::error::Result;
use crate::samples::{Order, Stored};
use crate::write::Job;
use crate::{Metadata, Tag, arrange, exif};

/// About this many bytes make a strip.
const STRIP: usize = 1 << 18;

/// Writes a page for each slice, as BigTIFF if the file would pass 4 GB.
pub fn encode(job: &mut Job<'_>) -> Result<()> {
    let shape = job.image.shape();
    let narrowed = narrow(job.image, job.metadata);
    let (stored, bytes) = match &narrowed {
        Some((stored, bytes)) => (*stored, &bytes[..]),
        None => (job.image.sample_type().into(), job.image.as_bytes()),
    };
    let mut first = metadata::directory(job.image, job.metadata);
    let common = common_tags(shape, stored, job.metadata, &first);
    first.tags.retain(|tag| common.get(tag.id).is_none());
    first.add(common.tags.iter().cloned());
    let planes = if common.first(tag::PLANAR) == Some(2) { shape.channels } else { 1 };
    let page = bytes.len() / shape.depth;
    let directories = |big: bool| {
        let start = directory::header(0, big).len();
        let at = (start + bytes.len()).next_multiple_of(2) as u64;
        let mut all = Vec::new();
        for z in 0..shape.depth {
            let mut directory = if z == 0 { first.clone() } else { common.clone() };
            directory.add(strip_tags(start + z * page, page / planes / shape.height, shape.height, planes, big));
            all.extend(directory.to_bytes(at + all.len() as u64, big, z + 1 == shape.depth));
        }
        (directory::header(at, big), all)
    };
    let (mut header, mut tail) = directories(false);
    if (bytes.len() + tail.len()) as u64 + 16 > u32::MAX.into() {
        (header, tail) = directories(true);
    }
    job.out.write_all(&header)?;
    for slice in bytes.chunks(page) {
        if planes == 1 {
            Order::Little.write(job.out, slice, stored.size())?;
        } else {
            let mut planes = (0..planes).map(|c| arrange::plane(slice, c, planes, stored.size()));
            planes.try_for_each(|plane| Order::Little.write(job.out, &plane, stored.size()))?;
        }
    }
    job.out.write_all(&[0][..bytes.len() % 2])?;
    Ok(job.out.write_all(&tail)?)
}

/// The samples in the type that they were read from, if the image holds that in a wider one and all still fit.
fn narrow(image: &Image, metadata: &Metadata) -> Option<(Stored, Vec<u8>)> {
    let (signed, unsigned) = (Stored::Signed(1), Stored::Unsigned(4));
    if metadata.full == signed.full() {
        let bytes = image.as_slice::<i16>()?.iter().map(|&n| i8::try_from(n).ok().map(|n| n as u8));
        Some((signed, bytes.collect::<Option<_>>()?))
    } else if metadata.full == unsigned.full() {
        let samples = image.as_slice::<f64>().filter(|all| all.iter().all(|&n| f64::from(n as u32) == n))?;
        Some((unsigned, samples.iter().flat_map(|&n| (n as u32).to_ne_bytes()).collect()))
    } else {
        None
    }
}

/// The tags that all pages have. `kept` may say how the input arranged the same bands.
fn common_tags(shape: Shape, stored: Stored, metadata: &Metadata, kept: &Directory) -> Directory {
    let short = |id, value: u64, count: usize| Tag::numbers(id, kind::SHORT, vec![value; count]);
    let format = match stored {
        Stored::Unsigned(_) => 1,
        Stored::Signed(_) => 2,
        Stored::Float(_) => 3,
    };
    let rgb = match kept.first(tag::PHOTOMETRIC) {
        Some(meaning) => meaning == photometric::RGB && shape.channels >= 3,
        None => matches!(shape.channels, 3 | 4),
    };
    let colours = if rgb { 3 } else { 1 };
    let mut extra = kept.list(tag::EXTRA_SAMPLES);
    if extra.len() != shape.channels - colours {
        extra = (colours..shape.channels).map(|c| if metadata.alpha == Some(c) { 2 } else { 0 }).collect();
    }
    let mut common = Directory::default();
    common.add([
        Tag::numbers(tag::WIDTH, kind::LONG, [shape.width as u64]),
        Tag::numbers(tag::HEIGHT, kind::LONG, [shape.height as u64]),
        short(tag::BITS, 8 * stored.size() as u64, shape.channels),
        short(tag::COMPRESSION, 1, 1),
        short(tag::PHOTOMETRIC, if rgb { photometric::RGB } else { photometric::GREY }, 1),
        short(tag::CHANNELS, shape.channels as u64, 1),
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
