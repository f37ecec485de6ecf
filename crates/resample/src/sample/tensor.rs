//! Samples a tensor B-spline at arbitrary positions (Briand and Monasse's Algorithm 7).

use bspline1d::internal::{Domain, MOST_TAPS};
use bspline1d::{BSpline, Order};
use lanes::prelude::*;
use lanes::simd::f64x8;
use lanes::{Boxed, List, QUAD, Real, cast_slice, cast_slice_mut, dispatch};

use super::polynomials::{Polynomials, WEIGHED_AT_ONCE};
use super::render::Painter;
use super::squares::{Frame, ROW_BATCH, Squares, WOVEN, for_pixels};
use crate::fit::Plane;
use crate::geometry::Placement;

/// Coefficients are prefetched so many output rows before their use.
const ROWS_AHEAD: f64 = 3.0;

#[repr(C, align(64))]
pub(super) struct Sampler<W> {
    fractions: [[W; ROW_BATCH]; 2],
    /// By axis, then tap, then pixel.
    weights: [[[W; WEIGHED_AT_ONCE]; MOST_TAPS]; 2],
    squares: Squares,
    /// Those along x and along y.
    polynomials: [Polynomials<W>; 2],
    taps: usize,
    /// The values of a pixel in the frame that was last located in.
    depth: usize,
    /// For planes that are not in cache: what [`Squares::prefetch`] takes.
    pub prefetch: Option<(isize, usize)>,
}

/// The coefficients of a channel, and its number.
pub(super) type Channel<'a, W> = (usize, &'a [W]);

impl<W: Real> Sampler<W> {
    pub fn new(order: Order) -> Boxed<Self> {
        let kernel = BSpline::new(order);
        lanes::boxed(Self {
            fractions: [[W::zero(); ROW_BATCH]; 2],
            weights: [[[W::zero(); WEIGHED_AT_ONCE]; MOST_TAPS]; 2],
            squares: Squares::new(kernel.taps()),
            polynomials: [(); 2].map(|()| Polynomials::new(kernel)),
            depth: 1,
            taps: kernel.taps(),
            prefetch: None,
        })
    }

