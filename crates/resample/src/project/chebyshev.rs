//! The polynomial through the values of a function at Chebyshev's nodes, between -1 and 1.

use std::f64::consts::PI;

pub(super) struct Chebyshev {
    pub nodes: Vec<f64>,
    /// Row k gives the coefficient of Tₖ, from the values at the nodes.
    pub series: Vec<Vec<f64>>,
    /// Row k holds the coefficients of 1, x, x²… in Tₖ.
    pub powers: Vec<Vec<f64>>,
}

impl Chebyshev {
    pub fn new(count: usize) -> Self {
        let angles = || (0..count).map(|node| PI * (node as f64 + 0.5) / count as f64);
        let series = |k: usize| {
            let scale = if k == 0 { 1.0 } else { 2.0 } / count as f64;
            Vec::from_iter(angles().map(|angle| scale * (k as f64 * angle).cos()))
        };
        let mut powers = vec![vec![0.0; count]; count];
        powers[0][0] = 1.0;
        for k in 1..count {
            for power in 0..=k {
                let raised = power.checked_sub(1).map_or(0.0, |i| powers[k - 1][i]);
                powers[k][power] = match k {
                    1 => raised,
                    _ => 2.0 * raised - powers[k - 2][power],
                };
            }
        }
        Self {
            nodes: angles().map(f64::cos).collect(),
            series: (0..count).map(series).collect(),
            powers,
        }
    }

    /// The coefficients of 1, x, x²… of the polynomial that has these values.
    pub fn through(&self, values: &[f64]) -> Vec<f64> {
        let mut polynomial = vec![0.0; values.len()];
        for (series, powers) in self.series.iter().zip(&self.powers) {
            let coefficient: f64 = series.iter().zip(values).map(|(a, b)| a * b).sum();
            (polynomial.iter_mut().zip(powers)).for_each(|(to, power)| *to += coefficient * power);
        }
        polynomial
    }
}
