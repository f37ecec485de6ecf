"""Times, errors and memory of the jobs."""

import ctypes
import json
import multiprocessing
import re
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from . import scene
from .images import SQUARE
from .job import Call
from .jobs import JOBS
from .scene import Array

LEAST_TURNS = 4
SLOW, VERY_SLOW = 1, 5
"""Seconds a call."""


@dataclass
class Row:
    """Times are in seconds, and errors are fractions of the full scale."""

    title: str
    peer: str
    ours_time: float
    peer_time: float
    ours_error: float
    peer_error: float
    peak_bytes: int | None


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = run()
    return time.perf_counter() - start, result


def peak_bytes(run: Callable[[], object]) -> int | None:
    """How far a call raises the resident memory. Only Linux with glibc can tell."""
    status = Path("/proc/self/status")
    try:
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
    except (AttributeError, OSError, TypeError):
        return None
    before = status.read_text()
    run()
    low, high = (
        int(re.findall(r"VmHWM:\s*(\d+)", text)[0]) for text in (before, status.read_text())
    )
    return 1024 * (high - low)


def differences(call: Call, result: Any, wanted: Callable[..., Array], full_scale: float) -> Array:
    """At random elements of the middle third, where no library's edges count."""
    result, random = call.as_array(result), np.random.default_rng(0)
    at = tuple(random.integers(n // 3, 2 * n // 3, 2000) for n in result.shape[: call.axes])
    return result[at].T / (full_scale * call.scale) - wanted(*at)


def row(title: str, seconds: float) -> Row:
    """Raises ValueError if our result is not the reference's."""
    cv2.setNumThreads(1)
    job = JOBS[title]()
    peak, best, errors = peak_bytes(job.ours.run), [], []
    for call in (job.ours, job.peer):
        elapsed, result = timed(call.run)
        if call is job.ours and job.expected:
            off = np.abs(differences(call, result, job.expected, job.full_scale)).max()
            if not off <= job.tolerance:
                raise ValueError(f"{title}: {off:.1e} from the reference, over {job.tolerance:.1e}")
        squares = differences(call, result, call.truth, job.full_scale) ** 2
        errors.append(np.sqrt(np.nanmean(squares)))
        best.append(elapsed)
    del result

    turns, end = 0, time.perf_counter() + seconds
    while turns < LEAST_TURNS or time.perf_counter() < end:
        for i, call in enumerate((job.ours, job.peer)):
            # A slow call is repeated only once, and a very slow one not at all.
            if best[i] < (SLOW if turns else VERY_SLOW):
                best[i] = min(best[i], timed(call.run)[0])
        turns += 1
    return Row(title, job.peer.name, *best, *errors, peak)


def rows(titles: list[str], seconds: float) -> Iterator[Row]:
    """Each job has a process of its own, so that none finds the buffers that another has left."""
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    context.set_forkserver_preload([__name__])
    with context.Pool(1, maxtasksperchild=1) as pool:
        yield from pool.imap(partial(row, seconds=seconds), titles)


def program_seconds(program: Path) -> dict[str, float]:
    """The stages of the quickest of five runs on an RGB PNG, with noise as in a photograph."""
    noise = np.random.default_rng(0).normal(0, 2, (*SQUARE, 3))
    image = (255 * scene.pixels(*SQUARE)[..., None] + noise).clip(0, 255).astype("u1")
    with tempfile.TemporaryDirectory() as directory:
        source, target = Path(directory, "in.png"), Path(directory, "out.png")
        cv2.imwrite(str(source), image)
        command = [program, "warp", source, target, "--rotate", "10", "--threads", "1", "--json"]
        runs = [json.loads(subprocess.check_output(command))["seconds"] for _ in range(5)]
    return min(runs, key=lambda stages: sum(stages.values()))
