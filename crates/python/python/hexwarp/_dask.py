"""Lazy results. Each chunk of one reads only the input that its tile needs."""

import copy
import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias, cast

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from dask.base import compute, tokenize
from dask.delayed import delayed
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import DTypeLike

from ._arrays import (
    Array,
    DType,
    as_positions,
    as_samples,
    is_lazy,
    is_masked,
    result_type,
)
from ._axes import Axes, Frames, from_front, image_shape, to_front
from ._job import Job, Tile, Window
from ._options import thread_count

Chunks: TypeAlias = tuple[tuple[int, ...], ...]
Lazy: TypeAlias = Any

# By default, enlarging makes the sides of a chunk grow no further than this.
_LARGEST_SIDE = 2048


class _Run(NamedTuple):
    """Consecutive indices along one axis: `source` in input chunk `chunk`, `target` in the tile."""

    chunk: int
    source: slice
    target: slice


_Reads: TypeAlias = tuple[list[_Run], list[_Run]]


class _Request(NamedTuple):
    """The checked arguments of a call."""

    values: Lazy
    dtype: DType
    threads: int

    @property
    def meta(self) -> Array:
        masked = is_masked(self.values._meta) and self.dtype.kind not in "fc"
        return np.ma.empty(0, self.dtype) if masked else np.empty(0, self.dtype)


def once(
    kind: str,
    options: dict[str, Any],
    values: Any,
    axes: Axes,
    dtype: DTypeLike | None,
    threads: int | None,
    out: Array | None,
    chunks: Any,
) -> Array:
    """The lazy form of the four functions."""
    request = _request(values, dtype, threads, out)
    plane = image_shape(request.values.shape, axes)
    options = copy.deepcopy(options) | {"threads": 1}
    if "map" in options:
        lazy = partial(_remap, options=options, chunks=chunks)
        return _along(request, axes, plane, options["map"].shape[:2], lazy)
    return apply(Job(kind, plane, options), request.values, axes, dtype, threads, out, chunks)


def apply(
    job: Job,
    values: Any,
    axes: Axes,
    dtype: DTypeLike | None,
    threads: int | None,
    out: Array | None,
    chunks: Any,
) -> Array:
    """The lazy form of calling a plan."""
    request, lazy = _request(values, dtype, threads, out), partial(_apply, job=job, chunks=chunks)
    return _along(request, axes, job.input_shape, job.plan.shape, lazy)


def adjoint(
    job: Job,
    values: Any,
    axes: Axes,
    dtype: DTypeLike | None,
    threads: int | None,
    out: Array | None,
) -> Array:
    """The lazy form of the adjoint, a chunk of whole frames at a time."""
    request = _request(values, dtype, threads, out)
    source, target = job.plan.shape, job.input_shape
    lazy = partial(_by_frames, job=job, method=Job.adjoint, source=source, target=target)
    return _along(request, axes, source, target, lazy)


def _along(
    request: _Request,
    axes: Axes,
    before: tuple[int, ...],
    after: tuple[int, ...],
    lazy: Callable[[_Request], Array],
) -> Array:
    """Runs `lazy`, which takes and gives the axes of a frame first, along `axes`."""
    frames = Frames.of(request.values.shape, axes, before, after)
    result = lazy(request._replace(values=to_front(request.values, frames.source)))
    return cast(Array, from_front(result, frames.target))


def _request(values: Any, dtype: DTypeLike | None, threads: int | None, out: Any) -> _Request:
    if out is not None:
        raise TypeError("a lazy result cannot go to out; use dask.array.store")
    values = values if is_lazy(values) else da.from_array(as_samples(values), asarray=False)
    if np.isnan(values.shape).any():
        raise ValueError("the chunks have unknown sizes; call compute_chunk_sizes() first")
    count = 1 if threads is None else thread_count(threads)
    return _Request(values, result_type(values.dtype, dtype), count)


