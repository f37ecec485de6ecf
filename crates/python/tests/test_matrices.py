"""Matrices, variances, sparse counts, and the plans to points and between hexagons."""

import pickle

import dask.array as da
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import hexwarp
from hexwarp import Plan

METHODS = ["interpolate", "nearest", "least-squares", "conserve"]
ROW, COLUMN = np.indices((9, 10)).reshape(2, -1)
SITES = (COLUMN + ROW % 2 / 2 + 0.75**0.5 * 1j * ROW) * np.exp(0.3j)
X, Y = SITES.real, SITES.imag


def plans(method):
    yield Plan.from_points(X, Y, method=method, fill=0)
    yield Plan.to_points((20, 17), 1.6 * X + 3, 1.6 * Y, method=method)
    yield Plan.hex_to_hex((12, 11), to_spacing=1.4, to_layout="even-q", method=method)


def weights(plan):
    count = np.prod(plan.input_shape)
    return plan(np.eye(count).reshape(*plan.input_shape, count)).reshape(-1, count)


@pytest.mark.parametrize("method", METHODS)
def test_matrix_and_variance_are_those_of_the_impulses(rng, method):
    for plan in plans(method):
        matrix, dense = plan.matrix(), weights(plan)
        assert isinstance(matrix, scipy.sparse.csr_array)
        assert matrix.has_canonical_format
        assert np.abs(matrix.toarray() - dense).sum(1).max() < 1e-4
        variances = rng.random((2, 3, *plan.input_shape), np.float32)
        got = plan.variance(variances, axes=range(2, variances.ndim))
        assert (got.dtype, got.shape) == (np.float32, (2, 3, *plan.shape))
        assert_allclose(got.reshape(6, -1), variances.reshape(6, -1) @ dense.T**2, atol=1e-4)


def test_variance_is_lazy_and_takes_masks(rng):
    plan, variances = Plan.warp((150, 160), rotate=10, order=2), rng.random((150, 160))
    masked = np.ma.masked_less(variances, 0.001)
    want = plan.variance(masked.filled(np.nan))
    assert np.isnan(want).any()
    assert_allclose(plan.variance(da.from_array(masked, 80, asarray=False)), want, atol=1e-6)


def test_what_has_no_matrix_is_refused():
    with pytest.raises(ValueError, match=r"about \d+ entries in [\d.]+ GB"):
        Plan.warp((9000, 9000), rotate=5).matrix()
    with pytest.raises(ValueError, match="not linear"):
        Plan.from_points(X, Y, clamp=True).variance(1.0)
    with pytest.raises(TypeError, match="float type"):
        Plan.from_points(X, Y).variance(1.0, dtype=int)


@pytest.mark.parametrize("form", [scipy.sparse.csr_matrix, scipy.sparse.coo_array])
def test_sparse_counts_are_never_dense_whole(rng, form, monkeypatch):
    plan, counts = Plan.from_points(X, Y, clamp=True), rng.poisson(0.2, (90, 150))
    sizes = []
    for kind in scipy.sparse.csr_matrix, scipy.sparse.csr_array:

        def toarray(self, dense=kind.toarray):
            sizes.append(np.prod(self.shape))
            return dense(self)

        monkeypatch.setattr(kind, "toarray", toarray)
    assert_allclose(plan(form(counts)), plan(counts), atol=1e-12)
    out = np.empty((150, *plan.shape), np.float32)
    assert plan(form(counts.T), axes=-1, out=out) is out
    assert_allclose(out, plan(counts.T, axes=-1), atol=1e-5)
    assert 0 < max(sizes) < counts.size / 4
    linear = Plan.from_hex((9, 10))
    assert_allclose(linear.variance(form(counts)), linear.variance(counts.reshape(9, 10, -1)))
    with pytest.raises(ValueError, match=r"\(90, channels\)"):
        plan(form(counts.T))


