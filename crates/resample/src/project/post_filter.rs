//! The filter that ends a projection: from inner products on a window to the samples of the target.

use std::ops::Range;
use std::sync::Arc;

use bspline1d::Order;
use hexspline::InverseFilter;
use lanes::{Aligned, List, transpose};
use lattice::{Boundary, Epsilon, Layout};
use ndarray::{ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis, s};

use super::{Projection, ending};
use crate::Result;
use crate::arrays::{Output, View, Work};
use crate::fit::{Holes, Plane, blank_lines};
use crate::geometry::{Basis, Placement};
use crate::sample::{Level, Others, Passes, Sink, render_planes, run_passes};

/// The rows of hexagons that a task writes.
const BAND: usize = 128;

pub(crate) enum PostFilter {
    Pixels(Separable),
    Hexagons(Hexagons),
}

/// The passes down the columns of an image, and those along its rows.
pub(crate) struct Separable(pub [Passes; 2]);

impl Separable {
    /// The end of a projection on the `kept` rows and columns of a window of this shape.
    pub fn ending(
        order: Order,
        shape: [usize; 2],
        kept: [Range<usize>; 2],
        epsilon: Epsilon,
    ) -> Result<Self> {
        let along = |i: usize| {
            let outputs = (kept[i].start as i64..kept[i].end as i64, 0..kept[i].len());
            ending(
                Passes::new(shape[i]),
                order,
                outputs,
                Boundary::HalfSymmetric,
                epsilon,
            )
        };
        Ok(Self([along(0)?, along(1)?]))
    }

    pub fn transposed(&self) -> Result<Self> {
        Ok(Self([self.0[0].transposed()?, self.0[1].transposed()?]))
    }

    /// Resamples an array of rows, columns and frames.
    pub fn run<W: Work>(&self, frames: &View, sink: &mut Sink<W>) -> Result<()> {
        let [down, across] = self
            .0
            .each_ref()
            .map(|passes| Level::new(passes, Others::Before));
        run_passes(
            &[down, across, Level::carried(frames.channels())],
            frames,
            sink,
        )
    }

    /// The same from a buffer that it may overwrite, which spares a copy.
    fn run_in_place<W: Work>(
        &self,
        lines: &mut [W],
        width: usize,
        sink: &mut Sink<W>,
    ) -> Result<()> {
        let down = Level::begun(&self.0[0], lines, self.0[1].len * width);
        let levels = [
            down,
            Level::new(&self.0[1], Others::Before),
            Level::carried(width),
        ];
        run_passes(&levels, &self.frames(lines, width), sink)
    }

    /// The same from a buffer, with `width` frames side by side, to a new one.
    pub fn apply_to_lines<W: Work>(&self, lines: &[W], width: usize) -> Result<Aligned<W>> {
        self.apply(&self.frames(lines, width))
    }

    pub fn apply<W: Work>(&self, frames: &View) -> Result<Aligned<W>> {
        let mut result =
            Aligned::recycled(self.0[0].count() * self.0[1].count() * frames.channels())?;
        self.run(frames, &mut Sink::Values(&mut result))?;
        Ok(result)
    }

    fn frames<'a, W: Work>(&self, lines: &'a [W], width: usize) -> View<'a> {
        View::of_reals(lines, &[self.0[0].len, self.0[1].len, width])
    }
}

pub(crate) struct Hexagons {
    filter: Arc<InverseFilter>,
    layout: Layout,
    /// The rows and columns of the window, which is the output with its margin.
    shape: (usize, usize),
    margin: usize,
}

impl PostFilter {
    pub fn new(projection: &Projection, epsilon: Epsilon) -> Result<Self> {
        let (window, margin) = (&projection.window, projection.margin);
        Ok(match &projection.basis {
            Basis::Tensor(order) => {
                let shape = <[usize; 2]>::from(window.shape);
                let kept = shape.map(|len| margin..len - margin);
                Self::Pixels(Separable::ending(*order, shape, kept, epsilon)?)
            }
            Basis::Hex(hex) => Self::Hexagons(Hexagons {
                filter: hex.projector(epsilon)?,
                layout: window.layout.unwrap_or_default(),
                shape: window.shape,
                margin,
            }),
        })
    }

    /// From the window's lines of `width` frames to the target. `finish` gets the lines of some of
    /// its elements before they go there.
    pub fn write<W: Work>(
        &self,
        mut lines: Aligned<W>,
        width: usize,
        mut output: Output,
        finish: &(dyn Fn(Range<usize>, &mut [W]) + Sync),
    ) -> Result<()> {
        let hexagons = match self {
            Self::Pixels(passes) => {
                let sink = &mut Sink::Sites {
                    output: output.reborrow(),
                    first: 0,
                    width,
                    look: finish,
                };
                return passes.run_in_place(&mut lines, width, sink);
            }
            Self::Hexagons(hexagons) => hexagons,
        };
        let mut filtered = hexagons.filter_lines(&lines, width)?;
        let (margin, pitch, columns) = (hexagons.margin, hexagons.shape.1 * width, output.dim().1);
        let bands = filtered[margin * pitch..].chunks_mut(BAND * pitch);
        let bands = output.split(0, BAND).into_iter().zip(bands);
        lanes::for_each_with(bands, List::new, |spare, ((top, mut output), band)| {
            for (row, lines) in (0..output.dim().0).zip(band.chunks_mut(pitch)) {
                let (first, lines) = (
                    (top + row) * columns,
                    &mut lines[margin * width..][..columns * width],
                );
                finish(first..first + columns, lines);
                output.write_lines([row * columns, 0], lines, width, spare);
            }
        });
        Ok(())
    }

