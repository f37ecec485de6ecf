"""Noisy samples: `PointSpline`, and `smooth=` in plans."""

import pickle

import dask.array as da
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import hexwarp

ROW, COLUMN = np.indices((14, 15)).reshape(2, -1)
X, Y = COLUMN + ROW % 2 / 2, ROW * 0.75**0.5


def test_the_fit_solves_its_equations(rng):
    q, r = np.mgrid[-10:18, -3:17].reshape(2, -1)
    sites = np.abs((q + r / 2 + 1j * 0.75**0.5 * r)[:, None] - X - 1j * Y).min(1) < 2.1
    q, r = q[sites], r[sites]
    number = {site: k for k, site in enumerate(zip(q, r, strict=True))}
    rows = [
        [number.get((a + k * dq, b + k * dr), -1) for k in range(3)]
        for a, b in number
        for dq, dr in [(1, 0), (0, 1), (-1, 1)]
    ]
    second = np.array([[1, -2, 1] @ np.eye(len(q))[row] for row in rows if min(row) >= 0])
    kernel = hexwarp.kernels.hexagonal(X[:, None] - q - r / 2, Y[:, None] - r * 0.75**0.5, "box2")
    values, weights, length = rng.normal(size=len(X)), rng.uniform(1, 3, len(X)), 9
    wave = 2 * np.pi / length * np.cos(np.radians([15, 45, 105])) / 2
    stiffness = weights.mean() * np.prod(np.sin(wave) / wave) ** 4 / np.sum((2 * np.sin(wave)) ** 4)
    matrix = kernel.T * weights @ kernel + stiffness * second.T @ second
    want = kernel @ np.linalg.solve(matrix, kernel.T @ (weights * values))
    assert_allclose(hexwarp.PointSpline(X, Y, values, 1 / weights, length)(X, Y), want, atol=1e-7)


def test_shapes_types_and_pickles(rng):
    values = rng.poisson(3, (len(X), 2))
    spline = hexwarp.PointSpline(X, Y, scipy.sparse.csr_array(values.astype("f4")), counts=True)
    got = spline([[3], [4]], [5, 6, 7])
    assert (got.shape, got.dtype, spline.smooth.shape) == ((2, 3, 2), np.float32, (2,))
    assert spline.variance(3, 5).shape == spline.gradient(3, 5)[1].shape == (2,)
    assert_array_equal(pickle.loads(pickle.dumps(spline))([[3], [4]], [5, 6, 7]), got)
    again = hexwarp.PointSpline(X, Y, values, smooth=spline.smooth, counts=True, exposure=2)
    assert_allclose(2 * again([[3], [4]], [5, 6, 7]), got, rtol=1e-5)
    one = hexwarp.PointSpline(X, Y, np.ma.array(X + 99 * (ROW == 4), mask=ROW == 4), 2.0, 5)
    assert (one.smooth, one(3, 3.5)) == (5, pytest.approx(3))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"variance": np.ones(3)}, r"variance must have the shape \(210,\)"),
        ({"variance": 1, "counts": True}, "counts take no variance"),
        ({"exposure": 1}, "counts=True"),
        ({"smooth": "much"}, 'a length or "auto"'),
        ({"smooth": [3, 4]}, "one for each channel"),
        ({"smooth": 1}, "too short"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        hexwarp.PointSpline(X, Y, X, **options)


def test_plans_take_a_length_and_weights(rng):
    values, weights = rng.normal(size=len(X)), rng.random(len(X))
    plan = hexwarp.Plan.from_points(X, Y, smooth=4, weights=weights, origin=(7, 6), shape=(1, 1))
    want = hexwarp.PointSpline(X, Y, values, 1 / weights, 4)(7, 6)
    assert_allclose(
        [pickle.loads(pickle.dumps(plan))(values)[0], plan.matrix() @ values], want, atol=1e-4
    )
    with pytest.raises(ValueError, match="weights apply only with smooth"):
        hexwarp.Plan.from_points(X, Y, weights=weights)


def test_dask_smooths_as_the_whole_array_does(rng):
    samples = rng.normal(size=(150, 20))
    lazy = hexwarp.from_hex(da.from_array(samples, chunks=50), smooth=3)
    assert_allclose(lazy.compute(), hexwarp.from_hex(samples, smooth=3), atol=1e-10)
