//! What a run changed of an image, in the terms that metadata depends on.

use pixelift_runtime::{SampleType, Shape};

use crate::{Lineage, Metadata};

/// A set of the sides of an image that an item of metadata may depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facets(u8);

impl Facets {
    /// None, as for the author's name.
    pub const NOTHING: Self = Self(0);
    /// The samples, all of them in their places.
    pub const VALUES: Self = Self(1);
    /// The width and height.
    pub const GRID: Self = Self(2);
    /// The number of channels.
    pub const BANDS: Self = Self(4);
    /// The number of slices.
    pub const SLICES: Self = Self(8);
    /// The sample type.
    pub const TYPE: Self = Self(16);
    /// The input's own bytes, which no output has: its layout, its checksums, and its previews.
    pub const FILE: Self = Self(32);
    /// The length of every axis.
    pub const SHAPE: Self = Self::GRID.and(Self::BANDS).and(Self::SLICES);

    /// Both sets.
    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// What the first row that has a name depends on; nothing if no row has it. The names of a row are separated by
    /// spaces, and a `*` at an end of one stands for any text.
    pub fn look_up(table: &[(Self, &str)], name: &str) -> Self {
        let matches = |pattern: &str| match (pattern.strip_suffix('*'), pattern.strip_prefix('*')) {
            (Some(start), _) => name.starts_with(start),
            (_, Some(end)) => name.ends_with(end),
            _ => name == pattern,
        };
        table.iter().find(|row| row.1.split_whitespace().any(matches)).map_or(Self::NOTHING, |row| row.0)
    }
}

/// Where the result's pixels lie among the input's: `old = scale * new + shift` along x and y, with 0 at the outer
/// corner of the first pixel.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub scale: [f64; 2],
    pub shift: [f64; 2],
}

impl Grid {
    /// The new position of an old one along an axis. `corner` is the coordinate of the first pixel's outer corner:
    /// 0.5 in FITS, whose first centre is 1.
    pub fn position(&self, axis: usize, old: f64, corner: f64) -> f64 {
        (old - corner - self.shift[axis]) / self.scale[axis] + corner
    }
}

/// How a result differs from the image that its metadata was read with.
pub struct Change {
    pub before: Shape,
    pub after: Shape,
    /// The type of the result's samples.
    pub kind: SampleType,
    pub grid: Grid,
    /// Whether nothing but the two sizes speaks for the `grid`.
    pub is_guessed: bool,
    changed: Facets,
    lineage: Lineage,
}

impl Change {
    /// The change to a result of this shape and type.
    pub fn of(metadata: &Metadata, after: Shape, kind: SampleType) -> Self {
        let ((before, old_kind), lineage) = (metadata.original.unwrap_or((after, kind)), &metadata.lineage);
        let is_resized = (before.width, before.height) != (after.width, after.height);
        let stretch = [before.width as f64 / after.width as f64, before.height as f64 / after.height as f64];
        let grid = match lineage.corner.filter(|_| is_resized) {
            Some(corner) => Grid { scale: [1.0; 2], shift: corner.map(|n| n as f64) },
            None => Grid { scale: stretch, shift: [0.0; 2] },
        };
        let differences = [
            (before != after || !lineage.copies.iter().copied().eq((0..after.channels).map(Some)), Facets::VALUES),
            (is_resized, Facets::GRID),
            (metadata.original.is_none() || before.channels != after.channels, Facets::BANDS),
            (before.depth != after.depth, Facets::SLICES),
            (old_kind != kind, Facets::TYPE),
        ];
        let changed = differences.iter().filter(|row| row.0).fold(Facets::FILE, |all, row| all.and(row.1));
        let is_guessed = is_resized && lineage.corner.is_none();
        Self { before, after, kind, grid, is_guessed, changed, lineage: lineage.clone() }
    }

    /// Whether an item that depends on these facets is no longer true.
    pub fn touches(&self, facets: Facets) -> bool {
        self.changed.0 & facets.0 != 0
    }

    /// Whether the item of this name is still true, by a table for [`Facets::look_up`].
    pub fn spares(&self, table: &[(Facets, &str)], name: &str) -> bool {
        !self.touches(Facets::look_up(table, name))
    }

    /// The input's band whose samples this band of the result has.
    pub fn copied_band(&self, band: usize) -> Option<usize> {
        self.lineage.copies.get(band).copied().flatten()
    }

    /// The input's band that this band of the result stands for: the one that it copies, or the one in its place.
    pub fn source_band(&self, band: usize) -> Option<usize> {
        let stays = || {
            !self.touches(Facets::BANDS)
                && !self.lineage.copies.contains(&Some(band))
                && !self.lineage.mixed.contains(&band)
        };
        self.copied_band(band).or_else(|| stays().then_some(band))
    }
}
