//! Films, which an installed ffmpeg decodes and encodes. Frames pass through a pipe, as Y4M or as PAM.

mod decode;
mod encode;
mod probe;
mod tool;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use pixelift_io::Format;

pub use decode::Decoder;
pub use encode::{Encoder, Feed, Recipe};
pub use probe::Film;

/// The extensions of the films that can be written, with ffmpeg's name for each container.
const WRITTEN: [(&str, &str); 6] =
    [("mp4", "mp4"), ("m4v", "mp4"), ("mov", "mov"), ("mkv", "matroska"), ("webm", "webm"), ("avi", "avi")];

/// The extensions of those that can only be read.
const ONLY_READ: [&str; 10] = ["mts", "m2ts", "ts", "mpg", "mpeg", "mxf", "flv", "wmv", "ogv", "3gp"];

/// The extensions that can be written, as a list to print.
pub fn extensions() -> String {
    WRITTEN.map(|(extension, _)| extension).join(" ")
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// ffmpeg's name for the container that a name asks for.
fn container(path: &Path) -> Option<&'static str> {
    WRITTEN.iter().find(|(extension, _)| has_extension(path, extension)).map(|&(_, container)| container)
}

/// Whether a file has the name of a film, and is not an image for all that.
pub fn is_film(path: &Path) -> bool {
    let is_named = container(path).is_some() || ONLY_READ.iter().any(|extension| has_extension(path, extension));
    let mut start = Vec::new();
    is_named
        && path.is_file()
        && File::open(path).and_then(|file| file.take(32).read_to_end(&mut start)).is_ok_and(|len| len > 0)
        && Format::from_content(&start).is_none()
}
