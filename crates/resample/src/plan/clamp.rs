//! Holds each output within the range of the samples around it.

use std::ops::Range;

use lanes::Aligned;
use lattice::Boundary;
use ndarray::{ArrayViewMut3, Axis};

use super::Plan;
use crate::arrays::{Element, Input, Output, with_view};
use crate::fit::missing::{Bits, Filling};
use crate::geometry::{Outline, Point, Source, TOLERANCE, bounds, floor, in_basis};
use crate::{Fill, Missing, Result};

/// The most frames that share the search for their samples, and the most values that they hold.
const WIDEST: usize = 32;
const VALUES: usize = 1 << 22;

/// The outputs of one task.
const TASK: usize = 1 << 14;

/// Some frames side by side, with a line for each site.
struct Ranges {
    width: usize,
    /// NaN where there is none.
    samples: Aligned<f64>,
    /// The same, with the range of its neighbours for a site that has none. Empty if no output needs it.
    widened: Vec<[f64; 2]>,
}

impl Plan {
    /// The corners of an output's cell about its centre, in the source's lattice coordinates, if it
    /// can cover more than the corners of its triangle or square.
    pub(super) fn wide_cell(&self) -> Option<Vec<Point>> {
        let [u, v] = self.mapping.affine()?;
        let in_source = |corner| in_basis([[u[0], v[0]], [u[1], v[1]]], corner);
        let cell: Vec<Point> = self.target.cell().into_iter().map(in_source).collect();
        let [x, y] = bounds(cell.iter().copied())[1];
        ((u[0] * v[1] - u[1] * v[0]).abs() > 1.0 + 1e-6 || x.max(y) >= 1.0).then_some(cell)
    }

    pub(super) fn hold_in_range(&self, input: Input, output: Output) -> Result<()> {
        let (columns, cell) = (self.target.shape.1, self.wide_cell());
        let width = (VALUES / self.source.count()).clamp(1, WIDEST);
        for (first, output) in output.split(2, width) {
            let ranges = self.ranges(input.channels(first..first + output.dim().2))?;
            lanes::for_each(
                output.split(0, TASK.div_ceil(columns)),
                |(top, mut band)| {
                    let mut limits = vec![[0.0; 2]; columns * ranges.width];
                    let mut owners = vec![0; columns];
                    for row in 0..band.dim().0 {
                        self.placement().owners_of_row(top + row, &mut owners);
                        self.limits(&ranges, cell.as_deref(), top + row, &owners, &mut limits);
                        with_view!(Output, &mut band, view => hold(view, row, &limits));
                    }
                },
            );
        }
        Ok(())
    }

    fn ranges(&self, input: Input) -> Result<Ranges> {
        let (source, width, count) = (&self.source, input.dim().2, self.source.count());
        let mut samples = Aligned::<f64>::recycled(count * width)?;
        let slots = source.outline.as_ref().map(|outline| &outline.slots[..]);
        if slots.is_some() {
            samples.fill(f64::NAN);
        }
        input.read_lines(slots, &mut samples, width);
        let (mut widened, mut lacking) = (Vec::new(), false);
        for value in samples.iter_mut() {
            lacking |= !value.is_finite();
            *value = if value.is_finite() { *value } else { f64::NAN };
        }
        if lacking && (!source.marks || self.fill == Fill::Extend) {
            widened = samples.iter().map(|&value| [value; 2]).collect();
            let mut last: Option<(Bits, Filling)> = None;
            for frame in 0..width {
                let missing = Bits::from_fn(count, |site| samples[site * width + frame].is_nan());
                last.take_if(|last| last.0 != missing);
                let (_, filling) = last
                    .get_or_insert_with(|| (missing.clone(), Filling::by_means(source, &missing)));
                for step in &filling.means {
                    let around = step.sources().map(|other| widened[other * width + frame]);
                    widened[step.site * width + frame] = around.fold(EMPTY, union);
                }
            }
        }
        Ok(Ranges {
            width,
            samples,
            widened,
        })
    }

