"""The public functions, and the compiled program."""

from __future__ import annotations

import functools
import math
import operator
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, TypeVar, Unpack, overload

import numpy as np

from . import _native
from ._errors import FormulaWarning
from ._images import Inputs, channels_last, filled_shape, like

if TYPE_CHECKING:
    from numpy.typing import DTypeLike, NDArray

Dialect: TypeAlias = Literal["gmic", "gnuplot"]
Engine: TypeAlias = Literal["auto", "jit", "interp"]
Op: TypeAlias = Literal["sum", "mean", "min", "max", "end"]
Channels: TypeAlias = int | Literal["auto"] | None
_Out = TypeVar("_Out", bound="NDArray[Any]")


class Options(TypedDict, total=False):
    """The keywords that `fill`, `reduce` and `eval` share."""

    vars: Mapping[str, Any] | None
    seed: int | None
    channel_axis: int | None
    dialect: Dialect | None
    skip_nan: bool
    threads: int | None
    timeout: float | None


class PixelOptions(Options, total=False):
    """The keywords that `fill` and `reduce` share."""

    keep_gaps: bool


class FillOptions(PixelOptions, total=False):
    """The keywords of `fill`, but for `out`."""

    dtype: DTypeLike | None
    channels: Channels


class Program:
    """A formula that can be applied to any images, from any thread. Make one with `compile`. It can be pickled."""

    __module__ = "pixelift"
    __slots__ = ("_key", "_native")

    def __init__(self, formula: str, dialect: Dialect, engine: Engine, limits: tuple[tuple[str, int], ...]) -> None:
        self._native = _native.Program(formula, dialect, engine, limits)
        self._key = (formula, dialect, engine, limits)

    @property
    def formula(self) -> str:
        """The formula's text."""
        return self._key[0]

    @property
    def dialect(self) -> Dialect:
        """The formula's language."""
        return self._key[1]

    def fill(self, *images: Any, out: NDArray[Any] | None = None, **options: Unpack[FillOptions]) -> Any:
        """Evaluate the formula at every pixel, and return the image. See `pixelift.fill`."""
        return fill(self, *images, out=out, **options)

    def reduce(self, *images: Any, op: Op = "end", **options: Unpack[PixelOptions]) -> Any:
        """Evaluate the formula at every pixel, and return one value. See `pixelift.reduce`."""
        return reduce(self, *images, op=op, **options)

    def eval(self, *images: Any, **options: Unpack[Options]) -> Any:
        """Evaluate the formula once. See `pixelift.eval`."""
        return eval(self, *images, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return _remembered, self._key

    def __repr__(self) -> str:
        return f"pixelift.compile({self.formula!r}, dialect={self.dialect!r})"


@functools.lru_cache(maxsize=256)
def _remembered(formula: str, dialect: Dialect, engine: Engine, limits: tuple[tuple[str, int], ...]) -> Program:
    return Program(formula, dialect, engine, limits)


def compile(
    formula: str, *, dialect: Dialect = "gmic", engine: Engine = "auto", limits: Mapping[str, int] | None = None
) -> Program:
    """Make a program, which keeps its code for as long as it lives.

    What a formula means depends on its images, so code is made, and mistakes are found, when it first meets them.

    Args:
        formula: The text.
        dialect: Its language: that of G'MIC's `fill`, or gnuplot's.
        engine: "jit" for native code, "interp" for the interpreter, "auto" for whichever finishes first.
        limits: Other values for limits on what the formula may ask for, by the names that errors give them.
    """
    return _remembered(formula, dialect, engine, tuple(sorted((limits or {}).items())))


def _program(formula: str | Program, dialect: Dialect | None) -> Program:
    if isinstance(formula, str):
        return _remembered(formula, dialect or "gmic", "auto", ())
    if not isinstance(formula, Program):
        raise TypeError(f"the formula comes first, as a str or a Program, not {type(formula).__name__}")
    if dialect not in (None, formula.dialect):
        raise ValueError(f"dialect={dialect!r}, but the program was compiled as {formula.dialect!r}")
    return formula


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, FormulaWarning, stacklevel=3)


