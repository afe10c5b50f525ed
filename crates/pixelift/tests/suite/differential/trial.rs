//! Runs formulas on the images of a scene, and compares all that the runs give.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use pixelift::{Error, ErrorKind, Footprint, Host, Image, Losses, Program, Run, Subtotal, Survey, Tally, View};

use super::picture::{Picture, first_difference, places};
use super::scene::{Cut, Goal, Scene};
use crate::engines::Way;

/// All that a run gives.
pub struct Results {
    output: Picture,
    value: Vec<f64>,
    tally: Option<Tally>,
    losses: Option<Losses>,
    /// Image `#0`, if the formula may have written to it.
    changed: Option<Image>,
    printed: Vec<String>,
}

#[derive(Default)]
struct Console(Mutex<Vec<String>>);

impl Host for Console {
    fn print(&self, line: &str) {
        self.0.lock().unwrap().push(line.to_owned());
    }
}

/// A scene with its images.
pub struct Trial {
    scene: Scene,
    inputs: [Picture; 2],
    /// What the inputs must still hold after each run.
    originals: [Vec<u8>; 2],
    /// What the output holds before each run, unless that is the target's samples.
    blank: Option<Picture>,
}

impl Trial {
    pub fn new(scene: Scene) -> Self {
        let inputs = [scene.other, scene.target].map(Picture::new);
        let blank = if let Goal::Into(output) = scene.goal { Some(Picture::new(output)) } else { None };
        Self { scene, originals: inputs.each_ref().map(|input| input.memory.to_vec()), inputs, blank }
    }

    pub fn reference(&self, formula: &str) -> Result<Results, Error> {
        // The losses then come from the exact tally, and not from the code.
        let program = Way::reference().program(formula, self.scene.dialect);
        self.run_whole(self.start(&program, 1).tally(self.scene.tally || self.scene.notices_losses))
    }

    /// How a way differs from the reference, if it does.
    pub fn difference(
        &self,
        formula: &str,
        way: &Way,
        threads: usize,
        reference: &Result<Results, Error>,
    ) -> Option<String> {
        let program = way.program(formula, self.scene.dialect);
        let run = || match self.scene.cut.map(|cut| self.run_in_parts(&program, threads, cut)) {
            Some(Err(error)) if error.kind() == ErrorKind::Untileable => self.run_whole(self.start(&program, threads)),
            Some(results) => results,
            None => self.run_whole(self.start(&program, threads)),
        };
        match (reference, catch_unwind(AssertUnwindSafe(run))) {
            (_, Err(_)) => Some("it panics".into()),
            _ if (0..2).any(|n| *self.inputs[n].memory != self.originals[n]) => Some("it writes to an input".into()),
            (Ok(wanted), Ok(Ok(got))) => self.compare(&got, wanted),
            (Err(_), Ok(Err(_))) => None,
            (wanted, Ok(got)) => Some(format!("it fails with {:?}, not {:?}", got.err(), wanted.as_ref().err())),
        }
    }

    fn compare(&self, got: &Results, wanted: &Results) -> Option<String> {
        let numbers = |what: &str, got: &[f64], wanted: &[f64]| {
            first_difference(got, wanted).map(|(index, how)| format!("number {index} of {what} {how}"))
        };
        // An image may count as changed by code that turns out to be dead.
        let other = |results: &Results| match &results.changed {
            Some(image) => places(image.shape()).filter_map(|[x, y, z, c]| image.get(x, y, z, c)).collect(),
            None => self.inputs[0].samples(),
        };
        (got.output.difference(&wanted.output))
            .or_else(|| {
                let (index, lines) = (0..)
                    .map(|n| (n, [got, wanted].map(|all| all.printed.get(n))))
                    .find(|(_, [a, b])| a != b || a.is_none())?;
                (lines[0] != lines[1]).then(|| format!("line {index} is {:?}, not {:?}", lines[0], lines[1]))
            })
            .or_else(|| numbers("the value", &got.value, &wanted.value))
            .or_else(|| {
                let differs = self.scene.tally && got.tally != wanted.tally;
                differs.then(|| format!("it counts {:?}, not {:?}", got.tally, wanted.tally))
            })
            .or_else(|| {
                (got.losses != wanted.losses).then(|| format!("it loses {:?}, not {:?}", got.losses, wanted.losses))
            })
            .or_else(|| {
                got.changed.as_ref().or(wanted.changed.as_ref())?;
                numbers("image #0", &other(got), &other(wanted))
            })
    }

