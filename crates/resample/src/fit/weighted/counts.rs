//! The fit of Poisson counts, whose spline is the logarithm of the rate.
//!
//! It minimises the deviance plus the penalty, by Newton's method. Each step solves the system of a
//! linear fit whose weights are the fitted means.

use ndarray::ArrayView1;

use super::cholesky::Factor;
use super::linear::{Covariance, Weights};
use super::mesh::{Cut, Mesh, Net, Tile};
use super::region::Region;
use super::system::{Penalty, Support};
use crate::Result;

/// First differences have this share of λ, which keeps a lone count at the rim from diverging.
const TAUTNESS: f64 = 1e-3;

/// The logarithm of the rate on an island without any count, over that of the mean rate.
const EMPTY: f64 = -40.0;

/// A logarithm whose rate is exactly zero.
const NOTHING: f64 = -1e3;

/// No step changes the logarithm of a mean upwards by more.
const LONGEST_STEP: f64 = 4.0;

/// A score is taken where a step would gain about half as many counts of log-likelihood.
const FEW: f64 = 8.0;

/// A rate stays below this many times the highest at the samples around it. Beside a lone count
/// the logarithm is steep, and past a rim it would go on rising.
const OVERSHOOT: f64 = 1.5;

/// Far more steps than any fit has been seen to take.
const MOST_STEPS: usize = 400;

/// One channel. Both lists are in units of their mean in a cell, so a rate of 1 is the mean rate.
pub(crate) struct Counts<'a> {
    counts: Vec<f64>,
    /// 0 for a point without a sample.
    exposures: &'a [f64],
    /// The count in a cell, and the count for a unit of the caller's exposure.
    density: f64,
    rate: f64,
}

/// For each tile, the lengths that have been tried and their coefficients. They start later fits.
#[derive(Default)]
pub(crate) struct Tried {
    spacing: f64,
    tiles: Vec<Vec<(f64, Vec<f64>)>>,
}

impl Tried {
    /// The coefficients for this length, interpolated between the nearest that were tried.
    fn guess(&self, mesh: &Mesh, tile: usize, length: f64) -> Option<Vec<f64>> {
        let tried = self.tiles.get(tile).filter(|_| self.has(mesh))?.iter();
        let order = |a: &&(f64, _), b: &&(f64, _)| a.0.total_cmp(&b.0);
        let below = tried
            .clone()
            .filter(|tried| tried.0 <= length)
            .max_by(order)?;
        let above = tried
            .filter(|tried| tried.0 > length)
            .min_by(order)
            .unwrap_or(below);
        let share =
            (length / below.0).ln() / (above.0 / below.0).ln().max(f64::MIN_POSITIVE.sqrt());
        Some(
            below
                .1
                .iter()
                .zip(&above.1)
                .map(|(a, b)| a + share * (b - a))
                .collect(),
        )
    }

    fn has(&self, mesh: &Mesh) -> bool {
        self.spacing == mesh.spacing()
    }
}

