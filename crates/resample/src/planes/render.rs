//! Walks an output in tiles, has a painter compute its rows, and sees to what is outside or missing.

use std::ops::Range;

use lanes::{Aligned, Real};

use super::Holes;
use crate::arrays::Output;
use crate::geometry::{Placement, Span};

/// A stretch of an output row for a painter to compute.
pub(super) struct Row<'a, W> {
    pub index: usize,
    /// The painter owes the needed columns.
    pub span: &'a Span,
    /// Channel `k` of the first of them is at `k * stride`.
    pub values: &'a mut [W],
    pub stride: usize,
}

impl<W> Row<'_, W> {
    pub fn channel(&mut self, channel: usize) -> &mut [W] {
        &mut self.values[channel * self.stride..][..self.span.needed.len()]
    }
}

pub(super) type Painter<'a, W> = Box<dyn FnMut(Row<W>) + 'a>;

/// The tile of painters that read along the source's rows.
pub(super) const WHOLE_ROWS: (usize, usize) = (32, BLOCK_COLUMNS);

/// A longer row is shared among threads.
const BLOCK_COLUMNS: usize = 8192;

/// A smaller task would cost more to hand over than to do.
const LEAST_TASK: usize = 1 << 14;

/// `painter` is called once a thread.
pub(super) fn render<'a, W: Real>(
    placement: &Placement,
    holes: &Holes,
    output: Output,
    (tile_rows, tile_columns): (usize, usize),
    painter: &(dyn Fn() -> Painter<'a, W> + Sync),
) {
    let (_, columns, channels) = output.dim();
    let (tile_rows, tile_columns) = (
        tile_rows.max(LEAST_TASK / columns),
        tile_columns.min(columns),
    );
    // An output that lies by columns is written a cache line of rows at a time.
    let held_rows = if output.is_by_columns() { 16 } else { 1 };
    let bands = output.split(0, tile_rows).into_iter();
    let blocks = bands.flat_map(|(top, band)| {
        band.split(1, BLOCK_COLUMNS)
            .into_iter()
            .map(move |block| (top, block))
    });
    let scratch = || {
        (
            painter(),
            Aligned::<W>::new(held_rows * channels * tile_columns),
        )
    };
    lanes::for_each_with(
        blocks,
        scratch,
        |(paint, buffer), (top, (start, mut block))| {
            let (rows, columns, _) = block.dim();
            let spans: Vec<Span> = (top..top + rows)
                .map(|row| placement.span(row, start..start + columns))
                .collect();
            for left in (0..columns).step_by(tile_columns) {
                let tile = start + left..start + columns.min(left + tile_columns);
                for (first, spans) in (0..).step_by(held_rows).zip(spans.chunks(held_rows)) {
                    let lines = buffer.chunks_exact_mut(channels * tile.len());
                    for ((index, span), values) in (top + first..).zip(spans).zip(lines) {
                        let span = span.within(&tile);
                        if !span.needed.is_empty() {
                            let values = &mut values[span.needed.start - tile.start..];
                            paint(Row {
                                index,
                                span: &span,
                                values,
                                stride: tile.len(),
                            });
                        }
                        finish(placement, holes, index, &span, &tile, values);
                    }
                    block.write_block([first, left], (spans.len(), tile.len()), buffer);
                }
            }
        },
    );
}

fn finish<W: Real>(
    placement: &Placement,
    holes: &Holes,
    row: usize,
    span: &Span,
    tile: &Range<usize>,
    values: &mut [W],
) {
    let (outside, width) = (W::of(placement.outside_value()), tile.len());
    if holes.scale != 1.0 {
        values
            .iter_mut()
            .for_each(|value| *value /= W::of(holes.scale));
    }
    for line in values.chunks_exact_mut(width) {
        line[..span.needed.start - tile.start].fill(outside);
        line[span.needed.end - tile.start..].fill(outside);
    }
    let mut set = |column: usize, owner: Option<usize>| {
        for (channel, missing) in holes.missing.iter().enumerate() {
            match (owner, missing) {
                (None, _) => values[channel * width + column - tile.start] = outside,
                (Some(site), Some(missing)) if missing[site] => {
                    values[channel * width + column - tile.start] = W::nan()
                }
                _ => {}
            }
        }
    };
    if holes.missing.iter().all(Option::is_none) {
        span.doubtful()
            .into_iter()
            .flatten()
            .for_each(|column| set(column, placement.owner(row, column)));
    } else {
        placement.owners(row, span, set);
    }
}
