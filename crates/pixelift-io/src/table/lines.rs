//! The lines of a text, whatever its line ends.

use std::io::{self, Read};
use std::ops::Range;

use super::comments::is_comment;
use super::fields::{self, Separator};
use super::layout::{MARKS, Row, Sample};
use crate::error::{Cause, Result, damaged};

/// How much is read at once.
const CHUNK: usize = 8 << 10;

/// The most bytes in one row.
const LONGEST_ROW: usize = 16 << 20;

/// The most lines that one row may go on for.
const MOST_LINES: u64 = 1000;

/// How many rows show the layout of a file.
const SAMPLE_ROWS: usize = 20;

pub(super) struct Lines<R> {
    source: R,
    text: Vec<u8>,
    current: Range<usize>,
    /// Where the line after the current one starts.
    next: usize,
    /// The number of the current line, and of lines read.
    number: u64,
    count: u64,
    is_at_end: bool,
}

/// Where a row ends, where the next line starts, and how many lines the row has after its first.
#[derive(Clone, Copy)]
struct Extent {
    end: usize,
    next: usize,
    more_lines: u64,
}

impl<R: Read> Lines<R> {
    pub fn new(source: R) -> Self {
        Self { source, text: Vec::new(), current: 0..0, next: 0, number: 0, count: 0, is_at_end: false }
    }

    /// The first rows that are neither blank nor comments.
    pub fn sample(&mut self, has_comments: bool) -> Result<Sample> {
        let (mut sample, mut start, mut number) = (Sample::default(), 0, 1);
        while sample.rows.len() < SAMPLE_ROWS && start < LONGEST_ROW {
            let Some((end, next)) = self.line_from(start)? else { break };
            let (line, mut extent) = (&self.text[start..end], Extent { end, next, more_lines: 0 });
            if line.contains(&0) || line.starts_with(b"PK\x03\x04") {
                let cures = "save a spreadsheet as CSV, unpack what is compressed, or name its `--encoding`";
                return Err(Cause::Unsupported(format!("it is not text in UTF-8; {cures}")));
            }
            if line.trim_ascii().is_empty() {
                sample.rows.last_mut().into_iter().for_each(|row| row.stands_apart = true);
            } else if has_comments && is_comment(line) {
                sample.comment = if sample.rows.is_empty() { Some(line.to_vec()) } else { sample.comment };
            } else {
                for separator in MARKS.map(Separator::Byte).into_iter().chain([Separator::Blanks]) {
                    extent = self.quoted_extent(start, extent, separator)?.unwrap_or(extent);
                }
                sample.rows.push(Row {
                    text: self.text[start..extent.end].to_vec(),
                    line: number,
                    stands_apart: false,
                });
            }
            (start, number) = (extent.next, number + 1 + extent.more_lines);
        }
        Ok(sample)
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
        let longer = self.through_next_quote(self.current.start, self.extent())?;
        self.set_extent(longer.ok_or_else(|| damaged("a quote is not closed"))?);
        Ok(())
    }

    /// Makes the current line run on only if a later one closes its quote as a field would.
    pub fn extend_if_closed(&mut self, separator: Separator) -> Result<()> {
        let longer = self.quoted_extent(self.current.start, self.extent(), separator)?;
        longer.into_iter().for_each(|longer| self.set_extent(longer));
        Ok(())
    }

    fn extent(&self) -> Extent {
        Extent { end: self.current.end, next: self.next, more_lines: self.count - self.number }
    }

    fn set_extent(&mut self, Extent { end, next, more_lines }: Extent) {
        (self.current.end, self.next, self.count) = (end, next, self.number + more_lines);
    }

    /// How far the row at `start` goes, if it has a quoted field that spans lines.
    fn quoted_extent(&mut self, start: usize, mut extent: Extent, separator: Separator) -> Result<Option<Extent>> {
        let mut found = Vec::new();
        while !fields::split(&self.text[start..extent.end], separator, &mut found) {
            let Some(longer) = self.through_next_quote(start, extent)? else { return Ok(None) };
            extent = longer;
        }
        Ok(found.iter().any(|field| field.spans_lines(&self.text[start..extent.end])).then_some(extent))
    }

    fn through_next_quote(&mut self, start: usize, mut extent: Extent) -> Result<Option<Extent>> {
        while extent.more_lines < MOST_LINES && extent.end - start < LONGEST_ROW {
            let Some((end, next)) = self.line_from(extent.next)? else { break };
            let has_quote = self.text[extent.next..end].contains(&b'"');
            extent = Extent { end, next, more_lines: extent.more_lines + 1 };
            if has_quote {
                return Ok(Some(extent));
            }
        }
        Ok(None)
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
        let kept = self.text.len();
        self.text.resize(kept + CHUNK, 0);
        let count = loop {
            match self.source.read(&mut self.text[kept..]) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                count => break count,
            }
        };
        self.text.truncate(kept + count.as_ref().unwrap_or(&0));
        self.is_at_end = count? == 0;
        Ok(())
    }
}
