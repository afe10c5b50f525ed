//! Everything about a run but the formula and the way.

use std::ops::Range;

use pixelift::{Dialect, Reduction, Shape};

use super::grammar::Random;
use super::picture::Buffer;

#[derive(Clone, Copy, Debug)]
pub enum Goal {
    Into(Buffer),
    InPlace,
    Reduce(Reduction),
}

/// How an image is cut into regions, each of which is a run of its own.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    /// Where, along `x` and `y`; at 0 there is no cut.
    pub at: [usize; 2],
    /// Whether each run is given only the windows that it needs of the inputs.
    pub windows: bool,
}

impl Cut {
    pub fn regions(self, shape: Shape) -> impl Iterator<Item = [Range<i64>; 3]> {
        let ([x, y], [w, h, d, _]) = (self.at.map(|at| at as i64), shape.axes().map(|size| size as i64));
        let all = [[0..x, 0..y, 0..d], [x..w, 0..y, 0..d], [0..x, y..h, 0..d], [x..w, y..h, 0..d]];
        all.into_iter().filter(|ranges| !ranges.iter().any(Range::is_empty))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Scene {
    pub dialect: Dialect,
    /// Image `#0`.
    pub other: Buffer,
    pub target: Buffer,
    pub goal: Goal,
    /// The variable `p`.
    pub parameter: f64,
    pub tally: bool,
    pub notices_losses: bool,
    pub nodata: Option<f64>,
    /// The greatest value of the target, if that is not its type's.
    pub full: Option<f64>,
    pub kept_channel: Option<usize>,
    /// The reference is never cut.
    pub cut: Option<Cut>,
}

impl Scene {
    /// A run with no options.
    pub fn new(dialect: Dialect, other: Buffer, target: Buffer, goal: Goal) -> Self {
        let (nodata, full, kept_channel, cut) = (None, None, None, None);
        Self {
            dialect,
            other,
            target,
            goal,
            parameter: 0.0,
            tally: false,
            notices_losses: false,
            nodata,
            full,
            kept_channel,
            cut,
        }
    }

    /// The same with random options.
    pub fn varied(mut self, random: &mut Random) -> Self {
        let Shape { width, height, channels, .. } = self.target.shape;
        self.parameter = random.pick(&[3.0, 0.75, -2.0, 0.3]);
        (self.tally, self.notices_losses) = (random.one_in(8), random.one_in(2));
        self.nodata = random.one_in(25).then(|| random.pick(&[0.0, 7.0, 255.0]));
        self.full = random.one_in(25).then(|| random.pick(&[100.0, 235.0, 1023.0]));
        self.kept_channel = random.one_in(20).then_some(channels - 1);
        if random.one_in(25) {
            self.other.arrangement = self.other.arrangement.repeating(random.below(4));
        }
        if random.one_in(10) && !matches!(self.goal, Goal::InPlace) {
            let (x, y) = (random.below(width), random.below(height));
            self.cut = Some(Cut { at: random.pick(&[[x, 0], [0, y], [x, y]]), windows: !random.one_in(3) });
        }
        self
    }
}
