use std::fmt;
use std::sync::Arc;

use lattice::Filter;
use ndarray::{Array2, Array3, ArrayView, ArrayViewMut, Dimension};

use super::Model;
use super::sampling::Wanted;
use crate::arrays::{Input, Sample, View, plane_shape, with_channels, with_view};
use crate::fit::weighted::fill_holes;
use crate::geometry::Mapping;
use crate::job::product;
use crate::{Error, HexGrid, Homography, Options, Prefilter, Result};

/// The box-spline or hex-spline through a hexagonal array. Fit it once, and evaluate it anywhere.
///
/// A point outside the array gets the fill value, and one in the cell of a missing sample gets NaN.
///
/// ```
/// use resample::ndarray::Array2;
/// use resample::{HexGrid, HexSpline, Options};
///
/// // Each sample is its own x.
/// let ramp = Array2::from_shape_fn((60, 60), |(row, column)| column as f64 + (row % 2) as f64 / 2.0);
/// let spline = HexSpline::fit(ramp.view(), &HexGrid::new(), &Options::new())?;
/// assert!((spline.values(&[[30.2, 26.0]])?[[0, 0]] - 30.2).abs() < 1e-6);
/// assert!((spline.gradients(&[[30.2, 26.0]])?[[0, 0, 0]] - 1.0).abs() < 1e-6);
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone)]
pub struct HexSpline {
    model: Model,
    options: Options,
    /// The element and the channel of each missing sample.
    holes: Arc<[(usize, usize)]>,
}

impl HexSpline {
    /// Fits an array of (rows, columns) or (rows, columns, channels) on `grid`, by the options'
    /// kernel, prefilter, boundary, fill and ε.
    ///
    /// It fails if the array is empty or has other axes, and if the [grid](HexGrid) or the
    /// [options](Options) are refused.
    pub fn fit<T: Sample, D: Dimension>(
        samples: ArrayView<T, D>,
        grid: &HexGrid,
        options: &Options,
    ) -> Result<Self> {
        let grid = grid.of_input(plane_shape("input", samples.shape())?)?;
        let shape = <[usize; 2]>::from(grid.oriented(grid.shape));
        let input = T::input(with_channels("input", samples, &shape, grid.transposed)?);
        Ok(Self {
            model: Model::fit_erased(input, grid, options)?,
            options: *options,
            holes: holes(input).into(),
        })
    }

    /// The value of one channel at a point `[x, y]`, as [`Spline::value`](crate::Spline::value) gives it.
    ///
    /// It fails if there is no such channel.
    pub fn value(&self, point: [f64; 2], channel: usize) -> Result<f64> {
        self.model.value(point, channel)
    }

    /// The values at points `[x, y]`, as (points, channels).
    ///
    /// It fails only for want of memory.
    pub fn values(&self, points: &[[f64; 2]]) -> Result<Array2<f64>> {
        self.model.values(points)
    }

    /// The derivatives along x and y, as (points, channels, 2). A fill value has the slope 0,
    /// unless it is NaN.
    ///
    /// It fails only for want of memory.
    pub fn gradients(&self, points: &[[f64; 2]]) -> Result<Array3<f64>> {
        self.model.gradients(points)
    }

    /// The values and the derivatives at the same points, as an optimiser needs them.
    ///
    /// It fails as [`HexSpline::values`] does.
    pub fn value_and_gradient(&self, points: &[[f64; 2]]) -> Result<(Array2<f64>, Array3<f64>)> {
        self.model.value_and_gradient(points)
    }

    /// Writes values and derivatives along x and y, each of (points, channels), to the caller's floats.
    #[doc(hidden)]
    pub fn sample_into(&self, at: [&View; 2], wanted: Wanted) -> Result<()> {
        self.model.sample(at, wanted)
    }

