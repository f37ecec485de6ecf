//! Writes results to the elements of a view.

use std::ops::Range;

use lanes::{Real, dispatch};

use super::{View, ViewMut};
use crate::arrays::{Kind, Number, with_kind};

/// Consecutive elements of a [`ViewMut`], each with all its channels.
pub(crate) struct Run<'a> {
    view: &'a View<'a>,
    /// How many axes number the elements. One more, if there is one, holds the channels.
    axes: usize,
    range: Range<usize>,
}

/// Some columns of a [`Run`] that is seen as a matrix.
pub(crate) struct Strip<'a> {
    whole: Run<'a>,
    width: usize,
    columns: Range<usize>,
}

impl Strip<'_> {
    pub fn columns(&self) -> Range<usize> {
        self.columns.clone()
    }

    /// Writes all its rows, from lines that are `pitch` apart.
    pub fn write<W: Real>(&mut self, values: &[W], pitch: usize) {
        let (view, len) = (self.whole.view, self.columns.len());
        // The rows of an image are found without a division for each.
        if self.whole.range.len() == view.len()
            && self.width * view.shape[0] == view.len()
            && view.even_stride(1..view.shape.len()) == Some(1)
        {
            return with_kind!(view.kind, T => for (row, line) in (0..view.shape[0]).zip(values.chunks(pitch)) {
                let first = row as isize * view.strides[0] + self.columns.start as isize;
                // SAFETY: each row has `width` elements that follow each other, and these are its own.
                unsafe { pack::<T, W, 1>(line, 0, view.start.cast::<T>().cast_mut().offset(first), len) };
            });
        }
        let firsts = (self.columns.start..).step_by(self.width);
        for (first, line) in firsts.zip(values.chunks(pitch)) {
            self.whole.write(first, &line[..len]);
        }
    }
}

impl ViewMut<'_> {
    /// All elements, as one channel.
    pub(crate) fn run(&mut self) -> Run<'_> {
        self.run_of(self.0.shape.len())
    }

    /// The elements of all axes but the last, which holds their channels.
    pub(crate) fn pixels(&mut self) -> Run<'_> {
        self.run_of(self.0.shape.len() - 1)
    }

    fn run_of(&mut self, axes: usize) -> Run<'_> {
        Run {
            range: 0..self.0.shape[..axes].iter().product(),
            view: &self.0,
            axes,
        }
    }

    pub(crate) fn fill(&mut self, value: f64) {
        let mut run = self.run();
        run.fill(run.range(), value);
    }
}

