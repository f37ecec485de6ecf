"""What a job consists of."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import scene
from .scene import Array

Indices = tuple[Array, Array]


@dataclass
class Call:
    """`truth` gives the scene at some indices along the first `axes` of the result."""

    name: str
    run: Callable[..., Any]
    truth: Callable[..., Array]
    scale: float = 1
    """What the result is for a scene of 1, where it is a flux."""
    axes: int = 2
    as_array: Callable[[Any], Array] = np.asarray
    """What is left to do to the result, and is not timed."""


@dataclass
class Job:
    """Our result must be within `tolerance` of `expected`, as a fraction of `full_scale`.

    A job that has no closed form expects nothing. NaN is left out of the error.
    """

    ours: Call
    peer: Call
    expected: Callable[..., Array] | None
    tolerance: float
    full_scale: float = 1


Jobs = dict[str, Callable[[], Job]]
"""For each title, how to set the job up."""


def tolerance(dtype: Any) -> float:
    """The promise, and for float64 as much again for the rounding of positions and phases."""
    return {"uint8": 1e-4 + 0.5 / 255, "float32": 1e-4, "float64": 2e-12}[np.dtype(dtype).name]


def on_grid(pixel: float, x: float = 0, y: float = 0) -> Callable[[Array, Array], Indices]:
    return lambda row, column: (x + pixel * column, y + pixel * row)


def call(name: str, run: Callable[[], Any], grid: Callable[..., Indices], **how: Any) -> Call:
    return Call(name, run, lambda *at: scene.value(*grid(*at), **how))