    /// The range of each output of a row and of each frame. It is empty for one that has no value.
    fn limits(
        &self,
        ranges: &Ranges,
        cell: Option<&[Point]>,
        row: usize,
        owners: &[u32],
        limits: &mut [[f64; 2]],
    ) {
        let (source, width) = (&self.source, ranges.width);
        let line = |site: usize| site * width..(site + 1) * width;
        limits.fill(EMPTY);
        for (column, (limits, &owner)) in limits.chunks_exact_mut(width).zip(owners).enumerate() {
            if owner == Outline::NONE {
                continue;
            }
            let point = self.mapping.position(&self.target, row, column);
            let mut include = |site: usize| {
                if source.missing == Missing::Bridge && !ranges.widened.is_empty() {
                    let pairs = limits.iter_mut().zip(&ranges.widened[line(site)]);
                    return pairs.for_each(|(limit, &range)| *limit = union(*limit, range));
                }
                let pairs = limits.iter_mut().zip(&ranges.samples[line(site)]);
                pairs.for_each(|(limit, &sample)| *limit = union(*limit, [sample; 2]));
            };
            corners(source, point, &mut include);
            // Least squares under perspective or a map averages, each output over a cell of its own.
            let warp = self
                .warp
                .as_ref()
                .filter(|_| self.mapping.affine().is_none());
            let own = warp.and_then(|warp| warp.wide_cell(row, column));
            if let Some(cell) = own.as_ref().map(|own| &own[..]).or(cell) {
                covered(source, point, cell, |sites| sites.for_each(&mut include));
            }
            for (limit, own) in limits.iter_mut().zip(line(owner as usize)) {
                if !ranges.samples[own].is_nan() {
                    // On a stretched lattice, the nearest site need not be a corner.
                    *limit = union(*limit, [ranges.samples[own]; 2]);
                } else if source.marks && source.element(owner as usize).is_some() {
                    *limit = EMPTY;
                } else if *limit == EMPTY {
                    *limit = ranges.widened.get(own).map_or(EMPTY, |&range| range);
                }
            }
        }
    }
}

const EMPTY: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

/// NaN in the second range adds nothing.
#[inline(always)]
fn union([low, high]: [f64; 2], [least, most]: [f64; 2]) -> [f64; 2] {
    [
        if least < low { least } else { low },
        if most > high { most } else { high },
    ]
}

fn hold<T: Element>(view: &mut ArrayViewMut3<T>, row: usize, limits: &[[f64; 2]]) {
    let hold = |(to, &[low, high]): (&mut T, &[f64; 2])| {
        if low <= high {
            *to = T::from_real(Into::<f64>::into(*to).clamp(low, high));
        }
    };
    let mut row = view.index_axis_mut(Axis(0), row);
    match row.as_slice_mut() {
        Some(row) => row.iter_mut().zip(limits).for_each(hold),
        None => row.iter_mut().zip(limits).for_each(hold),
    }
}

/// Visits the corners of the triangle or square around a point. On an edge only its ends count, so
/// that rounding does not choose between two.
#[inline(always)]
fn corners(source: &Source, point: Point, mut visit: impl FnMut(usize)) {
    let [q, r] = point.map(floor);
    let [u, v] = [point[0] - q as f64, point[1] - r as f64];
    let shares = match source.grid.layout {
        None => [1.0 - u.max(v), u.min(1.0 - v), v.min(1.0 - u), u.min(v)],
        Some(_) => [1.0 - u - v, u.min(1.0 - v), v.min(1.0 - u), u + v - 1.0],
    };
    for ([dq, dr], share) in [[0, 0], [1, 0], [0, 1], [1, 1]].into_iter().zip(shares) {
        if share > TOLERANCE
            && let Some(site) = source.extended([q + dq, r + dr])
        {
            visit(site);
        }
    }
}

/// Visits the sites in a convex cell about a point, in stretches.
fn covered(source: &Source, [u, v]: Point, cell: &[Point], mut visit: impl FnMut(Range<usize>)) {
    let whole = |low: f64, high: f64| -floor(TOLERANCE - low)..floor(high + TOLERANCE) + 1;
    let reach = cell.iter().fold(0.0, |reach, corner| corner[1].max(reach));
    let (mut rows, mut longest) = (whole(v - reach, v + reach), i64::MAX);
    // However large the cell, no site is visited twice.
    let (height, width) = source.grid.shape;
    if source.outline.is_none() && source.boundary == Boundary::Periodic {
        (rows.end, longest) = (rows.end.min(rows.start + height as i64), width as i64);
    } else {
        let own = source
            .outline
            .as_ref()
            .map_or(0..height as i64, |outline| outline.rows());
        rows = rows.start.max(own.start)..rows.end.min(own.end);
    }
    for r in rows {
        let y = (r as f64 - v).clamp(-reach, reach);
        let edges = cell.iter().zip(cell.iter().cycle().skip(1));
        let crossing = edges.filter(|(a, b)| a[1] != b[1] && (a[1] - y) * (b[1] - y) <= TOLERANCE);
        let [low, high] = crossing.fold(EMPTY, |range, (a, b)| {
            let along = ((y - a[1]) / (b[1] - a[1])).clamp(0.0, 1.0);
            union(range, [a[0] + (b[0] - a[0]) * along; 2])
        });
        let sites = whole(u + low, u + high);
        let len = (sites.end - sites.start).clamp(0, longest) as usize;
        source.stretches([sites.start, r], len, |_, sites| visit(sites));
    }
}
