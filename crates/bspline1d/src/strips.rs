//! Cuts a matrix into pieces that stay in cache while all the poles sweep over them.

use lanes::{Aligned, Real, transpose};

use crate::line_filter::LineFilter;

/// The width of a strip of lines: enough vectors to hide the latency of the recursion.
pub const STRIP_BYTES: usize = 256;

/// Down columns, the prefetcher needs longer runs than a strip has.
const COLUMN_BYTES: usize = 1024;

/// Filters the columns of a matrix, whose first and last `pad` rows receive the extension.
pub fn filter_columns<T: Real>(filter: &LineFilter, matrix: &mut [T], pitch: usize, pad: usize) {
    lanes::for_each(
        column_blocks(matrix.chunks_exact_mut(pitch), pitch),
        |mut rows| filter.run(&mut rows, pad),
    );
}

/// Cuts rows of `len` into blocks of columns, each a list of its parts of the rows.
pub fn column_blocks<'a, T>(
    rows: impl Iterator<Item = &'a mut [T]>,
    len: usize,
) -> Vec<Vec<&'a mut [T]>> {
    let (width, height) = (COLUMN_BYTES / size_of::<T>(), rows.size_hint().0);
    let mut blocks: Vec<_> = (0..len.div_ceil(width))
        .map(|_| Vec::with_capacity(height))
        .collect();
    for row in rows {
        for (block, part) in blocks.iter_mut().zip(row.chunks_mut(width)) {
            block.push(part);
        }
    }
    blocks
}

/// Filters the rows of `band` where they lie, `pitch` apart. Each has `len` samples, and `pad` places
/// at both ends that receive the extension. `strip` is scratch space.
pub fn filter_rows<T: Real>(
    filter: &LineFilter,
    band: &mut [T],
    pitch: usize,
    len: usize,
    pad: usize,
    strip: &mut Aligned<T>,
) {
    let (padded, rows) = (len + 2 * pad, band.len() / pitch);
    strip.grow(padded * rows);
    filter_strip(
        filter,
        &band[pad..],
        pitch,
        len,
        pad,
        &mut strip[..padded * rows],
    );
    transpose(strip, rows, band, pitch, (padded, rows));
}

/// Filters the rows of `band` into `strip`, transposed: element `c` of row `r` becomes
/// `strip[(pad + c) * lanes + r]`, where `strip` has room for `len + 2 * pad` times `lanes`.
pub fn filter_strip<T: Real>(
    filter: &LineFilter,
    band: &[T],
    pitch: usize,
    len: usize,
    pad: usize,
    strip: &mut [T],
) {
    let lanes = strip.len() / (len + 2 * pad);
    transpose(
        band,
        pitch,
        &mut strip[pad * lanes..],
        lanes,
        (band.len().div_ceil(pitch), len),
    );
    filter.run(&mut strip.chunks_exact_mut(lanes).collect::<Vec<_>>(), pad);
}
