//! Samples the spline of flat hexagons, which is the nearest site's value but for ties.

use std::ops::Range;

use lanes::simd::f64x8;
use lanes::{Real, dispatch, prelude::*};

use super::batch::{BATCH, Flags, flagged, store_whole};
use super::render::Row;
use crate::fit::Surface;
use crate::geometry::{Basis, HexBasis, Placement, floor};

/// A point that is nearer than this to a tie is weighed by the kernel's own rule.
const DOUBT: f64 = 1e-6;

pub(super) struct Painter<'a, W> {
    placement: &'a Placement<'a>,
    surface: &'a Surface<W>,
    hex: &'a HexBasis,
    /// How far a row is shifted against the one before, and the square of their distance, in steps.
    shear: f64,
    height: f64,
    shares: Vec<f64>,
}

impl<'a, W: crate::arrays::Work> Painter<'a, W> {
    /// None unless the kernel is the cell, and the nearest site is always in one of two rows.
    pub fn new(placement: &'a Placement<'a>, surface: &'a Surface<W>) -> Option<Self> {
        let Basis::Hex(hex) = &placement.source.basis else {
            return None;
        };
        let [a, b] = hex.kernel.lattice().basis();
        let along = |other: [f64; 2], own: [f64; 2]| {
            lattice::vector::dot(own, other) / lattice::vector::dot(a, a)
        };
        let (shear, height) = (along(a, b), along(b, b) - along(a, b).powi(2));
        (hex.is_cell() && height > 0.3).then(|| Self {
            placement,
            surface,
            hex,
            shear,
            height,
            shares: vec![0.0; hex.patches.max_sites()],
        })
    }

    pub fn paint(&mut self, row: &mut Row<W>) {
        let (
            needed,
            Placement {
                target, mapping, ..
            },
        ) = (row.span.needed.clone(), self.placement);
        let (mut at, mut offsets) = ([[0.0; BATCH + 8]; 2], [0; BATCH]);
        for first in needed.clone().step_by(BATCH) {
            let count = BATCH.min(needed.end - first);
            mapping.positions(target, row.index, first, count, &mut at);
            let doubtful = dispatch!(simd => self.locate(simd, &at, &mut offsets[..count.next_multiple_of(8)]));
            let done = first - needed.start;
            for (channel, plane) in self.surface.planes.iter().enumerate() {
                for (to, &offset) in row.channel(channel)[done..][..count]
                    .iter_mut()
                    .zip(&offsets)
                {
                    *to = plane.values()[offset as usize];
                }
            }
            for i in flagged(doubtful, count).flat_map(Range::into_iter) {
                self.weigh([at[0][i], at[1][i]], row, done + i);
            }
        }
    }

    /// Finds the nearest sites in the planes. Flags the points near a tie, or off the array.
    #[inline(always)]
    fn locate<S: Simd>(
        &self,
        simd: S,
        [us, vs]: &[[f64; BATCH + 8]; 2],
        offsets: &mut [i64],
    ) -> Flags {
        let (plane, mut flags) = (&self.surface.planes[0], [0; BATCH / 8]);
        let lead = f64::from(
            self.placement
                .source
                .grid
                .layout
                .is_some_and(|layout| layout.is_shifted(0)),
        );
        let (origin, (rows, columns)) = (plane.offset([0, 0]) as f64, plane.shape);
        for (i, offsets) in (0..BATCH / 8).zip(offsets.chunks_exact_mut(8)) {
            let (u, v) = (
                f64x8::from_slice(simd, &us[8 * i..][..8]),
                f64x8::from_slice(simd, &vs[8 * i..][..8]),
            );
            let (top, mut sites) = (v.floor(), [[u; 3]; 2]);
            for (below, site) in sites.iter_mut().enumerate() {
                let down = v - top - below as f64;
                let along = down.mul_add(self.shear, u);
                let (q, across) = (along.round_ties_even(), along - along.round_ties_even());
                *site = [
                    q,
                    across.abs(),
                    (down * self.height).mul_add(down, across * across),
                ];
            }
            let [[q, across, square], [next_q, next_across, next_square]] = sites;
            let is_next = next_square.simd_lt(square);
            let row = is_next.select(top + 1.0, top);
            let column = is_next.select(next_q, q) + ((row + lead) * 0.5).floor();
            let is_sure = (square - next_square).abs().simd_gt(DOUBT)
                & is_next.select(next_across, across).simd_lt(0.5 - DOUBT)
                & (row.simd_ge(0.0) & row.simd_lt(rows as f64))
                & (column.simd_ge(0.0) & column.simd_lt(columns as f64));
            flags[i] = !is_sure.to_bitmask() as u8;
            let offset = row.mul_add(plane.pitch as f64, column + origin);
            store_whole(is_sure.select(offset, f64x8::splat(simd, origin)), offsets);
        }
        Flags::from_le_bytes(flags)
    }

    /// Sets one output to the mean of the sites that tie. What is not finite gets the fill later.
    fn weigh(&mut self, point: [f64; 2], row: &mut Row<W>, column: usize) {
        let point = point.map(|x| if x.abs() < 1e18 { x } else { 0.0 });
        let corner = point.map(floor);
        let within = [0, 1].map(|i| (point[i] - corner[i] as f64).clamp(0.0, 1.0));
        let sites = self.hex.patches.weights(within, &mut self.shares);
        let mut sums = [W::zero(); crate::fit::CHANNELS_AT_ONCE];
        for ([q, r], &share) in sites.iter().zip(&self.shares).filter(|tap| *tap.1 != 0.0) {
            let offset = self
                .surface
                .offset(self.placement.source, [corner[0] + q, corner[1] + r]);
            for (sum, plane) in sums.iter_mut().zip(&self.surface.planes) {
                *sum += <W as Real>::of(share) * plane.values()[offset];
            }
        }
        (0..self.surface.planes.len())
            .for_each(|channel| row.channel(channel)[column] = sums[channel]);
    }
}
