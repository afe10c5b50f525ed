"""Samples that the engine has no type for, and gaps. Both travel as floats, and what that loses is reported."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from . import _native
from ._axes import Array
from ._errors import LossWarning, warn

if TYPE_CHECKING:
    from numpy.typing import NDArray

DType: TypeAlias = np.dtype[Any]
Gaps: TypeAlias = float | Literal["mask"] | None
"""What a result makes of NaN: a value that marks it, a mask, or nothing."""

NATIVE = frozenset(
    np.dtype(code).newbyteorder(order) for code in ("u1", "u2", "i2", "i4", "f4", "f8") for order in ("<", ">", "=")
)
"""What the engine reads and writes."""

SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)

EXACT = 2**53
"""Doubles hold every whole number up to this."""


def checked(dtype: DType) -> DType:
    """The dtype in the machine's byte order, if it is one of numbers."""
    if dtype.kind not in "biufc":
        raise TypeError(f"dtype {dtype} is not supported: samples are booleans, integers, floats or complex numbers")
    return dtype if dtype.isnative else dtype.newbyteorder("=")


def full_scale(dtype: DType) -> float:
    """The formula's `full` for samples of this type."""
    return float(np.iinfo(dtype).max) if dtype.kind in "iu" else 1.0


def carrier(*dtypes: DType) -> DType:
    """The floats that stand in for samples of all these types."""
    return SINGLE if all(np.can_cast(dtype, np.complex64) for dtype in dtypes) else DOUBLE


def _each_chunk(function: Callable[..., Array], dtype: DType, *arrays: Array, is_masked: bool = False) -> Array:
    if isinstance(arrays[0], np.ndarray):
        return function(*arrays)
    import dask.array as da

    meta = (np.ma.empty if is_masked else np.empty)((0,) * arrays[0].ndim, dtype)
    return da.map_blocks(function, *arrays, meta=meta)


def carried(array: Array, marker: float | None) -> Array:
    """Real samples as floats, with NaN where they are masked or equal to `marker`."""
    return _each_chunk(functools.partial(_carried, marker), carrier(array.dtype), array)


def _carried(marker: float | None, chunk: NDArray[Any]) -> NDArray[Any]:
    samples, mask = np.asarray(chunk), np.ma.getmask(chunk)
    with np.errstate(over="ignore"):
        floats = samples.astype(carrier(samples.dtype))
        if marker is not None:
            mask = mask | (samples == marker)
    if mask is not np.ma.nomask:
        floats[mask] = np.nan
    if samples.dtype.itemsize > 8 or (samples.dtype.itemsize == 8 and samples.dtype.kind != "f"):
        _check_exact(samples, floats)
    return floats


def _check_exact(samples: NDArray[Any], floats: NDArray[Any]) -> None:
    doubtful = floats == floats if samples.dtype.kind == "f" else np.abs(floats) >= EXACT
    given = samples[doubtful]
    with np.errstate(invalid="ignore"):
        lost = given[(floats[doubtful].astype(samples.dtype) != given) | (floats[doubtful] > _most(samples.dtype))]
    if lost.size:
        message = f"formulas compute in float64, which cannot hold {lost.size} of the {samples.dtype} samples exactly"
        warn(f"{message}, such as {lost[0]!s}; subtract an offset first, or convert with `astype(float)`", LossWarning)


def _most(dtype: DType) -> float:
    """The greatest double that this type holds."""
    if dtype.kind in "fc":
        return np.inf
    most = full_scale(dtype)
    return most if most < EXACT else float(np.nextafter(most, 0))


def warn_of(losses: _native.Losses, is_whole: bool) -> None:
    """Warn of losses. Those of a chunk come without figures, so that Python shows each kind only once."""
    for message in losses.messages(is_whole):
        warn(message, LossWarning)


def converted(parts: list[Array], dtype: DType, gaps: Gaps) -> Array:
    """A result of floats, and perhaps its imaginary parts, as samples of this type."""
    convert = functools.partial(_converted, dtype, gaps, isinstance(parts[0], np.ndarray))
    return _each_chunk(convert, dtype, *parts, is_masked=gaps == "mask")


def _converted(
    dtype: DType, gaps: Gaps, is_whole: bool, real: NDArray[Any], imaginary: NDArray[Any] | None = None
) -> NDArray[Any]:
    is_gap = np.isnan(real)
    result = _floats(real, dtype) if dtype.kind in "fc" else _integers(real, is_gap, dtype, gaps, is_whole)
    if imaginary is not None and dtype.kind == "c":
        result.imag = _floats(imaginary, result.real.dtype)
    elif imaginary is not None and imaginary[~is_gap].any():
        warn("the result's imaginary parts were dropped; take `abs` or `real` of it, or use dtype=complex", LossWarning)
    if gaps == "mask":
        return np.ma.MaskedArray(result, is_gap)
    if gaps is not None:
        result[is_gap] = gaps
    return result


def _floats(values: NDArray[Any], dtype: DType) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        result = values.astype(dtype, copy=False)
    if result is not values and (count := np.count_nonzero(np.isinf(result) & np.isfinite(values))):
        warn(f"{count} of the results are too large for {dtype}, and became infinite; use a wider dtype", LossWarning)
    return result


def _integers(
    values: NDArray[Any], is_gap: NDArray[np.bool_], dtype: DType, gaps: Gaps, is_whole: bool
) -> NDArray[Any]:
    """Convert as the engine does: halves away from zero, clamped, and NaN as 0."""
    least, most = float(np.iinfo(dtype).min) if dtype.kind == "i" else 0.0, _most(dtype)
    numbers = np.where(is_gap, 0, values)
    whole = np.trunc(numbers + np.copysign(np.nextafter(values.dtype.type(0.5), 0, dtype=values.dtype), numbers))
    clamped = np.clip(whole, least, most)
    result: NDArray[Any] = clamped.astype(dtype)
    if most > EXACT:
        result[whole > most] = np.iinfo(dtype).max
        if np.any((np.abs(whole) > EXACT) & (whole == clamped)):
            warn(f"some results lie beyond 2^53, where the float64 of formulas misses most {dtype} values", LossWarning)
    marker = None if isinstance(gaps, str) else gaps
    mistaken = False if marker is None else (result == marker) & ~is_gap
    counts = [np.count_nonzero(it) for it in (whole != clamped, gaps is None and is_gap, whole != numbers, mistaken)]
    span = float(np.fmin.reduce(values, None, initial=np.inf)), float(np.fmax.reduce(values, None, initial=-np.inf))
    tiny = np.count_nonzero(np.abs(whole) <= 1) if counts[2] else 0
    warn_of(_native.Losses([values.size, *map(int, counts)], span, (least, most), int(tiny), marker), is_whole)
    return result
