"""Gives a result the labels of its `xarray.DataArray`. Misleading coordinates are dropped."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias, cast

import numpy as np

from ._arrays import Array, holds, is_labelled, is_lazy, is_masked, mask_marks, missing_marks
from ._job import Job

_PLANES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))

_PLACING = ("transform", "GeoTransform", "res")
"""The attributes in which rasterio and GDAL say where the pixels lie."""

Lines: TypeAlias = Mapping[int, tuple[float, float]]
"""For some axes, the input's index of the first output, and the step."""


class Labelled:
    """A DataArray. Its methods take the numbers of the axes that a job has resampled."""

    def __init__(self, array: Any) -> None:
        self.array, self._marks = array, missing_marks(array.attrs)
        self.data = mask_marks(array.data, self._marks)

    def number(self, axis: Any) -> Any:
        """The number of an axis that may be given by name."""
        if not isinstance(axis, str):
            return axis
        if axis not in self.array.dims:
            raise ValueError(f"the input has the dimensions {self.array.dims}, and no {axis!r}")
        return self.array.dims.index(axis)

    def numbers(self, axes: Any) -> Any:
        """The same for one axis, several or none."""
        is_one = isinstance(axes, str) or not np.iterable(axes)
        return self.number(axes) if is_one else tuple(map(self.number, axes))

    def moved(self, result: Array, axes: Sequence[int], is_shift: bool) -> Array:
        """A shift moves the samples within their frame. Other motions leave it."""
        stays = is_shift and result.shape == self.array.shape
        return self._with(result, self.array.dims, [] if stays else axes, {})

    def resized(self, result: Array, axes: Sequence[int]) -> Array:
        """For a result whose outer edges are the input's."""
        steps = {axis: self.array.shape[axis] / result.shape[axis] for axis in axes}
        return self.stretched(result, {a: ((step - 1) / 2, step) for a, step in steps.items()})

    def stretched(self, result: Array, lines: Lines) -> Array:
        """For a result whose samples lie at equal steps along the input's axes."""
        places = {
            self.array.dims[axis]: start + step * np.arange(result.shape[axis])
            for axis, (start, step) in lines.items()
            if (start, step, result.shape[axis]) != (0, 1, self.array.shape[axis])
        }
        coordinates = {}
        for name, coordinate in self.array.coords.items():
            variable, along = coordinate.variable, places.keys() & set(coordinate.dims)
            if along and _is_measure(name, variable, along):
                for dim in along:
                    values = _between(_plain(variable), variable.dims.index(dim), places[dim])
                    if zone := getattr(variable.dtype, "tz", None):
                        times = type(variable.to_index())(values)
                        values = times.tz_localize("UTC").tz_convert(zone)
                    variable = variable.to_base_variable()
                    variable = type(variable)(variable.dims, values, variable.attrs)
                coordinates[name] = variable
        changed = list(map(self.array.dims.index, places))
        return self._with(result, self.array.dims, changed, coordinates, lines)

    def sampled(self, result: Array, coordinates: Any = None) -> Array:
        """For values at any points. They take the labels of `coordinates`, if it has some."""
        dims, given = self.array.dims, {}
        if result.ndim != self.array.ndim:
            dims = [f"dim_{axis}" for axis in range(result.ndim)]
        if is_labelled(coordinates):
            first = coordinates.isel({coordinates.dims[0]: 0}, drop=True)
            dims, given = first.dims, {name: at.variable for name, at in first.coords.items()}
        return self._with(result, dims, range(self.array.ndim), given)

    def replaced(self, result: Array, axes: Sequence[int], count: int) -> Array:
        """For `count` axes in place of `axes`, with no coordinates."""
        return self._with(result, self._dims(axes, count)[0], axes, {})

    def planned(self, result: Array, axes: Sequence[int], job: Job) -> Array:
        """For the result of a plan."""
        if job.kind == "resize":
            return self.resized(result, axes)
        if job.kind == "warp":
            return self.moved(result, axes, is_shift="shift" in job.options)
        plan = job.plan
        if job.kind in ("affine", "sample"):
            return self.replaced(result, axes, len(plan.shape))
        dims, new = self._dims(axes, len(plan.shape))
        if job.kind in ("from_hex", "from_points"):
            y = plan.origin[1] + plan.pixel_height * np.arange(plan.shape[0])
            x = plan.origin[0] + plan.pixel * np.arange(plan.shape[1])
            return self._with(result, dims, axes, {new[0]: y, new[1]: x})
        positions = _positions(job, result, [dims.index(dim) for dim in new])
        coordinates: dict[str, Any] = {}
        for name, axis, places in (
            ("site_x", axes[1], positions[..., 0]),
            ("site_y", axes[0], positions[..., 1]),
        ):
            dim = self.array.dims[axis]
            # A hexagonal input has units of its own, which its indices do not measure.
            scale = self.array.coords[dim].variable if dim in self.array.coords else None
            if job.kind == "hex_to_hex" or scale is None or not _is_measure(dim, scale, {dim}):
                coordinates[name] = (new, places, {})
            elif is_lazy(places):
                measure = partial(_between, _plain(scale), 0)
                dtype = measure(np.zeros(1)).dtype
                coordinates[name] = (new, places.map_blocks(measure, dtype=dtype), scale.attrs)
            else:
                coordinates[name] = (new, _between(_plain(scale), 0, places), scale.attrs)
        return self._with(result, dims, axes, coordinates)

    def _dims(self, axes: Sequence[int], count: int) -> tuple[list[Hashable], list[Hashable]]:
        """All dimensions of a result with `count` axes in place of `axes`, and those among them."""
        dims = list(self.array.dims)
        if count == len(axes):
            return dims, [dims[axis] for axis in axes]
        dims = [dim for axis, dim in enumerate(dims) if axis not in axes]
        taken, new = {*dims, *self._kept(axes)}, []
        usual = {1: ("point",), 2: ("y", "x"), 3: ("z", "y", "x")}
        for name in usual.get(count, [f"dim_{axis}" for axis in range(count)]):
            while name in taken:
                name += "_"
            new.append(name)
        return [*dims[: min(axes)], *new, *dims[min(axes) :]], [*new]

    def _kept(self, axes: Sequence[int]) -> Any:
        """The coordinates that do not run along `axes`."""
        dims = [self.array.dims[axis] for axis in axes]
        return self.array.coords.to_dataset().drop_dims(dims, errors="ignore").coords

    def _with(
        self,
        data: Any,
        dims: Any,
        changed: Sequence[int],
        new: Mapping[Any, Any],
        lines: Lines | None = None,
    ) -> Array:
        attributes = self._placed(self.array.attrs, changed, lines)
        marks = [mark for mark in self._marks if holds(data.dtype, mark)]
        if marks and is_lazy(data):
            meta = np.empty(0, data.dtype)
            data = data.map_blocks(lambda block: _marked(block.copy(), marks[0]), meta=meta)
        elif marks:
            data = _marked(data, marks[0])
        elif self._marks:
            for name in ("_FillValue", "missing_value"):
                attributes.pop(name, None)
        result = type(self.array)(data, self._kept(changed), dims, attrs=attributes)
        # rioxarray keeps GDAL's transform on a coordinate without dimensions.
        placed = {
            name: ((), at.data, self._placed(at.attrs, changed, lines))
            for name, at in result.coords.items()
            if not at.dims and "GeoTransform" in at.attrs
        }
        return cast(Array, result.assign_coords({**placed, **new}).rename(self.array.name))

    def _placed(
        self, attributes: Mapping[Any, Any], changed: Sequence[int], lines: Lines | None
    ) -> dict[Any, Any]:
        """The attributes, with those that place the pixels updated, or else dropped."""
        dims, result = self.array.dims, dict(attributes)
        plane = next(([*map(dims.index, xy)] for xy in _PLANES if {*xy} <= {*dims}), None)
        if not {*changed} & {*(plane or changed)}:
            return result
        for name in result.keys() & _PLACING:
            stale = result.pop(name)
            if plane and lines:
                with suppress(TypeError, ValueError):
                    result[name] = _stretched(name, stale, *(lines.get(a, (0, 1)) for a in plane))
        return result


