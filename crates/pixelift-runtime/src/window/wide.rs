//! A Gaussian of any width at about fifteen multiplications a sample.
//!
//! It is two Gaussians of half the variance. The first is computed only on a coarse grid, which is anchored to the
//! image; the second interpolates from there. What the grid cannot hold, and the tails, are under 0.05% of the weight.

use std::f64::consts::SQRT_2;
use std::ops::Range;

use super::Edge;
use super::blocks::Lines;
use super::lanes::{Real, load, steps, store, zip};
use crate::cpu::widest;

/// The step of the grid, in `sigma`.
const STEP: f64 = 0.75;

/// How far the first Gaussian reaches, and the second, in their own standard deviations.
const REACH: [f64; 2] = [3.6, 4.0];

/// The `sigma`, in periods, from which an image that repeats comes out flat.
const FLAT: f64 = 0.75;

/// The greatest `sigma`. Wider Gaussians give the same, and positions stay exact.
const WIDEST: f64 = 1e13;

/// Weights of adjacent samples.
#[derive(Clone, Debug)]
struct Weights {
    /// The position of the first sample.
    start: i64,
    weights: Vec<f64>,
    /// The weight of the constant outside the image.
    outside: f64,
}

/// A wide Gaussian along one axis.
#[derive(Clone, Debug)]
pub(super) struct Wide {
    pub(super) edge: Edge,
    pub(super) size: i64,
    step: i64,
    /// How far the two Gaussians reach, in samples.
    reach: [i64; 2],
    /// The number of points of the grid before the one at 0.
    lead: i64,
    /// The number of all its points.
    pub(super) points: i64,
    /// The points that need nothing from outside, and the weights that they share, from position 0.
    inner: (Range<i64>, Weights),
    /// The weights of the points before and after those, with what is outside folded in.
    outer: Vec<Weights>,
    /// The weights of the points around each position between two of them.
    phases: Vec<Weights>,
}

impl Wide {
    pub(super) fn new(sigma: f64, edge: Edge, size: i64) -> Self {
        let widest = edge.period(size).map_or(WIDEST, |period| (FLAT * period as f64).max(super::taps::MOST_SAMPLED));
        let (step, deviation) = ((STEP * sigma.min(widest)) as i64, sigma.min(widest) / SQRT_2);
        let reach = REACH.map(|reach| (reach * deviation).ceil() as i64);
        let lead = reach[1] / step;
        let points = lead + (size - 1 + reach[1]) / step + 1;
        let inner = match edge {
            Edge::Wrap if 4 * (reach[0] + reach[1]) < size => 0..points,
            _ if size <= 2 * reach[0] => 0..0,
            _ => lead + (reach[0] + step - 1) / step..lead + (size - 1 - reach[0]) / step + 1,
        };
        let bell = Bell { deviation, reach: reach[0] };
        let shared = if inner.is_empty() { 0..0 } else { -reach[0]..reach[0] + 1 };
        let shared =
            Weights { start: shared.start, weights: shared.map(|at| bell.between(at, at + 1)).collect(), outside: 0.0 };
        let outer = (0..points).filter(|point| !inner.contains(point));
        let outer = outer.map(|point| bell.folded((point - lead) * step, edge, size)).collect();
        let phase = |at: i64| {
            let near = -((reach[1] - at).div_euclid(step))..(at + reach[1]) / step + 1;
            let heights = near.clone().map(|point| libm::exp(-0.5 * ((point * step - at) as f64 / deviation).powi(2)));
            let total: f64 = heights.clone().sum();
            Weights { start: near.start, weights: heights.map(|height| height / total).collect(), outside: 0.0 }
        };
        let phases = (0..step.min(size)).map(phase).collect();
        Self { edge, size, step, reach, lead, points, inner: (inner, shared), outer, phases }
    }

    /// How far a result's samples are from it at most.
    pub(super) fn reach(&self) -> i64 {
        if self.is_folded_round() { self.size } else { (self.reach[0] + self.reach[1]).min(self.size) }
    }

    /// Whether points at one edge have weights for samples at the other.
    fn is_folded_round(&self) -> bool {
        self.edge == Edge::Wrap && !self.outer.is_empty()
    }

    /// The samples that make a point of the grid: where they start, their weights, and what the outside adds.
    #[inline(always)]
    fn down(&self, point: i64) -> (i64, &[f64], f64) {
        let (inner, shared) = &self.inner;
        if inner.contains(&point) {
            return (shared.start + (point - self.lead) * self.step, &shared.weights, 0.0);
        }
        let own = &self.outer[(if point < inner.start { point } else { point - (inner.end - inner.start) }) as usize];
        (own.start, &own.weights, own.outside * self.edge.constant())
    }

    /// The points that make a result: the first, and their weights.
    #[inline(always)]
    fn up(&self, at: i64) -> (i64, &[f64]) {
        let phase = &self.phases[(at % self.step) as usize];
        (phase.start + at / self.step + self.lead, &phase.weights)
    }

    /// The points that the results in a range need.
    pub(super) fn points_for(&self, range: &Range<i64>) -> Range<i64> {
        if range.start < 0 || range.end > self.size {
            return 0..self.points;
        }
        let (last, weights) = self.up(range.end - 1);
        self.up(range.start).0..last + weights.len() as i64
    }

    /// The points among some that may need any of these samples.
    pub(super) fn points_of(&self, samples: &Range<i64>, among: &Range<i64>) -> Range<i64> {
        // A point outside the image finds its mirror image further in.
        let reach = self.reach[0] + 2 * self.reach[1];
        let [first, last] = [samples.start - reach, samples.end + reach].map(|at| at.div_euclid(self.step) + self.lead);
        if self.is_folded_round() { among.clone() } else { first.max(among.start)..(last + 1).min(among.end) }
    }

