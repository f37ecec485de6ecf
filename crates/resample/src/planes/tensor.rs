//! Samples a tensor B-spline at arbitrary positions (Briand and Monasse's Algorithm 7).
//!
//! Weights are computed across pixels. Coefficients are loaded four neighbours at a time, summed
//! down the rows, and transposed once, so nothing is gathered.
#![allow(unsafe_code)]

use bspline1d::internal::Domain;
use bspline1d::{BSpline, Order};
use lanes::prelude::*;
use lanes::{QUAD, Real, Wide, dispatch, spread_in_quads, transpose_quads};

use super::plane::Plane;
use super::render::{Painter, WHOLE_ROWS};
use crate::geometry::{Mapping, Placement, TOLERANCE};

/// Pixels whose positions are worked out together, within the first-level cache.
const BATCH: usize = 256;
const MOST_TAPS: usize = 17;

/// Under a strong rotation, only a compact tile finds its source in cache.
pub(super) fn tile(placement: &Placement) -> (usize, usize) {
    let (rows, columns) = placement.target.shape;
    let step = |column| placement.position(rows / 2, column)[1];
    let crossed = (step(columns - 1) - step(0)).abs();
    let straight = crossed < 128.0 && matches!(placement.mapping, Mapping::Projective(_));
    if straight { WHOLE_ROWS } else { (64, BATCH) }
}

#[repr(align(64))]
struct Batch<W> {
    positions: [[f64; BATCH]; 2],
    /// How far each position is from the middle of its piece.
    fractions: [[W; BATCH]; 2],
    /// Where each pixel's first coefficient is.
    offsets: [usize; BATCH],
}

struct Sampler<'a, W> {
    planes: &'a [Plane<W>],
    taps: usize,
    /// The first half of the taps' polynomials, which the rest mirror. Empty for order 0.
    polynomials: Vec<[W; MOST_TAPS]>,
    /// The last offset from which all of a pixel's loads stay within every plane.
    last_offset: usize,
    pitch: usize,
}

pub(super) fn painter<'a, W: Real>(
    order: Order,
    domains: [Domain; 2],
    planes: &'a [Plane<W>],
    placement: &'a Placement,
) -> Painter<'a, W> {
    let sampler = Sampler::new(BSpline::new(order), planes);
    let mut batch = Box::new(Batch {
        positions: [[0.0; BATCH]; 2],
        fractions: [[W::zero(); BATCH]; 2],
        offsets: [0; BATCH],
    });
    let whole = placement.source.is_whole();
    Box::new(move |row| {
        for first in row.span.needed.clone().step_by(BATCH) {
            let columns = first..row.span.needed.end.min(first + BATCH);
            let [xs, ys] = &mut batch.positions;
            placement.mapping.positions(
                placement.target,
                row.index,
                first,
                &mut xs[..columns.len()],
                &mut ys[..columns.len()],
            );
            // What is inside a tile of a larger array may still lie beyond its planes.
            let unfolded = if whole {
                row.span.within(&columns).doubtful()
            } else {
                [columns.clone(), 0..0]
            };
            for i in unfolded.into_iter().flatten().map(|column| column - first) {
                (xs[i], ys[i]) = (domains[0].fold(xs[i]).0, domains[1].fold(ys[i]).0);
            }
            let out = &mut row.values[first - row.span.needed.start..];
            match sampler.taps {
                2 => sampler.run::<2>(&mut batch, columns.len(), out, row.stride),
                4 => sampler.run::<4>(&mut batch, columns.len(), out, row.stride),
                6 => sampler.run::<6>(&mut batch, columns.len(), out, row.stride),
                _ => sampler.run::<MOST_TAPS>(&mut batch, columns.len(), out, row.stride),
            }
        }
    })
}

impl<'a, W: Real> Sampler<'a, W> {
    fn new(kernel: BSpline, planes: &'a [Plane<W>]) -> Self {
        let (taps, pitch) = (kernel.taps(), planes[0].pitch);
        let convert = |piece: &Vec<f64>| {
            std::array::from_fn(|power| W::of(piece.get(power).copied().unwrap_or(0.0)))
        };
        let count = if kernel.order().get() == 0 {
            0
        } else {
            taps.div_ceil(2)
        };
        let polynomials = kernel
            .pieces()
            .iter()
            .rev()
            .take(count)
            .map(convert)
            .collect();
        let shortest = planes
            .iter()
            .map(|plane| plane.values().len())
            .min()
            .unwrap_or(0);
        let window = (taps - 1) * pitch + taps.next_multiple_of(QUAD);
        let last_offset = shortest
            .checked_sub(window)
            .expect("the margin holds the taps");
        Self {
            planes,
            taps,
            polynomials,
            last_offset,
            pitch,
        }
    }

    /// `N` is the number of taps, which unrolls the loops, or [`MOST_TAPS`] for any number.
    fn run<const N: usize>(&self, batch: &mut Batch<W>, len: usize, out: &mut [W], stride: usize) {
        dispatch!(simd => {
            self.locate(simd, batch, len.next_multiple_of(16));
            self.sample::<_, N>(simd, batch, len, out, stride);
        });
    }

