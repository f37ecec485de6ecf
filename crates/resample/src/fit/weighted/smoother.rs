//! The smoothing spline as a step of a plan: from values at points to its values at some targets.

use std::collections::BTreeMap;
use std::sync::Arc;

use lanes::dispatch;
use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use super::linear::{Columns, LastFactor, Problem, Weights};
use super::mesh::{Level, Mesh};
use super::region::Region;
use crate::geometry::Point;
use crate::recent::Recent;
use crate::{Error, Result};

/// The targets of one task.
const TASK: usize = 1 << 10;

pub(crate) struct Smoother {
    mesh: Mesh,
    length: f64,
    level: Level,
    /// The weight of each point. An array has none: each sample has 1, and its holes do not change
    /// the penalty, so that a part of it is smoothed as the whole is.
    weights: Option<Vec<f64>>,
    /// From the region's origin. By default they are the points themselves.
    targets: Option<Vec<Point>>,
    /// For each list of the points that lack a value.
    masks: Recent<Vec<u32>, Mask>,
    last: LastFactor,
}

struct Mask {
    weights: Weights,
    /// For each cell, whether its nearest point has a value, and whether it is near any that has.
    sampled: Vec<bool>,
    inside: Vec<bool>,
}

impl Smoother {
    /// For an array, or with `weights` for a table. One that is NaN counts as 0.
    pub fn new(
        region: Region,
        length: f64,
        weights: Option<Vec<f64>>,
        targets: Option<Vec<Point>>,
    ) -> Result<Self> {
        let checked = |(point, weight): (usize, f64)| match weight {
            _ if weight.is_nan() || !region.holds(point) => Ok(0.0),
            0.0..=f64::MAX => Ok(weight),
            _ => Err(Error::value(
                "weight",
                "finite and never negative",
                format_args!("{weight} at point {point}"),
            )),
        };
        let weights = weights.map(|all| all.into_iter().enumerate().map(checked).collect());
        let weights: Option<Vec<f64>> = weights.transpose()?;
        region.check_weights(weights.as_ref().unwrap_or(&vec![1.0; region.len()]))?;
        region.check_length(length)?;
        let level = region.level(length);
        Ok(Self {
            weights,
            targets,
            ..Self::at_level(region, length, level)?
        })
    }

    /// The same smoothing, for a part of an array.
    pub fn for_part(&self, region: Region) -> Result<Self> {
        Self::at_level(region, self.length, self.level)
    }

    fn at_level(region: Region, length: f64, level: Level) -> Result<Self> {
        Ok(Self {
            mesh: Mesh::new(&Arc::new(region), level)?,
            length,
            level,
            weights: None,
            targets: None,
            masks: Recent::new(),
            last: LastFactor::default(),
        })
    }

    /// How far away a sample still has this share of its weight.
    pub fn reach(&self, share: f64) -> f64 {
        self.mesh.reach(self.length, share)
    }

    /// Fills a row of frames for each target, from one for each point. A target is NaN if it is far
    /// from every value, or with `marks` if its nearest point has none.
    pub fn apply(
        &self,
        values: ArrayView2<f64>,
        marks: bool,
        mut results: ArrayViewMut2<f64>,
    ) -> Result<()> {
        let (width, region) = (values.ncols(), &self.mesh.region);
        let results = results.as_slice_mut().expect("the results are contiguous");
        for (lacking, channels) in self.frames_by_mask(values) {
            let (mask, count) = (self.mask(lacking)?, channels.len());
            let columns = Columns {
                values: &values,
                channels: &channels,
            };
            // Progress is counted in outputs, so this is a step within the job.
            let solve = || self.problem(&mask).solve(columns, false, &self.last);
            let coefficients = lanes::counting(1, solve)?.coefficients;
            let has_value = if marks { &mask.sampled } else { &mask.inside };
            let tasks = self
                .targets()
                .chunks(TASK)
                .zip(results.chunks_mut(TASK * width));
            lanes::for_each(tasks, |(targets, rows)| {
                let mut own = vec![0.0; count];
                dispatch!(_ => for (&target, row) in targets.iter().zip(rows.chunks_mut(width)) {
                    let into = if count == width { &mut *row } else { &mut own[..] };
                    let cell = region.cell(target).filter(|&cell| has_value[cell]);
                    match cell.and_then(|_| self.mesh.net.taps(target)) {
                        Some(taps) => taps.combine(&coefficients, count, 0, into),
                        None => into.fill(f64::NAN),
                    }
                    if count < width {
                        (channels.iter().zip(&own)).for_each(|(&channel, &value)| row[channel] = value);
                    }
                });
            });
        }
        Ok(())
    }

    /// The transpose, for points that all have a value.
    pub fn adjoint(&self, values: &[f64], width: usize) -> Result<Array2<f64>> {
        let (net, region) = (&self.mesh.net, &self.mesh.region);
        let mut sites = lanes::zeroed::<f64>(net.knots.len().saturating_mul(width))?;
        for (number, (&target, row)) in self.targets().iter().zip(values.chunks(width)).enumerate()
        {
            lanes::checkpoint_at(number);
            for (site, weight) in net.taps(target).iter().flat_map(|taps| taps.iter()) {
                let sums = sites[site * width..].iter_mut();
                sums.zip(row)
                    .for_each(|(sum, value)| *sum += weight * value);
            }
        }
        let sums = self
            .problem(&*self.mask(Vec::new())?)
            .adjoint(&sites, width, &self.last)?;
        Ok(Array2::from_shape_vec((region.len(), width), sums).expect("it has that length"))
    }

    fn targets(&self) -> &[Point] {
        self.targets.as_ref().unwrap_or(&self.mesh.region.points)
    }

    fn weight(&self, point: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[point])
    }

    fn problem<'a>(&'a self, mask: &'a Mask) -> Problem<'a> {
        Problem {
            mesh: &self.mesh,
            weights: &mask.weights,
            length: self.length,
        }
    }

    /// The value of a point without a weight is never missed.
    fn frames_by_mask(&self, values: ArrayView2<f64>) -> BTreeMap<Vec<u32>, Vec<usize>> {
        let mut lacking = vec![Vec::new(); values.ncols()];
        for (point, row) in values.rows().into_iter().enumerate() {
            if !row.sum().is_finite() && self.weight(point) > 0.0 {
                let frames = lacking
                    .iter_mut()
                    .zip(row)
                    .filter(|frame| !frame.1.is_finite());
                frames.for_each(|(lacking, _)| lacking.push(point as u32));
            }
        }
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        for (frame, lacking) in lacking.into_iter().enumerate() {
            alike.entry(lacking).or_default().push(frame);
        }
        alike
    }

    fn mask(&self, lacking: Vec<u32>) -> Result<Arc<Mask>> {
        self.masks.get_or_make(lacking.clone(), || {
            let region = &self.mesh.region;
            let mut present = vec![true; region.len()];
            lacking
                .iter()
                .for_each(|&point| present[point as usize] = false);
            let weight = |point: usize| {
                if present[point] {
                    self.weight(point)
                } else {
                    0.0
                }
            };
            let (weights, cover) = (
                (0..region.len()).map(weight).collect(),
                region.cover(&|point| present[point]),
            );
            Ok(Mask {
                sampled: cover.sampled.clone(),
                inside: cover.inside.clone(),
                weights: match self.weights {
                    Some(_) => Weights::new(region, weights),
                    None => Weights::in_units(weights, 1.0, cover),
                },
            })
        })
    }
}
