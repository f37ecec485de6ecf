//! Sparse matrices in the coordinate form of Matrix Market, an entry at a time.

use std::io::BufRead;

use anyhow::{Context, Result, ensure};

use super::lines::{Line, Lines};

pub struct MatrixMarket {
    /// Rows and columns.
    pub shape: [usize; 2],
    entries: usize,
    lines: Lines,
    line: Line,
}

impl MatrixMarket {
    pub fn open(reader: Box<dyn BufRead>) -> Result<Self> {
        let mut matrix = Self {
            shape: [0; 2],
            entries: 0,
            lines: Lines::new(reader)?,
            line: Line::default(),
        };
        matrix.lines.read(&mut matrix.line)?;
        let banner = matrix.line.text.to_lowercase();
        ensure!(
            matches!(
                banner.split_whitespace().collect::<Vec<_>>()[..],
                [
                    "%%matrixmarket",
                    "matrix",
                    "coordinate",
                    "integer" | "real",
                    "general"
                ]
            ),
            "line 1: expected a Matrix Market file of the form 'matrix coordinate integer general', or 'real'"
        );
        ensure!(matrix.advance()?, "the file ends before the matrix's size");
        let size = matrix.fields().and_then(|fields| {
            let [rows, columns, entries] = fields.map(|field| field.parse().ok());
            Some(([rows?, columns?], entries?))
        });
        let number = matrix.line.number;
        (matrix.shape, matrix.entries) =
            size.with_context(|| format!("line {number}: expected the rows, columns and entries"))?;
        Ok(matrix)
    }

    /// Visits each entry's row and column, from 0, and its value.
    pub fn for_each(mut self, mut visit: impl FnMut([usize; 2], f64)) -> Result<()> {
        let mut count = 0;
        while self.advance()? {
            let entry = self.fields().and_then(|[row, column, value]| {
                let index = |field: &str, len| {
                    let index = field.parse::<usize>().ok()?.checked_sub(1)?;
                    (index < len).then_some(index)
                };
                let at = [index(row, self.shape[0])?, index(column, self.shape[1])?];
                Some((at, value.parse().ok()?))
            });
            let ([rows, columns], number) = (self.shape, self.line.number);
            let (at, value) = entry.with_context(|| {
                format!("line {number}: expected a row up to {rows}, a column up to {columns} and a number")
            })?;
            visit(at, value);
            count += 1;
        }
        ensure!(
            count == self.entries,
            "the file announces {} entries, but holds {count}",
            self.entries
        );
        Ok(())
    }

    fn advance(&mut self) -> Result<bool> {
        while self.lines.read(&mut self.line)? {
            if !matches!(
                self.line.text.trim_ascii_start().as_bytes(),
                [] | [b'%', ..]
            ) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn fields(&self) -> Option<[&str; 3]> {
        let mut fields = self.line.text.split_ascii_whitespace();
        let three = [fields.next()?, fields.next()?, fields.next()?];
        fields.next().is_none().then_some(three)
    }
}
