//! ξ, the convolution of two kernels, as a quintic spline on a fine grid.
//!
//! Both kernels have their Fourier transforms in closed form, so one inverse FFT of the product
//! gives ξ for any pair of lattices, at any angle. The grid is refined until the result settles.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::sync::LazyLock;

use bspline1d::{BSpline, Order};
use fourier::Transformable;
use num_complex::Complex64;

use crate::geometry::{Basis, Footprint, Point, bounds, in_basis};
use crate::{Error, Result};

const FINEST: usize = 2048;

/// Samples past the support, on each side, for the taps of the spline.
const BORDER: usize = 4;
pub(super) const TAPS: usize = 6;

/// Where ξ is compared between grids: on the kinks of every kernel, and off them.
const PROBES: [Point; 5] = [
    [0.0, 0.0],
    [0.5, 0.0],
    [0.5, 0.5],
    [1.0 / 3.0, 1.0 / 3.0],
    [0.137, 0.291],
];

pub(crate) struct Table {
    pub(super) size: usize,
    /// By rows, with the origin in the middle.
    pub(super) coefficients: Vec<f64>,
    /// The source's basis in the table's frame. That is the lattice of pixels, if there is one.
    frame: [Point; 2],
    /// Half the width and height of the support.
    pub(super) reach: Point,
    /// The error allowed in the sum of |ξ| over the source's sites, and about how many those are.
    pub(super) allowed: f64,
    pub(super) sites: f64,
}

impl Table {
    /// Aims at the error `allowed`, and refuses if the finest grid is beyond `bearable`.
    pub fn new(
        source: &Basis,
        target: &Basis,
        linear: [Point; 2],
        footprint: &Footprint,
        allowed: f64,
        bearable: f64,
    ) -> Result<Self> {
        let identity = [[1.0, 0.0], [0.0, 1.0]];
        let (frame, target_frame) = match target {
            Basis::Tensor(_) => {
                let [[a, b], [c, d]] = linear;
                (
                    [[d, -b], [-c, a]].map(|row| row.map(|entry| entry / (a * d - b * c))),
                    identity,
                )
            }
            Basis::Hex(_) => (identity, linear),
        };
        let extent = |basis: &Basis, frame| {
            bounds(
                basis
                    .support()
                    .into_iter()
                    .map(|corner| in_basis(frame, corner)),
            )[1]
        };
        let reach = [0, 1].map(|i| extent(source, frame)[i] + extent(target, target_frame)[i]);
        let area = (frame[0][0] * frame[1][1] - frame[0][1] * frame[1][0]).abs();
        let phases = |frame: [Point; 2], omega: Point| {
            frame.map(|vector| vector[0] * omega[0] + vector[1] * omega[1])
        };
        let (of_source, of_target) = (source.spectrum(), target.spectrum());
        let spectrum =
            |omega| area * of_source(phases(frame, omega)) * of_target(phases(target_frame, omega));
        let sites = 4.0 * reach[0] * reach[1] / area;
        let sampled = |size| Self {
            size,
            coefficients: transform(size, reach, &spectrum),
            frame,
            reach,
            allowed,
            sites,
        };

        let mut coarse = sampled(32);
        loop {
            let fine = sampled(2 * coarse.size);
            // ξ has a continuous slope at least, so halving the step quarters the error.
            let error = PROBES
                .map(|probe| fine.distance(&coarse, footprint, probe))
                .into_iter()
                .fold(0.0, f64::max)
                / 4.0;
            match fine.size {
                _ if error <= allowed => return Ok(fine),
                FINEST if error <= bearable => return Ok(fine),
                FINEST => return Err(Error::Ratio),
                _ => coarse = fine,
            }
        }
    }

    /// The sum over the source's sites of the difference of two tables, from a sample of them.
    fn distance(&self, other: &Self, footprint: &Footprint, centre: Point) -> f64 {
        let stride = (self.sites.sqrt() / 64.0).max(1.0) as i64;
        let mut sum = 0.0;
        footprint.visit(centre, |[q, r], offset| {
            if q % stride == 0 && r % stride == 0 {
                sum += (self.value(offset) - other.value(offset)).abs();
            }
        });
        sum * (stride * stride) as f64
    }

