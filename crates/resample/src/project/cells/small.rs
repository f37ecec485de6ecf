//! The areas that a group of small cells share with the pixels around them.
//!
//! In one column of pixels, the area of a cell below a level is the integral round its outline of
//! the depth below that level. A pixel has the difference between two levels. That takes no branches.

use lanes::prelude::*;
use lanes::simd::f64x8;
use lanes::{QUAD, Real, Vector, Wide, quad_columns};

use crate::geometry::GROUP;

/// No small cell spans more columns or rows.
pub(super) const WIDEST: usize = 32;

/// The x and y of each corner of so many cells. Pixel `k` reaches from `k` to `k + 1`.
pub(super) type Corners<T, const N: usize> = [[[T; N]; 2]; 4];

pub(super) struct Group<W> {
    /// The first column and row of each cell, and how many it spans from there.
    pub firsts: [[f64; GROUP]; 2],
    pub spans: [[f64; GROUP]; 2],
    /// From the first column and row on.
    corners: Corners<W, GROUP>,
    /// The columns and rows that hold every cell.
    pub size: [usize; 2],
    /// By column, then row.
    areas: Vec<[W; GROUP]>,
}

impl<W: Real> Group<W> {
    pub fn new() -> Self {
        Self {
            firsts: Default::default(),
            spans: Default::default(),
            corners: [[[W::zero(); GROUP]; 2]; 4],
            size: [0; 2],
            areas: vec![[W::zero(); GROUP]; WIDEST * WIDEST],
        }
    }

    /// Takes the cells from the `first` on, and tells whether all are small and between these
    /// edges. A cell that lacks a corner spans NaN.
    #[inline(always)]
    pub fn take<S: Simd, const N: usize>(
        &mut self,
        simd: S,
        cells: &Corners<f64, N>,
        first: usize,
        edges: [[f64; 2]; 2],
    ) -> bool {
        let mut is_plain = true;
        for (axis, [start, end]) in edges.into_iter().enumerate() {
            for lane in [0, 8] {
                let load = |corner: usize| {
                    f64x8::from_slice(simd, &cells[corner][axis][first + lane..][..8])
                };
                let [a, b, c, d] = [load(0), load(1), load(2), load(3)];
                let low = a.min(b).min(c.min(d)).floor();
                let high = a.max(b).max(c.max(d)) + ((a + b) + (c + d)) * 0.0;
                low.store_slice(&mut self.firsts[axis][lane..lane + 8]);
                (high - low).store_slice(&mut self.spans[axis][lane..lane + 8]);
                is_plain &=
                    (low.simd_ge(start) & high.simd_lt(end) & (high - low).simd_le(WIDEST as f64))
                        .all_true();
                for (to, from) in self.corners.iter_mut().zip([a, b, c, d]) {
                    for (to, &from) in to[axis][lane..lane + 8]
                        .iter_mut()
                        .zip((from - low).as_slice())
                    {
                        *to = W::of(from);
                    }
                }
            }
        }
        is_plain
    }

    /// Leaves a cell without any area.
    pub fn drop_cell(&mut self, lane: usize) {
        for axis in 0..2 {
            (self.firsts[axis][lane], self.spans[axis][lane]) = (0.0, 0.0);
            (self.corners.iter_mut()).for_each(|corner| corner[axis][lane] = W::zero());
        }
    }

    #[inline(always)]
    pub fn measure<S: Simd>(&mut self, simd: S) {
        for (size, spans) in self.size.iter_mut().zip(&self.spans) {
            let most =
                f64x8::from_slice(simd, &spans[..8]).max(f64x8::from_slice(simd, &spans[8..]));
            *size = 1;
            while !most.simd_le(*size as f64).all_true() && *size < WIDEST {
                *size += 1;
            }
        }
        let len = Vector::<W, S>::LEN;
        for lane in (0..GROUP / len).map(|i| i * len) {
            self.measure_vector(simd, lane);
        }
    }

