//! The sample in whose cell a point lies. Within rounding of a tie, it is the later one.
#![allow(unsafe_code)]

use std::ops::Range;

use lanes::simd::f64x8;
use lanes::{List, Real, dispatch, prelude::*};
use lattice::Boundary;

use super::Points;
use super::batch::{BATCH, Coordinates, Flags, TASK, flagged, store_whole};
use crate::Result;
use crate::arrays::{Run, View, steps_of};
use crate::fit::Holes;
use crate::geometry::{Axis, Beyond, MOST_AXES, Outline, PerAxis, TOLERANCE, Window};
use crate::geometry::{columns_within, fold_index, rounding, shape_of};

/// Stands for the offset of a point without a sample. So does any sum that has it as a term.
const NO_SAMPLE: i64 = -1 << 56;

/// So many outputs of a row share one look for holes near them.
const STRETCH: usize = 64;

/// Finds the samples of some points in an array that the points' axes hold.
pub(crate) struct Nearest<'a> {
    points: &'a Points<'a>,
    held: Window,
    axes: PerAxis<Cells>,
    /// For a zoom or a shift, the offset that each index of each axis adds.
    tables: Option<List<List<i64>>>,
}

/// How a position along one axis leads to an element.
#[derive(Clone, Copy)]
struct Cells {
    boundary: Boundary,
    limits: [f64; 2],
    half: f64,
    /// The least and the greatest index before the boundary folds it.
    held: [f64; 2],
    start: f64,
    kept: usize,
    stride: f64,
}

impl Cells {
    fn new(axis: &Axis, stride: isize) -> Self {
        let (half, last, stored) = (0.5 + rounding(axis.len), axis.len as f64 - 1.0, axis.held());
        let (limits, held) = match axis.rim.beyond {
            Beyond::Blend(_) => ([-half, last + 1.0 - half], [0.0, last]),
            Beyond::Fill { .. } => (axis.rim.limits(axis.len), [0.0, last]),
            _ => (axis.rim.limits(axis.len), [f64::MIN, f64::MAX]),
        };
        Self {
            boundary: axis.rim.boundary,
            limits,
            half,
            held,
            start: stored.start as f64,
            kept: (stored.end - stored.start) as usize,
            stride: stride as f64,
        }
    }
}

/// Copies to each output its sample, with all the channels in the last axis of `source`.
pub(crate) fn copy_nearest(source: &View, points: &Points, output: &mut Run) {
    let nearest = Nearest::new(points, source.strides());
    assert_eq!(
        shape_of(&nearest.held)[..],
        source.shape()[..points.axes.len()]
    );
    let fill = match points.axes[0].rim.beyond {
        Beyond::Blend(value) => value,
        _ => points.outside,
    };
    if let Some([outer @ .., last]) = nearest.tables.as_ref().map(|tables| &tables[..])
        && let Some(run) = consecutive(last, source.channels())
        && output.takes_stretches_of(source)
    {
        let width = last.len();
        return lanes::for_each(
            output.split((4 * TASK).next_multiple_of(width)),
            |mut task| {
                lanes::advance(task.range().len() * source.channels());
                for mut row in task.split(width) {
                    let (mut rest, mut start) = (row.range().start / width, last[run.start]);
                    for table in outer.iter().rev() {
                        (start, rest) = (start + table[rest % table.len()], rest / table.len());
                    }
                    let own = if start < NO_SAMPLE / 2 {
                        0..0
                    } else {
                        run.clone()
                    };
                    // SAFETY: the tables give only offsets of elements, as the assertion above ensures.
                    unsafe { row.copy_stretch(own.clone(), source, start) };
                    for part in [0..own.start, own.end..width]
                        .into_iter()
                        .filter(|part| !part.is_empty())
                    {
                        row.fill(part, fill);
                    }
                }
            },
        );
    }
    let (ahead, channels) = (points.ahead(source.strides()), source.channels());
    let scratch = || (points.scratch(), [0; BATCH]);
    let tasks = output.split((4 * TASK).div_ceil(channels).next_multiple_of(BATCH));
    lanes::for_each_with(tasks, scratch, |(at, offsets), mut task| {
        lanes::advance(task.range().len() * channels);
        for mut batch in task.split(BATCH) {
            let count = batch.range().len();
            let without = nearest.locate(batch.range(), at, offsets);
            // A slanted row leaves each line of the source too soon for the CPU to see a stream.
            if nearest.tables.is_none() {
                let some = offsets[..count].iter().step_by(4);
                source.prefetch(some.map(|&offset| offset as isize + ahead));
            }
            // SAFETY: `locate` gives only offsets of elements, as the assertion above ensures.
            unsafe { batch.copy(0, source, (&offsets[..count], false)) };
            flagged(without, count).for_each(|part| batch.fill(part, fill));
        }
    });
}

