//! The fit of values whose weights are known: its coefficients, its adjoint and its variance.

use std::sync::{Arc, Mutex};

use lanes::dispatch;
use lanes::prelude::*;
use lanes::simd::f64x8;
use ndarray::ArrayRef2;

use super::blocks::Line;
use super::cholesky::Factor;
use super::dissection::BLOCK;
use super::knots::{STEPS, Taps};
use super::mesh::{Cut, Mesh, Part, Tile};
use super::region::{Cover, Region};
use super::system::{Penalty, Support};
use crate::Result;

/// First differences have this weight, so that an island whose points fix no plane has a solution.
/// With one or two points it gets the second, or rounding in its slope would swamp its variance.
const TAUTNESS: f64 = 1e-8;
const LONE_TAUTNESS: f64 = 1e-4;

/// Weights are held below this many times the usual one, or rounding would lose the others.
const HEAVIEST: f64 = 1e8;

/// The weights of a table's points, scaled so that a cell holds 1 on average.
pub(crate) struct Weights {
    pub(super) scaled: Vec<f64>,
    /// What they were divided by.
    pub unit: f64,
    pub cover: Cover,
}

impl Weights {
    /// Takes weights that are finite and not negative.
    pub fn new(region: &Region, weights: Vec<f64>) -> Self {
        let cover = region.cover(&|point| weights[point] > 0.0);
        let mut held = Vec::from_iter(weights.iter().copied().filter(|&weight| weight > 0.0));
        // A few samples that are known almost exactly must not smooth all the others away.
        let most = match held.len().checked_sub(1 + held.len() / 20) {
            Some(rank) => 10.0 * *held.select_nth_unstable_by(rank, f64::total_cmp).1,
            None => 1.0,
        };
        let shares = weights
            .iter()
            .map(|weight| weight.min(most) / cover.area.max(1) as f64);
        Self::in_units(weights.clone(), shares.sum(), cover)
    }

    /// The exposures of counts, which are no weights of residuals, so none is held down.
    pub fn of_exposures(region: &Region, exposures: Vec<f64>) -> Self {
        let cover = region.cover(&|point| exposures[point] > 0.0);
        let unit = exposures.iter().sum::<f64>() / cover.area as f64;
        Self::in_units(exposures, unit, cover)
    }

    /// For a `unit` that is known.
    pub fn in_units(mut weights: Vec<f64>, unit: f64, cover: Cover) -> Self {
        for weight in weights.iter_mut().filter(|weight| **weight > 0.0) {
            *weight = (*weight / unit).min(HEAVIEST);
        }
        Self {
            scaled: weights,
            unit,
            cover,
        }
    }
}

/// Some channels of an array of (points, channels). Values without a weight are never used.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    pub values: &'a ArrayRef2<f64>,
    pub channels: &'a [usize],
}

/// The coefficients of some channels, side by side at each site.
pub(crate) struct Solution {
    pub coefficients: Vec<f64>,
    /// The weighted sum of the squared residuals of each channel, if it was asked for.
    pub misfits: Vec<f64>,
}

/// The covariance of the coefficients, with an entry for each site and each of its steps.
pub(crate) struct Covariance {
    pub entries: Vec<f64>,
    /// What the sum of the squared residuals is expected to be, in variances.
    pub freedom: f64,
}

struct Factored {
    entries: Vec<f64>,
    factor: Factor,
}

/// The last matrix that was factored. The inner tiles of an array all have the same, and so has
/// every frame that a plan is applied to.
#[derive(Default)]
pub(crate) struct LastFactor(Mutex<Option<Arc<Factored>>>);

impl LastFactor {
    fn of(&self, tile: &Tile, entries: Vec<f64>) -> Arc<Factored> {
        // Never wait: after a `fork`, the lock's holder may not exist.
        let last = self.0.try_lock().ok().and_then(|last| last.clone());
        let pattern = &tile.system.pattern;
        let fits = |last: &Arc<Factored>| {
            Arc::ptr_eq(&last.factor.pattern, pattern) && last.entries == entries
        };
        last.filter(fits).unwrap_or_else(|| {
            let factor = Factor::new(pattern, &entries);
            let made = Arc::new(Factored { entries, factor });
            if let Ok(mut last) = self.0.try_lock() {
                *last = Some(made.clone());
            }
            made
        })
    }
}

/// One smoothing problem, for any values.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub mesh: &'a Mesh,
    pub weights: &'a Weights,
    pub length: f64,
}

