use ndarray::{Array2, Array3, ArrayView, ArrayView3, ArrayViewMut, Dimension};

use super::Model;
use super::sampling::Wanted;
use crate::arrays::{Sample, View, plane_shape};
use crate::geometry::{Grid, Mapping, Table};
use crate::{Homography, Options, Result};

/// The B-spline through the pixels of an image. Pixel (i, j) is at x = j, y = i.
///
/// A point outside gets the fill value, and one in the cell of a missing sample NaN.
///
/// ```
/// use resample::ndarray::{Array2, array};
/// use resample::{Homography, Options, Spline};
///
/// let image = Array2::from_shape_fn((60, 60), |(y, x)| (x * y) as f64);
/// let spline = Spline::fit(image.view(), &Options::new())?;
/// assert!((spline.values(&[[30.5, 29.0]])?[[0, 0]] - 884.5).abs() < 1e-9);
/// assert!((spline.gradients(&[[30.5, 29.0]])?[[0, 0, 1]] - 30.5).abs() < 1e-9);
/// let (values, slopes) = spline.value_and_gradient(&[[30.0, 25.0]])?;
/// assert!((values[[0, 0]] / slopes[[0, 0, 0]] - 30.0).abs() < 1e-9);
///
/// let mut one = Array2::<u16>::zeros((1, 1));
/// spline.warp_into(&Homography::shift([-30.0, -20.5])?, one.view_mut())?;
/// assert_eq!(one[[0, 0]], 615);
/// spline.remap_into(array![[[20.5, 40.0]]].view(), one.view_mut())?;
/// assert_eq!(one[[0, 0]], 820);
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Spline(Model);

impl Spline {
    /// Fits an array of (rows, columns) or (rows, columns, channels), by the options' order,
    /// prefilter, boundary, fill and ε.
    ///
    /// It fails if the array is empty or has other axes, and for the prefilter `quasi`. See
    /// [`Spline`] for an example.
    pub fn fit<T: Sample, D: Dimension>(image: ArrayView<T, D>, options: &Options) -> Result<Self> {
        let grid = Grid::image("input", plane_shape("input", image.shape())?)?;
        Model::fit(image, grid, options).map(Self)
    }

    /// The values at points `[x, y]`, as (points, channels).
    ///
    /// It fails only for want of memory. See [`Spline`] for an example.
    pub fn values(&self, points: &[[f64; 2]]) -> Result<Array2<f64>> {
        self.0.values(points)
    }

    /// The derivatives along x and y, as (points, channels, 2). A fill value has the slope 0,
    /// unless it is NaN.
    ///
    /// It fails only for want of memory. See [`Spline`] for an example.
    pub fn gradients(&self, points: &[[f64; 2]]) -> Result<Array3<f64>> {
        self.0.gradients(points)
    }

    /// The values and the derivatives at the same points, as an optimiser needs them.
    ///
    /// It fails as [`Spline::values`] does. See [`Spline`] for an example.
    pub fn value_and_gradient(&self, points: &[[f64; 2]]) -> Result<(Array2<f64>, Array3<f64>)> {
        Ok((self.values(points)?, self.gradients(points)?))
    }

    /// Writes values and derivatives along x and y, each of (points, channels), to the caller's floats.
    #[doc(hidden)]
    pub fn sample_into(&self, at: [&View; 2], wanted: Wanted) -> Result<()> {
        self.0.sample(at, wanted)
    }

    /// Fills `output` with the image as the homography moves it. A scaling and a shift sample the
    /// spline on a grid.
    ///
    /// It fails if the output is empty or has other channels. See [`Spline`] for an example.
    pub fn warp_into<T: Sample, D: Dimension>(
        &self,
        homography: &Homography,
        output: ArrayViewMut<T, D>,
    ) -> Result<()> {
        self.0.sample_into(
            &Mapping::Projective(homography.backward_facing(self.0.source.grid.centre())),
            output,
        )
    }

    /// Fills `output` with the values at `map`, of (rows, columns, 2), which holds x and y.
    ///
    /// It fails if the map has another shape, or the output has not its rows and columns or has
    /// other channels. See [`Spline`] for an example.
    pub fn remap_into<T: Sample, D: Dimension>(
        &self,
        map: ArrayView3<f64>,
        output: ArrayViewMut<T, D>,
    ) -> Result<()> {
        self.0
            .sample_into(&Mapping::table(Table::Double(map.into()))?, output)
    }

    /// The same for a map of `f32`. Both are read where they lie, interleaved or by planes.
    ///
    /// It fails as [`Spline::remap_into`] does. See [`Spline`] for an example.
    pub fn remap_f32_into<T: Sample, D: Dimension>(
        &self,
        map: ArrayView3<f32>,
        output: ArrayViewMut<T, D>,
    ) -> Result<()> {
        self.0
            .sample_into(&Mapping::table(Table::Single(map))?, output)
    }
}
