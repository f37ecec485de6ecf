"""Warps, maps and resizes of images, with and without holes."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import cv2
import cykooz_resizer
import numpy as np
import scipy.ndimage
from splineops.resize import resize as splineops_resize

import hexwarp

from . import reference, scene
from .job import Call, Indices, Job, Jobs, call, on_grid, tolerance
from .scene import Array

SIDE = 2048
SQUARE = (SIDE, SIDE)
BICUBIC, LANCZOS = "OpenCV, bicubic", "OpenCV, Lanczos-4"
OPENCV = {
    "OpenCV, nearest": cv2.INTER_NEAREST,
    "OpenCV, linear": cv2.INTER_LINEAR,
    BICUBIC: cv2.INTER_CUBIC,
    LANCZOS: cv2.INTER_LANCZOS4,
}


def perspective(rows: int, columns: int) -> Array:
    """Briand and Monasse's equation 77, scaled from their 512 pixels."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * [columns - 1, rows - 1]
    moved = np.array([[25, 13], [480, 12], [468, 482], [11, 500]]) * [columns / 512, rows / 512]
    return cv2.getPerspectiveTransform(corners.astype("f4"), moved.astype("f4"))


def rotation(rows: int, columns: int, degrees: float = 45) -> Array:
    centre = (columns - 1) / 2, (rows - 1) / 2
    return np.vstack([cv2.getRotationMatrix2D(centre, degrees, 1), [0, 0, 1]])


def shift(*_: int) -> Array:
    return np.array([[1, 0, 3.3], [0, 1, -2.6], [0, 0, 1]])


def picture(kind: str, shape: tuple[int, int]) -> tuple[Array, Array, int]:
    """The scene as "f32", "f64", "u8" or "RGB", one channel of it, and its full scale."""
    plane = scene.pixels(*shape)
    if kind in ("f32", "f64"):
        plane = plane.astype({"f32": "f4", "f64": "f8"}[kind])
        return plane, plane, 1
    plane = np.round(255 * plane).astype("u1")
    return np.dstack([plane] * 3) if kind == "RGB" else plane, plane, 255


def inverse(matrix: Array) -> Callable[[Array, Array], Indices]:
    def source(row: Array, column: Array) -> Indices:
        x, y, w = np.tensordot(np.linalg.inv(matrix), [column, row, np.ones_like(row)], 1)
        return x / w, y / w

    return source


def warp(
    kind: str,
    order: int,
    peer: str,
    shape: tuple[int, int] = SQUARE,
    geometry: Callable[[int, int], Array] = perspective,
) -> Job:
    """Order 0 stands for the method `nearest`."""
    matrix, (image, plane, full_scale) = geometry(*shape), picture(kind, shape)
    source, how = inverse(matrix), {"order": order} if order else {"method": "nearest"}
    if peer not in OPENCV:
        positions = np.array(source(*np.indices(shape))[::-1])
        theirs = partial(scipy.ndimage.map_coordinates, image, positions, order=min(order, 5))
    elif geometry is perspective:
        theirs = partial(cv2.warpPerspective, image, matrix, shape[::-1], flags=OPENCV[peer])
    else:
        theirs = partial(cv2.warpAffine, image, matrix[:2], shape[::-1], flags=OPENCV[peer])
    return Job(
        call("hexwarp", partial(hexwarp.warp, image, homography=matrix, threads=1, **how), source),
        call(peer, theirs, source),
        lambda *at: reference.interpolated(plane, order, *source(*at)) / full_scale,
        tolerance(image.dtype),
        full_scale,
    )


def two_threads(beside_two_jobs: bool) -> Job:
    """A shared machine may not have two whole cores to give. Two jobs at once show what it has."""
    job, pool = warp("f32", 5, LANCZOS), ThreadPoolExecutor(1)
    alone = job.ours.run
    shared = partial(alone, threads=2)
    if not beside_two_jobs:
        peer = replace(job.ours, name="hexwarp, one thread")
        return replace(job, ours=replace(job.ours, run=shared), peer=peer)

    def in_turn() -> Array:
        return [shared(), shared()][0]

    def at_once() -> Array:
        other = pool.submit(alone)
        return [alone(), other.result()][0]

    peer = replace(job.ours, name="hexwarp, one thread each", run=at_once)
    return replace(job, ours=replace(job.ours, run=in_turn), peer=peer)


