//! `{formula}` and `{image,formula}`: a value that is worked out once, before the run.

use std::cell::RefCell;

use pixelift_ir::{Context, Diagnostic, Input, Mode, Signature, Span};

use super::arguments::subset;
use super::traced::Traced;
use super::values::{Script, spelled};
use crate::compiler::{Compiler, Findings, Result};
use crate::syntax::Tokens;

/// What a trial makes of a formula.
enum Found {
    Constant(f64),
    /// So many values, which only a run can give.
    Values(usize),
}

/// The numbers that the text in a pair of braces stands for. It is about `image` unless it names another.
pub(super) fn value(mut inside: Traced, mut image: usize, span: Span, script: &mut Script<'_>) -> Result<String> {
    if let Some((chosen, len)) = chosen_image(&inside.text, script.context.signature, span)? {
        (image, inside) = (chosen, inside.split_off(len));
    }
    let is_short = inside.text.starts_with('_') && !inside.text.starts_with("_'");
    if is_short {
        inside = inside.split_off(1);
    }
    if let Some(formula) = feature(&inside.text, span)? {
        inside = Traced::default();
        inside.paste(&formula, span);
    }
    let mut values = match try_out(&inside, image, script)? {
        Found::Constant(value) => vec![value],
        Found::Values(len) => (0..len)
            .map(|element| script.take(Input::Evaluated { formula: inside.text.clone(), image, element }, span))
            .collect::<Result<_>>()?,
    };
    for value in values.iter_mut().filter(|_| is_short) {
        *value = format!("{value:.5e}").parse().unwrap_or(*value);
    }
    Ok(spelled(&values))
}

/// The image that a text starts with, by number or name, and the length of that with its comma.
fn chosen_image(text: &str, signature: &Signature, span: Span) -> Result<Option<(usize, usize)>> {
    let Some((word, _)) = text.split_once(',') else { return Ok(None) };
    let count = signature.images.len() as i64;
    let image = match word.trim().parse::<i64>() {
        Ok(index) if (-count..count).contains(&index) => Some(index.rem_euclid(count) as usize),
        Ok(index) => return Err(Diagnostic::new(span, format!("there is no image {index}: the list has {count}"))),
        Err(_) if word == "*" => {
            return Err(Diagnostic::new(span, "this asks about G'MIC's window, and there is none"));
        }
        Err(_) => signature.images.iter().rposition(|image| image.name.as_deref() == Some(word)),
    };
    Ok(image.map(|image| (image, word.len() + 1)))
}

/// The formula for what braces can hold besides one.
fn feature(text: &str, span: Span) -> Result<Option<String>> {
    if text.trim_ascii().is_empty() {
        return Err(Diagnostic::new(span, "these braces are empty"));
    }
    if ["n", "b", "f", "x", "t"].contains(&text) || text.starts_with(['`', '/']) {
        return Err(Diagnostic::new(span, "in a script this is a text, and only numbers are pasted into a formula"));
    }
    let Some(ranges) = text.strip_prefix('@').and_then(subset) else {
        return Ok((text == "^").then(|| "crop()".into()));
    };
    let offset = |offset: i64| if offset < 0 { format!("whds{offset}") } else { offset.to_string() };
    let samples = |&[first, last]: &[i64; 2]| format!("crop()[{0},{1}-({0})+1]", offset(first), offset(last));
    let part =
        |range: &[i64; 2]| if range[0] == range[1] { format!("i[{}]", offset(range[0])) } else { samples(range) };
    Ok(Some(format!("[{}]", ranges.iter().map(part).collect::<Vec<_>>().join(","))))
}

/// Compiles a formula on trial, which finds its mistakes where they were written, and folds it if it is a constant.
fn try_out(formula: &Traced, image: usize, script: &mut Script<'_>) -> Result<Found> {
    let (outer, inputs) = (script.context, RefCell::new(Vec::new()));
    let signature = Signature { mode: Mode::Eval, target: image, output: None, ..outer.signature.clone() };
    let resolve = |input: &Input| {
        inputs.borrow_mut().push(input.clone());
        (outer.resolve)(input)
    };
    let (context, mut findings) = (Context { signature: &signature, resolve: &resolve, ..outer }, Findings::default());
    loop {
        let (tokens, text) = Tokens::derived(script.whole, &formula.text, &formula.origins)?;
        let mut trial = Compiler::new(context, tokens, findings);
        trial.start_coordinates();
        trial.start_random();
        let found = trial.arg(text).and_then(|value| match value.is_constant() {
            true => trial.constant(&value).map(Found::Constant),
            false => Ok(Found::Values(value.count())),
        });
        if found.is_ok() || trial.findings == findings {
            script.taken.names.extend(trial.code.uses().names.iter().cloned());
            script.taken.inputs.extend(inputs.take());
            return found;
        }
        findings = trial.findings;
    }
}
