//! Sums at even steps along a long axis, whose weights are polynomials of a sum's position.
//!
//! A table of weights would be far larger than a signal, and each would be used only once.

use std::ops::Range;
use std::sync::Arc;

use lanes::prelude::*;
use lanes::{Aligned, QUAD, Real, Wide, cast_slice, combine, dispatch, load, splat};

use crate::geometry::{Line, floor, whole};

/// So many taps are evaluated together.
const TAPS: usize = 16;

/// So many sums are located together.
const BATCH: usize = 64;

/// The weights of consecutive lines, as functions of the fraction of a position.
#[derive(Debug)]
pub(crate) struct SlidingKernel {
    /// How many lines count before the one at the whole part of a position.
    before: i64,
    taps: usize,
    terms: usize,
    /// How many of them count in `f32`.
    single_terms: usize,
    /// The fractions at which the pieces start. In each, the variable runs from -1 to 1.
    knots: Vec<f64>,
    /// The middle of each piece, and 2 over its length.
    frames: Vec<[f64; 2]>,
    /// By piece, then [`TAPS`] taps, then falling power, then tap.
    doubles: Aligned<f64>,
    singles: Aligned<f32>,
}

impl SlidingKernel {
    /// `piece` takes the ends of one, and gives for each tap the coefficients of 1, x, x²…
    pub fn new(
        before: i64,
        knots: Vec<f64>,
        mut piece: impl FnMut([f64; 2]) -> crate::Result<Vec<Vec<f64>>>,
    ) -> crate::Result<Self> {
        let ends = |i: usize| [knots[i], knots.get(i + 1).copied().unwrap_or(1.0)];
        let pieces = (0..knots.len()).map(|i| piece(ends(i)));
        let pieces = pieces.collect::<crate::Result<Vec<_>>>()?;
        let (taps, terms) = (pieces[0].len(), pieces[0][0].len());
        let len = pieces.len() * taps.next_multiple_of(TAPS) * terms;
        let (mut doubles, mut singles) = (Aligned::try_new(len)?, Aligned::try_new(len)?);
        for (piece, polynomials) in pieces.iter().enumerate() {
            for (tap, polynomial) in polynomials.iter().enumerate() {
                let first = (piece * taps.div_ceil(TAPS) + tap / TAPS) * terms * TAPS + tap % TAPS;
                for (place, &value) in (first..).step_by(TAPS).zip(polynomial.iter().rev()) {
                    (doubles[place], singles[place]) = (value, value as f32);
                }
            }
        }
        let size = |polynomials: &[Vec<f64>], powers: Range<usize>| -> f64 {
            (polynomials.iter().flat_map(|all| &all[powers.clone()]))
                .map(|term| term.abs())
                .sum()
        };
        let is_enough = |&kept: &usize| {
            (pieces.iter()).all(|piece| size(piece, kept..terms) <= 1e-8 * size(piece, 0..1))
        };
        let frame = |[low, high]: [f64; 2]| [(low + high) / 2.0, 2.0 / (high - low)];
        Ok(Self {
            before,
            taps,
            terms,
            single_terms: (1..terms).find(is_enough).unwrap_or(terms),
            frames: (0..knots.len()).map(|i| frame(ends(i))).collect(),
            knots,
            doubles,
            singles,
        })
    }

    /// For each position, which is less than 2³¹ in size: its first line, where the polynomials of
    /// its piece start, and their variable.
    #[inline(always)]
    fn locate<const N: usize>(&self, xs: [f64; N]) -> ([i32; N], [i32; N], [f64; N]) {
        let (mut firsts, mut starts, mut fractions, mut ts) = ([0; N], [0; N], xs, xs);
        for i in 0..N {
            (firsts[i], fractions[i]) = (
                whole(xs[i].floor()) - self.before as i32,
                xs[i] - xs[i].floor(),
            );
        }
        let len = self.taps.div_ceil(TAPS) * self.terms;
        for (start, (&knot, &[middle, scale])) in
            (0..).step_by(len).zip(self.knots.iter().zip(&self.frames))
        {
            for i in 0..N {
                let is_past = fractions[i] >= knot;
                starts[i] = if is_past { start } else { starts[i] };
                ts[i] = if is_past {
                    (fractions[i] - middle) * scale
                } else {
                    ts[i]
                };
            }
        }
        (firsts, starts, ts)
    }

