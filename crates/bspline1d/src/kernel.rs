//! The B-spline βⁿ (section 2.3).

use std::sync::OnceLock;

use lattice::Epsilon;

use crate::Order;
use crate::order::MOST_TAPS;
use crate::poles::Poles;

/// Points this close to the edge of the box β⁰ are on it, so that rounding does not break a tie.
const TIE: f64 = 1e-9;

/// The B-spline βⁿ, centred on 0, and the constants of its prefilter.
///
/// β⁰ is a box of width 1, and each further order convolves it with that box once more. The numbers
/// of equations and theorems are those of Briand and Monasse.
///
/// ```
/// use bspline1d::{BSpline, Order};
///
/// let cubic = BSpline::new(Order::new(3)?);
/// assert!((cubic.value(1.0) - 1.0 / 6.0).abs() < 1e-15);
/// assert!((cubic.derivative(1.0, 1) + 0.5).abs() < 1e-15);
/// assert!((cubic.poles()[0] - (3_f64.sqrt() - 2.0)).abs() < 1e-15);
/// # Ok::<(), bspline1d::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BSpline {
    order: Order,
}

impl BSpline {
    /// The kernel of this order.
    pub fn new(order: Order) -> Self {
        Self { order }
    }

    /// Its order n.
    pub fn order(self) -> Order {
        self.order
    }

    /// βⁿ(x). β⁰ is ½ at ±½, and NaN gives NaN.
    pub fn value(self, x: f64) -> f64 {
        self.derivative(x, 0)
    }

    /// The derivative of βⁿ taken `times` times. Where it jumps, this is the mean of both sides.
    pub fn derivative(self, x: f64, times: usize) -> f64 {
        let n = self.order.get();
        let from_left = x + (n + 1) as f64 / 2.0;
        let on = |piece: f64| match self.pieces().get(piece as usize) {
            Some(polynomial) if piece >= 0.0 => {
                horner(polynomial, x - (piece - n as f64 / 2.0), times)
            }
            _ => 0.0,
        };
        match from_left.floor() {
            piece if piece.is_nan() => f64::NAN,
            piece if piece == from_left && times == n => 0.5 * (on(piece - 1.0) + on(piece)),
            piece => on(piece),
        }
    }

    /// The n + 1 polynomials of βⁿ from left to right, each in rising powers of the distance from
    /// the middle of its unit interval. They are eq. 27 expanded in whole numbers.
    pub fn pieces(self) -> &'static [Vec<f64>] {
        static KNOWN: [OnceLock<Vec<Vec<f64>>>; MOST_TAPS] = [const { OnceLock::new() }; _];
        let n = self.order.get();
        KNOWN[n].get_or_init(|| {
            let factorial: i128 = (1..=n as i128).product();
            let coefficient = |piece: usize, power: usize| {
                let term = |i: usize| {
                    let distance = (2 * (piece - i) + 1) as i128;
                    (-1_i128).pow(i as u32) * binomial(n + 1, i) * distance.pow((n - power) as u32)
                };
                let sum: i128 = (0..=piece).map(term).sum();
                (binomial(n, power) * sum) as f64 / (factorial << (n - power)) as f64
            };
            (0..=n)
                .map(|piece| (0..=n).map(|power| coefficient(piece, power)).collect())
                .collect()
        })
    }

    /// The Fourier transform at `omega`, in radians a sample: sinc(ω/2)ⁿ⁺¹.
    pub fn fourier(self, omega: f64) -> f64 {
        let half = omega / 2.0;
        if half == 0.0 {
            1.0
        } else {
            (half.sin() / half).powi(self.order.get() as i32 + 1)
        }
    }

    /// The sampled kernel βⁿ(k), for k from -⌊n/2⌋ to ⌊n/2⌋.
    pub fn sampled(self) -> Vec<f64> {
        Poles::of(self.order).samples()
    }

    /// The poles of the prefilter, correctly rounded, from the one nearest -1 (eq. 13).
    pub fn poles(self) -> &'static [f64] {
        Poles::of(self.order).values()
    }

    /// The normalisation γ = 1/βⁿ(⌊n/2⌋) (eq. 82).
    pub fn gamma(self) -> f64 {
        Poles::of(self.order).gamma()
    }

    /// ρ (eq. 52). Coefficients can be 1/ρ times as large as the samples, for each axis.
    pub fn rho(self) -> f64 {
        Poles::of(self.order).rho()
    }

    /// μ (eq. 50), which shares the allowed error among the poles.
    pub fn mu(self) -> Vec<f64> {
        Poles::of(self.order).mu().to_vec()
    }

    /// For each pole, the number of terms N after which its infinite sum can be cut off (eq. 51), if
    /// the error of filtering so many `axes` is to stay below `epsilon` (Theorem 2).
    pub fn truncation_indices(self, epsilon: Epsilon, axes: usize) -> Vec<usize> {
        let poles = Poles::of(self.order);
        poles
            .truncation_indices(poles.share(epsilon.get(), axes))
            .to_vec()
    }

    /// How far past each end the signal must be known before each pole is applied, and after the
    /// last (eq. 53). The first length, L₀, is how many samples the prefilter reads past each end.
    pub fn extension_lengths(self, epsilon: Epsilon, axes: usize) -> Vec<usize> {
        let indices = self.truncation_indices(epsilon, axes);
        (0..=indices.len())
            .map(|j| indices.len() + indices[j..].iter().sum::<usize>())
            .collect()
    }

    /// How many coefficients count at a point. The box has two, for its ties.
    #[doc(hidden)]
    pub fn taps(self) -> usize {
        self.order.get().max(1) + 1
    }

    /// Writes the [`Self::taps`] weights at `x`, derived `times` times, and gives the index of the
    /// first coefficient that they go with (Algorithm 6).
    #[doc(hidden)]
    pub fn weights(self, x: f64, times: usize, weights: &mut [f64]) -> i64 {
        let taps = self.taps();
        let whole = if taps.is_multiple_of(2) {
            x.floor()
        } else {
            (x + 0.5).floor()
        };
        let t = x - whole - if taps.is_multiple_of(2) { 0.5 } else { 0.0 };
        if self.order.get() > 0 {
            for (weight, polynomial) in weights.iter_mut().zip(self.pieces().iter().rev()) {
                *weight = horner(polynomial, t, times);
            }
        } else {
            let right = if t.abs() <= TIE {
                0.5
            } else {
                f64::from(t > 0.0)
            };
            weights[..2].copy_from_slice(&if times == 0 {
                [1.0 - right, right]
            } else {
                [0.0; 2]
            });
        }
        (whole as i64).saturating_sub((taps as i64 - 1) / 2)
    }
}

fn binomial(n: usize, k: usize) -> i128 {
    (0..k).fold(1, |product, i| product * (n - i) as i128 / (i + 1) as i128)
}

/// The factor that x to this `power` gains when it is derived so many `times`.
#[inline]
pub(crate) fn falling_factorial(power: usize, times: usize) -> f64 {
    (0..times).map(|k| (power - k) as f64).product()
}

#[inline]
fn horner(polynomial: &[f64], t: f64, times: usize) -> f64 {
    if times == 0 {
        return polynomial.iter().rfold(0.0, |sum, c| sum * t + c);
    }
    (times..polynomial.len()).rfold(0.0, |sum, power| {
        sum * t + polynomial[power] * falling_factorial(power, times)
    })
}
