//! The first rows of a table, and the separator and column types that they show.

use std::collections::BTreeMap;

use anyhow::{Context, Result};

use super::cells::{Separator, filled_width};
use super::lines::Line;
use super::number::{is_missing, is_number, parse};

pub struct Sample<'a> {
    pub separator: Separator,
    /// The cells of each line.
    pub rows: Vec<Vec<&'a str>>,
    /// The number of cells in a row of data.
    pub width: usize,
    /// For each column, whether it holds numbers.
    pub numeric: Vec<bool>,
}

impl<'a> Sample<'a> {
    /// Splits the lines with the separator that suits them best.
    pub fn new(lines: &'a [Line]) -> Result<Self> {
        Separator::ALL
            .into_iter()
            .filter_map(|each| Self::split(lines, each))
            .min_by_key(|sample| {
                (
                    !sample.starts_with_names(),
                    !sample.has_numbers(),
                    sample.has_joined_numbers(),
                )
            })
            .context("there are no rows of numbers separated by commas, semicolons, tabs or spaces")
    }

    fn split(lines: &'a [Line], separator: Separator) -> Option<Self> {
        let rows: Vec<_> = lines.iter().map(|line| separator.row(&line.text)).collect();
        let mut widths = BTreeMap::new();
        for row in later_half(&rows) {
            *widths.entry(row.len()).or_insert(0) += 1;
        }
        let (width, _) = widths.into_iter().max_by_key(|&(_, count)| count)?;
        let mut sample = Self {
            separator,
            rows,
            width,
            numeric: Vec::new(),
        };
        let (late, all) = (
            balance(sample.body(), width),
            balance(sample.full_rows(), width),
        );
        // Where the late rows are empty, more words than a header and its units are labels.
        let is_numeric = |(late, all): (Option<i64>, Option<i64>)| {
            late.map_or(all.is_none_or(|all| all >= -2), |late| late >= 0)
        };
        sample.numeric = late.into_iter().zip(all).map(is_numeric).collect();
        let is_table = sample.has_numbers()
            || sample.starts_with_names()
            || sample.body().count() > 1
                && (separator != Separator::Blanks || !sample.is_prose(lines));
        (width >= 2 && is_table).then_some(sample)
    }

    /// Tells sentences from a table of labels between spaces, whose keys are quoted or numbered.
    fn is_prose(&self, lines: &[Line]) -> bool {
        let mut late = later_half(&self.rows).iter().zip(later_half(lines));
        !late.all(|(row, line)| {
            row.len() == self.width
                && (line.text.starts_with('"') || row[0].ends_with(|c: char| c.is_ascii_digit()))
        })
    }

    fn full_rows(&self) -> impl Iterator<Item = &Vec<&'a str>> {
        self.rows.iter().filter(|row| row.len() == self.width)
    }

    /// Whether any cell of a column, from this row on, is neither a number nor missing.
    pub fn has_words(&self, column: usize, first_row: usize) -> bool {
        let mut cells = self.rows[first_row..]
            .iter()
            .filter_map(|row| row.get(column));
        cells.any(|cell| !is_number(cell) && !is_missing(cell))
    }

    fn has_numbers(&self) -> bool {
        self.body().flatten().any(|cell| parse(cell).is_some())
    }

    /// Rows that are data for certain: late ones, of the usual width.
    pub fn body(&self) -> impl Iterator<Item = &Vec<&'a str>> {
        later_half(&self.rows)
            .iter()
            .filter(|row| row.len() == self.width)
    }

    /// Whether a column holds nothing but whole numbers.
    pub fn is_whole(&self, column: usize) -> bool {
        self.all(column, |value| value.fract() == 0.0)
    }

    /// Whether a column holds nothing but numbers that pass `test`.
    pub fn all(&self, column: usize, test: impl Fn(f64) -> bool) -> bool {
        column < self.width && self.body().all(|row| parse(row[column]).is_some_and(&test))
    }

    /// The number of columns, less the empty ones that a separator at the end of each row makes.
    pub fn filled_width(&self) -> usize {
        self.full_rows()
            .map(|row| filled_width(row))
            .max()
            .unwrap_or(self.width)
    }

    /// Whether the first row has a name for each column, which vouches for any separator but spaces.
    fn starts_with_names(&self) -> bool {
        let is_name = |cell: &&str| {
            !cell.contains(['\t', ';', '|']) && cell.split(' ').all(|word| parse(word).is_none())
        };
        let names = self
            .rows
            .first()
            .filter(|row| row.len() == self.width && self.rows.len() > 1);
        self.separator != Separator::Blanks && names.is_some_and(|row| row.iter().all(is_name))
    }

    /// Whether a cell like `5 2` or `5;2` shows that the true separator is another.
    fn has_joined_numbers(&self) -> bool {
        self.body().flatten().any(|cell| {
            let mut parts = cell
                .split([' ', '\t', ';', '|'])
                .filter(|part| !part.is_empty());
            parts.clone().count() > 1 && parts.all(is_number)
        })
    }
}

/// For each column, its numbers less its words, unless it has neither.
fn balance<'a>(rows: impl Iterator<Item = &'a Vec<&'a str>>, width: usize) -> Vec<Option<i64>> {
    let mut balances = vec![None; width];
    for row in rows {
        for (balance, cell) in balances.iter_mut().zip(row) {
            if !is_missing(cell) {
                *balance.get_or_insert(0) += if is_number(cell) { 1 } else { -1 };
            }
        }
    }
    balances
}

/// Titles and headers are in the earlier half.
fn later_half<T>(rows: &[T]) -> &[T] {
    &rows[rows.len() / 2..]
}
