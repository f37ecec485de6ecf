use fastrand::Rng;
use hexspline::HexSpline;
use hexspline::exact::{REGULAR, Rational, hex_spline};
use lattice::vector::combine;
use lattice::{Kernel, Lattice};
use num_traits::{One, ToPrimitive};

use crate::assert_close;

/// Regular, skewed, nearly regular, nearly rectangular, rectangular and elongated cells.
const SHAPES: [[u64; 3]; 6] = [
    REGULAR,
    [10, 3, 17],
    [10_000_000, 4_999_999, 10_000_002],
    [1_000_000_000, 1, 1_000_000_003],
    [1, 0, 2],
    [2, 1, 200],
];

fn lattice(inner_products: [u64; 3]) -> Lattice {
    let [_, ab, bb] = inner_products.map(|x| x as f64 / inner_products[0] as f64);
    Lattice::new([1.0, 0.0], [ab, (bb - ab * ab).sqrt()]).unwrap()
}

fn fraction(text: &str) -> Rational {
    text.parse().unwrap()
}

#[test]
fn the_discrete_hex_splines_are_table_i() {
    let table = [
        "1 0 0 0 0",
        "1 0 0 0 0",
        "42/72 5/72 0 0 0",
        "37/81 29/324 1/972 0 0",
        "40373/108864 32567/326592 1481/326592 395/653184 0",
        "182393/583200 60353/583200 3881/437400 7583/3499200 29/3499200",
    ];
    for (order, row) in (1..).zip(table) {
        let sampled = hex_spline(order, REGULAR).unwrap().sampled();
        let rings = [[0, 0], [1, 0], [1, 1], [2, 0], [2, 1]].map(|site| sampled.get(site));
        assert_eq!(
            rings.to_vec(),
            row.split(' ').map(fraction).collect::<Vec<_>>(),
            "hex{order}"
        );
    }
}

#[test]
fn sampled_kernels_and_autocorrelations_are_exact_to_rounding() {
    for shape in SHAPES {
        for order in 1..=if shape == REGULAR { 12 } else { 6 } {
            let exact = hex_spline(order, shape).unwrap().sampled();
            assert!(exact.taps().map(|tap| tap.1).sum::<Rational>().is_one());
            let spline = |order| HexSpline::new(order, lattice(shape)).unwrap();
            let sampled = spline(order).sampled();
            assert_eq!(
                sampled.taps().len(),
                exact.taps().len(),
                "{shape:?} {order}"
            );
            for (site, value) in exact.taps() {
                assert_close(
                    sampled.get(site),
                    value.to_f64().unwrap(),
                    1e-15,
                    (shape, order, site),
                );
            }
            if order % 2 == 0 {
                assert_eq!(spline(order / 2).autocorrelation(), sampled);
            }
        }
    }
}

#[test]
fn floats_hold_up_to_the_stated_orders() {
    let mut rng = Rng::with_seed(1);
    for shape in SHAPES {
        for order in 2..=HexSpline::MAX_ORDER {
            let (tolerance, repeats) = match order {
                2..=6 => (1e-14, 12),
                7..=9 => (1e-12, 3),
                _ => (1e-10, 1),
            };
            let spline = HexSpline::new(order, lattice(shape)).unwrap();
            let exact = hex_spline(order, shape).unwrap();
            // Quarters lie on the creases, or in the slivers beside them.
            for (steps, radius) in [(1024, 256), (1024, 512 * order as i32), (4, 6)].repeat(repeats)
            {
                let uv = [0; 2].map(|_| f64::from(rng.i32(-radius..=radius)) / f64::from(steps));
                let expected = exact.value(&uv.map(|x| Rational::from_float(x).unwrap()));
                let value = spline.value(combine(uv, spline.lattice().basis()));
                assert_close(
                    value,
                    expected.to_f64().unwrap(),
                    tolerance,
                    (shape, order, uv),
                );
            }
        }
    }
}

#[test]
fn what_cannot_be_computed_is_refused() {
    for order in [0, HexSpline::MAX_ORDER + 1, usize::MAX] {
        let message = HexSpline::new(order, Lattice::regular())
            .unwrap_err()
            .to_string();
        assert!(
            message.contains(&format!("from 1 to 12, not {order}")),
            "{message}"
        );
    }
    for shape in [[0, 0, 0], [1, 1, 1], [1, 2, 9], [0, 0, 1]] {
        assert!(hex_spline(2, shape).is_err());
    }
    let oblique = HexSpline::new(2, Lattice::new([1.0, 0.0], [1000.0, 1.0]).unwrap()).unwrap();
    assert!(
        oblique
            .patches()
            .unwrap_err()
            .to_string()
            .contains("reduce")
    );
    assert_close(
        oblique.value([0.5, 0.25]),
        0.375,
        1e-15,
        "values need no reduced basis",
    );
}

#[test]
fn the_polynomials_are_unchanged() {
    let triangle = [["0", "0"], ["2/3", "-1/3"], ["1/3", "1/3"]].map(|corner| corner.map(fraction));
    for order in 2..=4 {
        let weights = hex_spline(order, REGULAR).unwrap().weights(&triangle);
        let lines = weights
            .iter()
            .map(|(site, weight)| format!("{site:?}: {weight}\n"));
        insta::assert_snapshot!(format!("hex{order}"), lines.collect::<String>());
    }
}
