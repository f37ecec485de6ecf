"""SciPy's modes and axes in the engine's terms."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import _core
from ._arrays import Array, convert, float_type

BOUNDARIES = {
    "constant": "whole-symmetric",
    "grid-constant": "edge",
    "nearest": "edge",
    "mirror": "whole-symmetric",
    "reflect": "half-symmetric",
    "grid-mirror": "half-symmetric",
    "wrap": "whole-symmetric",
    "grid-wrap": "periodic",
}

Matrix: TypeAlias = list[list[float]]
"""Row i gives the input's coordinate i from the output's indices, followed by 1."""

_Coordinates: TypeAlias = Callable[[slice], Sequence[Array]]
"""For a slice of the output's first axis, the coordinates along each axis of the input."""

# Coordinates in a volume take several times its memory, so they are made in slabs of this size.
_SLAB = 1 << 20


class Sampler(NamedTuple):
    """Samples real arrays of the engine's types as SciPy would."""

    order: int
    mode: str
    cval: float
    prefilter: bool
    threads: int

    def affine(self, source: Array, target: Array, matrix: Matrix, moving: Sequence[int]) -> None:
        """Transforms along the axes `moving`, which are those of `matrix`."""
        if len(moving) < source.ndim:
            # The plane comes first. A last axis that stays becomes its channels.
            channels = [source.ndim - 1] if len(moving) == 2 and moving[1] < source.ndim - 1 else []
            stacked = [axis for axis in range(source.ndim) if axis not in (*moving, *channels)]
            axes = (*stacked, *moving, *channels)
            source, target = source.transpose(axes), target.transpose(axes)
            for index in np.ndindex(source.shape[: len(stacked)]):
                self._affine(source[index], target[index], matrix)
        else:
            self._affine(source, target, matrix)

    def at(self, source: Array, target: Array, coordinates: Array) -> None:
        """Samples at `coordinates`, of (source.ndim, *target.shape)."""
        source, margin = self._padded(source, source.ndim)
        if margin:
            coordinates = coordinates + margin
        self._scattered(source, target, lambda rows: list(coordinates[:, rows]), tolerant=False)

    def _affine(self, source: Array, target: Array, matrix: Matrix) -> None:
        rank, target_rank = len(matrix), len(matrix[0]) - 1
        source, margin = self._padded(source, rank)
        if margin:
            matrix = [[*row[:-1], row[-1] + margin] for row in matrix]
        if rank == target_rank == 2 and self._warp(source, target, matrix):
            return

        def coordinates(rows: slice) -> list[Array]:
            indices = list[Array](np.indices(target.shape[:target_rank], np.float64, sparse=True))
            indices[0] = indices[0][rows]
            return [np.asarray(sum(map(np.multiply, row, indices), row[-1])) for row in matrix]

        if rank == target_rank == 2:
            self._remap(source, target, coordinates(slice(None)), tolerant=True)
        else:
            self._scattered(source, target, coordinates, tolerant=True)

    def _warp(self, source: Array, target: Array, matrix: Matrix) -> bool:
        """The fast path. It declines what is not a homography of the extended image."""
        (a, b, row), (c, d, column) = matrix
        # In these modes SciPy has its own way to break ties outside.
        other_ties = self.order == 0 and self.mode in ("mirror", "reflect", "grid-wrap")
        if self.mode == "wrap" or other_ties:
            return False
        keywords = self._keywords(target)
        keywords["inverse"] = [[d, c, column], [b, a, row], [0, 0, 1]]
        keywords["shape"] = target.shape[:2]
        try:
            plan = _core.Plan.warp((source.shape[0], source.shape[1]), keywords)
        except ValueError:  # A singular matrix. Any other fault comes up again on the other path.
            return False
        plan.apply(source, target, self.threads)
        if self.mode == "constant":
            fill = convert(np.array([self.cval]), target.dtype)
            _core.blank_outside(np.atleast_3d(target), fill, matrix, source.shape[:2])
        return True

    def _scattered(
        self, source: Array, target: Array, coordinates: _Coordinates, *, tolerant: bool
    ) -> None:
        if source.ndim == 2:
            if target.ndim == 2:
                self._remap(source, target, coordinates(slice(None)), tolerant=tolerant)
                return
            flat = np.empty(_as_plane(target.shape), target.dtype)
            self._remap(source, flat, coordinates(slice(None)), tolerant=tolerant)
            target[...] = flat.reshape(target.shape)
            return
        volume = _core.Volume.fit(source, self._keywords(target))
        step = max(1, _SLAB * len(target) // target.size)
        for start in range(0, len(target), step):
            rows = slice(start, start + step)
            points = self._points(coordinates(rows), source.shape, tolerant).reshape(
                -1, source.ndim
            )
            values = volume.values(points, self.threads)
            target[rows] = convert(values, target.dtype).reshape(target[rows].shape)

    def _remap(
        self, source: Array, target: Array, coordinates: Sequence[Array], *, tolerant: bool
    ) -> None:
        rows, columns = source.shape[:2]
        points = self._points(coordinates[::-1], (columns, rows), tolerant)
        keywords = self._keywords(target)
        if self.order == 0:
            plan = _core.Plan.warp((rows, columns), keywords | {"map": points})
            plan.apply(source, target, self.threads)
        else:
            _core.Model.of_pixels(source, keywords).remap(points, target, self.threads)

    def _points(
        self, coordinates: Sequence[Array], lengths: Sequence[int], tolerant: bool
    ) -> Array:
        """The coordinates as (rows, columns, axes), brought inside as the mode says."""
        plane = _as_plane(coordinates[0].shape)
        points = np.empty((*plane, len(lengths)))
        for axis, (along, length) in enumerate(zip(coordinates, lengths, strict=True)):
            _core.arrange_points(
                along.reshape(plane),
                points[..., axis],
                length,
                self.mode,
                tolerant,
                self.order == 0,
            )
        return points

    def _padded(self, source: Array, rank: int) -> tuple[Array, int]:
        """A rim of `cval` and its width. The boundary "edge" continues it for ever."""
        if self.mode != "grid-constant" or not math.isfinite(self.cval):
            return source, 0
        fits = source.dtype.kind == "f" or convert(np.array([self.cval]), source.dtype) == self.cval
        shape = (*(length + 2 for length in source.shape[:rank]), *source.shape[rank:])
        padded = np.full(shape, self.cval, source.dtype if fits else float_type(source.dtype))
        padded[(slice(1, -1),) * rank] = source
        return padded, 1

    def _keywords(self, target: Array) -> dict[str, Any]:
        unpadded = self.mode == "grid-constant" and not math.isfinite(self.cval)
        return {
            "order": self.order,
            "method": "interpolate" if self.order else "nearest",
            "boundary": BOUNDARIES[self.mode],
            "fill": self.cval if self.mode == "constant" or unpadded else "extend",
            "prefilter": None if self.prefilter else "none",
            "epsilon": 1e-12 if target.dtype == np.float64 else None,
            "threads": self.threads,
        }


def _as_plane(shape: tuple[int, ...]) -> tuple[int, int]:
    return math.prod(shape[:-1]), shape[-1]


def split_still_axes(
    matrix: Matrix, source: tuple[int, ...], target: tuple[int, ...]
) -> tuple[Matrix, list[int]]:
    """The matrix without the axes that it leaves alone, down to two, and the axes that remain."""
    moving = list(range(len(source)))
    for axis in reversed(range(len(source))):
        unit = [float(other == axis) for other in range(len(source) + 1)]
        still = matrix[axis] == unit and [row[axis] for row in matrix] == unit[:-1]
        if len(moving) > 2 and still and source[axis] == target[axis]:
            moving.remove(axis)
    return [[matrix[i][j] for j in (*moving, -1)] for i in moving], moving
