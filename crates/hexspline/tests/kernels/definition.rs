use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use hexspline::{HexSpline, sinc_h};
use lattice::quadrature::gauss_legendre;
use lattice::vector::{combine, cross, difference, dot};
use lattice::{Kernel, Lattice};

use crate::{assert_close, depth, edges, lattices, random_point, sites};

/// The area that a cell shares with its copy at `shift`, over its own.
fn overlap(lattice: &Lattice, shift: [f64; 2]) -> f64 {
    let cell = lattice.voronoi_cell();
    let mut common: Vec<_> = cell
        .iter()
        .map(|&corner| difference(corner, shift))
        .collect();
    for border in edges(&cell).filter(|(from, to)| from != to) {
        let kept = edges(&common).flat_map(|(p, q)| {
            let (near, far) = (depth(border, p), depth(border, q));
            let cut =
                (near * far < 0.0).then(|| combine([far, -near].map(|x| x / (far - near)), [p, q]));
            (near >= 0.0).then_some(p).into_iter().chain(cut)
        });
        common = kept.collect();
    }
    edges(&common).map(|(p, q)| cross(p, q) / 2.0).sum::<f64>() / lattice.area()
}

/// The mean over the Voronoi cell, by a product rule on the triangle under each edge.
fn mean_over_cell(lattice: &Lattice, nodes: usize, function: impl Fn([f64; 2]) -> f64) -> f64 {
    let (rule, mut sum) = (gauss_legendre(nodes), 0.0);
    for (p, q) in edges(&lattice.voronoi_cell()) {
        for &(radius, outer) in &rule {
            for &(t, inner) in &rule {
                sum += cross(p, q)
                    * radius
                    * outer
                    * inner
                    * function(combine([radius * (1.0 - t), radius * t], [p, q]));
            }
        }
    }
    sum / lattice.area()
}

#[test]
fn the_first_order_is_the_cell_shared_equally_on_ties() {
    let mut rng = Rng::with_seed(1);
    for lattice in lattices() {
        let spline = HexSpline::new(1, lattice).unwrap();
        for _ in 0..200 {
            let point = random_point(&mut rng, &lattice, 1.0);
            assert_eq!(
                spline.value(point),
                f64::from(lattice.nearest_site(point) == [0, 0])
            );
        }
    }
    for (lattice, at_corner) in [(Lattice::regular(), 1.0 / 3.0), (Lattice::square(), 0.25)] {
        let spline = HexSpline::new(1, lattice).unwrap();
        for (p, q) in edges(&lattice.voronoi_cell()) {
            assert_eq!(
                [p, combine([0.3, 0.7], [p, q])].map(|point| spline.value(point)),
                [at_corner, 0.5]
            );
        }
    }
}

#[test]
fn the_second_order_is_the_overlap_of_two_cells() {
    let mut rng = Rng::with_seed(2);
    let mut vector = || random_point(&mut rng, &Lattice::square(), 2.0);
    let random: Vec<_> = (0..300)
        .map(|_| Lattice::new(vector(), vector()).unwrap())
        .collect();
    for lattice in random.into_iter().chain(lattices()) {
        let spline = HexSpline::new(2, lattice).unwrap();
        for _ in 0..30 {
            let point = random_point(&mut rng, &lattice.reduced(), 1.2);
            assert_close(
                spline.value(point),
                overlap(&lattice, point),
                1e-13,
                (lattice, point),
            );
        }
    }
}

#[test]
fn each_order_is_the_mean_of_the_one_before_over_a_cell() {
    // From a vertex of the regular mesh the integrand is polynomial, and elsewhere only smooth.
    let regular = Lattice::regular();
    let skewed = Lattice::new([1.0, 0.1], [0.3, 1.2]).unwrap();
    for (lattice, point, orders, nodes, tolerance) in [
        (regular, [0.5, 0.75_f64.sqrt() / 3.0], 1..9, 9, 1e-12),
        (skewed, [0.37, -0.61], 4..8, 24, 1e-7),
    ] {
        for order in orders {
            let [lower, higher] = [order, order + 1].map(|p| HexSpline::new(p, lattice).unwrap());
            let mean = mean_over_cell(&lattice, nodes, |offset| {
                lower.value(difference(point, offset))
            });
            assert_close(higher.value(point), mean, tolerance, higher);
        }
    }
}

