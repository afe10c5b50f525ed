//! Image files and streams: each is read whole and written again, and read frame by frame.
#![no_main]

use std::io::{self, Cursor};

use pixelift_io::{FrameReader, ReadOptions, WriteOptions};
use pixelift_runtime::Limit;

/// A panic in another project's codec becomes an error, by design. One in our own code is a find, even if it is caught.
fn abort_on_our_panics() {
    // The first use of a codec installs the hook that hides such panics.
    _ = pixelift_io::decode(b"P5", "", &ReadOptions::default());
    std::panic::set_hook(Box::new(|info| {
        if info.location().is_some_and(|place| place.file().contains("crates/pixelift")) {
            eprintln!("{info}");
            std::process::abort();
        }
    }));
}

libfuzzer_sys::fuzz_target!(init: abort_on_our_panics(), |bytes: &[u8]| {
    let mut options = ReadOptions { rgb: bytes.len().is_multiple_of(2), ..ReadOptions::default() };
    options.limits.set(Limit::ImageSize, 1 << 15);
    let picture = pixelift_io::decode(bytes, "input", &options);
    if let Some((format, picture)) = picture.ok().and_then(|picture| Some((picture.metadata.format?, picture))) {
        _ = pixelift_io::encode(&mut io::sink(), "", format, &picture.image, &picture.metadata, &WriteOptions::default());
    }
    if pixelift_io::Format::from_content(bytes).is_some_and(|format| format.is_stream())
        && let Ok(mut reader) = FrameReader::new(Cursor::new(bytes.to_vec()), "input", &options)
    {
        let mut spare = None;
        while let Ok(Some(frame)) = reader.next_frame(spare.take()) {
            spare = Some(frame);
        }
    }
});
