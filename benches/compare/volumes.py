"""Volumes, stacks and signals, beside SciPy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.ndimage
from scipy.spatial.transform import Rotation

import hexwarp.ndimage

from . import reference, scene
from .images import inverse, rotation
from .job import Call, Job, Jobs, call, tolerance
from .scene import Array

SIDE = 128


def value(at: Any) -> Array:
    """The scene along a line, or drifting from one plane of a volume to the next."""
    if len(at) == 1:
        return scene.value(at[0], np.zeros(1))
    z, y, x = at
    return scene.value(x + 0.4 * z, y - 0.3 * z)


def volume(side: int = SIDE) -> Array:
    return value(np.ogrid[:side, :side, :side]).astype("f4")


def beside_scipy(
    function: str, samples: Array, more: tuple[Any, ...], order: int, source: Callable[..., Array]
) -> Job:
    """`source` gives the positions in `samples` of some elements of the result."""
    full_scale = 255 if samples.dtype == "u1" else 1
    axes = more[0].ndim - 1 if function == "map_coordinates" else samples.ndim

    def of(name: str, library: Any, **how: int) -> Call:
        run = partial(getattr(library, function), samples, *more, order=order, **how)
        return Call(name, run, lambda *at: value(source(*at)), axes=axes)

    def expected(*at: Array) -> Array:
        return scipy.ndimage.map_coordinates(samples, source(*at), float, order) / full_scale

    ours, peer = of("hexwarp", hexwarp.ndimage, threads=1), of("SciPy", scipy.ndimage)
    return Job(ours, peer, expected, tolerance(samples.dtype), full_scale)


def affine(order: int) -> Job:
    turn, centre = Rotation.from_rotvec([0.2, 0.3, 0.1]).as_matrix(), np.full(3, (SIDE - 1) / 2)
    offset = centre - turn @ centre
    return beside_scipy(
        "affine_transform", volume(), (turn, offset), order, lambda *at: turn @ at + offset[:, None]
    )


def zoom(samples: Array, factor: float, order: int) -> Job:
    step = (len(samples) - 1) / (round(factor * len(samples)) - 1)
    return beside_scipy("zoom", samples, (factor,), order, lambda *at: step * np.array(at))


def mapped(samples: Array, positions: Array, order: int) -> Job:
    return beside_scipy(
        "map_coordinates", samples, (positions,), order, lambda *at: positions[(slice(None), *at)]
    )


def moved_grid() -> Array:
    return np.indices((SIDE,) * 3) + np.reshape([0.3, 0.8, 0.6], (3, 1, 1, 1))


def anywhere(axes: int, count: int, side: int) -> Array:
    return np.random.default_rng(0).uniform(10, side - 10, (axes, count))


def signal(count: int = 1 << 20) -> Job:
    return mapped(value([np.arange(count)]), anywhere(1, count, count), 3)


def stack(frames: int = 64, side: int = 256) -> Job:
    plane, matrix = scene.pixels(side, side).astype("f4"), rotation(side, side, 19.1)
    images, source = np.array([plane] * frames), inverse(matrix)
    how = {"homography": matrix, "threads": 1}
    ours = call("hexwarp", partial(hexwarp.warp, images, axes=(-2, -1), **how), source)
    peer = call("hexwarp, in a loop", lambda: [hexwarp.warp(a, **how) for a in images], source)
    ours.as_array = peer.as_array = lambda result: result[-1]
    return Job(ours, peer, lambda *at: reference.interpolated(plane, 3, *source(*at)), 1e-4)


JOBS: Jobs = {
    **{
        f"volume, {name}, order {order}": partial(make, order)
        for name, make, orders in [
            ("affine", affine, (0, 1, 3)),
            ("zoom by 1.3", lambda order: zoom(volume(), 1.3, order), (0, 1, 3)),
            ("map", lambda order: mapped(volume(), moved_grid(), order), (1, 3)),
            ("ten points", lambda order: mapped(volume(), anywhere(3, 10, SIDE), order), (1,)),
        ]
        for order in orders
    },
    "volume of 256³ u8, zoom by ¼, order 0": lambda: zoom(
        np.round(255 * volume(2 * SIDE)).astype("u1"), 0.25, 0
    ),
    "signal of 2²⁰ f64, map at random": signal,
    "stack of 64 × 256², rotation": stack,
}
