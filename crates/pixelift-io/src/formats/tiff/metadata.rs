//! The tags of a TIFF that outlive its samples.

use pixelift_runtime::{Image, Sample, SampleType};

use super::page::Page;
use super::{photometric, tag};
use crate::directory::{Directory, kind};
use crate::{Metadata, Tag, exif};

/// GeoTIFF's scale, tie points, transformations and keys, and the coefficients of a sensor model.
const GEO: [u16; 8] = [33550, 33920, 33922, 34264, 34735, 34736, 34737, 50844];

/// The tags that tell of a camera or an author: make, model, artist, copyright.
const AUTHORSHIP: [u16; 4] = [271, 272, 315, 33432];

/// The other tags that EXIF shares with TIFF: description, software, date, host, white point, primaries, rating,
/// and the title, comment, author, keywords and subject of Windows.
const SHARED: [u16; 12] = [270, 305, 306, 316, 318, 319, 18246, 40091, 40092, 40093, 40094, 40095];

/// Tags that only TIFF has: the names of the document and the page, its position, IPTC and Photoshop's.
const OWN: [u16; 6] = [269, 285, 286, 287, 33723, 34377];

/// Tags that hold only while the shape and type stay as they are.
const LAYOUT: [u16; 4] = [tag::PHOTOMETRIC, tag::PLANAR, tag::EXTRA_SAMPLES, tag::PALETTE];

/// ImageJ's labels, look-up tables and overlays, which are in the byte order of the file.
const IMAGEJ: [u16; 2] = [50838, 50839];

/// The metadata of a page.
pub fn read(page: &Page<'_>) -> Metadata {
    let directory = page.directory;
    let pick = |ids: &[u16]| ids.iter().filter_map(|&id| directory.get(id)).cloned().collect::<Vec<_>>();
    let bytes = |id| directory.get(id).map(|tag| tag.bytes.clone());
    let extra = directory.list(tag::EXTRA_SAMPLES);
    let alpha = extra.iter().position(|meaning| matches!(meaning, 1 | 2));
    let nodata = directory.get(tag::NODATA).and_then(|tag| tag.as_text().trim().parse().ok());
    let mut metadata = Metadata {
        full: if page.bits < 8 * page.stored.size() {
            Some(((1u64 << page.bits) - 1) as f64)
        } else {
            page.stored.full()
        },
        nodata: nodata.map(|n| if page.stored.kind() == SampleType::F32 { f32::from_f64(n).into() } else { n }),
        alpha: alpha.and_then(|n| (page.channels + n).checked_sub(extra.len())),
        icc: bytes(tag::ICC),
        xmp: bytes(tag::XMP),
        resolution: exif::resolution(directory),
        geo: pick(&GEO),
        tiff: [pick(&SHARED), pick(&OWN), pick(&[tag::GDAL_METADATA])].concat(),
        ..Metadata::default()
    };
    let upright = directory.first(exif::ORIENTATION).unwrap_or(1) == 1;
    if matches!(page.photometric, photometric::GREY | photometric::RGB) && page.bits >= 8 && upright {
        metadata.tiff.extend(pick(&LAYOUT));
    } else {
        metadata.tiff.retain(|tag| !describes_layout(tag));
    }
    if bytes(IMAGEJ[1]).is_some_and(|bytes| bytes.starts_with(b"JIJI")) {
        metadata.tiff.extend(pick(&IMAGEJ));
    }
    if !directory.children.is_empty() || !pick(&AUTHORSHIP).is_empty() {
        let mut tags = [pick(&AUTHORSHIP), pick(&SHARED)].concat();
        tags.retain(|tag| !describes_layout(tag));
        metadata.exif = Some(exif::build(&Directory { tags, children: directory.children.clone() }));
    }
    metadata
}

/// Whether a tag says how pages and bands are arranged, as the descriptions of ImageJ, tifffile and OME do.
fn describes_layout(tag: &Tag) -> bool {
    if tag.id != tag::DESCRIPTION {
        return LAYOUT.contains(&tag.id) || IMAGEJ.contains(&tag.id);
    }
    let text = tag.as_text();
    text.starts_with("ImageJ=") || text.starts_with("shape=") || text.contains("\"shape\":") || text.contains("<OME")
}

/// The tags for the first page of an image, apart from those that the writer must give.
pub fn directory(image: &Image, metadata: &Metadata) -> Directory {
    let mut directory = Directory::default();
    let same = metadata.describes(image);
    for tag in &metadata.tiff {
        match tag.id {
            _ if same => directory.add([tag.clone()]),
            tag::GDAL_METADATA => directory.add([without_bands(tag)]),
            tag::DESCRIPTION if keeps_imagej(tag, image, metadata) => directory.add([without_range(tag)]),
            _ if !describes_layout(tag) => directory.add([tag.clone()]),
            _ => {}
        }
    }
    directory.add(metadata.geo.iter().cloned());
    directory.add(metadata.resolution.into_iter().flat_map(exif::resolution_tags));
    directory.add(metadata.icc.clone().map(|bytes| Tag { id: tag::ICC, kind: kind::UNDEFINED, bytes }));
    directory.add(metadata.xmp.clone().map(|bytes| Tag { id: tag::XMP, kind: kind::BYTE, bytes }));
    let possible =
        |&nodata: &f64| image.sample_type().range().is_none_or(|(least, most)| (least..=most).contains(&nodata));
    directory.add(metadata.nodata.filter(possible).map(|nodata| Tag::text(tag::NODATA, &spell(nodata))));
    if let Some(Directory { tags, children }) = metadata.exif.as_deref().and_then(exif::parse) {
        let wanted = |id| AUTHORSHIP.contains(&id) || SHARED.contains(&id);
        directory.add(tags.into_iter().filter(|tag| wanted(tag.id) && !describes_layout(tag)));
        directory.children = children;
    }
    directory
}

/// Whether this is ImageJ's description, with its calibration, of a stack that has only changed its type.
fn keeps_imagej(tag: &Tag, image: &Image, metadata: &Metadata) -> bool {
    tag.bytes.starts_with(b"ImageJ=") && metadata.original.is_some_and(|(shape, _)| shape == image.shape())
}

/// ImageJ's description without the range that it displays.
fn without_range(tag: &Tag) -> Tag {
    let kept = |line: &&str| !line.starts_with("min=") && !line.starts_with("max=");
    Tag::text(tag.id, &tag.as_text().split_inclusive('\n').filter(kept).collect::<String>())
}

/// GDAL's metadata without the items that belong to a band: names, scales and statistics.
fn without_bands(tag: &Tag) -> Tag {
    let text = tag.as_text();
    let parts = text.split_inclusive("</Item>").map(|part| match part.split_once("<Item") {
        Some((before, item)) if item.contains(" sample=") => before.trim_end(),
        _ => part,
    });
    Tag::text(tag.id, &parts.collect::<String>())
}

/// A no-data value as GDAL writes it.
fn spell(value: f64) -> String {
    if value.abs() < 1e16 { value.to_string() } else { format!("{value:e}").to_lowercase() }
}
