"""Fills and reductions of Dask arrays: a task for each chunk, on windows as large as the formula's footprint.

Arrays here have the axes `(d, h, w, s)`, and all their channels in one chunk.
"""

from __future__ import annotations

import bisect
import itertools
import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import dask.array as da
import numpy as np
from dask.base import compute, tokenize
from dask.delayed import Delayed
from dask.graph_manipulation import bind
from dask.highlevelgraph import HighLevelGraph

from . import _native
from ._axes import Array
from ._errors import NO_END, NeedsStatisticsError
from ._inputs import Images
from ._job import Job
from ._samples import warn_of

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ._api import Channels

Axes: TypeAlias = tuple[int, ...]
"""A number for each of z, y and x."""
Graph: TypeAlias = dict[Any, Any]
Measure: TypeAlias = Callable[[_native.Run], _native.Footprint]

FAN_IN = 32
"""How many statistics or subtotals one task merges."""

KEPT_BYTES = 256 << 20
"""An array that is larger is computed again once its statistics are known, so that it need not be kept meanwhile."""


@dataclass(frozen=True)
class Window:
    """Where the samples that a task is given of an image lie in the whole."""

    name: str | None
    shape: Axes
    dtype: np.dtype[Any]
    origin: Axes = (0, 0, 0)

    def of(self, samples: Any, statistics: bytes | None) -> tuple[Any, ...]:
        """The image as the native part takes it. `samples` is an array, a grid of arrays, or None if none is read."""
        if samples is None:
            samples = np.empty((0, 0, 0, self.shape[3]), self.dtype)
        samples = np.block(samples) if isinstance(samples, list) else samples
        return self.name, _plain(samples), (self.shape[:3], self.origin, statistics)


def _plain(chunk: Any) -> NDArray[Any]:
    if np.ma.isMaskedArray(chunk):
        raise TypeError("a chunk has a mask that its array does not declare: wrap that in `dask.array.ma.masked_array`")
    return np.asarray(chunk)


def _boxes(chunks: Sequence[Sequence[int]]) -> Iterator[tuple[Axes, Axes, Axes]]:
    """The index, origin and size of each chunk."""
    axes = [zip(itertools.count(), itertools.accumulate(sizes, initial=0), sizes) for sizes in chunks[:3]]
    for box in itertools.product(*axes):
        index, origin, size = zip(*box, strict=True)
        yield index, origin, size


def _segments(edges: Sequence[int], start: int, stop: int) -> Iterator[tuple[int, int, int]]:
    """The parts of chunks, each as `(chunk, start, stop)`, that make up a range, which may wrap round the axis."""
    while start < stop:
        first = start % edges[-1]
        chunk = bisect.bisect_right(edges, first) - 1
        count = min(stop - start, edges[chunk + 1] - first)
        yield chunk, first - edges[chunk], first - edges[chunk] + count
        start += count


def _cut(where: tuple[slice, ...], chunk: Any) -> NDArray[Any]:
    """A copy of part of a chunk, so that only this travels, and the chunk can be freed."""
    return _plain(chunk)[where].copy()


def _summarise(blank: bytes, shape: Axes, origin: Axes, chunk: Any) -> bytes:
    return _native.add_statistics(blank, (shape[:3], origin, None), _plain(chunk))


def _merge(graph: Graph, name: str, keys: list[Any], merge: Callable[[Sequence[bytes]], bytes | None]) -> str:
    """Add a tree of tasks that merges the values of `keys`, and return the key of its root."""
    level = 0
    while len(keys) > FAN_IN:
        groups = [keys[start : start + FAN_IN] for start in range(0, len(keys), FAN_IN)]
        keys, level = [(f"merge-{name}", level, index) for index in range(len(groups))], level + 1
        graph.update({key: (merge, group) for key, group in zip(keys, groups, strict=True)})
    graph[name] = (merge, keys)
    return name


