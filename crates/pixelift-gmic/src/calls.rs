//! `name(…)`: finds the built-in, the macro or the caller's function that it means.

use pixelift_ir::{CallerFunction, Diagnostic};

use crate::builtins::{self, Call, Form, MANY, Row};
use crate::compiler::{Compiler, Result};
use crate::operand::{Arg, Operand};
use crate::syntax::{Kind, Text};

impl Compiler<'_> {
    /// Compiles `name(…)`.
    pub fn call(&mut self, text: Text) -> Result<Operand> {
        let (name, inside) = (Text::token(text.start), text.inside(text.start + 1));
        let spelling = self.tokens.text(name);
        let found = builtins::find(spelling, false);
        let builtin = found.map(|(row, index)| (row, self.call_of(row.names[index], inside)));
        // A name of G'MIC's own beats a macro, unless it takes no arguments, as `w()`, and is given some.
        let is_reserved = found.is_some_and(|(row, index)| index < row.reserved);
        match &builtin {
            Some((row, call)) if is_reserved && (*row.arity.end() > 0 || call.is_empty()) => {
                return self.builtin(row, call);
            }
            _ => {}
        }
        let args = self.tokens.split(inside, Kind::Comma);
        if let Some(definition) = self.macros.find(spelling, args.len()) {
            return self.expand(&definition, inside, &args);
        }
        if let Some(function) = self.code.context().functions.iter().find(|given| *given.function.name == *spelling) {
            return self.caller_function(function, &args);
        }
        match builtin {
            Some((row, call)) => self.builtin(row, &call),
            None => builtins::with_suffix(self, name, &args)?.ok_or_else(|| self.unknown_function(name, args.len())),
        }
    }

    /// Cuts what is in a call's brackets into arguments.
    pub fn call_of(&self, name: &'static str, inside: Text) -> Call<Text> {
        let mut args = self.tokens.split(inside, Kind::Comma);
        let hash = self.tokens.starts_with(inside, Kind::Hash).then(|| args.remove(0).after(inside.start));
        Call { name, hash, args }
    }

    /// Compiles all the arguments of a call, from left to right.
    pub fn compile_arguments(&mut self, call: &Call<Text>) -> Result<Call> {
        let hash = call.hash.map(|text| self.hash_arg(text)).transpose()?;
        Ok(Call { name: call.name, hash, args: self.args(call)? })
    }

    /// Compiles what follows a `#`, where the name of an input is its index.
    pub fn hash_arg(&mut self, text: Text) -> Result<Arg> {
        let bare = self.tokens.unwrapped(text);
        let name = self.tokens.name(bare).filter(|name| !self.variables.contains_key(*name));
        match name.and_then(|name| self.named_image(name)) {
            Some(index) => Ok(Arg { value: self.literal(index as f64), span: self.tokens.span(bare) }),
            None => self.arg(text),
        }
    }

    fn builtin(&mut self, row: &Row, call: &Call<Text>) -> Result<Operand> {
        let usage = || format!("write {}", quoted_forms(row.usage, call.name));
        if let Some(hash) = call.hash.filter(|_| !row.takes_hash) {
            return Err(self.error_at(hash, format!("`{}` takes no `#` argument", call.name)).with_help(usage()));
        }
        if !row.arity.contains(&call.len()) {
            return Err(self
                .wrong_count(call.name, *row.arity.start(), *row.arity.end(), call.len())
                .with_help(usage()));
        }
        self.constant_arguments = true;
        let result = match row.form {
            Form::Lazy(lower) => lower(self, call)?,
            Form::Eager(lower) | Form::Variable(lower) => {
                let call = self.compile_arguments(call)?;
                lower(self, &call)?
            }
            Form::Syntax => unreachable!("syntax is not looked up"),
        };
        Ok(self.folded(result, self.constant_arguments))
    }

    fn caller_function(&mut self, given: &CallerFunction, args: &[Text]) -> Result<Operand> {
        if args.len() != given.arity {
            return Err(self.wrong_count(&given.function.name, given.arity, given.arity, args.len()));
        }
        let args = self.args(args)?;
        let operands: Vec<&Operand> = args.iter().map(|arg| &arg.value).collect();
        let result = self.map(&operands, |cx, values| cx.code.call_scalars(given.function.clone(), values))?;
        Ok(self.folded(result, args.iter().all(|arg| arg.is_constant())))
    }

    /// Says that a call has `count` arguments, and not from `least` to `most`.
    pub fn wrong_count(&self, name: &str, least: usize, most: usize, count: usize) -> Diagnostic {
        let noun = |count| if count == 1 { "argument" } else { "arguments" };
        let wanted = match (least, most) {
            (0, 0) => "no arguments".to_owned(),
            (_, MANY) => format!("at least {least} {}", noun(least)),
            (0, _) => format!("at most {most} {}", noun(most)),
            _ if least == most => format!("{most} {}", noun(most)),
            _ if least + 1 == most => format!("{least} or {most} arguments"),
            _ => format!("{least} to {most} arguments"),
        };
        self.error(format!("`{name}` takes {wanted}, but is given {count}"))
    }
}

/// The lines of a row's usage that are about `name`, or else all of them, in quotes.
pub(crate) fn quoted_forms(usage: &str, name: &str) -> String {
    let is_about = |form: &&str| form.strip_prefix(name).is_some_and(|rest| rest.starts_with('('));
    let any = usage.lines().any(|form| is_about(&form));
    let forms: Vec<String> =
        usage.lines().filter(|form| !any || is_about(form)).map(|form| format!("`{form}`")).collect();
    forms.join(" or ")
}
