//! Cuts a matrix into pieces that stay in cache while all the poles sweep over them.

use lanes::{Aligned, List, Real, transpose};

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
fn column_blocks<'a, T>(
    rows: impl Iterator<Item = &'a mut [T]>,
    len: usize,
) -> List<List<&'a mut [T]>> {
    let (width, height) = (COLUMN_BYTES / size_of::<T>(), rows.size_hint().0);
    if len <= width {
        return List::from_iter([List::from_iter(rows)]);
    }
    let mut blocks = List::from_iter((0..len.div_ceil(width)).map(|_| List::new()));
    blocks.iter_mut().for_each(|block| block.reserve(height));
    for row in rows {
        let mut rest = row;
        for block in &mut blocks {
            let part;
            (part, rest) = rest.split_at_mut(width.min(rest.len()));
            block.push(part);
        }
    }
    blocks
}

/// Filters the rows of `band` where they lie, `pitch` apart. Each has `len` samples of `depth` values,
/// and `pad` places at both ends that receive the extension. `strip` is scratch space.
pub fn filter_rows<T: Real>(
    filter: &LineFilter,
    band: &mut [T],
    pitch: usize,
    [len, depth]: [usize; 2],
    pad: usize,
    strip: &mut Aligned<T>,
) {
    let (padded, rows) = ((len + 2 * pad) * depth, band.len() / pitch);
    strip.grow_recycled(padded * rows);
    let (strip, left) = (&mut strip[..padded * rows], pad * depth);
    let samples = &mut strip[left * rows..];
    transpose(&band[left..], pitch, samples, rows, (rows, len * depth));
    let mut lines = List::from_iter(strip.chunks_exact_mut(rows * depth));
    filter.run(&mut lines, pad);
    drop(lines);
    transpose(strip, rows, band, pitch, (padded, rows));
}
