//! Samples to coefficients, along the axes of an array.

use lanes::{Aligned, Real};
use lattice::{Boundary, Epsilon};
use ndarray::{Array, ArrayView, ArrayViewMut, Axis, Dimension, Slice};

use crate::axis::filter_axis;
use crate::line_filter::LineFilter;
use crate::poles::Poles;
use crate::strips::{STRIP_BYTES, filter_columns, filter_rows};
use crate::{Error, Order};

/// `f32` or `f64`.
pub trait Float: Real {}

impl Float for f32 {}
impl Float for f64 {}

/// How the prefilter's recursions are started at the ends of a signal. Each way keeps the precision
/// that is asked for. The numbers are those of Briand and Monasse's algorithms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Extends the signal first, and filters all of it (Algorithm 4). It suits every boundary.
    ExtendedDomain,
    /// Uses the fact that a mirrored or periodic signal stays so when it is filtered (Algorithm 5).
    /// It is faster, but does not suit the boundary `edge`.
    Transmitted,
    /// The same, with the exact starting sums of appendix D in place of truncated ones.
    ExactStart,
}

/// The filter that turns samples into the coefficients of the spline through them.
///
/// The error of the coefficients is at most ε times the largest sample, plus rounding. For each axis
/// that is filtered, the coefficients and their rounding errors can grow by the factor
/// 1/[ρ](crate::BSpline::rho). So on an image, `f32` is good to 1e-4 up to order 5, and higher orders
/// need `f64`.
///
/// ```
/// use bspline1d::{Boundary, Epsilon, Order, Prefilter, Spline};
///
/// let prefilter = Prefilter::new(Order::new(5)?)
///     .boundary(Boundary::Periodic)
///     .epsilon(Epsilon::new(1e-9)?);
/// let spline = Spline::fit(&[1.0, 4.0, 2.0], &prefilter)?;
/// assert!((spline.value(4.0) - 4.0).abs() < 1e-8);
/// # Ok::<(), bspline1d::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Prefilter {
    pub(crate) order: Order,
    pub(crate) boundary: Boundary,
    pub(crate) epsilon: Epsilon,
    algorithm: Option<Algorithm>,
}

/// The filter of the cubic spline.
impl Default for Prefilter {
    fn default() -> Self {
        Self::new(Order::default())
    }
}

impl Prefilter {
    /// The filter of this order, with the half-symmetric boundary, ε = 1e-12, and the fastest
    /// algorithm that suits its boundary.
    pub fn new(order: Order) -> Self {
        Self {
            order,
            boundary: Boundary::HalfSymmetric,
            epsilon: Epsilon::F64,
            algorithm: None,
        }
    }

    /// Sets how the samples continue past their ends.
    pub fn boundary(self, boundary: Boundary) -> Self {
        Self { boundary, ..self }
    }

    /// Sets the precision, relative to the largest sample.
    pub fn epsilon(self, epsilon: Epsilon) -> Self {
        Self { epsilon, ..self }
    }

