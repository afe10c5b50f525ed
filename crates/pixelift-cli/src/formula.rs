//! Formulas as people save and paste them, and the programs made of them.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use pixelift::{Dialect, Limit, Program};
use pixelift_io::TextEncoding;

use crate::arguments::{Running, Text};
use crate::failure::{Failure, Result};
use crate::input::CLOCK_NAMES;
use crate::terminal;

/// One pass.
pub struct Formula {
    pub program: Program,
    /// What messages call it, if "the formula" would not do.
    label: Option<String>,
}

impl Formula {
    /// Reads the passes; there is at least one.
    pub fn load_all(texts: &[Text], dialect: Dialect, running: &Running) -> Result<Vec<Self>> {
        if texts.is_empty() {
            return Err(Failure::usage("there is no formula").with_help("give one, or a file of one with -f FILE"));
        }
        let load = |(index, text): (usize, &Text)| {
            let (bytes, label) = match text {
                Text::Inline(text) if names_a_file(text.as_ref()) => {
                    let failure = Failure::usage(format!("{} is a file, not a formula", terminal::name(text.as_ref())));
                    return Err(failure.with_help("the formula comes before the inputs, or from a file with -f FILE"));
                }
                Text::Inline(text) => {
                    (text.as_bytes().into(), (texts.len() > 1).then(|| format!("pass {}", index + 1)))
                }
                Text::File(path) => (read(path, running)?, Some(terminal::name(path))),
            };
            let about = |failure| label.iter().fold(failure, Failure::about);
            let text = io::read_to_string(TextEncoding::default().decode(&bytes[..]));
            let text = tidy(&text.map_err(|error| about(Failure::failed(error.to_string())))?, dialect);
            if text.contains('\0') {
                let failure = Failure::failed("this is no text in UTF-8, so it cannot be a formula");
                return Err(about(failure));
            }
            if text.contains(char::REPLACEMENT_CHARACTER) && !running.quiet {
                let subject = label.as_deref().unwrap_or("the formula");
                terminal::warn(&format!("some characters of {subject} are lost; save it as UTF-8"));
            }
            Ok(Self { label, ..Self::new(text, dialect, running) })
        };
        texts.iter().enumerate().map(load).collect()
    }

    /// The formula of exactly this text.
    pub fn new(text: String, dialect: Dialect, running: &Running) -> Self {
        let builder = Program::builder(text).dialect(dialect).engine(running.engine.unwrap_or_default());
        let builder = running.without.iter().fold(builder, |builder, &optimisation| builder.without(optimisation));
        let builder = running.limits.iter().fold(builder, |builder, &(limit, value)| builder.limit(limit, value));
        Self { program: builder.build(), label: None }
    }

    /// The failure for an error in this formula, with what the command line can add to it.
    pub fn failure(&self, error: pixelift::Error) -> Failure {
        let unknown = error.unknown_variable().filter(|name| CLOCK_NAMES.contains(name));
        let help = unknown.map(|name| format!("`{name}` exists for a stream, or with --frames N"));
        self.label.iter().fold(help.iter().fold(error.into(), Failure::with_help), Failure::about)
    }
}

/// Whether a word ends like a file's name, as hardly a formula does, and is one.
fn names_a_file(word: &Path) -> bool {
    word.extension().is_some_and(|end| end.as_bytes().first().is_some_and(u8::is_ascii_alphabetic)) && word.is_file()
}

/// The bytes of a file, or of standard input for `-`; enough of them to pass the limit on a formula's length.
fn read(path: &Path, running: &Running) -> Result<Vec<u8>> {
    let given = running.limits.iter().rfind(|limit| limit.0 == Limit::FormulaLength);
    let most = given.map_or(Limit::FormulaLength.default_value(), |limit| limit.1).saturating_mul(4).saturating_add(8);
    let mut bytes = Vec::new();
    let read = if path == "-" {
        io::stdin().take(most).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes))
    };
    if read.map_err(|error| pixelift_io::Error::reading(path.display(), error))? as u64 == most {
        let failure = Failure::failed("the file exceeds the limit `formula-length`").about(terminal::name(path));
        return Err(failure.with_help("--limit formula-length=N raises it"));
    }
    Ok(bytes)
}

/// The text with plain line ends and spaces, and no marks or comments. Lines keep their numbers.
fn tidy(text: &str, dialect: Dialect) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    let is_gmic = dialect == Dialect::Gmic;
    let (mut tidied, mut rest) = (String::with_capacity(text.len()), &text[..]);
    let (mut quote, mut last_token) = (None, None);
    while let Some(c) = rest.chars().next() {
        if quote.is_none()
            && (if is_gmic { starts_comment(&tidied, last_token, rest) } else { c == '#' && last_token != Some('$') })
        {
            let (comment, after) = rest.split_at(rest.find('\n').unwrap_or(rest.len()));
            // gnuplot's comments are part of its language.
            tidied.push_str(if is_gmic { "" } else { comment });
            rest = after;
            continue;
        }
        rest = &rest[c.len_utf8()..];
        let escaped = tidied.ends_with('\\');
        match (quote, c) {
            (None, '\u{200b}' | '\u{feff}') => continue,
            (None, _) if !c.is_ascii() && c.is_whitespace() => {
                tidied.push(' ');
                continue;
            }
            (None, '\'') => quote = Some(c),
            (None, '"') if !is_gmic => quote = Some(c),
            (Some(open), _) if c == open && !escaped => quote = None,
            _ => {}
        }
        tidied.push(c);
        last_token = if c.is_whitespace() { last_token } else { Some(c) };
    }
    tidied
}

/// Whether a comment starts here in a G'MIC formula, where `#` also names an image and `//` divides.
fn starts_comment(before: &str, last_token: Option<char>, rest: &str) -> bool {
    let starts_statement = matches!(last_token, None | Some(';'));
    let Some(after) = rest.strip_prefix('#') else { return starts_statement && rest.starts_with("//") };
    let starts_line = before.trim_end_matches([' ', '\t']).ends_with('\n');
    let stands_alone = before.ends_with(char::is_whitespace) && after.chars().next().is_none_or(char::is_whitespace);
    if matches!(last_token, Some('(' | '[' | ',')) {
        // An index is followed by the rest of its call, as in `i( # 0, x)`.
        let line = after.lines().next().unwrap_or_default();
        let index = line.split([',', ')', ']']).next().unwrap_or_default().trim();
        return stands_alone && index.parse::<i64>().is_err();
    }
    starts_statement || starts_line || stands_alone
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_go_and_indices_stay() {
        for (text, wanted) in [
            ("#!pixelift\n# it's a note\r\n1 # one\n", "\n\n1 \n"),
            ("a=1;#note\n// note\nb", "a=1;\n\nb"),
            ("if( # why\n1,2)", "if( \n1,2)"),
            ("1\u{a0}+\u{200b}2", "1 +2"),
        ] {
            assert_eq!(tidy(text, Dialect::Gmic), wanted);
        }
        for text in ["i(\n#0,x)+w#1", "i( # 0, x)", "'a # b'", "A\n//B", "crop(#dark)"] {
            assert_eq!(tidy(text, Dialect::Gmic), text);
        }
    }
}
