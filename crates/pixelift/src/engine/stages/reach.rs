//! What a graph reads of the caller's images, through all its stages: the footprint, and the passes before the last.

use pixelift_ir::{Plan, Reach};
use pixelift_runtime::window::Edge;

use super::graph::{Graph, HERE, Kernel, Source, Want, Way, Work};
use super::totals::here;
use super::{Staged, Totals};
use crate::engine::windows::Reads;
use crate::engine::{Compiled, Goal, Job};
use crate::{Error, Survey};

type Reaches = Vec<Option<[Reach; 3]>>;

/// The reach of reads from the positions that other reads reach.
fn chained(outer: Reach, inner: Reach) -> Reach {
    joined(outer, inner, usize::saturating_add)
}

fn joined(first: Reach, second: Reach, join: fn(usize, usize) -> usize) -> Reach {
    match (first, second) {
        (Reach::Near { before, after, wraps }, Reach::Near { before: back, after: on, wraps: also }) => {
            Reach::Near { before: join(before, back), after: join(after, on), wraps: wraps || also }
        }
        (Reach::Near { .. }, anywhere) | (anywhere, _) => anywhere,
    }
}

fn include(known: &mut Option<[Reach; 3]>, reach: [Reach; 3]) {
    *known = Some(known.map_or(reach, |known| [0, 1, 2].map(|axis| joined(known[axis], reach[axis], usize::max))));
}

impl Way<'_> {
    /// How far it reads along an axis from a position that is within `outer` of the current one.
    fn reach(&self, axis: usize, outer: Reach) -> Reach {
        match self {
            Self::Code(reach) => chained(outer, reach[axis]),
            // The grid of a wide Gaussian does not repeat with the image.
            Self::Filter(filter, span)
                if axis == 1 && filter.expands() && matches!(outer, Reach::Near { wraps: true, .. }) =>
            {
                Reach::Anywhere(*span)
            }
            Self::Filter(filter, _) => {
                let ([before, after], edge) = filter.reach(axis);
                let [before, after] = if edge == Edge::Mirror { [before.max(after); 2] } else { [before, after] };
                let wraps = edge == Edge::Wrap && before + after > 0;
                chained(outer, Reach::Near { before: before as usize, after: after as usize, wraps })
            }
        }
    }
}

impl<'j> Graph<'j> {
    /// What some reads take of the caller's images. They are those of `last`, if that is given.
    pub(super) fn reads(&self, wants: &[Want<'_, 'j>], last: Option<&Kernel<'j>>) -> Reads<'j> {
        let inputs = &self.job.run.inputs;
        let (mut images, mut nodes): (Reaches, Reaches) = (vec![None; inputs.len()], vec![None; self.nodes.len()]);
        let mut plans: Vec<&'j Plan> = Vec::new();
        let mut add_code = |compiled: &'j Compiled, outer: [Reach; 3], images: &mut Reaches| {
            for (image, reach) in compiled.plan.footprint[..inputs.len()].iter().enumerate() {
                let reach = reach.filter(|_| !compiled.follows || image != compiled.plan.signature.target);
                let (Some(reach), sizes) = (reach, inputs[image].whole().axes()) else { continue };
                include(
                    &mut images[image],
                    [0, 1, 2].map(|axis| chained(if sizes[axis] > 1 { outer[axis] } else { HERE[0] }, reach[axis])),
                );
            }
            plans.push(&compiled.plan);
        };
        let add_wants = |wants: &[Want<'_, 'j>], outer: [Reach; 3], images: &mut Reaches, nodes: &mut Reaches| {
            for (link, way) in wants {
                let known = match link.source {
                    Source::Input(image, _) => &mut images[image],
                    Source::Node(node) => &mut nodes[node],
                };
                include(
                    known,
                    [0, 1, 2].map(|axis| if self.size[axis] > 1 { way.reach(axis, outer[axis]) } else { HERE[0] }),
                );
            }
        };
        let once = last.map(|last| last.compiled).into_iter().chain(self.evaluated.iter().copied());
        once.for_each(|compiled| add_code(compiled, HERE, &mut images));
        add_wants(wants, HERE, &mut images, &mut nodes);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            let Some(outer) = nodes[index] else { continue };
            add_wants(&node.wants(), outer, &mut images, &mut nodes);
            if let Work::Kernel(kernel) = &node.work {
                add_code(kernel.compiled, outer, &mut images);
            }
        }
        Reads { images, plans }
    }
}

impl Job<'_> {
    /// What the next pass over the images reads, and whether that is a survey and not yet the run itself.
    pub(in crate::engine) fn next_reads<'j>(&'j self, compiled: &'j Compiled) -> Result<(Reads<'j>, bool), Error> {
        let Staged { graph, end, .. } = self.stage(compiled, Totals::Given)?;
        Ok(match end {
            Ok(last) => (graph.reads(&last.wants(), Some(&last)), false),
            Err(round) => (graph.reads(&here(&round.links()), None), true),
        })
    }

    /// Makes the next pass that the totals of a formula need, over the run's region.
    pub(crate) fn survey(&self, goal: &Goal<'_>) -> Result<Survey, Error> {
        let (signature, options) = self.request(goal)?;
        let compiled = self.compiled(&signature, options, &mut Default::default())?;
        let Staged { mut graph, end: Err(round), .. } = self.stage(&compiled, Totals::Given)? else {
            return Err(Error::usage("the formula needs no further survey"));
        };
        self.check_windows(&graph.reads(&here(&round.links()), None))?;
        let answers = graph.ask(&round, &self.area()).map_err(|halt| self.failure(halt))?;
        let earlier = self.run.survey.iter().flat_map(|survey| survey.passes.iter().cloned());
        Ok(Survey { passes: earlier.chain([answers]).collect() })
    }
}
