//! Jobs that keep no plan, and the short way for plain arrays.
//!
//! A small job takes a few microseconds, and so would Python's checks. The short way gives `None`
//! for any argument that needs a conversion, a warning or a refusal, and Python then sees to it.

use numpy::prelude::*;
use pyo3::prelude::*;
use resample::nd::{self, View, ViewMut};
use resample::{Options, Plan};

use crate::arrays::{Array, empty, plain, view, view_mut};
use crate::compute;
use crate::keywords::{Keywords, Shape};

/// The keywords of both `warp` and `resize`.
const SHARED: [&str; 11] = [
    "order",
    "method",
    "shape",
    "boundary",
    "fill",
    "prefilter",
    "epsilon",
    "missing",
    "clamp",
    "alpha",
    "gamma",
];

/// Samples at `map`, of (rows, columns, 2), without the copy of it that a plan keeps.
#[pyfunction]
pub fn remap(input: &Array, map: &Array, output: &Array, keywords: Keywords) -> PyResult<()> {
    let (options, from, map, to) = (
        keywords.options()?,
        view(input)?,
        view(map)?,
        view_mut(output)?,
    );
    compute(input.py(), keywords.threads()?, || {
        nd::remap_into(&from, &map, to, &options)
    })
}

/// The start and the stop of the stretch of a map that counts for these outputs along an axis.
#[pyfunction]
pub fn map_stretch(start: usize, stop: usize, keywords: Keywords) -> PyResult<Shape> {
    let stretch = nd::map_stretch(start..stop, &keywords.options_of_plan()?.0);
    Ok((stretch.start, stretch.end))
}

/// An array and a count of threads that the engine takes as they are.
pub struct Plain<'a, 'py> {
    pub array: &'a Array<'py>,
    samples: View<'a>,
    threads: usize,
}

impl<'a, 'py> Plain<'a, 'py> {
    pub fn new(
        values: &'a Bound<'py, PyAny>,
        threads: &Bound<PyAny>,
        takes_integers: bool,
    ) -> Option<Self> {
        let array = plain(values).filter(|array| !array.is_empty())?;
        let dtype = array.dtype();
        // A wide integer may need a fill that has no float.
        if dtype.kind() != b'f' && !(takes_integers && dtype.itemsize() <= 2) {
            return None;
        }
        let (samples, threads) = (view(array).ok()?, threads.extract::<Option<u16>>().ok()?);
        Some(Self {
            array,
            samples,
            threads: threads.unwrap_or(0).into(),
        })
    }

    /// Has `work` fill a new array of `shape` and of the channels that follow the first `axes`.
    pub fn run(
        self,
        axes: usize,
        shape: &[usize],
        work: impl FnOnce(&View, ViewMut) -> resample::Result<()> + Send,
    ) -> PyResult<Array<'py>> {
        let result = empty(
            shape.iter().chain(&self.array.shape()[axes..]).copied(),
            self.array,
        )?;
        let (samples, output) = (self.samples, view_mut(&result)?);
        compute(result.py(), self.threads, || work(&samples, output))?;
        Ok(result)
    }
}

/// What a plain call of `warp` or `resize` has beside its geometry.
fn plain_image<'a, 'py>(
    image: &'a Bound<'py, PyAny>,
    keywords: &Keywords,
    threads: &Bound<PyAny>,
) -> Option<(Plain<'a, 'py>, Shape, Options)> {
    let image = Plain::new(image, threads, !keywords.is("method", "conserve"))?;
    let (&[rows, columns] | &[rows, columns, _]) = image.array.shape() else {
        return None;
    };
    Some((image, (rows, columns), keywords.options().ok()?))
}

/// The short way of `warp`.
#[pyfunction]
pub fn plain_warp<'py>(
    image: &Bound<'py, PyAny>,
    keywords: Keywords<'py>,
    threads: &Bound<PyAny>,
) -> PyResult<Option<Array<'py>>> {
    let mut motions = keywords.names().filter(|name| !SHARED.contains(name));
    let (Some(motion), None) = (motions.next(), motions.next()) else {
        return Ok(None);
    };
    let Some((image, input, options)) = plain_image(image, &keywords, threads) else {
        return Ok(None);
    };
    if let Some(map) = keywords.value("map").and_then(plain)
        && let (&[rows, columns, 2], b'f', Ok(map)) = (map.shape(), map.dtype().kind(), view(map))
        && keywords.value("shape").is_none()
    {
        return (image.run(2, &[rows, columns], |from, to| {
            nd::remap_into(from, &map, to, &options)
        }))
        .map(Some);
    }
    // Any other matrix might hide a mask.
    let is_plain = match motion {
        "homography" => keywords.value(motion).and_then(plain).is_some(),
        _ => matches!(motion, "rotate" | "shift"),
    };
    let Some(Ok((homography, output))) = is_plain.then(|| keywords.motion(input)) else {
        return Ok(None);
    };
    run_planned(image, output, || {
        Plan::warp(input, &homography, output, &options)
    })
}

/// The short way of `resize` to a shape.
#[pyfunction]
pub fn plain_resize<'py>(
    image: &Bound<'py, PyAny>,
    keywords: Keywords<'py>,
    threads: &Bound<PyAny>,
) -> PyResult<Option<Array<'py>>> {
    if keywords.names().all(|name| SHARED.contains(&name))
        && let Some((image, input, options)) = plain_image(image, &keywords, threads)
        && let Ok(Some(output)) = keywords.shape()
    {
        return run_planned(image, output, || Plan::resize(input, output, &options));
    }
    Ok(None)
}

fn run_planned<'py>(
    image: Plain<'_, 'py>,
    (rows, columns): Shape,
    plan: impl FnOnce() -> resample::Result<Plan> + Send,
) -> PyResult<Option<Array<'py>>> {
    // A plan refuses such a shape in better words than NumPy does.
    if rows.saturating_mul(columns) > 1 << 28 {
        return Ok(None);
    }
    (image.run(2, &[rows, columns], |from, to| {
        plan()?.apply_along(from, to)
    }))
    .map(Some)
}
