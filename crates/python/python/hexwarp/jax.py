"""Plans as JAX functions, with derivatives. It needs JAX, which `import hexwarp` does not load."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.typing import ArrayLike

from . import _linear
from ._plan import Plan

__all__ = ["function"]


def function(plan: Plan) -> Callable[[ArrayLike], jax.Array]:
    """The plan as a function of the last axes of an array. The axes before them are carried along.

    It works under `jit`, `vmap` and `grad`, and can be differentiated any number of times, in
    forward or in reverse mode. Floats keep their type, and integers become floats. The work is
    done on the CPU, so an array on another device is copied there and back.

    The plan must be linear: it has `fill=0` or `fill="extend"`, and no `clamp`, `alpha`,
    `gamma` or "majority".

    >>> import jax, hexwarp.jax
    >>> halve = hexwarp.jax.function(hexwarp.Plan.resize((4,), shape=(2,), order=0))
    >>> jax.grad(lambda line: halve(line)[0])(np.ones(4, np.float32))
    Array([0.5, 0.5, 0. , 0. ], dtype=float32)
    """
    _linear.check_linear(plan)

    def resample(values: ArrayLike) -> jax.Array:
        given = jnp.asarray(values)
        _linear.result_shape(given.shape, plan.input_shape, plan.shape)
        is_inexact = jnp.issubdtype(given.dtype, jnp.inexact)
        dtype = given.dtype if is_inexact else jnp.result_type(float)
        wide = given.astype(jnp.float32 if dtype.itemsize < 4 else dtype)
        result: jax.Array = _RESAMPLE.bind(wide, plan=plan, is_adjoint=False)
        return result.astype(dtype)

    return resample


def _result_like(values: Any, *, plan: Plan, is_adjoint: bool) -> Any:
    shape = _linear.result_shape(values.shape, *_linear.shapes_of(plan, is_adjoint))
    return jax.core.ShapedArray(shape, values.dtype)


def _on_host(values: Any, *, plan: Plan, is_adjoint: bool) -> Any:
    return _linear.apply(plan, np.asarray(values), is_adjoint, threads=None)


def _compiled(values: Any, **job: Any) -> Any:
    return jax.pure_callback(partial(_on_host, **job), _result_like(values, **job), values)


def _at_once(values: Any, **job: Any) -> jax.Array:
    result = _on_host(values, **job)
    is_placed = isinstance(values, jax.Array) and values.committed and len(values.devices()) == 1
    placed: jax.Array = jax.device_put(result, next(iter(values.devices())) if is_placed else None)
    return placed


def _transposed(gradient: Any, _: Any, *, plan: Plan, is_adjoint: bool) -> list[Any]:
    return [_RESAMPLE.bind(gradient, plan=plan, is_adjoint=not is_adjoint)]


def _batched(arguments: Any, axes: Any, **job: Any) -> tuple[Any, int]:
    return _RESAMPLE.bind(jnp.moveaxis(arguments[0], axes[0], 0), **job), 0


# A primitive that is declared linear has derivatives in both modes, which a custom rule has not.
_RESAMPLE = Primitive("hexwarp_resample")
_RESAMPLE.def_impl(_at_once)
_RESAMPLE.def_abstract_eval(_result_like)
ad.deflinear2(_RESAMPLE, _transposed)
batching.primitive_batchers[_RESAMPLE] = _batched
mlir.register_lowering(_RESAMPLE, mlir.lower_fun(_compiled, multiple_results=False))
