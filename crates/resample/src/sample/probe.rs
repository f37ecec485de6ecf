//! Samples the spline of an image at a batch of points anywhere on the plane, and the transpose.

use std::ops::Range;

use bspline1d::internal::{Domain, MOST_TAPS};
use bspline1d::{BSpline, Order};
use lanes::{List, Real, dispatch};

use super::polynomials::{Polynomials, WEIGHED_AT_ONCE};
use super::squares::{Frame, ROW_BATCH};
use super::tensor::{Channel, Sampler};
use crate::fit::Surface;

pub(crate) struct Probe<'a, W> {
    sampler: lanes::Boxed<Sampler<W>>,
    channels: List<Channel<'a, W>>,
    planes: Option<(Frame, [Domain; 2])>,
}

impl<'a, W: Real> Probe<'a, W> {
    pub fn new(order: Order) -> Self {
        Self {
            sampler: Sampler::new(order),
            channels: List::new(),
            planes: None,
        }
    }

    /// Takes the spline to be sampled from now on.
    pub fn enter(&mut self, surface: &'a Surface<W>) {
        self.channels.clear();
        (self.channels).extend(
            surface
                .planes
                .iter()
                .map(|plane| plane.values())
                .enumerate(),
        );
        let frame = Frame::of(&surface.planes[0]);
        self.planes = surface.domains.map(|domains| (frame, domains));
    }

    /// Samples at (u/w, v/w) in these columns, where each is a step times the column plus a
    /// constant. It declines if they leave the image.
    pub fn along(
        &mut self,
        line: [[f64; 2]; 3],
        columns: &Range<i64>,
        out: &mut [W],
        stride: usize,
    ) -> bool {
        let (frame, domains) = self.planes.expect("a spline of pixels was entered");
        let is_within = |column: i64| {
            let [u, v, w] = line.map(|[step, start]| step * column as f64 + start);
            let within =
                |x: f64, domain: Domain| x >= 0.0 && x <= (domain.samples() - 1) as f64 * w;
            w > 0.0 && within(u, domains[0]) && within(v, domains[1])
        };
        let (len, takes) = (
            columns.clone().count(),
            is_within(columns.start) && is_within(columns.end - 1),
        );
        if takes {
            self.sampler
                .locate_line(frame, line, columns.start as f64, len);
            self.sampler.sample(&self.channels, len, out, stride);
        }
        takes
    }

    /// Samples at the first `len` of these x and y. Channel `k` is written from `k * stride` on.
    pub fn at(
        &mut self,
        positions: &mut [[f64; ROW_BATCH]; 2],
        len: usize,
        out: &mut [W],
        stride: usize,
    ) {
        let (frame, domains) = self.planes.expect("a spline of pixels was entered");
        for (domain, positions) in domains.iter().zip(&mut *positions) {
            domain.fold_all(&mut positions[..len]);
        }
        self.sampler
            .locate(frame, [&positions[0], &positions[1]], len);
        self.sampler.sample(&self.channels, len, out, stride);
    }
}

/// The transpose of a [`Probe`].
pub(crate) struct Spreader<W> {
    polynomials: Polynomials<W>,
    taps: usize,
    /// By axis, then tap, then point.
    weights: [[[W; WEIGHED_AT_ONCE]; MOST_TAPS]; 2],
}

impl<W: Real> Spreader<W> {
    pub fn new(order: Order) -> Box<Self> {
        let kernel = BSpline::new(order);
        Box::new(Self {
            polynomials: Polynomials::new(kernel),
            taps: kernel.taps(),
            weights: [[[W::zero(); WEIGHED_AT_ONCE]; MOST_TAPS]; 2],
        })
    }

    /// Adds each value to the padded coefficients around its position, by their weights.
    pub fn add(
        &mut self,
        domains: &[Domain; 2],
        positions: &mut [[f64; ROW_BATCH]; 2],
        values: &[W],
        sums: &mut [W],
    ) {
        for (domain, positions) in domains.iter().zip(&mut *positions) {
            domain.fold_all(&mut positions[..values.len()]);
        }
        let run = match self.taps {
            4 => Self::run::<4>,
            _ => Self::run::<0>,
        };
        run(self, domains, positions, values, sums);
    }

    /// `TAPS` unrolls the loops, unless it is 0.
    fn run<const TAPS: usize>(
        &mut self,
        domains: &[Domain; 2],
        positions: &[[f64; ROW_BATCH]; 2],
        values: &[W],
        sums: &mut [W],
    ) {
        let pitch = domains[0].samples() + 2 * domains[0].pad();
        dispatch!(simd => for (first, values) in (0..).step_by(WEIGHED_AT_ONCE).zip(values.chunks(WEIGHED_AT_ONCE)) {
            let taps = if TAPS == 0 { self.taps.min(MOST_TAPS) } else { TAPS };
            // An odd order has its knots at the samples.
            let middle = if taps.is_multiple_of(2) { 0.5 } else { 0.0 };
            let (mut starts, mut fractions) = ([[0.0; WEIGHED_AT_ONCE]; 2], [W::zero(); WEIGHED_AT_ONCE]);
            for axis in 0..2 {
                let before = domains[axis].pad() as f64 - ((taps - 1) / 2) as f64;
                for (i, x) in positions[axis][first..first + WEIGHED_AT_ONCE].iter().enumerate() {
                    let whole = (x - middle).round_ties_even();
                    (starts[axis][i], fractions[i]) = (whole + before, W::of(x - middle - whole));
                }
                self.polynomials.weigh(simd, &fractions, &mut self.weights[axis][..taps]);
            }
            for (i, &value) in values.iter().enumerate() {
                let start = starts[1][i] as usize * pitch + starts[0][i] as usize;
                let mut across = [W::zero(); MOST_TAPS];
                for (to, weights) in across.iter_mut().zip(&self.weights[0][..taps]) {
                    *to = weights[i] * value;
                }
                for (row, down) in self.weights[1][..taps].iter().enumerate() {
                    for (sum, &weight) in sums[start + row * pitch..][..taps].iter_mut().zip(&across) {
                        *sum += weight * down[i];
                    }
                }
            }
        });
    }
}
