"""The method "majority", and "nearest" for scattered points."""

import pickle

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from scipy import spatial

import hexwarp

MAJORITY = {"method": "majority"}
BENT = np.dstack(np.meshgrid(np.linspace(-2, 7, 31) ** 2, np.linspace(-3, 40, 25)))
JOBS = [
    (hexwarp.resize, {"scale": (0.3, 1.7)}),
    (hexwarp.warp, {"rotate": 20, "fill": 9}),
    (hexwarp.warp, {"homography": [[0.4, 0.1, 1], [-0.1, 0.3, 6]], "shape": (18, 24)}),
    (hexwarp.warp, {"map": BENT}),
    (hexwarp.to_hex, {"spacing": 3, "rotation": 10, "shape": "fit"}),
    (hexwarp.from_hex, {"pixel": 0.7, "layout": "odd-q"}),
    (hexwarp.hex_to_hex, {"to_spacing": 2.2}),
]


@pytest.fixture
def labels(rng):
    return rng.integers(0, 4, (37, 46), np.uint8)


def test_blocks_take_their_most_common_label(rng):
    volume = rng.integers(0, 3, (9, 15, 12), np.int32)
    blocks = volume.reshape(3, 3, 5, 3, 4, 3).transpose(0, 2, 4, 1, 3, 5).reshape(3, 5, 4, 27, 1)
    # The middle one breaks a tie, and `argmax` takes the least of the others.
    counts = (blocks == range(3)).sum(3) + 0.5 * (blocks[..., 13, :] == range(3))
    for samples in (volume, np.asfortranarray(volume), da.from_array(volume, 4)):
        got = hexwarp.resize(samples, shape=(3, 5, 4), **MAJORITY)
        assert np.array_equal(np.asarray(got), counts.argmax(-1))


@pytest.mark.parametrize(("job", "options"), JOBS)
def test_the_type_of_the_labels_changes_nothing(labels, job, options):
    options = options | MAJORITY | {"fill": 0}
    want = job(labels + 1, **options)
    for dtype, step in [("i1", 1), (">u2", 999), ("u8", 2**61 + 1), ("f2", 1), ("c8", 1 + 1j)]:
        step = np.array(step).astype(dtype)
        got = job(((labels + 1).astype(dtype) * step).astype(dtype), **options)
        assert got.dtype == np.dtype(dtype).newbyteorder("=")
        assert np.array_equal(got, want.astype(dtype) * step)
    assert np.array_equal(job(labels > 1, **options), job(labels // 2, **options) > 0)


@pytest.mark.parametrize(("job", "options"), JOBS)
def test_chunks_agree_with_the_whole(labels, job, options):
    lazy = job(da.from_array(labels, 12), chunks=9, **options, **MAJORITY)
    assert np.array_equal(lazy.compute(), job(labels, **options, **MAJORITY))


@pytest.mark.parametrize("dtype", ["u1", "i8"])
def test_masked_samples_vote_for_the_mask(labels, dtype):
    masked = np.ma.masked_equal(labels.astype(dtype), 3)
    got = hexwarp.resize(masked, scale=0.4, **MAJORITY)
    want = hexwarp.resize(labels, scale=0.4, **MAJORITY)
    assert got.dtype == dtype
    assert np.array_equal(got.mask, want == 3)
    assert np.array_equal(got.filled(3), want)

    raster = xr.DataArray(labels.astype(dtype), dims=("y", "x"), attrs={"_FillValue": 3})
    assert np.array_equal(hexwarp.resize(raster, scale=0.4, **MAJORITY), want)


def test_a_fill_that_has_no_float_is_kept(labels):
    stack, fill = np.dstack([labels, labels[::-1]]).astype("u8"), 2**64 - 3
    want = hexwarp.warp(stack, rotate=30, fill=9, **MAJORITY)
    got = hexwarp.warp(stack, rotate=30, fill=fill, **MAJORITY)
    assert np.array_equal(got, np.where(want == 9, np.uint64(fill), want))


def test_a_table_keeps_its_integers_and_its_plan_pickles(rng):
    row, column = np.indices((12, 12)).reshape(2, -1)
    plan = hexwarp.Plan.from_points(column + row % 2 / 2, row * 0.75**0.5, fill=-1, **MAJORITY)
    clusters = rng.choice([3, 2**40 + 1], 144)
    got = plan(clusters)
    assert got.dtype == clusters.dtype
    assert {3, 2**40 + 1} <= {*got.ravel()} <= {-1, 3, 2**40 + 1}
    assert np.array_equal(pickle.loads(pickle.dumps(plan))(clusters), got)
    for values in (np.ones(plan.shape), da.ones(plan.shape)):
        with pytest.raises(ValueError, match="not linear"):
            plan.adjoint(values)


def test_scattered_points_are_drawn_by_the_nearest(rng):
    points = rng.random((200, 2))
    plan = hexwarp.Plan.from_points(*points.T, scattered=True, method="nearest", fill=-1)
    got, nearest = plan(np.arange(200)), spatial.cKDTree(points).query(plan.positions())[1]
    inside = got >= 0
    assert inside.mean() > 0.8
    assert np.array_equal(got[inside], nearest[inside])
    assert np.array_equal(plan.matrix() @ np.arange(1.0, 201), got.ravel() + 1)
