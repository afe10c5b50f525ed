//! EXIF data. A tag depends on nothing unless a table names it or its value holds a picture.
//!
//! Makers' notes hold offsets that no other program can move, so nothing is moved: the tags that stay true are copied
//! to their old places in a block of zeros. The thumbnail's directory, and all that no tag points at, stay behind.

use std::ops::Range;

use super::{Change, Facets, holds_picture};
use crate::Metadata;
use crate::directory::{Directory, POINTERS, kind, number, sizes};
use crate::samples::Order;

const MAKER_NOTE: u16 = 37500;

/// The tags that give the width, and those that give the height.
const SIZES: [[u16; 2]; 2] = [[256, 40962], [257, 40963]];

const ENTRY: usize = 12;

/// How the makers' notes start whose offsets count from the note itself, so that they can be moved.
const MOVABLE: [&[u8]; 6] = [b"Nikon\0\x02", b"Apple iOS", b"FUJIFILM", b"OLYMPUS\0", b"OM SYSTEM", b"PENTAX \0"];

/// The lengths of the texts that come before the directory of other notes.
const NOTE_HEADERS: [usize; 4] = [0, 6, 8, 12];

fn is_movable(note: &[u8]) -> bool {
    MOVABLE.iter().any(|start| note.starts_with(start))
}

fn depends_on(id: u16) -> Facets {
    match id {
        // How the samples are stored, and where: strips, tiles, further directories and JPEG streams.
        258 | 259 | 262 | 273 | 277..=279 | 284 | 322..=325 | 330 | 513 | 514 | 530 | 37122 => Facets::FILE,
        // Copies of XMP, IPTC and Photoshop's data, the thumbnail tags of Windows, and a raw file's private data.
        700 | 33723 | 34377 | 37724 | 0x5012..=0x503b | 50740 => Facets::FILE,
        // The subject's place, and the pixels in a length on the sensor.
        37396 | 41492 => Facets::POSITIONS,
        41486..=41488 => Facets::GRID,
        _ => Facets::NOTHING,
    }
}

pub fn renew(metadata: &mut Metadata, change: &Change) {
    metadata.exif = metadata.exif.take().and_then(|from| {
        let order = if from.starts_with(b"M") { Order::Big } else { Order::Little };
        let to = from.get(..8)?.to_vec();
        let first = number(&to[4..], order) as usize;
        let mut copy = Copy { from: &from, to, order, change, followed: Vec::new(), budget: 2 * from.len() };
        copy.directory(first).map(|()| copy.to)
    });
}

/// Removes a maker's note that would not find its values once its directory has moved.
pub fn without_fixed_note(mut children: Vec<(u16, Directory)>) -> Vec<(u16, Directory)> {
    for (_, directory) in &mut children {
        directory.tags.retain(|tag| tag.id != MAKER_NOTE || is_movable(&tag.bytes));
    }
    children
}

struct Copy<'a> {
    from: &'a [u8],
    to: Vec<u8>,
    order: Order,
    change: &'a Change,
    /// The pointers that were followed, each of which counts once.
    followed: Vec<u16>,
    /// How many more bytes may be copied, since any number of tags may point at the same ones.
    budget: usize,
}

impl Copy<'_> {
    /// Copies the directory at an offset, as the last of its chain.
    fn directory(&mut self, at: usize) -> Option<()> {
        let (from, order) = (self.from, self.order);
        let count = number(from.get(at..at + 2).filter(|_| at >= 8)?, order) as usize;
        let entries = from[at + 2..].as_chunks().0.iter().take(count);
        let kept: Vec<_> = entries.filter_map(|entry| self.entry(*entry)).collect();
        self.put(at, &[&self.spell(kept.len(), 2), kept.as_flattened(), &[0; 4]].concat());
        Some(())
    }

    /// Copies what an entry points at, and gives the entry as it now is, unless it is no longer true.
    fn entry(&mut self, mut entry: [u8; ENTRY]) -> Option<[u8; ENTRY]> {
        let field = |range: Range<usize>| number(&entry[range], self.order) as usize;
        let (id, value) = (field(0..2) as u16, field(8..12));
        let len = sizes(field(2..4) as u16)?.0.checked_mul(field(4..8))?;
        if self.change.touches(depends_on(id)) || self.followed.contains(&id) {
            return None;
        }
        if POINTERS.contains(&id) {
            self.followed.push(id);
            self.directory(value)?;
        } else if let Some(axis) = SIZES.iter().position(|ids| ids.contains(&id)) {
            let size = self.spell(self.change.after.axes()[axis], 4);
            entry[2..].copy_from_slice(&[self.spell(kind::LONG.into(), 2), self.spell(1, 4), size].concat());
        } else if len > 4 {
            let bytes = self.from.get(value..value.checked_add(len)?)?;
            self.budget = self.budget.checked_sub(len)?;
            if holds_picture(bytes) || id == MAKER_NOTE && self.points_outside(bytes, value) {
                return None;
            }
            self.put(value, bytes);
        }
        Some(entry)
    }

    /// Whether a maker's note at an offset is a directory with values outside the note, which would stay behind.
    fn points_outside(&self, note: &[u8], at: usize) -> bool {
        let is_outside = |entry: &[u8; ENTRY]| {
            let field = |range: Range<usize>| number(&entry[range], self.order);
            let (len, value) = (sizes(field(2..4) as u16)?.0 as u64 * field(4..8), field(8..12));
            Some(len > 4 && (value < at as u64 || value + len > (at + note.len()) as u64))
        };
        let directory = |start: &usize| {
            let count = number(note.get(*start..start + 2)?, self.order) as usize;
            let entries = note[start + 2..].as_chunks().0.get(..count).filter(|_| count > 0)?;
            entries.iter().try_fold(false, |any, entry| Some(any | is_outside(entry)?))
        };
        !is_movable(note) && NOTE_HEADERS.iter().find_map(directory) == Some(true)
    }

    fn put(&mut self, at: usize, bytes: &[u8]) {
        self.to.resize(self.to.len().max(at + bytes.len()), 0);
        self.to[at..][..bytes.len()].copy_from_slice(bytes);
    }

    fn spell(&self, value: usize, size: usize) -> Vec<u8> {
        let mut bytes = value.to_le_bytes()[..size].to_vec();
        if self.order == Order::Big {
            bytes.reverse();
        }
        bytes
    }
}
