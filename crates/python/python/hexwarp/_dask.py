"""Lazy results. Each chunk of one reads only the input that its tile needs."""

import copy
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias, cast

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from dask.base import compute, tokenize
from dask.delayed import delayed
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import DTypeLike

from . import _core, _sparse
from ._arrays import (
    Array,
    DType,
    as_positions,
    as_samples,
    float_type,
    is_lazy,
    is_masked,
    is_sparse,
    result_type,
)
from ._axes import Axes, Frames, Shape, from_front, to_front
from ._job import Job, Method, Tile, Window
from ._options import decodes, has_fills, thread_count

Chunks: TypeAlias = tuple[tuple[int, ...], ...]
Lazy: TypeAlias = Any

# By default, enlarging makes a chunk grow no further than to so many samples.
_LARGEST_CHUNK = 1 << 22

_LISTS = ("to_points", "sample", "map_coordinates")
"""The kinds of job whose result is a list of points."""


class Run(NamedTuple):
    """Consecutive indices along one axis: `source` in input chunk `chunk`, `target` in the tile."""

    chunk: int
    source: slice
    target: slice


Reads: TypeAlias = Sequence[list[Run]]
"""The runs along each of the first axes."""


class Request(NamedTuple):
    """The checked arguments of a call."""

    values: Lazy
    dtype: DType
    threads: int

    @property
    def meta(self) -> Array:
        masked = is_masked(self.values._meta) and self.dtype.kind not in "fc"
        return np.ma.empty(0, self.dtype) if masked else np.empty(0, self.dtype)

    def tiling(self, method: Method) -> dict[str, bool]:
        """What a `Tile` should know of these arrays."""
        reals = (np.empty(0, kind).real.dtype for kind in (self.values.dtype, self.dtype))
        is_single = method is Job.apply and all(float_type(kind).itemsize == 4 for kind in reals)
        is_complete = self.values.dtype.kind in "biu" and not is_masked(self.values._meta)
        return {"is_double": not is_single, "has_holes": not is_complete}


def once(
    kind: str,
    frame: Shape,
    options: dict[str, Any],
    values: Any,
    axes: Axes,
    dtype: DTypeLike | None,
    threads: int | None,
    out: Array | None,
    chunks: Any,
) -> Array:
    """The lazy form of the functions."""
    request = request_for(values, dtype, threads, out)
    options = copy.deepcopy(options) | {"threads": 1}
    if "map" in options:
        lazy = partial(_remap, options=options, chunks=chunks)
        return _along(request, axes, frame, options["map"].shape[:2], options, lazy)
    return run(Job.apply, Job(kind, frame, options), request, axes, chunks)


def empty(shape: Shape, dtype: DType) -> Array:
    return cast(Array, da.empty(shape, dtype=dtype))


def run(method: Method, job: Job, request: Request, axes: Axes, chunks: Any) -> Array:
    """The lazy form of a plan's methods. The adjoint takes a chunk of whole frames at a time."""
    before, after = job.input_shape, job.plan.shape
    if method is not Job.apply and not _is_linear(job.options):
        raise ValueError(
            "a plan with clamp, alpha, gamma or majority is not linear, so it has no adjoint or"
            " variance"
        )
    if method is Job.adjoint:
        lazy = partial(_by_frames, job=job, method=method, source=after, target=before)
        return _along(request, axes, after, before, job.options, lazy)
    lazy = partial(_by_tiles, job=job, method=method, chunks=chunks)
    return _along(request, axes, before, after, job.options, lazy)


def _is_linear(options: Mapping[str, Any]) -> bool:
    votes = options.get("method") == "majority"
    return not (votes or decodes(options) or options.get("clamp") or options.get("alpha"))


def positions(job: Job, grid: Chunks) -> Array:
    """The lazy form of a plan's positions."""
    name = f"positions-{tokenize(job.kind, job.source, job.options, grid)}"
    graph: dict[Any, Any] = {f"job-{name}": job}
    for index, window in _windows(grid):
        graph[(name, *index, 0)] = (partial(_positions_in, window), f"job-{name}")
    return cast(Array, da.Array(graph, name, (*grid, (2,)), np.float64))


