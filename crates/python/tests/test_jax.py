"""`hexwarp.jax`, against the plan's matrix."""

import numpy as np
import pytest

import hexwarp
from hexwarp import Plan

jax = pytest.importorskip("jax", reason="JAX is not installed")
pytest.importorskip("hexwarp.jax")

ROW, COLUMN = np.indices((6, 7)).reshape(2, -1)
X, Y = COLUMN + ROW % 2 / 2, ROW * 0.75**0.5


@pytest.fixture(params=["points", "volume"])
def plan(request):
    if request.param == "points":
        return Plan.from_points(X, Y, fill=0)
    return Plan.resize((3, 4, 5), shape=(2, 6, 3))


@pytest.mark.parametrize("wrap", [jax.jit, lambda function: function])
def test_a_function_and_its_derivatives_are_the_matrix(plan, rng, wrap):
    function, matrix = hexwarp.jax.function(plan), plan.matrix().toarray()
    frames = rng.random((*plan.input_shape, 3), np.float32)
    result = wrap(jax.vmap(function, -1, -1))(frames)
    assert result.shape == (*plan.shape, 3)
    np.testing.assert_allclose(result.reshape(-1, 3), matrix @ frames.reshape(-1, 3), atol=1e-4)
    for jacobian in jax.jacfwd, jax.jacrev:
        found = wrap(jacobian(function))(frames[..., 0])
        np.testing.assert_allclose(found.reshape(matrix.shape), matrix, atol=1e-4)
    hessian = wrap(jax.hessian(lambda frame: (function(frame) ** 2).sum() / 2))(frames[..., 0])
    np.testing.assert_allclose(hessian.reshape(-1, matrix.shape[1]), matrix.T @ matrix, atol=1e-3)


@pytest.mark.parametrize("dtype", ["float16", "bfloat16", "float32", "complex64", "int16"])
def test_types(plan, dtype):
    result = hexwarp.jax.function(plan)(jax.numpy.full(plan.input_shape, 3, dtype))
    assert result.dtype == dtype.replace("int16", "float32")
    assert result.real.max() == pytest.approx(3, 1e-4)


def test_double_precision(plan, rng):
    frame = rng.random(plan.input_shape)
    with jax.enable_x64(True):
        result = jax.jit(hexwarp.jax.function(plan))(frame)
        np.testing.assert_array_equal(result, plan(frame))


def test_large_and_empty_batches():
    function = jax.jit(hexwarp.jax.function(Plan.resize((600, 600), shape=(300, 300))))
    loss = jax.jit(jax.grad(lambda images: function(2 * images).sum()))
    np.testing.assert_allclose(loss(np.ones((8, 600, 600), np.float32)), 0.5, atol=1e-4)
    assert function(np.ones((0, 600, 600), np.float32)).shape == (0, 300, 300)


def test_an_overflow_reaches_the_gradient(plan):
    function = hexwarp.jax.function(plan)
    gradient = jax.grad(lambda frame: np.inf * function(frame).sum())(np.ones(plan.input_shape))
    assert np.isnan(gradient).all()


def test_refusals(plan):
    with pytest.raises(ValueError, match="fill=0"):
        hexwarp.jax.function(Plan.from_points(X, Y))
    with pytest.raises(ValueError, match="last axes"):
        hexwarp.jax.function(plan)(np.ones((*plan.input_shape, 2)))
