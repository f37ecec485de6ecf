"""Makes the engine's work known to PyTorch's compiler, to autograd and to `torch.func`."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from .._arrays import Array

LIBRARY = torch.library.Library("hexwarp", "DEF")


def define(
    schema: str,
    kernel: Callable[..., Tensor],
    fake: Callable[..., Tensor],
    batched: Callable[..., tuple[Tensor, int]],
) -> Any:
    """An operator for every device. `fake` gives an empty result, and `batched` serves `vmap`."""
    name = LIBRARY.define(schema)
    LIBRARY.impl(name, kernel, "CompositeExplicitAutograd")
    torch.library.register_fake(f"hexwarp::{name}", fake, lib=LIBRARY)
    torch.library.register_vmap(f"hexwarp::{name}", batched, lib=LIBRARY)
    return getattr(torch.ops.hexwarp, name).default


def differentiable(operator: Any, rules: Any) -> Callable[..., Tensor]:
    """Calls an operator through `rules`, its `autograd.Function`, as `torch.func` requires.

    An exported graph holds the bare operator, so that gets the backward pass too.
    """
    torch.library.register_autograd(
        operator, rules.backward, setup_context=rules.setup_context, lib=LIBRARY
    )

    def call(*arguments: Any) -> Any:
        return rules.apply(*arguments)

    torch.compiler.allow_in_graph(call)
    return call


def widened(*dtypes: torch.dtype) -> torch.dtype:
    """The type in which the engine works on tensors of these."""
    wide = torch.float32
    for dtype in dtypes:
        wide = torch.promote_types(wide, dtype)
    return wide


def on_host(tensor: Tensor) -> Array:
    """The tensor's own memory, unless that is on another device."""
    return tensor.numpy(force=True)


def beside(result: Array, tensor: Tensor) -> Tensor:
    """The array as a tensor on the device of another."""
    return torch.from_numpy(result).to(tensor.device)
