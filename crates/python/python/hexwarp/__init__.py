"""Fast, accurate spline resampling on hexagonal and Cartesian lattices.

Arrays are (rows, columns) or (rows, columns, channels). x is the column and y the row, and
samples sit at whole coordinates.

>>> import numpy as np, hexwarp
>>> image = np.random.default_rng(0).random((64, 64), dtype=np.float32)
>>> hexwarp.warp(image, rotate=30, order=5).dtype
dtype('float32')
>>> hexwarp.to_hex(image, spacing=2).shape
(37, 32)
"""

from . import kernels, ndimage
from ._core import VERSION
from ._functions import from_hex, hex_to_hex, resize, to_hex, warp
from ._plan import Plan
from ._point_spline import PointSpline
from ._spline import HexSpline, NdSpline, Spline

__version__ = VERSION

__all__ = [
    "HexSpline",
    "NdSpline",
    "Plan",
    "PointSpline",
    "Spline",
    "from_hex",
    "hex_to_hex",
    "kernels",
    "ndimage",
    "resize",
    "to_hex",
    "warp",
]