impl<'a> Counts<'a> {
    /// Takes counts that are finite and not negative wherever there is an exposure.
    pub fn new(counts: ArrayView1<f64>, exposures: &'a Weights) -> Self {
        let pairs = counts.iter().zip(&exposures.scaled);
        let mut counts = Vec::from_iter(
            pairs.map(|(&count, &exposure)| if exposure > 0.0 { count } else { 0.0 }),
        );
        let density = counts.iter().sum::<f64>() / exposures.cover.area as f64;
        counts
            .iter_mut()
            .filter(|count| **count > 0.0)
            .for_each(|count| *count /= density);
        Self {
            counts,
            exposures: &exposures.scaled,
            density,
            rate: density / exposures.unit,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.density == 0.0
    }

    /// For each length, −2·log of Laplace's approximation to the likelihood, but for a constant.
    /// The lengths should descend, since each fit starts from the one before. The first scores on a
    /// mesh are rough.
    pub fn scores(&self, mesh: &Mesh, lengths: &[f64], tried: &mut Tried) -> Vec<f64> {
        let goal = match tried.has(mesh) {
            true => Goal::Score(self.density),
            false => Goal::RoughScore(self.density),
        };
        let tiles = mesh.each_tile(
            Cut {
                length: 0.0,
                full: false,
            },
            &|number, tile| {
                let mut newton = Newton::new(self, tile);
                let (mut scores, mut fits) = (Vec::new(), Vec::new());
                for &length in lengths {
                    if let Some(start) = tried.guess(mesh, number, length) {
                        newton.start_from(&start);
                    }
                    let penalty = penalty(mesh, length);
                    // As in a linear fit, a plane is free. Its slight tautness is no belief about the rate.
                    let rank = tile
                        .system
                        .knots
                        .len()
                        .saturating_sub(3 * newton.support.islands);
                    let objective = newton.minimise(penalty, goal);
                    let log_determinant =
                        newton.factor.as_ref().map_or(0.0, Factor::log_determinant);
                    let occam = log_determinant - rank as f64 * penalty.bending.ln();
                    scores.push(2.0 * self.density * objective + occam);
                    fits.push((length, newton.coefficients.clone()));
                }
                lanes::advance(tile.units());
                (scores, fits)
            },
        );
        let total = |trial| tiles.iter().map(|tile: &(Vec<f64>, _)| tile.0[trial]).sum();
        let scores = (0..lengths.len()).map(total).collect();
        if !tried.has(mesh) {
            (tried.spacing, tried.tiles) = (mesh.spacing(), vec![Vec::new(); tiles.len()]);
        }
        (tried.tiles.iter_mut().zip(tiles)).for_each(|(tried, tile)| tried.extend(tile.1));
        scores
    }

    /// The coefficients of the logarithm of the rate, for a unit of the caller's exposure.
    pub fn fit(&self, mesh: &Mesh, length: f64, tried: &Tried) -> Result<Vec<f64>> {
        if self.is_empty() {
            return Ok(vec![NOTHING; mesh.net.knots.len()]);
        }
        let parts = mesh.each_tile(
            Cut {
                length,
                full: false,
            },
            &|_, tile| {
                let mut newton = Newton::new(self, tile);
                if let Some(start) = tried.guess(mesh, 0, length).filter(|_| !mesh.is_tiled()) {
                    newton.start_from(&start);
                }
                newton.minimise(penalty(mesh, length), Goal::Coefficients);
                lanes::advance(tile.units());
                tile.part(&newton.coefficients, 1)
            },
        );
        let mut coefficients = mesh.blend(parts, 1)?;
        // The fit keeps the total by itself, but only as closely as it has converged.
        let fitted: f64 = means(&mesh.region, &mesh.net, &coefficients, self.exposures)
            .iter()
            .sum();
        let offset = (self.rate * self.counts.iter().sum::<f64>() / fitted).ln();
        coefficients
            .iter_mut()
            .for_each(|coefficient| *coefficient += offset);
        Ok(coefficients)
    }
}

/// For each cell, the highest that the logarithm of the rate may be.
pub(crate) fn ceilings(mesh: &Mesh, coefficients: &[f64], exposures: &Weights) -> Vec<f32> {
    let logarithm = |point: usize| {
        let taps = mesh
            .net
            .taps(mesh.region.points[point])
            .filter(|_| exposures.scaled[point] > 0.0);
        taps.map(|taps| (taps.dot(coefficients) + OVERSHOOT.ln()) as f32)
    };
    mesh.region.highest_around(&logarithm)
}

/// The covariance of the coefficients that [`Counts::fit`] gave, under Poisson noise.
pub(crate) fn covariance_of_counts(
    mesh: &Mesh,
    length: f64,
    coefficients: &[f64],
    exposures: &Weights,
) -> Result<Covariance> {
    let mut means = means(&mesh.region, &mesh.net, coefficients, &exposures.scaled);
    means.iter_mut().for_each(|mean| *mean *= exposures.unit);
    let density =
        (means.iter().sum::<f64>() / exposures.cover.area as f64).max(f64::MIN_POSITIVE.sqrt());
    means.iter_mut().for_each(|mean| *mean /= density);
    let mut covariance = mesh.covariance(&means, length, penalty(mesh, length))?;
    covariance
        .entries
        .iter_mut()
        .for_each(|entry| *entry /= density);
    Ok(covariance)
}

fn means(region: &Region, net: &Net, coefficients: &[f64], exposures: &[f64]) -> Vec<f64> {
    let mean = |(&point, &exposure): (_, &f64)| {
        let taps = net.taps(point).filter(|_| exposure > 0.0);
        taps.map_or(0.0, |taps| exposure * taps.dot(coefficients).exp())
    };
    region.points.iter().zip(exposures).map(mean).collect()
}

fn penalty(mesh: &Mesh, length: f64) -> Penalty {
    let bending = mesh.stiffness(length);
    // The same share at every level: second differences grow faster with the spacing than first.
    let stretching = TAUTNESS * bending * (mesh.spacing() / mesh.region.spacing()).powi(2);
    Penalty {
        bending,
        stretching,
        lone: 0.0,
    }
}

#[derive(Clone, Copy)]
enum Goal {
    /// The least value to within a few counts, of which a cell has so many, and the
    /// factor of the matrix there.
    Score(f64),
    /// Most of what there is to gain, and a factor from on the way.
    RoughScore(f64),
    Coefficients,
}

/// The state of the fit of one tile.
struct Newton<'a> {
    tile: &'a Tile,
    counts: Vec<f64>,
    exposures: Vec<f64>,
    support: Support,
    coefficients: Vec<f64>,
    /// At each point: the spline, and the count that is expected.
    logarithms: Vec<f64>,
    means: Vec<f64>,
    factor: Option<Factor>,
}

