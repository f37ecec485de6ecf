//! What the columns and the header of an EBSD scan mean, in `.ang` files and OIM's text exports.

use std::f64::consts::PI;

use anyhow::Result;

use super::Table;
use super::cells::printable;
use super::names::{Columns, key};
use super::sample::Sample;

/// The columns of a `.ang` file, of which the last two are optional.
pub const STANDARD: [&str; 10] = [
    "phi1", "Phi", "phi2", "x", "y", "iq", "ci", "phase", "sem", "fit",
];
const REQUIRED: usize = 8;
/// What each Euler angle of an unindexed point is set to.
pub const UNINDEXED_ANGLE: f64 = 4.0 * PI;

/// The first word of a header line without its colon, and the rest.
pub fn entry(comment: &str) -> (&str, &str) {
    let comment = comment.trim();
    let (word, rest) = comment
        .split_once([' ', '\t', ':'])
        .unwrap_or((comment, ""));
    (word, rest.trim_start_matches([' ', '\t', ':']))
}

/// The names that the comments list as OIM or orix do, if they fit the rows.
pub fn listed_names(sample: &Sample, comments: &[String]) -> Option<Vec<String>> {
    let names = declared_names(comments);
    // A phase's name with spaces in it makes the rows look wider.
    let spills = names
        .last()
        .is_some_and(|name| key(name).starts_with("phase"))
        && sample.numeric.get(names.len() - 1) == Some(&false);
    (names.len() == sample.filled_width() || spills).then_some(names)
}

/// The usual names, if the file's name, its header or its values show that it is a scan.
pub fn standard_names(
    sample: &Sample,
    comments: &[String],
    named_ang: bool,
) -> Option<Vec<String>> {
    let width = sample.filled_width();
    let has_header = comments.iter().any(|comment| {
        matches!(
            entry(comment).0,
            "TEM_PIXperUM" | "x-star" | "MaterialName" | "GRID"
        )
    });
    let is_angle = |column| {
        sample.all(column, |angle| {
            (0.0..UNINDEXED_ANGLE + 0.01).contains(&angle)
        })
    };
    let looks_like_one = || {
        (0..3).all(|column| is_angle(column) && !sample.is_whole(column))
            && sample.all(6, |ci| ci.abs() <= 1.0)
            && (sample.is_whole(7) || sample.is_whole(8))
    };
    if width < REQUIRED || !(named_ang || has_header || looks_like_one()) {
        return None;
    }
    let name = |column: usize| {
        STANDARD
            .get(column)
            .map_or_else(|| format!("column{}", column + 1), |name| name.to_string())
    };
    let mut names: Vec<_> = (0..width).map(name).collect();
    // Some programs put the fit before the phase, which is always whole.
    if sample.numeric[7] && !sample.is_whole(7) && sample.is_whole(8) {
        names[7] = "fit".into();
        names[8] = "phase".into();
        if let Some(name) = names.get_mut(9) {
            *name = "sem".into();
        }
    }
    Some(names)
}

/// Whether a comment names or describes columns.
pub fn describes_columns(comment: &str) -> bool {
    let (word, _) = entry(comment);
    word == "Column" || word.starts_with("COLUMN_")
}

/// Reads `COLUMN_HEADERS: a, b`, `Column names: a, b`, or lines like `Column 4-5: x, y (microns)`.
fn declared_names(comments: &[String]) -> Vec<String> {
    let split = |list: &str| {
        list.split(',')
            .map(|name| printable(name.trim()))
            .collect::<Vec<_>>()
    };
    let mut names = Vec::new();
    for (label, list) in comments
        .iter()
        .filter_map(|comment| comment.trim().split_once(':'))
    {
        if matches!(label, "COLUMN_HEADERS" | "Column names") {
            return split(list);
        }
        let first = label
            .strip_prefix("Column ")
            .and_then(|numbers| numbers.split('-').next());
        if first.and_then(|first| first.trim().parse().ok()) == Some(names.len() + 1) {
            let mut listed = split(list.split(['(', '[']).next().unwrap_or(list));
            if !label.contains('-') {
                listed.truncate(1);
            }
            names.extend(listed);
        }
    }
    names
}

/// The columns of the three Euler angles, if the table is a scan.
pub fn angles(columns: &Columns) -> Option<[usize; 3]> {
    Some([
        columns.with_key("phi1")?,
        columns.with_key("phi")?,
        columns.with_key("phi2")?,
    ])
}

/// The column of the phase, by number or else by name.
pub fn phase(columns: &Columns) -> Option<usize> {
    columns
        .with_key("phase")
        .or_else(|| columns.with_key("phasename"))
}

pub fn is_phase_name(columns: &Columns, column: usize) -> bool {
    matches!(columns.key(column), "phase" | "phasename")
        && !columns.is_numeric(column)
        && angles(columns).is_some()
}

