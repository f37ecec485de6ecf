use fastrand::Rng;
use lattice::vector::{cross, difference, dot};
use lattice::{Epsilon, Lattice};

fn lattices() -> Vec<Lattice> {
    let mut rng = Rng::with_seed(1);
    let mut vector = || [0; 2].map(|_| 4.0 * rng.f64() - 2.0);
    let random = (0..200).map(|_| Lattice::new(vector(), vector()));
    let rows = [0.05, 0.3, 0.5, 0.5 + 1e-9, 0.7, 4.0].map(|t| Lattice::hex_rows(1.0, t));
    let named = [
        Lattice::square(),
        Lattice::regular(),
        Lattice::new([1.0, 0.0], [1000.3, 1.0]).unwrap(),
    ];
    random
        .chain(rows)
        .map(Result::unwrap)
        .chain(named)
        .collect()
}

fn distance(p: [f64; 2], q: [f64; 2]) -> f64 {
    dot(difference(p, q), difference(p, q)).sqrt()
}

/// The distance to the nearest site, by trying all that are close.
fn least_distance(lattice: &Lattice, point: [f64; 2]) -> f64 {
    let reduced = lattice.reduced();
    let [q, r] = reduced.coordinates(point).map(|x| x as i64);
    let sites = (-4..=4).flat_map(|i| (-4..=4).map(move |j| [q + i, r + j]));
    sites
        .map(|site| distance(reduced.position(site), point))
        .fold(f64::MAX, f64::min)
}

#[test]
fn the_dual_basis_is_biorthogonal() {
    for lattice in lattices() {
        for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let product = dot(lattice.basis()[i], lattice.dual().basis()[j]);
            assert!((product - f64::from(i == j)).abs() < 1e-12, "{lattice:?}");
        }
    }
}

#[test]
fn reduction_keeps_the_sites_and_finds_the_shortest_vectors() {
    for lattice in lattices() {
        let reduced = lattice.reduced();
        let [a, b] = reduced.basis();
        for index in [a, b]
            .into_iter()
            .flat_map(|vector| lattice.coordinates(vector))
        {
            assert!((index - index.round()).abs() < 1e-9, "{lattice:?}");
        }
        assert!((reduced.area() / lattice.area() - 1.0).abs() < 1e-12);
        assert!(dot(a, a) <= dot(b, b) * (1.0 + 1e-14), "{reduced:?}");
        assert!(
            (0.0..=0.5 + 1e-14).contains(&(dot(a, b) / dot(a, a))),
            "{reduced:?}"
        );
        assert_eq!(reduced.reduced(), reduced);
    }
    assert_eq!(Lattice::regular().reduced(), Lattice::regular());
}

#[test]
fn the_voronoi_cell_has_the_area_of_a_site_and_no_site_is_nearer() {
    for lattice in lattices() {
        let cell = lattice.voronoi_cell();
        let fan = cell
            .iter()
            .zip(cell.iter().cycle().skip(1))
            .map(|(&p, &q)| cross(p, q) / 2.0);
        assert!(
            (fan.sum::<f64>() / lattice.area() - 1.0).abs() < 1e-11,
            "{lattice:?}"
        );
        for corner in cell {
            assert!(distance(corner, [0.0; 2]) < least_distance(&lattice, corner) + 1e-12);
        }
    }
    let corners = |t| Lattice::hex_rows(1.0, t).unwrap().voronoi_cell().len();
    assert_eq!([0.3, 0.5, 0.5 + 1e-9].map(corners), [6, 4, 6]);
}

#[test]
fn the_nearest_site_is_that_of_a_search() {
    let mut rng = Rng::with_seed(2);
    for lattice in lattices() {
        for _ in 0..50 {
            let point = [0; 2].map(|_| 40.0 * rng.f64() - 20.0);
            let found = distance(lattice.position(lattice.nearest_site(point)), point);
            assert!(
                (found - least_distance(&lattice, point)).abs() < 1e-10,
                "{lattice:?}"
            );
        }
    }
}

#[test]
fn points_that_are_not_finite_do_not_panic() {
    for lattice in lattices() {
        for far in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MIN] {
            let site = lattice.nearest_site([far, far]);
            assert!(lattice.position(site).iter().all(|x| x.is_finite()));
        }
    }
}

#[test]
fn degenerate_values_are_refused_by_name() {
    for b in [
        [2.0, 0.0],
        [0.0; 2],
        [f64::NAN, 1.0],
        [0.0, f64::INFINITY],
        [1.0, 1e-12],
    ] {
        let message = Lattice::new([1.0, 0.0], b).unwrap_err().to_string();
        assert!(message.contains(&format!("{b:?}")), "{message}");
    }
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        assert!(
            Lattice::hex_rows(1.0, bad)
                .unwrap_err()
                .to_string()
                .contains("row spacing")
        );
        assert!(Lattice::hex_columns(bad, 1.0).is_err());
        assert!(Epsilon::new(bad).is_err());
    }
    assert!("1".parse::<Epsilon>().is_err());
    assert!(
        "tiny"
            .parse::<Epsilon>()
            .unwrap_err()
            .to_string()
            .contains("tiny")
    );
    assert_eq!(Epsilon::F32.to_string().parse(), Ok(Epsilon::F32));
}
