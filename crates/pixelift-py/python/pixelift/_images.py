"""From a caller's arrays, Pillow images and variables to what the native part takes, and back.

The native part knows the axes `(h, w)`, `(h, w, s)` and `(d, h, w, s)`. Pillow and Dask are never imported here: an
object can only be theirs if the caller has imported them.
"""

import operator
import sys
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any
"""An array of NumPy or of Dask."""

Variables: TypeAlias = list[tuple[str, float | list[float]]]


def _is_a(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_dask(value: object) -> bool:
    """Whether this is a Dask array."""
    return _is_a(value, "dask.array", "Array")


def is_pillow(value: object) -> bool:
    """Whether this is a Pillow image."""
    return _is_a(value, "PIL.Image", "Image")


class Inputs:
    """The image list, with channels last, and the variables."""

    __slots__ = ("images", "is_lazy", "original", "target", "variables")

    def __init__(self, images: tuple[Any, ...], named: Mapping[str, Any] | None, channel_axis: int | None) -> None:
        self.images: list[tuple[str | None, Array, None]] = []
        self.variables: Variables = []
        self.is_lazy = False
        self.original: Any = None
        """The target as the caller gave it, if as an array or a Pillow image."""
        for image in images:
            self.original = self._add(None, image, channel_axis)
        for name, value in named.items() if named else ():
            if type(value) is float or type(value) is int:
                self.variables.append((name, value))
            elif _is_image(value):
                image = self._add(name, value, channel_axis)
                self.original = self.original if images else image
            else:
                self.variables.append((name, _numbers(name, value)))
        self.target = max(len(images) or len(self.images), 1) - 1

    def _add(self, name: str | None, image: Any, channel_axis: int | None) -> Any:
        if type(image) is not np.ndarray:
            if is_pillow(image):
                image = _with_plain_samples(image)
                self.images.append((name, np.asarray(image), None))
                return image
            if _is_a(image, "numpy.ma", "MaskedArray"):
                raise TypeError(
                    "a masked array's mask would be ignored: pass `array.filled(np.nan)` and `skip_nan=True`"
                )
            if is_dask(image):
                self.is_lazy = True
            else:
                image = _as_array(image)
        self.images.append((name, channels_last(image, channel_axis), None))
        return image


def _as_array(image: object) -> Array:
    array = np.asarray(image)
    if array.ndim == 0:
        raise TypeError(f"an image must be an array or a Pillow image, not {type(image).__name__}")
    return array


def _is_image(value: Any) -> bool:
    return (value.ndim >= 2) if hasattr(value, "ndim") else (is_pillow(value) or np.ndim(value) >= 2)


def _numbers(name: str, value: object) -> float | list[float]:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"the variable {name!r} must be a real number, a sequence of them or an image, not {value!r}")
    numbers: float | list[float] = array.astype(np.float64).tolist()
    return numbers


def channels_last(array: Array, channel_axis: int | None) -> Array:
    """A view of an array with the axes that the native part knows."""
    count = array.ndim
    if count == 2 or (channel_axis == -1 and 2 < count <= 4):
        return array
    if channel_axis is None:
        if count != 3:
            raise ValueError(f"an image without channels has 2 or 3 axes, but this has shape {array.shape}")
        return array[..., None]
    if not 2 < count <= 4:
        raise ValueError(f"an image has 2, 3 or 4 axes, but this has shape {array.shape}")
    axis = _axis(channel_axis, count)
    return array.transpose([*range(axis), *range(axis + 1, count), axis])


def _axis(channel_axis: int, count: int) -> int:
    if not -count <= operator.index(channel_axis) < count:
        raise ValueError(f"channel_axis={channel_axis} does not exist in an array of {count} axes")
    return channel_axis % count


def as_volume(array: Array) -> Array:
    """A view with the axes `(d, h, w, s)` of an array with channels last."""
    return array if array.ndim == 4 else array[None] if array.ndim == 3 else array[None, :, :, None]


def like(volume: Array, original: Any, channel_axis: int | None) -> Any:
    """A result of `(d, h, w, s)` in the form in which the caller gave the target."""
    if not hasattr(original, "ndim"):
        return _as_pillow(volume, original)
    has_channels = original.ndim > 2 and channel_axis is not None
    z = 0 if original.ndim - has_channels == 2 and volume.shape[0] == 1 else slice(None)
    if not has_channels and volume.shape[3] == 1:
        return volume[z, :, :, 0]
    result = volume[z]
    if channel_axis is None or channel_axis == -1:
        return result
    last, axis = result.ndim - 1, _axis(channel_axis, result.ndim)
    return result.transpose([*range(axis), last, *range(axis, last)])


def filled_shape(original: Any, channel_axis: int | None, channels: int) -> tuple[int, ...]:
    """The shape of what `like` gives for a fill of `original` into this many channels."""
    if not hasattr(original, "ndim"):
        return (original.height, original.width) + ((channels,) if channels != 1 else ())
    shape = list(original.shape)
    if len(shape) > 2 and channel_axis is not None:
        shape[channel_axis] = channels
    elif channels != 1:
        shape.insert(len(shape) if channel_axis is None else _axis(channel_axis, 3), channels)
    return tuple(shape)


def _with_plain_samples(image: Any) -> Any:
    """The Pillow image in a mode whose samples are its values, and not bits or indices."""
    if image.mode in ("P", "PA"):
        return image.convert("RGBA" if image.mode == "PA" or image.has_transparency_data else "RGB")
    return image.convert("L") if image.mode == "1" else image


def _as_pillow(volume: Array, original: Any) -> Any:
    """The result as a Pillow image, or as an array if it is lazy or Pillow has no mode for it."""
    depth, height, width, channels = volume.shape
    array = volume if depth != 1 else volume[0, :, :, 0] if channels == 1 else volume[0]
    kind = volume.dtype.name
    if (
        is_dask(volume)
        or depth != 1
        or kind == "float64"
        or kind == "int16"
        or channels > (4 if kind == "uint8" else 1)
    ):
        return array
    pillow = sys.modules["PIL.Image"]
    if channels > 1 and channels == len(original.getbands()):
        result = pillow.frombytes(original.mode, (width, height), array.tobytes(), "raw", original.mode)
    else:
        result = pillow.fromarray(array)
    if result.mode == original.mode:
        result.info = dict(original.info)
    return result
