"""A plan as a layer."""

import secrets
import weakref
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .. import _linear
from .._plan import Plan
from ._operators import beside, define, differentiable, on_host, widened


class Resample(torch.nn.Module):
    """A layer that applies a plan to the last axes of a tensor, and carries the others along.

    With a plan from points, (batch, channels, points) becomes (batch, channels, rows, columns).
    The backward pass is the plan's adjoint, and can be differentiated again. The layer has no
    parameters. It works under `torch.func` and `torch.compile`, and can be pickled. Integers become
    floats of PyTorch's default type.

    The plan must be linear: it has `fill=0` or `fill="extend"`, and no `clamp`, `alpha`,
    `gamma` or "majority".

    >>> import torch, hexwarp.torch
    >>> layer = hexwarp.torch.Resample(hexwarp.Plan.from_hex((10, 12), spacing=2.0))
    >>> layer(torch.ones(8, 3, 10, 12)).shape
    torch.Size([8, 3, 16, 24])
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        _linear.check_linear(plan)
        self._plan, self._handle = plan, _handle_of(plan)
        self._before, self._after = plan.input_shape, plan.shape

    @property
    def plan(self) -> Plan:
        """The plan, which says where the result lies."""
        return self._plan

    def forward(self, input: Tensor) -> Tensor:
        """Resamples a tensor whose shape ends in the plan's `input_shape`."""
        if not isinstance(input, Tensor):
            raise TypeError(f"the input must be a tensor, not {type(input).__name__}")
        _linear.result_shape(input.shape, self._before, self._after)
        is_inexact = input.is_floating_point() or input.is_complex()
        dtype = input.dtype if is_inexact else torch.get_default_dtype()
        wide = input.to(widened(dtype))
        return _resample(wide, self._handle, self._before, self._after, False).to(dtype)

    def extra_repr(self) -> str:
        return f"{self._before} to {self._after}"

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_handle": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state | {"_handle": _handle_of(state["_plan"])})


_PLANS: dict[int, Plan] = {}


def _handle_of(plan: Plan) -> Tensor:
    """A tensor that stands for the plan in an operator, and keeps it for as long as any graph does.

    The key is random, so that a graph from another process cannot find a wrong plan.
    """
    key = secrets.randbits(63)
    memory, _PLANS[key] = np.array([key], np.int64), plan
    weakref.finalize(memory, _PLANS.pop, key).atexit = False
    with torch.inference_mode(False):
        return torch.from_numpy(memory)


def _kernel(values: Tensor, handle: Tensor, _before: Any, _after: Any, is_adjoint: bool) -> Tensor:
    plan = _PLANS.get(int(handle))
    if plan is None:
        raise RuntimeError("an exported graph holds no plan; pickle the Resample layer instead")
    return beside(_linear.apply(plan, on_host(values), is_adjoint, torch.get_num_threads()), values)


def _fake(values: Tensor, _handle: Tensor, before: Any, after: Any, _is_adjoint: bool) -> Tensor:
    return values.new_empty((*values.shape[: -len(before)], *after))


def _batched(_: Any, axes: Any, values: Tensor, *rest: Any) -> tuple[Tensor, int]:
    return _OPERATOR(values.movedim(axes[0], 0), *rest), 0


_OPERATOR = define(
    "resample(Tensor values, Tensor handle, SymInt[] before, SymInt[] after, bool is_adjoint)"
    " -> Tensor",
    _kernel,
    _fake,
    _batched,
)


class _Linear(torch.autograd.Function):
    generate_vmap_rule = True

    @staticmethod
    def forward(values: Tensor, handle: Tensor, before: Any, after: Any, is_adjoint: bool) -> Any:
        return _OPERATOR(values, handle, before, after, is_adjoint)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        ctx.job = inputs[1:]

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Any:
        handle, before, after, is_adjoint = ctx.job
        return _resample(gradient, handle, after, before, not is_adjoint), None, None, None, None

    @staticmethod
    def jvp(ctx: Any, *tangents: Tensor) -> Tensor:
        return _resample(tangents[0], *ctx.job)


_resample = differentiable(_OPERATOR, _Linear)
