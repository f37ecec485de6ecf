//! A mutable view of rows, columns and channels with its type known, for jobs on lattices.

use lanes::{Aligned, List, Real, cast_slice_mut, transpose};
use ndarray::{ArrayViewMut3, Axis, s};

use super::lines::write;
use super::{Element, Kind, ViewMut, with_view};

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

    pub(crate) fn reborrow(&mut self) -> Output<'_> {
        with_view!(Self, self, view => Element::output(view.view_mut()))
    }

    /// Whether the elements of a column are closer in memory than those of a row.
    pub(crate) fn is_by_columns(&self) -> bool {
        with_view!(Self, self, view => view.dim().0 > 1 && view.strides()[0].abs() < view.strides()[1].abs())
    }

    /// Whether the channels of a site are next to each other in memory.
    pub(crate) fn is_by_sites(&self) -> bool {
        with_view!(Self, self, view => view.strides()[2] == 1)
    }

    /// Pieces of `len` along an axis, each with its first index.
    pub(crate) fn split(self, axis: usize, len: usize) -> List<(usize, Self)> {
        let mut pieces = List::new();
        with_view!(Self, self, view => {
                    let mut rest = view;
                    while !rest.is_empty() {
                        let at = len.min(rest.len_of(Axis(axis)));
                        let (piece, after) = rest.split_at(Axis(axis), at);
                        let first = pieces.len() * len;
        pieces.push((first, Element::output(piece)));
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
        (rows, width): (usize, usize),
        values: &[W],
    ) {
        let ((_, columns, channels), is_by_columns) = (self.dim(), self.is_by_columns());
        if is_by_columns {
            let mut turned = Aligned::<W>::scratch(rows * width);
            for channel in 0..channels {
                transpose(
                    &values[channel * width..],
                    channels * width,
                    &mut turned,
                    rows,
                    (rows, width),
                );
                with_view!(Self, self, view => {
                    let block = view.slice_mut(s![top..top + rows, left..left + width, channel]);
                    write(&turned, rows, block.reversed_axes(), &mut List::new());
                });
            }
            return;
        }
        let mut view = self.view();
        let mut pixels = view.pixels();
        for (row, values) in (top..top + rows).zip(values.chunks(channels * width)) {
            let first = row * columns + left;
            pixels.write_channels(first..first + width, values, width);
        }
    }

    pub(crate) fn view(&mut self) -> ViewMut<'_> {
        with_view!(Self, self, view => ViewMut::of(view.view_mut()))
    }
}

impl<'a> Output<'a> {
    /// The typed form of a view of three axes, unless its type is no [`Sample`](super::Sample).
    pub(crate) fn of(view: &'a mut ViewMut) -> Option<Self> {
        match view.view().kind() {
            Kind::U8 => view.typed().map(Self::U8),
            Kind::U16 => view.typed().map(Self::U16),
            Kind::I16 => view.typed().map(Self::I16),
            Kind::F32 => view.typed().map(Self::F32),
            _ => view.typed().map(Self::F64),
        }
    }
}
