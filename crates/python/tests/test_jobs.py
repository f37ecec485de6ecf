"""Every keyword reaches the engine with its documented meaning."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import interpolate, ndimage

import hexwarp
from hexwarp import HexSpline, Plan, Spline

ROW = 0.75**0.5
LAYOUTS = ["odd-r", "even-r", "odd-q", "even-q"]
HOMOGRAPHY = np.array([[1.1, 0.2, -3], [-0.1, 0.9, 2], [1e-3, -2e-3, 1]])


def sites(shape, layout="odd-r", spacing=1.0, row_spacing=ROW):
    row, column = np.indices(shape)
    line, place = (row, column) if layout.endswith("r") else (column, row)
    along = spacing * (place + (line + layout.startswith("even")) % 2 / 2)
    return (along, row_spacing * line) if layout.endswith("r") else (row_spacing * line, along)


def sources(matrix, shape):
    y, x = np.indices(shape)
    u, v, w = np.tensordot(np.linalg.inv(matrix), [x, y, np.ones(shape)], 1)
    return u / w, v / w


def ramp(x, y):
    return 3 + 0.5 * x - 0.25 * y


@pytest.mark.parametrize("order", [1, 3, 5])
@pytest.mark.parametrize(
    ("boundary", "mode"),
    [("half-symmetric", "reflect"), ("whole-symmetric", "mirror"), ("periodic", "grid-wrap")],
)
def test_homography_map_and_spline_agree_with_scipy(image, order, boundary, mode):
    x, y = sources(HOMOGRAPHY, (30, 50))
    expected = ndimage.map_coordinates(image, [y, x], order=order, mode=mode)
    options = {"order": order, "boundary": boundary, "fill": "extend"}
    for result in (
        hexwarp.warp(image, homography=HOMOGRAPHY, shape=(30, 50), **options),
        hexwarp.warp(image, map=np.dstack([x, y]), **options),
        Plan.warp(image.shape, map=np.dstack([x, y]), **options)(image),
        Spline(image, **options)(x, y),
    ):
        assert type(result) is np.ndarray
        assert_allclose(result, expected, atol=1e-10)


def test_motions(image):
    assert_allclose(hexwarp.warp(image, rotate=90, shape="fit"), np.rot90(image), atol=1e-11)
    flipped = hexwarp.warp(image, corners=[(45, 0), (0, 0), (0, 36), (45, 36)])
    assert_allclose(flipped, image[:, ::-1], atol=1e-11)
    expected = np.pad(image, ((1, 0), (2, 0)), constant_values=9)[:-1, :-2]
    assert_allclose(hexwarp.warp(image, shift=(2, 1), fill=9), expected, atol=1e-11)
    affine = hexwarp.warp(image, homography=[[1, 0, 2], [0, 1, 1]], fill=9)
    assert_allclose(affine, expected, atol=1e-11)


def test_resize(image):
    blocks = image[:36].reshape(18, 2, 23, 2)
    assert_allclose(hexwarp.resize(image[:36], scale=0.5, order=0), blocks.mean((1, 3)))
    assert_allclose(
        hexwarp.resize(image[:36], shape=(18, 23), method="conserve"), blocks.sum((1, 3))
    )
    plan = Plan.resize((36, 46), scale=0.5)
    assert (plan.shape, plan.origin, plan.pixel) == ((18, 23), (0.5, 0.5), 2.0)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_from_hex_puts_pixels_where_the_plan_says(layout):
    lattice = {"layout": layout, "spacing": 2.0, "row_spacing": 1.9}
    samples = ramp(*sites((20, 22), **lattice))
    options = {"kernel": "box1", "pixel": 0.7, "origin": (4, 5), "shape": (30, 31), **lattice}
    plan = Plan.from_hex(samples.shape, **options)
    assert (plan.shape, plan.origin, plan.pixel) == ((30, 31), (4, 5), 0.7)
    row, column = np.indices(plan.shape)
    assert_allclose(hexwarp.from_hex(samples, **options), ramp(4 + 0.7 * column, 5 + 0.7 * row))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_to_hex_puts_sites_where_the_plan_says(layout):
    image = ramp(*np.indices((40, 50))[::-1])
    options = {"layout": layout, "origin": (2, 3), "shape": (9, 8), "method": "interpolate"}
    plan = Plan.to_hex(image.shape, **options)
    assert_allclose(plan.origin, (2, 3))
    assert plan.pixel**2 * ROW == pytest.approx(1)
    x, y = sites(plan.shape, layout, plan.pixel, plan.pixel * ROW)
    assert_allclose(hexwarp.to_hex(image, order=1, **options), ramp(x + 2, y + 3))


def test_points_in_any_order_and_at_any_angle(rng):
    x, y = sites((15, 15))
    points = rng.permutation((x + 1j * y).ravel()) * np.exp(0.3j) + 100 - 50j
    plan = Plan.from_points(points.real, points.imag, pixel=0.5)
    assert plan.input_shape == (225,)
    cube = plan(np.stack([ramp(points.real, points.imag), np.full(225, 2.0)], axis=1))
    row, column = np.indices(plan.shape)
    expected = ramp(plan.origin[0] + 0.5 * column, plan.origin[1] + 0.5 * row)
    inside = np.isfinite(cube[..., 0])
    assert inside.sum() * 0.25 == pytest.approx(225 * ROW, rel=0.03)
    assert_allclose(cube[inside], np.dstack([expected, np.full(plan.shape, 2)])[inside], atol=1e-2)


def test_absent_points_and_flux_outside():
    x, y = (axis.ravel() for axis in sites((10, 10)))
    plan = Plan.from_points(x, y, present=y < 4, method="conserve", fill=0, shape=(5, 40))
    kept, lost = plan(np.ones(100)).sum(), plan.flux_outside(np.ones(100))
    assert lost > 1
    assert kept + lost == pytest.approx(50)


@pytest.mark.parametrize("method", ["interpolate", "nearest", "least-squares", "conserve"])
def test_adjoint(rng, method):
    x, y = (axis.ravel() for axis in sites((9, 11)))
    for plan in (
        Plan.from_hex((9, 11), method=method),
        Plan.from_points(x, y, method=method, fill=0),
    ):
        u, v = rng.random((*plan.input_shape, 2)), rng.random((*plan.shape, 2))
        assert np.vdot(plan(u), v) == pytest.approx(np.vdot(u, plan.adjoint(v)), rel=1e-9)
        assert plan.adjoint(np.ones(plan.shape, np.uint8)).dtype == np.float64


@pytest.mark.parametrize("layout", LAYOUTS)
def test_hex_spline_passes_through_its_samples(image, layout):
    x, y = sites(image.shape, layout)
    spline = HexSpline(image, layout=layout, kernel="hex3", origin=(5, -1))
    assert_allclose(spline(x + 5, y - 1), image, atol=1e-10)


@pytest.mark.parametrize("model", [Spline, HexSpline])
def test_gradient_is_the_slope_of_the_values(rng, model):
    spline = model(rng.random((20, 20, 3)) + 1j * rng.random((20, 20, 3)))
    x, y, step = rng.uniform(2, 15, (4, 1)), rng.uniform(2, 15, 5), 1e-6
    along_x, along_y = spline.gradient(x, y)
    assert along_x.shape == (4, 5, 3)
    assert_allclose(along_x, (spline(x + step, y) - spline(x - step, y)) / (2 * step), atol=1e-7)
    assert_allclose(along_y, (spline(x, y + step) - spline(x, y - step)) / (2 * step), atol=1e-7)
    assert spline([], []).shape == (0, 3)


def test_integers_keep_the_precision_of_a_float64_result(image):
    counts = (image * 255).astype(np.uint8)
    x, y = sources(HOMOGRAPHY, (9, 9))
    expected = Spline(counts.astype(float))(x, y)
    assert_allclose(Spline(counts)(x, y), expected, atol=1e-9)
    assert_allclose(hexwarp.warp(counts, map=np.dstack([x, y]), dtype=float), expected, atol=1e-9)


def test_kernels():
    x = np.linspace(-2.9, 2.9, 40)
    expected = interpolate.BSpline.basis_element(np.arange(-3, 4))(x)
    assert_allclose(hexwarp.kernels.bspline(x, 5), expected, atol=1e-15)
    x, y = sites((12, 12), "odd-q", 2.0, 1.6)
    lattice = {"layout": "odd-q", "spacing": 2.0, "row_spacing": 1.6}
    for kernel in ("box2", "hex3"):
        weights = hexwarp.kernels.hexagonal(x - 9.1, y - 11.3, kernel, **lattice)
        assert weights.sum() == pytest.approx(1)


def test_threads_do_not_change_the_result(rng):
    image = rng.random((300, 400), np.float32)
    assert_array_equal(*(hexwarp.warp(image, rotate=17, threads=count) for count in (1, 3)))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"rotate": None}, TypeError, "exactly one of"),
        ({"shift": (1, 1)}, TypeError, "rotate and shift"),
        ({"oder": 3}, TypeError, "no option 'oder'"),
        ({"order": 17}, ValueError, "17"),
        ({"order": -1}, ValueError, "-1"),
        ({"order": 2.5}, TypeError, "order must be a whole number, or one .* not 2.5"),
        ({"boundary": "constant"}, ValueError, "edge"),
        ({"method": "conserve", "missing": "bridge"}, ValueError, "to bridge missing samples"),
        ({"fill": "red"}, ValueError, "red"),
        ({"fill": (1, 2)}, ValueError, "fill"),
        ({"fill": 1j}, TypeError, "fill"),
        ({"epsilon": 0}, ValueError, "0"),
        ({"threads": -1}, ValueError, "-1"),
        ({"shape": (0, 4)}, ValueError, "no samples"),
        ({"shape": (-1, 4)}, ValueError, "-1"),
        ({"shape": (10**6, 10**6)}, ValueError, "1000000x1000000"),
        ({"shape": "big"}, TypeError, "big"),
        ({"rotate": np.nan}, ValueError, "finite"),
        ({"rotate": None, "homography": np.ones((3, 3))}, ValueError, "singular"),
        ({"rotate": None, "homography": np.eye(4)}, ValueError, r"\(4, 4\)"),
        ({"rotate": None, "map": np.zeros((2, 4, 4))}, ValueError, r"\(2, 4, 4\)"),
        ({"rotate": None, "map": np.zeros((4, 4, 2)), "shape": (3, 3)}, ValueError, r"\(3, 3\)"),
        ({"dtype": "U3"}, TypeError, "numbers"),
        ({"out": np.empty((3, 3))}, ValueError, r"\(3, 3\)"),
        ({"out": [0]}, TypeError, "list"),
        ({"out": np.broadcast_to(0.0, (37, 46))}, ValueError, "read-only"),
    ],
)
def test_bad_options_are_named(image, options, error, message):
    with pytest.raises(error, match=message):
        hexwarp.warp(image, **{"rotate": 10, **options})


@pytest.mark.parametrize("shape", [(), (5,), (0, 4), (4, 4, 0), (2, 2, 2, 2)])
@pytest.mark.parametrize("job", [hexwarp.from_hex, hexwarp.to_hex, Spline, HexSpline])
def test_bad_shapes_are_refused(job, shape):
    with pytest.raises(ValueError, match="input"):
        job(np.zeros(shape))


def test_bad_plans_are_refused():
    with pytest.raises(ValueError, match=r"\(5, 4\), where \(4, 5\)"):
        Plan.from_hex((4, 5))(np.zeros((5, 4)))
    with pytest.raises(ValueError, match=r"\(3,\) and \(2,\)"):
        Plan.from_points([0, 1, 2], [0, 1])
    with pytest.raises(ValueError, match="line"):
        Plan.from_points(np.arange(9), np.arange(9))
    with pytest.raises(TypeError, match="shape and scale"):
        Plan.resize((4, 5))
    with pytest.raises(ValueError, match="-2"):
        Plan.resize((4, 5), scale=-2)


def bundle():
    row, column = np.indices((8, 8)).reshape(2, -1)
    return column + row % 2 / 2, row * 0.75**0.5


def test_counts_at_points_keep_their_sum_and_labels_their_type():
    counts = np.arange(64) % 3
    shared = Plan.from_points(*bundle(), method="conserve")(counts)
    assert np.isnan(shared).any()
    assert np.nansum(shared) == pytest.approx(counts.sum(), abs=1e-11)
    assert Plan.from_points(*bundle(), method="nearest")(counts).dtype == counts.dtype


def test_conserve_warns_where_it_cannot_keep_the_sum():
    with pytest.warns(UserWarning, match="changes the sum") as caught:
        hexwarp.from_hex(np.ones((8, 8), int), method="conserve")
    with pytest.warns(UserWarning, match="flux of its rim") as more:
        hexwarp.to_hex(np.ones((8, 8)), method="conserve")
    assert [each.filename for each in [*caught, *more]] == [__file__] * 2
    covered = hexwarp.to_hex(np.ones((8, 8)), method="conserve", origin=(-2, -2), shape=(14, 14))
    assert covered.sum() == pytest.approx(64, abs=1e-11)


def test_a_plan_tells_its_lattice():
    x, y = bundle()
    turned = 3 * (x + 1j * y) * np.exp(-1j * np.radians(10))
    found = Plan.from_points(turned.real, turned.imag).lattice
    assert found == pytest.approx({"pitch": 3, "rotation": 10, "residual": 0}, abs=1e-12)
    assert Plan.from_hex((4, 4)).lattice is None


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("warp", {"rotate": 20, "shape": "fit", "order": 1}),
        ("resize", {"shape": (1, 50), "order": 1}),
        ("to_hex", {"layout": "even-q", "spacing": 1.7, "origin": (1, 2), "order": 1}),
        ("from_hex", {"layout": "even-q", "kernel": "box1"}),
    ],
)
def test_positions_are_where_a_ramp_of_coordinates_is_sampled(kind, options):
    y, x = np.indices((12, 15), float)
    if kind == "from_hex":
        x, y = x * 0.75**0.5, y + (x % 2 == 0) / 2
    plan = getattr(Plan, kind)(x.shape, method="interpolate", **options)
    inner = ((plan.positions() > 1) & (plan.positions() < 10)).all(axis=2)
    assert inner.sum() > 10
    np.testing.assert_allclose(plan(np.dstack([x, y]))[inner], plan.positions()[inner], atol=1e-12)


@pytest.mark.parametrize("layout", ["odd-r", "even-q"])
def test_a_turned_lattice_covers_its_image_and_leads_back(layout):
    ramp, lattice = np.indices((40, 56)).sum(0) / 1.0, {"spacing": 2, "rotation": 45}
    plan = hexwarp.Plan.to_hex(ramp.shape, shape="fit", fill="extend", layout=layout, **lattice)
    corner = np.negative(plan.origin)
    back = hexwarp.from_hex(
        plan(ramp), pixel=1, origin=corner, shape=ramp.shape, layout=layout, **lattice
    )
    assert np.abs(back - ramp).max() < 1
    assert np.abs(back - ramp)[8:-8, 8:-8].max() < 0.02
    moved = hexwarp.hex_to_hex(ramp, to_rotation=45, shape="fit", layout=layout, method="conserve")
    assert np.isclose(moved.sum(), ramp.sum())
