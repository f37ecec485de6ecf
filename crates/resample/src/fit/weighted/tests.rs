//! Holds the sparse factors to dense elimination, and the taps to the kernel.

use std::sync::Arc;

use boxspline::BoxSpline;
use lanes::{Level, with_level};
use lattice::{Kernel, Lattice};
use ndarray::{Array1, Array2};

use super::blocks::Line;
use super::cholesky::Factor;
use super::dissection::Pattern;
use super::knots::{Knots, STEPS};
use super::runs::{NONE, Runs};

/// The inverse and the logarithm of the determinant, by Gauss and Jordan.
fn inverted(mut matrix: Array2<f64>) -> (Array2<f64>, f64) {
    let (mut inverse, mut log) = (Array2::<f64>::eye(matrix.nrows()), 0.0);
    for k in 0..matrix.nrows() {
        let pivot = matrix[[k, k]];
        let (row, side) = (&matrix.row(k) / pivot, &inverse.row(k) / pivot);
        for i in 0..matrix.nrows() {
            let factor = if i == k { pivot - 1.0 } else { matrix[[i, k]] };
            matrix.row_mut(i).scaled_add(-factor, &row);
            inverse.row_mut(i).scaled_add(-factor, &side);
        }
        log += pivot.ln();
    }
    (inverse, log)
}

#[test]
fn a_factor_agrees_with_dense_elimination_at_every_level() {
    let mut rng = fastrand::Rng::with_seed(1);
    // A ragged patch, and an island.
    let patch = (0..18 * 18)
        .map(|i| [i % 18, i / 18])
        .filter(|_| rng.f64() < 0.85);
    let runs = Runs::of_sites(patch.chain((0..9).map(|i| [90 + i % 3, i / 3])));
    let (count, columns) = (runs.len(), STEPS.map(|step| runs.stepped(step, &runs)));
    let partners =
        Vec::from_iter((0..count).flat_map(|site| columns.iter().map(move |all| all[site])));
    let diagonal = |entry: usize| {
        if entry.is_multiple_of(STEPS.len()) {
            12.0
        } else {
            0.0
        }
    };
    let entries =
        Vec::from_iter((0..partners.len()).map(|entry| diagonal(entry) + rng.f64() - 0.5));
    let pairs = partners.iter().enumerate().filter(|pair| *pair.1 != NONE);
    let pairs = pairs.map(|(entry, &other)| (entry, entry / STEPS.len(), other as usize));
    let mut dense = Array2::zeros((count, count));
    for (entry, i, j) in pairs.clone() {
        (dense[[i, j]], dense[[j, i]]) = (entries[entry], entries[entry]);
    }
    let (inverse, log) = inverted(dense);
    let side = Array1::from_shape_fn(count, |_| rng.f64());
    let want = inverse.dot(&side);

    let pattern = Arc::new(Pattern::new(&Vec::from_iter(runs.sites()), &partners, 3));
    assert!(pattern.fronts.len() > 7);
    for level in Level::available() {
        with_level(level, || {
            let factor = Factor::new(&pattern, &entries);
            assert!((factor.log_determinant() - log).abs() < 1e-10);
            let mut lines = Vec::from_iter(
                side.iter()
                    .map(|x| Line(std::array::from_fn(|i| x * i as f64))),
            );
            assert!((factor.energies(&lines).0[1] - side.dot(&want)).abs() < 1e-12);
            let mut one = side.to_vec();
            factor.solve(&mut one);
            factor.solve_lines(&mut lines);
            for ((one, line), want) in one.iter().zip(&lines).zip(&want) {
                assert!((one - want).abs() < 1e-14 && (line.0[7] - 7.0 * want).abs() < 1e-13);
            }
            let selected = factor.selected_inverse();
            for (entry, i, j) in pairs.clone() {
                assert!((selected[entry] - inverse[[i, j]]).abs() < 1e-14);
            }
        });
    }
}

#[test]
fn taps_are_the_kernel_at_each_site() {
    let (lattice, mut rng) = (Lattice::regular(), fastrand::Rng::with_seed(2));
    let kernel = BoxSpline::new(2, lattice).unwrap();
    let on_edges = [
        [0.0, 0.0],
        [0.5, 0.5],
        [0.25, 0.75],
        [-3.0, 0.5],
        [0.1, 0.9],
    ];
    let anywhere = (0..200).map(|_| [(); 2].map(|()| 8.0 * rng.f64() - 4.0));
    for point in on_edges.into_iter().chain(anywhere) {
        let near = point.map(|x: f64| x.round() + 0.02 * (x - x.round()));
        let knots = Knots::new(Runs::new(Knots::reaching([point, near].into_iter())));
        let sites = Vec::from_iter(knots.sites.sites());
        for (at, taps, tolerance) in [
            (point, knots.taps(point), 1e-14),
            (near, knots.taps_near_a_site(near), 1e-5),
        ] {
            let mut sum = 0.0;
            for (site, weight) in taps.unwrap().iter() {
                let [u, v] = [0, 1].map(|i| at[i] - sites[site][i] as f64);
                let want = kernel.value([u + v / 2.0, v * lattice.area()]);
                assert!((weight - want).abs() < tolerance, "at {at:?}");
                sum += weight;
            }
            assert!((sum - 1.0).abs() < 1e-14);
        }
    }
}