impl Problem<'_> {
    fn cut(&self, full: bool) -> Cut {
        Cut {
            length: self.length,
            full,
        }
    }

    /// The weights of a tile's points, the sites that they support, and the factor of its matrix.
    fn pose(&self, tile: &Tile, last: &LastFactor) -> (Vec<f64>, Support, Arc<Factored>) {
        let weights = tile.pick(&self.weights.scaled);
        let (mut entries, support) = (tile.gram(&weights), tile.support(&weights));
        (tile.system).penalise(&mut entries, penalty(self.mesh, self.length), &support);
        (weights, support, last.of(tile, entries))
    }

    /// The coefficients are NaN on an island that has no sample.
    pub fn solve(
        &self,
        columns: Columns,
        with_misfits: bool,
        last: &LastFactor,
    ) -> Result<Solution> {
        let width = columns.channels.len();
        let results = self.mesh.each_tile(self.cut(false), &|_, tile| {
            let (weights, support, factored) = self.pose(tile, last);
            let (mut batches, units) = (
                vec![Default::default(); width.div_ceil(BLOCK)],
                tile.units(),
            );
            lanes::for_each(
                columns.channels.chunks(BLOCK).zip(&mut batches),
                |(channels, batch)| {
                    let values = gather(
                        tile,
                        Columns {
                            channels,
                            ..columns
                        },
                        &weights,
                    );
                    let mut lines = spread(tile, &values, &weights);
                    factored.factor.solve_lines(&mut lines);
                    let misfits = with_misfits.then(|| misfits(tile, &values, &weights, &lines));
                    lanes::advance(units * channels.len());
                    *batch = (lines, misfits.unwrap_or_default());
                },
            );
            let mut values = Vec::with_capacity(tile.shares.len() * width);
            for &(site, ..) in tile.shares.iter() {
                let end = values.len() + width;
                match support.held[site as usize] {
                    true => (batches.iter()).for_each(|batch: &(Vec<Line>, Line)| {
                        match end - values.len() {
                            BLOCK.. => values.extend_from_slice(&batch.0[site as usize].0),
                            rest => values.extend_from_slice(&batch.0[site as usize].0[..rest]),
                        }
                    }),
                    false => values.resize(end, f64::NAN),
                }
            }
            let shares = tile.shares.clone();
            (
                Part { shares, values },
                Vec::from_iter(batches.iter().flat_map(|batch| batch.1.0)),
            )
        });
        let (parts, misfits): (_, Vec<_>) = results.into_iter().unzip();
        let total = |channel| misfits.iter().map(|tile: &Vec<f64>| tile[channel]).sum();
        Ok(Solution {
            misfits: (0..width).map(total).collect(),
            coefficients: self.mesh.blend(parts, width)?,
        })
    }

    /// The transpose of [`Problem::solve`], from `width` values at each site to as many at each point.
    pub fn adjoint(&self, sites: &[f64], width: usize, last: &LastFactor) -> Result<Vec<f64>> {
        let parts = self.mesh.each_tile(self.cut(false), &|_, tile| {
            let (weights, _, factored) = self.pose(tile, last);
            let mut batches = vec![Vec::new(); width.div_ceil(BLOCK)];
            lanes::for_each(
                (0..width).step_by(BLOCK).zip(&mut batches),
                |(first, batch)| {
                    let mut lines = vec![Line::default(); tile.system.knots.len()];
                    for &(own, site, share) in tile.shares.iter() {
                        let values = &sites[site as usize * width..][first..width];
                        (lines[own as usize].0.iter_mut().zip(values))
                            .for_each(|(to, value)| *to = share * value);
                    }
                    factored.factor.solve_lines(&mut lines);
                    dispatch!(simd => for (taps, &weight) in tile.taps.iter().zip(&weights) {
                        batch.push(Line::of(sample(simd, taps, &lines) * weight));
                    });
                },
            );
            (tile.points.clone(), batches)
        });
        let mut sums = lanes::zeroed::<f64>(self.weights.scaled.len().saturating_mul(width))?;
        for (points, batches) in parts {
            for (first, batch) in (0..).step_by(BLOCK).zip(batches) {
                for (&point, line) in points.iter().zip(batch) {
                    let sums = &mut sums[point as usize * width..][first..width];
                    (sums.iter_mut().zip(line.0)).for_each(|(sum, value)| *sum += value);
                }
            }
        }
        Ok(sums)
    }

    /// For samples whose variances are the reciprocals of their scaled weights.
    pub fn covariance(&self) -> Result<Covariance> {
        self.mesh.covariance(
            &self.weights.scaled,
            self.length,
            penalty(self.mesh, self.length),
        )
    }
}

