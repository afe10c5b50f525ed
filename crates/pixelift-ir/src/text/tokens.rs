//! Takes one line of the IR's text apart.

use super::Term;
use crate::Array;

/// What is wrong with a line.
pub(super) type Result<T> = std::result::Result<T, String>;

/// What ends a word, besides a space.
const PUNCTUATION: &str = "()[]{},:=;\"";

/// What is left of a line.
#[derive(Clone, Copy, Default)]
pub(super) struct Tokens<'a>(&'a str);

impl<'a> Tokens<'a> {
    pub(super) fn new(line: &'a str) -> Self {
        Self(line.trim_start())
    }

    /// Whether only a comment is left, or nothing.
    pub(super) fn is_done(self) -> bool {
        self.0.is_empty() || self.0.starts_with(';')
    }

    /// The next word or sign; nothing at the end.
    pub(super) fn peek(self) -> &'a str {
        let end = self.0.find(|letter: char| letter.is_whitespace() || PUNCTUATION.contains(letter));
        &self.0[..if self.is_done() { 0 } else { end.map_or(self.0.len(), |end| end.max(1)) }]
    }

    pub(super) fn next(&mut self) -> &'a str {
        let token = self.peek();
        *self = Self::new(&self.0[token.len()..]);
        token
    }

    /// Takes the next token if it is this one.
    pub(super) fn take(&mut self, token: &str) -> bool {
        self.peek() == token && self.next() == token
    }

    pub(super) fn unexpected<T>(self, wanted: &str) -> Result<T> {
        let found = if self.is_done() { "the end of the line".to_owned() } else { format!("`{}`", self.peek()) };
        Err(format!("expected {wanted}, found {found}"))
    }

    pub(super) fn expect(&mut self, token: &str) -> Result<()> {
        if self.take(token) { Ok(()) } else { self.unexpected(&format!("`{token}`")) }
    }

    pub(super) fn word(&mut self) -> Result<&'a str> {
        if PUNCTUATION.contains(self.peek()) { self.unexpected("a name or a number") } else { Ok(self.next()) }
    }

    /// Items between commas, up to the end of the line or a token, which is left.
    pub(super) fn list<T>(&mut self, end: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.is_done() && self.peek() != end {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub(super) fn term(&mut self) -> Result<Term> {
        if let Some(rest) = self.0.strip_prefix('"') {
            return self.quoted(rest);
        }
        let (word, mut fields) = (self.word()?, Vec::new());
        if let Some(index) = word.strip_prefix('a').and_then(|digits| digits.parse().ok()) {
            return Ok(Term::Array(Array(index)));
        }
        if self.take("(") {
            fields = self.list(")", Self::term)?;
            self.expect(")")?;
        }
        Ok(Term::Word(word.to_owned(), fields))
    }

    fn quoted(&mut self, rest: &'a str) -> Result<Term> {
        let (mut letters, mut text) = (rest.chars(), String::new());
        loop {
            match letters.next().ok_or("a string is not closed")? {
                '"' => break,
                '\\' => text.extend(letters.next().map(|escaped| if escaped == 'n' { '\n' } else { escaped })),
                letter => text.push(letter),
            }
        }
        *self = Self::new(letters.as_str());
        Ok(Term::Quoted(text))
    }
}
