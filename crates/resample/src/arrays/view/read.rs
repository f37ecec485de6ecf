//! Reads the elements of a view as `f32` or `f64`.

use lanes::{Aligned, Real, dispatch, prefetch_at, transpose};

use super::View;
use crate::arrays::{Kind, Number, with_kind};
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

    /// As [`View::read`] for two arrays of floats whose elements take turns in memory, as the x and y
    /// of a map do. It tells whether they are such.
    pub(crate) fn read_in_turns(
        &self,
        next: &Self,
        first: usize,
        [own, other]: [&mut [f64]; 2],
    ) -> bool {
        let last = self.shape.len() - 1;
        let is_pair = self.kind.is_float()
            && next.start == self.start.wrapping_add(self.kind.size())
            && self.strides[last] == 2
            && self.shape[last] > 1
            && (self.kind, &self.shape, &self.strides) == (next.kind, &next.shape, &next.strides);
        if is_pair {
            self.rows(
                last + 1,
                first..first + own.len(),
                &mut |offset, _, part| {
                    let to = [&mut own[part.clone()], &mut other[part]];
                    // SAFETY: `rows` names only elements of this array, and one of the other follows each.
                    unsafe {
                        match self.kind {
                            Kind::F32 => unpack(self.start.cast::<f32>().offset(offset), to, 256),
                            _ => unpack(self.start.cast::<f64>().offset(offset), to, 256),
                        }
                    }
                },
            );
        }
        is_pair
    }

    /// Whether it is an image of three or four channels that follow each other, of a common type.
    pub(crate) fn is_packed_colour(&self) -> bool {
        matches!(
            (&self.shape[..], &self.strides[..]),
            ([_, _, 3], [_, 3, 1]) | ([_, _, 4], [_, 4, 1])
        ) && with_kind!(self.kind, T => T::IS_COMMON)
    }

    /// Copies each channel of such an image to a plane whose rows are `pitch` apart, in one pass.
    pub(crate) fn read_colours<W: Real>(&self, planes: &mut [&mut [W]], pitch: usize) {
        assert!(self.is_packed_colour() && planes.len() == self.channels());
        let (rows, columns, stride) = (self.shape[0], self.shape[1], self.strides[0]);
        with_kind!(self.kind, T => for row in 0..rows {
            let (from, own) = (self.start.cast::<T>().wrapping_offset(row as isize * stride), row * pitch..row * pitch + columns);
            let mut lines = planes.iter_mut().map(|plane| &mut plane[own.clone()]);
            let mut next = |_| lines.next().unwrap_or_default();
            // SAFETY: by the assertion above, a row is so many whole pixels.
            unsafe {
                match self.channels() {
                    _ if !T::IS_COMMON => {}
                    3 => unpack::<T, W, 3>(from, std::array::from_fn(&mut next), 2 * stride),
                    _ => unpack::<T, W, 4>(from, std::array::from_fn(&mut next), 2 * stride),
                }
            }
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
    if rows.stride == 1 && rows.len >= COLUMNS {
        let mut some = Aligned::<W>::scratch(COLUMNS * rows.len);
        for left in (0..columns.len).step_by(COLUMNS) {
            let len = COLUMNS.min(columns.len - left);
            let turned = [
                Span {
                    len,
                    step: rows.len,
                    ..columns
                },
                Span { step: 1, ..rows },
            ];
            // SAFETY: these are some of the columns.
            unsafe {
                by_rows::<T, W, 1>(
                    start.offset(left as isize * columns.stride),
                    turned,
                    &mut some,
                )
            };
            transpose(&some, rows.len, &mut to[left..], rows.step, (len, rows.len));
        }
        return;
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

/// Takes interleaved channels apart, and starts to fetch as many elements that lie `ahead` of them.
///
/// # Safety
///
/// As many pixels as the lines have values can be read from `from` on.
unsafe fn unpack<T: Number, W: Real, const CHANNELS: usize>(
    from: *const T,
    lines: [&mut [W]; CHANNELS],
    ahead: isize,
) {
    // Only with a slice for each channel is this sure to be vectorised.
    #[inline(always)]
    fn each<T: Number, W: Real, const CHANNELS: usize>(
        pixels: &[[T; CHANNELS]],
        a: &mut [W],
        b: &mut [W],
        c: &mut [W],
        d: &mut [W],
    ) {
        let len = pixels.len();
        let (a, b) = (&mut a[..len], &mut b[..len]);
        let (c, d) = (
            &mut c[..if CHANNELS > 2 { len } else { 0 }],
            &mut d[..if CHANNELS > 3 { len } else { 0 }],
        );
        for i in 0..len {
            (a[i], b[i]) = (pixels[i][0].to_real(), pixels[i][1].to_real());
            if CHANNELS > 2 {
                c[i] = pixels[i][2 % CHANNELS].to_real();
            }
            if CHANNELS > 3 {
                d[i] = pixels[i][3 % CHANNELS].to_real();
            }
        }
    }
    // SAFETY: the caller vouches for it.
    let pixels =
        unsafe { std::slice::from_raw_parts(from.cast::<[T; CHANNELS]>(), lines[0].len()) };
    for i in (0..size_of_val(pixels).min(8192)).step_by(64) {
        prefetch_at(from.wrapping_offset(ahead).wrapping_byte_add(i));
    }
    let mut lines = lines.into_iter();
    let [a, b, c, d] = [(); 4].map(|()| lines.next().unwrap_or_default());
    dispatch!(_ => each(pixels, a, b, c, d));
}
