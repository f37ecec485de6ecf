"""`hexwarp.torch`, against the plan's matrix, PyTorch's own `grid_sample` and SciPy."""

import copy
import gc
import itertools
import pickle
import tracemalloc
import weakref

import numpy as np
import pytest
import scipy.ndimage

import hexwarp
from hexwarp import Plan

torch = pytest.importorskip("torch", reason="PyTorch is not installed")
pytest.importorskip("hexwarp.torch")
Resample, grid_sample = hexwarp.torch.Resample, hexwarp.torch.grid_sample

ROW, COLUMN = np.indices((6, 7)).reshape(2, -1)
X, Y = COLUMN + ROW % 2 / 2, ROW * 0.75**0.5
PLANS = {
    "points": lambda: Plan.from_points(X, Y, fill=0),
    "dead pixel": lambda: Plan.from_points(X, Y, present=X + Y != 3, missing="bridge", fill=0),
    "nearest": lambda: Plan.from_points(X, Y, method="nearest", fill=0),
    "to points": lambda: Plan.to_points((14, 16), 2 * X + 1, 2 * Y + 2),
    "warp": lambda: Plan.warp((9, 11), rotate=20, fill="extend"),
    "volume": lambda: Plan.resize((5, 6, 7), shape=(3, 8, 4)),
}
PADDINGS = list(itertools.product(["zeros", "border", "reflection"], [False, True]))


def noise(*shape, reach=1.0, dtype=torch.float64):
    values = np.random.default_rng(shape).uniform(-reach, reach, shape)
    return torch.tensor(values, dtype=dtype, requires_grad=True)


def with_gradients(sample, *inputs, **options):
    """The result, and the gradients of a weighted sum of it."""
    result = sample(*inputs, **options)
    return result, *torch.autograd.grad(result, inputs, noise(*result.shape, dtype=result.dtype))


@pytest.fixture
def layer():
    return Resample(PLANS["points"]())


@pytest.mark.parametrize("name", PLANS)
def test_a_layer_and_its_derivatives_are_the_matrix(name):
    plan = PLANS[name]()
    layer, batch = Resample(plan), noise(2, 3, *plan.input_shape)
    matrix = torch.tensor(plan.matrix().toarray())
    dense = lambda batch: (batch.flatten(2) @ matrix.T).unflatten(2, plan.shape)  # noqa: E731
    close = {"atol": 1e-5, "rtol": 0}
    torch.testing.assert_close(with_gradients(layer, batch), with_gradients(dense, batch), **close)
    for jacobian in torch.func.jacrev, torch.func.jacfwd:
        found = jacobian(layer)(batch[0, 0]).reshape(matrix.shape)
        torch.testing.assert_close(found, matrix, **close)
    assert torch.autograd.gradgradcheck(layer, batch, fast_mode=True)


def test_a_layer_under_vmap(layer):
    events = noise(42, 5)
    torch.testing.assert_close(torch.func.vmap(layer, 1)(events), layer(events.T))
    loss = lambda events: layer(events).square().sum()  # noqa: E731
    each = torch.func.vmap(torch.func.grad(loss))
    for run in each, torch.compile(each, backend="aot_eager", fullgraph=True):
        torch.testing.assert_close(run(events.T), torch.autograd.grad(loss(events.T), events)[0].T)


def test_a_compiled_graph_serves_any_batch_and_keeps_its_plan():
    for batch, pixel in (2, 0.5), (3, 0.5), (4, 0.7):
        plan, events = Plan.from_points(X, Y, fill=0, pixel=pixel), noise(batch, 42)
        wanted = with_gradients(Resample(plan), events)
        result = torch.compile(Resample(plan), backend="aot_eager", fullgraph=True)(events)
        del plan
        gc.collect()
        gradients = torch.autograd.grad(result, events, noise(*result.shape))
        torch.testing.assert_close((result, *gradients), wanted)


def test_a_plan_goes_with_its_layer():
    layer = Resample(PLANS["points"]())
    layer(noise(42)).sum().backward()
    plan = weakref.ref(layer.plan)
    del layer
    gc.collect()
    assert plan() is None


def test_a_layer_in_copies_and_in_workers(layer):
    events = noise(4, 42).detach()
    for other in pickle.loads(pickle.dumps(layer)), copy.deepcopy(layer).half():
        assert torch.equal(other(events), layer(events))
    assert not layer.state_dict()
    loader = torch.utils.data.DataLoader(events, None, num_workers=1, collate_fn=layer)
    torch.testing.assert_close(torch.stack(list(loader)), layer(events))


