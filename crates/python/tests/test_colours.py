"""Linear light, and a fill for each channel."""

import dask.array as da
import numpy as np
import pytest
import scipy.sparse

import hexwarp

ORANGE = (255, 128, 0)


@pytest.fixture
def photo(rng):
    return rng.integers(0, 256, (37, 46, 3), np.uint8)


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535), ("f2", 1), ("f8", 1)])
def test_black_and_white_mix_to_half_the_light(dtype, white):
    stripes = (np.indices((8, 8))[1] % 2 * white).astype(dtype)
    grey = hexwarp.resize(stripes, scale=0.5, order=0, gamma="srgb")
    assert grey.dtype == dtype
    assert np.allclose(grey, 0.735357 * white, rtol=0, atol=0.5 if white > 1 else 3e-4)


def test_stacks_and_chunks_are_lit_as_one_image_is(photo):
    want = hexwarp.warp(photo, rotate=20, gamma="srgb", fill=ORANGE).astype(int)
    assert tuple(want[0, 0]) == ORANGE
    stack = np.stack([photo.transpose(2, 0, 1)] * 2)
    got = hexwarp.warp(stack, rotate=20, gamma="srgb", fill=list(ORANGE), axes=(2, 3))
    assert np.abs(got[1].transpose(1, 2, 0) - want).max() <= 1
    lazy = hexwarp.warp(da.from_array(photo, (20, 20, 1)), rotate=20, gamma="srgb", fill=ORANGE)
    assert np.abs(lazy.compute() - want).max() <= 1


@pytest.mark.parametrize(
    "samples", [np.ones((4, 4), dtype) for dtype in ("i8", "c8", bool)] + [np.ma.ones((4, 4), "u1")]
)
def test_light_needs_a_known_white(samples):
    with pytest.raises(TypeError, match="uint8, uint16 or floats"):
        hexwarp.resize(samples, scale=2, gamma="srgb")


@pytest.mark.parametrize("method", ["interpolate", "nearest", "majority"])
@pytest.mark.parametrize("kind", [np.asarray, np.ma.asarray, da.from_array])
def test_a_map_fills_each_channel_with_its_own(photo, method, kind):
    options = {"map": np.indices((30, 30)).T * 1.7 - 4.2, "method": method}
    got = np.asarray(hexwarp.warp(kind(photo), fill=np.array(ORANGE), **options))
    for channel, fill in enumerate(ORANGE):
        want = hexwarp.warp(photo[..., channel], fill=fill, **options)
        assert np.abs(got[..., channel].astype(int) - want).max() <= (method == "interpolate")


def test_a_transparent_fill_keeps_its_colour(photo):
    rgba = np.dstack([photo, photo[..., 0]])
    assert tuple(hexwarp.warp(rgba, rotate=30, alpha=True, fill=(*ORANGE, 0))[0, 0]) == (*ORANGE, 0)


def test_fills_must_match_the_channels(photo):
    for samples in (photo, np.ma.asarray(photo), photo[..., 0]):
        with pytest.raises(ValueError, match="fill"):
            hexwarp.warp(samples, rotate=5, method="nearest", fill=(1, 2))
    with pytest.raises(TypeError, match="fill"):
        hexwarp.Spline(photo, fill=ORANGE)
    with pytest.raises(TypeError, match="one fill"):
        hexwarp.Plan.warp((3, 3), rotate=5, fill=(1, 2))(scipy.sparse.eye_array(9, 2))