    /// Takes the first `len` of these x and y, which go on to the end of a vector.
    pub fn locate(&mut self, frame: Frame, [xs, ys]: [&[f64]; 2], len: usize) {
        #[inline(always)]
        fn woven<S: Simd>(simd: S, values: &[f64]) -> f64x8<S> {
            let values = f64x8::from_slice(simd, &values[..8]);
            f64x8::from_fn(
                simd,
                #[inline(always)]
                |i| values[WOVEN[i]],
            )
        }
        self.depth = frame.depth;
        let (squares, fractions) = (&mut self.squares, &mut self.fractions);
        dispatch!(simd => if size_of::<W>() == 4 && frame.is_small() {
            squares.locate_in_small(frame, #[inline(always)] |i, [x, y]| {
                [woven(simd, &xs[i..]) + x, woven(simd, &ys[i..]) + y]
            }, len, fractions);
        } else {
            squares.locate(simd, frame, #[inline(always)] |i| {
                [f64x8::from_slice(simd, &xs[i..i + 8]), f64x8::from_slice(simd, &ys[i..i + 8])]
            }, len, fractions);
        });
    }

    /// Takes the positions (u/w, v/w) of `len` pixels, where u, v and w are each a step times a
    /// number that counts from `first`, plus a constant.
    pub fn locate_line(&mut self, frame: Frame, lines: [[f64; 2]; 3], first: f64, len: usize) {
        self.depth = frame.depth;
        let (squares, fractions) = (&mut self.squares, &mut self.fractions);
        dispatch!(simd => if size_of::<W>() == 4 && frame.is_small() {
            let mut walk = Walk::new(simd, lines, first, WOVEN);
            squares.locate_in_small(frame, #[inline(always)] move |_, shift| walk.next(shift), len, fractions);
        } else {
            let mut walk = Walk::new(simd, lines, first, [0, 1, 2, 3, 4, 5, 6, 7]);
            squares.locate(simd, frame, #[inline(always)] move |_| walk.next([0.0; 2]), len, fractions);
        });
    }

    /// Writes the values at those `len` positions, those of channel `k` from `k * stride` on.
    pub fn sample(&mut self, channels: &[Channel<W>], len: usize, out: &mut [W], stride: usize) {
        let run = match self.taps {
            2 => Self::run::<1, 2, false>,
            3 => Self::run::<1, 3, false>,
            4 if self.depth == 3 && size_of::<W>() == 4 => Self::run_colours::<3>,
            4 if self.depth == 4 && size_of::<W>() == 4 => Self::run_colours::<4>,
            4 if channels.len() == 1 && !self.polynomials[0].is_derived() => {
                Self::run::<1, 4, true>
            }
            4 => Self::run::<1, 4, false>,
            6 => Self::run::<2, 6, false>,
            5 => Self::run::<2, 5, false>,
            7 => Self::run::<2, 7, false>,
            8 => Self::run::<2, 8, false>,
            10 => Self::run::<3, 10, false>,
            12 => Self::run::<3, 12, false>,
            9 | 11 => Self::run::<3, 0, false>,
            13..=16 => Self::run::<4, 0, false>,
            _ => Self::run::<5, 0, false>,
        };
        run(self, channels, len, out, stride);
    }

    /// For one cubic plane of `f32`, whose pixels have `DEPTH` colours.
    fn run_colours<const DEPTH: usize>(
        &mut self,
        planes: &[Channel<W>],
        len: usize,
        out: &mut [W],
        _: usize,
    ) {
        let (values, out): (&[f32], &mut [f32]) = (cast_slice(planes[0].1), cast_slice_mut(out));
        dispatch!(simd => for first in (0..len).step_by(WEIGHED_AT_ONCE) {
            for axis in 0..2 {
                let fractions = &self.fractions[axis][first..len.next_multiple_of(16)];
                self.polynomials[axis].weigh(simd, fractions, &mut self.weights[axis][..QUAD]);
            }
            if let Some((ahead, phase)) = self.prefetch {
                self.squares.prefetch(values.as_chunks::<DEPTH>().0, first, ahead, phase);
            }
            let weights = self.weights.each_ref().map(|taps| &cast_slice::<W, f32>(taps.as_flattened()).as_chunks().0.as_chunks().0[0]);
            self.squares.sum_colours::<_, DEPTH>(simd, values, first, weights, &mut out[first * DEPTH..len * DEPTH]);
        });
    }

    /// The loops along a row are unrolled by `QUADS`. Those down the rows only gain from it if they
    /// are short, and `TAPS` is 0 for the others. `AFRESH` works the weights across out where they
    /// are used, while the sums wait for their loads, instead of keeping them for other channels.
    fn run<const QUADS: usize, const TAPS: usize, const AFRESH: bool>(
        &mut self,
        channels: &[Channel<W>],
        len: usize,
        out: &mut [W],
        stride: usize,
    ) {
        dispatch!(simd => {
            let taps = match TAPS {
                0 => self.taps.max(QUAD * QUADS - 3).min(QUAD * QUADS).min(MOST_TAPS),
                _ => TAPS,
            };
            let whole = len.next_multiple_of(64 / size_of::<W>());
            for first in (0..len).step_by(WEIGHED_AT_ONCE) {
                for axis in usize::from(AFRESH)..2 {
                    self.polynomials[axis].weigh(simd, &self.fractions[axis][first..whole], &mut self.weights[axis][..taps]);
                }
                let fractions = &self.fractions[0][first..][..WEIGHED_AT_ONCE];
                for &(channel, values) in channels {
                    if let Some((ahead, phase)) = self.prefetch {
                        self.squares.prefetch(values, first, ahead, phase);
                    }
                    let out = &mut out[channel * stride..][first..len];
                    self.squares.sum::<W, _, QUADS>(simd, values, first, #[inline(always)] |tap, i| {
                        if !AFRESH {
                            return for_pixels::<W, _, QUADS>(simd, &self.weights[0][tap][i..]);
                        }
                        let (t, mirrored) = (for_pixels::<W, _, QUADS>(simd, &fractions[i..]), taps - 1 - tap);
                        self.polynomials[0].pair(simd, taps, tap.min(mirrored), t)[usize::from(tap > mirrored)]
                    }, &self.weights[1][..taps], out);
                }
            }
        });
    }
}

/// The image of a row under a homography: pixel k lies at `start + slope * k / (1 + bend * k)`.
struct Walk<S: Simd> {
    start: [f64; 2],
    slope: [f64; 2],
    bend: f64,
    counts: f64x8<S>,
    /// Those of `counts`. They are divided a turn before their use, which hides the latency.
    quotients: f64x8<S>,
}

