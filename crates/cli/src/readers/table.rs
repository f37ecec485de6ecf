//! A table of points, whose values are its own, a second table's or an array's.

use std::path::Path;

use anyhow::Result;
use formats::table::join::{Index, key_columns};
use formats::table::points::{self, Points, Request};
use formats::table::{Classes, Table, quote, scan};

use super::{Channel, Sites, Wanted, samples};
use crate::files::{self, InFile};
use crate::readers::columns::{named_columns, other_columns, position_columns};
use crate::report::Report;

pub fn read(table: &mut Table, wanted: &Wanted, report: &mut Report) -> Result<Sites> {
    let mut sites = read_values(table, wanted, report)?;
    table.add_to(&mut sites.values.meta);
    Ok(sites)
}

fn read_values(table: &mut Table, wanted: &Wanted, report: &mut Report) -> Result<Sites> {
    if let Some(path) = wanted.join {
        return read_joined(table, wanted, path, report);
    }
    let Some(path) = wanted.samples else {
        return read_own(table, wanted, report).in_file(wanted.input);
    };
    let position = position(table, wanted, report)?;
    let points = read_positions(table, position, None, report).in_file(wanted.input)?;
    let values = samples::read(path, points.positions.len(), &mut report.notes).in_file(path)?;
    Ok(Sites {
        points,
        values,
        channels: Vec::new(),
        totals: None,
    })
}

pub fn position(table: &Table, wanted: &Wanted, report: &mut Report) -> Result<[usize; 2]> {
    position_columns(&table.columns, wanted.positions, &[], &mut report.notes).in_file(wanted.input)
}

pub fn read_positions(
    table: &mut Table,
    position: [usize; 2],
    key: Option<usize>,
    report: &mut Report,
) -> Result<Points> {
    let request = Request {
        position,
        values: &[],
        key,
        verbatim: false,
    };
    points::read(table, &request, &mut report.notes)
}

fn channels(table: &Table, values: &[usize], classes: Vec<Classes>) -> Vec<Channel> {
    let columns = &table.columns;
    let channel = |(&column, classes): (&usize, Classes)| Channel {
        name: columns.names[column].clone(),
        unit: columns.unit(column).into(),
        is_label: !classes.is_empty() || scan::must_not_blend(columns, column),
        is_angle: scan::angles(columns).is_some_and(|angles| angles.contains(&column)),
        classes: if classes.is_empty() {
            scan::numbered_phases(table, column)
        } else {
            classes
        },
    };
    values.iter().zip(classes).map(channel).collect()
}

fn read_own(table: &mut Table, wanted: &Wanted, report: &mut Report) -> Result<Sites> {
    let columns = &table.columns;
    let mut values = named_columns(columns, wanted.values)?;
    let position = position_columns(columns, wanted.positions, &values, &mut report.notes)?;
    if values.is_empty() {
        values = other_columns(columns, &position, !wanted.values.is_empty())?;
    }
    let request = Request {
        position,
        values: &values,
        key: None,
        verbatim: false,
    };
    let mut points = points::read(table, &request, &mut report.notes)?;
    let channels = channels(table, &values, std::mem::take(&mut points.classes));
    Ok(Sites::new(points, channels, report))
}

fn read_joined(
    table: &mut Table,
    wanted: &Wanted,
    path: &Path,
    report: &mut Report,
) -> Result<Sites> {
    let mut other = files::read_table(path)?;
    let position = position(table, wanted, report)?;
    let [own_key, key] = key_columns(&table.columns, position, &other.columns).in_file(path)?;
    let mut points =
        read_positions(table, position, Some(own_key), report).in_file(wanted.input)?;
    let index = Index::new(&points).in_file(wanted.input)?;

    if own_key != table.columns.first_key() || key != other.columns.first_key() {
        report.note(format!(
            "the rows are matched on the column {}",
            quote(&table.columns.names[own_key])
        ));
    }
    index.check_orientation(&other).in_file(path)?;
    other.reclaim_rows(key, |cell| index.row(cell).is_some());
    let mut values = named_columns(&other.columns, wanted.values).in_file(path)?;
    if values.is_empty() {
        values = other_columns(&other.columns, &[key], !wanted.values.is_empty()).in_file(path)?;
    }
    let joined = index.join(&mut other, key, &values).in_file(path)?;
    report.notes.extend(other.notes());
    report_unmatched(joined.points_unmatched, joined.rows_unmatched, path, report);
    points.values = joined.values;
    let mut sites = Sites::new(points, channels(&other, &values, joined.classes), report);
    other.add_to(&mut sites.values.meta);
    Ok(sites)
}

pub fn report_unmatched(sites: usize, rows: usize, path: &Path, report: &mut Report) {
    report.fact("unmatched_sites", sites);
    report.fact("unmatched_rows", rows);
    if sites + rows > 0 {
        report.note(format!(
            "unmatched: {rows} rows of {} have no site, and {sites} sites have no row and are missing",
            path.display()
        ));
    }
}
