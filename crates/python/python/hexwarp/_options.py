"""The keywords that each job takes. Their defaults and limits are the engine's."""

import math
import operator
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import DType, as_map, as_positions, is_labelled, is_lazy
from ._axes import image_shape


class _Model(TypedDict, total=False):
    prefilter: str | None
    boundary: str | Sequence[str] | None
    epsilon: float | None
    missing: str | None


class _Hexagons(TypedDict, total=False):
    kernel: str | None
    layout: str | None
    spacing: float | None
    row_spacing: float | None
    rotation: float | None
    origin: ArrayLike | None


class SplineOptions(_Model, total=False):
    order: int | Sequence[int] | None
    fill: float | str | None


class HexSplineOptions(_Model, _Hexagons, total=False):
    fill: float | str | None


class _Job(_Model, total=False):
    order: int | Sequence[int] | None
    fill: ArrayLike | None
    method: str | None
    clamp: bool | None
    alpha: bool | None
    gamma: str | None


class SampleOptions(_Job):
    pass


class WarpOptions(_Job, total=False):
    homography: ArrayLike | None
    corners: ArrayLike | None
    rotate: float | None
    shift: ArrayLike | None
    map: ArrayLike | None
    shape: Sequence[int] | Literal["fit"] | None


class ResizeOptions(_Job, total=False):
    shape: int | Sequence[int] | None
    scale: float | Sequence[float] | None


class ToHexOptions(_Job, _Hexagons, total=False):
    shape: Sequence[int] | Literal["fit"] | None


class FromHexOptions(_Job, _Hexagons, total=False):
    shape: Sequence[int] | None
    pixel: float | Sequence[float] | None
    smooth: float | None


class HexToHexOptions(ToHexOptions, total=False):
    to_layout: str | None
    to_spacing: float | None
    to_row_spacing: float | None
    to_rotation: float | None
    to_origin: ArrayLike | None


class ToPointsOptions(_Job, total=False):
    kernel: str | None


class FromPointsOptions(_Job, total=False):
    scattered: bool | None
    smooth: float | None
    weights: ArrayLike | None
    kernel: str | None
    pixel: float | Sequence[float] | None
    origin: ArrayLike | None
    shape: Sequence[int] | None


_KEYWORDS = {
    "Spline": SplineOptions.__optional_keys__,
    "NdSpline": SplineOptions.__optional_keys__,
    "HexSpline": HexSplineOptions.__optional_keys__,
    "affine": SampleOptions.__optional_keys__,
    "sample": SampleOptions.__optional_keys__,
    "warp": WarpOptions.__optional_keys__,
    "resize": ResizeOptions.__optional_keys__,
    "to_hex": ToHexOptions.__optional_keys__,
    "from_hex": FromHexOptions.__optional_keys__,
    "hex_to_hex": HexToHexOptions.__optional_keys__,
    "to_points": ToPointsOptions.__optional_keys__,
    "from_points": FromPointsOptions.__optional_keys__,
}

_OF_A_CALL = {"axes", "chunks", "dtype", "out", "threads"}

_MOTIONS = ("homography", "corners", "rotate", "shift", "map")

_MOST_THREADS = 1 << 16


def checked(job: str, options: Mapping[str, object]) -> dict[str, Any]:
    """The options that are set, in the form that the engine reads. Refuses unknown ones."""
    if unknown := options.keys() - _KEYWORDS[job]:
        if unknown <= _OF_A_CALL and job[0].islower():
            raise TypeError(f"{min(unknown)} is an option of calling a plan, not of making it")
        known = ", ".join(sorted(_KEYWORDS[job]))
        raise TypeError(f"{job} has no option {min(unknown)!r}; its options are {known}")
    given = {key: value for key, value in options.items() if value is not None}
    if isinstance(fill := given.get("fill"), list | np.ndarray) and np.ndim(fill):
        given["fill"] = tuple(fill)  # Only a tuple is a fill for each channel.
    if job == "warp":
        _settle_motion(given)
    if job == "resize" and isinstance(shape := given.get("shape"), Iterator):
        given["shape"] = tuple(shape)  # It is read twice: for its length, and for its numbers.
    if job == "hex_to_hex":
        given = {f"to_{key}": given[key] for key in ("layout", "origin") if key in given} | given
    if job == "to_hex" and given.get("method") == "conserve" and "shape" not in given:
        warnings.warn(
            'the hexagons that fit the image leave out the flux of its rim; give shape="fit" to'
            " cover it, and see Plan.flux_outside",
            stacklevel=4,
        )
    return given


def resized_shape(options: Mapping[str, Any], shape: tuple[int, ...]) -> tuple[int, ...]:
    """The first axes of `shape` that a resize changes when none are named. One more may follow."""
    given = options.get("shape", options.get("scale"))
    if np.iterable(given):
        count = len(tuple(given))
    else:
        count = len(shape) if len(shape) == 1 or ("scale" in options and len(shape) > 3) else 2
    if count > max(len(shape), 2):
        name = "shape" if "shape" in options else "scale"
        raise TypeError(f"{name} has {count} numbers, but the input has only the axes {shape}")
    if count in (0, 2) or len(shape) not in (count, count + 1):
        return image_shape(shape, None)
    return shape[:count]


