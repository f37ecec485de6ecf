use boxspline::{Patches, RowPieces};
use fastrand::Rng;
use hexspline::HexSpline;
use lanes::{Level, with_level};
use lattice::vector::{combine, dot};
use lattice::{Filter, Kernel, Lattice};

use crate::{CASES, assert_close};

fn tabulated() -> impl Iterator<Item = (&'static str, &'static dyn Kernel, &'static Patches)> {
    CASES
        .iter()
        .filter_map(|case| Some((case.name.as_str(), &*case.kernel, case.patches.as_ref()?)))
}

/// Coordinates on the edges of the cell, on the creases, just beside them, and anywhere.
fn coordinates(seed: u64) -> Vec<f64> {
    let mut rng = Rng::with_seed(seed);
    vec![
        0.0,
        1e-13,
        0.25,
        1.0 / 3.0,
        0.5,
        0.5 + 3e-10,
        1.0,
        rng.f64(),
        rng.f64(),
    ]
}

fn points() -> impl Iterator<Item = [f64; 2]> {
    coordinates(1)
        .into_iter()
        .flat_map(|u| coordinates(2).into_iter().map(move |v| [u, v]))
}

fn weights(patches: &Patches, uv: [f64; 2]) -> Filter {
    let mut weights = vec![f64::NAN; patches.max_sites()];
    let sites = patches.weights(uv, &mut weights);
    Filter::from_taps(sites.iter().copied().zip(weights))
}

fn offset(lattice: &Lattice, [u, v]: [f64; 2], [q, r]: [i64; 2]) -> [f64; 2] {
    combine([u - q as f64, v - r as f64], lattice.basis())
}

#[track_caller]
fn assert_same(first: &Filter, second: &Filter, tolerance: f64, what: impl std::fmt::Debug) {
    for (site, _) in first.taps().chain(second.taps()) {
        assert_close(first.get(site), second.get(site), tolerance, (&what, site));
    }
}

#[test]
fn weights_are_the_shifted_kernels_and_sum_to_one() {
    for (name, kernel, patches) in tabulated() {
        let [across, down] = patches.reach();
        for uv in points() {
            let weights = weights(patches, uv);
            assert_close(
                weights.taps().map(|tap| tap.1).sum(),
                1.0,
                1e-14,
                (name, uv),
            );
            for (site, &weight) in weights.taps() {
                assert!(across.contains(&site[0]) && down.contains(&site[1]));
                assert_close(
                    weight,
                    kernel.value(offset(kernel.lattice(), uv, site)),
                    1e-13,
                    (name, uv, site),
                );
            }
        }
    }
}

#[test]
fn gradients_are_those_of_the_shifted_kernels() {
    for (name, kernel, patches) in tabulated().filter(|case| case.2.degree() > 2) {
        let mut gradients = vec![[f64::NAN; 2]; patches.max_sites()];
        for uv in points() {
            for (&site, gradient) in patches.gradients(uv, &mut gradients).iter().zip(&gradients) {
                let expected = kernel.gradient(offset(kernel.lattice(), uv, site));
                for (axis, vector) in kernel.lattice().basis().into_iter().enumerate() {
                    assert_close(
                        gradient[axis],
                        dot(expected, vector),
                        1e-12,
                        (name, uv, site),
                    );
                }
            }
        }
    }
}

#[test]
fn rows_cover_the_cell_and_agree_with_the_weights() {
    let mut row = RowPieces::default();
    for (name, _, patches) in tabulated() {
        for v in coordinates(3) {
            patches.row(v, &mut row);
            let mut reached = 0.0;
            for piece in row.iter() {
                assert!(piece.start == reached && piece.end > reached, "{name} {v}");
                assert!(
                    piece.polynomials.iter().all(|&c| (c as f32).is_finite()),
                    "{name} {v}"
                );
                reached = piece.end;
                // A step has no one value within rounding of its edge.
                if patches.degree() == 0 && piece.end - piece.start < 1e-14 {
                    continue;
                }
                let u = piece.start + 0.9 * (piece.end - piece.start);
                let horner = |c: &[f64]| {
                    c.iter()
                        .rev()
                        .fold(0.0, |sum, c| sum * (u - piece.centre) + c)
                };
                let values = piece.polynomials.chunks(patches.degree() + 1).map(horner);
                let along_row = Filter::from_taps(piece.sites.iter().copied().zip(values));
                assert_same(&along_row, &weights(patches, [u, v]), 1e-13, (name, u, v));
            }
            assert_eq!(reached, 1.0, "{name} {v}");
        }
    }
}

#[test]
fn every_vector_level_gives_the_same_weights() {
    for (name, _, patches) in tabulated() {
        let at = |level| with_level(level, || weights(patches, [0.31, 0.83]));
        for level in Level::available() {
            assert_same(&at(level), &at(Level::Baseline), 1e-15, (name, level));
        }
    }
}

#[test]
fn nearly_degenerate_cells_at_every_scale_keep_their_weights() {
    let mut rng = Rng::with_seed(4);
    for round in 0..600 {
        let mut nudge = || (rng.f64() - 0.5) * 10_f64.powf(-17.0 * rng.f64());
        let [x, y] = [
            [0.5, 0.75_f64.sqrt()],
            [0.0, 1.0],
            [0.5, 0.5],
            [0.5, 1e-3],
            [0.5, 1e3],
            [0.0, 30.0],
        ][round % 6];
        let lattice = Lattice::new(
            [1.0, 0.0],
            [x + nudge() * (y * y).min(1.0), y * (1.0 + nudge())],
        )
        .unwrap();
        let spline = HexSpline::new(1 + round / 6 % 4, lattice).unwrap();
        let (patches, sampled) = (spline.patches().unwrap(), spline.sampled());
        assert_same(&weights(&patches, [0.0; 2]), &sampled, 1e-13, &spline);
        for uv in points() {
            let weights = weights(&patches, uv);
            assert_close(
                weights.taps().map(|tap| tap.1).sum(),
                1.0,
                1e-13,
                (&spline, uv),
            );
            assert!(
                weights.taps().all(|tap| *tap.1 > -1e-13),
                "{spline:?} {uv:?}"
            );
        }
    }
}
