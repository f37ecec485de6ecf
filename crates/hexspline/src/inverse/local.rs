//! The inverse as a polynomial in the stencil.

use lattice::{Boundary, Epsilon, Filter, Layout};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::arrays::{self, Extended, Float, Inversion, Scalar, sealed::Arrays};
use super::chebyshev::{Chebyshev, attainable};
use super::impulse::Impulse;
use super::richardson::Richardson;
use super::stencil::{Ratio, Response, Stencil};
use crate::{Error, Result};

/// Beyond this radius the halo dwarfs any block.
const MAX_RADIUS: usize = 500;

/// The inverse of a filter on a hexagonal array, within ε, by a finite filter.
///
/// The response of a sampled spline lies in an interval [m, 1] with m > 0, on which a Chebyshev
/// polynomial p approximates 1/λ. Then p(S) inverts the stencil S, in about ln(2/ε)/(2√m) passes
/// over a few lines at a time. The error is the filter (1 − S·p(S))/S, and the degree is raised
/// until its ℓ¹ norm is below ε. So the bound holds for every input, rounding aside.
///
/// Constants come back exactly, and a sample has no effect at all beyond [`radius`](Self::radius).
/// An array of one line is solved exactly instead, as by [`FftInverse`](crate::FftInverse).
///
/// ```
/// use hexspline::ndarray::Array2;
/// use hexspline::{Boundary, Epsilon, HexSpline, Kernel, Lattice, Layout, LocalInverse};
///
/// let stencil = HexSpline::new(3, Lattice::regular())?.sampled();
/// let (layout, boundary) = (Layout::OddR, Boundary::Periodic);
/// let samples = Array2::from_shape_fn((8, 9), |(row, column)| (row + column) as f64);
/// let mut coefficients = Array2::zeros((8, 9));
/// let inverse = LocalInverse::new(&stencil, Epsilon::F64)?;
/// inverse.apply_into(samples.view(), layout, boundary, coefficients.view_mut())?;
///
/// let again = stencil.apply(coefficients.view(), layout, boundary)?;
/// assert!((again[[2, 3]] - 5.0).abs() < 1e-10);
/// # Ok::<(), hexspline::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LocalInverse {
    richardson: Richardson,
    ratio: Ratio,
    error_bound: f64,
}

impl LocalInverse {
    /// The filter 1/`stencil`. The stencil must be centrally symmetric, with a positive response.
    ///
    /// Refuses a stencil that would need a radius of more than 500.
    pub fn new(stencil: &Filter, epsilon: Epsilon) -> Result<Self> {
        let ratio = Ratio::new(&Filter::identity(), stencil)?;
        let stencil = ratio.denominator.clone();
        let chebyshev = Chebyshev::new(&stencil, ratio.bounds);
        let reach = stencil.reach().into_iter().max().unwrap_or(0);
        let mut degree = chebyshev.least_degree(epsilon);
        loop {
            let radius = degree * reach;
            if radius > MAX_RADIUS {
                return Err(Error::NotLocal { radius });
            }
            let steps = chebyshev.steps(degree);
            let error_bound = if reach == 0 {
                0.0
            } else {
                error_norm(&stencil, &steps, radius)
            };
            if error_bound <= attainable(epsilon) {
                return Ok(Self {
                    richardson: Richardson::new(stencil, &steps),
                    ratio,
                    error_bound,
                });
            }
            degree += chebyshev.degrees_for(error_bound / attainable(epsilon));
        }
    }

    /// Filters `samples`, extended by `boundary`, into `out` of the same shape.
    pub fn apply_into<T: Float>(
        &self,
        samples: ArrayView2<T>,
        layout: Layout,
        boundary: Boundary,
        out: ArrayViewMut2<T>,
    ) -> Result<()> {
        self.apply(T::erase(samples, out), layout, boundary)
    }

    fn apply(&self, arrays: Arrays, layout: Layout, boundary: Boundary) -> Result<()> {
        arrays::apply(self, arrays, layout, boundary)
    }

    /// The number of rows or columns beyond which a sample has no effect.
    pub fn radius(&self) -> usize {
        self.richardson.halo().into_iter().max().unwrap_or(0)
    }

    /// The most that a result can differ from the exact one before rounding, as a part of the
    /// largest sample. It is at most ε, or 1.2e-16 if that is more.
    pub fn error_bound(&self) -> f64 {
        self.error_bound
    }
}

impl Inversion for LocalInverse {
    fn run<T: Scalar>(&self, source: &Extended<T>, out: ArrayViewMut2<T>) -> Result<()> {
        if out.nrows() == 1 {
            return self.ratio.run(source, out);
        }
        self.richardson.run(source, out);
        Ok(())
    }
}

/// The ℓ¹ norm of Π (1 − τS) / S, whose numerator extends to `radius`.
fn error_norm(stencil: &Stencil, steps: &[f64], radius: usize) -> f64 {
    let side = (2 * radius + 16).next_multiple_of(16);
    let response = Response::new(stencil, [side; 2]);
    let error = |column, out: &mut [f64]| {
        response.column(column, out);
        let values = out.to_vec();
        out.iter_mut().for_each(|error| *error = error.recip());
        for step in steps {
            out.iter_mut()
                .zip(&values)
                .for_each(|(error, value)| *error *= 1.0 - step * value);
        }
    };
    Impulse::new(side, error).norm()
}
