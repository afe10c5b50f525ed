"""The objects that hold images: how to get at their samples, and how to make another of their kind.

No library is imported here: an object can only be a library's if the caller has imported it.
"""

from __future__ import annotations

import sys
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ._axes import Array
from ._samples import DType

MARKER_KEYS = ("_FillValue", "missing_value", "nodata")
"""The attributes of a DataArray that give the value of its gaps."""

HOST_DEVICES = (1, 3, 11)
"""DLPack's numbers for the processor's memory: plain, and pinned by CUDA or ROCm."""


def _is_a(value: object, module: str, name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_dask(value: object) -> bool:
    """Whether this is a Dask array."""
    return _is_a(value, "dask.array", "Array")


def is_pillow(value: object) -> bool:
    """Whether this is a Pillow image."""
    return _is_a(value, "PIL.Image", "Image")


def is_masked(array: object) -> bool:
    """Whether this is a masked array of NumPy, or a Dask array of such chunks."""
    return _is_a(getattr(array, "_meta", array), "numpy.ma", "MaskedArray")


class Holder:
    """Anything that NumPy can read. Its results are arrays."""

    dims: tuple[Hashable, ...] | None = None
    marker: float | None = None
    """The value that stands for a gap."""
    takes_mask = True
    """Whether a result of this kind can have a mask."""

    def __init__(self, original: Any, array: Array) -> None:
        self.original, self.array = original, array

    def like(self, result: Array) -> Any:
        """The result as an object of the same kind."""
        if _is_a(self.original, "numpy.ma", "MaskedArray") and result.dtype == self.array.dtype and not is_dask(result):
            result.fill_value = self.original.fill_value
        return result


class Pillow(Holder):
    """A Pillow image, in a mode whose samples are its values, and not bits or indices."""

    def __init__(self, image: Any) -> None:
        if image.mode in ("P", "PA"):
            image = image.convert("RGBA" if image.mode == "PA" or image.has_transparency_data else "RGB")
        elif image.mode == "1":
            image = image.convert("L")
        super().__init__(image, np.asarray(image))

    def like(self, result: Array) -> Any:
        """The result as a Pillow image, or as an array if Pillow has no mode for it."""
        result = result[:, :, 0] if result.shape[2:] == (1,) else result
        channels, kind = result.shape[2] if result.ndim == 3 else 1, result.dtype.str[1:]
        has_mode = kind in ("u1", "u2", "i4", "f4") and channels <= (4 if kind == "u1" else 1)
        if type(result) is not np.ndarray or result.ndim > 3 or not has_mode:
            return result
        pillow, mode = sys.modules["PIL.Image"], self.original.mode
        if channels > 1 and channels == len(self.original.getbands()):
            image = pillow.frombytes(mode, result.shape[1::-1], result.tobytes(), "raw", mode)
        else:
            image = pillow.fromarray(result)
        if image.mode == mode:
            image.info = dict(self.original.info)
        return image


class AstropyMasked(Holder):
    """An array or a quantity of `astropy.utils.masked`."""

    def __init__(self, original: Any) -> None:
        super().__init__(original, np.ma.MaskedArray(np.asarray(original.unmasked), original.mask))

    def like(self, result: Array) -> Any:
        """The result with astropy's kind of mask, and without a unit."""
        return result if is_dask(result) else sys.modules["astropy.utils.masked"].Masked(result.data, result.mask)


class AstropyData(Holder):
    """An `NDData`, such as a `CCDData`."""

    def __init__(self, original: Any) -> None:
        array = holder(original.data).array
        if original.mask is not None:
            masked = sys.modules["dask.array"].ma.masked_array if is_dask(array) else np.ma.MaskedArray
            array = masked(array, np.broadcast_to(original.mask != 0, array.shape))
        super().__init__(original, array)

    def like(self, result: Array) -> Any:
        """The result with the original's unit, header and coordinates, but without its uncertainty."""
        if is_dask(result):
            return result
        original, mask = self.original, result.mask if is_masked(result) else None
        wcs = original.wcs if result.shape == self.array.shape else None
        return type(original)(np.asarray(result), mask=mask, wcs=wcs, meta=original.meta.copy(), unit=original.unit)


class Labelled(Holder):
    """A DataArray of xarray."""

    dims: tuple[Hashable, ...]
    takes_mask = False

    def __init__(self, original: Any) -> None:
        super().__init__(original, holder(original.data).array)
        self.dims = original.dims
        given = (np.asarray(original.attrs[key]) for key in MARKER_KEYS if key in original.attrs)
        markers = [value.item() for value in given if value.size == 1 and value.dtype.kind in "iuf"]
        self.marker = next((marker for marker in markers if not np.isnan(marker)), None)

    def marker_for(self, dtype: DType) -> float | None:
        """The value of the gaps in a result of this type; None for NaN."""
        if self.marker is None or dtype == self.array.dtype.newbyteorder("="):
            return self.marker
        if dtype.kind not in "iu":
            return None
        range_ = np.iinfo(dtype)
        fits = range_.min <= self.marker <= range_.max and self.marker == int(self.marker)
        return int(self.marker) if fits else range_.min or range_.max

    def labelled(self, result: Array, dims: Sequence[Hashable], others: Sequence[Labelled], has_gaps: bool) -> Any:
        """The result as a DataArray, with the coordinates that fit it: this one's, and for new dimensions others'."""
        sizes, coords = dict(zip(dims, result.shape, strict=True)), {}
        for image in (*others, self):
            for name, coord in image.original.coords.items():
                is_wanted = image is self or any(self.original.sizes.get(dim) != coord.sizes[dim] for dim in coord.dims)
                if is_wanted and all(sizes.get(dim) == size for dim, size in coord.sizes.items()):
                    coords[name] = coord.variable
        attrs, marker = dict(self.original.attrs), self.marker_for(result.dtype)
        if has_gaps and marker != self.marker:
            attrs.update({key: np.nan if marker is None else marker for key in MARKER_KEYS if key in attrs})
        array = sys.modules["xarray"].DataArray(result, coords, dims, attrs=attrs)
        array.name = self.original.name
        array.encoding = {key: value for key, value in self.original.encoding.items() if key == "grid_mapping"}
        return array


def holder(value: Any) -> Holder:
    """What holds the samples of an image, or the numbers of a variable."""
    if type(value) is np.ndarray:
        return Holder(value, value)
    if is_pillow(value):
        return Pillow(value)
    if _is_a(value, "xarray", "DataArray"):
        return Labelled(value)
    if _is_a(value, "astropy.nddata", "NDData"):
        return AstropyData(value)
    if _is_a(value, "astropy.utils.masked", "Masked"):
        return AstropyMasked(value)
    if is_dask(value) and np.isnan(value.shape).any():
        raise ValueError("the array's chunks have unknown sizes: call `compute_chunk_sizes()` first")
    if is_dask(value) or is_masked(value):
        return Holder(value, value)
    if isinstance(value, list | tuple) and _holds_objects(value):
        arrays = [holder(item).array for item in value]
        if any(map(is_masked, arrays)):
            return Holder(value, np.ma.stack(arrays))
    return Holder(value, _from_dlpack(value) if hasattr(value, "__dlpack__") else np.asarray(value))


def _holds_objects(items: Sequence[Any]) -> bool:
    return not {float, int}.issuperset(map(type, items))


def _from_dlpack(value: Any) -> Array:
    if hasattr(value, "__dlpack_device__") and value.__dlpack_device__()[0] not in HOST_DEVICES:
        raise TypeError(f"this {type(value).__name__} is not in the processor's memory: copy it there first")
    return np.asarray(value) if hasattr(value, "__array__") else np.from_dlpack(value)
