"""Jobs drawn at random, so that a gain on the listed jobs alone does not count."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import cv2
import cykooz_resizer
import numpy as np

import hexwarp

from . import scene
from .scene import Array

COUNT, SECONDS = 60, 0.15
"""The jobs of each family, and how long each is timed."""

TYPES = {"u8": ("u1", 1), "RGB": ("u1", 3), "RGBA": ("u1", 4), "u16": ("u2", 1), "f32": ("f4", 1)}
PIXEL_TYPES = {"u8": "U8", "RGB": "U8x3", "RGBA": "U8x4", "u16": "U16", "f32": "F32"}

Random = np.random.Generator
Pair = tuple[str, Callable[[], Any], Callable[[], Any]]
"""A job's title, our call and the peer's."""


class Summary(NamedTuple):
    """The geometric mean of the peer's time over ours, and its least value."""

    family: str
    mean: float
    worst: float
    worst_job: str


def log_uniform(random: Random, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def image(random: Random, shortest: float, longest: float) -> tuple[str, Array]:
    """The name of its type, and an image of about such a height."""
    name = str(random.choice(list(TYPES)))
    (dtype, channels), rows = TYPES[name], log_uniform(random, shortest, longest)
    grey = 250 * scene.pixels(round(rows), round(rows * random.uniform(0.7, 1.6)))
    return name, np.ascontiguousarray(np.dstack([grey] * channels).squeeze(), dtype)


def warp(random: Random, ways: list[tuple[dict[str, Any], int]]) -> Pair:
    """`ways` pairs our options with OpenCV's flag."""
    name, pixels = image(random, 40, 2000)
    (rows, columns), (options, flag) = pixels.shape[:2], ways[random.integers(len(ways))]
    kind = random.choice(["rotation", "rotation", "shift", "perspective", "map"])
    ours = partial(hexwarp.warp, pixels, threads=1, **options)
    way = options.get("method") or f"order {options['order']}"
    title = f"{kind} of {rows} × {columns} {name}, {way}"
    if kind == "map":
        y, x = np.indices((rows, columns), "f4")
        x, y = x + 4 * np.cos(y / 40), y + 4 * np.sin(x / 60)
        return title, partial(ours, map=np.dstack([x, y])), partial(cv2.remap, pixels, x, y, flag)
    matrix = np.eye(3)
    if kind == "shift":
        matrix[:2, 2] = random.uniform(-8, 8, 2)
    else:
        degrees, zoom = random.uniform(-180, 180), log_uniform(random, 0.8, 1.3)
        matrix[:2] = cv2.getRotationMatrix2D((columns / 2, rows / 2), degrees, zoom)
    if kind == "perspective":
        matrix[2, :2] = random.uniform(-0.15, 0.15, 2) / (columns, rows)
        peer = partial(cv2.warpPerspective, pixels, matrix, (columns, rows), flags=flag)
    else:
        peer = partial(cv2.warpAffine, pixels, matrix[:2], (columns, rows), flags=flag)
    return title, partial(ours, homography=matrix), peer


def resize(random: Random, least: float, most: float) -> Pair:
    scale = log_uniform(random, least, most)
    name, pixels = image(random, 200 / max(scale, 1), 2000 / max(scale, 1))
    (rows, columns), kind = pixels.shape[:2], getattr(cykooz_resizer.PixelType, PIXEL_TYPES[name])
    shape = round(rows * scale), round(columns * scale)
    source = cykooz_resizer.ImageData(columns, rows, kind, pixels.tobytes())
    lanczos = cykooz_resizer.ResizeAlg.convolution(cykooz_resizer.FilterType.lanczos3)
    resizer, how = cykooz_resizer.Resizer(), cykooz_resizer.ResizeOptions(lanczos, use_alpha=False)
    return (
        f"{rows} × {columns} {name} by {scale:.2f}",
        partial(hexwarp.resize, pixels, shape=shape, threads=1),
        lambda: resizer.resize(source, cykooz_resizer.ImageData(shape[1], shape[0], kind), how),
    )


FAMILIES: dict[str, Callable[[Random], Pair]] = {
    "warps of order 3 and 5, against OpenCV's bicubic and Lanczos-4": partial(
        warp, ways=[({"order": 3}, cv2.INTER_CUBIC)] * 2 + [({"order": 5}, cv2.INTER_LANCZOS4)]
    ),
    "linear and nearest warps, against OpenCV's": partial(
        warp, ways=[({"order": 1}, cv2.INTER_LINEAR), ({"method": "nearest"}, cv2.INTER_NEAREST)]
    ),
    "shrinking, against fast_image_resize's Lanczos-3": partial(resize, least=0.1, most=0.9),
    "enlarging, against the same": partial(resize, least=1.1, most=4),
}


def speed_up(*calls: Callable[[], Any]) -> float:
    """The best time of the second call over that of the first. They take turns."""
    best, turns, end = [math.inf, math.inf], 0, time.perf_counter() + SECONDS
    while turns < 3 or time.perf_counter() < end:
        for i, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[i] = min(best[i], time.perf_counter() - start)
        turns += 1
    return best[1] / best[0]


def summaries(seed: int) -> Iterator[Summary]:
    cv2.setNumThreads(1)
    random = np.random.default_rng(seed)
    for family, draw in FAMILIES.items():
        jobs = (draw(random) for _ in range(COUNT))
        ratios = [(speed_up(*calls), title) for title, *calls in jobs]
        mean = math.exp(sum(math.log(ratio) for ratio, _ in ratios) / COUNT)
        yield Summary(family, mean, *min(ratios))
