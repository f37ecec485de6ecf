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
        let rows: Vec<_> = lines
            .iter()
            .map(|line| separator.cells(&line.text))
            .collect();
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
        let mut balance = vec![0; width];
        for row in sample.body() {
            for (balance, cell) in balance
                .iter_mut()
                .zip(row)
                .filter(|(_, cell)| !is_missing(cell))
            {
                *balance += if is_number(cell) { 1 } else { -1 };
            }
        }
        sample.numeric = balance.iter().map(|&balance| balance >= 0).collect();
        // A table of labels has no numbers, and neither has prose, whose words are between spaces.
        let is_table = sample.has_numbers()
            || sample.starts_with_names()
            || separator != Separator::Blanks && sample.body().count() > 1;
        (width >= 2 && is_table).then_some(sample)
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
        let full_rows = self.rows.iter().filter(|row| row.len() == self.width);
        full_rows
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

/// Titles and headers are in the earlier half.
fn later_half<T>(rows: &[T]) -> &[T] {
    &rows[rows.len() / 2..]
}
