//! The lines of a text, whatever its encoding and line ends.

use std::io::{self, Read};
use std::ops::Range;

use crate::error::{Cause, Result, damaged};

/// How much is read at once.
const CHUNK: usize = 64 << 10;

/// The most bytes in one row.
const LONGEST_ROW: usize = 16 << 20;

/// How many rows show the layout of a file.
const SAMPLE_ROWS: usize = 20;

pub(super) struct Lines<R> {
    source: R,
    /// For UTF-16, how two bytes make a unit.
    unit: Option<fn([u8; 2]) -> u16>,
    /// Bytes that have been read, but not yet decoded.
    raw: Vec<u8>,
    text: Vec<u8>,
    current: Range<usize>,
    /// Where the line after the current one starts.
    next: usize,
    /// The number of the current line, and of lines read.
    number: u64,
    count: u64,
    is_at_end: bool,
}

impl<R: Read> Lines<R> {
    pub fn new(mut source: R) -> Result<Self> {
        let mut raw = Vec::new();
        source.by_ref().take(2).read_to_end(&mut raw)?;
        let unit: Option<fn([u8; 2]) -> u16> = match raw[..] {
            [0xff, 0xfe] | [1..=255, 0] => Some(u16::from_le_bytes),
            [0xfe, 0xff] | [0, 1..=255] => Some(u16::from_be_bytes),
            _ => None,
        };
        let mut lines =
            Self { source, unit, raw, text: Vec::new(), current: 0..0, next: 0, number: 0, count: 0, is_at_end: false };
        lines.line_from(0)?;
        lines.next = if lines.text.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
        Ok(lines)
    }

    /// The first rows that are neither blank nor comments, each with whether a blank line follows it.
    pub fn sample(&mut self) -> Result<Vec<(Vec<u8>, bool)>> {
        let (mut rows, mut start) = (Vec::<(Vec<u8>, bool)>::new(), self.next);
        while rows.len() < SAMPLE_ROWS && start < LONGEST_ROW {
            let Some((end, next)) = self.line_from(start)? else { break };
            let line = &self.text[start..end];
            if line.contains(&0) || line.starts_with(b"PK\x03\x04") {
                return Err(Cause::Unsupported(
                    "it is not text; save a spreadsheet as CSV, and unpack what is compressed".into(),
                ));
            }
            match line.trim_ascii_start().first() {
                None => rows.last_mut().into_iter().for_each(|row| row.1 = true),
                Some(b'#') => {}
                Some(_) => rows.push((line.to_vec(), false)),
            }
            start = next;
        }
        Ok(rows)
    }

    pub fn current(&self) -> &[u8] {
        &self.text[self.current.clone()]
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    /// Goes to the next line; false at the end.
    pub fn advance(&mut self) -> Result<bool> {
        if self.next > CHUNK && self.next > self.text.len() / 2 {
            self.text.drain(..self.next);
            (self.current, self.next) = (0..0, 0);
        }
        let Some((end, next)) = self.line_from(self.next)? else { return Ok(false) };
        self.count += 1;
        (self.current, self.next, self.number) = (self.next..end, next, self.count);
        Ok(true)
    }

    /// Makes the current line run on, through the next line that has a quote.
    pub fn extend(&mut self) -> Result<()> {
        const MOST_LINES: u64 = 1000;
        loop {
            let (start, is_short) =
                (self.next, self.count - self.number < MOST_LINES && self.current.len() < LONGEST_ROW);
            let line = self.line_from(start)?.filter(|_| is_short);
            (self.current.end, self.next) = line.ok_or_else(|| damaged("a quote is not closed"))?;
            self.count += 1;
            if self.text[start..self.next].contains(&b'"') {
                return Ok(());
            }
        }
    }

    /// Where the line that starts here ends, and where the next starts.
    fn line_from(&mut self, start: usize) -> Result<Option<(usize, usize)>> {
        let mut searched = start;
        loop {
            let end = memchr::memchr2(b'\n', b'\r', &self.text[searched..]).map_or(self.text.len(), |at| searched + at);
            match self.text[end..] {
                [b'\r', b'\n', ..] => return Ok(Some((end, end + 2))),
                [] if self.is_at_end => return Ok((end > start).then_some((end, end))),
                [] | [b'\r'] if !self.is_at_end => {}
                _ => return Ok(Some((end, end + 1))),
            }
            if end - start > LONGEST_ROW {
                return Err(Cause::Unsupported(format!("a line is longer than {} MB", LONGEST_ROW >> 20)));
            }
            searched = end;
            self.read_more()?;
        }
    }

    fn read_more(&mut self) -> Result<()> {
        let kept = self.raw.len();
        self.raw.resize(kept + CHUNK, 0);
        let count = loop {
            match self.source.read(&mut self.raw[kept..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                count => break count,
            }
        };
        self.raw.truncate(kept + count.as_ref().unwrap_or(&0));
        self.is_at_end = count? == 0;
        let Some(unit) = self.unit else {
            self.text.append(&mut self.raw);
            return Ok(());
        };
        let mut units: Vec<u16> = self.raw.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        units.pop_if(|last| (0xd800..0xdc00).contains(last));
        self.raw.drain(..2 * units.len());
        self.text.extend(String::from_utf16_lossy(&units).bytes());
        if self.is_at_end && !self.raw.is_empty() { Err(Cause::Cut) } else { Ok(()) }
    }
}
