//! The directories of tags that make up TIFF files and EXIF data.

use std::cell::Cell;

use crate::Tag;
use crate::error::{Result, damaged};
use crate::samples::Order;
use crate::source::Source;

/// TIFF's numbers for the types of values.
pub mod kind {
    pub const BYTE: u16 = 1;
    pub const ASCII: u16 = 2;
    pub const SHORT: u16 = 3;
    pub const LONG: u16 = 4;
    pub const RATIONAL: u16 = 5;
    pub const UNDEFINED: u16 = 7;
    pub const FLOAT: u16 = 11;
    pub const DOUBLE: u16 = 12;
    pub const LONG8: u16 = 16;
}

/// The tags that point to a directory of their own: EXIF, GPS and interoperability.
pub const POINTERS: [u16; 3] = [34665, 34853, 40965];

/// The first of the tags that programs have registered for their own use.
const PRIVATE: u16 = 32768;

/// The bytes in a value of a type, and in each number of which the value is made.
pub fn sizes(kind: u16) -> Option<(usize, usize)> {
    Some(match kind {
        1 | 2 | 6 | 7 | 129 => (1, 1),
        3 | 8 => (2, 2),
        4 | 9 | 11 | 13 => (4, 4),
        5 | 10 => (8, 4),
        12 | 16..=18 => (8, 8),
        _ => return None,
    })
}

/// The unsigned number of up to eight bytes.
pub fn number(bytes: &[u8], order: Order) -> u64 {
    let add = |sum, byte: &u8| sum << 8 | u64::from(*byte);
    if order == Order::Big { bytes.iter().fold(0, add) } else { bytes.iter().rev().fold(0, add) }
}

impl Tag {
    /// A tag of whole numbers.
    pub(crate) fn numbers(id: u16, kind: u16, values: impl IntoIterator<Item = u64>) -> Self {
        let size = sizes(kind).map_or(1, |(_, part)| part);
        Self { id, kind, bytes: values.into_iter().flat_map(|n| n.to_le_bytes().into_iter().take(size)).collect() }
    }

    /// A tag of text.
    pub(crate) fn text(id: u16, text: &str) -> Self {
        Self { id, kind: kind::ASCII, bytes: text.bytes().chain([0]).collect() }
    }

    /// The values as whole numbers; a fraction gives two.
    pub(crate) fn values(&self) -> impl Iterator<Item = u64> {
        let size = sizes(self.kind).map_or(1, |(_, part)| part);
        self.bytes.chunks_exact(size).map(|bytes| number(bytes, Order::Little))
    }

    /// A tag of doubles.
    pub(crate) fn of_floats(id: u16, values: &[f64]) -> Self {
        Self::numbers(id, kind::DOUBLE, values.iter().map(|value| value.to_bits()))
    }

    /// The values as floats.
    pub(crate) fn floats(&self) -> Vec<f64> {
        let float = |bits| match self.kind {
            kind::DOUBLE => f64::from_bits(bits),
            kind::FLOAT => f32::from_bits(bits as u32).into(),
            _ => bits as f64,
        };
        self.values().map(float).collect()
    }

    /// The values as text.
    pub(crate) fn as_text(&self) -> String {
        String::from_utf8_lossy(&self.bytes).trim_end_matches('\0').to_owned()
    }
}

/// A directory, with those that it points to.
#[derive(Clone, Debug, Default)]
pub struct Directory {
    /// The fields, apart from the pointers.
    pub tags: Vec<Tag>,
    /// The directories below, by the number of the pointer.
    pub children: Vec<(u16, Directory)>,
}

impl Directory {
    /// The tag with this number.
    pub fn get(&self, id: u16) -> Option<&Tag> {
        self.tags.iter().find(|tag| tag.id == id)
    }

    /// The first value of a tag.
    pub fn first(&self, id: u16) -> Option<u64> {
        self.get(id)?.values().next()
    }

    /// All values of a tag; none if it is missing.
    pub fn list(&self, id: u16) -> Vec<u64> {
        self.get(id).map(|tag| tag.values().collect()).unwrap_or_default()
    }

    /// Adds the tags whose numbers are not yet taken.
    pub fn add(&mut self, tags: impl IntoIterator<Item = Tag>) {
        for tag in tags {
            if self.get(tag.id).is_none() {
                self.tags.push(tag);
            }
        }
    }

