//! Small functions beside the loops that a user would write in their place.

use std::hint::black_box;

use boxspline::{BoxSpline, Kernel, Lattice};
use bspline1d::{Prefilter, Spline};
use criterion::Criterion;
use hexspline::{Boundary, Layout};
use ndarray::{Array2, Axis};

use crate::{group, noise, time};

pub fn all(criterion: &mut Criterion) {
    for side in [64, 1024] {
        filter(criterion, side);
    }
    signal(criterion);
    image(criterion);
}

fn filter(criterion: &mut Criterion, side: usize) {
    let samples = noise(side, side).mapv(f64::from);
    let stencil = BoxSpline::new(2, Lattice::regular()).unwrap().sampled();
    let group = &mut group(criterion, &format!("seven taps {side}"), samples.len());
    for layout in [Layout::OddR, Layout::OddQ] {
        time(group, format!("Filter::apply, {layout}"), || {
            stencil.apply(samples.view(), layout, Boundary::WholeSymmetric)
        });
    }
    let taps: Vec<_> = stencil.taps().map(|(site, &tap)| (site, tap)).collect();
    time(group, "plain loop", || any_taps(black_box(&taps), &samples));
    time(group, "loop for this filter alone", || {
        seven_taps(black_box(&samples))
    });
}

/// Any filter of the nearest sites, on an odd-r array. It leaves out the rim.
fn any_taps(taps: &[([i64; 2], f64)], samples: &Array2<f64>) -> Array2<f64> {
    let (rows, columns) = samples.dim();
    let mut out = Array2::zeros((rows, columns));
    for row in 1..rows as i64 - 1 {
        for column in 1..columns as i64 - 1 {
            let term = |&([q, r], weight): &([i64; 2], f64)| {
                let place = column - q - (row >> 1) + ((row - r) >> 1);
                weight * samples[[(row - r) as usize, place as usize]]
            };
            out[[row as usize, column as usize]] = taps.iter().map(term).sum();
        }
    }
    out
}

/// The sampled `box2` written out, with its symmetry put to use. It too leaves out the rim.
fn seven_taps(samples: &Array2<f64>) -> Array2<f64> {
    let (rows, columns) = samples.dim();
    let mut out = Array2::zeros((rows, columns));
    for row in 1..rows - 1 {
        for column in 1..columns - 1 {
            let left = column + row % 2 - 1;
            let beside = samples[[row, column - 1]] + samples[[row, column + 1]];
            let above = samples[[row - 1, left]] + samples[[row - 1, left + 1]];
            let below = samples[[row + 1, left]] + samples[[row + 1, left + 1]];
            out[[row, column]] =
                0.5 * samples[[row, column]] + (beside + above + below) * (1.0 / 12.0);
        }
    }
    out
}

fn signal(criterion: &mut Criterion) {
    let noise = noise(2, 1000).mapv(f64::from);
    let (samples, positions) = (noise.row(0), noise.row(1).mapv(|x| 999.0 * x).to_vec());
    let cubic = Prefilter::default();
    let spline = Spline::fit(samples, &cubic).unwrap();
    let coefficients = cubic.coefficients(samples, &[Axis(0)], 1).unwrap().to_vec();
    let group = &mut group(criterion, "cubic signal", positions.len());
    time(group, "Spline::value", || {
        positions.iter().map(|&x| spline.value(x)).sum::<f64>()
    });
    time(group, "Spline::values", || spline.values(&positions));
    time(group, "plain loop", || {
        let value = |&x: &f64| cubic_value(&coefficients, x);
        black_box(&positions).iter().map(value).sum::<f64>()
    });
}

fn image(criterion: &mut Criterion) {
    let (samples, places) = (noise(200, 200).mapv(f64::from), noise(1000, 2));
    let points = Vec::from_iter(
        (places.rows().into_iter()).map(|at| [0, 1].map(|i| 199.0 * f64::from(at[i]))),
    );
    let spline = resample::Spline::fit(samples.view(), &resample::Options::new()).unwrap();
    let coefficients = (Prefilter::default())
        .coefficients(samples.view(), &[Axis(0), Axis(1)], 1)
        .unwrap();
    let group = &mut group(criterion, "cubic image", points.len());
    time(group, "Spline::value", || {
        points
            .iter()
            .map(|&at| spline.value(at, 0).unwrap())
            .sum::<f64>()
    });
    time(group, "plain loop", || {
        let value = |&[x, y]: &[f64; 2]| {
            let ((left, across), (top, down)) = (cubic_weights(x), cubic_weights(y));
            let row = |r: usize| {
                (0..4)
                    .map(|c| across[c] * coefficients[[top + r, left + c]])
                    .sum::<f64>()
            };
            (0..4).map(|r| down[r] * row(r)).sum::<f64>()
        };
        black_box(&points).iter().map(value).sum::<f64>()
    });
}

/// The cubic spline between the first sample and the last, from coefficients that start at -1.
fn cubic_value(coefficients: &[f64], x: f64) -> f64 {
    let (first, weights) = cubic_weights(x);
    (0..4).map(|k| weights[k] * coefficients[first + k]).sum()
}

fn cubic_weights(x: f64) -> (usize, [f64; 4]) {
    let (first, t) = (x.floor() as usize, x - x.floor());
    let outer = |t: f64| t * t * t / 6.0;
    let inner = |t: f64| 2.0 / 3.0 + t * t * (0.5 * t - 1.0);
    (first, [outer(1.0 - t), inner(t), inner(1.0 - t), outer(t)])
}
