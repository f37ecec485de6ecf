"""Which axes of an array are resampled, and how the others are carried along."""

import operator
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Axes: TypeAlias = int | str | Sequence[int | str] | None
Shape: TypeAlias = tuple[int, ...]


def numbered(axes: Any, shape: Shape) -> Shape:
    """One axis or several of an array of `shape`, each counted from the first."""
    try:
        given = tuple(map(operator.index, axes if np.iterable(axes) else [axes]))
    except TypeError:
        expected = "whole numbers, or names for an xarray.DataArray"
        raise TypeError(f"the axes must be {expected}, not {axes!r}") from None
    for axis in given:
        if not -len(shape) <= axis < len(shape):
            raise ValueError(f"an input of {shape} has no axis {axis}")
    numbers = tuple(axis % len(shape) for axis in given)
    if not numbers or len(set(numbers)) < len(numbers):
        raise ValueError(f"the axes must be one or more different ones, not {axes}")
    return numbers


def image_shape(shape: Shape, axes: Axes) -> tuple[int, int]:
    """The rows and columns of an image, or of the images along `axes`."""
    if axes is None:
        if len(shape) not in (2, 3):
            raise ValueError(
                f"the input must be (rows, columns) or (rows, columns, channels), not {shape}"
            )
        return shape[0], shape[1]
    numbers = numbered(axes, shape)
    if len(numbers) != 2:
        raise ValueError(f"the axes must be two, for rows and columns, not {axes}")
    return shape[numbers[0]], shape[numbers[1]]


def lengths_of(shape: Sequence[int]) -> tuple[int, ...]:
    try:
        lengths = tuple(map(operator.index, shape))
    except TypeError:
        given = "the array itself" if np.ndim(shape) > 1 else repr(shape)
        raise TypeError(f"a shape must be whole numbers, as in array.shape, not {given}") from None
    if not lengths or not all(0 <= length < 2**63 for length in lengths):
        raise ValueError(f"no array to resample has the shape {lengths}")
    return lengths


def plane_of(shape: Sequence[int]) -> tuple[int, int]:
    return image_shape(lengths_of(shape), None)


class Frames(NamedTuple):
    """The axes of a frame in an input and in its result, and the shape of that result."""

    source: Shape
    target: Shape
    shape: Shape

    @classmethod
    def of(cls, shape: Shape, axes: Axes, before: Shape, after: Shape) -> "Frames":
        """For an input of `shape`, whose frames of `before` become frames of `after`."""
        if axes is None:
            if shape[: len(before)] != before or len(shape) > len(before) + 1:
                raise ValueError(
                    f"the input has the shape {shape}, where {before} is needed,"
                    " with or without a last axis of channels; for other arrangements, give axes"
                )
            source, target = tuple(range(len(before))), tuple(range(len(after)))
        else:
            source = target = numbered(axes, shape)
            if (found := tuple(shape[axis] for axis in source)) != before:
                raise ValueError(
                    f"the axes {axes} of {shape} have the shape {found}, where {before} is needed"
                )
            if len(after) != len(before):
                target = tuple(range(min(source), min(source) + len(after)))
        if 0 in shape:
            raise ValueError("the input has no samples")
        result = [length for axis, length in enumerate(shape) if axis not in source]
        for axis, length in sorted(zip(target, after, strict=True)):
            result.insert(axis, length)
        return cls(source, target, tuple(result))

    def fronts(self, source: Any, target: Any) -> tuple[Any, Any]:
        """Views of both arrays with the axes of a frame first, as the engine takes them."""
        return to_front(source, self.source), to_front(target, self.target)


def to_front(values: Any, axes: Shape) -> Any:
    """A view with these axes first."""
    return values.transpose(*axes, *(axis for axis in range(values.ndim) if axis not in axes))


def from_front(values: Any, axes: Shape) -> Any:
    """A view with the first axes at `axes`."""
    return np.moveaxis(values, range(len(axes)), axes)
