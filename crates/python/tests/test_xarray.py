"""A DataArray keeps its labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import hexwarp
from hexwarp import Plan, ndimage


@pytest.fixture(params=["memory", "lazy"])
def cube(request, rng):
    y, x = 100 - 2.0 * np.arange(20), 10 * np.arange(30)
    coordinates = {
        "time": np.datetime64("2020-01-01") + np.arange(4) * np.timedelta64(1, "D"),
        "y": ("y", y, {"units": "m"}),
        "x": x,
        "sum": (("y", "x"), y[:, None] + x),
        "label": ("x", np.arange(30)),
        "site": "north",
    }
    array = xr.DataArray(rng.random((4, 20, 30)), coordinates, ("time", "y", "x"), "t", {"a": 1})
    return array.chunk(x=16) if request.param == "lazy" else array


def check(result, cube, values, coordinates):
    assert (result.name, result.attrs, set(result.coords)) == (
        "t",
        {"a": 1},
        {*coordinates, "site"},
    )
    assert isinstance(result.data, type(cube.data))
    assert_allclose(result, values, atol=1e-10)


def test_a_resize_and_a_zoom_give_coordinates(cube):
    small = hexwarp.resize(cube, shape=(15, 40), axes=("x", "y"))
    want = hexwarp.resize(cube.values, shape=(40, 15), axes=(1, 2))
    check(small, cube, want, ["time", "y", "x", "sum"])
    assert_allclose(small.x, 5 + 20 * np.arange(15))
    assert_allclose(small.y, 100.5 - np.arange(40))
    assert_allclose(small["sum"], small.y + small.x)
    assert small.y.attrs == {"units": "m"}
    assert Plan.resize((30, 20), shape=(15, 40))(cube, axes=("x", 1)).identical(small)

    halved = hexwarp.resize(cube, scale=0.5, axes="time")
    assert_array_equal(halved.time, np.array(["2020-01-01T12", "2020-01-03T12"], "M8[h]"))
    zoomed = ndimage.zoom(cube, (1, 0.5, 1))
    check(zoomed, cube, ndimage.zoom(cube.values, (1, 0.5, 1)), cube.coords)
    assert_allclose(zoomed.y, np.linspace(100, 62, 10))


def test_only_a_shift_keeps_the_coordinates_that_it_moves_along(cube):
    for job, kept in [
        (lambda a, axes: hexwarp.warp(a, shift=(1, 2), axes=axes), cube.coords),
        (lambda a, _: ndimage.shift(a, (0, 1, 2)), cube.coords),
        (lambda a, axes: hexwarp.warp(a, rotate=9, axes=axes), ["time"]),
        (lambda a, axes: ndimage.rotate(a, 9, axes), ["time"]),
        (lambda a, _: ndimage.affine_transform(a, [1, 1, 0.7]), ["time", "y"]),
    ]:
        check(job(cube, ("y", "x")), cube, job(cube.values, (1, 2)), kept)
    with pytest.raises(ValueError, match="no 'z'"):
        hexwarp.warp(cube, rotate=9, axes=("z", "x"))


def test_hexagons_and_points_say_where_they_lie(cube):
    plan = Plan.to_hex((20, 30), spacing=2)
    hexagons = hexwarp.to_hex(cube, spacing=2, axes=("y", "x"))
    check(hexagons, cube, plan(cube.values, axes=(1, 2)), ["time", "site_x", "site_y"])
    assert_allclose(hexagons.site_x, 10 * plan.positions()[..., 0])
    assert_allclose(hexagons.site_y, 100 - 2 * plan.positions()[..., 1])
    assert_allclose(hexwarp.from_hex(hexagons, pixel=0.4, axes=("y", "x")).y[:2], [0, 0.4])

    x, y = plan.positions().reshape(-1, 2).T
    table = Plan.to_points((20, 30), x, y)(cube, axes=("y", "x"))
    assert table.dims == ("time", "point")
    assert_allclose(table.site_x, 10 * x)
    back = Plan.from_points(x, y, pixel=(1, 2))
    for method in back.__call__, back.variance:
        image = method(table**2, axes="point")
        check(image, cube, method(table.values**2, axes=1), ["time", "y", "x"])
        assert_allclose(image.x + image.y, back.positions().sum(-1).T, atol=1e-9)
    assert back.adjoint(image, axes=("y", "x")).dims == table.dims


def test_values_at_points_take_the_labels_of_their_coordinates():
    image = xr.DataArray(np.arange(12.0).reshape(3, 4), {"x": range(4)}, ("y", "x"), "t")
    points = xr.DataArray([[1, 2], [3, 0]], {"star": ["a", "b"]}, ("axis", "star"))
    assert ndimage.map_coordinates(image, points, order=1).sel(star="b") == 8
    plain = ndimage.map_coordinates(image, points.values)
    assert (plain.name, plain.dims, dict(plain.coords)) == ("t", ("dim_0",), {})


def test_no_name_stays_no_name():
    assert hexwarp.resize(xr.DataArray(np.ones((4, 4))).chunk(), scale=2).name is None


def test_a_transform_follows_a_resize_or_is_dropped():
    place = {"transform": (10, 0, 500, 0, -10, 900), "res": (10, 10)}
    gdal = {"spatial_ref": ((), 0, {"GeoTransform": "500 10 0 900 0 -10"})}
    raster = xr.DataArray(np.ones((4, 8, 12)), gdal, ("band", "y", "x"), attrs=place)
    small = hexwarp.resize(raster, shape=(4, 4), axes=("y", "x"))
    assert small.attrs == {"transform": (30, 0, 500, 0, -20, 900), "res": (30, 20)}
    assert [*map(float, small.spatial_ref.GeoTransform.split())] == [500, 30, 0, 900, 0, -20]
    # A zoom keeps the centre of the first pixel, at x = 505, and not its corner.
    assert ndimage.zoom(raster, (1, 1, 23 / 12)).transform == (5, 0, 502.5, 0, -10, 900)
    assert hexwarp.resize(raster, scale=0.5, axes="band").attrs == place
    assert hexwarp.warp(raster, shift=(1, 2), axes=("y", "x")).attrs == place
    turned = hexwarp.warp(raster, rotate=9, axes=("y", "x"))
    assert turned.attrs == turned.spatial_ref.attrs == {}
    assert raster.attrs == place
    assert raster.spatial_ref.GeoTransform == "500 10 0 900 0 -10"


def test_times_keep_their_zone():
    times = pd.date_range("2020-03-29", periods=6, freq="h", tz="Europe/Oslo")
    array = xr.DataArray(np.ones((6, 6)), {"t": times}, ("t", "x"))
    halved = hexwarp.resize(array, scale=0.5).indexes["t"]
    assert (list(halved), halved.tz) == (list(times[::2] + pd.Timedelta("30min")), times.tz)
    assert hexwarp.resize(array, scale=0.5, axes="x").indexes["t"].equals(times)
    assert hexwarp.to_hex(array).site_y[0, 0] == np.datetime64("2020-03-28T23")
