"""Any number of axes: each way through the engine against another, and against SciPy."""

import ctypes
import pickle
import sys
import tracemalloc

import numpy as np
import pytest
import scipy.ndimage
from numpy.testing import assert_allclose, assert_array_equal

import hexwarp
from hexwarp import ndimage

EXACT_MODES = ["constant", "mirror", "wrap", "grid-wrap"]
MODES = [*EXACT_MODES, "reflect", "nearest", "grid-constant"]
BOUNDARIES = ["half-symmetric", "whole-symmetric", "edge", "periodic"]


def expected(values, points, order, mode, cval=0.0):
    """SciPy's result, with a margin wide enough to make its approximate modes exact."""
    if mode in EXACT_MODES:
        return scipy.ndimage.map_coordinates(values, points, float, order, mode, cval)
    how = {"nearest": {"mode": "edge"}, "reflect": {"mode": "symmetric"}}
    padded = np.pad(values.astype(float), 45, **how.get(mode, {"constant_values": cval}))
    return scipy.ndimage.map_coordinates(padded, points + 45, float, order, "mirror")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", [(1,), (3,), (70_000,), (2, 30), (40, 37), (30, 3, 26)], ids=str)
def test_maps_and_zooms_beyond_the_rim(rng, mode, shape):
    values = rng.random(shape)
    counts, steps = [len + 25 for len in shape], [(len + 9) / (len + 25) for len in shape]
    points = np.array([k * step - 4.6 for k, step in zip(np.indices(counts), steps, strict=True)])
    for order in (1, 2, 5):
        want, options = expected(values, points, order, mode, 2), (None, order, mode, 2)
        assert_allclose(ndimage.map_coordinates(values, points, *options), want, atol=1e-9)
        got = ndimage.affine_transform(values, steps, -4.6, counts, *options)
        assert_allclose(got, want, atol=1e-9)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("order", [1, 3, 9])
def test_a_few_points_and_a_patch_equal_the_whole(rng, mode, order):
    values, options = rng.random((600, 700)), {"order": order, "mode": mode, "cval": 3}
    whole = ndimage.shift(values, (5.3, -7.6), **options)
    picks = np.array([[0, 5, 6, 300, 599, 599], [0, 690, 699, 300, 0, 691]])
    few = ndimage.map_coordinates(values, picks - [[5.3], [-7.6]], **options)
    assert_allclose(few, whole[*picks], atol=1e-10)
    for top, left in [(0, 0), (280, 660), (570, 300)]:
        for matrix in (np.eye(2), [[1, 1e-15], [0, 1]]):
            offset = top - 5.3, left + 7.6
            patch = ndimage.affine_transform(values, matrix, offset, (30, 40), **options)
            assert_allclose(patch, whole[top : top + 30, left : left + 40], atol=1e-10)


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", "i2", "i4", "u8", "f4"])
@pytest.mark.parametrize("order", [0, 1, 3])
def test_a_few_points_do_not_touch_the_rest(dtype, order):
    endless = np.broadcast_to(np.ones(1, dtype), (100_000,) * 3)
    points = np.linspace(0, 99_999, 30, dtype="f4").reshape(3, 10)
    assert_allclose(ndimage.map_coordinates(endless, points, float, order), 1)
    assert_allclose(ndimage.zoom(endless, 3e-5, float, order), 1)


