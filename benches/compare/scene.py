"""The picture that every job samples: plane waves, so that the truth is known everywhere."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROW = np.sqrt(3) / 2
"""The distance between the rows of a regular hexagonal lattice of spacing 1."""

MEAN, AMPLITUDE = 0.5, 0.125
WAVES = np.array([[0.13, 0.07], [-0.19, 0.36], [0.52, -0.47], [1.47, 0.31]])
"""Radians per sample along x and y: periods from 43 down to 4.2 samples."""


def value(x: Array, y: Array, waves: Array = WAVES) -> Array:
    """Between 0 and 1."""
    return sum((AMPLITUDE * np.cos(a * x + b * y) for a, b in waves), np.float64(MEAN))


def pixels(rows: int, columns: int) -> Array:
    y, x = np.ogrid[:rows, :columns]
    return value(x, y)


def hexagons(side: int) -> Array:
    """In the odd-r layout."""
    row, column = np.ogrid[:side, :side]
    return value(column + row % 2 / 2, row * ROW)


def fibres(rings: int) -> Array:
    """The x and y of a hexagonal bundle with upright columns, as in a spectrograph."""
    q, r = np.mgrid[-rings : rings + 1, -rings : rings + 1].reshape(2, -1)
    return np.array([r * ROW, q + r / 2])[:, abs(q + r) <= rings]
