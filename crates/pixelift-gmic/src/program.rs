//! A whole formula: its prefix, its body, and where its value goes.

use pixelift_ir::{Context, Diagnostic, Emit, Finish, Module, Order, Place, Section, Span, Type};
use pixelift_runtime::{Fault, Limit};

use crate::compiler::{Compiler, Findings, Result};
use crate::operand::{Operand, Vector};
use crate::script::Taken;
use crate::syntax::{Text, Tokens};
use crate::tables::Tables;

/// What the formula's first character asks for.
#[derive(Clone, Copy)]
pub(crate) struct Prefix {
    order: Order,
    allows_snapshot: bool,
    /// Where the rest of the formula starts.
    pub end: usize,
}

impl Prefix {
    /// The prefix of a text, of which `place` finds a byte in what the user wrote.
    pub fn of(formula: &str, place: impl FnOnce(usize) -> Span) -> Self {
        let at = formula.len() - formula.trim_ascii_start().len();
        let span = place(at);
        let (order, allows_snapshot) = match &formula.as_bytes()[at..] {
            [b'>', ..] => (Order::Forward(span), false),
            [b'<', ..] => (Order::Backward(span), false),
            [b'*', ..] => (Order::Threads, true),
            [b':', ..] => (Order::Threads, false),
            [b'+', rest @ ..] if !rest.starts_with(b"+") => (Order::Any, true),
            _ => return Self { order: Order::Any, allows_snapshot: true, end: 0 },
        };
        Self { order, allows_snapshot, end: at + 1 }
    }
}

/// Compiles a formula just as it is written. `trials` are open around it.
/// Also tells whether the formula reaches the list of images.
pub(crate) fn compile(formula: &str, context: Context<'_>, trials: u64) -> Result<(Module, bool)> {
    let too_long = |fault| Diagnostic::of(Span::default(), fault);
    context.limits.check(Limit::FormulaLength, formula.len() as u64).map_err(too_long)?;
    let prefix = Prefix::of(formula, |at| Span::new(at, at + 1));
    compile_tokens(|| Tokens::new(formula, prefix.end), prefix, &Taken::default(), context, trials)
}

/// Compiles what `cut` gives, again for each thing that it finds out too late.
pub(crate) fn compile_tokens(
    cut: impl Fn() -> Result<(Tokens, Text)>,
    prefix: Prefix,
    taken: &Taken,
    context: Context<'_>,
    trials: u64,
) -> Result<(Module, bool)> {
    let mut findings = Findings {
        has_threads: prefix.order == Order::Threads,
        is_in_place: !prefix.allows_snapshot,
        ..Findings::default()
    };
    let mut tables = Tables::default();
    loop {
        let (tokens, text) = cut()?;
        let mut compiler = Compiler::new(context, tokens, findings);
        (compiler.tables, compiler.trials) = (tables, trials);
        taken.record(&mut compiler.code)?;
        match compiler.body(text, prefix) {
            Ok(_) if compiler.tables.is_refuted => {}
            Ok(finish) => return Ok((compiler.code.finish(finish), compiler.reaches_list)),
            Err(error) => {
                compiler.findings.pins_conditions |= compiler.undecided > 0 && compiler.findings == findings;
                if compiler.findings == findings || error.fault == Fault::Stopped {
                    return Err(error);
                }
                findings = compiler.findings;
            }
        }
        tables = compiler.tables.again();
    }
}

impl Compiler<'_> {
    fn body(&mut self, text: Text, prefix: Prefix) -> Result<Finish> {
        self.code.set_span(self.tokens.span(text));
        if text.is_empty() {
            return Err(self.error("the formula is empty"));
        }
        self.start_coordinates();
        self.start_random();
        let value = self.arg(text)?;
        self.code.set_span(value.span);
        let result = self.close_body(&value)?;
        self.remark_on_whole(result.is_vector);
        let order = match (prefix.order, self.findings.one_thread) {
            (Order::Any | Order::Threads, Some(span)) => Order::Forward(span),
            (order, _) => order,
        };
        Ok(Finish { result, end_result: self.end_result, snapshot: self.snapshot && prefix.allows_snapshot, order })
    }

    /// Whether a text would compile at this point. It is tried on a compiler of its own, with stand-ins for the
    /// variables, so it leaves no trace.
    pub fn would_compile(&mut self, text: Text) -> Result<bool> {
        self.code.check(Limit::Recursion, self.trials + 1)?;
        let mut findings = self.findings;
        loop {
            let mut trial = Compiler::new(self.code.context(), self.tokens.clone(), findings);
            (trial.macros, trial.depth, trial.trials) = (self.macros.clone(), self.depth, self.trials + 1);
            trial.start_coordinates();
            trial.start_random();
            for (name, value) in &self.variables {
                let stand_in = match (value, value.size()) {
                    (Operand::Constant(value), _) => trial.literal(self.known(*value).unwrap_or(1.0)),
                    (_, None) => Operand::Cell(trial.temporary(1)?, 0),
                    (_, Some(len)) => Vector::Variable(trial.temporary(len)?, len).into(),
                };
                trial.variables.insert(name.clone(), stand_in);
            }
            let result = trial.arg(text);
            self.code.uses().add_names_of(trial.code.uses());
            self.reaches_list |= trial.reaches_list;
            match result {
                Err(_) if trial.findings != findings => findings = trial.findings,
                Err(error) if !matches!(error.fault, Fault::Invalid(_)) => return Err(error),
                result => return Ok(result.is_ok()),
            }
        }
    }

    /// Closes the pixel's scope. If `break()` leaves that, the result is whatever its place still holds.
    fn close_body(&mut self, value: &Operand) -> Result<Place> {
        if value.is_lasting() {
            self.code.end();
        }
        let place = match value {
            &Operand::Vector(Vector::Variable(array, _)) => Place { array, is_vector: true },
            _ => self.new_variable(value)?.1,
        };
        if !value.is_lasting() {
            self.code.end();
        }
        Ok(place)
    }

    /// Makes a variable of each coordinate that the formula moves, set afresh where each part of the run starts.
    pub fn start_coordinates(&mut self) {
        for axis in 0..4 {
            if self.findings.moves[axis as usize] {
                let variable = self.code.variable(Type::F64);
                self.at_each_start(|cx| {
                    let coordinate = cx.coordinate(axis);
                    cx.code.set(variable, coordinate);
                });
                self.moved[axis as usize] = Some(variable);
            }
        }
    }

    /// Adds code before each hook and each pixel, ahead of any text that is still being compiled.
    pub fn at_each_start(&mut self, mut emit: impl FnMut(&mut Self)) {
        for section in Section::ALL.into_iter().filter(|&section| section != Section::Body) {
            self.code.begin_section(section);
            emit(self);
            self.code.end();
        }
    }
}
