//! Running ffmpeg and ffprobe: with no shell, on files alone, and no longer than we run.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crate::stop::Cleanup;
use crate::terminal;

/// The containers that ffmpeg may take a file for. Playlists, which name other files and addresses, are not among them.
const CONTAINERS: &str = "mov,matroska,avi,mpegts,mpeg,mpegvideo,mxf,flv,asf,ogg,h264,hevc,m4v";

/// How much of what a program says is read, and how many lines of that are passed on.
const MOST_READ: u64 = 1 << 14;
const MOST_LINES: usize = 3;

/// A file's name as ffmpeg can take it for neither an option nor an address.
pub fn address(path: &Path) -> OsString {
    [OsString::from("file:"), path.into()].into_iter().collect()
}

/// A call of `ffmpeg` or `ffprobe` that says only what goes wrong.
pub fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    command.args(["-v", "error"]).stdin(Stdio::null()).stdout(Stdio::null());
    command
}

/// Adds a film to a call's inputs.
pub fn read_from(command: &mut Command, path: &Path) {
    command.args(["-protocol_whitelist", "file", "-format_whitelist", CONTAINERS, "-i"]).arg(address(path));
}

/// A program that is running. It is ended if this is dropped.
pub struct Tool {
    name: String,
    child: Arc<Mutex<Child>>,
    said: File,
    pub input: Option<ChildStdin>,
    pub output: Option<ChildStdout>,
    _cleanup: Cleanup,
}

impl Tool {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        let (name, said) = (command.get_program().to_string_lossy().into_owned(), tempfile::tempfile()?);
        let mut child = command.stderr(said.try_clone()?).spawn().map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => {
                io::Error::other(format!("a film needs ffmpeg, but no `{name}` is on the PATH; install ffmpeg"))
            }
            _ => io::Error::other(format!("cannot start {name}: {error}")),
        })?;
        let (input, output) = (child.stdin.take(), child.stdout.take());
        let child = Arc::new(Mutex::new(child));
        Ok(Self { name, said, input, output, _cleanup: Cleanup::killing(&child), child })
    }

    /// Closes the program's input, and waits for its end. Gives what it has said, which is the error if it failed.
    pub fn finish(&mut self) -> io::Result<String> {
        self.input = None;
        let status = loop {
            // The lock is not held while waiting, as a signal must be able to end the program.
            if let Some(status) = self.child.lock().unwrap_or_else(PoisonError::into_inner).try_wait()? {
                break status;
            }
            std::thread::sleep(Duration::from_millis(1));
        };
        let mut bytes = Vec::new();
        self.said.rewind()?;
        (&self.said).take(MOST_READ).read_to_end(&mut bytes)?;
        let text = String::from_utf8_lossy(&bytes);
        // A line may start with the part that speaks, as in `[mov @ 0x5581]`.
        let words = |line: &str| {
            terminal::escape(
                line.split_once("] ").filter(|_| line.starts_with('[')).map_or(line, |parts| parts.1).trim(),
            )
        };
        let said =
            text.lines().map(words).filter(|line| !line.is_empty()).take(MOST_LINES).collect::<Vec<_>>().join("; ");
        match status.success() {
            true => Ok(said),
            false if said.is_empty() => Err(io::Error::other(format!("{} failed, with {status}", self.name))),
            false => Err(io::Error::other(format!("{} failed: {said}", self.name))),
        }
    }
}
