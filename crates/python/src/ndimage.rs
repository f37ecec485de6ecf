//! The loops behind SciPy's conventions, where NumPy would take longer than the resampling.

use bspline1d::Prefilter;
use numpy::ndarray::{ArrayViewMut3, Axis, Zip, s};
use numpy::prelude::*;
use numpy::{Ix2, Ix3, IxDyn, PyArrayDyn};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Array, read, with_type, write};
use crate::compute;
use crate::keywords::parse;

/// How far outside a computed position may be and still count as inside, as in `resample`.
const TOLERANCE: f64 = 1e-9;

/// Copies the coordinates along one axis of `len` samples to `points`, moved as SciPy's `mode`
/// moves them. Both are (rows, columns). What `constant` leaves outside becomes NaN. With `whole`,
/// they are then rounded as SciPy's order 0 rounds them.
#[pyfunction]
pub fn arrange_points(
    coordinates: &Array,
    points: &Array,
    len: usize,
    mode: &str,
    tolerant: bool,
    whole: bool,
) -> PyResult<()> {
    let py = points.py();
    let (coordinates, mut points) = (read::<f64, Ix2>(coordinates)?, write::<f64, Ix2>(points)?);
    let (coordinates, points) = (coordinates.as_array(), points.as_array_mut());
    if coordinates.dim() != points.dim() {
        return Err(PyValueError::new_err("the shapes of the points differ"));
    }
    let (last, slack) = (len as f64 - 1.0, if tolerant { TOLERANCE } else { 0.0 });
    let mirror = |x: f64, half: f64| half - (x.rem_euclid(2.0 * half) - half).abs();
    let bring_inside = |x: f64| match mode {
        "constant" => f64::NAN,
        "mirror" | "wrap" if len == 1 => 0.0,
        // Just past the end SciPy rounds before it mirrors, which decides a tie.
        "mirror" if x > 0.0 && x % (2.0 * last) < last + 1.0 => x % (2.0 * last),
        "mirror" => mirror(x, last),
        "reflect" => mirror(x + 0.5, last + 1.0) - 0.5,
        "wrap" if x < 0.0 => last + x % last,
        "wrap" => x % last,
        _ => x,
    };
    py.detach(|| {
        Zip::from(points).and(coordinates).for_each(|point, &x| {
            let inside = x >= -slack && x <= last + slack;
            let x = if inside { x } else { bring_inside(x) };
            *point = if whole { (x + 0.5).floor() } else { x };
        });
    });
    Ok(())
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

/// The B-spline coefficients of `samples` along `axes`.
#[pyfunction]
pub fn prefilter<'py>(
    samples: &Array<'py>,
    axes: Vec<usize>,
    order: i64,
    boundary: &str,
) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
    let filter = Prefilter::new(parse(&order.to_string())?).boundary(parse(boundary)?);
    let axes: Vec<Axis> = axes.into_iter().map(Axis).collect();
    let (py, samples) = (samples.py(), read::<f64, IxDyn>(samples)?);
    let samples = samples.as_array();
    let coefficients = compute(py, 0, || Ok(filter.coefficients(samples, &axes, 0)?))?;
    Ok(coefficients.into_pyarray(py))
}
