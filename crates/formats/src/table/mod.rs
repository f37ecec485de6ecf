//! Text tables of points: CSV in its many spellings, Visium positions and EBSD scans.

mod ang;
mod cells;
mod classes;
pub mod csv;
mod ctf;
mod header;
pub mod join;
mod lines;
pub mod matrix_market;
pub mod name_list;
mod names;
mod number;
mod phase;
pub mod points;
mod records;
mod sample;
pub mod scan;

#[cfg(any(test, fuzzing))]
pub mod exercise;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::io::BufRead;
use std::ops::Range;
use std::rc::Rc;

use anyhow::{Result, bail, ensure};

use crate::fits::Part;
use crate::meta::Meta;
use crate::meta::header::Header;
use cells::{MAX_COLUMNS, Separator, starts_comment};
pub use cells::{list, quote};
pub use classes::Classes;
use lines::{Line, Lines};
pub use names::{Columns, is_like_a_label, position_pairs};
use number::DecimalMarks;
pub use records::{Grid, Scan, decimals};
use sample::Sample;

/// How much of a file is looked at to learn its form: this many rows, or fewer if they are long.
const SAMPLE_ROWS: usize = 1000;
/// For each number of rows, the bytes at which no more are taken.
const SAMPLE_BYTES: [(usize, usize); 2] = [(16, 1 << 20), (3, 8 << 20)];
const MAX_COMMENT_BYTES: usize = 16 << 20;
const MAX_COMMENTS: usize = 500_000;

/// A table that is read one row at a time, so that only the columns in use take memory.
pub struct Table {
    pub columns: Columns,
    /// The comments above the data, without their marks.
    pub comments: Vec<String>,
    /// For a `.ctf` file, the cells of each line of its header, up to the names of the columns.
    ctf_header: Option<Vec<Vec<String>>>,
    /// For a FITS table, the cards that do not describe its columns.
    pub(crate) cards: Header,
    /// The parts of its file, which are known once the last row is read.
    pub(crate) parts: Rc<RefCell<Vec<Part>>>,
    /// The line where rows of numbers above the table start.
    preamble: Option<u64>,
    /// The rows of titles, names and units.
    passed_over: Vec<Line>,
    /// Which of them has the names.
    header_row: Option<usize>,
    /// The rows that were read to learn the form, and then the rest.
    sampled: std::vec::IntoIter<Line>,
    lines: Lines,
    separator: Separator,
    /// The last column is a phase's name, which may have spaces in it.
    ends_in_name: bool,
    marks: DecimalMarks,
    line: Line,
    cells: Vec<Range<usize>>,
    /// The first comment that would pass for a row of data, and how many do.
    commented_rows: Option<(u64, usize)>,
}

impl Table {
    /// Reads as far as it takes to know the columns. `named_ang` tells that the file's name ends
    /// in `.ang`, which settles what columns without a header are.
    pub fn open(reader: Box<dyn BufRead>, named_ang: bool) -> Result<Self> {
        let mut lines = Lines::new(reader)?;
        let (mut rows, mut comment_lines) = (Vec::new(), Vec::new());
        read_sample(&mut lines, 1, &mut rows, &mut comment_lines)?;
        if rows.first().is_some_and(ctf::starts_one) {
            let header = ctf::read_header(&mut lines)?;
            let width = header.names.len();
            let columns = Columns::new(Some(header.names), width, vec![true; width]);
            return Ok(Self {
                comments: header.comments,
                ctf_header: Some(header.lines),
                ..Self::new(columns, lines, header.separator, b".,")
            });
        }
        read_sample(&mut lines, SAMPLE_ROWS, &mut rows, &mut comment_lines)?;
        ensure!(!rows.is_empty(), "the file has no rows of data");
        let sample = Sample::new(&rows)?;
        ensure!(
            sample.width <= MAX_COLUMNS,
            "the table is over the limit of a million columns"
        );
        let middle = rows[rows.len() / 2].number;
        let above = |end| -> Vec<String> {
            let lines = comment_lines.iter().take_while(|line| line.number < end);
            lines.filter_map(Line::comment).map(String::from).collect()
        };
        let header = header::find(&sample, &rows, &above(middle), named_ang);
        let comments = above(rows.get(header.first_row).map_or(middle, |row| row.number));

        let separator = sample.separator;
        let mut columns = Columns::new(header.names, sample.filled_width(), sample.numeric.clone());
        columns.units = header.units;
        ensure!(columns.len() >= 2, "the table has only one column");
        for column in 0..columns.len() {
            // Layers 1 to 6 and `WM`.
            if is_like_a_label(&columns.names[column]) && sample.has_words(column, header.first_row)
            {
                columns.set_text(column);
            }
        }
        let ends_in_name =
            separator == Separator::Blanks && scan::is_phase_name(&columns, columns.len() - 1);
        let passed_over = rows.drain(..header.first_row).collect();
        // Semicolons are what spreadsheets use where the comma is the decimal mark.
        let usual_mark = if separator == Separator::Byte(b';') {
            b","
        } else {
            b"."
        };
        let mut table = Self {
            comments,
            preamble: header.preamble,
            passed_over,
            header_row: header.row,
            sampled: rows.into_iter(),
            ends_in_name,
            ..Self::new(columns, lines, separator, usual_mark)
        };
        for line in comment_lines {
            table.line = line;
            table.count_if_like_a_row();
        }
        Ok(table)
    }

