//! Reads samples of any type and strides into the engines' buffers.

use std::ops::Range;

use lanes::{Real, dispatch};
use ndarray::{ArrayView3, Axis, Slice, s};

use super::{Element, with_view};

/// An array of (rows, columns, channels).
#[derive(Clone, Copy)]
pub enum Input<'a> {
    U8(ArrayView3<'a, u8>),
    U16(ArrayView3<'a, u16>),
    I16(ArrayView3<'a, i16>),
    F32(ArrayView3<'a, f32>),
    F64(ArrayView3<'a, f64>),
}

/// What a look at all the samples tells.
#[derive(Clone, Copy)]
pub(crate) struct Survey {
    /// The largest size of a finite sample.
    pub peak: f64,
    /// Whether all are finite.
    pub complete: bool,
}

impl Survey {
    /// Compares bit patterns, which order as sizes do and vectorise where floats would not.
    #[inline(always)]
    fn of_bits<T: Copy, B: Ord + Copy + Default>(
        values: &[T],
        size: impl Fn(T) -> B,
        infinity: B,
        value: fn(B) -> f64,
    ) -> Self {
        let (mut peak, mut complete) = (B::default(), true);
        // A part with holes is looked at again while it is in cache.
        for part in values.chunks(2048) {
            let sizes = part.iter().map(|&value| size(value));
            let mut largest = sizes.clone().fold(B::default(), B::max);
            if largest >= infinity {
                let finite = sizes.map(|bits| if bits < infinity { bits } else { B::default() });
                (largest, complete) = (finite.fold(B::default(), B::max), false);
            }
            peak = peak.max(largest);
        }
        Self {
            peak: value(peak),
            complete,
        }
    }

    fn of_singles(values: &[f32]) -> Self {
        let (size, value) = (
            |v: f32| v.abs().to_bits(),
            |bits| f32::from_bits(bits).into(),
        );
        dispatch!(_ => Self::of_bits(values, size, f32::INFINITY.to_bits(), value))
    }

    pub fn of_doubles(values: &[f64]) -> Self {
        let size = |v: f64| v.abs().to_bits();
        dispatch!(_ => Self::of_bits(values, size, f64::INFINITY.to_bits(), f64::from_bits))
    }

    pub fn of_reals<W: Real>(values: &[W]) -> Self {
        match size_of::<W>() {
            4 => Self::of_singles(lanes::cast_slice(values)),
            _ => Self::of_doubles(lanes::cast_slice(values)),
        }
    }

    /// The survey of two parts together.
    pub fn and(self, other: Self) -> Self {
        Self {
            peak: self.peak.max(other.peak),
            complete: self.complete && other.complete,
        }
    }

    fn of_view<T: Element>(view: ArrayView3<T>, of_slice: fn(&[T]) -> Self) -> Self {
        let outer = view.max_stride_axis();
        let lines = (1 << 19) / (view.len() / view.len_of(outer)) + 1;
        let nothing = of_slice(&[]);
        let mut parts = vec![nothing; view.len_of(outer).div_ceil(lines)];
        lanes::for_each(
            view.axis_chunks_iter(outer, lines).zip(&mut parts),
            |(band, part)| {
                let of_line = |line: ndarray::ArrayView2<T>| match line.as_slice_memory_order() {
                    Some(values) => of_slice(values),
                    None => of_slice(&line.iter().copied().collect::<Vec<_>>()),
                };
                *part = match band.as_slice_memory_order() {
                    Some(values) => of_slice(values),
                    None => band.axis_iter(outer).map(of_line).fold(nothing, Self::and),
                };
            },
        );
        parts.into_iter().fold(nothing, Self::and)
    }

    /// A power of two that keeps the coefficients of these samples from overflowing.
    pub fn scale(self) -> f64 {
        if self.peak > 1e280 {
            0.5_f64.powi(128)
        } else {
            1.0
        }
    }
}

impl Input<'_> {
    pub(crate) fn dim(&self) -> (usize, usize, usize) {
        with_view!(Self, self, view => view.dim())
    }

    pub(crate) fn reborrow(&self) -> Input<'_> {
        with_view!(Self, self, view => Element::input(view.view()))
    }

    pub(crate) fn channels(self, channels: Range<usize>) -> Self {
        with_view!(Self, self, view => Element::input(view.slice_axis_move(Axis(2), Slice::from(channels))))
    }

    pub(crate) fn survey(self) -> Survey {
        match self {
            Self::F32(view) => Survey::of_view(view, Survey::of_singles),
            Self::F64(view) => Survey::of_view(view, Survey::of_doubles),
            Self::U8(_) | Self::U16(_) | Self::I16(_) => Survey {
                peak: u16::MAX.into(),
                complete: true,
            },
        }
    }

    /// Copies some rows of one channel to lines that are `pitch` apart.
    pub(crate) fn read_rows<W: Real>(
        self,
        rows: Range<usize>,
        channel: usize,
        to: &mut [W],
        pitch: usize,
    ) {
        with_view!(Self, self, view => read_rows(view.slice(s![rows, .., ..]), channel, to, pitch));
    }
}

fn read_rows<T: Element, W: Real>(view: ArrayView3<T>, channel: usize, to: &mut [W], pitch: usize) {
    let (plane, (rows, columns, channels)) = (view.index_axis(Axis(2), channel), view.dim());
    if rows > 1 && plane.strides()[0].abs() < plane.strides()[1].abs() {
        // Follow the memory: a few columns at a time, down all the rows.
        for left in (0..columns).step_by(8) {
            for r in 0..rows {
                (left..columns.min(left + 8))
                    .for_each(|c| to[r * pitch + c] = W::of(plane[[r, c]].into()));
            }
        }
        return;
    }
    for (r, line) in to.chunks_mut(pitch).take(rows).enumerate() {
        match (
            plane.row(r).to_slice(),
            view.index_axis(Axis(0), r).to_slice(),
            channels,
        ) {
            (Some(values), ..) => unpack::<_, _, 1>(values, 0, line),
            (_, Some(values), 3) => unpack::<_, _, 3>(values, channel, line),
            (_, Some(values), 4) => unpack::<_, _, 4>(values, channel, line),
            _ => line
                .iter_mut()
                .zip(plane.row(r))
                .for_each(|(to, &value)| *to = W::of(value.into())),
        }
    }
}

pub(super) fn unpack<T: Element, W: Real, const CHANNELS: usize>(
    values: &[T],
    channel: usize,
    line: &mut [W],
) {
    // Only as a function of two slices, with an index, is this sure to be vectorised.
    #[inline(always)]
    fn convert<T: Element, W: Real, const CHANNELS: usize>(
        pixels: &[[T; CHANNELS]],
        channel: usize,
        line: &mut [W],
    ) {
        let (len, channel) = (pixels.len().min(line.len()), channel.min(CHANNELS - 1));
        for i in 0..len {
            line[i] = W::of(pixels[i][channel].into());
        }
    }
    dispatch!(_ => convert::<T, W, CHANNELS>(values.as_chunks().0, channel, line));
}
