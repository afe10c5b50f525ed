//! The tags of a TIFF that describe its picture. Only those in the table are passed on.

use super::{Change, Facets, imagej, ome};
use crate::{Metadata, Tag};

pub const DESCRIPTION: u16 = 270;

/// The tags that tell of a camera or an author: make, model, artist, copyright.
pub const AUTHORSHIP: [u16; 4] = [271, 272, 315, 33432];

/// The other tags that EXIF shares with TIFF: description, software, date, host, white point, primaries, rating,
/// and the title, comment, author, keywords and subject of Windows.
pub const SHARED: [u16; 12] = [DESCRIPTION, 305, 306, 316, 318, 319, 18246, 40091, 40092, 40093, 40094, 40095];

/// What a tag depends on, if it is one that is passed on as it is.
pub fn depends_on(id: u16) -> Option<Facets> {
    Some(match id {
        // The document's name, and the page's.
        269 => Facets::NOTHING,
        285 => Facets::SLICES,
        // The position on the page.
        286 | 287 => Facets::GRID,
        // Whether the bands are grey or RGB, whether they lie in planes, and what the further ones are.
        262 | 284 | 338 => Facets::BANDS,
        _ if SHARED.contains(&id) || imagej::TAGS.contains(&id) => Facets::NOTHING,
        _ => return None,
    })
}

/// The programs whose descriptions say how pages and bands are arranged.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    ImageJ,
    Ome,
    Tifffile,
    /// Slide scanners and ScanImage, whose descriptions speak of pyramids, tiles and frames of the input.
    Scanner,
}

fn dialect(tag: &Tag) -> Option<Dialect> {
    let text = (tag.id == DESCRIPTION).then(|| tag.as_text())?;
    let marks = [
        (text.starts_with("ImageJ=") || text.starts_with("SCIFIO="), Dialect::ImageJ),
        (text.contains("<OME") || text.contains(":OME "), Dialect::Ome),
        (text.starts_with("shape=") || text.contains("\"shape\":"), Dialect::Tifffile),
        (
            text.starts_with("Aperio ") || text.starts_with("frameNumbers") || text.contains("DPUfsImport"),
            Dialect::Scanner,
        ),
    ];
    marks.iter().find(|mark| mark.0).map(|mark| mark.1)
}

/// Whether a tag is a description that says how pages and bands are arranged.
pub fn describes_layout(tag: &Tag) -> bool {
    dialect(tag).is_some()
}

/// Whether the file is a microscope's, so that its resolution is a measurement.
pub fn is_calibrated(metadata: &Metadata) -> bool {
    metadata.tiff.iter().any(|tag| matches!(dialect(tag), Some(Dialect::ImageJ | Dialect::Ome)))
}

pub fn renew(metadata: &mut Metadata, change: &Change) {
    if is_calibrated(metadata)
        && let Some(resolution) = &mut metadata.resolution
    {
        (resolution.x, resolution.y) = (resolution.x / change.grid.scale[0], resolution.y / change.grid.scale[1]);
    }
    imagej::renew_tags(&mut metadata.tiff, change);
    let mut tags = std::mem::take(&mut metadata.tiff);
    tags.retain_mut(|tag| {
        let text = match dialect(tag) {
            None => return depends_on(tag.id).is_some_and(|facets| !change.touches(facets)),
            Some(Dialect::Scanner) => return false,
            // A truncated file has one directory for all its pages.
            Some(Dialect::Tifffile) => {
                return !change.touches(Facets::SHAPE) && !tag.as_text().contains("\"truncated\"");
            }
            Some(Dialect::ImageJ) => Some(imagej::renew_description(&tag.as_text(), change)),
            Some(Dialect::Ome) => ome::renew(&tag.as_text(), change, metadata),
        };
        text.map(|text| *tag = Tag::text(DESCRIPTION, &text)).is_some()
    });
    metadata.tiff = tags;
}
