"""A sky that is turned and shrunk, without aliasing or with its flux kept, beside reproject."""

from functools import partial

import numpy as np
from astropy.wcs import WCS
from reproject import reproject_adaptive, reproject_exact

import hexwarp

from . import reference, scene
from .images import BICUBIC, SIDE, SQUARE, inverse, perspective, warp
from .job import Call, Indices, Job, Jobs, call
from .scene import Array

ANGLE = np.radians(19.1)
TURN = np.array([[np.cos(ANGLE), -np.sin(ANGLE)], [np.sin(ANGLE), np.cos(ANGLE)]])


def sky(side: int, axes: Array) -> WCS:
    """All share one tangent point, so the warp between two is affine. `axes` are in arcseconds."""
    system = WCS(naxis=2)
    system.wcs.ctype, system.wcs.crval = ["RA---TAN", "DEC--TAN"], [30, 10]
    system.wcs.crpix, system.wcs.cd = [(side + 1) / 2] * 2, axes / 3600
    return system


def box_interpolator(a: Array, b: Array) -> Array:
    return reference.sinc(a) * reference.sinc(b)


def shrink(method: str, side: int, step: float) -> Job:
    image, small = scene.pixels(side, side).astype("f4"), round(side / step)
    start = (side - 1) / 2 - step * TURN @ np.full(2, (small - 1) / 2)
    backward = np.vstack([np.c_[step * TURN, start], [0, 0, 1]])

    def source(row: Array, column: Array) -> Indices:
        x, y, _ = np.tensordot(backward, [column, row, np.ones_like(row)], 1)
        return x, y

    # What the smaller image cannot hold should vanish.
    waves = scene.WAVES[step * abs(scene.WAVES @ TURN).max(axis=1) < np.pi]
    how = {"homography": np.linalg.inv(backward), "shape": (small, small), "method": method}
    ours = call("hexwarp", partial(hexwarp.warp, image, threads=1, **how), source, waves=waves)
    if method == "conserve":
        name, theirs, ours.scale = "reproject, exact", reproject_exact, step**2
        model, order, tolerance = box_interpolator, 0, 1e-3
    else:
        name, theirs = "reproject, adaptive", reproject_adaptive
        model, order, tolerance = reference.cubic_interpolator, 3, 0.02
    given, wanted = (image, sky(side, np.eye(2))), sky(small, step * TURN)
    run = partial(theirs, given, wanted, shape_out=(small, small), return_footprint=False)

    def expected(*at: Array) -> Array:
        x, y = TURN.T @ source(*at)
        return reference.projected(np.eye(2), model, order, step, x, y, TURN.T)

    return Job(ours, call(name, run, source, waves=waves), expected, tolerance)


def in_perspective(method: str, step: int) -> Job:
    """Beside our interpolation at full size."""
    image, shape = scene.pixels(*SQUARE).astype("f4"), (SIDE // step,) * 2
    matrix = np.diag([1 / step, 1 / step, 1]) @ perspective(*SQUARE)
    source, waves = inverse(matrix), scene.WAVES[step * abs(scene.WAVES).max(axis=1) < np.pi]

    def truth(row: Array, column: Array) -> Array:
        w = np.linalg.inv(matrix)[2] @ [column, row, np.ones_like(row)]
        area = abs(np.linalg.det(matrix) * w**3) ** -1.0 if method == "conserve" else 1
        return area * scene.value(*source(row, column), waves)

    run = partial(hexwarp.warp, image, homography=matrix, shape=shape, method=method, threads=1)
    peer = warp("f32", 3, BICUBIC).ours
    peer.name = "hexwarp, interpolation"
    return Job(Call("hexwarp", run, truth), peer, None, 0)


JOBS: Jobs = {
    "warp, least squares": lambda: in_perspective("least-squares", 1),
    "warp, least squares, to 409²": lambda: in_perspective("least-squares", 5),
    "warp, `conserve`": lambda: in_perspective("conserve", 1),
    "warp to a fifth, least squares": lambda: shrink("least-squares", 2048, 5),
    "warp of 512², `conserve`": lambda: shrink("conserve", 512, 1.1),
}
