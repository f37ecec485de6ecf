"""SciPy's modes and matrices in the engine's terms."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import as_map
from ._axes import Shape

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


class Sampler(NamedTuple):
    """SciPy's arguments, and the threads."""

    order: int
    mode: str
    cval: float
    prefilter: bool
    threads: int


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


def diagonal(steps: list[float], offsets: list[float]) -> Matrix:
    matrix = []
    for axis, step in enumerate(steps):
        matrix.append(row := [0.0] * (len(steps) + 1))
        row[axis], row[-1] = step, offsets[axis]
    return matrix


def affine_matrix(matrix: ArrayLike, offset: ArrayLike, source: Shape, target: Shape) -> Matrix:
    """From any of SciPy's forms: a matrix, its diagonal, or one that holds the offset."""
    linear, count = as_map(matrix, "the matrix"), len(source)
    if linear.shape == (count,) and len(target) == count:
        return diagonal(linear.tolist(), for_each_axis(offset, count, "offset"))
    if linear.shape in ((count, count + 1), (count + 1, count + 1)):
        if linear[count:].tolist() not in ([], [[0] * count + [1]]):
            raise ValueError(f"the matrix must end in the row (0, ..., 0, 1), not {linear[count]}")
        linear, offset = linear[:count, :count], linear[:count, count]
    if not target or linear.shape != (count, len(target)):
        raise ValueError(f"a matrix of {np.shape(matrix)} cannot take {target} to {source}")
    offsets = for_each_axis(offset, count, "offset")
    return [[*row, x] for row, x in zip(linear.tolist(), offsets, strict=True)]


def for_each_axis(value: Any, count: int, name: str) -> list[float]:
    if type(value) is float or type(value) is int:
        numbers: Any = [float(value)] * count
    elif type(value) in (tuple, list) and {*map(type, value)} <= {float, int}:
        numbers = list(map(float, value))
    else:
        array = as_map(value, name)
        numbers = [float(array)] * count if array.ndim == 0 else array.tolist()
        numbers = numbers if array.ndim < 2 else []
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        raise ValueError(f"the {name} must be 1 or {count} finite numbers, not {value!r}")
    return list(numbers)
