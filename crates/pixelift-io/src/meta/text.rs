//! The chunks of a PNG that hold text or name a colour space, and the comments of a JPEG.

use super::{Change, Facets, holds_picture};
use crate::Metadata;
use crate::directory::number;
use crate::samples::Order;

/// The keywords of text chunks, most of them ImageMagick's copies of other metadata.
const KEYWORDS: &[(Facets, &str)] = &[
    (
        Facets::FILE,
        "Thumb* thumb* Preview* preview* exif:thumbnail:* exif:MakerNote exif:JPEGInterchange* exif:Pixel* \
         exif:ImageWidth exif:ImageLength exif:ExifImage* exif:Orientation jpeg:* png:* tiff:*",
    ),
    (Facets::VALUES, "signature Signature"),
];

/// sRGB in the terms of `gAMA` and `cHRM`, which count in parts of 100,000.
const SRGB_GAMMA: [u64; 1] = [45455];
const SRGB_PRIMARIES: [u64; 8] = [31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000];
const TOLERANCE: u64 = 500;

pub fn renew(metadata: &mut Metadata, change: &Change) {
    metadata.comments.retain(|comment| !holds_picture(comment));
    metadata.png.retain(|(name, data)| match name {
        b"cLLI" => !change.touches(Facets::VALUES),
        b"tEXt" | b"zTXt" | b"iTXt" => {
            let keyword = data.split(|&byte| byte == 0).next().unwrap_or_default();
            change.spares(KEYWORDS, &String::from_utf8_lossy(keyword))
        }
        _ => true,
    });
}

/// Whether the chunks of a PNG name another colour space than sRGB, which no profile stands in for.
pub fn names_colour_space(metadata: &Metadata) -> bool {
    let chunk = |name: &[u8; 4]| metadata.png.iter().find(|chunk| chunk.0 == *name).map(|chunk| &chunk.1[..]);
    let differs = |name, srgb: &[u64]| {
        let numbers = chunk(name).unwrap_or_default().chunks(4).map(|bytes| number(bytes, Order::Big));
        numbers.zip(srgb).any(|(number, &srgb)| number.abs_diff(srgb) > TOLERANCE)
    };
    match chunk(b"cICP") {
        _ if metadata.icc.is_some() => false,
        Some(code) => code != [1, 13, 0, 1],
        None => chunk(b"sRGB").is_none() && (differs(b"gAMA", &SRGB_GAMMA) || differs(b"cHRM", &SRGB_PRIMARIES)),
    }
}
