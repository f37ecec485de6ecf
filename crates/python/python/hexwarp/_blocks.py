"""Lazy affine maps and resizes in any number of axes.

Each chunk of the result is the same job on a crop of the input. Where it needs an edge, the crop
has that edge, so the engine's own rules for what lies beyond it apply.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from types import SimpleNamespace
from typing import Any, NamedTuple, cast

import dask.array as da
import numpy as np
from dask.base import tokenize
from numpy.typing import DTypeLike

from . import _core
from ._arrays import VOLUME_TYPES, Array, DType, as_samples, float_type, is_masked, run
from ._axes import Shape
from ._dask import (
    Chunks,
    Request,
    Run,
    chunk_grid,
    crop_tasks,
    lazy_array,
    request_for,
    runs,
    windows,
)
from ._job import resize_along
from ._scipy import Matrix, Sampler, is_still, whole_matrix

_MODES = {
    "half-symmetric": "reflect",
    "whole-symmetric": "mirror",
    "edge": "nearest",
    "periodic": "grid-wrap",
}

# By default, enlarging makes a chunk grow no further than to so many samples.
_LARGEST_CHUNK = 1 << 22

# An image's holes are filled in squares, from the samples around. Their sides all divide this.
_SQUARE = 16

# The engine carries still axes along if the others have so many outputs. A chunk may have fewer.
_LEAST_BLOCK = 64


class Affine(NamedTuple):
    """A job of `ndimage`. The matrix acts on `axes`, or else on all."""

    sampler: Sampler
    imaginary_cval: float
    matrix: Matrix
    axes: Sequence[int] | None


def affine(values: Any, job: Affine, shape: Shape, dtype: DType, out: Array | None) -> Array:
    """The lazy form of an affine map to `shape`."""
    request, sampler = request_for(values, dtype, job.sampler.threads or 1, out), job.sampler
    sampler = sampler._replace(threads=request.threads)
    # The engine refuses here what it would in each task.
    _core.affine(sampler, np.zeros([1] * values.ndim), np.empty([1] * len(shape)), *job[2:])
    if 0 in shape:
        return cast(Array, da.empty(shape, dtype=dtype))
    if 0 in values.shape:
        raise ValueError("the input has no samples")
    matrix = whole_matrix(job.matrix, job.axes, values.ndim)
    if job.axes is not None:
        carried = [axis not in job.axes for axis in range(values.ndim)]
    else:
        may_stay = sampler.interpolates and len(shape) == values.ndim
        carried = [
            may_stay and is_still(matrix, i, values.shape, shape) for i in range(values.ndim)
        ]
    # Each chunk must go the way that the whole would.
    masked = is_masked(values._meta)
    source = _as_engine_sees(values.shape, values.dtype, masked)
    target = _as_engine_sees(shape, dtype, masked)
    plane = sampler.plane(source, target, job.matrix, job.axes)
    is_double = 8 in (source.dtype.itemsize, target.dtype.itemsize) or source.dtype.kind in "iu"
    options = {
        "method": "interpolate",
        "order": sampler.order,
        "prefilter": None if sampler.prefilter else "none",
        "epsilon": 1e-12 if is_double else 1e-6,
    }
    halo = _core.halo(1.0, options)
    if plane:
        carried = [axis not in plane[1] for axis in range(values.ndim)]
    grain = 1
    if carried.count(False) == 2 and source.dtype.kind == "f":
        halo, grain = 2 * halo + _SQUARE, _SQUARE
    halos = [None if stays else halo for stays in carried]
    axes, moving = job.axes, [axis for axis, stays in enumerate(carried) if not stays]
    if plane:
        axes = plane[1]
    elif axes is None and any(carried) and math.prod(shape[i] for i in moving) >= _LEAST_BLOCK:
        axes = moving
    work = partial(_run_affine, job._replace(sampler=sampler, axes=axes), bool(plane), dtype)
    grid = chunk_grid(_usual_chunks(values, matrix, shape, halos), shape, request)
    name = "affine-" + tokenize(*request, *job, shape)
    return _by_blocks(request, name, grid, matrix, halos, sampler.mode, work, grain)


def resize(
    values: Any,
    options: Mapping[str, Any],
    axes: Shape,
    dtype: DTypeLike | None,
    threads: int | None,
    out: Array | None,
    chunks: Any,
) -> Array:
    """The lazy form of resizing `axes` to `options["shape"]`. `chunks` are along those."""
    request = request_for(values, dtype, threads, out)
    values, lengths = request.values, dict(zip(axes, options["shape"], strict=True))
    shape = tuple(lengths.get(axis, length) for axis, length in enumerate(values.shape))
    # The engine refuses here what it would in each task.
    _core.resize(
        np.zeros(np.minimum(values.shape, 1)), np.empty(np.minimum(shape, 1)), axes, options
    )
    steps = np.divide(values.shape, shape)
    matrix = np.c_[np.diag(steps), (steps - 1) / 2].tolist()
    is_single = all(
        kind.itemsize <= 2 or kind in (np.float32, np.complex64)
        for kind in (values.dtype, request.dtype)
    )
    precise = {"epsilon": 1e-6 if is_single else 1e-12, **options}
    halos = [_core.halo(step, precise) if i in axes else None for i, step in enumerate(steps)]
    sizes = list(_usual_chunks(values, matrix, shape, halos))
    if chunks is not None:
        for axis, along in zip(axes, chunk_grid(chunks, options["shape"], request), strict=True):
            sizes[axis] = along
    grid = chunk_grid(tuple(sizes), shape, request)
    name = "resize-" + tokenize(*request, options, axes, grid)
    work = partial(_run_resize, dict(options), axes, *request[1:])
    mode = _MODES[options.get("boundary", "half-symmetric")]
    return _by_blocks(request, name, grid, matrix, halos, mode, work)


def _as_engine_sees(shape: Shape, dtype: DType, masked: bool) -> SimpleNamespace:
    real = np.empty(0, dtype.newbyteorder("=")).real.dtype
    dtype = real if real in VOLUME_TYPES and not masked else float_type(real)
    return SimpleNamespace(shape=shape, ndim=len(shape), size=math.prod(shape), dtype=dtype)


def _usual_chunks(
    values: Any, matrix: Matrix, shape: Shape, halos: Sequence[int | None]
) -> tuple[Any, ...]:
    """Chunks that each cover about one of the input's."""
    largest = round(_LARGEST_CHUNK ** (1 / max(1, sum(halo is not None for halo in halos))))
    sizes: list[Any] = []
    for axis, length in enumerate(shape):
        if len(shape) == values.ndim and halos[axis] is None:
            sizes.append(values.chunks[axis])
            continue
        moved = [i for i, row in enumerate(matrix) if row[axis]]
        most = min(length, max([largest, *(values.chunksize[i] for i in moved)]))
        # How many chunks a step crosses. A rotation leaves cubic chunks as they are.
        cut = [i for i in moved if values.numblocks[i] > 1]
        pace = math.hypot(*(matrix[i][axis] / values.chunksize[i] for i in cut))
        sizes.append(max(1, round(1 / max(pace, 1 / most))))
    return tuple(sizes)


