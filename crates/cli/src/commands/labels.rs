//! Keeps the channels that hold labels or angles from being blended.

use anyhow::{Result, ensure};
use formats::array::Raster;
use formats::table::{is_like_a_label, list, quote};
use ndarray::Axis;
use resample::{Method, Plan};

use crate::job::{Job, pick};
use crate::readers::Channel;
use crate::report::Report;

/// The channels that must take the nearest point although the method blends. Refuses the jobs that
/// have no nearest point, and gives a hint about numbers that may be labels.
pub fn find(
    channels: &[Channel],
    method: Method,
    is_scattered: bool,
    report: &mut Report,
) -> Result<Vec<usize>> {
    if method == Method::Nearest {
        return Ok(Vec::new());
    }
    let (labels, blended): (Vec<_>, Vec<_>) =
        (0..channels.len()).partition(|&each| channels[each].is_label);
    let name = |&channel: &usize| quote(&channels[channel].name);
    if let Some(suspect) = blended
        .iter()
        .find(|&&each| is_like_a_label(&channels[each].name))
    {
        report.note(format!(
            "{} is blended like a measurement; if it holds labels, use --method nearest",
            name(suspect)
        ));
    }
    if !labels.is_empty() {
        let names = list(labels.iter().map(name));
        ensure!(
            method != Method::Conserve,
            "--method conserve would blend the labels or angles in {names}; use --method nearest"
        );
        ensure!(
            !is_scattered,
            "--scattered would blend the labels or angles in {names}, which can be copied from a lattice only"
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
    let picked = pick(nearest, &input.array, job.fill(), &shape)?;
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
