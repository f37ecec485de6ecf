"""Brings any numeric array to the types that the engine takes, and its results back."""

import sys
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
DType: TypeAlias = np.dtype[Any]

Engine: TypeAlias = Callable[[Array, Array, bool], None]
"""Fills its second argument from its first. The third says that they are imaginary parts."""

FLOATS = frozenset(map(np.dtype, ("f4", "f8")))

ENGINE_TYPES = FLOATS | {np.dtype(f"{kind}{size}") for kind in "iu" for size in (1, 2, 4, 8)}

SPLINE_TYPES = FLOATS | frozenset(map(np.dtype, ("u1", "u2", "i2")))
"""What a spline is fitted to."""


def _is_a(values: object, module: str, *names: str) -> bool:
    """Whether this is of one of a module's classes. The module is never imported to find out."""
    found = sys.modules.get(module)
    return found is not None and any(isinstance(values, getattr(found, name, ())) for name in names)


def is_lazy(values: object) -> bool:
    """Whether this is a Dask array."""
    return _is_a(values, "dask.array", "Array")


def is_labelled(values: object) -> bool:
    """Whether this is an `xarray.DataArray`."""
    return _is_a(values, "xarray", "DataArray")


def is_sparse(values: object) -> bool:
    """Whether this is one of SciPy's sparse matrices or arrays."""
    return _is_a(values, "scipy.sparse", "sparray", "spmatrix")


def _first_outside() -> int:
    """The `stacklevel`, for its caller, of the nearest frame outside this package."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level


def in_memory(values: Any, name: str) -> Array:
    """An array, masked or not. What is lazy may not fit in memory, so it brings a warning."""
    if type(values) is np.ndarray:
        return np.asarray(values)
    if getattr(values, "__dask_graph__", lambda: None)() is not None:
        warnings.warn(
            f"{name} cannot stay lazy here and is computed whole; if that is what you want, call"
            " compute() on it first",
            stacklevel=_first_outside(),
        )
        values = values.compute()
    if is_sparse(values):
        raise TypeError(f"{name} must be dense here; only calling a plan takes a sparse matrix")
    if is_labelled(values):
        values = mask_marks(values.data, missing_marks(values.attrs))
    if _is_a(values, "astropy.utils.masked", "Masked"):
        return np.ma.MaskedArray(np.asarray(values.unmasked), values.mask)
    return cast(Array, np.asanyarray(values))


def is_masked(values: object) -> bool:
    """Whether NumPy or astropy masks this. A plain array does not cost the import of `numpy.ma`."""
    return type(values) is not np.ndarray and (
        isinstance(values, np.ma.MaskedArray) or _is_a(values, "astropy.utils.masked", "Masked")
    )


def missing_marks(attributes: Mapping[Any, Any]) -> list[Any]:
    """The numbers that stand for a missing sample in a DataArray that was not decoded."""
    given = (np.ravel(attributes.get(name, [])) for name in ("_FillValue", "missing_value"))
    return [mark for marks in given if marks.dtype.kind in "iuf" for mark in marks if mark == mark]


def mask_marks(values: Any, marks: list[Any]) -> Any:
    """Masks the samples that equal one of `marks`. What is lazy stays so."""
    if not marks or values.dtype.kind not in "iuf":
        return values
    if is_lazy(values):
        return values.map_blocks(mask_marks, marks, meta=np.ma.empty(0, values.dtype))
    held = [values.dtype.type(mark) for mark in marks if holds(values.dtype, mark)]
    samples = in_memory(values, "the input")
    return np.ma.MaskedArray(samples, np.isin(samples, held), fill_value=held[0] if held else None)


def holds(dtype: DType, value: Any) -> bool:
    """Whether a type has this real number, if only rounded as floats are."""
    if dtype.kind in "fc":
        return (
            not np.isfinite(value) or abs(float(value)) <= float(np.finfo(dtype).max) * 1.00000001
        )
    return bool(dtype.kind in "iu" and convert(np.array([value]), dtype)[0] == value)


def _masked_like(source: Any, values: Array, missing: Array) -> Array:
    """A masked result. It has the fill value of its source, if that is its own and fits."""
    fill = source.fill_value
    is_kept = source.dtype.kind in "iuf" and fill != np.ma.default_fill_value(source.dtype)
    is_kept = is_kept and holds(values.dtype, fill)
    return np.ma.MaskedArray(values, missing, fill_value=fill if is_kept else None)


def numeric(dtype: DTypeLike, name: str) -> DType:
    """The type in the machine's byte order, if it holds numbers."""
    checked: DType = np.dtype(dtype)
    if checked.kind not in "biufc":
        raise TypeError(f"the {name} must hold numbers, not {checked}")
    return checked if checked.isnative else checked.newbyteorder("=")