def _by_blocks(
    request: Request,
    name: str,
    grid: Chunks,
    matrix: Matrix,
    halos: Sequence[int | None],
    mode: str,
    work: Callable[[Matrix, Shape, Array], Array],
    grain: int = 1,
) -> Array:
    """Has `work` make each chunk from its matrix, shape and crop. Axes without a halo stay.

    A sample's index in a crop is its own, but for a multiple of `grain`.
    """
    values = request.values

    @cache
    def read(axis: int, low: float, high: float) -> tuple[list[Run], int]:
        halo = halos[axis]
        if halo is None:
            return runs(np.arange(low, high + 1), values.chunks[axis]), -int(low)
        first, last = math.floor(low) - halo, math.ceil(high) + halo
        while True:
            indices, shift = _crop(first, last, values.shape[axis], mode, grain)
            if not (lead := int(indices[0]) % grain):
                break
            first, last = first - lead, last + lead
        return runs(indices, values.chunks[axis]), shift

    graph: dict[Any, Any] = {}
    for index, spans in windows(grid):
        reads, own = [], []
        for axis, (*steps, offset) in enumerate(matrix):
            ends = [(step * a, step * (b - 1)) for step, (a, b) in zip(steps, spans, strict=True)]
            found, shift = read(axis, offset + sum(map(min, ends)), offset + sum(map(max, ends)))
            reads.append(found)
            own.append([*steps, offset + sum(first for first, _ in ends) + shift])
        task = partial(work, own, tuple(stop - start for start, stop in spans))
        graph |= crop_tasks(values, name, index, reads, task)
    return lazy_array(request, name, graph, grid, [values], plane_axes=values.ndim)


def _crop(low: int, high: int, length: int, mode: str, grain: int) -> tuple[Array, int]:
    """Indices whose extension by `mode` agrees with the axis's from `low` to `high`, and what to
    add to a position for that."""
    count = high - low + 1
    if mode in ("constant", "grid-constant", "nearest"):
        first = min(max(low, 0), max(length - 2, 0))
        return np.arange(first, min(max(high + 1, 2), length)), -first
    if count + 2 * grain + 1 >= length:
        return np.arange(length), 0
    if mode == "grid-wrap" and grain == 1:
        return np.arange(low, high + 1) % length, -low
    # The axis repeats in images of `period`, which are mirrored in turn unless it wraps.
    lost, wraps = int(mode in ("mirror", "wrap")), mode in ("wrap", "grid-wrap")
    period = length - lost
    image, seam = low // period, (low // period + 1) * period
    if high < seam:
        first = seam - high - 1 + lost if image % 2 and not wraps else low - image * period
        return np.arange(first, first + count), image * (count - lost) - low
    reach = max(seam - low, high - seam) + 2
    if wraps:
        stop, start = (high - seam) // grain + 1, (length - (seam - low) - 1) // grain
        indices = np.r_[: stop * grain, start * grain : length]
    else:
        indices = np.arange(reach) if image % 2 else np.arange(length - reach, length)
    return indices, (image + 1) * (len(indices) - lost) - seam


def _run_affine(
    job: Affine, is_planned: bool, dtype: DType, matrix: Matrix, shape: Shape, crop: Array
) -> Array:
    axes = job.axes
    if axes is not None:
        matrix = [[matrix[i][j] for j in (*axes, -1)] for i in axes]

    def engine(source: Array, target: Array, is_imaginary: bool) -> None:
        sampler = job.sampler._replace(cval=job.imaginary_cval) if is_imaginary else job.sampler
        if not (is_planned and axes and sampler.warp(source, target, matrix, axes)):
            _core.affine(sampler, source, target, matrix, axes)

    return run(engine, as_samples(crop), shape, dtype, None, VOLUME_TYPES)


def _run_resize(
    options: dict[str, Any],
    axes: Shape,
    dtype: DType,
    threads: int,
    matrix: Matrix,
    shape: Shape,
    crop: Array,
) -> Array:
    block = {
        "shape": tuple(shape[axis] for axis in axes),
        "grids": [(matrix[axis][-1], matrix[axis][axis]) for axis in axes],
    }
    return resize_along(as_samples(crop), options | block, dtype, threads, None, axes)
