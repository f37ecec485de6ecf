//! From values at scattered points to values at the sites of a lattice.

use lattice::Lattice;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, Zip};

use super::missing::Bits;
use super::polyharmonic::{BATCH, Systems};
use super::shared_weights::{MOST_SAMPLES, SharedWeights};
use crate::Result;
use crate::geometry::{Cloud, PATCH, Point, Tree};
use crate::recent::Recent;

const SAMPLES: usize = 40;
const SMOOTHING: f64 = 0.3;

/// Points further than the nearest by so many local spacings belong to another group.
const GAP: f64 = 6.0;

/// Where a patch's samples all lie within this distance, each site needs its own.
const CROWDED: f64 = 2.4;

/// So many points are around a site: they bound it, and give its value if it must not overshoot.
const AROUND: usize = 6;

/// The sites of one task.
const TASK: usize = 1 << 11;

pub(crate) struct Scattered {
    pub cloud: Cloud,
    /// Whether weights must be positive.
    positive: bool,
    /// For each set of positions that have no value.
    gatherings: Recent<Bits, Vec<Gathering>>,
}

/// The weights of some sites, and the positions around each.
#[derive(Default)]
struct Gathering {
    blocks: SharedWeights,
    around: Vec<[u32; AROUND]>,
}

/// Consecutive sites, the positions that they are fitted to, and where both lie in local spacings.
struct Stretch {
    first: usize,
    samples: Vec<u32>,
    positions: [Vec<Point>; 2],
}

impl Scattered {
    pub fn new(cloud: Cloud, positive: bool) -> Self {
        Self {
            cloud,
            positive,
            gatherings: Recent::new(),
        }
    }

    /// The values at the sites, from those of some frames at the points. With `marks`, a site whose
    /// nearest point has no value has none. With `clamp`, it stays within those around it.
    pub fn apply(
        &self,
        values: ArrayView2<f64>,
        marks: bool,
        clamp: bool,
        mut sites: ArrayViewMut2<f64>,
    ) -> Result<()> {
        let (count, width) = (self.cloud.positions.len(), values.ncols());
        let (mut means, mut counts) = (vec![0.0; count * width], vec![0.0; count * width]);
        for &(point, position) in &self.cloud.members {
            for (i, &value) in (position as usize * width..).zip(values.row(point as usize)) {
                if value.is_finite() {
                    counts[i] += 1.0;
                    means[i] += (value - means[i]) / counts[i];
                }
            }
        }
        let lacking =
            |frame| Bits::from_fn(count, |position| counts[position * width + frame] == 0.0);
        let (masks, mut first) = (Vec::from_iter((0..width).map(lacking)), 0);
        let lines = sites.as_slice_mut().expect("the sites are contiguous");
        lines.fill(f64::NAN);
        for run in masks.chunk_by(|a, b| a == b) {
            let (missing, frames) = (&run[0], first..first + run.len());
            first = frames.end;
            let parts = self
                .gatherings
                .get_or_make(missing.clone(), || Ok(self.gather(missing)))?;
            let tasks = parts.iter().zip(
                lines
                    .chunks_mut(TASK * width)
                    .zip(self.cloud.nearest.chunks(TASK)),
            );
            lanes::for_each(tasks, |(part, (lines, nearest))| {
                let sums = part.blocks.sums(&means, width, frames.clone());
                let targets = sums.chunks_exact(run.len()).zip(&part.around).zip(nearest);
                for (line, ((sums, around), &nearest)) in lines.chunks_exact_mut(width).zip(targets)
                {
                    if marks && missing.holds(nearest as usize) {
                        continue;
                    }
                    line[frames.clone()].copy_from_slice(sums);
                    for frame in frames.clone().filter(|_| clamp) {
                        let near = around.map(|position| means[position as usize * width + frame]);
                        let (low, high) = (
                            near.into_iter().fold(near[0], f64::min),
                            near.into_iter().fold(near[0], f64::max),
                        );
                        line[frame] = line[frame].max(low).min(high);
                    }
                }
            });
        }
        Ok(())
    }

    /// The transpose, for `points` that all have a value.
    pub fn adjoint(&self, sites: &[f64], width: usize, points: usize) -> Result<Array2<f64>> {
        let (count, members) = (self.cloud.positions.len(), &self.cloud.members);
        let none = Bits::from_fn(count, |_| false);
        let parts = self
            .gatherings
            .get_or_make(none.clone(), || Ok(self.gather(&none)))?;
        let mut sums = lanes::zeroed::<f64>(count * width)?;
        for (part, held) in parts.iter().zip(sites.chunks(TASK * width)) {
            part.blocks.add_adjoint(held, &mut sums, width);
        }
        let mut result = Array2::zeros((points, width));
        for (repeats, sums) in members.chunk_by(|a, b| a.1 == b.1).zip(sums.chunks(width)) {
            for &(point, _) in repeats {
                let line = result.index_axis_mut(Axis(0), point as usize);
                Zip::from(line)
                    .and(sums)
                    .for_each(|to, sum| *to = sum / repeats.len() as f64);
            }
        }
        Ok(result)
    }

