"""Hexagonal arrays, and a spectrograph's fibres."""

from functools import partial

import numpy as np
from condat_gridconv.gridconv import hex2cart
from megaradrp.processing import cube, hexgrid

import hexwarp

from . import reference, scene
from .images import BICUBIC, SIDE, warp
from .job import Job, Jobs, call, on_grid, tolerance
from .scene import Array

EQUAL_DENSITY = np.sqrt(scene.ROW)
"""The side of a pixel as large as a hexagon of spacing 1."""


def from_hex(dtype: str) -> Job:
    samples, grid = scene.hexagons(SIDE).astype(dtype), on_grid(EQUAL_DENSITY)
    if dtype == "f4":
        peer = warp("f32", 3, BICUBIC).peer
    else:
        # It keeps the middle sample in the middle.
        rows, columns = hex2cart(samples).shape
        x = SIDE // 2 - columns // 2 * EQUAL_DENSITY
        y = SIDE // 2 * scene.ROW - rows // 2 * EQUAL_DENSITY
        peer = call("condat-gridconv", lambda: hex2cart(samples), on_grid(EQUAL_DENSITY, x, y))
    return Job(
        call("hexwarp", lambda: hexwarp.from_hex(samples, pixel=EQUAL_DENSITY, threads=1), grid),
        peer,
        lambda *at: reference.hex_interpolated(*grid(*at)),
        tolerance(dtype),
    )


def spectral_cube() -> Job:
    fibres, pixel = scene.fibres(13), 0.5
    spectra = np.outer(scene.value(*fibres), np.ones(4300))

    def plan() -> hexwarp.Plan:
        how = {"method": "least-squares", "kernel": "hex2", "order": 1, "threads": 1}
        return hexwarp.Plan.from_points(*fibres, pixel=pixel, **how)

    (top, _), (left, _) = hexgrid.hexgrid_extremes(fibres, pixel)
    grid, theirs = on_grid(pixel, *plan().origin), on_grid(pixel, pixel * left, pixel * top)
    basis = np.array([[scene.ROW, 0.5], [0, 1]])
    return Job(
        call("hexwarp", lambda: plan()(spectra, threads=1), grid),
        call("megaradrp, p = 2", lambda: cube.create_cube(fibres, spectra, 2, pixel), theirs),
        lambda *at: reference.projected(basis, reference.hex2_interpolator, 1, pixel, *grid(*at)),
        1e-4,
    )


def conserve() -> Job:
    samples, pixel = scene.hexagons(SIDE // 2).astype("f4"), 0.93
    run = partial(hexwarp.from_hex, samples, pixel=pixel, threads=1)
    # To keep the sum, the output covers every cell, and so starts further out.
    plan = hexwarp.Plan.from_hex(samples.shape, pixel=pixel, method="conserve")
    grid = on_grid(pixel, *plan.origin)
    ours = call("hexwarp", partial(run, method="conserve"), grid)
    ours.scale = pixel**2 / scene.ROW

    def expected(*at: Array) -> Array:
        return reference.conserved(*grid(*at), pixel, np.eye(2))

    return Job(ours, call("hexwarp, interpolation", run, on_grid(pixel)), expected, 2e-3)


JOBS: Jobs = {
    "`from_hex`, f32": lambda: from_hex("f4"),
    "`from_hex`, f64": lambda: from_hex("f8"),
    "`from_hex`, 1024², conserve": conserve,
    "547 sites × 4,300 channels": spectral_cube,
}
