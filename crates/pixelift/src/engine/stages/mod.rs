//! Runs the stages of a formula: each tile goes through all of them while it is in the cache.
//!
//! Once the sizes of the windows are known, the stages become a `graph` of kernels and filters. A `sweep` cuts the
//! image into strips (`cut`), and takes each down in bands of rows. For each band it works out which rows of which
//! nodes are missing, and computes just those into the thread's `buffer`s. A node that is read anywhere is computed
//! whole by a sweep of its own, and so is each round of `totals`.

mod buffer;
mod cut;
mod describe;
mod graph;
mod reach;
mod sweep;
mod totals;
mod wholes;

use pixelift_ir::stages::{Numbers, Origin, Planes, Stage, StageCall, Work};
use pixelift_ir::{Halt, Input, Optimisation, Schedule};
use pixelift_runtime::window::{Area, Edge, Window};

use self::graph::{Graph, Kernel, Link, Source};
use self::totals::Round;
use super::{Compiled, Goal, Job};
use crate::{Engine, Error, ErrorKind, Outcome};

pub(super) use buffer::Spares;
pub(super) use sweep::Feed;
pub(crate) use totals::Answers;

/// What is done about the totals of a formula.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Totals {
    /// Those that the run was not given are taken, if the images are whole.
    Taken,
    /// Those that the run was not given are waited for.
    Given,
    /// None is taken, and each counts as 1.
    Assumed,
}

/// The graph of a run.
struct Staged<'j> {
    graph: Graph<'j>,
    /// The image of each stage of the last pass that has one.
    links: Vec<Option<Link<'j>>>,
    /// The code that gives the result, or else the totals that must be surveyed first.
    end: Result<Kernel<'j>, Round<'j>>,
}

/// A formula's stages on their way into a graph.
struct Staging<'j> {
    job: &'j Job<'j>,
    compiled: &'j Compiled,
    /// What stands for the target, if that is an earlier pass.
    target: Option<Link<'j>>,
    /// The image of each stage that has been added.
    links: Vec<Option<Link<'j>>>,
}

impl<'j> Staging<'j> {
    fn new(job: &'j Job<'j>, compiled: &'j Compiled, target: Option<Link<'j>>) -> Self {
        Self { job, compiled, target, links: vec![None; compiled.stages.len()] }
    }

    /// Adds the stages round by round. Stops at totals that cannot be had, and gives their round.
    fn add_to(&mut self, graph: &mut Graph<'j>, totals: Totals) -> Result<Option<Round<'j>>, Halt> {
        let (stages, given) = (&self.compiled.stages, self.job.run.survey.map_or(&[][..], |survey| &survey.passes));
        for number in 0..=stages.iter().map(|stage| stage.round).max().unwrap_or(0) {
            let mut round = Round::new(self.job.run.skip_nan);
            for (index, stage) in stages.iter().enumerate().filter(|(_, stage)| stage.round == number) {
                self.links[index] = self.add(graph, (index, stage), &mut round)?;
            }
            while totals != Totals::Assumed && round.is_open() {
                graph.surveyed += 1;
                match given.get(graph.surveyed - 1) {
                    Some(answers) => round.learn(answers, graph.size)?,
                    None if totals == Totals::Given || self.job.has_windows() => return Ok(Some(round)),
                    None => {
                        let answers = graph.ask(&round, &graph.everywhere())?;
                        round.learn(&answers, graph.size)?;
                    }
                }
            }
            for (index, value) in round.values() {
                self.job.learn(Input::Variable { index: self.job.run.variables.len() + index, element: 0 }, value);
            }
        }
        Ok(None)
    }

    fn add(
        &self,
        graph: &mut Graph<'j>,
        (index, stage): (usize, &'j Stage<Compiled>),
        round: &mut Round<'j>,
    ) -> Result<Option<Link<'j>>, Halt> {
        Ok(match &stage.work {
            Work::Kernel(compiled) => Some(graph.add_kernel(self.kernel(compiled), stage.kind, stage.channels)),
            Work::Window(window, input, numbers) => {
                let numbers = self.numbers(graph, (stage, StageCall::Window(*window)), numbers)?;
                let window = Window {
                    operator: window.operator,
                    sizes: [0, 2, 4].map(|first| [numbers[first], numbers[first + 1]]),
                    edge: Edge::of(numbers[6], f64::from(window.counts)),
                    is_ordered: window.is_ordered,
                };
                let (filters, span) = (window.filters(graph.size), stage.texts[0].call);
                Some(
                    filters
                        .into_iter()
                        .fold(self.link(input), |link, filter| graph.add_filter(filter, link, (stage.kind, span))),
                )
            }
            Work::Total(total, input, numbers) => {
                let numbers = self.numbers(graph, (stage, StageCall::Total(*total)), numbers)?;
                round.add(index, (self.link(input), stage.kind), *total, &numbers);
                None
            }
        })
    }

    fn numbers(
        &self,
        graph: &mut Graph<'j>,
        (stage, call): (&Stage<Compiled>, StageCall),
        numbers: &'j Numbers<Compiled>,
    ) -> Result<Vec<f64>, Halt> {
        let numbers = match numbers {
            Numbers::Known(known) => return Ok(known.clone()),
            Numbers::Computed(compiled) => {
                graph.evaluated.push(compiled);
                self.job.execute_compiled(compiled, Goal::Eval, None)?.value
            }
        };
        let check = |(place, &number)| stage.texts[0].check(call, place, number).map_err(Halt::Failed);
        numbers.iter().enumerate().try_for_each(check).map(|()| numbers)
    }

    fn link(&self, Planes { origin, channels }: &Planes) -> Link<'j> {
        let whole = match (*origin, &self.target) {
            (Origin::Stage(stage), _) => self.links[stage].clone().expect("what is read comes first"),
            (Origin::Input(image), Some(target)) if image == self.job.run.target_index() => target.clone(),
            (Origin::Input(image), _) => {
                Link { source: Source::Input(image, self.job.run.inputs[image].pixels), channels: 0..0 }
            }
        };
        Link { channels: whole.channels.start + channels.start..whole.channels.start + channels.end, ..whole }
    }