def _statistics(array: Array, blank: bytes) -> Delayed:
    """The statistics of the kind of `blank`, over the whole array."""
    name = f"pixelift-statistics-{tokenize(array.name, blank)}"
    graph: Graph = {
        (f"chunk-{name}", *index): (partial(_summarise, blank, array.shape, origin), (array.name, *index, 0))
        for index, origin, _ in _boxes(array.chunks)
    }
    _merge(graph, name, list(graph), _native.merge_statistics)
    return Delayed(name, HighLevelGraph.from_collections(name, graph, [array]))


class Source:
    """One image of the list. A NumPy array goes whole to every task."""

    def __init__(self, name: str | None, array: Array) -> None:
        self.name, self.array, self.is_lazy = name, array, isinstance(array, da.Array)
        self.array = self.array.rechunk({3: -1}) if self.is_lazy else da.from_array(self.array, chunks=-1)
        self.edges = [list(itertools.accumulate(sizes, initial=0)) for sizes in self.array.chunks[:3]]
        self.whole = None if self.is_lazy else array
        self.statistics: Delayed | bytes | None = None

    def window(self, origin: Axes = (0, 0, 0)) -> Window:
        """The description of a window that starts at `origin`."""
        return Window(self.name, self.array.shape, self.array.dtype, origin)

    def gather(self, graph: Graph, ranges: Sequence[tuple[int, int]]) -> Any:
        """Add the tasks that cut out the parts of a window, and return the key of its only part, or a grid of keys."""
        z, y, x = (list(_segments(edges, *span)) for edges, span in zip(self.edges, ranges, strict=True))
        grid = [[[[self._part(graph, (deep, row, column))] for column in x] for row in y] for deep in z]
        count = len(z) * len(y) * len(x)
        return None if count == 0 else grid[0][0][0][0] if count == 1 else grid

    def _part(self, graph: Graph, segments: Sequence[tuple[int, int, int]]) -> Any:
        chunk = (self.array.name, *(index for index, _, _ in segments), 0)
        if all(
            stop - start == sizes[at] for (at, start, stop), sizes in zip(segments, self.array.chunks, strict=False)
        ):
            return chunk
        key = (f"halo-{self.array.name}", *itertools.chain(*segments))
        graph[key] = (partial(_cut, tuple(slice(start, stop) for _, start, stop in segments)), chunk)
        return key


