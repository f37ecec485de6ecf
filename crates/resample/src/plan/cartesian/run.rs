//! Follows the recipe of a Cartesian job.
//!
//! The samples are first taken to be ordinary. A missing or an extreme one shows in the results,
//! and only then are the samples surveyed, mended and run again.

use lanes::Aligned;

use super::points::{ByPlanes, by_block, direct, each_group, in_place};
use super::{CartesianJob, passes, votes};
use crate::arrays::{Lookout, Survey, View, ViewMut, Work, try_each};
use crate::finish::{hold_in_range, mark_uncovered, ranges_across_holes};
use crate::fit::missing::{Bits, Filler};
use crate::fit::{CHANNELS_AT_ONCE, Prepared, with_window};
use crate::geometry::{PerAxis, Window, count_of};
use crate::plan::recipe::{self, Data, Marking, Recipe, Route};
use crate::sample::{Finish, copy_nearest, mark_missing};
use crate::{Boundary, Method, Missing, Result};

/// About so many samples are mended at a time, but never fewer than a few channels.
const MENDED: usize = 1 << 20;

pub(super) fn apply(job: &CartesianJob, input: &View, output: &mut ViewMut) -> Result<()> {
    let data = Data::of(input, output);
    let recipe = recipe::for_cartesian(job, data);
    if recipe.route == Route::Votes {
        return votes::run(job, input, output);
    }
    if recipe.route == Route::EachPoint {
        let one: PerAxis<usize> = job.region.iter().map(|_| 1).collect();
        let each = CartesianJob {
            forced: None,
            ..job.clone()
        };
        return try_each(output.tiles(&one), |(region, mut output)| {
            apply(&each.part(&region), input, &mut output)
        });
    }
    let lookout = Lookout::default();
    let finish = Finish {
        scale: 1.0,
        lookout: Some(&lookout).filter(|_| data.may_have_holes && job.method != Method::Nearest),
    };
    match recipe.is_single {
        true => linear::<f32>(job, &recipe, input, finish, output)?,
        false => linear::<f64>(job, &recipe, input, finish, output)?,
    }
    let results = lookout.survey();
    if !results.complete || recipe.is_single && !results.suits_single() {
        return again(job, &recipe, input, output);
    }
    match job.clamp {
        true => hold_in_range(
            &job.points(),
            job.output_cell().as_ref(),
            [input; 2],
            output,
        ),
        false => Ok(()),
    }
}

fn linear<W: Work>(
    job: &CartesianJob,
    recipe: &Recipe,
    input: &View,
    finish: Finish,
    output: &mut ViewMut,
) -> Result<()> {
    let epsilon = recipe.epsilon;
    match &recipe.route {
        Route::Copy => {
            // Channels that lie apart are copied a few at a time, which keeps them in cache.
            let is_interleaved = input.strides()[job.axes.len()].abs() == 1;
            let (points, width) = (
                job.points(),
                if is_interleaved {
                    usize::MAX
                } else {
                    CHANNELS_AT_ONCE
                },
            );
            each_group((input, output), width, |input, output| {
                copy_nearest(input, &points, &mut output.pixels());
                Ok(())
            })
        }
        Route::Passes(routes) => passes::run::<W>(job, (routes, epsilon), input, finish, output),
        Route::Direct => direct::<W>(job, input, finish, output),
        Route::InPlace => in_place::<W>(job, input, finish, output),
        Route::Planes(tile) => ByPlanes::new(job, epsilon, finish).run::<W>(*tile, input, output),
        _ => by_block::<W>(job, epsilon, input, finish, output),
    }
}

/// The job for samples that are not all ordinary.
fn again(job: &CartesianJob, first: &Recipe, input: &View, output: &mut ViewMut) -> Result<()> {
    // A bridge can reach further than any window.
    let needed = job
        .needs(first.epsilon, true)
        .filter(|_| job.missing == Missing::Mark);
    let held = |(number, axis): (usize, &crate::geometry::Axis)| match &needed {
        Some(needed) => axis.holding(&needed[number]).held(),
        None => axis.held(),
    };
    let mut window: Window = job.axes.iter().enumerate().map(held).collect();
    for (window, axis) in window.iter_mut().zip(&job.axes) {
        if window.end - window.start >= axis.held().end - axis.held().start {
            *window = axis.held();
        }
    }
    let part = job.holding(&window);
    let width = (MENDED / count_of(&part.held_shape())).max(CHANNELS_AT_ONCE);
    let data = Data::of(input, output);
    each_group((input, output), width, |input, output| {
        with_window::<f64, _>(input, &job.axes, &window, |samples| {
            let survey = Survey::of(samples);
            let recipe = recipe::for_cartesian(
                &part,
                Data {
                    survey: Some(survey),
                    ..data
                },
            );
            match recipe.is_single {
                true => mended::<f32>(&part, &recipe, (samples, survey), output),
                false => mended::<f64>(&part, &recipe, (samples, survey), output),
            }
        })
    })
}

