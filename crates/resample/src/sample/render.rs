//! Walks an output in tiles, has a painter compute its rows, and sees to what is outside or missing.

use std::mem::replace;
use std::ops::Range;

use lanes::{Aligned, Boxed, List, Real};

use crate::arrays::Output;
use crate::fit::Holes;

use crate::geometry::{Mapping, Outline, Placement, Span};

/// A stretch of an output row for a painter to compute.
pub(crate) struct Row<'a, W> {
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

pub(crate) type Painter<'a, W> = Boxed<dyn FnMut(Row<W>) + 'a>;

pub(crate) fn painter<'a, W>(paint: impl FnMut(Row<W>) + 'a) -> Painter<'a, W> {
    lanes::unsize_box!(lanes::boxed(paint))
}

/// The tile of painters that read along the source's rows.
const WHOLE_ROWS: (usize, usize) = (32, BLOCK_COLUMNS);

/// A longer row is shared among threads.
const BLOCK_COLUMNS: usize = 8192;

/// So many outputs share one look for holes near them.
const STRETCH: usize = 64;

/// A smaller task would cost more to hand over than to do.
const LEAST_TASK: usize = 1 << 14;

/// Under a strong rotation, only a compact tile finds its source in cache.
pub(super) fn tile(placement: &Placement) -> (usize, usize) {
    let (rows, columns) = placement.target.shape;
    // A map need not be straight between two points.
    let height = |i: usize| placement.position(rows / 2, (columns - 1) * i / 13)[1];
    let straight = (0..13)
        .map(|i| (height(i + 1) - height(i)).abs())
        .sum::<f64>()
        < 128.0;
    if straight { WHOLE_ROWS } else { (64, 256) }
}

/// Renders results that lie ready, in a plane for each channel whose rows are `pitch` apart.
pub(crate) fn render_planes<W: Real>(
    placement: &Placement,
    holes: &Holes,
    (planes, pitch): (&[&[W]], usize),
    output: Output,
) {
    let new = || -> Painter<W> {
        painter(|mut row| {
            let (first, len) = (
                row.index * pitch + row.span.needed.start,
                row.span.needed.len(),
            );
            for (channel, plane) in planes.iter().enumerate() {
                row.channel(channel).copy_from_slice(&plane[first..][..len]);
            }
        })
    };
    render(placement, holes, output, WHOLE_ROWS, &new);
}

/// `painter` is called once a thread.
pub(crate) fn render<'a, W: Real>(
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
    // An output that lies by columns is written a few cache lines of rows at a time.
    let held_rows = if output.is_by_columns() { 32 } else { 1 };
    let bands = output.split(0, tile_rows).into_iter();
    let blocks = bands.flat_map(|(top, band)| {
        band.split(1, BLOCK_COLUMNS.min(4 * tile_columns))
            .into_iter()
            .map(move |block| (top, block))
    });
    let scratch = || {
        let buffer = Aligned::<W>::scratch(held_rows * channels * tile_columns);
        (painter(), buffer)
    };
    lanes::for_each_with(
        blocks,
        scratch,
        |(paint, buffer), (top, (start, mut block))| {
            let (rows, columns, _) = block.dim();
            lanes::advance(rows * columns * channels);
            let spans: List<Span> = (top..top + rows)
                .map(|row| placement.span(row, start..start + columns))
                .collect();
            for left in (0..columns).step_by(tile_columns) {
                let tile = start + left..start + columns.min(left + tile_columns);
                let mut compute = |row: usize, values: &mut [W]| {
                    let (index, span) = (top + row, spans[row].within(&tile));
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
                };
                for first in (0..rows).step_by(held_rows) {
                    // Written in place, the output's cache misses overlap with the arithmetic.
                    if held_rows == 1
                        && let Some(row) = block.plain_row(first)
                    {
                        compute(first, &mut row[left..][..tile.len()]);
                        continue;
                    }
                    let held = first..rows.min(first + held_rows);
                    let lines = buffer.chunks_exact_mut(channels * tile.len());
                    held.clone()
                        .zip(lines)
                        .for_each(|(row, values)| compute(row, values));
                    block.write_block([first, left], (held.len(), tile.len()), buffer);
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
    let doubtful = span.doubtful().into_iter().flatten();
    if holes.missing.iter().all(Option::is_none) {
        if placement.extends_over(row, &span.needed) {
            return;
        }
        for column in doubtful.filter(|&column| !placement.has_owner(row, column)) {
            values[column - tile.start..]
                .iter_mut()
                .step_by(width)
                .for_each(|value| *value = outside);
        }
        return;
    }
    let mut mark = |columns: Range<usize>| {
        if columns.is_empty() {
            return;
        }
        placement.owners(row, &span.within(&columns), |first, owners| {
            for (line, missing) in values.chunks_exact_mut(width).zip(&holes.missing) {
                let line = &mut line[first - tile.start..][..owners.len()];
                if let Some(missing) = missing {
                    missing.mark(owners, line);
                }
                if !span.inside.contains(&first)
                    || !span.inside.contains(&(first + owners.len() - 1))
                {
                    let outsiders = line
                        .iter_mut()
                        .zip(owners)
                        .filter(|pair| *pair.1 == Outline::NONE);
                    outsiders.for_each(|(value, _)| *value = outside);
                }
            }
        });
    };
    // But for a map, a row that is surely inside is straight, and most of it passes no hole.
    let straight = matches!(placement.mapping, Mapping::Projective(_));
    let upright = |column| {
        placement
            .source
            .grid
            .upright(placement.position(row, column))
    };
    let mut from = span.needed.start;
    if straight && placement.source.grid.is_compact() && !span.inside.is_empty() {
        let mut next = upright(span.inside.start);
        for first in span.inside.clone().step_by(STRETCH) {
            let end = span.inside.end.min(first + STRETCH);
            let start = replace(&mut next, upright(end.min(span.inside.end - 1)));
            if !holes.any_between(start, next) {
                mark(from..first);
                from = end;
            }
        }
    }
    mark(from..span.needed.end);
}
