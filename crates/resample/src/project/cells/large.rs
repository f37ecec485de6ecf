//! The areas that one large cell shares with pixels, row by row: in time that grows with their number.

use lattice::vector::{cross, difference};

use crate::geometry::{Point, bounds, floor};

/// A cell that is too large to be measured is stood for by so many points.
pub(super) const POINTS: usize = 144;

/// A smaller part of a pixel is rounding.
const ROUNDING: f64 = 1e-12;

/// The part of a cell between these edges along x and y. Its corners are (u, v, w) for (u/w, v/w),
/// so it may reach past a horizon.
pub(super) fn clipped(cell: [[f64; 3]; 4], edges: [[f64; 2]; 2]) -> Vec<Point> {
    let mut polygon = cell.to_vec();
    for (axis, [start, end]) in edges.into_iter().enumerate() {
        for (sign, edge) in [(1.0, start), (-1.0, end)] {
            let depth = |corner: &[f64; 3]| sign * (corner[axis] - edge * corner[2]);
            if polygon.iter().all(|corner| depth(corner) >= 0.0) {
                continue;
            }
            let mut kept = Vec::new();
            for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
                let (near, far) = (depth(from), depth(to));
                kept.extend((near >= 0.0).then_some(*from));
                if (near >= 0.0) != (far >= 0.0) {
                    kept.push([0, 1, 2].map(|i| (from[i] * far - to[i] * near) / (far - near)));
                }
            }
            polygon = kept;
        }
    }
    let corner =
        |corner: &[f64; 3]| [0, 1].map(|i| (corner[i] / corner[2]).clamp(edges[i][0], edges[i][1]));
    let corners = polygon.iter().filter(|corner| corner[2] > 0.0).map(corner);
    corners
        .filter(|[x, y]| x.is_finite() && y.is_finite())
        .collect()
}

pub(super) fn area([a, b, c, d]: [Point; 4]) -> f64 {
    0.5 * cross(difference(c, a), difference(d, b)).abs()
}

/// The x and y of points that are spread evenly over a cell.
#[inline(always)]
pub(super) fn spread([a, b, c, d]: [Point; 4], points: &mut [[f64; POINTS]; 2]) {
    for (i, values) in points.iter_mut().enumerate() {
        for (k, value) in (0..).zip(values) {
            // A Fibonacci lattice is slow to fall in with a pattern of the input.
            let [s, t] = [k * 89 % POINTS as i32, k].map(|k| (f64::from(k) + 0.5) / POINTS as f64);
            *value = (a[i] + s * (b[i] - a[i])) * (1.0 - t) + (d[i] + s * (c[i] - d[i])) * t;
        }
    }
}

/// Visits each row of a polygon: its first pixel, and the areas from there on.
pub(super) fn scan(
    polygon: &[Point],
    areas: &mut Vec<f64>,
    mut visit: impl FnMut([i64; 2], &[f64]),
) {
    if polygon.len() < 3 {
        return;
    }
    let [low, high] = bounds(polygon.iter().copied());
    let least = ROUNDING * (high[1] - low[1]).min(1.0);
    let mut pieces = Vec::with_capacity(polygon.len());
    for row in floor(low[1])..-floor(-high[1]) {
        // Each edge within the row: its least and greatest x, and how far it goes down.
        pieces.clear();
        let (top, bottom) = (row as f64, row as f64 + 1.0);
        for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            let (start, end) = (from[1].clamp(top, bottom), to[1].clamp(top, bottom));
            if start != end {
                let x = |y: f64| from[0] + (y - from[1]) / (to[1] - from[1]) * (to[0] - from[0]);
                let (a, b) = (x(start), x(end));
                pieces.push([a.min(b), a.max(b), end - start]);
            }
        }
        let [[left, _], [_, right]] = bounds(pieces.iter().map(|piece| [piece[0], piece[1]]));
        if left > right {
            continue;
        }
        let first = floor(left);
        areas.clear();
        areas.resize((floor(right) - first) as usize + 2, 0.0);
        for &[left, right, drop] in &pieces {
            add_edge(areas, [left - first as f64, right - first as f64], drop);
        }
        let mut sum = 0.0;
        for area in areas.iter_mut() {
            sum += *area;
            *area = if sum.abs() > least { sum.abs() } else { 0.0 };
        }
        visit([first, row], &areas[..areas.len() - 1]);
    }
}

/// Adds the area to the right of an edge, as the change from each pixel to the next.
fn add_edge(changes: &mut [f64], [left, right]: [f64; 2], drop: f64) {
    let (first, last) = (left as usize, (right as usize).min(changes.len() - 2));
    for pixel in first..=last {
        let (from, to) = (left.max(pixel as f64), right.min(pixel as f64 + 1.0));
        let part = if first == last {
            drop
        } else {
            drop * (to - from) / (right - left)
        };
        let missed = part * (0.5 * (from + to) - pixel as f64);
        changes[pixel] += part - missed;
        changes[pixel + 1] += missed;
    }
}
