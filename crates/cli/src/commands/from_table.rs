//! `hexwarp from-hex` on a table of points.

use std::path::Path;

use anyhow::{Result, ensure};
use ndarray::Axis;
use resample::{Method, Options, PixelGrid, Plan};

use super::fit_lattice;
use super::from_hex::{report_window, window};
use crate::args::FromHex;
use crate::array::{Array, Channels, Raster};
use crate::files::{self, InFile, Output};
use crate::job::{Job, pick};
use crate::report::{Report, Stage};
use crate::table::join::Index;
use crate::table::points::{self, Points, Request};
use crate::table::{Columns, Table, scan};

/// The values that were read, and where they came from.
struct Chosen {
    points: Points,
    columns: Columns,
    values: Vec<usize>,
}

pub fn run(
    args: &FromHex,
    table: &mut Table,
    output: &Output,
    method: Method,
    options: &Options,
    report: &mut Report,
) -> Result<()> {
    let path = &args.conversion.input;
    let Chosen {
        mut points,
        columns,
        values,
    } = match &args.join {
        Some(joined) => read_joined(args, table, joined, report)?,
        None => read_own(args, table, report).in_file(path)?,
    };
    report.fact(
        "values",
        values
            .iter()
            .map(|&each| columns.names[each].as_str())
            .collect::<Vec<_>>(),
    );
    let is_label = |channel: &usize| {
        method != Method::Nearest && scan::must_not_blend(&columns, values[*channel])
    };
    let labels: Vec<_> = (0..values.len()).filter(is_label).collect();
    let label_names = columns.list(labels.iter().map(|&channel| values[channel]));
    ensure!(
        labels.is_empty() || method != Method::Conserve,
        "--method conserve would blend the angles or phases in {label_names}; use --method nearest"
    );

    let shape = [points.positions.len(), values.len()];
    let shape = if values.len() == 1 {
        &shape[..1]
    } else {
        &shape
    };
    let samples = Array::from_f64(std::mem::take(&mut points.values), shape);
    let input = Raster::new(samples, Channels::Planes);
    let job = Job::new(&input, output, &args.conversion, method, f64::NAN)?;

    report.enter(Stage::Computing);
    let fit = fit_lattice(&points, report).in_file(path)?;
    let present = points.in_tissue.take();
    drop(points);
    ensure!(
        present
            .as_ref()
            .is_none_or(|present| present.contains(&true)),
        "{}: no spot is in tissue",
        path.display()
    );
    let plan = Plan::from_points(&fit, present.as_deref(), &window(args), options)?;
    let result = if labels.is_empty() {
        drop(fit);
        job.resample(&plan, input, report)?
    } else {
        report.note(format!(
            "angles and phases are never blended, so the nearest point gives {label_names}"
        ));
        let same = PixelGrid::new()
            .pixel(plan.pixel())
            .origin(plan.origin())
            .shape(plan.shape());
        let copying = args.conversion.options(Method::Nearest, None, None)?;
        let nearest = Plan::from_points(&fit, present.as_deref(), &same, &copying)?;
        let mut result = pick(
            &nearest,
            &input.array,
            job.fill(),
            &job.shape(&plan, &input)?,
        )?;
        if labels.len() < values.len() {
            let blended = job.resample(&plan, input, report)?.array;
            for channel in (0..values.len()).filter(|channel| !labels.contains(channel)) {
                let plane = blended.view::<f64>().index_axis_move(Axis(2), channel);
                result
                    .view_mut::<f64>()
                    .index_axis_move(Axis(2), channel)
                    .assign(&plane);
            }
        }
        Raster::new(result, Channels::Planes)
    };
    job.write(result, report)?;
    report_window(plan.origin(), plan.pixel(), report);
    Ok(())
}

fn read_own(args: &FromHex, table: &mut Table, report: &mut Report) -> Result<Chosen> {
    let columns = table.columns.clone();
    let mut values = points::named_columns(&columns, &args.value)?;
    let position =
        points::position_columns(&columns, args.positions.names(), &values, &mut report.notes)?;
    if values.is_empty() {
        values = points::other_columns(&columns, &position, !args.value.is_empty())?;
    }
    let request = Request {
        position,
        values: &values,
        keys: false,
        verbatim: false,
    };
    let points = points::read(table, &request, &mut report.notes)?;
    Ok(Chosen {
        points,
        columns,
        values,
    })
}

fn read_joined(
    args: &FromHex,
    table: &mut Table,
    path: &Path,
    report: &mut Report,
) -> Result<Chosen> {
    let own_path = &args.conversion.input;
    let mut other = files::read_table(path)?;
    let position = points::position_columns(
        &table.columns,
        args.positions.names(),
        &[],
        &mut report.notes,
    );
    let request = Request {
        position: position.in_file(own_path)?,
        values: &[],
        keys: true,
        verbatim: false,
    };
    let mut points = points::read(table, &request, &mut report.notes).in_file(own_path)?;
    let index = Index::new(&points).in_file(own_path)?;

    index.check_orientation(&other).in_file(path)?;
    let mut values = points::named_columns(&other.columns, &args.value).in_file(path)?;
    if values.is_empty() {
        values = points::other_columns(
            &other.columns,
            &[0, other.columns.join_column()],
            !args.value.is_empty(),
        )
        .in_file(path)?;
    }
    let joined = index.join(&mut other, &values).in_file(path)?;
    let (sites, rows) = (joined.points_unmatched, joined.rows_unmatched);
    report.fact("unmatched_sites", sites);
    report.fact("unmatched_rows", rows);
    if sites + rows > 0 {
        report.note(format!(
            "unmatched: {rows} rows of {} have no site, and {sites} sites have no row and are missing",
            path.display()
        ));
    }
    points.values = joined.values;
    Ok(Chosen {
        points,
        columns: other.columns,
        values,
    })
}
