//! Where a spline keeps its coefficients.

use lattice::Boundary;

use crate::Order;
use crate::poles::Poles;

/// The stretch of an axis on which coefficients are kept, and how the rest folds onto it.
#[derive(Clone, Copy, Debug)]
pub struct Domain {
    len: usize,
    boundary: Boundary,
    /// How far past an `edge` the spline takes to become constant.
    settling: usize,
    pad: usize,
}

impl Domain {
    /// For `len` samples, filtered to the precision `epsilon`.
    pub fn new(len: usize, order: Order, boundary: Boundary, epsilon: f64) -> Self {
        let reach = order.get() / 2 + 1;
        let settling = if boundary == Boundary::Edge {
            Poles::of(order).radius(epsilon) + reach
        } else {
            0
        };
        Self {
            len,
            boundary,
            settling,
            pad: settling + reach + 1,
        }
    }

    /// How many coefficients are kept past each end.
    pub fn pad(&self) -> usize {
        self.pad
    }

    /// A position where the spline has the value that it has at `x`, and the slope of that map.
    #[inline]
    pub fn fold(&self, x: f64) -> (f64, f64) {
        let len = self.len as f64;
        if (0.0..=len - 1.0).contains(&x) {
            return (x, 1.0);
        }
        let mirror = |start: f64, half_period: f64| {
            let phase = (x % (2.0 * half_period) - start).rem_euclid(2.0 * half_period);
            if phase <= half_period {
                (start + phase, 1.0)
            } else {
                (start + 2.0 * half_period - phase, -1.0)
            }
        };
        match self.boundary {
            Boundary::Periodic => ((x % len + 0.5).rem_euclid(len) - 0.5, 1.0),
            Boundary::HalfSymmetric => mirror(-0.5, len),
            Boundary::WholeSymmetric => mirror(0.0, (len - 1.0).max(0.5)),
            _ => {
                let near = x.clamp(-(self.settling as f64), len - 1.0 + self.settling as f64);
                (near, f64::from(near == x))
            }
        }
    }

    /// How many samples there are.
    pub fn samples(&self) -> usize {
        self.len
    }

    /// [`Domain::fold`] for many positions at once. What is not finite gets some position too.
    pub fn fold_all(&self, positions: &mut [f64]) {
        let (len, settling) = (self.len as f64, self.settling as f64);
        // Where a period starts, its length, and how much of it is not mirrored.
        let (start, period, kept) = match self.boundary {
            Boundary::Periodic => (-0.5, len, len),
            Boundary::HalfSymmetric => (-0.5, 2.0 * len, len),
            Boundary::WholeSymmetric => (0.0, (2.0 * len - 2.0).max(1.0), (len - 1.0).max(0.5)),
            _ => (-settling, 0.0, len - 1.0 + 2.0 * settling),
        };
        let frequency = if period > 0.0 { period.recip() } else { 0.0 };
        let mirror = if period > kept { period } else { f64::INFINITY };
        lanes::dispatch!(_ => for x in positions {
            let phase = (*x - start) - ((*x - start) * frequency).floor() * period;
            let phase = if mirror - phase < phase { mirror - phase } else { phase };
            let phase = if phase > 0.0 { phase } else { 0.0 };
            *x = start + if phase < kept { phase } else { kept };
        });
    }

    /// Where the coefficient of index `k` is among the padded ones.
    pub fn index(&self, k: i64) -> usize {
        match self.boundary {
            Boundary::Edge => self
                .boundary
                .fold(k.saturating_add(self.pad as i64), self.len + 2 * self.pad),
            _ => self.boundary.fold(k, self.len) + self.pad,
        }
    }
}
