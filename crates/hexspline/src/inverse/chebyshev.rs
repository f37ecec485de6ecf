//! The step sizes that make Richardson's iteration a Chebyshev polynomial in the stencil.
//!
//! From x = 0, the steps x ← x + τ(b − Sx) leave the residual R(S)·b, with R(λ) = Π (1 − τλ).
//! On an interval that holds the spectrum of S, R is least if its roots are Chebyshev's.

use std::f64::consts::{FRAC_PI_2, PI};

use lattice::{Epsilon, Filter};

use super::stencil::Stencil;
use crate::Result;

/// Step sizes τ with which x ← x + τ(b − Sx), from x = 0, solves Sx = b within `epsilon`.
///
/// The first step solves for constants exactly. The stencil must be centrally symmetric, with a
/// positive response.
#[doc(hidden)]
pub fn richardson_steps(stencil: &Filter, epsilon: Epsilon) -> Result<Vec<f64>> {
    let stencil = Stencil::symmetric(stencil)?;
    let chebyshev = Chebyshev::new(&stencil, stencil.bounds()?);
    Ok(chebyshev.steps(chebyshev.safe_degree(epsilon)))
}

/// What is asked for, as far as `f64` can give it.
pub(super) fn attainable(epsilon: Epsilon) -> f64 {
    epsilon.get().max(f64::EPSILON / 2.0)
}

pub(super) struct Chebyshev {
    bounds: [f64; 2],
    /// The response to a constant.
    sum: f64,
    is_scaling: bool,
}

impl Chebyshev {
    pub fn new(stencil: &Stencil, bounds: [f64; 2]) -> Self {
        Self {
            bounds,
            sum: stencil.sum(),
            is_scaling: stencil.taps().len() == 1,
        }
    }

    /// The degrees that it takes to shrink the residual by `factor`.
    pub fn degrees_for(&self, factor: f64) -> usize {
        let root = (self.bounds[0] / self.bounds[1]).sqrt();
        ((factor.ln() / (2.0 * root.atanh())).ceil() as usize).max(1)
    }

    /// The degree below which some frequency is certain to be off by more than `epsilon`.
    pub fn least_degree(&self, epsilon: Epsilon) -> usize {
        self.degrees_for(2.0 / (attainable(epsilon) * self.bounds[0]))
    }

    /// A degree that allows for the ℓ¹ norm of the error filter, which exceeds its largest response
    /// by a factor that grows with the degree.
    pub fn safe_degree(&self, epsilon: Epsilon) -> usize {
        let least = self.least_degree(epsilon);
        least + self.degrees_for(4.0 * (least as f64).sqrt())
    }

    pub fn steps(&self, degree: usize) -> Vec<f64> {
        if self.is_scaling {
            return vec![1.0 / self.sum];
        }
        // The interval is stretched until the largest root lies on its former end. That is the
        // response to a constant if no tap is negative; otherwise constants get a root of their own.
        let [least, most] = self.bounds;
        let radius = (most - least) / (1.0 + (FRAC_PI_2 / degree as f64).cos());
        let first = usize::from(most <= self.sum);
        let root = |k| least + radius * (1.0 + (PI * (k as f64 + 0.5) / degree as f64).cos());
        let roots = leja_order(self.sum, (first..degree).map(root).collect(), radius / 2.0);
        roots.into_iter().map(f64::recip).collect()
    }
}

/// Puts next the root whose product of distances from those before is largest, which keeps the
/// partial products of R, and so the rounding errors, small (Reichel, "The application of Leja
/// points to Richardson iteration and polynomial preconditioning").
fn leja_order(first: f64, others: Vec<f64>, capacity: f64) -> Vec<f64> {
    let mut waiting: Vec<_> = others.into_iter().map(|root| (root, 1.0_f64)).collect();
    let mut order = vec![first];
    let mut last = first;
    while !waiting.is_empty() {
        let mut best = (0, 0.0);
        for (k, (root, product)) in waiting.iter_mut().enumerate() {
            // In units of the interval's capacity the products neither overflow nor vanish.
            *product *= (*root - last).abs() / capacity;
            if *product > best.1 {
                best = (k, *product);
            }
        }
        last = waiting.swap_remove(best.0).0;
        order.push(last);
    }
    order
}
