"""Which of an array's axes are the batch, z, y, x and the channels: by their positions or by their names.

A *volume* is a view of an array with the axes `(*batch, d, h, w, s)`. Each of those is a *slot*.
"""

import functools
import operator
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

Array: TypeAlias = Any
"""An array of NumPy or of Dask."""

Names: TypeAlias = tuple[Hashable | None, ...]
"""The name of the dimension in each slot, if any is."""

X_NAMES = {"x", "lon", "long", "longitude", "rlon", "easting", "col", "cols", "column", "columns", "width"}
Y_NAMES = {"y", "lat", "latitude", "rlat", "northing", "row", "rows", "line", "lines"}
Z_NAMES = {"z", "depth", "height", "altitude", "lev", "level", "plev", "pln", "plane", "slice"}
TIME_NAMES = {"t", "time", "valid_time", "date", "frame", "frames"}
CHANNEL_NAMES = {"c", "ch", "channel", "channels", "band", "bands", "rgb", "rgba", "color", "colour", "wavelength"}
KNOWN_NAMES = X_NAMES | Y_NAMES | Z_NAMES | TIME_NAMES | CHANNEL_NAMES

MANY_CHANNELS = 16
"""A last axis of this length may be a width."""


class Axes(NamedTuple):
    """How an array is read."""

    slots: tuple[int | None, ...]
    """The array's axis in each slot, or None where it has none."""
    channels_at: int = -1
    """Where a result has its channels."""

    def volume(self, array: Array) -> Array:
        """The array as a volume."""
        order, index = _indexing(self.slots)
        return array.transpose(order)[index]

    def of_result(self, shape: Sequence[int]) -> "Axes":
        """The axes of a result whose volume has this shape: these, and one more wherever it has grown."""
        slots = (None,) * (len(shape) - len(self.slots)) + self.slots
        kept = [slot for slot, axis in enumerate(slots) if axis is not None or shape[slot] != 1]
        if len(kept) == len(slots) - slots.count(None):
            return Axes(slots, self.channels_at)
        channel = len(slots) - 1
        order = [slot for slot in kept if slot != channel]
        if all(slots[slot] is not None for slot in order):
            order.sort(key=lambda slot: slots[slot] or 0)
        if channel in kept:
            order.insert(_axis(self.channels_at, len(kept)), channel)
        return Axes(tuple(order.index(slot) if slot in order else None for slot in range(len(slots))), self.channels_at)

    def array(self, volume: Array) -> Array:
        """The reverse of `volume`."""
        order, index = _reversing(self.slots)
        return volume[index].transpose(order)

    def arranged(self, of_slots: Sequence[Any]) -> tuple[Any, ...]:
        """What is given for each slot, such as its size, in the order of the array's axes."""
        return tuple(of_slots[self.slots.index(axis)] for axis in range(len(self.slots) - self.slots.count(None)))

    @property
    def is_in_order(self) -> bool:
        """Whether the array's axes come in the order of the slots."""
        order = _indexing(self.slots)[0]
        return order == sorted(order)


@functools.cache
def _indexing(slots: tuple[int | None, ...]) -> tuple[list[int], tuple[slice | None, ...]]:
    return [axis for axis in slots if axis is not None], tuple(None if axis is None else slice(None) for axis in slots)


@functools.cache
def _reversing(slots: tuple[int | None, ...]) -> tuple[list[int], tuple[slice | int, ...]]:
    order = _indexing(slots)[0]
    return [order.index(axis) for axis in sorted(order)], tuple(0 if axis is None else slice(None) for axis in slots)


def _axis(channel_axis: int, count: int) -> int:
    if not -count <= operator.index(channel_axis) < count:
        raise ValueError(f"channel_axis={channel_axis} does not exist in an array of {count} axes")
    return channel_axis % count


@functools.cache
def by_position(count: int, channel_axis: int | None, batch: int = 0) -> Axes:
    """The axes of an array that has `count`. The first `batch` are a batch, and so are any before d, h and w."""
    if not 0 <= batch < count:
        raise ValueError(f"batch_axes={batch} leaves no image of an array of {count} axes")
    channel = _axis(channel_axis, count) if channel_axis is not None and count - batch > 2 else None
    others = [axis for axis in range(count) if axis != channel]
    batch = max(batch, len(others) - 3)
    missing = [None] * (3 - len(others) + batch)
    return Axes((*others[:batch], *missing, *others[batch:], channel), -1 if channel_axis is None else channel_axis)


def beside(count: int, other: Axes, channel_axis: int | None) -> Axes:
    """The axes of an array that goes with a batch of images. As in NumPy, their last axes are matched."""
    batch, total = len(other.slots) - 4, len(other.slots) - other.slots.count(None)
    channel = other.slots[-1]
    if channel is not None and channel >= batch:
        channel_axis = channel - total if total - channel <= count else None
    return by_position(count, channel_axis, min(max(count - total + batch, 0), batch, count - 1))


def slot_names(dims: Sequence[Hashable], channel: Hashable | None, batch: int | Sequence[Hashable]) -> Names | None:
    """Put named dimensions into slots, or return None if their names tell nothing."""
    listed = [] if isinstance(batch, int) else list(batch)
    for name in [*listed, *([] if channel is None else [channel])]:
        if name not in dims:
            raise ValueError(f"there is no dimension {name!r} among {tuple(dims)}")
    if channel is None and not listed and not any(str(dim).lower() in KNOWN_NAMES for dim in dims):
        return None
    free = [dim for dim in dims if dim != channel and dim not in listed]

    def take(found: list[Hashable]) -> Hashable | None:
        return free.pop(free.index(found[-1])) if found else None

    def among(names: set[str]) -> list[Hashable]:
        return [dim for dim in free if str(dim).lower() in names]

    def unknown() -> list[Hashable]:
        return [dim for dim in free if str(dim).lower() not in KNOWN_NAMES]

    x, y = take(among(X_NAMES)), take(among(Y_NAMES))
    if y is None and str(x).lower() == "width":
        y = take(among({"height"}))
    if channel is None and len(dims) > 2:
        is_plane_first = x is not None and y is not None
        channel = take(among(CHANNEL_NAMES) or [dim for dim in unknown() if is_plane_first and dim == dims[-1]])
    if isinstance(batch, int):
        if not 0 <= batch <= len(free):
            raise ValueError(f"batch_axes={batch}, but {tuple(dims)} has {len(free)} beside y, x and the channels")
        listed, free[:] = free[:batch], free[batch:]
    x = take(unknown() or free) if x is None else x
    y = take(unknown() or free) if y is None else y
    z = take(among(Z_NAMES) or free)
    return (*listed, *free, z, y, x, channel)


def by_name(dims: Sequence[Hashable], names: Names, leader: Sequence[Hashable]) -> Axes:
    """The axes of an array whose dimensions are among `names`, which are those of `leader`."""
    slots = tuple(dims.index(name) if name in dims else None for name in names)
    model = dims if names[-1] in dims else leader
    return Axes(slots, max(model.index(names[-1]) - len(model), -len(dims) - 1) if names[-1] in model else -1)


def looks_like_frames(shape: Sequence[int]) -> bool:
    """Whether the last two axes look more like a picture's height and width than the two before the last."""
    if len(shape) < 3 or shape[-1] < MANY_CHANNELS or shape[-2] < MANY_CHANNELS:
        return False
    before, height, width = shape[-3:]
    return 2 * before <= min(height, width) or before != height == width
