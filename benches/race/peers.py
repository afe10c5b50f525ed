"""The peers: whether each is installed, and how it compiles a workload into a call."""

import ctypes
import hashlib
import importlib
import importlib.util
import os
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from timing import clock
from workloads import DTYPES, HERE, Array, Size, Workload

SOURCES = HERE / "c"
FLAGS = ["-O3", "-march=native", "-fopenmp", "-fno-math-errno", "-fno-semantic-interposition", "-shared", "-fPIC"]
# gcc would fuse sin and cos into sincos, which it cannot vectorise.
FAST_MATHS = ["-ffast-math", "-fno-builtin-cos"]
Call = Callable[[], object]


@dataclass(frozen=True)
class Compiled:
    """A workload that is ready to run."""

    compile_ms: float | None
    # From the inputs, the output and their size to the ways of filling it, of which the fastest counts.
    bind: Callable[[list[Array], Array, Size], list[Call]]


def missing(peer: str) -> str | None:
    """What a peer needs and this machine lacks."""
    if peer in ("numba", "halide", "numexpr"):
        return None if importlib.util.find_spec(peer) else f"the Python package {peer}"
    compiler = "g++" if peer == "gmic" else "gcc"
    if not shutil.which(compiler):
        return compiler
    if peer == "gmic":
        probe = b"#if !__has_include(<CImg.h>)\n#error\n#endif\n"
        if subprocess.run([compiler, "-E", "-x", "c++", "-"], input=probe, capture_output=True).returncode:
            return "the header CImg.h"
    return None


def build(compiler: str, source: str, library: Path, *flags: str) -> float:
    """Compiles a library, and returns the milliseconds that took."""
    command = [compiler, *FLAGS, str(SOURCES / source), *flags, "-o", str(library)]
    return clock(lambda: subprocess.run(command, check=True))[0]


def pointers(inputs: list[Array], output: Array) -> list[ctypes.c_void_p]:
    """The first three arguments of a C peer: two inputs, null if absent, and the output."""
    addresses = [image.ctypes.data for image in inputs] + [0] * (2 - len(inputs)) + [output.ctypes.data]
    return [ctypes.c_void_p(address) for address in addresses]


def c(workload: Workload, folder: Path, fast: bool = False) -> Compiled:
    library = folder / f"{workload.name}-{'fast' if fast else 'exact'}.so"
    # -fno-trapping-math changes no value; without it gcc leaves loops with a condition or a clamp scalar.
    flags = [f"-DWORKLOAD={workload.name}", "-fno-trapping-math", *(FAST_MATHS if fast else []), "-lm"]
    compile_ms = build("gcc", f"{workload.set_name}.c", library, *flags)
    run = ctypes.CDLL(str(library)).run
    return Compiled(
        compile_ms, lambda inputs, output, size: [partial(run, *pointers(inputs, output), *map(ctypes.c_long, size))]
    )


def copy(workload: Workload, folder: Path) -> Compiled:
    library = folder / "copy.so"
    if not library.exists():
        build("gcc", "copy.c", library)
    run = ctypes.CDLL(str(library)).run

    def bind(inputs: list[Array], output: Array, size: Size) -> list[Call]:
        return [partial(run, *pointers(inputs, output), ctypes.c_long(output.nbytes), stream) for stream in (0, 1)]

    return Compiled(None, bind)


@cache
def gmic_library() -> Path:
    """Where G'MIC's evaluator is kept, as it takes a minute to build. The name depends on the compiler and the CPU."""
    target = subprocess.check_output(["g++", *FLAGS, "-dM", "-E", "-x", "c++", os.devnull])
    digest = hashlib.sha256(b"".join(sorted(target.splitlines())) + (SOURCES / "gmic_driver.cpp").read_bytes())
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "pixelift-race")
    return folder / f"gmic-{digest.hexdigest()[:16]}.so"


