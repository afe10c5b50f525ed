//! The text chunks of a PNG, some of which hold other kinds of metadata.

use std::io::Read;

use crate::meta::photoshop;
use crate::{Metadata, exif};

/// The most bytes that one chunk may unpack to.
const LONGEST: u64 = 1 << 26;

/// Adds a `tEXt`, `zTXt` or `iTXt` chunk. XMP, and the profiles that ImageMagick and GIMP spell in hexadecimal, go to
/// their own places, so that nothing stale hides in them.
pub fn read(name: [u8; 4], data: &[u8], metadata: &mut Metadata) {
    let keyword = data.split(|&byte| byte == 0).next().unwrap_or_default();
    let text = || unpack(name, data.get(keyword.len() + 1..)?);
    if keyword == b"XML:com.adobe.xmp" {
        metadata.xmp = text();
    } else if let Some(kind) = keyword.strip_prefix(b"Raw profile type ") {
        text()
            .and_then(|text| from_hexadecimal(&text))
            .into_iter()
            .for_each(|bytes| add_profile(kind, bytes, metadata));
    } else {
        metadata.png.push((name, data.to_vec()));
    }
}

/// The text of a chunk, from what follows its keyword.
fn unpack(name: [u8; 4], rest: &[u8]) -> Option<Vec<u8>> {
    let (is_packed, text) = match &name {
        b"tEXt" => (false, rest),
        b"zTXt" => (true, rest.get(1..)?),
        // A language and a translated keyword come before the text.
        _ => (*rest.first()? == 1, rest.get(2..)?.splitn(3, |&byte| byte == 0).nth(2)?),
    };
    if !is_packed {
        return Some(text.to_vec());
    }
    let mut unpacked = Vec::new();
    flate2::bufread::ZlibDecoder::new(text).take(LONGEST).read_to_end(&mut unpacked).ok().map(|_| unpacked)
}

/// The bytes that follow a profile's name and length.
fn from_hexadecimal(text: &[u8]) -> Option<Vec<u8>> {
    let digits: String = str::from_utf8(text).ok()?.split_whitespace().skip(2).collect();
    digits.as_bytes().chunks(2).map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok()).collect()
}

fn add_profile(kind: &[u8], bytes: Vec<u8>, metadata: &mut Metadata) {
    match &kind.to_ascii_lowercase()[..] {
        b"exif" | b"app1" => metadata.exif = metadata.exif.take().or_else(|| exif::tidy(&bytes)),
        b"xmp" => metadata.xmp = metadata.xmp.take().or(Some(bytes)),
        b"icc" | b"icm" => metadata.icc = metadata.icc.take().or(Some(bytes)),
        b"iptc" if !bytes.starts_with(b"8BIM") => metadata.iptc = Some(bytes),
        b"iptc" | b"8bim" => photoshop::read(&bytes, metadata),
        _ => {}
    }
}

/// The chunk that holds IPTC's records and Photoshop's resources as ImageMagick spells them, if there are any.
pub fn resources(metadata: &Metadata) -> Option<Vec<u8>> {
    let block = Some(photoshop::block(metadata)).filter(|_| metadata.iptc.is_some())?;
    let line = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>() + "\n";
    let lines: String = block.chunks(36).map(line).collect();
    Some(format!("Raw profile type iptc\0\niptc\n{:8}\n{lines}", block.len()).into())
}
