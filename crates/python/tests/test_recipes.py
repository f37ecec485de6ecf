"""The recipes of the manual, on plain arrays with the attributes of their users' objects."""

import re
from pathlib import Path
from types import SimpleNamespace as Object

import numpy as np
import pytest
import scipy.sparse
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

ROW, COLUMN = np.indices((14, 15)).reshape(2, -1)
X, Y = COLUMN + ROW % 2 / 2, ROW * 0.75**0.5


@pytest.fixture(scope="module")
def recipes():
    page, names = (Path(__file__).parents[3] / "docs/recipes.md").read_text("utf-8"), {}
    for code in re.findall(r"(?ms)^```python\n(.*?)^```", page):
        exec(code, names)
    return Object(**names)


def test_ebsd(recipes, rng):
    rotations, phases = rng.random((len(X), 4)), rng.integers(-1, 2, len(X))
    xmap = Object(x=X, y=Y, rotations=rotations, phase_id=phases, phases=None, prop={"iq": X})
    square = recipes.square_grid(xmap, 0.37)
    distances = np.hypot(square["x"][:, None] - X, square["y"][:, None] - Y)
    nearest, inside = distances.argmin(1), distances.min(1) < 0.499
    assert inside.mean() > 0.8
    assert_array_equal(square["rotations"][inside], rotations[nearest][inside])
    assert_array_equal(square["phase_id"][inside], phases[nearest][inside])
    assert_array_equal(square["prop"]["iq"][inside], X[nearest][inside])


def test_visium(recipes):
    depth = 1 + ROW % 3
    counts = (depth[:, None] * np.c_[40 - 30 * (X > 7), 30 * (X > 7)]).astype(np.float32)
    picture = np.dstack([np.indices((80, 90), np.float32)[1] / 90] * 3)
    slide = {"images": {"lowres": picture}, "scalefactors": {"tissue_lowres_scalef": 0.05}}
    adata = Object(
        X=scipy.sparse.csr_matrix(counts),
        var_names=["Actb", "Hpca"],
        obsm={"spatial": np.rint(100 * np.c_[X, Y] + 150).astype(int)},
        uns={"spatial": {"brain": slide}},
    )
    _, genes, stain = recipes.over_tissue(adata, ["Hpca"], "brain")
    assert genes.shape == (80, 90, 1)
    assert np.nanmin(genes) >= 0
    assert_allclose(genes[40, [20, 70], 0], [0, 30 * depth.mean()], atol=0.1)
    assert_allclose(stain[:, 1], (5 * X + 7) / 90, atol=1e-3)


def test_camera(recipes):
    geometry = Object(pix_x=Object(value=X / 20), pix_y=Object(value=Y / 20))
    dead = np.arange(len(X)) == 97
    plan = recipes.camera_plan(geometry, dead)
    images = plan(np.where(dead, 99, np.outer([1, 2], X / 20)), axes=-1)
    assert_allclose(images[1, 6:-6, 6:-6], 2 * plan.positions()[6:-6, 6:-6, 0], atol=2e-3)


def test_fibres(recipes, rng):
    x, y = np.r_[X, X + 0.5, 90, -70], np.r_[Y, Y + 0.29, 0, 50]
    kinds = np.array(["object"] * 2 * len(X) + ["sky"] * 2)
    flux = (5 + np.outer(x * (kinds == "object"), [1, 2, 3])).astype(">f4")
    header = {"CTYPE1": "WAVE", "CUNIT1": "nm", "CRPIX1": 1, "CRVAL1": 500, "CDELT1": 0.1}
    hdus = {
        "FIBRES": Object(data={"X": x, "Y": y, "TYPE": kinds}),
        "FLUX": Object(data=flux, header=header),
        "VAR": Object(data=np.full_like(flux, 4)),
    }
    cube, variance, cards = recipes.cube_of(hdus, 0.5)
    assert cards["CRVAL3"] == 500
    assert cube[2, 12, 14] == pytest.approx(3 * (cards["CRVAL1"] + 14 * cards["CDELT1"]), abs=0.01)
    flux[97, 2], hdus["VAR"].data[97, 2] = 1e6, np.inf
    spoilt, its_variance, _ = recipes.cube_of(hdus, 0.5)
    assert np.nanmax(spoilt) == pytest.approx(np.nanmax(cube), rel=0.01)
    assert_array_equal(np.isnan(spoilt), np.isnan(its_variance))
    variance = recipes.cube_of(hdus, 0.5, smooth=4)[1]
    hdus["FLUX"].data = rng.normal(0, 2, (len(x), 2000)) * (kinds == "object")[:, None]
    hdus["VAR"].data = np.full_like(hdus["FLUX"].data, 4)
    assert_allclose(recipes.cube_of(hdus, 0.5, smooth=4)[0].var(0), variance[0], rtol=0.2)


def test_imaging(recipes):
    class Photo(np.ndarray):
        mode = "LA"

    pixels = np.repeat([[[200, 255], [0, 0]]], 20, 0).repeat(15, 1).astype(np.uint8)
    small = recipes.thumbnail(pixels.view(Photo), 9)
    assert small.shape == (6, 9, 2)
    assert {*small[small[..., 1] > 0, 0]} == {200}
    volume = xr.DataArray(np.ones((4, 6, 8)), {"z": [0, 1, 2, 3]}, ("z", "y", "x")).chunk(4)
    half = recipes.halved(volume)
    assert (half.shape, list(half.z)) == ((2, 3, 4), [0.5, 2.5])
    assert half.chunks
    assert_allclose(half, 1)


def test_kernels(recipes):
    taps, cardinal = recipes.discrete_and_cardinal("hex3")
    # Table I of the hex-spline paper.
    assert (len(taps), taps[0, 0], taps[1, -1]) == pytest.approx((7, 42 / 72, 5 / 72))
    assert_allclose(cardinal([0, 1, 0.5], [0, 0, 0.75**0.5]), [1, 0, 0], atol=1e-11)
