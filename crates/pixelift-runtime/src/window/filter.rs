//! One step of a window operator: from a patch of one image to a box of the next.

use std::ops::Range;

use super::axis::{Axis, Kind, Source};
use super::lanes::{Real, Room, Value, at_least, with_value};
use super::median::Median;
use super::patch::{len, pad, rows_mut};
use super::transpose::ROWS;
use super::wide::Wide;
use super::{Area, Edge, Patch};
use crate::{Fault, Pixels, Stop};

/// The bytes between two short windows that stay in the nearest cache, and the fewest rows that go through at once.
const NEAREST_CACHE: usize = 20 << 10;
const FEW_ROWS: usize = 4;

/// The memory that filters work in. A thread keeps one for all of them.
#[derive(Debug, Default)]
pub struct Scratch {
    between: Room,
    outside: Room,
    rooms: [Room; 3],
}

impl Scratch {
    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.rooms.iter().chain([&self.between, &self.outside]).map(Room::bytes).sum()
    }
}

/// One step of a window operator. It keeps the type of the samples, and takes each channel by itself.
#[derive(Clone, Debug)]
pub struct Filter(pub(super) Work);

#[derive(Clone, Debug)]
pub(super) enum Work {
    /// A window across the rows, which are those of a slice or the slices themselves; then one along the rows.
    Lines {
        across: Option<(usize, Axis)>,
        along: Option<Axis>,
    },
    /// From the rows of the image to those of a wide Gaussian's grid.
    Shrink(Wide),
    /// From the rows of the grid back to those of the image.
    Expand(Wide),
    Median(Median),
}

/// The samples from one row to the next in a buffer. Each starts a cache line, and they spread over the cache's sets.
pub(super) fn pitch(width: usize, bytes: usize) -> usize {
    const LINE: usize = 64;
    ((width * bytes).div_ceil(LINE) | 1) * LINE / bytes
}

impl Filter {
    /// The samples from one row to the next in a buffer that suits filters, for samples of so many bytes.
    pub fn pitch(width: usize, bytes: usize) -> usize {
        pitch(width, bytes)
    }

    fn axis(&self, axis: usize) -> Option<&Axis> {
        match &self.0 {
            Work::Lines { along, .. } if axis == 0 => along.as_ref(),
            Work::Lines { across: Some((own, across)), .. } if *own == axis => Some(across),
            _ => None,
        }
    }

    /// The size of its result, for an input of this size.
    pub fn size(&self, [w, h, d]: [i64; 3]) -> [i64; 3] {
        match &self.0 {
            Work::Shrink(wide) => [w, wide.points, d],
            Work::Expand(wide) => [w, wide.size, d],
            _ => [w, h, d],
        }
    }

    /// The steps back and on that it reads along an axis, and what lies outside. For a wide Gaussian across rows, the
    /// step that expands the grid answers for both.
    pub fn reach(&self, axis: usize) -> ([i64; 2], Edge) {
        match (&self.0, self.axis(axis)) {
            (_, Some(own)) => (own.reach, own.edge),
            (Work::Expand(wide), _) if axis == 1 => ([wide.reach(); 2], wide.edge),
            (Work::Median(median), _) => (median.reach[axis].map(|reach| reach.min(median.size[axis])), median.edge),
            _ => ([0; 2], Edge::Clamp),
        }
    }

    /// What it needs of an input of this size for an area of its result.
    pub fn needs(&self, area: &Area, size: [i64; 3]) -> Area {
        std::array::from_fn(|axis| match (&self.0, self.reach(axis)) {
            (Work::Shrink(wide), _) if axis == 1 => wide.samples_for(&area[1]),
            (Work::Expand(wide), _) if axis == 1 => wide.points_for(&area[1]),
            (_, (reach, edge)) => edge.needs(&area[axis], reach, size[axis]),
        })
    }

    /// How many rows it pays to compute at once.
    pub fn batch(&self) -> usize {
        let turned = if self.axis(0).is_some_and(Axis::turns) { ROWS } else { 1 };
        match &self.0 {
            Work::Median(_) => self.reach(1).0.iter().sum::<i64>() as usize * 4,
            _ => self.axis(1).map_or(1, Axis::batch).max(turned),
        }
    }

    /// Whether it makes the grid of a wide Gaussian, which [`gather`](Self::gather) does band by band.
    pub fn shrinks(&self) -> bool {
        matches!(self.0, Work::Shrink(_))
    }

    /// Whether it reads the grid of a wide Gaussian.
    pub fn expands(&self) -> bool {
        matches!(self.0, Work::Expand(_))
    }
}

