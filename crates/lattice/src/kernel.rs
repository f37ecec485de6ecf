use std::f64::consts::TAU;

use crate::vector::{combine, dot};
use crate::{Filter, Lattice};

/// The building block of a spline: a function φ that is symmetric about the origin and zero far from
/// it, and whose copies at all the sites of a lattice sum to one.
///
/// A spline is Σ c\[k\] φ(x − Rk), where Rk is the position of site k and c\[k\] is its coefficient.
/// Points and frequencies are `[x, y]`. A coordinate that is NaN gives NaN. The crates `boxspline` and
/// `hexspline` implement this trait, and have examples.
pub trait Kernel: Send + Sync {
    /// The lattice that the kernel is shifted on.
    fn lattice(&self) -> &Lattice;

    /// φ at a point.
    fn value(&self, point: [f64; 2]) -> f64;

    /// The derivatives of φ along x and y. On a crease, they are those of one side.
    fn gradient(&self, point: [f64; 2]) -> [f64; 2];

    /// The derivative of φ along `direction`, times that vector's length.
    fn derivative(&self, point: [f64; 2], direction: [f64; 2]) -> f64 {
        dot(self.gradient(point), direction)
    }

    /// The Fourier transform at an angular frequency, divided by the area of a cell so that it is 1
    /// at the origin.
    fn fourier(&self, omega: [f64; 2]) -> f64;

    /// The corners, in positive orientation, of the convex polygon outside which φ is zero.
    fn support(&self) -> Vec<[f64; 2]>;

    /// The values of φ at the sites. Its inverse turns samples into the coefficients of the spline
    /// that passes through them.
    fn sampled(&self) -> Filter;

    /// The inner products of φ with its shifts, divided by the area of a cell.
    ///
    /// For a spline kernel, this is the sampled kernel of twice the order.
    fn autocorrelation(&self) -> Filter;

    /// The best constants with A₀·Σ c² ≤ ∫ (Σ c\[k\] φ(x − Rk))² dx ≤ A₁·Σ c², as `[A₀, A₁]`.
    ///
    /// They are the extremes of the autocorrelation's response, times the area of a cell: equations
    /// 33 and 34 of Van De Ville et al. A₁/A₀ is the condition number of a least-squares fit.
    fn riesz_bounds(&self) -> [f64; 2] {
        let (lattice, autocorrelation) = (self.lattice(), self.autocorrelation());
        let dual = lattice.dual().reduced().basis();
        let response = |cycles: [f64; 2]| {
            autocorrelation
                .response(lattice, combine(cycles.map(|x| TAU * x), dual))
                .re
        };
        [1.0, -1.0].map(|sign| sign * lattice.area() * least(|cycles| sign * response(cycles)))
    }
}

/// The minimum of a smooth function of period 1: the best point of a grid, then of ever finer ones.
fn least(function: impl Fn([f64; 2]) -> f64) -> f64 {
    let (mut best, mut step, mut reach) = (([0.0; 2], f64::INFINITY), 1.0 / 36.0, 18);
    while step > 1e-9 {
        let [x, y] = best.0;
        let grid = (-reach..=reach).flat_map(|i| {
            (-reach..=reach).map(move |j| [x + f64::from(i) * step, y + f64::from(j) * step])
        });
        best = grid
            .map(|point| (point, function(point)))
            .fold(best, |best, next| if next.1 < best.1 { next } else { best });
        (step, reach) = (step / 2.0, 3);
    }
    best.1
}
