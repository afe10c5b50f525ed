//! Frames, one at a time.

use std::io::Cursor;

use pixelift_io::{Cause, Error, Format, FrameReader, FrameWriter, Metadata, Rate, ReadOptions, WriteOptions};
use pixelift_runtime::{Image, SampleType, Shape};

use crate::{Random, decode, noise, picture, values};

/// The frames of a stream, its metadata, and how it ended.
fn read(bytes: &[u8], options: &ReadOptions) -> (Vec<Image>, Metadata, Option<Error>) {
    let mut reader = FrameReader::new(Cursor::new(bytes.to_vec()), "pipe", options).unwrap();
    let mut frames: Vec<Image> = Vec::new();
    loop {
        match reader.next_frame(frames.last().cloned()) {
            Ok(Some(frame)) => frames.push(frame),
            end => return (frames, reader.metadata().clone(), end.err()),
        }
    }
}

fn write(format: Format, frames: &[Image], metadata: &Metadata) -> Result<Vec<u8>, Error> {
    let mut writer = FrameWriter::new(Vec::new(), "pipe", format, metadata, &WriteOptions::default());
    frames.iter().try_for_each(|frame| writer.push(frame))?;
    Ok(writer.finish()?.0)
}

/// Two frames of 5×3 pixels of noise, each with `chroma` samples besides its luma.
pub fn y4m(layout: &str, chroma: usize, bits: usize) -> Vec<u8> {
    let mut bytes = format!("YUV4MPEG2 W5 H3 F30000:1001 Ip A1:1 C{layout} XCOLORRANGE=LIMITED\n").into_bytes();
    let mut random = Random(7);
    for _ in 0..2 {
        bytes.extend(b"FRAME\n");
        (0..15 + chroma).for_each(|_| bytes.extend(&random.below(1 << bits).to_le_bytes()[..bits.div_ceil(8)]));
    }
    bytes
}

#[test]
fn y4m_comes_back_byte_for_byte_in_each_layout() {
    let shallow =
        [("420jpeg", 12), ("420mpeg2", 12), ("411", 12), ("422", 18), ("444", 30), ("444alpha", 45), ("mono", 0)];
    let deep = [("420p10", 12), ("422p10", 18), ("444p10", 30), ("mono10", 0)];
    for ((layout, chroma), bits) in shallow.map(|l| (l, 8)).into_iter().chain(deep.map(|l| (l, 10))) {
        let bytes = y4m(layout, chroma, bits);
        let (frames, metadata, end) = read(&bytes, &ReadOptions::default());
        assert!(frames.len() == 2 && end.is_none(), "{layout}");
        assert_eq!(metadata.full_for(frames[0].sample_type()), f64::from((1 << bits) - 1));
        assert_eq!(metadata.rate, Some(Rate::from_fps(29.97)));
        assert_eq!(write(Format::Y4m, &frames, &metadata).unwrap(), bytes, "{layout}");
    }
}

#[test]
fn chroma_is_repeated_on_reading_and_averaged_on_writing() {
    let (mut frames, metadata, _) = read(b"YUV4MPEG2 W2 H2 C420\nFRAME\nabcdUV", &ReadOptions::default());
    assert_eq!(frames[0].as_bytes(), b"aUVbUVcUVdUV");
    frames[0].as_bytes_mut()[1] += 6;
    assert!(write(Format::Y4m, &frames, &metadata).unwrap().ends_with(b"abcdWV"));
}

#[test]
fn rgb_goes_through_bt601() {
    let colours = picture(Shape::new(3, 1, 3), vec![255u8, 0, 0, 255, 255, 255, 0, 0, 0]);
    let bytes = write(Format::Y4m, std::slice::from_ref(&colours.image), &colours.metadata).unwrap();
    assert!(bytes.starts_with(b"YUV4MPEG2 W3 H1 F25:1 Ip A1:1 C444"));
    assert!(bytes.ends_with(&[81, 235, 16, 90, 128, 128, 240, 128, 128]));
    let (frames, metadata, _) = read(&bytes, &ReadOptions { rgb: true, ..ReadOptions::default() });
    assert!(values(&frames[0]).iter().zip(values(&colours.image)).all(|(a, b)| (a - b).abs() <= 1.0));
    assert_eq!(write(Format::Y4m, &frames, &metadata).unwrap(), bytes);
}

#[test]
fn one_channel_makes_a_stream_grey() {
    let metadata = read(&y4m("420p10", 12, 10), &ReadOptions::default()).1;
    let bytes = write(Format::Y4m, &[picture(Shape::new(1, 1, 1), vec![5000u16]).image], &metadata).unwrap();
    assert_eq!(bytes, b"YUV4MPEG2 W1 H1 F30000:1001 Ip A1:1 Cmono10 XCOLORRANGE=LIMITED\nFRAME\n\xff\x03");
}

#[test]
fn a_cut_anywhere_in_a_frame_is_told_from_a_clean_end() {
    let frame = noise(Shape::new(5, 3, 3), SampleType::U16).image;
    for format in [Format::Y4m, Format::Pnm, Format::Pam, Format::Raw] {
        let raw = (format == Format::Raw).then_some((frame.shape(), SampleType::U16));
        let options = ReadOptions { raw, ..ReadOptions::default() };
        let [one, two] = [1, 2].map(|count| write(format, &vec![frame.clone(); count], &Metadata::default()).unwrap());
        assert!(matches!(read(&two, &options), (frames, _, None) if frames.len() == 2));
        for len in one.len() + 1..two.len() {
            let (frames, _, end) = read(&two[..len], &options);
            assert!(frames.len() == 1 && matches!(end.unwrap().cause(), Cause::CutStream(1)), "{format} at {len}");
        }
    }
}

#[test]
fn frames_become_an_animation_or_a_stack() {
    let frames = [10u8, 20, 30].map(|grey| picture(Shape::new(2, 1, 3), vec![grey; 6]).image);
    let metadata = Metadata { rate: Some(Rate::from_fps(30.0)), ..Metadata::default() };
    for format in [Format::Gif, Format::Png, Format::WebP, Format::Tiff, Format::Npy] {
        let back = decode(&write(format, &frames, &metadata).unwrap()).unwrap();
        assert_eq!(back.image.as_bytes(), frames.each_ref().map(Image::as_bytes).concat(), "{format}");
        let seconds: f64 = back.metadata.delays.iter().map(|delay| delay.as_secs_f64()).sum();
        assert!(matches!(format, Format::Tiff | Format::Npy) || (seconds - 0.1).abs() < 1e-6, "{format}");
    }
}

#[test]
fn only_streams_of_files_may_change_their_size() {
    let frames = [2, 3].map(|width| noise(Shape::new(width, 1, 1), SampleType::U8).image);
    assert_eq!(read(&write(Format::Pnm, &frames, &Metadata::default()).unwrap(), &ReadOptions::default()).0, frames);
    assert!(write(Format::Y4m, &frames, &Metadata::default()).unwrap_err().to_string().contains("frames differ"));
}
