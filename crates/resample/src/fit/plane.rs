//! One channel of an array, or a few that are interleaved, with a margin around it.

use std::ops::Range;

use bspline1d::internal::{LineFilter, STRIP_BYTES, filter_columns, filter_rows};
use lanes::{Aligned, List, Real};
use ndarray::{ArrayView2, ArrayViewMut2, ShapeBuilder};

use crate::Result;
use crate::sparse::Lines;

/// Vector loads may run so many elements past the last that they use.
pub(super) const OVERRUN: usize = 128;

/// Rows are filtered so many side by side, so there is room for a last group to be whole.
const SPARE_ROWS: usize = 16;

/// Whatever has not been written holds any value.
#[derive(Default)]
pub(crate) struct Plane<W> {
    values: Aligned<W>,
    /// Rows and columns, without the margin.
    pub shape: (usize, usize),
    /// The margin above and below, and to the left and right.
    pub pad: (usize, usize),
    /// The values of a pixel, and from one row to the next.
    pub depth: usize,
    pub pitch: usize,
}

/// An odd number of cache lines, so that a column spreads over all the sets of the cache.
pub(crate) fn pitch_for<W>(columns: usize) -> usize {
    let line = 64 / size_of::<W>();
    (columns.div_ceil(line) | 1) * line
}

impl<W: Real> Plane<W> {
    pub fn new(shape: (usize, usize), pad: (usize, usize)) -> Result<Self> {
        let mut plane = Self::default();
        plane.reshape(shape, pad, 1)?;
        Ok(plane)
    }

    /// Keeps its room if that is enough, but not its values.
    pub fn reshape(
        &mut self,
        shape: (usize, usize),
        pad: (usize, usize),
        depth: usize,
    ) -> Result<()> {
        (self.shape, self.pad, self.depth) = (shape, pad, depth);
        // A row is whole pixels too.
        self.pitch = match shape.1 + 2 * pad.1 {
            columns if depth.is_power_of_two() => pitch_for::<W>(columns * depth),
            columns => pitch_for::<W>(columns) * depth,
        };
        let rows = shape.0 + 2 * pad.0 + SPARE_ROWS;
        let len = rows.saturating_mul(self.pitch).saturating_add(OVERRUN);
        Ok(self.values.try_grow(len)?)
    }

    /// Turns samples into B-spline coefficients with their margin, by the filter down the columns
    /// and then that along the rows. Only the `kept` rows, counted with the margin, are finished.
    pub fn filter(
        &mut self,
        [down, across]: &[LineFilter; 2],
        kept: Range<usize>,
        strip: &mut Aligned<W>,
    ) {
        let (pitch, columns, (above, left)) = (self.pitch, self.shape.1, self.pad);
        filter_columns(down, self.padded_mut(), pitch, above);
        let depth = self.depth;
        if across.is_identity() && depth == 1 {
            let rows = self.values[kept.start * pitch..]
                .chunks_mut(pitch)
                .take(kept.len());
            return rows.for_each(|row| across.pad(&mut row[..columns + 2 * left], left));
        }
        // Whole vectors are quicker than their remainders.
        let rows = &mut self.values[kept.start * pitch..]
            [..kept.len().next_multiple_of(SPARE_ROWS) * pitch];
        let is_small = rows.len() < 1 << 18;
        let height = if depth == 1 {
            STRIP_BYTES / size_of::<W>()
        } else {
            SPARE_ROWS
        };
        let bands = rows.chunks_mut(height * pitch);
        let filter = |strip: &mut _, band: &mut [W]| {
            filter_rows(across, band, pitch, [columns, depth], left, strip)
        };
        match is_small {
            true => bands.for_each(|band| filter(strip, band)),
            false => lanes::for_each_with(bands, Aligned::default, filter),
        }
    }

    /// Everything from the first sample on.
    pub fn samples_mut(&mut self) -> &mut [W] {
        let first = self.offset([0, 0]);
        &mut self.values[first..]
    }

