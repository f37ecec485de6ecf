use boxspline::exact::{self, Rational};
use boxspline::{BoxSpline, quasi_prefilter};
use lattice::{ErrorKernel, Kernel, Lattice};
use num_traits::{ToPrimitive, pow};

use crate::ratio;

#[test]
fn the_derivation_gives_the_two_published_filters() {
    let [first, second] = [1, 2].map(|order| exact::quasi_prefilter(order).unwrap());
    assert_eq!((first.taps().len(), second.taps().len()), (7, 13));
    assert_eq!(
        [[0, 0], [-1, 1]].map(|site| first.get(site)),
        [ratio(5, 4), ratio(-1, 24)]
    );
    let expected = [ratio(37, 20), ratio(-41, 240), ratio(7, 240)];
    assert_eq!(
        [[0, 0], [0, -1], [2, -1]].map(|site| second.get(site)),
        expected
    );
}

#[test]
fn the_generated_filters_are_the_derived_ones() {
    for order in 1..=BoxSpline::MAX_ORDER {
        let derived = exact::quasi_prefilter(order).unwrap();
        assert_eq!(
            quasi_prefilter(order).unwrap(),
            derived.map(|weight| weight.to_f64().unwrap())
        );
    }
}

#[test]
fn polynomials_below_degree_2n_are_reproduced_exactly_and_no_higher() {
    let point = [ratio(2, 7), ratio(3, 5)];
    for order in 1..=5 {
        let (spline, n) = (exact::box_spline(order).unwrap(), order as i64);
        let sites = (-n..=n).flat_map(|q| (-n..=n).map(move |r| [q, r]));
        let weight = |site: [i64; 2]| {
            (
                site,
                spline.value(&[0, 1].map(|i| &point[i] - ratio(site[i], 1))),
            )
        };
        let weights = &lattice::Filter::from_taps(sites.map(weight))
            * &exact::quasi_prefilter(order).unwrap();
        let is_reproduced = |i: usize, j: usize| {
            let monomial = |[u, v]: [Rational; 2]| pow(u, i) * pow(v, j);
            let terms = weights
                .taps()
                .map(|(site, weight)| weight * monomial(site.map(|k| ratio(k, 1))));
            terms.sum::<Rational>() == monomial(point.clone())
        };
        for degree in 0..=2 * order {
            assert_eq!(
                (0..=degree).all(|i| is_reproduced(i, degree - i)),
                degree < 2 * order,
                "box{order} {degree}"
            );
        }
    }
}

#[test]
fn the_response_inverts_the_kernel_up_to_degree_2n() {
    for order in 1..=4 {
        let spline = BoxSpline::new(order, Lattice::regular()).unwrap();
        let filter = quasi_prefilter(order).unwrap();
        let misfit = |t: f64| {
            filter.response(spline.lattice(), [0.8 * t, 0.6 * t]).re
                * spline.fourier([0.8 * t, 0.6 * t])
                - 1.0
        };
        let rate = (misfit(0.4) / misfit(0.2)).log2();
        assert!(
            (rate - (2 * order + 2) as f64).abs() < 0.1,
            "box{order}: {rate}"
        );
    }
}

#[test]
fn quasi_interpolation_meets_the_lower_bound_at_low_frequencies_unlike_interpolation() {
    for order in 1..=2 {
        let spline = BoxSpline::new(order, Lattice::regular()).unwrap();
        let excess =
            |error: ErrorKernel| error.value([0.02, 0.01]) / error.lower_bound([0.02, 0.01]);
        assert!(
            excess(ErrorKernel::with_prefilter(
                &spline,
                quasi_prefilter(order).unwrap()
            )) < 1.01
        );
        assert!(excess(ErrorKernel::interpolation(&spline)) > 2.0);
    }
}
