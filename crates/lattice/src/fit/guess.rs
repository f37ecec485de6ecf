//! Bases suggested by the differences between the points around a seed.

use std::ops::RangeInclusive;

use super::cloud::Point;
use super::is_rectangular;
use crate::Lattice;
use crate::vector::{cross, difference, dot, norm, scale, sum};

/// Enough points to hold dozens of adjacent pairs when one site in a hundred is taken.
const PATCH: usize = 800;
const HANDFUL: usize = 16;
/// Where no two points may be adjacent, lattices with up to this many times the sites are tried.
const MAX_REFINEMENT: usize = 24;
/// So small because the basis adapts to the points, and hundreds may be tried.
pub(super) const SIGNIFICANCE: f64 = 1e-12;
/// So many points are too few to be significant, but that their lattice is regular is evidence too.
const BUNDLE: RangeInclusive<usize> = 6..=24;
const BUNDLE_SIGNIFICANCE: f64 = 1e-3;
/// The arguments of [`Patch::basis`], from noisy and dense points to precise and sparse ones.
const DIRECT: [(f64, f64); 5] = [
    (0.5, 0.52),
    (0.9, 0.45),
    (0.1, 0.4),
    (0.02, 0.3),
    (0.0, 0.15),
];

/// A reduced basis to try.
pub(super) struct Guess {
    pub basis: [[f64; 2]; 2],
    /// The fit is believed if random points would do as well with at most this probability.
    pub significance: f64,
}

impl Guess {
    pub fn new([a, b]: [[f64; 2]; 2], significance: f64) -> Option<Self> {
        let basis = Lattice::new(a, b).ok()?.reduced().basis();
        Some(Self {
            basis,
            significance,
        })
    }
}

/// The points nearest to a seed.
pub(super) struct Patch {
    positions: Vec<[f64; 2]>,
    /// The same by rising x, with their places there, so that a search can stop early.
    by_x: Vec<([f64; 2], usize)>,
    /// From each point to its nearest neighbour, shortest first.
    steps: Vec<[f64; 2]>,
}

impl Patch {
    pub fn new(points: &[Point]) -> Self {
        let positions: Vec<_> = points
            .iter()
            .take(PATCH)
            .map(|point| point.position)
            .collect();
        let mut by_x: Vec<_> = positions.iter().copied().zip(0..).collect();
        by_x.sort_by(|p, q| p.0[0].total_cmp(&q.0[0]));
        let mut patch = Self {
            positions,
            by_x,
            steps: Vec::new(),
        };
        patch.steps = patch.shortest_steps(|step| step != [0.0; 2]);
        patch
    }

    /// The distance to the nearest neighbour that nine points in ten exceed.
    pub fn close_spacing(&self) -> f64 {
        quantile(&self.steps, 0.1).map_or(0.0, norm)
    }

    /// The guesses, coarsest first.
    ///
    /// The typical step between neighbours is a basis vector when most sites are taken, whatever
    /// the noise and the strays. The fewer are taken, the more it is only the shortest steps.
    pub fn guesses(&self) -> impl Iterator<Item = Guess> {
        let direct = || {
            DIRECT
                .into_iter()
                .filter_map(|(share, radius)| self.basis(share, radius))
        };
        let count = self.positions.len();
        // The chance of points that are each within a tenth of a step from their site.
        let snug = 0.035_f64.powi(count as i32 - 3);
        let is_scattered = self.median_spacing() > 1.5 * self.close_spacing();
        let refined = (count <= HANDFUL || is_scattered).then_some(()).into_iter();
        let refined = refined
            .filter_map(|()| self.basis(0.0, 0.02))
            .flat_map(refinements);
        // A few points cannot be significant, so as a last resort it is enough that they are snug.
        let lenient = direct().take(if snug > SIGNIFICANCE { DIRECT.len() } else { 0 });
        // Rounded positions fit some fine lattice exactly, so a small bundle must be tried before.
        let bundle = direct().take(if BUNDLE.contains(&count) {
            DIRECT.len()
        } else {
            0
        });
        direct()
            .map(|basis| (basis, SIGNIFICANCE))
            .chain(
                bundle
                    .filter(is_nearly_regular)
                    .map(|basis| (basis, BUNDLE_SIGNIFICANCE)),
            )
            .chain(refined.map(move |basis| (basis, snug.min(SIGNIFICANCE))))
            .chain(lenient.map(move |basis| (basis, snug)))
            .filter_map(|(basis, significance)| Guess::new(basis, significance))
            .filter(|guess| self.fills(guess.basis))
    }

