"""Checks and times pixelift through its command line, and makes the reference images."""

import importlib.util
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from timing import Result, runs_for, summarise
from workloads import Array, Images, Size, Workload, deinterleave

# The further columns, and the optimisation that each goes without.
BACKENDS = {"avx2": "avx512", "cranelift": "wide-kernels"}
HAS_GMIC = importlib.util.find_spec("gmic") is not None


@dataclass(frozen=True)
class Pixelift:
    """The command, with the options of one column."""

    binary: Path
    options: list[str]
    images: Images

    def call(self, verb: str, workload: Workload, size: Size, *more: str | Path) -> str:
        inputs = [str(path) for path in self.images.files(workload, size)] or ["--size", ",".join(map(str, size))]
        command = [self.binary, verb, "-e", workload.formula, *inputs, *self.options, *more]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=300)
        if done.returncode:
            raise OSError(f"{verb} ended with status {done.returncode}: {' '.join(done.stderr.split())[:300]}")
        return done.stdout

    def fill(self, workload: Workload) -> Array:
        """The small image, in the type that `bench` stores, so that the code checked is the code timed."""
        output = self.images.folder / "output.npy"
        output.unlink(missing_ok=True)
        self.call("fill", workload, workload.small, "--type", workload.type, "-o", output)
        return deinterleave(np.load(output))

    def bench(self, workload: Workload, runs: int) -> tuple[float, list[float]]:
        said = json.loads(self.call("bench", workload, workload.size, "--json", "--runs", str(runs)))
        return said["compile_ms"], said["run_ms"]

    def measure(self, workload: Workload, check_only: bool) -> Result:
        try:
            if wrong := self.images.mismatch(workload, self.fill(workload)):
                return Result(error=f"wrong: {wrong}")
            if check_only:
                return Result()
            first_compile, probe = self.bench(workload, 2)
            second_compile, (_warm_up, *run_ms) = self.bench(workload, 1 + runs_for(min(probe)))
            return summarise(run_ms, min(first_compile, second_compile))
        except (OSError, ValueError, subprocess.TimeoutExpired) as error:
            return Result(error=f"failed: {error}")


def gmic_fill(workload: Workload, images: Images) -> Array:
    """The small image, by G'MIC's `fill`."""
    import gmic

    w, h, d, s = size = workload.small
    inputs = images.inputs(workload, size) or [np.zeros(size.planar)]
    listed = [gmic.Image(np.ascontiguousarray(image.reshape(s, d, h, w).T, np.float32)) for image in inputs]
    filled = gmic.run(f'fill[-1] "{workload.formula}"', gmic.ImageList(listed))
    return np.ascontiguousarray(filled[len(inputs) - 1].to_numpy().T).reshape(size.planar)


def save_reference(workload: Workload, binary: Path, images: Images) -> None:
    """Keeps the right small image: G'MIC's, or without its module that of pixelift's interpreter."""
    interpreter = Pixelift(binary, ["--engine", "interp"], images)
    np.save(images.reference(workload), gmic_fill(workload, images) if HAS_GMIC else interpreter.fill(workload))