def _apply(request: _Request, job: Job, chunks: Any) -> Array:
    values, shape = request.values, job.plan.shape
    if job.kind == "from_points":
        whole: Lazy = _by_frames(request, job, Job.apply, job.input_shape, shape)
        return cast(
            Array, whole if chunks is None else whole.rechunk(_grid(chunks, shape, request))
        )
    grid = _grid(_usual_chunks(job, values) if chunks is None else chunks, shape, request)
    if values.numblocks[:2] == (1, 1) and all(len(axis) == 1 for axis in grid):
        return _by_frames(request, job, Job.apply, job.input_shape, shape)

    name = _name(request, job, grid)
    graph: dict[Any, Any] = {f"job-{name}": job}
    for index, window in _windows(grid):
        reads = _reads(Tile(job, window), values.chunks)
        graph |= _tile_tasks(
            request, name, index, reads, partial(Tile, window=window), f"job-{name}"
        )
    return _array(request, name, graph, grid, [values])


def _remap(request: _Request, options: dict[str, Any], chunks: Any) -> Array:
    """Each chunk of the map is a job of its own. The map is read now, to learn what each needs."""
    values, positions = request.values, options.pop("map")
    if chunks is None:
        chunks = positions.chunks[:2] if is_lazy(positions) else values.chunksize[:2]
    grid = _grid(chunks, positions.shape[:2], request)
    if is_lazy(positions):
        positions = positions.rechunk((*grid, 2))
    else:
        positions = da.from_array(positions, (*grid, 2))
    make_tile = partial(_tile_of_map, values.shape[:2], options)
    blocks = positions.to_delayed()[..., 0]
    survey = delayed(partial(_reads_of_map, make_tile, values.chunks))
    all_reads = compute(*map(survey, blocks.flat))

    name = "warp-" + tokenize(*request, positions, options)
    graph: dict[Any, Any] = {}
    for index, reads in zip(np.ndindex(blocks.shape), all_reads, strict=True):
        graph |= _tile_tasks(request, name, index, reads, make_tile, (positions.name, *index, 0))
    return _array(request, name, graph, grid, [values, positions])


def _tile_of_map(plane: tuple[int, int], options: dict[str, Any], block: Array) -> Tile:
    job = Job("warp", plane, options | {"map": as_positions(block, "map")})
    return Tile(job, ((0, block.shape[0]), (0, block.shape[1])))


def _reads_of_map(make_tile: Callable[[Array], Tile], chunks: Chunks, block: Array) -> _Reads:
    return _reads(make_tile(block), chunks)


def _by_frames(
    request: _Request,
    job: Job,
    method: Callable[..., Array],
    source: tuple[int, ...],
    target: tuple[int, ...],
) -> Array:
    """One task for each chunk of whole frames, so that they share all of the plan."""
    values = request.values.rechunk(dict.fromkeys(range(len(source)), -1))
    name = _name(request, job, method.__name__)
    task = partial(_run_frames, method, request.dtype, request.threads, len(source), target)
    graph: dict[Any, Any] = {f"job-{name}": job}
    for frames in np.ndindex(values.numblocks[len(source) :]):
        block = (values.name, *[0] * len(source), *frames)
        graph[(name, *[0] * len(target), *frames)] = (task, f"job-{name}", block)
    grid = tuple((length,) for length in target)
    return _array(request, name, graph, grid, [values], plane_axes=len(source))


def _run_frames(
    method: Callable[..., Array],
    dtype: DType,
    threads: int,
    frame_axes: int,
    plane: tuple[int, ...],
    job: Job,
    block: Array,
) -> Array:
    if block.size == 0:
        return np.empty(plane + block.shape[frame_axes:], dtype)
    return method(job, as_samples(block), dtype, threads, axes=range(frame_axes))


def _tile_tasks(
    request: _Request,
    name: str,
    index: tuple[int, ...],
    reads: _Reads,
    make_tile: Callable[[Any], Tile],
    geometry: Any,
) -> dict[Any, Any]:
    """The tasks of one window, whose tile is `make_tile` of the value of the key `geometry`.

    Pieces are cut in tasks of their own, so that only they travel between workers.
    """
    pairs = list(itertools.product(*reads))
    places = [(rows.target, columns.target) for rows, columns in pairs]
    task = partial(_run_tile, make_tile, places, request.dtype, request.threads)
    graph: dict[Any, Any] = {}
    for frames in np.ndindex(request.values.numblocks[2:]):
        pieces = {
            (f"cut-{name}", *index, *frames, number): (
                partial(_cut, rows.source, columns.source),
                (request.values.name, rows.chunk, columns.chunk, *frames),
            )
            for number, (rows, columns) in enumerate(pairs)
        }
        graph |= pieces
        graph[(name, *index, *frames)] = (task, geometry, *pieces)
    return graph


