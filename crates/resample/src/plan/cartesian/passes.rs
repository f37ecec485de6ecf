//! Runs a job axis by axis, a tile of its output at a time.

use std::sync::Arc;

use lattice::Epsilon;

use super::CartesianJob;
use super::axis_job::{AxisJob, AxisPasses};
use crate::Result;
use crate::arrays::{View, ViewMut, Work, try_each};
use crate::fit::with_window;
use crate::geometry::{PerAxis, Region, Window};
use crate::plan::recipe::AxisRoute;
use crate::sample::{Finish, Level, Sink, run_passes};

/// With fewer tiles, the threads share each in turn.
const ENOUGH_TILES: usize = 12;

pub(super) fn axis_jobs(
    job: &CartesianJob,
    routes: &[AxisRoute],
    epsilon: Epsilon,
) -> PerAxis<AxisJob> {
    let along = |(axis, route): (usize, &AxisRoute)| {
        let mut along = AxisJob::of(job, axis, epsilon);
        along.is_banded = route.is_banded;
        along
    };
    routes.iter().enumerate().map(along).collect()
}

pub(super) fn run<W: Work>(
    job: &CartesianJob,
    (routes, epsilon): (&[AxisRoute], Epsilon),
    input: &View,
    finish: Finish,
    output: &mut ViewMut,
) -> Result<()> {
    let jobs = axis_jobs(job, routes, epsilon);
    let kept = jobs
        .iter()
        .zip(routes)
        .map(|(along, route)| along.kept(route.tile, &job.kept));
    let kept = kept.collect::<Result<PerAxis<_>>>()?;
    let work = |(region, mut tile): (Region, ViewMut)| {
        if finish.is_in_vain() {
            return Ok(());
        }
        let along = |axis: usize| match &kept[axis] {
            Some(tiles) => Ok(tiles[region[axis].start / routes[axis].tile].clone()),
            None => jobs[axis].part(region[axis].clone()).passes().map(Arc::new),
        };
        let axes: PerAxis<Arc<AxisPasses>> = (0..jobs.len()).map(along).collect::<Result<_>>()?;
        if axes.iter().all(|axis| !axis.inside.is_empty()) {
            let window: Window = axes.iter().map(|axis| axis.window.clone()).collect();
            let levels = axes
                .iter()
                .zip(routes)
                .map(|(axis, route)| Level::new(&axis.passes, route.others));
            with_window::<W, _>(input, &job.axes, &window, |samples| {
                with_channels::<W>(levels.collect(), samples, finish, tile.reborrow())
            })?;
        }
        fill_outside(&axes, job.outside, &mut tile);
        Ok(())
    };
    let shape: PerAxis<usize> = routes.iter().map(|route| route.tile).collect();
    let mut tiles = output.tiles(&shape);
    match tiles.size_hint().0 < ENOUGH_TILES {
        true => tiles.try_for_each(work),
        false => try_each(tiles, work),
    }
}

/// Runs the levels, with the channels carried where they lie among the input's axes.
pub(super) fn with_channels<W: Work>(
    mut levels: PerAxis<Level>,
    input: &View,
    finish: Finish,
    mut output: ViewMut,
) -> Result<()> {
    let (last, strides) = (levels.len(), input.strides());
    if input.channels() == 1 {
        let sink = &mut Sink::<W>::Array(output.pixels(), finish);
        return run_passes(&levels, &input.channel(0), sink);
    }
    let is_within =
        |&axis: &usize| input.shape()[axis] > 1 && strides[axis].abs() < strides[last].abs();
    let place = (0..last).find(is_within).unwrap_or(last);
    levels.insert(place, Level::carried(input.channels()));
    let order: PerAxis<usize> = (0..place).chain([last]).collect();
    let mut output = output.with_first(&order);
    run_passes(
        &levels,
        &input.with_first(&order),
        &mut Sink::<W>::Array(output.run(), finish),
    )
}

fn fill_outside(axes: &[Arc<AxisPasses>], value: f64, output: &mut ViewMut) {
    let mut region: Region = output.shape().iter().map(|&len| 0..len).collect();
    for (number, axis) in axes.iter().enumerate() {
        for part in [0..axis.inside.start, axis.inside.end..region[number].end] {
            region[number] = part;
            if region.iter().all(|along| !along.is_empty()) {
                output.part(&region).fill(value);
            }
        }
        region[number] = axis.inside.clone();
    }
}
