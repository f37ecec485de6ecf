//! The transpose of a Cartesian job, for samples that are all there.

use std::ops::Range;
use std::sync::Arc;

use lanes::Aligned;
use lattice::Epsilon;

use super::CartesianJob;
use super::passes::{axis_jobs, with_channels};
use super::points::{each_group, window};
use crate::Result;
use crate::arrays::{Survey, View, ViewMut, Work};
use crate::fit::missing::Filler;
use crate::fit::{CHANNELS_AT_ONCE, Ends, Prepared};
use crate::geometry::{Axis, Beyond, count_of, shape_of, share_of};
use crate::plan::recipe::{self, Data, Recipe, Route};
use crate::recent::Recent;
use crate::sample::{Finish, Level, Others, Passes, Sums, lookup, nearest_numbers, scatter};

/// A few channels share their weights, unless they would hold more sums than this.
const SHARED: usize = 1 << 23;

/// A batch of small images has a plan for each, so the passes back along so short an axis are kept.
const SHORT: usize = 1 << 10;
static LATELY: Recent<(Axis, Range<i64>, f64), Passes> = Recent::new();

pub(super) fn forget_passes() {
    LATELY.clear();
}

pub(super) fn apply(job: &CartesianJob, values: &View, result: &mut ViewMut) -> Result<()> {
    let survey = Survey::of(values);
    let data = Data {
        survey: Some(survey),
        is_adjoint: true,
        ..Data::of(values, result)
    };
    let recipe = recipe::for_cartesian(job, data);
    match recipe.is_single {
        _ if recipe.route == Route::Copy => {
            crate::error::check_shape("input", (1, count_of(&job.held_shape())))?;
            lookup::add_back(&nearest_numbers(&job.points())?, values, result)
        }
        true => run::<f32>(job, &recipe, (values, survey), result),
        false => run::<f64>(job, &recipe, (values, survey), result),
    }
}

fn run<W: Work>(
    job: &CartesianJob,
    recipe: &Recipe,
    (values, survey): (&View, Survey),
    result: &mut ViewMut,
) -> Result<()> {
    let Route::Passes(routes) = &recipe.route else {
        return from_points::<W>(job, recipe.epsilon, values, result);
    };
    let jobs = axis_jobs(job, routes, recipe.epsilon);
    let back = |(along, axis): (&super::AxisJob, &Axis)| {
        let forward = along.passes()?;
        let mut back = Passes::new(forward.passes.count());
        if forward.inside.len() < back.len {
            back = back.sum(only(&forward.inside, forward.passes.count())?)?;
        }
        into_slots(
            back.then(forward.passes.transposed()?)?,
            axis,
            &forward.window,
        )
    };
    let passes = jobs
        .iter()
        .zip(&job.axes)
        .map(back)
        .collect::<Result<Vec<_>>>()?;
    let prepared = Prepared::<W>::new(values.clone(), survey, &Filler::Zeros, false)?;
    let finish = Finish {
        scale: prepared.holes.scale,
        lookout: None,
    };
    with_channels::<W>(
        levels(&passes).collect(),
        &prepared.samples(),
        finish,
        result.reborrow(),
    )
}

/// Spreads the values over the coefficients of a window, and takes those back to the samples.
fn from_points<W: Work>(
    job: &CartesianJob,
    epsilon: Epsilon,
    values: &View,
    result: &mut ViewMut,
) -> Result<()> {
    let (points, share) = (job.points(), share_of(&job.axes, epsilon));
    let Some(window) = window(job, &points, epsilon) else {
        result.fill(0.0);
        return Ok(());
    };
    let mut shape = shape_of(&window);
    let back = |((axis, window), &len): ((&Axis, &Range<i64>), &usize)| {
        let filtered = || Passes::new(len).filter(axis.filter(share)).transposed();
        let make = || into_slots(filtered()?, axis, window);
        match len.max(axis.len) <= SHORT {
            true => LATELY.get_or_make((*axis, window.clone(), share), make),
            false => make().map(Arc::new),
        }
    };
    let passes = job
        .axes
        .iter()
        .zip(&window)
        .zip(&shape)
        .map(back)
        .collect::<Result<Vec<_>>>()?;
    let ends: Vec<Ends> = job
        .axes
        .iter()
        .map(|axis| Ends::filtered(axis, share))
        .collect();
    shape.push(1);
    let len = count_of(&shape);
    each_group(
        (values, result),
        (SHARED / len).clamp(1, CHANNELS_AT_ONCE),
        |values, result| {
            let mut sums = Aligned::<W>::recycled(len * values.channels())?;
            sums.fill(W::zero());
            scatter(&points, values, (&window, &ends), &mut sums);
            sums.chunks(len)
                .enumerate()
                .try_for_each(|(channel, sums)| {
                    let (sums, result) = (
                        View::of_reals(sums, &shape),
                        result.some_channels(channel..channel + 1),
                    );
                    let levels = levels(passes.iter().map(Arc::as_ref)).collect();
                    with_channels::<W>(levels, &sums, Finish::NOTHING, result)
                })
        },
    )
}

/// An axis that shrinks goes first, and one that grows last.
fn levels<'a>(passes: impl IntoIterator<Item = &'a Passes>) -> impl Iterator<Item = Level<'a>> {
    passes
        .into_iter()
        .map(|passes| match 4 * passes.count() < 3 * passes.len {
            true => Level::new(passes, Others::After),
            false => Level::new(passes, Others::Before),
        })
}

/// Keeps a part of an axis of `len`, and sets the rest to 0.
fn only(part: &Range<usize>, len: usize) -> Result<Sums> {
    Sums::new(len, len, |k, entries| {
        entries.extend(part.contains(&k).then_some((k, 1.0)))
    })
}

/// Ends the passes by adding each element of a window to the sample that it was read from.
fn into_slots(passes: Passes, axis: &Axis, window: &Range<i64>) -> Result<Passes> {
    if *window == axis.held() {
        return Ok(passes);
    }
    let is_blended = |index: i64| {
        matches!(axis.rim.beyond, Beyond::Blend(_)) && !(0..axis.len as i64).contains(&index)
    };
    let reading = Sums::new(passes.count(), shape_of(&[axis.held()])[0], |k, entries| {
        let index = window.start + k as i64;
        entries.extend((!is_blended(index)).then(|| (axis.slot(index), 1.0)));
    })?;
    passes.sum(reading.transposed()?)
}
