//! From text to runnable code: the front end, the plan, and an engine for each section.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pixelift_ir::{Context, FrameLayout, Halt, Initial, Input, Mode, Module, Options, Place, Plan, Section, Signature};
use pixelift_runtime::{Env, Limit};

use super::Job;
use crate::{Engine, Error, ErrorKind};

/// Runnable code, of either engine.
pub(crate) enum Code {
    Interpreted(pixelift_interp::Code),
}

impl Code {
    pub(super) fn run(&self, frame: &mut [f64], env: &mut Env<'_>) -> Result<(), Halt> {
        match self {
            Self::Interpreted(code) => code.run(frame, env),
        }
    }
}

/// A formula, compiled for one signature.
pub(crate) struct Compiled {
    pub(crate) plan: Plan,
    /// The text, if it is not the program's own.
    pub(super) nested: Option<String>,
    /// The code of each section that has any. That of the body runs over a tile.
    pub(crate) sections: [Option<Code>; 6],
    /// About how many additions a step of the body costs.
    pub(super) cost: u64,
    pub(super) layout: FrameLayout,
    pub(super) initial: Vec<(Range<usize>, Initial)>,
    /// Where a frame has the tile's start and end, the output's origin, and the thread's number and their count.
    pub(super) tile: [[usize; 4]; 3],
    pub(super) thread: [usize; 2],
    /// Where it has the result, that of `end()`, the variables to inspect, and the arrays to merge.
    pub(super) result: Range<usize>,
    pub(super) end_result: Range<usize>,
    pub(super) variables: Vec<Range<usize>>,
    pub(super) merges: Vec<Range<usize>>,
    /// For interpreted code, the runs that are left until native code would have been the better choice.
    runs_left: Option<AtomicU64>,
}

impl Compiled {
    /// Counts a run, and says whether it is time for native code.
    pub(super) fn has_outgrown_interpreter(&self) -> bool {
        self.runs_left.as_ref().is_some_and(|left| left.fetch_sub(1, Relaxed) == 0)
    }
}

impl Job<'_> {
    /// Runs `work` on a stack that is deep enough for the front ends and the passes, which recurse as the text nests.
    pub(crate) fn on_deep_stack<T>(&self, work: impl FnOnce() -> T) -> T {
        const BYTES_A_LEVEL: usize = if cfg!(debug_assertions) { 48 << 10 } else { 8 << 10 };
        let levels = self.run.program.0.options.limits.get(Limit::Nesting).min(1 << 20) as usize;
        // Without macros or user functions, a text cannot nest deeper than it is long.
        let levels = if self.text.contains('=') { levels } else { levels.min(self.text.len()) };
        let bytes = (levels + 32) * BYTES_A_LEVEL;
        stacker::maybe_grow(bytes, bytes, work)
    }

    pub(crate) fn front_end(&self, signature: &Signature) -> Result<Module, Error> {
        let options = &self.run.program.0.options;
        let resolve = |input: &Input| self.input(input);
        let context = Context {
            signature,
            functions: &options.functions,
            limits: &options.limits,
            stop: self.stop,
            resolve: &resolve,
        };
        options
            .dialect
            .compile(self.text, context)
            .map(|module| self.pin_variables_for_windows(module))
            .map_err(|diagnostic| Error::of(diagnostic, ErrorKind::Formula, self.text))
    }

    /// The number of elements in the formula's value.
    pub(crate) fn result_size(&self, mode: Mode) -> Result<usize, Error> {
        self.on_deep_stack(|| {
            self.front_end(&self.signature(mode, None)).map(|module| module.array(module.result.array).len)
        })
    }

    /// Compiles the formula. `is_hot` says that it has run so often that native code will pay.
    pub(super) fn compile(&self, signature: &Signature, options: Options, is_hot: bool) -> Result<Compiled, Error> {
        self.on_deep_stack(|| {
            let mut plan = Plan::new(self.front_end(signature)?, signature, options);
            self.stop.check()?;
            let _ = (is_hot, Engine::Auto);
            let mut layout = FrameLayout::default();
            let sections = Section::ALL.map(|section| {
                let block = if section == Section::Body {
                    plan.portable_kernel()
                } else {
                    plan.module.section(section).clone()
                };
                (!block.stmts.is_empty())
                    .then(|| Code::Interpreted(pixelift_interp::Code::new(&plan.module, &block, &mut layout)))
            });
            Ok(self.assemble(plan, layout, sections, None))
        })
    }

    fn assemble(
        &self,
        mut plan: Plan,
        mut layout: FrameLayout,
        sections: [Option<Code>; 6],
        runs_left: Option<u64>,
    ) -> Compiled {
        let mut input = |input: Input| match plan.module.input(input).0 {
            pixelift_ir::Op::Input(index) => layout.place_input(index),
            _ => unreachable!("an input is read by its own operation"),
        };
        let tile = [Input::TileStart, Input::TileEnd, Input::OutputOrigin]
            .map(|kind| [0, 1, 2, 3].map(|axis| input(kind(axis))));
        let thread = [Input::Thread, Input::Threads].map(input);
        let module = &plan.module;
        let mut place = |place: Option<Place>| place.map_or(0..0, |place| layout.place(module, place.array));
        let (result, end_result) =
            (place(Some(module.result).filter(|_| !plan.is_per_pixel())), place(module.end_result));
        let inspected = module.variables.iter().filter(|_| plan.signature.mode == Mode::Inspect);
        let variables = inspected.map(|&(_, variable)| place(Some(variable))).collect();
        let merges = module.merges.iter().map(|&(array, _)| layout.place(module, array)).collect();
        let (initial, nested) = (layout.initial_values(module), self.nested_text().map(str::to_owned));
        let runs_left = runs_left.map(AtomicU64::new);
        let cost = plan.cost(Section::Body);
        Compiled {
            plan,
            nested,
            sections,
            cost,
            layout,
            initial,
            tile,
            thread,
            result,
            end_result,
            variables,
            merges,
            runs_left,
        }
    }
}
