//! What of an image and its metadata a format keeps, and the notes on the rest.

use std::borrow::Cow;
use std::fmt;

use pixelift_runtime::{Image, SampleType};

use crate::Format::{self, Bmp, Exr, Fits, Gif, Jpeg, Npy, Pam, Png, Qoi, Raw, Tga, Tiff, WebP, Y4m};
use crate::error::Result;
use crate::{Chroma, Metadata, Resolution, samples};

/// Something that a written file lost. It displays as one line, fit for a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note(pub(crate) String);

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The image in a type that the format holds, the metadata that is still true of it, and notes on the rest.
pub(crate) fn adapt<'a>(
    format: Format,
    image: &'a Image,
    metadata: &Metadata,
) -> Result<(Cow<'a, Image>, Metadata, Vec<Note>)> {
    format.check_shape(image.shape())?;
    let notes = [lost(format, image, metadata), misread(format, image, metadata), unread(metadata)];
    let mut notes: Vec<_> = notes.into_iter().flatten().map(Note).collect();
    let mut kept = metadata.clone();
    let channels = image.shape().channels;
    if metadata.original.is_none_or(|(shape, _)| shape.channels != channels) {
        // Measurements have bands, while the second or fourth channel of a picture is alpha.
        let picture = !matches!(metadata.format, Some(Tiff | Fits | Npy));
        kept.alpha = (picture && matches!(channels, 2 | 4)).then(|| channels - 1);
        kept.channel_names.clear();
    }
    if let Some(space) = kept.icc.as_deref().and_then(|profile| misfit(profile, channels)) {
        kept.icc = None;
        if PHOTO.contains(&format) {
            notes.push(Note(format!("the ICC profile is left out: it is for {space}, which the result is not")));
        }
    }
    let kind = format.type_for(image.sample_type());
    if kind == image.sample_type() {
        return Ok((Cow::Borrowed(image), kept, notes));
    }
    let full = metadata.integer_full(image.sample_type()).filter(|&full| kind == SampleType::U8 && full > 255.0);
    kept.full = None;
    Ok((Cow::Owned(samples::convert(image, kind, 255.0 / full.unwrap_or(255.0))?), kept, notes))
}

/// The formats that hold a colour profile, EXIF and XMP.
const PHOTO: &[Format] = &[Tiff, Png, Jpeg, WebP];

/// Names the metadata that the format has no place for, and the formats that have one for all of it.
fn lost(format: Format, image: &Image, metadata: &Metadata) -> Option<String> {
    // Programs put 72 or 96 pixels an inch into files whose size nobody chose.
    let chosen = |r: Resolution| r.per(Resolution::INCH).iter().any(|n| ![72.0, 96.0].contains(&n.round()));
    let blank: &[_] = if image.sample_type().range().is_some() { &[Tiff, Fits] } else { &[Tiff] };
    let even = metadata.delays.windows(2).all(|pair| pair[0] == pair[1]);
    let timed: &[_] = if even { &[Png, Gif, WebP, Y4m] } else { &[Png, Gif, WebP] };
    let parts = [
        (metadata.icc.is_some(), "the ICC profile", PHOTO),
        (metadata.exif.is_some(), "the EXIF data", PHOTO),
        (metadata.xmp.is_some(), "the XMP data", PHOTO),
        (metadata.resolution.is_some_and(chosen), "the resolution", &[Tiff, Png, Jpeg, Bmp]),
        (!metadata.geo.is_empty(), "the georeferencing", &[Tiff]),
        (metadata.nodata.is_some_and(|n| !(n.is_nan() && format.holds_floats())), "the no-data value", blank),
        (!metadata.fits.is_empty(), "the FITS header", &[Fits]),
        (metadata.delays.len() > 1 && image.shape().depth > 1, "the frame delays", timed),
    ];
    let lost: Vec<_> = parts.iter().filter(|(present, _, holders)| *present && !holders.contains(&format)).collect();
    let cure = lost.first()?.2.iter().filter(|format| lost.iter().all(|part| part.2.contains(format)));
    let cure: Vec<_> = cure.map(|format| format!(".{}", format.extensions()[0])).collect();
    let cure = if cure.is_empty() { String::new() } else { format!("; these formats can: {}", cure.join(" ")) };
    let names: Vec<_> = lost.iter().map(|part| part.1).collect();
    Some(format!("{format} cannot hold {}{cure}", names.join(" or ")))
}

/// Says so if the format gives the channels a meaning that they do not have.
fn misread(format: Format, image: &Image, metadata: &Metadata) -> Option<String> {
    let channels = image.shape().channels;
    let yuv = metadata.video.as_ref().is_some_and(|video| !video.rgb && video.chroma != Chroma::Grey);
    if yuv && channels >= 3 && !matches!(format, Y4m | Raw | Npy | Fits) {
        return Some(format!("{format} takes the stream's Y, U and V for R, G and B; --rgb converts them"));
    }
    let bands = metadata.format == Some(Tiff) && metadata.original?.0.channels == channels && metadata.alpha.is_none();
    (bands && matches!(channels, 2 | 4) && matches!(format, Png | WebP | Gif | Bmp | Tga | Qoi | Pam | Exr))
        .then(|| format!("{format} takes the last of {channels} bands for alpha; .tif keeps it as a band"))
}

fn unread(metadata: &Metadata) -> Option<String> {
    (metadata.unread > 0).then(|| {
        format!("{} more of the input's images are left out: they are no slices of its first", metadata.unread)
    })
}

/// The colour space of an ICC profile, if it is not that of an image of so many channels.
fn misfit(profile: &[u8], channels: usize) -> Option<&'static str> {
    match profile.get(16..20)? {
        b"RGB " if channels < 3 => Some("RGB"),
        b"GRAY" if channels >= 3 => Some("grey"),
        b"CMYK" => Some("CMYK"),
        _ => None,
    }
}
