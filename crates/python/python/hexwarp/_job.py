"""One of the engine's plans, with the recipe that makes it again in another process."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from . import _core
from ._arrays import (
    ENGINE_TYPES,
    VOLUME_TYPES,
    Array,
    DType,
    as_positions,
    deliver,
    is_masked,
    pick,
    run,
)
from ._axes import Axes, Frames, from_front, image_shape, to_front
from ._options import imaginary

Method: TypeAlias = Callable[..., Array]
"""`Job.apply`, `Job.adjoint` or `Job.variance`."""

Window: TypeAlias = tuple[tuple[int, int], tuple[int, int]]
"""The start and stop of rows, and of columns."""


class Job:
    """`kind` names a constructor of the engine's plan, which takes `source` and `options`."""

    def __init__(self, kind: str, source: Any, options: Mapping[str, Any]) -> None:
        self.kind, self.source, self.options = kind, source, options
        self.plan: _core.Plan = getattr(_core.Plan, kind)(source, options)

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self.kind, self.source, self.options)

    @cached_property
    def input_shape(self) -> tuple[int, ...]:
        return tuple(self.plan.input_shape)

    def apply(
        self, values: Array, dtype: DType, threads: int, out: Array | None = None, axes: Axes = None
    ) -> Array:
        frames = Frames.of(values.shape, axes, self.input_shape, self.plan.shape)
        if self.options.get("method") == "nearest" and not _engine_copies(values, dtype):
            samples = to_front(values, frames.source)
            samples = samples.reshape(-1, *samples.shape[len(frames.source) :])
            picked = pick(samples, self.plan.nearest(threads), self._fill, dtype)
            return deliver(from_front(picked, frames.target).astype(dtype, "C", copy=False), out)

        alpha = bool(self.options.get("alpha"))
        if alpha and values.dtype.kind == "c":
            raise TypeError(f"colours with alpha must be real, not {values.dtype}")

        def engine(source: Array, target: Array, is_imaginary: bool) -> None:
            for views in frames.views(source, target, alpha):
                (self._imaginary if is_imaginary else self.plan).apply(*views, threads)

        return run(engine, values, frames.shape, dtype, out)

    def adjoint(
        self, values: Array, dtype: DType, threads: int, out: Array | None = None, axes: Axes = None
    ) -> Array:
        frames = Frames.of(values.shape, axes, self.plan.shape, self.input_shape)

        def engine(source: Array, target: Array, _: bool) -> None:
            for views in frames.views(source, target):
                self.plan.adjoint(*views, threads)

        return run(engine, values, frames.shape, dtype, out)

    def variance(
        self, values: Array, dtype: DType, threads: int, out: Array | None = None, axes: Axes = None
    ) -> Array:
        frames = Frames.of(values.shape, axes, self.input_shape, self.plan.shape)
        variances = to_front(as_positions(values, "the variance"), frames.source)
        result = self.plan.variance(variances.reshape(*self.input_shape, -1), threads)
        result = result.reshape(self.plan.shape + variances.shape[len(frames.source) :])
        return deliver(from_front(result, frames.target).astype(dtype, "C", copy=False), out)

    @cached_property
    def _imaginary(self) -> _core.Plan:
        return Job(self.kind, self.source, imaginary(self.options)).plan

    @property
    def _fill(self) -> float:
        fill = self.options.get("fill", math.nan if self.kind == "from_points" else 0)
        if isinstance(fill, int | np.integer) and -(2**63) <= int(fill) < 2**64:
            return int(fill)  # A 64-bit label may have no float.
        return 0 if fill == "extend" else float(fill)


class Tile(Job):
    """A window of a job's output, made from only `rows` and `columns` of its input."""

    def __init__(self, whole: Job, window: Window) -> None:
        self.kind, self.source, self.options = whole.kind, whole.source, whole.options
        self._whole, self._window = whole, window
        self.plan, self.rows, self.columns = whole.plan.tile(*window)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tile, (self._whole, self._window)

    @cached_property
    def _imaginary(self) -> _core.Plan:
        return self._whole._imaginary.tile(*self._window)[0]


def _engine_copies(values: Array, dtype: DType) -> bool:
    return values.dtype in ENGINE_TYPES and dtype in ENGINE_TYPES and not is_masked(values)


def remap(
    image: Array,
    options: Mapping[str, Any],
    dtype: DType,
    threads: int,
    out: Array | None,
    axes: Axes,
) -> Array:
    """Interpolates at `options["map"]` once, without the copy of it that a plan keeps."""
    positions = options["map"]
    frames = Frames.of(image.shape, axes, image_shape(image.shape, axes), positions.shape[:2])
    if out is not None and np.may_share_memory(positions, out):
        positions = positions.copy()

    def engine(source: Array, target: Array, is_imaginary: bool) -> None:
        keywords = imaginary(options) if is_imaginary else dict(options)
        if target.dtype == np.float64:
            keywords.setdefault("epsilon", 1e-12)  # The fit does not see the result's type.
        keywords["threads"] = threads
        for samples, values in frames.views(source, target):
            # A model holds the coefficients of all its channels.
            for first in range(0, np.atleast_3d(samples).shape[2], 4):
                some = np.s_[:, :, first : first + 4][: samples.ndim]
                model = _core.Model.of_pixels(samples[some], keywords)
                model.remap(positions, values[some], threads)

    return run(engine, image, frames.shape, dtype, out)


def resize_along(
    values: Array,
    options: Mapping[str, Any],
    dtype: DType,
    threads: int,
    out: Array | None,
    axes: tuple[int, ...],
) -> Array:
    """Resizes any number of axes to `options["shape"]`."""
    lengths = tuple(values.shape[axis] for axis in axes)
    shape = Frames.of(values.shape, axes, lengths, options["shape"]).shape

    def engine(source: Array, target: Array, _: bool) -> None:
        _core.resize(source, target, axes, {**options, "threads": threads})

    return run(engine, values, shape, dtype, out, VOLUME_TYPES)
