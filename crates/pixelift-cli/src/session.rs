//! Running a command's passes over the images of one frame.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pixelift::{Cancel, Dialect, HostValue, Image, Outcome, Program, Run, SampleType, Tally, Uses, WarningKind};

use crate::arguments::{Channels, Common, Variable};
use crate::failure::{Failure, Result};
use crate::formula::Formula;
use crate::host::Outside;
use crate::input::Slot;
use crate::notice::{self, Made};
use crate::output::Encoding;
use crate::terminal::{self, Bar};

/// A command's formulas and options, which all its files and frames share.
pub struct Session<'a> {
    pub options: &'a Common,
    pub passes: Vec<Formula>,
    /// Under `--watch`, what abandons this render.
    pub cancel: Option<Cancel>,
    /// Copies an image, so that every file's samples are converted in the one way.
    identity: Program,
    warned: Mutex<HashSet<String>>,
}

/// The images and variables of one frame, as the passes so far have left them.
#[derive(Clone)]
pub struct Scene {
    pub slots: Vec<Slot>,
    pub target: usize,
    pub variables: Vec<Variable>,
    /// The frame's number, if it is one of a sequence.
    pub frame: Option<u64>,
    /// Whether the scene is all of the command's work, so that its progress is the command's.
    pub is_alone: bool,
    pub outside: Outside,
    pub warnings: Vec<String>,
    pub compile_time: Duration,
}

/// An image in the type that a file will hold.
pub struct Filled {
    pub image: Image,
    pub tally: Option<Tally>,
    /// Whether it is so far from 0 that only what was clipped or NaN has been counted.
    pub is_bright: bool,
}

/// What a pass gave.
pub struct Passed {
    pub image: Option<Image>,
    pub outcome: Arc<Outcome>,
}

impl Passed {
    fn filled(self) -> Filled {
        let image = self.image.expect("a fill gives an image");
        let (tally, is_bright) = self.outcome.counted(image.shape().samples()).unzip();
        Filled { image, tally, is_bright: is_bright.unwrap_or(true) }
    }
}

impl Scene {
    /// The image that the formula runs over.
    pub fn target(&self) -> Result<&Slot> {
        self.slots.get(self.target).ok_or_else(|| {
            Failure::usage("there is no image to run the formula over").with_help("give a file, or --size WxH")
        })
    }

    /// What each of the passes so far has taken from the scene.
    pub fn uses(&self) -> impl Iterator<Item = Arc<Uses>> {
        self.outside.earlier.iter().flat_map(|outcome| outcome.uses_of_passes())
    }

    /// Takes over the images and variables that a pass changed.
    fn absorb(&mut self, outcome: &mut Outcome) {
        for (index, slot) in self.slots.iter_mut().enumerate() {
            if let Some(changed) = outcome.take_changed(index) {
                slot.image = Arc::new(changed);
            }
        }
        for variable in &mut self.variables {
            if let Some(HostValue::Numbers(values)) = outcome.get(&variable.name) {
                variable.values.clone_from(values);
            }
        }
        for warning in outcome.warnings() {
            let cure = match warning.kind() {
                WarningKind::ThreadNotTime if self.frame.is_none() => continue,
                WarningKind::RandomNotImage if self.slots.iter().all(|slot| !slot.is_file) => continue,
                WarningKind::ThreadNotTime => "; use `time` or `frame`",
                WarningKind::SurplusChannels => "; --channels auto keeps them all",
                WarningKind::UnsetVariable => "; --var NAME=VALUE gives it a value",
                _ => "",
            };
            self.warnings.push(format!("{warning}{cure}"));
        }
        self.compile_time += outcome.compile_time();
    }
}

impl<'a> Session<'a> {
    /// Reads the formulas.
    pub fn new(options: &'a Common) -> Result<Self> {
        let passes = Formula::load_all(&options.formulas.passes, options.dialect, &options.running)?;
        let identity = Formula::new("i".into(), Dialect::Gmic, &options.running).program;
        Ok(Self { options, passes, cancel: None, identity, warned: Mutex::default() })
    }

    /// The place of the last pass.
    pub fn last(&self) -> usize {
        self.passes.len() - 1
    }

    /// Prints the warnings that were not yet printed, about the file of a batch if there is one.
    pub fn warn(&self, subject: Option<&str>, warnings: impl IntoIterator<Item = impl ToString>) {
        for warning in warnings.into_iter().filter(|_| !self.options.running.quiet) {
            let line = subject.map(|subject| format!("{subject}: ")).unwrap_or_default() + &warning.to_string();
            if self.warned.lock().unwrap_or_else(PoisonError::into_inner).insert(line.clone()) {
                terminal::warn(&line);
            }
        }
    }

    fn start<'s>(&'s self, program: &'s Program) -> Run<'s> {
        let running = &self.options.running;
        let run = running.threads.into_iter().fold(program.run(), |run, threads| run.threads(threads.into()));
        let run = running.seed.into_iter().fold(run, Run::seed);
        // Only a render that is watched has a timeout of its own; otherwise the process has one.
        self.cancel.iter().fold(run, |run, cancel| running.timeout.into_iter().fold(run.cancel(cancel), Run::timeout))
    }

