//! The first tap and the weights of each point along each axis.

use bspline1d::internal::MOST_TAPS;
use lanes::simd::f64x8;
use lanes::{Real, dispatch, prelude::*};

use super::{Along, Sampler, Scratch, WIDEST};
use crate::fit::Ends;
use crate::sample::batch::{BATCH, Coordinates, Flags, store_whole};

impl<W: Real> Sampler<'_, W> {
    /// Finds the first tap and the weights along each axis. Flags the points that have no place,
    /// and those whose rows cannot be loaded.
    pub(super) fn weigh(
        &self,
        at: &[Coordinates],
        count: usize,
        scratch: &mut Scratch<W>,
    ) -> [Flags; 2] {
        let count = count.next_multiple_of(WIDEST);
        let flags = dispatch!(simd => {
            let Scratch { firsts, fractions, offsets, weights, .. } = &mut *scratch;
            let flags = locate(simd, &self.axes, at, firsts, fractions, &mut offsets[0][..count]);
            for (axis, along) in self.axes.iter().enumerate() {
                let (derived, fractions) = (self.derived == Some(axis), &fractions[axis][..count]);
                let weights = &mut weights[along.taps.clone()];
                // A known length unrolls the loops.
                match weights.len() {
                    _ if derived => Self::derive(simd, along, fractions, weights),
                    2 => along.polynomials.weigh(simd, fractions, &mut weights[..2]),
                    4 => along.polynomials.weigh(simd, fractions, &mut weights[..4]),
                    6 => along.polynomials.weigh(simd, fractions, &mut weights[..6]),
                    _ => along.polynomials.weigh(simd, fractions, weights),
                }
            }
            flags
        });
        for (axis, along) in self.axes.iter().enumerate() {
            if matches!(self.ends[axis], Ends::Settle { .. }) {
                let weights = &mut scratch.weights[along.taps.clone()];
                self.settle(axis, &mut scratch.firsts[axis][..count], weights);
            }
        }
        flags
    }

    #[inline(always)]
    fn derive<S: Simd>(simd: S, along: &Along<W>, fractions: &[W], weights: &mut [[W; BATCH]]) {
        let (lower, last) = weights.split_at_mut(along.taps.len() - 1);
        match along.order.get() {
            n @ (0 | 1) => lower[0].fill(W::of(n as f64)),
            _ => along.polynomials.weigh(simd, fractions, lower),
        }
        last[0].fill(W::zero());
        let mut earlier = [W::zero(); BATCH];
        for weights in weights {
            for (weight, earlier) in weights.iter_mut().zip(&mut earlier) {
                (*weight, *earlier) = (*earlier - *weight, *weight);
            }
        }
    }

    /// Moves the taps that reach past an edge onto the outermost coefficients.
    fn settle(&self, axis: usize, firsts: &mut [f64], weights: &mut [[W; BATCH]]) {
        let len = self.axes[axis].len;
        let last = (len - weights.len()) as f64;
        for (i, first) in firsts.iter_mut().enumerate() {
            if *first < 0.0 || *first > last {
                let (index, held) = (first.clamp(-1e15, 1e15) as i64, first.clamp(0.0, last));
                let mut sums = [0.0; MOST_TAPS];
                for (index, weights) in (index..).zip(&*weights) {
                    self.ends[axis].spread(index, len, |k, share| {
                        sums[k - held as usize] += share * weights[i].widen();
                    });
                }
                weights
                    .iter_mut()
                    .zip(sums)
                    .for_each(|(weights, sum)| weights[i] = W::of(sum));
                *first = held;
            }
        }
    }
}

/// Splits positions into first taps and fractions, and finds where each point's rows start. Flags
/// the points that have no place, and those whose rows cannot be loaded.
#[inline(always)]
fn locate<W: Real, S: Simd>(
    simd: S,
    axes: &[Along<W>],
    at: &[Coordinates],
    firsts: &mut [[f64; BATCH]],
    fractions: &mut [[W; BATCH]],
    offsets: &mut [i64],
) -> [Flags; 2] {
    let (zero, mut flags) = (f64x8::splat(simd, 0.0), [[0_u8; BATCH / 8]; 2]);
    let (at, firsts, fractions) = (
        &at[..axes.len()],
        &mut firsts[..axes.len()],
        &mut fractions[..axes.len()],
    );
    for (i, offsets) in (0..BATCH / 8).zip(offsets.chunks_exact_mut(8)) {
        let (mut sum, mut placed, mut loadable) = (zero, zero.simd_eq(zero), zero.simd_eq(zero));
        for (k, axis) in axes.iter().enumerate() {
            // An even order has its knots between the samples.
            let shift = if axis.taps.len().is_multiple_of(2) {
                0.0
            } else {
                0.5
            };
            let x = f64x8::from_slice(simd, &at[k][8 * i..][..8]);
            let whole = (x + shift).floor();
            let (first, fraction) = (whole - axis.before, x - whole - (0.5 - shift));
            first.store_slice(&mut firsts[k][8 * i..][..8]);
            for (to, &from) in fractions[k][8 * i..][..8]
                .iter_mut()
                .zip(fraction.as_slice())
            {
                *to = W::of(from);
            }
            placed &= x.simd_ge(axis.limits[0]) & x.simd_le(axis.limits[1]);
            loadable &= first.simd_ge(axis.loadable[0]) & first.simd_le(axis.loadable[1]);
            sum = first.max(0.0).min(axis.most).mul_add(axis.stride, sum);
        }
        (flags[0][i], flags[1][i]) = (!placed.to_bitmask() as u8, !loadable.to_bitmask() as u8);
        // The clamp, and this choice for NaN, are what make the unchecked loads safe.
        store_whole(placed.select(sum, zero), offsets);
    }
    [
        Flags::from_le_bytes(flags[0]),
        Flags::from_le_bytes(flags[1]),
    ]
}
