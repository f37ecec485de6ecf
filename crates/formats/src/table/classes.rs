//! Numbers that stand for the text labels of a column.

use std::collections::HashMap;

use anyhow::{Result, ensure};

use super::{Table, number, scan};

const MAX_CLASSES: usize = 1000;

/// Labels with their numbers, in the order of the numbers.
pub type Classes = Vec<(String, usize)>;

/// Reads some columns of each row as numbers, whether they hold numbers or text.
pub struct Values<'a> {
    columns: &'a [usize],
    /// For each column of text, the number of each label so far.
    labels: Vec<Option<HashMap<String, usize>>>,
}

impl<'a> Values<'a> {
    pub fn new(table: &Table, columns: &'a [usize]) -> Self {
        let known = |&column: &usize| {
            if scan::is_phase_name(&table.columns, column) {
                Some(scan::phases(&table.comments).into_iter().collect())
            } else {
                (!table.columns.is_numeric(column)).then(HashMap::new)
            }
        };
        let labels = columns.iter().map(known).collect();
        Self { columns, labels }
    }

    /// Fills `row` from the table's current row.
    pub fn read(&mut self, table: &mut Table, row: &mut [f64]) -> Result<()> {
        for ((value, &column), labels) in row.iter_mut().zip(self.columns).zip(&mut self.labels) {
            *value = match labels {
                Some(labels) => label_number(table, column, labels)?,
                None => table.number(column)?,
            };
        }
        Ok(())
    }

    /// Renumbers the labels in `rows` by their spelling, so that the order of the rows does not
    /// matter. A scan's phases keep their numbers. Returns the classes of each column.
    pub fn finish(self, table: &Table, rows: &mut [f64]) -> Vec<Classes> {
        let width = self.columns.len();
        let finish = |(channel, labels): (usize, Option<HashMap<String, usize>>)| {
            let mut classes: Classes = labels.into_iter().flatten().collect();
            if classes.is_empty() || scan::is_phase_name(&table.columns, self.columns[channel]) {
                classes.sort_by_key(|(name, number)| (*number, name.clone()));
                return classes;
            }
            classes.sort_by_cached_key(|(name, _)| (natural_order(name), name.clone()));
            let mut renumbered = vec![0; classes.len() + 1];
            for ((_, number), rank) in classes.iter_mut().zip(1..) {
                renumbered[std::mem::replace(number, rank)] = rank;
            }
            let values = rows.iter_mut().skip(channel).step_by(width);
            for value in values.filter(|value| !value.is_nan()) {
                *value = renumbered[*value as usize] as f64;
            }
            classes
        };
        self.labels.into_iter().enumerate().map(finish).collect()
    }
}

fn label_number(table: &Table, column: usize, labels: &mut HashMap<String, usize>) -> Result<f64> {
    let name = table.text(column);
    if number::is_missing(name) {
        return Ok(f64::NAN);
    }
    if let Some(&number) = labels.get(name) {
        return Ok(number as f64);
    }
    ensure!(
        !number::is_decorated(name),
        "{}: {} is neither a plain number nor a label; remove its signs and spaces",
        table.place(column),
        super::quote(name)
    );
    ensure!(
        labels.len() < MAX_CLASSES,
        "{}: the column is over the limit of 1,000 different labels",
        table.place(column)
    );
    let number = labels.values().max().map_or(1, |last| last + 1);
    labels.insert(name.to_owned(), number);
    Ok(number as f64)
}

/// Puts `Cluster 2` before `Cluster 10`.
fn natural_order(name: &str) -> (String, usize) {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    (stem.to_lowercase(), name.len())
}