impl Mesh {
    /// A⁻¹·M·A⁻¹, where M = BᵀWB. That is the derivative of (A − t·M)⁻¹ at t = 0, and a central
    /// difference gives it within t², since M is no larger than A.
    pub(super) fn covariance(
        &self,
        weights: &[f64],
        length: f64,
        penalty: Penalty,
    ) -> Result<Covariance> {
        const STEP: f64 = 3e-4;
        let results = self.each_tile(Cut { length, full: true }, &|_, tile| {
            let weights = tile.pick(weights);
            let (gram, support) = (tile.gram(&weights), tile.support(&weights));
            let mut inverses = [(1.0 - STEP, Vec::new()), (1.0 + STEP, Vec::new())];
            lanes::for_each(&mut inverses, |(scale, inverse)| {
                let mut entries = Vec::from_iter(gram.iter().map(|entry| *scale * entry));
                tile.system.penalise(&mut entries, penalty, &support);
                *inverse = Factor::new(&tile.system.pattern, &entries).selected_inverse();
            });
            let [(_, larger), (_, smaller)] = &inverses;
            let slope = |(larger, smaller)| (larger - smaller) / (2.0 * STEP);
            let entries = Vec::from_iter(larger.iter().zip(smaller).map(slope));
            // With H = B·A⁻¹·BᵀW, the residuals lose 2·tr H − tr H² degrees of freedom.
            let mut lost = 0.0;
            for &(site, _, share) in tile.shares.iter() {
                for (step, i) in (site as usize * STEPS.len()..)
                    .take(STEPS.len())
                    .enumerate()
                {
                    let pairs = if step == 0 { share } else { 2.0 * share };
                    lost += pairs * gram[i] * (larger[i] + smaller[i] - entries[i]);
                }
            }
            lanes::advance(tile.units());
            (tile.part(&entries, STEPS.len()), lost)
        });
        let (parts, lost): (_, Vec<f64>) = results.into_iter().unzip();
        let count = weights.iter().filter(|&&weight| weight > 0.0).count();
        Ok(Covariance {
            entries: self.blend(parts, STEPS.len())?,
            freedom: count as f64 - lost.iter().sum::<f64>(),
        })
    }
}

/// For each length and each channel, −2·log of the restricted likelihood, but for a constant.
///
/// It is (n − 3)·log(misfit + penalty) + log det A − (N − 3)·log λ, for n samples and N sites. Tiles
/// count as independent, and each island has a plane of its own.
pub(crate) fn scores(
    mesh: &Mesh,
    weights: &Weights,
    columns: Columns,
    lengths: &[f64],
) -> Vec<Vec<f64>> {
    let (width, peaks) = (columns.channels.len(), peaks(columns, weights));
    let tiles = mesh.each_tile(
        Cut {
            length: 0.0,
            full: false,
        },
        &|_, tile| {
            let weights = tile.pick(&weights.scaled);
            let (gram, support) = (tile.gram(&weights), tile.support(&weights));
            let batches = Vec::from_iter(columns.channels.chunks(BLOCK).zip(&peaks).map(
                |(channels, peaks)| {
                    lanes::checkpoint();
                    let mut values = gather(
                        tile,
                        Columns {
                            channels,
                            ..columns
                        },
                        &weights,
                    );
                    let squares = centre(&mut values, &weights, peaks);
                    (spread(tile, &values, &weights), squares)
                },
            ));
            let mut trials = vec![(0.0, Vec::new()); lengths.len()];
            lanes::for_each(lengths.iter().zip(&mut trials), |(&length, trial)| {
                // The slope of a lone point's island must cost the same at every length.
                let penalty = Penalty {
                    bending: mesh.stiffness(length),
                    stretching: TAUTNESS,
                    lone: 0.0,
                };
                let mut entries = gram.clone();
                tile.system.penalise(&mut entries, penalty, &support);
                let factor = Factor::new(&tile.system.pattern, &entries);
                let rank = tile.system.knots.len() as f64 - 3.0 * support.islands as f64;
                trial.0 = factor.log_determinant() - rank * penalty.bending.ln();
                for (sides, squares) in &batches {
                    let pairs = squares.0.into_iter().zip(factor.energies(sides).0);
                    // Below this, the difference is rounding.
                    trial
                        .1
                        .extend(pairs.map(|(all, fitted)| (all - fitted).max(1e-13 * all)));
                    lanes::checkpoint();
                }
            });
            lanes::advance(tile.units() * width);
            let count = weights.iter().filter(|&&weight| weight > 0.0).count();
            (count.saturating_sub(3 * support.islands), trials)
        },
    );
    let freedom = tiles.iter().map(|tile| tile.0).sum::<usize>() as f64;
    let score = |trial: usize, channel: usize| {
        let trials = tiles.iter().map(|tile| &tile.1[trial]);
        let left: f64 = trials.clone().map(|trial| trial.1[channel]).sum();
        freedom * left.max(f64::MIN_POSITIVE).ln() + trials.map(|trial| trial.0).sum::<f64>()
    };
    Vec::from_iter(
        (0..lengths.len()).map(|trial| (0..width).map(|channel| score(trial, channel)).collect()),
    )
}