@overload
def fill(formula: str | Program, /, *images: Any, out: _Out, **options: Unpack[FillOptions]) -> _Out: ...
@overload
def fill(formula: str | Program, /, *images: Any, out: None = None, **options: Unpack[FillOptions]) -> Any: ...
def fill(
    formula: str | Program,
    /,
    *images: Any,
    vars: Mapping[str, Any] | None = None,
    out: NDArray[Any] | None = None,
    dtype: DTypeLike | None = None,
    channels: Channels = None,
    seed: int | None = None,
    channel_axis: int | None = -1,
    dialect: Dialect | None = None,
    skip_nan: bool = False,
    keep_gaps: bool = False,
    threads: int | None = None,
    timeout: float | None = None,
) -> Any:
    """Evaluate a formula at every pixel of the last image, and return the results as an image of the same kind.

    If any image is a Dask array, the result is a lazy one, with the bits that one machine would give.

    Args:
        formula: The text, or a compiled program.
        images: `#0`, `#1`...: arrays of `(h, w)`, `(h, w, s)` or `(d, h, w, s)`, or Pillow images. Their samples are
            uint8, uint16, int16, int32, float32 or float64.
        vars: Numbers, sequences of numbers and images, by name. An image's name is its sample at the current pixel.
        out: An array to write and return. It may be one of the images, but must not overlap them otherwise.
        dtype: The result's samples; by default the image's. Integers are rounded and clamped, and nothing is scaled.
        channels: The result's number of channels; by default the image's. "auto" is the size of the formula's value.
        seed: Makes the random functions repeat. Without it each call draws afresh.
        channel_axis: Where arrays of more than two axes have their channels; None if they have none.
        dialect: The formula's language: "gmic" (the default) or "gnuplot".
        skip_nan: Leaves NaN out of statistics and reductions.
        keep_gaps: Gives NaN at each pixel that reads one, so that a comparison turns no gap into a class.
        threads: The most threads to use; by default all cores, or one for each chunk of a Dask array.
        timeout: Seconds after which the run, or that of a chunk, raises TimeoutError.

    Raises:
        FormulaError: The formula does not compile; UntileableError if it cannot run chunk by chunk.
        RunError: It failed while it ran. Part of `out` may have been written.
        TypeError, ValueError: The arguments do not fit each other. Nothing has been changed.
    """
    program, inputs = _program(formula, dialect), Inputs(images, vars, channel_axis)
    original = inputs.original
    if original is None:
        raise TypeError("fill needs an image")
    kind = None if dtype is None else np.dtype(dtype)
    if channels is not None and channels != "auto" and (isinstance(channels, str) or operator.index(channels) < 1):
        raise ValueError(f"channels must be 1 or more, or 'auto', not {channels!r}")
    if inputs.is_lazy:
        from . import _dask

        if out is not None:
            raise TypeError("`out` cannot take a lazy result: use `dask.array.store` or `to_zarr`")
        job = _dask.Job(program, inputs.target, inputs.variables, seed, skip_nan, threads, timeout, keep_gaps)
        return like(_dask.fill(job, inputs, kind, channels), original, channel_axis)
    options = (seed, skip_nan, threads, timeout)
    run = _native.Run(program._native, inputs.images, inputs.target, inputs.variables, *options, keep_gaps=keep_gaps)
    if out is None and (channel_axis in (-1, None) or channels == "auto" or getattr(original, "ndim", 2) == 2):
        volume, remarks = run.fill(kind, channels)
        _warn(remarks)
        return like(volume, original, channel_axis)
    out, destination = _output(out, inputs, kind, channels, channel_axis)
    _warn(run.fill_into(destination))
    return out


