"""Takes a SciPy sparse matrix through a plan, a few of its frames at a time."""

import math
from typing import Any

import numpy as np

from ._arrays import Array, DType, as_samples, check_out
from ._axes import Axes, numbered
from ._job import Job, Method

# So many frames are dense at a time, and no more values than this unless one frame has them.
_FRAMES = 32
_VALUES = 1 << 22


def run(
    method: Method, job: Job, matrix: Any, dtype: DType, threads: int, out: Array | None, axes: Axes
) -> Array:
    """The dense result of `method` for a matrix with the samples of each frame along one axis."""
    before, after = job.input_shape, job.plan.shape
    if method is Job.adjoint:
        before, after = after, before
    samples = math.prod(before)
    if matrix.shape == before or job.options.get("alpha"):
        return method(job, as_samples(matrix.toarray()), dtype, threads, out, axes)
    along = numbered(0 if axes is None else axes, matrix.shape)
    if matrix.ndim != 2 or len(along) != 1 or matrix.shape[along[0]] != samples:
        raise ValueError(
            f"the sparse matrix has the shape {matrix.shape}, where ({samples}, channels) is"
            f" needed, or (channels, {samples}) with axes=1"
        )
    is_first = along == (1,)
    frames = (matrix if is_first else matrix.T).tocsr()
    count = frames.shape[0]
    if count == 0:
        raise ValueError("the input has no samples")
    shape = (count, *after) if is_first else (*after, count)
    result = np.empty(shape, dtype) if out is None else out
    check_out(result, shape)
    # Each call for a variance finds the weights anew.
    step = max(1, min(_VALUES // samples, count if method is Job.variance else _FRAMES))
    for first in range(0, count, step):
        some = np.s_[first : first + step]
        dense = np.moveaxis(as_samples(frames[some].toarray()).reshape(-1, *before), 0, -1)
        part = np.moveaxis(result[some], 0, -1) if is_first else result[..., some]
        method(job, dense, dtype, threads, part)
    return result