/// The outputs of a table that have a sample, if their samples follow each other, as in a shift.
fn consecutive(table: &[i64], step: usize) -> Option<Range<usize>> {
    let has_sample = |&offset: &i64| offset > NO_SAMPLE / 2;
    let run = table.iter().position(has_sample)?..table.iter().rposition(has_sample)? + 1;
    let follows = |pair: &[i64]| pair[1] - pair[0] == step as i64;
    (run.len() >= 8 && table[run.clone()].windows(2).all(follows)).then_some(run)
}

/// For each output, the number of its sample in the array at hand, or [`Outline::NONE`].
pub(crate) fn nearest_numbers(points: &Points) -> Result<Vec<u32>> {
    let (nearest, mut numbers) = (Nearest::by_numbers(points), lanes::zeroed(points.len())?);
    let tasks = (0..).step_by(TASK).zip(numbers.chunks_mut(TASK));
    let scratch = || (points.scratch(), [0; BATCH]);
    lanes::for_each_with(tasks, scratch, |(at, offsets), (first, numbers)| {
        for (first, numbers) in (first..).step_by(BATCH).zip(numbers.chunks_mut(BATCH)) {
            let without = nearest.locate(first..first + numbers.len(), at, offsets);
            (numbers.iter_mut().zip(&*offsets)).for_each(|(to, &offset)| *to = offset as u32);
            flagged(without, numbers.len()).for_each(|part| numbers[part].fill(Outline::NONE));
        }
    });
    Ok(numbers)
}

/// Sets to NaN the outputs of one channel that lie in the cell of a missing sample.
pub(crate) fn mark_missing(holes: &Holes, channel: usize, points: &Points, output: &mut Run) {
    let Some(missing) = &holes.missing[channel] else {
        return;
    };
    let nearest = Nearest::by_numbers(points);
    let scratch = || (points.scratch(), [0; BATCH]);
    lanes::for_each_with(output.split(TASK), scratch, |(at, offsets), mut task| {
        let start = task.range().start;
        nearest.near_holes(holes, task.range(), |outputs| {
            for first in outputs.clone().step_by(BATCH) {
                let count = BATCH.min(outputs.end - first);
                let without = nearest.locate(first..first + count, at, offsets);
                let add = |flags: u64, &number: &i64| {
                    flags << 1 | u64::from(missing.holds(number as usize))
                };
                let words = offsets[..count]
                    .chunks(64)
                    .map(|some| some.iter().rfold(0, add));
                let flags = words.rfold(0, |flags: Flags, word| flags << 64 | Flags::from(word));
                task.set_flagged(first - start, (flags & !without, count), f64::NAN);
            }
        });
    });
}

/// Visits the samples at each corner around the outputs, a batch at a time: the channel, the first
/// output and the values, which are NaN for an output that has no place. On a sample, that is the
/// only corner along its axis, so that rounding does not choose between two.
pub(crate) fn each_corner<W: Real>(
    points: &Points,
    samples: &View,
    visit: &mut dyn FnMut(usize, usize, &[W]),
) {
    let (mut nearest, axes) = (Nearest::new(points, samples.strides()), points.axes.len());
    assert_eq!(shape_of(&nearest.held)[..], samples.shape()[..axes]);
    (nearest.axes.iter_mut().zip(points.axes))
        .for_each(|(cells, axis)| cells.limits = axis.rim.limits(axis.len));
    let (mut at, mut values) = (points.scratch(), [W::zero(); BATCH]);
    let mut offsets = List::filled([[0; BATCH]; 2], axes);
    for first in (0..points.len()).step_by(BATCH) {
        let (count, mut without) = (BATCH.min(points.len() - first), 0);
        points.placed(first..first + count, &nearest.held, &mut at);
        for (axis, offsets) in offsets.iter_mut().enumerate() {
            for (half, offsets) in [TOLERANCE, 1.0 - TOLERANCE].into_iter().zip(&mut *offsets) {
                let cells = [Cells {
                    half,
                    ..nearest.axes[axis]
                }];
                without |= locate(
                    &cells,
                    &at[axis..],
                    &mut offsets[..count.next_multiple_of(8)],
                );
            }
            // In the outer half of an outer cell, one corner is what the boundary puts beyond it.
            let (own, stride) = (&points.axes[axis], samples.strides()[axis] as i64);
            if matches!(own.rim.beyond, Beyond::Fill { .. }) {
                let [before, after] = [-1, own.len as i64]
                    .map(|index| own.slot(index).min(samples.shape()[axis] - 1) as i64 * stride);
                let last = own.len as f64 - 1.0;
                for (i, &x) in at[axis][..count].iter().enumerate() {
                    offsets[0][i] = if x < -TOLERANCE {
                        before
                    } else {
                        offsets[0][i]
                    };
                    offsets[1][i] = if x > last + TOLERANCE {
                        after
                    } else {
                        offsets[1][i]
                    };
                }
            }
        }
        for corner in 0..1_u64 << axes.min(63) {
            let mut sums = offsets[0][corner as usize & 1];
            for (axis, offsets) in offsets.iter().enumerate().skip(1) {
                let own = &offsets[(corner >> axis) as usize & 1];
                (sums.iter_mut().zip(own)).for_each(|(sum, offset)| *sum += offset);
            }
            for channel in 0..samples.channels() {
                let apart = [channel as i64 * samples.strides()[axes] as i64; BATCH];
                // SAFETY: `locate` gives only offsets of elements, as the assertion above ensures.
                unsafe { samples.gather(&sums, &apart, &mut values[..count]) };
                flagged(without, count).for_each(|part| values[part].fill(W::nan()));
                visit(channel, first, &values[..count]);
            }
        }
    }
}

