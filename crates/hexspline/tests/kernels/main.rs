//! Hex-splines against their definitions, and the properties that they share with box-splines.

mod approximation;
mod definition;
mod exact;
mod patches;
mod properties;

use std::sync::LazyLock;

use boxspline::{BoxSpline, Patches};
use fastrand::Rng;
use hexspline::HexSpline;
use lattice::vector::{combine, cross, difference};
use lattice::{Kernel, Lattice};

/// Regular, semi-regular, rectangular and skewed lattices, and ones very nearly so.
fn lattices() -> Vec<Lattice> {
    let height = 0.75_f64.sqrt();
    let rows = [
        0.1,
        0.3,
        0.5 - 1e-12,
        0.5,
        0.5 + 1e-13,
        0.5 + 1.7e-9,
        0.7,
        height + 1e-13,
        1.1,
        6.0,
    ];
    let skewed = [
        ([1.0, 0.001], [0.4985, 0.8671]),
        ([1.0, 0.0], [0.5 + 1e-7, height + 3e-8]),
        ([0.6, -0.8], [1.2 + 1e-10, 0.9]),
        ([0.3, 1.1], [0.9, -0.2]),
        ([2.0, 0.0], [3.0, -2.0 * height]),
    ];
    let rows = rows.into_iter().map(|t| Lattice::hex_rows(1.0, t));
    let others = rows
        .chain(skewed.map(|(a, b)| Lattice::new(a, b)))
        .map(Result::unwrap);
    [Lattice::regular(), Lattice::square()]
        .into_iter()
        .chain(others)
        .collect()
}

/// A kernel of either family, with its name and its order of approximation.
struct Case {
    name: String,
    order: usize,
    kernel: Box<dyn Kernel>,
    patches: Option<Patches>,
}

/// Every tabulated kernel, and the first of each family that is not.
fn cases(lattice: Lattice) -> impl Iterator<Item = Case> {
    let boxes = (1..=5).map(move |n| {
        let kernel = BoxSpline::new(n, lattice).unwrap();
        Case {
            name: format!("{kernel:?}"),
            order: 2 * n,
            patches: kernel.patches().ok(),
            kernel: Box::new(kernel),
        }
    });
    boxes.chain((1..=7).map(move |p| {
        let kernel = HexSpline::new(p, lattice).unwrap();
        Case {
            name: format!("{kernel:?}"),
            order: p,
            patches: kernel.patches().ok(),
            kernel: Box::new(kernel),
        }
    }))
}

/// The cases on all lattices, made once.
static CASES: LazyLock<Vec<Case>> =
    LazyLock::new(|| lattices().into_iter().flat_map(cases).collect());

/// A point whose lattice coordinates are within `radius`.
fn random_point(rng: &mut Rng, lattice: &Lattice, radius: f64) -> [f64; 2] {
    combine(
        [0; 2].map(|_| radius * (2.0 * rng.f64() - 1.0)),
        lattice.basis(),
    )
}

fn sites(radius: i64) -> impl Iterator<Item = [i64; 2]> {
    (-radius..=radius).flat_map(move |q| (-radius..=radius).map(move |r| [q, r]))
}

fn edges(polygon: &[[f64; 2]]) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
    polygon
        .iter()
        .copied()
        .zip(polygon.iter().copied().cycle().skip(1))
}

/// Positive on the inner side of an edge.
fn depth((from, to): ([f64; 2], [f64; 2]), point: [f64; 2]) -> f64 {
    cross(difference(to, from), difference(point, from))
}

#[track_caller]
fn assert_close(actual: f64, expected: f64, tolerance: f64, what: impl std::fmt::Debug) {
    let error = actual - expected;
    assert!(
        error.abs() <= tolerance,
        "{what:?}: {actual} is {error:e} from {expected}"
    );
}
