use std::sync::Arc;

use bspline1d::BSpline;
use bspline1d::internal::{LineFilter, Poles};
use lattice::Epsilon;
use ndarray::{Array1, Array2, ArrayD, ArrayView, ArrayView2, ArrayViewMut1, Dimension};

use crate::arrays::{Sample, View, ViewMut};
use crate::fit::{Block, Ends, filtered_order, window};
use crate::geometry::Rim;
use crate::sample::nd::{Field, MOST_AXES, Points, Positions, mark_missing};
use crate::{Error, Options, Result};

/// The B-spline through an array of any number of axes, such as a volume. It computes in `f64`.
///
/// A point outside gets the fill value, and one in the cell of a missing sample NaN. Missing samples
/// are bridged by the means of their neighbours.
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
    kernel: BSpline,
    shape: Vec<usize>,
    rim: Rim,
    ends: Ends,
    coefficients: Arc<Block<f64>>,
    missing: Option<ArrayD<u8>>,
}

impl NdSpline {
    /// Fits by the options' order, prefilter, boundary, fill and ε.
    ///
    /// It fails if the array is empty, and for the prefilter `quasi`.
    ///
    /// See [`NdSpline`] for an example.
    pub fn fit<T: Sample, D: Dimension>(
        samples: ArrayView<T, D>,
        options: &Options,
    ) -> Result<Self> {
        Self::fit_view(&T::view(samples.into_dyn()), options)
    }

    fn fit_view(samples: &View, options: &Options) -> Result<Self> {
        let shape = samples.shape().to_vec();
        if samples.len() == 0 || shape.is_empty() {
            return Err(Error::Empty("input"));
        }
        if shape.len() > MOST_AXES {
            return Err(Error::value("number of axes", "from 1 to 64", shape.len()));
        }
        let (kernel, rim) = (BSpline::new(options.order), Rim::new(None, options, false));
        let (filtered, epsilon) = (
            filtered_order(options)?,
            options.epsilon.unwrap_or(Epsilon::F64),
        );
        let share = Poles::of(filtered).share(epsilon.get() / 2.0, shape.len());
        let whole = |&len: &usize| window(0..len as i64, len, rim, kernel.taps());
        let mut block = Block::read(samples, &shape.iter().map(whole).collect::<Vec<_>>(), rim)?;
        let missing = block.mend(Some((filtered_order(options)?, rim.boundary)));
        block.filter(&LineFilter::new(Poles::of(filtered), share, rim.boundary));
        let ends = Ends::filtered(rim.boundary, filtered, share);
        Ok(Self {
            kernel,
            shape,
            rim,
            ends,
            coefficients: Arc::new(block),
            missing,
        })
    }

    /// The values at `points`, of (points, axes). A point's coordinates are in the order of the axes.
    ///
    /// It fails if the points have another number of coordinates.
    ///
    /// See [`NdSpline`] for an example.
    pub fn values(&self, points: ArrayView2<f64>) -> Result<Array1<f64>> {
        let mut values = Array1::from(lanes::zeroed(points.nrows())?);
        self.sample(points, None, values.view_mut())?;
        Ok(values)
    }

    /// The derivatives along each axis there, as (points, axes). A fill value has the slope 0,
    /// unless it is NaN.
    ///
    /// It fails as [`NdSpline::values`] does. See [`NdSpline`] for an example.
    pub fn gradients(&self, points: ArrayView2<f64>) -> Result<Array2<f64>> {
        let axes = self.shape.len();
        let slopes = lanes::zeroed(points.nrows().saturating_mul(axes))?;
        let mut slopes =
            Array2::from_shape_vec((points.nrows(), axes), slopes).expect("it has that length");
        for (axis, slopes) in slopes.columns_mut().into_iter().enumerate() {
            self.sample(points, Some(axis), slopes)?;
        }
        Ok(slopes)
    }

    fn sample(
        &self,
        points: ArrayView2<f64>,
        derived: Option<usize>,
        values: ArrayViewMut1<f64>,
    ) -> Result<()> {
        if points.ncols() != self.shape.len() {
            let expected = format!("[points, {}]", self.shape.len());
            return Err(Error::shape("array of points", points.shape(), expected));
        }
        let points = Points {
            positions: &Positions::Map(View::from(points).blocks(&[0]).collect()),
            shape: &[points.nrows()],
            lens: &self.shape,
            rim: self.rim,
        };
        let (starts, mut values) = (vec![0; self.shape.len()], ViewMut::from(values));
        let field = Field {
            coefficients: &self.coefficients.view(),
            starts: &starts,
            ends: &self.ends,
            kernel: self.kernel,
            scale: self.coefficients.survey.scale(),
            derived,
        };
        field.sample::<f64>(points, &mut values.run(), false);
        if let Some(missing) = &self.missing {
            mark_missing(&missing.view().into(), &starts, points, &mut values.run());
        }
        Ok(())
    }
}

impl std::fmt::Debug for NdSpline {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("NdSpline")
            .field("shape", &self.shape)
            .finish_non_exhaustive()
    }
}