def test_no_coordinates_are_made(rng):
    values = rng.integers(0, 99, (60, 60, 60), "i2")
    tracemalloc.start()
    ndimage.affine_transform(values, np.eye(3) + 0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.1 * values.nbytes


@pytest.mark.parametrize("order", [0, 1, 3])
def test_strides_and_threads_change_nothing(rng, order):
    values, points = rng.random((50, 40, 90)), rng.uniform(-2, 52, (40_000, 3)).astype("f4")
    for job in (
        lambda a, **k: ndimage.zoom(a, 1.2, order=order, **k),
        lambda a, **k: ndimage.map_coordinates(a, points.T, order=order, **k),
    ):
        want = job(values, threads=1)
        assert_array_equal(job(values, threads=3), want)
        for view in (np.asfortranarray(values), values[::-1, :, ::-1].copy()[::-1, :, ::-1]):
            assert_allclose(job(view, output=np.empty(want.shape[::-1]).T), want, atol=1e-11)


def test_large_slabs_and_uneven_zooms(rng):
    for shape, zoom in [((3, 280, 260), 1.1), ((2, 300, 200), (40, 0.05, 0.05))]:
        values = rng.random(shape)
        assert_allclose(ndimage.zoom(values, zoom), scipy.ndimage.zoom(values, zoom), atol=1e-10)


@pytest.mark.parametrize("mode", ["constant", "mirror", "grid-wrap"])
def test_large_images_agree_with_small_ones(rng, mode):
    values = rng.random((2, 190, 200, 2))
    got = ndimage.rotate(values, 20, (1, 2), mode=mode, cval=2)
    assert_allclose(got, scipy.ndimage.rotate(values, 20, (1, 2), mode=mode, cval=2), atol=1e-10)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("scale", [1.0, 1e300])
def test_a_hole_costs_only_its_own_cell(rng, order, scale):
    values = np.where(rng.random((20, 21, 22)) < 0.1, np.nan, scale)
    for job in (
        lambda a, **k: ndimage.zoom(a, (1.4, 1, 1.4), **k),
        lambda a, **k: ndimage.affine_transform(a, np.eye(3) + 0.07, mode="mirror", **k),
    ):
        assert_allclose(job(values, order=order), job(values, order=0), rtol=1e-10)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("axes", [1, 2, 3])
def test_ties_do_not_depend_on_rounding(rng, mode, axes):
    labels = rng.integers(2**60, 2**61, (20,) * axes)
    exact = labels[np.ix_(*[(2 * np.arange(1, 29) + 1) * 20 // 60] * axes)]
    got = ndimage.zoom(labels, 1.5, order=0, grid_mode=True, mode=mode)
    assert_array_equal(got[(slice(1, -1),) * axes], exact)
    ties, small = np.tile(np.arange(-50.5, 50), (axes, 1)), labels % 99
    want = scipy.ndimage.map_coordinates(small, ties, order=0, mode=mode)
    for error in (-1e-12, 0, 1e-12):
        assert_array_equal(ndimage.map_coordinates(small, ties + error, order=0, mode=mode), want)


def test_copies_are_exact():
    odd = np.array([[np.inf, -0.0], [np.nan, 1e-320]])
    assert ndimage.zoom(odd, 1).tobytes() == odd.tobytes()
    assert ndimage.shift(odd, 0.2, order=0, mode="nearest").tobytes() == odd.tobytes()
    assert ndimage.spline_filter(np.array(3)) == 3
    for factor in (np.float32(0.7), np.float32([0.7])):
        assert len(ndimage.zoom(np.ones(45), factor)) == len(
            scipy.ndimage.zoom(np.ones(45), factor)
        )


def test_geometric_transform(image):
    def bend(at, by, *, times):
        return at[0] * times, at[0] + by

    options = {"extra_arguments": (0.3,), "extra_keywords": {"times": 0.9}}
    want = scipy.ndimage.geometric_transform(image, bend, (9,), **options)
    assert_allclose(ndimage.geometric_transform(image, bend, (9,), **options), want, atol=1e-10)

    pointers = ctypes.POINTER(ctypes.c_ssize_t), ctypes.POINTER(ctypes.c_double)

    @ctypes.CFUNCTYPE(ctypes.c_int, *pointers, ctypes.c_int, ctypes.c_int, ctypes.c_void_p)
    def halve(index, point, *_):
        point[0], point[1] = index[0] / 2, index[1] / 2
        return 1

    got = ndimage.geometric_transform(image, scipy.LowLevelCallable(halve))
    assert_allclose(got, ndimage.affine_transform(image, [0.5, 0.5]), atol=1e-10)


def test_other_names_are_scipys(monkeypatch):
    assert ndimage.gaussian_filter is scipy.ndimage.gaussian_filter
    assert set(ndimage.__all__) == set(scipy.ndimage.__all__)
    monkeypatch.setitem(sys.modules, "scipy.ndimage", None)
    assert "zoom" in ndimage.__all__
    with pytest.raises(AttributeError, match="not installed"):
        _ = ndimage.label


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("method", ["least-squares", "interpolate", "nearest", "conserve"])
def test_a_volume_is_resized_as_its_planes_are(rng, boundary, method):
    values, options = rng.random((14, 2, 17, 30)), {"boundary": boundary, "method": method}
    planes = hexwarp.resize(values, shape=(25, 7), axes=(2, 3), **options)
    want = hexwarp.resize(planes, shape=(9, 25), axes=(0, 2), **options)
    got = hexwarp.resize(values, shape=(7, 9, 25), axes=(3, 0, 2), **options)
    assert_allclose(got, want, atol=1e-9)
    assert_allclose(hexwarp.resize(planes, shape=9, axes=0, **options), want, atol=1e-9)


def test_conserve_keeps_what_is_present():
    values = np.ones((4, 4, 4))
    values[:2, :2, :2] = values[3, 3, 3] = np.nan
    got = hexwarp.resize(values, scale=0.5, axes=(0, 1, 2), method="conserve")
    assert_allclose(got.ravel(), [np.nan, 8, 8, 8, 8, 8, 8, 7])


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("order", [1, 2, 5])
def test_gradients_are_the_slopes_of_the_values(rng, boundary, order):
    spline = hexwarp.NdSpline(rng.random((9, 3, 11)), order=order, boundary=boundary, fill="extend")
    at = rng.uniform(-12, 22, (200, 3))
    slopes = np.stack([spline(at + h) - spline(at - h) for h in 1e-6 * np.eye(3)], -1) / 2e-6
    assert_allclose(pickle.loads(pickle.dumps(spline)).gradient(at), slopes, atol=1e-7)
    with pytest.raises(ValueError, match=r"\(count, 3\)"):
        spline(at.T)


@pytest.mark.parametrize("fill", [7.0, "extend"])
def test_maps_of_any_type_and_layout(rng, image, fill):
    y, x = np.indices((50, 600), "f4")
    planes = np.array([x / 8 - 9 + np.sin(y), y - 6 + 3 * np.sin(x / 20)])
    planes[0, 20, 300] = np.nan
    want = hexwarp.NdSpline(image, fill=fill)(np.moveaxis(planes[::-1], 0, -1))
    for points in (planes, planes.astype("f8"), np.asfortranarray(planes)):
        for view in (np.moveaxis(points, 0, -1), np.dstack(points)):
            assert_allclose(hexwarp.warp(image, map=view, fill=fill), want, atol=1e-10)


def test_the_holes_of_an_image_are_fitted_as_in_a_warp(rng):
    y, x = np.indices((60, 70))
    image = np.where(rng.random(x.shape) < 0.03, np.nan, np.cos(x / 3) * np.sin(y / 4))
    points = np.array([y + 0.3, x - 0.4])[:, 5:-5, 5:-5]
    got = ndimage.map_coordinates(image, points, mode="reflect")
    assert_allclose(got, hexwarp.warp(image, map=np.dstack(points[::-1])), atol=1e-9)
    assert np.nanmax(abs(got - np.cos(points[1] / 3) * np.sin(points[0] / 4))) < 2e-3
