//! The tokens of a formula and of the macros that are being expanded, and where each came from.

use std::ops::Range;

use pixelift_ir::{Diagnostic, Span};

use super::{Kind, Level, lexer};

/// A run of tokens, with balanced brackets, that has not been parsed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Text {
    pub start: usize,
    pub end: usize,
}

impl Text {
    /// The one token at an index.
    pub fn token(at: usize) -> Self {
        Self { start: at, end: at + 1 }
    }

    pub fn len(self) -> usize {
        self.end - self.start
    }

    pub fn is_empty(self) -> bool {
        self.start == self.end
    }

    /// The tokens before the one at an index.
    pub fn before(self, at: usize) -> Self {
        Self { end: at, ..self }
    }

    /// The tokens after the one at an index.
    pub fn after(self, at: usize) -> Self {
        Self { start: at + 1, ..self }
    }

    /// The tokens between the bracket at an index and the last token.
    pub fn inside(self, open: usize) -> Self {
        Self { start: open + 1, end: self.end - 1 }
    }
}

#[derive(Clone, Copy)]
struct Token {
    kind: Kind,
    start: u32,
    end: u32,
    /// The index of the other bracket of a pair; for any other token, its own.
    partner: u32,
}

/// The text that a macro call stands for, while it is put together.
#[derive(Default)]
pub(crate) struct Expansion {
    text: String,
    origins: Vec<u32>,
}

/// All the tokens so far: the formula's, and then those of each expansion.
#[derive(Clone)]
pub(crate) struct Tokens {
    text: String,
    /// The length of the formula, with which `text` starts.
    written: usize,
    /// For each byte after the formula, the byte of the formula that it is a copy of.
    origins: Vec<u32>,
    tokens: Vec<Token>,
}

impl Tokens {
    /// Cuts a formula into tokens from byte `start` on.
    pub fn new(formula: &str, start: usize) -> Result<(Self, Text), Diagnostic> {
        let tokens = Vec::with_capacity(formula.len() / 2);
        let mut all = Self { text: formula.to_owned(), written: formula.len(), origins: Vec::new(), tokens };
        let text = all.cut(start)?;
        Ok((all, text))
    }

    /// Cuts a text that was made from a formula. `origins` has, for each of its bytes, the formula's that it came from.
    pub fn derived(formula: &str, text: &str, origins: &[u32]) -> Result<(Self, Text), Diagnostic> {
        let (mut all, _) = Self::new(formula, formula.len())?;
        let text = all.append(Expansion { text: text.to_owned(), origins: origins.to_vec() })?;
        Ok((all, text))
    }

    /// Copies bytes that a token or a run of them covers to the end of an expansion.
    pub fn copy(&self, bytes: Range<usize>, to: &mut Expansion) {
        to.text.push_str(&self.text[bytes.clone()]);
        to.origins.extend(bytes.map(|at| self.origin(at)));
    }

    /// Ends an expansion with a bracket, for which the byte `at` is to blame.
    pub fn insert(&self, bracket: char, at: usize, to: &mut Expansion) {
        to.text.push(bracket);
        to.origins.push(self.origin(at));
    }

    /// Cuts an expansion into tokens.
    pub fn append(&mut self, expansion: Expansion) -> Result<Text, Diagnostic> {
        let start = self.text.len();
        self.text.push_str(&expansion.text);
        self.origins.extend(expansion.origins);
        self.cut(start)
    }

    /// Forgets an expansion, and those after it.
    pub fn release(&mut self, expansion: Text) {
        if let Some(first) = self.tokens.get(expansion.start) {
            self.text.truncate(first.start as usize);
            self.origins.truncate(self.text.len() - self.written);
            self.tokens.truncate(expansion.start);
        }
    }

    fn cut(&mut self, mut at: usize) -> Result<Text, Diagnostic> {
        let (start, mut open, mut after_operand) = (self.tokens.len(), Vec::new(), false);
        loop {
            let unclosed = |comment| self.error(at + comment..at + comment + 2, "this comment is never closed");
            at += lexer::gap(&self.text.as_bytes()[at..], after_operand).map_err(unclosed)?;
            if at == self.text.len() {
                break;
            }
            let unclosed = || self.error(at..at + 1, "this string is never closed").with_help("end it with `'`");
            let (kind, len) = lexer::token(&self.text[at..], after_operand).ok_or_else(unclosed)?;
            let index = self.tokens.len();
            self.tokens.push(Token { kind, start: at as u32, end: (at + len) as u32, partner: index as u32 });
            match kind {
                Kind::OpenRound | Kind::OpenSquare => open.push(index),
                Kind::Close => self.pair(open.pop(), index)?,
                _ => {}
            }
            (at, after_operand) = (at + len, kind.ends_operand());
        }
        match open.pop().map(Text::token) {
            Some(open) => Err(Diagnostic::new(self.span(open), format!("this `{}` is never closed", self.text(open)))),
            None => Ok(Text { start, end: self.tokens.len() }),
        }
    }

    fn pair(&mut self, open: Option<usize>, close: usize) -> Result<(), Diagnostic> {
        let (found, span) = (self.text(Text::token(close)), self.span(Text::token(close)));
        let Some(open) = open else { return Err(Diagnostic::new(span, format!("this `{found}` closes nothing"))) };
        let wanted = if self.kind(open) == Kind::OpenRound { ")" } else { "]" };
        if found != wanted {
            return Err(Diagnostic::new(span, format!("expected `{wanted}` before this `{found}`")));
        }
        (self.tokens[open].partner, self.tokens[close].partner) = (close as u32, open as u32);
        Ok(())
    }

