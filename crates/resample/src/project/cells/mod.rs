//! The exact areas that the warped cells of an output share with the pixels of the input.

mod large;
mod small;

use std::ops::Range;

use bspline1d::internal::Domain;
use lanes::{Aligned, Real, dispatch};
use lattice::Boundary;

use small::{Corners, Group, WIDEST};

use crate::Result;
use crate::arrays::Input;
use crate::fit::pitch_for;
use crate::geometry::{GROUP, Point, Source, WarpField, bounds, floor};

/// Cells whose corners are worked out together.
const BATCH: usize = 4 * GROUP;

/// Further out, pixels can no longer be counted.
const FARTHEST: f64 = 1e15;

/// Cells are measured while they cover no more than so many pixels for each of the input and the
/// output, and so many more. Only an extended input or a map that overlaps itself gets there.
const BUDGET: [f64; 2] = [32.0, (1 << 26) as f64];

#[derive(Clone, Copy)]
pub(crate) struct Cells<'a> {
    pub field: &'a WarpField,
    pub source: &'a Source,
    /// The column and row at which this output starts in the field's.
    pub start: [i64; 2],
    /// Whether the boundary's pixels count too.
    pub extended: bool,
    /// The pixels that a cell may cover and still be measured, from [`largest_cell`].
    pub largest: &'a (dyn Fn() -> f64 + Sync),
}

/// Channels of the input with finite values, and zeros around them for the vectors to read.
pub(crate) struct Amounts<W> {
    pub planes: Vec<Aligned<W>>,
    pitch: usize,
    /// For each channel, the plane that is 1 where it has a sample, unless that is everywhere.
    pub presence: Vec<Option<usize>>,
}

impl<W: Real> Amounts<W> {
    pub fn new(input: Input, is_complete: bool) -> Result<Self> {
        let (rows, columns, channels) = input.dim();
        let pitch = pitch_for::<W>(columns);
        let (len, band) = (
            (rows + WIDEST) * pitch + 2 * WIDEST,
            (1_usize << 16).div_ceil(pitch),
        );
        let (mut planes, mut masks, mut presence) = (Vec::new(), Vec::new(), Vec::new());
        for channel in 0..channels {
            let mut plane = Aligned::<W>::recycled(len)?;
            let (own, rest) = plane.split_at_mut(rows * pitch);
            rest.fill(W::zero());
            lanes::for_each(
                (0..).step_by(band).zip(own.chunks_mut(band * pitch)),
                |(top, band)| {
                    input.read_rows(top..top + band.len() / pitch, channel, band, pitch);
                    (band.chunks_mut(pitch)).for_each(|line| line[columns..].fill(W::zero()));
                },
            );
            let has_holes = !is_complete && plane.iter().any(|value| !value.is_finite());
            presence.push(has_holes.then_some(channels + masks.len()));
            if has_holes {
                let mut mask = Aligned::<W>::recycled(len)?;
                for (value, present) in plane.iter_mut().zip(mask.iter_mut()) {
                    (*value, *present) = if value.is_finite() {
                        (*value, W::one())
                    } else {
                        (W::zero(), W::zero())
                    };
                }
                masks.push(mask);
            }
            planes.push(plane);
        }
        planes.append(&mut masks);
        Ok(Self {
            planes,
            pitch,
            presence,
        })
    }

    pub fn at(&self, plane: usize, [row, column]: [i64; 2]) -> W {
        self.planes[plane][row as usize * self.pitch + column as usize]
    }
}

/// Goes through cells on one thread.
pub(crate) struct Walker<'a, W> {
    cells: Cells<'a>,
    /// From the field's positions to those in which pixel `k` reaches from `k` to `k + 1`.
    shift: Point,
    /// Where the pixels that are inside start and end, along x and y.
    edges: [[f64; 2]; 2],
    domains: [Domain; 2],
    largest: Option<f64>,
    corners: Box<Corners<f64, BATCH>>,
    group: Group<W>,
    areas: Vec<f64>,
    shares: Vec<([usize; 2], f64)>,
}

/// The cells that a group holds.
#[derive(Clone, Copy)]
struct Taken {
    /// The first one's column and row in the field, and its place among those that were asked for.
    at: [i64; 2],
    place: usize,
    len: usize,
    /// A bit for each that is too large for a group.
    large: u32,
    /// Whether all are small and inside.
    is_plain: bool,
}

/// Takes the place of a cell in its row, and some of its pixels: the column and row, and the area.
type Visit<'a> = &'a mut dyn FnMut(usize, &[([usize; 2], f64)]);

