"""Lazy jobs in any number of axes equal those in memory."""

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import hexwarp
from hexwarp import Plan, ndimage

MODES = ["constant", "grid-constant", "nearest", "mirror", "reflect", "wrap", "grid-wrap"]


@pytest.fixture(autouse=True)
def in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


def compare(job, values, chunks, atol=1e-10):
    lazy, want = job(da.from_array(values, chunks, asarray=False)), job(values)
    assert isinstance(lazy, da.Array)
    assert (lazy.shape, lazy.dtype) == (want.shape, want.dtype)
    assert_allclose(lazy.compute(), want, rtol=0, atol=atol)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("order", [0, 1, 3])
def test_every_mode_holds_through_many_images_of_a_line(rng, mode, order):
    line = rng.random(301)
    for step, offset in (1, -700), (0.5, -330.5), (-1.37, 900.2):
        arguments = [step], offset, (1500,), None, order, mode, 2.0
        compare(lambda a, given=arguments: ndimage.affine_transform(a, *given), line, 37)


@pytest.mark.parametrize("mode", ["constant", "reflect", "grid-wrap"])
def test_volumes(rng, mode):
    volume, matrix = rng.random((5, 100, 90)), np.eye(3) + rng.uniform(-0.1, 0.1, (3, 3))
    for job in [
        lambda a: ndimage.zoom(a, (1, 0.7, 1.4), mode=mode),
        lambda a: ndimage.zoom(a, 1.2, order=2, mode=mode, grid_mode=True, prefilter=False),
        lambda a: ndimage.shift(a + 1j * a, (0.4, -30.2, 0), mode=mode, cval=1 + 2j),
        lambda a: ndimage.rotate(a, 20, (2, 0), mode=mode, order=2),
        lambda a: ndimage.affine_transform(a, matrix, 1.5, mode=mode),
        lambda a: ndimage.affine_transform(a, matrix[:, 1:], output_shape=(70, 80), mode=mode),
    ]:
        compare(job, volume, (3, 35, 50))
    compare(lambda a: ndimage.zoom(a, 0.9, mode=mode), (volume * 1000).astype(np.int16), 40, 1)


@pytest.mark.parametrize("mode", MODES)
def test_holes_are_filled_as_in_memory(rng, mode):
    image = rng.random((420, 400))
    image[rng.random(image.shape) < 0.01] = np.nan
    for job in [
        lambda a: ndimage.rotate(a, 33, mode=mode),
        lambda a: ndimage.zoom(a, 0.4, mode=mode),
        lambda a: ndimage.shift(a, (0, 3.3), mode=mode),
    ]:
        compare(job, image, 130, 1e-9)


@pytest.mark.parametrize("mode", MODES)
def test_a_value_beside_holes_does_not_depend_on_the_other_points(rng, mode):
    image, points = rng.random((420, 400)), rng.uniform(-5, 425, (2, 5000))
    image[rng.random(image.shape) < 0.2] = np.nan
    together = ndimage.map_coordinates(image, points, mode=mode)
    alone = [ndimage.map_coordinates(image, points[:, [i]], mode=mode)[0] for i in range(60)]
    assert_allclose(alone, together[:60], rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", ["least-squares", "interpolate", "nearest", "conserve"])
@pytest.mark.parametrize("boundary", ["half-symmetric", "whole-symmetric", "edge", "periodic"])
def test_resize_over_any_axes(rng, method, boundary):
    values, options = rng.random((500, 3, 12, 7)), {"method": method, "boundary": boundary}
    for axes, shape in (0, 213), (0, 777), ((3, 0, 2), (9, 350, 5)):
        given = {"shape": shape, "axes": axes, **options}
        compare(lambda a, given=given: hexwarp.resize(a, **given), values, (70, 2, 8, 7))


def test_a_corner_of_a_huge_volume_reads_a_corner():
    huge = da.ones((2000,) * 3, dtype="f4", chunks=(200, 200, 100))
    for lazy in ndimage.zoom(huge, 0.5), hexwarp.resize(huge, scale=0.5, axes=(0, 1, 2)):
        corner = lazy[:2, :2, :2]
        assert len(dask.optimize(corner)[0].dask) < 30
        assert_allclose(corner, 1, atol=1e-5)
    assert ndimage.rotate(huge[:900, :900, :300], 20).chunksize == huge.chunksize
    small = hexwarp.resize(np.ones((8, 6, 4)), scale=0.5, axes=(2, 0, 1), chunks=(1, 2, 3))
    assert_array_equal(small.chunksize, (2, 3, 1))


def test_what_cannot_stay_lazy_is_computed_with_a_warning():
    values = np.indices((9, 9))[0] ** 2.0 + np.arange(9)
    lazy = da.from_array(values, 4)
    for source in lazy, xr.DataArray(lazy):
        for job in [
            lambda a: hexwarp.Spline(a)(1.5, 2.5),
            lambda a: hexwarp.NdSpline(a)([[1.5, 2.5]]),
            ndimage.spline_filter,
            Plan.from_hex((9, 9), method="conserve").flux_outside,
            lambda a: ndimage.map_coordinates(np.ones((3, 3)), a[:2]),
            lambda a: Plan.from_points(a[0], a[:, 0], scattered=True).shape,
        ]:
            with pytest.warns(UserWarning, match="computed whole") as caught:
                got = job(source)
            assert caught[0].filename == __file__
            assert_array_equal(got, job(values))
    with pytest.raises(ValueError, match="order"):
        ndimage.zoom(lazy, 2, order=17)
