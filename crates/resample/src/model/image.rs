use ndarray::{Array2, Array3, ArrayView, ArrayView3, ArrayViewMut, Dimension};

use super::Model;
use super::sampling::Wanted;
use crate::arrays::{Sample, View, plane_shape};
use crate::geometry::{Grid, Mapping, Table};
use crate::{Homography, Options, Result};

/// The B-spline through the pixels of an image. Fit it once, and evaluate it anywhere.
///
/// The pixel in row i and column j is at x = j, y = i. A point outside the image gets the fill value,
/// and one in the cell of a missing sample gets NaN.
///
/// ```
/// use resample::ndarray::Array2;
/// use resample::{Options, Spline};
///
/// let image = Array2::from_shape_fn((60, 60), |(y, x)| (x * y) as f64);
/// let spline = Spline::fit(image.view(), &Options::new())?;
/// assert!((spline.values(&[[30.5, 29.0]])?[[0, 0]] - 30.5 * 29.0).abs() < 1e-9);
///
/// // The indices are the point, the channel, and 0 for the slope along x or 1 for that along y.
/// assert!((spline.gradients(&[[30.5, 29.0]])?[[0, 0, 1]] - 30.5).abs() < 1e-9);
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Spline(Model);

impl Spline {
    /// Fits an array of (rows, columns) or (rows, columns, channels), by the options' order,
    /// prefilter, boundary, fill and ε.
    ///
    /// It fails if the array is empty or has other axes, and for the prefilter `quasi`.
    pub fn fit<T: Sample, D: Dimension>(image: ArrayView<T, D>, options: &Options) -> Result<Self> {
        let grid = Grid::image("input", plane_shape("input", image.shape())?)?;
        Model::fit(image, grid, options).map(Self)
    }

    /// The value of one channel at a point `[x, y]`. It allocates nothing, so it suits a loop that
    /// finds its points one by one. For many points, [`Spline::values`] is several times as fast.
    ///
    /// It fails if there is no such channel.
    ///
    /// ```
    /// use resample::{Options, Spline, ndarray::Array2};
    ///
    /// let ramp = Array2::from_shape_fn((60, 60), |(_, x)| x as f64);
    /// let spline = Spline::fit(ramp.view(), &Options::new())?;
    /// assert!((spline.value([30.25, 29.0], 0)? - 30.25).abs() < 1e-9);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn value(&self, point: [f64; 2], channel: usize) -> Result<f64> {
        self.0.value(point, channel)
    }

    /// The values at points `[x, y]`, as (points, channels).
    ///
    /// It fails only for want of memory.
    pub fn values(&self, points: &[[f64; 2]]) -> Result<Array2<f64>> {
        self.0.values(points)
    }

    /// The derivatives along x and y, as (points, channels, 2). A fill value has the slope 0,
    /// unless it is NaN.
    ///
    /// It fails only for want of memory.
    pub fn gradients(&self, points: &[[f64; 2]]) -> Result<Array3<f64>> {
        self.0.gradients(points)
    }

    /// The values and the derivatives at the same points, as an optimiser needs them.
    ///
    /// It fails as [`Spline::values`] does.
    pub fn value_and_gradient(&self, points: &[[f64; 2]]) -> Result<(Array2<f64>, Array3<f64>)> {
        self.0.value_and_gradient(points)
    }

    /// Writes values and derivatives along x and y, each of (points, channels), to the caller's floats.
    #[doc(hidden)]
    pub fn sample_into(&self, at: [&View; 2], wanted: Wanted) -> Result<()> {
        self.0.sample(at, wanted)
    }

    /// Fills `output` with the image as the homography moves it. A scaling and a shift sample the
    /// spline on a grid.
    ///
    /// It fails if the output is empty or has other channels.
    ///
    /// ```
    /// use resample::ndarray::{Array2, array};
    /// use resample::{Homography, Options, Spline};
    ///
    /// let spline = Spline::fit(array![[1_u8, 2, 3]].view(), &Options::new())?;
    /// let mut moved = Array2::<u8>::zeros((1, 3));
    /// spline.warp_into(&Homography::shift([1.0, 0.0])?, moved.view_mut())?;
    /// assert_eq!(moved, array![[0, 1, 2]]);
    /// # Ok::<(), resample::Error>(())
    /// ```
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

    /// Fills `output` with the values at the positions in `map`. The map has the shape
    /// (rows, columns, 2), and holds the x and y for each output.
    ///
    /// It fails if the map has another shape, or if the output has other rows, columns or channels.
    ///
    /// ```
    /// use resample::ndarray::{Array2, array};
    /// use resample::{Options, Spline};
    ///
    /// let spline = Spline::fit(array![[1_u8, 2, 3]].view(), &Options::new())?;
    /// let (map, mut picked) = (array![[[2.0, 0.0], [0.0, 0.0]]], Array2::<u8>::zeros((1, 2)));
    /// spline.remap_into(map.view(), picked.view_mut())?;
    /// assert_eq!(picked, array![[3, 1]]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn remap_into<T: Sample, D: Dimension>(
        &self,
        map: ArrayView3<f64>,
        output: ArrayViewMut<T, D>,
    ) -> Result<()> {
        self.0
            .sample_into(&Mapping::table(Table::Double(map.into()))?, output)
    }

    /// As [`Spline::remap_into`], for a map of `f32`. Neither copies the map, whatever its strides.
    pub fn remap_f32_into<T: Sample, D: Dimension>(
        &self,
        map: ArrayView3<f32>,
        output: ArrayViewMut<T, D>,
    ) -> Result<()> {
        self.0
            .sample_into(&Mapping::table(Table::Single(map))?, output)
    }
}
