"""What all the runs of one call share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _native
from ._inputs import Variables

if TYPE_CHECKING:
    from ._api import Program


class Job(NamedTuple):
    """A program with its variables and options. It travels with each of Dask's tasks."""

    program: Program
    target: int
    variables: Variables
    seed: int | None
    skip_nan: bool
    threads: int | None
    timeout: float | None
    keep_gaps: bool
    notes: list[tuple[int, float | None, int | None]]
    frame: int = 0
    """Which image of a batch this is, so that each has its own noise."""
    is_imaginary: bool = False
    """Whether the results are the imaginary parts of the formula's values."""
    survey: bytes | None = None
    """What the passes over all chunks have found for the statistics of expressions."""

    def run(self, images: Sequence[Any], region: tuple[Sequence[int], Sequence[int]] | None = None) -> _native.Run:
        """The run over `images`, or over the region that has this origin and size."""
        return _native.Run(self.program._native, images, *self[1:7], region, *self[7:])
