"""The jobs on arrays, each in one call."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _core, _xarray
from ._arrays import Array, as_positions, as_samples, is_labelled, is_lazy, result_type
from ._axes import Axes, image_shape, numbered
from ._job import Job, needs_picking, remap
from ._options import (
    FromHexOptions,
    HexToHexOptions,
    ResizeOptions,
    ToHexOptions,
    WarpOptions,
    checked,
    default_type,
    has_fills,
    resized,
    resized_shape,
    thread_count,
)


def warp(
    image: ArrayLike,
    *,
    axes: Axes = None,
    dtype: DTypeLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    chunks: Any = None,
    **options: Unpack[WarpOptions],
) -> Array:
    """Moves an image by exactly one of `homography`, `corners`, `rotate`, `shift` and `map`.

    Where an option lists several names, the first is its default, here and in the other functions.

    Parameters
    ----------
    image : array_like of (rows, columns) or (rows, columns, channels)
        NaN, infinite and masked samples are missing, and cost only their own cell. A Dask array
        gives a lazy result, and an `xarray.DataArray` comes back as one.
    homography : array_like of (3, 3), or (2, 3) if it is affine
        From the input's (x, y, 1) to the result's.
    corners : array_like of (4, 2)
        The x and y where the top-left, top-right, bottom-right and bottom-left samples go.
    rotate : float
        Degrees about the centre, counter-clockwise as displayed.
    shift : (dx, dy)
        To the right and down.
    map : array_like of (rows, columns, 2)
        The x and y in the input of each pixel of the result.
    shape : (rows, columns) or "fit", default the input's
    method : "interpolate", "nearest", "majority", "least-squares" or "conserve"
        "nearest" copies samples bit for bit, as angles need. "majority" copies the label that has
        the largest share, in each channel apart. "least-squares" does not alias where the warp
        shrinks. "conserve" keeps the sum; `Plan.flux_outside` tells what falls off.
    order : int from 0 to 16, or one for each axis, default 3
        The degree of the spline: 1 is linear and 3 is cubic. Higher orders are sharper.
    prefilter : "interpolate" or "none"
        With "none" the samples are the spline's coefficients, which smooths.
    boundary : "half-symmetric", "whole-symmetric", "edge" or "periodic", or one for each axis
        How the input continues past its edges. A panorama takes ("half-symmetric", "periodic").
    fill : float, or one for each channel, or "extend", default 0
        What pixels get that fall more than half a pixel outside the input.
    missing : "mark" or "bridge"
        Whether the cell of a missing sample gets NaN, or the spline's value.
    clamp : bool, default False
        Holds each result within the range of the samples around it, so counts stay positive.
    alpha : bool, default False
        Takes the last channel as opacity and weighs the others by it, so that hidden colours do
        not bleed. Opaque is an integer type's greatest value, or 1.
    gamma : "linear" or "srgb"
        "srgb" mixes colours as light, so fine detail keeps its brightness. White is the greatest
        value of uint8 and uint16, and 1 for floats.
    epsilon : float, default 1e-12 for float64 and otherwise 1e-6
        The precision of the prefilter, relative to the largest sample. A warp by least squares has
        an error of up to 0.02 by default; giving `epsilon` makes it more precise, and slower.
    axes : (int, int), optional
        The axes of the rows and of the columns, such as (-2, -1) for a stack. Any others are
        carried along in place. Those of a DataArray can be given by name.
    dtype : data type, default the input's
        Integers are rounded and saturated.
    threads : int, default one for each core, or 1 in a Dask task
    out : ndarray, optional
        Takes the result. It may overlap the input.
    chunks : optional
        The rows and columns of the chunks of a lazy result, as Dask spells them.

    Examples
    --------
    >>> hexwarp.warp(np.array([[1, 2], [3, 4]], np.uint8), rotate=90)
    array([[2, 4],
           [1, 3]], dtype=uint8)
    """
    is_plain = axes is dtype is out is chunks is None
    if is_plain and (result := _core.plain_warp(image, options, threads)) is not None:
        return result
    return _once("warp", image, options, axes, dtype, threads, out, chunks)


def resize(
    image: ArrayLike,
    *,
    axes: Axes = None,
    dtype: DTypeLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    chunks: Any = None,
    **options: Unpack[ResizeOptions],
) -> Array:
    """Resizes an image to `shape` or by `scale`, so that its outer edges stay in place.

    An array of three axes is taken for an image with channels, so one `scale` leaves its last axis
    alone. To resize a volume, give three numbers, or `axes=(0, 1, 2)`.

    Parameters
    ----------
    shape : (rows, columns), or a length for each axis
    scale : float, or one for each axis
    axes : int or sequence of int, optional
        The axes to resize. The others are carried along. By default they are the first ones, as
        many as `shape` or `scale` has numbers. One `scale` is for all axes, except for the last of
        three.
    method : "least-squares", "interpolate", "nearest", "majority" or "conserve"
        "least-squares" does not alias, "majority" is for labels, and "conserve" keeps the sum.
        The default, "least-squares", overshoots beside sharp edges even at order 1. To prevent
        that, give `order=0` or `clamp=True`.
    image, order, prefilter, boundary, fill, missing, clamp, alpha, gamma, epsilon
        As for `warp`.
    dtype, threads, out, chunks
        As for `warp`.

    Examples
    --------
    >>> hexwarp.resize(np.ones((4, 4)), scale=0.5, method="conserve")
    array([[4., 4.],
           [4., 4.]])
    """
    if axes is dtype is out is chunks is None and type(image) is np.ndarray:
        is_scaled = type(options.get("scale")) in (float, int) and image.ndim in (2, 3)
        shaped = resized(options, image.shape[:2]) if is_scaled else options
        if (result := _core.plain_resize(image, shaped, threads)) is not None:
            return result
    return _once("resize", image, options, axes, dtype, threads, out, chunks)


def from_hex(
    samples: ArrayLike,
    *,
    axes: Axes = None,
    dtype: DTypeLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    chunks: Any = None,
    **options: Unpack[FromHexOptions],
) -> Array:
    """Turns a hexagonal array into pixels. Pixel (i, j) is at origin + pixel·(j, i).

    `Plan.from_hex` takes the same options, and tells the origin and pixel size that it chose.

    Parameters
    ----------
    samples : array_like of (rows, columns) or (rows, columns, channels)
    layout : "odd-r", "even-r", "odd-q" or "even-q"
        With "odd-r", element (r, c) is at x = spacing·(c + ½·(r mod 2)), y = row_spacing·r.
    spacing : float, default 1
        The distance between neighbours in a row.
    row_spacing : float, default spacing·√3/2
        The distance between rows. The default makes the hexagons regular.
    rotation : float, default 0
        Degrees about (0, 0), where the lattice starts, counter-clockwise as displayed.
    pixel : float or (width, height), default half the spacing
        The size of the result's pixels, in the units of `spacing`.
    origin : (x, y), default the least x and y of the sites
        The centre of the result's first pixel. Unlike in `to_hex`, it does not move the lattice.
    shape : (rows, columns), default as many as reach the last site
    method : "interpolate", "nearest", "majority", "least-squares" or "conserve"
    kernel : "box1" to "box4" or "hex1" to "hex6", default "box2"
        The spline on the hexagons. "box1" is linear, and "box2" is as accurate as a cubic.
    order : int, default 3
        The degree of the spline on the pixels, which only "least-squares" uses. To change the
        spline on the hexagons, give `kernel`.
    prefilter : "interpolate", "quasi" or "none"
    boundary : "whole-symmetric" or "periodic"
    smooth : float, optional
        For noisy samples: waves of this length, in the units of `spacing`, are halved.
    fill, missing, clamp, alpha, gamma, epsilon, axes, dtype, threads, out, chunks
        As for `warp`.

    Examples
    --------
    >>> hexwarp.from_hex(np.full((3, 3), 7.0), pixel=1.0).round(9)
    array([[7., 7., 7.],
           [7., 7., 7.]])
    """
    return _once("from_hex", samples, options, axes, dtype, threads, out, chunks)


def to_hex(
    image: ArrayLike,
    *,
    axes: Axes = None,
    dtype: DTypeLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    chunks: Any = None,
    **options: Unpack[ToHexOptions],
) -> Array:
    """Turns pixels into a hexagonal array. Lengths are in the input's pixels.

    `Plan.to_hex` takes the same options, and tells the spacing that it chose.

    Parameters
    ----------
    spacing : float, default what gives as many sites as there are pixels
        The distance between neighbours in a row of the result.
    origin : (x, y), default (0, 0)
        Where in the image the lattice starts.
    shape : (rows, columns) or "fit", default as many as lie within the image before the rotation
        The default leaves the rim uncovered, and much more under a rotation. "fit" covers all of
        the image. The array then starts at another site of the lattice, which `Plan.origin` tells.
    method : "least-squares", "interpolate", "nearest", "majority" or "conserve"
    layout, row_spacing, rotation, kernel
        As for `from_hex`.
    image, order, prefilter, boundary, fill, missing, clamp, alpha, gamma, epsilon
        As for `warp`.
    axes, dtype, threads, out, chunks
        As for `warp`.

    Examples
    --------
    >>> hexwarp.to_hex(np.zeros((100, 100, 3), np.uint8), spacing=4).shape
    (29, 25, 3)
    """
    return _once("to_hex", image, options, axes, dtype, threads, out, chunks)


def hex_to_hex(
    samples: ArrayLike,
    *,
    axes: Axes = None,
    dtype: DTypeLike | None = None,
    threads: int | None = None,
    out: Array | None = None,
    chunks: Any = None,
    **options: Unpack[HexToHexOptions],
) -> Array:
    """Moves a hexagonal array to another hexagonal lattice.

    Parameters
    ----------
    layout, spacing, row_spacing, rotation
        The input's lattice, as for `from_hex`.
    origin : (x, y), default (0, 0)
        Where the input's lattice starts.
    to_layout, to_origin : default the input's
        These and the next three describe the result's lattice.
    to_spacing : float, default what keeps the density of the sites
    to_row_spacing : float, default to_spacing·√3/2
    to_rotation : float, default 0
    shape : (rows, columns) or "fit"
        As for `to_hex`.
    method : "interpolate", "nearest", "majority", "least-squares" or "conserve"
        Take "least-squares" for a coarser lattice, as it does not alias.
    samples, kernel, prefilter, boundary
        As for `from_hex`.
    fill, missing, clamp, alpha, gamma, epsilon, axes, dtype, threads, out, chunks
        As for `warp`.

    Examples
    --------
    >>> hexwarp.hex_to_hex(np.ones((30, 30)), to_spacing=2, to_layout="odd-q").shape
    (13, 18)
    """
    return _once("hex_to_hex", samples, options, axes, dtype, threads, out, chunks)


def _once(
    kind: str,
    values: ArrayLike,
    options: Mapping[str, object],
    axes: Axes,
    dtype: DTypeLike | None,
    threads: int | None,
    out: Array | None,
    chunks: Any,
) -> Array:
    keywords = checked(kind, options)
    labelled = _xarray.Labelled(values) if is_labelled(values) else None
    data, axes = (labelled.data, labelled.numbers(axes)) if labelled else (values, axes)
    samples: Any = data if is_lazy(data) else as_samples(data)
    if dtype is None and out is None:
        dtype = default_type(kind, keywords, samples.dtype, stacklevel=4)
    if kind != "resize":
        frame: tuple[int, ...] = image_shape(samples.shape, axes)
    else:
        along = () if axes is None else numbered(axes, samples.shape)
        frame = tuple(samples.shape[axis] for axis in along)
        frame = frame or resized_shape(keywords, samples.shape)
        keywords = resized(keywords, frame)
    if is_lazy(samples) or is_lazy(keywords.get("map")) or chunks is not None:
        from . import _dask

        result = _dask.once(kind, frame, keywords, samples, axes, dtype, threads, out, chunks)
    else:
        wanted, count = result_type(samples.dtype, dtype, out), thread_count(threads)
        if "map" in keywords and not (
            has_fills(keywords) or needs_picking(keywords, samples, wanted)
        ):
            result = remap(samples, keywords, wanted, count, out, axes)
        else:
            if "map" in keywords:
                keywords["map"] = as_positions(keywords["map"], "map")
            job = Job(kind, frame, keywords | {"threads": count})
            result = job.apply(samples, wanted, count, out, axes)
    if not labelled:
        return result
    along = numbered(range(len(frame)) if axes is None else axes, samples.shape)
    if kind == "warp":
        return labelled.moved(result, along, is_shift="shift" in keywords)
    if kind == "resize":
        return labelled.resized(result, along)
    return labelled.planned(result, along, Job(kind, frame, keywords))
