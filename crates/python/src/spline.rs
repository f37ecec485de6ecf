//! Fitted models.

use numpy::prelude::*;
use numpy::{Ix2, PyArray1, PyArray2, PyArray3};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use resample::{Filter, HexSpline, NdSpline, Spline};

use crate::arrays::{Array, read, reading};
use crate::compute;
use crate::keywords::Keywords;

/// The spline through a two-dimensional array.
#[pyclass(frozen, module = "hexwarp._core")]
pub struct Model(Lattice);

enum Lattice {
    Pixels(Spline),
    Hexagons(HexSpline),
}

impl Model {
    fn hexagons(&self) -> PyResult<&HexSpline> {
        match &self.0 {
            Lattice::Hexagons(spline) => Ok(spline),
            Lattice::Pixels(_) => Err(PyTypeError::new_err("only hexagons can be filtered")),
        }
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn of_pixels(py: Python, samples: &Array, keywords: Keywords) -> PyResult<Self> {
        let (options, threads) = (keywords.options()?, keywords.threads()?);
        let spline =
            reading!(samples, view => compute(py, threads, || Spline::fit(view, &options)));
        Ok(Self(Lattice::Pixels(spline?)))
    }

    #[staticmethod]
    fn of_hexagons(py: Python, samples: &Array, keywords: Keywords) -> PyResult<Self> {
        let (options, threads) = (keywords.options()?, keywords.threads()?);
        let grid = keywords.hex_grid("")?;
        let spline = reading!(samples, view => {
            compute(py, threads, || HexSpline::fit(view, &grid, &options))
        });
        Ok(Self(Lattice::Hexagons(spline?)))
    }

    fn smooth(&self, py: Python, smoothing: f64, threads: usize) -> PyResult<Self> {
        let spline = self.hexagons()?;
        let smooth = compute(py, threads, || spline.smooth(smoothing))?;
        Ok(Self(Lattice::Hexagons(smooth)))
    }

    fn filter(&self, py: Python, taps: Vec<([i64; 2], f64)>, threads: usize) -> PyResult<Self> {
        let (spline, filter) = (self.hexagons()?, Filter::from_taps(taps));
        let filtered = compute(py, threads, || spline.filter(&filter))?;
        Ok(Self(Lattice::Hexagons(filtered)))
    }

    /// The values at contiguous `points` of (count, 2), as (count, channels).
    fn values<'py>(
        &self,
        points: &Array<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (py, points) = (points.py(), read::<f64, Ix2>(points)?);
        let (points, _) = points.as_slice()?.as_chunks();
        let values = compute(py, threads, || match &self.0 {
            Lattice::Pixels(spline) => spline.values(points),
            Lattice::Hexagons(spline) => spline.values(points),
        });
        Ok(values?.into_pyarray(py))
    }

    /// The derivatives there, as (count, channels, 2).
    fn gradients<'py>(
        &self,
        points: &Array<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray3<f64>>> {
        let (py, points) = (points.py(), read::<f64, Ix2>(points)?);
        let (points, _) = points.as_slice()?.as_chunks();
        let gradients = compute(py, threads, || match &self.0 {
            Lattice::Pixels(spline) => spline.gradients(points),
            Lattice::Hexagons(spline) => spline.gradients(points),
        });
        Ok(gradients?.into_pyarray(py))
    }
}

/// The spline through an array of any number of axes.
#[pyclass(frozen, module = "hexwarp._core")]
pub struct Volume(NdSpline);

#[pymethods]
impl Volume {
    #[staticmethod]
    fn fit(py: Python, samples: &Array, keywords: Keywords) -> PyResult<Self> {
        let (options, threads) = (keywords.options()?, keywords.threads()?);
        reading!(samples, view => compute(py, threads, || NdSpline::fit(view, &options))).map(Self)
    }

    /// The values at `points` of (count, axes).
    fn values<'py>(
        &self,
        points: &Array<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, points) = (points.py(), read::<f64, Ix2>(points)?);
        let points = points.as_array();
        Ok(compute(py, threads, || self.0.values(points))?.into_pyarray(py))
    }

    /// The derivatives there, as (count, axes).
    fn gradients<'py>(
        &self,
        points: &Array<'py>,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let (py, points) = (points.py(), read::<f64, Ix2>(points)?);
        let points = points.as_array();
        Ok(compute(py, threads, || self.0.gradients(points))?.into_pyarray(py))
    }
}