    /// Lists the weights of a position, and tells the index of the first.
    pub fn weigh(&self, x: f64, weights: &mut Vec<f64>) -> i64 {
        let ([first], [start], [t]) = self.locate([x - x.floor()]);
        for part in self.doubles.as_chunks::<TAPS>().0[start as usize..].chunks(self.terms) {
            let mut sums = [0.0; TAPS];
            for term in part {
                (0..TAPS).for_each(|tap| sums[tap] = sums[tap] * t + term[tap]);
            }
            weights.extend(sums.map(|sum| sum.max(0.0)));
            if weights.len() >= self.taps {
                break;
            }
        }
        weights.truncate(self.taps);
        floor(x) + i64::from(first)
    }
}

/// The sums whose lines are all there, so that no boundary folds them.
#[derive(Clone, Debug)]
pub(crate) struct Sliding {
    kernel: Arc<SlidingKernel>,
    /// The position of sum 0 among the lines, and the step to the next, which is positive.
    line: Line,
    /// They start and end a four.
    pub sums: Range<usize>,
}

impl Sliding {
    /// For `count` sums of `len` lines.
    pub fn new(kernel: Arc<SlidingKernel>, line: Line, count: usize, len: usize) -> Self {
        let before = kernel.before as f64;
        let last = len as f64 - kernel.taps.next_multiple_of(TAPS) as f64 + before;
        // One sum to spare at each end covers the rounding.
        let [first, end] = [(before, 2.0), (last, -1.0)]
            .map(|(x, spare)| (((x - line.0) / line.1 + spare).max(0.0) as usize).min(count));
        let end = end / QUAD * QUAD;
        Self {
            sums: first.next_multiple_of(QUAD).min(end)..end,
            kernel,
            line,
        }
    }

    #[inline(always)]
    fn position(&self, sum: usize) -> f64 {
        self.line.0 + self.line.1 * sum as f64
    }

    /// Lists the weights of a sum, and tells the index of the first.
    pub(super) fn weigh(&self, sum: usize, weights: &mut Vec<f64>) -> usize {
        self.kernel.weigh(self.position(sum), weights) as usize
    }

    /// The lines that some of its sums load.
    pub(super) fn lines_of(&self, sums: &Range<usize>) -> Range<usize> {
        let first = |sum| (floor(self.position(sum)) - self.kernel.before) as usize;
        first(sums.start)..first(sums.end - 1) + self.kernel.taps.next_multiple_of(TAPS)
    }