    /// Sets the algorithm.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self {
            algorithm: Some(algorithm),
            ..self
        }
    }

    /// Replaces the samples by their coefficients, along each of `axes`. ε bounds the error of all
    /// these passes together.
    ///
    /// # Errors
    ///
    /// The array is empty or lacks an axis, a sample is not finite or so large that a coefficient
    /// could overflow, or the algorithm does not suit the boundary. The array is then unchanged.
    ///
    /// ```
    /// use bspline1d::Prefilter;
    /// use bspline1d::ndarray::{Axis, array};
    ///
    /// let mut image = array![[0.0_f64, 6.0, 0.0], [1.0, 1.0, 1.0]];
    /// Prefilter::default().apply(image.view_mut(), &[Axis(1)])?;
    /// // At a sample, the cubic spline weighs three coefficients by 1/6, 4/6 and 1/6.
    /// let middle = (image[[0, 0]] + 4.0 * image[[0, 1]] + image[[0, 2]]) / 6.0;
    /// assert!((middle - 6.0).abs() < 1e-10);
    /// # Ok::<(), bspline1d::Error>(())
    /// ```
    pub fn apply<T: Float, D: Dimension>(
        &self,
        mut array: ArrayViewMut<T, D>,
        axes: &[Axis],
    ) -> Result<(), Error> {
        let (filter, shape) = (self.filter_for(array.view(), axes)?, array.raw_dim());
        let shape = shape.slice();
        let run = |values: &mut [T]| {
            for &Axis(axis) in axes {
                let inner = shape[axis + 1..].iter().product();
                filter_axis(&filter, values, shape[axis], inner);
            }
        };
        if let Some(values) = array.as_slice_mut() {
            run(values);
        } else {
            let mut values: Vec<T> = array.iter().copied().collect();
            run(&mut values);
            array
                .iter_mut()
                .zip(values)
                .for_each(|(to, from)| *to = from);
        }
        Ok(())
    }

    /// The coefficients along `axes` as a new array, with `pad` more at both ends of each of them.
    ///
    /// To evaluate a spline of order n up to its outermost samples, `pad` must be ⌊n/2⌋ or more. It
    /// fails as [`Prefilter::apply`] does.
    ///
    /// ```
    /// use bspline1d::Prefilter;
    /// use bspline1d::ndarray::{Array2, Axis};
    ///
    /// let image = Array2::<f32>::ones((4, 5));
    /// let coefficients = Prefilter::default().coefficients(image.view(), &[Axis(0), Axis(1)], 1)?;
    /// assert_eq!(coefficients.dim(), (6, 7));
    /// # Ok::<(), bspline1d::Error>(())
    /// ```
    pub fn coefficients<T: Float, D: Dimension>(
        &self,
        samples: ArrayView<T, D>,
        axes: &[Axis],
        pad: usize,
    ) -> Result<Array<T, D>, Error> {
        let filter = self.filter_for(samples.view(), axes)?;
        let mut result: Option<Array<T, D>> = None;
        for &axis in axes {
            let source = result
                .as_ref()
                .map_or(samples.view(), |partial| partial.view());
            result = Some(padded_axis(&filter, source, axis, pad)?);
        }
        Ok(result.unwrap_or_else(|| samples.to_owned()))
    }

    /// The coefficients of a signal that you continue past its ends yourself, in place of a boundary.
    ///
    /// `signal` gives the sample at any index. It is asked for those from 0 to `len` − 1, and for
    /// [L₀](crate::BSpline::extension_lengths) more at each end. At order n, the result runs from the
    /// index −⌊n/2⌋ to `len` − 1 + ⌊n/2⌋.
    ///
    /// ```
    /// use bspline1d::Prefilter;
    ///
    /// // A ramp that goes on for ever is its own coefficients.
    /// let coefficients = Prefilter::default().coefficients_of(3, |k| k as f64)?;
    /// assert_eq!(coefficients.len(), 5);
    /// assert!((coefficients[0] + 1.0).abs() < 1e-9);
    /// # Ok::<(), bspline1d::Error>(())
    /// ```
    pub fn coefficients_of<T: Float>(
        &self,
        len: usize,
        signal: impl FnMut(i64) -> T,
    ) -> Result<Vec<T>, Error> {
        if len == 0 {
            return Err(Error::Empty);
        }
        let filter = LineFilter::new(Poles::of(self.order), self.epsilon.get(), Boundary::Edge);
        let (margin, beyond) = (filter.margin(), filter.margin() + self.order.get() / 2);
        let mut values = zeroed(len.saturating_add(2 * beyond))?;
        let first = -(beyond as i64);
        values
            .iter_mut()
            .zip((first..).map(signal))
            .for_each(|(value, sample)| *value = sample);
        self.check(values.iter().copied(), first, 1)?;
        filter.run_extended(&mut values.chunks_mut(1).collect::<Vec<_>>());
        values.truncate(values.len() - margin);
        Ok(values.split_off(margin))
    }

    /// The filter along each of `axes`, if the samples are fit for it.
    fn filter_for<T: Real, D: Dimension>(
        &self,
        samples: ArrayView<T, D>,
        axes: &[Axis],
    ) -> Result<LineFilter, Error> {
        if let Some(&Axis(axis)) = axes.iter().find(|axis| axis.0 >= samples.ndim()) {
            return Err(Error::Axis {
                axis,
                dimensions: samples.ndim(),
            });
        }
        if samples.is_empty() {
            return Err(Error::Empty);
        }
        let filter = self.line_filter(axes.len())?;
        let limit = self.limit(axes.len());
        // This pass vectorises; the one that finds the culprit does not.
        if !samples.fold(true, |tame, sample| tame & (sample.abs() <= limit)) {
            self.check(samples.iter().copied(), 0, axes.len())?;
        }
        Ok(filter)
    }

    /// The largest sample whose coefficients cannot overflow.
    fn limit<T: Real>(&self, axes: usize) -> T {
        T::max_value() * T::of(Poles::of(self.order).rho().powi(axes as i32))
    }

    fn line_filter(&self, axes: usize) -> Result<LineFilter, Error> {
        let poles = Poles::of(self.order);
        let filter = LineFilter::new(poles, poles.share(self.epsilon.get(), axes), self.boundary);
        match self.algorithm {
            None | Some(Algorithm::ExtendedDomain) if self.boundary == Boundary::Edge => Ok(filter),
            Some(algorithm) if self.boundary == Boundary::Edge => {
                Err(Error::NotTransmitted(algorithm))
            }
            Some(algorithm) => Ok(filter.by(algorithm)),
            None => Ok(filter),
        }
    }

    fn check<T: Real>(
        &self,
        samples: impl Iterator<Item = T>,
        first: i64,
        axes: usize,
    ) -> Result<(), Error> {
        let limit = self.limit(axes);
        match samples
            .zip(first..)
            .find(|(sample, _)| sample.is_nan() || sample.abs() > limit)
        {
            Some((sample, _)) if sample.is_finite() => Err(Error::Overflow),
            Some((_, index)) => Err(Error::NotFinite(index)),
            None => Ok(()),
        }
    }
}

