//! How far the infinite sums of the prefilter must go (section 3.2).

use crate::poles::Poles;
use lanes::List;

impl Poles {
    /// ρ of eq. 52. The ℓ¹ norm of the prefilter is 1/ρ.
    pub fn rho(&self) -> f64 {
        self.values()
            .iter()
            .map(|z| ((1.0 + z) / (1.0 - z)).powi(2))
            .product()
    }

    /// μ of eq. 50.
    pub(crate) fn mu(&self) -> List<f64> {
        let mut earlier = 0.0;
        let share = |z: &f64| {
            let (before, own) = (earlier, z.abs().ln().recip());
            earlier += own;
            before / earlier
        };
        self.values().iter().map(share).collect()
    }

    /// N of eq. 51.
    pub(crate) fn truncation_indices(&self, epsilon: f64) -> List<usize> {
        let mu = self.mu();
        let index = |(i, z): (usize, &f64)| {
            let later: f64 = mu[i + 1..].iter().product();
            let allowed = epsilon.max(FINEST) * self.rho() * (1.0 - z) * (1.0 - mu[i]) * later;
            ((allowed.ln() / z.abs().ln()).floor() + 1.0) as usize
        };
        self.values().iter().enumerate().map(index).collect()
    }

    /// The precision for each of `axes` passes that gives `epsilon` in all: Theorem 2 in any
    /// dimension, as the error of one pass is amplified by 1/ρ in each of the others.
    pub fn share(&self, epsilon: f64, axes: usize) -> f64 {
        let axes = axes.max(1);
        epsilon * self.rho().powi(axes as i32 - 1) / axes as f64
    }

    /// The distance beyond which the prefilter's taps add up to less than `epsilon`.
    ///
    /// Their signs alternate, so their sizes are a convolution of positive exponentials, which the
    /// term of the slowest pole bounds.
    pub fn radius(&self, epsilon: f64) -> usize {
        let Some((&slowest, others)) = self.values().split_first() else {
            return 0;
        };
        let response = |z: &f64| (1.0 - z).powi(2) / ((1.0 - z * slowest) * (1.0 - z / slowest));
        let residue =
            others.iter().map(response).product::<f64>() * (1.0 - slowest) / (1.0 + slowest);
        let allowed = epsilon.max(FINEST) * (1.0 + slowest) / (2.0 * residue);
        (allowed.ln() / slowest.abs().ln()).floor() as usize
    }
}

/// Far below rounding; a finer precision would only lengthen the sums.
const FINEST: f64 = 1e-24;
