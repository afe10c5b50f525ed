//! Making a film of frames, with the sound and the tags of the one that they came from.

use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

use pixelift::SampleType;
use pixelift_io::{Chroma, Error, Format, Matrix, Output, Picture};

use super::Film;
use super::tool::{self, Tool};
use crate::failure::Result;

/// The codecs that a film keeps if it stays in its kind of container, and the options for a good quality in each.
const CODECS: [(&str, &str); 9] = [
    ("h264", "-crf 18"),
    ("hevc", "-crf 20 -x265-params log-level=error"),
    ("vp9", "-crf 24 -b:v 0"),
    ("mpeg4", "-q:v 2"),
    ("prores", "-profile:v 3"),
    ("ffv1", ""),
    ("utvideo", ""),
    ("qtrle", ""),
    ("png", ""),
];

/// How a film is to be made.
#[derive(Clone)]
pub struct Recipe {
    container: &'static str,
    /// The film whose sound and tags it gets.
    pub source: Option<Arc<Film>>,
    /// The number of frames at which the sound is cut off.
    pub frames: Option<u64>,
}

/// What ffmpeg is fed.
pub struct Feed<'a> {
    pub first: &'a Picture,
    /// Y4M or PAM.
    pub format: Format,
    pub matrix: Option<Matrix>,
}

impl Feed<'_> {
    fn bits(&self) -> u8 {
        let own = self.first.metadata.video.as_ref().map(|video| video.bits).filter(|&bits| bits > 8);
        if self.format.type_for(self.first.image.sample_type()) == SampleType::U8 { 8 } else { own.unwrap_or(10) }
    }

    /// Whether chroma cannot be shared by blocks of pixels.
    fn is_odd(&self) -> bool {
        let shape = self.first.image.shape();
        shape.width % 2 == 1 || shape.height % 2 == 1
    }

    /// ffmpeg's name for YUV of the frames' depth.
    fn yuv(&self) -> String {
        let depth = if self.bits() > 8 { format!("{}le", self.bits()) } else { String::new() };
        format!("yuv{}p{depth}", if self.is_odd() { 444 } else { 420 })
    }
}

/// ffmpeg's names for a matrix: as a tag, and to its scaler.
fn matrix_names(matrix: Matrix) -> [&'static str; 2] {
    match matrix {
        Matrix::Bt601 => ["smpte170m", "bt601"],
        Matrix::Bt709 => ["bt709", "bt709"],
        Matrix::Bt2020 => ["bt2020nc", "bt2020"],
    }
}

impl Recipe {
    /// The recipe for a file, if it has the name of a film.
    pub fn for_name(path: &Path) -> Option<Self> {
        super::container(path).map(|container| Self { container, source: None, frames: None })
    }

    /// The source, if it is in the same kind of container.
    fn alike(&self) -> Option<&Film> {
        self.source.as_deref().filter(|film| super::container(&film.path) == Some(self.container))
    }

    fn codec(&self, feed: &Feed<'_>) -> (&'static str, &'static str) {
        let named = |name: &str| CODECS.into_iter().find(|codec| codec.0 == name);
        let usual = match (self.container, feed.bits()) {
            ("webm", _) => "vp9",
            ("avi", 9..) | ("matroska", 13..) => "ffv1",
            ("avi", _) => "mpeg4",
            (_, 11..) => "hevc",
            _ => "h264",
        };
        self.alike().and_then(|film| named(&film.codec)).or(named(usual)).expect("the usual ones are listed")
    }

    fn command(&self, feed: &Feed<'_>, path: &Path) -> Command {
        let (mut command, rate) = (tool::command("ffmpeg"), feed.first.metadata.rate.unwrap_or_default());
        if feed.format == Format::Pam {
            command.args(["-f", "pam_pipe", "-framerate", &format!("{}/{}", rate.frames, rate.seconds)]);
        } else {
            command.args(["-f", "yuv4mpegpipe"]);
        }
        command.args(["-i", "pipe:0"]).stdin(Stdio::piped());
        match &self.source {
            Some(film) => {
                command.args(
                    self.frames.iter().flat_map(|&frames| ["-t".into(), (frames as f64 / rate.fps()).to_string()]),
                );
                tool::read_from(&mut command, &film.path);
                self.add_tracks(film, &mut command);
            }
            None => _ = command.args(["-map", "0:v"]),
        }
        let (codec, quality) = self.codec(feed);
        command.args(["-c:v", codec]).args(quality.split_whitespace());
        self.add_colours(feed, codec, &mut command);
        command.args(["-f", self.container, "-y"]).arg(tool::address(path));
        command
    }

