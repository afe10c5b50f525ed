"""From a caller's images and variables to volumes that the engine can read."""

from __future__ import annotations

import operator
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from . import _axes, _samples
from ._axes import Array, Axes, Names
from ._errors import FormulaWarning, warn
from ._kinds import Holder, Labelled, Pillow, holder, is_dask, is_masked
from ._samples import NATIVE

Variables: TypeAlias = list[tuple[str, float | list[float]]]
Images: TypeAlias = list[tuple[str | None, Array, None]]
"""Images as the native part takes them: each with its name, and without a window."""
ChannelAxis: TypeAlias = int | str | None
BatchAxes: TypeAlias = int | str | Sequence[Hashable]

ALIGNED = 1e-3
"""The share of a step by which the coordinates of two images may differ."""


def _numbers(name: str, held: Holder) -> float | list[float]:
    if held.array.dtype.kind not in "biuf":
        raise TypeError(
            f"the variable {name!r} must be a real number, a sequence of them or an image, not {held.original!r}"
        )
    numbers: float | list[float] = np.asarray(_samples.carried(held.array, None), np.float64).tolist()
    return numbers


class Inputs:
    """The image list and the variables."""

    def __init__(self, images: tuple[Any, ...], named: Mapping[str, Any] | None, broadcast: bool) -> None:
        self.holders = [holder(image) for image in images]
        self.names: list[str | None] = [None] * len(images)
        self.variables: Variables = []
        for held in self.holders:
            if held.array.ndim == 0:
                raise TypeError(f"an image must be an array or a Pillow image, not {type(held.original).__name__}")
        for name, value in named.items() if named else ():
            if type(value) is float or type(value) is int:
                self.variables.append((name, value))
            elif (held := holder(value)).array.ndim > 1 or (broadcast and held.dims):
                self.holders.append(held)
                self.names.append(name)
            else:
                self.variables.append((name, _numbers(name, held)))
        self.dtypes = [_samples.checked(held.array.dtype) for held in self.holders]
        numeric = [index for index, dtype in enumerate(self.dtypes) if dtype.kind != "b"]
        self.target = len(images) - 1 if images else numeric[-1] if numeric else max(len(self.holders) - 1, 0)
        self.broadcasts = broadcast
        self.is_lazy = any(type(held.array) is not np.ndarray and is_dask(held.array) for held in self.holders)
        self.has_masks = any(type(held.array) is not np.ndarray and is_masked(held.array) for held in self.holders)
        self.is_complex = any(dtype.kind == "c" for dtype in self.dtypes)
        self.labelled = [held for held in self.holders if isinstance(held, Labelled)]
        self.axes: list[Axes] = []
        self.slot_names: Names = ()
        self.volumes: list[Array] = []
        """The real parts of the images, and then the imaginary parts of those that are complex."""
        self.notes: list[tuple[int, float | None, int | None]] = []
        """For some volumes: the index, the full scale, and the image of which it is the imaginary part."""

    def read_axes(self, channel_axis: ChannelAxis, batch_axes: BatchAxes) -> None:
        """Settle which axis of each image is which."""
        channel = channel_axis if isinstance(channel_axis, str) and channel_axis != "auto" else None
        batch = (batch_axes,) if isinstance(batch_axes, str) else batch_axes
        batch = batch if isinstance(batch, Sequence) else operator.index(batch)
        if not self.labelled and (channel is not None or not isinstance(batch, int)):
            raise TypeError("only a DataArray has names for its axes: give `channel_axis` and `batch_axes` as numbers")
        named = self._named_axes(channel, batch) if self.labelled and isinstance(channel_axis, str) else {}
        position = -1 if isinstance(channel_axis, str) else channel_axis
        if not named and not isinstance(batch, int):
            raise TypeError("with names in `batch_axes`, give `channel_axis` by name too, or leave it out")
        if not self.holders:
            return
        count, shapes = batch if isinstance(batch, int) else len(batch), [held.array.shape for held in self.holders]
        widest = max(range(len(shapes)), key=lambda at: (len(shapes[at]), at in named, at == self.target))
        if count and not named and shapes[self.target][:count] == shapes[widest][:count]:
            widest = self.target if len(shapes[self.target]) > count + 1 else widest
        model = named.get(widest) or _axes.by_position(len(shapes[widest]), position, count)
        for index, held in enumerate(self.holders):
            if isinstance(held, Pillow):
                self.axes.append(_axes.by_position(held.array.ndim, -1))
            elif index in named or held.array.shape == shapes[widest]:
                self.axes.append(named.get(index, model))
            elif len(model.slots) > 4:
                self.axes.append(_axes.beside(held.array.ndim, model, position))
            else:
                self.axes.append(_axes.by_position(held.array.ndim, position))

    def _named_axes(self, channel: str | None, batch: int | Sequence[Hashable]) -> dict[int, Axes]:
        """The axes of the DataArrays whose names tell them. A dimension has the same slot in all that share it."""
        leader = max(self.labelled, key=lambda held: len(held.dims)).dims
        together = (*leader, *dict.fromkeys(dim for held in self.labelled for dim in held.dims if dim not in leader))
        shared = _axes.slot_names(together if self.broadcasts else leader, channel, batch)
        self.slot_names, found = shared or (), {}
        for index, held in enumerate(self.holders):
            if held.dims is not None:
                names = shared if shared and {*held.dims} <= {*shared} else _axes.slot_names(held.dims, None, 0)
                if names:
                    found[index] = _axes.by_name(held.dims, names, leader)
        self._check_coordinates()
        return found

    def _check_coordinates(self) -> None:
        first, *others = (held.original.indexes for held in self.labelled)
        for name, ours, theirs in ((name, first[name], it[name]) for it in others for name in it if name in first):
            if len(ours) == len(theirs) > 1 and not ours.equals(theirs):
                are_numbers = ours.dtype.kind in "iuf" and theirs.dtype.kind in "iuf"
                if not are_numbers or not np.allclose(ours, theirs, 0, ALIGNED * np.abs(np.diff(ours)).min()):
                    message = f"the images differ in their coordinates along {name!r}, but are matched by position"
                    warn(f"{message}; `xarray.align` or `reindex_like` matches them by label", FormulaWarning)

    def load(self, takes_markers: bool) -> None:
        """Make the volumes."""
        imaginary = []
        for index, (held, axes, dtype) in enumerate(zip(self.holders, self.axes, self.dtypes, strict=True)):
            array, marker = held.array, held.marker if takes_markers else None
            if dtype.kind == "c":
                imaginary.append((index, axes.volume(self._readable(array.imag, None))))
                array = array.real
            elif dtype.kind == "b" and index != self.target and type(array) is np.ndarray:
                array = array.view(np.uint8)
            self.volumes.append(axes.volume(self._readable(array, marker)))
            if self.volumes[-1].dtype != held.array.dtype:
                self.notes.append((index, self._full_scale(dtype), None))
        sources = [*range(len(self.volumes)), *(index for index, _ in imaginary)]
        for index, volume in imaginary:
            self.notes.append((len(self.volumes), None, index))
            self.volumes.append(volume)
            self.names.append(None)
        if self.volumes and (self.broadcasts or self.labelled or any(volume.ndim > 4 for volume in self.volumes)):
            shape = self._common_shape()
            self.volumes = [self._stretched(*pair, shape) for pair in zip(sources, self.volumes, strict=True)]

    def _readable(self, array: Array, marker: float | None) -> Array:
        is_readable = array.dtype in NATIVE and marker is None and not (self.has_masks and is_masked(array))
        return array if is_readable else _samples.carried(array, marker)

    def _full_scale(self, dtype: _samples.DType) -> float:
        """No file has the types that the engine lacks, so their samples are taken to be on the others' scale."""
        others = (other for other in (dtype, self.dtypes[self.target], *self.dtypes) if other in NATIVE)
        return _samples.full_scale(next(others, self.dtypes[self.target]))

    def _common_shape(self) -> tuple[int, ...]:
        """The shape of the volume that the formula runs over."""
        batches = [volume.shape[:-4] for volume in self.volumes]
        try:
            batch = np.broadcast_shapes(*batches)
        except ValueError:
            raise ValueError(f"the images' leading axes do not fit each other: {batches}") from None
        sizes = self.volumes[self.target].shape[-4:]
        for volume in self.volumes if self.broadcasts else ():
            if _fits(volume.shape[-4:], sizes):
                sizes = np.broadcast_shapes(volume.shape[-4:], sizes)
        return (*batch, *sizes)

    def _stretched(self, index: int, volume: Array, common: tuple[int, ...]) -> Array:
        """The volume, repeated along the batch, along dimensions that a DataArray lacks, and on request along any."""
        sizes, wanted = volume.shape[-4:], common[-4:]
        if self.broadcasts and _fits(sizes, wanted):
            sizes = wanted
        elif self.slot_names and self.holders[index].dims and {*(self.holders[index].dims or ())} <= {*self.slot_names}:
            lacking = [axis is None for axis in self.axes[index].slots[-4:-1]]
            sizes = (*(wanted[slot] if lacks else sizes[slot] for slot, lacks in enumerate(lacking)), sizes[3])
        shape = (*common[:-4], *sizes)
        if shape == volume.shape:
            return volume
        if self.is_lazy and sizes != volume.shape[-4:]:
            from . import _dask

            return _dask.stretched(volume, shape, self.volumes)
        return np.broadcast_to(volume, shape)

    @property
    def batch(self) -> tuple[int, ...]:
        """The shape of the batch, which is empty for a single image."""
        return self.volumes[self.target].shape[:-4] if self.volumes else ()

    def items(self) -> Iterator[tuple[tuple[int, ...], Images]]:
        """Each index in the batch, with its images."""
        for index in np.ndindex(self.batch) if self.batch else [()]:
            volumes = [volume[index] for volume in self.volumes] if index else self.volumes
            yield index, [(name, volume, None) for name, volume in zip(self.names, volumes, strict=True)]


def _fits(sizes: Sequence[int], others: Sequence[int]) -> bool:
    return all(a == b or 1 in (a, b) for a, b in zip(sizes, others, strict=True))
