//! A text that knows where each of its bytes came from.

use std::ops::Range;

use pixelift_ir::Span;

#[derive(Default)]
pub(super) struct Traced {
    pub text: String,
    /// For each byte, its place in what the user wrote.
    pub origins: Vec<u32>,
}

impl Traced {
    /// A part of what the user wrote, which starts at the byte `start`.
    pub fn of(text: &str, start: usize) -> Self {
        Self { text: text.to_owned(), origins: (start as u32..(start + text.len()) as u32).collect() }
    }

    pub fn copy(&mut self, from: &Self, bytes: Range<usize>) {
        self.text.push_str(&from.text[bytes.clone()]);
        self.origins.extend(&from.origins[bytes]);
    }

    pub fn extend(&mut self, from: &Self) {
        self.copy(from, 0..from.text.len());
    }

    /// Adds text that stands for a span.
    pub fn paste(&mut self, text: &str, span: Span) {
        self.text.push_str(text);
        self.origins.resize(self.text.len(), span.start);
        if let Some(last) = self.origins.last_mut().filter(|_| text.len() > 1) {
            *last = span.end.saturating_sub(1);
        }
    }

    /// Takes the end of the text away, from a byte on.
    pub fn split_off(&mut self, at: usize) -> Self {
        Self { text: self.text.split_off(at), origins: self.origins.split_off(at) }
    }

    /// Where some bytes came from. Those past the end count as the last.
    pub fn span(&self, bytes: Range<usize>) -> Span {
        let origin = |at: usize| self.origins.get(at).or(self.origins.last()).map_or(0, |&origin| origin as usize);
        let (first, last) = (origin(bytes.start), origin(bytes.end.saturating_sub(1)));
        Span::new(first.min(last), first.max(last) + 1)
    }
}
