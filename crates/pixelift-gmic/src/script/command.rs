//! The `fill`, `f` or `eval` before a formula, and the images that it selects.

use std::ops::Range;

use pixelift_ir::{Diagnostic, Signature, Span};

use super::lines;
use crate::hints::excerpt;
use crate::syntax::is_name_byte;

/// The start of a command.
pub(super) struct Command {
    /// Where its selection is: dots, or what is in brackets with them.
    pub selection: Range<usize>,
    /// Where its argument starts.
    pub argument: usize,
}

/// The length of the name at the start of a text.
pub(super) fn name_length(text: &str) -> usize {
    text.bytes().take_while(|&byte| is_name_byte(byte)).count()
}

/// The command that a text starts with, and its name.
fn head(text: &str) -> Option<(Command, &str)> {
    let place = |rest: &str| text.len() - rest.len();
    let word = text.trim_ascii_start();
    let word = word.strip_prefix("--").or(word.strip_prefix(['+', '-'])).unwrap_or(word);
    let (name, selected) = word.split_at(name_length(word));
    let rest = match selected.strip_prefix('[') {
        _ if !["f", "fill", "eval"].contains(&name) => return None,
        Some(inside) => inside.split_once(']')?.1,
        None => selected.trim_start_matches('.'),
    };
    let argument = rest.trim_ascii_start();
    // `f (a) = …` defines a macro, and `f = …` a variable.
    let after_names = argument.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || "_(), ".contains(c));
    let defines = argument.starts_with(['(', '=']) && after_names.starts_with('=') && !after_names.starts_with("==");
    let command = Command { selection: place(selected)..place(rest), argument: place(argument) };
    (argument.len() < rest.len() && !argument.is_empty() && !defines).then_some((command, name))
}

/// The command that a text starts with, unless the caller has given its name another meaning.
pub(super) fn find(text: &str, signature: &Signature) -> Option<Command> {
    let (command, name) = head(text)?;
    let is_given = signature.variables.iter().any(|variable| variable.name == name)
        || signature.images.iter().any(|image| image.name.as_deref() == Some(name));
    (!is_given || text[command.argument..].starts_with('"')).then_some(command)
}

/// The first word of a pipeline in which other commands come before a `fill "…"`.
pub(super) fn before_fill(text: &str) -> Option<Range<usize>> {
    let before = &text[..=text.find('"')?];
    let last_word = before[..before.len() - 1].trim_ascii_end().rfind(|c: char| c.is_ascii_whitespace())?;
    let start = text.len() - text.trim_ascii_start().len();
    head(&before[last_word..]).filter(|_| start < last_word)?;
    Some(start..start + text[start..].find(|c: char| c.is_ascii_whitespace())?)
}

/// The error for a call of one of G'MIC's commands, which is the first word of `text`.
pub(super) fn other(text: &str, span: Span) -> Diagnostic {
    let name = excerpt(text.split_ascii_whitespace().next().unwrap_or_default());
    Diagnostic::new(span, format!("`{name}` calls another G'MIC command, and pixelift runs only formulas"))
        .with_help("run that command in G'MIC, and give its result as an input or a variable")
}

/// The one image that a pasted command selects.
#[derive(Clone, Debug)]
pub struct Selection(String);

impl Selection {
    /// That of the command which a formula starts with, if it has one.
    pub fn of(formula: &str) -> Option<Self> {
        // Most formulas have no such word.
        formula.split_ascii_whitespace().find(|word| word.trim_start_matches(['+', '-']).starts_with(['f', 'e']))?;
        let text = lines::join(formula, 0).text;
        let text = &text[lines::header_length(&text)..];
        let (command, _) = head(text)?;
        let (selection, argument) = (&text[command.selection], &text[command.argument..]);
        // `f[0] + 1` is a formula.
        let is_certain = selection.starts_with('.')
            || argument.starts_with(|c: char| c.is_alphanumeric() || "\"'${".contains(c))
            || argument.get(1..).is_some_and(|rest| rest.starts_with('"'));
        is_certain.then(|| Self::spelled(selection))?
    }

    /// `None` for all images or for the last, which leave the choice as it is.
    pub(super) fn spelled(text: &str) -> Option<Self> {
        let inside = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let index = inside.map_or_else(|| format!("-{}", text.len()), str::to_owned);
        (!text.is_empty() && index != "-1").then_some(Self(index))
    }

    /// Its place in a list of images with these names.
    pub fn among(&self, names: &[Option<&str>]) -> Option<usize> {
        let count = names.len() as i64;
        let absolute = |index: i64| if index < 0 { count + index } else { index };
        let (others, listed) = (self.0.starts_with('^'), self.0.trim_start_matches('^'));
        let Some(ranges) = super::arguments::subset(listed) else {
            return names.iter().rposition(|name| *name == Some(&self.0));
        };
        let is_listed =
            |index: i64| ranges.iter().any(|&[first, last]| (absolute(first)..=absolute(last)).contains(&index));
        let mut selected = (0..count).filter(|&index| is_listed(index) != others);
        selected.next().filter(|_| selected.next().is_none()).map(|index| index as usize)
    }
}
