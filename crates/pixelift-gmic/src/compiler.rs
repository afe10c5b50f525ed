//! The state of one compilation.

use pixelift_ir::{Array, Builder, Context, Diagnostic, Emit, Label, Op, Place, Signature, Span, Type, Value, Values};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::habits::Habits;
use crate::macros::Macros;
use crate::operand::Operand;
use crate::operators::Product;
use crate::remarks::Remarks;
use crate::syntax::Tokens;
use crate::tables::Tables;

pub(crate) type Result<T> = std::result::Result<T, Diagnostic>;

/// What must be known from the start. Most of it is only found out on the way, which starts the compilation again.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Findings {
    /// Whether the prefix asks for threads.
    pub has_threads: bool,
    /// Whether the prefix rules a snapshot out.
    pub is_in_place: bool,
    /// Which of `x`, `y`, `z` and `c` the formula moves.
    pub moves: [bool; 4],
    /// Whether it has a window or a statistic of an expression.
    pub has_stages: bool,
    /// Whether it seeds the random generator.
    pub seeds: bool,
    /// Whether a condition on statistics or `$name` must be decided now, since it matters which arm is compiled.
    pub pins_conditions: bool,
    /// The text that needs the number of threads as a constant, which makes it 1.
    pub one_thread: Option<Span>,
}

/// Where `break()` and `continue()` go.
#[derive(Clone, Copy)]
pub(crate) struct Exits {
    pub on_break: Label,
    pub on_continue: Label,
    /// Whether either has been met.
    pub used: bool,
}

/// Expands, parses and lowers one formula.
pub(crate) struct Compiler<'a> {
    pub code: Builder<'a>,
    pub tokens: Tokens,
    pub findings: Findings,
    pub macros: Macros,
    pub remarks: Remarks,
    pub habits: Habits,
    pub tables: Tables,
    /// What the user's names stand for at this point of the text.
    pub variables: FxHashMap<String, Operand>,
    /// The caller's variables that have been mentioned, by their index in the signature.
    pub given: FxHashMap<usize, Operand>,
    /// The large ones among them that each pixel resets.
    pub reset: FxHashSet<Array>,
    /// The caller's variables that the body has surely set before it read them.
    pub replaced: FxHashSet<String>,
    /// Whether the text names an image of the list.
    pub reaches_list: bool,
    /// Whether the text has a read that makes a fill take a snapshot.
    pub snapshot: bool,
    /// The variables that stand for `x`, `y`, `z` and `c`, for those that the formula moves.
    pub moved: [Option<Array>; 4],
    /// The state of the random generator, once something has drawn from it.
    pub random: Option<Array>,
    /// Those of the innermost loop, or else of the hook or the pixel.
    pub exits: Exits,
    /// The number of `end()` and `end_t()` so far.
    pub end_hooks: usize,
    /// Where the value of the last `end()` is.
    pub end_result: Option<Place>,
    /// How many constant conditions have been left to the run, and how many of those are open.
    pub undecided: usize,
    pub open_undecided: usize,
    /// The last product of two scalars, which a third factor may extend.
    pub open_product: Option<Product>,
    /// The last `crop` of an image of the list, which a reduction may take as a window.
    pub last_crop: Option<crate::builtins::Cropped>,
    /// The depth of the parser's recursion.
    pub depth: u64,
    /// How many `isexpr` and `expr` are open around this compilation.
    pub trials: u64,
    /// Whether every argument that the innermost built-in has asked for was a constant.
    pub constant_arguments: bool,
}

impl Emit for Compiler<'_> {
    fn values(&self) -> &Values {
        self.code.values()
    }

    fn values_mut(&mut self) -> &mut Values {
        self.code.values_mut()
    }

    fn emit(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        self.code.emit(op, args, ty)
    }
}

impl<'a> Compiler<'a> {
    /// Starts on the body, inside the scope that `break()` leaves outside any loop.
    pub fn new(context: Context<'a>, tokens: Tokens, findings: Findings) -> Self {
        let mut code = Builder::new(context);
        if findings.has_stages {
            code.expect_stages();
        }
        let pixel = code.begin_scope();
        Self {
            code,
            tokens,
            findings,
            macros: Macros::default(),
            remarks: Remarks::default(),
            habits: Habits::default(),
            tables: Tables::default(),
            variables: FxHashMap::default(),
            given: FxHashMap::default(),
            reset: FxHashSet::default(),
            replaced: FxHashSet::default(),
            reaches_list: false,
            snapshot: false,
            moved: [None; 4],
            random: None,
            exits: Exits { on_break: pixel, on_continue: pixel, used: false },
            end_hooks: 0,
            end_result: None,
            undecided: 0,
            open_undecided: 0,
            open_product: None,
            last_crop: None,
            depth: 0,
            trials: 0,
            constant_arguments: true,
        }
    }

    /// What the formula is compiled for.
    pub fn signature(&self) -> &'a Signature {
        self.code.context().signature
    }

    /// A mistake in the operation or call that is being lowered.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(self.code.span(), message)
    }

    /// Notes a finding. If it is new, this fails, and the compilation starts again with it.
    pub fn find_out(&mut self, note: impl FnOnce(&mut Findings)) -> Result<()> {
        let before = self.findings;
        note(&mut self.findings);
        if self.findings == before { Ok(()) } else { Err(self.error("the compilation starts again")) }
    }

    /// Says that the current text has an effect even if it never runs, so that it must not be compiled in vain.
    pub fn lifted_from_arms(&mut self) -> Result<()> {
        let in_doubt = self.open_undecided > 0;
        self.find_out(|findings| findings.pins_conditions |= in_doubt)
    }

    /// A constant of the language.
    pub fn literal(&mut self, number: f64) -> Operand {
        Operand::Constant(self.real(number))
    }

    /// What a built-in gives that has only an effect: NaN.
    pub fn nothing(&mut self) -> Operand {
        self.literal(f64::NAN)
    }

    /// The number that an operand is, if it is a constant of the language and needs no input.
    pub fn literal_value(&self, operand: &Operand) -> Option<f64> {
        if let Operand::Constant(value) = operand { self.known(*value) } else { None }
    }

    /// The result as a constant of the language, if it comes `from_constants` and depends on nothing else.
    /// No constant is -0.
    pub fn folded(&mut self, result: Operand, from_constants: bool) -> Operand {
        match result {
            Operand::Scalar(value) if from_constants && self.known(value) == Some(0.0) => self.literal(0.0),
            Operand::Scalar(value) if from_constants && self.code.is_fixed(value) => Operand::Constant(value),
            other => other,
        }
    }

    /// A mask as the double 1 or 0.
    pub fn truth(&mut self, mask: Value) -> Value {
        self.convert(mask, Type::F64)
    }

    /// Whether a double is other than 0, as a mask.
    pub fn is_true(&mut self, value: Value) -> Value {
        self.convert(value, Type::Mask)
    }
}
