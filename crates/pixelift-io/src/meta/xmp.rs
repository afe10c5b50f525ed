//! XMP. A property depends on nothing unless the table names it or its value is a picture.

use super::xml::Element;
use super::{Change, Facets};
use crate::Metadata;

/// Previews, and what points at further pictures and films in the input: depth maps, gain maps and motion photos.
const PROPERTIES: &[(Facets, &str)] = &[
    (
        Facets::FILE,
        "*:Thumbnails *:PageInfo xmpGImg:* xapGImg:* GImage:* GDepth:* GAudio:* GCamera:MicroVideo* \
         GCamera:MotionPhoto* Camera:MotionPhoto* Container:* GContainer:* Device:* hdrgm:* HDRGainMap:* \
         *:HasExtendedXMP *:MakerNote *:NativeDigest dc:format tiff:BitsPerSample tiff:Compression \
         tiff:PhotometricInterpretation tiff:PlanarConfiguration tiff:YCbCr* exif:CompressedBitsPerPixel",
    ),
    (
        Facets::POSITIONS,
        "GPano:* mwg-rs:Regions MP:RegionInfo Iptc4xmpExt:ImageRegion exif:SubjectArea exif:SubjectLocation",
    ),
    (Facets::GRID, "exif:FocalPlaneXResolution exif:FocalPlaneYResolution"),
    (Facets::BANDS, "photoshop:ColorMode photoshop:ICCProfile tiff:SamplesPerPixel"),
];

/// How JPEG, PNG and TIFF files start in base 64.
const PICTURES: [&str; 4] = ["/9j/", "iVBORw0KGgo", "SUkqA", "TU0AK"];

pub fn renew(metadata: &mut Metadata, change: &Change) {
    let Some(packet) = metadata.xmp.take() else { return };
    let text = String::from_utf8_lossy(&packet);
    let Some(original) = Element::parse(&text).filter(|document| document.elements().next().is_some()) else {
        // In UTF-16, every other byte is zero.
        let text = text.replace('\0', "");
        if text.contains("Thumbnails") || PICTURES.iter().any(|start| text.contains(start)) {
            metadata.omitted.push("the XMP data is left out: it holds a preview, and cannot be parsed".into());
        } else {
            metadata.xmp = Some(packet);
        }
        return;
    };
    let mut document = original.clone();
    let sizes = [
        ("tiff:ImageWidth", change.after.width),
        ("tiff:ImageLength", change.after.height),
        ("exif:PixelXDimension", change.after.width),
        ("exif:PixelYDimension", change.after.height),
    ];
    let is_true = |name: &str, value: &str| {
        let is_picture = PICTURES.iter().any(|start| value.trim_start().starts_with(start));
        name.starts_with("xmlns") || change.spares(PROPERTIES, name) && !is_picture
    };
    document.edit(&mut |element| {
        for (name, size) in sizes {
            if element.name == name {
                *element = Element::of_text(name, size);
            } else if element.get(name).is_some() {
                element.set(name, size);
            }
        }
        element.retain_attributes(is_true);
        is_true(&element.name, &element.text())
    });
    metadata.xmp = Some(if document == original { packet } else { document.to_string().into_bytes() });
}