    /// From the inner products of each channel on the window to the output.
    pub fn paint<W: Work>(
        &self,
        products: &mut dyn Iterator<Item = Result<Plane<W>>>,
        (placement, holes): (&Placement, &Holes),
        output: Output,
    ) -> Result<()> {
        let filter = |products: Result<Plane<W>>| match (self, products?) {
            (Self::Pixels(last), products) => {
                last.apply(&View::of(products.view().insert_axis(Axis(2))))
            }
            (Self::Hexagons(hexagons), products) => {
                let mut filtered = Aligned::<W>::recycled(hexagons.shape.0 * hexagons.shape.1)?;
                let to = ArrayViewMut2::from_shape(hexagons.shape, &mut filtered);
                hexagons.filter(products.view(), to.expect("it has that length"))?;
                Ok(filtered)
            }
        };
        let planes = products.map(filter).collect::<Result<List<_>>>()?;
        let (first, pitch) = match self {
            Self::Pixels(_) => (0, placement.target.shape.1),
            Self::Hexagons(Hexagons { shape, margin, .. }) => (margin * shape.1 + margin, shape.1),
        };
        let planes = List::from_iter(planes.iter().map(|plane| &plane[first..]));
        render_planes(placement, holes, (&planes, pitch), output);
        Ok(())
    }

    /// The transpose. The filter on hexagons is symmetric, and its margin hides the boundary.
    pub fn adjoint<W: Work>(&self, lines: Aligned<W>, width: usize) -> Result<Aligned<W>> {
        let hexagons = match self {
            Self::Pixels(passes) => return passes.transposed()?.apply_to_lines(&lines, width),
            Self::Hexagons(hexagons) => hexagons,
        };
        let mut spread = blank_lines(hexagons.shape.0 * hexagons.shape.1, width)?;
        frames_mut(&mut spread, hexagons.shape, width)
            .slice_move(hexagons.crop())
            .assign(&frames(&lines, hexagons.target(), width));
        hexagons.filter_lines(&spread, width)
    }
}

impl Hexagons {
    /// Filters one frame of the window.
    fn filter<W: Work>(&self, from: ArrayView2<W>, to: ArrayViewMut2<W>) -> Result<()> {
        Ok(self
            .filter
            .apply_into(from, self.layout, Boundary::WholeSymmetric, to)?)
    }

    fn filter_lines<W: Work>(&self, lines: &[W], width: usize) -> Result<Aligned<W>> {
        let mut filtered = blank_lines(self.shape.0 * self.shape.1, width)?;
        let (len, mut apart) = (self.shape.0 * self.shape.1, Aligned::<W>::default());
        if width == 1 {
            self.filter(
                frames(lines, self.shape, 1).remove_axis(Axis(2)),
                frames_mut(&mut filtered, self.shape, 1).remove_axis(Axis(2)),
            )?;
            return Ok(filtered);
        }
        // The filter is fastest on frames that lie apart.
        apart.try_grow(width * len)?;
        transpose(lines, width, &mut filtered, len, (len, width));
        for (from, to) in filtered
            .chunks_exact(len)
            .zip(apart.chunks_mut(len))
            .take(width)
        {
            let from = frames(from, self.shape, 1).remove_axis(Axis(2));
            self.filter(from, frames_mut(to, self.shape, 1).remove_axis(Axis(2)))?;
        }
        transpose(&apart, len, &mut filtered, width, (width, len));
        Ok(filtered)
    }

    fn target(&self) -> (usize, usize) {
        (
            self.shape.0 - 2 * self.margin,
            self.shape.1 - 2 * self.margin,
        )
    }

    fn crop(&self) -> impl ndarray::SliceArg<ndarray::Ix3, OutDim = ndarray::Ix3> {
        let ((rows, columns), margin) = (self.target(), self.margin);
        s![margin..margin + rows, margin..margin + columns, ..]
    }
}

fn frames<W>(lines: &[W], (rows, columns): (usize, usize), width: usize) -> ArrayView3<'_, W> {
    ArrayView3::from_shape((rows, columns, width), lines).expect("the lines hold the grid")
}

fn frames_mut<W>(
    lines: &mut [W],
    (rows, columns): (usize, usize),
    width: usize,
) -> ArrayViewMut3<'_, W> {
    ArrayViewMut3::from_shape((rows, columns, width), lines).expect("the lines hold the grid")
}