def gmic(workload: Workload, folder: Path) -> Compiled:
    library = gmic_library()
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        part = library.with_suffix(f".{os.getpid()}")
        build("g++", "gmic_driver.cpp", part)
        part.rename(library)
    fill = ctypes.CDLL(str(library)).gmic_fill

    # Without the prefix, G'MIC keeps to one thread on an image under 320 samples a side.
    def bind(inputs: list[Array], output: Array, size: Size, prefix: str = "*") -> list[Call]:
        listed = (ctypes.c_void_p * len(inputs))(*(image.ctypes.data for image in inputs))
        formula = (workload.formula if workload.formula[0] in "<>*:" else prefix + workload.formula).encode()

        def call() -> None:
            if fill(formula, listed, len(inputs), ctypes.c_void_p(output.ctypes.data), *size):
                raise RuntimeError("CImg refused the formula")

        return [call]

    # Parsing cannot be called apart, so the compile time is that of a fill of one pixel.
    pixel = Size(1, 1, 1, workload.size.s)
    *inputs, output = (np.ones(pixel.planar, np.float32) for _ in range(len(workload.inputs) + 1))
    (parse,) = bind(inputs, output, pixel, "")
    return Compiled(min(clock(parse)[0] for _ in range(5)), bind)


def kernel_of(peer: str, workload: Workload) -> Any:
    """The workload's function in the peer's module, or None."""
    return getattr(importlib.import_module(f"{peer}_kernels"), workload.name, None)


@cache
def start_numba() -> None:
    """A compiler's own start-up is no part of a formula's compile time."""
    import numba as nb

    nb.njit(parallel=True)(lambda values: (values + 1).sum())(np.ones(9))


def numba(workload: Workload, folder: Path) -> Compiled | None:
    import numba as nb

    if (kernel := kernel_of("numba", workload)) is None:
        return None
    start_numba()
    signature = (nb.from_dtype(DTYPES[workload.type])[:, :, ::1],) * (len(workload.inputs) + 1)
    compile_ms, _ = clock(lambda: kernel.compile(signature))
    return Compiled(compile_ms, lambda inputs, output, size: [partial(kernel, *inputs, output)])


@cache
def start_halide() -> None:
    import halide as hl

    nothing = hl.Func()
    nothing[hl.Var()] = 0
    nothing.compile_jit()


def halide(workload: Workload, folder: Path) -> Compiled | None:
    import halide as hl

    if (define := kernel_of("halide", workload)) is None:
        return None
    start_halide()
    kind = {"f32": hl.Float(32), "u8": hl.UInt(8), "u16": hl.UInt(16)}[workload.type]
    parameters = [hl.ImageParam(kind, 3) for _ in workload.inputs]
    for parameter in parameters:
        for axis in range(3):
            parameter.dim(axis).set_min(0)
    width, height = hl.Param(hl.Int(32)), hl.Param(hl.Int(32))
    pipeline = define(*parameters, width + 0, height + 0)
    compile_ms, run = clock(lambda: pipeline.compile_to_callable([*parameters, width, height]))

    def bind(inputs: list[Array], output: Array, size: Size) -> list[Call]:
        return [partial(run, *map(hl.Buffer, inputs), size.w, size.h, hl.Buffer(output))]

    return Compiled(compile_ms, bind)


def numexpr(workload: Workload, folder: Path) -> Compiled | None:
    if (kernel := kernel_of("numexpr", workload)) is None:
        return None
    tiny = [np.ones((workload.size.s, 4, 4), DTYPES[workload.type]) for _ in range(len(workload.inputs) + 1)]
    first, again = (clock(lambda: kernel(*tiny))[0] for _ in range(2))
    return Compiled(first - again, lambda inputs, output, size: [partial(kernel, *inputs, output)])


# Each takes a folder for what it builds, and gives None for a workload that it has no version of.
PEERS: dict[str, Callable[[Workload, Path], Compiled | None]] = {
    "gmic": gmic,
    "c": c,
    "cfast": partial(c, fast=True),
    "numba": numba,
    "halide": halide,
    "numexpr": numexpr,
    "copy": copy,
}
