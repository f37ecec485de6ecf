//! Reads positions and values from a table.

use anyhow::{Result, bail, ensure};

use super::cells::quote;
use super::names::{Columns, position_pairs};
use super::{Table, number, scan};
use crate::array::MAX_SAMPLES;

const MAX_ROWS: usize = 200_000_000;
const MAX_PHASES: usize = 1000;

/// The columns of x and y: those that the user names, or else those with the usual names.
/// `taken` are known to be values.
pub fn position_columns(
    columns: &Columns,
    given: [Option<&str>; 2],
    taken: &[usize],
    notes: &mut Vec<String>,
) -> Result<[usize; 2]> {
    let find = |name: Option<&str>, option| name.map(|name| columns.find(name, option)).transpose();
    let [x, y] = match (find(given[0], "--x")?, find(given[1], "--y")?) {
        (Some(x), Some(y)) => [x, y],
        (None, None) if !columns.named => unnamed_positions(columns, taken, notes)?,
        (x, y) => {
            let mut pairs = position_pairs(&columns.names);
            pairs.retain(|pair| x.is_none_or(|x| x == pair[0]) && y.is_none_or(|y| y == pair[1]));
            match pairs[..] {
                [pair] if !pair.iter().any(|&column| columns.is_repeated(column)) => pair,
                [] => bail!(
                    "name the positions with --x and --y; {}",
                    columns.describe()
                ),
                _ => bail!(
                    "several columns could be the positions, so choose with --x and --y; {}",
                    columns.describe()
                ),
            }
        }
    };
    ensure!(x != y, "--x and --y are both column {}", x + 1);
    Ok([x, y])
}

/// Without a header, positions are taken for granted only in a table of x, y and one value.
fn unnamed_positions(
    columns: &Columns,
    taken: &[usize],
    notes: &mut Vec<String>,
) -> Result<[usize; 2]> {
    let free = |column: &usize| columns.is_numeric(*column) && !taken.contains(column);
    match (0..columns.len()).filter(free).collect::<Vec<_>>()[..] {
        [x, y] => Ok([x, y]),
        [x, y, _] if taken.is_empty() && columns.len() == 3 => Ok([x, y]),
        _ => bail!(
            "name the positions with --x and --y; {}",
            columns.describe()
        ),
    }
    .inspect(|[x, y]| {
        let (x, y) = (x + 1, y + 1);
        notes.push(format!(
            "there is no header: x is column {x} and y is column {y}; --x and --y change that"
        ));
    })
}

/// The columns that `--value` names. Nothing, for `all` or no option, leaves it to [`other_columns`].
pub fn named_columns(columns: &Columns, wanted: &[String]) -> Result<Vec<usize>> {
    if wanted == ["all"] && columns.with_key("all").is_none() {
        return Ok(Vec::new());
    }
    wanted
        .iter()
        .map(|name| columns.find(name.trim(), "--value"))
        .collect()
}

/// The numeric columns that are not in `used`: all of them, or else the only one.
pub fn other_columns(columns: &Columns, used: &[usize], all: bool) -> Result<Vec<usize>> {
    let free = |column: &usize| columns.is_numeric(*column) && !used.contains(column);
    let others: Vec<_> = (0..columns.len()).filter(free).collect();
    ensure!(
        !others.is_empty(),
        "there is no column of values; bring one from another table with --join"
    );
    let hint = if columns.with_key("intissue").is_some() {
        ", from a table of genes with --join"
    } else {
        ""
    };
    ensure!(
        all || others.len() == 1,
        "choose a column with --value{hint}; {}",
        columns.describe()
    );
    Ok(others)
}

/// What to read of each row.
pub struct Request<'a> {
    pub position: [usize; 2],
    pub values: &'a [usize],
    /// Keep the first cell, to match rows of another table.
    pub keys: bool,
    /// Leave the placeholders of a scan's unindexed points as they are.
    pub verbatim: bool,
}

#[derive(Default)]
pub struct Points {
    pub positions: Vec<[f64; 2]>,
    /// One row for each point, one column for each that was requested.
    pub values: Vec<f64>,
    /// The line of each point in the file.
    pub lines: Vec<u32>,
    pub keys: Vec<String>,
    /// For a Visium slide, whether each spot is in tissue.
    pub in_tissue: Option<Vec<bool>>,
    /// For a scan, the number of points that were not indexed.
    pub unindexed: Option<usize>,
    /// The numbers that stand for the names of phases, if a column of names was read.
    pub phases: Vec<(String, usize)>,
}

