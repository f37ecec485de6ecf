//! Where in the source each output comes from, and whether that is inside.

use std::ops::Range;

use lanes::simd::{f64x8, mask64x8};
use lanes::{dispatch, prelude::*};

use super::{Grid, Mapping, Outline, Point, TOLERANCE, Table, floor};
use crate::geometry::Source;
use crate::{Fill, Result};

/// The columns of an output row that need a value, and those among them that are surely inside.
#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub needed: Range<usize>,
    pub inside: Range<usize>,
}

impl Span {
    /// The part in these columns.
    pub fn within(&self, columns: &Range<usize>) -> Self {
        let clip = |range: &Range<usize>| {
            range.start.clamp(columns.start, columns.end)
                ..range.end.clamp(columns.start, columns.end)
        };
        Self {
            needed: clip(&self.needed),
            inside: clip(&self.inside),
        }
    }

    /// The needed columns that may be outside.
    pub fn doubtful(&self) -> [Range<usize>; 2] {
        [
            self.needed.start..self.inside.start,
            self.inside.end..self.needed.end,
        ]
    }
}

/// An output laid over a source.
pub(crate) struct Placement<'a> {
    pub source: &'a Source,
    pub target: &'a Grid,
    pub mapping: &'a Mapping<'a>,
    pub fill: Fill,
    /// Upright corners of what no outer cell reaches, and of what the inner cells reach.
    core: [Point; 2],
    hull: [Point; 2],
}

impl<'a> Placement<'a> {
    pub fn new(source: &'a Source, target: &'a Grid, mapping: &'a Mapping<'a>, fill: Fill) -> Self {
        let (grid, [rows, columns]) = (&source.grid, &source.extent);
        let [x, y] = grid.half_cell;
        // Shifted rows start half a step to either side of the first.
        let reach = [x + grid.slant() + 1e3 * TOLERANCE, y + 1e3 * TOLERANCE];
        let grown = |by: Point| {
            let low = [columns.start as f64 - by[0], rows.start as f64 - by[1]];
            [
                low,
                [
                    (columns.end - 1) as f64 + by[0],
                    (rows.end - 1) as f64 + by[1],
                ],
            ]
        };
        Self {
            source,
            target,
            mapping,
            fill,
            core: grown(reach.map(|r| 1.0 - r)),
            hull: grown(reach),
        }
    }

    /// What an output gets that has no owner.
    pub fn outside_value(&self) -> f64 {
        match (self.fill, self.mapping) {
            (Fill::Value(value), _) => value,
            (Fill::Extend, Mapping::Projective(_)) if self.source.outline.is_none() => 0.0,
            (Fill::Extend, _) => f64::NAN,
        }
    }

    pub fn span(&self, row: usize, columns: Range<usize>) -> Span {
        if let (Mapping::Table(table), None) = (self.mapping, &self.source.outline) {
            return self.span_of_table(table, row, columns);
        }
        let nowhere = columns.start..columns.start;
        let (Mapping::Projective(matrix), None) = (self.mapping, &self.source.outline) else {
            return Span {
                needed: columns,
                inside: nowhere,
            };
        };
        let [q, r] = self.target.site([row as i64, 0]).map(|k| k as f64);
        let [u, v, w] = matrix.map(|[a, b, c]| [a, a * q + b * r + c]);
        let upright = [[0, 1].map(|i| u[i] + self.source.grid.slant() * v[i]), v];
        // Each side of a box is a linear condition on the column; together they imply w ≥ 0.
        let within = |[low, high]: [Point; 2], spare: f64| {
            let (mut first, mut last) = (columns.start as f64, columns.end as f64 - 1.0);
            for (axis, along) in upright.iter().enumerate() {
                for (sign, limit) in [(1.0, low[axis]), (-1.0, high[axis])] {
                    let [slope, offset] = [0, 1].map(|i| sign * (along[i] - limit * w[i]));
                    match slope {
                        _ if slope > 0.0 => first = first.max(-offset / slope - spare),
                        _ if slope < 0.0 => last = last.min(-offset / slope + spare),
                        _ if offset >= 0.0 => {}
                        _ => last = -1.0,
                    }
                }
            }
            let some = first <= last && low[0] < high[0] && low[1] < high[1];
            some.then(|| -floor(-first) as usize..floor(last) as usize + 1)
        };
        let needed = if self.fill == Fill::Extend {
            Some(columns.clone())
        } else {
            within(self.hull, 1e-3)
        };
        let needed = needed.unwrap_or(nowhere);
        Span {
            inside: within(self.core, -1e-3).unwrap_or(needed.start..needed.start),
            needed,
        }
    }