@pytest.mark.parametrize("dtype", ["float16", "bfloat16", "float32", "complex64", "int16"])
def test_types(layer, dtype):
    counts = torch.arange(42) % 5
    result = layer(counts.to(getattr(torch, dtype)))
    assert result.dtype == getattr(torch, dtype.replace("int16", "float32"))
    torch.testing.assert_close(result, layer(counts.float()).to(result.dtype))


def test_a_tensor_is_not_copied():
    layer, images = Resample(Plan.resize((500, 500), shape=(5, 5))), torch.ones(500, 4, 500)
    tracemalloc.start()
    layer(images.transpose(0, 1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < images.nbytes / 10


def test_empty_batches_and_tensors_without_data(layer):
    assert with_gradients(layer, noise(0, 42))[0].shape == (0, *layer.plan.shape)
    assert layer(torch.empty(3, 42, device="meta")).shape == (3, *layer.plan.shape)
    result, to_image, _ = with_gradients(grid_sample, noise(2, 1, 4, 4), noise(2, 0, 3, 2))
    assert result.shape == (2, 1, 0, 3)
    assert not to_image.any()


@pytest.mark.parametrize("bad", [np.inf, np.nan])
def test_an_overflow_reaches_the_gradient_of_its_own_frame(layer, bad):
    turn = lambda images: grid_sample(images, noise(2, 5, 5, 2))  # noqa: E731
    for sample, batch in (layer, noise(2, 1, 42)), (turn, noise(2, 1, 6, 6)):
        result = sample(batch)
        weights = torch.ones_like(result)
        weights[1, 0, 3, 3] = bad
        (gradient,) = torch.autograd.grad(result, batch, weights)
        assert gradient[0].isfinite().all()
        assert gradient[1].isnan().any()


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({}, "NaN is not linear; make it with fill=0"),
        ({"fill": 2}, "fills with 2"),
        ({"fill": 0, "clamp": True}, "without clamp"),
        ({"fill": 0, "alpha": True}, "without alpha"),
        ({"fill": 0, "gamma": "srgb"}, "without gamma"),
        ({"fill": 0, "method": "majority"}, "majority"),
        ({"fill": (0, 1)}, "for each channel"),
    ],
)
def test_a_plan_that_is_not_linear_is_refused(options, remedy):
    with pytest.raises(ValueError, match=remedy):
        Resample(Plan.from_points(X, Y, **options))


def test_a_plan_that_gives_nan_is_refused():
    with pytest.raises(ValueError, match="fill=0"):
        Resample(Plan.sample((4,), [[np.nan]], fill="extend"))


@pytest.mark.parametrize(("padding_mode", "align_corners"), PADDINGS)
@pytest.mark.parametrize(("order", "mode"), [(0, "nearest"), (1, "bilinear")])
@pytest.mark.parametrize("shape", [(5, 9), (1, 4), (3, 5, 4), (2, 1, 3)])
def test_low_orders_are_pytorchs(padding_mode, align_corners, order, mode, shape):
    images, grid = noise(2, 5, *shape), noise(2, *[7] * len(shape), len(shape), reach=3.5)
    with torch.no_grad():
        grid[1] = (grid[1] * 4).round() / 4  # These points lie on kinks and ties.
    options = {"padding_mode": padding_mode, "align_corners": align_corners}
    torch.testing.assert_close(
        with_gradients(grid_sample, images, grid, order=order, **options),
        with_gradients(torch.nn.functional.grid_sample, images, grid, mode=mode, **options),
    )


@pytest.mark.parametrize(("padding_mode", "align_corners"), PADDINGS)
@pytest.mark.parametrize("order", [2, 3, 5, 16])
@pytest.mark.parametrize("shape", [(7, 9), (1, 2), (4, 6, 5)])
def test_high_orders_are_the_spline_of_the_padded_input(padding_mode, align_corners, order, shape):
    images, grid = noise(2, 2, *shape), noise(2, *[3] * len(shape), len(shape), reach=1.7)

    def sample(images, grid):
        return grid_sample(images, grid, order, padding_mode, align_corners)

    assert torch.autograd.gradcheck(sample, (images, grid), fast_mode=True)
    if order > 5:
        return
    lengths, unit = np.array(shape), (grid.detach().numpy()[1, ..., ::-1] + 1) / 2
    at = np.moveaxis(unit * (lengths - 1) if align_corners else unit * lengths - 0.5, -1, 0)
    mirror = "reflect" if align_corners else "symmetric"
    mode = {"zeros": "constant", "border": "edge", "reflection": mirror}[padding_mode]
    padded = np.pad(images.detach().numpy()[1, 1], 30, mode)
    wanted = scipy.ndimage.map_coordinates(padded, at + 30, order=order, mode="mirror")
    np.testing.assert_allclose(sample(images, grid)[1, 1].detach(), wanted, atol=1e-8)


