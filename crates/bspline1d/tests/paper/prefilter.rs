use bspline1d::internal::Poles;
use bspline1d::{Algorithm, BSpline, Boundary, Epsilon, Error, Order, Prefilter, Spline};
use ndarray::{Array, Array1, Array2, ArrayView1, Axis, s};

use crate::{beta, orders};

const ALGORITHMS: [Algorithm; 3] = [
    Algorithm::ExtendedDomain,
    Algorithm::Transmitted,
    Algorithm::ExactStart,
];

fn noise(len: usize) -> Array1<f64> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    Array::from_shape_simple_fn(len, || 2.0 * rng.f64() - 1.0)
}

/// The spline of coefficients with ⌊n/2⌋ more at each end, at the samples.
fn at_samples(order: Order, coefficients: ArrayView1<f64>) -> Array1<f64> {
    let n = order.get();
    let kernel: Array1<f64> = (0..=n / 2 * 2)
        .map(|k| beta(n, k as f64 - (n / 2) as f64))
        .collect();
    coefficients
        .windows(kernel.len())
        .into_iter()
        .map(|window| window.dot(&kernel))
        .collect()
}

fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .map(f64::abs)
        .max_by(f64::total_cmp)
        .unwrap()
}

/// The paper's section 6.2.
#[test]
fn the_identity_is_within_epsilon_for_every_order_boundary_and_algorithm() {
    let image = noise(11 * 40).into_shape_with_order((11, 40)).unwrap();
    for order in orders() {
        let (pad, floor) = (order.get() / 2, 1e-15 / BSpline::new(order).rho().powi(2));
        for (boundary, algorithm) in Boundary::ALL
            .into_iter()
            .flat_map(|b| ALGORITHMS.map(|a| (b, a)))
        {
            for epsilon in (2..=12).map(|digits| 0.1_f64.powi(digits)) {
                let prefilter = Prefilter::new(order)
                    .boundary(boundary)
                    .algorithm(algorithm);
                let result = prefilter
                    .epsilon(Epsilon::new(epsilon).unwrap())
                    .coefficients(image.view(), &[Axis(0), Axis(1)], pad);
                if boundary == Boundary::Edge && algorithm != Algorithm::ExtendedDomain {
                    assert_eq!(result, Err(Error::NotTransmitted(algorithm)));
                    continue;
                }
                let across: Vec<f64> = result
                    .unwrap()
                    .rows()
                    .into_iter()
                    .flat_map(|row| at_samples(order, row))
                    .collect();
                let across = Array2::from_shape_vec((11 + 2 * pad, 40), across).unwrap();
                let columns = across.columns().into_iter().zip(image.columns());
                let error =
                    largest(columns.flat_map(|(c, samples)| at_samples(order, c) - samples));
                assert!(
                    error <= epsilon.max(floor),
                    "{order} {boundary} {algorithm:?} {epsilon}: {error}"
                );
            }
        }
    }
}

#[test]
fn short_signals_agree_with_the_same_extension_given_by_the_caller() {
    for (order, len) in orders().flat_map(|order| [1, 2, 3, 4, 30].map(|len| (order, len))) {
        let signal = noise(len);
        for boundary in Boundary::ALL {
            let prefilter = Prefilter::new(order).boundary(boundary);
            let own = prefilter
                .coefficients_of(len, |k| signal[boundary.fold(k, len)])
                .unwrap();
            let built_in = prefilter
                .coefficients(signal.view(), &[Axis(0)], order.get() / 2)
                .unwrap();
            assert!(
                largest(built_in - Array1::from(own)) < 5e-12,
                "{order} {boundary} {len}"
            );
        }
    }
}

#[test]
fn a_line_extended_as_a_line_is_its_own_coefficients() {
    let got = Prefilter::new(Order::new(9).unwrap())
        .coefficients_of(5, |k| k as f64)
        .unwrap();
    assert_eq!(got.len(), 13);
    assert!(largest(got.iter().zip(-4..).map(|(c, k)| c - f64::from(k))) < 1e-10);
}

