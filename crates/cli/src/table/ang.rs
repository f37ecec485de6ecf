//! Writes a scan on a square grid as a `.ang` file.

use std::f64::consts::TAU;
use std::io::{self, Write};

use anyhow::{Context, Result};

use super::Table;
use super::cells::printable;
use super::points::{self, Points, Request};
use super::scan::{self, REQUIRED, STANDARD, UNINDEXED_ANGLE, entry};

const GRID_ENTRIES: [&str; 6] = ["GRID", "XSTEP", "YSTEP", "NCOLS_ODD", "NCOLS_EVEN", "NROWS"];
/// The record of a grid point that no point of the scan covers: an unindexed one.
const UNCOVERED: [&str; 10] = [
    "12.56637", "12.56637", "12.56637", "", "", "0", "-1", "0", "0", "180",
];
const X: usize = 3;
const Y: usize = 4;
const PHASE: usize = 7;

/// The points of the output.
pub struct Grid {
    pub shape: (usize, usize),
    pub origin: [f64; 2],
    pub step: f64,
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
    header: Vec<String>,
}

impl Scan {
    pub fn read(table: &mut Table, position: [usize; 2], notes: &mut Vec<String>) -> Result<Self> {
        let columns = table.columns.clone();
        let angles = scan::angles(&columns).with_context(|| {
            format!(
                "a .ang file needs the Euler angles phi1, Phi and phi2; {}",
                columns.describe()
            )
        })?;
        let mut order: Vec<_> = angles.into_iter().chain(position).map(Some).collect();
        order.extend([
            columns.with_key("iq"),
            columns.with_key("ci"),
            scan::phase(&columns),
        ]);
        order.extend([columns.with_key("sem"), columns.with_key("fit")]);
        let others = (0..columns.len()).filter(|column| !order.contains(&Some(*column)));
        let (extra, text): (Vec<_>, Vec<_>) =
            others.partition(|&column| columns.is_numeric(column));
        if !text.is_empty() {
            let names = columns.list(text.into_iter());
            notes.push(format!(
                "a .ang file holds only numbers, so these columns are left out: {names}"
            ));
        }
        order.extend(extra.into_iter().map(Some));
        while order.len() > REQUIRED && order.last() == Some(&None) {
            order.pop();
        }

        let values: Vec<_> = order.iter().flatten().copied().collect();
        let request = Request {
            position,
            values: &values,
            keys: false,
            verbatim: true,
        };
        let mut points = points::read(table, &request, notes)?;
        if convert_degrees(&mut points.values, values.len()) {
            notes.push("the Euler angles are in degrees, and are written in radians".into());
        }
        let mut places = 0..;
        let sources: Vec<_> = order
            .iter()
            .map(|column| column.and_then(|_| places.next()))
            .collect();

        let mut header: Vec<_> = table
            .comments
            .iter()
            .map(|comment| printable(comment))
            .collect();
        header.retain(|line| !GRID_ENTRIES.contains(&entry(line).0));
        if order.iter().copied().ne((0..columns.len()).map(Some))
            || scan::phases(&header).is_empty()
        {
            let extra = order
                .iter()
                .skip(STANDARD.len())
                .flatten()
                .map(|&each| columns.names[each].replace(',', " "));
            let standard = STANDARD
                .iter()
                .take(order.len())
                .map(|name| name.to_string());
            let names: Vec<_> = standard.chain(extra).collect();
            header.retain(|line| !scan::describes_columns(line));
            header.push(format!(" COLUMN_COUNT: {}", names.len()));
            header.push(format!(" COLUMN_HEADERS: {}", names.join(", ")));
        }
        let mut scan = Self {
            points,
            sources,
            header,
        };
        scan.complete_phases(notes);
        Ok(scan)
    }

    fn record_len(&self) -> usize {
        self.sources.iter().flatten().count()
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
            let blocks = self.phases_in_use().into_iter().flat_map(|(name, number)| {
                let name = printable(&name);
                [
                    format!(" Phase {number}"),
                    format!(" MaterialName {name}"),
                    format!(" Formula {name}"),
                    " Info".into(),
                    " Symmetry 1".into(),
                    " LatticeConstants 1.000 1.000 1.000 90.000 90.000 90.000".into(),
                    " NumberFamilies 0".into(),
                    String::new(),
                ]
            });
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
        if !self.points.phases.is_empty() {
            return self.points.phases.clone();
        }
        // The only phase of a scan is 0 in the records and 1 in the header.
        let records = self.points.values.chunks(self.record_len());
        let numbers = records.filter_map(|record| Some(record[self.sources[PHASE]?] as u8));
        let last = usize::from(numbers.max().unwrap_or(0).max(1));
        (1..=last)
            .map(|number| (format!("Phase{number}"), number))
            .collect()
    }

    /// `nearest` has, for each point of the grid in turn, the row of the scan that it copies.
    pub fn write(
        &self,
        writer: &mut impl Write,
        grid: &Grid,
        nearest: impl Iterator<Item = Option<usize>>,
    ) -> io::Result<()> {
        let ((rows, columns), step, decimals) = (grid.shape, grid.step, decimals(grid.step));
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
            "# GRID: SqrGrid\n# XSTEP: {step:.decimals$}\n# YSTEP: {step:.decimals$}"
        )?;
        writeln!(
            writer,
            "# NCOLS_ODD: {columns}\n# NCOLS_EVEN: {columns}\n# NROWS: {rows}\n#"
        )?;
        below
            .iter()
            .try_for_each(|line| writeln!(writer, "#{line}"))?;

        let len = self.record_len();
        for (index, row) in nearest.enumerate() {
            let record = row.map(|row| &self.points.values[row * len..][..len]);
            let position = |axis: usize, steps: usize| grid.origin[axis] + step * steps as f64;
            for (column, source) in self.sources.iter().enumerate() {
                match (
                    column,
                    record.map(|record| source.map_or(0.0, |source| record[source])),
                ) {
                    (X, _) => write!(writer, " {:.decimals$}", position(0, index % columns))?,
                    (Y, _) => write!(writer, " {:.decimals$}", position(1, index / columns))?,
                    (_, Some(value)) if value.is_finite() => write!(writer, " {value}")?,
                    _ => write!(writer, " {}", UNCOVERED.get(column).unwrap_or(&"0"))?,
                }
            }
            writeln!(writer)?;
        }
        Ok(())
    }
}

/// Turns the angles that start each record into radians, if some are too large to be radians.
fn convert_degrees(records: &mut [f64], len: usize) -> bool {
    let is_large = |angle: &f64| *angle > UNINDEXED_ANGLE + TAU;
    let in_degrees = records
        .chunks(len)
        .any(|record| record[..3].iter().any(is_large));
    if in_degrees {
        for angle in records.chunks_mut(len).flat_map(|record| &mut record[..3]) {
            *angle = (angle.to_radians() * 1e6).round() / 1e6;
        }
    }
    in_degrees
}
