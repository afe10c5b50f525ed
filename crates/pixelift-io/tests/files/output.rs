//! A file is replaced whole or not at all.

use std::fs;
use std::io::Write;
use std::path::Path;

use pixelift_io::{Format, Output, ReadOptions, WriteOptions};
use pixelift_runtime::{SampleType, Shape};

use crate::noise;

fn replace(path: &Path, content: &str) -> Output {
    let mut output = Output::create(path).unwrap();
    output.write_all(content.as_bytes()).unwrap();
    output
}

#[test]
fn only_a_commit_changes_the_target() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.png");
    fs::write(&path, "old").unwrap();
    drop(replace(&path, "dropped"));
    let bands = noise(Shape::new(2, 2, 9), SampleType::U8);
    assert!(pixelift_io::write(&path, Format::Png, &bands.image, &bands.metadata, &WriteOptions::default()).is_err());
    let staged = replace(&path, "new");
    assert_eq!(fs::read(&path).unwrap(), b"old");
    staged.commit().unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"new");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn links_are_followed_and_permissions_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let (link, target) = (folder.path().join("link"), folder.path().join("target"));
    symlink("target", &link).unwrap();
    replace(&link, "first").commit().unwrap();
    fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
    replace(&link, "second").commit().unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read(&target).unwrap(), b"second");
    assert_eq!(target.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[cfg(unix)]
#[test]
fn a_fifo_is_written_directly() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fifo");
    assert!(std::process::Command::new("mkfifo").arg(&path).status().unwrap().success());
    std::thread::scope(|scope| {
        scope.spawn(|| replace(&path, "through").commit().unwrap());
        assert_eq!(fs::read(&path).unwrap(), b"through");
    });
    assert!(!path.is_file());
}

#[test]
fn messages_name_the_file_and_the_cause_on_one_line() {
    let folder = tempfile::tempdir().unwrap();
    let failure = |path: &Path| pixelift_io::read(path, &ReadOptions::default()).unwrap_err().to_string();
    assert!(failure(folder.path()).ends_with("it is a folder"));
    assert!(failure(&folder.path().join("no\nfile")).contains("no\\nfile: "));
    let path = folder.path().join("text.png");
    fs::write(&path, "Dear reader, this is a letter and no picture.").unwrap();
    assert!(failure(&path).ends_with("text.png: it is not an image in a known format"));
    let message = Output::create(&folder.path().join("absent/a.png")).unwrap_err().to_string();
    assert!(message.starts_with("cannot write ") && !message.contains(".pixelift-"), "{message}");
}

#[test]
fn a_writer_that_runs_out_of_room_is_an_error_in_every_format() {
    let picture = noise(Shape::new(9, 9, 3), SampleType::U8);
    for &format in Format::ALL {
        let (mut room, options) = (&mut [0; 100][..], WriteOptions::default());
        let error = pixelift_io::encode(&mut room, "small", format, &picture.image, &picture.metadata, &options);
        assert!(matches!(error.unwrap_err().cause(), pixelift_io::Cause::System(_)), "{format}");
    }
}
