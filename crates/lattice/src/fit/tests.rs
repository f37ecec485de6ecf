use std::f64::consts::TAU;

use fastrand::Rng;

use super::*;
use crate::vector::combine;

type Sites = Vec<[i64; 2]>;
const CASES: usize = 24;
const HEX: [[f64; 2]; 2] = [[1.0, 0.0], [0.5, 0.866_025_403_784_438_6]];
const SQUARE: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, 1.0]];

fn hexagon(rings: i64) -> Sites {
    let square = (-rings..=rings).flat_map(|q| (-rings..=rings).map(move |r| [q, r]));
    square.filter(|[q, r]| (q + r).abs() <= rings).collect()
}

/// Rows of `length` and `length` − 1 sites, as in an EBSD scan.
fn scan(rows: i64, length: i64) -> Sites {
    (0..rows)
        .flat_map(|r| (0..length - r % 2).map(move |c| [c - r / 2, r]))
        .collect()
}

/// Shuffles the sites, and places them at a random rotation, handedness and offset.
fn place(rng: &mut Rng, sites: &mut Sites, basis: [[f64; 2]; 2], pitch: f64) -> Vec<[f64; 2]> {
    rng.shuffle(sites);
    let angle = if rng.u8(..4) == 0 {
        0.02 * rng.f64()
    } else {
        TAU * rng.f64()
    };
    let (sin, cos) = angle.sin_cos();
    let axes = [
        [cos, sin],
        if rng.bool() { [-sin, cos] } else { [sin, -cos] },
    ];
    let offset = [100.0 * rng.f64(), -100.0 * rng.f64()];
    let position = |site: &[i64; 2]| combine(combine(site.map(|k| k as f64), basis), axes);
    sites
        .iter()
        .map(|site| scale(sum(position(site), offset), pitch))
        .collect()
}

fn rounded(points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    points.iter().map(|point| point.map(f64::round)).collect()
}

/// Fits, and checks that the sites found are the true ones in another basis of the same lattice.
#[track_caller]
fn recover(points: &[[f64; 2]], truth: &Sites, case: impl std::fmt::Debug) -> LatticeFit {
    let fit = LatticeFit::new(points).unwrap_or_else(|error| panic!("{case:?}: {error}"));
    let area = |sites: &[[i64; 2]], i: usize, j: usize| {
        let [p, q] = [i, j].map(|k| [sites[k][0] - sites[0][0], sites[k][1] - sites[0][1]]);
        p[0] * q[1] - p[1] * q[0]
    };
    let second = (2..truth.len()).find(|&k| area(truth, 1, k) != 0).unwrap();
    let sign = area(truth, 1, second).signum() * area(fit.sites(), 1, second).signum();
    for (k, j) in (0..truth.len()).flat_map(|k| [(k, 1), (k, second)]) {
        assert_eq!(
            area(truth, j, k),
            sign * area(fit.sites(), j, k),
            "{case:?}: point {k}"
        );
    }
    let misfits = points.iter().zip(fit.sites()).map(|(&point, &site)| {
        norm(difference(
            difference(point, fit.origin()),
            fit.lattice().position(site),
        ))
    });
    let residual = misfits.fold(0.0, f64::max) / fit.pitch();
    assert!((residual - fit.residual()).abs() < 1e-6, "{case:?}");
    let [a, b] = fit.lattice().basis();
    assert!(a[0] > 0.0 && dot(a, b) > -1e-9 * dot(a, a), "{case:?}");
    fit
}

#[test]
fn exact_points_fit_to_rounding_in_any_unit() {
    let mut rng = Rng::with_seed(1);
    for (case, pitch) in [1e-60, 2e-7, 0.05, 1.0, 137.6, 1e70]
        .repeat(4)
        .into_iter()
        .enumerate()
    {
        let mut sites = [hexagon(1), hexagon(12), scan(2, 300), scan(31, 14)][case / 6].clone();
        let fit = recover(&place(&mut rng, &mut sites, HEX, pitch), &sites, case);
        assert!((fit.pitch() / pitch - 1.0).abs() < 2e-14, "{case}");
        assert!(
            fit.residual() < 2e-13 && fit.rotation().abs() <= 30.0,
            "{case}"
        );
    }
}

#[test]
fn the_rotation_is_that_of_the_rows_nearest_to_the_x_axis() {
    for (degrees, want) in [
        (0.0, 0.0),
        (-19.107, -19.107),
        (50.0, -10.0),
        (90.0, 30.0_f64),
    ] {
        let (sin, cos) = f64::to_radians(degrees).sin_cos();
        let turn = |site| combine(Lattice::regular().position(site), [[cos, sin], [-sin, cos]]);
        let fit = LatticeFit::new(&hexagon(4).into_iter().map(turn).collect::<Vec<_>>()).unwrap();
        assert!(
            (fit.rotation() + want).abs() < 1e-12,
            "{degrees}: {}",
            fit.rotation()
        );
        assert!(fit.lattice().determinant() > 0.0 && norm(fit.origin()) < 1e-15);
    }
}