#[test]
fn a_cell_that_turns_rectangular_gives_the_tensor_b_spline() {
    fn b_spline(order: usize, x: f64) -> f64 {
        if order == 2 {
            return (1.0 - x.abs()).max(0.0);
        }
        let half = order as f64 / 2.0;
        ((half + x) * b_spline(order - 1, x + 0.5) + (half - x) * b_spline(order - 1, x - 0.5))
            / (order - 1) as f64
    }
    let mut rng = Rng::with_seed(3);
    for excess in [
        0.0, 1e-15, -1e-14, 3e-14, 1e-13, -1e-12, 1e-9, -1e-9, 1e-6_f64,
    ] {
        for order in 2..=7 {
            let spline =
                HexSpline::new(order, Lattice::hex_rows(1.0, 0.5 + excess).unwrap()).unwrap();
            for _ in 0..100 {
                let [x, y] = [0; 2]
                    .map(|_| f64::from(rng.i32(-6..=6)) / 4.0 + excess * (8.0 * rng.f64() - 4.0));
                let tensor = |x, y| b_spline(order, x + y) * b_spline(order, x - y);
                assert_close(
                    spline.value([x, y]),
                    tensor(x, y),
                    1e-13 + 10.0 * excess.abs(),
                    (&spline, x, y),
                );
                if order > 3 {
                    let slope = (tensor(x + 1e-5, y) - tensor(x - 1e-5, y)) / 2e-5;
                    assert_close(
                        spline.gradient([x, y])[0],
                        slope,
                        1e-9 + 20.0 * excess.abs(),
                        (&spline, x, y),
                    );
                }
            }
        }
    }
}

#[test]
fn sinc_h_is_the_transform_of_the_cell_even_where_equation_31_is_singular() {
    for lattice in lattices() {
        let cell = lattice.voronoi_cell();
        let normals = edges(&cell).map(|(p, q)| [q[1] - p[1], p[0] - q[0]]);
        let near_lines =
            normals.flat_map(|[x, y]| [0.0, 1e-12, 1e-6].map(|off| [x + off, y - off]));
        for omega in near_lines.chain([[0.0, 0.0], [1e-200, 0.0], [1.3, -0.9]]) {
            let expected = mean_over_cell(&lattice, 24, |point| dot(omega, point).cos());
            assert_close(sinc_h(&lattice, omega), expected, 1e-14, (lattice, omega));
        }
        for site in sites(2) {
            let omega = lattice.dual().position(site).map(|x| TAU * x);
            assert_close(
                sinc_h(&lattice, omega),
                f64::from(site == [0, 0]),
                1e-14,
                (lattice, site),
            );
        }
    }
}

#[test]
fn the_riesz_bounds_are_sharp_and_within_the_papers() {
    let lattice = Lattice::hex_columns(1.0, 0.75_f64.sqrt()).unwrap();
    let least_sinc = (9.0 + 2.0 * 3.0_f64.sqrt() * PI) / (4.0 * PI * PI);
    assert_close(
        sinc_h(&lattice, [0.0, 4.0 * PI / 3.0]),
        least_sinc,
        1e-15,
        "at the corner",
    );
    let bounds = |order, lattice: Lattice| {
        HexSpline::new(order, lattice)
            .unwrap()
            .riesz_bounds()
            .map(|x| x / lattice.area())
    };
    for order in 1..=6 {
        let [lower, upper] = bounds(order, lattice);
        assert!(lower >= least_sinc.powi(2 * order as i32));
        assert_close(upper, 1.0, 1e-14, order);
    }
    assert_close(
        bounds(2, lattice)[0],
        37.0 / 81.0 - 3.0 * 29.0 / 324.0 + 6.0 / 972.0,
        1e-14,
        "hex2",
    );
    assert_close(
        bounds(2, Lattice::square())[0],
        1.0 / 9.0,
        1e-14,
        "bilinear",
    );
}