    fn error(&self, bytes: Range<usize>, message: &str) -> Diagnostic {
        Diagnostic::new(self.span_of(bytes), message)
    }

    fn origin(&self, at: usize) -> u32 {
        at.checked_sub(self.written).map_or(at as u32, |at| self.origins[at])
    }

    fn span_of(&self, bytes: Range<usize>) -> Span {
        let (first, last) = (self.origin(bytes.start), self.origin(bytes.end - 1));
        let start = self.text.floor_char_boundary(first.min(last) as usize);
        Span::new(start, self.text.ceil_char_boundary(first.max(last) as usize + 1))
    }

    /// The part of the formula that a run is, or is a copy of. An empty run gets the token before it.
    pub fn span(&self, text: Text) -> Span {
        match text.start.checked_sub(1) {
            _ if !text.is_empty() => self.span_of(self.bytes(text)),
            Some(before) => self.span(Text::token(before)),
            None => Span::new(0, self.written),
        }
    }

    /// What the user wrote at a span.
    pub fn written(&self, span: Span) -> &str {
        &self.text[span.range()]
    }

    /// The bytes that a run covers.
    pub fn bytes(&self, text: Text) -> Range<usize> {
        if text.is_empty() {
            0..0
        } else {
            self.tokens[text.start].start as usize..self.tokens[text.end - 1].end as usize
        }
    }

    /// The run as it is spelled.
    pub fn text(&self, text: Text) -> &str {
        &self.text[self.bytes(text)]
    }

    /// Whether a token comes right after this text.
    pub fn follows(&self, token: Text, text: &str) -> bool {
        self.text[..self.bytes(token).start].ends_with(text)
    }

    /// Whether a token comes right before this text.
    pub fn precedes(&self, token: Text, text: &str) -> bool {
        self.text[self.bytes(token).end..].starts_with(text)
    }

    pub fn kind(&self, at: usize) -> Kind {
        self.tokens[at].kind
    }

    /// Whether a run starts with a token of this kind.
    pub fn starts_with(&self, text: Text, kind: Kind) -> bool {
        !text.is_empty() && self.kind(text.start) == kind
    }

    /// The name that a run is, if it is nothing else.
    pub fn name(&self, text: Text) -> Option<&str> {
        (text.len() == 1 && self.kind(text.start) == Kind::Name).then(|| self.text(text))
    }

    /// The index of the other bracket of a pair; for any other token, its own.
    pub fn partner(&self, at: usize) -> usize {
        self.tokens[at].partner as usize
    }

    /// The name and what is in the brackets, if a run is `name(...)`, or `name[...]` for [`Kind::OpenSquare`].
    pub fn applied(&self, text: Text, open: Kind) -> Option<(&str, Text)> {
        let at = text.start + 1;
        let fits = text.len() >= 3 && self.kind(at) == open && self.partner(at) == text.end - 1;
        Some((self.name(Text::token(text.start)).filter(|_| fits)?, text.inside(at)))
    }

    /// A run without the round brackets around all of it.
    pub fn unwrapped(&self, mut text: Text) -> Text {
        while self.starts_with(text, Kind::OpenRound) && self.partner(text.start) == text.end - 1 {
            text = text.inside(text.start);
        }
        text
    }

    /// The tokens of a run that are in no bracket, with their indices.
    pub fn outer(&self, text: Text) -> impl Iterator<Item = (usize, Kind)> {
        let within = move |at: usize| (at < text.end).then_some(at);
        std::iter::successors(within(text.start), move |&at| within(self.partner(at) + 1)).map(|at| (at, self.kind(at)))
    }

    /// The first token in no bracket that is `wanted`.
    pub fn find(&self, text: Text, wanted: impl Fn(Kind) -> bool) -> Option<usize> {
        self.outer(text).find(|&(_, kind)| wanted(kind)).map(|(at, _)| at)
    }

    /// The parts between the separators that are in no bracket; none for an empty run.
    pub fn split(&self, text: Text, separator: Kind) -> Vec<Text> {
        let ends = self.outer(text).filter(|&(_, kind)| kind == separator).map(|(at, _)| at);
        let mut start = text.start;
        let part = |end: usize| Text { start: std::mem::replace(&mut start, end + 1), end };
        ends.chain((!text.is_empty()).then_some(text.end)).map(part).collect()
    }

    /// The loosest operator of a run that is not empty, and where it first stands. Nothing in the run is looser than
    /// `floor`, so the search ends at the first operator of that level, which keeps long chains linear.
    pub fn loosest(&self, text: Text, floor: Level) -> (Level, usize) {
        let is_prefixed = matches!(self.kind(text.start), Kind::Prefix(_));
        let mut found = (if is_prefixed { Level::Prefix } else { Level::Tight }, text.start);
        let mut in_arm = false;
        for (at, kind) in self.outer(text) {
            if found.0 <= floor {
                break;
            }
            in_arm |= kind == Kind::Question;
            match kind.level() {
                Some(Level::Assignment) if in_arm => {}
                Some(level) if level < found.0 => found = (level, at),
                _ => {}
            }
        }
        found
    }
}
