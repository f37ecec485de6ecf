//! The caller's arrays, read and written in blocks whatever their layout and strides.
//!
//! Everything behind this module sees *lines*, of which every other one is shifted, and *places*
//! in them: the rows and columns of an r layout, and the columns and rows of a q layout.

use std::ops::Range;

use lanes::{List, Real, prefetch};
use lattice::{Boundary, Layout};
use ndarray::{ArrayView1, ArrayView2, ArrayViewMut1, ArrayViewMut2, Axis, s};

use crate::{Error, Result};

/// The types that the filters compute in: `f32` and `f64`.
pub trait Float: sealed::Sealed {}

impl Float for f32 {}
impl Float for f64 {}

pub(super) mod sealed {
    use ndarray::{ArrayView2, ArrayViewMut2};

    /// Input and output with their type erased, so that the kernels are compiled in this crate alone.
    pub enum Arrays<'a, 'b> {
        Single(ArrayView2<'a, f32>, ArrayViewMut2<'b, f32>),
        Double(ArrayView2<'a, f64>, ArrayViewMut2<'b, f64>),
    }

    pub trait Sealed: Sized {
        fn erase<'a, 'b>(
            samples: ArrayView2<'a, Self>,
            out: ArrayViewMut2<'b, Self>,
        ) -> Arrays<'a, 'b>;
    }

    impl Sealed for f32 {
        fn erase<'a, 'b>(
            samples: ArrayView2<'a, Self>,
            out: ArrayViewMut2<'b, Self>,
        ) -> Arrays<'a, 'b> {
            Arrays::Single(samples, out)
        }
    }

    impl Sealed for f64 {
        fn erase<'a, 'b>(
            samples: ArrayView2<'a, Self>,
            out: ArrayViewMut2<'b, Self>,
        ) -> Arrays<'a, 'b> {
            Arrays::Double(samples, out)
        }
    }
}

/// What the kernels need of `f32` and `f64`.
pub(super) trait Scalar: Real + fourier::Transformable {}

impl Scalar for f32 {}
impl Scalar for f64 {}

/// A filter of arrays that have been checked and turned into lines.
pub(super) trait Inversion {
    fn run<T: Scalar>(&self, source: &Extended<T>, out: ArrayViewMut2<T>) -> Result<()>;
}

/// Checks the arrays and filters them.
pub(super) fn apply(
    route: &impl Inversion,
    arrays: sealed::Arrays,
    layout: Layout,
    boundary: Boundary,
) -> Result<()> {
    match arrays {
        sealed::Arrays::Single(samples, out) => apply_typed(route, samples, layout, boundary, out),
        sealed::Arrays::Double(samples, out) => apply_typed(route, samples, layout, boundary, out),
    }
}

fn apply_typed<T: Scalar>(
    route: &impl Inversion,
    mut samples: ArrayView2<T>,
    mut layout: Layout,
    boundary: Boundary,
    mut out: ArrayViewMut2<T>,
) -> Result<()> {
    if samples.dim() != out.dim() {
        return Err(Error::Shape {
            samples: samples.dim(),
            out: out.dim(),
        });
    }
    layout.check_boundary(samples.dim(), boundary)?;
    if layout.is_transposed() {
        (samples, out, layout) = (
            samples.reversed_axes(),
            out.reversed_axes(),
            layout.transposed(),
        );
    }
    route.run(
        &Extended {
            samples,
            layout,
            boundary,
        },
        out,
    )
}

/// The samples, extended over the whole plane.
pub(super) struct Extended<'a, T> {
    samples: ArrayView2<'a, T>,
    layout: Layout,
    boundary: Boundary,
}

impl<T: Real> Extended<'_, T> {
    pub fn samples(&self) -> ArrayView2<'_, T> {
        self.samples.view()
    }

    pub fn is_shifted(&self, line: i64) -> bool {
        self.layout.is_shifted(line)
    }

    /// The even number of lines, and the number of places, after which the extension of two or
    /// more lines repeats.
    pub fn period(&self) -> [usize; 2] {
        match (self.boundary, self.samples.dim()) {
            (Boundary::Periodic, shape) => shape.into(),
            (_, (lines, places)) => [2 * lines - 2, 2 * places - 1],
        }
    }

    /// The place of the sample that the extension puts at this line and place.
    pub fn fold(&self, line: i64, place: i64) -> usize {
        self.layout
            .fold([line, place], self.samples.dim(), self.boundary)[1]
    }

    /// Starts to fetch what [`Extended::read`] will take from one line.
    pub fn prefetch(&self, [line, left]: [i64; 2], count: usize) {
        prefetch_line(
            self.samples.view(),
            line,
            overlap(left, count, self.samples.ncols()).1,
        );
    }

    /// Copies `size` = [lines, places] samples from `corner` on into lines that are `pitch` apart.
    pub fn read(
        &self,
        corner: [i64; 2],
        size: [usize; 2],
        to: &mut [T],
        pitch: usize,
        scratch: &mut List<T>,
    ) {
        let shape = self.samples.dim();
        let [top, left] = corner;
        let (lines, line_source) = overlap(top, size[0], shape.0);
        let (places, place_source) = overlap(left, size[1], shape.1);

        let inside = self.samples.slice(s![line_source, place_source.clone()]);
        if !inside.is_empty() {
            read_block(
                inside,
                &mut to[lines.start * pitch + places.start..],
                pitch,
                scratch,
            );
        }
        // Where a place outside comes from depends only on whether its line is shifted.
        let outside = (0..places.start).chain(places.end..size[1]);
        let sources = [0, 1].map(|i| -> List<_> {
            outside
                .clone()
                .map(|j| (j, self.fold(top + i, left + j as i64)))
                .collect()
        });
        for (i, to) in to.chunks_mut(pitch).take(size[0]).enumerate() {
            let line = self
                .samples
                .row(self.boundary.fold(top + i as i64, shape.0));
            if !lines.contains(&i) {
                ArrayViewMut1::from(&mut to[places.clone()])
                    .assign(&line.slice(s![place_source.clone()]));
            }
            for &(j, place) in &sources[i % 2] {
                to[j] = line[place];
            }
        }
    }
}

