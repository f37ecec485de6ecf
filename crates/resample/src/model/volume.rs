use std::sync::Arc;

use lattice::Epsilon;
use ndarray::{Array1, Array2, ArrayView, ArrayView2, ArrayViewMut1, Dimension};

use crate::arrays::{Sample, Survey, View, ViewMut};
use crate::fit::missing::{Felt, Filler};
use crate::fit::{Block, Holes, Prepared};
use crate::geometry::{Axis, PerAxis, share_of};
use crate::sample::{Finish, Points, Positions, mark_missing};
use crate::{Error, Fill, Missing, Options, Result};

/// The B-spline through an array of any number of axes, such as a volume. It computes in `f64`.
///
/// A point outside gets the fill value, and one in the cell of a missing sample gets NaN, unless
/// the options say [`Missing::Bridge`].
///
/// ```
/// use resample::ndarray::{Array3, array};
/// use resample::{NdSpline, Options};
///
/// let volume = Array3::from_shape_fn((50, 50, 50), |(z, y, x)| (z * y + x) as f32);
/// let spline = NdSpline::fit(volume.view(), &Options::new())?;
/// let points = array![[24.5, 25.0, 26.0]];
/// assert!((spline.values(points.view())?[0] - 638.5).abs() < 1e-6);
/// assert!((spline.gradients(points.view())?[[0, 1]] - 24.5).abs() < 1e-6);
/// # Ok::<(), resample::Error>(())
/// ```
#[derive(Clone)]
pub struct NdSpline {
    axes: PerAxis<Axis>,
    outside: f64,
    coefficients: Arc<Block<f64>>,
    holes: Holes,
}

impl NdSpline {
    /// Fits by the options' order, prefilter, boundary, fill, ε and treatment of missing samples.
    ///
    /// It fails if the array is empty, and for the prefilter `quasi`.
    pub fn fit<T: Sample, D: Dimension>(
        samples: ArrayView<T, D>,
        options: &Options,
    ) -> Result<Self> {
        Self::fit_view(&View::of(samples), options)
    }

    fn fit_view(samples: &View, options: &Options) -> Result<Self> {
        if samples.shape().is_empty() {
            return Err(Error::Empty("input"));
        }
        let (axes, epsilon) = (
            Axis::all(samples.shape(), options, false)?,
            options.epsilon.unwrap_or(Epsilon::F64),
        );
        let marks = options.missing == Missing::Mark;
        let filler = Filler::along(
            &axes,
            if marks { Felt::Shore } else { Felt::Whole },
            epsilon,
        )?;
        let channel = samples.clone().with_axis(axes.len());
        let prepared = Prepared::<f64>::new(channel, Survey::of(samples), &filler, marks)?;
        let window = axes
            .iter()
            .map(|axis| axis.window([0.0, axis.len as f64], axis.len))
            .collect();
        let block = Block::fit(
            &prepared.samples().channel(0),
            &axes,
            window,
            share_of(&axes, epsilon),
        )?;
        Ok(Self {
            axes,
            outside: match options.fill {
                Some(Fill::Value(value)) => value,
                Some(Fill::Extend) => f64::NAN,
                None => 0.0,
            },
            coefficients: Arc::new(block),
            holes: prepared.holes,
        })
    }

    /// The values at `points`, of (points, axes). A point's coordinates are in the order of the axes.
    ///
    /// It fails if the points have another number of coordinates.
    pub fn values(&self, points: ArrayView2<f64>) -> Result<Array1<f64>> {
        let mut values = Array1::from(lanes::zeroed(points.nrows())?);
        self.sample(points, None, values.view_mut())?;
        Ok(values)
    }

    /// The derivatives along each axis there, as (points, axes). A fill value has the slope 0,
    /// unless it is NaN.
    ///
    /// It fails as [`NdSpline::values`] does.
    pub fn gradients(&self, points: ArrayView2<f64>) -> Result<Array2<f64>> {
        let axes = self.axes.len();
        let slopes = lanes::zeroed(points.nrows().saturating_mul(axes))?;
        let mut slopes =
            Array2::from_shape_vec((points.nrows(), axes), slopes).expect("it has that length");
        for (axis, slopes) in slopes.columns_mut().into_iter().enumerate() {
            self.sample(points, Some(axis), slopes)?;
        }
        Ok(slopes)
    }

    /// The values and the derivatives at the same points, as an optimiser needs them.
    ///
    /// It fails as [`NdSpline::values`] does.
    pub fn value_and_gradient(
        &self,
        points: ArrayView2<f64>,
    ) -> Result<(Array1<f64>, Array2<f64>)> {
        Ok((self.values(points)?, self.gradients(points)?))
    }

    fn sample(
        &self,
        points: ArrayView2<f64>,
        derived: Option<usize>,
        values: ArrayViewMut1<f64>,
    ) -> Result<()> {
        if points.ncols() != self.axes.len() {
            let expected = format!("[points, {}]", self.axes.len());
            return Err(Error::shape("array of points", points.shape(), expected));
        }
        let coordinates = View::from(points);
        let points = Points {
            positions: Positions::Map(
                (0..self.axes.len())
                    .map(|axis| coordinates.channel(axis))
                    .collect(),
            ),
            shape: PerAxis::from_slice(&[points.nrows()]),
            axes: &self.axes,
            outside: self.outside,
        };
        let (finish, mut values) = (
            Finish {
                scale: self.holes.scale,
                lookout: None,
            },
            ViewMut::from(values),
        );
        self.coefficients
            .coefficients()
            .sample::<f64>(&points, derived, finish, &mut values.run());
        mark_missing(&self.holes, 0, &points, &mut values.run());
        Ok(())
    }
}

impl std::fmt::Debug for NdSpline {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("NdSpline")
            .field(
                "shape",
                &Vec::from_iter(self.axes.iter().map(|axis| axis.len)),
            )
            .finish_non_exhaustive()
    }
}