def _positions_in(window: Any, job: Job) -> Array:
    return Tile(job, window).plan.positions()


def _along(
    request: Request,
    axes: Axes,
    before: tuple[int, ...],
    after: tuple[int, ...],
    options: Mapping[str, Any],
    lazy: Callable[[Request], Array],
) -> Array:
    """Runs `lazy`, which takes and gives the axes of a frame first, along `axes`."""
    frames = Frames.of(request.values.shape, axes, before, after)
    values = request.values
    if frames.source != tuple(range(len(before))):
        values = to_front(values, frames.source)
    if (options.get("alpha") or has_fills(options)) and values.ndim > len(before):
        values = values.rechunk({values.ndim - 1: -1})
    result = lazy(request._replace(values=values))
    return cast(Array, from_front(result, frames.target))


def request_for(values: Any, dtype: DTypeLike | None, threads: int | None, out: Any) -> Request:
    if out is not None:
        raise TypeError("a lazy result cannot go to out; use dask.array.store")
    values = values if is_lazy(values) else da.from_array(as_samples(values), asarray=False)
    if np.isnan(values.shape).any():
        raise ValueError("the chunks have unknown sizes; call compute_chunk_sizes() first")
    count = 1 if threads is None else thread_count(threads)
    return Request(values, result_type(values.dtype, dtype), count)


def _by_tiles(request: Request, job: Job, method: Method, chunks: Any) -> Array:
    values, shape = request.values, job.plan.shape
    is_whole = max(values.numblocks[: len(job.input_shape)]) == 1
    if job.kind in ("from_points", *_LISTS):
        result: Lazy = (
            _by_frames(request, job, method, job.input_shape, shape)
            if job.kind == "from_points" or is_whole
            else _to_points(request, job, method)
        )
        grid = (
            result.chunks[: len(shape)] if chunks is None else _chunk_grid(chunks, shape, request)
        )
        return cast(Array, result.rechunk(dict(enumerate(grid))))
    grid = _chunk_grid(_usual_chunks(job, values) if chunks is None else chunks, shape, request)
    if is_whole and all(len(axis) == 1 for axis in grid):
        return _by_frames(request, job, method, job.input_shape, shape)
    return _tiled(request, job, method, grid)


def _tiled(request: Request, job: Job, method: Method, grid: Chunks) -> Array:
    name = _name(request, job, (grid, method.__name__))
    graph: dict[Any, Any] = {f"job-{name}": job}
    for index, window in _windows(grid):
        make_tile: Callable[[Job], Tile] = partial(_tile, window, request.tiling(method))
        reads = _reads(make_tile(job), request.values.chunks)
        work = partial(_run_tile, method, make_tile, *request[1:])
        graph |= _crop_tasks(request.values, name, index, reads, work, f"job-{name}")
    return _lazy_array(request, name, graph, grid, [request.values], len(job.input_shape))


def _to_points(request: Request, job: Job, method: Method) -> Array:
    """The points in each chunk of the input are a tile, so they are sorted by that and back."""
    (frame, points), values = job.source, request.values
    coordinates = points.T[::-1] if job.kind == "to_points" else points.T
    places = (
        np.searchsorted(np.cumsum(sizes[:-1]), along)
        for sizes, along in zip(values.chunks, coordinates, strict=False)
    )
    numbers = np.ravel_multi_index(tuple(places), values.numblocks[: len(frame)])
    order, counts = np.argsort(numbers, kind="stable"), np.unique(numbers, return_counts=True)[1]
    job = Job(job.kind, (frame, points[order]), job.options)
    result: Lazy = _tiled(request, job, method, (tuple(counts.tolist()),))
    return cast(Array, result.rechunk({0: -1})[np.argsort(order)])


