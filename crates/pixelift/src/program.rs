//! A formula, with the options that do not change from one run to the next.

use std::fmt;
use std::sync::Arc;

use pixelift_gmic::Selection;
use pixelift_ir::{Builtin, CallerFunction, Context, Diagnostic, Module, Optimisation, Optimisations, includes};
use pixelift_runtime::{Function, Image, Limit, Limits};

use crate::engine::Cache;
use crate::{Error, Parameter, Run, View};

/// The language of a formula.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// The expression language of G'MIC's `fill` and `eval`.
    #[default]
    Gmic,
    /// The expression language of gnuplot.
    Gnuplot,
}

impl Dialect {
    /// The manual's entries for the dialect's built-ins.
    pub fn builtins(self) -> Vec<Builtin> {
        match self {
            Self::Gmic => pixelift_gmic::builtins(),
            Self::Gnuplot => pixelift_gnuplot::builtins(),
        }
    }

    pub(crate) fn compile(self, text: &str, context: Context<'_>) -> Result<Module, Diagnostic> {
        match self {
            Self::Gmic => pixelift_gmic::compile(text, context),
            Self::Gnuplot => pixelift_gnuplot::compile(text, context),
        }
    }
}

/// What runs a formula. All give the same bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Whichever finishes first: the interpreter for a little work, native code once there is more.
    #[default]
    Auto,
    /// Native code, wherever it can be made.
    Jit,
    /// The reference interpreter.
    Interpreter,
}

/// The options of a [`Program`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ProgramBuilder {
    /// The formula, and behind it what it [`includes`].
    pub(crate) text: String,
    pub(crate) dialect: Dialect,
    pub(crate) engine: Engine,
    pub(crate) optimisations: Optimisations,
    pub(crate) limits: Limits,
    pub(crate) functions: Vec<CallerFunction>,
}

impl ProgramBuilder {
    /// Sets the formula's language; G'MIC's by default.
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self { dialect, ..self }
    }

    /// Sets what runs the formula.
    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Switches an optimisation off, to measure it or to rule it out.
    pub fn without(self, optimisation: Optimisation) -> Self {
        Self { optimisations: self.optimisations.without(optimisation), ..self }
    }

    /// Changes a limit on what the formula may ask for.
    pub fn limit(mut self, limit: Limit, value: u64) -> Self {
        self.limits.set(limit, value);
        self
    }

    /// Gives the formula a function of `arity` numbers. Its result must follow from them alone: it may be called from
    /// several threads, for arms that are not taken, or once for many pixels. If it panics, so does the run.
    pub fn function(
        mut self,
        name: &str,
        arity: usize,
        function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.functions.push(CallerFunction { arity, function: Function::scalar(name, function) });
        self
    }

    /// Puts a text of macros, constants and parameters before the formula. A message about it calls it `name`.
    pub fn include(mut self, name: &str, text: &str) -> Self {
        includes::append(&mut self.text, name, text);
        self
    }

    /// The program.
    pub fn build(self) -> Program {
        let selection = Selection::of(includes::formula(&self.text)).filter(|_| self.dialect == Dialect::Gmic);
        Program(Arc::new(Shared { selection, options: self, cache: Cache::default() }), Arc::default())
    }
}

/// A formula that can be applied to any images, from any thread.
///
/// What a formula means depends on its images, so it is compiled, and its mistakes are found, when it is run. The code
/// for the last 32 combinations of shapes and types is kept until the program and its clones are dropped.
#[derive(Clone)]
pub struct Program(
    pub(crate) Arc<Shared>,
    /// The passes before this one.
    pub(crate) Arc<[Program]>,
);

pub(crate) struct Shared {
    pub(crate) options: ProgramBuilder,
    pub(crate) cache: Cache,
    selection: Option<Selection>,
}

impl Program {
    /// A program for a formula in G'MIC's language.
    pub fn new(formula: impl Into<String>) -> Self {
        Self::builder(formula).build()
    }

    /// Starts a program with other options than the defaults.
    pub fn builder(formula: impl Into<String>) -> ProgramBuilder {
        ProgramBuilder { text: formula.into(), ..ProgramBuilder::default() }
    }

    /// The program that runs this one as a fill, and then `next` on its result.
    ///
    /// The image goes from one pass to the next in floats, with nothing rounded or clamped, and each pass sees the
    /// images and variables that those before it have changed. The run's goal, and its options for the output, are
    /// those of the last. Passes without effects are fused, so that no image between them is ever whole.
    ///
    /// ```
    /// # use pixelift::{Program, Shape, View};
    /// let program = Program::new("i*1.5").then(&Program::new("i - j(-1)"));
    /// let result = program.fill(View::new(&[100u8, 200, 250], Shape::new(3, 1, 1))?)?;
    /// assert_eq!(result.as_slice::<u8>(), Some(&[150, 150, 75][..]));
    /// # Ok::<(), pixelift::Error>(())
    /// ```
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        Self(Arc::clone(&next.0), self.passes().into_iter().chain(next.1.iter().cloned()).collect())
    }

    /// Each pass as a program of its own.
    pub(crate) fn passes(&self) -> Vec<Self> {
        self.1.iter().cloned().chain([Self(Arc::clone(&self.0), Arc::default())]).collect()
    }

    /// The formula's text; of several passes, that of the last.
    pub fn formula(&self) -> &str {
        includes::formula(&self.0.options.text)
    }

    /// What the formula and its included texts declare with `param`, in order.
    pub fn parameters(&self) -> Vec<Parameter> {
        let ProgramBuilder { text, dialect, .. } = &self.0.options;
        includes::parts(text).into_iter().flat_map(|(_, part)| Parameter::all_in(&text[part], *dialect)).collect()
    }

    /// For the command: the image that a pasted `fill[k]` selects, in a list of images with these names.
    #[doc(hidden)]
    pub fn selected<'n>(&self, names: impl Iterator<Item = Option<&'n str>>) -> Option<usize> {
        self.0.selection.as_ref()?.among(&names.collect::<Vec<_>>())
    }

    /// Starts a run: give it images, variables and options, then fill, reduce or evaluate.
    pub fn run(&self) -> Run<'_> {
        Run::new(self)
    }

    /// Evaluates the formula at every pixel of one image, and gives a new image of the same shape and type.
    pub fn fill<'a>(&self, image: impl Into<View<'a>>) -> Result<Image, Error> {
        let outcome = self.run().input(image.into()).fill()?;
        Ok(outcome.into_image().expect("a fill gives an image"))
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tuple = f.debug_tuple("Program");
        self.passes().iter().fold(&mut tuple, |tuple, pass| tuple.field(&pass.formula())).finish()
    }
}
