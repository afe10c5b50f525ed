//! The stages of a run, in plain words.

use pixelift_ir::stages::{Origin, Planes, Stage, StageText, Work};
use pixelift_ir::{Reach, Span};

use super::cut::Cut;
use super::graph::{Graph, Kernel, Link};
use super::{Staged, Totals};
use crate::Error;
use crate::engine::{Compiled, Job};
use crate::explain::counted;

/// The most stages that are listed one by one.
const MOST_LISTED: usize = 24;

/// The most characters of a piece of the formula.
const QUOTED: usize = 40;

impl Job<'_> {
    /// A line for each stage.
    pub(crate) fn list_stages(
        &self,
        compiled: &Compiled,
        is_whole: impl Fn(usize) -> bool,
    ) -> Vec<(&'static str, String)> {
        let stages = compiled.stages.iter().enumerate().take(MOST_LISTED);
        let lines = stages.map(|(index, stage)| self.describe_stage(index, stage, is_whole(index)));
        let unlisted = compiled.stages.len().saturating_sub(MOST_LISTED);
        lines.chain((unlisted > 0).then(|| format!("and {unlisted} more"))).map(|line| ("stage", line)).collect()
    }

    /// Lines of an explanation, each with its topic. No total is taken.
    pub(crate) fn describe_stages(&self, compiled: &Compiled) -> Result<Vec<(&'static str, String)>, Error> {
        let (graph, links, last) = self.preview(compiled)?;
        let is_whole = |index: usize| {
            links[index].as_ref().and_then(|link| link.node()).is_some_and(|node| graph.nodes[node].is_whole)
        };
        let mut lines = self.list_stages(compiled, is_whole);

        let area = self.area();
        let needs = area
            .iter()
            .all(|range| !range.is_empty())
            .then(|| graph.needs(&last.wants(), &area, |node, _| !node.is_whole));
        let is_fused =
            |node: usize| needs.as_ref().is_some_and(|needs| needs[node].is_some()) && !graph.nodes[node].is_whole;
        let fused = links
            .iter()
            .enumerate()
            .filter(|(_, link)| link.as_ref().and_then(|link| link.node()).is_some_and(is_fused));
        let passes = graph.nodes.iter().enumerate().filter(|(_, node)| node.is_pass).zip(self.earlier);
        let passes = passes.filter(|((index, _), _)| is_fused(*index)).filter_map(|(_, (job, _))| job.pass);
        let parts: Vec<String> =
            [numbered(["pass", "passes"], passes), numbered(["stage", "stages"], fused.map(|one| one.0))]
                .into_iter()
                .flatten()
                .collect();
        if !parts.is_empty() {
            let [w, h, _] = Cut::new(&graph, &last.wants(), &area, last.reader()).largest();
            lines.push(("fused", format!("{} and the result, in tiles of {w}x{h}", parts.join(", "))));
        }
        let reads = graph.reads(&last.wants(), Some(&last));
        let halos = reads
            .images
            .iter()
            .enumerate()
            .filter_map(|(image, reach)| Some(("halo", describe_halo(image, (*reach)?))));
        lines.extend(halos);
        Ok(lines)
    }

    /// The number of threads that take a formula with stages through its last pass, if that has tiles of stages.
    pub(crate) fn workers_of_stages(&self, compiled: &Compiled) -> Option<usize> {
        let ((graph, _, last), area) = (self.preview(compiled).ok()?, self.area());
        let has_tiles = last.links.iter().any(|(_, link)| link.node().is_some_and(|node| !graph.nodes[node].is_whole));
        (has_tiles && area.iter().all(|range| !range.is_empty()))
            .then(|| Cut::new(&graph, &last.wants(), &area, last.reader()).threads)
    }

    /// The graph with its wholes marked, the image of each stage, and the last kernel.
    fn preview<'j>(&'j self, compiled: &'j Compiled) -> Result<(Graph<'j>, Vec<Option<Link<'j>>>, Kernel<'j>), Error> {
        let Staged { mut graph, links, end: Ok(last) } = self.stage(compiled, Totals::Assumed)? else {
            unreachable!("no total is waited for")
        };
        graph.mark_wholes(&last.wants(), !last.takes_bands());
        Ok((graph, links, last))
    }

    fn describe_stage(&self, index: usize, stage: &Stage<Compiled>, is_whole: bool) -> String {
        let quoted = |span: fn(&StageText) -> Span| {
            let mut texts: Vec<String> = stage.texts.iter().map(|text| self.quoted(span(text))).collect();
            texts.dedup();
            texts.join(" and ")
        };
        let of = |planes: &Planes| match planes.origin {
            Origin::Input(image) => format!("image #{image} where it lies"),
            Origin::Stage(stage) => format!("stage {}", stage + 1),
        };
        let held = format!(
            "{} of {}{}",
            counted(stage.channels, "plane"),
            stage.kind,
            if is_whole { ", held whole" } else { "" }
        );
        let text = match &stage.work {
            Work::Kernel(_) => format!("{}, as {held}", quoted(|text| text.expression)),
            Work::Window(_, input, _) => format!("{} over {}, as {held}", quoted(|text| text.call), of(input)),
            Work::Total(_, input, _) => {
                format!("{} over {}, in a pass of its own before what reads it", quoted(|text| text.call), of(input))
            }
        };
        format!("{}. {text}", index + 1)
    }

    fn quoted(&self, span: Span) -> String {
        let text = crate::error::place(self.text, span).map_or("", |span| &self.text[span]);
        let words = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
        let text = words.collect::<Vec<_>>().join(" ");
        let end = text.floor_char_boundary(QUOTED);
        format!("`{}{}`", &text[..end], if end < text.len() { "…" } else { "" })
    }
}

/// Things with their numbers from 1, if there are any.
fn numbered([one, many]: [&str; 2], indices: impl Iterator<Item = usize>) -> Option<String> {
    let numbers: Vec<String> = indices.map(|index| (index + 1).to_string()).collect();
    (!numbers.is_empty()).then(|| format!("{} {}", if numbers.len() == 1 { one } else { many }, numbers.join(", ")))
}

fn describe_halo(image: usize, reach: [Reach; 3]) -> String {
    let along = |(reach, axis): (Reach, &str)| match reach {
        Reach::Near { before: 0, after: 0, .. } => None,
        Reach::Near { before, after, .. } if before == after => Some(format!("{before} either way along {axis}")),
        Reach::Near { before, after, .. } => Some(format!("{before} back and {after} on along {axis}")),
        _ => Some(format!("anywhere along {axis}")),
    };
    let parts: Vec<String> = reach.into_iter().zip(["x", "y", "z"]).filter_map(along).collect();
    format!(
        "image #{image} is read {}",
        if parts.is_empty() { "at the current pixel alone".to_owned() } else { parts.join(", ") }
    )
}
