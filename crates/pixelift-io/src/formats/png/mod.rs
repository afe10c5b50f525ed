//! PNG and APNG.

use pixelift_runtime::{SampleType, Shape};

use crate::error::{Result, damaged};
use crate::samples::Order;
use crate::source::Source;
use crate::write::Job;
use crate::{Metadata, Picture};

/// Reads an image.
pub fn decode(source: Source<'_>) -> Result<Picture> {
    let mut decoder = png::Decoder::new(source.reader());
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().map_err(damaged)?;
    let (colour, depth) = reader.output_color_type();
    let kind = if depth == png::BitDepth::Sixteen { SampleType::U16 } else { SampleType::U8 };
    let shape = Shape::new(reader.info().width as usize, reader.info().height as usize, colour.samples());
    let mut image = source.allocate(shape, kind, reader.info().raw_bytes() as u64 / 1032)?;
    reader.next_frame(image.as_bytes_mut()).map_err(damaged)?;
    Order::Big.swap(image.as_bytes_mut(), kind.size());
    Ok(Picture { image, metadata: Metadata::default() })
}

/// Writes an image.
pub fn encode(job: &mut Job<'_>) -> Result<()> {
    use png::ColorType::*;
    let (shape, size) = (job.image.shape(), job.image.sample_type().size());
    let mut encoder = png::Encoder::new(&mut *job.out, shape.width as u32, shape.height as u32);
    encoder.set_color([Grayscale, GrayscaleAlpha, Rgb, Rgba][shape.channels - 1]);
    encoder.set_depth([png::BitDepth::Eight, png::BitDepth::Sixteen][size - 1]);
    let mut bytes = job.image.as_bytes().to_vec();
    Order::Big.swap(&mut bytes, size);
    encoder.write_header().and_then(|mut writer| writer.write_image_data(&bytes)).map_err(damaged)
}
