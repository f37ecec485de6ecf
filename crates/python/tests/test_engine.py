"""A job means the same in any number of axes, by the short way and the long, and in any chunks."""

from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
import pytest
import scipy.ndimage
from numpy.testing import assert_allclose, assert_array_equal

import hexwarp
from hexwarp import Plan, ndimage

METHODS = ["interpolate", "nearest", "least-squares", "conserve"]
MIRROR = {"boundary": "whole-symmetric", "fill": "extend"}


@pytest.mark.parametrize("seed", range(24))
def test_chunks_and_channels_change_nothing(seed):
    random, axes, method = np.random.default_rng(seed), 1 + seed % 3, METHODS[seed // 3 % 4]
    shape = random.permutation([random.integers(200, 300), *random.integers(2, 9, axes - 1)])
    values = random.random((*shape, 2))
    values[random.random(values.shape) < random.choice([0, 0.003, 0.2])] = np.nan
    options = {"scale": random.uniform(0.4, 1.6, axes), "order": seed % 4, "method": method}
    whole = hexwarp.resize(values, **options)
    lazy = hexwarp.resize(da.from_array(values, (*(shape + 1) // 2, 1)), **options)
    assert_allclose(lazy.compute(), whole, rtol=0, atol=1e-9)
    assert_allclose(hexwarp.resize(values[..., 1], **options), whole[..., 1], rtol=0, atol=1e-12)


def test_plans_of_volumes_are_scipys():
    random = np.random.default_rng(0)
    volume, points = random.random((7, 8, 9)), random.uniform(-2, 9, (30, 3))
    matrix = np.eye(3) + random.uniform(-0.2, 0.2, (3, 3))
    want = scipy.ndimage.affine_transform(volume, matrix, 0.5, (5, 6, 7), mode="mirror")
    assert_allclose(Plan.affine(volume.shape, matrix, 0.5, (5, 6, 7), **MIRROR)(volume), want)
    plan = Plan.sample(volume.shape, points, **MIRROR)
    assert_allclose(plan(volume), scipy.ndimage.map_coordinates(volume, points.T, mode="mirror"))
    assert_array_equal(plan.positions(), points)
    assert_allclose(plan(da.from_array(volume, 4)).compute(), plan(volume))


def test_a_few_points_read_a_few_chunks():
    seen, ramp = [], da.from_array(np.indices((1000, 1000), float)[0], 50)
    image = ramp.map_blocks(lambda block: seen.append(1) or block, meta=np.empty((0, 0)))
    assert_allclose(ndimage.map_coordinates(image, [[925.5, 25], [25, 525]], order=1), [925.5, 25])
    assert len(seen) == 2


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "f4", "f8"])
@pytest.mark.parametrize("channels", [1, 2, 3, 4, 5])
def test_linear_warps_are_scipys_in_every_layout(dtype, channels):
    image = np.random.default_rng(1).integers(0, 120, (37, 45, channels)).astype(dtype)
    image -= 60 * (image.dtype.kind == "i")
    plan = Plan.warp(image.shape, rotate=25, order=1, **MIRROR)
    at = plan.positions().transpose(2, 0, 1)[::-1]
    planes = image.transpose(2, 0, 1)
    want = np.dstack([scipy.ndimage.map_coordinates(p, at, float, 1, "mirror") for p in planes])
    got = plan(image, dtype="f4")
    assert_allclose(got, want, atol=3e-5)
    for same in (
        np.asfortranarray(image),
        planes.copy().transpose(1, 2, 0),
        image[::-1].copy()[::-1],
    ):
        assert_array_equal(plan(same, dtype="f4"), got)
    assert_array_equal(hexwarp.warp(image, rotate=25, order=1, **MIRROR), plan(image, axes=(0, 1)))


@pytest.mark.parametrize("shift", [(3.3, -2.6), (-70, 1), (0, 0)])
def test_a_shift_by_nearest_moves_whole_rows(shift):
    image = np.random.default_rng(2).integers(1, 255, (80, 90, 3), "u1")
    want = scipy.ndimage.shift(image, (round(shift[1]), round(shift[0]), 0), order=0)
    assert_array_equal(hexwarp.warp(image, shift=shift, method="nearest"), want)


def test_threads_use_different_columns_of_one_array():
    shared = np.random.default_rng(3).random((300, 800))
    want = [hexwarp.warp(shared[:, i : i + 100], rotate=9) for i in range(0, 800, 200)]

    def turn(i):
        hexwarp.warp(shared[:, i : i + 100], rotate=9, out=shared[:, i + 100 : i + 200])

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(turn, [*range(0, 800, 200)] * 5))
    assert_array_equal(np.split(shared, 8, 1)[1::2], want)


@pytest.mark.parametrize(
    "make",
    [
        hexwarp.Spline,
        lambda values: hexwarp.Spline(values, boundary="edge", fill="extend"),
        lambda values: hexwarp.HexSpline(values, layout="odd-q", spacing=1.3, rotation=7),
        lambda values: hexwarp.HexSpline(values, kernel="hex4", fill="extend"),
    ],
)
def test_a_gradient_is_the_slope_of_the_values(make):
    random, step = np.random.default_rng(4), 1e-6
    spline, (x, y) = make(random.random((20, 22, 5))), random.uniform(-3, 24, (2, 9000))
    out = np.empty((9000, 5))
    values, along_x, along_y = spline.value_and_gradient(x, y, out=out)
    assert values is out
    assert_array_equal(values, spline(x, y))
    assert_allclose(along_x, (spline(x + step, y) - spline(x - step, y)) / (2 * step), atol=1e-7)
    assert_allclose(along_y, (spline(x, y + step) - spline(x, y - step)) / (2 * step), atol=1e-7)


def test_values_go_to_an_array_of_any_type():
    ramp = np.arange(9.0) * np.ones((9, 1))
    for spline, at in (
        (hexwarp.Spline(ramp), ([2, 5], 3)),
        (hexwarp.NdSpline(ramp), ([[3, 2], [3, 5]],)),
    ):
        out = np.empty(4, "u1")[::2]
        assert spline(*at, out=out) is out
        assert out.tolist() == [2, 5]
        with pytest.raises(ValueError, match="out has the shape"):
            spline.value_and_gradient(*at, out=np.empty(3))


def test_a_shape_may_be_an_iterator():
    assert hexwarp.resize(np.ones((8, 8, 3)), shape=reversed((6, 4))).shape == (4, 6, 3)
    assert Plan.resize((8, 8), shape=reversed((6, 4))).shape == (4, 6)
