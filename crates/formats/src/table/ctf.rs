//! Oxford's Channel Text File, `.ctf`: its header, and how a scan is written as one.

use std::io::{self, Write};

use anyhow::{Context, Result, ensure};

use super::cells::{Separator, filled_width, printable};
use super::lines::{Line, Lines};
use super::number::parse;
use super::phase::Phase;
use super::records::{FIT, Grid, IQ, Scan, decimals};

const MAX_HEADER_LINES: u64 = 2000;
/// The entries of a header that the writer sets.
const GRID_ENTRIES: [&str; 7] = [
    "jobmode", "xcells", "ycells", "xstep", "ystep", "phases", "",
];
/// The columns that only Oxford's files have.
pub const OWN_COLUMNS: [&str; 3] = ["bands", "error", "bs"];
/// The `Error` of a point without a solution.
const NO_SOLUTION: f64 = 3.0;
/// A row may stop after its phase and position.
pub const LEAST_CELLS: usize = 3;

pub struct Header {
    pub names: Vec<String>,
    pub separator: Separator,
    /// The phases and counts, as the comments of a `.ang` file.
    pub comments: Vec<String>,
    /// The cells of the lines on the project and the microscope.
    pub lines: Vec<Vec<String>>,
}

pub fn starts_one(line: &Line) -> bool {
    let text = line.text.trim_start_matches(['"', ' ']);
    text.starts_with("Channel Text File")
}

/// Reads from the second line to the names of the columns.
pub fn read_header(lines: &mut Lines) -> Result<Header> {
    let (mut comments, mut others, mut line) = (Vec::new(), Vec::new(), Line::default());
    let mut phases = 0;
    let mut size = [None; 2];
    loop {
        ensure!(
            lines.read(&mut line)? && line.number < MAX_HEADER_LINES,
            "the .ctf header has no row of column names that starts with Phase, X and Y"
        );
        let separator = match line.text.contains('\t') {
            true => Separator::Byte(b'\t'),
            false => Separator::Blanks,
        };
        let cells = separator.cells(&line.text);
        let cells = &cells[..filled_width(&cells)];
        let count = || cells.get(1).and_then(|cell| cell.parse::<u32>().ok());
        match cells.first().map(|word| word.to_lowercase()).as_deref() {
            None => {}
            Some(lengths) if is_three_numbers(lengths) => {
                phases += 1;
                let phase = Phase::from_ctf(cells, phases).with_context(|| {
                    let number = line.number;
                    format!(
                        "line {number}: expected a phase's lengths, angles, name and Laue group"
                    )
                })?;
                comments.extend(phase.ang_block());
            }
            Some("xcells") => size[0] = count(),
            Some("ycells") => size[1] = count(),
            Some("phase") if cells.len() >= LEAST_CELLS => {
                if let [Some(columns), Some(rows)] = size {
                    comments.push(format!(" NCOLS_ODD: {columns}"));
                    comments.push(format!(" NCOLS_EVEN: {columns}"));
                    comments.push(format!(" NROWS: {rows}"));
                }
                return Ok(Header {
                    names: cells.iter().map(|name| printable(name)).collect(),
                    separator,
                    comments,
                    lines: others,
                });
            }
            Some(word) if GRID_ENTRIES.contains(&word) => {}
            Some(_) if separator == Separator::Blanks => {
                others.push(vec![printable(line.text.trim())])
            }
            Some(_) => others.push(cells.iter().map(|cell| with_point(cell)).collect()),
        }
    }
}

fn is_three_numbers(cell: &str) -> bool {
    cell.split(';').count() == 3 && cell.split(';').all(|each| parse(each.trim()).is_some())
}

/// A cell, with a decimal point if it is a number.
fn with_point(cell: &str) -> String {
    match parse(cell) {
        Some(number) if cell.contains(',') => number.to_string(),
        _ => printable(cell),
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
    let usual = [
        "Prj\t",
        "Author\t",
        "AcqE1\t0",
        "AcqE2\t0",
        "AcqE3\t0",
        "Euler angles refer to Sample Coordinate system (CS0)!",
    ];
    let lines = match &scan.ctf_header {
        Some(lines) => lines.iter().map(|cells| cells.join("\t")).collect(),
        None => usual.map(String::from).to_vec(),
    };
    let (above, below): (Vec<_>, Vec<_>) = lines
        .iter()
        .partition(|line| line.starts_with("Prj") || line.starts_with("Author"));
    writeln!(writer, "Channel Text File")?;
    above
        .iter()
        .try_for_each(|line| writeln!(writer, "{line}"))?;
    writeln!(writer, "JobMode\tGrid\nXCells\t{columns}\nYCells\t{rows}")?;
    writeln!(
        writer,
        "XStep\t{x_step:.decimals$}\nYStep\t{y_step:.decimals$}"
    )?;
    below
        .iter()
        .try_for_each(|line| writeln!(writer, "{line}"))?;
    writeln!(writer, "Phases\t{}", scan.phases.len())?;
    scan.phases
        .iter()
        .try_for_each(|phase| writeln!(writer, "{}", phase.ctf_line()))?;
    writeln!(
        writer,
        "Phase\tX\tY\tBands\tError\tEuler1\tEuler2\tEuler3\tMAD\tBC\tBS"
    )?;

    let own = OWN_COLUMNS.map(|key| scan.keys.iter().position(|own| own == key));
    for (point, [x, y]) in grid.points() {
        let row = nearest(point);
        let value =
            |column: Option<usize>| scan.value(row?, column?).filter(|value| value.is_finite());
        // Oxford counts the phases in their order, from 1.
        let phase = row
            .filter(|&row| scan.is_indexed(row))
            .and_then(|row| scan.phase_of(row));
        let if_indexed = |column| value(phase.and(Some(column))).unwrap_or(0.0);
        let ([phi1, phi, phi2, mad], bc) = (
            [0, 1, 2, FIT].map(if_indexed),
            value(Some(IQ)).unwrap_or(0.0),
        );
        let [bands, error, bs] = own.map(value);
        let error = error.unwrap_or(if phase.is_some() { 0.0 } else { NO_SOLUTION });
        let (phase, bands, bs) = (
            phase.map_or(0, |index| index + 1),
            bands.unwrap_or(0.0),
            bs.unwrap_or(0.0),
        );
        writeln!(
            writer,
            "{phase}\t{x:.decimals$}\t{y:.decimals$}\t{bands}\t{error}\t{phi1:.4}\t{phi:.4}\t{phi2:.4}\t{mad}\t{bc}\t{bs}"
        )?;
    }
    Ok(())
}
