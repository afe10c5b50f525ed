#!/usr/bin/env python3
"""Times whole commands beside the program gmic: sharpening a 24-megapixel file, and evaluating 1+2.

The status is 1 unless pixelift is 3 times as fast on each file in less memory, and starts 50 times as fast.
"""

import sys
import tempfile
from pathlib import Path

from measuring import PHOTO, Command, best, parse_options, run

SHARPEN = "const boundary=1; cut(5*i-j(-1)-j(1)-j(0,-1)-j(0,1),0,{full})"
# The sample photograph, enlarged, with a camera's grain.
SCENE = "cut(full/255*(i(#0,x*w#0/w,y*h#0/h,0,c,1,1)+2*g),0,full)"
# A file's name, its type and full scale, and what makes gmic write the same kind of file.
FILES = [("photo.png", "u8", 255, ""), ("photo.jpg", "u8", 255, ",95"), ("photo.tif", "u16", 65535, ",ushort")]


def compare_files(binary: Path, rounds: int, folder: Path) -> bool:
    """Prints a row for each format, and says whether all met the bar."""
    print("| file | gmic | pixelift | times as fast | gmic's memory | pixelift's | gmic's output | pixelift's |")
    print("| --- |" + " ---: |" * 7)
    passed = True
    for name, kind, full, option in FILES:
        source, ours, theirs = (folder / f"{prefix}{name}" for prefix in ("", "pixelift-", "gmic-"))
        size = ["--size", "6000,4000,1,3", "--type", kind]
        run([binary, "fill", SCENE, PHOTO, *size, "--seed", "1", "--quiet", "-o", source])
        formula = SHARPEN.format(full=full)
        gmic: Command = ["gmic", "-v", "0", source, "-fill", formula.replace(" ", "\\ "), "-o", f"{theirs}{option}"]
        slow, fast = best(rounds, [gmic], [[binary, "fill", formula, source, "-o", ours]])
        ratio = slow.seconds / fast.seconds
        megabytes = [*slow.megabytes, *fast.megabytes, theirs.stat().st_size / 1e6, ours.stat().st_size / 1e6]
        sizes = " | ".join(f"{value:.0f} MB" for value in megabytes)
        print(f"| {name} | {slow.seconds:.2f} s | {fast.seconds:.2f} s | {ratio:.1f} | {sizes} |", flush=True)
        passed &= ratio >= 3 and fast.megabytes < slow.megabytes
    return passed


def compare_start(binary: Path, rounds: int) -> bool:
    """Prints the time of the least command, and says whether it met the bar."""
    slow, fast = best(10 * rounds, [["gmic", "-v", "0", "-eval", "1+2"]], [[binary, "eval", "1+2"]])
    ratio = slow.seconds / fast.seconds
    print(f"\neval 1+2: gmic {1e3 * slow.seconds:.1f} ms, pixelift {1e3 * fast.seconds:.2f} ms, {ratio:.0f} times")
    return ratio >= 50


def main() -> int:
    """Runs both comparisons."""
    binary, rounds = parse_options(__doc__, "gmic")
    with tempfile.TemporaryDirectory() as folder:
        results = [compare_files(binary, rounds, Path(folder)), compare_start(binary, rounds)]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
