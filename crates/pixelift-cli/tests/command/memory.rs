//! Memory over a long run, and the lack of it.
#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::Scratch;

/// The side of a frame. Frames of noise do not compress.
const SIDE: usize = 256;

/// How much the command's peak memory grows, in frames, over `count` frames that follow as many others.
fn growth(options: &str, count: usize) -> usize {
    let here = Scratch::new();
    let formula = "begin(echo(frame));(i+prev_out+255*u)/3";
    let call =
        format!("exec pixelift fill '{formula}' - --raw {SIDE}x{SIDE}x1 --engine jit --threads 1 --quiet {options}");
    let mut child =
        here.shell(&call).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut input, mut lines) = (child.stdin.take().unwrap(), BufReader::new(child.stderr.take().unwrap()).lines());
    let [early, late] = [(); 2].map(|()| {
        for _ in 0..count {
            input.write_all(&[0; SIDE * SIDE]).unwrap();
            lines.next().unwrap().unwrap();
        }
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        kilobytes.unwrap().trim().parse::<usize>().unwrap() << 10
    });
    drop(input);
    assert!(child.wait().unwrap().success(), "{options}");
    late.saturating_sub(early) / (SIDE * SIDE)
}

#[test]
fn memory_does_not_grow_with_the_frames() {
    const FRAMES: usize = 100;
    for options in ["-o -", "-o out.y4m --stats", "-o out.png", "-o out.tif", "-o out.npy"] {
        let growth = growth(options, FRAMES);
        assert!(growth < FRAMES / 4, "{options}: {growth} frames");
    }
}

#[test]
fn running_out_of_memory_is_an_error_that_leaves_no_file() {
    let here = Scratch::new();
    let fits = |call: &str, megabytes: usize| here.run(&format!("ulimit -v {}; {call}", megabytes << 10));
    let least = (2..).map(|step| 8 * step).find(|&megabytes| fits("pixelift eval 1", megabytes).status == Some(0));
    for (name, threads) in [("out.bmp", "--threads 1"), ("out.exr", "--threads 2"), ("out.qoi", "")] {
        let call = format!("exec pixelift fill 9 --size 1500,1000,1,3 {threads} -o {name}");
        for megabytes in (least.unwrap()..).step_by(3) {
            let done = fits(&call, megabytes);
            if done.status == Some(0) {
                break;
            }
            assert!(done.status == Some(1) && done.errors.contains("error: "), "{name} in {megabytes} MB: {done:?}");
            assert_eq!(here.files(), ["fixtures"], "{name} in {megabytes} MB");
        }
        here.ok(&format!("rm {name}"));
    }
}
