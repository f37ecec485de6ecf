//! Takes values from a second table, whose rows are matched on their first cells.

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};

use super::Table;
use super::cells::quote;
use super::points::Points;
use crate::array::sample_count;

/// The row of each key in the table of positions.
pub struct Index<'a> {
    points: &'a Points,
    rows: HashMap<&'a str, usize>,
}

pub struct Joined {
    /// One row for each point, NaN where the second table has none.
    pub values: Vec<f64>,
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

    pub fn join(&self, table: &mut Table, columns: &[usize]) -> Result<Joined> {
        let count = self.points.keys.len();
        let mut values = vec![f64::NAN; sample_count(&[count, columns.len()])?];
        let mut source_lines = vec![None; count];
        let (mut rows_unmatched, mut stray) = (0, None);
        let key_column = table.columns.join_column();
        while table.advance()? {
            let key = table.text(key_column);
            let Some(&row) = self.rows.get(key) else {
                rows_unmatched += 1;
                stray.get_or_insert_with(|| quote(key));
                continue;
            };
            if let Some(earlier) = source_lines[row].replace(table.line.number) {
                bail!(repeated(key, earlier, table.line.number));
            }
            for (value, &column) in values[row * columns.len()..].iter_mut().zip(columns) {
                *value = table.number(column)?;
            }
        }
        ensure!(
            source_lines.iter().any(Option::is_some),
            "no row matches: the first column has keys like {}, and the positions have keys like {}",
            stray.unwrap_or_else(|| quote("")),
            quote(&self.points.keys[0])
        );
        let wanted = |row: usize| {
            self.points
                .in_tissue
                .as_ref()
                .is_none_or(|flags| flags[row])
        };
        let points_unmatched = (0..count)
            .filter(|&row| wanted(row) && source_lines[row].is_none())
            .count();
        Ok(Joined {
            values,
            points_unmatched,
            rows_unmatched,
        })
    }
}

fn repeated(key: &str, first: u64, second: u64) -> String {
    format!(
        "lines {first} and {second} both start with {}; --join needs a different key in each row",
        quote(key)
    )
}
