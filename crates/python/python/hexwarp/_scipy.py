"""SciPy's modes and axes in the engine's terms."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from . import _core
from ._arrays import ENGINE_TYPES, Array, convert
from ._axes import Frames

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

# From so many outputs on, an image repays the making of a plan.
_LARGE_IMAGE = 1 << 15


class Sampler(NamedTuple):
    """Samples real arrays of the engine's types as SciPy would."""

    order: int
    mode: str
    cval: float
    prefilter: bool
    threads: int

    def affine(
        self, source: Array, target: Array, matrix: Matrix, axes: Sequence[int] | None
    ) -> None:
        """Transforms along `axes`, which are those of `matrix`, or else along all."""
        plane = None if target.size < _LARGE_IMAGE else self.plane(source, target, matrix, axes)
        if plane is None or not self.warp(source, target, *plane):
            _core.affine(self, source, target, matrix, axes)

    def plane(
        self, source: Any, target: Any, matrix: Matrix, axes: Sequence[int] | None
    ) -> tuple[Matrix, Sequence[int]] | None:
        """The matrix and the axes of large images, for which a plan is faster, if these are such.

        Only the arrays' shapes and types count.
        """
        if (
            self.order == 0
            or self.mode in ("wrap", "grid-constant")
            or not {source.dtype, target.dtype} <= ENGINE_TYPES
            or source.ndim != target.ndim
            or source.size > 4 * target.size
        ):
            return None
        if axes is None and (source.ndim == 2 or self.interpolates):
            matrix, axes = split_still_axes(matrix, source.shape, target.shape)
        if axes is None or len(axes) != 2:
            return None
        is_large = target.shape[axes[0]] * target.shape[axes[1]] >= _LARGE_IMAGE
        return (matrix, axes) if is_large else None

    @property
    def interpolates(self) -> bool:
        """Without its prefilter, a spline smooths even along an axis that stays."""
        return self.prefilter or self.order < 2

    def warp(self, source: Array, target: Array, matrix: Matrix, axes: Sequence[int]) -> bool:
        """Hands images to a plan, which shares its work among channels, or declines."""
        before, after = ((x.shape[axes[0]], x.shape[axes[1]]) for x in (source, target))
        (a, b, row), (c, d, column) = matrix
        keywords = {
            "inverse": [[d, c, column], [b, a, row], [0, 0, 1]],
            "shape": after,
            "order": self.order,
            "boundary": BOUNDARIES[self.mode],
            "fill": self.cval if self.mode == "constant" else "extend",
            "prefilter": None if self.prefilter else "none",
            "threads": self.threads,
        }
        try:
            plan = _core.Plan.warp(before, keywords)
        except ValueError:  # A singular matrix. Any other fault comes up again on the other path.
            return False
        fill = convert(np.array([self.cval]), target.dtype)
        for image, result in Frames.of(source.shape, axes, before, after).views(source, target):
            plan.apply(image, result, self.threads)
            if self.mode == "constant":
                _core.blank_outside(np.atleast_3d(result), fill, matrix, before)
        return True


def is_still(matrix: Matrix, axis: int, source: Sequence[int], target: Sequence[int]) -> bool:
    """Whether a square matrix leaves an axis alone."""
    unit = [float(other == axis) for other in range(len(source) + 1)]
    alone = matrix[axis] == unit and [row[axis] for row in matrix] == unit[:-1]
    return alone and source[axis] == target[axis]


def whole_matrix(matrix: Matrix, axes: Sequence[int] | None, count: int) -> Matrix:
    """The matrix of `count` axes that acts on `axes`, or the same if it acts on all."""
    if axes is None:
        return matrix
    whole = np.eye(count, count + 1)
    whole[np.ix_(axes, [*axes, count])] = matrix
    return [list(map(float, row)) for row in whole]


def split_still_axes(
    matrix: Matrix, source: tuple[int, ...], target: tuple[int, ...]
) -> tuple[Matrix, list[int]]:
    """The matrix without the axes that it leaves alone, down to two, and the axes that remain."""
    moving = list(range(len(source)))
    for axis in reversed(range(len(source))):
        if len(moving) > 2 and is_still(matrix, axis, source, target):
            moving.remove(axis)
    return [[matrix[i][j] for j in (*moving, -1)] for i in moving], moving