impl<S: Simd> Walk<S> {
    #[inline(always)]
    fn new(simd: S, [u, v, w]: [[f64; 2]; 3], first: f64, order: [usize; 8]) -> Self {
        let scale = (w[0] * first + w[1]).recip();
        let (x, y) = ((u[0] * first + u[1]) * scale, (v[0] * first + v[1]) * scale);
        let (bend, counts) = (
            w[0] * scale,
            f64x8::from_fn(
                simd,
                #[inline(always)]
                |i| order[i] as f64,
            ),
        );
        Self {
            start: [x, y],
            slope: [u[0] * scale - x * bend, v[0] * scale - y * bend],
            bend,
            counts,
            quotients: counts / counts.mul_add(bend, 1.0),
        }
    }

    /// x and y of eight pixels, each with its `shift`.
    #[inline(always)]
    fn next(&mut self, shift: [f64; 2]) -> [f64x8<S>; 2] {
        let (along, [x, y]) = (self.quotients, self.start);
        self.counts += 8.0;
        self.quotients = self.counts;
        if self.bend != 0.0 {
            self.quotients /= self.counts.mul_add(self.bend, 1.0);
        }
        [
            along.mul_add(self.slope[0], x + shift[0]),
            along.mul_add(self.slope[1], y + shift[1]),
        ]
    }
}

/// Paints from the coefficients of a whole image: values, or the slopes along x or along y.
pub(super) fn painter<'a, W: Real>(
    (order, derived): (Order, Option<usize>),
    domains: [Domain; 2],
    planes: &'a [Plane<W>],
    placement: &'a Placement,
) -> Painter<'a, W> {
    let (mut sampler, mut positions) = (Sampler::new(order), [[0.0; ROW_BATCH]; 2]);
    derived
        .into_iter()
        .for_each(|axis| sampler.polynomials[axis].derive());
    let mut mirrored = List::new();
    let channels: List<_> = planes.iter().map(Plane::values).enumerate().collect();
    let frame = Frame::of(&planes[0]);
    let ahead = ahead(placement, sampler.taps, frame.pitch);
    let whole = placement.source.is_whole();
    super::render::painter(move |row| {
        // A slanted row leaves each line of the source too soon for the CPU to see a stream.
        sampler.prefetch = Some((ahead, row.index));
        for first in row.span.needed.clone().step_by(ROW_BATCH) {
            let columns = first..row.span.needed.end.min(first + ROW_BATCH);
            placement.mapping.positions(
                placement.target,
                row.index,
                first,
                columns.len(),
                &mut positions,
            );
            let [xs, ys] = &mut positions;
            // What is inside a tile of a larger array may still lie beyond its planes.
            let unfolded = if whole {
                row.span.within(&columns).doubtful()
            } else {
                [columns.clone(), 0..0]
            };
            for i in unfolded.into_iter().flatten().map(|column| column - first) {
                let folded = [domains[0].fold(xs[i]), domains[1].fold(ys[i])];
                (xs[i], ys[i]) = (folded[0].0, folded[1].0);
                mirrored.extend(
                    derived
                        .map(|axis| (i, folded[axis].1))
                        .filter(|point| point.1 != 1.0),
                );
            }
            let out = &mut row.values[first - row.span.needed.start..];
            sampler.locate(frame, [xs, ys], columns.len());
            sampler.sample(&channels, columns.len(), out, row.stride);
            for (i, slope) in mirrored.drain(..) {
                (0..planes.len()).for_each(|channel| out[channel * row.stride + i] *= W::of(slope));
            }
        }
    })
}

/// From a pixel's first coefficient to those that the rows below it will be the first to need.
pub(crate) fn ahead(placement: &Placement, taps: usize, pitch: usize) -> isize {
    let (rows, columns) = placement.target.shape;
    let [from, to] =
        [rows / 2, (rows / 2).saturating_sub(1)].map(|row| placement.position(row, columns / 2));
    let down = [from[0] - to[0], from[1] - to[1]];
    let [x, y] = down.map(|step| {
        let to_edge = taps as f64 / 2.0 * step / down[0].abs().max(down[1].abs());
        ((taps - 1) as f64 / 2.0 + to_edge + ROWS_AHEAD * step).clamp(-1e3, 1e3) as isize
    });
    y * pitch as isize + x
}
