//! Numerical integration, shared with the crates built on this one.

use std::f64::consts::PI;

/// The nodes and weights of the Gauss–Legendre rule on [0, 1], exact below degree 2·`count`.
pub fn gauss_legendre(count: usize) -> Vec<(f64, f64)> {
    // Newton's method doubles the digits, and the first guess has two.
    const STEPS: usize = 6;
    let n = count as f64;
    let value_and_slope = |x: f64| {
        let (previous, value) = (1..count).fold((1.0, x), |(previous, value), k| {
            let k = k as f64;
            (
                value,
                ((2.0 * k + 1.0) * x * value - k * previous) / (k + 1.0),
            )
        });
        (value, n * (previous - x * value) / ((1.0 - x) * (1.0 + x)))
    };
    let node = |index: usize| {
        let mut x = (PI * (index as f64 + 0.75) / (n + 0.5)).cos();
        for _ in 0..STEPS {
            let (value, slope) = value_and_slope(x);
            x -= value / slope;
        }
        let weight = 1.0 / ((1.0 - x) * (1.0 + x) * value_and_slope(x).1.powi(2));
        ((1.0 - x) / 2.0, weight)
    };
    (0..count).map(node).collect()
}