impl<'a, W: Real> Walker<'a, W> {
    pub fn new(cells: Cells<'a>) -> Self {
        let (source, (rows, columns)) = (cells.source, cells.source.grid.shape);
        let inside = [(&source.extent[1], columns), (&source.extent[0], rows)];
        Self {
            cells,
            shift: inside.map(|(extent, _)| 0.5 + extent.start as f64),
            edges: inside.map(|(extent, len)| {
                [extent.start, extent.end].map(|k| k.clamp(0, len as i64) as f64)
            }),
            domains: [
                (columns, source.boundaries[1]),
                (rows, source.boundaries[0]),
            ]
            .map(|(len, boundary)| Domain::new(len, Default::default(), boundary, 1.0)),
            largest: None,
            corners: Box::new([[[f64::NAN; BATCH]; 2]; 4]),
            group: Group::new(),
            areas: Vec::new(),
            shares: Vec::new(),
        }
    }

    /// Sets `sums` to a line of `stride` for each plane, and a last one for the areas that the cells
    /// cover. Returns `stride`.
    pub fn sum(
        &mut self,
        amounts: &Amounts<W>,
        row: usize,
        columns: Range<usize>,
        sums: &mut Vec<W>,
    ) -> usize {
        let (stride, planes, pitch) = (
            columns.len().next_multiple_of(GROUP),
            &amounts.planes,
            amounts.pitch,
        );
        sums.clear();
        sums.resize((planes.len() + 1) * stride, W::zero());
        let mut totals = Vec::new();
        self.walk(row, columns, &mut |walker, taken| {
            let place = taken.place;
            if taken.is_plain {
                let group = &walker.group;
                dispatch!(simd => {
                    let offsets = group.offsets(pitch);
                    for (plane, sums) in planes.iter().zip(sums.chunks_exact_mut(stride)) {
                        group.sum(simd, (plane, pitch), &offsets, &mut sums[place..place + GROUP]);
                    }
                    group.total(&mut sums[planes.len() * stride + place..][..GROUP]);
                });
                return;
            }
            totals.clear();
            totals.resize(GROUP * (planes.len() + 1), 0.0);
            walker.shares(taken, &mut |lane, shares| {
                for (plane, totals) in planes.iter().zip(totals.chunks_exact_mut(GROUP)) {
                    let amounts = shares
                        .iter()
                        .map(|&([x, y], area)| plane[y * pitch + x].widen() * area);
                    totals[lane] += amounts.sum::<f64>();
                }
                totals[planes.len() * GROUP + lane] +=
                    shares.iter().map(|share| share.1).sum::<f64>();
            });
            for (sums, totals) in sums
                .chunks_exact_mut(stride)
                .zip(totals.chunks_exact(GROUP))
            {
                (sums[place..].iter_mut().zip(totals))
                    .for_each(|(sum, &total)| *sum = W::of(total));
            }
        });
        stride
    }

    /// Visits the pixels under some cells of a row. Those of a large cell come in several parts.
    pub fn visit(&mut self, row: usize, columns: Range<usize>, visit: Visit) {
        self.walk(row, columns, &mut |walker, taken| {
            walker.shares(taken, &mut |lane, shares| visit(taken.place + lane, shares));
        });
    }

    /// Measures each group that has a cell near the input.
    fn walk(&mut self, row: usize, columns: Range<usize>, then: &mut dyn FnMut(&mut Self, Taken)) {
        let Cells {
            field,
            start,
            extended,
            ..
        } = self.cells;
        for first in (0..columns.len()).step_by(BATCH) {
            let (at, len) = (
                [
                    start[0] + (columns.start + first) as i64,
                    start[1] + row as i64,
                ],
                BATCH.min(columns.len() - first),
            );
            dispatch!(_ => field.cells(at, len, self.shift, &mut self.corners));
            for lane in (0..len).step_by(GROUP) {
                let (group, len, edges) = (&mut self.group, GROUP.min(len - lane), self.edges);
                let (mut is_plain, mut any) = (false, true);
                let mut large = 0;
                dispatch!(simd => {
                    is_plain = group.take(simd, &self.corners, lane, edges) && len == GROUP;
                    if !is_plain {
                        any = false;
                        for k in 0..GROUP {
                            let (firsts, spans) = ([group.firsts[0][k], group.firsts[1][k]], [group.spans[0][k], group.spans[1][k]]);
                            let misses = |i: usize| firsts[i] >= edges[i][1] || firsts[i] + spans[i] <= edges[i][0];
                            let is_whole = (spans[0] + spans[1]).is_finite();
                            let counts = k < len && (extended || !is_whole || !(misses(0) || misses(1)));
                            let is_small = (0..2).all(|i| spans[i] <= WIDEST as f64 && firsts[i].abs() < FARTHEST);
                            large |= u32::from(counts && !is_small) << k;
                            any |= counts;
                            if !(counts && is_small) {
                                group.drop_cell(k);
                            }
                        }
                    }
                    if any {
                        group.measure(simd);
                    }
                });
                if any {
                    let (at, place) = ([at[0] + lane as i64, at[1]], first + lane);
                    then(
                        self,
                        Taken {
                            at,
                            place,
                            len,
                            large,
                            is_plain,
                        },
                    );
                }
            }
        }
    }

