"""`grid_sample` of any order."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .. import _core, _linear
from ._operators import beside, define, differentiable, on_host, widened


def grid_sample(
    input: Tensor,
    grid: Tensor,
    order: int = 3,
    padding_mode: str = "zeros",
    align_corners: bool | None = False,
) -> Tensor:
    """As `torch.nn.functional.grid_sample`, by the spline of any order through the samples.

    It has gradients for the input and for the grid, but no second derivatives or forward mode.

    Parameters
    ----------
    input : Tensor
        Images of (batch, channels, rows, columns), or volumes of (batch, channels, slices, rows,
        columns). The result has its type.
    grid : Tensor
        Where to sample, as (batch, rows, columns, 2) or (batch, slices, rows, columns, 3). A point
        is (x, y) or (x, y, z), and each coordinate runs from -1 to 1 across the input.
    order : int
        The degree of the spline, from 0 to 16. It takes the place of PyTorch's `mode`: 0 equals
        "nearest" and 1 equals "bilinear". 3 is cubic, and more accurate than "bicubic".
    padding_mode : "zeros", "border" or "reflection"
        How the samples continue past the edges.
    align_corners : bool
        Whether -1 and 1 are the centres of the outer pixels, rather than their outer edges.

    Examples
    --------
    >>> import torch, hexwarp.torch
    >>> squares = torch.arange(41.0).square().reshape(1, 1, 1, 41)
    >>> halfway = torch.tensor([[[[0.025, 0.0]]]])  # x = 20.5
    >>> round(hexwarp.torch.grid_sample(squares, halfway, align_corners=True).item(), 2)
    420.25
    """
    _check_tensors(input, grid)
    if not isinstance(order, int | np.integer):
        modes = '0 is "nearest", 1 is "bilinear" and 3 is cubic'
        raise TypeError(f"order must be a whole number, not {order!r}; {modes}")
    if not isinstance(padding_mode, str):
        raise TypeError(f"padding_mode must be a string, not {padding_mode!r}")
    dtype = widened(input.dtype, grid.dtype)
    options = operator.index(order), padding_mode, bool(align_corners)
    return _sample(input.to(dtype), grid.to(dtype), *options).to(input.dtype)


def _check_tensors(input: Tensor, grid: Tensor) -> None:
    for name, tensor in ("input", input), ("grid", grid):
        if not isinstance(tensor, Tensor):
            raise TypeError(f"the {name} must be a tensor, not {type(tensor).__name__}")
        if not tensor.is_floating_point():
            raise TypeError(f"the {name} must hold real floats, not {tensor.dtype}")
    if input.ndim not in (4, 5) or any(length == 0 for length in input.shape[2:]):
        raise ValueError(
            "the input must be (batch, channels, rows, columns) or (batch, channels, slices, rows,"
            f" columns), with at least one sample, not {tuple(input.shape)}"
        )
    batch, axes = input.shape[0], input.ndim - 2
    if grid.ndim != input.ndim or grid.shape[0] != batch or grid.shape[-1] != axes:
        points = "rows, columns" if axes == 2 else "slices, rows, columns"
        raise ValueError(
            f"for an input of {tuple(input.shape)}, the grid must be ({batch}, {points}, {axes}),"
            f" not {tuple(grid.shape)}"
        )
    if input.device != grid.device:
        raise ValueError(f"the input is on {input.device}, but the grid is on {grid.device}")


def _operator(name: str, tensors: str, shape_of: Callable[..., Any]) -> Any:
    """The operator of a method of the engine's sampler. All its tensors start with the batch."""
    count = tensors.count("Tensor")

    def kernel(*arguments: Any) -> Tensor:
        order, padding_mode, align_corners = arguments[count:]
        sampler = _core.GridSampler(order, padding_mode, align_corners, torch.get_num_threads())
        arrays = [on_host(tensor) for tensor in arguments[:count]]
        is_empty = any(array.size == 0 for array in arrays)
        result = (np.zeros if is_empty else np.empty)(shape_of(*arrays), arrays[0].dtype)
        if not is_empty and name == "spread":
            sampler.spread(arrays[2], arrays[1], result)
            _linear.pass_on_overflow(arrays[2], result, carried=2)
        elif not is_empty:
            getattr(sampler, name)(*arrays, result)
        return beside(result, arguments[0])

    def fake(*arguments: Any) -> Any:
        return arguments[0].new_empty(shape_of(*arguments[:count]))

    def batched(info: Any, axes: Any, *arguments: Any) -> tuple[Tensor, int]:
        stacks = [
            tensor.expand(info.batch_size, *tensor.shape)
            if axis is None
            else tensor.movedim(axis, 0)
            for tensor, axis in zip(arguments[:count], axes, strict=False)
        ]
        result = defined(*(stack.flatten(0, 1) for stack in stacks), *arguments[count:])
        return result.unflatten(0, stacks[0].shape[:2]), 0

    schema = f"grid_{name}({tensors}, int order, str padding_mode, bool align_corners) -> Tensor"
    defined = define(schema, kernel, fake, batched)
    return defined


_BACKWARD = "Tensor input, Tensor grid, Tensor gradient"
_SAMPLE = _operator(
    "sample", "Tensor input, Tensor grid", lambda input, grid: (*input.shape[:2], *grid.shape[1:-1])
)
_SPREAD = _operator("spread", _BACKWARD, lambda input, grid, gradient: input.shape)
_SLOPES = _operator("slopes", _BACKWARD, lambda input, grid, gradient: grid.shape)


class _Sample(torch.autograd.Function):
    generate_vmap_rule = True

    @staticmethod
    def forward(input: Tensor, grid: Tensor, order: int, padding: str, align_corners: bool) -> Any:
        return _SAMPLE(input, grid, order, padding, align_corners)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        ctx.save_for_backward(*inputs[:2])
        ctx.options = inputs[2:]

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Any:
        arguments = *ctx.saved_tensors, gradient, *ctx.options
        gradients = [
            _Gradient.apply(which, *arguments) if is_needed else None
            for which, is_needed in zip((_SPREAD, _SLOPES), ctx.needs_input_grad, strict=False)
        ]
        return *gradients, None, None, None


class _Gradient(torch.autograd.Function):
    """Refuses a second derivative, which would otherwise pass for 0."""

    generate_vmap_rule = True

    @staticmethod
    def forward(which: Any, *arguments: Any) -> Any:
        return which(*arguments)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        pass

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Any:
        raise NotImplementedError("hexwarp.torch.grid_sample has no second derivatives")


_sample = differentiable(_SAMPLE, _Sample)
