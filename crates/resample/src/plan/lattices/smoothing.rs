//! Jobs that smooth their samples first.

use std::sync::Arc;

use super::LatticeJob;
use crate::fit::weighted::{Region, Smoother};
use crate::geometry::{Site, Source};
use crate::{Boundary, Error, Method, Result};

impl LatticeJob {
    /// The same job for samples that are first replaced by their smoothing spline.
    pub fn smoothed(&self, length: f64, weights: Option<&[f64]>) -> Result<Self> {
        let (source, count) = (&self.source, self.input_shape.iter().product::<usize>());
        self.check_smoothing(weights.is_some())?;
        if let Some(weights) = weights.filter(|weights| weights.len() != count) {
            return Err(Error::shape(
                "list of weights",
                &[weights.len()],
                format!("[{count}]"),
            ));
        }
        let is_table = source.outline.is_some();
        let weights = is_table.then(|| weights.map_or(vec![1.0; count], <[f64]>::to_vec));
        let smoother = match &self.points.scattered {
            Some(scattered) => {
                let (cloud, lattice) = (&scattered.cloud, &source.grid.lattice);
                let targets = cloud.sites.iter().map(|&site| lattice.position(site));
                Smoother::new(
                    Region::of_cloud(cloud, count)?,
                    length,
                    weights,
                    Some(targets.collect()),
                )
            }
            None => Smoother::new(region(source, count, [0, 0])?, length, weights, None),
        };
        let mut plan = self.clone();
        plan.points.smoother = Some(Arc::new(smoother?));
        Ok(plan)
    }

    fn check_smoothing(&self, has_weights: bool) -> Result<()> {
        let source = &self.source;
        let (name, expected, value) = match self.method {
            _ if source.grid.layout.is_none() => return Err(no_smoothing_of_pixels()),
            _ if self.points.smoother.is_some() => ("plan", "smoothed only once", "twice".into()),
            _ if !source.is_whole() => (
                "plan",
                "smoothed before it is cut into tiles",
                "after".into(),
            ),
            _ if has_weights && source.outline.is_none() => (
                "input",
                "a list of points to have weights",
                "an array".into(),
            ),
            Method::Nearest | Method::Majority | Method::Conserve => (
                "method",
                "interpolate or least-squares for smoothing",
                self.method.to_string(),
            ),
            _ if source.boundaries[0] == Boundary::Periodic => (
                "boundary",
                "whole-symmetric for smoothing",
                "periodic".into(),
            ),
            _ => return Ok(()),
        };
        Err(Error::value(name, expected, format_args!("{value}")))
    }

    /// The smoothing of a tile, whose `source` starts at this site of the whole.
    pub(super) fn smoother_of_tile(
        &self,
        source: &Source,
        corner: Site,
    ) -> Result<Option<Arc<Smoother>>> {
        let of_part =
            |whole: &Arc<Smoother>| whole.for_part(region(source, source.grid.len(), corner)?);
        Ok(self
            .points
            .smoother
            .as_ref()
            .map(of_part)
            .transpose()?
            .map(Arc::new))
    }
}

/// The sites of a source's `count` samples, counted from a whole in which it starts at `corner`.
fn region(source: &Source, count: usize, corner: Site) -> Result<Region> {
    let mut sites = vec![None; count];
    for ([first, r], numbers) in source.runs() {
        for (q, number) in (first..).zip(numbers) {
            if let Some(element) = source.element(number) {
                sites[element] = Some([q + corner[0], r + corner[1]]);
            }
        }
    }
    Region::on_lattice(source.grid.lattice, [0.0; 2], &sites, None)
}

pub(in crate::plan) fn no_smoothing_of_pixels() -> Error {
    Error::value(
        "input",
        "hexagons or points for smoothing",
        format_args!("pixels"),
    )
}
