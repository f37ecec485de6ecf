//! The ranges of the samples around many outputs at once, where none is missing and no rim is near.

use std::ops::Range;

use lanes::prelude::*;
use lanes::simd::f64x8;
use lanes::{List, QUAD, QuadStarts, Real, dispatch, load};

use crate::geometry::{Footprint, GROUP, Grid, Placement, TOLERANCE, whole};

/// So many positions are worked out at once.
const BATCH: usize = 256;

/// No stretch is longer.
pub(super) const LONGEST: usize = 128;

/// A footprint whose samples count, and the most that each of its rows can hold.
pub(super) struct Reach<'a>(&'a Footprint, List<usize>);

impl<'a> Reach<'a> {
    pub fn new(footprint: &'a Footprint) -> Self {
        Self(
            footprint,
            footprint
                .moving_stencil()
                .rows()
                .map(|row| row.len())
                .collect(),
        )
    }
}

/// The offsets of the corners of the triangle or square around a point. On an edge, only its ends count.
pub(super) fn corners_around(is_hexagonal: bool) -> Footprint {
    let polygon: &[_] = match is_hexagonal {
        true => &[
            [1.0, 0.0],
            [0.0, 1.0],
            [-1.0, 1.0],
            [-1.0, 0.0],
            [0.0, -1.0],
            [1.0, -1.0],
        ],
        false => &[[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]],
    };
    Footprint::new(&[[0.0; 2]], polygon).shrunk(TOLERANCE)
}

/// The samples in one row of the footprints around a batch of points.
pub(super) struct Stretches<W> {
    at: [[f64; BATCH]; 2],
    starts: QuadStarts,
    counts: [W; BATCH],
    /// A bit for each point whose stretch leaves the array.
    torn: [u8; BATCH / 8],
}

impl<W: Real> Stretches<W> {
    pub fn new() -> Self {
        Self {
            at: [[0.0; _]; 2],
            starts: QuadStarts::default(),
            counts: [W::zero(); _],
            torn: [0; _],
        }
    }

    /// Sets the limits of some columns of a row, which have room for a group more. It adds to `left`
    /// the columns that it cannot do. The samples have the longest stretch and a quad to spare.
    pub fn limits(
        &mut self,
        (placement, reaches): (&Placement, &[Reach]),
        samples: &[W],
        (row, columns): (usize, Range<usize>),
        [lows, highs]: [&mut [W]; 2],
        left: &mut List<usize>,
    ) {
        for start in columns.clone().step_by(BATCH) {
            let count = BATCH.min(columns.end - start);
            let len = count.next_multiple_of(GROUP);
            (placement.mapping).positions(placement.target, row, start, len, &mut self.at);
            let (lows, highs) = (&mut lows[start..][..len], &mut highs[start..][..len]);
            dispatch!(_ => {
                lows.fill(W::infinity());
                highs.fill(W::neg_infinity());
            });
            self.torn = [0; _];
            for Reach(footprint, lens) in reaches {
                for (number, &longest) in lens.iter().enumerate() {
                    self.locate(&placement.source.grid, (footprint, number), len);
                    (0..longest)
                        .step_by(QUAD)
                        .for_each(|step| self.widen(samples, step, [lows, highs]));
                }
            }
            for (first, &bits) in (start..)
                .step_by(8)
                .zip(&self.torn)
                .filter(|eight| *eight.1 != 0)
            {
                left.extend(
                    (first..columns.end.min(first + 8))
                        .filter(|column| bits >> (column - first) & 1 == 1),
                );
            }
        }
    }

    fn locate(&mut self, grid: &Grid, (footprint, row): (&Footprint, usize), len: usize) {
        let (rows, columns, slant) = (grid.shape.0 as f64, grid.shape.1 as f64, grid.slant());
        let lead = f64::from(grid.layout.is_some_and(|layout| layout.is_shifted(0)));
        let Self {
            at: [us, vs],
            starts,
            counts,
            torn,
        } = self;
        starts.refill(len, |starts| dispatch!(simd => {
            let zero = f64x8::splat(simd, 0.0);
            for (i, starts) in (0..BATCH / 8).zip(starts.as_chunks_mut::<8>().0) {
                let point = [f64x8::from_slice(simd, &us[8 * i..][..8]), f64x8::from_slice(simd, &vs[8 * i..][..8])];
                let [q, r, count] = footprint.stretch(simd, point, row);
                let column = q + ((r + lead) * slant).floor();
                let is_held = r.simd_ge(0.0) & r.simd_lt(rows) & column.simd_ge(0.0) & (column + count).simd_le(columns);
                let is_some = count.simd_gt(0.0);
                torn[i] |= (is_some & !is_held).to_bitmask() as u8;
                let start = (is_some & is_held).select(r.mul_add(columns, column), zero);
                let (mut places, mut lens) = ([0; 8], [W::zero(); 8]);
                for lane in 0..8 {
                    (places[lane], lens[lane]) = (whole(start[lane]) as u32, W::of(count[lane]));
                }
                (*starts, counts.as_chunks_mut().0[i]) = (places, lens);
            }
        }));
    }

    /// Widens each point's limits to the quad of its samples from `step` on.
    fn widen(&self, samples: &[W], step: usize, [lows, highs]: [&mut [W]; 2]) {
        let before = [0, 1, 2, 3].map(|k| W::of((step + k) as f64));
        dispatch!(simd => {
            let lanes = 64 / size_of::<W>();
            let limits = lows.chunks_exact_mut(lanes).zip(highs.chunks_exact_mut(lanes));
            for (i, (lows, highs)) in (0..BATCH / lanes).zip(limits) {
                let (mut low, mut high, counts) = (load(simd, lows), load(simd, highs), load(simd, &self.counts[i * lanes..]));
                for (&column, &before) in self.starts.columns(simd, &samples[step..], i * lanes).iter().zip(&before) {
                    let is_counted = counts.simd_gt(before);
                    (low, high) = (is_counted.select(low.min(column), low), is_counted.select(high.max(column), high));
                }
                low.store_slice(lows);
                high.store_slice(highs);
            }
        });
    }
}
