//! What ffprobe says of a film.

use std::io;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use pixelift_io::{Error, Matrix, Rate};
use serde_json::Value;

use super::tool::{self, Tool};
use crate::failure::Result;

/// The colour tags: ffprobe's name for each, and ffmpeg's option.
const TAGS: [(&str, &str); 4] = [
    ("color_space", "-colorspace"),
    ("color_primaries", "-color_primaries"),
    ("color_transfer", "-color_trc"),
    ("chroma_location", "-chroma_sample_location"),
];

/// A film that is read.
pub struct Film {
    pub(super) path: PathBuf,
    /// The number of the stream that holds the pictures.
    pub(super) stream: u64,
    pub codec: String,
    /// ffmpeg's name for the layout of its pixels.
    pub(super) layout: String,
    pub(super) bits: u64,
    pub(super) channels: usize,
    pub(super) is_rgb: bool,
    pub(super) rate: Option<Rate>,
    /// How long it says that it is, or 0.
    pub(super) seconds: f64,
    /// ffmpeg's options for its colour tags, with their values.
    pub(super) tags: Vec<(&'static str, String)>,
    /// The codec of each sound track.
    pub sounds: Vec<String>,
}

impl Film {
    pub fn probe(path: &Path) -> Result<Self> {
        let report = report(path).map_err(|error| Error::reading(path.display(), error))?;
        let list = |key: &str| report[key].as_array().into_iter().flatten();
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let of_type = |kind: &'static str| list("streams").filter(move |stream| stream["codec_type"] == kind);
        let video = of_type("video").find(|stream| stream["disposition"]["attached_pic"] != 1);
        let layout = video.and_then(|video| list("pixel_formats").find(|layout| layout["name"] == video["pix_fmt"]));
        let none =
            || Error::reading(path.display(), io::Error::other("ffmpeg finds no pictures in it that it can decode"));
        let (video, layout) = video.zip(layout).ok_or_else(none)?;
        let is_tag = |value: &String| !["", "unknown", "unspecified", "reserved", "gbr"].contains(&&value[..]);
        let is_indexed = layout["flags"]["palette"] == 1;
        let rate = text(&video["r_frame_rate"]);
        let rate = rate.split_once('/').and_then(|(frames, seconds)| frames.parse().ok().zip(seconds.parse().ok()));
        Ok(Self {
            path: path.to_owned(),
            stream: video["index"].as_u64().unwrap_or(0),
            codec: text(&video["codec_name"]),
            layout: text(&video["pix_fmt"]),
            bits: layout["components"][0]["bit_depth"].as_u64().unwrap_or(8),
            channels: layout["nb_components"].as_u64().filter(|_| !is_indexed).unwrap_or(3) as usize,
            seconds: [video, &report["format"]].iter().find_map(|it| text(&it["duration"]).parse().ok()).unwrap_or(0.0),
            is_rgb: layout["flags"]["rgb"] == 1 || is_indexed,
            rate: rate
                .filter(|&(frames, seconds)| frames > 0 && seconds > 0)
                .map(|(frames, seconds)| Rate { frames, seconds }),
            tags: TAGS.iter().map(|&(key, option)| (option, text(&video[key]))).filter(|tag| is_tag(&tag.1)).collect(),
            sounds: of_type("audio").map(|stream| text(&stream["codec_name"])).collect(),
        })
    }

    /// The matrix by which its YUV was made, if it names one that we have.
    pub fn matrix(&self) -> Option<Matrix> {
        match &self.tags.iter().find(|tag| tag.0 == "-colorspace")?.1[..] {
            "bt709" => Some(Matrix::Bt709),
            "bt470bg" | "smpte170m" => Some(Matrix::Bt601),
            "bt2020nc" => Some(Matrix::Bt2020),
            _ => None,
        }
    }
}

fn report(path: &Path) -> io::Result<Value> {
    let mut command = tool::command("ffprobe");
    command.args(["-of", "json", "-show_format", "-show_streams", "-show_pixel_formats"]).stdout(Stdio::piped());
    tool::read_from(&mut command, path);
    let mut ffprobe = Tool::start(&mut command)?;
    let mut bytes = Vec::new();
    io::copy(&mut ffprobe.output.take().expect("it is piped"), &mut bytes)?;
    ffprobe.finish()?;
    Ok(serde_json::from_str(&String::from_utf8_lossy(&bytes))?)
}