    #[inline(always)]
    fn measure_vector<S: Simd>(&mut self, simd: S, lane: usize) {
        let (lanes, [columns, rows]) = (lane..lane + Vector::<W, S>::LEN, self.size);
        let zero = Vector::<W, S>::splat(simd, W::zero());
        let (mut xs, mut ys, mut slopes, mut runs) = ([zero; 4], [zero; 4], [zero; 4], [zero; 4]);
        for (k, [x, y]) in self.corners.iter().enumerate() {
            xs[k] = Vector::<W, S>::from_slice(simd, &x[lanes.clone()]);
            ys[k] = Vector::<W, S>::from_slice(simd, &y[lanes.clone()]);
        }
        let (tiny, mut width) = (W::of(1e-18), zero);
        for k in 0..4 {
            let (dx, dy) = (xs[(k + 1) % 4] - xs[k], ys[(k + 1) % 4] - ys[k]);
            slopes[k] = dx.abs().simd_gt(tiny).select(dy / dx, zero);
            runs[k] = dx * W::of(0.5) / dy.abs().max(tiny);
            width = width.max(dx.abs());
        }
        // Less is rounding, which must not pass for an overlap.
        let rounding = if size_of::<W>() == 4 { 3e-7 } else { 2e-13 };
        let least = width.min(W::one()) * W::of(rounding * rows as f64);
        let mut left = zero;
        for areas in self.areas.chunks_exact_mut(rows).take(columns) {
            let (right, mut clamped) = (left + W::one(), [zero; 4]);
            for k in 0..4 {
                clamped[k] = xs[k].max(left).min(right);
            }
            let (mut widths, mut heights, mut depths, mut below) =
                ([zero; 4], [zero; 4], [zero; 4], zero);
            for k in 0..4 {
                widths[k] = clamped[(k + 1) % 4] - clamped[k];
                let (start, rise) = (
                    (clamped[k] - xs[k]).mul_add(slopes[k], ys[k]),
                    widths[k] * slopes[k],
                );
                (heights[k], depths[k]) = (rise.abs(), start + rise.max(zero));
                below = widths[k].mul_add(rise.mul_add(W::of(0.5), start), below);
            }
            let mut level = zero;
            for (row, area) in areas.iter_mut().enumerate() {
                let mut further = zero;
                if row + 1 < rows {
                    level += W::one();
                    for k in 0..4 {
                        let depth = (depths[k] - level).max(zero);
                        let sloping = depth.min(heights[k]);
                        further +=
                            (sloping * runs[k]).mul_add(sloping, widths[k] * (depth - sloping));
                    }
                }
                let shared = (below - further).abs();
                shared
                    .simd_gt(least)
                    .select(shared, zero)
                    .store_slice(&mut area[lanes.clone()]);
                below = further;
            }
            left = right;
        }
    }

    /// Visits the column, the row and the area of each pixel that one cell overlaps.
    #[inline(always)]
    pub fn visit(&self, lane: usize, mut visit: impl FnMut([i64; 2], f64)) {
        let [left, top] = [self.firsts[0][lane] as i64, self.firsts[1][lane] as i64];
        for (x, areas) in (left..).zip(self.areas.chunks_exact(self.size[1]).take(self.size[0])) {
            for (y, area) in (top..).zip(areas) {
                if area[lane] > W::zero() {
                    visit([x, y], area[lane].widen());
                }
            }
        }
    }

    /// The area of each cell.
    #[inline(always)]
    pub fn total(&self, totals: &mut [W]) {
        let mut sums = [W::zero(); GROUP];
        for areas in &self.areas[..self.size[0] * self.size[1]] {
            for lane in 0..GROUP {
                sums[lane] += areas[lane];
            }
        }
        totals.copy_from_slice(&sums);
    }

    /// Where the first pixel of each cell is in a plane, which must hold them all.
    #[inline(always)]
    pub fn offsets(&self, pitch: usize) -> [usize; GROUP] {
        let mut offsets = [0; GROUP];
        for (lane, offset) in offsets.iter_mut().enumerate() {
            let place = self.firsts[1][lane] * pitch as f64 + self.firsts[0][lane];
            *offset = ((place + crate::geometry::LOW_BITS).to_bits() << 12 >> 12) as usize;
        }
        offsets
    }

    /// The sum of each cell. The plane has finite values to [`WIDEST`] pixels past every offset.
    #[inline(always)]
    pub fn sum<S: Simd>(
        &self,
        simd: S,
        (plane, pitch): (&[W], usize),
        offsets: &[usize; GROUP],
        sums: &mut [W],
    ) {
        let (len, [columns, rows]) = (Wide::<W, S>::LEN, self.size);
        for lane in (0..GROUP / len).map(|i| i * len) {
            let mut sum = Wide::<W, S>::splat(simd, W::zero());
            for row in 0..rows {
                for left in (0..columns.div_ceil(QUAD)).map(|quad| quad * QUAD) {
                    let from = &plane[row * pitch + left..];
                    let values = quad_columns(
                        simd,
                        #[inline(always)]
                        |i| {
                            from[offsets[lane + i]..]
                                .first_chunk()
                                .expect("the plane is padded")
                        },
                    );
                    for (k, values) in values.iter().enumerate() {
                        if left + k < columns {
                            let areas = &self.areas[(left + k) * rows + row][lane..lane + len];
                            sum = values.mul_add(Wide::<W, S>::from_slice(simd, areas), sum);
                        }
                    }
                }
            }
            sum.store_slice(&mut sums[lane..lane + len]);
        }
    }
}
