//! Starting another program, with no shell, so that it ends when we do.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pixelift::Cancel;

use crate::stop::Cleanup;
use crate::terminal;

/// The most that is read of what a program prints.
const MOST_OUTPUT: u64 = 64 << 20;

/// What a program did.
pub struct Finished {
    pub succeeded: bool,
    pub output: String,
    pub errors: String,
}

/// Runs a program to its end, or until `cancel` says so.
pub fn run(command: &mut Command, cancel: &Cancel) -> io::Result<Finished> {
    let (output, errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let child = command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(errors.try_clone()?).spawn()?;
    let child = Arc::new(Mutex::new(child));
    let _cleanup = Cleanup::killing(&child);
    while !cancel.is_cancelled() {
        if let Some(status) = child.lock().unwrap_or_else(PoisonError::into_inner).try_wait()? {
            return Ok(Finished { succeeded: status.success(), output: text(output)?, errors: text(errors)? });
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    Err(io::ErrorKind::Interrupted.into())
}

fn text(mut file: File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(MOST_OUTPUT).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Splits a command into words as a shell would, runs it with none, and gives what it printed.
pub fn system(command: &str, cancel: &Cancel) -> Result<String, String> {
    let words = shlex::split(command).ok_or("the command has a quote that is not closed")?;
    let Some((program, arguments)) = words.split_first() else { return Ok(String::new()) };
    if let Some(word) = arguments.iter().find(|word| ["|", "||", "&&", ";", "<", ">", ">>"].contains(&&word[..])) {
        return Err(format!(
            "`system` starts no shell, so `{word}` has no meaning; if you want one, write sh -c '...'"
        ));
    }
    let finished = run(Command::new(program).args(arguments), cancel);
    let finished = finished.map_err(|error| format!("cannot run `{program}`: {error}"))?;
    finished.errors.lines().for_each(|line| terminal::say(&terminal::escape(line)));
    Ok(finished.output)
}