    /// The little-endian bytes of the directory, to be placed at the even offset `at`. Unless it is the `last`, it
    /// says that another follows at once.
    pub fn to_bytes(&self, at: u64, big: bool, last: bool) -> Vec<u8> {
        let (count, word, pointer) = if big { (8, 8, kind::LONG8) } else { (2, 4, kind::LONG) };
        let tags = self.tags.iter().filter(|tag| sizes(tag.kind).is_some() && (big || !matches!(tag.kind, 16..=18)));
        let mut tags: Vec<Tag> = tags.cloned().collect();
        let rest_at = at + (count + (tags.len() + self.children.len()) * (4 + 2 * word) + word) as u64;
        let mut rest = Vec::new();
        for (id, child) in &self.children {
            let child_at = rest_at + rest.len() as u64;
            tags.push(Tag::numbers(*id, pointer, [child_at]));
            rest.extend(child.to_bytes(child_at, big, true));
        }
        tags.sort_by_key(|tag| tag.id);
        let mut table = Vec::new();
        let mut put = |value: u64, size: usize| table.extend(&value.to_le_bytes()[..size]);
        put(tags.len() as u64, count);
        for tag in tags {
            put(tag.id.into(), 2);
            put(tag.kind.into(), 2);
            put((tag.bytes.len() / sizes(tag.kind).map_or(1, |(value, _)| value)) as u64, word);
            if tag.bytes.len() <= word {
                put(number(&tag.bytes, Order::Little), word);
            } else {
                put(rest_at + rest.len() as u64, word);
                rest.extend(tag.bytes);
                rest.resize(rest.len().next_multiple_of(2), 0);
            }
        }
        put(if last { 0 } else { rest_at + rest.len() as u64 }, word);
        [table, rest].concat()
    }
}

/// The header of a little-endian file whose first directory is at `first`.
pub fn header(first: u64, big: bool) -> Vec<u8> {
    let first = first.to_le_bytes();
    if big { [b"II+\0\x08\0\0\0", &first[..]].concat() } else { [b"II*\0", &first[..4]].concat() }
}

/// Reads the directories of one file.
pub struct Parser<'a> {
    source: Source<'a>,
    /// The file's byte order.
    pub order: Order,
    /// Bytes in an offset: 4, or 8 in BigTIFF.
    word: usize,
    /// The offset of the first directory.
    pub first: u64,
    /// How many more bytes may be read, since any number of tags may point at the same ones.
    budget: Cell<u64>,
}

impl<'a> Parser<'a> {
    /// Reads the file's header.
    pub fn new(source: Source<'a>) -> Result<Self> {
        let start = source.bytes(0, 4)?;
        let order = if start[0] == b'M' { Order::Big } else { Order::Little };
        let word = if number(&start[2..], order) == 43 { 8 } else { 4 };
        let first = number(&source.bytes(word, word)?, order);
        Ok(Self { source, order, word: word as usize, first, budget: Cell::new(2 * source.len + (4 << 20)) })
    }

    fn bytes(&self, at: u64, len: u64) -> Result<Vec<u8>> {
        self.source.require(at, len)?;
        self.budget.set(self.budget.get().checked_sub(len).ok_or_else(|| damaged("its tags overlap"))?);
        Ok(self.source.bytes(at, len)?.into_owned())
    }

    /// The directory at an offset, and the offset of the next, which is 0 after the last.
    pub fn directory(&self, at: u64) -> Result<(Directory, u64)> {
        self.nested(at, 2, false)
    }

    /// The tags that can be read of the first directory. Editors often break EXIF data, which is no reason to refuse
    /// the picture.
    pub fn salvage(&self) -> Option<Directory> {
        Some(self.nested(self.first, 2, true).ok()?.0)
    }

    fn nested(&self, at: u64, levels: u32, lenient: bool) -> Result<(Directory, u64)> {
        let (count, entry) = if self.word == 8 { (8, 20) } else { (2, 12) };
        let len = number(&self.bytes(at, count)?, self.order).min(u16::MAX.into()) * entry;
        let mut directory = Directory::default();
        for entry in self.bytes(at + count, len)?.chunks(entry as usize) {
            let Some(tag) = self.tag(entry, lenient)? else { continue };
            if !POINTERS.contains(&tag.id) {
                directory.tags.push(tag);
            } else if let Some(at) = tag.values().next().filter(|_| levels > 0) {
                directory.children.extend(self.nested(at, levels - 1, true).ok().map(|(child, _)| (tag.id, child)));
            }
        }
        let next = if lenient { 0 } else { number(&self.bytes(at + count + len, self.word as u64)?, self.order) };
        Ok((directory, next))
    }

    /// The tag of an entry, or `None` if its type is unknown, or if its values lie outside the file and can be spared.
    fn tag(&self, entry: &[u8], lenient: bool) -> Result<Option<Tag>> {
        let (id, kind) = (number(&entry[..2], self.order) as u16, number(&entry[2..4], self.order) as u16);
        let (count, value) = entry[4..].split_at(self.word);
        let Some((size, part)) = sizes(kind) else { return Ok(None) };
        let (len, at) = (number(count, self.order).saturating_mul(size as u64), number(value, self.order));
        let mut bytes = match value.get(..len as usize) {
            Some(bytes) => bytes.to_vec(),
            None if (lenient || id >= PRIVATE && at > self.source.len) && self.source.require(at, len).is_err() => {
                return Ok(None);
            }
            None => self.bytes(at, len)?,
        };
        if self.order == Order::Big {
            bytes.chunks_exact_mut(part).for_each(<[u8]>::reverse);
        }
        Ok(Some(Tag { id, kind, bytes }))
    }
}