def as_samples(values: ArrayLike) -> Array:
    """An aligned array of numbers in the machine's byte order, copied only if it must be."""
    array = in_memory(values, "the input")
    array = array if is_masked(array) else np.asarray(array)
    dtype = numeric(array.dtype, "input")
    return array if dtype == array.dtype and array.flags.aligned else array.astype(dtype)


def as_positions(values: ArrayLike, name: str) -> Array:
    """An aligned float64 array, with NaN for what is masked."""
    array = in_memory(values, name)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if is_masked(array):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    return np.asarray(array.astype(np.float64, copy=not array.flags.aligned))


def as_map(values: ArrayLike, name: str) -> Array:
    """As `as_positions`, but float32 stays as it is."""
    plain = type(values) is np.ndarray and values.dtype in FLOATS and values.flags.aligned
    return np.asarray(values) if plain else as_positions(values, name)


def as_points(x: ArrayLike, y: ArrayLike) -> tuple[Array, tuple[int, ...]]:
    """Contiguous (count, 2) points, and the shape that x and y broadcast to."""
    x, y = as_positions(x, "x"), as_positions(y, "y")
    shape = np.broadcast_shapes(x.shape, y.shape)
    points = np.empty((*shape, 2))
    points[..., 0], points[..., 1] = x, y
    return points.reshape(-1, 2), shape


def listed_points(x: ArrayLike, y: ArrayLike) -> Array:
    x, y = as_positions(x, "x"), as_positions(y, "y")
    if x.ndim != 1 or x.shape != y.shape:
        raise ValueError(f"x and y must both have the shape (points,), not {x.shape} and {y.shape}")
    return as_points(x, y)[0]


def float_type(dtype: DType) -> DType:
    """The float that stands in for a real type."""
    if dtype.itemsize > 8:
        raise TypeError(f"{dtype} would lose range and precision; convert it to float64 first")
    return np.dtype(np.float32 if dtype.itemsize <= 2 or dtype == np.float32 else np.float64)


def for_engine(values: Array, types: frozenset[DType] = SPLINE_TYPES) -> Array:
    """Real samples in a type that the engine takes, with NaN for what is masked."""
    if is_masked(values):
        return np.asarray(np.ma.filled(values.astype(float_type(values.dtype)), np.nan))
    if values.dtype in types:
        return values
    return values.view("u1") if values.dtype == bool else values.astype(float_type(values.dtype))


def convert(values: Array, dtype: DType) -> Array:
    """Converts as the engine does: integers are rounded and saturated, and NaN becomes 0."""
    if dtype.kind in "fc" or np.can_cast(values.dtype, dtype):
        with np.errstate(over="ignore"):
            return values.astype(dtype, copy=False)
    if dtype.kind == "b":
        return np.asarray(values > 0.5)
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    if values.dtype.kind in "iu":
        own = np.iinfo(values.dtype)
        return np.asarray(values.clip(max(low, own.min), min(high, own.max)), dtype)
    if values.dtype.itemsize < 4:
        values = values.astype(np.float32)
    rounded = np.rint(values)
    with np.errstate(invalid="ignore"):
        result = np.asarray(rounded).astype(dtype)
    # As a float, `high` may round up and overflow, so the ends are set after the cast.
    result[rounded >= high] = high
    result[rounded <= low] = low
    result[np.isnan(rounded)] = 0
    return result