class Tiling:
    """The plan of a run over chunks. It refuses what cannot be tiled."""

    def __init__(
        self, job: Job, images: Images, measure: Measure, survey: Callable[[_native.Run], bytes] | None
    ) -> None:
        self.job = job._replace(threads=job.threads or 1)
        self.sources = [Source(name, array) for name, array, _ in images]
        self._plan(measure)
        if job.seed is None:
            # It is drawn now, so that a chunk which is computed twice comes out the same.
            self.job = self.job._replace(seed=secrets.randbits(64) if self.footprint.is_random() else 0)
        while survey and self.footprint.needs_survey():
            graph: Graph = {}
            name = self.name("survey", self.footprint.channels())
            _merge(graph, name, self.tasks(graph, f"chunk-{name}", survey), _native.merge_surveys)
            (found,) = compute(Delayed(name, HighLevelGraph.from_collections(name, graph, self.collections())))
            self.job = self.job._replace(survey=found)
            self._plan(measure)

    def _plan(self, measure: Measure) -> None:
        """Find the footprint of the next pass, and the statistics of images that it needs."""
        job = self.job
        lazy = {index: source for index, source in enumerate(self.sources) if source.is_lazy}
        try:
            self.footprint = measure(self.placeholder_run())
        except NeedsStatisticsError:
            blank = _native.all_statistics(job.skip_nan)
            known = compute(*(_statistics(source.array, blank) for source in lazy.values()))
            for source, statistics in zip(lazy.values(), known, strict=True):
                source.statistics = statistics
            self.footprint = measure(self.placeholder_run())
        for index, source in lazy.items():
            self.footprint.check_split(index, [len(sizes) > 1 for sizes in source.array.chunks[:3]])
            if source.statistics is None and (wanted := self.footprint.statistics(index)):
                source.statistics = _statistics(source.array, wanted)
        self.delayed = [source.statistics for source in self.sources if isinstance(source.statistics, Delayed)]
        for source in lazy.values():
            if self.delayed and source.array.nbytes > KEPT_BYTES:
                token = tokenize(source.array.name, [statistics.key for statistics in self.delayed])
                source.array = bind(source.array, self.delayed, seed=token, split_every=FAN_IN)
        target = self.sources[job.target]
        alike = (source for source in (target, *lazy.values()) if source.is_lazy)
        leader = next((source for source in alike if source.array.shape[:3] == target.array.shape[:3]), target)
        self.chunks = leader.array.chunks[:3]

    def placeholder_run(self, region: tuple[Axes, Axes] | None = None) -> _native.Run:
        """A run without the samples of the lazy images."""
        known = [source.statistics if isinstance(source.statistics, bytes) else None for source in self.sources]
        return self.job.run(
            [source.window().of(source.whole, it) for source, it in zip(self.sources, known, strict=True)], region
        )

    def name(self, action: str, *arguments: object) -> str:
        """A name that tells this computation from every other."""
        job, images = self.job, [(source.name, source.array.name) for source in self.sources]
        return f"pixelift-{action}-{tokenize(job.program._key, job[1:], images, arguments)}"

    def tasks(self, graph: Graph, name: str, action: Callable[[_native.Run], object]) -> list[Any]:
        """Add a task for each chunk that applies `action` to its run, and return their keys."""
        tasks = {(name, *index, 0): self.task(graph, action, *region) for index, *region in _boxes(self.chunks)}
        graph.update(tasks)
        return list(tasks)

    def task(self, graph: Graph, action: Callable[..., object], origin: Axes, size: Axes) -> tuple[Any, ...]:
        """A task that applies `action` to the run over a region, and to any arguments that are appended to it."""
        statistics = [getattr(source.statistics, "key", source.statistics) for source in self.sources]
        windows, samples = [], []
        for image, source in enumerate(self.sources):
            ranges = self.footprint.window(image, origin, size)
            if not source.is_lazy:
                ranges = [(0, length) for length in source.array.shape[:3]]
            windows.append(source.window(tuple(start for start, _ in ranges)) if ranges else source.window())
            samples.append(source.gather(graph, ranges) if ranges else None)
        return partial(_run_chunk, self.job, action, (origin, size), windows), samples, statistics

    def collections(self) -> list[Any]:
        """What the tasks depend on: the images and their statistics."""
        return [source.array for source in self.sources] + self.delayed


def _run_chunk(
    job: Job,
    action: Callable[..., object],
    region: tuple[Axes, Axes],
    windows: list[Window],
    samples: list[Any],
    statistics: list[bytes | None],
    *arguments: object,
) -> object:
    return action(job.run(list(map(Window.of, windows, samples, statistics)), region), *arguments)


def _fill_chunk(dtype: np.dtype[Any], channels: int, run: _native.Run) -> NDArray[Any]:
    volume, _, losses = run.fill(dtype, channels)
    warn_of(losses, is_whole=False)
    return volume


def _survey_chunk(dtype: np.dtype[Any] | None, channels: Channels, run: _native.Run) -> bytes:
    return run.survey(dtype, channels)


def _survey_reduction(run: _native.Run) -> bytes:
    return run.reduction_survey()


def _reduce_chunk(op: str, run: _native.Run) -> bytes:
    return run.subtotal(op)[0]


def _merge_variables(parts: Sequence[bytes | None]) -> bytes | None:
    """Regions have no subtotal if no pixel hands anything on."""
    given = [part for part in parts if part is not None]
    return _native.merge_subtotals(given) if given else None