    /// A table whose columns are known, and whose rows are lines with tabs between their cells.
    pub fn with_columns(columns: Columns, rows: Box<dyn BufRead>) -> Result<Self> {
        Ok(Self::new(
            columns,
            Lines::new(rows)?,
            Separator::Byte(b'\t'),
            b".",
        ))
    }

    fn new(columns: Columns, lines: Lines, separator: Separator, usual_marks: &[u8]) -> Self {
        Self {
            columns,
            comments: Vec::new(),
            ctf_header: None,
            cards: Header::default(),
            parts: Rc::default(),
            preamble: None,
            passed_over: Vec::new(),
            header_row: None,
            sampled: Vec::new().into_iter(),
            lines,
            separator,
            ends_in_name: false,
            marks: DecimalMarks::new(usual_marks, separator),
            line: Line::default(),
            cells: Vec::new(),
            commented_rows: None,
        }
    }

    /// Takes back the rows that looked like a title, a header or units, from the first whose cell in
    /// `column` is a known key. In a table of text nothing else tells. No row must have been read.
    pub fn reclaim_rows(&mut self, column: usize, is_key: impl Fn(&str) -> bool) {
        let has_key = |line: &Line| {
            let cells = self.separator.row(&line.text);
            cells.len() >= self.columns.len() && is_key(cells[column])
        };
        let Some(first) = self.passed_over.iter().position(has_key) else {
            return;
        };
        if self.header_row.is_some_and(|row| first <= row) {
            self.columns = self.columns.unnamed();
        }
        self.columns.units.clear();
        let mut rows = self.passed_over.split_off(first);
        rows.extend(&mut self.sampled);
        self.sampled = rows.into_iter();
    }

    fn is_ctf(&self) -> bool {
        self.ctf_header.is_some()
    }

    /// Adds what a FITS file says of its table to `meta`. All rows must have been read.
    pub fn add_to(&self, meta: &mut Meta) {
        meta.header.inherit(&self.cards);
        meta.parts.extend_from_slice(&self.parts.borrow());
    }

    /// Reads the rest of the rows, and counts them.
    pub fn count_rows(&mut self) -> Result<usize> {
        let mut count = 0;
        while self.advance()? {
            count += 1;
        }
        Ok(count)
    }

