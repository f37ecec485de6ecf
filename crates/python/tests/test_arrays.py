"""Whatever an array's type and place in memory, the numbers are the same."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hexwarp
from hexwarp import Plan

TYPES = ["?", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "c8", "c16"]
MAP = np.random.default_rng(1).uniform(-3, 48, (20, 30, 2))

JOBS = {
    "warp": lambda values, **more: hexwarp.warp(values, rotate=20, **more),
    "map": lambda values, **more: hexwarp.warp(values, map=MAP, **more),
    "resize": lambda values, **more: hexwarp.resize(values, scale=0.7, **more),
    "from_hex": hexwarp.from_hex,
    "to_hex": hexwarp.to_hex,
}
every_job = pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)


def unaligned(values):
    records = np.zeros(values.shape, [("tag", "u1"), ("value", values.dtype)])
    records["value"] = values
    return records["value"]


def read_only(values):
    return np.frombuffer(values.tobytes(), values.dtype).reshape(values.shape)


FORMS = {
    "fortran": np.asfortranarray,
    "reversed": lambda values: values[::-1, ::-1].copy()[::-1, ::-1],
    "strided": lambda values: values.repeat(2, 0).repeat(3, 1)[::2, ::3],
    "swapped": lambda values: values.astype(values.dtype.newbyteorder()),
    "unaligned": unaligned,
}


@every_job
@pytest.mark.parametrize("form", [*FORMS.values(), read_only, np.ndarray.tolist, np.ma.array])
def test_any_form_of_input(image, job, form):
    result = job(form(image))
    assert type(result) is np.ndarray
    assert_allclose(result, job(image), atol=1e-13)


@every_job
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_form_of_out(image, job, form):
    expected = job(image)
    out = form(np.full_like(expected, np.nan))
    assert job(image, out=out) is out
    assert_allclose(out, expected, atol=1e-13)


@every_job
@pytest.mark.parametrize("shape", [(), (46, 1), (37, 1, 1), (37, 46, 1), (3,)])
def test_broadcast_input(rng, job, shape):
    values = np.broadcast_to(rng.random(shape), (37, 46, 3))
    assert_allclose(job(values), job(values.copy()), atol=1e-13)


@pytest.mark.parametrize("method", ["interpolate", "nearest"])
def test_out_may_overlap_the_input(image, method):
    expected = hexwarp.warp(image[:-1], rotate=30, method=method)
    hexwarp.warp(image[:-1], rotate=30, method=method, out=image[1:])
    assert_array_equal(image[1:], expected)


def test_out_may_overlap_the_map_or_itself(image):
    positions = MAP.copy()
    hexwarp.warp(image, map=positions, out=positions[..., 0])
    assert_array_equal(positions[..., 0], hexwarp.warp(image, map=MAP))
    row = np.zeros(46)
    hexwarp.warp(
        image[:1].repeat(37, 0), shift=(0, 0), out=np.ndarray((37, 46), float, row, 0, (0, 8))
    )
    assert_allclose(row, image[0], atol=1e-11)


@every_job
@pytest.mark.parametrize("dtype", TYPES)
def test_the_type_is_kept(image, job, dtype):
    values = (image > 0.5) if dtype == "?" else (image * 127).astype(dtype)
    result, exact = job(values, fill=1), job(values.real.astype(float), fill=1)
    assert result.dtype == dtype
    if result.dtype.kind in "fc":
        assert_allclose(result, exact, atol=127 * max(1e-4, np.finfo(dtype).eps))
    else:
        limits = (0, 1) if dtype == "?" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
        assert np.abs(result - exact.clip(*map(float, limits))).max() <= 0.5 + 127e-4


@pytest.mark.parametrize("dtype", ["i1", "i2", "i4", "u4", "i8", "u8"])
def test_overshoot_saturates(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    step = np.array([[low] * 6 + [high] * 6], dtype)
    assert hexwarp.warp(step, shift=(0.5, 0))[0, [5, 7]].tolist() == [low, high]


@every_job
def test_complex_parts_are_resampled_apart_and_the_fill_is_real(image, job):
    result = job(image + 1j * image[::-1], fill=5)
    assert_allclose(result, job(image, fill=5) + 1j * job(image[::-1]), atol=1e-13)


@pytest.mark.parametrize("dtype", [*TYPES[1:], "g", ">i8"])
def test_nearest_copies_bits(rng, dtype):
    size = np.dtype(dtype).itemsize
    values = rng.integers(0, 256, (5, 7, 2 * size), np.uint8).view(dtype)
    if dtype == "g":  # Its padding need not be copied.
        values = 1 / rng.integers(1, 99, values.shape).astype(dtype)
    result = hexwarp.warp(values, rotate=90, shape="fit", method="nearest")
    expected = np.rot90(values).astype(result.dtype)
    assert (result == expected).all() if dtype == "g" else result.tobytes() == expected.tobytes()


@pytest.mark.parametrize(
    ("dtype", "fill", "expected"),
    [
        ("i8", 2**62 + 1, 2**62 + 1),
        ("u4", -1, 0),
        ("i1", 300.0, 127),
        ("i4", np.nan, 0),
        ("?", 1, 1),
    ],
)
def test_the_fill_of_labels(dtype, fill, expected):
    result = hexwarp.warp(np.ones((1, 2), dtype), shift=(1, 0), method="nearest", fill=fill)
    assert result.tolist() == [[expected, 1]]


@pytest.mark.parametrize("method", ["interpolate", "nearest"])
@pytest.mark.parametrize("dtype", ["u1", "i8", "f4", "c16"])
def test_a_masked_sample_costs_its_own_cell(method, dtype):
    values = np.ma.array(np.full((9, 9), 7, dtype))
    values[4, 5] = 200
    values[4, 5] = np.ma.masked
    result = hexwarp.resize(values, scale=2, method=method)
    assert result.dtype == dtype
    missing = np.isnan(result) if result.dtype.kind in "fc" else result.mask
    assert_array_equal(missing, values.mask.repeat(2, 0).repeat(2, 1))
    assert_allclose(result[~missing], 7, rtol=1e-5)
    assert values.data[4, 5] == 200


def test_what_cannot_be_right_is_refused(image):
    for values in ([["a"]], np.zeros((2, 2), object), np.zeros((2, 2), "M8[s]")):
        with pytest.raises(TypeError, match="must hold numbers"):
            hexwarp.from_hex(values)
    with pytest.raises(TypeError, match="imaginary"):
        hexwarp.from_hex(image * 1j, dtype=float)
    if np.dtype(np.longdouble).itemsize > 8:
        with pytest.raises(TypeError, match="precision"):
            hexwarp.from_hex(image.astype(np.longdouble))


@pytest.mark.parametrize("dtype", ["u1", "u2", "f4", "f8"])
def test_numpy_copies_nothing(dtype):
    image, out = np.ones((2, 500, 500), dtype)
    plan = Plan.warp(image.shape, rotate=5)
    tracemalloc.start()
    plan(image.T, out=out)
    hexwarp.warp(image, rotate=5, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < image.nbytes / 10
