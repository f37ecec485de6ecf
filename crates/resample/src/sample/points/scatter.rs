//! The transpose of sampling: spreads values over the coefficients around their points.

use lanes::{QUAD, Real, Wide, by_lanes, dispatch, load, prelude::*, splat, transpose};

use super::rows::multiply_out;
use super::{Sampler, Scratch, WIDEST};
use crate::arrays::{View, Work, steps_of};
use crate::fit::Ends;
use crate::geometry::{PerAxis, Window, shape_of};
use crate::sample::Points;
use crate::sample::batch::{BATCH, Flags, flagged};

/// Adds each of `values` to `sums`, by the weights with which its point would take them as the
/// coefficients of this window, in C order. A value that is not finite counts as 0.
pub(crate) fn scatter<W: Work>(
    points: &Points,
    values: &View,
    layout: (&Window, &[Ends]),
    sums: &mut [W],
) {
    let strides: PerAxis<isize> = steps_of(&shape_of(layout.0))
        .iter()
        .map(|&step| step as isize)
        .collect();
    let sampler = Sampler::<W>::new(points, layout, (&strides, true), None);
    let (mut scratch, len) = (sampler.scratch(), points.len());
    // Points at the rim wait until they make a batch.
    let (mut at, mut waiting) = (points.scratch(), points.scratch());
    let (mut amounts, mut held, mut count_held) = ([W::zero(); BATCH], [W::zero(); BATCH], 0);
    let flush = |waiting: &[_], held: &[W], scratch: &mut Scratch<W>, sums: &mut [W]| {
        sampler.weigh(waiting, held.len(), scratch);
        sampler.add_each(scratch, held, sums);
    };
    for first in (0..len).step_by(BATCH) {
        lanes::checkpoint_at(first / 8);
        let count = BATCH.min(len - first);
        sampler.locate(points, first..first + count, &mut at);
        values.read(first, &mut amounts[..count]);
        // Neighbours overlap, and a load has to wait for a store that it straddles. So a vector
        // gets points that lie apart. Those past the end have no place.
        for at in &mut at {
            at[count..].fill(f64::NAN);
            spread_out(at);
        }
        spread_out(&mut amounts);
        let count = BATCH;
        for amount in &mut amounts {
            *amount = if amount.is_finite() {
                *amount
            } else {
                W::zero()
            };
        }
        let [nowhere, mut at_rim] = sampler.weigh(&at, count, &mut scratch);
        match &sampler.rows {
            Some(rows) => {
                let idle = nowhere | at_rim;
                dispatch!(simd => sampler.add_rows(simd, rows, idle, &mut scratch, &amounts, sums));
            }
            None => at_rim = Flags::MAX,
        }
        for i in flagged(at_rim & !nowhere, count).flatten() {
            (waiting.iter_mut().zip(&at)).for_each(|(to, from)| to[count_held] = from[i]);
            (held[count_held], count_held) = (amounts[i], count_held + 1);
            if count_held == BATCH {
                flush(&waiting, &held, &mut scratch, sums);
                count_held = 0;
            }
        }
    }
    flush(&waiting, &held[..count_held], &mut scratch, sums);
}

/// Reorders a batch so that each of the widest vectors spans all of it.
fn spread_out<T: Real>(values: &mut [T]) {
    let mut copy = [T::zero(); BATCH];
    copy.copy_from_slice(&values[..BATCH]);
    transpose(
        &copy,
        BATCH / WIDEST,
        values,
        WIDEST,
        (WIDEST, BATCH / WIDEST),
    );
}

impl<W: Work> Sampler<'_, W> {
    /// Adds the points that are not `idle`, a quad at a time.
    #[inline(always)]
    fn add_rows<S: Simd>(
        &self,
        simd: S,
        rows: &[isize],
        idle: Flags,
        scratch: &mut Scratch<W>,
        amounts: &[W; BATCH],
        sums: &mut [W],
    ) {
        let (lanes, taps) = (Wide::<W, S>::LEN, self.last().taps.clone());
        for first in (0..BATCH).step_by(lanes) {
            let busy = !(idle >> first) as u32 & (u32::MAX >> (32 - lanes));
            if busy == 0 {
                continue;
            }
            multiply_out(
                simd,
                &self.axes,
                &scratch.weights,
                first,
                &mut scratch.row_weights,
            );
            for (quad, across) in scratch.weights[taps.clone()].chunks(QUAD).enumerate() {
                let mut taps = [splat::<W, S>(simd, 0.0); QUAD];
                for (tap, to) in taps.iter_mut().enumerate() {
                    if let Some(weights) = across.get(tap) {
                        *to = load(simd, &weights[first..]) * load(simd, &amounts[first..]);
                    }
                }
                let mut columns = [[W::zero(); QUAD]; WIDEST];
                by_lanes::<W, S>(taps, &mut columns);
                for lane in 0..lanes {
                    if busy >> lane & 1 == 0 {
                        continue;
                    }
                    let start = scratch.offsets[0][first + lane] as usize + quad * QUAD;
                    let columns = W::Quad::<S>::from_slice(simd, &columns[lane]);
                    for (&row, weights) in rows.iter().zip(&scratch.row_weights) {
                        let to = &mut sums[start + row as usize..][..QUAD];
                        let sum = W::Quad::<S>::from_slice(simd, to);
                        columns.mul_add(weights[lane], sum).store_slice(to);
                    }
                }
            }
        }
    }

    /// Adds any points, a tap at a time.
    fn add_each(&self, scratch: &mut Scratch<W>, amounts: &[W], sums: &mut [W]) {
        let blended = &mut [W::zero(); BATCH][..amounts.len().next_multiple_of(WIDEST)];
        dispatch!(simd => self.fold_taps(simd, scratch, blended));
        self.each_tap(
            scratch,
            amounts.len(),
            |[outer, inner], [factors, weights]| {
                for (i, &amount) in amounts.iter().enumerate() {
                    sums[(outer[i] + inner[i]) as usize] += factors[i] * weights[i] * amount;
                }
            },
        );
    }
}
