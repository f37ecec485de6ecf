//! Finds the names of a table's columns, and the row where its data starts.

use std::collections::HashSet;

use super::cells::{Separator, filled_width, printable, starts_comment};
use super::lines::Line;
use super::names::{is_identifier, key, position_pairs};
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
    /// The index among the sample's rows of that with the names, if they are in one.
    pub row: Option<usize>,
    /// An index into the sample's rows.
    pub first_row: usize,
    /// From a row of units.
    pub units: Vec<String>,
    /// The line of the first row of numbers that is passed over, if there is one.
    pub preamble: Option<u64>,
}

/// `named_ang` tells that the file's name ends in `.ang`.
pub fn find(sample: &Sample, lines: &[Line], comments: &[String], named_ang: bool) -> Header {
    let rows = &sample.rows;
    let names_in = |row: usize| names(&rows[row], sample.separator);
    // A title may look like data, but no header comes after a row of nothing but numbers.
    let top = rows
        .iter()
        .position(|row| row.len() == sample.width && is_all_numbers(row));
    let with_positions = (0..top.unwrap_or(rows.len() / 2 + 1))
        .rfind(|&row| !is_all_numbers(&rows[row]) && !position_pairs(&names_in(row)).is_empty());
    let preamble = preamble_rows(sample, lines);
    let first_row = match with_positions {
        Some(row) => (row + 1..rows.len()).find(|&row| is_data(sample, &rows[row])),
        None => first_data_row(sample, preamble),
    };
    let first_row = first_row.unwrap_or(rows.len());
    let width = sample.filled_width();
    let has_words = |row: usize| rows[row].iter().skip(1).any(|cell| !is_missing(cell));
    // R names no column for its row names, so the header of one column has a single cell.
    let is_lone_name = |row: usize| {
        width == 2
            && rows[row].len() == 1
            && row + 1 == first_row
            && (lines[row].text.starts_with('"') || !sample.numeric[0])
    };
    let is_as_wide = |row: usize| (width.max(3) - 1..=sample.width).contains(&names_in(row).len());
    let fits =
        |&row: &usize| row >= preamble && (has_words(row) && is_as_wide(row) || is_lone_name(row));
    let preamble = (preamble > 0).then(|| lines[0].number);

    let Some(row) = with_positions.or_else(|| header_above(sample, first_row, fits)) else {
        let names = scan::listed_names(sample, comments)
            .or_else(|| commented_names(sample, comments))
            .or_else(|| scan::standard_names(sample, comments, named_ang))
            .or_else(|| is_visium(sample).then(|| VISIUM.map(String::from).to_vec()));
        return Header {
            names,
            row: None,
            first_row,
            units: Vec::new(),
            preamble,
        };
    };
    let mut names = names_in(row);
    if names.get(width).is_some_and(|name| starts_comment(name)) {
        names.truncate(width);
    }
    let quoted = lines
        .get(first_row)
        .is_some_and(|line| line.text.starts_with('"'));
    // R leaves the column of row names out of the header.
    if names.len() + 1 == width
        && rows[row].len() < sample.width
        && (quoted || !sample.numeric[0] || has_row_numbers(sample, first_row))
    {
        names.insert(0, String::new());
    }
    // Under the header only a row of units is passed over. Anything else is data, good or bad.
    let has_units = first_row > row + 1
        && !rows[row + 1].iter().any(|cell| is_number(cell))
        && (with_positions.is_some() || has_words(row + 1));
    Header {
        names: Some(names),
        row: Some(row),
        first_row: row + 1 + usize::from(has_units),
        units: if has_units {
            names_in(row + 1)
        } else {
            Vec::new()
        },
        preamble,
    }
}

/// The short rows of numbers at the top of a fibre table. They must be set apart, by a comment, by
/// being several or by being far shorter, or else they are data that is damaged.
fn preamble_rows(sample: &Sample, lines: &[Line]) -> usize {
    let (rows, width) = (&sample.rows, sample.filled_width());
    let is_short = |row: &&Vec<&str>| row.len() < width && row.iter().all(|cell| is_number(cell));
    let count = rows[..rows.len() / 2].iter().take_while(is_short).count();
    let is_apart = count > 0
        && (count > 1
            || lines[count].number > lines[count - 1].number + 1
            || !is_data(sample, &rows[count])
            || rows[..count].iter().all(|row| row.len() + 2 <= width));
    if is_apart { count } else { 0 }
}

/// Where the data starts in a table that names no positions. Its other columns may hold text, or
/// have numbers as their names, so the first cell decides where it can.
fn first_data_row(sample: &Sample, from: usize) -> Option<usize> {
    let rows = &sample.rows;
    let ends_in_digit = |row: &[&str]| row[0].ends_with(|c: char| c.is_ascii_digit());
    let has_numbered_keys = sample.body().all(|row| ends_in_digit(row));
    let holds_numbers =
        |column: usize| sample.numeric[column] && sample.body().any(|row| is_number(row[column]));
    let holds_numbers: Vec<_> = (0..sample.width).map(holds_numbers).collect();
    let fits_columns = |row: &[&str]| {
        let mut cells = row.iter().zip(&holds_numbers);
        cells.all(|(cell, numeric)| !numeric || is_number(cell) || is_missing(cell))
    };
    (from..rows.len()).find(|&index| {
        let row = &rows[index];
        let is_full = row.len() == sample.width && filled_width(row) > 1;
        let Some(first) = row.first() else {
            return false;
        };
        let fits = is_data(sample, row) || is_full && fits_columns(row);
        if index == from && is_series(row) {
            false
        } else if has_numbered_keys {
            ends_in_digit(row) && fits
        } else if holds_numbers.contains(&true) {
            let key = key(first);
            fits && !(key.is_empty() || key.ends_with("id") || is_identifier(&key))
        } else {
            // Nothing tells names from labels, so the first row of about this width is the header.
            is_full
                && rows[..index]
                    .iter()
                    .any(|row| filled_width(row) + 1 >= sample.width)
        }
    })
}

/// Whether a row holds made-up names, such as R's `V1`, `V2` and `V3`.
fn is_series(row: &[&str]) -> bool {
    let stem = row.first().and_then(|first| first.strip_suffix('1'));
    stem.is_some_and(|stem| {
        stem.starts_with(char::is_alphabetic)
            && row.len() > 1
            && (1..)
                .zip(row)
                .all(|(number, cell)| *cell == format!("{stem}{number}"))
    })
}

/// Whether the first column has a different whole number in each row.
fn has_row_numbers(sample: &Sample, first_row: usize) -> bool {
    let mut seen = HashSet::new();
    sample.rows[first_row..].iter().all(|row| {
        let number = row.first().and_then(|cell| cell.parse::<u64>().ok());
        number.is_some_and(|number| seen.insert(number))
    })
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
