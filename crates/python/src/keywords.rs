//! Turns keyword arguments into the library's options. One that is absent or `None` stays unset.

use std::str::FromStr;

use numpy::Ix1;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use resample::{Epsilon, Fill, HexGrid, Homography, Options, PixelGrid};

use crate::arrays::{Array, read};
use crate::exception;

/// Rows and columns.
pub type Shape = (usize, usize);

/// The keywords of one call. Python has checked their names.
#[derive(FromPyObject)]
pub struct Keywords<'py>(Bound<'py, PyDict>);

/// Calls a builder's setter for each value that is there.
macro_rules! set {
    ($builder:expr, $($setter:ident: $value:expr),+ $(,)?) => {{
        let builder = $builder;
        $(let builder = $value.map_or(builder, |value| builder.$setter(value));)+
        builder
    }};
}

impl<'py> Keywords<'py> {
    pub fn options(&self) -> PyResult<Options> {
        let order = self.get::<i64>("order", "a whole number")?;
        let epsilon = self.number("epsilon")?.map(Epsilon::new);
        let fill = match self.number("fill") {
            Ok(value) => value.map(Fill::Value),
            Err(_) => self.parsed("fill", "a real number or \"extend\"")?,
        };
        Ok(set!(
            Options::new(),
            method: self.name("method")?,
            order: order.map(|order| parse(&order.to_string())).transpose()?,
            kernel: self.name("kernel")?,
            prefilter: self.name("prefilter")?,
            boundary: self.name("boundary")?,
            fill: fill,
            missing: self.name("missing")?,
            clamp: self.flag("clamp")?,
            alpha: self.flag("alpha")?,
            epsilon: epsilon.transpose().map_err(exception)?,
        ))
    }

    /// The length to smooth by, and the weights of a list of points.
    pub fn smoothing(&self) -> PyResult<Option<(f64, Option<Vec<f64>>)>> {
        let length = self.get("smooth", "a length (only PointSpline can choose one)")?;
        let weights = self.get::<Array>("weights", "an array")?;
        let weights =
            weights.map(|weights| PyResult::Ok(read::<f64, Ix1>(&weights)?.as_array().to_vec()));
        match (length, weights.transpose()?) {
            (None, Some(_)) => Err(PyValueError::new_err(
                "weights need smooth: a spline through the samples cannot weigh them",
            )),
            (length, weights) => Ok(length.map(|length| (length, weights))),
        }
    }

    /// How many threads may work; 0 is one for each core.
    pub fn threads(&self) -> PyResult<usize> {
        Ok(self.get("threads", "a count")?.unwrap_or(0))
    }

    /// The layout, the spacings and the rotation, from the keywords that start with `prefix`.
    pub fn hex_lattice(&self, prefix: &str) -> PyResult<HexGrid> {
        Ok(set!(
            HexGrid::new(),
            layout: self.name(&format!("{prefix}layout"))?,
            spacing: self.number(&format!("{prefix}spacing"))?,
            row_spacing: self.number(&format!("{prefix}row_spacing"))?,
            rotation: self.number(&format!("{prefix}rotation"))?,
        ))
    }

    /// The same, with the origin and the shape.
    pub fn hex_grid(&self, prefix: &str) -> PyResult<HexGrid> {
        let origin = self.point(&format!("{prefix}origin"))?;
        Ok(set!(self.hex_lattice(prefix)?, origin: origin, shape: self.shape()?))
    }

    pub fn pixel_grid(&self) -> PyResult<PixelGrid> {
        let pixel = match self.number("pixel") {
            Ok(side) => side.map(|side| [side; 2]),
            Err(_) => self.get("pixel", "a number, or two (width, height)")?,
        };
        Ok(set!(
            PixelGrid::new(),
            oblong_pixel: pixel,
            origin: self.point("origin")?,
            shape: self.shape()?,
        ))
    }

    /// The homography of a warp of `input`, and the shape of its output.
    pub fn motion(&self, input: Shape) -> PyResult<(Homography, Shape)> {
        let homography = if let Some(matrix) = self.get("homography", "a 3x3 matrix")? {
            Homography::new(matrix)
        } else if let Some(matrix) = self.get("inverse", "a 3x3 matrix")? {
            Homography::new(matrix).map(|backward| backward.inverse())
        } else if let Some(corners) = self.get("corners", "four points (x, y)")? {
            Homography::from_corners(input, corners)
        } else if let Some(degrees) = self.number("rotate")? {
            Homography::rotation(input, degrees)
        } else {
            Homography::shift(self.point("shift")?.unwrap_or_default())
        };
        let homography = homography.map_err(exception)?;
        match self.get::<String>("shape", "") {
            Ok(Some(word)) if word == "fit" => homography.fit(input).map_err(exception),
            _ => Ok((homography, self.shape()?.unwrap_or(input))),
        }
    }

    pub fn get<T: FromPyObjectOwned<'py>>(&self, key: &str, expected: &str) -> PyResult<Option<T>> {
        let value = self.0.get_item(key)?.filter(|value| !value.is_none());
        let extract = |value: Bound<'py, PyAny>| {
            let refusal = |_| format!("{key} must be {expected}, not {value:?}");
            value
                .extract()
                .map_err(refusal)
                .map_err(PyTypeError::new_err)
        };
        value.map(extract).transpose()
    }

    pub fn flag(&self, key: &str) -> PyResult<Option<bool>> {
        self.get(key, "True or False")
    }

    fn number(&self, key: &str) -> PyResult<Option<f64>> {
        self.get(key, "a number")
    }

    fn point(&self, key: &str) -> PyResult<Option<[f64; 2]>> {
        self.get(key, "two numbers (x, y)")
    }

    pub fn shape(&self) -> PyResult<Option<Shape>> {
        let check = |[rows, columns]: [i64; 2]| match (rows.try_into(), columns.try_into()) {
            (Ok(rows), Ok(columns)) => Ok((rows, columns)),
            _ => Err(PyValueError::new_err(format!(
                "the shape must be positive, not ({rows}, {columns})"
            ))),
        };
        let shape = self.get("shape", "two whole numbers (rows, columns)")?;
        shape.map(check).transpose()
    }

    fn name<T: FromStr<Err: Into<resample::Error>>>(&self, key: &str) -> PyResult<Option<T>> {
        self.parsed(key, "a string")
    }

    fn parsed<T: FromStr<Err: Into<resample::Error>>>(
        &self,
        key: &str,
        expected: &str,
    ) -> PyResult<Option<T>> {
        let text = self.get::<String>(key, expected)?;
        text.map(|text| parse(&text)).transpose()
    }
}

/// Parses a name as the program does, so the spellings and the messages are the same.
pub fn parse<T: FromStr<Err: Into<resample::Error>>>(text: &str) -> PyResult<T> {
    text.parse().map_err(exception)
}
