//! The weights that give a position a value from the samples around it: a smoothing spline whose
//! kernel is −|x|⁵ near the origin.
//!
//! The kernel is Wendland's, of a support far wider than the samples. It differs from −|x|⁵ by what
//! the quadratic of a polyharmonic spline would absorb, but it is positive definite, so samples on a
//! line or a lone one need no special case.

use lanes::simd::f64x4;
use lanes::{Simd, dispatch, prelude::*};

use crate::geometry::Point;

/// So many systems are solved at once, one in each lane.
pub(super) const BATCH: usize = 4;

/// The radius of the kernel, in spacings.
const SUPPORT: f64 = 200.0;

/// Rows that share each load of the pivot's.
const GROUP: usize = 4;

type Cell = [f64; BATCH];

/// Symmetric positive definite systems, with several right-hand sides.
///
/// Nothing is fused, so that every CPU finds the same weights although the systems are stiff.
#[derive(Default)]
pub(super) struct Systems {
    unknowns: usize,
    sides: usize,
    /// The lower triangle by rows, and below it a row for each right-hand side.
    cells: Vec<Cell>,
    positions: Vec<[Cell; 2]>,
}

impl Systems {
    /// Starts from the identity, which is what a system smaller than the others is padded with.
    pub fn reset(&mut self, unknowns: usize, sides: usize) {
        (self.unknowns, self.sides) = (unknowns, sides);
        self.cells.clear();
        let rows = unknowns + sides + GROUP;
        self.cells.resize(rows * unknowns, [0.0; BATCH]);
        (0..unknowns).for_each(|i| self.cells[i * unknowns + i] = [1.0; BATCH]);
    }

    /// Sets the start of a row of the matrix.
    #[inline]
    pub fn set_row(&mut self, lane: usize, row: usize, values: impl Iterator<Item = f64>) {
        let cells = self.cells[row * self.unknowns..].iter_mut();
        cells
            .zip(values)
            .for_each(|(cell, value)| cell[lane % BATCH] = value);
    }

    /// An element of a right-hand side, and later of its solution.
    #[inline]
    pub fn side(&mut self, lane: usize, side: usize, column: usize) -> &mut f64 {
        &mut self.cells[(self.unknowns + side) * self.unknowns + column][lane]
    }

    #[inline]
    pub fn solution(&self, lane: usize, side: usize) -> impl Iterator<Item = f64> {
        let row = &self.cells[(self.unknowns + side) * self.unknowns..][..self.unknowns];
        row.iter().map(move |cell| cell[lane])
    }

    /// Sets up the fits from samples to targets, both in spacings. A greater `smoothing` amplifies
    /// less noise, and is less accurate.
    pub fn pose(&mut self, fits: &[[&[Point]; 2]], smoothing: f64) {
        let [samples, targets] =
            [0, 1].map(|i| fits.iter().map(|fit| fit[i].len()).max().unwrap_or(0));
        self.reset(samples, targets);
        // Padding lies beyond the support of everything else.
        let apart = |i: usize| [[2.0 * SUPPORT * (i + 2) as f64; BATCH], [0.0; BATCH]];
        self.positions.clear();
        self.positions.extend((0..samples + targets).map(apart));
        for (lane, fit) in fits.iter().enumerate() {
            for (first, points) in [0, samples].into_iter().zip(fit) {
                for ([xs, ys], &[x, y]) in self.positions[first..].iter_mut().zip(*points) {
                    (xs[lane], ys[lane]) = (x / SUPPORT, y / SUPPORT);
                }
            }
        }
        let nugget = smoothing * 448.0 / SUPPORT.powi(5);
        let rows = self.cells.chunks_exact_mut(samples).zip(&self.positions);
        dispatch!(simd => for (i, (row, [x, y])) in rows.enumerate() {
            let (x, y) = (load(simd, x), load(simd, y));
            for (cell, [xs, ys]) in row.iter_mut().zip(&self.positions).take(i) {
                let (dx, dy) = (load(simd, xs) - x, load(simd, ys) - y);
                let r = (dx * dx + dy * dy).sqrt().min(1.0);
                let square = (r - 1.0) * (r - 1.0);
                *cell = *(square * square * square * ((r * 35.0 + 18.0) * r + 3.0));
            }
            if let Some(diagonal) = row.get_mut(i) {
                *diagonal = [3.0 + nugget; BATCH];
            }
        });
    }

    /// Cholesky's method. The right-hand sides are eliminated as further rows of the matrix.
    pub fn solve(&mut self) {
        let (n, sides) = (self.unknowns, self.sides);
        dispatch!(simd => {
            for j in 0..n {
                let (pivot, below) = self.cells[j * n..].split_at_mut(n);
                let mut square = load(simd, &pivot[j]);
                for cell in &pivot[..j] {
                    square -= load(simd, cell) * load(simd, cell);
                }
                pivot[j] = *(f64x4::splat(simd, 1.0) / square.sqrt());
                eliminate(simd, below, n - j - 1 + sides, pivot, 0..j, j);
                // The transpose, for the way back.
                for (to, row) in pivot[j + 1..].iter_mut().zip(below.chunks_exact(n)) {
                    *to = row[j];
                }
            }
            let (factor, below) = self.cells.split_at_mut(n * n);
            for (j, pivot) in factor.chunks_exact(n).enumerate().rev() {
                eliminate(simd, below, sides, pivot, j + 1..n, j);
            }
        });
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, cell: &Cell) -> f64x4<S> {
    f64x4::load_array_ref(simd, cell)
}

/// Finds element `j` of `count` rows from their `known` ones. The pivot's own is a reciprocal.
#[inline(always)]
fn eliminate<S: Simd>(
    simd: S,
    rows: &mut [Cell],
    count: usize,
    pivot: &[Cell],
    known: std::ops::Range<usize>,
    j: usize,
) {
    let (n, factors) = (pivot.len(), &pivot[known.clone()]);
    for first in (0..count).step_by(GROUP) {
        let group = &mut rows[first * n..][..GROUP * n];
        let (mut sums, mut parts) = ([f64x4::splat(simd, 0.0); GROUP], [factors; GROUP]);
        for g in 0..GROUP {
            sums[g] = load(simd, &group[g * n + j]);
            parts[g] = &group[g * n + known.start..][..factors.len()];
        }
        for (i, factor) in factors.iter().enumerate() {
            for g in 0..GROUP {
                sums[g] -= load(simd, &parts[g][i]) * load(simd, factor);
            }
        }
        for g in 0..GROUP {
            group[g * n + j] = *(sums[g] * load(simd, &pivot[j]));
        }
    }
}
