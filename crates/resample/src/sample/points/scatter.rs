//! The transpose of sampling: spreads values over the coefficients around their points.

use lanes::{
    List, QUAD, QuadStarts, Real, Wide, by_lanes, dispatch, load, prelude::*, splat, transpose,
};

use super::rows::multiply_out;
use super::{Sampler, Scratch, WIDEST};
use crate::arrays::{View, Work, steps_of};
use crate::fit::Ends;
use crate::geometry::{PerAxis, Window, shape_of};
use crate::sample::Points;
use crate::sample::batch::{BATCH, Flags, flagged};

/// Adds each of `values` to `sums`, by the weights with which its point would take them as the
/// coefficients of this window, in C order. The channels of `values` are last, and those of `sums`
/// first. A value that is not finite counts as 0.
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
    let mut rows = QuadStarts::default();
    let offsets = sampler
        .rows
        .as_deref()
        .filter(|_| u32::try_from(sums.len()).is_ok());
    if let Some(offsets) = offsets {
        rows.refill(offsets.len(), |rows| {
            (rows.iter_mut().zip(offsets)).for_each(|(to, &row)| *to = row as u32)
        });
    }
    let (channels, apart) = (values.channels(), sums.len() / values.channels());
    // Points at the rim wait until they make a batch.
    let (mut at, mut waiting) = (points.scratch(), points.scratch());
    let [mut amounts, mut held] = [(); 2].map(|()| List::filled([W::zero(); BATCH], channels));
    let flush =
        |waiting: &[_], (held, count): (&[_], usize), scratch: &mut Scratch<W>, sums: &mut [W]| {
            sampler.weigh(waiting, count, scratch);
            sampler.add_each(scratch, (held, count), sums);
        };
    let (planes, mut count_held) = (
        PerAxis::from_iter((0..channels).map(|channel| values.channel(channel))),
        0,
    );
    for first in (0..len).step_by(BATCH) {
        lanes::checkpoint_at(first / 8);
        let count = BATCH.min(len - first);
        sampler.locate(points, first..first + count, &mut at);
        // Neighbours overlap, and a load has to wait for a store that it straddles. So a vector
        // gets points that lie apart. Those past the end have no place.
        for at in &mut at {
            at[count..].fill(f64::NAN);
            spread_out(at);
        }
        let [nowhere, mut at_rim] = sampler.weigh(&at, BATCH, &mut scratch);
        for (plane, amounts) in planes.iter().zip(&mut amounts) {
            plane.read(first, &mut amounts[..count]);
            spread_out(amounts);
            dispatch!(_ => for amount in amounts {
                *amount = if amount.abs() < W::infinity() { *amount } else { W::zero() };
            });
        }
        let (idle, sums_and_pitch) = (nowhere | at_rim, (&mut *sums, apart));
        // A cubic image has four rows, and that number unrolls the loop.
        match rows.as_slice().len() {
            0 => at_rim = Flags::MAX,
            4 => {
                dispatch!(simd => sampler.add_rows::<_, 4>(simd, &rows, idle, &mut scratch, &amounts, sums_and_pitch))
            }
            _ => {
                dispatch!(simd => sampler.add_rows::<_, 0>(simd, &rows, idle, &mut scratch, &amounts, sums_and_pitch))
            }
        }
        for i in flagged(at_rim & !nowhere, BATCH).flatten() {
            (waiting.iter_mut().zip(&at)).for_each(|(to, from)| to[count_held] = from[i]);
            (held.iter_mut().zip(&amounts)).for_each(|(to, from)| to[count_held] = from[i]);
            count_held += 1;
            if count_held == BATCH {
                flush(&waiting, (&held, BATCH), &mut scratch, sums);
                count_held = 0;
            }
        }
    }
    flush(&waiting, (&held, count_held), &mut scratch, sums);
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
    /// Adds the points that are not `idle`, a quad at a time. There are `ROWS` rows, unless that is 0.
    #[inline(always)]
    fn add_rows<S: Simd, const ROWS: usize>(
        &self,
        simd: S,
        rows: &QuadStarts,
        idle: Flags,
        scratch: &mut Scratch<W>,
        amounts: &[[W; BATCH]],
        (sums, apart): (&mut [W], usize),
    ) {
        let (lanes, taps) = (Wide::<W, S>::LEN, self.last().taps.clone());
        let count = if ROWS == 0 {
            rows.as_slice().len()
        } else {
            ROWS
        };
        for first in (0..BATCH / lanes).map(|i| i * lanes) {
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
            let (offsets, row_weights) = (
                &scratch.offsets[0][first..][..lanes],
                &scratch.row_weights[..count],
            );
            for (quad, across) in scratch.weights[taps.clone()].chunks(QUAD).enumerate() {
                for (channel, amounts) in amounts.iter().enumerate() {
                    let mut taps = [splat::<W, S>(simd, 0.0); QUAD];
                    for (tap, to) in taps.iter_mut().enumerate() {
                        if let Some(weights) = across.get(tap) {
                            *to = load(simd, &weights[first..]) * load(simd, &amounts[first..]);
                        }
                    }
                    let mut columns = [[W::zero(); QUAD]; WIDEST];
                    by_lanes::<W, S>(taps, &mut columns);
                    let (sums, mut left) = (&mut sums[channel * apart + quad * QUAD..], busy);
                    while left != 0 {
                        let lane = left.trailing_zeros() as usize % lanes;
                        let columns = W::Quad::<S>::from_slice(simd, &columns[lane]);
                        let terms = (0..count).map(
                            #[inline(always)]
                            |row| (row, columns * row_weights[row][lane]),
                        );
                        rows.add(simd, &mut sums[offsets[lane] as usize..], terms);
                        left &= left - 1;
                    }
                }
            }
        }
    }

    /// Adds so many of any points, a tap at a time.
    fn add_each(
        &self,
        scratch: &mut Scratch<W>,
        (amounts, count): (&[[W; BATCH]], usize),
        sums: &mut [W],
    ) {
        let (blended, apart) = (
            &mut [W::zero(); BATCH][..count.next_multiple_of(WIDEST)],
            sums.len() / amounts.len(),
        );
        dispatch!(simd => self.fold_taps(simd, scratch, blended));
        self.each_tap(scratch, count, |[outer, inner], [factors, weights]| {
            for (amounts, sums) in amounts.iter().zip(sums.chunks_mut(apart)) {
                for (i, &amount) in amounts[..count].iter().enumerate() {
                    sums[(outer[i] + inner[i]) as usize] += factors[i] * weights[i] * amount;
                }
            }
        });
    }
}