impl<'a> Nearest<'a> {
    pub fn new(points: &'a Points<'a>, strides: &[isize]) -> Self {
        let along = points.axes.iter().zip(strides);
        let mut nearest = Self {
            points,
            held: points.axes.iter().map(Axis::held).collect(),
            axes: along
                .map(|(axis, &stride)| Cells::new(axis, stride))
                .collect(),
            tables: None,
        };
        nearest.tables = nearest.tables();
        nearest
    }

    /// Its offsets are the numbers of the samples in C order.
    fn by_numbers(points: &'a Points<'a>) -> Self {
        let held: Window = points.axes.iter().map(Axis::held).collect();
        let steps = steps_of(&shape_of(&held));
        Self::new(
            points,
            &steps
                .iter()
                .map(|&step| step as isize)
                .collect::<PerAxis<_>>(),
        )
    }

    /// Writes the offsets of the samples of a batch, and flags the points that have none.
    fn locate(
        &self,
        outputs: Range<usize>,
        at: &mut [Coordinates],
        offsets: &mut [i64; BATCH],
    ) -> Flags {
        if let Some(tables) = &self.tables {
            return look_up(tables, outputs.start, &mut offsets[..outputs.len()]);
        }
        let offsets = &mut offsets[..outputs.len().next_multiple_of(8)];
        self.points.placed(outputs, &self.held, at);
        locate(&self.axes, at, offsets)
    }

    /// Visits the outputs that may lie in a hole. A straight row of an image passes few.
    fn near_holes(
        &self,
        holes: &Holes,
        outputs: Range<usize>,
        mut visit: impl FnMut(Range<usize>),
    ) {
        let (points, mut first) = (self.points, outputs.start);
        let width = points.shape[points.shape.len() - 1];
        let ray = |row: usize| points.linear().filter(|_| width >= STRETCH)?.ray(row);
        while first < outputs.end {
            let (start, end) = (
                first / width * width,
                outputs.end.min((first / width + 1) * width),
            );
            let Some(ray) = ray(first / width).filter(|_| !holes.are_dense()) else {
                return visit(outputs);
            };
            let real = |i: usize| {
                [
                    self.held[i].start.max(0),
                    self.held[i].end.min(points.axes[i].len as i64) - 1,
                ]
            };
            let plain = columns_within(&ray, [0, 1].map(|i| real(i).map(|k| k as f64)), width);
            let at = |output: usize| {
                let (along, [x, y, w]) = ((output - start) as i64, &ray);
                let at = |[step, first]: &[f64; 2]| step * along as f64 + first;
                let scale = at(w).recip();
                [
                    at(x) * scale - self.axes[1].start,
                    at(y) * scale - self.axes[0].start,
                ]
            };
            let plain = first.max(start + plain.start)..end.min(start + plain.end);
            let mut next = at(plain.start);
            if !plain.is_empty() && holes.are_off_line(next, at(plain.end - 1)) {
                visit(first..plain.start);
                visit(plain.end..end);
                first = end;
                continue;
            }
            for from in plain.clone().step_by(STRETCH) {
                let to = plain.end.min(from + STRETCH);
                let before = std::mem::replace(&mut next, at(to.min(plain.end - 1)));
                if !holes.any_between(before, next) {
                    visit(first..from);
                    first = to;
                }
            }
            visit(first..end);
            first = end;
        }
    }