    /// The samples that some points need.
    pub(super) fn samples_for(&self, points: &Range<i64>) -> Range<i64> {
        let spans = points.clone().map(|point| self.down(point)).map(|(at, weights, _)| at..at + weights.len() as i64);
        spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0)
    }

    /// Blurs lines whose input starts at `start`, and whose output is `range`. `grid` has room for its points.
    #[inline(always)]
    pub(super) fn blur<T: Real, const N: usize>(
        &self,
        lines: &mut impl Lines<T, N>,
        (start, range): (i64, &Range<i64>),
        grid: &mut [[T; N]],
    ) {
        let points = self.points_for(range);
        for (point, sum) in points.clone().zip(grid.iter_mut()) {
            let (first, weights, outside) = self.down(point);
            *sum = weighed(T::from_f64(outside), weights, |tap| lines.get((first - start) as usize + tap));
        }
        for (step, at) in range.clone().enumerate() {
            let (first, weights) = self.up(at);
            lines.set(step, weighed(T::default(), weights, |tap| grid[(first - points.start) as usize + tap]));
        }
    }

    /// Starts the row of a point.
    pub(super) fn clear<T: Real>(&self, point: i64, sums: &mut [T]) {
        sums.fill(T::from_f64(self.down(point).2));
    }

    /// Adds to the row of a point what it needs of some rows, the first of which is at `start`.
    pub(super) fn gather<T: Real, const N: usize>(&self, point: i64, start: i64, rows: &[&[T]], sums: &mut [T]) {
        let (first, weights, _) = self.down(point);
        let shared = first.max(start)..(first + weights.len() as i64).min(start + rows.len() as i64);
        if shared.is_empty() {
            return;
        }
        let rows = &rows[(shared.start - start) as usize..(shared.end - start) as usize];
        let weights = &weights[(shared.start - first) as usize..];
        let whole = sums.len() / N * N;
        widest(
            #[inline(always)]
            || {
                for step in 0..whole / N {
                    gather::<T, N>(weights, rows, sums, step * N);
                }
                for (row, &weight) in rows.iter().zip(weights) {
                    for (sum, &sample) in sums[whole..].iter_mut().zip(&row[whole..]) {
                        *sum = sample.fused(T::from_f64(weight), *sum);
                    }
                }
            },
        );
    }

    /// Computes the row at `at` from the rows of the points from `start` on.
    pub(super) fn spread<T: Real, const N: usize>(&self, at: i64, start: i64, rows: &[&[T]], output: &mut [T]) {
        let (first, weights) = self.up(at);
        let rows = &rows[(first - start) as usize..];
        widest(
            #[inline(always)]
            || {
                for column in steps::<N>(output.len()) {
                    store::<T, N>(output, column, weighed(T::default(), weights, |tap| load(rows[tap], column)));
                }
            },
        );
    }
}

#[inline(always)]
fn gather<T: Real, const N: usize>(weights: &[f64], rows: &[&[T]], sums: &mut [T], column: usize) {
    let mut lanes: [T; N] = load(sums, column);
    for (row, &weight) in rows.iter().zip(weights) {
        lanes = zip(load(row, column), lanes, |sample: T, sum| sample.fused(T::from_f64(weight), sum));
    }
    store(sums, column, lanes);
}

#[inline(always)]
fn weighed<T: Real, const N: usize>(start: T, weights: &[f64], lanes: impl Fn(usize) -> [T; N]) -> [T; N] {
    let mut sums = [start; N];
    for (tap, &weight) in weights.iter().enumerate() {
        sums = zip(lanes(tap), sums, |sample, sum| sample.fused(T::from_f64(weight), sum));
    }
    sums
}

/// The first Gaussian, around 0. Each sample weighs as the area over it, so that any run of them costs one subtraction.
struct Bell {
    deviation: f64,
    reach: i64,
}

impl Bell {
    /// The weight of the samples `start..end`.
    fn between(&self, start: i64, end: i64) -> f64 {
        // A sample's own width adds a twelfth to the variance.
        let scale = (2.0 * (self.deviation.powi(2) - 1.0 / 12.0)).sqrt();
        let below = |at: i64| libm::erf((at.clamp(-self.reach, self.reach + 1) as f64 - 0.5) / scale);
        (below(end) - below(start)) / (2.0 * below(i64::MAX))
    }

    /// The weights around `centre` of the samples of an image, with those of what lies outside folded in.
    fn folded(&self, centre: i64, edge: Edge, size: i64) -> Weights {
        let (first, last) = (centre - self.reach, centre + self.reach);
        let explicit = if edge.period(size).is_some() { first..last + 1 } else { first.max(0)..(last + 1).min(size) };
        let terms = explicit.map(|at| (edge.inside(at, size), self.between(at - centre, at + 1 - centre)));
        let tails = [(-1, self.between(i64::MIN, -centre)), (size, self.between(size - centre, i64::MAX))];
        let tails = tails.into_iter().filter(|&(_, weight)| edge.period(size).is_none() && weight > 0.0);
        let terms: Vec<_> = terms.chain(tails.map(|(at, weight)| (edge.inside(at, size), weight))).collect();

        let inside = || terms.iter().filter_map(|term| term.0);
        let start = inside().min().unwrap_or(centre.clamp(0, size - 1));
        let weights = vec![0.0; inside().max().map_or(0, |last| (last + 1 - start) as usize)];
        let mut folded = Weights { start, weights, outside: 0.0 };
        for (at, weight) in terms {
            *at.map_or(&mut folded.outside, |at| &mut folded.weights[(at - start) as usize]) += weight;
        }
        folded
    }
}
