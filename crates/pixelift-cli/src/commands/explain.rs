//! `explain`: how each pass of a fill would run.

use std::sync::Arc;

use pixelift::Run;

use crate::arguments::Explain;
use crate::failure::Result;
use crate::session::Session;
use crate::{samples, terminal};

pub fn run(arguments: &Explain) -> Result {
    super::start(&arguments.common.running)?;
    let session = Session::new(&arguments.common)?;
    let (mut scene, kind) = super::bench::scene(&session)?;
    let floats = session.floats(&scene)?;
    for pass in 0..=session.last() {
        let explanation = session.with_run(pass, &scene, |run: Run<'_>| {
            if pass < session.last() { run.output_type(floats) } else { session.with_channels(run.output_type(kind)) }
                .explain()
        })?;
        let heading = format!("pass {}:", pass + 1);
        let parts = [
            (session.last() > 0, &heading[..]),
            (true, &explanation.to_string()),
            (arguments.ir, explanation.ir()),
            (arguments.clif, explanation.cranelift_ir()),
            (arguments.asm, explanation.assembly()),
        ];
        parts.iter().filter(|part| part.0).try_for_each(|part| terminal::print(&format!("{}\n", part.1.trim_end())))?;
        if pass < session.last() {
            // Nothing runs, so zeros stand for what the next pass would read.
            let target = &mut scene.slots[scene.target];
            target.image = Arc::new(samples::zeroed(target.image.shape(), floats)?);
        }
    }
    Ok(())
}
