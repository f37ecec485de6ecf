//! Turns keyword arguments into the library's options. One that is absent or `None` stays unset.

use std::str::FromStr;

use numpy::{Ix1, Ix2};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};
use resample::{Epsilon, Fill, HexGrid, Homography, Options, Order, PixelGrid};

use crate::arrays::{Array, plain, read, typed};
use crate::exception;

/// Rows and columns.
pub type Shape = (usize, usize);

/// The keywords of one call. Python has checked their names.
pub struct Keywords<'py>(Vec<(PyBackedStr, Bound<'py, PyAny>)>);

impl<'py> FromPyObject<'_, 'py> for Keywords<'py> {
    type Error = PyErr;

    /// A call gives few of the keywords, so a list of them is quicker to search than the dictionary.
    fn extract(given: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let set = given
            .cast::<PyDict>()?
            .iter()
            .filter(|(_, value)| !value.is_none());
        set.map(|(key, value)| Ok((key.extract()?, value)))
            .collect::<PyResult<_>>()
            .map(Self)
    }
}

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
        let fill = match self.is_word("fill") {
            true => self.name("fill")?,
            false => self
                .get("fill", "a real number or \"extend\"")?
                .map(Fill::Value),
        };
        self.options_with(fill)
    }

    /// The options of a plan, and its fill for each channel if it has those.
    pub fn options_of_plan(&self) -> PyResult<(Options, Option<Vec<f64>>)> {
        let Some(fills) = self.several::<f64>("fill", "real numbers")? else {
            return Ok((self.options()?, None));
        };
        // Variances follow this one.
        let is_nan = fills.iter().all(|fill| fill.is_nan());
        let fill = Fill::Value(if is_nan { f64::NAN } else { 0.0 });
        Ok((self.options_with(Some(fill))?, Some(fills)))
    }

    fn options_with(&self, fill: Option<Fill>) -> PyResult<Options> {
        let epsilon = self.number("epsilon")?.map(Epsilon::new);
        let mut options = Options::new();
        if let Some(orders) = self.several::<i64>("order", "whole numbers")? {
            options = options.orders(
                &orders
                    .into_iter()
                    .map(order)
                    .collect::<PyResult<Vec<_>>>()?,
            );
        } else if let Some(given) = self.get("order", "a whole number, or one for each axis")? {
            options = options.order(order(given)?);
        }
        if let Some(names) = self.several::<PyBackedStr>("boundary", "strings")? {
            options = options.boundaries(
                &names
                    .iter()
                    .map(|name| parse(name))
                    .collect::<PyResult<Vec<_>>>()?,
            );
        } else if let Some(boundary) = self.name("boundary")? {
            options = options.boundary(boundary);
        }
        Ok(set!(
            options,
            method: self.name("method")?,
            kernel: self.name("kernel")?,
            prefilter: self.name("prefilter")?,
            fill: fill,
            missing: self.name("missing")?,
            clamp: self.flag("clamp")?,
            alpha: self.flag("alpha")?,
            gamma: self.name("gamma")?,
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
                "weights apply only with smooth, since the spline otherwise passes through every sample",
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
        let grid = set!(self.hex_lattice(prefix)?, origin: origin);
        Ok(match self.is("shape", "fit") {
            true => grid.fit(),
            false => set!(grid, shape: self.shape()?),
        })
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
        let homography = if let Some(matrix) = self.homography()? {
            Homography::new(matrix)
        } else if let Some(corners) = self.get("corners", "four points (x, y)")? {
            match Homography::from_corners(input, corners) {
                Err(resample::Error::Singular) => {
                    return Err(PyValueError::new_err(
                        "three of the corners lie on one line, so they flatten the image",
                    ));
                }
                other => other,
            }
        } else if let Some(degrees) = self.number("rotate")? {
            Homography::rotation(input, degrees)
        } else {
            Homography::shift(self.point("shift")?.unwrap_or_default())
        };
        let homography = homography.map_err(exception)?;
        match self.is("shape", "fit") {
            true => homography.fit(input).map_err(exception),
            false => Ok((homography, self.shape()?.unwrap_or(input))),
        }
    }

    fn homography(&self) -> PyResult<Option<[[f64; 3]; 3]>> {
        let array = self.value("homography").and_then(plain);
        match array.and_then(|array| typed::<f64, Ix2>(array).ok()) {
            Some(given) if matches!(given.dim(), (2 | 3, 3)) => {
                let mut matrix = [[0.0, 0.0, 1.0]; 3];
                given
                    .indexed_iter()
                    .for_each(|((i, j), &entry)| matrix[i][j] = entry);
                Ok(Some(matrix))
            }
            _ => self.get("homography", "a 3x3 matrix"),
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(key, _)| &**key)
    }

    pub fn value(&self, key: &str) -> Option<&Bound<'py, PyAny>> {
        let entry = self.0.iter().find(|entry| &*entry.0 == key);
        entry.map(|entry| &entry.1)
    }

    /// Whether the value is this word.
    pub fn is(&self, key: &str, word: &str) -> bool {
        let text = self
            .value(key)
            .and_then(|value| value.cast::<PyString>().ok());
        text.is_some_and(|text| text == word)
    }

    fn is_word(&self, key: &str) -> bool {
        self.value(key)
            .is_some_and(|value| value.is_instance_of::<PyString>())
    }

    /// The values, if a tuple or a list gives several.
    fn several<T: FromPyObjectOwned<'py>>(
        &self,
        key: &str,
        expected: &str,
    ) -> PyResult<Option<Vec<T>>> {
        match self.value(key) {
            Some(value)
                if value.is_instance_of::<PyTuple>() || value.is_instance_of::<PyList>() =>
            {
                self.get(key, expected)
            }
            _ => Ok(None),
        }
    }

    pub fn get<T: FromPyObjectOwned<'py>>(&self, key: &str, expected: &str) -> PyResult<Option<T>> {
        let extract = |value: &Bound<'py, PyAny>| {
            let refusal = |_| format!("{key} must be {expected}, not {value:?}");
            value
                .extract()
                .map_err(refusal)
                .map_err(PyTypeError::new_err)
        };
        self.value(key).map(extract).transpose()
    }

    pub fn flag(&self, key: &str) -> PyResult<Option<bool>> {
        self.get(key, "True or False")
    }

    pub fn number(&self, key: &str) -> PyResult<Option<f64>> {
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
        let text = self.get::<PyBackedStr>(key, "a string")?;
        text.map(|text| parse(&text)).transpose()
    }
}

pub fn order(order: i64) -> PyResult<Order> {
    match usize::try_from(order) {
        Ok(order) => Order::new(order).map_err(exception),
        Err(_) => parse(&order.to_string()),
    }
}

/// Parses a name as the program does, so the spellings and the messages are the same.
pub fn parse<T: FromStr<Err: Into<resample::Error>>>(text: &str) -> PyResult<T> {
    text.parse().map_err(exception)
}