    /// Gives ξ at the offset of a u and a v, by their numbers. Where the table lies in the source's
    /// coordinates, they share their sums.
    pub(super) fn on_grid<'a>(
        &'a self,
        us: &'a [f64],
        vs: &'a [f64],
    ) -> impl Fn(usize, usize) -> f64 {
        let (size, is_shared) = (self.size, self.frame == [[1.0, 0.0], [0.0, 1.0]]);
        let along = |xs: &[f64], axis: usize| {
            Vec::from_iter(
                xs.iter()
                    .filter(|_| is_shared)
                    .map(|&x| weights(size, self.reach[axis], x)),
            )
        };
        let (across, down) = (along(us, 0), along(vs, 1));
        let mut lines = vec![0.0; down.len() * size];
        lanes::dispatch!(simd => for ((top, weights), line) in down.iter().zip(lines.chunks_mut(size)) {
            let terms = (top * size..).step_by(size).zip(weights.iter().copied());
            lanes::combine(simd, line, &self.coefficients, terms);
        });
        move |u, v| match across.get(u) {
            Some((left, weights)) => (lines[v * size + left..][..TAPS].iter().zip(weights))
                .map(|(sum, weight)| sum * weight)
                .sum(),
            None => self.value([us[u], vs[v]]),
        }
    }

    /// ξ at an offset in the source's coordinates.
    pub fn value(&self, offset: Point) -> f64 {
        let point = in_basis(self.frame, offset);
        let (left, across) = weights(self.size, self.reach[0], point[0]);
        let (top, down) = weights(self.size, self.reach[1], point[1]);
        let mut columns = [0.0; TAPS];
        for (r, weight) in down.iter().enumerate() {
            let row = &self.coefficients[(top + r) * self.size + left..][..TAPS];
            columns
                .iter_mut()
                .zip(row)
                .for_each(|(sum, c)| *sum += weight * c);
        }
        columns
            .iter()
            .zip(across)
            .map(|(sum, weight)| sum * weight)
            .sum()
    }
}

fn quintic() -> BSpline {
    BSpline::new(Order::new(TAPS - 1).expect("5 is an order"))
}

fn step(size: usize, reach: f64) -> f64 {
    reach / (size / 2 - BORDER) as f64
}

/// The first coefficient that counts at `x` along an axis, and the weights.
#[inline(always)]
pub(super) fn weights(size: usize, reach: f64, x: f64) -> (usize, [f64; TAPS]) {
    // By power and then tap, which vectorises: planning spends most of its time here.
    static POLYNOMIALS: LazyLock<[[f64; TAPS]; TAPS]> =
        LazyLock::new(|| from_fn(|power| from_fn(|tap| quintic().pieces()[TAPS - 1 - tap][power])));
    let at = x.clamp(-reach, reach) / step(size, reach) + (size / 2) as f64;
    let (whole, mut weights) = (at as i32, [0.0; TAPS]);
    let t = at - f64::from(whole) - 0.5;
    for coefficients in POLYNOMIALS.iter().rev() {
        weights
            .iter_mut()
            .zip(coefficients)
            .for_each(|(weight, c)| *weight = *weight * t + c);
    }
    (whole as usize - (TAPS - 1) / 2, weights)
}

/// The spline coefficients of the function with this even spectrum, on a grid that just holds it.
fn transform(size: usize, reach: Point, spectrum: &(impl Fn(Point) -> f64 + Sync)) -> Vec<f64> {
    let (half, period) = (
        size as i64 / 2,
        reach.map(|reach| size as f64 * step(size, reach)),
    );
    // The sign moves the origin to the middle, and the division turns values into coefficients.
    let factor = |k: i64| if k % 2 == 0 { 1.0 } else { -1.0 } / quintic().fourier(TAU * k as f64 / size as f64);
    let factors: Vec<f64> = (0..half).map(factor).collect();
    let [_, fft] = f64::plans(size);

    // Rows of negative frequency are the conjugates of these, so these count twice.
    let mut rows = vec![Complex64::ZERO; size * size / 2];
    lanes::for_each(
        (0..).step_by(32).zip(rows.chunks_mut(32 * size)),
        |(top, band)| {
            for (l, row) in (top..).zip(band.chunks_mut(size)) {
                let scale = factors[l] * if l == 0 { 1.0 } else { 2.0 } / (period[0] * period[1]);
                for k in 1 - half..half {
                    let omega = [TAU * k as f64 / period[0], TAU * l as f64 / period[1]];
                    row[k.rem_euclid(size as i64) as usize].re =
                        scale * factors[k.unsigned_abs() as usize] * spectrum(omega);
                }
            }
            fft.process(band);
        },
    );
    let (mut coefficients, mut column) = (vec![0.0; size * size], vec![Complex64::ZERO; size]);
    let mut scratch = vec![Complex64::ZERO; fft.get_inplace_scratch_len()];
    for x in 0..size {
        column
            .iter_mut()
            .enumerate()
            .for_each(|(l, value)| *value = rows.get(l * size + x).copied().unwrap_or_default());
        fft.process_with_scratch(&mut column, &mut scratch);
        column
            .iter()
            .enumerate()
            .for_each(|(y, value)| coefficients[y * size + x] = value.re);
    }
    coefficients
}
