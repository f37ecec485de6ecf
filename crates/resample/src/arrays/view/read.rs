//! Reads the elements of a view as `f32` or `f64`.

use lanes::{Real, dispatch, prefetch_at};

use super::View;
use crate::arrays::{Number, with_kind};
use crate::geometry::PerAxis;

/// Rows are fetched so many before they are read.
const ROWS_AHEAD: isize = 4;

/// An array that lies by columns is read so many of them at a time.
const COLUMNS: usize = 16;

/// The length of an axis, its stride in a view, and its stride in a buffer.
#[derive(Clone, Copy)]
struct Span {
    len: usize,
    stride: isize,
    step: usize,
}

const SINGLE: Span = Span {
    len: 1,
    stride: 1,
    step: 1,
};

impl View<'_> {
    /// Fills `to` with the elements from `first` on.
    pub(crate) fn read<W: Real>(&self, first: usize, to: &mut [W]) {
        let elements = first..first + to.len();
        self.rows(self.shape.len(), elements, &mut |offset, stride, part| {
            let columns = Span {
                len: part.len(),
                stride,
                step: 1,
            };
            // SAFETY: `rows` names only elements of the array.
            unsafe { self.read_matrix(offset, [SINGLE, columns], &mut to[part]) };
        });
    }

    /// Copies all elements to an array with the strides `steps`, of which the last is 1.
    pub(crate) fn read_to<W: Real>(&self, to: &mut [W], steps: &[usize]) {
        let mut spans = PerAxis::<Span>::new();
        for ((&len, &stride), &step) in self.shape.iter().zip(&self.strides).zip(steps) {
            match spans.last_mut() {
                _ if len == 1 => {}
                Some(outer)
                    if (outer.stride, outer.step) == (stride * len as isize, step * len) =>
                {
                    (outer.len, outer.stride, outer.step) = (outer.len * len, stride, step);
                }
                _ => spans.push(Span { len, stride, step }),
            }
        }
        let columns = match spans.last() {
            Some(last) if last.step == 1 => spans.pop(),
            _ => None,
        };
        let matrix = [spans.pop(), columns].map(|span| span.unwrap_or(SINGLE));
        for mut number in 0..spans.iter().map(|span| span.len).product() {
            let (mut offset, mut at) = (0, 0);
            for span in spans.iter().rev() {
                let index: usize = number % span.len;
                (offset, at) = (
                    offset + index as isize * span.stride,
                    at + index * span.step,
                );
                number /= span.len;
            }
            // SAFETY: the spans are the view's own axes.
            unsafe { self.read_matrix(offset, matrix, &mut to[at..]) };
        }
    }

    /// # Safety
    ///
    /// These rows and columns, from `offset` on, are elements of the view.
    unsafe fn read_matrix<W: Real>(&self, offset: isize, matrix: [Span; 2], to: &mut [W]) {
        // SAFETY: the caller vouches for it.
        with_kind!(self.kind, T => unsafe {
            read_matrix(self.start.cast::<T>().wrapping_offset(offset), matrix, to)
        });
    }

    /// Reads the elements at the sums of two offsets.
    ///
    /// # Safety
    ///
    /// Each sum is the offset of an element.
    pub(crate) unsafe fn gather<W: Real>(&self, outer: &[i64], inner: &[i64], to: &mut [W]) {
        with_kind!(self.kind, T => for ((to, outer), inner) in to.iter_mut().zip(outer).zip(inner) {
            // SAFETY: the caller vouches for it.
            *to = unsafe { *self.start.cast::<T>().offset((outer + inner) as isize) }.to_real();
        });
    }

    /// Starts to fetch what lies at any offsets.
    pub(crate) fn prefetch(&self, offsets: impl Iterator<Item = isize>) {
        let size = self.kind.size() as isize;
        offsets.for_each(|offset| prefetch_at(self.start.wrapping_offset(offset * size)));
    }
}

/// # Safety
///
/// These rows and columns can be read from `start` on.
unsafe fn read_matrix<T: Number, W: Real>(start: *const T, matrix: [Span; 2], to: &mut [W]) {
    let [rows, columns] = matrix;
    // SAFETY: the caller vouches for it.
    unsafe {
        match columns.stride {
            1 => return by_rows::<T, W, 1>(start, matrix, to),
            2 if T::IS_COMMON => return by_rows::<T, W, 2>(start, matrix, to),
            3 if T::IS_COMMON => return by_rows::<T, W, 3>(start, matrix, to),
            4 if T::IS_COMMON => return by_rows::<T, W, 4>(start, matrix, to),
            _ => {}
        }
    }
    let is_by_columns = rows.len > 1 && rows.stride.abs() < columns.stride.abs();
    let width = if is_by_columns { COLUMNS } else { usize::MAX };
    for left in (0..columns.len).step_by(width) {
        for row in 0..rows.len {
            let from = start.wrapping_offset(row as isize * rows.stride);
            let line = &mut to[row * rows.step + left..][..width.min(columns.len - left)];
            for (column, to) in (left as isize..).zip(line) {
                // SAFETY: likewise.
                *to = unsafe { *from.offset(column * columns.stride) }.to_real();
            }
        }
    }
}

/// The same where the columns are `STRIDE` apart, which lets the compiler use vectors.
unsafe fn by_rows<T: Number, W: Real, const STRIDE: usize>(
    start: *const T,
    [rows, columns]: [Span; 2],
    to: &mut [W],
) {
    #[inline(always)]
    unsafe fn convert<T: Number, W: Real, const STRIDE: usize>(from: *const T, line: &mut [W]) {
        for (i, to) in line.iter_mut().enumerate() {
            // SAFETY: the caller vouches for it.
            *to = unsafe { *from.add(i * STRIDE) }.to_real();
        }
    }
    // The rows of a window are too short for the CPU to see a stream.
    let fetched = match rows.len > ROWS_AHEAD as usize {
        true => (columns.len * STRIDE).min(4096 / size_of::<T>()),
        false => 0,
    };
    dispatch!(_ => for row in 0..rows.len {
        let from = start.wrapping_offset(row as isize * rows.stride);
        let later = from.wrapping_offset(ROWS_AHEAD * rows.stride);
        for i in 0..fetched.div_ceil(64 / size_of::<T>()) {
            prefetch_at(later.wrapping_add(i * 64 / size_of::<T>()));
        }
        // SAFETY: likewise.
        unsafe { convert::<T, W, STRIDE>(from, &mut to[row * rows.step..][..columns.len]) };
    });
}