/// The part of `start..start + count` that lies in `0..len`, counted from `start` and from 0.
fn overlap(start: i64, count: usize, len: usize) -> (Range<usize>, Range<usize>) {
    let within = |from: i64, to: i64, limit: usize| {
        from.clamp(0, limit as i64) as usize..to.clamp(0, limit as i64) as usize
    };
    (
        within(-start, len as i64 - start, count),
        within(start, start + count as i64, len),
    )
}

/// Whether the places of a line are far apart in memory, and the lines adjacent.
fn is_column_major(strides: &[isize]) -> bool {
    strides[0].unsigned_abs() < strides[1].unsigned_abs() && strides[1] != 1
}

fn prefetch_line<T>(array: ArrayView2<T>, line: i64, places: Range<usize>) {
    if (0..array.nrows() as i64).contains(&line) {
        prefetch(
            array
                .row(line as usize)
                .as_slice()
                .map_or(&[], |line| &line[places]),
        );
    }
}

fn read_block<T: Real>(block: ArrayView2<T>, to: &mut [T], pitch: usize, scratch: &mut List<T>) {
    let copy = |block: ArrayView2<T>, to: &mut [T], pitch| {
        for (from, to) in block.rows().into_iter().zip(to.chunks_mut(pitch)) {
            match from.as_slice() {
                Some(from) => to[..from.len()].copy_from_slice(from),
                None => ArrayViewMut1::from(&mut to[..from.len()]).assign(&from),
            }
        }
    };
    let (lines, places) = block.dim();
    if is_column_major(block.strides()) {
        scratch.resize(block.len(), T::zero());
        copy(block.t(), scratch, lines);
        lanes::transpose(scratch, lines, to, pitch, (places, lines));
    } else {
        copy(block, to, pitch);
    }
}

/// A part of the output, and the [line, place] of its first sample.
pub(super) struct Block<'a, T> {
    pub corner: [i64; 2],
    pub out: ArrayViewMut2<'a, T>,
}

impl<'a, T: Real> Block<'a, T> {
    /// Cuts `out` into blocks of at most `size` = [lines, places].
    pub fn split(out: ArrayViewMut2<'a, T>, size: [usize; 2]) -> List<Self> {
        let mut blocks = List::new();
        for (top, band) in cut(out, Axis(0), size[0]) {
            let parts = cut(band, Axis(1), size[1]);
            blocks.extend(parts.map(|(left, out)| Self {
                corner: [top, left],
                out,
            }));
        }
        blocks
    }

    /// Starts to fetch what [`Block::write`] will overwrite in one line.
    pub fn prefetch(&self, line: i64) {
        prefetch_line(self.out.view(), line, 0..self.out.ncols());
    }

    /// Fills `lines` of the block from lines that are `pitch` apart.
    pub fn write(&mut self, lines: Range<usize>, from: &[T], pitch: usize, scratch: &mut List<T>) {
        let copy = |mut block: ArrayViewMut2<T>, from: &[T], pitch| {
            for (mut to, from) in block.rows_mut().into_iter().zip(from.chunks(pitch)) {
                let from = &from[..to.len()];
                match to.as_slice_mut() {
                    Some(to) => to.copy_from_slice(from),
                    None => to.assign(&ArrayView1::from(from)),
                }
            }
        };
        let mut block = self.out.slice_mut(s![lines, ..]);
        let (lines, places) = block.dim();
        if is_column_major(block.strides()) && lines > 0 {
            scratch.resize(block.len(), T::zero());
            lanes::transpose(from, pitch, scratch, lines, (lines, places));
            copy(block.view_mut().reversed_axes(), scratch, lines);
        } else {
            copy(block.view_mut(), from, pitch);
        }
    }
}

fn cut<T>(
    view: ArrayViewMut2<'_, T>,
    axis: Axis,
    size: usize,
) -> impl Iterator<Item = (i64, ArrayViewMut2<'_, T>)> {
    let mut rest = Some(view);
    (0..).step_by(size).map_while(move |start| {
        let view = rest.take().filter(|view| !view.is_empty())?;
        let len = size.min(view.len_of(axis));
        let (part, tail) = view.split_at(axis, len);
        rest = Some(tail);
        Some((start, part))
    })
}

/// The size of equal parts of `len` that are no longer than `most`.
pub(super) fn even_share(len: usize, most: usize) -> usize {
    len.div_ceil(len.div_ceil(most))
}
