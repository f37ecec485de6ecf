"""The ways that arrays say a sample is missing."""

import sys
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import hexwarp
from hexwarp import ndimage

HEIGHTS = np.pad(np.full((4, 4), -9999, "i2"), 8, constant_values=500)
HALVED = np.pad(np.full((2, 2), -9999), 4, constant_values=500)


def test_astropys_mask(monkeypatch):
    class Masked(np.ndarray):
        unmasked, mask = HEIGHTS * 1.0, HEIGHTS < 0

    monkeypatch.setitem(sys.modules, "astropy.utils.masked", SimpleNamespace(Masked=Masked))
    small = hexwarp.resize(Masked.unmasked.view(Masked), scale=0.5)
    assert_allclose(small, np.where(HALVED < 0, np.nan, 500))


@pytest.mark.parametrize("method", ["interpolate", "nearest"])
def test_a_masked_result_keeps_its_fill_value(method):
    masked, options = np.ma.masked_equal(HEIGHTS, -9999), {"method": method, "fill": np.nan}
    turned = hexwarp.warp(masked, rotate=20, **options).filled()
    assert ({*turned.ravel()}, turned[0, 0]) == ({-9999, 500}, -9999)
    lazy = hexwarp.warp(da.from_array(masked, 7, asarray=False), rotate=20, **options)
    assert_array_equal(lazy.compute().filled(), turned)
    assert_array_equal(hexwarp.warp(masked, rotate=20, out=0 * HEIGHTS, **options), turned)


@pytest.mark.parametrize("name", ["_FillValue", "missing_value"])
@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_the_mark_of_a_data_array(name, dtype):
    array = xr.DataArray(HEIGHTS.astype(dtype), attrs={name: -9999})
    for given in array, array.chunk(7):
        small = hexwarp.resize(given, scale=0.5)
        assert (small.dtype, small.attrs) == (dtype, array.attrs)
        assert_allclose(small, HALVED, atol=1e-2)
        assert_allclose(ndimage.shift(given, 0.25, mode="nearest"), HEIGHTS, atol=1e-2)
    assert_allclose(hexwarp.Spline(array)([7.2, 9], 9), [500, np.nan], atol=1e-2)
    narrow = hexwarp.resize(array, scale=0.5, dtype="u2")
    assert (narrow.attrs, int(narrow.isnull().sum())) == ({}, 4)