def _output(
    out: NDArray[Any] | None, inputs: Inputs, dtype: np.dtype[Any] | None, channels: Channels, channel_axis: int | None
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The caller's `out` once it is checked, or a new array; and a view of that with its channels last."""
    target = inputs.images[inputs.target][1]
    if channels == "auto":
        raise ValueError("with `out`, give `channels` as a number")
    shape = filled_shape(inputs.original, channel_axis, channels or (target.shape[-1] if target.ndim > 2 else 1))
    if out is None:
        out = np.empty(shape, (target.dtype if dtype is None else dtype).newbyteorder("="))
    elif not isinstance(out, np.ndarray):
        raise TypeError(f"`out` must be a NumPy array, not {type(out).__name__}")
    elif out.shape != shape:
        raise ValueError(f"`out` has shape {out.shape}, but the result has shape {shape}")
    elif dtype is not None and out.dtype != dtype:
        raise TypeError(f"`out` has dtype {out.dtype}, but dtype={dtype}")
    has_channels_last = not hasattr(inputs.original, "ndim") or (
        channel_axis is None and out.ndim > inputs.original.ndim
    )
    return out, channels_last(out, -1 if has_channels_last else channel_axis)


def _result(numbers: list[float], text: str | None) -> Any:
    """A value, from its real parts and, in gnuplot's dialect, the printed form that tells its type."""
    if len(numbers) != 1:
        return np.array(numbers)
    if text is None or text == "NaN":
        return numbers[0]
    if math.isnan(numbers[0]):
        return None if text == "undefined" else text
    if text.startswith("{"):
        return complex(numbers[0], float(text[:-1].rpartition(",")[2]))
    return int(text) if text.lstrip("-").isdigit() else numbers[0]


def reduce(
    formula: str | Program,
    /,
    *images: Any,
    op: Op = "end",
    vars: Mapping[str, Any] | None = None,
    seed: int | None = None,
    channel_axis: int | None = -1,
    dialect: Dialect | None = None,
    skip_nan: bool = False,
    keep_gaps: bool = False,
    threads: int | None = None,
    timeout: float | None = None,
) -> Any:
    """Evaluate a formula at every pixel of the last image, and return a float, or an array for a vector formula.

    If any image is a Dask array, the result is a lazy one. The other arguments are those of `fill`.

    Args:
        op: What to make of the values: their "sum" or "mean", which are exact but for one rounding; their "min" or
            "max", which pass over NaN; or "end" for the value of the formula's last `end()`.
    """
    program, inputs = _program(formula, dialect), Inputs(images, vars, channel_axis)
    if inputs.is_lazy:
        from . import _dask

        job = _dask.Job(program, inputs.target, inputs.variables, seed, skip_nan, threads, timeout, keep_gaps)
        return _dask.reduce(job, inputs, op)
    options = (seed, skip_nan, threads, timeout)
    run = _native.Run(program._native, inputs.images, inputs.target, inputs.variables, *options, keep_gaps=keep_gaps)
    numbers, text, remarks = run.reduce(op)
    if not numbers:
        raise ValueError("the formula has no `end()` to give a value: pass op='sum', 'mean', 'min' or 'max'")
    _warn(remarks)
    return _result(numbers, text)


def eval(
    formula: str | Program,
    /,
    *images: Any,
    vars: Mapping[str, Any] | None = None,
    seed: int | None = None,
    channel_axis: int | None = -1,
    dialect: Dialect | None = None,
    skip_nan: bool = False,
    threads: int | None = None,
    timeout: float | None = None,
) -> Any:
    """Evaluate a formula once, at `x = y = z = c = 0`, and return a float, or an array for a vector.

    In gnuplot's dialect the value is an int, a float, a complex, a str, or None if it is undefined. The arguments are
    those of `fill`, less `keep_gaps`, but images are optional, and cannot be Dask arrays.
    """
    program, inputs = _program(formula, dialect), Inputs(images, vars, channel_axis)
    if inputs.is_lazy:
        raise TypeError("eval cannot take a Dask array: use `reduce`, or compute the array first")
    run = _native.Run(program._native, inputs.images, inputs.target, inputs.variables, seed, skip_nan, threads, timeout)
    numbers, text, remarks = run.eval()
    _warn(remarks)
    return _result(numbers, text)