def _remap(request: Request, options: dict[str, Any], chunks: Any) -> Array:
    """Each chunk of the map is a job of its own. The map is read now, to learn what each needs."""
    values, positions = request.values, options.pop("map")
    if chunks is None:
        chunks = positions.chunks[:2] if is_lazy(positions) else values.chunksize[:2]
    grid = _chunk_grid(chunks, positions.shape[:2], request)
    if is_lazy(positions):
        positions = positions.rechunk((*grid, 2))
    else:
        positions = da.from_array(positions, (*grid, 2))
    parts, surveys = {}, []
    for index, window in _windows(grid):
        around = [slice(*_core.map_stretch(*ends, options)) for ends in window]
        part = positions[tuple(around)].rechunk(-1)
        inner = tuple(
            (start - held.start, end - held.start)
            for (start, end), held in zip(window, around, strict=True)
        )
        make_tile = partial(
            _tile_of_map, values.shape[:2], options, inner, request.tiling(Job.apply)
        )
        parts[index] = part, make_tile
        survey = delayed(partial(_reads_of_map, make_tile, values.chunks))
        surveys.append(survey(part.to_delayed(optimize_graph=False).item()))

    name = "warp-" + tokenize(*request, positions, options)
    graph: dict[Any, Any] = {}
    for (index, (part, make_tile)), reads in zip(parts.items(), compute(*surveys), strict=True):
        work = partial(_run_tile, Job.apply, make_tile, *request[1:])
        graph |= _crop_tasks(values, name, index, reads, work, (part.name, 0, 0, 0))
    return _lazy_array(
        request, name, graph, grid, [values, *(part for part, _ in parts.values())], 2
    )


def _tile(window: Window, tiling: dict[str, bool], job: Job) -> Tile:
    return Tile(job, window, **tiling)


def _tile_of_map(
    plane: Shape, options: dict[str, Any], window: Window, tiling: dict[str, bool], block: Array
) -> Tile:
    return Tile(Job("warp", plane, options | {"map": as_positions(block, "map")}), window, **tiling)


def _reads_of_map(make_tile: Callable[[Array], Tile], chunks: Chunks, block: Array) -> Reads:
    return _reads(make_tile(block), chunks)


