//! The kernels and filters of a run, and what each needs of the others.

use std::ops::Range;

use pixelift_ir::{Reach, Section, Span, Storage};
use pixelift_runtime::window::{Area, Edge, Filter};
use pixelift_runtime::{Pixels, SampleType, Store};

use super::buffer::Buffer;
use crate::engine::{Compiled, Job};

/// About what a filter costs a sample, in additions.
const FILTER_COST: u64 = 16;

/// Where samples come from.
#[derive(Clone, Copy, Debug)]
pub(super) enum Source<'j> {
    /// This image of the list, which is whole.
    Input(usize, Pixels<'j>),
    Node(usize),
}

/// Some channels of an image.
#[derive(Clone, Debug)]
pub(super) struct Link<'j> {
    pub(super) source: Source<'j>,
    pub(super) channels: Range<usize>,
}

impl Link<'_> {
    pub(super) fn node(&self) -> Option<usize> {
        if let Source::Node(node) = self.source { Some(node) } else { None }
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        let key = |link: &Self| match link.source {
            Source::Input(image, _) => (false, image),
            Source::Node(node) => (true, node),
        };
        key(self) == key(other) && self.channels == other.channels
    }
}

/// How an image is read.
#[derive(Clone, Copy, Debug)]
pub(super) enum Way<'w> {
    /// By code, or by a total, with this reach.
    Code([Reach; 3]),
    /// By a filter, for this text.
    Filter(&'w Filter, Span),
}

/// At the current pixel alone.
pub(super) const HERE: [Reach; 3] = [Reach::Near { before: 0, after: 0, wraps: false }; 3];

