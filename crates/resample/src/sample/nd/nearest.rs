//! The sample in whose cell a point lies. Within rounding of a tie, it is the later one.
#![allow(unsafe_code)]

use lanes::simd::f64x8;
use lanes::{dispatch, prelude::*};
use lattice::Boundary;

use super::positions::Coordinates;
use super::{BATCH, Flags, MOST_AXES, Points, TASK, flagged, store_whole};
use crate::arrays::{Run, View};
use crate::geometry::{Beyond, fold_index, rounding};

/// Stands for the offset of a point without a sample. So does any sum that has it as a term.
const NO_SAMPLE: i64 = -1 << 56;

pub(crate) fn copy_nearest(source: &View, points: Points, output: &mut Run) {
    let starts = vec![0; points.lens.len()];
    let fill = match points.rim.beyond {
        Beyond::Blend(value) => value,
        _ => points.rim.outside_value(),
    };
    each_batch(
        source,
        &starts,
        points,
        output,
        &|batch, offsets, without| {
            // SAFETY: `each_batch` gives only offsets of elements.
            unsafe { batch.copy(source, offsets) };
            flagged(without, batch.range().len()).for_each(|part| batch.fill(part, fill));
        },
    );
}

/// Sets the outputs to NaN whose sample is not 0 in `missing`, a window that begins at `starts`.
pub(crate) fn mark_missing(missing: &View, starts: &[i64], points: Points, output: &mut Run) {
    each_batch(
        missing,
        starts,
        points,
        output,
        &|batch, offsets, without| {
            let mut marks = [0.0_f32; BATCH];
            // SAFETY: `each_batch` gives only offsets of elements.
            unsafe { missing.gather(offsets, &[0; BATCH], &mut marks) };
            let flags = marks
                .iter()
                .rfold(0, |flags, &mark| flags << 1 | Flags::from(mark != 0.0));
            flagged(flags & !without, batch.range().len())
                .for_each(|part| batch.fill(part, f64::NAN));
        },
    );
}

/// Takes a batch, the offsets of its samples, and the flags of the points that have none.
type Visit<'a> = dyn Fn(&mut Run, &[i64; BATCH], Flags) + Sync + 'a;

/// How a position along one axis leads to an element.
#[derive(Clone, Copy)]
struct Cells {
    limits: [f64; 2],
    half: f64,
    /// The least and the greatest index before the boundary folds it.
    held: [f64; 2],
    start: f64,
    kept: usize,
    stride: f64,
}

fn each_batch(source: &View, starts: &[i64], points: Points, output: &mut Run, visit: &Visit) {
    let cells = |(axis, &len): (usize, &usize)| {
        let (half, last) = (0.5 + rounding(len), len as f64 - 1.0);
        let (limits, held) = match points.rim.beyond {
            Beyond::Blend(_) => ([-half, last + 1.0 - half], [0.0, last]),
            Beyond::Fill { .. } => (points.rim.limits(len), [0.0, last]),
            _ => (points.rim.limits(len), [f64::MIN, f64::MAX]),
        };
        let (kept, stride) = (source.shape()[axis], source.strides()[axis] as f64);
        Cells {
            limits,
            half,
            held,
            start: starts[axis] as f64,
            kept,
            stride,
        }
    };
    let axes: Vec<Cells> = points.lens.iter().enumerate().map(cells).collect();
    let tables = tables(&axes, points, output.range().len());
    let ahead = points.ahead(source.strides());
    let scratch = || (points.scratch(), [0; BATCH]);
    lanes::for_each_with(
        output.split(4 * TASK),
        scratch,
        |(at, offsets), mut task| {
            for mut batch in task.split(BATCH) {
                let (outputs, count) = (batch.range(), batch.range().len());
                let without = if let Some(tables) = &tables {
                    look_up(tables, outputs.start, &mut offsets[..count])
                } else {
                    points.placed(outputs, at);
                    locate(
                        &axes,
                        points.rim.boundary,
                        at,
                        &mut offsets[..count.next_multiple_of(8)],
                    )
                };
                // A slanted row leaves each line of the source too soon for the CPU to see a stream.
                if tables.is_none() {
                    let some = offsets[..count].iter().step_by(4);
                    source.prefetch(some.map(|&offset| offset as isize + ahead));
                }
                visit(&mut batch, offsets, without);
            }
        },
    );
}

/// For a zoom or a shift, the offset that each index of each axis adds.
fn tables(axes: &[Cells], points: Points, outputs: usize) -> Option<Vec<Vec<i64>>> {
    if 4 * points.shape.iter().sum::<usize>() > outputs {
        return None;
    }
    let table = |(axis, (start, step)): (usize, (f64, f64))| {
        let (count, mut at) = (points.shape[axis], [[0.0; _]]);
        let mut table = vec![0; count.next_multiple_of(8)];
        for (first, offsets) in (0..).step_by(BATCH).zip(table.chunks_mut(BATCH)) {
            let along: &mut Coordinates = &mut at[0];
            (0..offsets.len()).for_each(|i| along[i] = start + step * (first + i) as f64);
            points
                .rim
                .place(points.lens[axis], &mut along[..offsets.len()]);
            let without = locate(&axes[axis..=axis], points.rim.boundary, &at, offsets);
            flagged(without, offsets.len()).for_each(|part| offsets[part].fill(NO_SAMPLE));
        }
        table.truncate(count);
        table
    };
    Some(
        points
            .positions
            .lines()?
            .into_iter()
            .enumerate()
            .map(table)
            .collect(),
    )
}

/// As [`locate`], for the outputs from `first` on.
fn look_up(tables: &[Vec<i64>], first: usize, offsets: &mut [i64]) -> Flags {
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
fn locate(axes: &[Cells], boundary: Boundary, at: &[Coordinates], offsets: &mut [i64]) -> Flags {
    dispatch!(simd => locate_eights(simd, axes, boundary, at, offsets))
}

#[inline(always)]
fn locate_eights<S: Simd>(
    simd: S,
    axes: &[Cells],
    boundary: Boundary,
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
                index = fold_index(boundary, axis.kept, index);
            }
            sums[i] = *index.mul_add(axis.stride, f64x8::from_slice(simd, &sums[i]));
        }
    }
    for (sum, offsets) in sums.iter().zip(offsets.chunks_exact_mut(8)) {
        store_whole(f64x8::from_slice(simd, sum), offsets);
    }
    Flags::from_le_bytes(without)
}
