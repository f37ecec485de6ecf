//! Writes a scan on a square or hexagonal grid as a `.ang` file.

use std::io::{self, Write};

use super::Columns;
use super::phase::padded;
use super::records::{CI, Grid, Scan, X, Y, decimals};
use super::scan::{self, STANDARD, entry};

const GRID_ENTRIES: [&str; 6] = ["GRID", "XSTEP", "YSTEP", "NCOLS_ODD", "NCOLS_EVEN", "NROWS"];
/// The record of a grid point that no point of the scan covers: an unindexed one.
const UNCOVERED: [&str; 10] = [
    "12.56637", "12.56637", "12.56637", "", "", "0", "-1", "0", "0", "180",
];
/// The numbers of columns that orix knows: in EDAX's files, and where the header names a program.
const EDAX_WIDTHS: [usize; 2] = [10, 14];
const OTHER_WIDTHS: [(&str, usize); 2] = [("EMsoft", 8), ("ACOM", 9)];

pub fn is_of_grid(line: &str) -> bool {
    GRID_ENTRIES.contains(&entry(line).0)
}

/// Gives a record one of the lengths that orix knows.
pub fn pad(order: &mut Vec<Option<usize>>, comments: &[String]) {
    let used = order
        .iter()
        .rposition(Option::is_some)
        .map_or(0, |last| last + 1);
    let is_named = |program: &str| comments.iter().any(|line| line.contains(program));
    let own = OTHER_WIDTHS.into_iter().filter(|(name, _)| is_named(name));
    let mut widths = own.map(|(_, width)| width).chain(EDAX_WIDTHS);
    order.resize(widths.find(|&width| width >= used).unwrap_or(used), None);
}

pub fn name_columns(header: &mut Vec<String>, columns: &Columns, order: &[Option<usize>]) {
    let name = |(place, column): (usize, &Option<usize>)| match (STANDARD.get(place), column) {
        (Some(name), _) => name.to_string(),
        (None, Some(column)) => columns.names[*column].replace(',', " "),
        (None, None) => format!("column{}", place + 1),
    };
    let names: Vec<_> = order.iter().enumerate().map(name).collect();
    header.retain(|line| !scan::describes_columns(line));
    header.push(format!(" COLUMN_COUNT: {}", names.len()));
    header.push(format!(" COLUMN_HEADERS: {}", names.join(", ")));
}

/// Removes the input's grid, and spells the phases so that the usual readers find them: DREAM.3D
/// needs each to start with a `Phase` line.
pub fn tidy(header: &mut Vec<String>) {
    let is_numbered = header
        .iter()
        .any(|line| matches!(entry(line), ("Phase", n) if n.parse::<u16>().is_ok()));
    let mut numbers = 1..;
    for line in std::mem::take(header)
        .into_iter()
        .filter(|line| !is_of_grid(line))
    {
        let (word, rest) = entry(&line);
        if word == "MaterialName" && !is_numbered {
            header.extend(numbers.next().map(|number| format!(" Phase {number}")));
        }
        let is_odd = matches!(word, "MaterialName" | "Formula")
            && rest.starts_with(|c: char| !c.is_ascii_alphanumeric());
        header.push(if is_odd { padded(word, rest) } else { line });
    }
}

/// `nearest` gives the row of the scan that a point of the grid copies.
pub fn write(
    scan: &Scan,
    writer: &mut impl Write,
    grid: &Grid,
    nearest: impl Fn([f64; 2]) -> Option<usize>,
) -> io::Result<()> {
    let ((rows, columns), [x_step, y_step]) = (grid.shape, grid.steps);
    let decimals = decimals(x_step.min(y_step));
    let (kind, even) = match grid.shifted_columns {
        Some(count) => ("HexGrid", count),
        None => ("SqrGrid", columns),
    };
    let end = scan
        .header
        .iter()
        .position(|line| entry(line) == ("HEADER", "End"));
    let (above, below) = scan.header.split_at(end.unwrap_or(scan.header.len()));
    above
        .iter()
        .try_for_each(|line| writeln!(writer, "#{line}"))?;
    writeln!(
        writer,
        "# GRID: {kind}\n# XSTEP: {x_step:.decimals$}\n# YSTEP: {y_step:.decimals$}"
    )?;
    writeln!(
        writer,
        "# NCOLS_ODD: {columns}\n# NCOLS_EVEN: {even}\n# NROWS: {rows}\n#"
    )?;
    below
        .iter()
        .try_for_each(|line| writeln!(writer, "#{line}"))?;

    for (point, written) in grid.points() {
        let row = nearest(point);
        for column in 0..scan.sources.len() {
            let value = row.map(|row| match scan.value(row, column) {
                // Some readers know no other mark.
                _ if column == CI && !scan.is_indexed(row) => -1.0,
                Some(value) => value,
                None => f64::from(column == CI && scan.ctf_header.is_some()),
            });
            match (column, value) {
                (X | Y, _) => write!(writer, " {:.decimals$}", written[column - X])?,
                (_, Some(value)) if value.is_finite() => write!(writer, " {value}")?,
                _ => write!(writer, " {}", UNCOVERED.get(column).unwrap_or(&"0"))?,
            }
        }
        writeln!(writer)?;
    }
    Ok(())
}
