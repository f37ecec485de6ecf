//! The area that a target's cell shares with each of a source's, for many targets at once.
//!
//! One cell is cut into parallelograms. In the frame where such a piece is a box, the area is the
//! integral of the other cell's outline, clamped to the box. That takes no branches.

use std::ops::Range;

use lanes::prelude::*;
use lanes::{Real, Wide, cast_slice, dispatch};
use lattice::vector::{cross, difference, dot};

use crate::geometry::{Footprint, GROUP, Group, Point, Stencil, Weigher, bounds};

/// Cells that reach no deeper into each other than this, in the smaller one's size, only touch.
const SLIVER: f64 = 1e-10;

/// What cells that do overlap share at least, whatever the rounding.
const LEAST_AREA: f64 = 1e-30;

pub(crate) struct Overlap {
    pieces: Vec<Piece>,
    footprint: Footprint,
    stencil: Stencil,
}

struct Piece {
    /// The rows of the map to the frame where the piece is the unit square.
    frame: [Point; 2],
    /// Where the piece starts in that frame.
    corner: Point,
    area: f64,
    /// The other cell's edges in that frame, but for the upright ones, which add nothing.
    edges: Vec<Edge>,
}

struct Edge {
    /// The least and the greatest y.
    span: Point,
    /// Whether neither dx/dy nor dy/dx amplifies rounding.
    is_slanted: bool,
    /// The x and y of its left end, and the x of its right one; dy/dx and dx/dy; 1 if the outline
    /// runs to the right here, and else -1; and which side of a box it crosses first and second.
    doubles: [f64; 8],
    singles: [f32; 8],
}

impl Overlap {
    /// Each cell is point-symmetric, with four or six corners, in the source's coordinates.
    pub fn new(source: &[Point], target: &[Point]) -> Self {
        let [width, height] = bounds(target.iter().copied())[1];
        let footprint = Footprint::new(source, target).shrunk(SLIVER * width.min(height).min(1.0));
        let (cut, other) = if source.len() < target.len() {
            (source, target)
        } else {
            (target, source)
        };
        // A piece is spanned by the two sides at a corner: at every other corner of a hexagon.
        let corners = (0..if cut.len() == 4 { 1 } else { cut.len() }).step_by(2);
        let pieces = corners.filter_map(|i| {
            let sides =
                [1, cut.len() - 1].map(|step| difference(cut[(i + step) % cut.len()], cut[i]));
            Piece::new(cut[i], sides, other)
        });
        Self {
            pieces: pieces.collect(),
            stencil: footprint.moving_stencil(),
            footprint,
        }
    }

    /// Half the width and height of the offsets at which the cells meet.
    pub fn reach(&self) -> Point {
        self.footprint.reach
    }
}

impl Piece {
    fn new(corner: Point, [a, b]: [Point; 2], other: &[Point]) -> Option<Self> {
        let area = Some(cross(a, b)).filter(|&area| area != 0.0)?;
        let frame = [[b[1], -b[0]], [-a[1], a[0]]].map(|row| row.map(|x| x / area));
        let framed = |point: Point| frame.map(|row| dot(row, point));
        let edge = |k: usize| {
            let (start, end) = (framed(other[k]), framed(other[(k + 1) % other.len()]));
            let sign = (end[0] - start[0]).signum();
            let (start, end) = if sign > 0.0 {
                (start, end)
            } else {
                (end, start)
            };
            let [dx, dy] = difference(end, start);
            let (rise, run) = (dy / dx, (dx / dy).clamp(-1e20, 1e20));
            let rises = f64::from(run > 0.0);
            let doubles = [
                start[0],
                start[1],
                end[0],
                rise,
                run,
                sign,
                1.0 - rises,
                rises,
            ];
            let span = [start[1].min(end[1]), start[1].max(end[1])];
            (dx > 1e-15 * dy.abs()).then(|| Edge {
                span,
                is_slanted: (0.25..=2.5).contains(&run.abs()) && dy.abs() > 0.1,
                doubles,
                singles: doubles.map(|x| x as f32),
            })
        };
        Some(Self {
            frame,
            corner: framed(corner),
            area: area.abs(),
            edges: (0..other.len()).filter_map(edge).collect(),
        })
    }