#[test]
fn the_order_of_the_points_changes_no_bit() {
    let mut rng = Rng::with_seed(2);
    let mut points = rounded(place(&mut rng, &mut scan(40, 30), HEX, 17.3));
    let first = LatticeFit::new(&points).unwrap();
    rng.shuffle(&mut points);
    let second = LatticeFit::new(&points).unwrap();
    assert_eq!(
        (first.lattice(), first.origin()),
        (second.lattice(), second.origin())
    );
}

#[test]
fn a_huge_offset_costs_only_its_rounding() {
    let mut sites = hexagon(20);
    let points = place(&mut Rng::with_seed(3), &mut sites, HEX, 1.0);
    let points: Vec<_> = points
        .iter()
        .map(|&point| sum(point, [4e8, -7e8]))
        .collect();
    assert!(recover(&points, &sites, ()).residual() < 2e-7);
}

#[test]
fn rounding_to_pixels_does_not_accumulate() {
    let mut rng = Rng::with_seed(4);
    for case in 0..CASES {
        let pitch = 3.5 + 20.0 * rng.f64().powi(3);
        let mut sites = [scan(2, 2000), scan(60, 50), hexagon(5), scan(900, 3)][case % 4].clone();
        let basis = if case % 5 == 0 { SQUARE } else { HEX };
        let exact = place(&mut rng, &mut sites, basis, pitch);
        let points = rounded(exact.clone());
        let fit = recover(&points, &sites, (case, pitch));
        // Least squares projects the rounding errors, so it cannot enlarge them.
        let squares = |other: &[[f64; 2]]| -> f64 {
            other
                .iter()
                .zip(&exact)
                .map(|(&p, &q)| norm(difference(p, q)).powi(2))
                .sum()
        };
        let fitted = fit
            .sites()
            .iter()
            .map(|&site| sum(fit.origin(), fit.lattice().position(site)));
        assert!(
            squares(&fitted.collect::<Vec<_>>()) <= squares(&points),
            "{case}"
        );
    }
}

#[test]
fn any_shape_of_cell() {
    let mut rng = Rng::with_seed(5);
    for case in 0..CASES {
        let skew = [0.0, 0.5, rng.f64()][case % 3];
        let basis = [[1.0, 0.0], [skew, 0.4 + 12.0 * rng.f64().powi(3)]];
        let mut sites = scan(rng.i64(2..30), rng.i64(3..60));
        let fit = recover(
            &rounded(place(&mut rng, &mut sites, basis, 200.0)),
            &sites,
            (case, basis),
        );
        assert!(
            (fit.lattice().area() / (4e4 * basis[1][1]) - 1.0).abs() < 0.01,
            "{case}"
        );
    }
}

#[test]
fn modules_may_be_offset() {
    let mut rng = Rng::with_seed(6);
    for case in 0..CASES {
        let mut sites = hexagon(18);
        let mut points = place(&mut rng, &mut sites, HEX, 1.0);
        let side = rng.i64(2..12);
        for (point, [q, r]) in points.iter_mut().zip(&sites) {
            let name = 1000 * q.div_euclid(side) + r.div_euclid(side) + 100_000 * case as i64;
            let mut module = Rng::with_seed(name as u64);
            *point = point.map(|x| x + 0.24 * (module.f64() - 0.5));
        }
        assert!(recover(&points, &sites, case).residual() < 0.25);
    }
}

#[test]
fn sparse_subsets_rings_and_honeycombs() {
    let mut rng = Rng::with_seed(7);
    for case in 0..CASES {
        let mut sites = hexagon(60);
        sites.retain(|&[q, r]| match case % 6 {
            0 => (2500..2800).contains(&(q * q + q * r + r * r)),
            1 => (q - r) % 3 != 0,
            kind => rng.f64() < [0.5, 0.2, 0.05, 0.01][kind - 2],
        });
        recover(
            &rounded(place(&mut rng, &mut sites, HEX, 137.6)),
            &sites,
            case,
        );
    }
}

#[test]
fn far_islands() {
    let mut rng = Rng::with_seed(8);
    for case in 0..CASES {
        let is_exact = case % 2 == 0;
        let reach = if is_exact { 1_000_000 } else { 400 };
        let mut sites = Sites::new();
        for _ in 0..rng.u8(2..6) {
            let [dq, dr] = [rng.i64(-reach..reach), rng.i64(-reach..reach)];
            sites.extend(hexagon(rng.i64(3..9)).iter().map(|[q, r]| [q + dq, r + dr]));
        }
        sites.sort_unstable();
        sites.dedup();
        let points = place(&mut rng, &mut sites, HEX, 137.6);
        recover(
            &if is_exact { points } else { rounded(points) },
            &sites,
            case,
        );
    }
}

