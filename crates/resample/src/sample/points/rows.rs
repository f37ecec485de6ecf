//! Sums the coefficients of points whose taps lie in rows, a quad at a time.
#![allow(unsafe_code)]

use lanes::{QUAD, Quads, Real, Wide, prefetch_at, prelude::*, transpose_quads};

use super::{Along, Sampler, Scratch, WIDEST};
use crate::arrays::{View, Work};
use crate::sample::batch::{BATCH, Flags};

impl<W: Work> Sampler<'_, W> {
    /// Sums the points by their rows, leaving out whole vectors of `idle` ones.
    #[inline(always)]
    pub(super) fn load<S: Simd>(
        &self,
        simd: S,
        (view, rows): (&View, &[isize]),
        idle: Flags,
        scratch: &mut Scratch<W>,
        values: &mut [W],
    ) {
        let Some(start) = view.as_ptr::<W>() else {
            return;
        };
        let (lanes, taps) = (Wide::<W, S>::LEN, self.last().taps.len());
        let (outer, across) = scratch.weights.split_at(scratch.weights.len() - taps);
        let (offsets, weights) = (&scratch.offsets[0], &mut scratch.row_weights[..]);
        for (i, values) in (0..BATCH / lanes).zip(values.chunks_exact_mut(lanes)) {
            let first = i * lanes;
            if (!(idle >> first) as u32).trailing_zeros() as usize >= lanes {
                continue;
            }
            // A slanted row leaves each line of the source too soon for the CPU to see a stream.
            for &offset in offsets[first..][..lanes].iter().step_by(QUAD) {
                prefetch_at(
                    start.wrapping_offset(offset as isize + rows[rows.len() - 1] + self.ahead),
                );
            }
            multiply_out(simd, &self.axes, outer, first, weights);
            let group = Group {
                first,
                offsets,
                rows,
                weights,
            };
            // SAFETY: `locate` leaves room after each offset for all rows, and for whole quads.
            let sum = unsafe {
                if taps <= QUAD && rows.len() == 4 {
                    let (rows, weights) = (&rows[..4], &weights[..4]);
                    Group {
                        rows,
                        weights,
                        ..group
                    }
                    .sum::<S, 1>(simd, start, across)
                } else {
                    let mut sum = zeros::<W, S>(simd);
                    for (pair, across) in across.chunks(2 * QUAD).enumerate() {
                        let start = start.wrapping_add(2 * QUAD * pair);
                        sum += match across.len() > QUAD {
                            true => group.sum::<S, 2>(simd, start, across),
                            false => group.sum::<S, 1>(simd, start, across),
                        };
                    }
                    sum
                }
            };
            sum.store_slice(values);
        }
    }
}

/// The weight of each row, for the vector of points at `first`: the product of one tap of each axis.
#[inline(always)]
pub(super) fn multiply_out<W: Real, S: Simd>(
    simd: S,
    axes: &[Along<W>],
    weights: &[[W; BATCH]],
    first: usize,
    rows: &mut [[W; WIDEST]],
) {
    #[inline(always)]
    fn times<W: Real, S: Simd>(
        simd: S,
        weights: &[[W; BATCH]],
        first: usize,
        rows: &mut [[W; WIDEST]],
        done: usize,
    ) {
        let lanes = Wide::<W, S>::LEN;
        for row in 0..done {
            let product = Wide::<W, S>::from_slice(simd, &rows[row][..lanes]);
            for (tap, weights) in weights.iter().enumerate() {
                let weight = Wide::<W, S>::from_slice(simd, &weights[first..][..lanes]);
                (product * weight).store_slice(&mut rows[tap * done + row][..lanes]);
            }
        }
    }
    let mut done = 1;
    rows[0] = [W::one(); WIDEST];
    for axis in &axes[..axes.len() - 1] {
        let weights = &weights[axis.taps.clone()];
        // A known length unrolls the loops.
        match weights.len() {
            2 => times(simd, &weights[..2], first, rows, done),
            4 => times(simd, &weights[..4], first, rows, done),
            _ => times(simd, weights, first, rows, done),
        }
        done *= weights.len();
    }
}

/// A vector of points from `first` on, with the offsets and the weights of their rows.
struct Group<'a, W> {
    first: usize,
    offsets: &'a [i64; BATCH],
    rows: &'a [isize],
    weights: &'a [[W; WIDEST]],
}

impl<W: Real> Group<'_, W> {
    /// Sums `QUADS` quads of columns over the rows, and then the columns by the weights `across`.
    ///
    /// # Safety
    ///
    /// So many quads can be read from `start` at each offset and row.
    #[inline(always)]
    unsafe fn sum<S: Simd, const QUADS: usize>(
        &self,
        simd: S,
        start: *const W,
        across: &[[W; BATCH]],
    ) -> Wide<W, S> {
        let lanes = Wide::<W, S>::LEN;
        let zero = zeros::<W, S>(simd);
        // By quad of columns, then by place among four points, then by four.
        let mut columns = [[[[W::zero(); QUAD]; QUAD]; QUAD]; QUADS];
        let fours = self.offsets[self.first..][..lanes].as_chunks::<QUAD>().0;
        for (four, offsets) in fours.iter().enumerate() {
            let mut sums: [Quads<W, S, QUADS>; QUAD] = [
                Quads::zero(simd),
                Quads::zero(simd),
                Quads::zero(simd),
                Quads::zero(simd),
            ];
            for (&row, weights) in self.rows.iter().zip(self.weights) {
                let (row, weights) = (
                    start.wrapping_offset(row),
                    &weights.as_chunks::<QUAD>().0[four],
                );
                for lane in 0..QUAD {
                    // SAFETY: the caller vouches for it.
                    let values = unsafe { &*row.wrapping_offset(offsets[lane] as isize).cast() };
                    sums[lane].add_scaled(simd, values, weights[lane], false);
                }
            }
            for (quad, columns) in columns.iter_mut().enumerate() {
                for (column, sum) in columns.iter_mut().zip(&sums) {
                    column[four] = sum.quad(quad);
                }
            }
        }
        let mut sum = zero;
        for (quads, across) in columns.iter().zip(across.chunks(QUAD)) {
            let mut columns = [zero; QUAD];
            for (column, quads) in columns.iter_mut().zip(quads) {
                *column = W::from_quads(
                    simd,
                    #[inline(always)]
                    |four| &quads[four],
                );
            }
            for (column, weights) in transpose_quads::<W, S>(simd, columns).iter().zip(across) {
                sum = column.mul_add(
                    Wide::<W, S>::from_slice(simd, &weights[self.first..][..lanes]),
                    sum,
                );
            }
        }
        sum
    }
}

#[inline(always)]
fn zeros<W: Real, S: Simd>(simd: S) -> Wide<W, S> {
    Wide::<W, S>::splat(simd, W::zero())
}
