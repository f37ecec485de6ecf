//! Sparse matrices, stored by rows.

use std::ops::Range;

use lanes::{Real, combine_onto, dispatch};

/// The columns and weights of one row.
pub(crate) type Entries = Vec<(usize, f64)>;

#[derive(Clone, Debug)]
pub(crate) struct Sparse {
    starts: Vec<usize>,
    columns: Vec<u32>,
    weights: Vec<f64>,
}

impl Sparse {
    /// Collects rows; `row` is given an empty list to fill.
    pub fn from_rows(
        rows: impl IntoIterator<Item = usize>,
        mut row: impl FnMut(usize, &mut Entries),
    ) -> Self {
        let mut matrix = Self {
            starts: vec![0],
            columns: Vec::new(),
            weights: Vec::new(),
        };
        let mut entries = Entries::new();
        for index in rows {
            lanes::checkpoint_at(matrix.starts.len());
            entries.clear();
            row(index, &mut entries);
            entries.retain(|entry| entry.1 != 0.0);
            matrix
                .columns
                .extend(entries.iter().map(|entry| entry.0 as u32));
            matrix.weights.extend(entries.iter().map(|entry| entry.1));
            matrix.starts.push(matrix.columns.len());
        }
        matrix
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// The transpose, in `rows` rows, of which the first column becomes the one at `first`.
    pub fn transposed(&self, first: usize, rows: usize) -> Self {
        let all = (0..self.rows()).flat_map(|row| {
            self.row(row)
                .map(move |(column, weight)| (first + column, row, weight))
        });
        let mut all: Vec<_> = all.collect();
        all.sort_by_key(|entry| entry.0);
        let mut rest = all.into_iter().peekable();
        Self::from_rows(0..rows, |row, entries| {
            entries.extend(
                std::iter::from_fn(|| rest.next_if(|entry| entry.0 == row))
                    .map(|entry| (entry.1, entry.2)),
            );
        })
    }

    #[inline(always)]
    pub fn row(&self, index: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let range = self.starts[index]..self.starts[index + 1];
        let columns = self.columns[range.clone()]
            .iter()
            .map(|&column| column as usize);
        columns.zip(self.weights[range].iter().copied())
    }

    /// The columns that these rows use.
    pub fn columns_of(&self, rows: Range<usize>) -> Range<usize> {
        let used = &self.columns[self.starts[rows.start]..self.starts[rows.end]];
        let (least, most) = (used.iter().min(), used.iter().max());
        least.map_or(0, |&c| c as usize)..most.map_or(0, |&c| c as usize + 1)
    }

    /// Sets line `i` of `out` to the sum, over row `first + i`, of the weighted lines of `lines`.
    pub fn apply<T: Real>(&self, first: usize, lines: Lines<T>, out: &mut [T], width: usize) {
        self.combine(first, lines, out, width, false);
    }

    /// Adds the same sums to `out`.
    pub fn add<T: Real>(&self, first: usize, lines: Lines<T>, out: &mut [T], width: usize) {
        self.combine(first, lines, out, width, true);
    }

    fn combine<T: Real>(
        &self,
        first: usize,
        lines: Lines<T>,
        out: &mut [T],
        width: usize,
        add: bool,
    ) {
        let term = |(column, weight)| ((column - lines.first) * lines.pitch, T::of(weight));
        dispatch!(simd => for (index, out) in (first..).zip(out.chunks_exact_mut(width)) {
            combine_onto(simd, out, add, lines.values, self.row(index).map(term));
        });
    }
}

/// Lines of values, `pitch` apart, the first of which has the index `first`.
#[derive(Clone, Copy)]
pub(crate) struct Lines<'a, T> {
    pub values: &'a [T],
    pub pitch: usize,
    pub first: usize,
}

impl<'a, T> Lines<'a, T> {
    pub fn new(values: &'a [T], pitch: usize) -> Self {
        Self {
            values,
            pitch,
            first: 0,
        }
    }
}

/// Adds up entries of the same column, if a boundary has folded more of them than there are columns.
pub(crate) fn merge_folded(entries: &mut Entries, columns: usize) {
    if entries.len() > columns {
        let mut sums = vec![0.0; columns];
        entries
            .drain(..)
            .for_each(|(column, weight)| sums[column] += weight);
        entries.extend(sums.into_iter().enumerate());
    }
}
