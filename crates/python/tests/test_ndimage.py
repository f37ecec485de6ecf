"""`hexwarp.ndimage` against `scipy.ndimage`."""

import numpy as np
import pytest
import scipy.ndimage
from numpy.testing import assert_allclose, assert_array_equal

from hexwarp import ndimage

pytestmark = pytest.mark.filterwarnings("ignore:It is recommended")

MODES = [
    *("constant", "grid-constant", "nearest", "mirror"),
    *("reflect", "grid-mirror", "wrap", "grid-wrap"),
]
POINTS = np.random.default_rng(3).uniform(-60, 110, (3, 4, 30, 20))
MATRIX = np.array([[0.9, 0.313, 0.1], [-0.271, 1.1, 0.05], [0.02, -0.13, 0.8]])

CALLS = {
    "map": lambda lib, a, **k: lib.map_coordinates(a, POINTS[: a.ndim], **k),
    "map image": lambda lib, a, **k: lib.map_coordinates(a, POINTS[: a.ndim, 0] / 3, **k),
    "map ties": lambda lib, a, **k: lib.map_coordinates(a, POINTS[: a.ndim, 0, 0] // 1 / 2, **k),
    "shift": lambda lib, a, **k: lib.shift(a, (2.3, -7.6, 0)[: a.ndim], **k),
    "shift ties": lambda lib, a, **k: lib.shift(a, (-2.5, 2.5, 0.5)[: a.ndim], **k),
    "zoom": lambda lib, a, **k: lib.zoom(a, (1.75, 0.61, 1)[: a.ndim], **k),
    "zoom grid": lambda lib, a, **k: lib.zoom(a, 2, grid_mode=True, **k),
    "affine": lambda lib, a, **k: lib.affine_transform(a, MATRIX[: a.ndim, : a.ndim], -3.0137, **k),
}
every_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def tolerance(mode):
    # SciPy pads these by 12 samples, where 0.43¹² is left of the slowest pole of order 5.
    return 2e-4 if mode in ("nearest", "grid-constant") else 1e-10


def compare(call, values, atol=1e-10, **keywords):
    ours, theirs = (call(library, values, **keywords) for library in (ndimage, scipy.ndimage))
    assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
    assert_allclose(ours.astype(complex), theirs.astype(complex), rtol=0, atol=atol)


@every_call
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("shape", [(41,), (37, 46), (21, 20, 19)], ids=str)
def test_orders_and_modes(rng, call, mode, shape):
    values = rng.random(shape)
    for order in range(6):
        compare(call, values, tolerance(mode), order=order, mode=mode, cval=0.7)
    compare(call, values, mode=mode, cval=0.7, prefilter=False)


@every_call
@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "i8", "f4"])
@pytest.mark.parametrize("mode", ["constant", "grid-constant", "reflect"])
def test_types(image, call, dtype, mode):
    values = (200 * image).astype(dtype)
    compare(call, values, 1 if values.dtype.kind in "iu" else 0.02, mode=mode, cval=3)
    compare(call, values, 0, mode=mode, cval=3, order=0)
    compare(call, values, 1e-4, mode=mode, cval=3, output=float)


@every_call
@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_complex(image, call, dtype):
    # SciPy is given the parts, as its complex zoom ignores grid_mode.
    result = call(ndimage, (image + 1j * image[::-1]).astype(dtype), cval=3 + 4j)
    real, imag = call(scipy.ndimage, image, cval=3), call(scipy.ndimage, image[::-1], cval=4)
    assert result.dtype == dtype
    assert_allclose(result, real + 1j * imag, atol=1e-5)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("reshape", [True, False])
@pytest.mark.parametrize("angle", [17.3, -90, 180, 260])
def test_rotate(image, mode, reshape, angle):
    for order in range(6):
        keywords = {"angle": angle, "reshape": reshape, "mode": mode, "order": order, "cval": -1}
        compare(lambda lib, a, **k: lib.rotate(a, **k), image, tolerance(mode), **keywords)


@pytest.mark.parametrize("axes", [(1, 0), (0, 2), (-1, -2), (1, 3)])
@pytest.mark.parametrize("keywords", [{}, {"prefilter": False}, {"mode": "wrap"}], ids=str)
def test_rotate_a_stack(rng, axes, keywords):
    compare(lambda lib, a: lib.rotate(a, 31, axes, **keywords), rng.random((5, 6, 7, 8)))


