"""The interpolation functions of `scipy.ndimage`, with orders up to 16.

They take SciPy's arguments and follow its conventions: coordinates are in the order of the axes,
and a matrix maps the output to the input. `threads` is the one addition. Every other name of
`scipy.ndimage` is handed on to SciPy, if that is installed.

Given a Dask array, `affine_transform`, `rotate`, `shift` and `zoom` return a lazy one.
`map_coordinates` and `geometric_transform` compute only the chunks that they need, and the filters
compute all, with a warning. An `xarray.DataArray` comes back as one.

>>> from hexwarp import ndimage
>>> ndimage.shift(np.array([[1.0, 2.0, 4.0]]), (0, 0.5), order=1, cval=-1)
array([[-1. ,  1.5,  3. ]])
"""

import importlib
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _core, _xarray
from ._arrays import (
    ENGINE_TYPES,
    Array,
    as_map,
    as_positions,
    as_samples,
    convert,
    deliver,
    is_labelled,
    is_lazy,
    result_type,
    run,
)
from ._callbacks import mapped
from ._job import Job
from ._options import thread_count
from ._scipy import (
    BOUNDARIES,
    Matrix,
    Sampler,
    affine_matrix,
    diagonal,
    for_each_axis,
    is_still,
    whole_matrix,
)

_OURS = [
    "affine_transform",
    "geometric_transform",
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
    points = as_map(coordinates, "coordinates")
    if points.ndim < 2 or len(points) != call.ndim:
        raise ValueError(f"the coordinates must be ({call.ndim}, ...), not {points.shape}")
    if isinstance(output, np.ndarray) and np.may_share_memory(points, output):
        points = points.copy()
    result = call.sampled(points)
    return call.labelled.sampled(result, coordinates) if call.labelled else result


def geometric_transform(
    input: ArrayLike,
    mapping: Callable[..., Sequence[float]],
    output_shape: Sequence[int] | None = None,
    output: _Output = None,
    order: int = 3,
    mode: str = "constant",
    cval: complex = 0.0,
    prefilter: bool = True,
    extra_arguments: Sequence[Any] = (),
    extra_keywords: Mapping[str, Any] | None = None,
    *,
    threads: int | None = None,
) -> Array:
    """Gives the output at each index, a tuple, the input at `mapping(index)`.

    The calls of `mapping` take nearly all of the time; `map_coordinates` needs none.

    >>> hexwarp.ndimage.geometric_transform([0.0, 2.0, 6.0], lambda at: (at[0] / 2,), order=1)
    array([0., 1., 2.])
    """
    call = _Call(input, output, order, mode, cval, prefilter, threads)
    shape = call.shape if output_shape is None else tuple(map(operator.index, output_shape))
    if not shape:
        raise ValueError("the output must have at least one axis")
    points = mapped(mapping, shape, call.ndim, tuple(extra_arguments), dict(extra_keywords or {}))
    result = call.sampled(points)
    return call.labelled.sampled(result) if call.labelled else result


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
    shape = tuple(map(operator.index, output_shape))
    return call.affine(affine_matrix(matrix, offset, call.shape, shape), shape)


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
    offsets = [-distance for distance in for_each_axis(shift, call.ndim, "shift")]
    result = call.transformed(diagonal([1.0] * call.ndim, offsets), call.shape)
    moved = [axis for axis, offset in enumerate(offsets) if offset]
    return call.labelled.moved(result, moved, is_shift=True) if call.labelled else result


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
    factors = for_each_axis(zoom, call.ndim, "zoom")
    if min(factors) < 0:
        raise ValueError(f"the zoom must not be negative, not {factors}")
    # The products are rounded in the factors' own type, which for float32 can decide a length.
    given: Any = (
        factors if type(zoom) is float else zoom if np.iterable(zoom) else [zoom] * call.ndim
    )
    lost, shape, steps, offsets = 0 if grid_mode else 1, [], [], []
    for axis, old in enumerate(call.shape):
        factor = given[axis] if isinstance(given[axis], np.floating) else factors[axis]
        shape.append(new := round(old * factor))
        steps.append(step := (old - lost) / (new - lost) if new > lost else 1.0)
        offsets.append((step - 1) / 2 if grid_mode else 0.0)
    result = call.transformed(diagonal(steps, offsets), tuple(shape))
    if call.labelled:
        return call.labelled.stretched(result, dict(enumerate(zip(offsets, steps, strict=True))))
    return result


def rotate(
    input: ArrayLike,
    angle: float,
    axes: Sequence[int | str] = (1, 0),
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
    return call.affine(matrix, tuple(shape), plane)


def spline_filter(
    input: ArrayLike, order: int = 3, output: _Output = np.float64, mode: str = "mirror"
) -> Array:
    """The B-spline coefficients of the input, for use with `prefilter=False`.

    >>> hexwarp.ndimage.spline_filter([0, 1, 0]).round(9)
    array([-1.,  2., -1.])
    """
    call = _Call(input, output, order, mode, 0.0, True, None, least_axes=0)
    return call.coefficients(range(call.ndim))


def spline_filter1d(
    input: ArrayLike,
    order: int = 3,
    axis: int | str = -1,
    output: _Output = np.float64,
    mode: str = "mirror",
) -> Array:
    """The B-spline coefficients along one axis.

    >>> hexwarp.ndimage.spline_filter1d([[0, 1, 0]], axis=1).round(9)
    array([[-1.,  2., -1.]])
    """
    call = _Call(input, output, order, mode, 0.0, True, None)
    return call.coefficients([call.axis(axis)])


def __getattr__(name: str) -> Any:
    """SciPy's other names. It is imported only when one is asked for."""
    if name == "__all__":
        with suppress(ImportError):
            return sorted({*_OURS, *importlib.import_module("scipy.ndimage").__all__})
        return _OURS
    missing = f"module {__name__!r} has no attribute {name!r}"
    if not name.startswith("_"):
        try:
            return getattr(importlib.import_module("scipy.ndimage"), name)
        except ImportError:
            missing += "; the other names of scipy.ndimage need SciPy, which is not installed"
        except AttributeError:
            pass
    raise AttributeError(missing)


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))


