"""Run one formula through G'MIC (pip install gmic==3.6.3.post1) or through the pixelift command.

An image is a float32 array of shape (depth, height, width, channels). The formula belongs to the last of the list.
"""

from __future__ import annotations

import importlib
import json
import os
import pickle
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.float32]


@dataclass
class Answer:
    """What a run gave: `eval`'s value and the images afterwards, or an error."""

    value: list[float] = field(default_factory=list)
    images: list[Image] = field(default_factory=list)
    error: str | None = None
    crashed: bool = False
    seconds: float = 0.0


class Gmic:
    """G'MIC's interpreter. Each run is a forked process, since some formulas crash it."""

    def __init__(self, timeout: int) -> None:
        self.module = importlib.import_module("gmic")
        self.interpreter = self.module.Gmic()
        self.interpreter.run("1 remove")
        self.timeout = timeout

    def run(self, mode: str, formula: str, images: Sequence[Image]) -> Answer:
        """Evaluate (`eval`) or apply (`fill`) a formula."""
        reader, writer = os.pipe()
        if (child := os.fork()) == 0:
            try:
                signal.alarm(self.timeout)
                for stream in (1, 2):
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                with os.fdopen(writer, "wb") as pipe:
                    pickle.dump(self._answer(mode, formula, images), pipe)
            finally:
                os._exit(0)
        os.close(writer)
        with os.fdopen(reader, "rb") as pipe:
            data = pipe.read()
        os.waitpid(child, 0)
        answer: Answer = pickle.loads(data) if data else Answer(error="G'MIC crashed", crashed=True)
        return answer

    def _answer(self, mode: str, formula: str, images: Sequence[Image]) -> Answer:
        # The text travels as an image, out of reach of G'MIC's command parser; `;` keeps it from being a list.
        prefix = formula[0] if formula[0] in "<>*:" else ""
        text = np.array(list(f"{prefix};{formula[len(prefix) :]}".encode()), np.float32).reshape(1, 1, -1, 1)
        given = [self.module.Image(np.asfortranarray(image.transpose(2, 1, 0, 3))) for image in [*images, text]]
        command = "fill. $_formula status 0" if mode == "fill" else "eval $_formula"
        listed = self.module.ImageList(given)
        start = time.perf_counter()
        try:
            after = self.interpreter.run("_formula={t} remove. " + command + " ({'${}'})", listed)
        except (self.module.GmicException, RuntimeError) as error:
            return Answer(error=str(error))
        seconds = time.perf_counter() - start
        empty = np.zeros((0, 0, 0, 0), np.float32)
        *results, status = [
            np.array(image.as_numpy()).transpose(2, 1, 0, 3) if image.size else empty for image in after
        ]
        value = [float(number) for number in bytes(status.astype(np.uint8).ravel()).split(b",")]
        return Answer(value, results, seconds=seconds)


@dataclass
class Pixelift:
    """The pixelift command, with further options."""

    program: Path
    options: Sequence[str] = ()

    def seconds_in_memory(self, formula: str, images: Sequence[Image]) -> float:
        """The time to compile a fill and run it once, with no files read or written."""
        with tempfile.TemporaryDirectory() as name:
            inputs = [Path(name) / f"in{index}.npy" for index in range(len(images))]
            for path, image in zip(inputs, images, strict=True):
                np.save(path, image)
            command = [str(self.program), "bench", "-e", formula, *map(str, inputs), "--json", "--runs", "1"]
            said = json.loads(subprocess.check_output([*command, *self.options]))
            return float(said["compile_ms"] + said["run_ms"][0]) / 1e3

    def run(self, mode: str, formula: str, images: Sequence[Image]) -> Answer:
        """As `Gmic.run`. The time is the whole process's: reading, compiling, running and writing."""
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "formula").write_text(formula, encoding="utf-8")
            command = [str(self.program), mode, "-f", str(folder / "formula"), *self.options]
            outputs = [folder / f"out{index}.npy" for index in range(len(images))]
            for index, (image, output) in enumerate(zip(images, outputs, strict=True)):
                np.save(folder / f"in{index}.npy", image)
                saving = (
                    ["-o", str(output)] if mode == "fill" and output == outputs[-1] else [f"--save={index}={output}"]
                )
                command += [str(folder / f"in{index}.npy"), *saving]
            start = time.perf_counter()
            done = subprocess.run(command, capture_output=True, text=True, check=False)
            seconds = time.perf_counter() - start
            if done.returncode != 0:
                return Answer(error=done.stderr.strip(), crashed=done.returncode != 1)
            value = [float(number) for number in done.stdout.split(",")] if mode == "eval" else [0.0]
            results = [np.load(output) for output in outputs]
            return Answer(value, [image if image.ndim == 4 else image[None] for image in results], seconds=seconds)
