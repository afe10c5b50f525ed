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
    /// The positions of the pixels as the file stored them: the grid, and the orientation.
    pub const POSITIONS: Self = Self::GRID.and(Self::ORIENTATION);
    const ORIENTATION: Self = Self(64);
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
    /// The old pixels in a new one.
    pub scale: [f64; 2],
    /// The old position of the new corner.
    pub shift: [f64; 2],
}

impl Grid {
    /// The grid of a result each pixel of which reads the input at these places: across and down, a factor of its own
    /// coordinate and a term that is added. It lies at their middle, unless the factors differ or turn the image over.
    pub fn of_reads(places: &[[[f64; 2]; 2]]) -> Option<Self> {
        let along = |axis: usize| {
            let scale = places.first()?[axis][0];
            let terms = || places.iter().map(|place| place[axis][1]);
            let middle = (terms().fold(f64::MAX, f64::min) + terms().fold(f64::MIN, f64::max)) / 2.0;
            // `2*x` and `2*x+1` both stand for the pair of pixels, and a difference of neighbours for the first.
            let shift = middle + (1.0 - scale) / 2.0;
            let shift = if shift.abs() <= scale.max(1.0) / 2.0 { 0.0 } else { shift };
            let is_even = scale.is_normal() && scale > 0.0 && places.iter().all(|place| place[axis][0] == scale);
            (is_even && shift.is_finite()).then_some((scale, shift))
        };
        let (across, down) = (along(0)?, along(1)?);
        Some(Self { scale: [across.0, down.0], shift: [across.1, down.1] })
    }

    /// The new position of an old one along an axis. `corner` is the coordinate of the first pixel's outer corner:
    /// 0.5 in FITS, whose first centre is 1.
    pub(crate) fn position(&self, axis: usize, old: f64, corner: f64) -> f64 {
        (old - corner - self.shift[axis]) / self.scale[axis] + corner
    }
}

/// How a result differs from the image that its metadata was read with.
pub struct Change {
    pub before: Shape,
    pub after: Shape,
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
        let grid = lineage.grid.filter(|_| is_resized).unwrap_or(Grid { scale: stretch, shift: [0.0; 2] });
        let differences = [
            (before != after || !lineage.copies.iter().copied().eq((0..after.channels).map(Some)), Facets::VALUES),
            (is_resized, Facets::GRID),
            (metadata.original.is_none() || before.channels != after.channels, Facets::BANDS),
            (before.depth != after.depth, Facets::SLICES),
            (metadata.is_turned, Facets::ORIENTATION),
            (old_kind != kind, Facets::TYPE),
        ];
        let changed = differences.iter().filter(|row| row.0).fold(Facets::FILE, |all, row| all.and(row.1));
        let is_guessed = is_resized && lineage.grid.is_none();
        Self { before, after, grid, is_guessed, changed, lineage: lineage.clone() }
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
