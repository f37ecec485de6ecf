//! Samples an image by its nearest or its four nearest pixels, where it lies and in its own type.
//!
//! A long batch goes through two loops. The first turns positions into offsets and fractions, and
//! the second loads the pixels there and combines them.
#![allow(unsafe_code)]

mod corners;
mod locate;

use std::marker::PhantomData;

use lanes::{Aligned, List, Real};
use lattice::Boundary;

use super::{Finish, Points};
use crate::arrays::{View, ViewMut};
use crate::fit::CHANNELS_AT_ONCE;
use crate::geometry::{Axis, Beyond};
use corners::Corners;
use locate::{Locator, Places, any, runs};

/// The outputs of a batch.
const OUTPUTS: usize = 1024;

/// An image of more bytes is not in cache when it is sampled.
const CACHED: usize = 1 << 20;

/// What one thread needs to sample an image.
pub(crate) struct Direct<W> {
    /// It holds a [`Scratch`] that an earlier job has left, as clearing one would slow a small job.
    room: Aligned<f64>,
    of: PhantomData<W>,
}

#[repr(C, align(64))]
struct Scratch<W> {
    places: Places<W>,
    values: [[W; OUTPUTS]; CHANNELS_AT_ONCE],
}

/// Whether the samples around each position of an axis follow each other in the array.
pub(crate) fn suits_direct(axis: &Axis, is_nearest: bool) -> bool {
    let held = axis.held();
    let continues = match axis.rim.beyond {
        Beyond::Fill { .. } => true,
        Beyond::Blend(_) => false,
        // Which way a tie falls in a mirror image is left to the general rule.
        Beyond::Extend | Beyond::Wrap => !is_nearest,
    };
    let is_whole = held == (0..axis.len as i64);
    continues
        && held.end - held.start >= 2
        && (axis.rim.boundary != Boundary::Periodic || is_nearest && is_whole)
}

impl<W: Real> Direct<W> {
    pub fn new() -> Self {
        Self {
            room: Aligned::scratch(
                size_of::<Scratch<W>>()
                    .max(lanes::WORTH_KEEPING)
                    .div_ceil(8),
            ),
            of: PhantomData,
        }
    }

    fn scratch(&mut self) -> &mut Scratch<W> {
        let start = self.room.as_mut_ptr().cast::<Scratch<W>>();
        assert!(start.is_aligned());
        // SAFETY: there is room for one, which holds only numbers, so that any bits will do.
        unsafe { &mut *start }
    }

    /// Gives each output its nearest pixel, bit for bit if the types are the same.
    pub fn copy(&mut self, input: &View, points: &Points, output: &mut ViewMut) {
        let (locator, places) = (
            Locator::new(
                input,
                points,
                input.last_offset() - 2 * input.channels() as i64,
            ),
            &mut self.scratch().places,
        );
        let (ahead, mut outside) = (ahead(input, points), List::new());
        for mut batch in output.pixels().split(OUTPUTS) {
            let count = batch.range().len();
            locator.locate::<W, true>(points, batch.range(), places);
            outside.clear();
            if any(&places.outside) {
                outside.extend(runs(&places.outside, true, count));
            }
            // One copy costs less than one for each run. What is outside has the offset 0.
            let start = outside
                .first()
                .filter(|run| run.start == 0)
                .map_or(0, |run| run.end);
            let end = outside
                .last()
                .filter(|run| run.end == count)
                .map_or(count, |run| run.start);
            let offsets = &places.offsets[start..end.max(start)];
            fetch(input, offsets, ahead);
            // SAFETY: `locate` gives only offsets of elements, and flags those of the last pixel.
            unsafe { batch.copy(start, input, (offsets, !any(&places.awkward))) };
            batch.fill_runs(&outside, points.outside);
        }
        lanes::advance(output.view().len());
    }

    /// Gives each output the linear interpolation of the four pixels around it.
    pub fn blend(&mut self, input: &View, points: &Points, finish: Finish, output: &mut ViewMut) {
        self.by_corners(input, points, Some(finish), output);
        lanes::advance(output.view().len());
    }

    /// Holds each output within the range of those four, or of two if it lies on their line.
    pub fn hold(&mut self, input: &View, points: &Points, output: &mut ViewMut) {
        self.by_corners(input, points, None, output);
    }

    /// Without a `finish`, it holds the outputs that are there.
    fn by_corners(
        &mut self,
        input: &View,
        points: &Points,
        finish: Option<Finish>,
        output: &mut ViewMut,
    ) {
        for first in (0..input.channels()).step_by(CHANNELS_AT_ONCE) {
            let own = first..input.channels().min(first + CHANNELS_AT_ONCE);
            let (input, mut output) = (input.some_channels(own.clone()), output.some_channels(own));
            let corners = Corners::<W>::new(&input, finish.is_none());
            let (locator, ahead) = (
                Locator::new(&input, points, corners.last_loadable),
                ahead(&input, points),
            );
            let (Scratch { places, values }, len) = (self.scratch(), points.len());
            let values = &mut values[..input.channels()];
            for start in (0..len).step_by(OUTPUTS) {
                let count = OUTPUTS.min(len - start);
                locator.locate::<W, false>(points, start..start + count, places);
                for (channel, values) in values.iter_mut().enumerate().filter(|_| finish.is_none())
                {
                    output
                        .view()
                        .channel(channel)
                        .read(start, &mut values[..count]);
                }
                runs(&places.outside, false, count)
                    .for_each(|run| fetch(&input, &places.offsets[run], ahead));
                // SAFETY: `locate` has made these places for this input.
                unsafe { corners.combine(places, count, values) };
                let fill = |values: &mut [[W; OUTPUTS]], value: W| {
                    lanes::dispatch!(_ => for run in runs(&places.outside, true, count) {
                        for values in values.iter_mut() {
                            values[run.clone()].fill(value);
                        }
                    });
                };
                // Whole batches are quicker to finish than their runs, and zeros do not count.
                let finish = finish.filter(|finish| finish.has_work());
                if let Some(finish) = finish {
                    fill(values, W::zero());
                    (values.iter_mut()).for_each(|values| finish.apply(&mut values[..count]));
                }
                if finish.is_none() || points.outside.to_bits() != 0 {
                    fill(values, W::of(points.outside));
                }
                output.pixels().write_channels(
                    start..start + count,
                    values.as_flattened(),
                    OUTPUTS,
                );
            }
        }
    }
}

/// From a pixel to the one that is needed a few rows of outputs later, if it is worth fetching. A
/// slanted row leaves each line of the source too soon for the CPU to see a stream.
fn ahead(input: &View, points: &Points) -> Option<isize> {
    let is_far = input.len() * input.kind().size() > CACHED;
    is_far.then(|| points.ahead(input.strides()))
}

#[inline]
fn fetch(input: &View, offsets: &[i64], ahead: Option<isize>) {
    fn every<const STEP: usize>(input: &View, offsets: &[i64], ahead: isize) {
        input.prefetch(
            offsets
                .as_chunks::<STEP>()
                .0
                .iter()
                .map(|some| some[0] as isize + ahead),
        );
    }
    match (
        ahead,
        input.strides()[1].unsigned_abs() * input.kind().size(),
    ) {
        (None, _) => {}
        (Some(ahead), ..=2) => every::<8>(input, offsets, ahead),
        (Some(ahead), 3..=8) => every::<4>(input, offsets, ahead),
        (Some(ahead), _) => every::<2>(input, offsets, ahead),
    }
}
