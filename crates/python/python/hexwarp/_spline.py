"""Fit once, sample anywhere."""

import copy
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, Self, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import (
    Array,
    DType,
    as_map,
    as_positions,
    as_samples,
    check_out,
    convert,
    deliver,
    for_engine,
    result_type,
)
from ._axes import image_shape
from ._options import HexSplineOptions, SplineOptions, checked, imaginary, thread_count


class _Model:
    """What all splines do. A complex spline is two real ones."""

    @staticmethod
    def _fit_part(samples: Array, keywords: dict[str, Any]) -> _core.Model | _core.Volume:
        raise NotImplementedError

    def _fit(self, values: ArrayLike, options: dict[str, Any], threads: int | None) -> None:
        # These copies are what a pickle holds, whatever happens to the caller's arrays.
        self._samples, self._options = as_samples(values).copy(), copy.deepcopy(options)
        keywords = options | {"threads": thread_count(threads)}
        single = self._samples.real.dtype.kind == "f" and self._samples.real.itemsize <= 4
        self._dtype = np.float32 if single else np.float64
        if not single:
            keywords.setdefault("epsilon", 1e-12)  # Integers give float64, so fit them that well.
        self._parts = [self._fit_part(for_engine(self._samples.real), keywords)]
        if self._samples.dtype.kind == "c":
            self._parts.append(self._fit_part(for_engine(self._samples.imag), imaginary(keywords)))

    def __getstate__(self) -> tuple[Any, ...]:
        return self._samples, self._options

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._fit(state[0], state[1], threads=None)

    @property
    def _result_type(self) -> DType:
        return np.result_type(self._dtype, np.complex64 if len(self._parts) > 1 else self._dtype)

    def _delivered(self, values: Array, out: Array | None) -> Array:
        if out is None:
            return values[()]
        dtype = result_type(values.dtype, None, out)
        return out if values is out else deliver(convert(values, dtype), out)

    def __repr__(self) -> str:
        return f"<hexwarp.{type(self).__name__} of {self._samples.shape} {self._samples.dtype}>"