    /// Visits the pixels under the cells of the group.
    fn shares(&mut self, Taken { at, len, large, .. }: Taken, visit: Visit) {
        let (
            Cells {
                field,
                source,
                extended,
                ..
            },
            edges,
        ) = (self.cells, self.edges);
        let inside = edges.map(|[start, end]| start as i64..end as i64);
        let fold = |[down, across]: [Boundary; 2], [x, y]: [i64; 2]| {
            [
                across.fold(x, source.grid.shape.1),
                down.fold(y, source.grid.shape.0),
            ]
        };
        let add = |shares: &mut Vec<_>, pixel @ [x, y]: [i64; 2], area: f64| {
            if inside[0].contains(&x) && inside[1].contains(&y) {
                shares.push(([x as usize, y as usize], area));
            } else if extended {
                shares.push((fold(source.boundaries, pixel), area));
            }
        };
        for lane in 0..len {
            let shares = &mut self.shares;
            shares.clear();
            if large >> lane & 1 == 0 {
                self.group
                    .visit(lane, |pixel, area| add(shares, pixel, area));
                visit(lane, shares);
                continue;
            }
            let Some(cell) = field.cell([at[0] + lane as i64, at[1]]) else {
                continue;
            };
            let cell = cell.map(|[u, v, w]| [u + self.shift[0] * w, v + self.shift[1] * w, w]);
            // A cell that reaches a horizon has no end, so only the input itself counts for it.
            let polygon = match flattened(cell) {
                Some(corners)
                    if work(
                        field,
                        extended,
                        corners.map(|[x, y]| [x - self.shift[0], y - self.shift[1]]),
                    )
                    .is_some_and(|work| {
                        work > *self.largest.get_or_insert_with(self.cells.largest)
                    }) =>
                {
                    let mut points = [[0.0; large::POINTS]; 2];
                    dispatch!(_ => large::spread(corners.map(|[x, y]| [x - 0.5, y - 0.5]), &mut points));
                    for (domain, points) in
                        self.domains.iter().zip(&mut points).filter(|_| extended)
                    {
                        domain.fold_all(points);
                    }
                    let area = large::area(corners) / large::POINTS as f64;
                    for (x, y) in points[0].iter().zip(&points[1]) {
                        add(shares, [floor(x + 0.5), floor(y + 0.5)], area);
                    }
                    visit(lane, shares);
                    continue;
                }
                Some(corners) if extended => corners.to_vec(),
                _ => large::clipped(cell, edges),
            };
            large::scan(&polygon, &mut self.areas, |[left, y], areas| {
                shares.clear();
                for (x, &area) in (left..).zip(areas).filter(|share| *share.1 > 0.0) {
                    add(shares, [x, y], area);
                }
                visit(lane, shares);
            });
        }
    }
}

/// The corners of a cell that lies in front of any horizon.
fn flattened(cell: [[f64; 3]; 4]) -> Option<[Point; 4]> {
    let is_near = |&[u, v, w]: &[f64; 3]| u.abs().max(v.abs()) < FARTHEST * w;
    cell.iter()
        .all(is_near)
        .then(|| cell.map(|[u, v, w]| [u / w, v / w]))
}

/// About how many pixels a cell touches, unless it is among those that share out the input once.
fn work(field: &WarpField, extended: bool, corners: [Point; 4]) -> Option<f64> {
    let ([low, high], size) = (bounds(corners), field.input.map(|len| len as f64));
    let is_within = (0..2).all(|i| low[i] >= -0.5 && high[i] <= size[i] - 0.5);
    let misses = (0..2).any(|i| high[i] < -0.5 || low[i] > size[i] - 0.5);
    if field.matrix().is_some() && (is_within || !extended) || misses && !field.extends {
        return None;
    }
    let work = large::area(corners) + 8.0 * (high[0] - low[0] + high[1] - low[1]);
    Some(if extended {
        work
    } else {
        work.min(size[0] * size[1])
    })
}

/// The most pixels that a cell may touch, if all that touch no more are to be measured.
pub(crate) fn largest_cell(field: &WarpField, extended: bool) -> f64 {
    // The work of the cells below each power of two.
    let (mut totals, [columns, rows]) = ([0.0; 128], field.outputs());
    for at in rows.flat_map(|y| columns.clone().map(move |x| [x, y])) {
        if at[0] == 0 {
            lanes::checkpoint();
        }
        let corners = field.cell(at).and_then(flattened);
        if let Some(work) = corners.and_then(|corners| work(field, extended, corners)) {
            totals[(work as u128 | 1).ilog2() as usize] += work;
        }
    }
    let pixels = [field.input, field.output].map(|[x, y]| x as f64 * y as f64);
    let mut left = BUDGET[0] * (pixels[0] + pixels[1]) + BUDGET[1];
    let exceeds = |total: &f64| {
        left -= total;
        left < 0.0
    };
    // Small cells cost little, and are always measured.
    let first = (WIDEST * WIDEST).ilog2() as usize + 1;
    (totals[first..].iter().position(exceeds))
        .map_or(f64::INFINITY, |power| ((first + power) as f64).exp2())
}
