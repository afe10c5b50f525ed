//! The nodes that are computed whole, before anything reads them: which those are, and their sweeps.
#![allow(unsafe_code)]

use pixelift_ir::{Halt, Reach};
use pixelift_runtime::Limit;
use pixelift_runtime::window::{Area, Filter};

use super::buffer::{Buffer, Spares};
use super::cut::{Cut, Reader};
use super::graph::{Graph, HERE, Link, Node, Want, Way, Work, len, pieces};
use super::sweep::{Hand, Sweep};

/// The most rows of halo that pile up over a chain of windows. A link further on, the chain is cut.
const MOST_HALO: usize = 512;

/// The rows that are added to the grid of a wide Gaussian at once.
const GATHERED: usize = 16;

impl<'j> Graph<'j> {
    pub(super) fn spares(&self) -> &'j Spares {
        &self.job.run.program.0.cache.spares
    }

    /// Decides which nodes are whole for the sake of some reads. Those that they name are if `at_once`.
    pub(super) fn mark_wholes(&mut self, wants: &[Want<'_, '_>], at_once: bool) {
        // Code may take what depends on the column alone out of its tiles, and in a single row all reads do.
        let are_all = !self.job.fuses() || self.size[1] == 1;
        let (mut wholes, mut halos) = (vec![are_all; self.nodes.len()], vec![0; self.nodes.len()]);
        let see = |wants: &[Want<'_, '_>], halo: usize, at_once: bool, wholes: &mut [bool], halos: &mut [usize]| {
            for (node, way) in wants.iter().filter_map(|(link, way)| Some((link.node()?, way))) {
                let (strays, rows) = match way {
                    Way::Code([_, Reach::Near { before, after, .. }, Reach::Near { .. }]) => {
                        (false, before.saturating_add(*after))
                    }
                    Way::Code(_) => (true, 0),
                    Way::Filter(filter, _) => (filter.expands(), filter.reach(1).0.iter().sum::<i64>() as usize),
                };
                let has_window = self.nodes[node].filter().is_some_and(|filter| filter.reach(1).0 != [0; 2]);
                halos[node] = halos[node].max(halo.saturating_add(rows));
                wholes[node] |= at_once || strays || (has_window && halos[node] > MOST_HALO);
            }
        };
        see(wants, 0, at_once, &mut wholes, &mut halos);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            wholes[index] |= node.is_whole || node.filter().is_some_and(Filter::shrinks);
            see(&node.wants(), if wholes[index] { 0 } else { halos[index] }, false, &mut wholes, &mut halos);
        }
        self.nodes.iter_mut().zip(wholes).for_each(|(node, is_whole)| node.is_whole = is_whole);
    }

    /// Computes the whole nodes that some reads need for an area, and drops those that they no longer do.
    pub(super) fn compute_wholes(&mut self, wants: &[Want<'_, '_>], area: &Area) -> Result<(), Halt> {
        let is_there = |node: &Node<'_>, need: &Area| node.whole.as_ref().is_some_and(|whole| whole.holds(need));
        let mut done = None;
        loop {
            let needs = self.needs(wants, area, |node, need| !is_there(node, need));
            // What an earlier sweep has left may serve a later one, so only what feeds the last node can go.
            let fed = done.map(|done: usize| {
                self.needs(&self.nodes[done].wants(), &self.everywhere_in(done), |node, _| !node.is_whole)
            });
            for (index, _) in
                fed.iter().flatten().enumerate().filter(|(index, fed)| fed.is_some() && needs[*index].is_none())
            {
                self.nodes[index].whole = None;
            }
            let is_due = |(node, need): (&Node<'_>, &Option<Area>)| {
                need.as_ref().is_some_and(|need| node.is_whole && !is_there(node, need))
            };
            let Some(index) = self.nodes.iter().zip(&needs).position(is_due) else { return Ok(()) };
            self.nodes[index].whole = None;
            self.nodes[index].whole = Some(self.compute_whole(index, needs[index].clone().expect("it is needed"))?);
            done = Some(index);
        }
    }

    fn everywhere_in(&self, node: usize) -> Area {
        self.nodes[node].size.map(|size| 0..size)
    }

    fn compute_whole(&self, index: usize, area: Area) -> Result<Buffer<'j>, Halt> {
        let node = &self.nodes[index];
        let bytes =
            |node: &Node<'_>, area: &Area| Buffer::bytes(area.each_ref().map(len), node.kind, node.channels) as u64;
        let held = self.nodes.iter().filter_map(|node| Some(bytes(node, &node.whole.as_ref()?.area)));
        self.job
            .run
            .program
            .0
            .options
            .limits
            .check(Limit::Memory, held.fold(bytes(node, &area), u64::saturating_add))?;
        let buffer = Buffer::new(self.spares(), node, area.clone(), len(&area[1]), true)?;
        // SAFETY: nothing reads the buffer before it is complete, and each box of it is written by one thread.
        let output = unsafe { buffer.patch(true) };
        for piece in pieces(&area, node.size) {
            let reader = match &node.work {
                Work::Kernel(kernel) => kernel.reader(),
                Work::Filter(filter, input, _) if filter.shrinks() => {
                    self.shrink(index, (filter, input), (&piece, output))?;
                    continue;
                }
                Work::Filter(filter, ..) => Reader { batch: filter.batch(), cost: node.cost(), lead: 0 },
            };
            let sweep = Sweep::new(self, node.wants(), Some(index), Cut::new(self, &node.wants(), &piece, reader))?;
            sweep.share((), |(), hand, run| {
                sweep.cut.bands(run).try_for_each(|band| {
                    hand.fetch(&band)?;
                    // SAFETY: no other band has these samples.
                    unsafe { hand.compute(index, &band, output.part(&band)) }
                })
            })?;
        }
        Ok(buffer)
    }

    /// Computes the grid of a wide Gaussian. Its input passes by once, band by band, and needs no halo.
    fn shrink(
        &self,
        index: usize,
        (filter, input): (&Filter, &Link<'j>),
        (area, output): (&Area, pixelift_runtime::window::Patch<'_>),
    ) -> Result<(), Halt> {
        let (wants, height) = (vec![(input, Way::Code(HERE))], self.size[1]);
        let point = area[1].start.midpoint(area[1].end);
        let lead = len(&filter.needs(&[0..1, point..point + 1, 0..1], self.size)[1]);
        let reader = Reader { batch: GATHERED, cost: self.nodes[index].cost(), lead };
        let rows = filter.needs(area, self.size)[1].clone();
        let first = rows.start.clamp(0, height - 1);
        let bands = Cut::new(
            self,
            &wants,
            &[area[0].clone(), first..rows.end.clamp(first + 1, height), area[2].clone()],
            reader,
        );
        let sweep = Sweep::new(self, wants, None, bands.for_rows(area[1].clone()))?;
        let each_run = |(): &mut (), hand: &mut Hand<'_, '_, 'j>, run: Area| {
            // SAFETY: no other run has these samples.
            unsafe { filter.clear(&run, output.part(&run)) };
            for band in bands.bands(filter.needs(&run, self.size)) {
                self.job.stop.check()?;
                // A band that wraps round is taken where it comes in.
                let turns = band[1].start.div_euclid(height) * height;
                hand.fetch(&[band[0].clone(), band[1].start - turns..band[1].end - turns, band[2].clone()])?;
                // SAFETY: no other run has these samples.
                unsafe { filter.gather((hand.patch(input), &band[1]), (&run, output.part(&run))) };
            }
            Ok(())
        };
        sweep.share((), each_run).map(drop)
    }
}
