//! BMP, Radiance HDR, TGA and QOI, by way of the `image` crate.

use std::borrow::Cow;

use image::codecs::{bmp, hdr, qoi, tga};
use image::{ExtendedColorType, ImageDecoder, ImageEncoder, ImageError};
use pixelift_runtime::{SampleType, Shape};

use super::with_alpha;
use crate::directory::number;
use crate::error::{Result, damaged};
use crate::samples::Order;
use crate::source::Source;
use crate::write::Job;
use crate::{Cause, Format, Picture, Resolution, arrange};

/// The length of the header that a BMP has and a DIB lacks.
const BMP_FILE_HEADER: usize = 14;

/// Where the usual headers that follow it keep the pixels a metre, across and down.
const BMP_RESOLUTION: usize = 24;

fn failure(error: ImageError) -> Cause {
    match error {
        ImageError::IoError(error) => error.into(),
        ImageError::Unsupported(_) | ImageError::Limits(_) | ImageError::Parameter(_) => {
            Cause::Unsupported(error.to_string())
        }
        // The QOI decoder passes on the end of its input as text.
        other if other.to_string().contains("failed to fill") => Cause::Cut,
        other => damaged(other),
    }
}

/// Reads an image.
pub fn decode(format: Format, source: Source<'_>) -> Result<Picture> {
    // The numbers are bounds on the pixels that a byte of the file can stand for.
    match format {
        Format::Bmp => {
            let has_file_header = *source.bytes(0, 2)? == *b"BM";
            let open = if has_file_header { bmp::BmpDecoder::new } else { bmp::BmpDecoder::new_without_file_header };
            let mut picture = read(open(source.reader()).map_err(failure)?, source, 1024)?;
            let start = if has_file_header { BMP_FILE_HEADER as u64 } else { 0 };
            if number(&source.bytes(start, 4)?, Order::Little) >= 40 {
                let bytes = source.bytes(start + BMP_RESOLUTION as u64, 8)?;
                let [x, y] = [0, 4].map(|at| number(&bytes[at..at + 4], Order::Little) as f64);
                picture.metadata.resolution = Resolution::new(x, y, Some(1.0));
            }
            Ok(picture)
        }
        Format::Hdr => read(hdr::HdrDecoder::new_nonstrict(source.reader()).map_err(failure)?, source, 64),
        Format::Qoi => read(qoi::QoiDecoder::new(source.reader()).map_err(failure)?, source, 62),
        // With no signature to go by, a header that makes no sense is likelier another kind of file than a broken TGA.
        _ => read(tga::TgaDecoder::new(source.reader()).map_err(|_| Cause::NotAnImage)?, source, 64),
    }
}

fn read(mut decoder: impl ImageDecoder, source: Source<'_>, pixels_a_byte: u64) -> Result<Picture> {
    let ((width, height), colour) = (decoder.dimensions(), decoder.color_type());
    let shape = Shape::new(width as usize, height as usize, colour.channel_count().into());
    if shape.samples() == 0 {
        return Err(damaged("it has no pixels"));
    }
    let kind = if colour == image::ColorType::Rgb32F { SampleType::F32 } else { SampleType::U8 };
    let mut image = source.allocate(shape, kind, u64::from(width) * u64::from(height) / pixels_a_byte)?;
    let mut metadata = with_alpha(shape.channels);
    metadata.icc = decoder.icc_profile().map_err(failure)?;
    decoder.read_image(image.as_bytes_mut()).map_err(failure)?;
    Ok(Picture { image, metadata })
}

/// Writes an image; grey becomes RGB where the format has nothing else.
pub fn encode(format: Format, job: &mut Job<'_>) -> Result<()> {
    use ExtendedColorType::{L8, La8, Rgb8, Rgb32F, Rgba8};
    let image = match (format, job.image.shape().channels) {
        (Format::Hdr | Format::Qoi, 1) => Cow::Owned(arrange::pick_channels(job.image, &[0, 0, 0])?),
        (Format::Bmp | Format::Qoi, 2) => Cow::Owned(arrange::pick_channels(job.image, &[0, 0, 0, 1])?),
        _ => Cow::Borrowed(job.image),
    };
    if image.as_slice::<f32>().is_some_and(|samples| samples.iter().any(|n| !(0.0..1e38).contains(n))) {
        job.note("HDR cannot hold negative or infinite samples, or NaN; .exr and .pfm can");
    }
    let (shape, samples) = (image.shape(), image.as_bytes());
    let (width, height, colour) = (shape.width as u32, shape.height as u32, [L8, La8, Rgb8, Rgba8][shape.channels - 1]);
    let mut file = Vec::new();
    match format {
        Format::Bmp => bmp::BmpEncoder::new(&mut file).write_image(samples, width, height, colour),
        Format::Hdr => hdr::HdrEncoder::new(&mut file).write_image(samples, width, height, Rgb32F),
        Format::Qoi => qoi::QoiEncoder::new(&mut file).write_image(samples, width, height, colour),
        // The encoder's runs cross rows, which many readers refuse.
        _ => tga::TgaEncoder::new(&mut file).disable_rle().write_image(samples, width, height, colour),
    }
    .map_err(failure)?;
    if let Some(resolution) = job.metadata.resolution.filter(|r| format == Format::Bmp && r.unit.is_some()) {
        let bytes = resolution.per(1.0).map(|n| (n.round() as i32).to_le_bytes());
        file[BMP_FILE_HEADER + BMP_RESOLUTION..][..8].copy_from_slice(bytes.as_flattened());
    }
    Ok(job.out.write_all(&file)?)
}
