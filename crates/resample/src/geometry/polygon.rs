//! Convex polygons around the origin: where two of them meet, and by how much.

use std::array::from_fn;

use lattice::vector::{cross, difference, dot, sum};

use super::{Point, Site, bounds, floor};

fn edges(polygon: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    polygon
        .iter()
        .copied()
        .zip(polygon.iter().copied().cycle().skip(1))
}

/// The shifts at which two point-symmetric polygons meet: their Minkowski sum.
pub(crate) struct Footprint {
    /// Each is |u - v·slant| ≤ limit, as (slant, limit).
    slabs: Vec<[f64; 2]>,
    /// Half the width and height.
    pub reach: Point,
}

impl Footprint {
    pub fn new(first: &[Point], second: &[Point]) -> Self {
        let extreme = |polygon: &[Point], a: f64, b: f64| {
            polygon
                .iter()
                .map(|p| a * p[0] + b * p[1])
                .fold(0.0, f64::max)
        };
        let half = |polygon| edges(polygon).take(polygon.len() / 2);
        let slab = |(p, q): (Point, Point)| {
            let (a, b) = (q[1] - p[1], p[0] - q[0]);
            [a, b, extreme(first, a, b) + extreme(second, a, b)]
        };
        let (one, other) = (
            bounds(first.iter().copied())[1],
            bounds(second.iter().copied())[1],
        );
        let slabs = half(first)
            .chain(half(second))
            .map(slab)
            .filter(|[a, b, _]| a.abs() > 1e-9 * b.abs())
            .map(|[a, b, limit]| [-b / a, limit / a.abs()]);
        Self {
            slabs: slabs.collect(),
            reach: [one[0] + other[0], one[1] + other[1]],
        }
    }

    /// Visits the sites in the footprint around `centre`, with their offsets from it.
    pub fn visit(&self, [u, v]: Point, mut visit: impl FnMut(Site, Point)) {
        // Past 2⁵² a position has no fraction, and its neighbourhood no meaning.
        if u.abs().max(v.abs()) > 1e15 {
            return;
        }
        for r in floor(v - self.reach[1]) + 1..=floor(v + self.reach[1]) {
            let dv = r as f64 - v;
            let (low, high) = self.slabs.iter().fold(
                (-self.reach[0], self.reach[0]),
                |(low, high), [slant, limit]| {
                    (low.max(slant * dv - limit), high.min(slant * dv + limit))
                },
            );
            for q in floor(u + low) + 1..=floor(u + high) {
                visit([q, r], [q as f64 - u, dv]);
            }
        }
    }
}

/// The area that two cells share, as a function of the offset between their centres.
///
/// One cell is cut into parallelograms. In the frame where such a piece is a box, the area is the
/// integral of the other cell's outline, clamped to the box. That takes no branches.
pub(crate) struct Overlap(Vec<Piece>);

struct Piece {
    /// The rows of the map to the frame where the piece is the unit square.
    frame: [Point; 2],
    corner: Point,
    area: f64,
    /// The other cell's edges in that frame: where they start and end, and dy/dx and dx/dy.
    start: [[f64; 6]; 2],
    end: [[f64; 6]; 2],
    slopes: [[f64; 6]; 2],
}

impl Overlap {
    /// Each cell is point-symmetric, with four or six corners.
    pub fn new(first: &[Point], second: &[Point]) -> Self {
        let (cut, other) = if first.len() < second.len() {
            (first, second)
        } else {
            (second, first)
        };
        // A piece is spanned by the two sides at a corner: at every other corner of a hexagon.
        let corners = (0..if cut.len() == 4 { 1 } else { cut.len() }).step_by(2);
        let pieces = corners.filter_map(|i| {
            let [a, b] =
                [1, cut.len() - 1].map(|step| difference(cut[(i + step) % cut.len()], cut[i]));
            let area = cross(a, b);
            let frame = [[b[1], -b[0]], [-a[1], a[0]]].map(|row| row.map(|x| x / area));
            let corner = |k: usize, axis: usize| {
                dot(frame[axis], other[if k < other.len() { k } else { 0 }])
            };
            let [start, end] =
                [0, 1].map(|step| [0, 1].map(|axis| from_fn(|k| corner(k + step, axis))));
            let slope = |k: usize, axis: usize| {
                (end[1 - axis][k] - start[1 - axis][k]) / (end[axis][k] - start[axis][k])
            };
            let slopes = [0, 1].map(|axis| {
                from_fn(|k| {
                    Some(slope(k, axis))
                        .filter(|s| s.is_finite())
                        .unwrap_or(0.0)
                })
            });
            (area != 0.0).then(|| Piece {
                frame,
                corner: cut[i],
                area: area.abs(),
                start,
                end,
                slopes,
            })
        });
        Self(pieces.collect())
    }

    pub fn area(&self, offset: Point) -> f64 {
        self.0.iter().map(|piece| piece.shared(offset)).sum()
    }
}

impl Piece {
    fn shared(&self, offset: Point) -> f64 {
        // `f64::min` and `max` mind NaN, which keeps them from being single instructions.
        let min = |a: f64, b: f64| if a < b { a } else { b };
        let max = |a: f64, b: f64| if a > b { a } else { b };
        let clamp = |x: f64, low: f64, high: f64| min(max(x, low), high);
        let [left, top] = self.frame.map(|row| dot(row, sum(self.corner, offset)));
        // Heights are measured from near the cell, so that rounding is relative to the smaller shape.
        let level = clamp(0.0, top, top + 1.0);
        let mut integrals = [0.0; 6];
        for (k, integral) in integrals.iter_mut().enumerate() {
            let (x, y) = (self.start[0][k], self.start[1][k]);
            let (u0, u1) = (
                clamp(x, left, left + 1.0),
                clamp(self.end[0][k], left, left + 1.0),
            );
            let height = |u: f64| clamp(y + self.slopes[0][k] * (u - x), top, top + 1.0);
            // The clamped edge is flat, then rises between these two crossings, and is flat again.
            let crossing =
                |v: f64| clamp(x + self.slopes[1][k] * (v - y), min(u0, u1), max(u0, u1));
            let (v0, v1) = (height(u0), height(u1));
            let middle = 0.5 * (crossing(v0) + crossing(v1));
            *integral = (v0 - level) * (middle - u0) + (v1 - level) * (u1 - middle);
        }
        self.area * integrals.iter().sum::<f64>().abs()
    }
}
