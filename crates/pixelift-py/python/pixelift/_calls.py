"""Fills, reductions and evaluations of any images: one run for each image of a batch, and each part of a number."""

from __future__ import annotations

import functools
import math
import re
import time
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native, _samples
from ._axes import Array, Axes, looks_like_frames
from ._errors import NO_END, Error, FormulaWarning, warn
from ._inputs import BatchAxes, ChannelAxis, Images, Inputs
from ._job import Job
from ._kinds import Labelled, Pillow, is_masked
from ._samples import NATIVE, DType, Gaps

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ._api import Channels, Program

NEW_DIMS = ("z", "y", "x", "band")
"""The names of dimensions that a DataArray gains."""

NAMES_OF_PLACES = ("x", "y", "z", "c", "w", "h", "d", "s", "wh", "whd")


def value_of(numbers: list[float], text: str | None) -> Any:
    """A value, from its real parts and, in gnuplot's dialect, the printed form that tells its type."""
    if not numbers:
        raise ValueError(NO_END)
    if len(numbers) != 1:
        return np.array(numbers)
    if text is None or text == "NaN":
        return numbers[0]
    if math.isnan(numbers[0]):
        return None if text == "undefined" else text
    if text.startswith("{"):
        return complex(numbers[0], float(text[:-1].rpartition(",")[2]))
    return int(text) if text.lstrip("-").isdigit() else numbers[0]


def remark(messages: Iterable[str], losses: Sequence[_native.Losses] = ()) -> None:
    """Give each of the remarks on a formula once, and warn of what all its runs have lost together."""
    for message in dict.fromkeys(messages):
        warn(message, FormulaWarning)
    if losses:
        _samples.warn_of(sum(losses[1:], losses[0]), is_whole=True)