    /// The sound is copied if the container can hold it, and otherwise encoded anew.
    fn add_tracks(&self, film: &Film, command: &mut Command) {
        let fits = |sound: &String| match self.container {
            "matroska" => true,
            "webm" => ["opus", "vorbis"].contains(&&sound[..]),
            "avi" => ["mp3", "ac3", "pcm_s16le"].contains(&&sound[..]),
            _ => ["aac", "mp3", "ac3", "eac3", "alac"].contains(&&sound[..]),
        };
        command.args(["-map", "0:v", "-map", "1:a?", "-map_metadata", "1"]);
        if self.alike().is_some() {
            command.args(["-map", "1:s?", "-c:s", "copy"]);
        }
        if self.alike().is_some() || film.sounds.iter().all(fits) {
            command.args(["-c:a", "copy"]);
        }
    }

    fn add_colours(&self, feed: &Feed<'_>, codec: &str, command: &mut Command) {
        let source = self.source.as_deref();
        command.args(source.iter().flat_map(|film| &film.tags).flat_map(|(option, value)| [*option, value]));
        let mut matrix = feed.matrix.filter(|&matrix| source.and_then(Film::matrix) != Some(matrix));
        let video = feed.first.metadata.video.as_ref();
        if let Some(film) = self.alike().filter(|film| film.is_rgb && film.codec == codec && feed.format == Format::Pam)
        {
            command.args(["-pix_fmt", &film.layout]);
            matrix = None;
        } else if feed.format == Format::Pam {
            let scaler = matrix_names(*matrix.insert(feed.matrix.unwrap_or(Matrix::Bt709)))[1];
            command.args(["-vf", &format!("scale=out_color_matrix={scaler}:out_range=tv"), "-pix_fmt", &feed.yuv()]);
        } else if feed.is_odd()
            && ["h264", "hevc"].contains(&codec)
            && video.is_some_and(|it| it.chroma != Chroma::Grey)
        {
            command.args(["-pix_fmt", &feed.yuv()]);
        }
        command.args(matrix.iter().flat_map(|&matrix| ["-colorspace", matrix_names(matrix)[0]]));
    }
}

/// A film that ffmpeg is making of the bytes that are written to this. If it is dropped, nothing is left of the film.
pub struct Encoder {
    name: String,
    // ffmpeg is ended before its file is removed.
    ffmpeg: Tool,
    output: Output,
}

impl Encoder {
    pub fn start(recipe: &Recipe, feed: &Feed<'_>, output: Output, name: String) -> Result<Self> {
        let started = Tool::start(&mut recipe.command(feed, output.working_path()));
        let ffmpeg = started.map_err(|error| Error::writing(&name, error))?;
        Ok(Self { name, ffmpeg, output })
    }

    /// Waits until the film is whole, and gives the file to commit.
    pub fn finish(mut self, warnings: &mut Vec<String>) -> Result<Output> {
        let said = self.ffmpeg.finish().map_err(|error| Error::writing(&self.name, error))?;
        warnings.extend((!said.is_empty()).then(|| format!("on writing {}, ffmpeg says: {said}", self.name)));
        Ok(self.output)
    }
}

impl Write for Encoder {
    /// A closed pipe is ffmpeg's failure here, and not a reader that has had enough.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.ffmpeg.input.as_mut().map(|pipe| pipe.write_all(bytes)) {
            Some(Ok(())) => Ok(bytes.len()),
            _ => self.ffmpeg.finish().and(Err(io::Error::other("ffmpeg ended before the last frame"))),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
