"""A plan as a linear map of the last axes of an array, which is how autograd sees it."""

from collections.abc import Sequence

import numpy as np

from ._arrays import Array
from ._axes import Shape
from ._options import decodes, has_fills
from ._plan import Plan


def check_linear(plan: Plan) -> None:
    """Refuses a plan whose adjoint is not its derivative, and names the remedy."""
    if not isinstance(plan, Plan):
        raise TypeError(f"plan must be a hexwarp.Plan, not {type(plan).__name__}")
    job = plan._job
    for option in ("clamp", "alpha"):
        if job.options.get(option):
            raise ValueError(f"a plan with {option}=True is not linear; make it without {option}")
    if decodes(job.options):
        raise ValueError('a plan with gamma="srgb" is not linear; make it without gamma')
    if job.options.get("method") == "majority":
        raise ValueError('a plan by "majority" is not linear; make it with method="nearest"')
    if has_fills(job.options):
        raise ValueError("a plan with a fill for each channel is not linear; make it with fill=0")
    if job.fill != 0:
        fill = "NaN" if job.fill != job.fill else f"{job.fill:g}"
        raise ValueError(f"a plan that fills with {fill} is not linear; make it with fill=0")
    if np.isnan(plan(np.zeros(plan.input_shape, np.float32), threads=1)).any():
        raise ValueError(
            "the plan gives NaN for a position that is not finite; make it with fill=0"
        )


def result_shape(given: Sequence[int], before: Sequence[int], after: Sequence[int]) -> Shape:
    """The shape `given`, with `after` in place of `before`, in which it must end."""
    if tuple(given[-len(before) :]) != tuple(before):
        raise ValueError(
            f"the input has the shape {tuple(given)}, but its last axes must be {tuple(before)}"
        )
    return (*given[: -len(before)], *after)


def shapes_of(plan: Plan, is_adjoint: bool) -> tuple[Shape, Shape]:
    """A frame before the plan or its adjoint, and after it."""
    return (plan.shape, plan.input_shape) if is_adjoint else (plan.input_shape, plan.shape)


def apply(plan: Plan, values: Array, is_adjoint: bool, threads: int | None) -> Array:
    """The plan or its adjoint, on the last axes of `values`."""
    before, after = shapes_of(plan, is_adjoint)
    result = np.empty(result_shape(values.shape, before, after), values.dtype)
    if result.size:
        method = plan.adjoint if is_adjoint else plan
        method(values, axes=range(-len(before), 0), threads=threads, out=result)
        if is_adjoint:
            pass_on_overflow(values, result, values.ndim - len(before))
    return result


def pass_on_overflow(values: Array, result: Array, carried: int) -> None:
    """Fills with NaN each frame of an adjoint's `result` whose `values` are not all finite.

    The adjoint takes those for 0, but training relies on seeing that a gradient has overflowed.
    """
    distinct = values[tuple(slice(None if stride else 1) for stride in values.strides)]
    is_finite = np.isfinite(distinct).all(axis=tuple(range(carried, values.ndim)))
    result[np.broadcast_to(~is_finite, result.shape[:carried])] = np.nan
