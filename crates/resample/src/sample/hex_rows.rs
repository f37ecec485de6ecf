//! Samples a spline on hexagons along a line parallel to the lattice's rows.
//!
//! There it is a piecewise polynomial of one variable. Its coefficients are fixed combinations of
//! a few rows of the plane, so they are computed for many cells at once, from contiguous loads.
//! Each pixel then picks those of its cell and its piece with a permutation.

use std::cell::Cell;
use std::ops::Range;

use boxspline::{Patches, RowPieces};
use lanes::prelude::*;
use lanes::{Aligned, List, Real, Vector, dispatch};

use super::box2_rows::Box2Row;
use super::render::Row;
use crate::fit::Plane;
use crate::geometry::{Basis, Placement, floor};

/// Cells whose polynomials are held at once, within the first-level cache.
const CELLS: usize = 256;

/// With more cells than this to a pixel, most would be computed in vain.
const LONGEST_STEP: f64 = 6.0;

/// The polynomials of one power of one piece. Loads run past the last cell.
const LINE: usize = CELLS + 128;

thread_local! {
    /// The room that the last painter had for its pieces.
    static SPARE: Cell<RowPieces> = Cell::default();
}

pub(super) struct Painter<'a, W> {
    placement: &'a Placement<'a>,
    planes: &'a [Plane<W>],
    patches: &'a Patches,
    box2: bool,
    /// Cells from one pixel to the next.
    step: f64,
    pieces: RowPieces,
    row: RowTables<W>,
    /// By piece, then power, then cell.
    polynomials: Aligned<W>,
}

/// The pieces of one row, in the form that the kernels read.
#[derive(Default)]
struct RowTables<W> {
    terms: usize,
    /// If it has two pieces, of which the second then holds only what it adds to the first.
    box2: Option<Box2Row<W>>,
    /// The start and the centre of each piece, and its sites.
    pieces: List<(W, W, Range<usize>)>,
    /// Where each site of the row's first cell is in a plane.
    offsets: List<usize>,
    /// By site, then power.
    weights: List<W>,
}

impl<W> Drop for Painter<'_, W> {
    fn drop(&mut self) {
        SPARE.set(std::mem::take(&mut self.pieces));
    }
}

impl<'a, W: Real> Painter<'a, W> {
    pub fn new(placement: &'a Placement<'a>, planes: &'a [Plane<W>]) -> Option<Self> {
        let (Basis::Hex(hex), Some([[step, ..], [rise, ..]])) =
            (&placement.source.basis, placement.mapping.affine())
        else {
            return None;
        };
        // The cell's indicator jumps, so the side of a tie must not depend on a rounded fraction.
        let fits = rise == 0.0 && step > 0.0 && step <= LONGEST_STEP && !hex.is_cell();
        fits.then(|| Self {
            placement,
            planes,
            patches: &hex.patches,
            box2: hex.is_box2(),
            step,
            pieces: SPARE.take(),
            row: RowTables::default(),
            polynomials: Aligned::default(),
        })
    }

    /// Paints the columns of the row whose sites are all in the planes, and tells which those are.
    pub fn paint(&mut self, row: &mut Row<W>) -> Range<usize> {
        let needed = row.span.needed.clone();
        let [u, v] = self.placement.position(row.index, needed.start);
        let Some((line, cells)) = self.cells_in_reach(v) else {
            return needed.end..needed.end;
        };
        let pixels_before = |cell: f64| {
            ((cell - u) / self.step)
                .ceil()
                .clamp(0.0, needed.len() as f64) as usize
        };
        let (first, end) = (
            pixels_before(cells.start as f64 + 0.5),
            pixels_before(cells.end as f64 - 0.5),
        );
        if first >= end {
            return needed.end..needed.end;
        }
        self.prepare([cells.start, line], v - line as f64);
        let batch = ((((CELLS - 2) as f64 / self.step) as usize).min(1 << 16)) / 16 * 16;
        for start in (first..end).step_by(batch) {
            let (len, at) = (batch.min(end - start), u + self.step * start as f64);
            let (cell, within) = (floor(at), at - floor(at) as f64);
            let count = (within + self.step * (len - 1) as f64) as usize + 2;
            for (channel, plane) in self.planes.iter().enumerate() {
                let (values, out) = (
                    &plane.values()[(cell - cells.start) as usize..],
                    &mut row.channel(channel)[start..][..len],
                );
                self.row.expand(values, count, &mut self.polynomials);
                let evaluate = match (self.row.terms, self.row.box2.is_some()) {
                    (_, true) => RowTables::evaluate::<5, true>,
                    (3, _) => RowTables::evaluate::<3, false>,
                    (5, _) => RowTables::evaluate::<5, false>,
                    (7, _) => RowTables::evaluate::<7, false>,
                    (8, _) => RowTables::evaluate::<8, false>,
                    (11, _) => RowTables::evaluate::<11, false>,
                    _ => RowTables::evaluate::<0, false>,
                };
                evaluate(&self.row, &self.polynomials, within, self.step, out);
            }
        }
        needed.start + first..needed.start + end
    }

