//! Filters one axis of a contiguous array where it lies, with full vectors whatever its shape.

use lanes::{Aligned, List, Real, transpose};

use crate::line_filter::LineFilter;
use crate::strips::{STRIP_BYTES, filter_columns};

/// So many lines side by side fill the vectors.
pub const ENOUGH_LINES: usize = 16;

/// The elements that are worth a task.
const TASK: usize = 1 << 15;

/// Filters the middle axis of `values`, which are of (any, `len`, `inner`).
pub fn filter_axis<T: Real>(filter: &LineFilter, values: &mut [T], len: usize, inner: usize) {
    if filter.is_identity() || len == 1 {
        return;
    }
    let (matrix, lines) = (len * inner, values.len() / len);
    if inner >= ENOUGH_LINES {
        lanes::for_each(values.chunks_mut(matrix * TASK.div_ceil(matrix)), |some| {
            some.chunks_mut(matrix)
                .for_each(|matrix| filter_columns(filter, matrix, inner, 0));
        });
    } else if len > 8 * filter.margin() && (lines < ENOUGH_LINES || matrix > TASK) {
        values
            .chunks_mut(matrix)
            .for_each(|line| in_segments(filter, line, len, inner));
    } else {
        let band = matrix * (STRIP_BYTES / size_of::<T>()).max(TASK / 8 / matrix);
        let tasks = values.chunks_mut(band * TASK.div_ceil(band));
        lanes::for_each_with(tasks, Aligned::default, |strip, some| {
            for band in some.chunks_mut(band) {
                let count = band.len() / matrix;
                strip.grow_recycled(band.len());
                transpose(band, matrix, strip, count, (count, matrix));
                let rows = strip[..band.len()].chunks_mut(count * inner);
                filter.run(&mut List::from_iter(rows), 0);
                transpose(strip, count, band, matrix, (matrix, count));
            }
        });
    }
}

/// A long line is cut into overlapping segments, which are filtered side by side.
fn in_segments<T: Real>(filter: &LineFilter, line: &mut [T], len: usize, inner: usize) {
    let (margin, piece) = (filter.margin(), TASK.max(256 * filter.margin()));
    let margin_from = |first: i64| -> List<T> {
        let rows = (first..).take(margin);
        rows.flat_map(|row| &line[filter.boundary().fold(row, len) * inner..][..inner])
            .copied()
            .collect()
    };
    // Taken first, as the neighbours of a piece are overwritten.
    let margins: List<_> = (0..len)
        .step_by(piece)
        .map(|start| [start as i64 - margin as i64, len.min(start + piece) as i64].map(margin_from))
        .collect();
    let tasks = line.chunks_mut(piece * inner).zip(margins);
    let scratch = || (Aligned::default(), Aligned::default());
    lanes::for_each_with(tasks, scratch, |(flat, strip), (piece, [before, after])| {
        // Several vectors hide the latency of the recursion, but each segment has its margins.
        let count = (piece.len() / inner / (8 * margin * ENOUGH_LINES)).clamp(1, 4) * ENOUGH_LINES;
        // An odd number of cache lines spreads the segments over the sets of the cache.
        let step =
            ((piece.len() / inner).div_ceil(count * ENOUGH_LINES) | 1) * ENOUGH_LINES * inner;
        let extended = step + 2 * before.len();
        flat.grow_recycled((count - 1) * step + extended);
        let mut rest = &mut flat[..(count - 1) * step + extended];
        for part in [&before[..], piece, &after] {
            rest[..part.len()].copy_from_slice(part);
            rest = &mut rest[part.len()..];
        }
        rest.fill(T::zero());
        strip.grow_recycled(extended * count);
        transpose(flat, step, strip, count, (count, extended));
        let rows = strip[..extended * count].chunks_mut(count * inner);
        filter.run_extended(&mut List::from_iter(rows));
        let kept = &strip[before.len() * count..];
        transpose(kept, count, flat, step, (step, count));
        piece.copy_from_slice(&flat[..piece.len()]);
    });
}