class _Call:
    """The arguments that all functions share, checked.

    A small job takes a few microseconds, so plain arrays and numbers skip the general checks.
    """

    __slots__ = (
        "cval",
        "dtype",
        "is_plain",
        "labelled",
        "ndim",
        "out",
        "sampler",
        "samples",
        "shape",
    )

    def __init__(
        self,
        input: ArrayLike,
        output: _Output,
        order: int,
        mode: str,
        cval: complex,
        prefilter: bool,
        threads: int | None,
        least_axes: int = 1,
    ) -> None:
        self.samples: Any
        self.labelled: _xarray.Labelled | None = None
        if type(input) is np.ndarray and input.dtype in ENGINE_TYPES and input.flags.aligned:
            self.samples, self.is_plain = input, output is None
        else:
            if is_labelled(input):
                self.labelled = _xarray.Labelled(input)
                input = self.labelled.data
            self.samples, self.is_plain = input if is_lazy(input) else as_samples(input), False
        self.shape, self.ndim, self.dtype = (
            self.samples.shape,
            self.samples.ndim,
            self.samples.dtype,
        )
        if self.ndim < least_axes:
            raise ValueError("the input must have at least one axis")
        if mode not in BOUNDARIES:
            raise ValueError(f"the mode must be one of {', '.join(BOUNDARIES)}, not {mode!r}")
        self.cval = cval if type(cval) is float else complex(cval)
        if self.cval.imag and self.dtype.kind != "c":
            raise TypeError(f"cval must be real for a real input, not {cval}")
        count = 0 if threads is None else thread_count(threads)
        self.sampler = Sampler._make((order, mode, self.cval.real, bool(prefilter), count))
        self.out = None
        if isinstance(output, np.ndarray):
            self.out, self.dtype = output, result_type(self.dtype, None, output)
        elif output is not None:
            wanted = np.promote_types(output, np.complex64) if self.dtype.kind == "c" else output
            self.dtype = result_type(self.dtype, wanted)

    def axis(self, axis: Any) -> int:
        number = operator.index(self.labelled.number(axis) if self.labelled else axis)
        if not -self.ndim <= number < self.ndim:
            raise ValueError(f"an input of {self.shape} has no axis {axis}")
        return int(number % self.ndim)

    def affine(self, matrix: Matrix, shape: tuple[int, ...], axes: Any = None) -> Array:
        """As `transformed`, with the labels of the axes that stay."""
        result = self.transformed(matrix, shape, axes)
        if not self.labelled:
            return result
        if len(shape) != self.ndim:
            return self.labelled.sampled(result)
        whole = whole_matrix(matrix, axes, self.ndim)
        moved = [axis for axis in range(self.ndim) if not is_still(whole, axis, self.shape, shape)]
        return self.labelled.moved(result, moved, is_shift=False)

    def transformed(self, matrix: Matrix, shape: tuple[int, ...], axes: Any = None) -> Array:
        """The input at `matrix` times each index of `shape`, along `axes` or else along all."""
        if self.is_plain or not is_lazy(self.samples):
            return self.run(shape, _core.affine, matrix, axes)
        axes = range(self.ndim) if axes is None else axes
        target = shape if len(axes) == self.ndim else tuple(shape[axis] for axis in axes)
        source = tuple(self.shape[axis] for axis in axes)
        return self.lazy("affine_transform", (source, target, np.array(matrix)), shape, axes)

    def sampled(self, points: Array) -> Array:
        """The input at `points`, whose first axis runs over its axes."""
        if self.is_plain or not is_lazy(self.samples):
            return self.run(points.shape[1:], _core.sample_at, points)
        out, self.out = self.out, None
        listed = as_positions(points, "coordinates").reshape(self.ndim, -1).T
        lazy: Any = self.lazy("map_coordinates", (self.shape, listed), (len(listed),), None)
        return deliver(lazy.compute().reshape(points.shape[1:]), out)

    def lazy(self, kind: str, source: Any, shape: tuple[int, ...], axes: Any) -> Array:
        """The lazy result of `shape` of a plan by SciPy's conventions."""
        from . import _dask

        options = {"sampler": self.sampler, "imaginary_fill": self.cval.imag, "threads": 1}
        request = _dask.request_for(self.samples, self.dtype, self.sampler.threads or 1, self.out)
        if 0 in shape:
            return _dask.empty(shape, self.dtype)
        return _dask.run(Job.apply, Job(kind, source, options), request, axes, None)

    def coefficients(self, axes: Sequence[int]) -> Array:
        # SciPy filters these two modes with a mirror, as it has no exact filter for them.
        mode = {"nearest": "reflect", "grid-constant": "mirror"}.get(self.sampler.mode)
        boundary = BOUNDARIES[mode or self.sampler.mode]
        result = self.run(self.shape, _filter, list(axes), boundary)
        return self.labelled.moved(result, [], is_shift=False) if self.labelled else result

    def run(self, shape: tuple[int, ...], work: Callable[..., None], *arguments: Any) -> Array:
        """The result of `work(sampler, source, target, *arguments)`."""
        if self.is_plain:
            result = np.empty(shape, self.dtype)
            work(self.sampler, self.samples, result, *arguments)
            return result
        samples = as_samples(self.samples) if is_lazy(self.samples) else self.samples

        def engine(source: Array, target: Array, is_imaginary: bool) -> None:
            sampler = self.sampler._replace(cval=self.cval.imag) if is_imaginary else self.sampler
            work(sampler, source, target, *arguments)

        return run(engine, samples, shape, self.dtype, self.out)


def _filter(sampler: Sampler, source: Array, target: Array, axes: list[int], boundary: str) -> None:
    result = target if target.dtype == np.float64 else np.empty(target.shape)
    result[...] = source
    if result.size and axes:
        _core.prefilter(result, axes, sampler.order, boundary)
    if result is not target:
        target[...] = convert(result, target.dtype)
