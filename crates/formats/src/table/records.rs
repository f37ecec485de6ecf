//! The records of an EBSD scan, in the order and the units of the file that they are written to.

use std::f64::consts::TAU;
use std::io::{self, Write};

use anyhow::{Context, Result, bail};

use super::cells::printable;
use super::phase::Phase;
use super::points::{self, Points, Request};
use super::scan::{self, UNINDEXED_ANGLE, entry};
use super::{Columns, Table, ang, ctf};
use crate::Format;

/// The places of some columns in a record, which has those of a `.ang` file and then any others.
pub const X: usize = 3;
pub const Y: usize = 4;
pub const IQ: usize = 5;
pub const CI: usize = 6;
pub const PHASE: usize = 7;
pub const FIT: usize = 9;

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
    /// Each point's position in the scan, and in the file. That starts at 0, 0, because orix and
    /// others divide a position by the step to find its place in the grid.
    pub(super) fn points(&self) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
        (0..self.shape.0).flat_map(move |row| {
            let shifted = self.shifted_columns.filter(|_| row % 2 == 1);
            let (count, start) = shifted.map_or((self.shape.1, 0.0), |count| (count, 0.5));
            (0..count).map(move |column| {
                let written = [
                    self.steps[0] * (start + column as f64),
                    self.steps[1] * row as f64,
                ];
                (
                    [0, 1].map(|axis| self.origin[axis] + written[axis]),
                    written,
                )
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
    format: Format,
    /// For each column of a record, its place among the values of a point, if the scan has it.
    pub(super) sources: Vec<Option<usize>>,
    /// The key of each column, or nothing.
    pub(super) keys: Vec<String>,
    /// The number of values of a point.
    width: usize,
    /// As the comments of a `.ang` file.
    pub(super) header: Vec<String>,
    pub(super) ctf_header: Option<Vec<Vec<String>>>,
    /// They are known if the input or the output is a `.ctf` file.
    pub(super) phases: Vec<Phase>,
}

impl Scan {
    /// Reads a scan that is to be written in `format`, which is `.ang` or `.ctf`.
    pub fn read(
        table: &mut Table,
        position: [usize; 2],
        format: Format,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let columns = table.columns.clone();
        let mut order = column_order(&columns, position, format, notes)?;
        if format == Format::Ang {
            ang::pad(&mut order, &table.comments);
        }
        let values: Vec<_> = order.iter().flatten().copied().collect();
        let request = Request {
            position,
            values: &values,
            key: None,
            verbatim: true,
        };
        let mut places = 0..;
        let place = |column: &Option<usize>| column.and_then(|_| places.next());
        let key =
            |column: &Option<usize>| column.map_or("", |column| columns.key(column)).to_owned();
        let mut scan = Self {
            points: points::read(table, &request, notes)?,
            format,
            sources: order.iter().map(place).collect(),
            keys: order.iter().map(key).collect(),
            width: values.len(),
            header: table.comments.iter().map(|line| printable(line)).collect(),
            ctf_header: table.ctf_header.clone(),
            phases: Vec::new(),
        };
        let is_described = !scan::phases(&scan.header).is_empty();
        if !is_described {
            scan.make_up_phases(notes);
        }
        let (from_ctf, to_ctf) = (table.is_ctf(), format == Format::Ctf);
        if from_ctf || to_ctf {
            scan.phases = Phase::all_in(&scan.header)?;
        }
        let in_degrees = scan::says_degrees(table) || scan.has_large_angles();
        scan.convert_angles(in_degrees, f64::from(from_ctf) - f64::from(to_ctf));
        if from_ctf != to_ctf {
            scan.note_conventions(notes);
        }
        if to_ctf {
            scan.check_phases()?;
            return Ok(scan);
        }
        if in_degrees {
            notes.push("the Euler angles are in degrees, and are written in radians".into());
            scan.header.retain(|line| !scan::mentions_degrees(line));
        }
        let is_rearranged = order.iter().copied().ne((0..columns.len()).map(Some));
        if is_rearranged || in_degrees || !is_described {
            ang::name_columns(&mut scan.header, &columns, &order);
        }
        ang::tidy(&mut scan.header);
        Ok(scan)
    }

    /// `nearest` gives the row of the scan that a point of the grid copies.
    pub fn write(
        &self,
        writer: &mut impl Write,
        grid: &Grid,
        nearest: impl Fn([f64; 2]) -> Option<usize>,
    ) -> io::Result<()> {
        match self.format {
            Format::Ctf => ctf::write(self, writer, grid, nearest),
            _ => ang::write(self, writer, grid, nearest),
        }
    }

    /// A column of a point's record, if the scan has it.
    pub(super) fn value(&self, row: usize, column: usize) -> Option<f64> {
        Some(self.points.values[row * self.width + (*self.sources.get(column)?)?])
    }

    pub(super) fn is_indexed(&self, row: usize) -> bool {
        self.points
            .unindexed
            .as_ref()
            .is_none_or(|flags| !flags[row])
    }

    /// The place of a point's phase in `phases`. A lone one may go by 0 or 1.
    pub(super) fn phase_of(&self, row: usize) -> Option<usize> {
        let number = self.value(row, PHASE).unwrap_or(0.0);
        let found = self
            .phases
            .iter()
            .position(|phase| phase.number as f64 == number);
        found.or((self.phases.len() == 1 && number <= 1.0).then_some(0))
    }

    fn check_phases(&self) -> Result<()> {
        let is_stray = |&row: &usize| self.is_indexed(row) && self.phase_of(row).is_none();
        match (0..self.points.lines.len()).find(is_stray) {
            Some(row) => bail!(
                "line {}: the header does not describe this point's phase",
                self.points.lines[row]
            ),
            None => Ok(()),
        }
    }

    /// Whether some angles are too large to be radians.
    fn has_large_angles(&self) -> bool {
        let mut angles = self
            .points
            .values
            .chunks(self.width)
            .flat_map(|record| &record[..3]);
        angles.any(|&angle| angle > UNINDEXED_ANGLE + TAU)
    }

    /// To the output's unit. The third angle gains its phase's turn `sense` times.
    fn convert_angles(&mut self, in_degrees: bool, sense: f64) {
        let to_degrees = self.format == Format::Ctf;
        if !in_degrees && !to_degrees {
            return;
        }
        for row in 0..self.points.lines.len() {
            let turn = self
                .phase_of(row)
                .map_or(0.0, |index| sense * self.phases[index].turn());
            let is_indexed = self.is_indexed(row);
            let angles = &mut self.points.values[row * self.width..][..3];
            for (angle, turn) in angles.iter_mut().zip([0.0, 0.0, turn]) {
                let degrees = if in_degrees {
                    *angle
                } else {
                    angle.to_degrees()
                };
                let degrees = if turn == 0.0 {
                    degrees
                } else {
                    (degrees + turn).rem_euclid(360.0)
                };
                *angle = match to_degrees {
                    _ if !is_indexed => f64::NAN,
                    true => degrees,
                    false => (degrees.to_radians() * 1e6).round() / 1e6,
                };
            }
        }
    }

    /// Names what differs between EDAX's files and Oxford's, for a scan that goes from one to the other.
    fn note_conventions(&self, notes: &mut Vec<String>) {
        if self.phases.iter().any(|phase| phase.turn() != 0.0) {
            notes.push("phi2 of hexagonal and trigonal phases is turned by 30°: a .ctf file has the crystal's x axis along a*, and a .ang file along a".into());
        }
        let (own, other, axes) = match self.format {
            Format::Ctf => ("the input's", "Oxford's", ""),
            _ => ("Oxford's", "EDAX's", ": x along a*, and z along c"),
        };
        if self.phases.iter().any(Phase::is_oblique) {
            notes.push(format!(
                "triclinic and monoclinic phases keep {own} crystal axes{axes}"
            ));
        }
        notes.push(format!("the angles stay in {own} sample frame: when you load the output, do not apply a correction meant for {other}"));
        let is_of_setup = |line: &String| {
            !matches!(
                entry(line).0,
                "" | "Phase"
                    | "MaterialName"
                    | "Formula"
                    | "Info"
                    | "Symmetry"
                    | "LatticeConstants"
                    | "NumberFamilies"
            ) && !ang::is_of_grid(line)
        };
        if self
            .ctf_header
            .as_ref()
            .map_or(self.header.iter().any(is_of_setup), |lines| {
                !lines.is_empty()
            })
        {
            notes.push("of the header only the phases are kept; its lines on the project and the microscope are left out".into());
        }
    }

    /// Readers need a description of each phase.
    fn make_up_phases(&mut self, notes: &mut Vec<String>) {
        let entries = if self.format == Format::Ctf {
            "the lattices and Laue groups"
        } else {
            "Symmetry and LatticeConstants"
        };
        notes.push(format!("the input does not describe its phases: set {entries} in the output's header, which says triclinic"));
        let rows = 0..self.points.lines.len();
        let mut phases =
            self.sources[PHASE].map_or_else(Vec::new, |source| self.points.classes[source].clone());
        if phases.is_empty() {
            // The only phase of a scan is 0 in the records and 1 in the header.
            let numbers = rows
                .clone()
                .filter_map(|row| Some(self.value(row, PHASE)? as u8));
            let last = usize::from(numbers.max().unwrap_or(0).max(1));
            phases.extend((1..=last).map(|number| (format!("Phase{number}"), number)));
        }
        if phases.len() > 1 {
            let flags =
                rows.map(|row| !self.is_indexed(row) || self.value(row, PHASE) == Some(0.0));
            self.points.unindexed = Some(flags.collect());
        }
        let block = |(name, number)| Phase::triclinic(number, name).ang_block();
        self.header.splice(..0, phases.into_iter().flat_map(block));
    }
}

/// For each column of a record, that of the table, if it has one.
fn column_order(
    columns: &Columns,
    position: [usize; 2],
    format: Format,
    notes: &mut Vec<String>,
) -> Result<Vec<Option<usize>>> {
    let angles = scan::angles(columns).with_context(|| {
        format!(
            "a {format} file needs the Euler angles phi1, Phi and phi2; {}",
            columns.describe()
        )
    })?;
    let mut order: Vec<_> = angles.into_iter().chain(position).map(Some).collect();
    order.extend(["iq", "ci"].map(|key| columns.with_key(key)));
    order.push(scan::phase(columns));
    order.extend(["sem", "fit"].map(|key| columns.with_key(key)));
    let others = columns.data().filter(|&each| !order.contains(&Some(each)));
    let has_place = |&column: &usize| {
        columns.is_numeric(column)
            && (format == Format::Ang || ctf::OWN_COLUMNS.contains(&columns.key(column)))
    };
    let (extra, mut lost): (Vec<_>, Vec<_>) = others.partition(has_place);
    let mut reason = "holds only numbers";
    if format == Format::Ctf {
        lost.splice(
            ..0,
            ["ci", "sem"].iter().filter_map(|key| columns.with_key(key)),
        );
        reason = "has a fixed set of columns";
    }
    if !lost.is_empty() {
        notes.push(format!(
            "a {format} file {reason}, so these columns are left out: {}",
            columns.list(lost.into_iter())
        ));
    }
    order.extend(extra.into_iter().map(Some));
    Ok(order)
}
