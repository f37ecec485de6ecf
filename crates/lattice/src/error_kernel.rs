use std::f64::consts::{PI, TAU};
use std::fmt;

use crate::quadrature::gauss_legendre;
use crate::vector::{combine, dot};
use crate::{Error, Filter, Kernel, Result};

/// Aliasing below this is too near the rounding of the autocorrelation to be found from it.
const LEAST_DIFFERENCE: f64 = 1e-12;
/// It is then summed over this many rings of the dual lattice.
const ALIAS_RINGS: i64 = 6;
/// The widest band that is integrated, in multiples of the Nyquist frequency.
const MAX_BANDS: f64 = 64.0;

/// The share of a signal's power at each frequency that sampling and reconstruction get wrong.
///
/// For a kernel with the normalised transform φ, a prefilter with the response p, and the response
/// A of the kernel's autocorrelation, it is
///
/// E(ω) = 1 − φ²/A + A·|p − φ/A|².
///
/// This is equation 7 of Condat, Van De Ville and Unser, normalised so that E(0) = 0, and equation
/// 47 of Van De Ville et al. Its rounding error is about 1e-15·|p|². Near the origin, where E is
/// tiny, it is summed in another way that holds down to about 1e-30.
///
/// It needs a [`Kernel`]. The crate `boxspline` has one, and compares two prefilters in its example.
#[derive(Clone)]
pub struct ErrorKernel<'a> {
    kernel: &'a dyn Kernel,
    autocorrelation: Filter,
    /// The prefilter's numerator and denominator; none for the orthogonal projection.
    prefilter: Option<[Filter; 2]>,
}

impl<'a> ErrorKernel<'a> {
    /// The error of the spline that passes through the samples.
    pub fn interpolation(kernel: &'a dyn Kernel) -> Self {
        Self::with_ratio(kernel, Filter::identity(), kernel.sampled())
    }

    /// The error of the spline whose coefficients are the samples under a finite prefilter.
    pub fn with_prefilter(kernel: &'a dyn Kernel, prefilter: Filter) -> Self {
        Self::with_ratio(kernel, prefilter, Filter::identity())
    }

    /// The error for the prefilter `numerator`/`denominator`. E is not finite at a frequency where
    /// the denominator's response is 0.
    pub fn with_ratio(kernel: &'a dyn Kernel, numerator: Filter, denominator: Filter) -> Self {
        Self {
            prefilter: Some([numerator, denominator]),
            ..Self::least_squares(kernel)
        }
    }

    /// The error of the spline closest to the signal itself, which is the lower bound.
    pub fn least_squares(kernel: &'a dyn Kernel) -> Self {
        Self {
            kernel,
            autocorrelation: kernel.autocorrelation(),
            prefilter: None,
        }
    }

    /// E at an angular frequency.
    pub fn value(&self, omega: [f64; 2]) -> f64 {
        let Some([numerator, denominator]) = &self.prefilter else {
            return self.lower_bound(omega);
        };
        let lattice = self.kernel.lattice();
        let prefilter = numerator.response(lattice, omega) / denominator.response(lattice, omega);
        let (transform, aliasing) = self.transform_and_aliasing(omega);
        (1.0 - prefilter * transform).norm_sqr() + prefilter.norm_sqr() * aliasing
    }

    /// The least E that any prefilter can reach at an angular frequency: 1 − φ²/A.
    pub fn lower_bound(&self, omega: [f64; 2]) -> f64 {
        let (transform, aliasing) = self.transform_and_aliasing(omega);
        aliasing / (transform * transform + aliasing)
    }

    /// The error to expect on a signal with the spectrum P = `power`: the square root of
    /// ∫ P(ω)·E(ω) dω / 4π² over the disc ‖ω‖ ≤ `bandwidth`.
    ///
    /// For P = |f̂|² this is the L² norm of the error, averaged over all shifts of the lattice. For
    /// a power spectral density it is the RMS error. P should be smooth within the disc, at the scale
    /// of a tenth of the bandwidth or of the Nyquist frequency, whichever is less.
    ///
    /// Refuses a negative bandwidth, and one of more than 32 cycles per site.
    pub fn predicted_error(&self, bandwidth: f64, power: impl Fn([f64; 2]) -> f64) -> Result<f64> {
        let [_, longer] = self.kernel.lattice().reduced().basis();
        let nyquist = PI / dot(longer, longer).sqrt();
        let max = MAX_BANDS * nyquist;
        if !(0.0..=max).contains(&bandwidth) {
            return Err(Error::Bandwidth { bandwidth, max });
        }
        let panels = 3 + (bandwidth / nyquist) as usize;
        let (rule, spokes) = (gauss_legendre(16), 48 * panels);
        let step = bandwidth / panels as f64;
        let mean_on_circle = |radius: f64| {
            let angles = (0..spokes).map(|spoke| TAU * (spoke as f64 + 0.5) / spokes as f64);
            let frequencies = angles.map(|angle| [radius * angle.cos(), radius * angle.sin()]);
            frequencies
                .map(|omega| power(omega) * self.value(omega))
                .sum::<f64>()
                / spokes as f64
        };
        let nodes = (0..panels).flat_map(|panel| {
            rule.iter()
                .map(move |(node, weight)| (step * (panel as f64 + node), step * weight))
        });
        let integral: f64 = nodes
            .map(|(radius, weight)| weight * radius * mean_on_circle(radius))
            .sum();
        Ok((integral / TAU).sqrt())
    }

    /// φ(ω), and the sum of φ² over the other frequencies that sampling folds onto ω.
    fn transform_and_aliasing(&self, omega: [f64; 2]) -> (f64, f64) {
        let lattice = self.kernel.lattice();
        let transform = self.kernel.fourier(omega);
        let difference = self.autocorrelation.response(lattice, omega).re - transform * transform;
        if difference >= LEAST_DIFFERENCE {
            return (transform, difference);
        }
        let dual = lattice.dual().reduced();
        let range = -ALIAS_RINGS..=ALIAS_RINGS;
        let sites = range
            .clone()
            .flat_map(|q| range.clone().map(move |r| [q, r]));
        let others = sites.filter(|&[q, r]| [q, r] != [0, 0] && (q + r).abs() <= ALIAS_RINGS);
        let aliases = others.map(|site| combine([1.0, TAU], [omega, dual.position(site)]));
        (
            transform,
            aliases
                .map(|alias| self.kernel.fourier(alias).powi(2))
                .sum(),
        )
    }
}

impl fmt::Debug for ErrorKernel<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ErrorKernel")
            .field("lattice", self.kernel.lattice())
            .field("prefilter", &self.prefilter)
            .finish_non_exhaustive()
    }
}
