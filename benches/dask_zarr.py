"""Turns one Zarr array into another on two workers of 1 GB each, and reports speed and memory.

    python benches/dask_zarr.py [--volume] [--side 32768] [--directory DIR]

It needs a release build of hexwarp, dask, distributed and zarr, and disk space for both arrays,
which it deletes. The input is a wave, so the result is checked against a formula.
"""

import argparse
import math
import resource
import sys
import tempfile
import time
from pathlib import Path

import dask.array as da
import numpy as np
import zarr
from distributed import Client, LocalCluster

import hexwarp

ANGLE = 10.0


def wave(*axes: np.ndarray) -> np.ndarray:
    return math.prod(np.sin(k * x + 1) for k, x in zip((0.23, 0.31, 0.17), axes, strict=False))


def motion(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The matrix and offset from the output to the input: a turn in each two next axes."""
    cos, sin = np.cos(np.radians(ANGLE)), np.sin(np.radians(ANGLE))
    matrix, centre = np.eye(len(shape)), (np.array(shape) - 1) / 2
    for axis in range(len(shape) - 1):
        matrix[axis : axis + 2] = [[cos, sin], [-sin, cos]] @ matrix[axis : axis + 2]
    return matrix, centre - matrix @ centre


def turned(source: da.Array) -> da.Array:
    if source.ndim == 2:
        return hexwarp.warp(source, rotate=ANGLE)
    return hexwarp.ndimage.affine_transform(source, *motion(source.shape))


def create(path: Path, side: int, chunk: int, axes: int) -> zarr.Array:
    """Uncompressed, so that the time is not a codec's."""
    shape, chunks = (side,) * axes, (chunk,) * axes
    return zarr.create_array(path, shape=shape, chunks=chunks, dtype="f4", compressors=None)


def write_input(array: zarr.Array, chunk: int) -> None:
    first, *rest = np.ogrid[tuple(map(slice, array.shape))]
    for top in range(0, len(first), chunk):
        array[top : top + chunk] = wave(first[top : top + chunk], *rest)


def largest_error(result: zarr.Array) -> float:
    """Over the middle half of three rows, which cross many seams and come from inside."""
    (matrix, offset), side = motion(result.shape), result.shape[0]
    columns, errors = np.arange(side // 4, 3 * side // 4), []
    for row in (side // 4, side // 2 - 1, side // 2):
        index = (*[row] * (result.ndim - 1), columns)
        expected = wave(*(matrix @ np.broadcast_arrays(*index) + offset[:, None]))
        errors.append(np.abs(result[index[:-1]][columns] - expected).max())
    return max(errors)


def peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--volume", action="store_true", help="a cube in place of a square")
    parser.add_argument("--side", type=int, help="of the float32 array; 32768, or for a cube 768")
    parser.add_argument("--chunk", type=int, help="the side of a chunk; 2048, or for a cube 128")
    parser.add_argument("--directory", help="where the arrays go; by default a temporary one")
    args = parser.parse_args()
    axes, side, chunk = (3, 768, 128) if args.volume else (2, 32768, 2048)
    side, chunk = args.side or side, args.chunk or chunk

    with (
        tempfile.TemporaryDirectory(dir=args.directory) as directory,
        # The workers start first, or their peak memory would count this process's from the fork.
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit="1GB",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=directory,
        ) as cluster,
        Client(cluster) as client,
    ):
        source = create(Path(directory, "in.zarr"), side, chunk, axes)
        target = create(Path(directory, "out.zarr"), side, chunk, axes)
        write_input(source, chunk)
        workers = client.run(peak_bytes).keys()

        start = time.perf_counter()
        da.store(turned(da.from_zarr(source)), target, lock=False)
        seconds = time.perf_counter() - start

        peaks, error = client.run(peak_bytes), largest_error(target)
        print(f"array       {source.nbytes / 1e9:.2f} GB in {source.nchunks} chunks")
        print(f"time        {seconds:.1f} s, {source.nbytes / 1e6 / seconds:.0f} MB/s")
        print(f"worker peak {', '.join(f'{peak / 1e6:.0f} MB' for peak in peaks.values())}")
        print(f"error       {error:.1e}")
        if peaks.keys() != workers or not error < 1e-4:
            sys.exit("a worker was restarted, or the result is wrong")


if __name__ == "__main__":
    main()