pub fn read(table: &mut Table, request: &Request, notes: &mut Vec<String>) -> Result<Points> {
    let columns = table.columns.clone();
    let (tissue, ci, angles) = (
        columns.with_key("intissue"),
        columns.with_key("ci"),
        scan::angles(&columns),
    );
    let key_column = columns.join_column();
    let is_name: Vec<_> = request
        .values
        .iter()
        .map(|&each| scan::is_phase_name(&columns, each))
        .collect();
    let mut points = Points {
        unindexed: angles.map(|_| 0),
        ..Points::default()
    };
    if is_name.contains(&true) {
        points.phases = scan::phases(&table.comments);
    }
    while table.advance()? {
        ensure!(
            points.lines.len() < MAX_ROWS && points.values.len() < MAX_SAMPLES,
            "the table is over the limit of {MAX_ROWS} rows or {MAX_SAMPLES} values"
        );
        points
            .lines
            .push(u32::try_from(table.line.number).unwrap_or(u32::MAX));
        // A sum of lattice points is a lattice point, so the fit would not notice such a row.
        ensure!(
            !["total", "totals", "sum"]
                .iter()
                .any(|word| table.text(0).eq_ignore_ascii_case(word)),
            "line {} is a row of totals, not a point; remove it",
            table.line.number
        );
        let [x, y] = request.position;
        points
            .positions
            .push([coordinate(table, x)?, coordinate(table, y)?]);
        if request.keys {
            points.keys.push(table.text(key_column).to_owned());
        }
        if let Some(column) = tissue {
            let flag = table.number(column)?;
            ensure!(
                flag == 0.0 || flag == 1.0,
                "{}: expected 0 or 1",
                table.place(column)
            );
            points.in_tissue.get_or_insert_default().push(flag == 1.0);
        }
        let mut masked = false;
        if let (Some([phi1, phi, _]), Some(count)) = (angles, &mut points.unindexed) {
            let ci = ci.map_or(Ok(0.0), |column| table.number(column))?;
            let unindexed = scan::is_unindexed(table.number(phi1)?, table.number(phi)?, ci);
            *count += usize::from(unindexed);
            masked = unindexed && !request.verbatim;
        }
        for (&column, &is_name) in request.values.iter().zip(&is_name) {
            let value = if is_name {
                phase_number(table, column, &mut points.phases)?
            } else {
                table.number(column)?
            };
            let hidden = masked && scan::is_placeholder(columns.key(column), value);
            points.values.push(if hidden { f64::NAN } else { value });
        }
    }

    let count = points.positions.len();
    ensure!(count > 0, "the file has no rows of data");
    notes.extend(table.note_on_comments());
    if let Some(announced) = scan::announced_points(&table.comments).filter(|&n| n != count as u64)
    {
        notes.push(format!(
            "the header announces {announced} points, but the file holds {count}"
        ));
    }
    if !points.phases.is_empty() {
        let legend = points
            .phases
            .iter()
            .map(|(name, number)| format!("{number} is {}", quote(name)));
        notes.push(format!(
            "the phases are numbered: {}",
            legend.collect::<Vec<_>>().join(", ")
        ));
    }
    Ok(points)
}

fn coordinate(table: &mut Table, column: usize) -> Result<f64> {
    match table.number(column) {
        Ok(value) if value.is_finite() => Ok(value),
        _ => bail!(
            "{}: {} is not a position; repair or remove the row",
            table.place(column),
            quote(table.text(column))
        ),
    }
}

fn phase_number(table: &Table, column: usize, phases: &mut Vec<(String, usize)>) -> Result<f64> {
    let name = table.text(column);
    if number::is_missing(name) {
        return Ok(f64::NAN);
    }
    if let Some((_, number)) = phases.iter().find(|(known, _)| known == name) {
        return Ok(*number as f64);
    }
    ensure!(
        phases.len() < MAX_PHASES,
        "{}: over the limit of {MAX_PHASES} phases",
        table.place(column)
    );
    let number = phases
        .iter()
        .map(|(_, number)| number + 1)
        .max()
        .unwrap_or(1);
    phases.push((name.to_owned(), number));
    Ok(number as f64)
}