    /// The lattice's row just before `v`, and the cells of it whose sites the planes hold.
    fn cells_in_reach(&self, v: f64) -> Option<(i64, Range<i64>)> {
        let (plane, grid, [along, across]) = (
            &self.planes[0],
            &self.placement.source.grid,
            self.patches.reach(),
        );
        let (line, above, left) = (floor(v), plane.pad.0 as i64, plane.pad.1 as i64);
        let held =
            line + across.start() >= -above && line + across.end() < plane.shape.0 as i64 + above;
        let column = |q: i64, r: i64| grid.index([q, line + r])[1];
        let first = -left - column(*along.start(), *across.start());
        (held && v.is_finite()).then(|| {
            (
                line,
                first..plane.shape.1 as i64 + left - column(*along.end(), *across.end()),
            )
        })
    }

    fn prepare(&mut self, [q, r]: [i64; 2], fraction: f64) {
        let (plane, grid, tables) = (&self.planes[0], &self.placement.source.grid, &mut self.row);
        self.patches.row(fraction, &mut self.pieces);
        tables.terms = self.patches.degree() + 1;
        tables.pieces.clear();
        tables.offsets.clear();
        tables.weights.clear();
        let offset = |[dq, dr]: [i64; 2]| plane.offset(grid.index([q + dq, r + dr]));
        let mut pieces = self.pieces.iter();
        tables.box2 = match (self.box2, pieces.next(), pieces.next(), pieces.next()) {
            (true, Some(before), Some(after), None) => Some(Box2Row::new(before, after, offset)),
            _ => None,
        };
        for piece in self.pieces.iter() {
            let first = tables.offsets.len();
            if tables.box2.is_none() {
                tables
                    .offsets
                    .extend(piece.sites.iter().copied().map(offset));
                let start = tables.weights.len();
                tables
                    .weights
                    .resize(start + piece.polynomials.len(), W::zero());
                (tables.weights[start..].iter_mut().zip(piece.polynomials))
                    .for_each(|(to, &weight)| *to = W::of(weight));
            }
            tables.pieces.push((
                W::of(piece.start),
                W::of(piece.centre),
                first..tables.offsets.len(),
            ));
        }
        self.polynomials
            .grow_recycled(tables.pieces.len() * tables.terms * LINE);
    }
}

impl<W: Real> RowTables<W> {
    /// Computes the coefficients of every piece in every cell.
    fn expand(&self, plane: &[W], cells: usize, polynomials: &mut [W]) {
        if let Some(box2) = &self.box2 {
            return box2.expand::<LINE>(plane, cells, polynomials);
        }
        let (used, lines) = (self.terms, polynomials.chunks_exact_mut(self.terms * LINE));
        let has_room = lanes::Level::current() == lanes::Level::Avx512;
        for ((.., sites), lines) in self.pieces.iter().zip(lines) {
            let mut lowest = 0;
            while lowest < used {
                // Eight to twelve sums hide the latency, and fit the sixteen registers of AVX2. AVX-512
                // has room for more.
                let run = match used - lowest {
                    7 if has_room => Self::expand_powers::<7, 3>,
                    8 | 10.. if has_room => Self::expand_powers::<8, 3>,
                    2 => Self::expand_powers::<2, 4>,
                    3 => Self::expand_powers::<3, 3>,
                    5 => Self::expand_powers::<5, 2>,
                    _ => Self::expand_powers::<4, 3>,
                };
                lowest += run(
                    self,
                    sites.clone(),
                    lowest,
                    plane,
                    cells,
                    &mut lines[lowest * LINE..],
                );
            }
        }
    }

    /// Computes so many powers from the `lowest` on, and returns their number.
    fn expand_powers<const POWERS: usize, const VECTORS: usize>(
        &self,
        sites: Range<usize>,
        lowest: usize,
        plane: &[W],
        cells: usize,
        lines: &mut [W],
    ) -> usize {
        let weights = self.weights[sites.start * self.terms..].chunks_exact(self.terms);
        let weights = weights.map(|all| &all[lowest..][..POWERS]);
        let sites = self.offsets[sites].iter().zip(weights);
        dispatch!(simd => sum_sites::<W, _, POWERS, VECTORS>(simd, sites, plane, cells, lines));
        POWERS
    }

    /// `TERMS` is the number of powers, which unrolls the loops, or 0 for any number.
    fn evaluate<const TERMS: usize, const KNOT: bool>(
        &self,
        polynomials: &[W],
        within: f64,
        step: f64,
        out: &mut [W],
    ) {
        dispatch!(simd => {
            let terms = if TERMS == 0 { self.terms } else { TERMS };
            self.evaluate_with::<_, KNOT>(simd, terms, polynomials, within, step, out)
        });
    }

