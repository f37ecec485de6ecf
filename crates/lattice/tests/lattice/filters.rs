use std::f64::consts::TAU;

use lattice::quadrature::gauss_legendre;
use lattice::vector::dot;
use lattice::{Boundary, Filter, Lattice, Layout};
use ndarray::Array2;
use num_complex::Complex64;

fn lopsided() -> Filter {
    Filter::from_taps([
        ([0, 0], 0.5),
        ([1, 0], -2.0),
        ([-2, 1], 0.25),
        ([3, -5], 1.0),
    ])
}

#[test]
fn taps_add_up_and_zeros_vanish() {
    let filter = Filter::from_taps([([1, 0], 2), ([0, 0], 1), ([1, 0], -2), ([0, 0], 3)]);
    assert_eq!(filter.taps().collect::<Vec<_>>(), [([0, 0], &4)]);
    assert_eq!(filter.power(0), Filter::identity());
}

#[test]
fn powers_have_binomial_taps() {
    let power = Filter::from_taps([([0, 0], 1), ([1, -1], 1)]).power(4);
    assert_eq!(
        [0, 1, 2, 3, 4, 5].map(|k| power.get([k, -k])),
        [1, 4, 6, 4, 1, 0]
    );
}

#[test]
fn responses_multiply_and_add_with_their_filters() {
    let (first, second) = (
        lopsided(),
        Filter::from_taps([([0, 1], 3.0), ([2, 2], -1.0)]),
    );
    let response = |filter: &Filter| filter.response(&Lattice::regular(), [0.7, -1.9]);
    assert!((response(&(&first * &second)) - response(&first) * response(&second)).norm() < 1e-13);
    assert!((response(&(&first + &second)) - response(&first) - response(&second)).norm() < 1e-13);
}

#[test]
fn a_periodic_wave_is_scaled_by_the_response() {
    for layout in Layout::ALL {
        let position = |(row, column)| layout.position([row as i64, column as i64], 1.0, 1.0);
        let omega = [TAU / 4.0, 2.0 * TAU / 6.0];
        let wave = |gain: Complex64| {
            Array2::from_shape_fn((6, 4), |index| {
                (gain * Complex64::cis(dot(omega, position(index)))).re
            })
        };
        let filtered = lopsided()
            .apply(wave(1.0.into()).view(), layout, Boundary::Periodic)
            .unwrap();
        let expected = wave(lopsided().response(&layout.lattice(1.0, 1.0).unwrap(), omega));
        assert!(
            (filtered - expected)
                .iter()
                .all(|error| error.abs() < 1e-13),
            "{layout}"
        );
    }
}

#[test]
fn filters_subtract_scale_and_collect() {
    let (filter, negated) = (lopsided(), -&lopsided());
    assert_eq!(negated.get([1, 0]), 2.0);
    assert_eq!(&filter - &negated, &filter * 2.0);
    assert_eq!(&filter + &negated, Filter::default());

    let mut collected: Filter<i32> = [([0, 0], 1), ([1, 0], 2)].into_iter().collect();
    collected.extend([([1, 0], -2)]);
    assert_eq!(collected, Filter::identity());
}

#[test]
fn applying_a_filter_follows_the_definition_to_the_bit() {
    let mut random = fastrand::Rng::with_seed(0);
    let far = Filter::from_taps([([0, 0], 1.0), ([1 << 40, -(1 << 50) - 1], 0.5)]);
    let filters = [lopsided(), lopsided().power(2), far, Filter::default()];
    for case in 0..400 {
        let (filter, layout) = (&filters[case % 4], Layout::ALL[case / 4 % 4]);
        let shape = (random.usize(1..60), random.usize(1..60));
        let mut samples = Array2::from_shape_simple_fn(shape, || random.f64());
        if random.bool() {
            samples = samples.reversed_axes();
        }
        for boundary in Boundary::ALL {
            let result = filter.apply(samples.view(), layout, boundary);
            if let Err(error) = layout.check_boundary(samples.dim(), boundary) {
                assert_eq!(result, Err(error));
                continue;
            }
            let expected = Array2::from_shape_fn(samples.dim(), |(row, column)| {
                let [q, r] = layout.to_axial([row as i64, column as i64]);
                let term = |(site, weight): ([i64; 2], &f64)| {
                    let source = layout.from_axial([q - site[0], r - site[1]]);
                    weight * samples[layout.fold(source, samples.dim(), boundary)]
                };
                filter.taps().map(term).sum()
            });
            assert_eq!(
                result.unwrap().as_slice(),
                expected.as_slice(),
                "case {case}"
            );
        }
    }
}

#[test]
fn gauss_rules_are_exact_below_twice_their_length() {
    for count in 1..40 {
        let rule = gauss_legendre(count);
        for power in 0..2 * count as i32 {
            let integral: f64 = rule.iter().map(|(x, weight)| weight * x.powi(power)).sum();
            assert!(
                (integral - 1.0 / f64::from(power + 1)).abs() < 2e-15,
                "{count} {power}"
            );
        }
    }
}