    #[inline(always)]
    fn locate<S: Simd>(&self, simd: S, batch: &mut Batch<W>, len: usize) {
        const LOW_BITS: f64 = 4_503_599_627_370_496.0;
        let (above, left) = self.planes[0].pad;
        let before = (self.taps - 1) / 2;
        let corner = ((above - before) * self.pitch + left - before) as f64;
        // An even order has its knots between the samples.
        let shift = if self.taps.is_multiple_of(2) {
            0.0
        } else {
            0.5
        };
        for i in (0..len).step_by(8) {
            let mut whole = [Wide::<f64, S>::splat(simd, 0.0); 2];
            for (axis, whole) in whole.iter_mut().enumerate() {
                let x = Wide::<f64, S>::from_slice(simd, &batch.positions[axis][i..i + 8]);
                *whole = (x + shift).floor();
                let fraction = x - *whole - (0.5 - shift);
                for (to, &from) in batch.fractions[axis][i..i + 8]
                    .iter_mut()
                    .zip(fraction.as_slice())
                {
                    *to = W::of(from);
                }
            }
            let offset = whole[1].mul_add(self.pitch as f64, whole[0] + corner);
            // This clamp, which also catches NaN, is what makes the unchecked loads safe.
            let offset = offset.simd_ge(0.0).select(
                offset.min(self.last_offset as f64),
                Wide::<f64, S>::splat(simd, 0.0),
            );
            for (to, &from) in batch.offsets[i..i + 8]
                .iter_mut()
                .zip((offset + LOW_BITS).as_slice())
            {
                *to = (from.to_bits() - LOW_BITS.to_bits()) as usize;
            }
        }
    }

    #[inline(always)]
    fn weights<S: Simd>(&self, simd: S, t: Wide<W, S>, weights: &mut [Wide<W, S>]) {
        let (taps, splat) = (
            weights.len(),
            #[inline(always)]
            |x: f64| Wide::<W, S>::splat(simd, W::of(x)),
        );
        if self.polynomials.is_empty() {
            let side = t.simd_gt(W::zero()).select(splat(1.0), splat(0.0));
            weights[1] = t.abs().simd_le(W::of(TOLERANCE)).select(splat(0.5), side);
            weights[0] = splat(1.0) - weights[1];
            return;
        }
        // Tap k at t is the last tap but k at -t: they share their even and their odd part.
        let square = t * t;
        for (k, polynomial) in self.polynomials[..taps.div_ceil(2)].iter().enumerate() {
            let mut parts = [splat(0.0); 2];
            for (parity, part) in parts.iter_mut().enumerate() {
                let terms = (taps - 1 - parity) / 2;
                *part = Wide::<W, S>::splat(simd, polynomial[2 * terms + parity]);
                for term in (0..terms).rev() {
                    *part = part.mul_add(square, polynomial[2 * term + parity]);
                }
            }
            weights[k] = parts[1].mul_add(t, parts[0]);
            weights[taps - 1 - k] = parts[1].mul_add(-t, parts[0]);
        }
    }

    #[inline(always)]
    fn sample<S: Simd, const N: usize>(
        &self,
        simd: S,
        batch: &Batch<W>,
        len: usize,
        out: &mut [W],
        stride: usize,
    ) {
        let (lanes, zero) = (Wide::<W, S>::LEN, Wide::<W, S>::splat(simd, W::zero()));
        let taps = if N < MOST_TAPS { N } else { self.taps.min(N) };
        let (mut across, mut down) = ([zero; N], [zero; N]);
        for i in (0..len.min(BATCH)).step_by(lanes) {
            self.weights(
                simd,
                Wide::<W, S>::from_slice(simd, &batch.fractions[0][i..i + lanes]),
                &mut across[..taps],
            );
            self.weights(
                simd,
                Wide::<W, S>::from_slice(simd, &batch.fractions[1][i..i + lanes]),
                &mut down[..taps],
            );
            let offsets = &batch.offsets[i..i + lanes];
            for (channel, plane) in self.planes.iter().enumerate() {
                let mut sum = zero;
                for left in (0..taps).step_by(QUAD) {
                    let start = plane.values()[left..].as_ptr();
                    let columns = [
                        self.down_columns(simd, start, offsets, 0, &down[..taps]),
                        self.down_columns(simd, start, offsets, 1, &down[..taps]),
                        self.down_columns(simd, start, offsets, 2, &down[..taps]),
                        self.down_columns(simd, start, offsets, 3, &down[..taps]),
                    ];
                    for (column, &weight) in
                        transpose_quads(columns).iter().zip(&across[left..taps])
                    {
                        sum = column.mul_add(weight, sum);
                    }
                }
                let out = &mut out[channel * stride + i..];
                if i + lanes <= len {
                    sum.store_slice(&mut out[..lanes]);
                } else {
                    out[..len - i].copy_from_slice(&sum.to_array().as_ref()[..len - i]);
                }
            }
        }
    }

    /// The weighted sums down four columns, for pixel `lane` of each four.
    #[inline(always)]
    fn down_columns<S: Simd>(
        &self,
        simd: S,
        start: *const W,
        offsets: &[usize],
        lane: usize,
        weights: &[Wide<W, S>],
    ) -> Wide<W, S> {
        let mut sum = Wide::<W, S>::splat(simd, W::zero());
        for (row, &weight) in weights.iter().enumerate() {
            let line = start.wrapping_add(row * self.pitch);
            // SAFETY: offsets start at 0 and `locate` holds them to `last_offset`, past which every
            // plane has `taps` rows of whole quads. Checking each load doubles the time of a warp.
            let quads = W::from_quads(
                simd,
                #[inline(always)]
                |quad| unsafe { &*line.add(offsets[quad * QUAD + lane]).cast() },
            );
            let weight = spread_in_quads(weight, lane);
            sum = if row == 0 {
                quads * weight
            } else {
                quads.mul_add(weight, sum)
            };
        }
        sum
    }
}
