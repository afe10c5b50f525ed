//! `explain`: how each pass of a fill would run.

use crate::arguments::Explain;
use crate::failure::Result;
use crate::session::Session;
use crate::terminal;

pub fn run(arguments: &Explain) -> Result {
    super::start(&arguments.common.running)?;
    let session = Session::new(&arguments.common)?;
    let (scene, kind) = super::bench::scene(&session)?;
    let explanation =
        session.with_run(session.rest(&scene), &scene, |run| session.with_channels(run.output_type(kind)).explain())?;
    let parts = [
        (true, &explanation.to_string()[..]),
        (arguments.ir, explanation.ir()),
        (arguments.clif, explanation.cranelift_ir()),
        (arguments.asm, explanation.assembly()),
    ];
    parts.iter().filter(|part| part.0).try_for_each(|part| terminal::print(&format!("{}\n", part.1.trim_end())))
}
