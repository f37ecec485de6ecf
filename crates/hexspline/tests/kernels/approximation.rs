use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use hexspline::HexSpline;
use lattice::vector::{combine, dot};
use lattice::{ErrorKernel, Filter, Lattice};

use crate::{Case, assert_close, cases, sites};

fn tabulated() -> impl Iterator<Item = Case> {
    let lattices = [
        Lattice::regular(),
        Lattice::new([1.0, 0.1], [0.3, 0.9]).unwrap(),
    ];
    lattices
        .into_iter()
        .flat_map(cases)
        .filter(|case| case.patches.is_some())
}

/// The RMS error of interpolating a sum of waves, each a frequency and a phase, at random points.
fn measured_error(case: &Case, waves: &[([f64; 2], f64)], points: usize) -> f64 {
    let (lattice, patches) = (case.kernel.lattice(), case.patches.as_ref().unwrap());
    let wave = |&(omega, phase): &([f64; 2], f64), point| (dot(omega, point) + phase).cos();
    let sampled = case.kernel.sampled();
    let gains: Vec<_> = waves
        .iter()
        .map(|wave| sampled.response(lattice, wave.0).re)
        .collect();
    let coefficients = ndarray::Array2::from_shape_fn((60, 60), |(q, r)| {
        let position = lattice.position([q as i64, r as i64]);
        waves
            .iter()
            .zip(&gains)
            .map(|(w, gain)| wave(w, position) / gain)
            .sum::<f64>()
    });
    let (mut rng, mut weights) = (Rng::with_seed(1), vec![0.0; patches.max_sites()]);
    let squares = (0..points).map(|_| {
        let uv = [0; 2].map(|_| 6.0 + 48.0 * rng.f64());
        let around = patches
            .weights(uv.map(f64::fract), &mut weights)
            .iter()
            .zip(&weights);
        let model: f64 = around
            .map(|(site, weight)| {
                weight * coefficients[[0, 1].map(|i| (uv[i] as i64 + site[i]) as usize)]
            })
            .sum();
        let truth: f64 = waves
            .iter()
            .map(|w| wave(w, combine(uv, lattice.basis())))
            .sum();
        (model - truth).powi(2)
    });
    (squares.sum::<f64>() / points as f64).sqrt()
}

/// The power of the frequency that an error of this order grows with. It is taken as near the origin
/// as rounding allows, where the error is about 1e-11.
fn growth(order: usize, error: impl Fn([f64; 2]) -> f64) -> f64 {
    let frequency = (TAU * 1e-11_f64.powf(1.0 / order as f64)).max(0.01);
    let [coarse, fine] = [1.25 * frequency, frequency].map(|t| error([0.8 * t, 0.6 * t]));
    (coarse / fine).log(1.25)
}

#[test]
fn the_measured_order_of_approximation_is_p_or_2n() {
    for case in tabulated() {
        // Two waves in quadrature have the same error everywhere, however long they are.
        let error = |omega| {
            [0.0, PI / 2.0]
                .map(|phase| measured_error(&case, &[(omega, phase)], 500))
                .into_iter()
                .fold(0.0, f64::hypot)
        };
        assert_close(
            growth(case.order, error),
            case.order as f64,
            0.25,
            &case.name,
        );
    }
}

#[test]
fn the_error_kernel_predicts_the_error_on_band_limited_noise() {
    const BANDWIDTH: f64 = 2.2;
    let mut rng = Rng::with_seed(2);
    // A sunflower's seeds cover half the disc evenly; a real wave has the opposite frequency too.
    let waves: Vec<_> = (0..200)
        .map(|k| {
            let radius = BANDWIDTH * ((f64::from(k) + 0.5) / 200.0).sqrt();
            let angle = PI * (f64::from(k) * (1.25_f64.sqrt() - 0.5)).fract();
            (
                [radius * angle.cos(), radius * angle.sin()],
                TAU * rng.f64(),
            )
        })
        .collect();
    let density = (waves.len() as f64 / 2.0) * TAU * TAU / (PI * BANDWIDTH * BANDWIDTH);
    for case in tabulated() {
        let predicted = ErrorKernel::interpolation(&*case.kernel)
            .predicted_error(BANDWIDTH, |_| density)
            .unwrap();
        assert_close(
            measured_error(&case, &waves, 6000) / predicted,
            1.0,
            0.05,
            case.name,
        );
    }
}

#[test]
fn the_error_kernel_starts_at_zero_and_rises_at_twice_the_order() {
    for Case {
        name,
        order,
        kernel,
        ..
    } in tabulated()
    {
        let error = ErrorKernel::interpolation(&*kernel);
        assert!(error.value([0.0; 2]) < 1e-29, "{name}");
        for at in [ErrorKernel::value, ErrorKernel::lower_bound] {
            assert_close(
                growth(order, |omega| at(&error, omega).sqrt()),
                order as f64,
                0.25,
                &name,
            );
        }
    }
}

#[test]
fn no_prefilter_beats_the_lower_bound() {
    for Case { name, kernel, .. } in tabulated() {
        let best = ErrorKernel::least_squares(&*kernel);
        let errors = [
            ErrorKernel::interpolation(&*kernel),
            ErrorKernel::with_prefilter(
                &*kernel,
                Filter::from_taps([([0, 0], 1.5), ([1, 0], -0.5)]),
            ),
        ];
        for omega in sites(4).map(|site| site.map(|k| 1.3 * k as f64)) {
            let bound = best.value(omega);
            assert!((0.0..=1.0).contains(&bound), "{name} {omega:?}");
            assert!(
                errors
                    .iter()
                    .all(|error| error.value(omega) >= bound - 1e-15),
                "{name} {omega:?}"
            );
        }
    }
}

#[test]
fn the_nearest_site_has_the_known_error_kernel_and_bad_bands_are_refused() {
    let nearest = HexSpline::new(1, Lattice::square()).unwrap();
    let error = ErrorKernel::interpolation(&nearest);
    assert_close(
        error.value([1.0, 0.0]),
        2.0 - 4.0 * 0.5_f64.sin(),
        1e-15,
        "2 − 2 sinc(ω/2)",
    );
    assert_eq!(error.predicted_error(0.0, |_| 1.0), Ok(0.0));
    for bandwidth in [-1.0, f64::NAN, 1e9] {
        assert!(
            error
                .predicted_error(bandwidth, |_| 1.0)
                .unwrap_err()
                .to_string()
                .contains("bandwidth")
        );
    }
}