def result_type(given: DType, dtype: DTypeLike | None, out: Array | None = None) -> DType:
    """The type of `out`, or else `dtype`, or else the input's."""
    if out is not None:
        if not isinstance(out, np.ndarray) or is_masked(out):
            raise TypeError(f"out must be a plain NumPy array, not {type(out).__name__}")
        if dtype is not None and np.dtype(dtype) != out.dtype:
            raise TypeError(f"dtype is {np.dtype(dtype)}, but out holds {out.dtype}")
        dtype = out.dtype
    wanted = numeric(given, "input") if dtype is None else numeric(dtype, "result")
    if given.kind == "c" and wanted.kind != "c":
        raise TypeError(f"a result of {wanted} would lose the imaginary part of {given}")
    return wanted


def check_out(out: Array, shape: tuple[int, ...]) -> None:
    """Refuses an array that cannot take a result of `shape`."""
    if out.shape != shape:
        raise ValueError(f"out has the shape {out.shape}, where {shape} is needed")
    if not out.flags.writeable:
        raise ValueError("out is read-only")


def deliver(result: Array, out: Array | None) -> Array:
    """The result, in `out` if there is one."""
    if out is None:
        return result
    check_out(out, result.shape)
    if is_masked(result):
        fill = cast(Any, result).fill_value
        result = np.ma.filled(result, 0 if fill == np.ma.default_fill_value(result) else fill)
    out[...] = result
    return out


def run(
    engine: Engine,
    values: Array,
    shape: tuple[int, ...],
    dtype: DType,
    out: Array | None = None,
) -> Array:
    """Has `engine` make a result of `shape` and `dtype`, in `out` if there is one."""
    # Integers have no NaN, so the missing cells of a masked input stay masked.
    masked = dtype.kind != "f" and is_masked(values)
    if out is not None:
        check_out(out, shape)
        direct = out.dtype in ENGINE_TYPES and not masked and not np.may_share_memory(values, out)
        if direct:
            with suppress(BufferError):
                engine(for_engine(values, ENGINE_TYPES), out, False)
                return out
    if dtype.kind == "c":
        result = np.zeros(shape, dtype)
        float_type(result.real.dtype)
        engine(for_engine(values.real), result.real, False)
        if values.dtype.kind == "c":
            engine(for_engine(values.imag), result.imag, True)
        return deliver(result, out)
    result = np.empty(shape, dtype if dtype in ENGINE_TYPES and not masked else float_type(dtype))
    engine(for_engine(values, ENGINE_TYPES), result, False)
    if masked:
        result = _masked_like(values, convert(result, dtype), np.isnan(result))
    elif result.dtype != dtype:
        result = convert(result, dtype)
    return deliver(result, out)


def with_masked_end(values: Array, source: Array) -> Array:
    """A list with one more element, which is masked as those of `source` are."""
    count = len(values)
    return _masked_like(source, np.append(values, values[:1]), np.arange(count + 1) == count)


def pick(values: Array, indices: Array, fills: list[float], dtype: DType) -> Array:
    """Copies elements of the first axis bit for bit, and a fill where the index is negative.

    There is one fill, or one for each index of the result's last axis.
    """
    result = convert(np.asarray(values)[indices], dtype)
    outside = (indices < 0).reshape(indices.shape + (1,) * (values.ndim - 1))
    held = np.concatenate([convert(np.array([fill]), dtype) for fill in fills])
    np.copyto(result, held, where=outside)
    if not is_masked(values):
        return result
    missing = np.ma.getmaskarray(values)[indices]
    np.copyto(missing, [fill != fill for fill in fills], where=outside)
    if dtype.kind not in "fc":
        return _masked_like(values, result, missing)
    result[missing] = np.nan
    return result
