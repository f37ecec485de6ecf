use boxspline::BoxSpline;
use boxspline::exact::{self, BigInt, Rational};
use fastrand::Rng;
use lattice::{Filter, Kernel, Lattice};
use num_traits::{ToPrimitive, Zero};

use crate::ratio;

fn triangle(corners: [[i64; 2]; 3]) -> [[Rational; 2]; 3] {
    corners.map(|corner| corner.map(|x| ratio(x, 1)))
}

#[test]
fn values_at_the_sites_are_the_known_fractions() {
    let rings = [[0, 0], [1, 0], [1, 1], [2, 0], [2, 1], [3, 0]];
    let known: [&[(i64, i64)]; 4] = [
        &[(1, 1)],
        &[(1, 2), (1, 12)],
        &[(12, 35), (43, 420), (1, 168), (1, 840)],
        &[
            (1979, 7560),
            (18871, 181440),
            (85, 6048),
            (31, 6480),
            (17, 181440),
            (1, 181440),
        ],
    ];
    for (order, known) in (1..).zip(known) {
        let sampled = exact::box_spline(order).unwrap().sampled();
        for (index, site) in rings.into_iter().enumerate() {
            let (numerator, denominator) = known.get(index).copied().unwrap_or((0, 1));
            assert_eq!(
                sampled.get(site),
                ratio(numerator, denominator),
                "box{order} {site:?}"
            );
        }
    }
}

#[test]
fn the_localisation_filter_is_equation_12() {
    let choose = |n: i64, k: i64| {
        if (0..=n).contains(&k) {
            (0..k).fold(1, |c, i| c * (n - i) / (i + 1))
        } else {
            0
        }
    };
    for n in 1..=5_i64 {
        let sites = (-n..=n).flat_map(|k| (-n..=n).map(move |l| [k, l]));
        let expected = Filter::from_taps(sites.map(|[k, l]| {
            let term = |i: i64| {
                (1 - 2 * ((k + l + i) & 1)) * choose(n, i - k) * choose(n, i - l) * choose(n, i)
            };
            ([k, l], BigInt::from((0..=n).map(term).sum::<i64>()))
        }));
        assert_eq!(exact::localisation(n as usize).unwrap(), expected);
    }
}

#[test]
fn floats_hold_up_to_the_stated_orders() {
    let mut rng = Rng::with_seed(1);
    for order in 1..=BoxSpline::MAX_ORDER {
        let tolerance = match order {
            1..=4 => 1e-15,
            5..=8 => 1e-12,
            _ => 1e-9,
        };
        let spline = BoxSpline::new(order, Lattice::square()).unwrap();
        let exact = exact::box_spline(order).unwrap();
        for radius in [256, 1024, 1024 * order as i64].repeat(50) {
            let point = [0; 2].map(|_| rng.i64(-radius..=radius));
            let expected = exact
                .value(&point.map(|x| ratio(x, 1024)))
                .to_f64()
                .unwrap();
            let error = spline.value(point.map(|x| x as f64 / 1024.0)) - expected;
            assert!(error.abs() < tolerance, "box{order} {point:?}: {error:e}");
        }
    }
}

#[test]
fn other_orders_are_refused() {
    for order in [0, BoxSpline::MAX_ORDER + 1, usize::MAX] {
        let message = BoxSpline::new(order, Lattice::regular())
            .unwrap_err()
            .to_string();
        assert!(
            message.contains(&format!("from 1 to 12, not {order}")),
            "{message}"
        );
        assert!(boxspline::quasi_prefilter(order).is_err());
    }
    assert!(
        BoxSpline::new(5, Lattice::regular())
            .unwrap()
            .patches()
            .is_err()
    );
    assert!(exact::box_spline(0).is_err() && exact::quasi_prefilter(exact::MAX_ORDER + 1).is_err());
}

#[test]
fn the_autocorrelation_is_the_sampled_spline_of_twice_the_order() {
    for order in [1, 2, 3, 4, 6] {
        let filter = BoxSpline::new(order, Lattice::regular())
            .unwrap()
            .autocorrelation();
        let exact = exact::box_spline(2 * order).unwrap().sampled();
        assert_eq!(filter.taps().len(), exact.taps().len());
        for (site, value) in exact.taps() {
            let error = filter.get(site) / value.to_f64().unwrap() - 1.0;
            assert!(error.abs() < 1e-13, "box{order} {site:?}: {error:e}");
        }
    }
}

#[test]
fn a_piece_is_the_closed_form_on_its_triangle() {
    let spline = exact::box_spline(5).unwrap();
    let piece = spline.polynomial(&triangle([[2, -1], [1, -1], [2, -2]]));
    assert_eq!(piece.degree(), Some(13));
    let expected = spline.value(&[ratio(12, 7), ratio(-14, 11)]);
    assert!(!expected.is_zero());
    assert_eq!(piece.value(&[ratio(2, 7), ratio(3, 11)]), expected);
    assert_eq!(
        spline
            .polynomial(&triangle([[5, 0], [6, 0], [5, 1]]))
            .to_string(),
        "0"
    );
}

#[test]
fn the_polynomials_are_unchanged() {
    for order in 1..=4 {
        let weights =
            exact::box_spline(order)
                .unwrap()
                .weights(&triangle([[0, 0], [1, 0], [0, 1]]));
        let lines: Vec<_> = weights
            .iter()
            .map(|(site, weight)| format!("{site:?}: {weight}"))
            .collect();
        insta::assert_snapshot!(format!("box{order}"), lines.join("\n"));
    }
}
