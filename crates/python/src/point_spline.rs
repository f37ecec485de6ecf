//! The smoothing spline of a table.

use numpy::prelude::*;
use numpy::{Ix2, PyArray2, PyArray3};
use pyo3::prelude::*;
use resample::Noise;

use crate::arrays::{Array, read};
use crate::compute;

/// A [`resample::PointSpline`]. Points are contiguous arrays of (count, 2).
#[pyclass(frozen, module = "hexwarp._core")]
pub struct PointSpline(resample::PointSpline);

#[pymethods]
impl PointSpline {
    /// `table` is x, y and the values. `beside` is the variances, or the exposures of counts.
    #[staticmethod]
    fn fit(
        py: Python,
        table: [Array; 3],
        beside: Option<Array>,
        counts: bool,
        lengths: Option<Vec<f64>>,
        threads: usize,
    ) -> PyResult<Self> {
        let [x, y, values] = table.each_ref().map(read::<f64, Ix2>);
        let (table, beside) = (
            [x?, y?, values?],
            beside.as_ref().map(read::<f64, Ix2>).transpose()?,
        );
        let [x, y, values] = table.each_ref().map(|array| array.as_array());
        let noise = match beside.as_ref().map(|array| array.as_array()) {
            exposures if counts => Noise::Counts(exposures),
            Some(variances) => Noise::Variance(variances),
            None => Noise::Equal,
        };
        let fit = || resample::PointSpline::fit(x, y, values, noise, lengths.as_deref());
        compute(py, threads, fit).map(Self)
    }

    #[getter]
    fn lengths(&self) -> Vec<f64> {
        self.0.lengths().to_vec()
    }

    fn values<'py>(
        &self,
        points: &Array<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(at(points, threads, |points| self.0.values(points))?.into_pyarray(points.py()))
    }

    fn gradients<'py>(
        &self,
        points: &Array<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        Ok(at(points, threads, |points| self.0.gradients(points))?.into_pyarray(points.py()))
    }

    fn variances<'py>(
        &self,
        points: &Array<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        Ok(at(points, threads, |points| self.0.variances(points))?.into_pyarray(points.py()))
    }
}

fn at<R: Send>(
    points: &Array,
    threads: usize,
    work: impl FnOnce(&[[f64; 2]]) -> resample::Result<R> + Send,
) -> PyResult<R> {
    let (py, points) = (points.py(), read::<f64, Ix2>(points)?);
    let (points, _) = points.as_slice()?.as_chunks();
    compute(py, threads, || work(points))
}
