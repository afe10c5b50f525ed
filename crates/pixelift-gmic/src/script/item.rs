//! One item of a pipeline: its double quotes, `$name`, `${name}` and `{…}`.
//!
//! In quotes, `$name` is left to the evaluator, which reads it as a number. Outside them it is pasted as text. A text
//! with no command and no opening quote is taken to have been copied from inside the quotes.

use pixelift_ir::{Diagnostic, Span, WarningKind};

use super::command::{self, Command, Selection, name_length};
use super::traced::Traced;
use super::values::Script;
use super::{braces, lines};
use crate::compiler::Result;
use crate::hints::excerpt;

/// A `{` or a `${` that waits for its `}`.
struct Open {
    /// Where it is in the source, and where its content starts in the result.
    source: usize,
    result: usize,
    misses: usize,
}

struct Item<'s, 'a> {
    script: &'s mut Script<'a>,
    source: &'s Traced,
    result: Traced,
    open: Vec<Open>,
    /// Where the quotes that are open began.
    quote: Option<usize>,
    /// Whether the text is a whole item, which a blank outside quotes ends.
    is_whole: bool,
    /// The image that `{…}` is about unless it names one.
    image: usize,
}

/// The formula that a text stands for.
pub(super) fn expand(source: &Traced, script: &mut Script<'_>) -> Result<Traced> {
    let (header, signature) = (lines::header_length(&source.text), script.context.signature);
    let (image, text) = (signature.target, &source.text[header..]);
    let (result, open) = (Traced::default(), Vec::new());
    let mut item = Item { script, source, result, open, quote: Some(0), is_whole: false, image };
    item.run(0, header)?;
    let command = command::find(text, signature);
    if let Some(word) = command::before_fill(text).filter(|_| command.is_none()) {
        return Err(command::other(&text[word.clone()], source.span(header + word.start..header + word.end)));
    }
    command.iter().for_each(|command| item.select(command, header));
    item.is_whole = command.is_some() || opens_with_quote(text);
    item.quote = Some(0).filter(|_| !item.is_whole);
    let blanks = text.len() - text.trim_ascii_start().len();
    let (start, body) = (header + command.as_ref().map_or(blanks, |command| command.argument), item.result.text.len());
    item.run(start, source.text.len())?;
    if let Some(quote) = item.quote.filter(|_| item.is_whole) {
        return Err(Diagnostic::new(source.span(quote..quote + 1), "this `\"` is never closed"));
    }
    if command.is_some() {
        let argument = item.result.split_off(body);
        item.result.extend(&as_formula(argument));
    }
    Ok(item.result)
}

/// Whether a text starts with the quote around its formula, and not with one that breaks out, as in `"$gain"*i`.
fn opens_with_quote(text: &str) -> bool {
    let text = text.trim_ascii_start();
    let quoted = text.strip_prefix(['>', '<', '*', ':', '+']).unwrap_or(text).strip_prefix('"');
    quoted.and_then(|rest| rest.split('"').next()).is_some_and(|first| {
        let is_variable = first.strip_prefix('$').is_some_and(|name| name_length(name) == name.len());
        let is_braced = first.trim_start_matches('$').starts_with('{') && first.ends_with('}');
        !is_variable && !is_braced && text.matches('"').count().is_multiple_of(2)
    })
}

/// What `fill` makes of an argument that is in single quotes, a list of values, or an image.
fn as_formula(argument: Traced) -> Traced {
    const OFFSET: &str = "(x+w*(y+h*(z+d*c)))";
    let (whole, mut formula) = (argument.text.trim_ascii_end(), Traced::default());
    let quoted =
        whole.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')).filter(|inside| !inside.contains('\''));
    let (text, span) = (quoted.unwrap_or(whole), argument.span(0..whole.len()));
    let values: Vec<_> = text.split([',', ';']).map(str::trim).collect();
    let image = match text {
        "." | ".." | "..." => Some(-(text.len() as i32)),
        _ => text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')?.parse().ok()),
    };
    if let Some(image) = image {
        formula.paste(&format!("i[#{image},{OFFSET},2]"), span);
    } else if text.contains(',') && values.iter().all(|value| value.parse::<f64>().is_ok()) {
        formula.paste(&format!("([{}])[{OFFSET}%{}]", values.join(","), values.len()), span);
    } else if quoted.is_some() {
        formula.copy(&argument, 1..whole.len() - 1);
    } else {
        return argument;
    }
    formula
}

impl Item<'_, '_> {
    /// With a selection that holds, the list is as in the script, where `{…}` is about the last image.
    fn select(&mut self, command: &Command, offset: usize) {
        let place = offset + command.selection.start..offset + command.selection.end;
        let Some(selection) = Selection::spelled(&self.source.text[place.clone()]) else { return };
        let signature = self.script.context.signature;
        let names: Vec<_> = signature.images.iter().map(|image| image.name.as_deref()).collect();
        if selection.among(&names) == Some(signature.target) {
            self.image = names.len() - 1;
        } else if names.len() > 1 {
            let selection = excerpt(&self.source.text[place.clone()]);
            let message = format!("the selection `{selection}` is ignored, and image #{} is the target", self.image);
            self.script.warn(WarningKind::OtherSelection, self.source.span(place), message);
        }
    }

    fn run(&mut self, mut at: usize, end: usize) -> Result<()> {
        let mut string_end = 0;
        while at < end {
            let rest = &self.source.text[at..end];
            let is_code = at >= string_end;
            if is_code {
                string_end = at + lines::unit_length(rest);
            }
            at += self.step(at, rest, is_code)?;
        }
        match self.open.last() {
            Some(open) => {
                Err(Diagnostic::new(self.source.span(open.source..open.source + 1), "this `{` is never closed"))
            }
            None => Ok(()),
        }
    }