impl Run<'_> {
    /// The numbers of its elements in the whole array.
    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    /// How many channels there are, and their stride.
    fn channels(&self) -> (usize, isize) {
        match self.view.shape.get(self.axes) {
            Some(&count) => (count, self.view.strides[self.axes]),
            None => (1, 1),
        }
    }

    pub fn split(&mut self, len: usize) -> impl Iterator<Item = Run<'_>> {
        let (view, axes, end) = (self.view, self.axes, self.range.end);
        self.range().step_by(len).map(move |start| Run {
            view,
            axes,
            range: start..end.min(start + len),
        })
    }

    /// Cuts it, as rows of `width` elements, into strips of so many `columns`.
    pub fn strips(&mut self, width: usize, columns: usize) -> impl Iterator<Item = Strip<'_>> {
        let (view, axes, range) = (self.view, self.axes, self.range());
        (0..width).step_by(columns).map(move |left| Strip {
            whole: Run {
                view,
                axes,
                range: range.clone(),
            },
            width,
            columns: left..width.min(left + columns),
        })
    }

    /// Some of its elements, if they are of the type `W`, have one channel and follow each other.
    pub fn as_slice<W: Real>(&mut self, part: Range<usize>) -> Option<&mut [W]> {
        if self.view.kind != Kind::of::<W>() || self.channels().0 != 1 {
            return None;
        }
        let mut found = None;
        self.rows::<W>(part.clone(), |to, stride, row| {
            found = (stride == 1 && row.len() == part.len()).then_some(to);
        });
        // SAFETY: `rows` names only elements of this run.
        found.map(|to| unsafe { std::slice::from_raw_parts_mut(to, part.len()) })
    }

    /// Writes `values` to a single channel, from its element `at` on.
    pub fn write<W: Real>(&mut self, at: usize, values: &[W]) {
        self.write_channels(at..at + values.len(), values, 0);
    }

    /// Writes some of its elements, whose channel `k` is in `values` from `k * pitch` on.
    pub fn write_channels<W: Real>(&mut self, part: Range<usize>, values: &[W], pitch: usize) {
        with_kind!(self.view.kind, T => self.write_as::<T, W>(part, values, pitch));
    }

    fn write_as<T: Number, W: Real>(&mut self, part: Range<usize>, values: &[W], pitch: usize) {
        let (channels, apart) = self.channels();
        self.rows::<T>(part, |to, stride, part| {
            let (values, len) = (&values[part.start..], part.len());
            // SAFETY: `rows` names only elements of this run.
            unsafe {
                match (channels, apart, stride) {
                    (3, 1, 3) if T::IS_COMMON => return pack::<T, W, 3>(values, pitch, to, len),
                    (4, 1, 4) if T::IS_COMMON => return pack::<T, W, 4>(values, pitch, to, len),
                    _ => {}
                }
                for channel in 0..channels {
                    let (values, to) = (
                        &values[channel * pitch..],
                        to.offset(channel as isize * apart),
                    );
                    if stride == 1 {
                        pack::<T, W, 1>(values, 0, to, len);
                        continue;
                    }
                    for (i, &value) in (0..).zip(&values[..len]) {
                        *to.offset(i * stride) = T::from_real(value);
                    }
                }
            }
        });
    }

    /// Sets all channels of some of its elements.
    pub fn fill(&mut self, part: Range<usize>, value: f64) {
        self.fill_runs(&[part], value);
    }

    /// The same for a few runs of them, in ascending order.
    pub fn fill_runs(&mut self, runs: &[Range<usize>], value: f64) {
        let (Some(first), Some(last), (channels, apart)) =
            (runs.first(), runs.last(), self.channels())
        else {
            return;
        };
        with_kind!(self.view.kind, T => {
            let value = T::from_real(value);
            self.rows::<T>(first.start..last.end, |to, stride, row| for run in runs {
                let row = first.start + row.start..first.start + row.end;
                let (start, end) = (run.start.max(row.start), run.end.min(row.end));
                let (to, len) = (to.wrapping_offset((start - row.start) as isize * stride), end.saturating_sub(start));
                // SAFETY: `rows` names only elements of this run, and these are some of them.
                unsafe {
                    if len > 0 && stride == channels as isize && (apart == 1 || channels == 1) {
                        std::slice::from_raw_parts_mut(to, len * channels).fill(value);
                        continue;
                    }
                    for channel in 0..channels as isize {
                        (0..len as isize).for_each(|i| *to.offset(i * stride + channel * apart) = value);
                    }
                }
            })
        });
    }

    /// Sets a single channel of those of some elements from `at` on whose bits are set.
    pub fn set_flagged(&mut self, at: usize, (flags, count): (u128, usize), value: f64) {
        if flags == 0 {
            return;
        }
        with_kind!(self.view.kind, T => {
            let value = T::from_real(value);
            self.rows::<T>(at..at + count, |to, stride, part| {
                let mut left = flags >> part.start & u128::MAX >> (128 - part.len());
                while left != 0 {
                    // SAFETY: `rows` names only elements of this run.
                    unsafe { *to.offset(left.trailing_zeros() as isize * stride) = value };
                    left &= left - 1;
                }
            })
        });
    }

    /// Gives its elements from `at` on those of `source` at `offsets`, bit for bit if the types are
    /// the same. The last axis of `source` holds as many channels.
    ///
    /// # Safety
    ///
    /// Each offset is that of an element in the first channel. If they `are_early`, a whole pixel lies
    /// after each in memory.
    pub unsafe fn copy(&mut self, at: usize, source: &View, (offsets, are_early): (&[i64], bool)) {
        let ((channels, apart), size) = (self.channels(), source.kind.size() as isize);
        let from_apart = source.strides[source.shape.len() - 1];
        assert_eq!(source.channels(), channels);
        if source.kind != self.view.kind {
            // SAFETY: the caller vouches for it.
            return unsafe { self.convert(at, source, offsets) };
        }
        let start = self.view.start.cast_mut();
        self.offsets(at..at + offsets.len(), |offset, stride, part| {
            let (to, offsets) = (start.wrapping_offset(offset * size), &offsets[part]);
            // The channels of a pixel are one piece if they lie together in both arrays.
            let (pieces, bytes) = match (apart, from_apart) {
                (1, 1) => (1, channels * size as usize),
                _ => (channels as isize, size as usize),
            };
            let is_packed = pieces == 1 && stride == channels as isize;
            // In a row of pixels, a load of the next power of two ends within the next pixel.
            let is_padded = are_early && is_packed && source.is_packed_colour();
            let copy = match (bytes, size) {
                (3, 1) if is_padded => copy_packed::<1, 3, 4>,
                (6, 2) if is_padded => copy_packed::<2, 6, 8>,
                (12, 4) if is_padded => copy_packed::<4, 12, 16>,
                (1, 1) if is_packed => copy_packed::<1, 1, 1>,
                (2, 2) if is_packed => copy_packed::<2, 2, 2>,
                (4, 1) if is_packed => copy_packed::<1, 4, 4>,
                (4, 4) if is_packed => copy_packed::<4, 4, 4>,
                (8, 8) if is_packed => copy_packed::<8, 8, 8>,
                (1, _) => copy_pieces::<1>,
                (2, _) => copy_pieces::<2>,
                (3, _) => copy_pieces::<3>,
                (4, _) => copy_pieces::<4>,
                (6, _) => copy_pieces::<6>,
                (8, _) => copy_pieces::<8>,
                (12, _) => copy_pieces::<12>,
                (16, _) => copy_pieces::<16>,
                _ => copy_pieces::<0>,
            };
            for piece in 0..pieces {
                let from = source.start.wrapping_offset(piece * from_apart * size);
                let to = to.wrapping_offset(piece * apart * size);
                // SAFETY: likewise, and `offsets` names only elements of this run.
                unsafe { copy((from, offsets, size), (to, stride * size), bytes) };
            }
        });
    }

    /// Whether both arrays have one type, and the channels of their elements follow each other in a row.
    pub fn takes_stretches_of(&self, source: &View) -> bool {
        let is_packed = |view: &View, from: usize| {
            view.even_stride(view.shape.len() - from..view.shape.len()) == Some(1)
        };
        source.kind == self.view.kind
            && self.view.shape.len() > self.axes
            && is_packed(source, 1)
            && is_packed(self.view, 2)
    }

    /// Copies to some elements of a row as many of `source`, from an offset on.
    ///
    /// # Safety
    ///
    /// It [takes stretches of](Run::takes_stretches_of) `source`, which has these elements.
    pub unsafe fn copy_stretch(&mut self, part: Range<usize>, source: &View, first: i64) {
        let (size, start) = (source.kind.size(), self.view.start.cast_mut());
        let pixel = size * source.channels();
        self.offsets(part, |offset, _, part| {
            // SAFETY: the caller vouches for it, and `offsets` names only elements of this run.
            unsafe {
                let from = source
                    .start
                    .offset(first as isize * size as isize)
                    .add(part.start * pixel);
                from.copy_to_nonoverlapping(
                    start.offset(offset * size as isize),
                    part.len() * pixel,
                );
            }
        });
    }

    /// Gives each element that of `source` with this number, or `fill` if there is none such.
    pub fn copy_numbered(&mut self, source: &View, numbers: &[u32], fill: f64) {
        let (axes, count) = (source.shape.len() - 1, source.len() / source.channels());
        let numbers = &numbers[self.range()];
        let start = self.range.start;
        lanes::for_each(self.split(1 << 12), |mut task| {
            let numbers = &numbers[task.range.start - start..][..task.range.len()];
            let offset =
                |&number: &u32| source.offset(axes, (number as usize).min(count - 1)) as i64;
            // SAFETY: these are the offsets of elements.
            unsafe {
                task.copy(
                    0,
                    source,
                    (&Vec::from_iter(numbers.iter().map(offset)), false),
                )
            };
            for i in (0..numbers.len()).filter(|&i| numbers[i] as usize >= count) {
                task.fill(i..i + 1, fill);
            }
        });
    }

    /// As [`Run::copy`], between two types.
    unsafe fn convert(&mut self, at: usize, source: &View, offsets: &[i64]) {
        const LEN: usize = 128;
        let (channels, apart) = (source.channels(), source.strides[source.shape.len() - 1]);
        let mut values = vec![0.0_f64; channels * LEN];
        for (first, offsets) in (at..).step_by(LEN).zip(offsets.chunks(LEN)) {
            for (channel, values) in (0..).zip(values.chunks_mut(LEN)) {
                // SAFETY: the caller vouches for it.
                unsafe { source.gather(offsets, &[channel * apart as i64; LEN], values) };
            }
            self.write_channels(first..first + offsets.len(), &values, LEN);
        }
    }

    fn rows<T>(&self, part: Range<usize>, mut visit: impl FnMut(*mut T, isize, Range<usize>)) {
        let start = self.view.start.cast::<T>().cast_mut();
        self.offsets(part, |offset, stride, part| {
            visit(start.wrapping_offset(offset), stride, part);
        });
    }

    fn offsets(&self, part: Range<usize>, mut visit: impl FnMut(isize, isize, Range<usize>)) {
        assert!(part.end <= self.range.len());
        let elements = self.range.start + part.start..self.range.start + part.end;
        self.view.rows(self.axes, elements, &mut visit);
    }
}

