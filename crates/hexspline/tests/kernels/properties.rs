use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use lattice::Lattice;
use lattice::vector::{combine, difference, dot};

use crate::{CASES, Case, assert_close, cases, depth, edges, random_point, sites};

#[test]
fn shifts_sum_to_one() {
    let mut rng = Rng::with_seed(1);
    for Case { name, kernel, .. } in &*CASES {
        let lattice = kernel.lattice();
        for point in [
            random_point(&mut rng, lattice, 0.5),
            combine([0.5, 0.0], lattice.basis()),
        ] {
            let sum = sites(11)
                .map(|site| kernel.value(difference(point, lattice.position(site))))
                .sum();
            assert_close(sum, 1.0, 1e-12, name);
        }
    }
}

#[test]
fn the_regular_kernels_have_twelve_symmetries() {
    let mut rng = Rng::with_seed(2);
    for Case { name, kernel, .. } in cases(Lattice::regular()) {
        for _ in 0..20 {
            let (radius, angle) = (2.5 * rng.f64().powi(2), rng.f64());
            let at = |angle: f64| kernel.value([radius * angle.cos(), radius * angle.sin()]);
            for turn in (0..6).map(|k| f64::from(k) * PI / 3.0) {
                assert_close(at(turn + angle), at(angle), 1e-13, &name);
                assert_close(at(turn - angle), at(angle), 1e-13, &name);
            }
        }
    }
}

#[test]
fn kernels_are_positive_inside_their_support_and_zero_outside() {
    for Case { name, kernel, .. } in &*CASES {
        let support = kernel.support();
        for (p, q) in edges(&support) {
            assert!(depth((p, q), [0.0; 2]) > 0.0, "{name}");
            for rim in [p, combine([0.4, 0.6], [p, q])] {
                assert!(kernel.value(rim.map(|x| 0.9 * x)) > 0.0, "{name}");
                assert_eq!(kernel.value(rim.map(|x| 1.000_001 * x)), 0.0, "{name}");
            }
        }
    }
}

#[test]
fn far_points_give_zero_and_nan_gives_nan() {
    for Case { name, kernel, .. } in cases(Lattice::regular()) {
        for far in [1e19, -1e300, f64::MAX, f64::INFINITY, f64::NEG_INFINITY] {
            for point in [[far, 0.0], [0.0, far], [far, far]] {
                assert_eq!(
                    (kernel.value(point), kernel.gradient(point)),
                    (0.0, [0.0; 2]),
                    "{name}"
                );
            }
        }
        let point = [0.0, f64::NAN];
        assert!(
            kernel.value(point).is_nan()
                && kernel.gradient(point)[0].is_nan()
                && kernel.fourier(point).is_nan()
        );
    }
}

#[test]
fn derivatives_agree_with_differences() {
    const STEP: f64 = 1e-6;
    let mut rng = Rng::with_seed(3);
    for Case { name, kernel, .. } in &*CASES {
        for _ in 0..10 {
            let [point, direction] =
                [1.5, 1.0].map(|radius| random_point(&mut rng, kernel.lattice(), radius));
            let [ahead, behind] =
                [STEP, -STEP].map(|step| kernel.value(combine([1.0, step], [point, direction])));
            assert_close(
                kernel.derivative(point, direction),
                (ahead - behind) / (2.0 * STEP),
                5e-8,
                name,
            );
        }
    }
}

#[test]
fn the_sampled_kernel_holds_the_values_at_the_sites() {
    for Case { name, kernel, .. } in &*CASES {
        let sampled = kernel.sampled();
        for site in sites(7) {
            assert_close(
                sampled.get(site),
                kernel.value(kernel.lattice().position(site)),
                1e-13,
                (name, site),
            );
            assert_eq!(sampled.get(site), sampled.get(site.map(|index| -index)));
        }
    }
}

#[test]
fn the_squared_transform_folds_to_the_autocorrelation() {
    for Case { name, kernel, .. } in CASES.iter().filter(|case| case.order >= 3) {
        let dual = kernel.lattice().dual();
        let aliases = sites(60).map(|[q, r]| {
            combine(
                [q as f64 + 0.2, r as f64 - 0.35].map(|x| TAU * x),
                dual.basis(),
            )
        });
        let folded = aliases.map(|omega| kernel.fourier(omega).powi(2)).sum();
        let omega = combine([0.2 * TAU, -0.35 * TAU], dual.basis());
        assert_close(
            kernel
                .autocorrelation()
                .response(kernel.lattice(), omega)
                .re,
            folded,
            1e-9,
            name,
        );
    }
}

#[test]
fn moments_below_the_order_do_not_depend_on_the_point() {
    // This is the condition of Strang and Fix for reproducing polynomials.
    let mut rng = Rng::with_seed(4);
    for Case {
        name,
        kernel,
        order,
        ..
    } in CASES.iter().filter(|case| case.patches.is_some())
    {
        let lattice = kernel.lattice();
        let direction = random_point(&mut rng, &lattice.dual(), 0.5);
        let [first, second] = [0; 2].map(|_| {
            let point = random_point(&mut rng, lattice, 0.5);
            let offsets = sites(10).map(|site| difference(point, lattice.position(site)));
            offsets
                .map(|offset| (kernel.value(offset), dot(direction, offset)))
                .collect::<Vec<_>>()
        });
        for degree in 0..*order as i32 {
            let moment = |terms: &[(f64, f64)]| {
                terms
                    .iter()
                    .map(|(weight, x)| weight * x.powi(degree))
                    .sum()
            };
            assert_close(moment(&first), moment(&second), 1e-12, (name, degree));
        }
    }
}