#[test]
fn any_axis_and_strides_match_single_lines_at_every_level() {
    let volume = noise(6 * 70 * 37)
        .into_shape_with_order((6, 70, 37))
        .unwrap();
    let prefilter = Prefilter::new(Order::new(5).unwrap());
    for (level, axis) in lanes::Level::available()
        .into_iter()
        .flat_map(|l| [0, 1, 2].map(|a| (l, Axis(a))))
    {
        let (mut double, mut single) = (volume.clone(), volume.mapv(|v| v as f32));
        let part = s![..;-1, .., 1..;2];
        lanes::with_level(level, || {
            prefilter.apply(double.slice_mut(part), &[axis]).unwrap();
            prefilter.apply(single.slice_mut(part), &[axis]).unwrap();
        });
        for (line, got) in volume
            .slice(part)
            .lanes(axis)
            .into_iter()
            .zip(double.slice(part).lanes(axis))
        {
            let want = prefilter.coefficients_of(line.len(), |k| {
                line[Boundary::HalfSymmetric.fold(k, line.len())]
            });
            assert!(
                largest(&got - &ArrayView1::from(&want.unwrap()).slice(s![2..got.len() + 2]))
                    < 2e-12
            );
        }
        assert!(largest(single.mapv(f64::from) - &double) < 5e-6);
        assert_eq!(
            double.slice(s![.., .., ..;2]),
            volume.slice(s![.., .., ..;2])
        );
    }
}

#[test]
fn the_radius_bounds_the_impulse_response_tightly() {
    for order in orders().skip(2) {
        let radius = Poles::of(order).radius(1e-8);
        let response = Prefilter::new(order)
            .coefficients_of(300, |k| f64::from(k == 0))
            .unwrap();
        let tail = |radius: usize| {
            2.0 * response[order.get() / 2 + radius + 1..]
                .iter()
                .map(|h| h.abs())
                .sum::<f64>()
        };
        assert!(
            tail(radius) <= 1e-8 && tail(radius - 2) > 1e-8,
            "order {order}"
        );
    }
}

#[test]
fn a_spline_continues_as_that_of_the_extended_signal() {
    for (order, len) in orders().flat_map(|order| [1, 2, 9].map(|len| (order, len))) {
        for boundary in Boundary::ALL {
            let (signal, prefilter) = (noise(len), Prefilter::new(order).boundary(boundary));
            let spline = Spline::fit(&signal, &prefilter).unwrap();
            let long: Vec<f64> = (-400..400).map(|k| signal[boundary.fold(k, len)]).collect();
            let long = Spline::fit(&long, &prefilter).unwrap();
            for x in [-230.3, -17.7, -0.5, -0.2, 0.4, 3.5, 8.3, 9.6, 211.1] {
                assert!(
                    (spline.value(x) - long.value(x + 400.0)).abs() < 1e-11,
                    "{order} {boundary} {len} {x}"
                );
                let slope = (spline.value(x + 0.010_001) - spline.value(x + 0.009_999)) / 2e-6;
                assert!(
                    (spline.derivative(x + 0.01) - slope).abs() < 1e-6,
                    "{order} {boundary} {len} {x}"
                );
            }
            assert!(spline.value(f64::NAN).is_nan() && spline.value(-1e300).is_finite());
        }
    }
}

#[test]
fn bad_input_is_refused_and_left_alone() {
    let prefilter = Prefilter::new(Order::default());
    assert_eq!(
        Spline::fit(&[1.0, f64::NAN], &prefilter).unwrap_err(),
        Error::NotFinite(1)
    );
    assert_eq!(
        Spline::fit(&[0.0; 0], &prefilter).unwrap_err(),
        Error::Empty
    );
    let mut huge = ndarray::array![3e38_f32, -3e38];
    assert_eq!(
        prefilter.apply(huge.view_mut(), &[Axis(0)]),
        Err(Error::Overflow)
    );
    assert!(matches!(
        prefilter.apply(huge.view_mut(), &[Axis(1)]),
        Err(Error::Axis { axis: 1, .. })
    ));
    assert_eq!(huge[1], -3e38);
    assert!(
        "17".parse::<Order>()
            .unwrap_err()
            .to_string()
            .contains("0 to 16")
    );
}