    /// Adds what it shares with the cells along a row, from these offsets on.
    #[inline(always)]
    fn add_shared<W: Real, S: Simd>(
        &self,
        simd: S,
        [du, dv]: [Wide<W, S>; 2],
        areas: &mut [[W; GROUP]],
        lanes: Range<usize>,
    ) {
        let [x, y] = self.frame;
        let zero = Wide::<W, S>::splat(simd, W::zero());
        let mut left = du.mul_add(
            W::of(x[0]),
            dv.mul_add(W::of(x[1]), zero + W::of(self.corner[0])),
        );
        let mut top = du.mul_add(
            W::of(y[0]),
            dv.mul_add(W::of(y[1]), zero + W::of(self.corner[1])),
        );
        for area in areas {
            let (right, bottom) = (left + W::one(), top + W::one());
            // Heights count from near the cell, so that rounding is relative to the smaller shape.
            let (level, mut integral) = (zero.max(top).min(bottom), zero);
            let (is_above, is_below) = (
                bottom.simd_le(zero).all_true(),
                top.simd_ge(zero).all_true(),
            );
            for edge in &self.edges {
                // An edge on the far side of the centre from every box is clamped to the level.
                if !(is_above && edge.span[0] >= 0.0 || is_below && edge.span[1] <= 0.0) {
                    integral = edge.add_integral::<W, S>(simd, [left, right, top, level], integral);
                }
            }
            let area = &mut area[lanes.clone()];
            integral
                .abs()
                .mul_add(W::of(self.area), Wide::<W, S>::from_slice(simd, area))
                .store_slice(area);
            (left, top) = (left + W::of(x[0]), top + W::of(y[0]));
        }
    }
}

impl Edge {
    /// Clamped to a box, it lies on one side, crosses the box, and lies on the other.
    #[inline(always)]
    fn add_integral<W: Real, S: Simd>(
        &self,
        simd: S,
        [left, right, top, level]: [Wide<W, S>; 4],
        sum: Wide<W, S>,
    ) -> Wide<W, S> {
        let numbers: &[W] = if size_of::<W>() == 4 {
            cast_slice(&self.singles)
        } else {
            cast_slice(&self.doubles)
        };
        let [x, y, end, rise, run, sign, first, second] = numbers.as_chunks().0[0];
        let (from, origin) = (left.max(x), Wide::<W, S>::splat(simd, x));
        let to = right.min(end).max(from);
        if self.is_slanted {
            // The clamped height integrates over y to c·(y − c/2).
            let (start, low) = (-level + y, top - level);
            let mut ends = [from, to];
            for end in &mut ends {
                let height = (*end - origin).mul_add(rise, start);
                let clamped = height.max(low).min(low + W::one());
                *end = clamped * clamped.mul_add(W::of(-0.5), height);
            }
            return (ends[1] - ends[0]).mul_add(run * sign, sum);
        }
        let (before, after) = (top + first, top + second);
        let enters = (before - y).mul_add(run, origin).max(from).min(to);
        let leaves = (after - y).mul_add(run, origin).max(from).min(to);
        let height = (enters + leaves)
            .mul_add(W::of(0.5), -origin)
            .mul_add(rise, -level + y);
        let sides = (before - level).mul_add(enters - from, (after - level) * (to - leaves));
        height.mul_add(leaves - enters, sides).mul_add(sign, sum)
    }
}

impl<W: Real> Weigher<W> for Overlap {
    fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    fn weigh(&self, group: Group<W>) {
        dispatch!(simd => for (row, (taps, firsts)) in self.stencil.rows().zip(group.firsts).enumerate() {
            let mut found = [[W::zero(); GROUP]; 3];
            self.footprint.rows_around(simd, group.points, row, firsts, &mut found);
            self.weigh_row(simd, &found, &mut group.weights[taps]);
        });
    }
}

impl Overlap {
    #[inline(always)]
    fn weigh_row<W: Real, S: Simd>(
        &self,
        simd: S,
        [dus, dvs, counts]: &[[W; GROUP]; 3],
        areas: &mut [[W; GROUP]],
    ) {
        let (len, zero) = (Wide::<W, S>::LEN, Wide::<W, S>::splat(simd, W::zero()));
        for lanes in (0..GROUP / len).map(|i| i * len..(i + 1) * len) {
            let du = Wide::<W, S>::from_slice(simd, &dus[lanes.clone()]);
            let dv = Wide::<W, S>::from_slice(simd, &dvs[lanes.clone()]);
            let mut count = Wide::<W, S>::from_slice(simd, &counts[lanes.clone()]);
            for area in &mut *areas {
                zero.store_slice(&mut area[lanes.clone()]);
            }
            if count.simd_le(zero).all_true() {
                continue;
            }
            for piece in &self.pieces {
                piece.add_shared(simd, [du, dv], areas, lanes.clone());
            }
            for area in &mut *areas {
                let area = &mut area[lanes.clone()];
                let held = Wide::<W, S>::from_slice(simd, area).max(W::of(LEAST_AREA));
                count.simd_gt(zero).select(held, zero).store_slice(area);
                count -= W::one();
            }
        }
    }
}
