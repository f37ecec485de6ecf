use lattice::Filter;
use ndarray::{Array2, Array3, ArrayView, ArrayViewMut, Dimension};

use super::Model;
use crate::arrays::{Sample, plane_shape};
use crate::geometry::{Mapping, Point, in_basis};
use crate::job::product;
use crate::{Error, HexGrid, Homography, Options, Result};

/// The box-spline or hex-spline through a hexagonal array.
///
/// A point outside gets the fill value, and one in the cell of a missing sample NaN.
#[derive(Clone, Debug)]
pub struct HexSpline(Model);

impl HexSpline {
    /// Fits an array of (rows, columns) or (rows, columns, channels) on `grid`, by the options'
    /// kernel, prefilter, boundary, fill and ε.
    pub fn fit<T: Sample, D: Dimension>(
        samples: ArrayView<T, D>,
        grid: &HexGrid,
        options: &Options,
    ) -> Result<Self> {
        let grid = grid.of_input(plane_shape("input", samples.shape())?)?;
        Model::fit(samples, grid, options).map(Self)
    }

    /// The values at points `[x, y]`, as (points, channels).
    pub fn values(&self, points: &[[f64; 2]]) -> Result<Array2<f64>> {
        self.0.values(&self.on_lattice(points))
    }

    /// The derivatives along x and y, as (points, channels, 2). A fill value has the slope 0,
    /// unless it is NaN.
    pub fn gradients(&self, points: &[[f64; 2]]) -> Result<Array3<f64>> {
        let dual = self.0.source.grid.lattice.dual().basis();
        self.0
            .gradients(&self.on_lattice(points), |slopes| in_basis(dual, slopes))
    }

    /// Fills the pixels of `output` with the spline as the homography moves it, from the grid's
    /// coordinates to columns and rows.
    pub fn warp_into<T: Sample, D: Dimension>(
        &self,
        homography: &Homography,
        output: ArrayViewMut<T, D>,
    ) -> Result<()> {
        let grid = &self.0.source.grid;
        let locator = grid.locator([[1.0, 0.0], [0.0, 1.0]], [0.0; 2]);
        self.0.sample_into(
            &Mapping::Projective(product(
                &locator,
                &homography.backward_facing(grid.centre()),
            )),
            output,
        )
    }

    /// The spline convolved with a filter whose taps are at axial sites. The filter acts on the
    /// coefficients, and the boundary extends its result.
    pub fn filter(&self, filter: &Filter) -> Result<Self> {
        self.0.filtered(filter, None).map(Self)
    }

    /// The smoothing spline s that minimises Σ (s - f)² + λ·Σ (L·s)² over the sites, where f is
    /// this spline and L the Laplacian of six neighbours, in spacings. λ = 0 changes nothing.
    pub fn smooth(&self, lambda: f64) -> Result<Self> {
        if !(0.0..=1e6).contains(&lambda) {
            return Err(Error::value("smoothing", "from 0 to 1e6", lambda));
        }
        let neighbours =
            [[1, 0], [-1, 0], [0, 1], [0, -1], [1, -1], [-1, 1]].map(|site| (site, 2.0 / 3.0));
        let penalty = Filter::from_taps(neighbours.into_iter().chain([([0, 0], -4.0)])).power(2);
        let denominator = Filter::from_taps(
            penalty
                .taps()
                .map(|(site, tap)| (site, lambda * tap))
                .chain([([0, 0], 1.0)]),
        );
        self.0
            .filtered(&Filter::identity(), Some(&denominator))
            .map(Self)
    }

    fn on_lattice(&self, points: &[Point]) -> Vec<Point> {
        let grid = &self.0.source.grid;
        points
            .iter()
            .map(|[x, y]| {
                grid.lattice
                    .coordinates([x - grid.origin[0], y - grid.origin[1]])
            })
            .collect()
    }
}