    /// Everything, from the corner of the margin.
    pub fn values(&self) -> &[W] {
        &self.values
    }

    /// The padded rows from a column on.
    pub fn lines(&self, column: usize) -> Lines<'_, W> {
        Lines::new(&self.values[column..], self.pitch)
    }

    /// All rows.
    pub fn padded_mut(&mut self) -> &mut [W] {
        &mut self.values[..(self.shape.0 + 2 * self.pad.0) * self.pitch]
    }

    /// The rows between the top and the bottom margin.
    pub fn rows_mut(&mut self) -> &mut [W] {
        &mut self.values[self.pad.0 * self.pitch..][..self.shape.0 * self.pitch]
    }

    /// Where an element is among the values. Negative indices are in the margin.
    #[inline]
    pub fn offset(&self, [row, column]: [i64; 2]) -> usize {
        (row + self.pad.0 as i64) as usize * self.pitch
            + (column + self.pad.1 as i64) as usize * self.depth
    }

    pub fn view(&self) -> ArrayView2<'_, W> {
        let values = &self.values[self.offset([0, 0])..];
        ArrayView2::from_shape(self.shape.strides((self.pitch, 1)), values)
            .expect("the plane holds its shape")
    }

    pub fn view_mut(&mut self) -> ArrayViewMut2<'_, W> {
        let (start, shape) = (self.offset([0, 0]), self.shape.strides((self.pitch, 1)));
        ArrayViewMut2::from_shape(shape, &mut self.values[start..])
            .expect("the plane holds its shape")
    }

    /// The transpose of [`Self::extend`]: adds each element to the one of `to` that `fold` names.
    pub fn fold_onto(&self, fold: impl Fn([i64; 2]) -> [usize; 2], to: &mut [W]) {
        let ((rows, columns), (above, left)) = (self.shape, self.pad);
        let folded = self.folded_columns(&fold);
        for row in -(above as i64)..(rows + above) as i64 {
            let own = if (0..rows as i64).contains(&row) {
                columns
            } else {
                0
            };
            let (values, folded) = (
                &self.values[self.offset([row, 0]) - left..],
                &folded[row as usize % 2],
            );
            let to = &mut to[fold([row, 0])[0] * columns..][..columns];
            lanes::dispatch!(_ => for (to, &value) in to[..own].iter_mut().zip(&values[left..]) {
                *to += value;
            });
            for column in (0..left).chain(left + own..folded.len()) {
                to[folded[column] - left] += values[column];
            }
        }
    }

    /// For even rows and for odd ones, what each column folds to. Both are counted with the margin.
    fn folded_columns(&self, fold: &dyn Fn([i64; 2]) -> [usize; 2]) -> [List<usize>; 2] {
        let (columns, left) = (self.shape.1, self.pad.1);
        let all = -(left as i64)..(columns + left) as i64;
        [0, 1].map(|row| List::from_iter(all.clone().map(|column| left + fold([row, column])[1])))
    }

    /// Fills the margin of one channel with the elements that `fold` names. The row of those must
    /// depend on the row alone, and their column on the column and on whether the row is odd.
    pub fn extend(&mut self, fold: impl Fn([i64; 2]) -> [usize; 2]) {
        let ((rows, columns), (above, left)) = (self.shape, self.pad);
        let folded = self.folded_columns(&fold);
        for row in -(above as i64)..(rows + above) as i64 {
            let own = if (0..rows as i64).contains(&row) {
                columns
            } else {
                0
            };
            let [to, from] =
                [row, fold([row, 0])[0] as i64].map(|row| self.offset([row, 0]) - left);
            let (values, folded) = (&mut self.values[..], &folded[row as usize % 2]);
            for column in (0..left).chain(left + own..folded.len()) {
                values[to + column] = values[from + folded[column]];
            }
        }
    }
}
