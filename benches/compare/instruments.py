"""A camera's frames and a large table, beside the sparse matrix that their users have today."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse, spatial

import hexwarp

from . import reference, scene
from .job import Call, Job, Jobs, call, on_grid
from .scene import Array

FRAMES, ONE_BY_ONE, ANGLE = 2000, 100, np.radians(19.1)
TURN = np.array([[np.cos(ANGLE), -np.sin(ANGLE)], [np.sin(ANGLE), np.cos(ANGLE)]])
BASIS = np.array([[1, 0], [0.5, scene.ROW]])
"""A row for each vector, before the turn."""


def disc(radius: int) -> Array:
    """The x and y of a round, upright lattice, in no order."""
    points = BASIS.T @ (np.indices((4 * radius + 1,) * 2).reshape(2, -1) - 2 * radius)
    return np.random.default_rng(0).permutation(points[:, np.hypot(*points) < radius + 0.3], axis=1)


def linear_weights(points: Array, positions: Array) -> Any:
    """Three weights for each pixel, from the Delaunay triangle around it."""
    mesh, at = spatial.Delaunay(points.T), positions.reshape(-1, 2)
    triangle = mesh.find_simplex(at)
    (rows,) = np.nonzero(triangle >= 0)
    affine = mesh.transform[triangle[rows]]
    two = np.einsum("ijk,ik->ij", affine[:, :2], at[rows] - affine[:, 2])
    weights = np.c_[two, 1 - two.sum(axis=1)].ravel().astype("f4")
    where = np.repeat(rows, 3), mesh.simplices[triangle[rows]].ravel()
    return sparse.csr_array((weights, where), (len(at), points.shape[1]))


class Table:
    """The scene on a disc of sites. Both are turned, so the references turn each pixel back."""

    def __init__(self, radius: int, pixel: float, method: str) -> None:
        self.upright, self.pixel, self.method = disc(radius), pixel, method
        self.points = TURN @ self.upright
        self.values = scene.value(*self.upright).astype("f4")
        self.origin = self.plan().origin

    def plan(self) -> hexwarp.Plan:
        how = {"kernel": "box1"} if self.method == "linear" else {"method": self.method}
        return hexwarp.Plan.from_points(*self.points, pixel=self.pixel, fill=0, threads=1, **how)

    def grid(self, row: Array, column: Array) -> tuple[Array, Array]:
        x, y = TURN.T @ np.array(on_grid(self.pixel, *self.origin)(row, column))
        return x, y

    def expected(self, row: Array, column: Array) -> Array:
        x, y = self.grid(row, column)
        if self.method == "linear":
            return linear_weights(self.upright, np.c_[x, y]) @ self.values
        if self.method == "interpolate":
            return reference.hex_interpolated(x, y)
        if self.method == "least-squares":
            model, (u, v) = reference.box2_interpolator, TURN @ [x, y]
            return reference.projected(BASIS, model, 3, self.pixel, u, v, TURN)
        if self.method == "nearest":
            return reference.hex_nearest(x, y)
        return reference.conserved(x, y, self.pixel, TURN.T)

    def job(self, run: Callable[[], Array], peer: Call) -> Job:
        conserves = self.method == "conserve"
        ours = call("hexwarp", run, self.grid)
        ours.scale = self.pixel**2 / scene.ROW if conserves else 1
        return Job(ours, peer, self.expected, 2e-3 if conserves else 1e-4)


def camera(method: str, frames: str) -> Job:
    """`frames` come "last", "first" or "singly"."""
    table = Table(22, 0.5, method)
    plan, by_site = table.plan(), np.outer(table.values, np.ones(FRAMES, "f4"))
    matrix, events = linear_weights(table.points, plan.positions()), by_site.T.copy()

    def singly(job: Callable[[Array], Array]) -> Array:
        for event in events[:ONE_BY_ONE]:
            image = job(event)
        return image.reshape(plan.shape)

    def theirs() -> Array:
        if frames == "singly":
            return singly(matrix.dot)
        return (matrix @ by_site)[:, 0].reshape(plan.shape)

    ours = {
        "last": lambda: plan(by_site, threads=1)[..., 0],
        "first": lambda: plan(events, axes=-1, threads=1)[0],
        "singly": lambda: singly(lambda event: plan(event, threads=1)),
    }
    return table.job(ours[frames], call("SciPy, sparse linear", theirs, table.grid))


def large_table(method: str, planned: bool = False) -> Job:
    table = Table(270, 0.93, method)
    plan, samples = table.plan(), scene.hexagons(int(table.values.size**0.5)).astype("f4")

    def upright() -> Array:
        return hexwarp.from_hex(samples, pixel=table.pixel, threads=1)

    def ours() -> Array:
        return (plan if planned else table.plan())(table.values, threads=1)

    return table.job(ours, call("hexwarp, upright array", upright, on_grid(table.pixel)))


CAMERA_METHODS = ("linear", "nearest", "conserve", "interpolate", "least-squares")
TABLE_METHODS = ("interpolate", "conserve", "least-squares")

JOBS: Jobs = {
    **{
        f"camera, {method}, frames {frames}": partial(camera, method, frames)
        for method in CAMERA_METHODS
        for frames in ("last", "first", "singly")
    },
    "large table, planned before": lambda: large_table("interpolate", planned=True),
    **{f"large table, {method}": partial(large_table, method) for method in TABLE_METHODS},
}
