//! The kernels themselves, for plotting.

use bspline1d::BSpline;
use numpy::prelude::*;
use numpy::{Ix1, Ix2, PyArray1};
use pyo3::prelude::*;
use resample::{HexKernel, Lattice, Layout};

use crate::arrays::{Array, read};
use crate::keywords::parse;
use crate::{compute, exception};

/// βⁿ at each of `x`.
#[pyfunction]
pub fn bspline<'py>(x: &Array<'py>, order: i64) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let kernel = BSpline::new(parse(&order.to_string())?);
    let (py, x) = (x.py(), read::<f64, Ix1>(x)?);
    let x = x.as_array();
    Ok(py.detach(|| x.mapv(|x| kernel.value(x))).into_pyarray(py))
}

/// A hexagonal kernel at contiguous `points` of (count, 2).
#[pyfunction]
pub fn hex_kernel<'py>(
    points: &Array<'py>,
    name: &str,
    layout: &str,
    spacing: f64,
    row_spacing: Option<f64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let regular_row = Lattice::regular().basis()[1][1];
    let lattice = parse::<Layout>(layout)?
        .lattice(spacing, row_spacing.unwrap_or(spacing * regular_row))
        .map_err(exception)?;
    let name: HexKernel = parse(name)?;
    let (py, points) = (points.py(), read::<f64, Ix2>(points)?);
    let (points, _) = points.as_slice()?.as_chunks();
    let values = compute(py, 1, || {
        let kernel = name.on(lattice)?;
        Ok(points.iter().map(|&point| kernel.value(point)).collect())
    });
    Ok(PyArray1::from_vec(py, values?))
}