fn penalty(mesh: &Mesh, length: f64) -> Penalty {
    let bending = mesh.stiffness(length);
    // Beside a small λ they must be smaller too, or they would flatten a plane at the rim.
    let stretching = TAUTNESS * bending.min(1.0);
    Penalty {
        bending,
        stretching,
        lone: LONE_TAUTNESS * bending.max(1.0),
    }
}

/// A line of up to [`BLOCK`] channels for each of the tile's points, and zeros if it has no weight.
fn gather(tile: &Tile, columns: Columns, weights: &[f64]) -> Vec<Line> {
    let first = columns.channels[0];
    let are_adjacent = columns.channels.iter().copied().eq(first..first + BLOCK);
    let (flat, width) = (
        columns.values.as_slice().filter(|_| are_adjacent),
        columns.values.ncols(),
    );
    let line = |(&point, &weight): (&u32, &f64)| {
        let (point, mut line) = (point as usize, Line::default());
        match flat {
            _ if weight == 0.0 => {}
            Some(flat) => line
                .0
                .copy_from_slice(&flat[point * width + first..][..BLOCK]),
            None => (line.0.iter_mut().zip(columns.channels))
                .for_each(|(to, &channel)| *to = columns.values[[point, channel]]),
        }
        line
    };
    tile.points.iter().zip(weights).map(line).collect()
}

/// The largest size of each channel's samples, in lines.
fn peaks(columns: Columns, weights: &Weights) -> Vec<Line> {
    let mut peaks = vec![Line([f64::MIN_POSITIVE; BLOCK]); columns.channels.len().div_ceil(BLOCK)];
    for (row, _) in
        (columns.values.rows().into_iter().zip(&weights.scaled)).filter(|point| *point.1 > 0.0)
    {
        for (peak, &channel) in peaks
            .iter_mut()
            .flat_map(|line| &mut line.0)
            .zip(columns.channels)
        {
            *peak = peak.max(row[channel].abs());
        }
    }
    peaks
}

/// Divides each channel by its peak, so that squares cannot overflow, and takes its weighted mean
/// from it. Returns the weighted sums of the squares.
fn centre(values: &mut [Line], weights: &[f64], peaks: &Line) -> Line {
    let total = weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let (mut means, mut squares) = (Line::default(), Line::default());
    for (line, weight) in values.iter_mut().zip(weights) {
        for i in 0..BLOCK {
            line.0[i] /= peaks.0[i];
            means.0[i] += weight / total * line.0[i];
        }
    }
    for (line, weight) in values.iter_mut().zip(weights) {
        for i in 0..BLOCK {
            line.0[i] -= means.0[i];
            squares.0[i] += weight * line.0[i] * line.0[i];
        }
    }
    squares
}

/// BᵀW·`values`.
fn spread(tile: &Tile, values: &[Line], weights: &[f64]) -> Vec<Line> {
    let mut sums = vec![Line::default(); tile.system.knots.len()];
    dispatch!(simd => for ((taps, values), &weight) in tile.taps.iter().zip(values).zip(weights) {
        let values = values.load(simd) * weight;
        for (site, tap) in taps.iter() {
            sums[site] = Line::of(values.mul_add(tap, sums[site].load(simd)));
        }
    });
    sums
}

#[inline(always)]
fn sample<S: Simd>(simd: S, taps: &Taps, coefficients: &[Line]) -> f64x8<S> {
    let mut sum = f64x8::splat(simd, 0.0);
    for (site, tap) in taps.iter() {
        sum = coefficients[site].load(simd).mul_add(tap, sum);
    }
    sum
}

/// The weighted sums of the squared residuals at the tile's own points.
fn misfits(tile: &Tile, values: &[Line], weights: &[f64], coefficients: &[Line]) -> Line {
    dispatch!(simd => {
        let mut sums = f64x8::splat(simd, 0.0);
        for point in (0..values.len()).filter(|&point| tile.own[point]) {
            let residuals = sample(simd, &tile.taps[point], coefficients) - values[point].load(simd);
            sums = (residuals * weights[point]).mul_add(residuals, sums);
        }
        Line::of(sums)
    })
}
