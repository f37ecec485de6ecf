//! Arithmetic on square blocks of a dense matrix, of which each row is one cache line.

use lanes::prelude::*;
use lanes::simd::f64x8;
use lanes::{Real, Vector};

use super::dissection::BLOCK;

/// A row of a block, or the values of so many channels at one site.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Line(pub [f64; BLOCK]);

impl Line {
    #[inline(always)]
    pub fn load<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::from_slice(simd, &self.0)
    }

    #[inline(always)]
    pub fn of<S: Simd>(vector: f64x8<S>) -> Self {
        Self(vector.into())
    }
}

/// Moves some columns between a front's border and its parent, a vector at a time.
pub(super) struct Shuffle<S: Simd> {
    /// How many columns.
    pub len: usize,
    /// Where the vector starts in the line that is read, and in the one that is added to.
    from: usize,
    to: usize,
    /// For each lane of the second, the lane of the first, and 1 if it has one or else 0.
    index: Vector<f64, S>,
    mask: Vector<f64, S>,
}

impl<S: Simd> Shuffle<S> {
    /// For the border's columns from `first` on that share a vector both there and `in_parent`. They
    /// move `upwards` to the parent, or else from it.
    #[inline(always)]
    pub fn of_run(simd: S, in_parent: &[u32], first: usize, upwards: bool) -> Self {
        let (lanes, start) = (S::f64s::LEN, in_parent[first] as usize);
        let (mut index, mut mask, mut len) = ([0.0; BLOCK], [0.0; BLOCK], 0);
        let ordered = |own, theirs| {
            if upwards {
                [own, theirs]
            } else {
                [theirs, own]
            }
        };
        for (own, &theirs) in (first % lanes..lanes).zip(&in_parent[first..]) {
            if theirs as usize / lanes != start / lanes {
                break;
            }
            let [from, to] = ordered(own, theirs as usize % lanes);
            (index[to], mask[to], len) = (from as f64, 1.0, len + 1);
        }
        let [from, to] = ordered(first, start);
        Self {
            len,
            from: from % BLOCK / lanes * lanes,
            to: to % BLOCK / lanes * lanes,
            index: f64::lane_index(simd, S::f64s::from_slice(simd, &index[..lanes])),
            mask: S::f64s::from_slice(simd, &mask[..lanes]),
        }
    }

    #[inline(always)]
    pub fn add(&self, simd: S, from: &Line, to: &mut Line) {
        let from = S::f64s::from_slice(simd, &from.0[self.from..][..S::f64s::LEN]);
        let to = &mut to.0[self.to..][..S::f64s::LEN];
        let moved = f64::permute(simd, from, self.index);
        moved
            .mul_add(self.mask, S::f64s::from_slice(simd, to))
            .store_slice(to);
    }
}

/// `block` − `a`ᵀ·`b`, where `a` and `b` are strips of lines.
#[inline(always)]
pub(super) fn subtract_product<S: Simd>(simd: S, block: &mut [Line], a: &[Line], b: &[Line]) {
    // The sums must stay in registers.
    if S::f64s::LEN == BLOCK {
        subtract_rows::<S, 8>(simd, block, 0, a, b);
    } else {
        for first in [0, 4] {
            subtract_rows::<S, 4>(simd, block, first, a, b);
        }
    }
}

#[inline(always)]
fn subtract_rows<S: Simd, const ROWS: usize>(
    simd: S,
    block: &mut [Line],
    first: usize,
    a: &[Line],
    b: &[Line],
) {
    let mut sums = [f64x8::splat(simd, 0.0); ROWS];
    for (a, b) in a.iter().zip(b) {
        let (a, b) = (&a.0[first..first + ROWS], b.load(simd));
        for i in 0..ROWS {
            sums[i] = b.mul_add(a[i], sums[i]);
        }
    }
    let rows = &mut block[first..first + ROWS];
    for i in 0..ROWS {
        rows[i] = Line::of(rows[i].load(simd) - sums[i]);
    }
}

/// `block` − `a`·`b`, where `a` and `b` are blocks.
#[inline(always)]
pub(super) fn subtract_square<S: Simd>(simd: S, block: &mut [Line], a: &[Line], b: &[Line]) {
    let mut rows = [f64x8::splat(simd, 0.0); BLOCK];
    for (row, line) in rows.iter_mut().zip(&b[..BLOCK]) {
        *row = -line.load(simd);
    }
    for (to, a) in block.iter_mut().zip(a) {
        let mut sum = to.load(simd);
        for (row, &factor) in rows.iter().zip(&a.0) {
            sum = row.mul_add(factor, sum);
        }
        *to = Line::of(sum);
    }
}

/// Replaces the upper triangle of a block by its Cholesky factor U, with the reciprocals on the
/// diagonal and zeros below it. An unknown that nothing determines is held at zero.
#[inline(always)]
pub(super) fn decompose<S: Simd>(simd: S, block: &mut [Line]) {
    const HELD: f64 = 1e-30;
    let block = &mut block[..BLOCK];
    for i in 0..BLOCK {
        let pivot = block[i].0[i];
        let reciprocal = if pivot > 0.0 {
            pivot.sqrt().recip()
        } else {
            HELD
        };
        let row = block[i].load(simd) * reciprocal;
        block[i] = Line::of(row);
        for k in i + 1..BLOCK {
            block[k] = Line::of(row.mul_add(-block[i].0[k], block[k].load(simd)));
        }
        block[i].0[..i].fill(0.0);
        block[i].0[i] = reciprocal;
    }
}

/// U⁻ᵀ·`block`, for a U from [`decompose`].
#[inline(always)]
pub(super) fn solve_lower<S: Simd>(simd: S, u: &[Line], block: &mut [Line]) {
    let (u, block) = (&u[..BLOCK], &mut block[..BLOCK]);
    let mut rows = [f64x8::splat(simd, 0.0); BLOCK];
    for i in 0..BLOCK {
        let mut sum = f64x8::splat(simd, 0.0);
        for k in 0..i {
            sum = rows[k].mul_add(u[k].0[i], sum);
        }
        rows[i] = (block[i].load(simd) - sum) * u[i].0[i];
        block[i] = Line::of(rows[i]);
    }
}

/// U⁻¹·`block`.
#[inline(always)]
pub(super) fn solve_upper<S: Simd>(simd: S, u: &[Line], block: &mut [Line]) {
    let (u, block) = (&u[..BLOCK], &mut block[..BLOCK]);
    let mut rows = [f64x8::splat(simd, 0.0); BLOCK];
    for i in (0..BLOCK).rev() {
        let mut sum = f64x8::splat(simd, 0.0);
        for k in (i + 1..BLOCK).rev() {
            sum = rows[k].mul_add(u[i].0[k], sum);
        }
        rows[i] = (block[i].load(simd) - sum) * u[i].0[i];
        block[i] = Line::of(rows[i]);
    }
}

#[inline(always)]
pub(super) fn transpose(from: &[Line], to: &mut [Line]) {
    let (from, to) = (&from[..BLOCK], &mut to[..BLOCK]);
    for (i, to) in to.iter_mut().enumerate() {
        for (to, from) in to.0.iter_mut().zip(from) {
            *to = from.0[i];
        }
    }
}

/// Makes `lines` hold so many zeros.
#[inline(always)]
pub(super) fn reset(lines: &mut Vec<Line>, len: usize) {
    lines.clear();
    lines.resize(len, Line::default());
}
