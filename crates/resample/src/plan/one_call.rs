//! Plan and apply in one call, for the common cases.

use ndarray::{Array, ArrayView, Dimension};

use crate::arrays::plane_shape;
use crate::{HexGrid, Homography, Options, PixelGrid, Plan, Result, Sample};

/// Moves an image by a homography. The result has the shape and the type of the image.
///
/// It makes a [`Plan::warp`] and [applies](Plan::apply) it, and fails as those do.
///
/// ```
/// use resample::ndarray::array;
/// use resample::{Homography, Options};
///
/// let image = array![[1_u8, 2], [3, 4]];
/// let turn = Homography::rotation(image.dim(), 90.0)?;
/// assert_eq!(resample::warp(image.view(), &turn, &Options::new())?, array![[2, 4], [1, 3]]);
/// # Ok::<(), resample::Error>(())
/// ```
pub fn warp<T: Sample, D: Dimension>(
    image: ArrayView<T, D>,
    homography: &Homography,
    options: &Options,
) -> Result<Array<T, D>> {
    once(image, |shape| Plan::warp(shape, homography, shape, options))
}

/// Resizes an image to `shape` = (rows, columns). A third axis holds channels, and is kept. For a
/// volume, use [`Plan::resize_axes`].
///
/// It makes a [`Plan::resize`] and [applies](Plan::apply) it, and fails as those do.
///
/// ```
/// use resample::ndarray::Array3;
/// use resample::Options;
///
/// let colour = Array3::from_elem((40, 60, 3), 200_u8);
/// let small = resample::resize(colour.view(), (10, 15), &Options::new())?;
/// assert_eq!(small, Array3::from_elem((10, 15, 3), 200));
/// # Ok::<(), resample::Error>(())
/// ```
pub fn resize<T: Sample, D: Dimension>(
    image: ArrayView<T, D>,
    shape: (usize, usize),
    options: &Options,
) -> Result<Array<T, D>> {
    once(image, |input| Plan::resize(input, shape, options))
}

/// Turns a hexagonal array, whose samples lie on `grid`, into `pixels`.
///
/// It makes a [`Plan::from_hex`] and [applies](Plan::apply) it, and fails as those do. Make that plan
/// yourself to learn the origin and the size of the pixels that it chose.
///
/// ```
/// use resample::ndarray::Array2;
/// use resample::{HexGrid, Options, PixelGrid};
///
/// let hexagons = Array2::<f32>::ones((100, 100));
/// let pixels = PixelGrid::new().pixel(1.0);
/// let image = resample::from_hex(hexagons.view(), &HexGrid::new(), &pixels, &Options::new())?;
/// assert_eq!(image.dim(), (86, 100));
/// # Ok::<(), resample::Error>(())
/// ```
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

/// Turns an image into a hexagonal array on `grid`, whose lengths are in pixels.
///
/// It makes a [`Plan::to_hex`] and [applies](Plan::apply) it, and fails as those do.
///
/// ```
/// use resample::ndarray::Array2;
/// use resample::{HexGrid, Options};
///
/// let image = Array2::from_elem((40, 40), 7_u8);
/// let grid = HexGrid::new().spacing(4.0).shape((8, 9));
/// let hexagons = resample::to_hex(image.view(), &grid, &Options::new())?;
/// assert_eq!(hexagons, Array2::from_elem((8, 9), 7));
/// # Ok::<(), resample::Error>(())
/// ```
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
