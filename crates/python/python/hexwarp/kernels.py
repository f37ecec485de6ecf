"""The kernels that the splines are made of, for plotting."""

from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, as_points, as_positions

__all__ = ["bspline", "hexagonal"]


def bspline(x: ArrayLike, order: int = 3) -> Array:
    """The B-spline βⁿ at x, for an order from 0 to 16.

    >>> hexwarp.kernels.bspline([-1, 0, 1]) * 6
    array([1., 4., 1.])
    """
    x = as_positions(x, "x")
    return _core.bspline(x.ravel(), order).reshape(x.shape)[()]


def hexagonal(
    x: ArrayLike,
    y: ArrayLike,
    kernel: str = "box2",
    *,
    layout: str = "odd-r",
    spacing: float = 1.0,
    row_spacing: float | None = None,
) -> Array:
    """A box-spline or hex-spline centred on (0, 0), at x and y, which broadcast.

    The options are those of `hexwarp.from_hex`. The kernel's copies on all sites add up to 1.

    >>> (hexwarp.kernels.hexagonal([0, 1], 0, "box2") * 12).round(12)
    array([6., 1.])
    """
    points, shape = as_points(x, y)
    return _core.hex_kernel(points, kernel, layout, spacing, row_spacing).reshape(shape)[()]
