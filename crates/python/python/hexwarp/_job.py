"""One of the engine's plans, with the arguments that make it again in another process."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from . import _core
from ._arrays import (
    ENGINE_TYPES,
    Array,
    DType,
    as_positions,
    deliver,
    is_masked,
    pick,
    run,
    with_masked_end,
)
from ._axes import Axes, Frames, from_front, image_shape, to_front
from ._options import copies, decodes, imaginary

Method: TypeAlias = Callable[..., Array]
"""`Job.apply`, `Job.adjoint` or `Job.variance`."""

Window: TypeAlias = tuple[tuple[int, int], ...]
"""The start and stop along each axis."""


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
        if needs_picking(self.options, values, dtype):
            samples = to_front(values, frames.source)
            indices = self.plan.nearest(threads)
            if self.options["method"] == "majority":
                samples, indices = self._voted(samples, indices < 0, threads)
            else:
                samples = samples.reshape(-1, *samples.shape[len(frames.source) :])
            fills = self._fills(values.shape, frames.source)
            picked = pick(samples, indices, fills, dtype)
            return deliver(from_front(picked, frames.target).astype(dtype, "C", copy=False), out)

        _check_colours(self.options, values)

        def engine(source: Array, target: Array, is_imaginary: bool) -> None:
            plan = self._imaginary if is_imaginary else self.plan
            plan.apply(*frames.fronts(source, target), threads)

        return run(engine, values, frames.shape, dtype, out)

    def _voted(self, samples: Array, outside: Array, threads: int) -> tuple[Array, Array]:
        """The distinct labels, of which the last may be masked, and the number of each output's."""
        labels, numbers = np.unique(np.asarray(samples), return_inverse=True)
        numbers = numbers.reshape(samples.shape).astype(np.int64, copy=False)
        if is_masked(samples):
            numbers[np.ma.getmaskarray(samples)] = len(labels)
            labels = with_masked_end(labels, samples)
        voted = np.empty(outside.shape + samples.shape[len(self.input_shape) :], np.int64)
        self.plan.apply(numbers, voted, threads)
        voted[outside] = -1
        return labels, voted

    def adjoint(
        self, values: Array, dtype: DType, threads: int, out: Array | None = None, axes: Axes = None
    ) -> Array:
        frames = Frames.of(values.shape, axes, self.plan.shape, self.input_shape)

        def engine(source: Array, target: Array, _: bool) -> None:
            self.plan.adjoint(*frames.fronts(source, target), threads)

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
    def keeps_integers(self) -> bool:
        """Whether integers give integers, with no warning."""
        return self.kind != "from_points" and self.options.get("method") != "conserve"

    @cached_property
    def _imaginary(self) -> _core.Plan:
        return Job(self.kind, self.source, imaginary(self.options)).plan

    @property
    def fill(self) -> float:
        """The one fill of all channels."""
        return _exact(self.options.get("fill", math.nan if self.kind == "from_points" else 0))

    def _fills(self, shape: tuple[int, ...], axes: tuple[int, ...]) -> list[float]:
        """The fill, or that of each channel of an input of `shape` whose `axes` are resampled."""
        if not isinstance(fill := self.options.get("fill"), tuple):
            return [self.fill]
        channels = [1, *(length for axis, length in enumerate(shape) if axis not in axes)][-1]
        if len(fill) != channels:
            raise ValueError(f"the fill needs a value for each of {channels} channels, not {fill}")
        return list(map(_exact, fill))


class Tile(Job):
    """A window of a job's output, made from only some `indices` along each axis of its input.

    Fewer are needed for single precision, and for an input that can have no missing samples.
    """

    def __init__(
        self, whole: Job, window: Window, is_double: bool = True, has_holes: bool = True
    ) -> None:
        self.kind, self.source, self.options = whole.kind, whole.source, whole.options
        self._whole, self._part = whole, (window, is_double, has_holes)
        self.plan, self.indices = whole.plan.tile(*self._part)

    def __reduce__(self) -> tuple[Any, ...]:
        return Tile, (self._whole, *self._part)

    @cached_property
    def _imaginary(self) -> _core.Plan:
        return self._whole._imaginary.tile(*self._part)[0]


def _exact(fill: Any) -> float:
    if isinstance(fill, int | np.integer) and -(2**63) <= int(fill) < 2**64:
        return int(fill)  # A 64-bit label may have no float.
    return 0 if fill == "extend" else float(fill)


def needs_picking(options: Mapping[str, Any], values: Array, dtype: DType) -> bool:
    """Whether a copy must go by indices, as the values or the fill may have no exact float."""
    if not copies(options):
        return False
    fill = options.get("fill")
    fills = fill if isinstance(fill, tuple) else (fill,)
    if any(isinstance(fill, int | np.integer) and abs(int(fill)) > 2**53 for fill in fills):
        return True
    # A vote by indices needs a sort, and floats hold these labels.
    if options["method"] == "majority" and values.dtype.itemsize <= 4 and dtype.itemsize <= 8:
        return False
    if is_masked(values) or not {values.dtype, dtype} <= ENGINE_TYPES:
        return True
    return values.dtype != dtype and values.dtype.kind in "iu" and values.dtype.itemsize == 8


def _check_colours(options: Mapping[str, Any], values: Array) -> None:
    if options.get("alpha") and values.dtype.kind == "c":
        raise TypeError(f"colours with alpha must be real, not {values.dtype}")
    # A mask turns integers into floats, whose white is 1.
    is_plain = values.dtype in ("u1", "u2") and not is_masked(values)
    if decodes(options) and not is_plain and values.dtype.kind != "f":
        got = f"masked {values.dtype}" if is_masked(values) else values.dtype
        raise TypeError(f"sRGB colours must be uint8, uint16 or floats from 0 to 1, not {got}")


def remap(
    image: Array,
    options: Mapping[str, Any],
    dtype: DType,
    threads: int,
    out: Array | None,
    axes: Axes,
) -> Array:
    """Samples at `options["map"]` once, without the copy of it that a plan keeps."""
    _check_colours(options, image)
    positions = options["map"]
    frames = Frames.of(image.shape, axes, image_shape(image.shape, axes), positions.shape[:2])
    if out is not None and np.may_share_memory(positions, out):
        positions = positions.copy()

    def engine(source: Array, target: Array, is_imaginary: bool) -> None:
        keywords = (imaginary(options) if is_imaginary else dict(options)) | {"threads": threads}
        samples, values = frames.fronts(source, target)
        _core.remap(samples, positions, values, keywords)

    return run(engine, image, frames.shape, dtype, out)
