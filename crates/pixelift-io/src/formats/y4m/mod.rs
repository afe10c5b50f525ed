//! YUV4MPEG2: a line of header, and then frames of planes.

mod colours;
mod header;
mod planes;

use std::io::{BufRead, Read};

use pixelift_runtime::{Image, SampleType, zeroed};

pub use self::colours::Matrix;
use self::header::Header;
use super::Sequence;
use crate::error::{Result, damaged};
use crate::samples::{Order, cast_mut};
use crate::stream::Input;
use crate::write::Job;
use crate::{Cause, Metadata, ReadOptions};

/// The next line, or `None` at the end of the input.
fn line(input: &mut dyn BufRead) -> Result<Option<String>> {
    const LONGEST: usize = 4096;
    let mut line = Vec::new();
    input.take(LONGEST as u64).read_until(b'\n', &mut line)?;
    match line.split_last() {
        None => Ok(None),
        Some((b'\n', text)) => Ok(Some(String::from_utf8_lossy(text).into_owned())),
        Some(_) if line.len() < LONGEST => Err(Cause::Cut),
        Some(_) => Err(damaged("a header has no end")),
    }
}

/// Room for the planes of a frame, aligned for any sample.
#[derive(Default)]
struct Buffer(Vec<u16>);

impl Buffer {
    fn bytes(&mut self, len: usize) -> Result<&mut [u8]> {
        if self.0.len() * 2 < len {
            self.0 = zeroed(len.div_ceil(2))?;
        }
        Ok(&mut bytemuck::cast_slice_mut(&mut self.0)[..len])
    }
}

/// Reads the frames of a stream.
pub struct Decoder {
    header: Header,
    matrix: Matrix,
    buffer: Buffer,
}

impl Decoder {
    /// Reads the stream's header; if the options say so, the frames will be RGB unless they are grey.
    pub fn new(input: &mut dyn BufRead, options: &ReadOptions) -> Result<Self> {
        let header = Header::parse(&line(input)?.ok_or(Cause::Cut)?, options.rgb)?;
        Ok(Self { header, matrix: options.matrix.unwrap_or_default(), buffer: Buffer::default() })
    }

    /// What the header says.
    pub fn metadata(&self) -> Metadata {
        self.header.metadata()
    }

    /// The next frame, or `None` at the end of the input.
    pub fn next_frame(&mut self, input: &mut Input<'_>, spare: Option<Image>) -> Result<Option<Image>> {
        let Some(line) = line(&mut *input.reader)? else { return Ok(None) };
        if !line.starts_with("FRAME") {
            return Err(damaged("a frame does not start with `FRAME`"));
        }
        let header = &self.header;
        let mut image = input.allocate(header.shape, header.kind(), header.frame_bytes(), spare)?;
        let bytes = self.buffer.bytes(header.frame_bytes())?;
        input.reader.read_exact(bytes)?;
        if header.kind() == SampleType::U8 {
            planes::unpack(header, self.matrix, bytes, image.as_bytes_mut());
        } else {
            Order::Little.swap(bytes, 2);
            planes::unpack(header, self.matrix, bytemuck::cast_slice(bytes), cast_mut::<u16>(&mut image));
        }
        Ok(Some(image))
    }
}

/// Writes the frames of a stream.
#[derive(Default)]
pub struct Encoder {
    header: Option<Header>,
    buffer: Buffer,
}

impl Sequence for Encoder {
    fn push(&mut self, job: &mut Job<'_>) -> Result<()> {
        let matrix = job.options.matrix;
        let header = match &mut self.header {
            Some(header) => header,
            empty => {
                let header = empty.insert(Header::for_image(job.image, job.metadata)?);
                writeln!(job.out, "{header}")?;
                if let Some(doubt) = Matrix::doubt(header.shape).filter(|_| header.video.rgb && matrix.is_none()) {
                    job.note(doubt);
                }
                header
            }
        };
        let bytes = self.buffer.bytes(header.frame_bytes())?;
        for slice in job.slices() {
            if header.kind() == SampleType::U8 {
                planes::pack(header, matrix.unwrap_or_default(), slice, bytes);
            } else {
                planes::pack::<u16>(
                    header,
                    matrix.unwrap_or_default(),
                    bytemuck::cast_slice(slice),
                    bytemuck::cast_slice_mut(bytes),
                );
            }
            job.out.write_all(b"FRAME\n")?;
            Order::Little.write(job.out, bytes, header.kind().size())?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn std::io::Write, metadata: &Metadata) -> Result<()> {
        // A stream of no frames is its header.
        if let (None, Some(video)) = (&self.header, &metadata.video) {
            writeln!(out, "{}", Header::parse(&video.fields.join(" "), false)?)?;
        }
        Ok(())
    }
}
