"""Pickles, forks and threads."""

import multiprocessing
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hexwarp
from hexwarp import HexSpline, Plan, Spline


def test_plans_survive_pickling_and_changes_to_their_arguments(rng):
    row, column = np.indices((6, 6)).reshape(2, -1)
    x, y = column + row % 2 / 2, row * 0.75**0.5
    positions, matrix, origin = rng.uniform(0, 8, (4, 5, 2)), np.eye(3) + 0.01, [1.0, 2.0]
    plans = [
        Plan.warp((9, 9), map=positions),
        Plan.warp((9, 9), homography=matrix, shape="fit"),
        Plan.resize((9, 9), scale=0.6),
        Plan.from_hex((9, 9), origin=origin, kernel="hex3"),
        Plan.to_hex((9, 9), layout="even-q"),
        Plan.from_points(x, y, present=x > 0),
    ]
    positions[:] = matrix[:] = x[:] = origin[0] = 0
    for plan in plans:
        values = rng.random(plan.input_shape)
        assert_array_equal(pickle.loads(pickle.dumps(plan))(values), plan(values))


@pytest.mark.parametrize("model", [Spline, HexSpline])
def test_splines_survive_pickling_and_changes_to_their_samples(image, model):
    spline = model(image, fill=4)
    image[:] = 0
    assert_array_equal(pickle.loads(pickle.dumps(spline))([3.3, -9], 7.1), spline([3.3, -9], 7.1))


def threaded_work(image):
    return hexwarp.from_hex(hexwarp.warp(hexwarp.ndimage.spline_filter(image), rotate=9, threads=2))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_after_use_does_not_hang(rng):
    image = rng.random((400, 400))
    expected = threaded_work(image)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(threaded_work, [image]).get(timeout=120), expected)


def test_threads_share_a_plan_and_an_output(rng):
    plan, frames = Plan.warp((200, 200), rotate=9), rng.random((8, 200, 200))
    out = np.empty((200, 8, 200))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda k: plan(frames[k], out=out[:, k]), range(8)))
    assert_array_equal(out, np.stack([plan(frame) for frame in frames], axis=1))


def test_the_gil_is_released():
    plan, image, out = Plan.warp((300, 300), rotate=9), np.ones((300, 300)), np.empty((300, 300))
    plan(image, out=out)
    go, ran = threading.Event(), threading.Event()
    other = threading.Thread(target=lambda: go.wait() and ran.set())
    interval = sys.getswitchinterval()
    # From here the other thread only runs if this one gives up the GIL of its own accord.
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        assert any(plan(image, out=out, threads=1) is out and ran.is_set() for _ in range(1000))
    finally:
        sys.setswitchinterval(interval)
        other.join()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no interval timer")
@pytest.mark.parametrize("threads", [1, 2])
def test_a_signal_stops_a_call_midway(threads):
    frames = np.broadcast_to(np.float32(1), (1000, 1000, 4000))
    # Each frame of the output is one pixel, but takes a whole fit.
    plan, out = Plan.resize((1000, 1000), shape=(1, 1)), np.zeros((1, 1, 4000), np.float32)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        with pytest.raises(KeyboardInterrupt):
            plan(frames, out=out, threads=threads)
    finally:
        signal.signal(signal.SIGALRM, before)
    assert out[0, 0, -1] == 0
    assert plan(frames[..., 0], threads=threads) == pytest.approx(1, abs=1e-4)


@pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")
def test_thread_pools_do_not_pile_up():
    image, tasks = np.ones((600, 600)), Path("/proc/self/task")
    hexwarp.warp(image, rotate=9, threads=8)
    before = set(tasks.iterdir())
    for threads in range(8):
        hexwarp.warp(image, rotate=9, threads=threads or 1)
    assert set(tasks.iterdir()) <= before
