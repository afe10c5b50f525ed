//! A command's arguments: `$1`, `$-1`, `${1-3}`, `${^0}`, `${2=0.5}`, `$*` and `$#`.
//!
//! They are the caller's variables `1`, `2` and so on, and are pasted everywhere, in quotes too.

use std::collections::BTreeMap;

use pixelift_ir::{Diagnostic, Span};

use super::traced::Traced;
use super::values::{Script, spelled};
use crate::compiler::Result;

/// More arguments than any command has.
const MOST: i64 = 10_000;

/// What a `$` asks for.
enum Form<'t> {
    Count,
    /// Ranges of numbers, from the end if negative; or with `true`, all the others.
    Some(Vec<[i64; 2]>, bool),
    Defaulted(i64, &'t str),
}

/// The whole number that a text starts with, and the rest.
fn integer(text: &str) -> Option<(i64, &str)> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    Some((text[..text.len() - rest.len()].parse().ok().filter(|n| (-MOST..=MOST).contains(n))?, rest))
}

/// The ranges of a subset such as `1,3-5,7--1`.
pub(super) fn subset(text: &str) -> Option<Vec<[i64; 2]>> {
    let range = |text: &str| match integer(text)? {
        (only, "") => Some([only, only]),
        (first, rest) => integer(rest.strip_prefix('-')?).filter(|last| last.1.is_empty()).map(|last| [first, last.0]),
    };
    text.split(',').map(range).collect()
}

/// The form that follows a `$`, and its length.
fn form(text: &str) -> Option<(Form<'_>, usize)> {
    if let Some(all) = ["*", "\"*\""].into_iter().find(|all| text.starts_with(all)) {
        return Some((Form::Some(vec![[1, -1]], false), all.len()));
    }
    if text.starts_with('#') {
        return Some((Form::Count, 1));
    }
    let Some(rest) = text.strip_prefix('{') else {
        return integer(text).map(|(only, rest)| (Form::Some(vec![[only, only]], false), text.len() - rest.len()));
    };
    let inside = &rest[..rest.find(['{', '}']).filter(|&end| rest[end..].starts_with('}'))?];
    let form = match (inside.split_once('='), inside.strip_prefix('^')) {
        (Some((number, default)), _) => Form::Defaulted(subset(number)?[0][0], default),
        (_, Some(others)) => Form::Some(subset(others)?, true),
        _ => Form::Some(subset(inside)?, false),
    };
    Some((form, inside.len() + 2))
}

struct Arguments<'s, 'a> {
    script: &'s mut Script<'a>,
    /// The greatest number that is given.
    count: i64,
    /// The values so far, defaults too.
    known: BTreeMap<i64, String>,
}

/// The text with its arguments in place.
pub(super) fn paste(source: &Traced, script: &mut Script<'_>) -> Result<Traced> {
    let numbers = script.context.signature.variables.iter().filter_map(|variable| variable.name.parse().ok());
    let count = numbers.filter(|&number| number <= MOST).max().unwrap_or(0);
    let (mut arguments, mut pasted) = (Arguments { script, count, known: BTreeMap::new() }, Traced::default());
    let (text, mut done) = (&source.text, 0);
    for (at, _) in text.match_indices('$').filter(|&(at, _)| !text[..at].ends_with('\\')) {
        let Some((form, len)) = form(&text[at + 1..]).filter(|_| at >= done) else { continue };
        pasted.copy(source, done..at);
        done = at + 1 + len;
        let span = source.span(at..done);
        arguments.paste(form, span, &mut pasted)?;
    }
    pasted.copy(source, done..text.len());
    Ok(pasted)
}

impl Arguments<'_, '_> {
    fn paste(&mut self, form: Form<'_>, span: Span, to: &mut Traced) -> Result<()> {
        let (ranges, is_inverted) = match form {
            Form::Count => return self.script.paste(&self.count.to_string(), span, to),
            Form::Some(ranges, is_inverted) => (ranges, is_inverted),
            Form::Defaulted(number, default) => {
                if self.script.given(&number.to_string()).is_none() {
                    let value = self.default(default, span)?;
                    self.known.entry(number).or_insert(value);
                    self.count = self.count.max(number);
                }
                (vec![[number, number]], false)
            }
        };
        // With none given, the first is the one to ask for.
        let last = self.count.max(1);
        let absolute = |number: i64| if number < 0 { last + 1 + number } else { number };
        let mut numbers = std::collections::BTreeSet::new();
        for [first, end] in ranges.into_iter().map(|range| range.map(absolute)) {
            if !is_inverted && first.min(end) < 1 {
                let message = format!("there is no such argument: they count from 1, and {} are given", self.count);
                return Err(Diagnostic::new(span, message).with_help("give them as the variables `1`, `2` and so on"));
            }
            numbers.extend(first.min(end)..=first.max(end));
        }
        if is_inverted {
            numbers = (1..=last).filter(|number| !numbers.contains(number)).collect();
        }
        for (place, number) in numbers.into_iter().enumerate() {
            let value = self.value(number, span)?;
            self.script.paste(&[if place > 0 { "," } else { "" }, &value].concat(), span, to)?;
        }
        Ok(())
    }

    fn value(&mut self, number: i64, span: Span) -> Result<String> {
        if let Some(value) = self.known.get(&number) {
            return Ok(value.clone());
        }
        let value = self.script.text_of(&number.to_string(), span)?;
        self.known.insert(number, value.clone());
        Ok(value)
    }

    /// A default, which is a number, a percentage or another argument.
    fn default(&mut self, text: &str, span: Span) -> Result<String> {
        let number = text.strip_suffix('%').unwrap_or(text);
        match (text.strip_prefix('$').and_then(integer), number.trim().parse()) {
            (_, Ok(value)) => Ok(spelled(&[value]) + &text[number.len()..]),
            (Some((other @ 1.., "")), _) => self.value(other, span),
            _ => Err(Diagnostic::new(span, "the default of an argument must be a number, or another argument")),
        }
    }
}
