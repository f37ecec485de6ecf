//! Jobs in any number of axes, and what SciPy's conventions add to those on images.

use bspline1d::Prefilter;
use numpy::ndarray::{ArrayView2, ArrayViewMut3, Axis, s};
use numpy::prelude::*;
use numpy::{Ix3, IxDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use resample::nd::{self, Mode, Transform};
use resample::{Options, Order};

use crate::arrays::{Array, read, viewing, viewing_mut, with_type, write};
use crate::keywords::{Keywords, parse};
use crate::{compute, exception};

/// How far outside a computed position may be and still count as inside, as in `resample`.
const TOLERANCE: f64 = 1e-9;

/// SciPy's order, mode, cval and prefilter, and the threads.
#[derive(FromPyObject)]
pub struct Sampler<'py>(i64, Bound<'py, pyo3::types::PyString>, f64, bool, usize);

impl Sampler<'_> {
    fn apply(&self, transform: Transform, input: &Array, output: &Array) -> PyResult<()> {
        let &Self(order, ref mode, cval, prefilter, threads) = self;
        let transform = transform.mode(match &*mode.to_cow()? {
            "constant" => Mode::Constant(cval),
            "grid-constant" => Mode::GridConstant(cval),
            "nearest" => Mode::Nearest,
            "mirror" => Mode::Mirror,
            "reflect" | "grid-mirror" => Mode::Reflect,
            "wrap" => Mode::Wrap,
            "grid-wrap" => Mode::GridWrap,
            other => return Err(PyValueError::new_err(format!("there is no mode {other:?}"))),
        });
        let mut options = Options::new().order(checked(order)?);
        if !prefilter {
            options = options.prefilter(resample::Prefilter::None);
        }
        viewing(input, &mut |from| {
            viewing_mut(output, &mut |to| {
                compute(input.py(), threads, || {
                    transform.apply_into(from.clone(), to, &options)
                })
            })
        })
    }
}

fn checked(order: i64) -> PyResult<Order> {
    match usize::try_from(order) {
        Ok(order) => Order::new(order).map_err(exception),
        Err(_) => parse(&order.to_string()),
    }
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
    let (shape, entries) = (
        (matrix.len(), matrix.first().map_or(0, Vec::len)),
        matrix.concat(),
    );
    let matrix = ArrayView2::from_shape(shape, &entries)
        .map_err(|_| PyValueError::new_err("the matrix is ragged"))?;
    let mut transform = Transform::affine(matrix);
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
    viewing(coordinates, &mut |map| {
        sampler.apply(Transform::map(map), input, output)
    })
}

/// Resizes `axes` of the input to those of the output, or to the block that `grids` places.
#[pyfunction]
pub fn resize(input: &Array, output: &Array, axes: Vec<usize>, keywords: Keywords) -> PyResult<()> {
    let grids = keywords.get::<Vec<(f64, f64)>>("grids", "pairs of numbers")?;
    let (options, threads) = (keywords.options()?, keywords.threads()?);
    viewing(input, &mut |from| {
        viewing_mut(output, &mut |to| {
            compute(input.py(), threads, || match &grids {
                Some(grids) => nd::resize_block_into(from.clone(), to, &axes, grids, &options),
                None => nd::resize_into(from.clone(), to, &axes, &options),
            })
        })
    })
}

/// How many samples away the input still counts, where outputs are `step` apart.
#[pyfunction]
pub fn halo(step: f64, keywords: Keywords) -> PyResult<usize> {
    Ok(nd::halo(step, &keywords.options()?))
}

/// Sets the pixels of `output`, of (rows, columns, channels), to the single element of `fill` where
/// their source lies beyond the outer samples of an input of `shape`. Row i of `matrix` gives the
/// source's coordinate i from (row, column, 1).
#[pyfunction]
pub fn blank_outside(
    output: &Array,
    fill: &Array,
    matrix: [[f64; 3]; 2],
    shape: [usize; 2],
) -> PyResult<()> {
    with_type!(output, T => {
        let fill: T = read::<T, IxDyn>(fill)?.as_array().first().copied().unwrap_or_default();
        let mut borrowed = write::<T, Ix3>(output)?;
        let view = borrowed.as_array_mut();
        output.py().detach(|| blank(view, fill, matrix, shape));
        Ok(())
    })
}

fn blank<T: Copy>(mut output: ArrayViewMut3<T>, fill: T, matrix: [[f64; 3]; 2], shape: [usize; 2]) {
    let columns = output.dim().1 as f64;
    for (row, mut line) in output.outer_iter_mut().enumerate() {
        let (mut start, mut end) = (0.0_f64, columns);
        for ([by_row, step, offset], len) in matrix.into_iter().zip(shape) {
            let first = by_row * row as f64 + offset;
            let (low, high) = (-TOLERANCE - first, len as f64 - 1.0 + TOLERANCE - first);
            if step != 0.0 {
                let (a, b) = (low / step, high / step);
                (start, end) = (start.max(a.min(b).ceil()), end.min(a.max(b).floor() + 1.0));
            } else if low > 0.0 || high < 0.0 {
                end = 0.0;
            }
        }
        for outside in [0.0..start.min(columns), end.max(0.0)..columns] {
            if !outside.is_empty() {
                let outside = outside.start as usize..outside.end as usize;
                line.slice_mut(s![outside, ..]).fill(fill);
            }
        }
    }
}

/// Replaces `samples` by their B-spline coefficients along `axes`.
#[pyfunction]
pub fn prefilter(samples: &Array, axes: Vec<usize>, order: i64, boundary: &str) -> PyResult<()> {
    let filter = Prefilter::new(checked(order)?).boundary(parse(boundary)?);
    let axes: Vec<Axis> = axes.into_iter().map(Axis).collect();
    let (py, mut samples) = (samples.py(), write::<f64, IxDyn>(samples)?);
    let samples = samples.as_array_mut();
    compute(py, 0, || Ok(filter.apply(samples, &axes)?))
}
