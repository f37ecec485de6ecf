//! The smoothing spline of a table.

mod fitting;
mod sampling;
mod table;

use std::fmt;
use std::sync::Arc;

use ndarray::{Array2, Array3, ArrayView2};

use crate::Result;
use crate::fit::weighted::{Net, Region, Weights};
use crate::geometry::Point;
use table::Table;

/// What is known of the noise of a [`PointSpline`]'s samples.
///
/// An array has a row for each point, and a column for each channel or one for all.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Noise<'a> {
    /// All samples of a channel are equally noisy. Their variance is estimated from the residuals.
    Equal,
    /// Each sample has this variance, and is weighted by its reciprocal.
    Variance(ArrayView2<'a, f64>),
    /// The values are Poisson counts, with these exposures or else with 1. The spline is the rate for
    /// a unit of exposure. It is never negative, and the counts that it predicts have the same total.
    Counts(Option<ArrayView2<'a, f64>>),
}

/// The smoothing spline of noisy samples at any points, on a lattice or not.
///
/// It minimises the weighted squared residuals plus a penalty on its curvature. The penalty is set
/// by a length: waves that long are halved, longer ones pass, and planes come through unchanged.
/// Outside the region that a channel samples, it is NaN.
///
/// ```
/// use resample::ndarray::Array2;
/// use resample::{Noise, PointSpline};
///
/// // A ramp on a square of 20 by 20 points, with every other sample 0.5 too high or too low.
/// let column = |of: &dyn Fn(usize) -> f64| Array2::from_shape_fn((400, 1), |(i, _)| of(i));
/// let (x, y) = (column(&|i| (i % 20) as f64), column(&|i| (i / 20) as f64));
/// let values = &x + column(&|i| ((i + i / 20) % 2) as f64 - 0.5);
/// let variance = column(&|_| 0.25);
///
/// let noise = Noise::Variance(variance.view());
/// let spline = PointSpline::fit(x.view(), y.view(), values.view(), noise, Some(&[8.0]))?;
/// assert!((spline.values(&[[9.0, 9.0]])?[[0, 0]] - 9.0).abs() < 0.01);
/// assert!((spline.gradients(&[[9.0, 9.0]])?[[0, 0, 0]] - 1.0).abs() < 0.01);
/// assert!(spline.variances(&[[9.0, 9.0]])?[[0, 0]] < 0.02);
/// assert!(spline.values(&[[30.0, 9.0]])?[[0, 0]].is_nan());
/// assert_eq!(spline.lengths(), [8.0]);
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone)]
pub struct PointSpline {
    sheets: Arc<[Sheet]>,
    lengths: Vec<f64>,
}

/// Channels that share their points, their weights and their length.
struct Sheet {
    region: Arc<Region>,
    /// For counts, the exposures.
    weights: Arc<Weights>,
    length: f64,
    net: Arc<Net>,
    members: Vec<Member>,
    /// Those of the members, side by side at each site.
    coefficients: Vec<f64>,
    kind: Kind,
}

#[derive(Clone, Copy)]
struct Member {
    channel: usize,
    /// How far its points lie from those of the region.
    shift: Point,
}

enum Kind {
    /// The weights are the reciprocals of the variances.
    Known,
    /// The sum of the squared residuals of each member tells its variance.
    Estimated(Vec<f64>),
    /// The spline of the only member is the logarithm of its rate, up to a ceiling in each cell.
    Counts(Vec<f32>),
}

impl PointSpline {
    /// Fits `values` of (points, channels) at `x` and `y`, which have a column for each channel or
    /// one for all. A sample whose value, variance or exposure is not finite has no weight.
    ///
    /// `lengths` has one length for each channel, or one for all, in the units of x and y. Without
    /// it, each channel gets the length that makes its samples most likely.
    ///
    /// A channel with fewer than three samples, or with all on one line, is NaN everywhere. It fails
    /// if all channels are like that, if the shapes disagree, if a position is not finite, if a
    /// variance is not positive, if a count or an exposure is negative, and for a length that is
    /// [too short](crate::Error::TooShort).
    pub fn fit(
        x: ArrayView2<f64>,
        y: ArrayView2<f64>,
        values: ArrayView2<f64>,
        noise: Noise,
        lengths: Option<&[f64]>,
    ) -> Result<Self> {
        let table = Table::new([x.view(), y.view()], values.view(), noise, lengths)?;
        let sheets = table.fit()?;
        let mut lengths = vec![f64::NAN; values.ncols()];
        for sheet in &sheets {
            (sheet.members.iter()).for_each(|member| lengths[member.channel] = sheet.length);
        }
        Ok(Self {
            sheets: sheets.into(),
            lengths,
        })
    }

    /// The length of each channel, as it was given or chosen. It is NaN for one that has no fit.
    pub fn lengths(&self) -> &[f64] {
        &self.lengths
    }

    /// The values at points `[x, y]`, as (points, channels). It fails only for want of memory.
    pub fn values(&self, points: &[[f64; 2]]) -> Result<Array2<f64>> {
        let values = self.sample(points, false)?;
        Ok(
            Array2::from_shape_vec((points.len(), self.lengths.len()), values)
                .expect("it has that length"),
        )
    }

    /// The derivatives along x and y, as (points, channels, 2). It fails only for want of memory.
    pub fn gradients(&self, points: &[[f64; 2]]) -> Result<Array3<f64>> {
        let slopes = self.sample(points, true)?;
        Ok(
            Array3::from_shape_vec((points.len(), self.lengths.len(), 2), slopes)
                .expect("it has that length"),
        )
    }

    /// The variance of each value under the samples' noise, as (points, channels). It leaves out
    /// the detail that smoothing has removed, and values within a length of each other are correlated.
    ///
    /// Each call takes several times as long as a fit with a known length, however few the points,
    /// so ask for all at once. It fails only for want of memory.
    pub fn variances(&self, points: &[[f64; 2]]) -> Result<Array2<f64>> {
        self.propagate(points)
    }
}

impl fmt::Debug for PointSpline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PointSpline")
            .field("lengths", &self.lengths)
            .finish_non_exhaustive()
    }
}

/// From so many points on, a table has enough tiles to keep the threads busy by itself.
const LARGE: usize = 1 << 17;

/// The results of tasks that each work on a table of so many `points`.
fn each<T: Sync, R: Send>(
    tasks: &[T],
    points: usize,
    work: &(dyn Fn(&T) -> Result<R> + Sync),
) -> Result<Vec<R>> {
    if points >= LARGE {
        return tasks.iter().map(work).collect();
    }
    let mut results = Vec::from_iter(tasks.iter().map(|_| None));
    lanes::for_each(tasks.iter().zip(&mut results), |(task, result)| {
        *result = Some(work(task))
    });
    results.into_iter().flatten().collect()
}
