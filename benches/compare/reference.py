"""What each job should give, from the definitions, by other algorithms than the engine's."""

from collections.abc import Callable

import numpy as np
from scipy import fft, interpolate

from .scene import AMPLITUDE, MEAN, ROW, WAVES, Array, value

Spectrum = Callable[[Array, Array], Array]


def bspline(order: int, x: Array) -> Array:
    knots = np.arange(order + 2) - (order + 1) / 2
    return np.nan_to_num(interpolate.BSpline.basis_element(knots, extrapolate=False)(x))


def sampled_spectrum(order: int, omega: Array) -> Array:
    sites = np.arange(-order, order + 1)
    return np.cos(np.multiply.outer(omega, sites)) @ bspline(order, sites)


def interpolated(image: Array, order: int, x: Array, y: Array) -> Array:
    """The half-symmetric spline at points away from the edges, by cosine transforms."""
    down, across = (sampled_spectrum(order, np.pi * np.arange(n) / n) for n in image.shape)
    coefficients = fft.idctn(fft.dctn(image.astype(float)) / np.outer(down, across))
    steps = np.arange(-order // 2, order // 2 + 2)
    columns, rows = (np.floor(t).astype(int)[:, None] + steps for t in (x, y))
    around = coefficients[rows[:, :, None], columns[:, None, :]]
    weights = bspline(order, y[:, None] - rows), bspline(order, x[:, None] - columns)
    return np.einsum("pij,pi,pj->p", around, *weights)


def box2(u: Array, v: Array) -> Array:
    """In lattice coordinates: a product of three tents, integrated between its kinks."""
    kinks = [centre + step for centre in (0 * u, u, -v) for step in (-1, 0, 1)]
    kinks = np.sort(kinks, axis=0)
    middle, half = (kinks[1:] + kinks[:-1]) / 2, (kinks[1:] - kinks[:-1]) / 2
    nodes = middle + np.multiply.outer([-1, 1], half) / np.sqrt(3)
    tents = np.maximum(0, 1 - np.abs([nodes, u - nodes, v + nodes]))
    return (half * tents.prod(axis=0)).sum(axis=(0, 1))


def hex_interpolated(x: Array, y: Array) -> Array:
    """The scene's box2 spline away from the edges, where a wave's coefficients are a wave."""
    dq, dr = np.mgrid[-2:4, -2:4].reshape(2, -1, 1)
    u, v = x - y / ROW / 2, y / ROW
    q, r = np.floor(u) + dq, np.floor(v) + dr
    weights, result = box2(u - q, v - r), MEAN
    for a, b in WAVES:
        gain = (box2(dq, dr) * np.cos(a * (dq + dr / 2) + b * dr * ROW)).sum()
        result += AMPLITUDE / gain * (weights * np.cos(a * (q + r / 2) + b * r * ROW)).sum(axis=0)
    return result


def hex_nearest(x: Array, y: Array) -> Array:
    """The scene at the nearest site. The even rows are one rectangular lattice, the odd another."""
    sites = [
        (np.round(x - odd / 2) + odd / 2, ROW * (2 * np.round((y / ROW - odd) / 2) + odd))
        for odd in (0, 1)
    ]
    even, odd = (np.hypot(x - u, y - v) for u, v in sites)
    return value(*np.where(even < odd, *np.array(sites)))


def conserved(x: Array, y: Array, pixel: float, turn: Array) -> Array:
    """The mean of the nearest site over a fine grid in each pixel, whose sides `turn` rotates."""
    across, down = turn @ (np.indices((40, 40)).reshape(2, -1) - 19.5) * pixel / 40
    return hex_nearest(x[:, None] + across, y[:, None] + down).mean(axis=1)


def sinc(omega: Array) -> Array:
    return np.sinc(omega / (2 * np.pi))


def cubic_interpolator(a: Array, b: Array) -> Array:
    return (sinc(a) * sinc(b)) ** 4 / (sampled_spectrum(3, a) * sampled_spectrum(3, b))


def hex2_interpolator(a: Array, b: Array) -> Array:
    """With upright columns. The cell is three rhombi, each the transform of two sincs."""
    turns = 2 * np.pi * np.arange(3) / 3
    sides = [(a * np.cos(turn) + b * np.sin(turn)) / np.sqrt(3) for turn in turns]
    rhombi = (np.cos(sides[k] / 2) * sinc(sides[k - 1]) * sinc(sides[k - 2]) for k in range(3))
    return (sum(rhombi) / 3) ** 2


def box2_interpolator(a: Array, b: Array) -> Array:
    """With upright rows."""
    phases = [a, a / 2 + b * ROW, b * ROW - a / 2]
    return np.prod(sinc(np.array(phases)), axis=0) ** 2 / (1 / 2 + np.cos(phases).sum(axis=0) / 6)


def projected(
    basis: Array,
    model: Spectrum,
    order: int,
    pixel: float,
    x: Array,
    y: Array,
    turn: Array | None = None,
) -> Array:
    """The scene's model on a lattice, projected on pixels at x and y, as a sum over its aliases.

    `turn` is a matrix that rotates the scene and the lattice together.
    """
    aliases = 2 * np.pi * np.linalg.inv(basis) @ np.mgrid[-20:21, -20:21].reshape(2, -1)
    result = MEAN
    for wave in WAVES:
        a, b = wave[:, None] + aliases
        gain = model(a, b)
        if turn is not None:
            a, b = turn @ [a, b]
        for omega in (pixel * a, pixel * b):
            gain *= sinc(omega) ** (order + 1) * sampled_spectrum(order, omega)
            gain /= sampled_spectrum(2 * order + 1, omega)
        result += AMPLITUDE * np.cos(np.outer(x, a) + np.outer(y, b)) @ gain
    return result