fn zeroed<T: Real>(len: usize) -> Result<Vec<T>, Error> {
    lanes::zeroed(len).map_err(|refused| Error::OutOfMemory(refused.0))
}

fn padded_axis<T: Real, D: Dimension>(
    filter: &LineFilter,
    samples: ArrayView<T, D>,
    axis: Axis,
    pad: usize,
) -> Result<Array<T, D>, Error> {
    let (len, mut shape) = (samples.len_of(axis), samples.raw_dim());
    let padded = len.saturating_add(pad.saturating_mul(2));
    shape[axis.0] = padded;
    let values = zeroed((samples.len() / len).saturating_mul(padded))?;
    let mut result = Array::from_shape_vec(shape, values).map_err(|_| Error::Empty)?;
    result
        .slice_axis_mut(axis, Slice::from(pad..pad + len))
        .assign(&samples);

    let inner: usize = samples.shape()[axis.0 + 1..].iter().product();
    let values = result.as_slice_mut().ok_or(Error::Empty)?;
    if inner > 1 {
        lanes::for_each(values.chunks_mut(padded * inner), |matrix| {
            filter_columns(filter, matrix, inner, pad)
        });
    } else {
        let lines = (STRIP_BYTES / size_of::<T>()).min(values.len() / padded);
        lanes::for_each_with(
            values.chunks_mut(padded * lines),
            Aligned::default,
            |strip, band| filter_rows(filter, band, padded, [len, 1], pad, strip),
        );
    }
    Ok(result)
}
