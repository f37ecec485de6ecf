//! Writes a scan on a square or hexagonal grid as a `.ang` file.

use std::f64::consts::TAU;
use std::io::{self, Write};

use anyhow::{Context, Result};

use super::cells::printable;
use super::points::{self, Points, Request};
use super::scan::{self, STANDARD, UNINDEXED_ANGLE, entry};
use super::{Columns, Table};

const GRID_ENTRIES: [&str; 6] = ["GRID", "XSTEP", "YSTEP", "NCOLS_ODD", "NCOLS_EVEN", "NROWS"];
/// The record of a grid point that no point of the scan covers: an unindexed one.
const UNCOVERED: [&str; 10] = [
    "12.56637", "12.56637", "12.56637", "", "", "0", "-1", "0", "0", "180",
];
const X: usize = 3;
const Y: usize = 4;
const CI: usize = 6;
const PHASE: usize = 7;
/// The numbers of columns that orix knows: in EDAX's files, and where the header names a program.
const EDAX_WIDTHS: [usize; 2] = [10, 14];
const OTHER_WIDTHS: [(&str, usize); 2] = [("EMsoft", 8), ("ACOM", 9)];

/// The points of the output.
pub struct Grid {
    /// The rows, and the points in the first of them.
    pub shape: (usize, usize),
    pub origin: [f64; 2],
    pub steps: [f64; 2],
    /// On a hexagonal grid, the points in every second row, which starts half a step in.
    pub shifted_columns: Option<usize>,
}

impl Grid {
    fn points(&self) -> impl Iterator<Item = [f64; 2]> {
        (0..self.shape.0).flat_map(move |row| {
            let shifted = self.shifted_columns.filter(|_| row % 2 == 1);
            let (count, start) = shifted.map_or((self.shape.1, 0.0), |count| (count, 0.5));
            (0..count).map(move |column| {
                let steps = [start + column as f64, row as f64];
                [0, 1].map(|axis| self.origin[axis] + self.steps[axis] * steps[axis])
            })
        })
    }
}

/// The decimals that positions are written with: five, as is usual, or more for a very small step.
pub fn decimals(step: f64) -> usize {
    (3.0 - step.log10().floor()).clamp(5.0, 300.0) as usize
}

/// Every record of a scan, and its header.
pub struct Scan {
    pub points: Points,
    /// For each column of the output, its place in a record, if the scan has it.
    sources: Vec<Option<usize>>,
    /// The confidence of an indexed point, if the scan has none.
    confidence: f64,
    header: Vec<String>,
}

impl Scan {
    pub fn read(table: &mut Table, position: [usize; 2], notes: &mut Vec<String>) -> Result<Self> {
        let columns = table.columns.clone();
        let order = column_order(table, position, notes)?;
        let values: Vec<_> = order.iter().flatten().copied().collect();
        let request = Request {
            position,
            values: &values,
            key: None,
            verbatim: true,
        };
        let mut places = 0..;
        let place = |column: &Option<usize>| column.and_then(|_| places.next());
        let mut scan = Self {
            points: points::read(table, &request, notes)?,
            sources: order.iter().map(place).collect(),
            confidence: f64::from(table.ctf_turns.is_some()),
            header: table.comments.iter().map(|line| printable(line)).collect(),
        };
        scan.header
            .retain(|line| !GRID_ENTRIES.contains(&entry(line).0));
        let in_degrees = scan::says_degrees(table) || scan.has_large_angles();
        if in_degrees {
            notes.push("the Euler angles are in degrees, and are written in radians".into());
            scan.convert_degrees(table.ctf_turns.as_deref().unwrap_or_default());
            scan.header.retain(|line| !scan::mentions_degrees(line));
        }
        if let Some(turns) = &table.ctf_turns {
            if turns.iter().any(|&turn| turn != 0.0) {
                notes.push("phi2 of hexagonal and trigonal phases is turned by 30°: a .ctf file has the crystal's x axis along a*, and a .ang file along a".into());
            }
            let is_oblique = |line: &String| matches!(entry(line), ("Symmetry", "1" | "2"));
            if scan.header.iter().any(is_oblique) {
                notes.push("triclinic and monoclinic phases keep Oxford's crystal axes: x along a*, and z along c".into());
            }
            notes.push("the angles stay in Oxford's sample frame: when you load the output, do not apply a correction meant for EDAX's".into());
        }
        let is_rearranged = order.iter().copied().ne((0..columns.len()).map(Some));
        if is_rearranged || in_degrees || scan::phases(&scan.header).is_empty() {
            scan.name_columns(&columns, &order);
        }
        scan.complete_phases(notes);
        Ok(scan)
    }

    fn record_len(&self) -> usize {
        self.sources.iter().flatten().count()
    }

    /// Whether some angles are too large to be radians.
    fn has_large_angles(&self) -> bool {
        let records = self.points.values.chunks(self.record_len());
        let mut angles = records.flat_map(|record| &record[..3]);
        angles.any(|&angle| angle > UNINDEXED_ANGLE + TAU)
    }

    /// `turns` has the degrees to add to the third angle, for each phase from 1.
    fn convert_degrees(&mut self, turns: &[f64]) {
        let len = self.record_len();
        let records = self.points.values.chunks_mut(len);
        for (record, &unindexed) in records.zip(self.points.unindexed.iter().flatten()) {
            let phase = self.sources[PHASE].map_or(0, |source| record[source] as usize);
            if let Some(turn) = turns
                .get(phase.wrapping_sub(1))
                .filter(|&&turn| turn != 0.0)
            {
                record[2] = (record[2] + turn).rem_euclid(360.0);
            }
            for angle in &mut record[..3] {
                let radians = (angle.to_radians() * 1e6).round() / 1e6;
                *angle = if unindexed { f64::NAN } else { radians };
            }
        }
    }

