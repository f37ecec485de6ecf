//! Runs a job whose outputs are sampled point by point.

use std::sync::Mutex;

use lanes::List;
use lattice::Epsilon;

use super::CartesianJob;
use crate::arrays::{View, ViewMut, Work, try_each, try_each_with};
use crate::fit::{Block, CHANNELS_AT_ONCE, Ends, PlaneFit, Planes};
use crate::geometry::{PerAxis, Region, Window, count_of, shape_of, share_of};
use crate::sample::{Coefficients, Direct, Finish, Planar, Points};
use crate::{Method, Result};

/// From so many values on, a channel is shared among threads rather than given to one.
const LARGE_CHANNEL: usize = 1 << 17;

/// Planes with more coefficients are not in cache when they are sampled.
const CACHED: usize = 1 << 18;

/// Works on the channels in groups of `width`, with as many threads as their sizes allow.
pub(super) fn each_group(
    (input, output): (&View, &mut ViewMut),
    width: usize,
    work: impl Fn(&View, &mut ViewMut) -> Result<()> + Sync,
) -> Result<()> {
    if input.channels() <= width {
        return work(input, output);
    }
    let (mut shape, last) = (
        PerAxis::from_slice(output.shape()),
        output.shape().len() - 1,
    );
    let total = input.len().max(output.view().len());
    shape[last] = width;
    let work = |(region, mut output): (Region, ViewMut)| {
        work(&input.some_channels(region[last].clone()), &mut output)
    };
    let mut groups = output.tiles(&shape);
    match total / input.channels() >= LARGE_CHANNEL || total < LARGE_CHANNEL / 8 {
        true => groups.try_for_each(work),
        false => try_each(groups, work),
    }
}

/// Samples a spline whose coefficients are the caller's samples, where they lie.
pub(super) fn in_place<W: Work>(
    job: &CartesianJob,
    input: &View,
    finish: Finish,
    output: &mut ViewMut,
) -> Result<()> {
    let window: Window = job.axes.iter().map(|axis| axis.held()).collect();
    let ends: List<Ends> = job
        .axes
        .iter()
        .map(|axis| Ends::in_place(axis.rim))
        .collect();
    let points = job.points();
    each_group((input, output), 1, |input, output| {
        let spline = Coefficients {
            values: input.channel(0),
            window: &window,
            ends: &ends,
        };
        spline.sample::<W>(&points, None, finish, &mut output.pixels());
        Ok(())
    })
}

/// Samples an image of order 0 or 1 where it lies.
pub(super) fn direct<W: Work>(
    job: &CartesianJob,
    input: &View,
    finish: Finish,
    output: &mut ViewMut,
) -> Result<()> {
    let (points, is_nearest) = (job.points(), job.method == Method::Nearest);
    // Channels that lie apart are done a few at a time, which keeps them in cache.
    let width = if input.strides()[2].abs() == 1 {
        usize::MAX
    } else {
        CHANNELS_AT_ONCE
    };
    let shape = points.task_shape();
    each_group((input, output), width, |input, output| {
        lanes::for_each_with(
            output.tiles(&shape),
            Direct::<W>::new,
            |direct, (region, mut tile)| match is_nearest {
                true => direct.copy(input, &points.part(&region), &mut tile),
                false if finish.is_in_vain() => {}
                false => direct.blend(input, &points.part(&region), finish, &mut tile),
            },
        );
        Ok(())
    })
}

/// The bounds of the outputs. Where they are many, a map is taken to cover the whole input.
pub(super) fn rough_bounds(job: &CartesianJob, points: &Points) -> Option<PerAxis<[f64; 2]>> {
    let is_whole = job
        .axes
        .iter()
        .all(|axis| axis.held() == (0..axis.len as i64));
    match points.linear().is_none() && is_whole && 2 * points.len() >= count_of(&job.held_shape()) {
        true => Some(
            job.axes
                .iter()
                .map(|axis| axis.rim.limits(axis.len))
                .collect(),
        ),
        false => points.bounds(),
    }
}

/// The window that the outputs need, unless they all get the fill.
pub(in crate::plan) fn window(
    job: &CartesianJob,
    points: &Points,
    epsilon: Epsilon,
) -> Option<Window> {
    let along = job
        .axes
        .iter()
        .zip(rough_bounds(job, points)?)
        .zip(job.reach(epsilon));
    Some(
        along
            .map(|((axis, bounds), reach)| axis.window(bounds, reach))
            .collect(),
    )
}

/// Fits the window that the outputs need, a channel at a time, and samples it.
pub(super) fn by_block<W: Work>(
    job: &CartesianJob,
    epsilon: Epsilon,
    input: &View,
    finish: Finish,
    output: &mut ViewMut,
) -> Result<()> {
    let (points, share) = (job.points(), share_of(&job.axes, epsilon));
    let Some(window) = window(job, &points, epsilon) else {
        output.fill(job.outside);
        return Ok(());
    };
    each_group((input, output), 1, |input, output| {
        let block = Block::<W>::fit(&input.channel(0), &job.axes, window.clone(), share)?;
        block
            .coefficients()
            .sample::<W>(&points, None, finish, &mut output.pixels());
        Ok(())
    })
}