def _stretched(name: str, value: Any, x: tuple[float, float], y: tuple[float, float]) -> Any:
    """One of `_PLACING`, in its own form. They count from the corner of the first pixel."""
    left, top = (start + (1 - step) / 2 for start, step in (x, y))
    numbers = [*map(float, value.split() if name == "GeoTransform" else value)]
    if name == "res":
        width, height = numbers
        return width * x[1], height * y[1]
    if name == "GeoTransform":
        c, a, b, f, d, e = numbers
    else:
        a, b, c, d, e, f = numbers[:6]
    c, f = c + a * left + b * top, f + d * left + e * top
    a, b, d, e = a * x[1], b * y[1], d * x[1], e * y[1]
    if name == "GeoTransform":
        return " ".join(map(str, (c, a, b, f, d, e)))
    if hasattr(value, "to_gdal"):
        return type(value)(a, b, c, d, e, f)
    return a, b, c, d, e, f, *numbers[6:]


def _marked(values: Any, mark: Any) -> Any:
    """A plain array with `mark` for what is missing. It is changed in place."""
    if is_masked(values):
        return values.filled(mark)
    if values.dtype.kind == "f":
        values[np.isnan(values)] = mark
    return values


def _plain(variable: Any) -> Any:
    """The values of a coordinate in one of NumPy's types. Times with a zone are given in UTC."""
    if getattr(variable.dtype, "tz", None):
        return variable.to_index().tz_convert(None).to_numpy()
    return variable.data if isinstance(variable.dtype, np.dtype) else np.asarray(variable)


def _is_measure(name: Hashable, variable: Any, along: set[Hashable]) -> bool:
    """Whether a coordinate has values between its own. Whole numbers may be labels."""
    kinds = "fmMiu" if variable.dims == (name,) else "fmM"
    return variable.dtype.kind in kinds and all(variable.sizes[dim] > 1 for dim in along)


def _between(values: Any, axis: int, places: Array) -> Array:
    """Interpolates linearly along an axis, and goes on straight past its ends."""
    values = values if values.dtype.kind in "mM" else values.astype(np.float64)
    if values.dtype.kind in "mM" and np.datetime_data(values.dtype)[0] not in ("us", "ns"):
        values = values.astype(f"{values.dtype.kind}8[us]")
    before = np.nan_to_num(np.floor(places)).clip(0, values.shape[axis] - 2).astype(np.intp)
    low, high = (values[(slice(None),) * axis + (before + step,)] for step in (0, 1))
    share = (places - before).reshape(places.shape + (1,) * (values.ndim - 1 - axis))
    return cast(Array, low + (high - low) * share)


def _positions(job: Job, result: Any, axes: list[int]) -> Any:
    """The x and y of each site, which are lazy if a hexagonal array is."""
    if job.kind == "to_points":
        return job.source[1].copy()
    if not is_lazy(result):
        return job.plan.positions()
    from . import _dask

    return _dask.positions(job, tuple(result.chunks[axis] for axis in axes))
