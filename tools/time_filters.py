"""Time the formulas of fixtures/filters on a megapixel, against G'MIC 3.6.3.

    python3 tools/time_filters.py --bin target/release/pixelift

Both times are for compiling and one fill in memory; our whole command's, with its files, stands beside them. The exit
status is 1 if one of ours is the slower, or gives another picture. `--record` renews the results that the tests
compare with.
"""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

import numpy as np
from engines import Answer, Gmic, Image, Pixelift

FOLDER = Path(__file__).resolve().parent.parent / "fixtures" / "filters"


def picture(width: int, height: int) -> Image:
    """Smooth colours, a few hard edges and some grain, in whole numbers from 0 to 255."""
    y, x = np.mgrid[:height, :width] / max(width, height)
    waves = np.stack([np.sin(9 * x + 4 * y), np.cos(13 * x * y + 1), np.sin(17 * np.hypot(x - 0.6, y - 0.3))], axis=-1)
    blocks = (np.floor(5 * x) + np.floor(4 * y)) % 3 == 0
    grain = np.random.default_rng(1).integers(-6, 7, waves.shape)
    colours: Image = np.round(110 + 80 * waves + 50 * blocks[..., None] + grain).astype(np.float32)
    return colours[None]


def images(scratch: list[list[int | str]], source: Image) -> list[Image]:
    """The image list of a filter: its zeroed scratch images, and then the picture."""
    known = {"w": source.shape[2], "h": source.shape[1]}
    shapes = [[known[size] if isinstance(size, str) else size for size in sizes] for sizes in scratch]
    return [*(np.zeros((1, height, width, channels), np.float32) for width, height, channels in shapes), source]


def checked(name: str, answer: Answer) -> Answer:
    """The answer, unless it is an error."""
    if answer.error is not None:
        sys.exit(f"{name}: {answer.error}")
    return answer


def record(name: str, image: Image) -> None:
    """Write an image as text: a line for each row, the channel running fastest."""
    rows = (" ".join(np.format_float_positional(value, trim="-") for value in row.ravel()) for row in image[0])
    (FOLDER / "recorded" / f"{name}.txt").write_text("\n".join(rows) + "\n")


def main() -> int:
    """Time or record the filters, as the command line asks."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--bin", type=Path, default=Path("target/release/pixelift"), help="the command to time")
    parser.add_argument("--side", type=int, default=1024, help="the picture's width and height")
    parser.add_argument("--runs", type=int, default=3, help="the best of this many counts")
    parser.add_argument("--record", action="store_true", help="write G'MIC's results on the small picture instead")
    parser.add_argument("names", nargs="*", help="the filters to run; by default all")
    options = parser.parse_args()

    manifest = json.loads((FOLDER / "manifest.json").read_text())
    gmic, pixelift = Gmic(timeout=600), Pixelift(options.bin)
    source = picture(manifest["width"], manifest["height"]) if options.record else picture(options.side, options.side)
    if options.record:
        record("input", source)
    failed = False
    for name in options.names or manifest["filters"]:
        call = "fill", (FOLDER / f"{name}.gmic").read_text(), images(manifest["filters"][name]["scratch"], source)
        if options.record:
            record(name, checked(name, gmic.run(*call)).images[-1])
            continue
        ours, theirs = (
            min((checked(name, engine.run(*call)) for _ in range(options.runs)), key=lambda answer: answer.seconds)
            for engine in (pixelift, gmic)
        )
        wrong = np.mean(~np.isclose(ours.images[-1], theirs.images[-1], rtol=0, atol=0.01))
        seconds = min(pixelift.seconds_in_memory(*call[1:]) for _ in range(options.runs))
        failed |= bool(wrong > 0.001) or seconds > theirs.seconds
        times = f"pixelift {seconds:6.3f} s ({ours.seconds:.3f} s with files)   G'MIC {theirs.seconds:6.3f} s"
        times += f"   {theirs.seconds / seconds:6.1f}x"
        print(f"{name:20}{times}   {wrong:.3%} of the samples differ", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
