//! Picks the fastest way to an inverse filter.

use std::any::Any;
use std::sync::{Arc, Mutex};

use lattice::{Boundary, Epsilon, Filter, Layout};
use ndarray::{ArrayView2, ArrayViewMut2};

use super::arrays::{self, Extended, Float, Inversion, Scalar, sealed::Arrays};
use super::impulse::Decay;
use super::stencil::{Ratio, Stencil};
use super::sweeps::Sweeps;
use super::tiled::{Tiled, best_tile};
use crate::Result;

/// The inverse of a filter on a hexagonal array, within ε, by the fastest route.
///
/// The filter to invert, or *stencil*, is usually a [sampled](crate::Kernel::sampled) kernel. Its
/// inverse turns samples into the coefficients of the spline that passes through them.
///
/// A stencil of seven taps is inverted by two recursive sweeps, and others by Fourier transforms of
/// overlapping tiles. An array that is small beside the [`radius`](Self::radius) goes to
/// [`FftInverse`](crate::FftInverse). The choice depends on the filter, the shape and the type
/// alone, so results are the same on any number of threads.
///
/// The samples must be finite: one that is not spoils the results over a wide area.
///
/// ```
/// use hexspline::ndarray::Array2;
/// use hexspline::{Boundary, Epsilon, Filter, InverseFilter, Layout};
///
/// // The box-spline χ² at the sites.
/// let ring = [[1, 0], [0, 1], [-1, 1], [-1, 0], [0, -1], [1, -1]].map(|site| (site, 1.0 / 12.0));
/// let stencil = Filter::from_taps(ring.into_iter().chain([([0, 0], 0.5)]));
/// let (layout, boundary) = (Layout::OddR, Boundary::WholeSymmetric);
///
/// let samples = Array2::from_shape_fn((40, 50), |(row, column)| ((row * column) as f64).sin());
/// let mut coefficients = Array2::zeros((40, 50));
/// let inverse = InverseFilter::new(&stencil, Epsilon::F64)?;
/// inverse.apply_into(samples.view(), layout, boundary, coefficients.view_mut())?;
///
/// let errors = stencil.apply(coefficients.view(), layout, boundary)? - samples;
/// assert!(errors.iter().all(|error| error.abs() < 1e-12));
/// # Ok::<(), hexspline::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct InverseFilter {
    ratio: Ratio,
    decay: Decay,
    /// The whole filter, if the denominator is a number.
    finite: Option<Stencil>,
    sweeps: Option<Sweeps>,
    /// The [`Tiled`] of either type that was used last.
    tiles: Arc<Mutex<Option<Arc<dyn Any + Send + Sync>>>>,
}

impl InverseFilter {
    /// The filter 1/`stencil`. The stencil must be centrally symmetric, with a positive response.
    pub fn new(stencil: &Filter, epsilon: Epsilon) -> Result<Self> {
        Self::ratio(&Filter::identity(), stencil, epsilon)
    }

    /// The filter `numerator`/`denominator`. Both must be centrally symmetric, and the response of
    /// the denominator positive.
    pub fn ratio(numerator: &Filter, denominator: &Filter, epsilon: Epsilon) -> Result<Self> {
        let ratio = Ratio::new(numerator, denominator)?;
        let mut finite = None;
        let decay = if let [tap] = ratio.denominator.taps() {
            let stencil = finite.insert(Stencil::symmetric(
                &numerator.map(|weight| weight / tap.weight),
            )?);
            Decay {
                gain: stencil.norm(),
                halo: stencil.reach(),
            }
        } else {
            Decay::new(&ratio, epsilon)?
        };
        let is_inverse = ratio.numerator.reach() == [0, 0] && ratio.numerator.sum() == 1.0;
        let sweeps = is_inverse
            .then(|| Sweeps::new(&ratio.denominator, decay, epsilon))
            .flatten();
        Ok(Self {
            ratio,
            decay,
            finite,
            sweeps,
            tiles: Arc::default(),
        })
    }

    /// Filters `samples`, extended by `boundary`, into `out` of the same shape.
    ///
    /// Any strides will do. It is fastest when the shifted lines are contiguous.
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

    /// How many rows and columns around a tile are needed to filter it apart from the rest.
    ///
    /// Whatever lies further away changes an exact result by less than ε times the largest sample.
    pub fn radius(&self) -> usize {
        self.decay.halo[0].max(self.decay.halo[1])
    }

    /// The ℓ¹ norm of the impulse response: the most by which samples, and their errors, can grow.
    pub fn gain(&self) -> f64 {
        self.decay.gain
    }

    fn tiled<T: Scalar>(&self, size: [usize; 2]) -> Arc<Tiled<T>> {
        // Never wait for the lock: after a fork, its holder may not exist.
        let last = self
            .tiles
            .try_lock()
            .ok()
            .and_then(|last| last.clone()?.downcast::<Tiled<T>>().ok());
        last.filter(|last| last.size() == size).unwrap_or_else(|| {
            let tiled = Arc::new(Tiled::new(&self.ratio, size, self.decay.halo));
            if let Ok(mut last) = self.tiles.try_lock() {
                *last = Some(tiled.clone());
            }
            tiled
        })
    }
}

impl Inversion for InverseFilter {
    fn run<T: Scalar>(&self, source: &Extended<T>, out: ArrayViewMut2<T>) -> Result<()> {
        if let Some(stencil) = &self.finite {
            return stencil.run(source, out);
        }
        if out.nrows() == 1 {
            return self.ratio.run(source, out);
        }
        // Estimates in nanoseconds, measured with AVX-512.
        let shape = [out.nrows(), out.ncols()];
        let [lines, places] = source.period().map(|len| len as f64);
        let whole = 3e3 + 100.0 * (lines + places) + lines * places * (4.0 + size_of::<T>() as f64);
        let tile = best_tile::<T>(shape, self.decay.halo).filter(|&(_, cost)| cost < whole);
        let fourier = tile.map_or(whole, |(_, cost)| cost);
        match (&self.sweeps, tile) {
            (Some(sweeps), _) if sweeps.cost::<T>(shape) < fourier => {
                sweeps.run(source, out);
                Ok(())
            }
            (_, Some((size, _))) => {
                self.tiled(size).run(source, out);
                Ok(())
            }
            (_, None) => self.ratio.run(source, out),
        }
    }
}