def holes(missing: float | None, order: int = 3) -> Job:
    """That share of the pixels is missing at random, or else all around a disc."""
    shape = (SIDE // 2, SIDE // 2)
    matrix, clean = rotation(*shape, 19.1), scene.pixels(*shape).astype("f4")
    if missing is None:
        mask = np.hypot(*(np.indices(shape) - SIDE / 4)) > 0.94 * SIDE / 4
    else:
        mask = np.random.default_rng(0).random(shape) < missing

    def turned(name: str, image: Array) -> Call:
        run = partial(hexwarp.warp, image, homography=matrix, order=order, threads=1)
        return call(name, run, inverse(matrix))

    holed = np.where(mask, np.float32("nan"), clean)
    return Job(turned("hexwarp", holed), turned("hexwarp, no holes", clean), None, 0)


def coordinate_map(as_scipy: bool) -> Job:
    image, (y, x) = scene.pixels(*SQUARE).astype("f4"), np.indices(SQUARE, "f4")
    x, y = x + 5 * np.sin(y / 50), y + 5 * np.cos(x / 70)
    if as_scipy:
        ours = partial(hexwarp.ndimage.map_coordinates, image, np.array([y, x]), threads=1)
    else:
        ours = partial(hexwarp.warp, image, map=np.dstack([x, y]), threads=1)

    def source(*at: Array) -> Indices:
        return x[at].astype(float), y[at].astype(float)

    return Job(
        call("hexwarp", ours, source),
        call("OpenCV, bicubic remap", partial(cv2.remap, image, x, y, cv2.INTER_CUBIC), source),
        lambda *at: reference.interpolated(image, 3, *source(*at)),
        1e-4,
    )


def shrink(kind: str) -> Job:
    (image, _, full_scale), side = picture(kind, SQUARE), 757
    step, shape = SIDE / side, (side, side)
    grid = on_grid(step, (step - 1) / 2, (step - 1) / 2)
    # What the smaller image cannot hold should vanish.
    waves = scene.WAVES[step * abs(scene.WAVES).max(axis=1) < np.pi]
    if kind == "RGB":
        peer = call("fast_image_resize, Lanczos-3", lanczos3(image, side), grid, waves=waves)
        peer.as_array = lambda result: np.frombuffer(result.get_buffer(), "u1").reshape(*shape, 3)
    else:
        theirs = partial(splineops_resize, image, output_size=shape, method="cubic-antialiasing")
        corners = on_grid((SIDE - 1) / (side - 1))
        peer = call("splineops, cubic-antialiasing", theirs, corners, waves=waves)
    return Job(
        call("hexwarp", partial(hexwarp.resize, image, shape=shape, threads=1), grid, waves=waves),
        peer,
        lambda *at: reference.projected(
            np.eye(2), reference.cubic_interpolator, 3, step, *grid(*at)
        ),
        # The reference starts from the scene, so it has not seen the samples rounded.
        tolerance(image.dtype) + (0.5 / 255 if kind == "RGB" else 0),
        full_scale,
    )


def lanczos3(image: Array, side: int) -> Callable[[], object]:
    library, pixel = cykooz_resizer, cykooz_resizer.PixelType.U8x3
    source = library.ImageData(SIDE, SIDE, pixel, image.tobytes())
    target, resizer = library.ImageData(side, side, pixel), library.Resizer()
    how = library.ResizeOptions(library.ResizeAlg.convolution(library.FilterType.lanczos3))

    def run() -> object:
        resizer.resize(source, target, how)
        return target

    return run


def zoom() -> Job:
    image, grid = scene.pixels(SIDE // 4, SIDE // 4).astype("f4"), on_grid(0.25, -0.375, -0.375)
    how = {"shape": SQUARE, "method": "interpolate", "threads": 1}
    return Job(
        call("hexwarp", lambda: hexwarp.resize(image, **how), grid),
        call(BICUBIC, lambda: cv2.resize(image, SQUARE, interpolation=cv2.INTER_CUBIC), grid),
        lambda *at: reference.interpolated(image, 3, *grid(*at)),
        1e-4,
    )


JOBS: Jobs = {
    **{
        f"warp, {kind}, {name}": partial(warp, kind, order, peer)
        for name, order, peer in [
            ("order 3", 3, BICUBIC),
            ("order 1", 1, "OpenCV, linear"),
            ("nearest", 0, "OpenCV, nearest"),
        ]
        for kind in ("f32", "u8", "RGB")
    },
    **{
        f"warp, f32, order {order}": partial(warp, "f32", order, LANCZOS) for order in (5, 7, 9, 11)
    },
    "warp, f64, order 3": lambda: warp("f64", 3, "SciPy, order 3"),
    "warp, f64, order 11": lambda: warp("f64", 11, "SciPy, order 5"),
    "warp, f64, 64²": lambda: warp("f64", 3, "SciPy, order 3", (64, 64)),
    "warp, 6500²": lambda: warp("f32", 3, BICUBIC, (6500, 6500)),
    "warp, order 5, two threads": lambda: two_threads(False),
    "two such warps in turn, two threads": lambda: two_threads(True),
    "rotation by 45°": lambda: warp("f32", 3, BICUBIC, geometry=rotation),
    "shift": lambda: warp("f32", 3, BICUBIC, geometry=shift),
    "map of an image, `warp`": lambda: coordinate_map(False),
    "map of an image, `map_coordinates`": lambda: coordinate_map(True),
    "4× zoom to 2048²": zoom,
    "resize to 757², f32": lambda: shrink("f32"),
    "resize to 757², RGB": lambda: shrink("RGB"),
}

HOLES: Jobs = {
    "holes, 0.01 % missing": lambda: holes(1e-4),
    "holes, 1 % missing": lambda: holes(0.01),
    "holes, around a disc": lambda: holes(None),
    "holes, 30 % missing": lambda: holes(0.3),
    "holes, 90 % missing": lambda: holes(0.9),
    "holes, 30 % missing, order 1": lambda: holes(0.3, 1),
}
