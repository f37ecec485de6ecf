//! Plan and apply in one call, for the common cases.

use ndarray::{Array, ArrayView, Dimension};

use crate::arrays::plane_shape;
use crate::{HexGrid, Homography, Options, PixelGrid, Plan, Result, Sample};

/// Moves an image by a homography, keeping its shape. See [`Plan::warp`].
///
/// It fails as that and [`Plan::apply`] do. See the [crate](crate) for an example.
pub fn warp<T: Sample, D: Dimension>(
    image: ArrayView<T, D>,
    homography: &Homography,
    options: &Options,
) -> Result<Array<T, D>> {
    once(image, |shape| Plan::warp(shape, homography, shape, options))
}

/// Resizes an image to `shape` = (rows, columns). See [`Plan::resize`].
///
/// It fails as that and [`Plan::apply`] do. See [`Options`] for an example.
pub fn resize<T: Sample, D: Dimension>(
    image: ArrayView<T, D>,
    shape: (usize, usize),
    options: &Options,
) -> Result<Array<T, D>> {
    once(image, |input| Plan::resize(input, shape, options))
}

/// Turns a hexagonal array into pixels. See [`Plan::from_hex`], which also tells where they lie.
///
/// It fails as that and [`Plan::apply`] do. See [`HexGrid`] for an example.
pub fn from_hex<T: Sample, D: Dimension>(
    samples: ArrayView<T, D>,
    grid: &HexGrid,
    pixels: &PixelGrid,
    options: &Options,
) -> Result<Array<T, D>> {
    once(samples, |shape| {
        Plan::from_hex(shape, grid, pixels, options)
    })
}

/// Turns an image into a hexagonal array. See [`Plan::to_hex`].
///
/// It fails as that and [`Plan::apply`] do. See the [crate](crate) for an example.
pub fn to_hex<T: Sample, D: Dimension>(
    image: ArrayView<T, D>,
    grid: &HexGrid,
    options: &Options,
) -> Result<Array<T, D>> {
    once(image, |shape| Plan::to_hex(shape, grid, options))
}

fn once<T: Sample, D: Dimension>(
    input: ArrayView<T, D>,
    plan: impl FnOnce((usize, usize)) -> Result<Plan>,
) -> Result<Array<T, D>> {
    let output = plan(plane_shape("input", input.shape())?)?.apply(input)?;
    Ok(output
        .into_dimensionality()
        .expect("an image becomes one with as many axes"))
}
