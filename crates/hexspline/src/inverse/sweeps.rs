//! The inverse of a stencil of seven taps, by one sweep down the lines and one back up.
//!
//! The stencil is A + B·(z + 1/z), where z steps to the next line and A and B act along the lines.
//! That is (1/Q + B/z)·(1 + Q·B·z), with 1/Q = (A + √(A² − 4B²))/2. The taps of Q fall off
//! geometrically, so it is cut to a short filter, and each factor is undone by a recursion.

use std::f64::consts::PI;

use lanes::{Aligned, List, Real, combine, combine_onto, dispatch};
use lattice::Epsilon;
use ndarray::ArrayViewMut2;

use super::arrays::{Block, Extended, even_share};
use super::chebyshev::attainable;
use super::convolve::GRAIN;
use super::impulse::{Decay, Impulse};
use super::stencil::{Response, Stencil};

/// The most lines in a block, and those that are read or written at once.
const HEIGHT: usize = 192;
const BATCH: usize = 16;
/// With more taps to each side, or lines of halo, Fourier transforms are quicker.
const MOST_TAPS: usize = 48;
const MOST_HALO: usize = 128;
/// The period on which filters are tabulated.
const SIDE: usize = 128;

#[derive(Clone, Debug)]
pub(super) struct Sweeps {
    /// Q, from one end to the other.
    taps: Vec<f64>,
    /// Either tap of B.
    diagonal: f64,
    /// What the sweep down makes of a constant, and the sweep up.
    steady: [f64; 2],
    halo: usize,
}

impl Sweeps {
    /// Half of ε goes to the end of Q, and a quarter to each end of a block.
    pub fn new(stencil: &Stencil, decay: Decay, epsilon: Epsilon) -> Option<Self> {
        let [centre, beside, diagonal] = stencil.seven_point()?;
        let b = |omega: f64| 2.0 * diagonal * (omega / 2.0).cos();
        let q = |omega: f64| {
            let a = centre + 2.0 * beside * omega.cos();
            2.0 / (a + (a * a - 4.0 * b(omega).powi(2)).sqrt())
        };
        let (series, allowed) = (cosine_series(q)?, attainable(epsilon));
        let response = Response::new(stencil, [SIDE; 2]);
        // The ℓ¹ norm of the error, to first order, if all past so many taps is moved to the middle.
        // That keeps the response to a constant.
        let error = |count: usize| {
            let filter = |column: usize, out: &mut [f64]| {
                let omega = 2.0 * PI * column as f64 / SIDE as f64;
                let tail = series.iter().enumerate().skip(count);
                let cut: f64 = tail
                    .map(|(k, tap)| 2.0 * tap * (1.0 - (k as f64 * omega).cos()))
                    .sum();
                let in_stencil = cut * (q(omega).powi(-2) - b(omega).powi(2));
                response.column(column, out);
                out.iter_mut()
                    .for_each(|value| *value = in_stencil / value.powi(2));
            };
            Impulse::new(SIDE, filter).norm()
        };
        let least = series
            .iter()
            .rposition(|tap| tap.abs() > allowed)
            .unwrap_or(0)
            + 1;
        let count = (least..=series.len()).find(|&count| error(count) <= allowed / 2.0)?;
        let mut taps: Vec<_> = series[1..count]
            .iter()
            .rev()
            .chain(&series[..count])
            .copied()
            .collect();
        taps[count - 1] += q(0.0) - taps.iter().sum::<f64>();

        // A sweep starts as if the lines were constant, an error that each line multiplies by Q·B.
        let step = convolved(&taps, &[diagonal; 2]);
        let errors = std::iter::successors(Some(vec![2.0 * decay.gain]), |error| {
            Some(convolved(error, &step))
        });
        let lines = errors
            .take(MOST_HALO)
            .position(|error| norm(&error) <= allowed / 4.0)?;
        Some(Self {
            taps,
            diagonal,
            steady: [q(0.0), 1.0].map(|own| own / (1.0 + q(0.0) * b(0.0))),
            halo: lines.max(decay.halo[0]),
        })
    }

    /// The time in nanoseconds for an array of this shape.
    pub fn cost<T>(&self, [lines, places]: [usize; 2]) -> f64 {
        let swept = lines + lines.div_ceil(HEIGHT) * 2 * self.halo;
        let bytes = (swept * (places + 4 * self.taps.len()) * size_of::<T>()) as f64;
        bytes * (0.05 + 0.015 * self.taps.len() as f64)
    }

    pub fn run<T: Real>(&self, source: &Extended<T>, out: ArrayViewMut2<T>) {
        let (lines, places) = out.dim();
        let (height, reach) = (even_share(lines, HEIGHT), self.taps.len() / 2);
        // B takes one place more than Q, and sums run on to a whole number of vectors.
        let pad = (reach + 1).next_multiple_of(GRAIN);
        let geometry = Geometry {
            pad,
            width: places.next_multiple_of(GRAIN),
            pitch: (places + 2 * pad).next_multiple_of(GRAIN),
            copies: [0, 1].map(|line| {
                let outside = (-1 - reach as i64..0).chain((places as i64..).take(reach + 1));
                let copy = |place: i64| {
                    [
                        (pad as i64 + place) as usize,
                        pad + source.fold(line, place),
                    ]
                };
                outside.map(copy).collect()
            }),
        };
        // The sweeps start from a line above the block and its halo, and from one below.
        let sizes = [height + 2 * self.halo + 3, 1].map(|lines| lines * geometry.pitch);
        lanes::for_each_with(
            Block::split(out, [height, places]),
            <[Aligned<T>; 2]>::default,
            |space, block| {
                space
                    .iter_mut()
                    .zip(sizes)
                    .for_each(|(lines, len)| lines.grow_recycled(len));
                self.run_block(source, block, &geometry, space)
            },
        );
    }