    /// The steps that this `share` of the points undercut, each averaged with the differences within
    /// `radius` times the first of it.
    fn basis(&self, share: f64, radius: f64) -> Option<[[f64; 2]; 2]> {
        let a = quantile(&self.steps, share)?;
        let a = self.cluster_mean(a, radius * norm(a));
        let across = self.shortest_steps(|step| cross(a, step).abs() > 0.6 * dot(a, a));
        let b = quantile(&across, share)?;
        Some([a, b].map(|step| self.cluster_mean(step, radius * norm(a))))
    }

    fn median_spacing(&self) -> f64 {
        quantile(&self.steps, 0.5).map_or(0.0, norm)
    }

    /// Whether the points take up enough of the lattice for it to be theirs. Rounded numbers always
    /// lie on a square grid, so that needs more evidence.
    fn fills(&self, [a, b]: [[f64; 2]; 2]) -> bool {
        let is_square = is_rectangular([a, b]) && (norm(a) / norm(b) - 1.0).abs() < 0.01;
        let limit = if is_square { 3.5 } else { 20.0 };
        self.median_spacing() <= limit * norm(a).min(norm(b))
    }

    fn first_from(&self, x: f64) -> usize {
        self.by_x.partition_point(|point| point.0[0] < x)
    }

    /// For each point, the shortest `allowed` step to another; shortest first.
    fn shortest_steps(&self, allowed: impl Fn([f64; 2]) -> bool) -> Vec<[f64; 2]> {
        let shortest = |&from: &[f64; 2]| {
            let (mut least, mut best) = ((f64::INFINITY, 0), None);
            let mut goes_on = |&(to, place): &([f64; 2], usize)| {
                let step = difference(to, from);
                if (dot(step, step), place) < least && allowed(step) {
                    (least, best) = ((dot(step, step), place), Some(step));
                }
                step[0] * step[0] <= least.0
            };
            let (left, right) = self.by_x.split_at(self.first_from(from[0]));
            right.iter().all(&mut goes_on);
            left.iter().rev().all(&mut goes_on);
            best
        };
        let mut steps: Vec<_> = self.positions.iter().filter_map(shortest).collect();
        steps.sort_by(|&s, &t| dot(s, s).total_cmp(&dot(t, t)));
        steps
    }

    /// The centre of the cluster of differences around `start`, by mean shift.
    fn cluster_mean(&self, start: [f64; 2], radius: f64) -> [f64; 2] {
        let within = |step, centre, radius: f64| {
            let offset = difference(step, centre);
            dot(offset, offset) <= radius * radius
        };
        let mut nearby = Vec::new();
        for &from in &self.positions {
            let [first, end] =
                [-2.5, 2.5].map(|k| self.first_from(from[0] + start[0] + k * radius));
            let steps = (self.by_x[first..end.max(first)].iter()).map(|to| difference(to.0, from));
            nearby.extend(steps.filter(|&step| within(step, start, 2.0 * radius)));
        }
        (0..4).fold(start, |centre, _| {
            let members = nearby.iter().filter(|&&step| within(step, centre, radius));
            match members.fold(([0.0; 2], 0), |(total, count), &step| {
                (sum(total, step), count + 1)
            }) {
                (_, 0) => centre,
                (total, count) => scale(total, 1.0 / f64::from(count)),
            }
        })
    }
}

fn is_nearly_regular(&[a, b]: &[[f64; 2]; 2]) -> bool {
    let sides = [
        norm(a),
        norm(b),
        norm(sum(a, b)).min(norm(difference(a, b))),
    ];
    sides
        .iter()
        .all(|side| sides.iter().all(|other| *side <= 1.2 * other))
}

fn quantile(sorted: &[[f64; 2]], share: f64) -> Option<[f64; 2]> {
    sorted
        .get((sorted.len().saturating_sub(1) as f64 * share) as usize)
        .copied()
}

/// Every lattice that contains the given one, by rising index: the Hermite normal forms
/// a = m·a′, b = k·a′ + n·b′ with 0 ≤ k < m.
fn refinements([a, b]: [[f64; 2]; 2]) -> impl Iterator<Item = [[f64; 2]; 2]> {
    (2..=MAX_REFINEMENT).flat_map(move |index| {
        (1..=index)
            .filter(move |m| index % m == 0)
            .flat_map(move |m| {
                let fine = scale(a, 1.0 / m as f64);
                (0..m).map(move |k| {
                    [
                        fine,
                        scale(
                            difference(b, scale(fine, k as f64)),
                            m as f64 / index as f64,
                        ),
                    ]
                })
            })
    })
}
