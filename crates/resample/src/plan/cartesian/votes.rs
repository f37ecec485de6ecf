//! The shares by which the samples of a Cartesian array vote, for the method `majority`.

use std::cmp::Reverse;

use super::CartesianJob;
use crate::Result;
use crate::arrays::{View, ViewMut};
use crate::geometry::{Axis, Beyond, Line, Linear, PerAxis, floor, rounding};
use crate::sample::batch::BATCH;
use crate::vote::{Shares, Vote, elect, vote_by_axes};

/// A cell that does not lie along the axes is stood for by at most so many points.
const MOST_POINTS: f64 = 4096.0;

pub(super) fn run(job: &CartesianJob, input: &View, output: &mut ViewMut) -> Result<()> {
    let fill = match job.axes[0].rim.beyond {
        Beyond::Blend(value) => value,
        _ => job.outside,
    };
    match job.lines() {
        Some(lines) => along_lines(job, &lines, (input, output), fill),
        None => at_points(job, (input, output), fill),
    }
}

/// How many samples from an output's position can vote for it, along an axis.
pub(super) fn reach(job: &CartesianJob, axis: usize) -> usize {
    let steps = job
        .motion
        .linear()
        .map_or(&[][..], |linear| linear.row(axis));
    let width: f64 = steps.iter().rev().skip(1).map(|step| step.abs()).sum();
    (width / 2.0).min(1e15) as usize + 2
}

/// An output takes the samples under its cell, which is widened to one sample where it is finer.
fn along_lines(
    job: &CartesianJob,
    lines: &[Line],
    (input, output): (&View, &mut ViewMut),
    fill: f64,
) -> Result<()> {
    // The vectors run along the axis whose samples lie closest together.
    let mut order = PerAxis::from_iter(0..lines.len());
    order.sort_by_key(|&axis| match input.shape()[axis] {
        1 => Reverse(isize::MAX),
        _ => Reverse(input.strides()[axis].abs()),
    });
    // Beyond twice the length, a boundary only repeats itself.
    let width = |axis: usize| {
        lines[axis]
            .1
            .abs()
            .clamp(1.0, 2.0 * job.axes[axis].len as f64)
    };
    let votes = (0..lines.len()).map(|axis| width(axis) + 1.0).product();
    let (input, mut output) = (
        input.with_first(&order),
        output.reborrow().with_first(&order),
    );
    elect((&input, &mut output), (votes, fill), &|region, election| {
        let mut axes = std::mem::take(&mut election.shares);
        axes.resize_with(order.len(), Shares::default);
        for ((&number, outputs), shares) in order.iter().zip(region).zip(&mut axes) {
            if shares.of == *outputs {
                continue;
            }
            let (axis, (start, step)) = (&job.axes[number], lines[number]);
            shares.begin(outputs.clone());
            for output in outputs.clone() {
                let given = start + step * (job.region[number].start + output) as f64;
                let (centre, position) = locate(axis, given).unzip();
                let cell = [position.unwrap_or(given), width(number)];
                shares.push(centre, cell, |index| axis.slot(index))?;
            }
        }
        vote_by_axes(&axes, election);
        election.shares = axes;
        Ok(())
    })
}

/// An output takes the linear weights at its position, or at points all over a coarser cell.
fn at_points(job: &CartesianJob, arrays: (&View, &mut ViewMut), fill: f64) -> Result<()> {
    let (all, strides) = (job.points(), arrays.0.strides());
    let spread = spread(all.linear(), job.axes.len());
    let votes = (spread.len() as f64) * (job.axes.len() as f64).exp2();
    elect(arrays, (votes, fill), &|region, election| {
        let points = all.part(region);
        let (mut batch, mut votes) = (points.scratch(), Vec::new());
        for first in (0..points.len()).step_by(BATCH) {
            let outputs = first..points.len().min(first + BATCH);
            points.given(outputs.clone(), &mut batch);
            'outputs: for (i, output) in outputs.enumerate() {
                let mut centre = 0;
                for ((axis, at), &stride) in job.axes.iter().zip(&mut batch).zip(strides) {
                    let Some((slot, position)) = locate(axis, at[i]) else {
                        continue 'outputs;
                    };
                    (centre, at[i]) = (centre + slot as i64 * stride as i64, position);
                }
                votes.clear();
                for offset in &spread {
                    let position = batch.iter().zip(offset).map(|(at, by)| at[i] + by);
                    push_corners(&job.axes, strides, position, &mut votes);
                }
                election.decide(output, centre, &votes);
            }
        }
        Ok(())
    })
}

