//! Fitted models.

use numpy::prelude::*;
use numpy::{Ix2, PyArray1, PyArray2};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use resample::{Filter, HexSpline, NdSpline, Spline};

use crate::arrays::{Array, read, reading, view, view_mut};
use crate::compute;
use crate::keywords::Keywords;

/// The spline through a two-dimensional array.
#[pyclass(frozen, module = "hexwarp._core")]
pub struct Model(Lattice);

#[allow(clippy::large_enum_variant)]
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

    /// Fills those of the values and the two derivatives that are given, each of (points, channels).
    fn sample(
        &self,
        x: &Array,
        y: &Array,
        wanted: [Option<Array>; 3],
        threads: usize,
    ) -> PyResult<()> {
        let [values, along_x, along_y] = wanted
            .each_ref()
            .map(|to| to.as_ref().map(view_mut).transpose());
        let (at, wanted) = ([&view(x)?, &view(y)?], [values?, along_x?, along_y?]);
        compute(x.py(), threads, || match &self.0 {
            Lattice::Pixels(spline) => spline.sample_into(at, wanted),
            Lattice::Hexagons(spline) => spline.sample_into(at, wanted),
        })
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