    fn start<'a>(&self, program: &'a Program, threads: usize) -> Run<'a> {
        let Scene { parameter, tally, notices_losses, nodata, kept_channel, .. } = self.scene;
        let run = program.run().seed(7).threads(threads).var("p", parameter).tally(tally).notice_losses(notices_losses);
        kept_channel.into_iter().fold(nodata.into_iter().fold(run, Run::nodata), Run::keep_channel)
    }

    fn with_inputs<'a>(&self, run: Run<'a>, [other, target]: [View<'a>; 2]) -> Run<'a> {
        run.input(other).input(self.scene.full.into_iter().fold(target, View::with_full))
    }

    fn fresh_output(&self) -> Picture {
        self.blank.as_ref().unwrap_or(&self.inputs[1]).duplicate()
    }

    fn run_whole(&self, run: Run<'_>) -> Result<Results, Error> {
        let (mut output, console) = (self.fresh_output(), Console::default());
        let run = run.host(&console);
        let views = self.inputs.each_ref().map(Picture::view);
        let mut outcome = match self.scene.goal {
            Goal::Into(_) => self.with_inputs(run, views).fill_into(output.view_mut()),
            Goal::Reduce(reduction) => self.with_inputs(run, views).reduce(reduction),
            Goal::InPlace => {
                let target = self.scene.full.into_iter().fold(output.view_mut(), |view, full| view.with_full(full));
                run.input(self.inputs[0].view()).fill_in_place(target)
            }
        }?;
        let (value, tally) = (outcome.value().to_vec(), outcome.tally().copied());
        Ok(Results {
            output,
            value,
            tally,
            losses: outcome.losses().copied(),
            changed: outcome.take_changed(0),
            printed: console.0.into_inner().unwrap(),
        })
    }

    /// Runs region by region, each into an output of its own, and joins the results.
    pub fn run_in_parts(&self, program: &Program, threads: usize, cut: Cut) -> Result<Results, Error> {
        let survey = if cut.windows { self.survey(self.start(program, threads))? } else { None };
        let run = survey.iter().fold(self.start(program, threads), Run::with_survey);
        let footprint = cut.windows.then(|| self.footprint(run.clone())).transpose()?;
        let mut all = Results {
            output: self.fresh_output(),
            value: Vec::new(),
            tally: None,
            losses: None,
            changed: None,
            printed: Vec::new(),
        };
        let mut total: Option<Subtotal> = None;
        for ranges in cut.regions(self.scene.target.shape) {
            let (origin, size) =
                (ranges.clone().map(|range| range.start as usize), ranges.clone().map(Iterator::count));
            let windows = [0, 1].map(|index| {
                let held = footprint.as_ref()?.window(index, origin, size)?;
                Some((self.inputs[index].part(&held), held))
            });
            let views = [0, 1].map(|index| match &footprint {
                Some(footprint) => self.window(index, footprint, windows[index].as_ref()),
                None => self.inputs[index].view(),
            });
            let run = self.with_inputs(run.clone(), views).region(origin, size);
            let outcome = if let Goal::Reduce(reduction) = self.scene.goal {
                run.reduce(reduction)?
            } else {
                let mut part = all.output.part(&ranges);
                let outcome = run.fill_into(part.view_mut())?;
                all.output.paste(&part, origin);
                outcome
            };
            outcome.tally().inspect(|tally| all.tally.get_or_insert_default().merge(tally));
            outcome.losses().inspect(|losses| all.losses.get_or_insert_default().merge(losses));
            match (&mut total, outcome.subtotal()) {
                (Some(total), Some(part)) => total.merge(part)?,
                (_, first) => total = first.cloned(),
            }
            all.value = total.as_ref().map_or_else(|| outcome.value().to_vec(), Subtotal::value);
        }
        Ok(all)
    }

    /// Makes the passes that must come before a run on windows.
    fn survey(&self, start: Run<'_>) -> Result<Option<Survey>, Error> {
        let mut survey = None;
        loop {
            let run = survey.iter().fold(start.clone(), Run::with_survey);
            if !self.footprint(run.clone())?.needs_survey() {
                return Ok(survey);
            }
            let run = self.with_inputs(run, self.inputs.each_ref().map(Picture::view));
            survey = Some(match self.scene.goal {
                Goal::Into(output) => run.output_type(output.kind).channels(output.shape.channels).survey(),
                _ => run.reduction_survey(),
            }?);
        }
    }

    fn footprint<'a>(&'a self, run: Run<'a>) -> Result<Footprint, Error> {
        let run = self.with_inputs(run, self.inputs.each_ref().map(Picture::view));
        match self.scene.goal {
            Goal::Into(output) => run.output_type(output.kind).channels(output.shape.channels).footprint(),
            _ => run.reduction_footprint(),
        }
    }

    /// The view of an input of which only a box is at hand, or nothing.
    fn window<'a>(
        &self,
        index: usize,
        footprint: &Footprint,
        held: Option<&'a (Picture, [Range<i64>; 3])>,
    ) -> View<'a> {
        let whole = &self.inputs[index];
        let view = match held {
            Some((part, ranges)) => part.view().window(whole.buffer.shape, ranges.each_ref().map(|range| range.start)),
            None => View::placeholder(whole.buffer.shape, whole.buffer.kind),
        };
        let Some(mut statistics) = footprint.statistics(index) else { return view };
        statistics.add(whole.view()).unwrap();
        view.with_statistics(&statistics)
    }
}
