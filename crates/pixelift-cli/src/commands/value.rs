//! `eval` and `reduce`: a printed value for each frame.

use pixelift::{Dialect, Outcome, Reduction, SampleType};

use crate::arguments::{Eval, Files, Reduce};
use crate::batch;
use crate::failure::{Failure, Result};
use crate::formula::Formula;
use crate::input::Frames;
use crate::notice::{self, Made};
use crate::output::{Saves, Staged};
use crate::session::{Passed, Scene, Session};
use crate::terminal;

pub fn eval(Eval { common, files }: &Eval) -> Result {
    super::start(&common.running)?;
    let mut session = Session::new(common)?;
    if common.dialect == Dialect::Gnuplot && session.passes.len() > 1 {
        session.passes = vec![Formula::joined(&session.passes, &common.running)];
    }
    print_values(&session, files, |scene| {
        let mut evaluate = |pass| {
            let passed = session.pass(pass..pass + 1, scene, |run| run.eval());
            passed.inspect(|_| notice::after_passes(&session, pass..pass + 1, scene, Made::Value))
        };
        (0..session.last()).try_for_each(|pass| evaluate(pass).map(drop))?;
        evaluate(session.last())
    })
}

pub fn reduce(arguments: &Reduce) -> Result {
    super::start(&arguments.common.running)?;
    let (session, reduction) =
        (Session::new(&arguments.common)?, arguments.reduction.chosen().unwrap_or(Reduction::End));
    print_values(&session, &arguments.files, |scene| {
        if !arguments.files.saves.is_empty() {
            session.prepare(scene)?;
        }
        let passes = session.rest(scene);
        let passed = session.pass(passes.clone(), scene, |run| run.reduce(reduction))?;
        if reduction == Reduction::End && passed.outcome.value().is_empty() && passed.outcome.text().is_none() {
            let failure = Failure::usage("there is nothing to print, as the formula has no `end()`");
            return Err(failure.with_help("give --sum, --mean, --min or --max"));
        }
        notice::after_passes(&session, passes, scene, Made::Reduction);
        Ok(passed)
    })
}

/// An outcome's value as its dialect prints it.
pub fn spell(outcome: &Outcome) -> String {
    outcome.text().map_or_else(|| terminal::numbers(outcome.value().iter().copied()), str::to_owned)
}

fn print_values(session: &Session<'_>, files: &Files, compute: impl Fn(&mut Scene) -> Result<Passed> + Sync) -> Result {
    batch::run(session, files, None, |job| {
        let subject = job.report.subject.clone();
        let mut frames = Frames::new(session, std::mem::take(&mut job.inputs), blank_type(files), subject.is_none())?;
        let (saves, mut last) = (Saves::new(files, &frames, job.file)?, None);
        frames.hide_progress();
        while let Some(mut scene) = frames.next()? {
            let passed = compute(&mut scene)?;
            session.warn(subject.as_deref(), scene.warnings.drain(..));
            job.report.print(&(spell(&passed.outcome) + "\n"))?;
            last = Some(scene).filter(|_| !saves.is_empty());
        }
        if let Some(mut scene) = last {
            saves.stage(session, &mut scene)?.into_iter().try_for_each(Staged::commit)?;
            session.warn(subject.as_deref(), scene.warnings);
        }
        frames.finish()
    })
}

/// The type of a `--size` image: bytes if all that is saved goes to formats with no floats.
fn blank_type(files: &Files) -> SampleType {
    let lacks_floats = |path| pixelift_io::Format::from_path(path).is_some_and(|format| !format.holds_floats());
    let is_bytes = !files.saves.is_empty() && files.saves.iter().all(|save| lacks_floats(&save.path));
    if is_bytes { SampleType::U8 } else { SampleType::F32 }
}
