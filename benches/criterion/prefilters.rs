//! From samples to coefficients.

use boxspline::{BoxSpline, Kernel, Lattice};
use bspline1d::{Algorithm, Prefilter};
use criterion::Criterion;
use hexspline::{FftInverse, LocalInverse};
use ndarray::Axis;
use resample::{Boundary, Epsilon, Layout, Options, Order, Spline};

use crate::{LARGE_SIDE, SIDE, group, noise, time};

pub fn all(criterion: &mut Criterion) {
    pixels(criterion);
    for side in [SIDE, LARGE_SIDE] {
        hexagons(criterion, side);
    }
}

fn pixels(criterion: &mut Criterion) {
    let image = noise(SIDE, SIDE);
    let group = &mut group(criterion, "prefilter", image.len());
    for order in [3, 5, 7, 11, 16] {
        let options = Options::new().order(Order::new(order).unwrap());
        time(group, format!("order {order}"), || {
            Spline::fit(image.view(), &options).unwrap()
        });
    }
    for algorithm in [
        Algorithm::ExtendedDomain,
        Algorithm::Transmitted,
        Algorithm::ExactStart,
    ] {
        let prefilter = Prefilter::new(Order::default()).algorithm(algorithm);
        time(group, format!("{algorithm:?}"), || {
            prefilter
                .coefficients(image.view(), &[Axis(0), Axis(1)], 0)
                .unwrap()
        });
    }
}

fn hexagons(criterion: &mut Criterion, side: usize) {
    let (samples, layout, boundary) = (noise(side, side), Layout::OddR, Boundary::WholeSymmetric);
    let mut out = samples.clone();
    let stencil = BoxSpline::new(2, Lattice::regular()).unwrap().sampled();
    let group = &mut group(criterion, &format!("box2 inverse {side}"), samples.len());
    let local = LocalInverse::new(&stencil, Epsilon::F32).unwrap();
    time(group, "local", || {
        local
            .apply_into(samples.view(), layout, boundary, out.view_mut())
            .unwrap()
    });
    if side == SIDE {
        let fft = FftInverse::new(&stencil).unwrap();
        time(group, "fft", || {
            fft.apply_into(samples.view(), layout, boundary, out.view_mut())
                .unwrap()
        });
    }
}
