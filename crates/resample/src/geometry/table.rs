//! A position for each output, read from the caller's map where it lies.

use std::ops::Range;

use lanes::{Real, Wide, dispatch, prefetch_at, prelude::*};
use ndarray::{Array3, ArrayBase, ArrayView2, Axis, CowRepr, Ix3, ViewRepr};

use super::Point;

/// Of (rows, columns, 2), with any strides. Unlike `ndarray`'s aliases, these types let the
/// lifetime shrink.
#[derive(Clone, Debug)]
pub(crate) enum Table<'a> {
    Single(ArrayBase<ViewRepr<&'a f32>, Ix3, f32>),
    Double(ArrayBase<CowRepr<'a, f64>, Ix3, f64>),
}

impl Table<'_> {
    pub fn dim(&self) -> (usize, usize, usize) {
        match self {
            Self::Single(map) => map.dim(),
            Self::Double(map) => map.dim(),
        }
    }

    /// A copy of the window of `shape` at `[top, left]`, less `origin`.
    pub fn window(
        &self,
        [top, left]: [usize; 2],
        (rows, columns): (usize, usize),
        origin: Point,
    ) -> Table<'static> {
        let moved =
            |(row, column, i): (_, _, usize)| self.get(top + row, left + column)[i] - origin[i];
        Table::Double(Array3::from_shape_fn((rows, columns, 2), moved).into())
    }

    #[inline]
    pub fn get(&self, row: usize, column: usize) -> Point {
        match self {
            Self::Single(map) => [0, 1].map(|i| map[[row, column, i]].into()),
            Self::Double(map) => [0, 1].map(|i| map[[row, column, i]]),
        }
    }

    /// A quick look at whether these columns of a row lie strictly between two corners.
    pub fn is_surely_within(&self, row: usize, columns: Range<usize>, corners: [Point; 2]) -> bool {
        match self {
            Self::Single(map) => is_within(map.index_axis(Axis(0), row), columns, corners),
            Self::Double(map) => is_within(map.index_axis(Axis(0), row), columns, corners),
        }
    }

    /// Fills `us` and `vs` from the column `first` of a row on.
    pub fn read(&self, row: usize, first: usize, us: &mut [f64], vs: &mut [f64]) {
        match self {
            Self::Single(map) => read(map.index_axis(Axis(0), row), first, us, vs),
            Self::Double(map) => read(map.index_axis(Axis(0), row), first, us, vs),
        }
    }
}

fn is_within<T: Real>(row: ArrayView2<T>, columns: Range<usize>, [low, high]: [Point; 2]) -> bool {
    /// The limits take turns. Rounding them lets no value of this type through.
    #[inline(always)]
    fn between<T: Real, S: Simd>(simd: S, values: &[T], low: Point, high: Point) -> bool {
        let lanes = Wide::<T, S>::LEN;
        let low = Wide::<T, S>::from_fn(
            simd,
            #[inline(always)]
            |i| T::of(low[i % 2]),
        );
        let high = Wide::<T, S>::from_fn(
            simd,
            #[inline(always)]
            |i| T::of(high[i % 2]),
        );
        let mut all = low.simd_lt(high);
        for first in (0..values.len()).step_by(lanes) {
            let part = &values[first.min(values.len() - lanes)..][..lanes];
            prefetch_at(part.as_ptr().wrapping_add(32 * lanes));
            let part = Wide::<T, S>::from_slice(simd, part);
            all &= part.simd_gt(low) & part.simd_lt(high);
        }
        all.all_true()
    }
    let between = |values: &[T], low, high| {
        size_of_val(values) >= 64 && dispatch!(simd => between(simd, values, low, high))
    };
    match row.to_slice() {
        Some(pairs) => between(&pairs[2 * columns.start..2 * columns.end], low, high),
        None => (0..2).all(|i| {
            let along = row.column(i).to_slice();
            along.is_some_and(|along| between(&along[columns.clone()], [low[i]; 2], [high[i]; 2]))
        }),
    }
}

fn read<T: Copy + Into<f64>>(row: ArrayView2<T>, first: usize, us: &mut [f64], vs: &mut [f64]) {
    #[inline(always)]
    fn each(us: &mut [f64], vs: &mut [f64], point: impl Fn(usize) -> Point) {
        for i in 0..us.len().min(vs.len()) {
            [us[i], vs[i]] = point(i);
        }
    }
    let len = us.len();
    match (
        row.to_slice(),
        row.column(0).to_slice(),
        row.column(1).to_slice(),
    ) {
        (Some(pairs), ..) => {
            let pairs = &pairs.as_chunks::<2>().0[first..][..len];
            dispatch!(_ => each(us, vs, #[inline(always)] move |i| [pairs[i][0].into(), pairs[i][1].into()]));
        }
        (_, Some(xs), Some(ys)) => {
            let (xs, ys) = (&xs[first..][..len], &ys[first..][..len]);
            dispatch!(_ => each(us, vs, #[inline(always)] move |i| [xs[i].into(), ys[i].into()]));
        }
        _ => each(us, vs, |i| [0, 1].map(|axis| row[[first + i, axis]].into())),
    }
}
