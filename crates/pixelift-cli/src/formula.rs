//! Formulas as people save and paste them, and the programs made of them.

use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use pixelift::{Dialect, ErrorKind, Limit, Program};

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
            let text = decode(&bytes);
            if text.contains('\0') {
                let failure = Failure::failed("this is no text, so it cannot be a formula");
                return Err(label.iter().fold(failure, Failure::about));
            }
            Ok(Self { label, ..Self::new(tidy(&text, dialect), dialect, running) })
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

    /// What follows each place where the text has this name as a whole word.
    fn after<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let (text, is_letter) = (self.program.formula(), |c: char| c.is_ascii_alphanumeric() || c == '_');
        text.match_indices(name)
            .map(|(at, _)| (&text[..at], &text[at + name.len()..]))
            .filter(move |(before, after)| !before.ends_with(is_letter) && !after.starts_with(is_letter))
            .map(|(_, after)| after.trim_start())
    }

    /// Whether the text uses a name and does not assign it, so that it must come from outside.
    pub fn asks_for(&self, name: &str) -> bool {
        let assigns = |after: &str| after.starts_with('=') && !after.starts_with("==");
        self.after(name).next().is_some() && !self.after(name).any(assigns)
    }

    /// The failure for an error in this formula, with what the command line can add to it.
    pub fn failure(&self, error: pixelift::Error) -> Failure {
        let text = self.program.formula();
        let blamed = error.span().filter(|_| error.kind() == ErrorKind::Formula).map_or("", |span| &text[span]);
        let help = CLOCK_NAMES.contains(&blamed).then(|| format!("`{blamed}` exists for a stream, or with --frames N"));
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
        std::io::stdin().take(most).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes))
    };
    if read.map_err(|error| pixelift_io::Error::reading(path.display(), error))? as u64 == most {
        let failure = Failure::failed("the file exceeds the limit `formula-length`").about(terminal::name(path));
        return Err(failure.with_help("--limit formula-length=N raises it"));
    }
    Ok(bytes)
}

/// Text in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else in Windows' Western code page.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect::<Vec<_>>())
    };
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        bytes.as_chunks().0.iter().map(|&four| char::from_u32(unit(four)).unwrap_or('\u{fffd}')).collect()
    };
    let western = |&byte: &u8| match byte {
        0x91..=0x94 => ['‘', '’', '“', '”'][usize::from(byte - 0x91)],
        0x96 => '–',
        _ => char::from(byte),
    };
    match bytes {
        [0xff, 0xfe, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=255, 0] | [1..=255, 0, _, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255] | [0, 1..=255, 0, ..] => utf16(u16::from_be_bytes),
        _ => str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(western).collect(), str::to_owned),
    }
}

/// The text with plain line ends and spaces, and no marks or comments. Lines keep their numbers.
fn tidy(text: &str, dialect: Dialect) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    let is_gmic = dialect == Dialect::Gmic;
    let (mut tidied, mut rest) = (String::with_capacity(text.len()), &text[..]);
    let (mut quote, mut last_token) = (None, None);
    while let Some(c) = rest.chars().next() {
        if quote.is_none() && (if is_gmic { starts_comment(&tidied, last_token, rest) } else { c == '#' }) {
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

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "1+'é'";
        for marked in [text.to_owned(), format!("\u{feff}{text}")] {
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = marked.encode_utf16().flat_map(order).collect();
                assert_eq!(tidy(&decode(&bytes), Dialect::Gmic), text);
            }
        }
        assert_eq!(decode(b"1+'\xe9'"), text);
    }
}
