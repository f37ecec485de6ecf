//! Keeps the channels that hold labels or angles from being blended.

use anyhow::{Result, ensure};
use formats::array::Raster;
use formats::table::{is_like_a_label, list, quote};
use ndarray::Axis;
use resample::{Method, Plan};

use crate::apply::pick;
use crate::job::Job;
use crate::readers::Channel;
use crate::report::Report;

/// The channels that must take the nearest point although the method blends. Refuses to add
/// them up, and gives a hint about numbers that may be labels.
pub fn find(channels: &[Channel], method: Method, report: &mut Report) -> Result<Vec<usize>> {
    let name = |&channel: &usize| quote(&channels[channel].name);
    if method == Method::Nearest {
        return Ok(Vec::new());
    }
    if method == Method::Majority {
        // A vote on each angle alone could join those of different points.
        let angles = Vec::from_iter((0..channels.len()).filter(|&each| channels[each].is_angle));
        if !angles.is_empty() {
            let names = list(angles.iter().map(name));
            report.note(format!(
                "angles are not voted on, so the nearest point gives {names}"
            ));
        }
        return Ok(angles);
    }
    let (labels, blended): (Vec<_>, Vec<_>) =
        (0..channels.len()).partition(|&each| channels[each].is_label);
    if let Some(suspect) = blended
        .iter()
        .find(|&&each| is_like_a_label(&channels[each].name))
    {
        report.note(format!(
            "{} is blended like a measurement; if it holds labels, use --method nearest or majority",
            name(suspect)
        ));
    }
    if !labels.is_empty() {
        let names = list(labels.iter().map(name));
        ensure!(
            method != Method::Conserve,
            "--method conserve would blend the labels or angles in {names}; use --method nearest"
        );
        report.note(format!(
            "labels and angles are never blended, so the nearest point gives {names}"
        ));
    }
    Ok(labels)
}

/// The channels in `labels` by the plan `nearest`, and the others by `plan`, on the same grid.
pub fn resample(
    job: &Job,
    [plan, nearest]: [&Plan; 2],
    input: Raster,
    labels: &[usize],
    report: &mut Report,
) -> Result<Raster> {
    let shape = job.shape(plan, &input)?;
    let picked = pick(nearest, &input.array, &job.fills, &shape)?;
    if labels.len() == picked.channels() {
        return Ok(Raster {
            array: picked,
            ..input
        });
    }
    let mut result = job.resample(plan, input, report)?;
    for &channel in labels {
        let plane = picked.view::<f64>().index_axis_move(Axis(2), channel);
        let target = result.array.view_mut::<f64>();
        target.index_axis_move(Axis(2), channel).assign(&plane);
    }
    Ok(result)
}
