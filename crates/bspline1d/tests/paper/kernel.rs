use bspline1d::{BSpline, Epsilon, Order};

use crate::{beta, orders};

fn kernel(n: usize) -> BSpline {
    BSpline::new(Order::new(n).unwrap())
}

#[test]
fn values_and_derivatives_follow_the_recursions() {
    for n in orders().map(Order::get) {
        for x in (-380..=380).map(|i| f64::from(i) / 40.0) {
            assert!((kernel(n).value(x) - beta(n, x)).abs() < 2e-15, "β{n}({x})");
            for times in 1..=n.min(3) {
                let lower = |x| kernel(n - 1).derivative(x, times - 1);
                let want = lower(x + 0.5) - lower(x - 0.5);
                assert!(
                    (kernel(n).derivative(x, times) - want).abs() < 1e-13,
                    "eq. 93, n = {n}, x = {x}"
                );
            }
        }
        assert!(kernel(n).value(f64::NAN).is_nan());
        assert_eq!(
            [f64::INFINITY, -1e300].map(|x| kernel(n).value(x)),
            [0.0; 2]
        );
        assert_eq!(kernel(n).derivative(0.3, usize::MAX), 0.0);
    }
}

#[test]
#[allow(clippy::excessive_precision)]
fn table_2() {
    let table: [(&[f64], f64, &[f64]); 6] = [
        (&[1.0, 6.0], 8.0, &[-0.1715728752538099]),
        (&[1.0, 4.0], 6.0, &[-0.26794919243112281]),
        (
            &[1.0, 76.0, 230.0],
            384.0,
            &[-0.36134122590021989, -0.013725429297339109],
        ),
        (
            &[1.0, 26.0, 66.0],
            120.0,
            &[-0.4305753470999743, -0.043096288203264443],
        ),
        (
            &[1.0, 722.0, 10543.0, 23548.0],
            46080.0,
            &[
                -0.48829458930303893,
                -0.081679271076238694,
                -0.0014141518083257976,
            ],
        ),
        (
            &[1.0, 120.0, 1191.0, 2416.0],
            5040.0,
            &[
                -0.53528043079643672,
                -0.12255461519232777,
                -0.0091486948096082266,
            ],
        ),
    ];
    for (n, (counts, gamma, poles)) in (2..).zip(table) {
        assert_eq!(kernel(n).gamma(), gamma);
        assert!(
            counts
                .iter()
                .zip(kernel(n).sampled())
                .all(|(count, sample)| count / gamma == sample)
        );
        assert_eq!(kernel(n).poles().len(), poles.len());
        assert!(
            poles
                .iter()
                .zip(kernel(n).poles())
                .all(|(a, b)| (a - b).abs() < 2e-14)
        );
    }
    // √3 - 2 and √8 - 3, to more digits than the table has.
    assert_eq!(kernel(3).poles(), [-0.267_949_192_431_122_706_47]);
    assert_eq!(kernel(2).poles(), [-0.171_572_875_253_809_902_40]);
}

#[test]
fn table_6() {
    let table: [&[f64]; 6] = [
        &[0.8081702588338142],
        &[0.7886523126940346],
        &[0.7775037872839968, 0.9217057449487258],
        &[0.7705847640302491, 0.9069526580525736],
        &[0.7660491039752506, 0.8982276825918423, 0.9583935084163903],
        &[0.7628638545450653, 0.8921921530329509, 0.9478524258426756],
    ];
    for (n, row) in (4..).zip(table) {
        let mu = kernel(n).mu();
        assert_eq!(mu[0], 0.0);
        assert!(
            row.iter().zip(&mu[1..]).all(|(a, b)| (a - b).abs() < 5e-14),
            "{n}: {mu:?}"
        );
    }
}

/// From order 4 on, the printed tables disagree with eq. 51; these rows follow the equation.
#[test]
fn tables_3_and_4() {
    let tables = [
        (2, 1, [8, 12, 14, 16, 20, 22, 24, 28, 30, 32, 34]),
        (3, 1, [12, 14, 18, 22, 26, 28, 32, 36, 40, 42, 46]),
        (4, 1, [20, 28, 32, 38, 44, 50, 56, 60, 68, 72, 78]),
        (5, 1, [26, 34, 42, 46, 54, 62, 68, 74, 82, 90, 96]),
        (7, 1, [46, 56, 68, 76, 88, 98, 110, 118, 132, 142, 152]),
        (
            11,
            1,
            [94, 114, 132, 150, 168, 188, 204, 222, 244, 262, 278],
        ),
        (2, 2, [10, 14, 16, 18, 20, 24, 26, 28, 32, 34, 36]),
        (3, 2, [14, 18, 22, 24, 28, 32, 36, 38, 42, 46, 48]),
        (4, 2, [28, 32, 38, 42, 50, 56, 60, 68, 72, 78, 82]),
        (5, 2, [34, 42, 48, 56, 62, 70, 76, 84, 90, 98, 104]),
        (7, 2, [60, 74, 84, 94, 104, 116, 124, 136, 146, 156, 166]),
        (
            11,
            2,
            [140, 156, 174, 192, 210, 230, 250, 266, 284, 304, 322],
        ),
    ];
    for (n, axes, row) in tables {
        let total = |digits: i32| {
            2 * kernel(n).extension_lengths(Epsilon::new(0.1_f64.powi(digits)).unwrap(), axes)[0]
        };
        assert_eq!(
            (2..=12).map(total).collect::<Vec<_>>(),
            row,
            "order {n}, {axes} axes"
        );
    }
}

#[test]
fn the_fourier_transform_sums_to_the_sampled_kernels() {
    for kernel in orders().skip(5).map(BSpline::new) {
        let aliased: f64 = (-300..=300)
            .map(|k| kernel.fourier(1.3 + std::f64::consts::TAU * f64::from(k)))
            .sum();
        let first = -(kernel.poles().len() as i32);
        let direct: f64 = kernel
            .sampled()
            .iter()
            .zip(first..)
            .map(|(b, k)| b * (1.3 * f64::from(k)).cos())
            .sum();
        assert!((aliased - direct).abs() < 1e-13);
    }
}
