//! Holds the crate to Briand and Monasse's definitions, tables and theorems.

mod kernel;
mod prefilter;
mod spline;

use bspline1d::Order;

fn orders() -> impl Iterator<Item = Order> {
    (0..=16).map(|n| Order::new(n).unwrap())
}

/// βⁿ by the two-term recursion of eq. 79, which the crate does not use.
fn beta(n: usize, x: f64) -> f64 {
    let step = |a: f64| f64::from(a < 0.5) + 0.5 * f64::from(a == 0.5);
    let mut level: Vec<f64> = (0..=n)
        .map(|k| step((x + n as f64 / 2.0 - k as f64).abs()))
        .collect();
    for m in 1..=n {
        let half = (m + 1) as f64 / 2.0;
        for k in 0..=n - m {
            let t = x + (n - m) as f64 / 2.0 - k as f64;
            level[k] = ((half + t) * level[k] + (half - t) * level[k + 1]) / m as f64;
        }
    }
    level[0]
}
