//! The OME-XML description of a microscope's TIFF.

use super::xml::Element;
use super::{Change, Facets};
use crate::Metadata;
use crate::samples::Stored;

/// The elements that hold or point at samples, and those that lie on the grid.
const ELEMENTS: &[(Facets, &str)] =
    &[(Facets::FILE, "UUID BinaryOnly Thumbnail HashSHA1"), (Facets::SHAPE, "ROI ROIRef")];

/// The description of the result, unless it has no image of its own to describe.
pub fn renew(description: &str, change: &Change, metadata: &mut Metadata) -> Option<String> {
    let mut document = Element::parse(description).unwrap_or_default();
    let Some(root) = document.child("OME").filter(|root| root.child("Image").is_some()) else {
        metadata.omitted.push("the OME description is left out: it describes no image of this file".into());
        return None;
    };
    let is_whole = describes_all_pages(root, change) && !change.touches(Facets::SLICES.and(Facets::BANDS));
    if !is_whole && planes(root) > 1 {
        let why = "the result has other planes than it lists";
        metadata
            .omitted
            .push(format!("the OME description keeps its pixel size but not its channels and times: {why}"));
    }
    let mut images = 0;
    document.edit(&mut |element| {
        match element.local_name() {
            "OME" => element.retain_attributes(|name, _| name != "UUID"),
            "Image" => images += 1,
            "Pixels" if is_whole => renew_pixels(element, change),
            "Pixels" => {
                renew_pixels(element, change);
                list_planes_anew(element, change);
            }
            _ => {}
        }
        let is_surplus = element.local_name() == "Image" && images > 1 && !is_whole;
        !is_surplus && change.spares(ELEMENTS, element.local_name())
    });
    Some(document.to_string())
}

fn all_pixels(root: &Element) -> impl Iterator<Item = &Element> {
    root.elements().filter_map(|image| image.child("Pixels"))
}

fn size(pixels: &Element, axis: char) -> usize {
    pixels.get(&format!("Size{axis}")).and_then(|size| size.parse().ok()).unwrap_or(1)
}

/// The number of planes of one channel in all the images.
fn planes(root: &Element) -> usize {
    let count = |pixels| ['Z', 'C', 'T'].map(|axis| size(pixels, axis)).into_iter().fold(1, usize::saturating_mul);
    all_pixels(root).map(count).fold(0, usize::saturating_add)
}

/// Whether the planes that are listed are just those that were read. They are not in a set of several files.
fn describes_all_pages(root: &Element, change: &Change) -> bool {
    let is_alike = |pixels| [size(pixels, 'X'), size(pixels, 'Y')] == [change.before.width, change.before.height];
    planes(root) == change.before.depth * change.before.channels && all_pixels(root).all(is_alike)
}

fn renew_pixels(pixels: &mut Element, change: &Change) {
    for (axis, name) in ['X', 'Y'].into_iter().enumerate() {
        pixels.set(&format!("Size{name}"), change.after.axes()[axis]);
        let name = format!("PhysicalSize{name}");
        if let Some(size) = pixels.get(&name).and_then(|size| size.parse::<f64>().ok()) {
            pixels.set(&name, size * change.grid.scale[axis]);
        }
    }
    pixels.retain_attributes(|name, _| name != "SignificantBits" || !change.touches(Facets::VALUES.and(Facets::TYPE)));
    if pixels.get("BigEndian").is_some() {
        pixels.set("BigEndian", false);
    }
}

/// The description with the type in which the writer stores the samples.
pub fn with_type(description: &str, stored: Stored) -> Option<String> {
    let name = match stored {
        Stored::Unsigned(size) => format!("uint{}", 8 * size),
        Stored::Signed(size) => format!("int{}", 8 * size),
        Stored::Float(size) => if size == 4 { "float" } else { "double" }.into(),
    };
    let mut document = Element::parse(description).filter(|document| document.child("OME").is_some())?;
    document.edit(&mut |element| {
        if element.local_name() == "Pixels" {
            element.set(if element.get("PixelType").is_some() { "PixelType" } else { "Type" }, &name);
        }
        true
    });
    Some(document.to_string())
}

/// Describes the pages as the slices of one channel.
fn list_planes_anew(pixels: &mut Element, change: &Change) {
    let prefix = pixels.name.strip_suffix("Pixels").unwrap_or_default().to_owned();
    if size(pixels, 'Z') != change.after.depth {
        pixels.retain_attributes(|name, _| !name.starts_with("PhysicalSizeZ"));
    }
    pixels.retain_attributes(|name, _| !name.starts_with("TimeIncrement") && name != "Interleaved");
    for (name, size) in [("SizeZ", change.after.depth), ("SizeC", change.after.channels), ("SizeT", 1)] {
        pixels.set(name, size);
    }
    pixels.edit(&mut |_| false);
    let channel = Element::new(&format!("{prefix}Channel")).with("ID", Some("Channel:0:0"));
    pixels.push(channel.with("SamplesPerPixel", Some(change.after.channels)));
    pixels.push(Element::new(&format!("{prefix}TiffData")).with("PlaneCount", Some(change.after.depth)));
}
