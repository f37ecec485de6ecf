//! The jobs of `ndimage`, with SciPy's conventions.

use bspline1d::Prefilter;
use numpy::IxDyn;
use numpy::ndarray::{ArrayView2, Axis};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use resample::Options;
use resample::nd::{Mode, Transform};

use crate::arrays::{Array, typed_mut, view, view_mut};
use crate::compute;
use crate::keywords::{self, parse};

/// SciPy's order, mode, cval and prefilter, and the threads.
#[derive(FromPyObject)]
pub struct Sampler(pub i64, pub PyBackedStr, pub f64, pub bool, pub usize);

impl Sampler {
    pub fn settle<'a>(&self, transform: Transform<'a>) -> PyResult<(Transform<'a>, Options)> {
        let &Self(order, ref mode, cval, prefilter, _) = self;
        let transform = transform.mode(match &**mode {
            "constant" => Mode::Constant(cval),
            "grid-constant" => Mode::GridConstant(cval),
            "nearest" => Mode::Nearest,
            "mirror" => Mode::Mirror,
            "reflect" | "grid-mirror" => Mode::Reflect,
            "wrap" => Mode::Wrap,
            "grid-wrap" => Mode::GridWrap,
            other => return Err(PyValueError::new_err(format!("there is no mode {other:?}"))),
        });
        let options = Options::new().order(keywords::order(order)?);
        match prefilter {
            true => Ok((transform, options)),
            false => Ok((transform, options.prefilter(resample::Prefilter::None))),
        }
    }

    fn apply(&self, transform: Transform, input: &Array, output: &Array) -> PyResult<()> {
        let ((transform, options), from, to) =
            (self.settle(transform)?, view(input)?, view_mut(output)?);
        compute(input.py(), self.4, || {
            transform.apply_into(from, to, &options)
        })
    }
}

/// The transform by the rows of a matrix.
pub fn by_matrix(rows: &[Vec<f64>]) -> PyResult<Transform<'static>> {
    let (shape, entries) = (
        (rows.len(), rows.first().map_or(0, Vec::len)),
        rows.concat(),
    );
    ArrayView2::from_shape(shape, &entries)
        .map(Transform::affine)
        .map_err(|_| PyValueError::new_err("the matrix is ragged"))
}

/// Samples by `matrix`, which has a row for each of `axes`, or else for each axis of the input.
#[pyfunction]
pub fn affine(
    sampler: Sampler,
    input: &Array,
    output: &Array,
    matrix: Vec<Vec<f64>>,
    axes: Option<Vec<usize>>,
) -> PyResult<()> {
    let mut transform = by_matrix(&matrix)?;
    if let Some(axes) = axes {
        transform = transform.along(&axes);
    }
    sampler.apply(transform, input, output)
}

/// Samples at `coordinates`, of (the input's axes, the output's shape).
#[pyfunction]
pub fn sample_at(
    sampler: Sampler,
    input: &Array,
    output: &Array,
    coordinates: &Array,
) -> PyResult<()> {
    sampler.apply(Transform::map(view(coordinates)?), input, output)
}

/// Replaces `samples` by their B-spline coefficients along `axes`.
#[pyfunction]
pub fn prefilter(samples: &Array, axes: Vec<usize>, order: i64, boundary: &str) -> PyResult<()> {
    let filter = Prefilter::new(keywords::order(order)?).boundary(parse(boundary)?);
    let axes: Vec<Axis> = axes.into_iter().map(Axis).collect();
    let (py, samples) = (samples.py(), typed_mut::<f64, IxDyn>(samples)?);
    compute(py, 0, || Ok(filter.apply(samples, &axes)?))
}