def _cut(rows: slice, columns: slice, block: Array) -> Array:
    piece = block[rows, columns]
    # A view would keep the whole chunk in memory.
    return piece.copy() if piece.size < block.size else piece


def _run_tile(
    make_tile: Callable[[Any], Tile],
    places: list[tuple[slice, slice]],
    dtype: DType,
    threads: int,
    geometry: Any,
    *pieces: Array,
) -> Array:
    tile, crop = make_tile(geometry), pieces[0]
    if len(pieces) > 1:
        empty = np.ma.empty if any(map(is_masked, pieces)) else np.empty
        crop = empty(tile.input_shape + crop.shape[2:], crop.dtype)
        for place, piece in zip(places, pieces, strict=True):
            crop[place] = piece
    return _run_frames(Job.apply, dtype, threads, 2, tile.plan.shape, tile, crop)


def _reads(tile: Tile, chunks: Chunks) -> _Reads:
    return _runs(tile.rows, chunks[0]), _runs(tile.columns, chunks[1])


def _runs(indices: Array, sizes: Sequence[int]) -> list[_Run]:
    """Splits indices where they jump or enter another chunk."""
    indices, starts = indices.astype(np.int64), np.cumsum([0, *sizes])
    chunk = np.searchsorted(starts, indices, side="right") - 1
    breaks = np.flatnonzero((np.diff(indices) != 1) | (np.diff(chunk) != 0)) + 1
    runs = []
    for begin, end in itertools.pairwise([0, *breaks.tolist(), len(indices)]):
        first = int(indices[begin] - starts[chunk[begin]])
        runs.append(_Run(int(chunk[begin]), slice(first, first + end - begin), slice(begin, end)))
    return runs


def _usual_chunks(job: Job, values: Lazy) -> tuple[int, ...]:
    """Chunks that each cover about one of the input's."""
    if job.kind == "resize":
        scales = [new / old for new, old in zip(job.plan.shape, job.input_shape, strict=True)]
    else:
        spacing = job.options.get("spacing", 1) if job.kind == "from_hex" else 1
        scales = [spacing / job.plan.pixel_height, spacing / job.plan.pixel]
    return tuple(
        min(
            length if len(sizes) == 1 else round(max(sizes) * scale) or 1,
            max(*sizes, _LARGEST_SIDE),
        )
        for sizes, scale, length in zip(values.chunks, scales, job.plan.shape, strict=False)
    )


def _grid(chunks: Any, shape: tuple[int, ...], request: _Request) -> Chunks:
    grid = normalize_chunks(chunks, shape, dtype=request.dtype)
    if 0 in shape:
        raise ValueError("the output has no samples")
    return tuple(tuple(int(size) for size in sizes if size) for sizes in grid)


def _windows(grid: Chunks) -> Iterator[tuple[tuple[int, int], Window]]:
    spans = (enumerate(itertools.pairwise(itertools.accumulate(axis, initial=0))) for axis in grid)
    for (i, rows), (j, columns) in itertools.product(*spans):
        yield (i, j), (rows, columns)


def _name(request: _Request, job: Job, detail: object) -> str:
    return f"{job.kind}-{tokenize(*request, job.source, job.options, detail)}"


def _array(
    request: _Request,
    name: str,
    graph: dict[Any, Any],
    grid: Chunks,
    inputs: list[Lazy],
    plane_axes: int = 2,
) -> Array:
    """The lazy result. Its channels are chunked as those of the first input."""
    layers = HighLevelGraph.from_collections(name, graph, dependencies=inputs)
    chunks = grid + inputs[0].chunks[plane_axes:]
    return cast(Array, da.Array(layers, name, chunks, meta=request.meta))
