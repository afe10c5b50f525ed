//! How a sweep is cut: into strips whose bands fit the cache, and each strip into runs of rows for the threads.
//!
//! A thread keeps the rows that the next band of its run needs too, so only the sides of a strip and the start of a run
//! are computed twice.

use pixelift_ir::Optimisation;
use pixelift_runtime::window::Area;

use super::graph::{Graph, Want, Way, len};

/// The bytes that the buffers of a thread should take together: half of a second-level cache.
const CACHE: usize = 512 << 10;

/// The fewest rows in a band, and the most that are taken only so that fewer need to be kept.
const BAND: [usize; 2] = [8, 16];

/// The fewest columns in a strip, and what their number is a multiple of.
const STRIP: [usize; 2] = [1200, 64];

/// How many times wider than its halo a strip is at least, and how many times taller a run.
const OVER_HALO: [usize; 2] = [6, 16];

/// The most runs for each thread. They let threads that are held up be overtaken.
const RUNS_A_THREAD: usize = 8;

/// The work, in additions, from which another thread pays.
const WORTH_A_THREAD: u64 = 1 << 20;

/// What reads the nodes in a sweep.
#[derive(Clone, Copy)]
pub(super) struct Reader {
    /// How many rows it pays to take at once.
    pub(super) batch: usize,
    /// About what it costs a pixel, in additions.
    pub(super) cost: u64,
    /// The rows at the start of a run that it reads for nothing but that run's first.
    pub(super) lead: usize,
}

/// The runs and bands of an area.
#[derive(Clone, Debug)]
pub(super) struct Cut {
    area: Area,
    /// The columns, rows and slices of a run.
    run: [usize; 3],
    /// The rows of a band.
    pub(super) rows: usize,
    pub(super) threads: usize,
}

impl Cut {
    pub(super) fn new(graph: &Graph<'_>, wants: &[Want<'_, '_>], area: &Area, reader: Reader) -> Self {
        let [w, h, d] = area.each_ref().map(len);
        let middle = area.each_ref().map(|range| range.start.midpoint(range.end - 1)).map(|at| at..at + 1);
        let needs = graph.needs(wants, &middle, |node, _| !node.is_whole);
        let tiled = || {
            needs
                .iter()
                .zip(&graph.nodes)
                .filter_map(|(need, node)| Some((need.as_ref().filter(|_| !node.is_whole)?, node)))
        };
        let mut halo = [0, 1, 2].map(|axis| tiled().map(|(need, _)| len(&need[axis]) - 1).max().unwrap_or(0));
        // A filter has a halo of its own along the rows, and counts in blocks across the slices too.
        let own = tiled().flat_map(|(need, node)| node.wants().into_iter().map(move |want| (want, need)));
        let filters =
            own.chain(wants.iter().map(|want| (*want, &middle))).filter(|(want, _)| matches!(want.1, Way::Filter(..)));
        for read in filters.map(|(want, need)| graph.need(&want, need)) {
            [0, 2].into_iter().for_each(|axis| halo[axis] = halo[axis].max(len(&read[axis]) - 1));
        }
        let batch =
            tiled().filter_map(|(_, node)| node.filter()).map(|filter| filter.batch()).fold(reader.batch, usize::max);
        let step = if batch >= 16 { 16 } else { BAND[0] };
        let rows = halo[1].clamp(BAND[0], BAND[1]).max(batch).next_multiple_of(step);
        let slices = (2 * halo[2]).clamp(1, d);
        let bytes = |rows: usize| -> usize {
            let of_node = tiled().map(|(need, node)| {
                (rows + len(&need[1]) - 1) * (slices + len(&need[2]) - 1) * node.channels * node.kind.size()
            });
            of_node.sum::<usize>().max(rows * 8)
        };
        let strips = w.div_ceil((CACHE / bytes(rows)).max(STRIP[0]).max(OVER_HALO[0] * halo[0]));
        let columns = w.div_ceil(strips).next_multiple_of(STRIP[1]).min(w);
        let rows = (rows * (CACHE / 2 / (columns * bytes(rows))).max(1)).min(h);

        let cost = tiled().map(|(_, node)| node.cost()).fold(reader.cost, u64::saturating_add);
        let threads = graph.threads(cost.saturating_mul((w * h * d) as u64));
        let (across, lead) = (w.div_ceil(columns) * d.div_ceil(slices), halo[1] + reader.lead);
        let longest = (h / (OVER_HALO[1] * lead).max(rows)).min(RUNS_A_THREAD * threads / across).max(1);
        // Where there are few runs, each thread gets the same number.
        let is_even =
            |runs: &usize| (runs * across).is_multiple_of(threads) || runs * across > RUNS_A_THREAD * threads / 2;
        let runs = if threads == 1 { 1 } else { (longest..).find(is_even).unwrap_or(1) };
        let height = h.div_ceil(runs);
        let height = if height >= 4 * rows { height.next_multiple_of(rows) } else { height };
        let mut cut = Self { area: area.clone(), run: [columns, height, slices], rows: rows.min(height), threads };
        cut.threads = threads.min(cut.runs());
        cut
    }

    /// The same number of runs over other rows.
    pub(super) fn for_rows(&self, rows: std::ops::Range<i64>) -> Self {
        let ([columns, _, slices], height) = (self.area.clone(), len(&rows).div_ceil(self.counts()[1]));
        Self { area: [columns, rows, slices], run: [self.run[0], height, self.run[2]], ..*self }
    }

    fn counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| len(&self.area[axis]).div_ceil(self.run[axis]))
    }

    pub(super) fn runs(&self) -> usize {
        self.counts().into_iter().product()
    }

    pub(super) fn run(&self, mut index: usize) -> Area {
        let counts = self.counts();
        std::array::from_fn(|axis| {
            let start = self.area[axis].start + (index % counts[axis] * self.run[axis]) as i64;
            index /= counts[axis];
            start..self.area[axis].end.min(start + self.run[axis] as i64)
        })
    }

    /// The bands of a run, from the top.
    pub(super) fn bands(&self, [columns, rows, slices]: Area) -> impl Iterator<Item = Area> + use<> {
        let (height, end) = (self.rows, rows.end);
        rows.step_by(height).map(move |y| [columns.clone(), y..end.min(y + height as i64), slices.clone()])
    }

    /// The number of all bands.
    pub(super) fn count(&self) -> usize {
        (0..self.runs()).map(|index| len(&self.run(index)[1]).div_ceil(self.rows)).sum()
    }

    /// The sizes that no band exceeds.
    pub(super) fn largest(&self) -> [usize; 3] {
        [self.run[0], self.rows, self.run[2]]
    }
}

impl Graph<'_> {
    fn threads(&self, work: u64) -> usize {
        let may_share =
            self.job.run.program.0.options.optimisations.has(Optimisation::Parallel) && work >= WORTH_A_THREAD;
        if may_share { self.job.run.threads.unwrap_or_else(rayon::current_num_threads) } else { 1 }
    }
}
