//! Reads positions and values from a table.

use std::hint::black_box;

use anyhow::{Result, bail, ensure};

use super::cells::quote;
use super::classes::{Classes, Values};
use super::{Table, scan};
use crate::array::MAX_SAMPLES;

const MAX_ROWS: usize = 200_000_000;
/// About what a point costs, from here to the plan, besides its values.
const BYTES_PER_POINT: usize = 256;
const BYTES_BETWEEN_CHECKS: usize = 16 << 20;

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
    /// Whether the positions are Space Ranger's, which measures from the corner of an image, and not
    /// from the centre of its first pixel.
    pub count_from_corner: bool,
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
    let (tissue, marks) = (table.columns.tissue(), scan::Marks::new(table));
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
    let x = table.columns.key(request.position[0]);
    points.count_from_corner = tissue.is_some() || x == "pxlcolinfullres";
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
        "" if table.is_ctf() => "um",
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
