use ndarray::{Array2, Array3, ArrayView, ArrayView3, ArrayViewMut, Dimension};

use super::Model;
use crate::arrays::{Sample, plane_shape};
use crate::geometry::{Grid, Mapping, Table};
use crate::{Homography, Options, Result};

/// The B-spline through the pixels of an image. Pixel (i, j) is at x = j, y = i.
///
/// A point outside gets the fill value, and one in the cell of a missing sample NaN.
#[derive(Clone, Debug)]
pub struct Spline(Model);

impl Spline {
    /// Fits an array of (rows, columns) or (rows, columns, channels), by the options' order,
    /// prefilter, boundary, fill and ε.
    pub fn fit<T: Sample, D: Dimension>(image: ArrayView<T, D>, options: &Options) -> Result<Self> {
        let grid = Grid::image("input", plane_shape("input", image.shape())?)?;
        Model::fit(image, grid, options).map(Self)
    }

    /// The values at points `[x, y]`, as (points, channels).
    pub fn values(&self, points: &[[f64; 2]]) -> Result<Array2<f64>> {
        self.0.values(points)
    }

    /// The derivatives along x and y, as (points, channels, 2). A fill value has the slope 0,
    /// unless it is NaN.
    pub fn gradients(&self, points: &[[f64; 2]]) -> Result<Array3<f64>> {
        self.0.gradients(points, |slopes| slopes)
    }

    /// Fills `output` with the image as the homography moves it. A scaling and a shift sample the
    /// spline on a grid.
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
    pub fn remap_into<T: Sample, D: Dimension>(
        &self,
        map: ArrayView3<f64>,
        output: ArrayViewMut<T, D>,
    ) -> Result<()> {
        self.0
            .sample_into(&Mapping::table(Table::Double(map.into()))?, output)
    }

    /// The same for a map of `f32`. Both are read where they lie, interleaved or by planes.
    pub fn remap_f32_into<T: Sample, D: Dimension>(
        &self,
        map: ArrayView3<f32>,
        output: ArrayViewMut<T, D>,
    ) -> Result<()> {
        self.0
            .sample_into(&Mapping::table(Table::Single(map))?, output)
    }
}
