"""Warps one Zarr array into another on two workers of 1 GB each, and reports speed and memory.

    python benches/dask_zarr.py [--side 32768] [--directory DIR]

It needs a release build of hexwarp, dask, distributed and zarr, and disk space for both arrays,
which it deletes. The input is a wave, so the result is checked against a formula.
"""

import argparse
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


def wave(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.sin(0.31 * x) * np.cos(0.23 * y)


def create(path: Path, side: int, chunk: int) -> zarr.Array:
    """Uncompressed, so that the time is not a codec's."""
    shape, chunks = (side, side), (chunk, chunk)
    return zarr.create_array(path, shape=shape, chunks=chunks, dtype="f4", compressors=None)


def write_input(array: zarr.Array, chunk: int) -> None:
    side = array.shape[0]
    for top in range(0, side, chunk):
        y, x = np.ogrid[top : min(top + chunk, side), :side]
        array[top : top + chunk] = wave(x, y)


def largest_error(result: zarr.Array) -> float:
    """Over the middle half of three rows, which cross many seams and come from inside."""
    side, angle = result.shape[0], np.radians(ANGLE)
    centre, columns = (side - 1) / 2, np.arange(side // 4, 3 * side // 4)
    errors = []
    for row in (side // 4, side // 2 - 1, side // 2):
        x, y = columns - centre, row - centre
        source = (x + 1j * y) * np.exp(1j * angle)
        expected = wave(centre + source.real, centre + source.imag)
        errors.append(np.abs(result[row][columns] - expected).max())
    return max(errors)


def peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--side", type=int, default=32768, help="of the square float32 image")
    parser.add_argument("--chunk", type=int, default=2048, help="the side of a chunk")
    parser.add_argument("--directory", help="where the arrays go; by default a temporary one")
    args = parser.parse_args()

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
        source = create(Path(directory, "in.zarr"), args.side, args.chunk)
        target = create(Path(directory, "out.zarr"), args.side, args.chunk)
        write_input(source, args.chunk)
        workers = client.run(peak_bytes).keys()

        start = time.perf_counter()
        da.store(hexwarp.warp(da.from_zarr(source), rotate=ANGLE), target, lock=False)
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