@pytest.mark.parametrize("shape", [(3, 2, 20, 30), (1, 3, 250, 300), (2, 1, 9, 10, 11)])
def test_single_precision_any_strides_and_any_threads_agree(shape):
    images = noise(*shape[::-1], dtype=torch.float32).permute(*range(len(shape))[::-1])
    grid = noise(len(shape) - 2, *shape[2:], reach=1.1, dtype=torch.float32).movedim(0, -1)
    grid, threads, results = grid.expand(shape[0], *grid.shape), torch.get_num_threads(), []
    for count in 1, 3, threads:
        torch.set_num_threads(count)
        results.append(with_gradients(grid_sample, images, grid))
    torch.testing.assert_close(results[0], results[1], atol=0, rtol=0)
    exact = with_gradients(grid_sample, images.double().contiguous(), grid.double().contiguous())
    for single, double in zip(results[0], exact, strict=True):
        assert single.dtype == torch.float32
        assert (single - double).abs().max() < 1e-4 * double.abs().max()
    assert grid_sample(images.bfloat16(), grid).dtype == torch.bfloat16


@pytest.mark.parametrize("weights", [(), (2, 3, 1, 1), (6, 1), (2, 3, 6, 14)])
def test_a_gradient_can_be_broadcast_or_strided(weights):
    inputs = noise(2, 3, 8, 9), noise(2, 6, 7, 2)
    result = grid_sample(*inputs)
    weights = noise(1, *weights)[0].expand(2, 3, 6, 14)[..., ::2]
    torch.testing.assert_close(
        torch.autograd.grad(result, inputs, weights, retain_graph=True),
        torch.autograd.grad(result, inputs, weights.contiguous()),
    )


def test_grid_sample_under_vmap_and_the_compiler():
    images, grids = noise(2, 3, 8, 9), noise(4, 2, 5, 6, 2)
    loss = lambda images, grid: grid_sample(images, grid).square().sum()  # noqa: E731
    each = torch.func.vmap(torch.func.grad(loss, (0, 1)), (None, 0))(images, grids)
    grid = grids[3]
    wanted = torch.autograd.grad(loss(images, grid), (images, grid))
    torch.testing.assert_close([gradient[3] for gradient in each], wanted)
    compiled = torch.compile(loss, backend="aot_eager", fullgraph=True)
    torch.testing.assert_close(torch.autograd.grad(compiled(images, grid), (images, grid)), wanted)


def test_a_second_derivative_of_grid_sample_is_refused():
    images, grid = noise(1, 1, 8, 9), noise(1, 5, 6, 2)
    (slopes,) = torch.autograd.grad(grid_sample(images, grid).sum(), grid, create_graph=True)
    with pytest.raises(NotImplementedError, match="second derivatives"):
        (slopes.square().sum() + grid.sum()).backward()


def test_bad_arguments_are_named(layer):
    images, grid = noise(2, 1, 4, 4), noise(2, 3, 3, 2)
    for call, kind, words in [
        (lambda: layer(noise(42, 3)), ValueError, r"last axes must be \(42,\)"),
        (lambda: layer(np.ones(42)), TypeError, "must be a tensor"),
        (lambda: grid_sample(images[0], grid), ValueError, "the input must be"),
        (lambda: grid_sample(images, grid[:1]), ValueError, r"must be \(2, rows, columns, 2\)"),
        (lambda: grid_sample(images.long(), grid), TypeError, "real floats"),
        (lambda: grid_sample(images, grid, "bicubic"), TypeError, "3 is cubic"),
        (lambda: grid_sample(images, grid, 17), ValueError, "16"),
        (lambda: grid_sample(images, grid, 3, "wrap"), ValueError, "padding_mode"),
    ]:
        with pytest.raises(kind, match=words):
            call()