def _end(shape: Axes, run: _native.Run, subtotal: bytes | None) -> NDArray[np.float64]:
    return np.array(run.end(subtotal)).reshape(shape)


def _value(shape: Axes, subtotal: bytes) -> NDArray[np.float64]:
    return np.array(_native.subtotal_value(subtotal)).reshape(shape)


def fill(job: Job, images: Images, dtype: np.dtype[Any], channels: Channels) -> tuple[Array, list[str]]:
    """The lazy result of a fill, with the axes `(d, h, w, s)`, and the remarks on the formula."""
    tiling = Tiling(job, images, lambda run: run.footprint(dtype, channels), partial(_survey_chunk, dtype, channels))
    count = tiling.footprint.channels()
    name = tiling.name("fill", dtype, count)
    graph: Graph = {}
    tiling.tasks(graph, name, partial(_fill_chunk, dtype, count))
    layer = HighLevelGraph.from_collections(name, graph, tiling.collections())
    volume = da.Array(layer, name, (*tiling.chunks, (count,)), meta=np.empty((0, 0, 0, 0), dtype))
    return volume, tiling.footprint.warnings()


def reduce(items: Sequence[tuple[Job, Images]], op: str) -> tuple[Array, list[str]]:
    """The lazy result of a reduction over all the items, with an axis for a vector, and the remarks on the formula."""
    tilings = [Tiling(job, images, lambda run: run.reduction_footprint(op), _survey_reduction) for job, images in items]
    first, names = tilings[0], [tiling.name("subtotal", op) for tiling in tilings]
    count, name = first.footprint.channels(), f"pixelift-reduce-{tokenize(names)}"
    if count == 0:
        raise ValueError(NO_END)
    graph: Graph = {}
    keys = [tiling.tasks(graph, name, partial(_reduce_chunk, op)) for tiling, name in zip(tilings, names, strict=True)]
    merge = _merge_variables if op == "end" else _native.merge_subtotals
    total, shape = _merge(graph, f"total-{name}", [*itertools.chain(*keys)], merge), () if count == 1 else (count,)
    if op == "end":
        pixel = tuple(min(sum(sizes), 1) for sizes in first.chunks)
        last = first.task(graph, partial(_end, shape), (0, 0, 0), pixel)
    else:
        last = (partial(_value, shape),)
    graph[(name, *(0 for _ in shape))] = (*last, total)
    layer = HighLevelGraph.from_collections(name, graph, [it for tiling in tilings for it in tiling.collections()])
    return da.Array(layer, name, tuple((size,) for size in shape), dtype=np.float64), first.footprint.warnings()


def explain(job: Job, images: Images, dtype: np.dtype[Any], channels: Channels) -> str:
    """How the fill of the first chunk would run."""
    tiling = Tiling(job, images, lambda run: run.footprint(dtype, channels), None)
    _, origin, size = next(_boxes(tiling.chunks))
    return tiling.placeholder_run((origin, size)).explain(dtype, channels)


def placeholders(images: Images) -> list[Any]:
    """The images without the samples of those that are lazy."""
    return [
        Window(name, array.shape, array.dtype).of(None if isinstance(array, da.Array) else array, None)
        for name, array, _ in images
    ]


def stretched(volume: Array, shape: Axes, others: Sequence[Array]) -> Array:
    """A volume that is repeated along its axes of one step. It has the chunks of a lazy one of the others."""
    volume = da.asarray(volume)[(None,) * (len(shape) - volume.ndim)]
    lazy = [other for other in others if isinstance(other, da.Array)]

    def chunks(axis: int) -> Axes:
        alike = (it.chunks[axis] for it in (volume, *lazy) if it.ndim >= -axis and it.shape[axis] == shape[axis])
        return next(alike, (shape[axis],))

    return da.broadcast_to(volume, shape, tuple(map(chunks, range(-len(shape), 0))))