#[allow(unsafe_code)]
impl Filter {
    /// Computes an area inside the result. `input` holds what that [`needs`](Self::needs), and `output` just the area.
    ///
    /// # Safety
    /// Nothing else may use the samples of `output` meanwhile, and no two of its positions may share one.
    pub unsafe fn apply(
        &self,
        input: Patch<'_>,
        (area, output): (&Area, Pixels<'_>),
        scratch: &mut Scratch,
        stop: &Stop,
    ) -> Result<(), Fault> {
        let kind = output.raw().kind;
        for (input, output) in channels(input).zip(channels(Patch::whole(output))) {
            stop.check()?;
            let mut task = Task { input, area, scratch };
            // SAFETY: the caller vouches for the output.
            unsafe {
                match (&self.0, (0..3).find_map(|axis| self.axis(axis)).map(|axis| &axis.kind)) {
                    (Work::Median(median), _) => median.apply(input, (area, output.pixels), stop)?,
                    (Work::Expand(wide), _) => {
                        with_value!(real kind, T N => task.expand::<T, N>(wide, rows_mut(output.pixels)));
                    }
                    (Work::Shrink(_), _) => unreachable!("a grid is gathered"),
                    (_, Some(Kind::Least)) => {
                        with_value!(kind, T N => task.lines::<T, Picking<N, false>>(self, rows_mut(output.pixels)));
                    }
                    (_, Some(Kind::Greatest)) => {
                        with_value!(kind, T N => task.lines::<T, Picking<N, true>>(self, rows_mut(output.pixels)));
                    }
                    _ => with_value!(real kind, T N => task.lines::<T, Weighing<N>>(self, rows_mut(output.pixels))),
                }
            }
        }
        Ok(())
    }

    /// For a filter that [`shrinks`](Self::shrinks): starts an area of the grid.
    ///
    /// # Safety
    /// As for [`apply`](Self::apply).
    pub unsafe fn clear(&self, area: &Area, output: Pixels<'_>) {
        let Work::Shrink(wide) = &self.0 else { unreachable!("only a grid is gathered") };
        for output in channels(Patch::whole(output)) {
            with_value!(real output.pixels.raw().kind, T N => {
                // SAFETY: the caller vouches for the output.
                let rows = unsafe { rows_mut::<T>(output.pixels) };
                rows.into_iter().zip(area[1].clone().cycle()).for_each(|(row, point)| wide.clear(point, row));
            });
        }
    }

    /// Adds a band of rows to an area that has been [cleared](Self::clear). The bands that it needs must come in order.
    ///
    /// # Safety
    /// As for [`apply`](Self::apply).
    pub unsafe fn gather(&self, (input, band): (Patch<'_>, &Range<i64>), (area, output): (&Area, Pixels<'_>)) {
        let Work::Shrink(wide) = &self.0 else { unreachable!("only a grid is gathered") };
        let points = wide.points_of(band, &area[1]);
        if points.is_empty() {
            return;
        }
        let output = Patch { pixels: output, origin: area.each_ref().map(|range| range.start), whole: input.whole };
        for (input, output) in channels(input).zip(channels(output)) {
            for z in area[2].clone() {
                with_value!(real output.pixels.raw().kind, T N => {
                    let rows: Vec<&[T]> = band.clone().map(|y| input.row(&area[0], y.rem_euclid(wide.size), z)).collect();
                    // SAFETY: the caller vouches for the output.
                    let sums = unsafe { rows_mut(output.part(&[area[0].clone(), points.clone(), z..z + 1])) };
                    points.clone().zip(sums).for_each(|(point, sums)| wide.gather::<T, N>(point, band.start, &rows, sums));
                });
            }
        }
    }
}

fn channels(patch: Patch<'_>) -> impl Iterator<Item = Patch<'_>> {
    (0..patch.pixels.shape().channels).map(move |channel| patch.channels(channel..channel + 1))
}

/// The routines of [`Axis`] for one kind of window.
trait Routines<T> {
    fn across(axis: &Axis, range: &Range<i64>, rows: (&[&[T]], &mut [&mut [T]]), room: &mut Room);
    fn along(axis: &Axis, range: &Range<i64>, rows: (&Rows<'_, T>, &mut [&mut [T]]), rooms: &mut [Room; 3]);
}

struct Weighing<const N: usize>;

impl<T: Real, const N: usize> Routines<T> for Weighing<N> {
    fn across(axis: &Axis, range: &Range<i64>, rows: (&[&[T]], &mut [&mut [T]]), room: &mut Room) {
        axis.weigh_across::<T, N>(range, rows, room);
    }

    fn along(axis: &Axis, range: &Range<i64>, rows: (&Rows<'_, T>, &mut [&mut [T]]), rooms: &mut [Room; 3]) {
        axis.weigh_along::<T, N>(range, rows, rooms);
    }
}

struct Picking<const N: usize, const GREATEST: bool>;

impl<T: Value, const N: usize, const GREATEST: bool> Routines<T> for Picking<N, GREATEST> {
    fn across(axis: &Axis, range: &Range<i64>, rows: (&[&[T]], &mut [&mut [T]]), room: &mut Room) {
        axis.pick_across::<T, N, GREATEST>(range, rows, room);
    }

    fn along(axis: &Axis, range: &Range<i64>, rows: (&Rows<'_, T>, &mut [&mut [T]]), rooms: &mut [Room; 3]) {
        axis.pick_along::<T, N, GREATEST>(range, rows, rooms);
    }
}

/// The rows that a window along rows reads.
enum Rows<'a, T> {
    /// Those of an area of the input.
    Input(Patch<'a>, &'a Area, Edge),
    /// What the window across them has made, with all the columns that are read.
    Between(&'a [&'a mut [T]]),
}

impl<T: Value> Source<T> for Rows<'_, T> {
    fn line<'s>(&'s self, row: usize, start: i64, room: &'s mut [T]) -> &'s [T] {
        let (patch, area, edge) = match self {
            Self::Between(rows) => return rows[row],
            Self::Input(patch, area, edge) => (patch, area, *edge),
        };
        let (y, z) = (area[1].start + (row % len(&area[1])) as i64, area[2].start + (row / len(&area[1])) as i64);
        let columns = start..start + room.len() as i64;
        if start >= 0 && columns.end <= patch.whole[0] && !columns.is_empty() {
            return patch.row(&columns, y, z);
        }
        patch.read_padded(start, [y, z], edge, room);
        room
    }
}

/// One channel of an area.
struct Task<'a> {
    input: Patch<'a>,
    area: &'a Area,
    scratch: &'a mut Scratch,
}

impl Task<'_> {
    fn lines<T: Value, R: Routines<T>>(&mut self, filter: &Filter, mut output: Vec<&mut [T]>) {
        let Work::Lines { across, along } = &filter.0 else { unreachable!("the others have no lines") };
        let (input, area, Scratch { between, outside, rooms }) = (self.input, self.area, &mut *self.scratch);
        let Some((axis, across)) = across else {
            let along = along.as_ref().expect("a filter has a window");
            return R::along(along, &area[0], (&Rows::Input(input, area, along.edge), &mut output), rooms);
        };

        let reads = along.as_ref().map_or(area[0].clone(), |along| along.reads(&area[0]));
        let size = input.whole[0];
        let columns = reads.start.max(0)..reads.end.min(size);
        let outside = outside.take::<T>(len(&columns));
        outside.fill(T::from_f64(across.edge.constant()));
        let row = |at: i64, other: i64| match across.edge.inside(at, across.size) {
            Some(at) if *axis == 1 => input.row(&columns, at, other),
            Some(at) => input.row(&columns, other, at),
            None => &*outside,
        };
        let (range, height) = (&area[*axis], len(&area[1]));
        for (index, other) in area[3 - axis].clone().enumerate() {
            let rows: Vec<&[T]> = across.reads(range).map(|at| row(at, other)).collect();
            let (skip, step) = if *axis == 1 { (index * height, 1) } else { (index, height) };
            let mut output: Vec<_> =
                output.iter_mut().skip(skip).step_by(step).take(len(range)).map(|row| &mut **row).collect();
            let Some(along) = along else {
                R::across(across, range, (&rows, &mut output), &mut rooms[0]);
                continue;
            };
            // Short windows take a few rows at a time through both axes, while those are in the nearest cache.
            let batch = if across.batch() == 1 {
                filter
                    .batch()
                    .max(NEAREST_CACHE / size_of::<T>() / len(&reads))
                    .clamp(FEW_ROWS, len(range).max(FEW_ROWS))
            } else {
                len(range)
            };
            let mut between = between.rows::<T>(batch, len(&reads));
            let before = (columns.start - reads.start) as usize;
            for (first, output) in (0..).step_by(batch).zip(output.chunks_mut(batch)) {
                let between = &mut between[..output.len()];
                let mut inside: Vec<_> = between.iter_mut().map(|row| &mut row[before..][..len(&columns)]).collect();
                let part = range.start + first as i64..range.start + (first + inside.len()) as i64;
                R::across(across, &part, (&rows[first..][..len(&across.reads(&part))], &mut inside), &mut rooms[0]);
                between.iter_mut().for_each(|row| pad_ends(row, (reads.start, &columns), along));
                R::along(along, &area[0], (&Rows::Between(between), output), rooms);
            }
        }
    }

    fn expand<T: Real, const N: usize>(&self, wide: &Wide, mut output: Vec<&mut [T]>) {
        let [columns, range, slices] = self.area;
        let points = wide.points_for(range);
        for (z, output) in slices.clone().zip(output.chunks_mut(len(range))) {
            let rows: Vec<&[T]> = points.clone().map(|point| self.input.row(columns, point, z)).collect();
            at_least::<T, N>(&rows, output, |rows, output| {
                range.clone().zip(output).for_each(|(y, row)| wide.spread::<T, N>(y, points.start, rows, row));
            });
        }
    }
}

/// Fills the ends of a row that starts at `start` and holds `columns`, as far as they lie outside the image.
fn pad_ends<T: Value>(row: &mut [T], (start, columns): (i64, &Range<i64>), axis: &Axis) {
    let (before, rest) = row.split_at_mut((columns.start - start) as usize);
    let (middle, after) = rest.split_at_mut(len(columns));
    let inside = |range: &Range<i64>| &middle[(range.start - columns.start) as usize..][..len(range)];
    pad(start, axis.size, axis.edge, inside, before);
    pad(columns.end, axis.size, axis.edge, inside, after);
}