/// Whether a mean of two values of this column would mean nothing.
pub fn must_not_blend(columns: &Columns, column: usize) -> bool {
    matches!(
        columns.key(column),
        "phi1" | "phi" | "phi2" | "phase" | "phasename" | "grain" | "edge" | "error"
    ) && angles(columns).is_some()
}

/// The columns that tell whether a point of a scan was indexed.
pub struct Marks {
    angles: [usize; 3],
    ci: Option<usize>,
    phase: Option<usize>,
    /// Phase 0 is no phase. Only a `.ang` file with a single phase may call that 0.
    has_no_phase_0: bool,
}

impl Marks {
    pub fn new(table: &Table) -> Option<Self> {
        let (columns, described) = (&table.columns, phases(&table.comments));
        Some(Self {
            has_no_phase_0: table.is_ctf()
                || described.len() > 1 && described.iter().all(|(_, number)| *number != 0),
            angles: angles(columns)?,
            ci: columns.with_key("ci"),
            phase: phase(columns).filter(|&column| columns.is_numeric(column)),
        })
    }

    /// Whether the current row has angles of 4π or none, a negative confidence, or no phase.
    pub fn is_unindexed(&self, table: &mut Table) -> Result<bool> {
        let is_ctf = table.is_ctf();
        let mut number = |column: Option<usize>| column.map_or(Ok(1.0), |each| table.number(each));
        let [phi1, phi, phi2] = self.angles.map(|column| number(Some(column)));
        let (phi1, phi, ci, phase) = (phi1?, phi?, number(self.ci)?, number(self.phase)?);
        let both_near = |mark: f64| (phi1 - mark).abs() < 0.01 && (phi - mark).abs() < 0.01;
        Ok((phi1 + phi + phi2?).is_nan()
            || ci < 0.0
            || phase < 0.0
            || phase == 0.0 && self.has_no_phase_0
            || !is_ctf && (both_near(UNINDEXED_ANGLE) || both_near(720.0)))
    }
}

/// Whether the file says that its Euler angles are in degrees.
pub fn says_degrees(table: &Table) -> bool {
    let unit = angles(&table.columns).map_or("", |[phi1, ..]| table.columns.unit(phi1));
    table.is_ctf()
        || unit.to_lowercase().starts_with("deg")
        || unit == "°"
        || table.comments.iter().any(|line| mentions_degrees(line))
}

/// Whether a comment gives degrees as the unit of the Euler angles, and not of another column.
pub fn mentions_degrees(comment: &str) -> bool {
    let comment = comment.to_lowercase();
    let subjects = ["phi1", "euler", "orientations", "column_units"];
    let Some(at) = subjects.iter().find_map(|word| comment.find(word)) else {
        return false;
    };
    let mut words = comment[at..].split(|c: char| !c.is_alphanumeric() && c != '°');
    // The angles come first in a list of columns, so their unit does too.
    let unit = words.find(|word| {
        matches!(
            *word,
            "deg" | "degree" | "degrees" | "°" | "rad" | "radian" | "radians" | "x"
        )
    });
    unit.is_some_and(|unit| unit.starts_with(['d', '°']))
}

/// Whether this value of an unindexed point is a placeholder. Its image quality is measured.
pub fn is_placeholder(key: &str, value: f64) -> bool {
    matches!(key, "phi1" | "phi" | "phi2" | "phase" | "phasename" | "fit")
        || key == "ci" && value < 0.0
}

/// The phases that the header describes, with their numbers.
pub fn phases(comments: &[String]) -> Vec<(String, usize)> {
    let mut phases = Vec::new();
    let mut number = None;
    for (word, rest) in comments.iter().map(|comment| entry(comment)) {
        match word {
            "Phase" => number = rest.parse::<u16>().ok().map(usize::from),
            "MaterialName" => {
                phases.push((rest.to_owned(), number.take().unwrap_or(phases.len() + 1)))
            }
            _ => {}
        }
    }
    phases
}

/// The names of the numbers in a column, if it is the phase and they are certain: a `.ang` file may
/// call its only phase 0 or 1.
pub fn numbered_phases(table: &Table, column: usize) -> Vec<(String, usize)> {
    let mut phases = phases(&table.comments);
    let is_certain = phases.len() > 1 || table.is_ctf();
    phases.retain(|_| is_certain && phase(&table.columns) == Some(column));
    phases.sort_by_key(|&(_, number)| number);
    phases
}

/// The number of points that the header announces.
pub fn announced_points(comments: &[String]) -> Option<u64> {
    let count = |name| {
        let (_, rest) = comments
            .iter()
            .map(|comment| entry(comment))
            .find(|(word, _)| *word == name)?;
        rest.parse::<u32>().ok().map(u64::from)
    };
    let rows = count("NROWS")?;
    Some(rows.div_ceil(2) * count("NCOLS_ODD")? + rows / 2 * count("NCOLS_EVEN")?)
}
