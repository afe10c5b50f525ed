//! The bytes of a file or of memory, read from any position by any thread.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use pixelift_runtime::{Image, Limit, SampleType, Shape, zeroed};
use rayon::prelude::*;

use crate::error::Result;
use crate::{Cause, ReadOptions};

/// Where the bytes are.
#[derive(Clone, Copy)]
enum Store<'a> {
    File(&'a File),
    Memory(&'a [u8]),
}

/// What a decoder reads.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    store: Store<'a>,
    /// The number of bytes.
    pub len: u64,
    /// What the caller asked for.
    pub options: &'a ReadOptions,
    /// Which of the file's images is wanted, if not the first.
    pub part: Option<&'a str>,
    /// Whether a file beside this one ties it to the ground.
    pub is_placed: bool,
}

impl<'a> Source<'a> {
    /// The first `len` bytes of a regular file.
    pub fn file(file: &'a File, len: u64, options: &'a ReadOptions) -> Self {
        Self { store: Store::File(file), len, options, part: None, is_placed: false }
    }

    /// Bytes in memory.
    pub fn memory(bytes: &'a [u8], options: &'a ReadOptions) -> Self {
        Self { store: Store::Memory(bytes), len: bytes.len() as u64, options, part: None, is_placed: false }
    }

    /// The same request for other bytes, such as the file inside a compressed one.
    pub fn holding(self, bytes: &'a [u8]) -> Self {
        Self { store: Store::Memory(bytes), len: bytes.len() as u64, ..self }
    }

    /// Fails unless there are `len` bytes at `offset`.
    pub fn require(&self, offset: u64, len: u64) -> Result<()> {
        if offset.checked_add(len).is_some_and(|end| end <= self.len) { Ok(()) } else { Err(Cause::Cut) }
    }

    /// Fills `buffer` with the bytes at `offset`.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        // Most of the time of a large read goes to clearing and copying pages, which threads can share.
        const PIECE: usize = 8 << 20;
        self.require(offset, buffer.len() as u64)?;
        if buffer.len() <= PIECE {
            return Ok(self.copy(offset, buffer)?);
        }
        let pieces = buffer.par_chunks_mut(PIECE).enumerate();
        Ok(pieces.try_for_each(|(n, piece)| self.copy(offset + (n * PIECE) as u64, piece))?)
    }

    fn copy(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        match self.store {
            Store::File(file) => read_exact_at(file, buffer, offset),
            Store::Memory(bytes) => (&bytes[offset as usize..]).read_exact(buffer),
        }
    }

    /// The `len` bytes at `offset`.
    pub fn bytes(&self, offset: u64, len: u64) -> Result<Cow<'a, [u8]>> {
        self.require(offset, len)?;
        if let Store::Memory(bytes) = self.store {
            return Ok(Cow::Borrowed(&bytes[offset as usize..][..len as usize]));
        }
        let mut bytes = zeroed(len as usize)?;
        self.read_at(offset, &mut bytes)?;
        Ok(Cow::Owned(bytes))
    }

    /// A buffered reader at the start.
    pub fn reader(&self) -> BufReader<Cursor<'a>> {
        BufReader::with_capacity(1 << 16, Cursor { source: *self, position: 0 })
    }

    /// Fails if an image passes the limit on size, or if the file is shorter than `least_bytes`, the fewest in which
    /// its format could store that image.
    pub fn admit(&self, shape: Shape, least_bytes: u64) -> Result<()> {
        if least_bytes > self.len {
            let claim = format!("its header claims an image of {shape}, more than its {} bytes can hold", self.len);
            return Err(Cause::Unsupported(format!("it is cut short or damaged: {claim}")));
        }
        Ok(self.options.limits.check(Limit::ImageSize, shape.samples() as u64)?)
    }

    /// A zeroed image, if [`admit`](Self::admit) allows it.
    pub fn allocate(&self, shape: Shape, kind: SampleType, least_bytes: u64) -> Result<Image> {
        self.admit(shape, least_bytes)?;
        Ok(Image::zeroed(shape, kind)?)
    }
}

#[cfg(unix)]
fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(not(unix))]
fn read_exact_at(mut file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    static POSITION: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _held = POSITION.lock();
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(buffer)
}

/// A position in a [`Source`].
pub struct Cursor<'a> {
    source: Source<'a>,
    position: u64,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        if len > 0 {
            self.source.copy(self.position, &mut buffer[..len])?;
        }
        self.position += len as u64;
        Ok(len)
    }
}

impl Seek for Cursor<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(step) => self.source.len.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
