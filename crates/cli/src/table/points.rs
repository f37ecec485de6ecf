//! Reads positions and values from a table.

use std::hint::black_box;

use anyhow::{Result, bail, ensure};

use super::cells::quote;
use super::classes::{Classes, Values};
use super::names::{Columns, position_pairs};
use super::{Table, scan};
use crate::array::MAX_SAMPLES;

const MAX_ROWS: usize = 200_000_000;
/// About what a point costs, from here to the plan, besides its values.
const BYTES_PER_POINT: usize = 256;
const BYTES_BETWEEN_CHECKS: usize = 16 << 20;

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
            let is_ambiguous = |column: &usize| {
                columns
                    .data()
                    .any(|other| other != *column && columns.key(other) == columns.key(*column))
            };
            pairs.retain(|pair| x.is_none_or(|x| x == pair[0]) && y.is_none_or(|y| y == pair[1]));
            match pairs[..] {
                [pair] if !pair.iter().any(is_ambiguous) => pair,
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
    let mut found = Vec::new();
    for name in wanted.iter().map(|name| name.trim()) {
        match columns.elements(name) {
            elements if elements.is_empty() => found.push(columns.find(name, "--value")?),
            elements => found.extend(elements),
        }
    }
    Ok(found)
}

/// The numeric columns that are not in `used`: all of them, or else the only one. If there are
/// none, a lone column of labels will do, unless it is the first and so names the rows.
pub fn other_columns(columns: &Columns, used: &[usize], all: bool) -> Result<Vec<usize>> {
    let free = columns.data();
    let free = free.filter(|&column| !used.contains(&column) && !columns.is_old_index(column));
    let (mut others, mut text): (Vec<_>, Vec<_>) = free.partition(|&each| columns.is_numeric(each));
    text.retain(|&column| column != columns.first_key());
    if others.is_empty() && !all {
        others = text;
    }
    ensure!(
        !others.is_empty(),
        "there is no column of values; bring them from another file with --join or --samples"
    );
    let hint = if columns.tissue().is_some() {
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
    /// The column whose cells are kept, to match rows of another table.
    pub key: Option<usize>,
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
    /// For a scan, whether each point failed to be indexed.
    pub unindexed: Option<Vec<bool>>,
    /// For each column of values, its labels, if it holds text.
    pub classes: Vec<Classes>,
    /// The units of x and y, or nothing.
    pub units: [String; 2],
    /// Taken since the last look at the free memory.
    unchecked_bytes: usize,
}

impl Points {
    /// Makes room for a row of `width` values, so that a lack of memory is an error and no abort.
    fn make_room(&mut self, width: usize) -> Result<()> {
        let rows = self.lines.len();
        ensure!(
            rows < MAX_ROWS && self.values.len() + width <= MAX_SAMPLES,
            "the table is over the limit of 200 million rows or 2³¹ values"
        );
        let has_room = |bytes| {
            black_box(&mut Vec::<u8>::new())
                .try_reserve_exact(bytes)
                .is_ok()
        };
        self.unchecked_bytes += BYTES_PER_POINT + self.keys.last().map_or(0, String::len);
        let is_due = self.unchecked_bytes >= BYTES_BETWEEN_CHECKS;
        if is_due {
            self.unchecked_bytes = 0;
        }
        let reserve = rows * BYTES_PER_POINT + BYTES_BETWEEN_CHECKS;
        ensure!(
            self.values.try_reserve(width).is_ok() && (!is_due || has_room(reserve)),
            "the table does not fit in memory, which ran out after {rows} rows"
        );
        self.values.resize(self.values.len() + width, f64::NAN);
        Ok(())
    }
}

pub fn read(table: &mut Table, request: &Request, notes: &mut Vec<String>) -> Result<Points> {
    let (tissue, marks) = (table.columns.tissue(), scan::Marks::new(&table.columns));
    let (mut values, width) = (Values::new(table, request.values), request.values.len());
    let mut points = Points::default();
    while table.advance()? {
        let start = points.values.len();
        points.make_room(width)?;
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
        if let Some(column) = request.key {
            points.keys.push(table.text(column).to_owned());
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
        let row = &mut points.values[start..];
        values.read(table, row)?;
        if let Some(marks) = &marks {
            let unindexed = marks.is_unindexed(table)?;
            points.unindexed.get_or_insert_default().push(unindexed);
            for (value, &column) in row.iter_mut().zip(request.values) {
                if unindexed
                    && !request.verbatim
                    && scan::is_placeholder(table.columns.key(column), *value)
                {
                    *value = f64::NAN;
                }
            }
        }
    }
    points.units = request
        .position
        .map(|column| position_unit(table, column).into());
    points.classes = values.finish(table, &mut points.values);

    let count = points.positions.len();
    ensure!(count > 0, "the file has no rows of data");
    notes.extend(table.notes());
    if let Some(announced) = scan::announced_points(&table.comments).filter(|&n| n != count as u64)
    {
        notes.push(format!(
            "the header announces {announced} points, but the file holds {count}"
        ));
    }
    Ok(points)
}

/// The unit that the table gives, or else that of its format.
fn position_unit(table: &Table, column: usize) -> &str {
    match table.columns.unit(column) {
        "" if table.ctf_turns.is_some() => "um",
        "" if table.columns.key(column).starts_with("pxl") => "pixel",
        unit => unit,
    }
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
