"""What a call from Python costs: a small one beside numexpr, and a large one beside `pixelift bench`.

python benches/python_calls.py [--side 4096] [--command target/release/pixelift]
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numexpr
import numpy as np

import pixelift

SMALL = ["255 - a", "2*a + b*b", "sqrt(a*a + b*b)", "sin(a) + cos(b)"]
"""Each means the same to both."""

LARGE = ["255 - i", "255 * (i / 255)^2.2", "(j(-1) + j(1) + j(0, -1) + j(0, 1)) / 4"]
RUNS = 21


def seconds(call: Callable[[], object], calls: int) -> float:
    """The median time of one call, once it has been warmed up."""
    timeit.timeit(call, number=calls)
    return statistics.median(timeit.repeat(call, number=calls, repeat=RUNS)) / calls


def small_calls(calls: int) -> None:
    """Print the times for 64x64 arrays."""
    arrays = dict(zip("ab", np.random.default_rng(0).random((2, 64, 64), np.float32), strict=True))
    print(f"{'64x64 float32':<42}{'pixelift':>12}{'numexpr':>12}{'ratio':>8}")
    for formula in SMALL:
        named = {name: array for name, array in arrays.items() if name in formula}
        ours = seconds(partial(pixelift.fill, formula, vars=named), calls) * 1e6
        theirs = seconds(partial(numexpr.evaluate, formula, local_dict=named), calls) * 1e6
        print(f"{formula:<42}{ours:>9.1f} us{theirs:>9.1f} us{ours / theirs:>8.2f}")


def large_calls(side: int, command: list[str]) -> None:
    """Print the times for a large array with `out=`."""
    image = np.random.default_rng(0).random((side, side, 3), np.float32) * 255
    out = np.empty_like(image)
    print(f"{f'{side}x{side}x3 float32':<42}{'Python':>12}{'bench':>12}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "image.npy"), image)
        for formula in LARGE:
            ours = seconds(partial(pixelift.fill, formula, image, out=out), 1) * 1e3
            report = subprocess.check_output([*command, "bench", formula, str(path), "--json", "--runs", str(RUNS)])
            theirs = statistics.median(json.loads(report)["run_ms"])
            print(f"{formula:<42}{ours:>9.2f} ms{theirs:>9.2f} ms{ours / theirs:>8.2f}")


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=2000, help="small calls in each timing")
    parser.add_argument("--side", type=int, default=4096, help="width and height of the large array")
    parser.add_argument("--command", help="the pixelift command; by default the wheel's")
    arguments = parser.parse_args()
    small_calls(arguments.calls)
    large_calls(arguments.side, [arguments.command] if arguments.command else [sys.executable, "-m", "pixelift"])


if __name__ == "__main__":
    main()