def _by_frames(
    request: Request,
    job: Job,
    method: Method,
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
    return _lazy_array(request, name, graph, grid, [values], len(source))


def _run_frames(
    method: Method,
    dtype: DType,
    threads: int,
    frame_axes: int,
    plane: tuple[int, ...],
    job: Job,
    block: Array,
) -> Array:
    if 0 in block.shape:
        return np.empty(plane + block.shape[frame_axes:], dtype)
    if is_sparse(block):
        return _sparse.run(method, job, block, dtype, threads, None, None)
    return method(job, as_samples(block), dtype, threads, axes=range(frame_axes))


def _crop_tasks(
    values: Lazy,
    name: str,
    index: tuple[int, ...],
    reads: Reads,
    work: Callable[..., Array],
    *keys: Any,
) -> dict[Any, Any]:
    """The tasks of one chunk, which is `work` of the crop of `reads` and the values of `keys`.

    Pieces are cut in tasks of their own, so that only they travel between workers.
    """
    parts = [tuple(zip(*part, strict=True)) for part in itertools.product(*reads)]
    task = partial(_on_crop, work, [place for _, _, place in parts])
    graph: dict[Any, Any] = {}
    for frames in np.ndindex(values.numblocks[len(reads) :]):
        pieces = {
            (f"cut-{name}", *index, *frames, number): (
                partial(_cut, part),
                (values.name, *chunk, *frames),
            )
            for number, (chunk, part, _) in enumerate(parts)
        }
        graph |= pieces
        graph[(name, *index, *frames)] = (task, *pieces, *keys)
    return graph


def _cut(part: tuple[slice, ...], block: Array) -> Array:
    piece = block[part]
    # A view would keep the whole chunk in memory.
    return piece.copy() if piece.size < block.size else piece


def _on_crop(work: Callable[..., Array], places: list[tuple[slice, ...]], *given: Any) -> Array:
    pieces, crop = given[: len(places)], given[0]
    if len(pieces) > 1:
        pieces = tuple(map(as_samples, pieces))
        shape = tuple(last.stop for last in places[-1])
        crop = np.empty(shape + crop.shape[len(shape) :], crop.dtype)
        if masked := list(filter(is_masked, pieces)):
            crop = np.ma.MaskedArray(crop)
            # A default fill value may lie beyond the type, and cannot be set.
            if masked[0].fill_value != crop.fill_value:
                crop.fill_value = masked[0].fill_value
        for place, piece in zip(places, pieces, strict=True):
            crop[place] = piece
    return work(crop, *given[len(places) :])


def _run_tile(
    method: Method,
    make_tile: Callable[[Any], Tile],
    dtype: DType,
    threads: int,
    crop: Array,
    geometry: Any,
) -> Array:
    tile = make_tile(geometry)
    return _run_frames(method, dtype, threads, len(tile.indices), tile.plan.shape, tile, crop)


def _reads(tile: Tile, chunks: Chunks) -> Reads:
    return list(map(_runs, tile.indices, chunks))


def _runs(indices: Array, sizes: Sequence[int]) -> list[Run]:
    """Splits indices where they jump or enter another chunk."""
    indices, starts = indices.astype(np.int64), np.cumsum([0, *sizes])
    chunk = np.searchsorted(starts, indices, side="right") - 1
    breaks = np.flatnonzero((np.diff(indices) != 1) | (np.diff(chunk) != 0)) + 1
    found = []
    for begin, end in itertools.pairwise([0, *breaks.tolist(), len(indices)]):
        first = int(indices[begin] - starts[chunk[begin]])
        found.append(Run(int(chunk[begin]), slice(first, first + end - begin), slice(begin, end)))
    return found


def _usual_chunks(job: Job, values: Lazy) -> tuple[Any, ...]:
    """Chunks that each cover about one of the input's."""
    steps, shape = _steps(job), job.plan.shape
    stays = [
        steps.shape[0] == len(shape)
        and length == job.input_shape[axis]
        and np.array_equal(steps[:, axis], np.eye(len(shape))[axis])
        for axis, length in enumerate(shape)
    ]
    largest = round(_LARGEST_CHUNK ** (1 / max(1, stays.count(False))))
    sizes: list[Any] = []
    for axis, length in enumerate(shape):
        moved = np.flatnonzero(steps[:, axis])
        most = min(length, max([largest, *(values.chunksize[i] for i in moved)]))
        # How many chunks a step crosses. A rotation leaves cubic chunks as they are.
        cut = [i for i in moved if values.numblocks[i] > 1]
        pace = math.hypot(*(steps[i, axis] / values.chunksize[i] for i in cut))
        sizes.append(values.chunks[axis] if stays[axis] else max(1, round(1 / max(pace, 1 / most))))
    return tuple(sizes)


def _steps(job: Job) -> Array:
    """About how far a step along each axis of the result, a column, moves in the input."""
    if job.kind == "resize":
        return np.diag(np.divide(job.input_shape, job.plan.shape))
    if job.kind in ("affine", "affine_transform"):
        return np.asarray(job.source[2][:, :-1])
    spacing = job.options.get("spacing", 1) if job.kind in ("from_hex", "hex_to_hex") else 1
    return np.diag([job.plan.pixel_height / spacing, job.plan.pixel / spacing])


def _chunk_grid(chunks: Any, shape: tuple[int, ...], request: Request) -> Chunks:
    grid = normalize_chunks(chunks, shape, dtype=request.dtype)
    if 0 in shape:
        raise ValueError("the output has no samples")
    return tuple(tuple(int(size) for size in sizes if size) for sizes in grid)


def _windows(grid: Chunks) -> Iterator[tuple[tuple[int, ...], tuple[tuple[int, int], ...]]]:
    """The index of each chunk, and its start and stop along each axis."""
    spans = (itertools.pairwise(itertools.accumulate(axis, initial=0)) for axis in grid)
    indices = itertools.product(*(range(len(axis)) for axis in grid))
    return zip(indices, itertools.product(*spans), strict=True)


def _name(request: Request, job: Job, detail: object) -> str:
    return f"{job.kind}-{tokenize(*request, job.source, job.options, detail)}"


def _lazy_array(
    request: Request,
    name: str,
    graph: dict[Any, Any],
    grid: Chunks,
    inputs: list[Lazy],
    frame_axes: int,
) -> Array:
    """The lazy result. Its channels are chunked as those of the first input."""
    layers = HighLevelGraph.from_collections(name, graph, dependencies=inputs)
    chunks = grid + inputs[0].chunks[frame_axes:]
    return cast(Array, da.Array(layers, name, chunks, meta=request.meta))
