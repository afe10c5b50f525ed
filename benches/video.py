#!/usr/bin/env python3
"""Times 100 frames of 1080p through `ffmpeg | pixelift | ffmpeg` beside ffmpeg's own geq filter.

Both read the same Y4M file and encode nothing. The status is 1 unless pixelift takes at most a fifth of the time for
each formula, and 1,000 frames take no more memory than 100, within two frames' worth.
"""

import sys
import tempfile
from pathlib import Path

from measuring import Command, best, parse_options, run

FFMPEG = ["ffmpeg", "-nostdin", "-v", "error"]
DISCARD = ["-f", "null", "-"]
FRAME_MEGABYTES = 1920 * 1080 * 3 / 1e6
NEIGHBOURS = [(dx, dy) for dy in (-1, 0, 1) for dx in (-1, 0, 1)]
# A name, the expression that geq applies to each plane, and ours. SW and SH are the scale of geq's plane.
WORKLOADS = [
    ("pointwise", "255*pow(p(X,Y)/255,0.8)", "255*(i/255)^0.8"),
    (
        "3x3 stencil",
        "(" + "+".join(f"p(X{dx:+},Y{dy:+})" for dx, dy in NEIGHBOURS) + ")/9",
        "const boundary=1; (" + "+".join(f"j({dx},{dy})" for dx, dy in NEIGHBOURS) + ")/9",
    ),
    (
        "warp",
        "p(X+9*SW*sin(Y/SH/20+T),Y+9*SH*cos(X/SW/20+T))",
        "i(x+9*sin(y/20+time),y+9*cos(x/20+time),0,c,1,1)",
    ),
]


def pipeline(binary: Path, clip: Path, formula: str, plays: int = 1) -> list[Command]:
    """The three programs that pass the clip, so many times over, through a formula."""
    return [
        [*FFMPEG, "-stream_loop", str(plays - 1), "-i", clip, "-f", "yuv4mpegpipe", "-"],
        [binary, "fill", formula, "-", "-o", "-"],
        [*FFMPEG, "-i", "-", *DISCARD],
    ]


def compare_speed(binary: Path, rounds: int, clip: Path) -> bool:
    """Prints a row for each workload, and says whether all met the bar."""
    print("| formula | geq | pixelift | times as fast |\n| --- | ---: | ---: | ---: |")
    passed = True
    for name, theirs, ours in WORKLOADS:
        geq: Command = [*FFMPEG, "-i", clip, "-vf", f"geq=lum='{theirs}':cb='{theirs}':cr='{theirs}'", *DISCARD]
        slow, fast = best(rounds, [geq], pipeline(binary, clip, ours))
        ratio = slow.seconds / fast.seconds
        print(f"| {name} | {slow.seconds:.2f} s | {fast.seconds:.2f} s | {ratio:.1f} |", flush=True)
        passed &= ratio >= 5
    return passed


def compare_memory(binary: Path, clip: Path) -> bool:
    """Prints pixelift's peak memory for a short and a long stream, and says whether it stayed flat."""
    short, long = (run(*pipeline(binary, clip, "255-i", plays)).megabytes[1] for plays in (1, 10))
    print(f"\npeak memory: {short:.0f} MB for 100 frames, {long:.0f} MB for 1,000")
    return long <= short + 2 * FRAME_MEGABYTES


def main() -> int:
    """Makes the clip, and runs both comparisons."""
    binary, rounds = parse_options(__doc__, "ffmpeg")
    with tempfile.TemporaryDirectory() as folder:
        clip = Path(folder) / "clip.y4m"
        run([*FFMPEG, "-f", "lavfi", "-i", "testsrc2=size=1920x1080", "-frames", "100", "-pix_fmt", "yuv420p", clip])
        results = [compare_speed(binary, rounds, clip), compare_memory(binary, clip)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