    fn tables(&self) -> Option<List<List<i64>>> {
        let points = self.points;
        if 4 * points.shape.iter().sum::<usize>() > points.len() {
            return None;
        }
        let table = |(axis, (start, step)): (usize, (f64, f64))| {
            let (count, mut at) = (points.shape[axis], [[0.0; _]]);
            let (Axis { rim, len, .. }, mut table) = (
                points.axes[axis],
                List::filled(0, count.next_multiple_of(8)),
            );
            for (first, offsets) in (0..).step_by(BATCH).zip(table.chunks_mut(BATCH)) {
                let along: &mut Coordinates = &mut at[0];
                (0..offsets.len()).for_each(|i| along[i] = start + step * (first + i) as f64);
                rim.place(len, &self.held[axis], &mut along[..offsets.len()]);
                let without = locate(&self.axes[axis..=axis], &at, offsets);
                flagged(without, offsets.len()).for_each(|part| offsets[part].fill(NO_SAMPLE));
            }
            table.truncate(count);
            table
        };
        let lines = points.linear()?.lines()?;
        Some(lines.into_iter().enumerate().map(table).collect())
    }
}

/// As [`locate`], for the outputs from `first` on.
fn look_up(tables: &[List<i64>], first: usize, offsets: &mut [i64]) -> Flags {
    let (last, mut index, mut rest) = (tables.len() - 1, [0; MOST_AXES], first);
    for (index, table) in index.iter_mut().zip(tables).rev() {
        (*index, rest) = (rest % table.len(), rest / table.len());
    }
    let (mut done, mut least) = (0, 0);
    while done < offsets.len() {
        let start: i64 = tables[..last]
            .iter()
            .zip(&index)
            .map(|(table, &i)| table[i])
            .sum();
        for (to, offset) in offsets[done..].iter_mut().zip(&tables[last][index[last]..]) {
            *to = start + offset;
            least |= *to;
        }
        done += tables[last].len() - std::mem::take(&mut index[last]);
        for (index, table) in index.iter_mut().zip(&tables[..last]).rev() {
            *index = if *index + 1 < table.len() {
                *index + 1
            } else {
                0
            };
            if *index > 0 {
                break;
            }
        }
    }
    let mut without = [0_u8; BATCH / 8];
    if least < 0 {
        for (flags, offsets) in without.iter_mut().zip(offsets.chunks_mut(8)) {
            for (bit, offset) in offsets.iter_mut().enumerate() {
                let none = *offset < NO_SAMPLE / 2;
                (*flags, *offset) = (
                    *flags | u8::from(none) << bit,
                    if none { 0 } else { *offset },
                );
            }
        }
    }
    Flags::from_le_bytes(without)
}

/// Writes the offsets of the nearest samples, and flags the points that have none.
fn locate(axes: &[Cells], at: &[Coordinates], offsets: &mut [i64]) -> Flags {
    dispatch!(simd => locate_eights(simd, axes, at, offsets))
}

#[inline(always)]
fn locate_eights<S: Simd>(
    simd: S,
    axes: &[Cells],
    at: &[Coordinates],
    offsets: &mut [i64],
) -> Flags {
    let (mut sums, mut without) = ([[0.0; 8]; BATCH / 8], [0_u8; BATCH / 8]);
    let eights = (offsets.len() / 8).min(BATCH / 8);
    // An axis at a time, so that its numbers stay in registers.
    for (&axis, at) in axes.iter().zip(at) {
        let ([least, most], [low, high]) = (axis.limits, axis.held);
        let folds = low < axis.start || high >= axis.start + axis.kept as f64;
        for i in 0..eights {
            let x = f64x8::from_slice(simd, &at[8 * i..][..8]);
            without[i] |= !(x.simd_ge(least) & x.simd_le(most)).to_bitmask() as u8;
            let index = (x + axis.half).floor();
            // This clamp, which also catches NaN, and the fold make the unchecked loads safe.
            let mut index = index
                .simd_ge(low)
                .select(index.min(high), f64x8::splat(simd, low))
                - axis.start;
            if folds {
                index = fold_index(axis.boundary, axis.kept, index);
            }
            sums[i] = *index.mul_add(axis.stride, f64x8::from_slice(simd, &sums[i]));
        }
    }
    for (sum, offsets) in sums.iter().zip(offsets.chunks_exact_mut(8)) {
        store_whole(f64x8::from_slice(simd, sum), offsets);
    }
    Flags::from_le_bytes(without)
}