    /// Fills the pixels of `output` with the spline as the homography moves it, from the grid's
    /// coordinates to columns and rows.
    ///
    /// It fails if the output is empty or has other channels.
    ///
    /// ```
    /// use resample::ndarray::Array2;
    /// use resample::{HexGrid, HexSpline, Homography, Options};
    ///
    /// let flat = Array2::from_elem((20, 20), 7.0);
    /// let spline = HexSpline::fit(flat.view(), &HexGrid::new(), &Options::new())?;
    /// let mut image = Array2::<u8>::zeros((20, 20));
    /// spline.warp_into(&Homography::shift([5.0, 0.0])?, image.view_mut())?;
    /// assert_eq!([image[[9, 2]], image[[9, 9]]], [0, 7]);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn warp_into<T: Sample, D: Dimension>(
        &self,
        homography: &Homography,
        output: ArrayViewMut<T, D>,
    ) -> Result<()> {
        let grid = &self.model.source.grid;
        let locator = grid.locator([[1.0, 0.0], [0.0, 1.0]], [0.0; 2]);
        self.model.sample_into(
            &Mapping::Projective(product(
                &locator,
                &homography.backward_facing(grid.centre()),
            )),
            output,
        )
    }

    /// The spline convolved with a filter whose taps are at axial sites. The filter acts on the
    /// coefficients, and the boundary extends its result.
    ///
    /// It fails if a tap is not finite or lies too far out.
    ///
    /// ```
    /// use resample::ndarray::Array2;
    /// use resample::{Filter, HexGrid, HexSpline, Options};
    ///
    /// let flat = Array2::from_elem((20, 20), 7.0);
    /// let spline = HexSpline::fit(flat.view(), &HexGrid::new(), &Options::new())?;
    /// let difference = spline.filter(&Filter::from_taps([([0, 0], 1.0), ([1, 0], -1.0)]))?;
    /// assert!(difference.values(&[[9.5, 9.0]])?[[0, 0]].abs() < 1e-9);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn filter(&self, filter: &Filter) -> Result<Self> {
        Ok(self.with(self.model.filtered(filter, None)?))
    }

    /// The smoothing spline s that minimises Σ (s - f)² + λ·Σ (L·s)², where f is this spline and L
    /// the Laplacian of six neighbours, in spacings. The first sum is over the samples present, and
    /// the second over all sites. λ = 0 changes nothing.
    ///
    /// It fails unless λ is from 0 to 1e6.
    ///
    /// ```
    /// use resample::ndarray::Array2;
    /// use resample::{HexGrid, HexSpline, Options};
    ///
    /// let mut spike = Array2::zeros((20, 20));
    /// spike[[0, 10]] = 1.0;
    /// let spline = HexSpline::fit(spike.view(), &HexGrid::new(), &Options::new())?;
    /// assert!(spline.smooth(1.0)?.values(&[[10.0, 0.0]])?[[0, 0]] < 0.5);
    /// # Ok::<(), resample::Error>(())
    /// ```
    pub fn smooth(&self, lambda: f64) -> Result<Self> {
        if !(0.0..=1e6).contains(&lambda) {
            return Err(Error::value("smoothing", "from 0 to 1e6", lambda));
        }
        let neighbours =
            [[1, 0], [-1, 0], [0, 1], [0, -1], [1, -1], [-1, 1]].map(|site| (site, 2.0 / 3.0));
        let penalty = Filter::from_taps(neighbours.into_iter().chain([([0, 0], -4.0)])).power(2);
        let penalty = Filter::from_taps(penalty.taps().map(|(site, tap)| (site, lambda * tap)));
        let denominator = Filter::from_taps(
            penalty
                .taps()
                .map(|(site, &tap)| (site, tap))
                .chain([([0, 0], 1.0)]),
        );
        // A single row has no mirror image, so its Laplacian minimises nothing.
        let is_whole =
            self.holes.is_empty() || lambda == 0.0 || self.model.source.grid.shape.0 == 1;
        let filled = (!is_whole)
            .then(|| self.filled(lambda, &penalty))
            .transpose()?;
        let model = filled.as_ref().unwrap_or(&self.model);
        Ok(self.with(model.filtered(&Filter::identity(), Some(&denominator))?))
    }

    fn with(&self, model: Model) -> Self {
        Self {
            model,
            ..self.clone()
        }
    }

    /// The spline that has this one's values at the samples, and the smooth one's in the holes.
    fn filled(&self, lambda: f64, penalty: &Filter) -> Result<Model> {
        let (source, grid) = (&self.model.source, self.model.source.grid);
        let site = |number| grid.position(grid.element(number));
        let mut values = self
            .model
            .values(&Vec::from_iter((0..grid.len()).map(site)))?;
        self.holes.iter().for_each(|&hole| values[hole] = f64::NAN);
        fill_holes(&grid, source.boundaries[0], (lambda, penalty), &mut values)?;
        let shape = (grid.shape.0, grid.shape.1, self.model.channels);
        let values = values
            .into_shape_with_order(shape)
            .expect("it has that length");
        let options = self
            .options
            .prefilter(Prefilter::Interpolate)
            .epsilon(self.model.epsilon);
        Ok(Model::fit_erased(Input::F64(values.view()), grid, &options)?.marked_like(&self.model))
    }
}

impl fmt::Debug for HexSpline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("HexSpline").field(&self.model).finish()
    }
}

fn holes(input: Input) -> Vec<(usize, usize)> {
    fn widened<T: Copy + Into<f64>>(value: &T) -> f64 {
        (*value).into()
    }
    let (mut holes, channels) = (Vec::new(), input.dim().2);
    let mut visit = |(number, value): (usize, f64)| {
        if !value.is_finite() {
            holes.push((number / channels, number % channels));
        }
    };
    if !input.survey().complete {
        with_view!(Input, input, view => view.iter().map(widened).enumerate().for_each(&mut visit));
    }
    holes
}
