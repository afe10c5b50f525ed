//! The layer that G'MIC's scripts put around a formula, and the texts that a formula includes.
//!
//! ```text
//! fill "i*$1 + "{ia}"  # lift      with 1=2, on an image whose mean is 25
//!   "                              i*2 + 25
//! ```
//!
//! As in G'MIC, `lines` drops comments and joins lines, `arguments` pastes `$1` and its kin, and `item` drops the
//! double quotes and pastes `$name` and `{…}`. Only numbers are ever pasted, and the code is compiled for them. Each
//! byte remembers where it came from, so that messages point into the text as the user gave it.

mod arguments;
mod braces;
mod command;
mod item;
mod lines;
mod traced;
mod values;

use pixelift_ir::{Context, Diagnostic, Module, includes};

pub use self::command::Selection;
use self::traced::Traced;
use self::values::Script;
pub(crate) use self::values::Taken;
use crate::compiler::Result;
use crate::program::{self, Prefix};
use crate::syntax::Tokens;

/// Compiles a text as a formula if it is one, and otherwise as a piece of a script.
pub(crate) fn compile(whole: &str, context: Context<'_>) -> Result<Module> {
    let as_written = || program::compile(whole, context, 0).map(|(module, _)| module);
    let signature = context.signature;
    // The formula of an `expr` goes straight to G'MIC's evaluator.
    if signature.listed < signature.images.len() {
        return as_written();
    }
    let has_includes = includes::formula(whole).len() < whole.len();
    // `narg($*)` is a formula too, but not the one that is meant.
    let has_arguments = signature.variables.iter().any(|variable| variable.name.parse::<usize>().is_ok());
    if has_includes || (has_arguments && is_script(whole, context)) {
        return compile_script(whole, context);
    }
    match as_written() {
        Err(first) if is_script(whole, context) => {
            compile_script(whole, context).map_err(|error| if is_in_string(&error, whole) { first } else { error })
        }
        compiled => compiled,
    }
}

/// Whether an unknown name starts what was meant for a string, as in `get("name")`.
fn is_in_string(error: &Diagnostic, whole: &str) -> bool {
    let before = whole.get(..error.span.start as usize).and_then(|before| before.strip_suffix('"'));
    error.unknown.as_ref().is_some_and(|name| !name.starts_with('$'))
        && before.is_some_and(|before| before.ends_with(['(', ',', '=']) && !before.contains('"'))
}

fn is_script(text: &str, context: Context<'_>) -> bool {
    let joined = lines::join(text, 0);
    joined.text.len() < text.len()
        || lines::header_length(&joined.text) > 0
        || lines::has_marks(&joined.text)
        || command::find(&joined.text, context.signature).is_some()
}

fn compile_script(whole: &str, context: Context<'_>) -> Result<Module> {
    let (mut script, mut all) = (Script::new(whole, context), Traced::default());
    let mut start = 0;
    for (_, part) in includes::parts(whole) {
        if !all.text.is_empty() {
            all.paste(";", all.span(all.text.len()..all.text.len()));
        }
        start = all.text.len();
        let text = &whole[part.clone()];
        if is_script(text, context) {
            let joined = arguments::paste(&lines::join(text, part.start), &mut script)?;
            all.extend(&item::expand(&joined, &mut script)?);
        } else {
            all.extend(&Traced::of(text, part.start));
        }
    }
    script.check_complete()?;
    if all.text[start..].trim_ascii().is_empty() {
        return Err(Diagnostic::new(Default::default(), "the formula is empty"));
    }
    start += lines::header_length(&all.text[start..]);
    let prefix = Prefix::of(&all.text[start..], |at| all.span(start + at..start + at + 1));
    all.text.replace_range(start..start + prefix.end, &" ".repeat(prefix.end));
    let cut = || Tokens::derived(whole, &all.text, &all.origins);
    program::compile_tokens(cut, prefix, &script.taken, context, 0).map(|(module, _)| module)
}