#[test]
fn a_handful_of_points() {
    let mut rng = Rng::with_seed(9);
    let long_row = (0..2000).map(|q| [q, 0]).chain([[3, 1]]).collect();
    let without_neighbours = vec![[0, 0], [2, 0], [0, 3], [5, 2], [-3, -1], [2, 5]];
    for mut sites in [
        scan(2, 2),
        scan(3, 2),
        scan(2, 3),
        long_row,
        without_neighbours,
    ] {
        let fit = recover(&place(&mut rng, &mut sites, HEX, 3.0), &sites, sites.len());
        assert!((fit.pitch() - 3.0).abs() < 1e-11);
    }
}

#[test]
fn random_points_have_no_lattice() {
    let mut rng = Rng::with_seed(10);
    for case in 0..CASES {
        let count = [10, 20, 200, 1000][case % 4];
        let side = if case % 3 == 0 { 1000.0 } else { 1e9 };
        let mut points = rounded(
            (0..count)
                .map(|_| [side * rng.f64(), side * rng.f64()])
                .collect(),
        );
        points.sort_by(|p, q| p.partial_cmp(q).unwrap());
        points.dedup();
        let error = LatticeFit::new(&points).unwrap_err();
        assert!(
            matches!(error, Error::NoLattice { index } if index < count),
            "{case}: {error}"
        );
    }
}

#[test]
fn one_bad_point_is_named() {
    let mut rng = Rng::with_seed(11);
    let good = place(&mut rng, &mut hexagon(6), HEX, 1.0);
    let [a, _] = LatticeFit::new(&good).unwrap().lattice().basis();
    for index in (1..good.len()).step_by(7) {
        let refusal = |point| {
            let mut points = good.clone();
            points[index] = point;
            LatticeFit::new(&points).unwrap_err()
        };
        assert_eq!(refusal([0.0, f64::NAN]), Error::NonFinitePoint { index });
        assert_eq!(refusal(good[0]), Error::SharedSite { index, other: 0 });
        assert_eq!(
            refusal(sum(good[0], [0.01, 0.0])),
            Error::SharedSite { index, other: 0 }
        );
        assert_eq!(
            refusal(sum(good[index], scale(a, 0.5))),
            Error::OffLattice { index }
        );
        assert_eq!(refusal([1e300, -1e300]), Error::OffLattice { index });
    }
}

#[test]
fn lines_and_pairs_are_refused() {
    let mut rng = Rng::with_seed(12);
    for count in [3, 4, 50, 3000] {
        let points = place(&mut rng, &mut scan(1, count), HEX, 25.0);
        for points in [points.clone(), rounded(points)] {
            assert!(matches!(
                LatticeFit::new(&points),
                Err(Error::CollinearPoints { .. })
            ));
        }
    }
    assert_eq!(
        LatticeFit::new(&[[0.0; 2]; 2]).unwrap_err(),
        Error::TooFewPoints { count: 2 }
    );
}

#[test]
fn extreme_numbers_give_an_error_or_a_true_fit() {
    let mut rng = Rng::with_seed(13);
    let values = [
        0.0,
        -0.0,
        1.0,
        2.0,
        -1.0,
        5e-324,
        1e-200,
        1e17,
        1e160,
        f64::MAX,
        f64::MIN,
    ];
    for _ in 0..50 * CASES {
        let count = rng.usize(3..7);
        let points: Vec<_> = (0..count)
            .map(|_| [(); 2].map(|()| values[rng.usize(..values.len())]))
            .collect();
        if let Ok(fit) = LatticeFit::new(&points) {
            assert!(
                fit.residual() <= trial::TOLERANCE && fit.origin().iter().all(|x| x.is_finite()),
                "{points:?}"
            );
        }
    }
}

#[test]
fn a_small_bundle_rounded_to_pixels_is_not_taken_for_a_fine_lattice() {
    let mut rng = Rng::with_seed(21);
    for case in 0..300 {
        let mut sites = if case % 3 == 0 {
            scan(3, 4)
        } else {
            hexagon(1)
        };
        let pitch = 4.0 + 10.0 * rng.f64();
        let points = rounded(place(&mut rng, &mut sites, HEX, pitch));
        recover(&points, &sites, (case, pitch));
    }
}

#[test]
fn a_long_list_gets_the_fit_that_a_search_of_all_finds() {
    let (mut rng, mut sites) = (Rng::with_seed(21), scan(200, 190));
    let mut points = rounded(place(&mut rng, &mut sites, HEX, 9.4));
    assert!(sample::fit_by_sample(&points).is_some());
    let (fit, whole) = (
        recover(&points, &sites, "long"),
        LatticeFit::of_all(&points).unwrap(),
    );
    for (a, b) in fit
        .lattice()
        .basis()
        .into_iter()
        .zip(whole.lattice().basis())
    {
        assert!(norm(difference(a, b)) < 1e-12);
    }
    assert!((fit.residual() - whole.residual()).abs() < 1e-10);

    points.push(points[77]);
    assert_eq!(
        LatticeFit::new(&points).unwrap_err().point(),
        Some(sites.len())
    );
    points[sites.len()] = sum(points[77], scale(fit.lattice().basis()[0], 0.5));
    assert_eq!(
        LatticeFit::new(&points).unwrap_err().point(),
        Some(sites.len())
    );
}