impl<'a> Newton<'a> {
    fn new(channel: &Counts, tile: &'a Tile) -> Self {
        let (counts, exposures) = (tile.pick(&channel.counts), tile.pick(channel.exposures));
        let support = tile.support(&counts);
        let flat = Vec::from_iter(
            support
                .held
                .iter()
                .map(|&held| if held { 0.0 } else { EMPTY }),
        );
        let mut newton = Self {
            tile,
            counts,
            exposures,
            support,
            coefficients: Vec::new(),
            logarithms: Vec::new(),
            means: Vec::new(),
            factor: None,
        };
        newton.start_from(&flat);
        newton
    }

    fn start_from(&mut self, coefficients: &[f64]) {
        self.coefficients = coefficients.to_vec();
        self.logarithms = self.at_points(coefficients);
        let pairs = self.exposures.iter().zip(&self.logarithms);
        self.means = pairs.map(|(exposure, log)| exposure * log.exp()).collect();
    }

    /// The spline at each point that holds a sample, and 0 at the others.
    fn at_points(&self, coefficients: &[f64]) -> Vec<f64> {
        let points = self.tile.taps.iter().zip(&self.exposures);
        Vec::from_iter(points.map(|(taps, &exposure)| {
            if exposure > 0.0 {
                taps.dot(coefficients)
            } else {
                0.0
            }
        }))
    }

