//! A view of rows, columns and channels with its type known, for the loops of jobs on lattices.

use std::ops::Range;

use lanes::Real;
use ndarray::{ArrayView3, Axis, Slice};

use super::{Element, Kind, Survey, View, with_view};

/// An array of (rows, columns, channels).
#[derive(Clone, Copy)]
pub enum Input<'a> {
    U8(ArrayView3<'a, u8>),
    U16(ArrayView3<'a, u16>),
    I16(ArrayView3<'a, i16>),
    F32(ArrayView3<'a, f32>),
    F64(ArrayView3<'a, f64>),
}

impl Input<'_> {
    pub(crate) fn dim(&self) -> (usize, usize, usize) {
        with_view!(Self, self, view => view.dim())
    }

    pub(crate) fn channels(self, channels: Range<usize>) -> Self {
        with_view!(Self, self, view => Element::input(view.slice_axis_move(Axis(2), Slice::from(channels))))
    }

    pub(crate) fn survey(self) -> Survey {
        Survey::of(&self.view())
    }

    /// Copies some rows of one channel to lines that are `pitch` apart.
    pub(crate) fn read_rows<W: Real>(
        self,
        rows: Range<usize>,
        channel: usize,
        to: &mut [W],
        pitch: usize,
    ) {
        let plane = self.view().channel(channel);
        plane.part(&[rows]).read_to(to, &[pitch, 1]);
    }
}

impl<'a> Input<'a> {
    /// The typed form of a view of three axes, unless its type is no [`Sample`](super::Sample).
    pub(crate) fn of(view: &View<'a>) -> Option<Self> {
        match view.kind() {
            Kind::U8 => view.typed().map(Self::U8),
            Kind::U16 => view.typed().map(Self::U16),
            Kind::I16 => view.typed().map(Self::I16),
            Kind::F32 => view.typed().map(Self::F32),
            _ => view.typed().map(Self::F64),
        }
    }

    pub(crate) fn view(self) -> View<'a> {
        with_view!(Self, self, view => View::of(view))
    }
}
