//! The inputs that lie across the rows, and are copied for each tile.

use pixelift_ir::{Plan, Storage};
use pixelift_runtime::{Fault, ImageList, Pixels};

use super::Job;
use super::tiles::Tile;

/// The most bytes that are copied for a tile, so that they stay in the cache.
const TILE_BYTES: usize = 128 << 10;

/// The bytes that are taken at a time from an image that runs down the columns: a few cache lines.
const COLUMN_BYTES: usize = 128;

/// The fewest rows that are taken from it at a time, so that the halo counts for little.
const FEWEST_ROWS: usize = 32;

impl<'a> Job<'a> {
    /// Each such input's number, its samples, and how far beyond a tile it is read.
    fn tiled_inputs(&self, plan: &Plan) -> impl Iterator<Item = (usize, Pixels<'a>, [[usize; 2]; 3])> {
        plan.slots.list().iter().enumerate().filter_map(|(index, slot)| match slot.storage {
            Storage::Tiled(halo) => Some((index, self.run.inputs[index].pixels.turned(plan.axes), halo)),
            _ => None,
        })
    }

    /// Changes the pixels of a tile, and the rows that it has a multiple of, to suit the copies.
    pub(super) fn fit_copied_tiles(&self, plan: &Plan, mut pixels: usize, group: usize) -> (usize, usize) {
        let mut rows = group;
        for (_, image, _) in self.tiled_inputs(plan) {
            let (size, [across, down, ..]) = (image.raw().kind.size(), image.raw().strides.map(isize::unsigned_abs));
            pixels = pixels.min(TILE_BYTES / size / image.shape().channels);
            if down < across {
                rows = rows.max(FEWEST_ROWS).max(COLUMN_BYTES / size / down);
            }
        }
        (pixels, rows.next_multiple_of(group))
    }

    /// Copies what a tile reads of those inputs.
    #[allow(unsafe_code)]
    pub(super) fn copy_for_tile(&self, plan: &Plan, tile: Tile, images: &mut ImageList<'_>) -> Result<(), Fault> {
        self.tiled_inputs(plan).try_for_each(|(index, image, halo)| {
            let whole = Tile { start: [0; 4], end: image.shape().axes() };
            let read =
                whole.within(&[0, 1, 2].map(|a| tile.start[a].saturating_sub(halo[a][0])..tile.end[a] + halo[a][1]));
            // SAFETY: the plan's footprint bounds the tile's reads. An input is written only by a fill in place, at the
            // pixel itself, and then there is no halo.
            unsafe { images.rearrange_part(index, image, read.start, read.sizes().into()) }
        })
    }
}
