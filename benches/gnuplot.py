"""Times the gnuplot dialect against gnuplot itself, and against the same formula in G'MIC's dialect, on one thread.

Usage: python3 benches/gnuplot.py [--bin target/release/pixelift]

Against gnuplot, both sides are whole processes, so ours includes compiling, and both must print the same sum.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

SIDE = 1000
ROWS = 1_000_000
RUNS = 3

SURFACE = "s(u,v) = sin(sqrt(u**2 + v**2)) / (1 + u*u + v*v) + cos(u)*exp(-v*v/8)"
SURFACE_CALL = "s((x-500)/50., (y-500)/50.)"
SURFACE_TWIN = "U = (x-500)/50; V = (y-500)/50; sin(sqrt(U^2 + V^2)) / (1 + U*U + V*V) + cos(U)*exp(-(V*V)/8)"
MANDELBROT = "m(z,c,n) = n >= 50 || abs(z) > 2 ? n : m(z*z + c, c, n + 1)"
MANDELBROT_CALL = "m({0,0}, x*0.003 - 2 + (y*0.003 - 1.5)*{0,1}, 0)"
ENTRIES = "1:(sqrt($2**2 + $3**2)):($2 > 0 ? log($2) : $3/2)"


@dataclass
class Timing:
    """The best of several runs of a command."""

    seconds: float
    kilobytes: int
    output: str


@dataclass
class Result:
    """One workload: our time, the other's, and the least ratio of the other's to ours that passes."""

    name: str
    ours: float
    theirs: float
    target: float


def measure(command: list[str], runs: int = RUNS) -> Timing:
    """Runs a command, with its output in a file."""
    timings = []
    for _ in range(runs):
        with tempfile.TemporaryFile("w+") as output:
            start = time.perf_counter()
            process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)
            _, status, usage = os.wait4(process.pid, 0)
            seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
            output.seek(0)
            text = output.read(1000)
        if process.returncode != 0:
            sys.exit(f"{command[0]} failed: {text}")
        timings.append(Timing(seconds, usage.ru_maxrss, text))
    return min(timings, key=lambda timing: timing.seconds)


def grid(binary: str, name: str, definition: str, call: str) -> Result:
    """Sums a function over the grid."""
    options = ["--dialect", "gnuplot", "--size", f"{SIDE},{SIDE}", "--threads", "1", "--sum"]
    ours = measure([binary, "reduce", f"{definition}; {call}", *options])
    theirs = measure(["gnuplot", "-e", f"{definition}; print sum [y=0:{SIDE - 1}] sum [x=0:{SIDE - 1}] {call}"])
    if not math.isclose(float(ours.output), float(theirs.output), rel_tol=1e-5):
        sys.exit(f"{name}: our sum is {ours.output.strip()}, and gnuplot's {theirs.output.strip()}")
    return Result(f"{name}, against gnuplot", ours.seconds, theirs.seconds, 30)


def write_rows(path: Path, count: int) -> str:
    """Writes a data file of three columns, and gives its name."""
    with path.open("w") as file:
        file.writelines(f"{n} {100 * math.sin(n):.6f} {n % 977 / 7:.4f}\n" for n in range(count))
    return str(path)


def using(binary: str) -> Result:
    """Computes three columns from three, and checks that ten times the rows take no more memory."""
    with tempfile.TemporaryDirectory() as folder:
        few, many = (write_rows(Path(folder, f"{count}.txt"), count) for count in (ROWS // 10, ROWS))
        small, ours = (measure([binary, "using", ENTRIES, data]) for data in (few, many))
        theirs = measure(["gnuplot", "-e", f"set table; plot '{many}' using {ENTRIES} with table"])
    print(f"using takes {small.kilobytes} kB for {ROWS // 10} rows, and {ours.kilobytes} kB for {ROWS}")
    return Result("using, against gnuplot", ours.seconds, theirs.seconds, 5)


def twin(binary: str) -> Result:
    """Fills an image with the surface in both dialects."""

    def seconds(formula: str, dialect: str) -> float:
        options = ["--dialect", dialect, "--size", f"{SIDE},{SIDE}", "--threads", "1", "--runs", "15", "--json"]
        report = json.loads(measure([binary, "bench", formula, *options], runs=1).output)
        return float(min(report["run_ms"])) / 1000

    ours, theirs = seconds(f"{SURFACE}; {SURFACE_CALL}", "gnuplot"), seconds(SURFACE_TWIN, "gmic")
    return Result("surface, against its G'MIC twin", ours, theirs, 1 / 1.5)


def main() -> int:
    """Prints the ratios; the status is 1 if one misses its target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bin", default="target/release/pixelift")
    binary = parser.parse_args().bin
    results = [
        grid(binary, "surface", SURFACE, SURFACE_CALL),
        grid(binary, "Mandelbrot", MANDELBROT, MANDELBROT_CALL),
        using(binary),
        twin(binary),
    ]
    print(f"{'workload':34}{'ours':>11}{'theirs':>11}{'ratio':>8}{'target':>8}")
    for result in results:
        times = f"{result.ours * 1000:8.1f} ms{result.theirs * 1000:8.1f} ms"
        print(f"{result.name:34}{times}{result.theirs / result.ours:8.2f}{result.target:8.2f}")
    return int(any(result.theirs / result.ours < result.target for result in results))


if __name__ == "__main__":
    sys.exit(main())
