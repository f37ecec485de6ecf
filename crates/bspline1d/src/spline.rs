//! The continuous model of a signal.

use lattice::vector::floor;
use ndarray::{ArrayView1, Axis};

use crate::domain::Domain;
use crate::kernel::falling_factorial;
use crate::{BSpline, Error, Order, Prefilter};

/// The weights that are worked out side by side.
const GROUP: usize = 4;

/// The spline that passes through the samples of a signal. Sample k lies at the position k.
///
/// Past the ends, the signal continues by the prefilter's boundary, and the spline follows it. A
/// position that is not finite gives NaN. Evaluating at one position allocates nothing.
///
/// ```
/// use bspline1d::{Prefilter, Spline};
///
/// let squares: Vec<f64> = (0..50).map(|k| f64::from(k * k)).collect();
/// let spline = Spline::fit(&squares, &Prefilter::default())?;
/// assert!((spline.value(20.5) - 20.5 * 20.5).abs() < 1e-8);
/// assert!((spline.derivative(20.5) - 41.0).abs() < 1e-8);
/// # Ok::<(), bspline1d::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Spline {
    order: Order,
    domain: Domain,
    /// They end in zeros, so that the last group of weights is never short.
    coefficients: Vec<f64>,
    /// Each weight is a polynomial in the distance from the middle of a piece. These are their
    /// coefficients, by group of weights and then by rising power.
    weights: Vec<[f64; GROUP]>,
}

impl Spline {
    /// Fits the spline that has the prefilter's order and boundary.
    ///
    /// The samples can be a slice, a `Vec` or an `ndarray` view, of any type that converts to `f64`.
    ///
    /// # Errors
    ///
    /// There are no samples, one is not finite, or the prefilter's algorithm does not suit its
    /// boundary.
    pub fn fit<'a, T: Copy + Into<f64> + 'a>(
        samples: impl Into<ArrayView1<'a, T>>,
        prefilter: &Prefilter,
    ) -> Result<Self, Error> {
        let (samples, order) = (samples.into().mapv(Into::into), prefilter.order);
        let domain = Domain::new(
            samples.len(),
            order,
            prefilter.boundary,
            prefilter.epsilon.get(),
        );
        let padded = prefilter.coefficients(samples.view(), &[Axis(0)], domain.pad())?;
        let mut coefficients = padded.into_raw_vec_and_offset().0;
        coefficients.reserve_exact(GROUP);
        coefficients.extend([0.0; GROUP]);
        Ok(Self {
            order,
            domain,
            coefficients,
            weights: grouped_weights(order),
        })
    }

    /// The value at `x`. Halfway between two samples, order 0 gives their mean.
    pub fn value(&self, x: f64) -> f64 {
        match self.order.get() {
            1 => self.evaluate(x, 1, 0),
            3 => self.evaluate(x, 3, 0),
            order => self.evaluate(x, order, 0),
        }
    }

    /// The slope at `x`. At order 1 the slope jumps at each sample, and this gives one of its two
    /// values there.
    pub fn derivative(&self, x: f64) -> f64 {
        self.nth_derivative(x, 1)
    }

    /// The derivative taken `times` times, at `x`. Taken 0 times, it is the value.
    ///
    /// A spline of order n has n − 1 continuous derivatives. The next one jumps between the
    /// polynomial pieces, where this gives one of its two values. All higher ones are 0.
    ///
    /// ```
    /// use bspline1d::{Prefilter, Spline};
    ///
    /// let squares: Vec<f64> = (0..50).map(|k| f64::from(k * k)).collect();
    /// let spline = Spline::fit(&squares, &Prefilter::default())?;
    /// assert!((spline.nth_derivative(20.5, 2) - 2.0).abs() < 1e-8);
    /// # Ok::<(), bspline1d::Error>(())
    /// ```
    pub fn nth_derivative(&self, x: f64, times: usize) -> f64 {
        match times {
            0 => self.value(x),
            _ => self.evaluate(x, self.order.get(), times),
        }
    }