    #[inline(always)]
    fn evaluate_with<S: Simd, const KNOT: bool>(
        &self,
        simd: S,
        terms: usize,
        polynomials: &[W],
        within: f64,
        step: f64,
        out: &mut [W],
    ) {
        /// Positions among the cells are whole multiples of 2^-BITS.
        const BITS: u32 = 53;
        let fixed = |x: f64| (x * (1_u64 << BITS) as f64) as u64;
        let (lanes, zero) = (Vector::<W, S>::LEN, Vector::<W, S>::splat(simd, W::zero()));
        // Whole cells and fractions stay apart, or `f32` would lose the position.
        let lane_cells = Vector::<W, S>::from_fn(simd, |lane| W::of((step * lane as f64).floor()));
        let lane_fractions =
            Vector::<W, S>::from_fn(simd, |lane| W::of((step * lane as f64).fract()));
        let (reach, stride) = (
            fixed(step * (lanes - 1) as f64 + 1e-6),
            fixed(step * lanes as f64),
        );
        let (centre, knot) = (self.pieces[0].1, self.pieces[usize::from(KNOT)].0);
        let mut at = fixed(within);
        for out in out.chunks_mut(lanes) {
            let (first, last) = ((at >> BITS) as usize, ((at + reach) >> BITS) as usize);
            let fraction = (at % (1 << BITS)) as i64 as f64 / (1_u64 << BITS) as f64;
            at += stride;
            let sum = lane_fractions + W::of(fraction);
            let carry = sum.simd_ge(W::one()).select(zero + W::one(), zero);
            let (t, mut cells) = (sum - carry, lane_cells + carry);
            let (index, mut result, mut window) = (W::lane_index(simd, cells), zero, first);
            while window <= last {
                let mut value = zero;
                if KNOT {
                    let lines = &polynomials[window..][..(terms + 1) * LINE + lanes];
                    let past = (t - knot).max(zero);
                    let added = horner::<W, S>(simd, &lines[terms * LINE..], 2, index, past);
                    value = horner::<W, S>(simd, lines, terms, index, t - centre);
                    value = (added * past).mul_add(past * past, value);
                } else {
                    let lines = polynomials[window..].chunks(terms * LINE);
                    for (&(start, centre, _), lines) in self.pieces.iter().zip(lines) {
                        let own = horner::<W, S>(simd, lines, terms, index, t - centre);
                        value = t.simd_ge(start).select(own, value);
                    }
                }
                if window == first {
                    result = value;
                } else {
                    cells -= W::of(lanes as f64);
                    result = cells.simd_ge(zero).select(value, result);
                }
                window += lanes;
            }
            if out.len() == lanes {
                result.store_slice(out);
            } else {
                out.copy_from_slice(&result.to_array().as_ref()[..out.len()]);
            }
        }
    }
}

/// For each cell and power, the weighted sum of the plane's values at the offsets from it.
#[inline(always)]
fn sum_sites<'a, W: Real, S: Simd, const POWERS: usize, const VECTORS: usize>(
    simd: S,
    sites: impl Iterator<Item = (&'a usize, &'a [W])> + Clone,
    plane: &[W],
    cells: usize,
    lines: &mut [W],
) {
    let lanes = Vector::<W, S>::LEN;
    for cell in (0..cells).step_by(VECTORS * lanes) {
        let mut sums = [[Vector::<W, S>::splat(simd, W::zero()); VECTORS]; POWERS];
        // One comparison for each site then covers its loads.
        let plane = &plane[cell..];
        let last = plane
            .len()
            .checked_sub(VECTORS * lanes)
            .expect("a plane has room to overrun");
        for (&offset, weights) in sites.clone() {
            let values = &plane[offset.min(last)..][..VECTORS * lanes];
            for (sums, &weight) in sums.iter_mut().zip(&weights[..POWERS]) {
                for (sum, values) in sums.iter_mut().zip(values.chunks_exact(lanes)) {
                    *sum = Vector::<W, S>::from_slice(simd, values).mul_add(weight, *sum);
                }
            }
        }
        let lines = &mut lines[cell..][..(POWERS - 1) * LINE + VECTORS * lanes];
        for (power, sums) in sums.iter().enumerate() {
            for (i, sum) in sums.iter().enumerate() {
                sum.store_slice(&mut lines[power * LINE + i * lanes..][..lanes]);
            }
        }
    }
}

/// In each lane, the polynomial of the cell that `index` names, at `t`.
#[inline(always)]
fn horner<W: Real, S: Simd>(
    simd: S,
    lines: &[W],
    terms: usize,
    index: Vector<W, S>,
    t: Vector<W, S>,
) -> Vector<W, S> {
    let lanes = Vector::<W, S>::LEN;
    let (lines, mut sum) = (&lines[..(terms - 1) * LINE + lanes], t);
    for power in (0..terms).rev() {
        let cells = Vector::<W, S>::from_slice(simd, &lines[power * LINE..][..lanes]);
        let picked = W::permute(simd, cells, index);
        sum = if power + 1 == terms {
            picked
        } else {
            sum.mul_add(t, picked)
        };
    }
    sum
}
