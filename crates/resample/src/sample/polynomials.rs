//! The weights of a B-spline's taps, computed across pixels.

use bspline1d::BSpline;
use bspline1d::internal::MOST_TAPS;
use lanes::prelude::*;
use lanes::{Real, Wide};

use crate::geometry::TOLERANCE;

/// Pixels whose weights are held at once.
pub(super) const WEIGHED_AT_ONCE: usize = 64;

pub(super) struct Polynomials<W> {
    /// Those of the first half of the taps, which the rest mirror.
    halves: [[W; MOST_TAPS]; MOST_TAPS.div_ceil(2)],
    is_box: bool,
    /// Whether they are derivatives, whose mirror images have the other sign.
    is_derived: bool,
}

impl<W: Real> Polynomials<W> {
    pub fn new(kernel: BSpline) -> Self {
        let mut halves = [[W::zero(); MOST_TAPS]; _];
        for (half, piece) in halves.iter_mut().zip(kernel.pieces().iter().rev()) {
            half.iter_mut()
                .zip(piece)
                .for_each(|(to, &from)| *to = W::of(from));
        }
        Self {
            halves,
            is_box: kernel.order().get() == 0,
            is_derived: false,
        }
    }

    /// Turns them into their derivatives.
    pub fn derive(&mut self) {
        for half in &mut self.halves {
            for power in 0..MOST_TAPS {
                let next = half.get(power + 1).copied().unwrap_or(W::zero());
                half[power] = next * W::of((power + 1) as f64 * f64::from(!self.is_box));
            }
        }
        (self.is_box, self.is_derived) = (false, true);
    }

    pub fn is_derived(&self) -> bool {
        self.is_derived
    }

    /// Each tap's weight for each pixel, from its distance to the middle of its piece.
    #[inline(always)]
    pub fn weigh<S: Simd, const N: usize>(&self, simd: S, fractions: &[W], weights: &mut [[W; N]]) {
        let (taps, lanes) = (weights.len(), Wide::<W, S>::LEN);
        let zero = Wide::<W, S>::splat(simd, W::zero());
        let starts = (0..fractions.len().min(N) / lanes).map(|i| i * lanes);
        if taps == 2 && self.is_box {
            for i in starts {
                let t = Wide::<W, S>::from_slice(simd, &fractions[i..i + lanes]);
                let side = t.simd_gt(W::zero()).select(zero + W::one(), zero);
                let later = t
                    .abs()
                    .simd_le(W::of(TOLERANCE))
                    .select(zero + W::of(0.5), side);
                later.store_slice(&mut weights[1][i..i + lanes]);
                (-later + W::one()).store_slice(&mut weights[0][i..i + lanes]);
            }
            return;
        }
        for i in starts {
            let t = Wide::<W, S>::from_slice(simd, &fractions[i..i + lanes]);
            for k in 0..taps.div_ceil(2) {
                let [early, late] = self.pair(simd, taps, k, t);
                let late = if self.is_derived { -late } else { late };
                early.store_slice(&mut weights[k][i..i + lanes]);
                late.store_slice(&mut weights[taps - 1 - k][i..i + lanes]);
            }
        }
    }

    /// The weights of tap `k` and of the last tap but `k`, for any order but 0. One at t is the
    /// other at -t, so they share their even and their odd part.
    #[inline(always)]
    pub fn pair<S: Simd>(&self, simd: S, taps: usize, k: usize, t: Wide<W, S>) -> [Wide<W, S>; 2] {
        let (polynomial, square, mut parts) = (&self.halves[k], t * t, [t; 2]);
        for (parity, part) in parts.iter_mut().enumerate() {
            let terms = (taps - 1 - parity) / 2;
            *part = Wide::<W, S>::splat(simd, polynomial[2 * terms + parity]);
            for term in (0..terms).rev() {
                *part = part.mul_add(square, polynomial[2 * term + parity]);
            }
        }
        [
            parts[1].mul_add(t, parts[0]),
            parts[1].mul_add(-t, parts[0]),
        ]
    }
}
