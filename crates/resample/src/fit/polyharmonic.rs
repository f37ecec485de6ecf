//! The weights that give a position a value from the samples around it: a smoothing spline whose
//! kernel is −|x|⁵ near the origin.
//!
//! The kernel is Wendland's, of a support far wider than the samples. It differs from −|x|⁵ by what
//! the quadratic of a polyharmonic spline would absorb, but it is positive definite, so samples on a
//! line or a lone one need no special case.

use lanes::simd::f64x8;
use lanes::{Simd, dispatch, prelude::*};

use crate::geometry::Point;

/// So many systems are solved at once, one in each lane.
pub(super) const BATCH: usize = 8;

/// The radius of the kernel, in spacings.
const SUPPORT: f64 = 200.0;

/// Rows that share each load of the pivot's.
const SHARED_ROWS: usize = 4;

/// The same element of each system.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(super) struct Cell(pub [f64; BATCH]);

impl Cell {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0)
    }
}

/// Symmetric positive definite systems, with several right-hand sides.
///
/// Nothing is fused, so that every CPU finds the same weights although the systems are stiff.
#[derive(Default)]
pub(super) struct Systems {
    unknowns: usize,
    sides: usize,
    /// The lower triangle by rows, below it a row for each right-hand side, and then rows of zeros.
    cells: Vec<Cell>,
    /// The diagonal factor, and a row of the triangular one times it.
    pivots: Vec<Cell>,
    scaled: Vec<Cell>,
    positions: Vec<[Cell; 2]>,
}

impl Systems {
    /// Makes room. The lower triangle and the sides are then the caller's to set, in every lane.
    pub fn reset(&mut self, unknowns: usize, sides: usize) {
        (self.unknowns, self.sides) = (unknowns, sides);
        let spare = (unknowns + sides) * unknowns..(unknowns + sides + SHARED_ROWS) * unknowns;
        if self.cells.len() < spare.end {
            self.cells.resize(spare.end, Cell::default());
        }
        self.cells[spare].fill(Cell::default());
        self.pivots.resize(unknowns, Cell::default());
        self.scaled.resize(unknowns, Cell::default());
    }

    /// A row of the matrix, up to its diagonal.
    #[inline(always)]
    pub fn row(&mut self, row: usize) -> &mut [Cell] {
        &mut self.cells[row * self.unknowns..][..=row]
    }

    /// A right-hand side, and later its solution.
    #[inline(always)]
    pub fn side(&mut self, side: usize) -> &mut [Cell] {
        &mut self.cells[(self.unknowns + side) * self.unknowns..][..self.unknowns]
    }

    #[inline(always)]
    pub fn solution(&self, lane: usize, side: usize) -> impl Iterator<Item = f64> {
        let row = &self.cells[(self.unknowns + side) * self.unknowns..][..self.unknowns];
        row.iter().map(move |cell| cell.0[lane % BATCH])
    }

    /// Sets up the fits from samples to targets, both in spacings. A greater `smoothing` amplifies
    /// less noise, and is less accurate.
    pub fn pose(&mut self, fits: &[[&[Point]; 2]], smoothing: f64) {
        let [samples, targets] =
            [0, 1].map(|i| fits.iter().map(|fit| fit[i].len()).max().unwrap_or(0));
        self.reset(samples, targets);
        // Padding lies beyond the support of everything else.
        let apart = |i: usize| [2.0 * SUPPORT * (i + 2) as f64, 0.0].map(|x| Cell([x; BATCH]));
        self.positions.clear();
        self.positions.extend((0..samples + targets).map(apart));
        for (lane, fit) in (0..BATCH).zip(fits) {
            for (first, points) in [0, samples].into_iter().zip(fit) {
                for ([xs, ys], &[x, y]) in self.positions[first..].iter_mut().zip(*points) {
                    (xs.0[lane], ys.0[lane]) = (x, y);
                }
            }
        }
        let nugget = smoothing * 448.0 / SUPPORT.powi(5);
        let rows = self.cells.chunks_exact_mut(samples).zip(&self.positions);
        dispatch!(simd => for (i, (row, [x, y])) in rows.enumerate() {
            let (x, y) = (x.load(simd), y.load(simd));
            for (cell, [xs, ys]) in row.iter_mut().zip(&self.positions).take(i) {
                let (dx, dy) = (xs.load(simd) - x, ys.load(simd) - y);
                let r = ((dx * dx + dy * dy).sqrt() * (1.0 / SUPPORT)).min(1.0);
                let square = (r - 1.0) * (r - 1.0);
                cell.0 = *(square * square * square * ((r * 35.0 + 18.0) * r + 3.0));
            }
            if let Some(diagonal) = row.get_mut(i) {
                diagonal.0 = [3.0 + nugget; BATCH];
            }
        });
    }