    /// Moves to the next row of data. Returns false after the last.
    fn advance(&mut self) -> Result<bool> {
        loop {
            if let Some(line) = self.sampled.next() {
                self.line = line;
            } else if !self.lines.read(&mut self.line)? {
                self.marks.check()?;
                return Ok(false);
            }
            if self.line.comment().is_none() && !is_blank(&self.line) {
                break;
            }
            self.count_if_like_a_row();
        }
        self.separator.split_row(&self.line.text, &mut self.cells);
        let width = self.columns.len();
        // What seemed to be a comment is a label, if the row is not whole without it.
        if self.cells.len() < width && self.separator != Separator::Blanks {
            self.separator.split(&self.line.text, &mut self.cells);
        }
        if self.cells.len() > width
            && starts_comment(self.text(width))
            && !self.line.text.trim_end().ends_with('%')
        {
            self.cells.truncate(width);
        }
        let found = self.cells.len();
        if self.ends_in_name && found > width {
            self.cells[width - 1].end = self.cells[found - 1].end;
        } else if self.is_ctf() && (ctf::LEAST_CELLS..width).contains(&found) {
            self.cells.resize(width, 0..0);
        } else if found < width || (width..found).any(|column| !self.text(column).is_empty()) {
            bail!(
                "the table has {width} columns, but line {} has {found}; repair or remove it",
                self.line.number
            );
        }
        Ok(true)
    }

    /// A row may be switched off on purpose, but it may also begin with a label like `#12`.
    fn count_if_like_a_row(&mut self) {
        let cells = self
            .separator
            .cells(self.line.comment().unwrap_or_default());
        let fits = |(column, cell): (usize, &&str)| {
            !self.columns.is_numeric(column)
                || number::parse(cell).is_some()
                || number::is_missing(cell)
        };
        let numbers = cells
            .iter()
            .filter(|cell| number::parse(cell).is_some())
            .count();
        if cells.len() == self.columns.len() && numbers >= 2 && cells.iter().enumerate().all(fits) {
            self.commented_rows.get_or_insert((self.line.number, 0)).1 += 1;
        }
    }

    /// Names the rows that look like data, but were passed over.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        let comments = self.commented_rows.map(|(first, count)| format!(
            "comments that look like rows of data are left out: {count}, the first in line {first}; quote the first cell to keep such a row"
        ));
        let preamble = self.preamble.map(|line| {
            format!("the short rows of numbers from line {line} on are taken for a preamble, and left out")
        });
        comments.into_iter().chain(preamble)
    }

    fn text(&self, column: usize) -> &str {
        self.line.text[self.cells[column].clone()].trim()
    }

    /// The number in a cell of the current row, or NaN for a missing one.
    fn number(&mut self, column: usize) -> Result<f64> {
        let cell = self.line.text[self.cells[column].clone()].trim();
        match number::parse(cell) {
            Some(value) => {
                self.marks.see(cell, column, self.line.number);
                Ok(value)
            }
            None if number::is_missing(cell) => Ok(f64::NAN),
            None => bail!(
                "{}: {} is not a number; write a missing value as NA",
                self.place(column),
                quote(cell)
            ),
        }
    }

    /// Names a cell of the current row.
    fn place(&self, column: usize) -> String {
        format!(
            "line {}, column {}",
            self.line.number,
            quote(&self.columns.names[column])
        )
    }
}

/// Reads until there are `count` rows, and keeps the comments among them.
fn read_sample(
    lines: &mut Lines,
    count: usize,
    rows: &mut Vec<Line>,
    comments: &mut Vec<Line>,
) -> Result<()> {
    let mut row_bytes = 0;
    let mut comment_bytes: usize = comments.iter().map(|line| line.text.len()).sum();
    let is_enough = |rows, bytes| {
        SAMPLE_BYTES
            .iter()
            .any(|most| rows >= most.0 && bytes >= most.1)
    };
    while rows.len() < count && !is_enough(rows.len(), row_bytes) {
        let mut line = Line::default();
        if !lines.read(&mut line)? {
            break;
        }
        if line.comment().is_some() {
            comment_bytes += line.text.len();
            ensure!(
                comment_bytes <= MAX_COMMENT_BYTES && comments.len() < MAX_COMMENTS,
                "the comments at the top are over the limit of 16 MiB or 500,000 lines"
            );
            comments.push(line);
        } else if !is_blank(&line) {
            row_bytes += line.text.len();
            rows.push(line);
        }
    }
    Ok(())
}

/// An empty row, which a spreadsheet writes with its separators.
fn is_blank(line: &Line) -> bool {
    line.text
        .chars()
        .all(|c| c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"'))
}
