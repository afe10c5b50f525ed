//! `bench`: timing a fill in memory.

use std::time::Instant;

use pixelift::{SampleType, Shape};

use crate::arguments::Bench;
use crate::failure::Result;
use crate::input::{Frames, Source};
use crate::output::Encoding;
use crate::session::{Scene, Session};
use crate::terminal::{self, rounded};

/// The first frame's scene, and the type of the output that is timed or explained for it.
pub fn scene(session: &Session<'_>) -> Result<(Scene, SampleType)> {
    let options = session.options;
    let inputs = Source::all(options)?.iter().map(|source| source.open(options)).collect::<Result<_>>()?;
    let scene = Frames::new(session, inputs, SampleType::F32, false)?.first()?;
    let target = scene.target()?;
    let kind = options.kind.unwrap_or(if target.is_file { target.kind } else { SampleType::F32 });
    Ok((scene, kind))
}

pub fn run(arguments: &Bench) -> Result {
    super::start(&arguments.common.running)?;
    let session = Session::new(&arguments.common)?;
    let (scene, kind) = scene(&session)?;
    let encoding = Encoding::of_type(kind);
    let time = |spare| -> Result<_> {
        let (mut scene, start) = (scene.clone(), Instant::now());
        session.prepare(&mut scene)?;
        let image = session.fill(&mut scene, &encoding, spare)?.image;
        Ok((start.elapsed().as_secs_f64() * 1e3, image, scene))
    };
    let (_, mut output, first) = time(None)?;
    let compile_ms = first.compile_time.as_secs_f64() * 1e3;
    session.warn(None, &first.warnings);
    drop(first);
    let mut run_ms = Vec::new();
    for _ in 0..arguments.runs {
        let (milliseconds, image, _) = time(Some(output))?;
        run_ms.push(milliseconds);
        output = image;
    }
    terminal::print(&if arguments.json {
        format!("{{\"compile_ms\": {compile_ms:?}, \"run_ms\": {run_ms:?}}}\n")
    } else {
        summary(compile_ms, run_ms, output.shape(), kind)
    })
}

fn summary(compile_ms: f64, mut run_ms: Vec<f64>, shape: Shape, kind: SampleType) -> String {
    run_ms.sort_by(f64::total_cmp);
    let runs = run_ms.len();
    let median = run_ms[(runs - 1) / 2].midpoint(run_ms[runs / 2]);
    let speed = (shape.width * shape.height * shape.depth) as f64 / median / 1e3;
    let [compile, median, least, most, speed] = [compile_ms, median, run_ms[0], run_ms[runs - 1], speed].map(rounded);
    format!(
        "output   {shape} of {kind}\n\
         compile  {compile} ms\n\
         run      {median} ms, the median of {runs} from {least} to {most}\n\
         speed    {speed} Mpixel/s\n"
    )
}