@pytest.mark.parametrize("method", METHODS)
def test_an_image_goes_to_points_in_any_form(rng, method):
    image, order = rng.random((3, 260, 250)), rng.permutation(90)
    x, y = 20 * X[order] + 45, 20 * Y[order] + 50
    cells = {"order": 0, "kernel": "hex1"} if method == "least-squares" else {}
    plan = pickle.loads(pickle.dumps(Plan.to_points((260, 250), x, y, method=method, **cells)))
    got = plan(image, axes=(1, 2))
    assert (plan.shape, got.shape) == ((90,), (3, 90))
    assert_allclose(plan.positions(), np.c_[x, y])
    assert_allclose(plan(da.from_array(image, (2, 100, 90)), axes=(1, 2)), got, atol=1e-9)
    assert plan.adjoint(got, axes=1).shape == image.shape
    if method == "nearest":
        labels = rng.integers(2**62, size=(260, 250))
        assert_array_equal(plan(labels), labels[np.rint(y).astype(int), np.rint(x).astype(int)])


def test_points_on_no_lattice_are_told_what_would_do(rng):
    with pytest.raises(ValueError, match='method="interpolate"'):
        Plan.to_points((9, 9), *rng.random((2, 50)))


def test_hexagons_go_to_hexagons_at_any_rotation(rng):
    samples, lattice = rng.random((20, 24)), {"layout": "odd-q", "origin": (3, 1), "rotation": 12}
    options = {"to_spacing": 0.7, "to_row_spacing": 0.5, "to_rotation": -5, "shape": (9, 8)}
    row, column = np.indices((9, 8))
    sites = 3 + 1j + (0.5 * column + 0.7j * (row + column % 2 / 2)) * np.exp(1j * np.radians(5))
    want = hexwarp.HexSpline(samples, **lattice)(sites.real, sites.imag)
    assert_allclose(hexwarp.hex_to_hex(samples, **lattice, **options), want, atol=1e-10)
    # A quarter turn counter-clockwise takes the first row up the y axis.
    turned = hexwarp.from_hex(samples, rotation=90, pixel=1, origin=(0, -23), shape=(24, 1))
    assert_allclose(turned[::-1, 0], samples[0], atol=1e-10)


def test_a_spline_on_hexagons_is_filtered_and_smoothed(rng):
    samples = rng.random((8, 9)) + 1j * rng.random((8, 9))
    spline = hexwarp.HexSpline(samples, boundary="periodic", fill="extend")
    x, y = 5 * rng.random((2, 20))
    filtered = spline.filter({(0, 0): 2, (0, 1): -1})
    assert_allclose(filtered(x, y), 2 * spline(x, y) - spline(x - 0.5, y - 0.75**0.5), atol=1e-10)
    six = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, -1), (-1, 1)]
    laplacian, smooth = dict.fromkeys(six, 2 / 3) | {(0, 0): -4}, spline.smooth(0.3)
    penalty = pickle.loads(pickle.dumps(smooth.filter(laplacian).filter(laplacian)))
    assert_allclose(smooth(x, y) + 0.3 * penalty(x, y), spline(x, y), atol=1e-9)
    with pytest.raises(TypeError, match="taps"):
        spline.filter([1, 2, 1])


def test_alpha_weighs_colours_in_stacks_maps_and_chunks(rng):
    stack = rng.random((2, 4, 30, 40)) / 4 + 0.5
    positions = Plan.warp((30, 40), rotate=7).positions()
    options = {"map": positions, "axes": (2, 3), "fill": "extend"}
    opacity = hexwarp.warp(stack[:, 3:], **options)
    want = hexwarp.warp(stack * stack[:, 3:], **options) / opacity
    want[:, 3:] = opacity
    for source in stack, da.from_array(stack, (1, 1, 20, 20)):
        assert_allclose(hexwarp.warp(source, alpha=True, **options), want, atol=1e-10)
    with pytest.raises(ValueError, match="alpha"):
        hexwarp.resize(stack[0, 0], scale=2, alpha=True)


def test_a_matrix_in_single_precision():
    plan = Plan.warp((9, 11), rotate=20)
    single, double = plan.matrix(dtype=np.float32), plan.matrix()
    assert (single.dtype, double.dtype) == (np.float32, np.float64)
    assert_array_equal(single.toarray(), double.toarray().astype(np.float32))
    with pytest.raises(TypeError, match="float32 or float64, not int64"):
        plan.matrix(dtype=np.int64)
