"""The interpolation functions of `scipy.ndimage`, with orders up to 16.

They take SciPy's arguments and follow its conventions: coordinates are in the order of the axes,
and a matrix maps the output to the input. `threads` is the one addition. Images take the fast
path, and so do stacks and colour images that move in one plane.

>>> from hexwarp import ndimage
>>> ndimage.shift(np.array([[1.0, 2.0, 4.0]]), (0, 0.5), order=1, cval=-1)
array([[-1. ,  1.5,  3. ]])
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _core
from ._arrays import Array, DType, as_positions, as_samples, convert, result_type, run
from ._options import thread_count
from ._scipy import BOUNDARIES, Matrix, Sampler, split_still_axes

__all__ = [
    "affine_transform",
    "map_coordinates",
    "rotate",
    "shift",
    "spline_filter",
    "spline_filter1d",
    "zoom",
]

_Output: TypeAlias = Array | DTypeLike | None


def map_coordinates(
    input: ArrayLike,
    coordinates: ArrayLike,
    output: _Output = None,
    order: int = 3,
    mode: str = "constant",
    cval: complex = 0.0,
    prefilter: bool = True,
    *,
    threads: int | None = None,
) -> Array:
    """Samples the input at `coordinates`, whose first axis runs over the input's axes.

    >>> hexwarp.ndimage.map_coordinates([[0.0, 1.0], [2.0, 3.0]], [[0.5], [0.25]], order=1)
    array([1.25])
    """
    call = _Call(input, output, order, mode, cval, prefilter, threads)
    points = as_positions(coordinates, "coordinates")
    if points.ndim < 2 or len(points) != call.ndim:
        raise ValueError(f"the coordinates must be ({call.ndim}, ...), not {points.shape}")
    if isinstance(output, np.ndarray) and np.may_share_memory(points, output):
        points = points.copy()
    return call.run(points.shape[1:], lambda by, source, target: by.at(source, target, points))


def affine_transform(
    input: ArrayLike,
    matrix: ArrayLike,
    offset: ArrayLike = 0.0,
    output_shape: Sequence[int] | None = None,
    output: _Output = None,
    order: int = 3,
    mode: str = "constant",
    cval: complex = 0.0,
    prefilter: bool = True,
    *,
    threads: int | None = None,
) -> Array:
    """Gives the output at index o the input at `matrix @ o + offset`.

    The matrix may be a diagonal alone, or hold the offset in homogeneous form.

    >>> hexwarp.ndimage.affine_transform([[1, 2], [3, 4]], [[0, 1], [1, 0]])
    array([[1, 3],
           [2, 4]])
    """
    call = _Call(input, output, order, mode, cval, prefilter, threads)
    if output_shape is None:
        output_shape = output.shape if isinstance(output, np.ndarray) else call.shape
    shape, ndim = tuple(map(operator.index, output_shape)), call.ndim
    linear = as_positions(matrix, "the matrix")
    if linear.shape == (ndim,):
        linear = np.diag(linear)
    elif linear.shape in ((ndim, ndim + 1), (ndim + 1, ndim + 1)):
        if linear[ndim:].tolist() not in ([], [[0] * ndim + [1]]):
            raise ValueError(f"the matrix must end in the row (0, ..., 0, 1), not {linear[ndim]}")
        linear, offset = linear[:ndim, :ndim], linear[:ndim, ndim]
    if not shape or linear.shape != (ndim, len(shape)):
        raise ValueError(f"a matrix of {np.shape(matrix)} cannot take {shape} to {call.shape}")
    offsets = call.for_each_axis(offset, "offset")
    return call.affine([[*row, x] for row, x in zip(linear.tolist(), offsets, strict=True)], shape)


def shift(
    input: ArrayLike,
    shift: ArrayLike,
    output: _Output = None,
    order: int = 3,
    mode: str = "constant",
    cval: complex = 0.0,
    prefilter: bool = True,
    *,
    threads: int | None = None,
) -> Array:
    """Moves the input by `shift` along each axis.

    >>> hexwarp.ndimage.shift([1, 2, 3], 1, mode="grid-wrap")
    array([3, 1, 2])
    """
    call = _Call(input, output, order, mode, cval, prefilter, threads)
    offsets = [-distance for distance in call.for_each_axis(shift, "shift")]
    return call.affine(_diagonal([1.0] * call.ndim, offsets), call.shape)


def zoom(
    input: ArrayLike,
    zoom: ArrayLike,
    output: _Output = None,
    order: int = 3,
    mode: str = "constant",
    cval: complex = 0.0,
    prefilter: bool = True,
    *,
    grid_mode: bool = False,
    threads: int | None = None,
) -> Array:
    """Enlarges by `zoom`. The outer samples stay in place, or with `grid_mode` the outer edges.

    Like SciPy's, it aliases when it shrinks. `hexwarp.resize` does not.

    >>> hexwarp.ndimage.zoom([0.0, 3.0], 2, order=1)
    array([0., 1., 2., 3.])
    """
    call = _Call(input, output, order, mode, cval, prefilter, threads)
    factors = call.for_each_axis(zoom, "zoom")
    if min(factors) < 0:
        raise ValueError(f"the zoom must not be negative, not {factors}")
    shape = tuple(round(old * factor) for old, factor in zip(call.shape, factors, strict=True))
    lost = 0 if grid_mode else 1
    steps = [
        (old - lost) / (new - lost) if new > lost else 1.0
        for old, new in zip(call.shape, shape, strict=True)
    ]
    offsets = [(step - 1) / 2 if grid_mode else 0.0 for step in steps]
    return call.affine(_diagonal(steps, offsets), shape)


def rotate(
    input: ArrayLike,
    angle: float,
    axes: Sequence[int] = (1, 0),
    reshape: bool = True,
    output: _Output = None,
    order: int = 3,
    mode: str = "constant",
    cval: complex = 0.0,
    prefilter: bool = True,
    *,
    threads: int | None = None,
) -> Array:
    """Turns every plane of the two `axes` by `angle` degrees. With `reshape`, all of it is kept.

    >>> hexwarp.ndimage.rotate([[1, 2, 3]], 90)
    array([[3],
           [2],
           [1]])
    """
    call = _Call(input, output, order, mode, cval, prefilter, threads)
    plane = sorted({call.axis(axis) for axis in axes})
    if len(axes) != 2 or len(plane) != 2:
        raise ValueError(f"the axes must be two different ones, not {axes}")
    if not math.isfinite(angle):
        raise ValueError(f"the angle must be finite, not {angle}")
    radians = math.radians(float(angle) % 360)
    cos, sin = math.cos(radians), math.sin(radians)
    if angle % 90 == 0:
        cos, sin = round(cos), round(sin)
    shape = list(call.shape)
    rows, columns = (shape[axis] for axis in plane)
    if reshape:
        shape[plane[0]] = int(abs(cos) * rows + abs(sin) * columns + 0.5)
        shape[plane[1]] = int(abs(sin) * rows + abs(cos) * columns + 0.5)
    y, x = ((shape[axis] - 1) / 2 for axis in plane)
    matrix = [
        [cos, sin, (rows - 1) / 2 - (cos * y + sin * x)],
        [-sin, cos, (columns - 1) / 2 - (cos * x - sin * y)],
    ]
    return call.run(
        tuple(shape), lambda by, source, target: by.affine(source, target, matrix, plane)
    )


def spline_filter(
    input: ArrayLike, order: int = 3, output: _Output = np.float64, mode: str = "mirror"
) -> Array:
    """The B-spline coefficients of the input, for use with `prefilter=False`.

    >>> hexwarp.ndimage.spline_filter([0, 1, 0]).round(9)
    array([-1.,  2., -1.])
    """
    call = _Call(input, output, order, mode, 0.0, True, None)
    return call.coefficients(range(call.ndim))


def spline_filter1d(
    input: ArrayLike,
    order: int = 3,
    axis: int = -1,
    output: _Output = np.float64,
    mode: str = "mirror",
) -> Array:
    """The B-spline coefficients along one axis.

    >>> hexwarp.ndimage.spline_filter1d([[0, 1, 0]], axis=1).round(9)
    array([[-1.,  2., -1.]])
    """
    call = _Call(input, output, order, mode, 0.0, True, None)
    return call.coefficients([call.axis(axis)])


def _diagonal(steps: list[float], offsets: list[float]) -> Matrix:
    return [
        [step if i == j else 0.0 for j in range(len(steps))] + [offsets[i]]
        for i, step in enumerate(steps)
    ]


class _Call:
    """The arguments that all functions share, checked."""

    def __init__(
        self,
        input: ArrayLike,
        output: _Output,
        order: int,
        mode: str,
        cval: complex,
        prefilter: bool,
        threads: int | None,
    ) -> None:
        self.samples = as_samples(input)
        self.shape, self.ndim = self.samples.shape, self.samples.ndim
        if self.ndim == 0:
            raise ValueError("the input must have at least one axis")
        if mode not in BOUNDARIES:
            raise ValueError(f"the mode must be one of {', '.join(BOUNDARIES)}, not {mode!r}")
        self.cval = complex(cval)
        if self.cval.imag and self.samples.dtype.kind != "c":
            raise TypeError(f"cval must be real for a real input, not {cval}")
        mode = "reflect" if mode == "grid-mirror" else mode
        count = thread_count(threads)
        self.sampler = Sampler(operator.index(order), mode, self.cval.real, prefilter, count)
        self.out = output if isinstance(output, np.ndarray) else None
        self.dtype = self._result_type(None if isinstance(output, np.ndarray) else output)

    def _result_type(self, dtype: DTypeLike | None) -> DType:
        if dtype is not None and self.samples.dtype.kind == "c":
            dtype = np.promote_types(dtype, np.complex64)
        return result_type(self.samples.dtype, dtype, self.out)

    def axis(self, axis: int) -> int:
        if not -self.ndim <= operator.index(axis) < self.ndim:
            raise ValueError(f"an input of {self.shape} has no axis {axis}")
        return axis % self.ndim

    def for_each_axis(self, value: ArrayLike, name: str) -> list[float]:
        array = as_positions(value, name)
        numbers: Any = [float(array)] * self.ndim if array.ndim == 0 else array.tolist()
        if array.shape not in ((), (self.ndim,)) or not all(map(math.isfinite, numbers)):
            raise ValueError(f"the {name} must be 1 or {self.ndim} finite numbers, not {array}")
        return list(numbers)

    def affine(self, matrix: Matrix, shape: tuple[int, ...]) -> Array:
        if not all(math.isfinite(entry) for row in matrix for entry in row):
            raise ValueError(f"the matrix must be finite, not {matrix}")
        moving = list(range(self.ndim))
        # Without its prefilter, a spline smooths even along an axis that stays.
        interpolates = self.sampler.prefilter or self.sampler.order < 2
        if interpolates and len(shape) == self.ndim > 2:
            matrix, moving = split_still_axes(matrix, self.shape, shape)
        return self.run(shape, lambda by, source, target: by.affine(source, target, matrix, moving))

    def coefficients(self, axes: Sequence[int]) -> Array:
        # SciPy filters these two modes with a mirror, as it has no exact filter for them.
        mode = {"nearest": "reflect", "grid-constant": "mirror"}.get(self.sampler.mode)
        boundary = BOUNDARIES[mode or self.sampler.mode]

        def work(sampler: Sampler, source: Array, target: Array) -> None:
            samples = source.astype(np.float64, copy=False)
            result = _core.prefilter(samples, list(axes), sampler.order, boundary)
            target[...] = convert(result, target.dtype)

        return self.run(self.shape, work)

    def run(self, shape: tuple[int, ...], work: Callable[[Sampler, Array, Array], None]) -> Array:
        def engine(source: Array, target: Array, is_imaginary: bool) -> None:
            if target.size == 0:
                return
            if source.size == 0:
                raise ValueError("the input has no samples")
            sampler = self.sampler._replace(cval=self.cval.imag) if is_imaginary else self.sampler
            work(sampler, source, target)

        return run(engine, self.samples, shape, self.dtype, self.out)
