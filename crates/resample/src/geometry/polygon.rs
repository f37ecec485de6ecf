//! Convex polygons around the origin: where two of them meet, and by how much.

use super::{Point, Site, bounds, floor};

fn edges(polygon: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    polygon
        .iter()
        .copied()
        .zip(polygon.iter().copied().cycle().skip(1))
}

/// The shifts at which two point-symmetric polygons meet: their Minkowski sum.
pub(crate) struct Footprint {
    /// Each is |u·a + v·b| ≤ limit, as (a, b, limit).
    slabs: Vec<[f64; 3]>,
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
            .filter(|[a, b, _]| a.abs() > 1e-9 * b.abs());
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
                |(low, high), [a, b, limit]| {
                    let (middle, half) = (-b * dv / a, limit / a.abs());
                    (low.max(middle - half), high.min(middle + half))
                },
            );
            for q in floor(u + low) + 1..=floor(u + high) {
                visit([q, r], [q as f64 - u, dv]);
            }
        }
    }
}

/// The area that `subject`, moved by `shift`, shares with `window`. Each has at most six corners.
///
/// Rounding is relative to the size of `subject`, so that should be the smaller.
pub(crate) fn overlap(subject: &[Point], shift: Point, window: &[Point]) -> f64 {
    let (mut polygon, mut len) = ([[0.0; 2]; 16], subject.len());
    polygon[..len].copy_from_slice(subject);
    for (p, q) in edges(window) {
        let normal = [q[1] - p[1], p[0] - q[0]];
        let along = |point: Point| normal[0] * point[0] + normal[1] * point[1];
        let (outward, limit) = (along(p).signum(), along([p[0] - shift[0], p[1] - shift[1]]));
        let beyond = |point: Point| outward * (along(point) - limit);
        if polygon[..len].iter().all(|&point| beyond(point) <= 0.0) {
            continue;
        }
        let (mut clipped, mut kept) = ([[0.0; 2]; 16], 0);
        let mut keep = |point| {
            clipped[kept.min(15)] = point;
            kept += 1;
        };
        for (from, to) in edges(&polygon[..len]) {
            let (a, b) = (beyond(from), beyond(to));
            if a <= 0.0 {
                keep(from);
            }
            if a * b < 0.0 {
                keep([0, 1].map(|i| from[i] + (to[i] - from[i]) * (a / (a - b))));
            }
        }
        (polygon, len) = (clipped, kept.min(16));
    }
    edges(&polygon[..len])
        .map(|(p, q)| p[0] * q[1] - p[1] * q[0])
        .sum::<f64>()
        .abs()
        / 2.0
}
