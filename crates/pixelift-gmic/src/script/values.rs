//! The numbers that are pasted into a script, and those that are missing.

use pixelift_ir::{Builder, Context, Diagnostic, Input, Span, Warning, WarningKind};
use pixelift_runtime::Limit;
use rustc_hash::FxHashSet;

use super::traced::Traced;
use crate::compiler::Result;

/// The most missing values that a message names.
const MOST_NAMED: usize = 40;

/// What a script took from its caller before it became a formula.
#[derive(Default)]
pub(crate) struct Taken {
    /// The inputs whose values are in the text.
    pub(super) inputs: Vec<Input>,
    pub(super) names: FxHashSet<String>,
    warnings: Vec<Warning>,
}

impl Taken {
    /// Makes it part of the code, which then holds for these values alone.
    pub fn record(&self, code: &mut Builder<'_>) -> Result<()> {
        self.names.iter().for_each(|name| code.uses().add_name(name));
        for Warning { kind, span, message } in &self.warnings {
            code.set_span(*span);
            code.warn(*kind, message.clone());
        }
        self.inputs.iter().try_for_each(|input| code.pin_input(input.clone()).map(drop))
    }
}

/// The state of one expansion.
pub(super) struct Script<'a> {
    /// What the user wrote.
    pub whole: &'a str,
    pub context: Context<'a>,
    pub taken: Taken,
    /// The names that have no value, each with its first place.
    missing: Vec<(String, Span)>,
    /// How often one of them has been asked for.
    pub misses: usize,
}

impl<'a> Script<'a> {
    pub fn new(whole: &'a str, context: Context<'a>) -> Self {
        Self { whole, context, taken: Taken::default(), missing: Vec::new(), misses: 0 }
    }

    /// The value of an input, which the code will then be for.
    pub fn take(&mut self, input: Input, span: Span) -> Result<f64> {
        let value = (self.context.resolve)(&input).map_err(|fault| Diagnostic::of(span, fault))?;
        self.taken.inputs.push(input);
        Ok(value)
    }

    /// The place of the caller's variable of this name, and its number of elements.
    pub fn given(&self, name: &str) -> Option<(usize, usize)> {
        let mut variables = self.context.signature.variables.iter().enumerate();
        variables.rfind(|(_, variable)| variable.name == name).map(|(index, it)| (index, it.size.unwrap_or(1)))
    }

    /// The caller's or the host's variable as text. One that is missing is noted, and stands as 1 meanwhile.
    pub fn text_of(&mut self, name: &str, span: Span) -> Result<String> {
        self.taken.names.insert(name.to_owned());
        if let Some((index, len)) = self.given(name) {
            let values = (0..len).map(|element| self.take(Input::Variable { index, element }, span));
            return Ok(spelled(&values.collect::<Result<Vec<_>>>()?));
        }
        if !name.starts_with(|c: char| c.is_ascii_digit()) {
            let value = self.take(Input::Environment(name.to_owned()), span)?;
            if !value.is_nan() {
                return Ok(spelled(&[value]));
            }
        }
        self.miss(name, span);
        Ok("1".into())
    }

    pub fn miss(&mut self, name: &str, span: Span) {
        self.misses += 1;
        if self.missing.len() <= MOST_NAMED && self.missing.iter().all(|(other, _)| other != name) {
            self.missing.push((name.to_owned(), span));
        }
    }

    pub fn warn(&mut self, kind: WarningKind, span: Span, message: String) {
        self.taken.warnings.push(Warning { kind, span, message });
    }

    /// Adds a value to a text, unless that grows past the limit or the run is stopped.
    pub fn paste(&self, value: &str, span: Span, to: &mut Traced) -> Result<()> {
        let allowed = self.context.limits.check(Limit::FormulaLength, (to.text.len() + value.len()) as u64);
        allowed.and(self.context.stop.check()).map_err(|fault| Diagnostic::of(span, fault))?;
        to.paste(value, span);
        Ok(())
    }

    /// Fails, naming them all, if values are missing.
    pub fn check_complete(&mut self) -> Result<()> {
        self.missing.sort_by_key(|(name, span)| (name.parse().unwrap_or(usize::MAX), span.start));
        let Some((first, span)) = self.missing.first() else { return Ok(()) };
        let mut names: Vec<_> = self.missing.iter().take(MOST_NAMED).map(|(name, _)| format!("`${name}`")).collect();
        names.extend((self.missing.len() > MOST_NAMED).then(|| "more".to_owned()));
        let (message, subject) = match names.split_last() {
            Some((last, others @ [_, ..])) => (format!("{} and {last} have no value", others.join(", ")), "each"),
            _ => (format!("{} has no value", names[0]), "it"),
        };
        let help = format!("give {subject} as a variable that holds a number: for `${first}`, one named `{first}`");
        Err(Diagnostic::new(*span, message).with_help(help).for_want_of(&format!("${first}")))
    }
}

/// Numbers as a script has them: whole ones with no point, so that they can end a name, and all to the last bit.
pub(super) fn spelled(values: &[f64]) -> String {
    const PLAIN: std::ops::Range<f64> = 1e-5..1e17;
    let one = |&value: &f64| match value.abs() {
        size if size == 0.0 || PLAIN.contains(&size) => value.to_string(),
        _ => format!("{value:e}"),
    };
    values.iter().map(one).collect::<Vec<_>>().join(",")
}