def resized(options: Mapping[str, Any], lengths: tuple[int, ...]) -> dict[str, Any]:
    """The options of a resize of axes of `lengths`, with a checked shape and no scale."""
    rest = dict(options)
    shape, scale, count = rest.pop("shape", None), rest.pop("scale", None), len(lengths)
    if (shape is None) == (scale is None):
        raise TypeError("give exactly one of shape and scale")
    if shape is None:
        factors = [scale] * count if type(scale) in (float, int) else _factors(scale, count)
        if not all(0 < factor < math.inf for factor in factors):
            raise ValueError(f"the scale must be positive and finite, not {scale}")
        exact = (length * factor for length, factor in zip(lengths, factors, strict=True))
        return rest | {"shape": tuple(int(min(max(new + 0.5, 1), 2**62)) for new in exact)}
    given = tuple(shape) if np.iterable(shape) else (shape,)
    if len(given) != count or not all(hasattr(new, "__index__") for new in given):
        expected = f"a whole number for each axis that is resized, {count} in all"
        raise TypeError(f"shape must be {expected}, not {shape!r}")
    if min(given) < 0:
        raise ValueError(f"the shape must be positive, not {given}")
    return rest | {"shape": tuple(map(operator.index, given))}


def _factors(scale: Any, count: int) -> list[Any]:
    factors = np.asarray(scale)
    if factors.dtype.kind not in "biufO" or factors.shape not in ((), (count,)):
        raise TypeError(f"scale must be a number, or one for each of {count} axes, not {scale!r}")
    return list(np.broadcast_to(factors, count).astype(float).tolist())


def copies(options: Mapping[str, Any]) -> bool:
    """Whether each output is a copy of a sample."""
    return options.get("method") in ("nearest", "majority")


def decodes(options: Mapping[str, Any]) -> bool:
    """Whether the job works in linear light."""
    return options.get("gamma") == "srgb" and not copies(options)


def has_fills(options: Mapping[str, Any]) -> bool:
    """Whether each channel has its own fill."""
    return isinstance(options.get("fill"), tuple)


def default_type(
    job: str, options: Mapping[str, Any], given: DType, stacklevel: int
) -> DType | None:
    """The result's type when the caller names none, if it is not the input's."""
    if given.kind not in "biu" or copies(options):
        return None
    if job == "from_points":
        return np.dtype(np.float64)  # An outline needs NaN, or its outside would pass for zeros.
    if options.get("method") == "conserve":
        message = f"rounding to {given} changes the sum; give a float dtype to keep it"
        warnings.warn(message, stacklevel=stacklevel)
    return None


def _settle_motion(options: dict[str, Any]) -> None:
    motions = [key for key in _MOTIONS if key in options]
    if len(motions) != 1:
        given = f", not {' and '.join(motions)}" if motions else ""
        raise TypeError(f"give exactly one of homography, corners, rotate, shift and map{given}")
    key = motions[0]
    if key == "homography":
        matrix = as_positions(options[key], key)
        if matrix.shape not in ((3, 3), (2, 3), (9,)):
            raise ValueError(f"the homography must be (3, 3) or (2, 3), not {matrix.shape}")
        options[key] = [*matrix.reshape(-1, 3).tolist(), [0, 0, 1]][:3]
    elif key == "corners":
        corners = as_positions(options[key], key)
        if corners.shape not in ((4, 2), (8,)):
            raise ValueError(f"the corners must be (4, 2), not {corners.shape}")
        options[key] = corners.reshape(4, 2).tolist()
    elif key == "map":
        if is_labelled(options[key]):
            options[key] = options[key].data
        if not is_lazy(options[key]):
            options[key] = as_map(options[key], key)
        shape = options[key].shape
        if len(shape) != 3 or shape[2] != 2:
            raise ValueError(f"the map must be (rows, columns, 2), not {shape}")
        if tuple(wanted := options.pop("shape", shape[:2])) != shape[:2]:
            raise ValueError(
                f"shape must be left out or be the map's own, {shape[:2]}, not {wanted!r}"
            )


def thread_count(threads: int | None) -> int:
    """The count for the engine, where 0 is one for each core."""
    if threads is None:
        return 0
    if type(threads) is int and 0 <= threads < _MOST_THREADS:
        return threads
    if not hasattr(threads, "__index__"):
        raise TypeError(f"threads must be a whole number, not {threads!r}")
    if threads < 0:
        raise ValueError(f"threads must be positive, or 0 for all cores, not {threads}")
    return min(operator.index(threads), _MOST_THREADS)


def imaginary(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options for the imaginary part of complex samples. Only `ndimage` has a complex fill."""
    fill = options.get("fill")
    return {**options, "fill": fill if fill == "extend" else options.get("imaginary_fill", 0.0)}