    fn name_columns(&mut self, columns: &Columns, order: &[Option<usize>]) {
        let name = |(place, column): (usize, &Option<usize>)| match (STANDARD.get(place), column) {
            (Some(name), _) => name.to_string(),
            (None, Some(column)) => columns.names[*column].replace(',', " "),
            (None, None) => format!("column{}", place + 1),
        };
        let names: Vec<_> = order.iter().enumerate().map(name).collect();
        self.header.retain(|line| !scan::describes_columns(line));
        self.header.push(format!(" COLUMN_COUNT: {}", names.len()));
        self.header
            .push(format!(" COLUMN_HEADERS: {}", names.join(", ")));
    }

    /// Readers need a block for each phase, and DREAM.3D needs it to start with a `Phase` line.
    fn complete_phases(&mut self, notes: &mut Vec<String>) {
        let described = scan::phases(&self.header);
        if described.is_empty() {
            notes.push(
                "the input does not describe its phases: set Symmetry and LatticeConstants in the \
                 output's header, which says triclinic"
                    .into(),
            );
            let unit_cube = [1.0, 1.0, 1.0, 90.0, 90.0, 90.0];
            let block =
                |(name, number): (String, _)| scan::phase_block(number, &name, 1, unit_cube);
            let blocks = self.phases_in_use().into_iter().flat_map(block);
            self.header.splice(..0, blocks);
        } else if !self
            .header
            .iter()
            .any(|line| matches!(entry(line), ("Phase", n) if n.parse::<u16>().is_ok()))
        {
            let mut numbers = 1..;
            let numbered = |line: String| {
                let number = (entry(&line).0 == "MaterialName")
                    .then(|| numbers.next())
                    .flatten();
                number
                    .map(|number| format!(" Phase {number}"))
                    .into_iter()
                    .chain([line])
            };
            self.header = std::mem::take(&mut self.header)
                .into_iter()
                .flat_map(numbered)
                .collect();
        }
    }

    fn phases_in_use(&self) -> Vec<(String, usize)> {
        let named = self.sources[PHASE].map(|source| &self.points.classes[source]);
        if let Some(phases) = named.filter(|phases| !phases.is_empty()) {
            return phases.clone();
        }
        // The only phase of a scan is 0 in the records and 1 in the header.
        let records = self.points.values.chunks(self.record_len());
        let numbers = records.filter_map(|record| Some(record[self.sources[PHASE]?] as u8));
        let last = usize::from(numbers.max().unwrap_or(0).max(1));
        (1..=last)
            .map(|number| (format!("Phase{number}"), number))
            .collect()
    }

    /// `nearest` gives the row of the scan that a point of the grid copies.
    pub fn write(
        &self,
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
        let end = self
            .header
            .iter()
            .position(|line| entry(line) == ("HEADER", "End"));
        let (above, below) = self.header.split_at(end.unwrap_or(self.header.len()));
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

        let len = self.record_len();
        let unindexed = self.points.unindexed.as_deref().unwrap_or_default();
        for point in grid.points() {
            let row = nearest(point);
            for (column, source) in self.sources.iter().enumerate() {
                let value = row.map(|row| match source {
                    // Some readers know no other mark.
                    _ if column == CI && unindexed[row] => -1.0,
                    Some(source) => self.points.values[row * len + source],
                    None if column == CI => self.confidence,
                    None => 0.0,
                });
                match (column, value) {
                    (X | Y, _) => write!(writer, " {:.decimals$}", point[column - X])?,
                    (_, Some(value)) if value.is_finite() => write!(writer, " {value}")?,
                    _ => write!(writer, " {}", UNCOVERED.get(column).unwrap_or(&"0"))?,
                }
            }
            writeln!(writer)?;
        }
        Ok(())
    }
}

/// For each column of the output, that of the table, if it has one.
fn column_order(
    table: &Table,
    position: [usize; 2],
    notes: &mut Vec<String>,
) -> Result<Vec<Option<usize>>> {
    let columns = &table.columns;
    let angles = scan::angles(columns).with_context(|| {
        format!(
            "a .ang file needs the Euler angles phi1, Phi and phi2; {}",
            columns.describe()
        )
    })?;
    let mut order: Vec<_> = angles.into_iter().chain(position).map(Some).collect();
    order.extend(["iq", "ci"].map(|key| columns.with_key(key)));
    order.push(scan::phase(columns));
    order.extend(["sem", "fit"].map(|key| columns.with_key(key)));
    let others = columns.data().filter(|&each| !order.contains(&Some(each)));
    let (extra, text): (Vec<_>, Vec<_>) = others.partition(|&column| columns.is_numeric(column));
    if !text.is_empty() {
        let names = columns.list(text.into_iter());
        notes.push(format!(
            "a .ang file holds only numbers, so these columns are left out: {names}"
        ));
    }
    order.extend(extra.into_iter().map(Some));

    let used = order
        .iter()
        .rposition(Option::is_some)
        .map_or(0, |last| last + 1);
    let is_named = |program: &str| table.comments.iter().any(|line| line.contains(program));
    let own = OTHER_WIDTHS.into_iter().filter(|(name, _)| is_named(name));
    let mut widths = own.map(|(_, width)| width).chain(EDAX_WIDTHS);
    order.resize(widths.find(|&width| width >= used).unwrap_or(used), None);
    Ok(order)
}
