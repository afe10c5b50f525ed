//! The stages of a run, in plain words.

use pixelift_ir::stages::{Origin, Planes, Stage, StageText, Work};
use pixelift_ir::{Reach, Span};

use super::cut::Cut;
use super::graph::Graph;
use super::{Staging, Totals};
use crate::Error;
use crate::engine::{Compiled, Job};
use crate::explain::counted;

/// The most stages that are listed one by one.
const MOST_LISTED: usize = 24;

/// The most characters of a piece of the formula.
const QUOTED: usize = 40;

impl Job<'_> {
    /// Lines of an explanation, each with its topic. No total is taken.
    pub(crate) fn describe_stages(&self, compiled: &Compiled) -> Result<Vec<(&'static str, String)>, Error> {
        let (mut graph, mut staging) = (Graph::new(self), Staging::new(self, compiled, None));
        staging.add_to(&mut graph, Totals::Assumed).map_err(|halt| self.failure(halt))?;
        let last = staging.kernel(compiled);
        graph.mark_wholes(&last.wants(), !last.takes_bands());
        let is_whole = |index: usize| {
            staging.links[index].as_ref().and_then(|link| link.node()).is_some_and(|node| graph.nodes[node].is_whole)
        };
        let stages = compiled.stages.iter().enumerate().take(MOST_LISTED);
        let mut lines: Vec<_> =
            stages.map(|(index, stage)| ("stage", self.describe_stage(index, stage, is_whole(index)))).collect();
        let unlisted = compiled.stages.len().saturating_sub(MOST_LISTED);
        lines.extend((unlisted > 0).then(|| ("stage", format!("and {unlisted} more"))));

        let area = self.area();
        let needs = area
            .iter()
            .all(|range| !range.is_empty())
            .then(|| graph.needs(&last.wants(), &area, |node, _| !node.is_whole));
        let is_fused =
            |node: usize| needs.as_ref().is_some_and(|needs| needs[node].is_some()) && !graph.nodes[node].is_whole;
        let fused = staging
            .links
            .iter()
            .enumerate()
            .filter(|(_, link)| link.as_ref().and_then(|link| link.node()).is_some_and(is_fused));
        let fused: Vec<String> = fused.map(|(index, _)| (index + 1).to_string()).collect();
        if !fused.is_empty() {
            let ([w, h, _], names) =
                (Cut::new(&graph, &last.wants(), &area, last.reader()).largest(), fused.join(", "));
            let subject = if fused.len() == 1 { "stage" } else { "stages" };
            lines.push(("fused", format!("{subject} {names} and the result, in tiles of {w}x{h}")));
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
        let (mut graph, mut staging, area) = (Graph::new(self), Staging::new(self, compiled, None), self.area());
        staging.add_to(&mut graph, Totals::Assumed).ok()?;
        let last = staging.kernel(compiled);
        graph.mark_wholes(&last.wants(), !last.takes_bands());
        let has_tiles = last.links.iter().any(|(_, link)| link.node().is_some_and(|node| !graph.nodes[node].is_whole));
        (has_tiles && area.iter().all(|range| !range.is_empty()))
            .then(|| Cut::new(&graph, &last.wants(), &area, last.reader()).threads)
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