    fn run_block<T: Real>(
        &self,
        source: &Extended<T>,
        mut block: Block<T>,
        geometry: &Geometry,
        [values, sums]: &mut [Aligned<T>; 2],
    ) {
        let Geometry { pad, pitch, .. } = *geometry;
        let ((lines, places), reach) = (block.out.dim(), self.taps.len() / 2);
        let (top, end) = (
            block.corner[0] - 1 - self.halo as i64,
            1 + lines + 2 * self.halo,
        );
        let taps: List<_> = self.taps.iter().map(|&tap| T::of(tap)).collect();
        let (taps, weight) = (
            (pad - reach..).zip(taps.iter().copied()),
            T::of(-self.diagonal),
        );
        let mut sweep = |values: &mut [T], index: usize, back: bool| {
            let line = top + index as i64;
            let other = if back { index + 1 } else { index - 1 };
            // The sums are of the places from the second on, which all have one before them.
            let right = other * pitch + usize::from(source.is_shifted(line)) + 1;
            let terms = [
                (right - 1, weight),
                (right, weight),
                (index * pitch + 1, T::one()),
            ];
            dispatch!(simd => {
                let terms = terms[..if back { 2 } else { 3 }].iter().copied();
                combine(simd, &mut sums[..pitch], values, terms);
                let out = &mut values[index * pitch + pad..][..geometry.width];
                combine_onto(simd, out, back, sums, taps.clone().map(|(at, tap)| (at - 1, tap)));
            });
            let values = &mut values[index * pitch..];
            for &[to, from] in &geometry.copies[line.rem_euclid(2) as usize] {
                values[to] = values[from];
            }
        };
        let start = |values: &mut [T], [to, from]: [usize; 2], factor: f64| {
            values.copy_within(from * pitch..(from + 1) * pitch, to * pitch);
            values[to * pitch..][..pitch]
                .iter_mut()
                .for_each(|value| *value *= T::of(factor));
        };
        let mut spare = List::new();
        for first in (1..end).step_by(BATCH) {
            let count = BATCH.min(end - first);
            let (corner, size) = (
                [top + first as i64, -1 - reach as i64],
                [count, places + 2 * reach + 2],
            );
            source.read(
                corner,
                size,
                &mut values[first * pitch + pad - reach - 1..],
                pitch,
                &mut spare,
            );
            if first == 1 {
                start(values, [0, 1], self.steady[0]);
            }
            (first..first + count).for_each(|index| sweep(values, index, false));
        }
        start(values, [end, end - 1], self.steady[1]);
        for index in (1 + self.halo..end).rev() {
            sweep(values, index, true);
            let line = index - 1 - self.halo;
            if line < lines && line.is_multiple_of(BATCH) {
                let from = &values[index * pitch + pad..];
                block.write(line..lines.min(line + BATCH), from, pitch, &mut spare);
            }
        }
    }
}

/// How lines lie in a block's scratch space.
struct Geometry {
    /// The places before a line's first.
    pad: usize,
    /// The places that are computed.
    width: usize,
    pitch: usize,
    /// For even and for odd lines, each place past the ends and the one that it repeats.
    copies: [List<[usize; 2]>; 2],
}

fn norm(taps: &[f64]) -> f64 {
    taps.iter().map(|tap| tap.abs()).sum()
}

fn convolved(a: &[f64], b: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; a.len() + b.len() - 1];
    for (i, a) in a.iter().enumerate() {
        result[i..]
            .iter_mut()
            .zip(b)
            .for_each(|(sum, b)| *sum += a * b);
    }
    result
}

/// The taps of a symmetric filter from the middle on, if they soon drown in rounding.
fn cosine_series(response: impl Fn(f64) -> f64) -> Option<Vec<f64>> {
    let angle = |k: usize| 2.0 * PI * k as f64 / SIDE as f64;
    let (values, cosines): (Vec<_>, Vec<_>) = (0..SIDE)
        .map(|k| (response(angle(k)), angle(k).cos()))
        .unzip();
    let tap = |n: usize| {
        let terms = (0..SIDE).map(|k| values[k] * cosines[k * n % SIDE]);
        terms.sum::<f64>() / SIDE as f64
    };
    let mut taps: Vec<_> = (0..SIDE / 2).map(tap).collect();
    let noise = 2.0 * f64::EPSILON * norm(&taps);
    taps.truncate(taps.iter().rposition(|tap| tap.abs() > noise)? + 1);
    (taps.len() <= MOST_TAPS).then_some(taps)
}
