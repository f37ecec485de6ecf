//! Plans and their tiles.

use lattice::Error::{CollinearPoints, NoLattice, OffLattice, SharedSite, TooFewPoints};
use numpy::ndarray::{Array1, s};
use numpy::prelude::*;
use numpy::{Ix1, Ix2, Ix3, IxDyn, PyArray1, PyArray3, PyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use resample::nd::Transform;
use resample::{LatticeFit, Tile};

use crate::arrays::{Array, read, reading, typed, view, view_mut};
use crate::keywords::{Keywords, Shape};
use crate::ndimage::{Sampler, by_matrix};
use crate::one_call::Plain;
use crate::{compute, exception};

/// A [`resample::Plan`], whole or of one tile.
#[pyclass(frozen, module = "hexwarp._core")]
pub struct Plan {
    extent: Extent,
    /// The pitch, rotation and residual of the lattice of a list of points.
    #[pyo3(get)]
    lattice: Option<(f64, f64, f64)>,
}

enum Extent {
    Whole(resample::Plan),
    Tile(Tile),
}

type Indices<'py> = Bound<'py, PyArray1<usize>>;

impl Plan {
    fn new(
        keywords: &Keywords,
        py: Python,
        make: impl FnOnce(&resample::Options) -> resample::Result<resample::Plan> + Send,
    ) -> PyResult<Self> {
        let (options, fills) = keywords.options_of_plan()?;
        let smoothing = keywords.smoothing()?;
        let plan = compute(py, keywords.threads()?, || {
            match (make(&options)?, smoothing) {
                (plan, Some((length, weights))) => plan.smoothed(length, weights.as_deref()),
                (plan, None) => Ok(plan),
            }
        })?;
        Self::whole(plan, fills)
    }

    fn whole(plan: resample::Plan, fills: Option<Vec<f64>>) -> PyResult<Self> {
        let plan = match fills {
            Some(fills) => plan.with_fills(&fills).map_err(exception)?,
            None => plan,
        };
        Ok(Self {
            extent: Extent::Whole(plan),
            lattice: None,
        })
    }

    fn of_transform(
        py: Python,
        transform: Transform,
        [input, output]: [&[usize]; 2],
        keywords: &Keywords,
    ) -> PyResult<Self> {
        let sampler: Option<Sampler> =
            keywords.get("sampler", "an order, a mode, a cval and a prefilter")?;
        let mut sampler = sampler.ok_or_else(|| PyValueError::new_err("the sampler is missing"))?;
        sampler.2 = keywords.number("fill")?.unwrap_or(sampler.2);
        let (transform, options) = sampler.settle(transform)?;
        Self::new(keywords, py, |_| transform.plan(input, output, &options))
    }

    fn plan(&self) -> &resample::Plan {
        match &self.extent {
            Extent::Whole(plan) => plan,
            Extent::Tile(tile) => tile.plan(),
        }
    }
}

#[pymethods]
impl Plan {
    #[staticmethod]
    fn warp(py: Python, input: Shape, keywords: Keywords) -> PyResult<Self> {
        if let Some(map) = keywords.get::<Array>("map", "an array")? {
            let map = read::<f64, Ix3>(&map)?;
            let map = map.as_array();
            return Self::new(&keywords, py, |options| {
                resample::Plan::remap(input, map, options)
            });
        }
        let (homography, output) = keywords.motion(input)?;
        Self::new(&keywords, py, |options| {
            resample::Plan::warp(input, &homography, output, options)
        })
    }

    #[staticmethod]
    fn resize(py: Python, input: Vec<usize>, keywords: Keywords) -> PyResult<Self> {
        let output: Vec<usize> = keywords.get("shape", "whole numbers")?.unwrap_or_default();
        Self::new(&keywords, py, |options| {
            resample::Plan::resize_axes(&input, &output, options)
        })
    }

    /// The source is the input's shape, the output's, and the matrix with a last column of offsets.
    #[staticmethod]
    fn affine(
        py: Python,
        source: (Vec<usize>, Vec<usize>, Array),
        keywords: Keywords,
    ) -> PyResult<Self> {
        let (input, output, matrix) = (source.0, source.1, typed::<f64, Ix2>(&source.2)?);
        let offset = matrix.slice(s![.., -1]).to_vec();
        Self::new(&keywords, py, |options| {
            resample::Plan::affine(
                &input,
                matrix.slice(s![.., ..-1]),
                &offset,
                &output,
                options,
            )
        })
    }

    #[staticmethod]
    fn sample(py: Python, source: (Vec<usize>, Array), keywords: Keywords) -> PyResult<Self> {
        let (input, points) = (source.0, typed::<f64, Ix2>(&source.1)?);
        Self::new(&keywords, py, |options| {
            resample::Plan::sample(&input, points, options)
        })
    }

    /// As `affine`, by the conventions of `ndimage`.
    #[staticmethod]
    fn affine_transform(
        py: Python,
        source: (Vec<usize>, Vec<usize>, Array),
        keywords: Keywords,
    ) -> PyResult<Self> {
        let matrix = typed::<f64, Ix2>(&source.2)?;
        let rows = Vec::from_iter(matrix.outer_iter().map(|row| row.to_vec()));
        Self::of_transform(py, by_matrix(&rows)?, [&source.0, &source.1], &keywords)
    }

    /// As `sample`, by the conventions of `ndimage`.
    #[staticmethod]
    fn map_coordinates(
        py: Python,
        source: (Vec<usize>, Array),
        keywords: Keywords,
    ) -> PyResult<Self> {
        let points = typed::<f64, Ix2>(&source.1)?;
        Self::of_transform(
            py,
            Transform::map(points.t()),
            [&source.0, &[points.nrows()]],
            &keywords,
        )
    }

    #[staticmethod]
    fn from_hex(py: Python, input: Shape, keywords: Keywords) -> PyResult<Self> {
        let (grid, pixels) = (keywords.hex_lattice("")?, keywords.pixel_grid()?);
        Self::new(&keywords, py, |options| {
            resample::Plan::from_hex(input, &grid, &pixels, options)
        })
    }

    #[staticmethod]
    fn to_hex(py: Python, input: Shape, keywords: Keywords) -> PyResult<Self> {
        let grid = keywords.hex_grid("")?;
        Self::new(&keywords, py, |options| {
            resample::Plan::to_hex(input, &grid, options)
        })
    }

    #[staticmethod]
    fn hex_to_hex(py: Python, input: Shape, keywords: Keywords) -> PyResult<Self> {
        let (from, to) = (keywords.hex_grid("")?, keywords.hex_grid("to_")?);
        let options = keywords.options()?;
        let make = |to| resample::Plan::hex_to_hex(input, &from, to, &options);
        let (plan, is_input_sound) = compute(py, keywords.threads()?, || {
            let plan = make(&to);
            let is_input_sound = plan.is_ok() || make(&from).is_ok();
            Ok((plan, is_input_sound))
        })?;
        // The engine names a lattice's options without the prefix that the output's have here.
        let plan = plan.map_err(|error| match error {
            resample::Error::Value {
                name,
                expected,
                value,
                ..
            } if is_input_sound
                && matches!(name, "spacing" | "row spacing" | "rotation" | "origin") =>
            {
                let key = name.replace(' ', "_");
                PyValueError::new_err(format!("to_{key} must be {expected}, not {value}"))
            }
            error => exception(error),
        })?;
        Ok(Self {
            extent: Extent::Whole(plan),
            lattice: None,
        })
    }

    #[staticmethod]
    fn to_points(py: Python, source: (Shape, Array), keywords: Keywords) -> PyResult<Self> {
        let (input, points) = (source.0, read::<f64, Ix2>(&source.1)?);
        let (points, _) = points.as_slice()?.as_chunks();
        let (options, fills) = keywords.options_of_plan()?;
        let make = || Ok(resample::Plan::to_points(input, points, &options));
        let plan = compute(py, keywords.threads()?, make)?.map_err(|error| match error {
            resample::Error::Lattice(
                NoLattice { .. }
                | OffLattice { .. }
                | SharedSite { .. }
                | TooFewPoints { .. }
                | CollinearPoints { .. },
            ) => PyValueError::new_err(format!(
                "{error}; method=\"interpolate\" takes points where they are"
            )),
            error => exception(error),
        })?;
        Self::whole(plan, fills)
    }

    #[staticmethod]
    fn from_points(py: Python, points: &Array, keywords: Keywords) -> PyResult<Self> {
        let points = read::<f64, Ix2>(points)?;
        let (points, _) = points.as_slice()?.as_chunks();
        let present = keywords.get::<Array>("present", "an array")?;
        let present = present.map(|flags| read::<bool, Ix1>(&flags)).transpose()?;
        let present = present.as_ref().map(|flags| flags.as_slice()).transpose()?;
        let pixels = keywords.pixel_grid()?;
        if keywords.flag("scattered")? == Some(true) {
            return Self::new(&keywords, py, |options| {
                resample::Plan::from_scattered(points, present, &pixels, options)
            });
        }
        let fit = compute(py, keywords.threads()?, || Ok(LatticeFit::new(points)))?;
        let fit = fit.map_err(|error| match error {
            NoLattice { .. } | OffLattice { .. } | SharedSite { .. } => PyValueError::new_err(
                format!("{error}; scattered=True takes points where they are"),
            ),
            error => exception(error),
        })?;
        let lattice = Some((fit.pitch(), fit.rotation(), fit.residual()));
        let plan = Self::new(&keywords, py, |options| {
            resample::Plan::from_points(&fit, present, &pixels, options)
        })?;
        Ok(Self { lattice, ..plan })
    }

    #[getter]
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, self.plan().output_shape())
    }

    #[getter]
    fn input_shape(&self) -> Vec<usize> {
        self.plan().input_shape().to_vec()
    }

    #[getter]
    fn origin(&self) -> (f64, f64) {
        self.plan().origin().into()
    }

    #[getter]
    fn pixel(&self) -> f64 {
        self.plan().pixel()
    }

    #[getter]
    fn pixel_height(&self) -> f64 {
        self.plan().pixel_height()
    }

    #[getter]
    fn sieve(&self) -> Option<usize> {
        self.plan().sieve()
    }

    #[getter]
    fn outlier(&self) -> Option<usize> {
        self.plan().outlier()
    }

    /// The q and r of each point, one after the other.
    fn sites<'py>(&self, py: Python<'py>) -> Option<Bound<'py, PyArray1<i64>>> {
        Some(self.plan().sites()?.as_flattened().to_pyarray(py))
    }

    fn positions<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray3<f64>>> {
        Ok(compute(py, 1, || self.plan().positions())?.into_pyarray(py))
    }

    fn explain(&self, py: Python) -> PyResult<String> {
        compute(py, 0, || Ok(self.plan().explain()))
    }

    /// The plan's axes come first in both arrays, and any others are carried along.
    fn apply(&self, py: Python, input: &Array, output: &Array, threads: usize) -> PyResult<()> {
        let (input, output) = (view(input)?, view_mut(output)?);
        compute(py, threads, || self.plan().apply_along(&input, output))
    }

    fn adjoint(&self, py: Python, input: &Array, output: &Array, threads: usize) -> PyResult<()> {
        let (input, output) = (view(input)?, view_mut(output)?);
        compute(py, threads, || self.plan().adjoint_along(&input, output))
    }

    /// The result for a [`Plain`] array with at most an axis of channels, or else `None`.
    fn plain<'py>(
        &self,
        values: &Bound<'py, PyAny>,
        threads: &Bound<PyAny>,
        takes_integers: bool,
    ) -> PyResult<Option<Array<'py>>> {
        let (plan, values) = (self.plan(), Plain::new(values, threads, takes_integers));
        let fits = |values: &Plain| {
            matches!(
                values.array.shape().strip_prefix(plan.input_shape()),
                Some([] | [_])
            )
        };
        let run = |values: Plain<'_, 'py>| {
            values.run(
                plan.input_shape().len(),
                &plan.output_shape(),
                |from, to| plan.apply_along(from, to),
            )
        };
        values.filter(fits).map(run).transpose()
    }

    /// The weights, the columns and the starts of the rows.
    fn matrix<'py>(&self, py: Python<'py>, threads: usize) -> PyResult<Bound<'py, PyTuple>> {
        let matrix = compute(py, threads, || self.plan().matrix())?;
        let (weights, columns) = (
            matrix.weights.into_pyarray(py),
            matrix.columns.into_pyarray(py),
        );
        (weights, columns, matrix.starts.into_pyarray(py)).into_pyobject(py)
    }

    fn variance<'py>(
        &self,
        input: &Array<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        let (py, input) = (input.py(), read::<f64, IxDyn>(input)?);
        let input = input.as_array();
        Ok(compute(py, threads, || self.plan().variance(input))?.into_pyarray(py))
    }

    /// ξ at contiguous `offsets` of (count, 2).
    fn xi<'py>(&self, offsets: &Array<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, offsets) = (offsets.py(), read::<f64, Ix2>(offsets)?);
        let (offsets, _) = offsets.as_slice()?.as_chunks();
        Ok(compute(py, 0, || self.plan().xi(offsets))?.into_pyarray(py))
    }

    fn flux_outside(&self, py: Python, input: &Array, threads: usize) -> PyResult<f64> {
        reading!(input, input => compute(py, threads, || self.plan().flux_outside(input)))
    }

    /// For each output, the flat index of its nearest sample, or -1 outside.
    fn nearest<'py>(
        &self,
        py: Python<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArrayDyn<i64>>> {
        let shape = self.plan().input_shape();
        let count = (shape.iter()).fold(1_usize, |count, &len| count.saturating_mul(len));
        let mut indices = Vec::new();
        let refusal = |_| exception(resample::Error::OutOfMemory(count.saturating_mul(8)));
        indices.try_reserve_exact(count).map_err(refusal)?;
        indices.extend(0..count as i64);
        let indices = Array1::from(indices).into_shape_with_order(shape);
        let indices = indices.map_err(|error| PyValueError::new_err(error.to_string()))?;
        let picked = compute(py, threads, || self.plan().pick(indices.view(), -1))?;
        Ok(picked.into_pyarray(py))
    }

    /// The plan of a window, and the indices that it reads along each axis of the input.
    fn tile<'py>(
        &self,
        py: Python<'py>,
        window: Vec<(usize, usize)>,
        is_double: bool,
        has_holes: bool,
    ) -> PyResult<(Self, Vec<Indices<'py>>)> {
        let region = Vec::from_iter(window.into_iter().map(|(start, stop)| start..stop));
        let tile = compute(py, 1, || {
            self.plan().tile_for(&region, is_double, has_holes)
        })?;
        let axes = 0..self.plan().input_shape().len();
        let indices = axes.map(|axis| tile.indices(axis).to_pyarray(py)).collect();
        Ok((
            Self {
                extent: Extent::Tile(tile),
                lattice: None,
            },
            indices,
        ))
    }
}
