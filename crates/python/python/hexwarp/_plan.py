"""Geometry that is worked out once."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _sparse, _xarray
from ._arrays import (
    FLOATS,
    Array,
    DType,
    as_points,
    as_positions,
    as_samples,
    for_engine,
    is_labelled,
    is_lazy,
    is_sparse,
    listed_points,
    result_type,
)
from ._axes import Axes, lengths_of, numbered, plane_of
from ._job import Job, Method
from ._options import (
    FromHexOptions,
    FromPointsOptions,
    HexToHexOptions,
    ResizeOptions,
    SampleOptions,
    ToHexOptions,
    ToPointsOptions,
    WarpOptions,
    checked,
    default_type,
    has_fills,
    resized,
    resized_shape,
    thread_count,
)
from ._scipy import affine_matrix

# Rounded positions and the gaps between a camera's modules stay below this part of the pitch.
_NOTABLE_MISFIT = 0.1


class Plan:
    """All of a job that depends on geometry alone, to apply to many frames or channels.

    Make one with `from_hex`, `to_hex`, `hex_to_hex`, `warp`, `resize`, `affine`, `sample`,
    `from_points` or `to_points`. It can be shared among threads. It can be pickled to reach another
    process, but a pickle is no storage format.

    >>> plan = hexwarp.Plan.from_hex((10, 12), spacing=2.0)
    >>> plan.shape, plan.origin, plan.pixel
    ((16, 24), (0.0, 0.0), 1.0)
    >>> plan(np.ones((10, 12, 3), np.float32)).shape
    (16, 24, 3)
    """

    _job: Job

    def __init__(self) -> None:
        raise TypeError("make a plan with Plan.from_hex, Plan.warp, Plan.from_points or their like")

    @classmethod
    def from_hex(cls, input_shape: Sequence[int], **options: Unpack[FromHexOptions]) -> Plan:
        """The plan of `hexwarp.from_hex` for arrays of `input_shape`."""
        return cls._of_array("from_hex", input_shape, options)

    @classmethod
    def to_hex(cls, input_shape: Sequence[int], **options: Unpack[ToHexOptions]) -> Plan:
        """The plan of `hexwarp.to_hex` for arrays of `input_shape`."""
        return cls._of_array("to_hex", input_shape, options)

    @classmethod
    def hex_to_hex(cls, input_shape: Sequence[int], **options: Unpack[HexToHexOptions]) -> Plan:
        """The plan of `hexwarp.hex_to_hex` for arrays of `input_shape`."""
        return cls._of_array("hex_to_hex", input_shape, options)

    @classmethod
    def warp(cls, input_shape: Sequence[int], **options: Unpack[WarpOptions]) -> Plan:
        """The plan of `hexwarp.warp` for arrays of `input_shape`."""
        return cls._of_array("warp", input_shape, options)

    @classmethod
    def resize(cls, input_shape: Sequence[int], **options: Unpack[ResizeOptions]) -> Plan:
        """The plan of `hexwarp.resize` for arrays of `input_shape`.

        It has as many axes as `shape` or `scale` has numbers. With one `scale`, a third and last
        axis holds channels.

        >>> hexwarp.Plan.resize((8, 8, 8), scale=(0.5, 1, 2))
        <hexwarp.Plan resize: (8, 8, 8) to (4, 8, 16)>
        """
        keywords = copy.deepcopy(checked("resize", options))
        frame = resized_shape(keywords, lengths_of(input_shape))
        return cls._of(Job("resize", frame, resized(keywords, frame)))

    @classmethod
    def affine(
        cls,
        input_shape: Sequence[int],
        matrix: ArrayLike,
        offset: ArrayLike = 0.0,
        shape: Sequence[int] | None = None,
        **options: Unpack[SampleOptions],
    ) -> Plan:
        """Gives the result at index o the input at `matrix @ o + offset`, in any number of axes.

        Parameters
        ----------
        matrix, offset
            As for `ndimage.affine_transform`, so coordinates are in the order of the axes.
        shape : sequence of int, default the input's
        method : "interpolate", "nearest" or "majority"
        order, prefilter, boundary, fill, missing, clamp, alpha, gamma, epsilon
            As for `hexwarp.warp`.

        Examples
        --------
        >>> hexwarp.Plan.affine((3,), [0.5], order=1)([0.0, 2.0, 6.0])
        array([0., 1., 2.])
        """
        source = lengths_of(input_shape)
        target = source if shape is None else lengths_of(shape)
        rows = np.array(affine_matrix(matrix, offset, source, target), ndmin=2)
        keywords = copy.deepcopy(checked("affine", options))
        return cls._of(Job("affine", (source, target, rows), keywords))

    @classmethod
    def sample(
        cls, input_shape: Sequence[int], points: ArrayLike, **options: Unpack[SampleOptions]
    ) -> Plan:
        """Samples an array of any number of axes at `points`, of (points, axes).

        Coordinates are in the order of the axes. The options are those of `Plan.affine`.

        >>> hexwarp.Plan.sample((2, 2), [[0.5, 0.25]], order=1)([[0.0, 1.0], [2.0, 3.0]])
        array([1.25])
        """
        source, listed = lengths_of(input_shape), np.array(as_positions(points, "points"))
        if listed.shape[1:] != (len(source),):
            raise ValueError(f"the points must be (points, {len(source)}), not {listed.shape}")
        return cls._of(Job("sample", (source, listed), copy.deepcopy(checked("sample", options))))

    @classmethod
    def from_points(
        cls,
        x: ArrayLike,
        y: ArrayLike,
        *,
        present: ArrayLike | None = None,
        threads: int | None = None,
        **options: Unpack[FromPointsOptions],
    ) -> Plan:
        """From values at points of a hexagonal lattice to pixels, in the points' coordinates.

        The points may come in any order, at any rotation and with any outline. The plan takes
        arrays of (points,) or (points, channels). Integers give float64, unless the method is
        "nearest" or "majority".

        Parameters
        ----------
        x, y : array_like of (points,)
        present : array_like of bool, optional
            False for a point that helps to find the lattice but holds no sample.
        scattered : bool, default False
            Takes the points where they are, on no lattice: dithers, misplaced fibres, repeated
            exposures, which are averaged. They have no cells, which "conserve" and "majority" need.
        smooth : float, optional
            For noisy samples: waves of this length, in the units of x and y, are halved.
            `hexwarp.PointSpline` can choose the length, and takes counts.
        weights : array_like of (points,), optional
            With `smooth`, the weight of each sample: one over its variance. NaN counts as 0.
        threads : int, optional
            How many may work on making the plan.
        pixel, origin, shape, method, kernel, order, prefilter, epsilon
            As for `hexwarp.from_hex`.
        missing, clamp, alpha, gamma
            As for `hexwarp.warp`.
        fill : float, or one for each channel, default NaN
            What pixels outside the cells of the points get.

        Examples
        --------
        >>> row, column = np.indices((8, 8)).reshape(2, -1)
        >>> x, y = column + row % 2 / 2, row * 0.75**0.5
        >>> plan = hexwarp.Plan.from_points(x, y, pixel=0.5, method="conserve")
        >>> round(float(np.nansum(plan(np.ones(64)))), 9)
        64.0
        """
        keywords = copy.deepcopy(checked("from_points", options))
        points = listed_points(x, y)
        shape = (len(points),)
        if present is not None:
            keywords["present"] = as_positions(present, "present") > 0
            if np.shape(present) != shape:
                raise ValueError(f"present must have the shape {shape}, not {np.shape(present)}")
        if "weights" in keywords:
            weights = as_positions(keywords["weights"], "weights")
            if weights.shape != shape:
                raise ValueError(f"weights must have the shape {shape}, not {weights.shape}")
            keywords["weights"] = np.ascontiguousarray(weights)
        plan = cls._of(Job("from_points", points, keywords | {"threads": thread_count(threads)}))
        for oddity in plan._oddities():
            warnings.warn(oddity, stacklevel=2)
        return plan

    @classmethod
    def to_points(
        cls,
        input_shape: Sequence[int],
        x: ArrayLike,
        y: ArrayLike,
        *,
        threads: int | None = None,
        **options: Unpack[ToPointsOptions],
    ) -> Plan:
        """From an image to the sites of a table. The result is (points,) or (points, channels).

        Parameters
        ----------
        x, y : array_like of (points,)
            In the image's pixels, in any order.
        method : "least-squares", "conserve", "majority", "interpolate" or "nearest"
            The first three need cells, so they find the points' lattice, and take each point to its
            site. The others take any points, where they are.
        threads : int, optional
            How many may work on making the plan.
        kernel, order, prefilter, boundary, fill, missing, clamp, alpha, gamma, epsilon
            As for `hexwarp.to_hex`. With "hex1" and order 0, least squares is each cell's mean.

        Examples
        --------
        >>> row, column = np.indices((4, 4)).reshape(2, -1)
        >>> x, y = 9 + 4 * column + row % 2 * 2, 9 + 3 * row
        >>> hexwarp.Plan.to_points((32, 32), x, y, method="conserve")(np.ones((32, 32)))[:3]
        array([12., 12., 12.])
        """
        keywords = copy.deepcopy(checked("to_points", options)) | {"threads": thread_count(threads)}
        return cls._of(Job("to_points", (plane_of(input_shape), listed_points(x, y)), keywords))

    def _oddities(self) -> Iterator[str]:
        """What in a list of points may spoil the result."""
        plan = self._job.plan
        if self.lattice and (residual := self.lattice["residual"]) > _NOTABLE_MISFIT:
            yield (
                f"points lie up to {residual:.2f} of the pitch off the lattice, and are taken to be"
                " on it; scattered=True takes them where they are"
            )
        if plan.sieve:
            yield (
                f'the points enclose {plan.sieve} empty sites of their lattice; missing="bridge"'
                " fills them, and scattered=True suits dithers"
            )
        if plan.outlier is not None:
            yield f"point {plan.outlier} lies far from all the others"

    @classmethod
    def _of_array(cls, kind: str, shape: Sequence[int], options: Mapping[str, object]) -> Plan:
        plane = plane_of(shape)
        # These are kept for pickling, so later changes to the caller's arrays must not reach them.
        keywords = copy.deepcopy(checked(kind, options))
        if "map" in keywords:
            keywords["map"] = as_positions(keywords["map"], "map")
        return cls._of(Job(kind, plane, keywords))

    @classmethod
    def _of(cls, job: Job) -> Plan:
        plan = cls.__new__(cls)
        plan._job = job
        return plan

    @property
    def shape(self) -> tuple[int, ...]:
        """One channel of the result, such as (rows, columns) or (points,)."""
        return self._job.plan.shape

    @property
    def input_shape(self) -> tuple[int, ...]:
        """One channel of the input, such as (rows, columns) or (points,)."""
        return self._job.input_shape

    @property
    def origin(self) -> tuple[float, float]:
        """The x and y where the result's grid starts, in the input's coordinates."""
        return self._job.plan.origin

    @property
    def pixel(self) -> float:
        """The width of the result's pixels or the spacing of its hexagons, in the input's units."""
        return self._job.plan.pixel

    @property
    def pixel_height(self) -> float:
        """The height of the result's pixels. For hexagons it is `pixel` again."""
        return self._job.plan.pixel_height

    @property
    def lattice(self) -> dict[str, float] | None:
        """What `from_points` found, as `hexwarp info` reports it.

        `pitch` is the mean distance between neighbours, `rotation` is in degrees, and `residual`
        is the largest distance from a point to its site, over the pitch.
        """
        found = self._job.plan.lattice
        return dict(zip(("pitch", "rotation", "residual"), found, strict=True)) if found else None

    @property
    def sites(self) -> Array | None:
        """The axial coordinates q and r of each point, as (points, 2), if the plan found a lattice.

        The six neighbours of a site are one step away in q, in r, or in both with opposite signs.

        >>> row, column = np.indices((4, 4)).reshape(2, -1)
        >>> q, r = hexwarp.Plan.from_points(column + row % 2 / 2, row * 0.75**0.5).sites.T
        >>> int((q[1] - q[0]) ** 2 + (q[1] - q[0]) * (r[1] - r[0]) + (r[1] - r[0]) ** 2)
        1
        """
        sites = self._job.plan.sites()
        return None if sites is None else sites.reshape(-1, 2)

    def positions(self) -> Array:
        """The x and y in the input of each element of the result, as (*shape, 2).

        This serves where `origin` and `pixel` cannot: for warps and hexagons. `affine`, `sample`
        and a resize of other than two axes give a coordinate for each axis instead, in their order.

        >>> hexwarp.Plan.resize((8, 4), shape=(2, 2)).positions()[1, 0]
        array([0.5, 5.5])
        """
        return self._job.plan.positions().reshape(*self.shape, -1)

    def explain(self) -> str:
        """The steps that the plan takes, as text for people. Its wording may change.

        >>> print(hexwarp.Plan.resize((90, 120), shape=(30, 40)).explain().splitlines()[0])
        least-squares from [90, 120] to [30, 40]
        """
        return self._job.plan.explain()

    def __call__(
        self,
        values: ArrayLike,
        *,
        axes: Axes = None,
        dtype: DTypeLike | None = None,
        threads: int | None = None,
        out: Array | None = None,
        chunks: Any = None,
    ) -> Array:
        """Resamples an array of `input_shape`, with or without a last axis of channels or frames.

        The keywords are those of `hexwarp.warp`. A Dask array gives a lazy one. For a plan from
        points, `axes` is the one axis of the points, whose place rows and columns take.

        A SciPy sparse matrix of (points, channels), or of (channels, points) with `axes=1`, is
        made dense a few channels at a time. An array's samples count as points, row by row.
        """
        job = self._job
        # One frame of a camera takes a few microseconds, and so would the general path.
        is_plain = axes is dtype is out is chunks is None
        if is_plain and (result := job.plan.plain(values, threads, job.keeps_integers)) is not None:
            return result
        return self._run(Job.apply, values, axes, dtype, threads, out, chunks)

    def _run(
        self,
        method: Method,
        values: Any,
        axes: Axes,
        dtype: DTypeLike | None,
        threads: int | None,
        out: Array | None,
        chunks: Any = None,
    ) -> Array:
        """Runs a method of the job on any kind of array."""
        job, labelled = self._job, _xarray.Labelled(values) if is_labelled(values) else None
        if labelled:
            values, axes = labelled.data, labelled.numbers(axes)
        samples = values if is_lazy(values) or is_sparse(values) else as_samples(values)
        if method is Job.variance:
            dtype = _variance_type(samples.dtype, dtype, out)
        elif dtype is None and out is None and method is Job.apply:
            dtype = default_type(job.kind, job.options, samples.dtype, stacklevel=4)
        elif dtype is None and out is None and samples.dtype.kind in "biu":
            dtype = np.float64
        if is_sparse(samples) and chunks is not None:
            raise TypeError("a sparse matrix takes no chunks; give a Dask array of sparse chunks")
        if is_sparse(samples) and has_fills(job.options):
            raise TypeError("a sparse matrix takes one fill for all its channels")
        if is_lazy(samples) or chunks is not None:
            from . import _dask

            result = _dask.run(
                method, job, _dask.request_for(samples, dtype, threads, out), axes, chunks
            )
        else:
            wanted, count = result_type(samples.dtype, dtype, out), thread_count(threads)
            if is_sparse(samples):
                return _sparse.run(method, job, samples, wanted, count, out, axes)
            result = method(job, samples, wanted, count, out, axes)
        if not labelled:
            return result
        before = self.shape if method is Job.adjoint else self.input_shape
        along = numbered(range(len(before)) if axes is None else axes, samples.shape)
        if method is Job.adjoint:
            return labelled.replaced(result, along, len(self.input_shape))
        return labelled.planned(result, along, job)

    def adjoint(
        self,
        values: ArrayLike,
        *,
        axes: Axes = None,
        dtype: DTypeLike | None = None,
        threads: int | None = None,
        out: Array | None = None,
    ) -> Array:
        """Applies the transpose of the plan's matrix to an array of the result's shape.

        Values that are outside or not finite count as 0. Integers give float64. `axes` names the
        rows and columns; the points of a plan from points take the place of the first.

        >>> plan = hexwarp.Plan.resize((9, 9), shape=(4, 4))
        >>> u, v = np.arange(81.0).reshape(9, 9), np.eye(4)
        >>> bool(np.isclose(np.vdot(plan(u), v), np.vdot(u, plan.adjoint(v))))
        True
        """
        return self._run(Job.adjoint, values, axes, dtype, threads, out)

    def matrix(self, *, dtype: DTypeLike | None = None, threads: int | None = None) -> Any:
        """The plan as a `scipy.sparse.csr_array` of (outputs, inputs), both numbered by rows.

        It holds for inputs without missing samples. An output that gets the fill has an empty row.
        The weights that a row leaves out add up to about `epsilon` at most, here 1e-6 by default.
        More than 500 million entries are refused, and so is a plan that is not linear.
        `dtype` is the type of the weights: float64, which is the default, or float32.

        >>> hexwarp.Plan.resize((1, 4), shape=(1, 2), order=0).matrix().toarray()
        array([[0.5, 0.5, 0. , 0. ],
               [0. , 0. , 0.5, 0.5]])
        """
        from scipy.sparse import csr_array  # type: ignore[import-untyped,unused-ignore]

        if (wanted := np.dtype(dtype)) not in FLOATS:
            raise TypeError(f"the dtype of a matrix must be float32 or float64, not {wanted}")
        weights, columns, starts = self._job.plan.matrix(thread_count(threads))
        weights = weights.astype(wanted, copy=False)
        shape = math.prod(self.shape), math.prod(self.input_shape)
        columns = columns.view(np.int32) if max(shape) < 2**31 else columns.astype(np.int64)
        return csr_array((weights, columns, starts.astype(columns.dtype)), shape=shape)

    def variance(
        self,
        variances: ArrayLike,
        *,
        axes: Axes = None,
        dtype: DTypeLike | None = None,
        threads: int | None = None,
        out: Array | None = None,
        chunks: Any = None,
    ) -> Array:
        """The variance of each output, from those of independent samples.

        It takes what calling the plan takes, or one number for all samples. A variance that is NaN,
        infinite or masked marks a missing sample, and the weights are those that the plan has
        without it. An output that would be NaN has the variance NaN, and another fill has 0.
        Neighbouring outputs are correlated; `matrix` gives their covariance.

        >>> hexwarp.Plan.resize((2, 4), shape=(1, 2), order=0).variance(8.0)
        array([[2., 2.]])
        """
        if np.ndim(variances) == 0:
            variances = np.full(self.input_shape, as_samples(variances))
        return self._run(Job.variance, variances, axes, dtype, threads, out, chunks)

    def xi(self, x: ArrayLike, y: ArrayLike) -> Array:
        """ξ, by which least squares weighs a coefficient that is x and y from an output.

        It is the convolution of the two kernels, over the area of the output's cell. x and y are in
        the input's units, and broadcast.

        >>> hexwarp.Plan.resize((8, 8), shape=(4, 4), order=0).xi([0.5, 1.0, 1.5], 0.0)
        array([0.25 , 0.125, 0.   ])
        """
        offsets, shape = as_points(x, y)
        return self._job.plan.xi(offsets).reshape(shape)[()]

    def flux_outside(self, values: ArrayLike, *, threads: int | None = None) -> float:
        """How much of the sum of real `values` the method "conserve" leaves outside the result."""
        samples = as_samples(values)
        if samples.dtype.kind == "c":
            raise TypeError(f"a flux is real, not {samples.dtype}")
        return self._job.plan.flux_outside(for_engine(samples), thread_count(threads))

    def __repr__(self) -> str:
        return f"<hexwarp.Plan {self._job.kind}: {self.input_shape} to {self.shape}>"


def _variance_type(given: DType, dtype: DTypeLike | None, out: Array | None) -> DType:
    if given.kind == "c":
        raise TypeError(f"a variance is real, not {given}")
    wanted = result_type(given if given in FLOATS else np.dtype(np.float64), dtype, out)
    if wanted.kind != "f":
        raise TypeError(f"a variance needs a float type, not {wanted}")
    return wanted