    /// Sets `to` to some sums of `lines`, of which the first has the index `first`. Both have `width`
    /// values to a line.
    pub(super) fn apply<W: Real>(
        &self,
        sums: Range<usize>,
        (lines, first): (&[W], usize),
        width: usize,
        to: &mut [W],
    ) {
        let kernel = &*self.kernel;
        let all: &[W] = match size_of::<W>() {
            4 => cast_slice(&kernel.singles),
            _ => cast_slice(&kernel.doubles),
        };
        if kernel.terms == 1 && self.line.1 == 1.0 {
            let start = self.lines_of(&sums).start - first;
            let terms = (0..kernel.taps).map(|tap| ((start + tap) * width, all[tap]));
            return dispatch!(simd => combine(simd, to, lines, terms));
        }
        let (mut weights, parts) = (
            Aligned::<W>::new(kernel.taps.next_multiple_of(TAPS)),
            kernel.taps.div_ceil(TAPS),
        );
        let mut totals = Aligned::<W>::new(BATCH * TAPS);
        let (polynomials, terms) = (all.as_chunks::<TAPS>().0, kernel.terms);
        for (start, to) in sums.step_by(BATCH).zip(to.chunks_mut(BATCH * width)) {
            let mut xs = [0.0; BATCH];
            let (firsts, starts, ts) = dispatch!(_ => {
                for (i, x) in (0..).zip(&mut xs) {
                    *x = self.line.0 + self.line.1 * (start as f64 + f64::from(i)) - first as f64;
                }
                kernel.locate(xs)
            });
            let points = (firsts.iter().zip(&starts).zip(&ts))
                .map(|((&first, &start), &t)| (first as u32 as usize, start as u32 as usize, t));
            let points = points.take(to.len() / width);
            let needed = if size_of::<W>() == 4 {
                kernel.single_terms
            } else {
                terms
            };
            match (terms, width) {
                // The degree of a cubic's products is known, which unrolls the loop.
                (8, 1) if needed <= 6 => {
                    dispatch!(simd => of_one_line(simd, (polynomials, parts, [8, 6]), points, lines, (&mut totals, to)))
                }
                (8, 1) => {
                    dispatch!(simd => of_one_line(simd, (polynomials, parts, [8; 2]), points, lines, (&mut totals, to)))
                }
                (_, 1) => {
                    dispatch!(simd => of_one_line(simd, (polynomials, parts, [terms; 2]), points, lines, (&mut totals, to)))
                }
                _ => {
                    dispatch!(simd => for ((first, start, t), to) in points.zip(to.chunks_exact_mut(width)) {
                        for (own, weights) in polynomials[start..].chunks(terms).zip(weights.chunks_exact_mut(TAPS)) {
                            for (lane, weights) in (0..).step_by(64 / size_of::<W>()).zip(weights.chunks_exact_mut(64 / size_of::<W>())) {
                                weigh(simd, own, lane, t).store_slice(weights);
                            }
                        }
                        combine(simd, to, lines, (first * width..).step_by(width).zip(weights[..kernel.taps].iter().copied()));
                    })
                }
            }
        }
    }
}

/// The weights of the taps from `lane` on.
#[inline(always)]
fn weigh<W: Real, S: Simd>(simd: S, terms: &[[W; TAPS]], lane: usize, t: f64) -> Wide<W, S> {
    let (mut weights, t) = (load(simd, &terms[0][lane..]), splat::<W, S>(simd, t));
    for term in &terms[1..] {
        weights = weights.mul_add(t, load(simd, &term[lane..]));
    }
    weights.max(W::zero())
}

/// The sums of a batch, from single values. Its points are as [`SlidingKernel::locate`] gives them.
/// Of the terms of a polynomial, only the lowest may be used.
#[inline(always)]
fn of_one_line<W: Real, S: Simd>(
    simd: S,
    (polynomials, parts, [terms, used]): (&[[W; TAPS]], usize, [usize; 2]),
    points: impl Iterator<Item = (usize, usize, f64)> + Clone,
    line: &[W],
    (totals, to): (&mut [W], &mut [W]),
) {
    let (lanes, zero) = (Wide::<W, S>::LEN, splat::<W, S>(simd, 0.0));
    let totals = &mut totals[..BATCH * lanes];
    for part in 0..parts {
        let (polynomials, line) = (
            &polynomials[(part + 1) * terms - used..],
            &line[part * TAPS..],
        );
        for ((first, start, t), to) in points.clone().zip(totals.chunks_exact_mut(lanes)) {
            let (own, values) = (
                &polynomials[start..start + used],
                &line[first..first + TAPS],
            );
            let mut total = if part == 0 { zero } else { load(simd, to) };
            for lane in (0..TAPS / lanes).map(|i| i * lanes) {
                total = weigh(simd, own, lane, t).mul_add(load(simd, &values[lane..]), total);
            }
            total.store_slice(to);
        }
    }
    // Each round adds neighbouring lanes, until each sum has one.
    for round in 1..=lanes.ilog2() {
        for i in (0..BATCH >> round).map(|i| i * lanes) {
            let (even, odd) =
                load(simd, &totals[2 * i..]).deinterleave(load(simd, &totals[2 * i + lanes..]));
            (even + odd).store_slice(&mut totals[i..][..lanes]);
        }
    }
    to.copy_from_slice(&totals[..to.len()]);
}
