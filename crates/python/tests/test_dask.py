"""A lazy result equals the one in memory, with no seams."""

import os

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import hexwarp
from hexwarp import Plan

# Larger than the halos, so that tiles are true crops. Chunks are uneven and start on odd rows.
SHAPE, CHUNKS = (300, 340), ((101, 1, 85, 113), (77, 160, 103))
BOUNDARIES = ["edge", "half-symmetric", "whole-symmetric", "periodic"]
METHODS = ["interpolate", "nearest", "least-squares", "conserve"]
HOMOGRAPHY = [[1.1, 0.3, -60], [-0.2, 0.9, 40], [3e-4, -2e-4, 1]]


@pytest.fixture
def large(rng):
    return rng.random(SHAPE)


def check(job, values, chunks=CHUNKS, result_chunks=None, atol=1e-11, **options):
    lazy = job(da.from_array(values, chunks, asarray=False), chunks=result_chunks, **options)
    expected = job(values, **options)
    assert (lazy.shape, lazy.dtype) == (expected.shape, expected.dtype)
    assert lazy.npartitions > 1
    assert_allclose(lazy.compute(), expected, rtol=0, atol=atol)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("fill", [0.5, "extend"])
@pytest.mark.parametrize("order", [1, 3, 7])
def test_warp(large, boundary, fill, order):
    check(hexwarp.warp, large, homography=HOMOGRAPHY, boundary=boundary, fill=fill, order=order)


@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("ignore:the hexagons that fit")
def test_resize_and_to_hex(large, boundary, method):
    options = {"boundary": boundary, "method": method, "result_chunks": (51, 77)}
    check(hexwarp.resize, large, shape=(190, 401), **options)
    check(hexwarp.to_hex, large, spacing=1.5, **options)


