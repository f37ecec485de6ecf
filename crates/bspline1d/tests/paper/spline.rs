use bspline1d::{Boundary, Order, Prefilter, Spline};
use ndarray::{Array1, s};

use crate::{beta, orders};

const POSITIONS: [f64; 8] = [-230.3, -17.7, -0.2, 0.4, 3.25, 7.9, 9.6, 211.1];

fn signal() -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..9).map(|_| random.f64()).collect()
}

/// Each derivative of βⁿ is a central difference of the order below.
fn beta_derivative(n: usize, x: f64, times: usize) -> f64 {
    let mut factor = 1.0;
    let term = |k: usize| {
        let term = factor * beta(n - times, x + times as f64 / 2.0 - k as f64);
        factor *= -((times - k) as f64) / (k + 1) as f64;
        term
    };
    (0..=times).map(term).sum()
}

#[test]
fn every_derivative_is_the_sum_of_the_kernels_derivatives() {
    const PAD: usize = 250;
    for (order, boundary) in orders().flat_map(|order| Boundary::ALL.map(|b| (order, b))) {
        let (signal, n) = (Array1::from(signal()), order.get());
        let prefilter = Prefilter::new(order).boundary(boundary);
        let spline = Spline::fit(&signal, &prefilter).unwrap();
        let axes = [ndarray::Axis(0)];
        let coefficients = prefilter.coefficients(signal.view(), &axes, PAD).unwrap();
        for times in 0..=n {
            for (x, got) in POSITIONS
                .iter()
                .zip(spline.nth_derivatives(&POSITIONS, times))
            {
                let from_first = x + PAD as f64;
                let near = from_first as usize - 9..=from_first as usize + 9;
                let term =
                    |k: usize| coefficients[k] * beta_derivative(n, from_first - k as f64, times);
                let expected: f64 = near.map(term).sum();
                // By Bernstein's inequality, each derivative can make an error π times as large.
                let allowed = 1e-11 * std::f64::consts::PI.powi(times as i32);
                assert!(
                    (got - expected).abs() < allowed,
                    "order {order}, {boundary}, {times} times at {x}: {got} for {expected}"
                );
                assert_eq!(got, spline.nth_derivative(*x, times));
            }
        }
        for times in [n + 1, usize::MAX] {
            assert_eq!(spline.nth_derivative(0.4, times), 0.0);
            assert!(spline.nth_derivative(f64::INFINITY, times).is_nan());
        }
    }
}

#[test]
fn positions_can_have_any_stride() {
    let spline = Spline::fit(&signal(), &Prefilter::default()).unwrap();
    let positions = Array1::from(POSITIONS.to_vec());
    let backwards = positions.slice(s![..;-2]);
    let each: Vec<_> = backwards.iter().map(|&x| spline.value(x)).collect();
    assert_eq!(spline.values(backwards), each);
    assert!(spline.values(&[]).is_empty());
}

#[test]
fn one_position_allocates_nothing() {
    for order in orders() {
        let spline = Spline::fit(&signal(), &Prefilter::new(order)).unwrap();
        let counted = allocation_counter::measure(|| {
            for x in POSITIONS {
                std::hint::black_box([spline.value(x), spline.nth_derivative(x, 2)]);
            }
        });
        assert_eq!(counted.count_total, 0, "order {order}");
    }
}

#[test]
fn an_order_converts_to_and_from_a_number() {
    assert_eq!(Order::try_from(16).map(usize::from), Ok(16));
    assert!(Order::try_from(17).is_err());
}
