//! The weights of least squares, for those who study them.

use lattice::Epsilon;
use lattice::vector::{cross, difference};

use super::LatticeJob;
use crate::geometry::{Point, in_basis};
use crate::{Method, Result};

impl LatticeJob {
    /// ξ at `offsets` of [x, y] in the input's coordinates.
    pub fn xi(&self, offsets: &[[f64; 2]]) -> Result<Vec<f64>> {
        let (Method::LeastSquares, Some([u, v])) = (self.method, self.mapping.affine()) else {
            return Err(crate::plan::no_xi(self.method));
        };
        let (grid, projection) = (&self.source.grid, self.projection(Epsilon::F32)?);
        let in_source = |corner| in_basis([[u[0], v[0]], [u[1], v[1]]], corner);
        let cell: Vec<Point> = self.target.cell().into_iter().map(in_source).collect();
        let (own, reach) = (grid.cell(), projection.reach());
        let table = projection.table();
        let total = table.map_or(area(&cell), |table| projection.total(table));
        let value = |&offset: &Point| match (grid.lattice.coordinates(offset), table) {
            ([u, v], _) if u.is_nan() || v.is_nan() => f64::NAN,
            ([u, v], _) if u.abs() >= reach[0] || v.abs() >= reach[1] => 0.0,
            (offset, Some(table)) => table.value(offset).max(0.0) / total,
            (offset, None) => {
                let moved = cell.iter().map(|&corner| difference(corner, offset));
                area(&clipped(moved.collect(), &own)) / total
            }
        };
        Ok(offsets.iter().map(value).collect())
    }
}

fn edges(polygon: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    (0..polygon.len()).map(|i| (polygon[i], polygon[(i + 1) % polygon.len()]))
}

fn area(polygon: &[Point]) -> f64 {
    edges(polygon).map(|(a, b)| cross(a, b)).sum::<f64>().abs() / 2.0
}

/// The part of a convex polygon that lies in another, around the origin.
fn clipped(polygon: Vec<Point>, window: &[Point]) -> Vec<Point> {
    edges(window).fold(polygon, |polygon, (a, b)| {
        let depth = |point| cross(difference(b, a), difference(point, a)) * cross(a, b).signum();
        let mut kept = Vec::new();
        for (from, to) in edges(&polygon) {
            let (first, second) = (depth(from), depth(to));
            kept.extend((first >= 0.0).then_some(from));
            if first * second < 0.0 {
                kept.push([0, 1].map(|i| from[i] + (to[i] - from[i]) * first / (first - second)));
            }
        }
        kept
    })
}
