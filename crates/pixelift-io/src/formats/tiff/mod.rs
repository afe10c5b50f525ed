//! TIFF and BigTIFF.
//!
//! The container is read and written here, and libraries undo the compressions. That lets all threads decode straight
//! into the image, with any number of bands and any depth, and keeps tags that we do not understand.

mod codec;
mod colour;
mod fax;
mod metadata;
mod page;
mod write;

use std::collections::HashSet;

use pixelift_runtime::Shape;
use rayon::prelude::*;

use self::page::Page;
use crate::directory::{Directory, Parser};
use crate::error::{Result, damaged};
use crate::source::Source;
use crate::{Picture, exif};

pub use write::encode;

/// The numbers of the tags that we look at.
mod tag {
    pub const SUBFILE: u16 = 254;
    pub const WIDTH: u16 = 256;
    pub const HEIGHT: u16 = 257;
    pub const BITS: u16 = 258;
    pub const COMPRESSION: u16 = 259;
    pub const PHOTOMETRIC: u16 = 262;
    pub const FILL_ORDER: u16 = 266;
    pub const DESCRIPTION: u16 = 270;
    pub const STRIP_OFFSETS: u16 = 273;
    pub const CHANNELS: u16 = 277;
    pub const STRIP_ROWS: u16 = 278;
    pub const STRIP_BYTES: u16 = 279;
    pub const PLANAR: u16 = 284;
    pub const FAX_OPTIONS: u16 = 292;
    pub const PREDICTOR: u16 = 317;
    pub const PALETTE: u16 = 320;
    pub const TILE_WIDTH: u16 = 322;
    pub const TILE_HEIGHT: u16 = 323;
    pub const TILE_OFFSETS: u16 = 324;
    pub const TILE_BYTES: u16 = 325;
    pub const EXTRA_SAMPLES: u16 = 338;
    pub const SAMPLE_FORMAT: u16 = 339;
    pub const JPEG_TABLES: u16 = 347;
    pub const SUBSAMPLING: u16 = 530;
    pub const LEVELS: u16 = 532;
    pub const XMP: u16 = 700;
    pub const DEPTH: u16 = 32997;
    pub const ICC: u16 = 34675;
    pub const GDAL_METADATA: u16 = 42112;
    pub const NODATA: u16 = 42113;
}

/// What the samples mean.
mod photometric {
    pub const WHITE_IS_ZERO: u64 = 0;
    pub const GREY: u64 = 1;
    pub const RGB: u64 = 2;
    pub const PALETTE: u64 = 3;
    pub const CMYK: u64 = 5;
    pub const YCBCR: u64 = 6;
}

/// Reads the first page, and as further slices the pages that are like it.
pub fn decode(source: Source<'_>) -> Result<Picture> {
    let parser = Parser::new(source)?;
    let directories = full_size_directories(&parser)?;
    let first = directories.first().ok_or_else(|| damaged("it has no pages"))?;
    let mut pages = vec![Page::new(first, parser.order)?];
    for directory in &directories[1..] {
        let tags = [tag::WIDTH, tag::HEIGHT, tag::CHANNELS, tag::BITS, tag::SAMPLE_FORMAT, tag::PHOTOMETRIC];
        if tags.iter().all(|&id| directory.first(id).unwrap_or(1) == first.first(id).unwrap_or(1)) {
            pages.push(Page::new(directory, parser.order)?);
        }
    }
    let unread = directories.len() - pages.len();
    if directories.len() == 1 {
        pages.extend(pages[0].implied_pages(source)?);
    }
    let (page, stored) = (&pages[0], pages[0].stored);
    let shape = Shape::new(page.width, page.height, page.channels).with_depth(pages.len());
    let least = pages.iter().map(Page::least_bytes).fold(0, u64::saturating_add);
    let mut image = source.allocate(shape, stored.kind(), least)?;
    let mut metadata = metadata::read(page);
    let slices = image.as_bytes_mut().par_chunks_mut(shape.with_depth(1).samples() * stored.kind().size());
    slices.zip(&pages).try_for_each(|(slice, page)| page.decode(source, slice, metadata.nodata))?;
    metadata.unread = unread;
    let picture = colour::resolve(Picture { image, metadata }, &pages)?;
    exif::turn(picture, first.first(exif::ORIENTATION).unwrap_or(1))
}

/// The file's directories, less overviews and masks unless there is nothing else.
fn full_size_directories(parser: &Parser<'_>) -> Result<Vec<Directory>> {
    let (mut all, mut seen, mut at) = (Vec::new(), HashSet::new(), parser.first);
    while at != 0 && seen.insert(at) {
        let (directory, next) = parser.directory(at)?;
        all.push(directory);
        at = next;
    }
    let full_size = |directory: &Directory| directory.first(tag::SUBFILE).unwrap_or(0) & 0b101 == 0;
    if all.iter().any(full_size) {
        all.retain(full_size);
    }
    Ok(all)
}
