//! Where samples lie and where outputs come from. Nothing here touches a value.

mod axis;
mod basis;
mod box2;
mod caution;
mod cloud;
mod enclosed;
mod field;
mod grid;
mod hex_basis;
mod linear;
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
mod stencil;
mod table;
mod tree;

pub(crate) use axis::{Axis, MOST_AXES, share_of};
pub(crate) use basis::Basis;
pub(crate) use box2::{Box2, box2_weights};
pub(crate) use cloud::{Cloud, PATCH};
pub(crate) use field::{SQUARE, WarpField, common, grown};
pub(crate) use grid::Grid;
pub(crate) use hex_basis::HexBasis;
pub(crate) use linear::{Line, Linear, Ray, columns_within};
pub(crate) use mapping::Mapping;
pub(crate) use numbering::Numbering;
pub(crate) use outline::Outline;
pub(crate) use phases::{Phases, TAPS_AT_ONCE};
pub(crate) use placement::{Placement, Span};
pub(crate) use polygon::Footprint;
pub(crate) use rim::{Beyond, Rim, fold_index, rounding};
pub(crate) use source::Source;
pub(crate) use stencil::{GROUP, Group, Lanes, Stencil, Weigher, whole};
pub(crate) use table::Table;
pub(crate) use tree::Tree;

/// `[x, y]`, or coordinates `[u, v]` in the basis of a lattice.
pub(crate) type Point = [f64; 2];

/// Whole coordinates in the basis of a lattice.
pub(crate) type Site = [i64; 2];

/// Columns and rows of an image, or of its extension.
pub(crate) type Area = [std::ops::Range<i64>; 2];

/// Something for each axis of an array. Those of images and volumes need no allocation.
pub(crate) type PerAxis<T> = smallvec::SmallVec<[T; 4]>;

/// A box of an output's elements.
pub(crate) type Region = PerAxis<std::ops::Range<usize>>;

/// A box of an input's samples, which can reach past its edges.
pub(crate) type Window = PerAxis<std::ops::Range<i64>>;

/// The length of each axis of a window.
pub(crate) fn shape_of(window: &[std::ops::Range<i64>]) -> PerAxis<usize> {
    let len = |range: &std::ops::Range<i64>| (range.end - range.start) as usize;
    window.iter().map(len).collect()
}

/// The index of the element of this number, in C order.
pub(crate) fn index_of(mut number: usize, shape: &[usize]) -> PerAxis<usize> {
    let mut index = PerAxis::from_slice(shape);
    for place in index.iter_mut().rev() {
        (*place, number) = (number % *place, number / *place);
    }
    index
}

/// How many elements an array of this shape has, or `usize::MAX`.
pub(crate) fn count_of(shape: &[usize]) -> usize {
    let times = |count: usize, &len| count.saturating_mul(len);
    shape.iter().fold(1, times)
}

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