    fn kernel(&self, compiled: &'j Compiled) -> Kernel<'j> {
        let reads = (self.job.run.inputs.len()..).zip(compiled.reads.iter().map(|planes| self.link(planes)));
        let target = self.target.clone().map(|target| (self.job.run.target_index(), target));
        Kernel::new(self.job, compiled, reads.chain(target))
    }
}

impl Job<'_> {
    /// Whether stages go tile by tile, and not one whole image after the other.
    pub(super) fn fuses(&self) -> bool {
        let options = &self.run.program.0.options;
        options.engine != Engine::Interpreter && options.optimisations.has(Optimisation::Tiles)
    }

    /// The pixels to compute.
    fn area(&self) -> Area {
        let (origin, shape) = self.region();
        [0, 1, 2].map(|axis| origin[axis] as i64..(origin[axis] + shape.axes()[axis]) as i64)
    }

    fn failure(&self, halt: Halt) -> Error {
        match halt {
            Halt::Failed(diagnostic) => self.blame(Error::of(diagnostic, ErrorKind::Run, self.text)),
            Halt::Restart => unreachable!("a stage has no guard"),
        }
    }

    /// The graph of this pass and of those that are fused into it, as far as their totals can be had.
    fn stage<'j>(&'j self, compiled: &'j Compiled, totals: Totals) -> Result<Staged<'j>, Error> {
        let (mut graph, mut passes) =
            (Graph::new(self), self.earlier.iter().copied().chain([(self, compiled)]).peekable());
        let mut target = None;
        loop {
            let (job, compiled) = passes.next().expect("the last pass returns");
            let mut staging = Staging::new(job, compiled, target);
            let waits_for = staging.add_to(&mut graph, totals).map_err(|halt| job.failure(halt))?;
            let (links, kernel) = match waits_for {
                Some(round) => return Ok(Staged { graph, links: staging.links, end: Err(round) }),
                None => (staging.links.clone(), staging.kernel(compiled)),
            };
            match (passes.peek(), &compiled.plan.signature.output) {
                (Some(_), Some(output)) => target = Some(graph.add_pass(kernel, output.kind, output.channels)),
                _ => return Ok(Staged { graph, links, end: Ok(kernel) }),
            }
        }
    }

    /// Runs a formula that has stages. The outer failure is that of its arguments.
    pub(super) fn execute_staged(&self, compiled: &Compiled, goal: Goal<'_>) -> Result<Result<Outcome, Halt>, Error> {
        let Staged { mut graph, end: Ok(last), .. } = self.stage(compiled, Totals::Taken)? else {
            let message =
                "an image is a window, so the statistics of expressions must be given: survey its parts first";
            return Err(Error::new(ErrorKind::NeedsStatistics, message));
        };
        self.check_windows(&graph.reads(&last.wants(), Some(&last)))?;
        Ok(graph.run_last(&last, goal))
    }
}

impl<'j> Graph<'j> {
    /// Runs the code that gives the result, and with it the nodes that it reads.
    fn run_last(&mut self, last: &Kernel<'j>, goal: Goal<'_>) -> Result<Outcome, Halt> {
        let (job, wants, area) = (last.job, last.wants(), last.job.area());
        if area.iter().any(|range| range.is_empty()) {
            return job.execute_compiled(last.compiled, goal, None);
        }
        self.mark_wholes(&wants, !last.takes_bands());
        self.compute_wholes(&wants, &area)?;
        job.execute_compiled(last.compiled, goal, Some(&Feed::new(self, last, area)?))
    }
}

impl Kernel<'_> {
    /// Whether its pixels can run band by band, in any order.
    fn takes_bands(&self) -> bool {
        let plan = &self.compiled.plan;
        matches!(plan.schedule, Schedule::Independent { one_thread: None, .. }) && plan.untileable.is_none()
    }
}