    fn gather(&self, missing: &Bits) -> Vec<Gathering> {
        let (cloud, fewer) = (&self.cloud, missing.count() > 0);
        let present = cloud
            .tree
            .points()
            .iter()
            .filter(|point| !missing.holds(point.1 as usize));
        let own = fewer.then(|| Tree::new(present.copied().collect()));
        let (tree, mut parts) = (own.as_ref().unwrap_or(&cloud.tree), Vec::new());
        if !tree.points().is_empty() {
            parts.resize_with(cloud.sites.len().div_ceil(TASK), Gathering::default);
        }
        let tasks = (0..)
            .step_by(TASK)
            .zip(cloud.sites.chunks(TASK))
            .zip(&mut parts);
        lanes::for_each_with(
            tasks,
            Systems::default,
            |systems, ((mut first, sites), part)| {
                let (mut jobs, mut found) = (Vec::new(), Vec::new());
                let patch = |site: &[i64; 2]| site.map(|k| k.div_euclid(PATCH));
                for sites in sites.chunk_by(|a, b| patch(a) == patch(b)) {
                    let targets: Vec<Point> = sites
                        .iter()
                        .map(|&site| Lattice::regular().position(site))
                        .collect();
                    self.add_jobs(tree, first, &targets, &mut found, &mut jobs);
                    first += sites.len();
                }
                jobs.chunks(BATCH)
                    .for_each(|batch| self.solve(batch, systems, part));
            },
        );
        parts
    }

    fn add_jobs(
        &self,
        tree: &Tree,
        first: usize,
        targets: &[Point],
        found: &mut Vec<(f64, u32)>,
        jobs: &mut Vec<Stretch>,
    ) {
        let centre =
            [0, 1].map(|i| targets.iter().map(|at| at[i]).sum::<f64>() / targets.len() as f64);
        tree.nearest(centre, SAMPLES, found);
        if targets.len() > 1
            && found
                .get(SAMPLES - 1)
                .is_some_and(|last| last.0 < CROWDED * CROWDED)
        {
            return (first..)
                .zip(targets)
                .for_each(|(site, &at)| self.add_jobs(tree, site, &[at], found, jobs));
        }
        let spacing_at = |position: u32| self.cloud.spacings[position as usize];
        let reach = found[0].0.sqrt() + GAP * spacing_at(found[0].1).max(1.0);
        let near = found.iter().filter(|point| point.0.sqrt() <= reach);
        let samples: Vec<u32> = near.map(|point| point.1).collect();
        // The least, because a point on a rim overestimates its own.
        let spacings = samples.iter().map(|&sample| spacing_at(sample));
        let spacing = spacings.fold(f64::INFINITY, f64::min).max(0.25);
        let local = |at: &Point| [0, 1].map(|i| (at[i] - centre[i]) / spacing);
        let positions = samples
            .iter()
            .map(|&sample| local(&self.cloud.positions[sample as usize]));
        let positions = [positions.collect(), targets.iter().map(local).collect()];
        jobs.push(Stretch {
            first,
            samples,
            positions,
        });
    }

    fn solve(&self, batch: &[Stretch], systems: &mut Systems, part: &mut Gathering) {
        if !self.positive {
            let fits = batch
                .iter()
                .map(|job| [&job.positions[0][..], &job.positions[1]]);
            systems.pose(&fits.collect::<Vec<_>>(), SMOOTHING);
            systems.solve();
        }
        for (
            lane,
            Stretch {
                first,
                samples,
                positions,
            },
        ) in batch.iter().enumerate()
        {
            part.blocks.begin(samples);
            for (side, [x, y]) in positions[1].iter().enumerate() {
                let mut near = [(f64::INFINITY, 0); AROUND];
                for (i, at) in positions[0].iter().enumerate() {
                    let square = (at[0] - x).powi(2) + (at[1] - y).powi(2);
                    if let Some(place) = (square < near[AROUND - 1].0)
                        .then(|| near.partition_point(|other| other.0 <= square))
                    {
                        near.copy_within(place..AROUND - 1, place + 1);
                        near[place] = (square, i);
                    }
                }
                let mut weights = [0.0; MOST_SAMPLES];
                if self.positive {
                    // Shepard's weights.
                    let shares = near.map(|(square, _)| (square + 1e-6).powi(-2));
                    let sum: f64 = shares.iter().sum();
                    (near.iter().zip(shares))
                        .for_each(|(near, share)| weights[near.1] += share / sum);
                } else {
                    (weights.iter_mut().zip(systems.solution(lane, side)))
                        .for_each(|(to, weight)| *to = weight);
                }
                part.blocks
                    .push((first + side) as u32, &weights[..samples.len()]);
                part.around.push(near.map(|(_, i)| samples[i]));
            }
        }
    }
}