/// Copies `BYTES`, or if that is 0 `bytes`, from each offset in elements of a size, to places that
/// are evenly spaced.
unsafe fn copy_pieces<const BYTES: usize>(
    (from, offsets, size): (*const u8, &[i64], isize),
    (to, stride): (*mut u8, isize),
    bytes: usize,
) {
    let bytes = if BYTES == 0 { bytes } else { BYTES };
    // SAFETY: the caller vouches for both.
    let copy = |offset: i64, place: isize| unsafe {
        (from.offset(offset as isize * size)).copy_to_nonoverlapping(to.offset(place), bytes);
    };
    (0..offsets.len()).for_each(|i| copy(offsets[i], i as isize * stride));
}

/// The same to places that follow each other, from elements of `SIZE`. From each offset
/// `MOVED` bytes can be read, which takes one instruction. The next piece overwrites those to spare.
unsafe fn copy_packed<const SIZE: usize, const BYTES: usize, const MOVED: usize>(
    (from, offsets, _): (*const u8, &[i64], isize),
    (to, _): (*mut u8, isize),
    _: usize,
) {
    // SAFETY: the caller vouches for both, and the last piece is copied exactly.
    let copy = |offset: i64, number: usize, bytes: usize| unsafe {
        let from = from.offset(offset as isize * SIZE as isize);
        from.copy_to_nonoverlapping(to.add(number * BYTES), bytes);
    };
    let (quick, mut done) = (offsets.len().saturating_sub(MOVED - BYTES), 0);
    for eight in offsets[..quick].as_chunks::<8>().0 {
        (0..8).for_each(|i| copy(eight[i], done + i, MOVED));
        done += 8;
    }
    (done..offsets.len()).for_each(|i| copy(offsets[i], i, BYTES));
}

/// Interleaves lines that are `pitch` apart.
///
/// # Safety
///
/// `len` pixels can be written from `to` on.
unsafe fn pack<T: Number, W: Real, const CHANNELS: usize>(
    values: &[W],
    pitch: usize,
    to: *mut T,
    len: usize,
) {
    // Only as a function of slices, with an index, is this sure to be vectorised.
    #[inline(always)]
    fn each<T: Number, W: Real, const CHANNELS: usize>(
        values: &[W],
        pitch: usize,
        pixels: &mut [[T; CHANNELS]],
    ) {
        let len = pixels.len();
        let lines: [&[W]; CHANNELS] = std::array::from_fn(
            #[inline(always)]
            |channel| &values[channel * pitch..][..len],
        );
        for i in 0..len {
            for channel in 0..CHANNELS {
                pixels[i][channel] = T::from_real(lines[channel][i]);
            }
        }
    }
    // SAFETY: the caller vouches for it.
    let pixels = unsafe { std::slice::from_raw_parts_mut(to.cast(), len) };
    dispatch!(_ => each::<T, W, CHANNELS>(values, pitch, pixels));
}