fn mended<W: Work>(
    job: &CartesianJob,
    recipe: &Recipe,
    (samples, survey): (&View, Survey),
    output: &mut ViewMut,
) -> Result<()> {
    let filler = match job.felt() {
        Some(felt) if recipe.marking != Marking::Mean => {
            Filler::along(&job.axes, felt, recipe.epsilon)?
        }
        _ => Filler::Zeros,
    };
    let prepared = Prepared::<W>::new(
        samples.clone(),
        survey,
        &filler,
        recipe.marking != Marking::Bridge,
    )?;
    let (holes, points) = (&prepared.holes, job.points());
    let finish = Finish {
        scale: holes.scale,
        lookout: None,
    };
    linear::<W>(job, recipe, &prepared.samples(), finish, output)?;
    for (channel, missing) in holes.missing.iter().enumerate() {
        let Some(missing) = missing else {
            continue;
        };
        if matches!(recipe.marking, Marking::Cell | Marking::Bridge) {
            mark_missing(holes, channel, &points, &mut output.channel(channel).run());
            continue;
        }
        if recipe.marking == Marking::Cover && covers_around(job, missing) {
            continue;
        }
        let (cover, least) = cover::<W>(job, missing)?;
        let sums = (recipe.marking == Marking::Mean).then(|| {
            let zeroed = prepared.samples().some_channels(channel..channel + 1);
            into_buffer(job, |to| linear::<W>(job, recipe, &zeroed, finish, to))
        });
        let sums = sums.transpose()?;
        mark_uncovered::<W>(
            (&cover, W::of(least)),
            sums.as_deref(),
            &mut output.channel(channel).run(),
        );
    }
    if !job.clamp {
        return Ok(());
    }
    let cell = job.output_cell();
    if recipe.marking != Marking::Bridge || survey.complete {
        return hold_in_range(&points, cell.as_ref(), [samples; 2], output);
    }
    (0..samples.channels()).try_for_each(|channel| {
        let one = samples.some_channels(channel..channel + 1);
        let ranges = ranges_across_holes(&job.axes, &one)?;
        let [lows, highs] = ranges
            .each_ref()
            .map(|values| View::of_reals(values, one.shape()));
        hold_in_range(
            &points,
            cell.as_ref(),
            [&lows, &highs],
            &mut output.some_channels(channel..channel + 1),
        )
    })
}

/// Whether no output can lie on missing samples alone, as its cell is wider than their longest run.
fn covers_around(job: &CartesianJob, missing: &Bits) -> bool {
    let last = job.axes.len() - 1;
    let (Some(lines), axis) = (job.lines(), &job.axes[last]) else {
        return false;
    };
    // A mirror or a seam can double a run, and an edge continues it for ever.
    let allowed = ((lines[last].1.abs().min(axis.len as f64) - 0.01) / 2.0) as usize;
    let is_bounded = job.method == Method::Conserve || axis.rim.boundary != Boundary::Edge;
    let is_long = |first: usize| (first..=first + allowed).all(|number| missing.holds(number));
    is_bounded && allowed < 64 && !missing.numbers().any(is_long)
}

/// The share of each output's cell that samples cover, and the least share that is no rounding.
fn cover<W: Work>(job: &CartesianJob, missing: &Bits) -> Result<(Aligned<W>, f64)> {
    let means = CartesianJob {
        axes: job.axes.iter().map(|axis| axis.of_cells()).collect(),
        method: Method::LeastSquares,
        outside: 1.0,
        forced: None,
        ..job.clone()
    };
    let mut shape = job.held_shape();
    shape.push(1);
    let present = missing.complement(count_of(&shape))?;
    let present = ndarray::ArrayView::from_shape(&shape[..], &present).expect("it has that length");
    let cover = into_buffer(job, |to| {
        let (present, data) = (View::of(present), Data::of_complete(size_of::<W>() == 8));
        linear::<W>(
            &means,
            &recipe::for_cartesian(&means, data),
            &present,
            Finish::NOTHING,
            to,
        )
    })?;
    let samples = job
        .lines()
        .into_iter()
        .flatten()
        .map(|line| line.1.abs().max(1.0));
    Ok((cover, crate::finish::SLIVER / samples.product::<f64>()))
}

/// One channel of the job's output, as `make` writes it.
fn into_buffer<W: Work>(
    job: &CartesianJob,
    make: impl FnOnce(&mut ViewMut) -> Result<()>,
) -> Result<Aligned<W>> {
    let mut shape = job.shape();
    shape.push(1);
    let mut values = Aligned::recycled(count_of(&shape))?;
    make(&mut ViewMut::of_reals(&mut values, &shape))?;
    Ok(values)
}