/// An image, and how it is read.
pub(super) type Want<'w, 'j> = (&'w Link<'j>, Way<'w>);

/// Compiled code with the images that it reads in place of the caller's, or beyond them.
pub(super) struct Kernel<'j> {
    pub(super) job: &'j Job<'j>,
    pub(super) compiled: &'j Compiled,
    /// Each with its slot.
    pub(super) links: Vec<(usize, Link<'j>)>,
    pub(super) names: Vec<String>,
    pub(super) store: Store,
}

impl<'j> Kernel<'j> {
    pub(super) fn new(
        job: &'j Job<'j>,
        compiled: &'j Compiled,
        links: impl Iterator<Item = (usize, Link<'j>)>,
    ) -> Self {
        let links = links.filter(|(slot, _)| compiled.plan.footprint[*slot].is_some()).collect();
        Self { job, compiled, links, names: job.names(), store: job.store() }
    }

    pub(super) fn wants(&self) -> Vec<Want<'_, 'j>> {
        let plan = &self.compiled.plan;
        let reach = |slot: usize| match plan.footprint[slot] {
            Some(reach) if plan.slots[slot].window.is_some() => reach,
            // Only a window can hold the two edges without all that is between them.
            Some(reach) if plan.slots[slot].storage == Storage::Given => reach.map(|reach| match reach {
                Reach::Near { wraps: true, .. } => Reach::Anywhere(Span::default()),
                other => other,
            }),
            _ => [Reach::Anywhere(Span::default()); 3],
        };
        self.links.iter().map(|(slot, link)| (link, Way::Code(reach(*slot)))).collect()
    }
}

pub(super) enum Work<'j> {
    Kernel(Kernel<'j>),
    /// With its input, and its text.
    Filter(Filter, Link<'j>, Span),
}

/// One image of a run.
pub(super) struct Node<'j> {
    pub(super) work: Work<'j>,
    pub(super) size: [i64; 3],
    pub(super) channels: usize,
    pub(super) kind: SampleType,
    /// Whether it is a pass, whose channels are interleaved as those of the next one's target are thought to be.
    pub(super) is_pass: bool,
    /// Whether all that is needed of it is computed before anything reads it.
    pub(super) is_whole: bool,
    /// Those samples, once it has been.
    pub(super) whole: Option<Buffer<'j>>,
}

impl<'j> Node<'j> {
    pub(super) fn wants(&self) -> Vec<Want<'_, 'j>> {
        match &self.work {
            Work::Kernel(kernel) => kernel.wants(),
            Work::Filter(filter, input, span) => vec![(input, Way::Filter(filter, *span))],
        }
    }

    pub(super) fn filter(&self) -> Option<&Filter> {
        if let Work::Filter(filter, ..) = &self.work { Some(filter) } else { None }
    }

    /// About what a pixel of it costs, in additions.
    pub(super) fn cost(&self) -> u64 {
        match &self.work {
            Work::Kernel(kernel) => {
                kernel.compiled.plan.cost(Section::Body).saturating_mul(kernel.compiled.plan.extent[3] as u64)
            }
            Work::Filter(..) => FILTER_COST * self.channels as u64,
        }
    }
}

/// The nodes of a run, each after those that it reads.
pub(super) struct Graph<'j> {
    pub(super) job: &'j Job<'j>,
    /// The size of the target.
    pub(super) size: [i64; 3],
    pub(super) nodes: Vec<Node<'j>>,
    /// The code that has run once, for the sizes of windows.
    pub(super) evaluated: Vec<&'j Compiled>,
    /// The number of passes for totals so far.
    pub(super) surveyed: usize,
}

impl<'j> Graph<'j> {
    pub(super) fn new(job: &'j Job<'j>) -> Self {
        let whole = job.target().map(|target| target.whole()).unwrap_or_default().axes();
        Self {
            job,
            size: [0, 1, 2].map(|axis| whole[axis] as i64),
            nodes: Vec::new(),
            evaluated: Vec::new(),
            surveyed: 0,
        }
    }

    pub(super) fn everywhere(&self) -> Area {
        self.size.map(|size| 0..size)
    }

    fn add(&mut self, work: Work<'j>, size: [i64; 3], kind: SampleType, channels: usize) -> Link<'j> {
        self.nodes.push(Node { work, size, channels, kind, is_pass: false, is_whole: false, whole: None });
        Link { source: Source::Node(self.nodes.len() - 1), channels: 0..channels }
    }

    pub(super) fn add_kernel(&mut self, kernel: Kernel<'j>, kind: SampleType, channels: usize) -> Link<'j> {
        self.add(Work::Kernel(kernel), self.size, kind, channels)
    }

    pub(super) fn add_pass(&mut self, kernel: Kernel<'j>, kind: SampleType, channels: usize) -> Link<'j> {
        let link = self.add_kernel(kernel, kind, channels);
        self.nodes.last_mut().expect("it has been added").is_pass = true;
        link
    }

    pub(super) fn add_filter(&mut self, filter: Filter, input: Link<'j>, (kind, span): (SampleType, Span)) -> Link<'j> {
        let (size, channels) = (filter.size(self.size_of(&input)), input.channels.len());
        self.add(Work::Filter(filter, input, span), size, kind, channels)
    }

    pub(super) fn size_of(&self, link: &Link<'_>) -> [i64; 3] {
        link.node().map_or(self.size, |node| self.nodes[node].size)
    }

    /// What is read of an image for an area.
    pub(super) fn need(&self, (link, way): &Want<'_, '_>, area: &Area) -> Area {
        let size = self.size_of(link);
        match way {
            Way::Filter(filter, _) => filter.needs(area, size),
            Way::Code(reach) => std::array::from_fn(|axis| match reach[axis] {
                Reach::Near { before, after, wraps } => {
                    let reach = [before, after].map(|steps| steps.min(size[axis] as usize) as i64);
                    (if wraps { Edge::Wrap } else { Edge::Clamp }).needs(&area[axis], reach, size[axis])
                }
                _ => 0..size[axis],
            }),
        }
    }

    /// Adds to `needs` what some reads take of the nodes for an area.
    pub(super) fn add_needs(&self, wants: &[Want<'_, '_>], area: &Area, needs: &mut [Option<Area>]) {
        for (want, node) in wants.iter().filter_map(|want| Some((want, want.0.node()?))) {
            let (new, size) = (self.need(want, area), self.nodes[node].size);
            let old = needs[node].take().unwrap_or_else(|| new.clone());
            needs[node] = Some(std::array::from_fn(|axis| {
                let (start, end) = (old[axis].start.min(new[axis].start), old[axis].end.max(new[axis].end));
                let is_near = end - start < size[axis] && start > -size[axis] && end < 2 * size[axis];
                if is_near { start..end } else { 0..size[axis] }
            }));
        }
    }

    /// What some reads need of each node for an area. `goes_on` tells whether a node's own needs count too.
    pub(super) fn needs(
        &self,
        wants: &[Want<'_, '_>],
        area: &Area,
        goes_on: impl Fn(&Node<'_>, &Area) -> bool,
    ) -> Vec<Option<Area>> {
        let mut needs = vec![None; self.nodes.len()];
        self.add_needs(wants, area, &mut needs);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if let Some(area) = needs[index].clone().filter(|area| goes_on(node, area)) {
                self.add_needs(&node.wants(), &area, &mut needs);
            }
        }
        needs
    }
}

/// The number of positions in a range.
pub(super) fn len(range: &Range<i64>) -> usize {
    (range.end - range.start).max(0) as usize
}

/// The boxes inside an image that an area stands for.
pub(super) fn pieces(area: &Area, size: [i64; 3]) -> impl Iterator<Item = Area> + use<> {
    let [columns, rows, slices] = [0, 1, 2].map(|axis| {
        let (start, size) = (area[axis].start.rem_euclid(size[axis]), size[axis]);
        let end = start + len(&area[axis]) as i64;
        [start..end.min(size), 0..end - size]
    });
    let piece = move |n: usize| [columns[n & 1].clone(), rows[n >> 1 & 1].clone(), slices[n >> 2].clone()];
    (0..8).map(piece).filter(|piece| piece.iter().all(|range| !range.is_empty()))
}
