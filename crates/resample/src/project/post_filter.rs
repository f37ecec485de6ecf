//! The filter that ends a projection: from inner products on a window to the samples of the target.

use std::ops::Range;
use std::sync::Arc;

use hexspline::InverseFilter;
use lanes::Aligned;
use lattice::{Boundary, Epsilon, Layout};
use ndarray::{ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis, s};

use super::{Projection, ending};
use crate::Result;
use crate::arrays::{Output, Work};
use crate::fit::blank_lines;
use crate::geometry::Basis;
use crate::sample::Separable;

/// The rows of hexagons that a task writes.
const BAND: usize = 128;

pub(crate) enum PostFilter {
    Pixels(Separable),
    Hexagons(Hexagons),
}

pub(crate) struct Hexagons {
    filter: Arc<InverseFilter>,
    layout: Layout,
    /// The window's.
    shape: (usize, usize),
    margin: usize,
}

impl PostFilter {
    pub fn new(projection: &Projection, epsilon: Epsilon) -> Result<Self> {
        let (window, margin) = (&projection.window, projection.margin);
        Ok(match &projection.basis {
            Basis::Tensor(order) => {
                let pass = |len: usize| {
                    vec![ending(
                        *order,
                        len - 2 * margin,
                        margin,
                        Boundary::HalfSymmetric,
                        epsilon,
                    )]
                };
                Self::Pixels(Separable {
                    across: pass(window.shape.1),
                    down: pass(window.shape.0),
                })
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
        lines: Aligned<W>,
        width: usize,
        output: Output,
        finish: &(dyn Fn(Range<usize>, &mut [W]) + Sync),
    ) -> Result<()> {
        let hexagons = match self {
            Self::Pixels(passes) => return passes.write_lines(lines, width, output, finish),
            Self::Hexagons(hexagons) => hexagons,
        };
        let mut filtered = hexagons.filter_lines(&lines, width)?;
        let (margin, pitch, columns) = (hexagons.margin, hexagons.shape.1 * width, output.dim().1);
        let bands = filtered[margin * pitch..].chunks_mut(BAND * pitch);
        let bands = output.split(0, BAND).into_iter().zip(bands);
        lanes::for_each_with(bands, Vec::new, |spare, ((top, mut output), band)| {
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

    /// The transpose. The filter on hexagons is symmetric, and its margin hides the boundary.
    pub fn adjoint<W: Work>(&self, lines: Aligned<W>, width: usize) -> Result<Aligned<W>> {
        let hexagons = match self {
            Self::Pixels(passes) => return passes.transposed().apply_to_lines(lines, width),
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
    pub fn filter<W: Work>(&self, from: ArrayView2<W>, to: ArrayViewMut2<W>) -> Result<()> {
        Ok(self
            .filter
            .apply_into(from, self.layout, Boundary::WholeSymmetric, to)?)
    }

    fn filter_lines<W: Work>(&self, lines: &[W], width: usize) -> Result<Aligned<W>> {
        let mut filtered = blank_lines(self.shape.0 * self.shape.1, width)?;
        let (from, mut to) = (
            frames(lines, self.shape, width),
            frames_mut(&mut filtered, self.shape, width),
        );
        for (from, to) in from.axis_iter(Axis(2)).zip(to.axis_iter_mut(Axis(2))) {
            self.filter(from, to)?;
        }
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
