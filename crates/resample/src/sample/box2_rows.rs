//! The polynomials of `box2` along a row, from differences of its coefficients.
//!
//! `box2` is a quartic with two continuous derivatives. So past the knot between a cell's two
//! pieces, a site only adds d³·(a + b·d) at the distance d. And along each row of the lattice it
//! keeps constants and slopes, so all powers from the second on depend on second differences
//! alone. That leaves 46 products of 120.

use boxspline::RowPiece;
use lanes::prelude::*;
use lanes::{Real, Vector, dispatch};

/// The lattice's rows that reach a cell: the first site of each. The outer two have three.
const ROWS: [[i64; 2]; 4] = [[0, -1], [-1, 0], [-1, 1], [-1, 2]];

/// The first piece's five powers, and then a and b.
const NUMBERS: usize = 7;

pub(super) struct Box2Row<W> {
    /// Where each of [`ROWS`] starts in a plane, for the first cell.
    offsets: [usize; 4],
    /// For each row, the weights of its second site, of the step to its third, and of the second
    /// differences at those two.
    weights: [[[W; NUMBERS]; 4]; 4],
}

impl<W: Real> Box2Row<W> {
    pub fn new(before: RowPiece, after: RowPiece, offset: impl Fn([i64; 2]) -> usize) -> Self {
        let mut sites = [[[0.0; NUMBERS]; 4]; 4];
        for (piece, sign) in [(before, -1.0), (after, 1.0)] {
            for (&[q, r], powers) in piece.sites.iter().zip(piece.polynomials.chunks_exact(5)) {
                let row = (r - ROWS[0][1]) as usize;
                let numbers = &mut sites[row][(q - ROWS[row][0]) as usize];
                if sign < 0.0 {
                    numbers[..5].copy_from_slice(powers);
                }
                numbers[5] += sign * (powers[3] + 4.0 * powers[4] * (after.start - piece.centre));
                numbers[6] += sign * powers[4];
            }
        }
        let mut weights = [[[W::zero(); NUMBERS]; 4]; 4];
        for (weights, [a, b, c, d]) in weights.iter_mut().zip(&sites) {
            for n in 0..NUMBERS {
                weights[0][n] = W::of(a[n] + b[n] + c[n] + d[n]);
                weights[1][n] = W::of(c[n] - a[n] + 2.0 * d[n]);
                (weights[2][n], weights[3][n]) = (W::of(a[n]), W::of(d[n]));
            }
        }
        Self {
            offsets: ROWS.map(offset),
            weights,
        }
    }

    /// Writes each of the [`NUMBERS`] for so many cells, to lines that are `LINE` apart.
    pub fn expand<const LINE: usize>(&self, plane: &[W], cells: usize, lines: &mut [W]) {
        dispatch!(simd => self.expand_with::<_, LINE>(simd, plane, cells, lines));
    }

    #[inline(always)]
    fn expand_with<S: Simd, const LINE: usize>(
        &self,
        simd: S,
        plane: &[W],
        cells: usize,
        lines: &mut [W],
    ) {
        let lanes = Vector::<W, S>::LEN;
        let zero = Vector::<W, S>::splat(simd, W::zero());
        let (count, offsets) = (cells.div_ceil(lanes), self.offsets);
        let len = count * lanes + 3;
        let rows = [
            &plane[offsets[0]..][..len],
            &plane[offsets[1]..][..len],
            &plane[offsets[2]..][..len],
            &plane[offsets[3]..][..len],
        ];
        for cell in (0..count).map(|i| i * lanes) {
            // Even and odd rows are summed apart at first, as one long chain would wait on itself.
            let (mut sums, mut odd) = ([zero; NUMBERS], [zero; 2]);
            // Written out, so that the ranges are constants. In the first piece, the last
            // row but one has three sites and the last has two.
            macro_rules! add {
                ($row:literal, $value:expr, $weights:expr, $numbers:expr) => {{
                    let value = $value;
                    for n in $numbers {
                        let sum = if $row % 2 == 1 && n < 2 {
                            &mut odd[n % 2]
                        } else {
                            &mut sums[n]
                        };
                        *sum = value.mul_add($weights[n], *sum);
                    }
                }};
            }
            macro_rules! add_rows {
                ($($row:literal: $third:expr $(, $fourth:expr)?;)+) => {$({
                    let (values, weights) = (&rows[$row][cell..][..lanes + 3], &self.weights[$row]);
                    let first = Vector::<W, S>::from_slice(simd, &values[..lanes]);
                    let second = Vector::<W, S>::from_slice(simd, &values[1..=lanes]);
                    let third = Vector::<W, S>::from_slice(simd, &values[2..lanes + 2]);
                    let step = third - second;
                    add!($row, second, weights[0], 0..1);
                    add!($row, step, weights[1], 0..2);
                    add!($row, step - (second - first), weights[2], $third);
                    $(
                        let fourth = Vector::<W, S>::from_slice(simd, &values[3..]);
                        add!($row, fourth - third - step, weights[3], $fourth);
                    )?
                })+};
            }
            add_rows!(0: 0..7; 1: 0..7, 0..7; 2: 0..7, 5..7; 3: [0, 1, 5, 6];);
            (sums[0], sums[1]) = (sums[0] + odd[0], sums[1] + odd[1]);
            let lines = &mut lines[cell..][..(NUMBERS - 1) * LINE + lanes];
            for (n, sum) in sums.iter().enumerate() {
                sum.store_slice(&mut lines[n * LINE..][..lanes]);
            }
        }
    }
}