    /// Replaces each side by its solution.
    pub fn solve(&mut self) {
        self.factor();
        let n = self.unknowns;
        let (lower, sides) = self.cells[..(n + self.sides) * n].split_at_mut(n * n);
        dispatch!(simd => for (j, row) in lower.chunks_exact(n).enumerate().rev() {
            for side in sides.chunks_exact_mut(n) {
                let known = side[j].load(simd);
                for (to, factor) in side[..j].iter_mut().zip(row) {
                    to.0 = *(to.load(simd) - factor.load(simd) * known);
                }
            }
        });
    }

    /// The product of each side's solution with the values that `set` writes over zeros. That takes
    /// half the work of finding the solutions, and is as linear in the values.
    pub fn weigh(&mut self, set: impl FnOnce(&mut [Cell]), products: &mut [Cell]) {
        let (n, targets) = (self.unknowns, self.sides);
        set(self.side(targets));
        self.sides += 1;
        self.factor();
        let (sides, values) = self.cells[n * n..].split_at(targets * n);
        dispatch!(simd => {
            for ((to, value), pivot) in self.scaled.iter_mut().zip(values).zip(&self.pivots) {
                to.0 = *(value.load(simd) * pivot.load(simd));
            }
            for (to, side) in products.iter_mut().zip(sides.chunks_exact(n)) {
                let mut sum = f64x8::splat(simd, 0.0);
                for (a, b) in side.iter().zip(&self.scaled) {
                    sum += a.load(simd) * b.load(simd);
                }
                to.0 = *sum;
            }
        });
    }

    /// L·D·Lᵀ, column by column. The right-hand sides are eliminated as further rows of the matrix.
    fn factor(&mut self) {
        let n = self.unknowns;
        dispatch!(simd => for j in 0..n {
            let (rows, scaled) = (&mut self.cells[j * n..], &mut self.scaled[..j]);
            for ((to, cell), pivot) in scaled.iter_mut().zip(&*rows).zip(&self.pivots) {
                to.0 = *(cell.load(simd) * pivot.load(simd));
            }
            let mut inverse = f64x8::splat(simd, 1.0);
            for first in (0..n - j + self.sides).step_by(SHARED_ROWS) {
                let group = &mut rows[first * n..][..SHARED_ROWS * n];
                let sums = eliminate(simd, group, n, scaled);
                if first == 0 {
                    self.pivots[j].0 = *sums[0];
                    inverse /= sums[0];
                }
                for g in 0..SHARED_ROWS {
                    group[g * n + j].0 = *(sums[g] * inverse);
                }
            }
        });
    }
}

/// In each of some rows of `n`, the element after the `scaled` ones, less its products with them.
#[inline(always)]
fn eliminate<S: Simd>(
    simd: S,
    group: &[Cell],
    n: usize,
    scaled: &[Cell],
) -> [f64x8<S>; SHARED_ROWS] {
    let (mut sums, mut parts) = (
        [f64x8::splat(simd, 0.0); SHARED_ROWS],
        [scaled; SHARED_ROWS],
    );
    for g in 0..SHARED_ROWS {
        sums[g] = group[g * n + scaled.len()].load(simd);
        parts[g] = &group[g * n..][..scaled.len()];
    }
    for (i, factor) in scaled.iter().enumerate() {
        for g in 0..SHARED_ROWS {
            sums[g] -= parts[g][i].load(simd) * factor.load(simd);
        }
    }
    sums
}