    /// A map is looked at in eights: the longest run of them in the core counts as inside.
    fn span_of_table(&self, table: &Table, row: usize, columns: Range<usize>) -> Span {
        const BATCH: usize = 256;
        let (mut us, mut vs, slant) = ([0.0; BATCH], [0.0; BATCH], self.source.grid.slant());
        let (mut needed, mut inside, mut run) = (None::<Range<usize>>, 0..0, columns.start);
        for first in columns.clone().step_by(BATCH) {
            let len = BATCH.min(columns.end - first);
            if slant == 0.0 && table.is_surely_within(row, first..first + len, self.core) {
                let end = first + len;
                if end - run > inside.len() {
                    inside = run..end;
                }
                needed.get_or_insert(first..end).end = end;
                continue;
            }
            table.read(row, first, &mut us[..len], &mut vs[..len]);
            let eights = us.as_chunks::<8>().0.iter().zip(vs.as_chunks::<8>().0);
            dispatch!(simd => for (start, (u, v)) in (first..first + len).step_by(8).zip(eights) {
                let (end, y) = (columns.end.min(start + 8), f64x8::from_slice(simd, v));
                let x = y.mul_add(slant, f64x8::from_slice(simd, u));
                if in_box(self.core, x, y).all_true() {
                    if end - run > inside.len() {
                        inside = run..end;
                    }
                } else {
                    run = end;
                    if self.fill != Fill::Extend && in_box(self.hull, x, y).all_false() {
                        continue;
                    }
                }
                needed.get_or_insert(start..end).end = end;
            });
        }
        let needed = needed.unwrap_or(columns.start..columns.start);
        Span {
            inside,
            needed: needed.clone(),
        }
        .within(&needed)
    }

    #[inline]
    pub fn position(&self, row: usize, column: usize) -> Point {
        self.mapping.position(self.target, row, column)
    }

    /// Visits the needed columns of a span in runs: the first column, and the owner of each, or
    /// [`Outline::NONE`].
    #[inline]
    pub fn owners(&self, row: usize, span: &Span, mut visit: impl FnMut(usize, &[u32])) {
        const BATCH: usize = 256;
        let (grid, needed) = (&self.source.grid, &span.needed);
        if let Some(outline) = &self.source.outline
            && grid.has_acute_triangles()
        {
            let (mut positions, mut sites, mut numbers) =
                ([[0.0; BATCH]; 2], [[0; BATCH]; 2], [0; BATCH]);
            for first in needed.clone().step_by(BATCH) {
                let len = BATCH.min(needed.end - first);
                self.mapping
                    .positions(self.target, row, first, len, &mut positions);
                dispatch!(_ => grid.nearest_corners(&positions, len, &mut sites));
                for (i, number) in numbers[..len].iter_mut().enumerate() {
                    let owner = match outline.number([sites[0][i].into(), sites[1][i].into()]) {
                        Some(site) if !outline.holds_points(site..site + 1) => {
                            self.owner(row, first + i)
                        }
                        found => found,
                    };
                    *number = owner.map_or(Outline::NONE, |site| site as u32);
                }
                visit(first, &numbers[..len]);
            }
            return;
        }
        let plain = self.source.is_whole() && grid.is_compact();
        let quick = if plain {
            span.inside.clone()
        } else {
            needed.end..needed.end
        };
        for column in (needed.start..quick.start).chain(quick.end..needed.end) {
            visit(
                column,
                &[self
                    .owner(row, column)
                    .map_or(Outline::NONE, |site| site as u32)],
            );
        }
        let (mut positions, mut numbers) = ([[0.0; BATCH]; 2], [0; BATCH]);
        for first in quick.clone().step_by(BATCH) {
            let len = BATCH.min(quick.end - first);
            self.mapping
                .positions(self.target, row, first, len, &mut positions);
            grid.nearest_numbers(&positions[0], &positions[1], &mut numbers[..len]);
            visit(first, &numbers[..len]);
        }
    }

    /// The owner of every output, by rows.
    pub fn all_owners(&self) -> Result<Vec<u32>> {
        let (columns, mut owners) = (self.target.shape.1, lanes::zeroed(self.target.len())?);
        let rows = ((1 << 14) / columns).max(1);
        lanes::for_each(
            (0..).step_by(rows).zip(owners.chunks_mut(rows * columns)),
            |(top, band)| {
                (top..)
                    .zip(band.chunks_mut(columns))
                    .for_each(|(row, line)| self.owners_of_row(row, line));
            },
        );
        Ok(owners)
    }

    pub fn owners_of_row(&self, row: usize, line: &mut [u32]) {
        line.fill(Outline::NONE);
        self.owners(row, &self.span(row, 0..line.len()), |first, owners| {
            line[first..][..owners.len()].copy_from_slice(owners);
        });
    }

    /// Whether every finite position has an owner.
    fn is_endless(&self) -> bool {
        self.fill == Fill::Extend && self.source.outline.is_none()
    }

    /// A quick look at whether the extended source owns all these columns of a row.
    pub fn extends_over(&self, row: usize, columns: &Range<usize>) -> bool {
        // What lies between two points before the horizon is before it too.
        let mut ends = columns.clone().take(1).chain(columns.clone().next_back());
        self.is_endless()
            && matches!(self.mapping, Mapping::Projective(_))
            && ends.all(|column| self.has_owner(row, column))
    }

    #[inline]
    pub fn has_owner(&self, row: usize, column: usize) -> bool {
        if self.is_endless() {
            return self.position(row, column).iter().all(|x| x.is_finite());
        }
        self.owner(row, column).is_some()
    }

    /// The number of the source's site whose cell holds an output.
    #[inline]
    pub fn owner(&self, row: usize, column: usize) -> Option<usize> {
        self.source
            .owner(self.position(row, column), self.fill == Fill::Extend)
    }
}

#[inline(always)]
fn in_box<S: Simd>([low, high]: [Point; 2], x: f64x8<S>, y: f64x8<S>) -> mask64x8<S> {
    x.simd_gt(low[0]) & x.simd_lt(high[0]) & y.simd_gt(low[1]) & y.simd_lt(high[1])
}