class _PlaneModel(_Model):
    """A spline of x and y."""

    def _fit(self, values: ArrayLike, options: dict[str, Any], threads: int | None) -> None:
        samples = as_samples(values)
        image_shape(samples.shape, None)
        super()._fit(samples, options, threads)

    def __call__(
        self, x: ArrayLike, y: ArrayLike, *, threads: int | None = None, out: Array | None = None
    ) -> Array:
        """The values at x and y, which broadcast, with the channels as a last axis.

        They are float32 if the samples are, and float64 for integers, unless `out` takes them.
        """
        return self._delivered(self._at(x, y, [0], threads, out)[0], out)

    def gradient(
        self, x: ArrayLike, y: ArrayLike, *, threads: int | None = None
    ) -> tuple[Array, Array]:
        """The derivatives along x and along y, each shaped as the values are."""
        along_x, along_y = self._at(x, y, [1, 2], threads, None)
        return along_x[()], along_y[()]

    def value_and_gradient(
        self, x: ArrayLike, y: ArrayLike, *, threads: int | None = None, out: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """The values, and their derivatives along x and along y. `out` takes the values."""
        values, along_x, along_y = self._at(x, y, [0, 1, 2], threads, out)
        return self._delivered(values, out), along_x[()], along_y[()]

    def _at(
        self, x: ArrayLike, y: ArrayLike, wanted: list[int], threads: int | None, out: Array | None
    ) -> list[Array]:
        """Some of the values, 0, and the derivatives along x and y, 1 and 2."""
        x, y = as_map(x, "x"), as_map(y, "y")
        if x.shape != y.shape:
            x, y = np.broadcast_arrays(x, y)
        shape, dtype = x.shape + self._samples.shape[2:], self._result_type
        results = {what: np.empty(shape, dtype) for what in wanted}
        if type(out) is np.ndarray and out.dtype == dtype and out.flags.carray:
            check_out(out, shape)
            if not (np.may_share_memory(out, x) or np.may_share_memory(out, y)):
                results[0] = out
        lines = x.size, math.prod(self._samples.shape[2:])
        for part, name in zip(self._parts, ("real", "imag"), strict=False):
            own = {what: getattr(to.reshape(lines), name) for what, to in results.items()}
            cast(_core.Model, part).sample(x, y, [*map(own.get, range(3))], thread_count(threads))
        return list(results.values())


class Spline(_PlaneModel):
    """The B-spline through the pixels of an image. Pixel (i, j) is at x = j, y = i.

    `order`, `prefilter`, `boundary`, `fill`, `missing`, `epsilon` and `threads` are as for
    `hexwarp.warp`.
    A spline can be pickled to reach another process, but a pickle is no storage format.

    >>> y, x = np.indices((60, 60))
    >>> spline = hexwarp.Spline(x * y, order=5)
    >>> round(float(spline(30.5, 29.0)), 6)
    884.5
    >>> np.round(spline.gradient(30.5, 29.0), 6)
    array([29. , 30.5])
    >>> np.round(spline.value_and_gradient(30.5, 29.0), 6)
    array([884.5,  29. ,  30.5])
    """

    _fit_part = staticmethod(_core.Model.of_pixels)

    def __init__(
        self, image: ArrayLike, *, threads: int | None = None, **options: Unpack[SplineOptions]
    ) -> None:
        self._fit(image, checked("Spline", options), threads)


class HexSpline(_PlaneModel):
    """The box-spline or hex-spline through a hexagonal array.

    `layout`, `spacing`, `row_spacing`, `rotation`, `kernel`, `prefilter`, `boundary`, `fill`,
    `epsilon` and `threads` are as for `hexwarp.from_hex`, and `origin` is where the grid starts.
    A spline can be pickled to reach another process, but a pickle is no storage format.

    >>> spline = hexwarp.HexSpline([[1.0, 2.0], [3.0, 4.0]], kernel="hex3")
    >>> round(float(spline(0.5, 0.75**0.5)), 9)
    3.0
    """

    _fit_part = staticmethod(_core.Model.of_hexagons)

    _steps: tuple[tuple[str, Any], ...] = ()
    """What has been done since the fit: the name of a method of the engine, and its argument."""

    def __init__(
        self, samples: ArrayLike, *, threads: int | None = None, **options: Unpack[HexSplineOptions]
    ) -> None:
        self._fit(samples, checked("HexSpline", options), threads)

    def smooth(self, smoothing: float, *, threads: int | None = None) -> Self:
        """The smoothing spline s that minimises Σ (s - f)² + smoothing·Σ (L·s)².

        f is this spline, and L the Laplacian of six neighbours, in spacings. The first sum is over
        the samples present, and the second over all sites. 0 changes nothing.

        >>> spike = hexwarp.HexSpline(np.pad([[1.0]], 10))
        >>> round(float(spike.smooth(0.1)(10, 10 * 0.75**0.5)), 2)
        0.43
        """
        return self._then("smooth", smoothing, threads)

    def filter(self, taps: Mapping[tuple[int, int], float], *, threads: int | None = None) -> Self:
        """This spline convolved with a filter, whose `taps` map axial sites (q, r) to weights.

        (1, 0) is the next site along a row, or for a q layout along a column, and (0, 1) is half a
        site further in the next. The boundary extends the result.

        >>> spline = hexwarp.HexSpline(np.arange(40.0) * np.ones((40, 1)))
        >>> slope = spline.filter({(-1, 0): 0.5, (1, 0): -0.5})
        >>> round(float(slope(20.3, 17.0)), 6)
        1.0
        """
        try:
            listed = [
                ((operator.index(q), operator.index(r)), float(weight))
                for (q, r), weight in dict(taps).items()
            ]
        except (TypeError, ValueError):
            raise TypeError(f"taps must map whole (q, r) to real weights, not {taps!r}") from None
        if not all(math.isfinite(weight) for _, weight in listed):
            raise ValueError(f"the weights must be finite, not {taps!r}")
        return self._then("filter", listed, threads)

    def _then(self, step: str, argument: Any, threads: int | None) -> Self:
        spline = object.__new__(type(self))
        parts = [getattr(part, step)(argument, thread_count(threads)) for part in self._parts]
        vars(spline).update(vars(self), _parts=parts, _steps=(*self._steps, (step, argument)))
        return spline

    def __getstate__(self) -> tuple[Any, ...]:
        return *super().__getstate__(), self._steps

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        super().__setstate__(state[:2])
        for step, argument in state[2]:
            vars(self).update(vars(self._then(step, argument, threads=None)))


class NdSpline(_Model):
    """The B-spline through an array of any number of axes, such as a volume.

    A point has a coordinate for each axis, in their order. `order`, `prefilter`, `boundary`,
    `fill`, `epsilon` and `threads` are as for `hexwarp.warp`.
    A spline can be pickled to reach another process, but a pickle is no storage format.

    >>> z, y, x = np.indices((60, 60, 60))
    >>> spline = hexwarp.NdSpline(z * y + x, order=5)
    >>> spline([[30.5, 29.0, 28.0]]).round(6)
    array([912.5])
    >>> spline.gradient([[30.5, 29.0, 28.0]]).round(6)
    array([[29. , 30.5,  1. ]])
    """

    _fit_part = staticmethod(_core.Volume.fit)

    def __init__(
        self, samples: ArrayLike, *, threads: int | None = None, **options: Unpack[SplineOptions]
    ) -> None:
        self._fit(samples, checked("NdSpline", options), threads)

    def __call__(
        self, points: ArrayLike, *, threads: int | None = None, out: Array | None = None
    ) -> Array:
        """The values at points of (count, axes), or of any shape that ends in the axes.

        They are float32 if the samples are, and float64 for integers, unless `out` takes them.
        """
        return self._delivered(self._at(_core.Volume.values, points, threads), out)

    def value_and_gradient(
        self, points: ArrayLike, *, threads: int | None = None, out: Array | None = None
    ) -> tuple[Array, Array]:
        """The values and the gradient at the same points. `out` takes the values."""
        at = as_positions(points, "points")
        gradient = self.gradient(at, threads=threads)
        return self(at, threads=threads, out=out), gradient

    def gradient(self, points: ArrayLike, *, threads: int | None = None) -> Array:
        """The derivatives along each axis, shaped as the points are."""
        return self._at(_core.Volume.gradients, points, threads)

    def _at(
        self,
        what: Callable[[_core.Volume, Array, int], Array],
        points: ArrayLike,
        threads: int | None,
    ) -> Array:
        at, axes = as_positions(points, "points"), self._samples.ndim
        if at.shape[-1:] != (axes,):
            raise ValueError(f"the points must be (count, {axes}), not {at.shape}")
        real, *rest = (
            what(cast(_core.Volume, part), at.reshape(-1, axes), thread_count(threads))
            for part in self._parts
        )
        result = real.astype(self._result_type, copy=False)
        if rest:
            result.imag = rest[0]
        return result.reshape(at.shape[:-1] + result.shape[1:])