    /// Takes the start of `rest`, which is at `at`, and gives its length. `is_code` is false inside a string.
    fn step(&mut self, at: usize, rest: &str, is_code: bool) -> Result<usize> {
        let is_live = is_code || self.quote.is_none();
        let mut len = rest.chars().next().map_or(1, char::len_utf8);
        match rest.as_bytes() {
            [b'\\', b',' | b'"' | b'$' | b'{' | b'}' | b' ', ..] => {
                self.result.copy(self.source, at + 1..at + 2);
                return Ok(2);
            }
            [b'\\', b'\\', ..] => len = 2,
            [b'"', ..] => {
                self.quote = self.quote.xor(Some(at));
                return Ok(1);
            }
            [b'$', b'{', ..] if is_live => return self.begin_name(at, rest),
            [b'{', ..] if is_live && is_code && self.follows_word(at, "p") => {
                let error = Diagnostic::new(self.source.span(at - 1..at + 1), "`p{…}` is ImageMagick's");
                return Err(error.with_help("a sample is `i(x,y)`, and a neighbour `j(dx,dy)`"));
            }
            [b'{', ..] if is_live => {
                self.open.push(Open { source: at, result: self.result.text.len(), misses: self.script.misses });
                return Ok(1);
            }
            [b'}', ..] if is_live && !self.open.is_empty() => return self.close(at).map(|()| 1),
            [b'$', b'<' | b'>', ..] if is_live => return self.counter(at, &rest[1..2]).map(|()| 2),
            [b'$', b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] if is_live => {
                len = 1 + name_length(&rest[1..]);
                let (name, span) = (&rest[1..len], self.source.span(at..at + len));
                let is_list = self.script.given(name).is_some_and(|(_, len)| len > 1);
                if self.quote.is_none() || is_list || (!self.is_whole && !self.open.is_empty()) {
                    let value = self.script.text_of(name, span)?;
                    return self.script.paste(&value, span, &mut self.result).map(|()| len);
                }
            }
            [blank, ..] if blank.is_ascii_whitespace() => {
                len = rest.len() - rest.trim_ascii_start().len();
                if self.is_whole && is_code && self.quote.is_none() && self.open.is_empty() {
                    self.check_end(at, at + len)?;
                }
            }
            _ => {}
        }
        self.result.copy(self.source, at..at + len);
        Ok(len)
    }

    /// Whether a whole name comes right before a place, with a pair of values in the braces there.
    fn follows_word(&self, at: usize, word: &str) -> bool {
        let (before, inside) = self.source.text.split_at(at);
        before.rsplit(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '$').next() == Some(word)
            && inside.split('}').next().is_some_and(|inside| inside.contains(','))
    }

    /// Fails if a command follows the blanks from `at` to `next`. An operator with blanks around it is let pass.
    fn check_end(&self, at: usize, next: usize) -> Result<()> {
        let (before, rest) = (&self.source.text[..at], &self.source.text[next..]);
        let word = if before.ends_with('"') { rest.trim_start_matches(['+', '-']) } else { rest };
        let ends_operand = before.ends_with(|c: char| c.is_ascii_alphanumeric() || ")]}'\"".contains(c));
        if ends_operand && !before.ends_with("const") && word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        {
            let len = rest.len() - word.len() + name_length(word);
            return Err(command::other(&rest[..len], self.source.span(next..next + len)));
        }
        Ok(())
    }

    fn begin_name(&mut self, at: usize, rest: &str) -> Result<usize> {
        let inside = &rest[2..];
        let call = inside.trim_start_matches(['"', '-', '+']);
        if call.len() < inside.len() || call[name_length(call)..].starts_with([' ', '[', '.']) {
            let span = self.source.span(at..at + rest.find('}').map_or(2, |end| end + 1));
            return Err(command::other(&call[..name_length(call)], span));
        }
        self.open.push(Open { source: at, result: self.result.text.len(), misses: self.script.misses });
        Ok(2)
    }

    /// Replaces the innermost braces, which end at `at`, by their value.
    fn close(&mut self, at: usize) -> Result<()> {
        let open = self.open.pop().expect("a brace is open");
        let (inside, span) = (self.result.split_off(open.result), self.source.span(open.source..at + 1));
        let value = if self.script.misses > open.misses {
            "1".to_owned()
        } else if self.source.text[open.source..].starts_with('{') {
            braces::value(inside, self.image, span, self.script)?
        } else {
            self.named(&inside.text, span)?
        };
        self.script.paste(&value, span, &mut self.result)
    }

    fn named(&mut self, name: &str, span: Span) -> Result<String> {
        if name.is_empty() {
            let error = Diagnostic::new(span, "`${}` is the status that another G'MIC command has left");
            return Err(error.with_help("write `$name` in its place, and give that as a variable"));
        }
        if name_length(name) < name.len() {
            return Err(Diagnostic::new(span, "expected a name, or the numbers of arguments, in these braces"));
        }
        self.script.text_of(name, span)
    }

    /// `$>` or `$<`, the counter of the script's loop, which is NaN outside one.
    fn counter(&mut self, at: usize, name: &str) -> Result<()> {
        let span = self.source.span(at..at + 2);
        if self.script.given(name).is_none() {
            let message =
                format!("`${name}` counts the rounds of a script's loop, and is NaN with no variable `{name}`");
            self.script.warn(WarningKind::UnsetVariable, span, message);
            return self.script.paste("nan", span, &mut self.result);
        }
        let value = self.script.text_of(name, span)?;
        self.script.paste(&value, span, &mut self.result)
    }
}
