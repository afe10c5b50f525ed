//! ImageJ's description, with its axes and calibration, and its tags of labels, look-up tables and overlays.

use super::items::{Item, Role};
use super::{Change, Facets};
use crate::Tag;
use crate::directory::{Directory, kind};

/// The tag that holds the length of each block, and the one that holds the blocks. The first block is an index.
pub const TAGS: [u16; 2] = [50838, 50839];

const AXES: Facets = Facets::SLICES.and(Facets::BANDS);

/// The keys of the description: the displayed range, and the axes.
const KEYS: &[(Facets, &str)] = &[(Facets::VALUES, "min max"), (AXES, "images channels slices frames hyperstack mode")];

/// The keys of the function that turns samples into a measurement.
const CALIBRATION: [&str; 9] = ["cf", "c0", "c1", "c2", "c3", "c4", "c5", "vunit", "zeroclip"];

/// The types of block: displayed ranges and plots, labels and look-up tables, regions and overlays.
const BLOCKS: &[(Facets, &str)] = &[(Facets::VALUES, "rang plot"), (AXES, "labl luts"), (Facets::SHAPE, "roi over")];

/// The scale and offset of a description whose calibration is a straight line.
pub fn scaling(description: &str) -> Vec<Item> {
    let value = |key: &str| description.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='));
    let line = value("c0").zip(value("c1")).filter(|_| description.starts_with("ImageJ=") && value("cf") == Some("0"));
    let items = |(offset, scale)| [Item::of_role(0, Role::Offset, offset), Item::of_role(0, Role::Scale, scale)];
    line.into_iter().flat_map(items).collect()
}

/// A description without its calibration of values.
pub fn uncalibrated(description: &str) -> String {
    let is_kept = |line: &&str| line.split_once('=').is_none_or(|(key, _)| !CALIBRATION.contains(&key));
    description.split_inclusive('\n').filter(is_kept).collect()
}

/// The description of the result.
pub fn renew_description(description: &str, change: &Change) -> String {
    let description = if change.copied_band(0) == Some(0) { description.into() } else { uncalibrated(description) };
    let mut text = String::new();
    for line in description.lines() {
        let (key, value) = line.split_once('=').unwrap_or((line, ""));
        match (["xorigin", "yorigin"].iter().position(|&origin| origin == key), value.parse()) {
            (Some(axis), Ok(origin)) => text += &format!("{key}={}\n", change.grid.position(axis, origin, 0.0)),
            _ if change.spares(KEYS, key) => text += &format!("{line}\n"),
            _ => {}
        }
    }
    if change.touches(AXES) && change.after.depth > 1 {
        text += &format!("images={0}\nslices={0}\n", change.after.depth);
    }
    text
}

/// Keeps the blocks that are still true, and gives them the byte order of the files that we write.
pub fn renew_tags(tags: &mut Vec<Tag>, change: &Change) {
    let own = Directory { tags: tags.extract_if(.., |tag| TAGS.contains(&tag.id)).collect(), children: Vec::new() };
    let blocks = own.get(TAGS[1]).and_then(|data| blocks(&data.bytes, &own.list(TAGS[0])));
    let mut groups = blocks.unwrap_or_default();
    groups.retain(|(name, _)| change.spares(BLOCKS, String::from_utf8_lossy(name).trim_end()));
    if groups.is_empty() {
        return;
    }
    let entry = |(name, blocks): &Group| [u32::from_be_bytes(*name), blocks.len() as u32].map(u32::to_le_bytes);
    let index: Vec<u8> = [*b"JIJI"].into_iter().chain(groups.iter().flat_map(entry)).flatten().collect();
    let all: Vec<_> = [index].into_iter().chain(groups.into_iter().flat_map(|group| group.1)).collect();
    tags.push(Tag::numbers(TAGS[0], kind::LONG, all.iter().map(|block| block.len() as u64)));
    tags.push(Tag { id: TAGS[1], kind: kind::BYTE, bytes: all.concat() });
}

/// A type of block, and the blocks of that type, little-endian.
type Group = ([u8; 4], Vec<Vec<u8>>);

fn blocks(mut data: &[u8], lengths: &[u64]) -> Option<Vec<Group>> {
    let mut blocks = lengths.iter().map(|&len| data.split_off(..len as usize));
    let (magic, index) = blocks.next()??.split_at_checked(4)?;
    let is_big = [b"JIJI", b"IJIJ"].iter().position(|known| known == &magic)? == 1;
    let word = if is_big { u32::from_be_bytes } else { u32::from_le_bytes };
    let mut groups = Vec::new();
    for &[name, count] in index.as_chunks().0.as_chunks().0 {
        let name = word(name).to_be_bytes();
        let size = match &name {
            b"info" | b"labl" | b"prop" if is_big => 2,
            b"rang" if is_big => 8,
            _ => 1,
        };
        let swapped = |block: &[u8]| block.chunks(size).flat_map(|number| number.iter().rev().copied()).collect();
        groups.push((name, (0..word(count)).map(|_| blocks.next()?.map(swapped)).collect::<Option<_>>()?));
    }
    Some(groups)
}