/// Samples an image from planes of coefficients.
pub(super) struct ByPlanes<'a> {
    job: &'a CartesianJob<'a>,
    points: Points<'a>,
    fit: PlaneFit<'a>,
    finish: Finish<'a>,
}

impl<'a> ByPlanes<'a> {
    pub fn new(job: &'a CartesianJob, epsilon: Epsilon, finish: Finish<'a>) -> Self {
        Self {
            job,
            points: job.points(),
            fit: PlaneFit::new(&job.axes, share_of(&job.axes, epsilon)),
            finish,
        }
    }

    /// With a `tile`, each is fitted and sampled while it is in cache, unless its window has more
    /// than `most` samples. The outputs that are left share one fit.
    pub fn run<W: Work>(
        &self,
        tile: Option<([usize; 2], usize)>,
        input: &View,
        output: &mut ViewMut,
    ) -> Result<()> {
        each_group(
            (input, output),
            CHANNELS_AT_ONCE,
            |input, output| match tile {
                Some((shape, most)) => self.by_tiles::<W>(shape, most, input, output),
                None => {
                    let Some(bounds) = rough_bounds(self.job, &self.points) else {
                        output.fill(self.job.outside);
                        return Ok(());
                    };
                    let shape = self.points.task_shape();
                    self.together::<W>(&bounds, input, output.tiles(&shape).collect())
                }
            },
        )
    }

    fn by_tiles<W: Work>(
        &self,
        shape: [usize; 2],
        most: usize,
        input: &View,
        output: &mut ViewMut,
    ) -> Result<()> {
        let left = Mutex::new(List::new());
        let (is_packed, axes) = (output.view().is_packed_colour(), &self.job.axes);
        let scratch = || (Planes::<W>::new(is_packed), Planar::new(axes));
        try_each_with(
            output.tiles(&shape),
            scratch,
            |(planes, planar), (region, mut tile)| {
                if self.finish.is_in_vain() {
                    return Ok(());
                }
                let points = self.points.part(&region);
                let Some(bounds) = points.bounds() else {
                    tile.fill(self.job.outside);
                    return Ok(());
                };
                if count_of(&shape_of(&self.fit.window(&bounds))) > most {
                    left.lock()
                        .into_iter()
                        .zip([(bounds, (region, tile))])
                        .for_each(|(mut left, tile)| left.push(tile));
                } else if self.fit.fit(input, &bounds, planes)? {
                    planar.paint(planes, &points, (self.finish, false), &mut tile);
                } else {
                    self.together::<W>(&bounds, input, List::from_iter([(region, tile)]))?;
                }
                Ok(())
            },
        )?;
        let (bounds, tiles): (List<PerAxis<[f64; 2]>>, _) =
            left.into_inner().unwrap_or_default().into_iter().unzip();
        let union = |a: PerAxis<[f64; 2]>, b: PerAxis<[f64; 2]>| {
            a.iter()
                .zip(b)
                .map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])])
                .collect()
        };
        match bounds.into_iter().reduce(union) {
            Some(bounds) => self.together::<W>(&bounds, input, tiles),
            None => Ok(()),
        }
    }

    /// Samples some tiles from one fit, which is done again in `f64` if it is too rough for `W`.
    fn together<W: Work>(
        &self,
        bounds: &[[f64; 2]],
        input: &View,
        tiles: List<(Region, ViewMut)>,
    ) -> Result<()> {
        let mut planes = Planes::<W>::new(tiles[0].1.view().is_packed_colour());
        if !self.fit.fit(input, bounds, &mut planes)? {
            drop(planes);
            if input.channels() == 1 {
                return self.together::<f64>(bounds, input, tiles);
            }
            // A rough channel must not change the rounding of the others.
            let mut tiles = tiles;
            return (0..input.channels()).try_for_each(|k| {
                let own = tiles
                    .iter_mut()
                    .map(|(region, tile)| (region.clone(), tile.some_channels(k..k + 1)));
                self.together::<W>(bounds, &input.some_channels(k..k + 1), own.collect())
            });
        }
        let is_far = count_of(&shape_of(&planes.window)) * input.channels() > CACHED;
        lanes::for_each_with(
            tiles,
            || Planar::new(&self.job.axes),
            |planar, (region, mut tile)| {
                if !self.finish.is_in_vain() {
                    planar.paint(
                        &planes,
                        &self.points.part(&region),
                        (self.finish, is_far),
                        &mut tile,
                    );
                }
            },
        );
        Ok(())
    }
}