    /// Returns the least value of Σ (mean − count·log rate) + penalty/2.
    ///
    /// A step with an old factor costs a fraction of a new one, so a factor is kept while it serves.
    fn minimise(&mut self, penalty: Penalty, goal: Goal) -> f64 {
        let system = &self.tile.system;
        let mut forces = system.forces(&self.coefficients, penalty);
        let total = self.counts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let (mut is_fresh, mut last, mut first) = (true, f64::INFINITY, None);
        for _ in 0..MOST_STEPS {
            lanes::checkpoint();
            if is_fresh {
                self.refactor(penalty);
            }
            let (step, decrement) = self.direction(&forces);
            let share = self.advance(&step, decrement, penalty, &mut forces);
            let few_counts = |density: f64| (FEW / density).clamp(1e-13 * total, 1e-2 * total);
            let enough = match goal {
                Goal::RoughScore(density) => {
                    few_counts(density).max(0.03 * *first.get_or_insert(decrement))
                }
                Goal::Score(density) => few_counts(density),
                Goal::Coefficients => 1e-13 * total,
            };
            let has_converged = decrement <= enough || share == 0.0;
            let needs_fresh = matches!(goal, Goal::Score(_)) || share == 0.0;
            if has_converged && (is_fresh || !needs_fresh) {
                break;
            }
            is_fresh = has_converged || share < 1.0 || !is_fresh && decrement > last / 6.0;
            last = decrement;
        }
        let expected: f64 = self.means.iter().sum();
        expected - dot(&self.counts, &self.logarithms) + dot(&self.coefficients, &forces) / 2.0
    }

    fn refactor(&mut self, penalty: Penalty) {
        let (system, mut entries) = (&self.tile.system, self.tile.gram(&self.means));
        system.penalise(&mut entries, penalty, &self.support);
        match &mut self.factor {
            Some(factor) => factor.renew(&entries),
            none => *none = Some(Factor::new(&system.pattern, &entries)),
        }
    }

    /// Newton's step, and twice what it is expected to gain.
    fn direction(&self, forces: &[f64]) -> (Vec<f64>, f64) {
        let mut descent = Vec::from_iter(forces.iter().map(|force| -force));
        for (taps, (count, mean)) in self
            .tile
            .taps
            .iter()
            .zip(self.counts.iter().zip(&self.means))
        {
            (taps.iter()).for_each(|(site, weight)| descent[site] += weight * (count - mean));
        }
        let pairs = descent.iter_mut().zip(&self.support.held);
        pairs.filter(|pair| !pair.1).for_each(|pair| *pair.0 = 0.0);
        let mut step = descent.clone();
        self.factor
            .iter()
            .for_each(|factor| factor.solve(&mut step));
        let decrement = dot(&step, &descent);
        (step, decrement)
    }

    /// Takes as much of a step as lowers the objective, and returns that share, or 0 if none does.
    fn advance(
        &mut self,
        step: &[f64],
        decrement: f64,
        penalty: Penalty,
        forces: &mut [f64],
    ) -> f64 {
        let (changes, more) = (self.at_points(step), self.tile.system.forces(step, penalty));
        let rise = changes.iter().fold(0.0, |rise, &change| change.max(rise));
        let (mut share, bend) = ((LONGEST_STEP / rise).min(1.0), dot(step, &more));
        for _ in 0..30 {
            let pairs = self.means.iter().zip(&changes);
            let gains = Vec::from_iter(pairs.map(|(mean, change)| mean * growth(share * change)));
            let terms = gains.iter().zip(&self.means).zip(&changes);
            let curved: f64 = terms
                .map(|((gain, mean), change)| gain - mean * share * change)
                .sum();
            if curved + share * share * bend / 2.0 <= 0.9 * share * decrement {
                add(&mut self.coefficients, share, step);
                add(forces, share, &more);
                add(&mut self.logarithms, share, &changes);
                add(&mut self.means, 1.0, &gains);
                return share;
            }
            share /= 2.0;
        }
        0.0
    }
}

/// eˣ − 1. Most steps are small, and their series is quicker than the library's function.
#[inline]
fn growth(x: f64) -> f64 {
    const TERMS: [f64; 9] = [
        362_880.0, 40_320.0, 5040.0, 720.0, 120.0, 24.0, 6.0, 2.0, 1.0,
    ];
    match x.abs() < 0.125 {
        true => TERMS
            .iter()
            .fold(0.0, |sum, factorial| (sum + 1.0 / factorial) * x),
        false => x.exp() - 1.0,
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(sums: &mut [f64], share: f64, values: &[f64]) {
    (sums.iter_mut().zip(values)).for_each(|(sum, value)| *sum += share * value);
}