    /// The [value](Self::value) at each of many positions, which can be a slice, a `Vec` or an
    /// `ndarray` view.
    ///
    /// ```
    /// use bspline1d::{Order, Prefilter, Spline};
    ///
    /// let linear = Spline::fit(&[0.0, 10.0, 30.0], &Prefilter::new(Order::new(1)?))?;
    /// assert_eq!(linear.values(&[0.5, 1.5, 2.0]), [5.0, 20.0, 30.0]);
    /// # Ok::<(), bspline1d::Error>(())
    /// ```
    pub fn values<'a>(&self, positions: impl Into<ArrayView1<'a, f64>>) -> Vec<f64> {
        self.nth_derivatives(positions, 0)
    }

    /// The [derivative](Self::nth_derivative) taken `times` times, at each of many positions.
    ///
    /// ```
    /// use bspline1d::{Order, Prefilter, Spline};
    ///
    /// let linear = Spline::fit(&[0.0, 10.0, 30.0], &Prefilter::new(Order::new(1)?))?;
    /// assert_eq!(linear.nth_derivatives(&[0.5, 1.5], 1), [10.0, 20.0]);
    /// # Ok::<(), bspline1d::Error>(())
    /// ```
    pub fn nth_derivatives<'a>(
        &self,
        positions: impl Into<ArrayView1<'a, f64>>,
        times: usize,
    ) -> Vec<f64> {
        self.evaluate_all(positions.into(), times)
    }

    fn evaluate_all(&self, positions: ArrayView1<f64>, times: usize) -> Vec<f64> {
        let mut values = positions.to_vec();
        for x in &mut values {
            *x = self.nth_derivative(*x, times);
        }
        values
    }

    /// `order` is the spline's own. Where it and `times` are constants, the loops unroll.
    #[inline(always)]
    fn evaluate(&self, x: f64, order: usize, times: usize) -> f64 {
        if !x.is_finite() {
            return f64::NAN;
        }
        if times > order {
            return 0.0;
        }
        let (x, slope) = self.domain.fold(x);
        if order == 0 {
            return self.nearest(x);
        }
        // The pieces of an odd order meet at the samples, and those of an even order between them.
        let middle = if order % 2 == 1 { 0.5 } else { 0.0 };
        let whole = floor(x + (0.5 - middle));
        let t = x - whole as f64 - middle;
        let first = (whole + (self.domain.pad() - order / 2) as i64) as usize;

        let mut sums = [0.0; GROUP];
        let groups = self.coefficients[first..].as_chunks::<GROUP>().0;
        for (group, coefficients) in groups[..order / GROUP + 1].iter().enumerate() {
            let polynomials = &self.weights[group * (order + 1)..][..order + 1];
            let mut weights = [0.0; GROUP];
            for power in (times..order + 1).rev() {
                let factor = falling_factorial(power, times);
                for (weight, term) in weights.iter_mut().zip(polynomials[power]) {
                    *weight = *weight * t + term * factor;
                }
            }
            for k in 0..GROUP {
                sums[k] += weights[k] * coefficients[k];
            }
        }
        let sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
        // The slope is 1, or -1 in a mirror image, or 0 where the spline has settled past an edge.
        match times {
            0 => sum,
            _ if times % 2 == 1 => sum * slope,
            _ => sum * slope.abs(),
        }
    }

    /// Order 0, whose weights are no polynomials because of its ties.
    fn nearest(&self, x: f64) -> f64 {
        let mut weights = [0.0; 2];
        let first = BSpline::new(self.order).weights(x, 0, &mut weights);
        let pair = &self.coefficients[(first + self.domain.pad() as i64) as usize..];
        weights[0] * pair[0] + weights[1] * pair[1]
    }
}

/// The table of [`Spline::weights`]. The first coefficient goes with the kernel's last piece.
fn grouped_weights(order: Order) -> Vec<[f64; GROUP]> {
    let pieces = BSpline::new(order).pieces();
    let of_group = |group: &'static [Vec<f64>]| {
        let term = move |k, power| {
            group
                .iter()
                .rev()
                .nth(k)
                .map_or(0.0, |piece: &Vec<f64>| piece[power])
        };
        (0..=order.get()).map(move |power| std::array::from_fn(|k| term(k, power)))
    };
    pieces.rchunks(GROUP).flat_map(of_group).collect()
}
