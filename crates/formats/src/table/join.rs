//! Takes values from a second table, whose rows are matched on a column of keys.

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};

use super::cells::quote;
use super::classes::{Classes, Values};
use super::names::is_identifier;
use super::points::Points;
use super::{Columns, Table};
use crate::array::filled;

/// The columns that two tables are matched on: their first, not counting row numbers. An identifier
/// that both tables have wins over row numbers or names, and over first columns that cannot be meant.
pub fn key_columns(own: &Columns, position: [usize; 2], other: &Columns) -> Result<[usize; 2]> {
    let is_numbered = |columns: &Columns| columns.data().start > 0 || columns.is_old_index(0);
    let shared = |column: usize| {
        let follows_index = column > 0 && own.is_old_index(column - 1);
        let is_key =
            (follows_index || is_identifier(own.key(column))) && !position.contains(&column);
        Some([column, is_key.then(|| other.with_key(own.key(column)))??])
    };
    if (is_numbered(own) || is_numbered(other))
        && let Some(pair) = own.data().find_map(shared)
    {
        return Ok(pair);
    }
    let (mine, theirs) = (own.first_key(), other.first_key());
    if mine + theirs == 0 {
        // The same key, in tables whose columns are in different orders.
        let is_free = |column: &usize| own.named && other.named && !position.contains(column);
        let [is_mine_key, is_theirs_key] =
            [own, other].map(|columns| is_identifier(columns.key(0)));
        let of_theirs = (own.with_key(other.key(0)).filter(is_free))
            .filter(|_| is_theirs_key || position.contains(&0));
        let of_mine =
            (other.with_key(own.key(0))).filter(|_| is_free(&0) && is_mine_key && !is_theirs_key);
        let are_values = position.contains(&0)
            || own.key(0) != other.key(0)
                && (!is_mine_key && own.is_numeric(0) || !is_theirs_key && other.is_numeric(0));
        let moved = (of_mine.map(|column| [0, column]))
            .or(of_theirs
                .filter(|_| is_theirs_key)
                .map(|column| [column, 0]))
            .or(own.data().find_map(shared).filter(|_| are_values))
            .or(of_theirs.map(|column| [column, 0]));
        return Ok(moved.unwrap_or([0, 0]));
    }
    // What follows the row numbers may be a key, or already a position or a value.
    let has_keys = mine < own.len() && theirs < other.len() && !position.contains(&mine);
    ensure!(
        has_keys
            && (own.key(mine) == other.key(theirs) || !other.is_numeric(theirs) || theirs == 0),
        "row numbers are not matched, because they change when a table is sorted; \
         start both tables with a column of keys under one name"
    );
    Ok([mine, theirs])
}

/// The row of each key in the table of positions.
pub struct Index<'a> {
    points: &'a Points,
    rows: HashMap<&'a str, usize>,
}

pub struct Joined {
    /// One row for each point, NaN where the second table has none.
    pub values: Vec<f64>,
    pub classes: Vec<Classes>,
    /// Points, in tissue if it is a slide, that got no values.
    pub points_unmatched: usize,
    /// Rows of the second table that belong to no point.
    pub rows_unmatched: usize,
}

impl<'a> Index<'a> {
    pub fn new(points: &'a Points) -> Result<Self> {
        let mut rows = HashMap::with_capacity(points.keys.len());
        for (row, key) in points.keys.iter().enumerate() {
            if let Some(earlier) = rows.insert(key.as_str(), row) {
                bail!(repeated(
                    key,
                    points.lines[earlier].into(),
                    points.lines[row].into()
                ));
            }
        }
        Ok(Self { points, rows })
    }

    pub fn row(&self, key: &str) -> Option<usize> {
        self.rows.get(key).copied()
    }

    /// Counts the points, in tissue if it is a slide, that got no values.
    pub fn unmatched(&self, is_unmatched: impl Fn(usize) -> bool) -> usize {
        let flags = self.points.in_tissue.as_ref();
        let counts = |&row: &usize| flags.is_none_or(|flags| flags[row]) && is_unmatched(row);
        (0..self.rows.len()).filter(counts).count()
    }

    /// Refuses a matrix that has a column, not a row, for each point.
    pub fn check_orientation(&self, table: &Table) -> Result<()> {
        let names = &table.columns.names;
        let is_key =
            |name: &&String| name.parse::<f64>().is_err() && self.rows.contains_key(name.as_str());
        ensure!(
            2 * names.iter().filter(is_key).count() <= names.len(),
            "the table has a column for each site; transpose it, so that it has a row for each"
        );
        Ok(())
    }

    pub fn join(&self, table: &mut Table, key_column: usize, columns: &[usize]) -> Result<Joined> {
        let count = self.points.keys.len();
        let mut values = filled(f64::NAN, &[count, columns.len()])?;
        let mut reader = Values::new(table, columns);
        let mut source_lines = vec![None; count];
        let (mut rows_unmatched, mut stray) = (0, None);
        while table.advance()? {
            let key = table.text(key_column);
            let Some(row) = self.row(key) else {
                rows_unmatched += 1;
                stray.get_or_insert_with(|| quote(key));
                continue;
            };
            if let Some(earlier) = source_lines[row].replace(table.line.number) {
                bail!(repeated(key, earlier, table.line.number));
            }
            reader.read(table, &mut values[row * columns.len()..])?;
        }
        ensure!(
            source_lines.iter().any(Option::is_some),
            "no row matches: its rows have keys like {}, and the positions have keys like {}",
            stray.unwrap_or_else(|| quote("")),
            quote(&self.points.keys[0])
        );
        let points_unmatched = self.unmatched(|row| source_lines[row].is_none());
        Ok(Joined {
            classes: reader.finish(table, &mut values),
            values,
            points_unmatched,
            rows_unmatched,
        })
    }
}

fn repeated(key: &str, first: u64, second: u64) -> String {
    format!(
        "lines {first} and {second} both have the key {}; a join needs a different key in each row",
        quote(key)
    )
}
