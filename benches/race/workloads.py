"""The workloads, their inputs, and what it means for an image to be right. Arrays are planar: (s*d, h, w)."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Array = NDArray[Any]

HERE = Path(__file__).resolve().parent
PHOTO = HERE.parents[1] / "fixtures" / "astronaut.png"
SETS = sorted(path.stem for path in (HERE / "sets").glob("*.toml"))
DTYPES = {"f32": np.float32, "u8": np.uint8, "u16": np.uint16}


class Size(NamedTuple):
    """Width, height, depth and channels."""

    w: int
    h: int
    d: int
    s: int

    @property
    def planar(self) -> tuple[int, int, int]:
        return self.s * self.d, self.h, self.w


@dataclass(frozen=True)
class Workload:
    """One table of sets/*.toml."""

    name: str  # also the name of each peer's function
    set_name: str
    formula: str
    size: Size  # of the timed run
    inputs: Sequence[str] = ()  # the image list: "photo", "turned" (it, upside down) or "cells" (random 0 and 1)
    type: str = "f32"  # of the inputs and the output
    interleaved: bool = False  # whether the C peer takes interleaved samples, as pixelift always does
    tolerance: float = 1e-3  # the largest difference from the reference in a sample
    outliers: float = 0  # the share of samples that may exceed it, where rounding can tip a comparison
    random: bool = False  # the tolerance applies to statistics of what was added to the input, not to samples
    shrink: int = 1  # G'MIC is timed with the width and height divided by this, and its time is scaled up

    @property
    def small(self) -> Size:
        """The size that is checked: odd, so that every vector loop has a remainder."""
        return Size(203, 157, 11 if self.size.d > 1 else 1, self.size.s)

    @property
    def shrunk(self) -> Size:
        return self.size._replace(w=self.size.w // self.shrink, h=self.size.h // self.shrink)


def load(set_name: str) -> dict[str, Workload]:
    tables = tomllib.loads((HERE / "sets" / f"{set_name}.toml").read_text())
    for table in tables.values():
        table.update(formula=" ".join(table["formula"].split()), size=Size(*table["size"]))
    return {name: Workload(name, set_name, **table) for name, table in tables.items()}


def interleave(planar: Array, size: Size) -> Array:
    """The layout of pixelift's .npy files: (h, w, s), or (d, h, w, s) for a volume."""
    pixels = np.ascontiguousarray(np.moveaxis(planar.reshape(size.s, size.d, size.h, size.w), 0, -1))
    return pixels if size.d > 1 else pixels[0]


def deinterleave(pixels: Array) -> Array:
    planes = np.moveaxis(pixels, -1, 0)
    return planes.reshape(-1, *planes.shape[-2:])


def photograph(size: Size) -> Array:
    """The photograph, mirrored out to the size. In a volume it drifts by a pixel each slice."""
    with Image.open(PHOTO) as file:
        photo = np.atleast_3d(np.asarray(file.convert("L" if size.s == 1 else "RGB"))).transpose(2, 0, 1)
    step = max(1, photo.shape[2] // size.w)
    photo = np.pad(photo[:, ::step, ::step], ((0, 0), (0, size.h), (0, size.w + size.d)), "symmetric")
    return np.stack([photo[:, : size.h, z : z + size.w] for z in range(size.d)], axis=1).reshape(size.planar)


def draw(source: str, size: Size, kind: str) -> Array:
    """An input. Beyond 8 bits a photograph gets grain below its last bit, so that floats are not whole numbers."""
    random = np.random.default_rng(1)
    if source == "cells":
        return np.asarray(random.integers(3, size=size.planar, dtype=np.uint8) == 0, DTYPES[kind])
    image = photograph(size)
    if source == "turned":
        image = np.flip(image, (1, 2))
    if kind != "u8":
        scale = np.float32(256 if kind == "u16" else 255 / 256)
        image = np.minimum((image + random.random(size.planar, np.float32)) * scale, 65535)
    return np.ascontiguousarray(image, DTYPES[kind])


def grain_statistics(image: Array, source: Array) -> Array:
    """Of what was added: its mean and deviation, and its correlation from each sample to the next on each axis."""
    added = image.astype(np.float64) - source
    correlations = [np.corrcoef(added.ravel(), np.roll(added, 1, axis).ravel())[0, 1] for axis in range(3)]
    return np.array([added.mean() / added.std(), np.log(added.std()), *correlations])


@dataclass(frozen=True)
class Images:
    """The inputs and reference images, kept in a folder that every runner's process can read."""

    folder: Path

    def files(self, workload: Workload, size: Size) -> list[Path]:
        """The inputs, as interleaved .npy files."""
        paths = []
        for source in workload.inputs:
            path = self.folder / f"{source}-{'x'.join(map(str, size))}-{workload.type}.npy"
            if not path.exists():
                np.save(path, interleave(draw(source, size, workload.type), size))
            paths.append(path)
        return paths

    def inputs(self, workload: Workload, size: Size) -> list[Array]:
        return [deinterleave(np.load(path)) for path in self.files(workload, size)]

    def reference(self, workload: Workload) -> Path:
        """Where the right image of the small size is kept."""
        return self.folder / f"{workload.name}.reference.npy"

    def mismatch(self, workload: Workload, got: Array) -> str | None:
        """What is wrong with an image of the small size, if anything."""
        want = np.load(self.reference(workload))
        if got.shape != want.shape:
            return f"the shape is {got.shape}, not {want.shape}"
        if workload.random:
            source = self.inputs(workload, workload.small)[-1]
            ours, theirs = grain_statistics(got, source), grain_statistics(want, source)
            is_close = np.allclose(ours, theirs, rtol=0, atol=workload.tolerance)
            return None if is_close else f"the statistics are {ours.round(3)}, not {theirs.round(3)}"
        bad = ~(np.abs(got.astype(np.float64) - want) <= workload.tolerance)
        if bad.mean() <= workload.outliers:
            return None
        plane, y, x = at = tuple(np.argwhere(bad)[0])
        return f"{bad.sum()} of {bad.size} samples differ; x={x} y={y} plane={plane} is {got[at]}, not {want[at]}"
