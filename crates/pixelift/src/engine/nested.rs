//! Formulas that are text inside a running formula: `expr`.

use std::sync::atomic::Ordering::Relaxed;

use pixelift_runtime::{Env, Fault, Image, Layout, Limit, Nested, Pixels, SampleType, Shape};

use super::inputs::mix;
use super::{Goal, Job, Output};
use crate::{ErrorKind, Run, View};

impl Nested for Job<'_> {
    fn fill(&self, text: &str, seed: u64, shape: Shape, output: &mut [f64], env: &mut Env<'_>) -> Result<(), Fault> {
        env.limits.check(Limit::Recursion, self.depth + 1)?;
        let target = Image::zeroed(shape, SampleType::F64)?;
        let output = Output::Given { pixels: Pixels::of_mut_slice(output, shape, Layout::Planar), in_place: false };
        let mut run = Run::new(self.run.program).host(env.host).threads(1);
        run.inputs =
            (0..env.names.len()).map(|index| View::of(env.images.get(index))).chain([View::from(&target)]).collect();
        let done = Job::new(&run.frame(self.run.frame), text, self.stop, mix(seed)).and_then(|job| {
            let job = Job { depth: self.depth + 1, printed: env.printed.load(Relaxed).into(), ..job };
            let result = stacker::maybe_grow(1 << 20, 4 << 20, || job.execute(Goal::Fill(output)));
            env.printed.fetch_max(job.printed.into_inner(), Relaxed);
            result.map(drop)
        });
        done.map_err(|error| match error.kind() {
            ErrorKind::Cancelled => Fault::Stopped,
            ErrorKind::Limit(limit) => Fault::Limit { limit, allowed: env.limits.get(limit) },
            _ if self.depth > 0 => Fault::invalid(error.message()),
            _ => Fault::invalid(format!("in the formula that this runs: {}", error.message())),
        })
    }
}