class Call:
    """A call of `fill`, `reduce` or `eval`, with its arguments sorted out."""

    def __init__(
        self,
        program: Program,
        images: tuple[Any, ...],
        named: Mapping[str, Any] | None,
        layout: tuple[ChannelAxis, BatchAxes, bool],
        options: tuple[int | None, bool | None, bool | None, int | None, float | None],
    ) -> None:
        (channel_axis, batch_axes, broadcast), (seed, skip_nan, keep_gaps, threads, timeout) = layout, options
        self.inputs = inputs = Inputs(images, named, broadcast)
        if inputs.is_complex and program.dialect != "gnuplot":
            raise TypeError(
                "complex samples need dialect='gnuplot'; or pass `array.real` and `array.imag` as two images"
            )
        inputs.read_axes(channel_axis, batch_axes)
        self.takes_markers = bool(skip_nan or keep_gaps) and any(held.marker is not None for held in inputs.labelled)
        inputs.load(self.takes_markers)
        self.has_gaps, self.is_per_item = inputs.has_masks or self.takes_markers, batch_axes != 0
        skip_nan = inputs.has_masks if skip_nan is None else skip_nan
        settled = (seed, skip_nan, threads, timeout, bool(keep_gaps))
        self.job = Job(program, inputs.target, inputs.variables, *settled, inputs.notes)
        self.remarks: list[str] = []
        self.losses: list[_native.Losses] = []
        if keep_gaps is None and self.has_gaps:
            self.job = self.job._replace(keep_gaps=not (self.uses and self.uses.tests_for(math.nan)))
        if channel_axis == "auto" and batch_axes == 0:
            self._doubt_channels()
        if inputs.labelled and not self.takes_markers:
            self._doubt_markers()
        if "~" in program.formula:
            self._doubt_complements()

    @functools.cached_property
    def uses(self) -> _native.Uses | None:
        """What the formula takes from its images; None if it does not compile, which its run will report."""
        images = next(self.inputs.items(), (None, []))[1]
        if self.inputs.is_lazy:
            from . import _dask

            images = _dask.placeholders(images)
        try:
            return self.job.run(images).uses()
        except Error:
            return None

    def _doubt_channels(self) -> None:
        """Remark on a stack of frames whose width is taken for channels, if that can change a result."""
        inputs = self.inputs
        for index, (held, axes) in enumerate(zip(inputs.holders, inputs.axes, strict=True)):
            shape, is_named = held.array.shape, held.dims and inputs.slot_names
            if not looks_like_frames(shape) or is_named or axes.slots[-1] != len(shape) - 1:
                continue
            if self.uses and (not self.uses.is_pointwise(index) or any(map(self.uses.may_read, NAMES_OF_PLACES))):
                self.remarks.append(
                    f"an array of shape {shape} is read as {shape[-1]} channels; say channel_axis=None for a volume, "
                    f"channel_axis={len(shape) - 3} for bands, batch_axes={len(shape) - 2} for separate frames, "
                    "or channel_axis=-1 if that is meant"
                )

    def _doubt_markers(self) -> None:
        """Remark on a `_FillValue` that goes into a result."""
        for index, held in enumerate(self.inputs.holders):
            if held.marker is None or type(held.array) is not np.ndarray or not (held.array == held.marker).any():
                continue
            if self.uses and self.uses.reads(index) and not self.uses.tests_for(held.marker):
                message = f"the formula took the fill value {held.marker} for a number; skip_nan=True keeps the gaps"
                self.remarks.append(message)

    def _doubt_complements(self) -> None:
        """Remark on `~` before a boolean image, which the compiler takes for one of numbers."""
        for index, (name, dtype) in enumerate(zip(self.inputs.names, self.inputs.dtypes, strict=False)):
            spellings = [name] if name else ["i"] if index == self.inputs.target else []
            for spelling in spellings if dtype.kind == "b" else ():
                if re.search(rf"(?<![&\s])\s*~\s*{re.escape(spelling)}\b", f"({self.job.program.formula}"):
                    self.remarks.append(f"`~` inverts every bit, so `~{spelling}` is never 0; write `!{spelling}`")

    def _jobs(self, is_imaginary: bool = False) -> Iterator[tuple[tuple[int, ...], Job, Images]]:
        """The job for each image of the batch. Those that run now share the timeout."""
        job, start = self.job._replace(is_imaginary=True) if is_imaginary else self.job, time.monotonic()
        for frame, (index, images) in enumerate(self.inputs.items()):
            if frame and job.timeout is not None and not self.inputs.is_lazy:
                if (left := job.timeout - (time.monotonic() - start)) <= 0:
                    raise TimeoutError(f"the run took longer than its timeout of {job.timeout} s")
                yield index, job._replace(frame=frame, timeout=left), images
            else:
                yield index, job._replace(frame=frame) if frame else job, images

    def fill(self, out: NDArray[Any] | None, dtype: DType | None, channels: Channels, unpack: bool) -> Any:
        """The result of a fill, as an object of the target's kind."""
        inputs = self.inputs
        if not inputs.holders:
            raise TypeError("fill needs an image")
        held, shape = inputs.holders[inputs.target], inputs.volumes[inputs.target].shape
        shape = (*shape[:-1], shape[-1] if channels is None or channels == "auto" else channels)
        axes = inputs.axes[inputs.target]
        if out is not None:
            if isinstance(held, Pillow):
                axes = Axes((*axes.slots[:-1], None))
            self._check_out(out, axes.of_result(shape).arranged(shape), dtype, channels)
        dtype = _samples.checked(
            out.dtype if out is not None else inputs.dtypes[inputs.target] if dtype is None else dtype
        )
        gaps, is_complex = self._gaps(out, dtype), self.job.program.dialect == "gnuplot" and dtype.kind == "c"
        is_complex |= inputs.is_complex
        if dtype in NATIVE and gaps is None and not is_complex:
            volume = self._filled(axes, shape, dtype, channels, out)
        else:
            floats = _samples.carrier(dtype, inputs.dtypes[inputs.target])
            parts = [self._filled(axes, shape, floats, channels, None, part == 1) for part in range(1 + is_complex)]
            volume = _samples.converted(parts, dtype, gaps)
        remark(self.remarks, self.losses)
        if unpack:
            axes = Axes((*(_without(axis, axes.slots[-1]) for axis in axes.slots[:-1]), None))
            return tuple(self._like(volume[..., at : at + 1].copy(), axes) for at in range(volume.shape[-1]))
        if out is None:
            return self._like(volume, axes)
        if volume is not None:
            out[...] = axes.of_result(shape).array(volume)
        return out

    def explain(self, dtype: DType | None, channels: Channels) -> str:
        """How the fill of the first image would run."""
        inputs, images = self.inputs, next(self.inputs.items(), (None, []))[1]
        if not images:
            raise TypeError("explain needs an image")
        dtype = _samples.checked(inputs.dtypes[inputs.target] if dtype is None else dtype)
        if dtype not in NATIVE or self._gaps(None, dtype) is not None:
            dtype = _samples.carrier(dtype, inputs.dtypes[inputs.target])
        if inputs.is_lazy:
            from . import _dask

            return _dask.explain(self.job, images, dtype, channels)
        return self.job.run(images).explain(dtype, channels)

    def _check_out(self, out: object, shape: tuple[int, ...], dtype: DType | None, channels: Channels) -> None:
        if self.inputs.is_lazy:
            raise TypeError("`out` cannot take a lazy result: use `dask.array.store` or `to_zarr`")
        if channels == "auto":
            raise ValueError("with `out`, give `channels` as a number")
        if not isinstance(out, np.ndarray):
            raise TypeError(f"`out` must be a NumPy array, not {type(out).__name__}")
        if out.shape != shape:
            raise ValueError(f"`out` has shape {out.shape}, but the result has shape {shape}")
        if dtype is not None and out.dtype != dtype:
            raise TypeError(f"`out` has dtype {out.dtype}, but dtype={dtype}")

    def _gaps(self, out: NDArray[Any] | None, dtype: DType) -> Gaps:
        """How the result shows its gaps."""
        held = self.inputs.holders[self.inputs.target]
        if self.inputs.has_masks and (held.takes_mask if out is None else is_masked(out)):
            return "mask"
        return held.marker_for(dtype) if self.takes_markers and isinstance(held, Labelled) else None

    def _filled(
        self,
        axes: Axes,
        shape: tuple[int, ...],
        dtype: DType,
        channels: Channels,
        out: NDArray[Any] | None,
        is_imaginary: bool = False,
    ) -> Array:
        """The volume of results in one of the engine's types, or None if they have gone to `out`."""
        inputs, jobs = self.inputs, self._jobs(is_imaginary)
        if inputs.is_lazy:
            from . import _dask

            volumes = self._noted([_dask.fill(job, images, dtype, channels) for _, job, images in jobs])
        elif out is None and (channels == "auto" or (len(shape) == 4 and axes.is_in_order)):
            results = [job.run(images).fill(dtype, channels) for _, job, images in jobs]
            self.remarks += [message for _, remarks, _ in results for message in remarks]
            self.losses += [losses for _, _, losses in results]
            volumes = [volume for volume, _, _ in results]
        else:
            # Each run checks for an overlap with its own images only.
            if out is not None and inputs.batch and any(np.may_share_memory(out, it) for it in inputs.volumes):
                out = None
            axes = axes.of_result(shape)
            volume = axes.volume(np.empty(axes.arranged(shape), dtype) if out is None else out.view(np.ndarray))
            for index, job, images in jobs:
                remarks, losses = job.run(images).fill_into(volume[index])
                self.remarks += remarks
                self.losses.append(losses)
            return volume if out is None else None
        return _stacked(volumes, inputs.batch) if volumes else np.empty(shape, dtype)

    def _like(self, volume: Array, axes: Axes) -> Any:
        held, axes = self.inputs.holders[self.inputs.target], axes.of_result(volume.shape)
        if isinstance(held, Labelled):
            dims = axes.arranged(self._dims(held, len(axes.slots)))
            return held.labelled(axes.array(volume), dims, self.inputs.labelled, self.takes_markers)
        return held.like(axes.array(volume))

    def _dims(self, held: Labelled, count: int) -> list[Hashable]:
        """A name for each of `count` slots: the target's, another image's, or a new one."""
        own = [None if axis is None else held.dims[axis] for axis in self.inputs.axes[self.inputs.target].slots]
        new, dims = (*(f"dim_{slot}" for slot in range(count - 4)), *NEW_DIMS), list[Hashable]()
        for slot in range(-count, 0):
            ours, shared = (names[slot] if len(names) >= -slot else None for names in (own, self.inputs.slot_names))
            others = (name for name in (shared, new[slot], f"{new[slot]}_") if name is not None and name not in own)
            dims.append(next(others) if ours is None else ours)
        return dims

    def reduce(self, op: str) -> Any:
        """The result of a reduction."""
        result = self._reduced(op, False)
        if self.inputs.is_complex and op != "end":
            if op in ("sum", "mean"):
                imaginary = self._reduced(op, True)
                result = result + 1j * imaginary if self.inputs.is_lazy or np.any(imaginary) else result
            elif not self.inputs.is_lazy and any(np.any(abs(self._reduced(it, True)) > 0) for it in ("min", "max")):
                raise ValueError(f"complex values have no {op}: take `abs` or `real` of them")
        return self._per_item(result)

    def _reduced(self, op: str, is_imaginary: bool) -> Any:
        jobs = [(job, images) for _, job, images in self._jobs(is_imaginary)] if self.inputs.is_lazy else []
        is_merged = self.inputs.batch and not self.is_per_item and op != "end"
        if jobs:
            from . import _dask

            if is_merged:
                return self._noted([_dask.reduce(jobs, op)])[0]
            return _stacked(self._noted([_dask.reduce([job], op) for job in jobs]), self.inputs.batch)
        runs = (job.run(images) for _, job, images in self._jobs(is_imaginary))
        if not is_merged:
            return self._values([run.reduce(op) for run in runs])
        subtotals = self._noted([run.subtotal(op) for run in runs])
        return value_of(_native.subtotal_value(_native.merge_subtotals(subtotals)), None)

    def _noted(self, results: list[tuple[Any, list[str]]]) -> list[Any]:
        """The results without their remarks, which are kept for later."""
        self.remarks += [message for _, remarks in results for message in remarks]
        return [result for result, _ in results]

    def eval(self) -> Any:
        """The result of an evaluation."""
        if self.inputs.is_lazy:
            raise TypeError("eval cannot take a Dask array: use `reduce`, or compute the array first")
        return self._per_item(self._values([job.run(images).eval() for _, job, images in self._jobs()]))

    def _values(self, results: list[tuple[list[float], str | None, list[str]]]) -> Any:
        self.remarks += [message for _, _, remarks in results for message in remarks]
        values = [value_of(numbers, text) for numbers, text, _ in results]
        return _stacked(values, self.inputs.batch) if values else np.empty(self.inputs.batch)

    def _per_item(self, result: Any) -> Any:
        """The values for a batch of a DataArray get its labels."""
        remark(self.remarks)
        held, count = self.inputs.holders[self.inputs.target] if self.inputs.holders else None, len(self.inputs.batch)
        if not (isinstance(held, Labelled) and count and np.shape(result)[:count] == self.inputs.batch):
            return result
        dims = [*self._dims(held, count + 4)[:count], "element"][: result.ndim]
        return held.labelled(result, dims, self.inputs.labelled, self.takes_markers)


def _without(axis: int | None, removed: int | None) -> int | None:
    """The number of an axis once another is removed."""
    return axis if axis is None or removed is None else axis - (axis > removed)


def _stacked(items: list[Any], batch: tuple[int, ...]) -> Any:
    """One array of the results for a batch; without a batch, the only result."""
    return np.stack(items).reshape(*batch, *np.shape(items[0])) if batch else items[0]
