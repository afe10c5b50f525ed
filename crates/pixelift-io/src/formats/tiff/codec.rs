//! The compressions of TIFF.

use std::io::{ErrorKind, Read};

use weezl::decode::Configuration;
use weezl::{BitOrder, LzwStatus};

use super::page::Page;
use super::{fax, tag};
use crate::Cause;
use crate::error::{Result, damaged, unsupported};
use crate::formats::{jpeg, webp};
use crate::source::Source;

/// A compression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    None,
    Fax(fax::Scheme),
    Lzw,
    Jpeg,
    Deflate,
    PackBits,
    Lzma,
    Zstandard,
    WebP,
}

impl Codec {
    /// The compression with this number.
    pub fn new(number: u64) -> Result<Self> {
        Ok(match number {
            1 => Self::None,
            2 => Self::Fax(fax::Scheme::Runs),
            3 => Self::Fax(fax::Scheme::Group3),
            4 => Self::Fax(fax::Scheme::Group4),
            5 => Self::Lzw,
            7 => Self::Jpeg,
            8 | 32946 => Self::Deflate,
            32773 => Self::PackBits,
            34925 => Self::Lzma,
            50000 | 34926 => Self::Zstandard,
            50001 | 34927 => Self::WebP,
            6 => return Err(unsupported("old-style JPEG in TIFF")),
            34887 => return Err(unsupported("LERC compression")),
            33003..=33005 | 34712 => return Err(unsupported("JPEG 2000 compression")),
            _ => return Err(unsupported(format_args!("TIFF compression {number}"))),
        })
    }

    /// A bound on how far the compression shrinks its input.
    pub fn greatest_ratio(self) -> u64 {
        match self {
            Self::None => 1,
            Self::PackBits => 64,
            Self::Deflate => 1032,
            Self::Lzw | Self::Jpeg => 4096,
            Self::Fax(_) | Self::Lzma | Self::Zstandard | Self::WebP => 1 << 16,
        }
    }

    /// Fills `out` from the chunk of `len` bytes at `at`; `u64::MAX` stands for an unknown length.
    pub fn decode(self, page: &Page<'_>, source: Source<'_>, at: u64, len: u64, out: &mut [u8]) -> Result<()> {
        let reversed = page.directory.first(tag::FILL_ORDER) == Some(2) && self != Self::Jpeg;
        let len = match self {
            Self::None if !reversed => return source.read_at(at, out),
            Self::None => out.len() as u64,
            _ if len == u64::MAX => source.len.saturating_sub(at),
            _ => len,
        };
        let mut data = source.bytes(at, len)?;
        if reversed {
            data.to_mut().iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        match self {
            Self::None => drain(&data[..], out),
            Self::Fax(scheme) => fax::decode(scheme, page, &data, out),
            Self::Lzw => lzw(&data, out),
            Self::Jpeg => {
                // The tables are a file with no image, whose end marker gives way to the chunk's segments.
                let tables = page.directory.get(tag::JPEG_TABLES).map_or(&[][..], |tag| &tag.bytes);
                if let (Some(tables), Some(rest)) = (tables.strip_suffix(&[0xff, 0xd9]), data.get(2..)) {
                    data = [tables, rest].concat().into();
                }
                jpeg::decode_chunk(&data, page.is_converted(), page.chunk_width, page.chunk_channels, out)
            }
            Self::Deflate => inflate(&data, out),
            Self::PackBits => unpack_bits(&data, out).ok_or_else(short),
            Self::Lzma => drain(lzma_rust2::XzReader::new(&data[..], false), out),
            Self::Zstandard => drain(ruzstd::decoding::StreamingDecoder::new(&data[..]).map_err(damaged)?, out),
            Self::WebP => webp::decode_chunk(Source::memory(&data, source.options), page.chunk_channels, out),
        }
    }
}

fn short() -> Cause {
    damaged("a strip or tile holds too few samples")
}

fn drain(mut reader: impl Read, out: &mut [u8]) -> Result<()> {
    reader
        .read_exact(out)
        .map_err(|error| if error.kind() == ErrorKind::UnexpectedEof { short() } else { damaged(error) })
}

fn inflate(data: &[u8], out: &mut [u8]) -> Result<()> {
    let mut decoder = flate2::bufread::ZlibDecoder::new(data);
    drain(&mut decoder, out)?;
    // Reading on reaches the checksum, unless the chunk overhangs the image.
    match decoder.read(&mut [0]) {
        Err(error) if error.kind() != ErrorKind::UnexpectedEof => Err(damaged(error)),
        _ => Ok(()),
    }
}

fn lzw(mut data: &[u8], mut out: &mut [u8]) -> Result<()> {
    // Before TIFF 6, codes were packed from the low end, which shows in the first one.
    let configuration = match data {
        [0, second, ..] if second & 1 == 1 => Configuration::new(BitOrder::Lsb, 8),
        _ => Configuration::with_tiff_size_switch(BitOrder::Msb, 8),
    };
    let mut decoder = configuration.with_yield_on_full_buffer(true).build();
    loop {
        let step = decoder.decode_bytes(data, out);
        (data, out) = (&data[step.consumed_in..], &mut out[step.consumed_out..]);
        if out.is_empty() {
            return Ok(());
        }
        if !matches!(step.status.map_err(damaged)?, LzwStatus::Ok) {
            return Err(short());
        }
    }
}

fn unpack_bits(mut data: &[u8], mut out: &mut [u8]) -> Option<()> {
    while !out.is_empty() {
        let code = *data.split_off_first()? as i8;
        let count = (usize::from(code.unsigned_abs()) + 1).min(out.len());
        match code {
            i8::MIN => {}
            0.. => out.split_off_mut(..count)?.copy_from_slice(data.split_off(..count)?),
            _ => out.split_off_mut(..count)?.fill(*data.split_off_first()?),
        }
    }
    Some(())
}
