"""The smoothing spline of a table of noisy samples."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, as_points, as_positions, is_sparse
from ._options import thread_count


class PointSpline:
    """The smoothing spline of noisy samples at any points, on a lattice or not.

    It weighs each sample by its noise, and passes between the samples instead of through them.
    Planes come through unchanged. Outside the region that a channel samples, it is NaN.
    A spline can be pickled to reach another process, but a pickle is no storage format.

    Parameters
    ----------
    x, y : array_like of (points,) or (points, channels)
        Each channel may have its own positions.
    values : array_like or sparse matrix, of (points,) or (points, channels)
        A value that is NaN, infinite or masked has no weight. A channel that is left with fewer
        than three samples, or with all on one line, is NaN everywhere.
    variance : array_like of (points,) or (points, channels), or one number, optional
        The variance of each value, which must be positive. One that is NaN, infinite or masked
        gives its sample no weight. By default all samples of a channel are equally noisy.
    smooth : float, one for each channel, or "auto"
        A length in the units of x and y: waves that long are halved, and shorter ones all but
        removed. It must be at least 1.5 times the distance between neighbouring points. "auto"
        takes, for each channel, the length that makes its samples most likely.
    counts : bool, default False
        The values are Poisson counts, and the spline is their rate for a unit of `exposure`. It
        is never negative, and the sum of rate times exposure is the sum of the counts.
    exposure : array_like of (points,) or (points, channels), or one number, optional
        What the counts are proportional to, such as a time or a spot's total. The default is 1.
    threads : int, optional
        How many may work on the fit.

    Examples
    --------
    >>> random = np.random.default_rng(0)
    >>> x, y = random.uniform(0, 30, (2, 2000))
    >>> values = np.sin(x / 3) + random.normal(0, 0.2, 2000)
    >>> spline = hexwarp.PointSpline(x, y, values, variance=0.2**2)
    >>> round(spline.smooth)
    5
    >>> round(float(spline(14.1, 15.0)), 1), round(float(spline.variance(14.1, 15.0) ** 0.5), 2)
    (-1.1, 0.05)
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        values: ArrayLike,
        variance: ArrayLike | None = None,
        smooth: ArrayLike | Literal["auto"] = "auto",
        counts: bool = False,
        exposure: ArrayLike | None = None,
        *,
        threads: int | None = None,
    ) -> None:
        if not isinstance(counts, bool | np.bool_):
            raise TypeError(f"counts must be True or False, not {counts!r}")
        if counts and variance is not None:
            raise ValueError("counts take no variance: theirs follows from their rate")
        if exposure is not None and not counts:
            raise ValueError("an exposure is for counts; give counts=True as well")
        given: Any = values
        samples = _real(given, "the values")
        if samples.ndim not in (1, 2):
            raise ValueError(
                f"the values must be (points,) or (points, channels), not {samples.shape}"
            )
        self._shape = samples.shape
        self._dtype = np.float32 if getattr(given, "dtype", None) in ("f2", "f4") else np.float64
        table = [self._columns(x, "x"), self._columns(y, "y"), self._columns(samples, "the values")]
        beside, name = (exposure, "the exposure") if counts else (variance, "the variance")
        if beside is not None and np.ndim(beside) == 0:
            beside = np.full(len(samples), _real(beside, name))
        # These copies are what a pickle holds, whatever happens to the caller's arrays.
        self._table = [columns.copy() for columns in table]
        self._beside = None if beside is None else self._columns(beside, name).copy()
        self._counts, self._lengths = bool(counts), self._checked_lengths(smooth)
        self._fit(threads)

    def _columns(self, array: ArrayLike, name: str) -> Array:
        """As (points, 1) or (points, channels)."""
        columns, points = _real(array, name), self._shape[0]
        if columns.shape not in ((points,), (points, 1), self._shape):
            shapes = " or ".join(map(str, dict.fromkeys([(points,), self._shape])))
            raise ValueError(f"{name} must have the shape {shapes}, not {columns.shape}")
        return columns[:, None] if columns.ndim == 1 else columns

    def _checked_lengths(self, smooth: Any) -> list[float] | None:
        if isinstance(smooth, str):
            if smooth != "auto":
                raise ValueError(f'smooth must be a length or "auto", not {smooth!r}')
            return None
        lengths = np.asarray(smooth)
        if lengths.dtype.kind not in "iuf":
            raise TypeError(f'smooth must be a length or "auto", not {smooth!r}')
        if lengths.shape not in ((), self._shape[1:]):
            raise ValueError(
                f"smooth must be one length, or one for each channel, not {lengths.shape}"
            )
        return [float(length) for length in lengths.ravel()]

    def _fit(self, threads: int | None) -> None:
        self._spline = _core.PointSpline.fit(
            self._table, self._beside, self._counts, self._lengths, thread_count(threads)
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_spline"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._fit(threads=None)

    @property
    def smooth(self) -> float | Array:
        """The length that was given or chosen: a number, or an array with one for each channel.

        It is NaN for a channel that has too few samples.
        """
        lengths = self._spline.lengths
        return np.array(lengths) if len(self._shape) == 2 else lengths[0]

    def __call__(self, x: ArrayLike, y: ArrayLike, *, threads: int | None = None) -> Array:
        """The values at x and y, which broadcast, with the channels as a last axis.

        They are float32 if the samples are, and otherwise float64.
        """
        return self._at(_core.PointSpline.values, x, y, threads)[()]

    def gradient(
        self, x: ArrayLike, y: ArrayLike, *, threads: int | None = None
    ) -> tuple[Array, Array]:
        """The derivatives along x and along y, each shaped as the values are."""
        slopes = self._at(_core.PointSpline.gradients, x, y, threads)
        return slopes[..., 0][()], slopes[..., 1][()]

    def variance(self, x: ArrayLike, y: ArrayLike, *, threads: int | None = None) -> Array:
        """The variance of each value under the samples' noise, shaped as the values are.

        If no variance was given, that of the samples is estimated from their residuals. It leaves
        out the detail that smoothing has removed, and values within `smooth` of each other are
        correlated. A call takes longer than a fit, however few the points, so ask for all at once.
        """
        return self._at(_core.PointSpline.variances, x, y, threads)[()]

    def _at(
        self,
        what: Callable[[_core.PointSpline, Array, int], Array],
        x: ArrayLike,
        y: ArrayLike,
        threads: int | None,
    ) -> Array:
        points, shape = as_points(x, y)
        result = what(self._spline, points, thread_count(threads)).astype(self._dtype, copy=False)
        return result.reshape(shape + self._shape[1:] + result.shape[2:])

    def __repr__(self) -> str:
        return f"<hexwarp.PointSpline of {self._shape} {'counts' if self._counts else 'values'}>"


def _real(array: Any, name: str) -> Array:
    return as_positions(array.toarray() if is_sparse(array) else array, name)
