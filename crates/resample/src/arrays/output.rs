//! Writes the engines' buffers to an array of any type and strides.

use lanes::{Real, cast_slice_mut, dispatch};
use ndarray::{ArrayViewMut3, Axis};

use super::{Element, with_view};

/// An array of (rows, columns, channels).
pub enum Output<'a> {
    U8(ArrayViewMut3<'a, u8>),
    U16(ArrayViewMut3<'a, u16>),
    I16(ArrayViewMut3<'a, i16>),
    F32(ArrayViewMut3<'a, f32>),
    F64(ArrayViewMut3<'a, f64>),
}

impl Output<'_> {
    pub(crate) fn dim(&self) -> (usize, usize, usize) {
        with_view!(Self, self, view => view.dim())
    }

    pub(crate) fn len(&self) -> usize {
        with_view!(Self, self, view => view.len())
    }

    pub(crate) fn reborrow(&mut self) -> Output<'_> {
        with_view!(Self, self, view => Element::output(view.view_mut()))
    }

    /// Whether the elements of a column are closer in memory than those of a row.
    pub(crate) fn is_by_columns(&self) -> bool {
        with_view!(Self, self, view => is_by_columns(view))
    }

    /// Whether the channels of a site are next to each other in memory.
    pub(crate) fn is_by_sites(&self) -> bool {
        with_view!(Self, self, view => view.strides()[2] == 1)
    }

    /// Pieces of `len` along an axis, each with its first index.
    pub(crate) fn split(self, axis: usize, len: usize) -> Vec<(usize, Self)> {
        let mut pieces = Vec::new();
        with_view!(Self, self, view => {
            let mut rest = view;
            while !rest.is_empty() {
                let at = len.min(rest.len_of(Axis(axis)));
                let (piece, after) = rest.split_at(Axis(axis), at);
                pieces.push((pieces.len() * len, Element::output(piece)));
                rest = after;
            }
        });
        pieces
    }

    /// All its elements, if it holds `W` and is contiguous in the order of its axes.
    pub(crate) fn plain<W: Real>(&mut self) -> Option<&mut [W]> {
        match self {
            Self::F32(view) if size_of::<W>() == 4 => view.as_slice_mut().map(cast_slice_mut),
            Self::F64(view) if size_of::<W>() == 8 => view.as_slice_mut().map(cast_slice_mut),
            _ => None,
        }
    }

    /// A row, if the array has one channel, holds `W` and is contiguous along its rows.
    pub(crate) fn plain_row<W: Real>(&mut self, row: usize) -> Option<&mut [W]> {
        match self {
            _ if self.dim().2 != 1 => None,
            Self::F32(view) if size_of::<W>() == 4 => view
                .index_axis_mut(Axis(0), row)
                .into_slice()
                .map(cast_slice_mut),
            Self::F64(view) if size_of::<W>() == 8 => view
                .index_axis_mut(Axis(0), row)
                .into_slice()
                .map(cast_slice_mut),
            _ => None,
        }
    }

    /// Writes a block of `shape` at `[top, left]`. `values` is by rows, then channels, then columns.
    pub(crate) fn write_block<W: Real>(
        &mut self,
        [top, left]: [usize; 2],
        shape: (usize, usize),
        values: &[W],
    ) {
        with_view!(Self, self, view => write_block(view, [top, left], shape, values));
    }
}

fn is_by_columns<T>(view: &ArrayViewMut3<T>) -> bool {
    view.dim().0 > 1 && view.strides()[0].abs() < view.strides()[1].abs()
}

fn write_block<T: Element, W: Real>(
    view: &mut ArrayViewMut3<T>,
    [top, left]: [usize; 2],
    (rows, width): (usize, usize),
    values: &[W],
) {
    let channels = view.dim().2;
    if is_by_columns(view) {
        for (c, channel) in (0..width).flat_map(|c| (0..channels).map(move |channel| (c, channel)))
        {
            for r in 0..rows {
                view[[top + r, left + c, channel]] =
                    T::from_real(values[(r * channels + channel) * width + c]);
            }
        }
        return;
    }
    for (r, values) in (top..top + rows).zip(values.chunks_exact(channels * width)) {
        let mut row = view.index_axis_mut(Axis(0), r);
        match (
            row.as_slice_mut()
                .map(|row| &mut row[left * channels..][..values.len()]),
            channels,
        ) {
            (Some(row), 1) => pack::<_, _, 1>(values, row),
            (Some(row), 3) => pack::<_, _, 3>(values, row),
            (Some(row), 4) => pack::<_, _, 4>(values, row),
            _ => {
                for (channel, line) in values.chunks_exact(width).enumerate() {
                    let (_, mut to) = row.column_mut(channel).split_at(Axis(0), left);
                    match to.as_slice_mut() {
                        Some(to) => pack::<_, _, 1>(line, &mut to[..width]),
                        None => {
                            let pairs = to.into_iter().zip(line);
                            pairs.for_each(|(to, &value)| *to = T::from_real(value));
                        }
                    }
                }
            }
        }
    }
}

fn pack<T: Element, W: Real, const CHANNELS: usize>(values: &[W], row: &mut [T]) {
    #[inline(always)]
    fn pixels<T: Element, W: Real, const CHANNELS: usize>(
        values: &[W],
        pixels: &mut [[T; CHANNELS]],
    ) {
        let width = pixels.len();
        let lines: [&[W]; CHANNELS] = std::array::from_fn(
            #[inline(always)]
            |channel| &values[channel * width..][..width],
        );
        for i in 0..width {
            for channel in 0..CHANNELS {
                pixels[i][channel] = T::from_real(lines[channel][i]);
            }
        }
    }
    dispatch!(_ => pixels::<T, W, CHANNELS>(values, row.as_chunks_mut().0));
}
