//! Formulas that are text inside a running formula: `expr` and `isexpr`.

use pixelift_ir::Mode;
use pixelift_runtime::{Env, Fault, Image, Layout, Limit, Nested, Pixels, SampleType, Shape};

use super::inputs::mix;
use super::{Goal, Job, Output};
use crate::{Error, ErrorKind, Run, View};

impl Job<'_> {
    /// Does `work` on the job for `text`, which sees the images of `env` and, as its target, `target`.
    fn nest<T>(
        &self,
        text: &str,
        target: Option<&Image>,
        env: &Env<'_>,
        work: impl FnOnce(&Job<'_>) -> Result<T, Error>,
    ) -> Result<T, Fault> {
        env.limits.check(Limit::Recursion, self.depth + 1)?;
        let mut run = Run::new(self.run.program).host(env.host).threads(1);
        run.inputs =
            (0..env.names.len()).map(|index| View::of(env.images.get(index))).chain(target.map(View::from)).collect();
        let seed = text.bytes().fold(self.seed, |seed, byte| mix(seed ^ u64::from(byte)));
        let done = Job::new(&run.frame(self.run.frame), text, self.stop, seed).and_then(|job| {
            let job = Job {
                depth: self.depth + 1,
                printed: env.printed.load(std::sync::atomic::Ordering::Relaxed).into(),
                ..job
            };
            let result = stacker::maybe_grow(1 << 20, 4 << 20, || work(&job));
            env.printed.fetch_max(job.printed.into_inner(), std::sync::atomic::Ordering::Relaxed);
            result
        });
        done.map_err(|error| match error.kind() {
            ErrorKind::Cancelled => Fault::Stopped,
            ErrorKind::Limit(limit) => Fault::Limit { limit, allowed: env.limits.get(limit) },
            _ if self.depth > 0 => Fault::invalid(error.message()),
            _ => Fault::invalid(format!("in the formula that this runs: {}", error.message())),
        })
    }
}

impl Nested for Job<'_> {
    fn fill(&self, text: &str, shape: Shape, output: &mut [f64], env: &mut Env<'_>) -> Result<(), Fault> {
        let target = Image::zeroed(shape, SampleType::F64)?;
        let output = Output::Given { pixels: Pixels::of_mut_slice(output, shape, Layout::Planar), in_place: false };
        self.nest(text, Some(&target), env, |job| job.execute(Goal::Fill(output))).map(drop)
    }

    fn compiles(&self, text: &str, env: &Env<'_>) -> bool {
        self.nest(text, None, env, |job| job.result_size(Mode::Eval)).is_ok()
    }
}