    /// The passes that a scene has yet to go through.
    pub fn rest(&self, scene: &Scene) -> Range<usize> {
        scene.uses().count()..self.passes.len()
    }

    /// Sets some passes up for a scene as one program, and lets `finish` run that.
    pub fn with_run<T>(
        &self,
        passes: Range<usize>,
        scene: &Scene,
        finish: impl FnOnce(Run<'_>) -> Result<T, pixelift::Error>,
    ) -> Result<T> {
        let formulas = &self.passes[passes.clone()];
        let program = formulas[1..].iter().fold(formulas[0].program.clone(), |all, next| all.then(&next.program));
        let mut run = self.start(&program).host(&scene.outside).skip_nan(self.options.nodata);
        run = self.options.kind.into_iter().fold(run.keep_gaps(self.options.keep_gaps), Run::output_type);
        run = scene.slots.iter().fold(run.frame(scene.frame.unwrap_or(0)), |run, slot| run.input(slot.view()));
        for Variable { name, values } in &scene.variables {
            run = if let [value] = values[..] { run.var(name, value) } else { run.vector_var(name, &values[..]) };
        }
        if let Some(target) = scene.slots.get(scene.target) {
            let alpha = target.metadata.alpha.filter(|&alpha| alpha < target.image.shape().channels);
            run =
                alpha.filter(|_| self.options.keep_alpha).into_iter().fold(run.target(scene.target), Run::keep_channel);
        }
        let bar = (scene.is_alone && !scene.slots.is_empty()).then(|| Bar::new(&self.options.running)).flatten();
        let done = |share: f64| (passes.start as f64 + share * passes.len() as f64) / self.passes.len() as f64;
        let report = |share: f64| bar.iter().for_each(|bar| bar.show(done(share)));
        let result = finish(if bar.is_some() { run.progress(&report) } else { run });
        result.map_err(|error| formulas[error.pass().unwrap_or(0)].failure(error))
    }

    /// What a pass would take from a scene.
    pub fn uses(&self, pass: usize, scene: &Scene) -> Result<Arc<Uses>, pixelift::Error> {
        self.with_run(pass..pass + 1, scene, |run| Ok(run.uses())).expect("the error is passed on inside")
    }

    /// Runs some passes, and leaves what they changed in the scene.
    pub fn pass(
        &self,
        passes: Range<usize>,
        scene: &mut Scene,
        finish: impl FnOnce(Run<'_>) -> Result<Outcome, pixelift::Error>,
    ) -> Result<Passed> {
        let mut outcome = self.with_run(passes, scene, finish)?;
        scene.absorb(&mut outcome);
        let (image, outcome) = (outcome.take_image(), Arc::new(outcome));
        scene.outside.earlier.push(Arc::clone(&outcome));
        Ok(Passed { image, outcome })
    }

    /// The floats that lose nothing of the target, nor of the output.
    pub fn floats(&self, scene: &Scene) -> Result<SampleType> {
        let is_wide = self.options.kind.is_some_and(|kind| kind.float() == SampleType::F64);
        Ok(if is_wide { SampleType::F64 } else { scene.target()?.image.sample_type().float() })
    }

    /// Runs all passes but the last, for those who want to see the target as that finds it.
    pub fn prepare(&self, scene: &mut Scene) -> Result {
        let (kind, passes) = (self.floats(scene)?, 0..self.last());
        if !passes.is_empty() {
            let filled = self.pass(passes.clone(), scene, |run| run.output_type(kind).fill())?.filled();
            notice::after_passes(self, passes, scene, Made::Image(&filled.image, None));
            scene.slots[scene.target].image = Arc::new(filled.image);
        }
        Ok(())
    }

    /// Gives a run the channels that the options ask for.
    pub fn with_channels<'r>(&self, run: Run<'r>) -> Run<'r> {
        match self.options.channels {
            Some(Channels::Count(count)) => run.channels(count),
            Some(Channels::Auto) => run.auto_channels(),
            None => run,
        }
    }

    /// Runs the passes that are left as a fill. `spare` is an earlier result, whose memory is used again if it fits.
    pub fn fill(&self, scene: &mut Scene, encoding: &Encoding, spare: Option<Image>) -> Result<Filled> {
        let shape = scene.target()?.image.shape();
        let axes = if self.options.channels.is_some() { 3 } else { 4 };
        let fits = |spare: &Image| spare.shape().axes()[..axes] == shape.axes()[..axes];
        let mut spare = spare.filter(|spare| spare.sample_type() == encoding.kind && fits(spare));
        let passes = self.rest(scene);
        let passed = self.pass(passes.clone(), scene, |run| match &mut spare {
            Some(spare) => encoding.apply(run).fill_into(spare),
            None => self.with_channels(encoding.apply(run)).fill(),
        })?;
        let filled = Passed { image: passed.image.or(spare), ..passed }.filled();
        notice::after_passes(self, passes, scene, Made::Image(&filled.image, encoding.nodata));
        Ok(filled)
    }

    /// Copies an image into the type that a file will hold.
    pub fn convert(&self, slot: &Slot, encoding: &Encoding) -> Result<Filled> {
        let mut outcome = encoding.apply(self.start(&self.identity)).input(slot.view_unnamed()).fill()?;
        Ok(Passed { image: outcome.take_image(), outcome: Arc::new(outcome) }.filled())
    }
}
