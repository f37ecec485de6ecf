//! Finds the names of a table's columns, and the row where its data starts.

use super::cells::{Separator, filled_width, printable};
use super::lines::Line;
use super::names::position_pairs;
use super::number::{is_missing, is_number};
use super::sample::Sample;
use super::scan;

/// The columns of Space Ranger's positions file, which had no header before version 2.
const VISIUM: [&str; 6] = [
    "barcode",
    "in_tissue",
    "array_row",
    "array_col",
    "pxl_row_in_fullres",
    "pxl_col_in_fullres",
];

pub struct Header {
    /// Absent if nothing in the file tells what the columns are.
    pub names: Option<Vec<String>>,
    /// An index into the sample's rows.
    pub first_row: usize,
}

/// `named_ang` tells that the file's name ends in `.ang`.
pub fn find(sample: &Sample, lines: &[Line], comments: &[String], named_ang: bool) -> Header {
    let rows = &sample.rows;
    let names_in = |row: usize| names(&rows[row], sample.separator);
    let first_data = |from| (from..rows.len()).find(|&row| is_data(sample, &rows[row]));
    // A title may look like data, but no header comes after a row of nothing but numbers.
    let top = rows
        .iter()
        .position(|row| row.len() == sample.width && is_all_numbers(row));
    let with_positions = (0..top.unwrap_or(rows.len() / 2 + 1))
        .rfind(|&row| !is_data(sample, &rows[row]) && !position_pairs(&names_in(row)).is_empty());
    let first_row = first_data(with_positions.map_or(0, |row| row + 1)).unwrap_or(rows.len());
    let width = sample.filled_width();
    let has_words = |row: usize| rows[row].iter().skip(1).any(|cell| !is_missing(cell));
    let is_as_wide = |row: usize| (width.max(3) - 1..=sample.width).contains(&names_in(row).len());
    let fits = |&row: &usize| has_words(row) && is_as_wide(row);

    let Some(row) = with_positions.or_else(|| header_above(sample, first_row, fits)) else {
        let names = scan::listed_names(sample, comments)
            .or_else(|| commented_names(sample, comments))
            .or_else(|| scan::standard_names(sample, comments, named_ang))
            .or_else(|| is_visium(sample).then(|| VISIUM.map(String::from).to_vec()));
        return Header { names, first_row };
    };
    let mut names = names_in(row);
    // R leaves the column of row names, which are text or quoted, out of the header.
    let quoted = lines
        .get(first_row)
        .is_some_and(|line| line.text.starts_with('"'));
    if names.len() + 1 == width && rows[row].len() < sample.width && (quoted || !sample.numeric[0])
    {
        names.insert(0, String::new());
    }
    // Under the header only a row of units is passed over. Anything else is data, good or bad.
    let units = first_row > row + 1
        && !rows[row + 1].iter().any(|cell| is_number(cell))
        && (with_positions.is_some() || has_words(row + 1));
    Header {
        names: Some(names),
        first_row: row + 1 + usize::from(units),
    }
}

/// The last row above the data that `fits`, or the one before it if the last holds units.
fn header_above(sample: &Sample, first_row: usize, fits: impl Fn(&usize) -> bool) -> Option<usize> {
    let last = (0..first_row).rfind(&fits)?;
    let is_full = |row: usize| filled_width(&sample.rows[row]) == sample.filled_width();
    Some(
        last.checked_sub(1)
            .filter(|row| fits(row) && is_full(*row))
            .unwrap_or(last),
    )
}

fn is_all_numbers(row: &[&str]) -> bool {
    row.iter().filter(|cell| is_number(cell)).count() >= 2
        && row.iter().all(|cell| is_number(cell) || is_missing(cell))
}

/// Only the first numeric columns decide, because later ones may have numbers as their names.
fn is_data(sample: &Sample, row: &[&str]) -> bool {
    let numeric_cells = row
        .iter()
        .zip(&sample.numeric)
        .filter(|(_, numeric)| **numeric);
    let leading = numeric_cells
        .take(2)
        .filter(|(cell, _)| is_number(cell))
        .count();
    is_all_numbers(row) || leading == 2 || row.len() == sample.width && leading == 1
}

fn names(cells: &[&str], separator: Separator) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for cell in &cells[..filled_width(cells)] {
        let name = printable(&cell.replace("\"\"", "\""));
        match names.last_mut() {
            // The unit in `x (mm)` is no column of its own.
            Some(last) if separator == Separator::Blanks && name.starts_with(['(', '[']) => {
                *last += &format!(" {name}");
            }
            _ => names.push(name),
        }
    }
    names
}

/// A header that is written as a comment, as `numpy.savetxt` does.
fn commented_names(sample: &Sample, comments: &[String]) -> Option<Vec<String>> {
    let width = sample.filled_width();
    let split =
        |comment: &String, separator: Separator| names(&separator.cells(comment), separator);
    let separators = [sample.separator, Separator::Byte(b','), Separator::Blanks];
    let with_positions = (comments.iter().rev())
        .flat_map(|comment| separators.map(|separator| split(comment, separator)))
        .find(|names| names.len() == width && !position_pairs(names).is_empty());
    // Without x and y, words between spaces are more likely a sentence than names.
    let last = comments
        .last()
        .filter(|_| sample.separator != Separator::Blanks);
    with_positions.or_else(|| {
        let names = split(last?, sample.separator);
        (names.len() == width && !names.iter().any(|name| is_number(name))).then_some(names)
    })
}

fn is_visium(sample: &Sample) -> bool {
    sample.filled_width() == VISIUM.len()
        && sample.numeric[..VISIUM.len()] == [false, true, true, true, true, true]
        && sample.all(1, |in_tissue| in_tissue == 0.0 || in_tissue == 1.0)
        && sample.is_whole(2)
        && sample.is_whole(3)
}