@pytest.mark.parametrize("boundary", ["whole-symmetric", "periodic"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("layout", ["odd-r", "even-r", "odd-q", "even-q"])
def test_from_hex(large, boundary, method, layout):
    check(hexwarp.from_hex, large, pixel=0.93, boundary=boundary, method=method, layout=layout)


def test_holes_masks_types_and_channels(large):
    holed = large.copy()
    holed[98:104, 70:90] = np.nan
    check(hexwarp.warp, holed, rotate=10)
    check(hexwarp.from_hex, np.ma.masked_invalid(holed))
    check(hexwarp.warp, large + 1j * large[::-1], rotate=10, fill=2)
    check(hexwarp.warp, large.astype(">f4"), atol=1e-5, rotate=10)
    check(hexwarp.warp, (large * 2**62).astype(int), atol=0, rotate=10, method="nearest", fill=-1)
    check(hexwarp.resize, np.dstack([large] * 3), (*CHUNKS, (2, 0, 1)), scale=0.5)
    check(hexwarp.warp, large, ((150, 0, 150), 170), shift=(1000, 0), fill=3)


@pytest.mark.parametrize("lazy_map", [False, True])
@pytest.mark.parametrize("lazy_image", [False, True])
def test_maps(large, lazy_map, lazy_image):
    y, x = np.indices((120, 130)) * 2.7
    positions = np.dstack([x + 9 * np.sin(y / 30), y - 5]).astype(np.float32)
    positions[:50, :50] = np.nan
    lazy = hexwarp.warp(
        da.from_array(large, CHUNKS) if lazy_image else large,
        map=da.from_array(positions, (50, 50, 1)) if lazy_map else positions,
        chunks=None if lazy_map else 50,
    )
    assert_allclose(lazy.compute(), hexwarp.warp(large, map=positions), atol=1e-11)


def test_a_plan_maps_over_frames(rng):
    row, column = np.indices((8, 8)).reshape(2, -1)
    points = Plan.from_points(column + row % 2 / 2, row * 0.75**0.5)
    for plan in (points, Plan.from_hex((8, 8))):
        frames = rng.random((*plan.input_shape, 10))
        lazy = plan(da.from_array(frames, (*plan.input_shape, 4)))
        assert lazy.chunks == ((plan.shape[0],), (plan.shape[1],), (4, 4, 2))
        assert_allclose(lazy.compute(), plan(frames), atol=1e-11)
        assert_allclose(plan.adjoint(lazy).compute(), plan.adjoint(plan(frames)), atol=1e-10)


def test_a_chunk_reads_only_what_it_needs():
    read = []

    def load(block_id=None):
        read.append(block_id)
        return np.ones((400, 400), np.float32)

    source = da.map_blocks(load, chunks=((400,) * 12,) * 2, meta=np.empty((0, 0), np.float32))
    lazy = hexwarp.warp(source, shift=(200.5, 1000.5))
    assert not read
    assert_allclose(lazy.blocks[7, 7].compute(), 1, rtol=1e-5)
    assert sorted(read) == [(4, 6), (4, 7), (5, 6), (5, 7)]


def test_the_graph_grows_as_the_chunks():
    for side in (4, 16):
        lazy = hexwarp.warp(da.zeros((side * 512,) * 2, chunks=512), rotate=30)
        assert len(lazy.dask) < 12 * side**2


def test_different_jobs_have_different_keys(large):
    source = da.from_array(large, CHUNKS)
    lazies = [
        hexwarp.warp(source, rotate=angle, order=order) for angle in (1, 2) for order in (1, 3)
    ]
    assert len({lazy.name for lazy in lazies}) == 4
    assert hexwarp.warp(source, rotate=1, order=1).name == lazies[0].name


def test_errors_come_before_computing(large):
    source = da.from_array(large, CHUNKS)
    with pytest.raises(TypeError, match="store"):
        hexwarp.warp(source, rotate=1, out=large)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        hexwarp.warp(source[source[:, 0] > 0.5], rotate=1)
    with pytest.raises(ValueError, match=r"where \(5, 5\)"):
        Plan.from_hex((5, 5))(source)


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, processes=True, **settings) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_on_a_cluster(client, large):
    def chain(values):
        hexagons = hexwarp.to_hex(hexwarp.warp(values, homography=HOMOGRAPHY))
        return hexwarp.resize(hexwarp.from_hex(hexagons), scale=0.4)

    result = client.compute(chain(da.from_array(large, CHUNKS))).result(timeout=300)
    assert_allclose(result, chain(large), atol=1e-10)
    assert len(set(client.run(os.getpid).values())) == 2


def test_a_worker_may_die_midway(client, large, tmp_path):
    def end_the_fifth(block):
        """Ends its worker, once, when some chunks are done and the others are not."""
        for turn in range(5):
            try:
                (tmp_path / str(turn)).touch(exist_ok=False)
            except FileExistsError:
                continue
            if turn == 4:
                os._exit(1)
            break
        return block

    before = set(client.run(os.getpid).values())
    warped = hexwarp.warp(da.from_array(large, 60), rotate=25)
    result = client.compute(warped.map_blocks(end_the_fifth, meta=large[:0, :0])).result(
        timeout=300
    )
    assert_array_equal(result, warped.compute(scheduler="sync"))
    assert_allclose(result, hexwarp.warp(large, rotate=25), atol=1e-11)
    assert len(before & set(client.run(os.getpid).values())) == 1


@pytest.mark.parametrize("method", ["least-squares", "conserve"])
@pytest.mark.parametrize("motion", ["homography", "map", "lazy map"])
def test_warps_over_areas_equal_the_result_in_memory(method, motion):
    image = np.random.default_rng(0).random((300, 900))
    y, x = np.indices((60, 700))
    positions = np.dstack([1.1 * x + 2e-4 * x**2, 80 + 2 * y + 9 * np.sin(x / 40)])
    positions[20:30, 340:355] = np.nan
    positions[:, 520:, 1] += 70
    options = {"map": positions}
    if motion == "homography":
        options = {"homography": [[0.6, 0.1, 0], [-0.1, 0.5, 20], [2e-4, 0, 1]], "shape": (90, 500)}
    want = hexwarp.warp(image, method=method, **options)
    if motion == "lazy map":
        options = {"map": da.from_array(positions, (45, 175, 2))}
    lazy = hexwarp.warp(da.from_array(image, 150), method=method, chunks=(45, 175), **options)
    assert_allclose(lazy.compute(), want, rtol=0, atol=1e-10)