/// The offsets from an output's position at which boxes of one sample fill its cell evenly.
fn spread(linear: Option<&Linear>, axes: usize) -> Vec<PerAxis<f64>> {
    let mut points = vec![PerAxis::from_elem(0.0, axes)];
    let Some(linear) = linear else {
        return points;
    };
    let step = |output: usize| {
        let step = PerAxis::from_iter(linear.rows().map(|row| row[output]));
        (step.iter().fold(0.0, |length, &x| x.hypot(length)), step)
    };
    let steps = (0..linear.row(0).len() - 1).map(step);
    let coarser = Vec::from_iter(steps.filter(|step| step.0 > 1.0 + 1e-6));
    let most = MOST_POINTS.powf((coarser.len() as f64).recip()).round();
    for (length, step) in coarser.iter().filter(|_| most >= 2.0) {
        let count = (length - 1e-6).ceil().min(most);
        let moved = |point: &PerAxis<f64>, k: usize| {
            let along = (k as f64 / (count - 1.0) - 0.5) * (1.0 - length.recip());
            PerAxis::from_iter(point.iter().zip(step).map(|(x, step)| x + along * step))
        };
        let row = |point| (0..count as usize).map(move |k| moved(point, k));
        points = points.iter().flat_map(row).collect();
    }
    points
}

/// Adds the samples around a position, with their weights in linear interpolation.
#[inline]
fn push_corners(
    axes: &[Axis],
    strides: &[isize],
    position: impl Iterator<Item = f64>,
    votes: &mut Vec<Vote>,
) {
    let first = votes.len();
    votes.push((0, 1.0));
    for ((axis, &stride), x) in axes.iter().zip(strides).zip(position) {
        let index = floor(x);
        let share = (x - index as f64).clamp(0.0, 1.0) as f32;
        let [before, after] = [index, index + 1].map(|k| axis.slot(k) as i64 * stride as i64);
        let is_between = share > 0.0 && before != after;
        for i in first..votes.len() {
            let (offset, weight) = votes[i];
            votes[i].0 += before;
            if is_between {
                votes[i].1 *= 1.0 - share;
                votes.push((offset + after, weight * share));
            }
        }
    }
}

/// Unless a position is outside, the slot of the sample that `nearest` takes there, and the position
/// around which the samples vote.
#[inline]
fn locate(axis: &Axis, given: f64) -> Option<(usize, f64)> {
    let (last, half) = (axis.len as f64 - 1.0, 0.5 + rounding(axis.len));
    if (0.0..=last).contains(&given) {
        return Some((axis.slot(floor(given + half)), given));
    }
    let mut placed = [given; 8];
    axis.rim.place(axis.len, &axis.held(), &mut placed);
    let (placed, index) = (placed[0], floor(placed[0] + half));
    let held = index.clamp(0, axis.len as i64 - 1);
    match axis.rim.beyond {
        _ if placed.is_nan() => None,
        Beyond::Blend(_) if index != held => None,
        Beyond::Fill { .. } => Some((axis.slot(held), given)),
        Beyond::Wrap => Some((axis.slot(index), placed)),
        // A mirror would turn a slanted cell the other way.
        _ => Some((axis.slot(index), given)),
    }
}