@pytest.mark.parametrize(
    ("matrix", "shape"),
    [
        ([0.7, 1.3], (20, 20)),
        ([[0.9, 0.1, 2.03], [0.2, 1.1, -3.03]], None),
        ([[0.9, 0.1, 2.03], [0.2, 1.1, -3.03], [0, 0, 1]], (50, 9)),
        ([[1, 0.5], [2, 1]], None),
        ([[0.7], [0.9]], (30,)),
    ],
    ids=["diagonal", "augmented", "homogeneous", "singular", "line"],
)
@pytest.mark.filterwarnings("ignore:The behavior of affine_transform")
def test_forms_of_matrix(image, matrix, shape):
    compare(lambda lib, a: lib.affine_transform(a, matrix, (1.1, 0.2), shape), image)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("order", range(2, 6))
def test_spline_filter(rng, mode, order):
    values = rng.random((31, 30, 32))
    compare(lambda lib, a: lib.spline_filter(a, order, mode=mode), values, 1e-8)
    compare(lambda lib, a: lib.spline_filter1d(a, order, 1, np.float32, mode), values, 1e-5)


@pytest.mark.parametrize("order", [7, 16])
def test_high_orders_filter_apart_and_beat_order_5(order):
    y, x = np.indices((32, 32)) * np.pi / 4
    wave, moved = np.sin(x + y), np.sin(x + y - 0.8 * np.pi / 4)
    coefficients = ndimage.spline_filter(wave, order, mode="grid-wrap")
    result = ndimage.shift(coefficients, 0.4, order=order, mode="grid-wrap", prefilter=False)
    theirs = scipy.ndimage.shift(wave, 0.4, order=5, mode="grid-wrap")
    assert np.abs(result - moved).max() < np.abs(theirs - moved).max() / 20


def test_output_may_be_the_input(image):
    expected = scipy.ndimage.shift(image, 1.5)
    assert ndimage.shift(image, 1.5, output=image) is image
    assert_allclose(image, expected, atol=1e-10)


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (2, 2), (1,), (1, 1, 3)])
@pytest.mark.parametrize("mode", ["constant", "mirror", "wrap", "grid-wrap"])
def test_tiny_and_empty_arrays(rng, shape, mode):
    values = rng.random(shape)
    for factor in (3, 0.4):
        compare(lambda lib, a, **k: lib.zoom(a, **k), values, zoom=factor, mode=mode)
    compare(lambda lib, a: lib.map_coordinates(a, np.zeros((a.ndim, 0))), values)


@pytest.mark.parametrize("mode", ["constant", "grid-constant"])
def test_nan_stays_where_it_is(image, mode):
    image[10, 10] = np.nan
    expected = np.zeros(image.shape, bool)
    expected[0] = expected[11, 10] = True
    assert_array_equal(np.isnan(ndimage.shift(image, (1, 0), mode=mode, cval=np.nan)), expected)


def test_rounding_never_costs_the_last_row():
    for length in range(2, 60):
        assert_allclose(ndimage.zoom(np.ones((length, length)), 1.7), 1)
    # The source is the last column, 45, but 0.2·31 + 1.1·38 - 3 rounds to more.
    result = ndimage.affine_transform(np.ones((37, 46)), [[0.9, 0.1, 2], [0.2, 1.1, -3]])
    assert result[31, 38] == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: ndimage.shift(a, 1, mode="edge"), "edge"),
        (lambda a: ndimage.shift(a, 1, order=17), "17"),
        (lambda a: ndimage.shift(a, (1, 2, 3)), "shift"),
        (lambda a: ndimage.shift(a, np.nan), "finite"),
        (lambda a: ndimage.shift(a, 1, output=np.empty((2, 2))), r"\(2, 2\)"),
        (lambda a: ndimage.zoom(a, -1), "negative"),
        (lambda a: ndimage.rotate(a, 5, (0, 0)), "axes"),
        (lambda a: ndimage.rotate(a, 5, (0, 2)), "no axis 2"),
        (lambda a: ndimage.map_coordinates(a, [[1]]), "coordinates"),
        (lambda a: ndimage.affine_transform(a, np.ones((3, 3))), "row"),
        (lambda a: ndimage.affine_transform(a, np.eye(4)), r"\(4, 4\)"),
        (lambda a: ndimage.spline_filter(a * np.nan), "finite"),
    ],
)
def test_bad_arguments_are_named(image, call, message):
    with pytest.raises(ValueError, match=message):
        call(image)
