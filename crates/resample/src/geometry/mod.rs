//! Where samples lie and where outputs come from. Nothing here touches a value.

mod basis;
mod caution;
mod cloud;
mod enclosed;
mod field;
mod grid;
mod hex_basis;
mod mapping;
mod mesh;
mod neighbours;
mod numbering;
mod outline;
mod phases;
mod placement;
mod polygon;
mod repeats;
mod resolve;
mod rim;
mod source;
mod table;
mod tree;
mod window;

pub(crate) use basis::{Basis, WeightScratch};
pub(crate) use cloud::{Cloud, PATCH};
pub(crate) use field::{Field, SQUARE, common, grown};
pub(crate) use grid::Grid;
pub(crate) use mapping::Mapping;
pub(crate) use numbering::Numbering;
pub(crate) use outline::Outline;
pub(crate) use phases::Phases;
pub(crate) use placement::{Placement, Span};
pub(crate) use polygon::Footprint;
pub(crate) use rim::{Beyond, Rim, fold_index, rounding};
pub(crate) use source::Source;
pub(crate) use table::Table;
pub(crate) use tree::Tree;
pub(crate) use window::{GROUP, Group, Lanes, Weigher, Window};

/// `[x, y]`, or coordinates `[u, v]` in the basis of a lattice.
pub(crate) type Point = [f64; 2];

/// Whole coordinates in the basis of a lattice.
pub(crate) type Site = [i64; 2];

/// Columns and rows of an image, or of its extension.
pub(crate) type Area = [std::ops::Range<i64>; 2];

/// A point this close to a cell, in spacings, is in it, so that rounding never costs a row.
pub(crate) const TOLERANCE: f64 = 1e-9;

/// Adding 2⁵² leaves a whole number in the low bits of an `f64`. Unlike `as`, that vectorises.
pub(crate) const LOW_BITS: f64 = 4_503_599_627_370_496.0;

/// The least and the greatest of each coordinate.
pub(crate) fn bounds(points: impl IntoIterator<Item = Point>) -> [Point; 2] {
    points.into_iter().fold(
        [[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]],
        |[low, high], p| {
            [
                [low[0].min(p[0]), low[1].min(p[1])],
                [high[0].max(p[0]), high[1].max(p[1])],
            ]
        },
    )
}

/// The whole number at or below `x`. Values are kept far from overflow, and NaN gives 0.
#[inline]
pub(crate) fn floor(x: f64) -> i64 {
    // `f64::floor` is a library call on plain x86-64.
    let near = (x as i64).clamp(-1 << 53, 1 << 53);
    near - i64::from(near as f64 > x)
}

/// The point u·a + v·b.
#[inline]
pub(crate) fn in_basis([a, b]: [Point; 2], [u, v]: Point) -> Point {
    [u * a[0] + v * b[0], u * a[1] + v * b[1]]
}
