//! From a window operator to its filters.

use super::axis::{Axis, Kind};
use super::filter::Work;
use super::median::Median;
use super::taps::{MOST_SAMPLED, gaussian};
use super::wide::Wide;
use super::{Edge, Filter};

/// What a window makes of its samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// A Gaussian.
    Blur,
    /// The sum.
    Sum,
    /// The average.
    Mean,
    /// The least that is not NaN, or infinity.
    Min,
    /// The greatest that is not NaN, or minus infinity.
    Max,
    /// The lower or the `upper` of the middle samples. NaN sorts last, unless it `skips_nan`.
    #[allow(missing_docs)]
    Median { upper: bool, skips_nan: bool },
}

impl Operator {
    /// Whether its result is one of its samples, so that it works on bytes and shorts too.
    pub fn picks(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::Median { .. })
    }

    /// The greatest radius that is told apart from greater ones: one at which sums and counts still fit their types.
    fn greatest_radius(self) -> f64 {
        match self {
            Self::Median { .. } => f64::from(1 << 20),
            Self::Mean => f64::from(u32::MAX),
            _ => 2f64.powi(60),
        }
    }
}

/// A window operator with its sizes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    /// What it makes of its samples.
    pub operator: Operator,
    /// Along `x`, `y` and `z`, the steps back and on; for a blur, `sigma` twice. None is negative or NaN.
    pub sizes: [[f64; 2]; 3],
    /// What lies outside the image.
    pub edge: Edge,
    /// Whether it matters which of two zeros with different signs is picked: the first, row by row.
    pub is_ordered: bool,
}

impl Window {
    /// The filters that compute it for an image of this size, which is not empty; none if it changes nothing.
    pub fn filters(&self, size: [i64; 3]) -> Vec<Filter> {
        let radii = self.sizes.map(|sides| sides.map(|side| side.min(self.operator.greatest_radius()) as i64));
        if let Operator::Median { upper, skips_nan } = self.operator {
            return vec![Filter(Work::Median(Median { reach: radii, size, edge: self.edge, upper, skips_nan }))];
        }
        let [x, y, z] = self.axes(radii, size);
        let across = |axis, own| Work::Lines { across: Some((axis, own)), along: None };
        let along = |own| Work::Lines { across: None, along: Some(own) };
        let z = z.map(|z| across(2, z));
        let works = match (x, y) {
            (x, Some(Axis { kind: Kind::Wide(wide), .. })) => {
                [Some(Work::Shrink((*wide).clone())), z, x.map(along), Some(Work::Expand(*wide))]
            }
            (x, y) if self.is_ordered => [x.map(along), y.map(|y| across(1, y)), z, None],
            // Together they take only columns inside the image.
            (Some(x), Some(y))
                if !matches!(x.edge, Edge::Wrap) && x.reach[0] == x.reach[1] && !matches!(x.kind, Kind::Wide(_)) =>
            {
                [z, Some(Work::Lines { across: Some((1, y)), along: Some(x) }), None, None]
            }
            (x, y) => [z, y.map(|y| across(1, y)), x.map(along), None],
        };
        works.into_iter().flatten().map(Filter).collect()
    }

    /// The window along each axis that has one. They run from `z` to `x`, and the last divides.
    fn axes(&self, radii: [[i64; 2]; 3], size: [i64; 3]) -> [Option<Axis>; 3] {
        let counts = radii.map(|[before, after]| (before + after + 1) as f64);
        // An extreme of one sample still passes over NaN.
        let last = counts.iter().position(|&count| count > 1.0).or(self.operator.picks().then_some(0));
        std::array::from_fn(|axis| {
            let ([before, after], size, mut edge) = (radii[axis], size[axis], self.edge);
            // Further off, there is no sample that has not been seen.
            let seen = [before, after].map(|steps| steps.min(edge.period(size).unwrap_or(size)));
            let (kind, reach) = match self.operator {
                Operator::Blur => return blur(self.sizes[axis][0], edge, size),
                _ if counts[axis] == 1.0 && last != Some(axis) => return None,
                Operator::Min => (Kind::Least, seen),
                Operator::Max => (Kind::Greatest, seen),
                _ => {
                    if let Edge::Constant(outside) = &mut edge {
                        *outside *= counts[axis + 1..].iter().product::<f64>();
                    }
                    let divides = self.operator == Operator::Mean && last == Some(axis);
                    let divisor = if divides { counts.iter().product() } else { 1.0 };
                    // Past the image, a window only takes in more of the same.
                    let beyond = match edge.period(size) {
                        Some(period) => (before.min(after) / period - 1).max(0) * period,
                        None => (before.min(after) - size).max(0),
                    };
                    (Kind::Sum { divisor, beyond: beyond as f64 }, [before - beyond, after - beyond])
                }
            };
            Some(Axis { kind, reach, edge, size })
        })
    }
}

fn blur(sigma: f64, edge: Edge, size: i64) -> Option<Axis> {
    let (reach, kind) = if sigma <= MOST_SAMPLED {
        let weights = gaussian(sigma);
        (weights.len() as i64, Kind::Gaussian(weights))
    } else {
        let wide = Wide::new(sigma, edge, size);
        (wide.reach(), Kind::Wide(Box::new(wide)))
    };
    (reach > 0).then_some(Axis { kind, reach: [reach; 2], edge, size })
}
