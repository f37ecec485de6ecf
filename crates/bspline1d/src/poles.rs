//! The sampled B-spline and the zeros of its Z-transform (appendix A).

use std::sync::OnceLock;

use crate::Order;

/// Least squares needs the autocorrelation of βⁿ, which is β²ⁿ⁺¹.
const MAX_DEGREE: usize = 33;

/// The factors of the inverse of a sampled B-spline.
#[derive(Debug)]
pub struct Poles {
    /// γ·β(k) for k from -ñ to ñ: whole numbers that add up to γ.
    counts: Vec<i128>,
    poles: Vec<f64>,
}

impl Poles {
    /// Those of βⁿ.
    pub fn of(order: Order) -> &'static Self {
        Self::of_degree(order.get())
    }

    /// Those of the autocorrelation of βⁿ.
    pub fn of_autocorrelation(order: Order) -> &'static Self {
        Self::of_degree(2 * order.get() + 1)
    }

    fn of_degree(degree: usize) -> &'static Self {
        static KNOWN: [OnceLock<Poles>; MAX_DEGREE + 1] = [const { OnceLock::new() }; _];
        KNOWN[degree].get_or_init(|| {
            let counts = eulerian_numbers(degree);
            Self {
                poles: roots_in_unit_interval(&counts),
                counts,
            }
        })
    }

    /// From the one nearest -1 to the one nearest 0.
    pub fn values(&self) -> &[f64] {
        &self.poles
    }

    /// γ of eq. 82.
    pub fn gamma(&self) -> f64 {
        self.counts.iter().sum::<i128>() as f64
    }

    /// β(k) for k from -ñ to ñ.
    pub fn samples(&self) -> Vec<f64> {
        self.counts
            .iter()
            .map(|&count| count as f64 / self.gamma())
            .collect()
    }
}

/// Algorithm 9 without fractions: γ·β(k) are the Eulerian numbers, of type B for even degrees.
fn eulerian_numbers(degree: usize) -> Vec<i128> {
    let step = if degree % 2 == 1 { 1 } else { 2 };
    (2..=degree / 2 * 2 + 1).fold(vec![1], |row, len| {
        let factor = |k: usize| (step * k + 1) as i128;
        let at = |k: Option<usize>| k.and_then(|k| row.get(k)).copied().unwrap_or(0);
        (0..len)
            .map(|k| factor(k) * at(Some(k)) + factor(len - 1 - k) * at(k.checked_sub(1)))
            .collect()
    })
}

/// The roots in (-1, 0), in rising order. They are simple and at least 20 % apart.
fn roots_in_unit_interval(coefficients: &[i128]) -> Vec<f64> {
    let positive = |z| evaluate(coefficients, z) > 0.0;
    let (mut roots, mut left) = (Vec::new(), -1.0);
    while roots.len() < coefficients.len() / 2 {
        let (mut low, mut high) = (left, left * 0.9);
        left = high;
        let sign = positive(low);
        if sign == positive(high) {
            continue;
        }
        while low.next_up() < high {
            let middle = 0.5 * (low + high);
            *(if positive(middle) == sign {
                &mut low
            } else {
                &mut high
            }) = middle;
        }
        let size = |z| evaluate(coefficients, z).abs();
        roots.push(if size(low) < size(high) { low } else { high });
    }
    roots
}

/// Horner's rule with its rounding errors carried along, since the terms cancel near a root.
fn evaluate(coefficients: &[i128], z: f64) -> f64 {
    let (mut sum, mut error) = (0.0_f64, 0.0);
    for &exact in coefficients {
        let (product, term) = (sum * z, exact as f64);
        let lost_in_product = sum.mul_add(z, -product);
        sum = product + term;
        let kept = sum - product;
        let lost_in_sum = (product - (sum - kept)) + (term - kept);
        error = error * z + lost_in_product + lost_in_sum + (exact - term as i128) as f64;
    }
    sum + error
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn poles_multiply_back_to_gamma_at_every_degree() {
        for degree in (0..=16).chain((17..=MAX_DEGREE).step_by(2)) {
            let poles = Poles::of_degree(degree);
            let product: f64 = poles
                .values()
                .iter()
                .map(|z| (1.0 - z).powi(2) / -z)
                .product();
            assert!(
                (product / poles.gamma() - 1.0).abs() < 4e-15,
                "eq. 134 at degree {degree}"
            );
        }
    }
}
