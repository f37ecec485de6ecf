//! Warps that go by the overlaps of cells: `conserve` sums them, and least squares of order 0 takes
//! their mean.

use lanes::Aligned;

use crate::arrays::{Input, Output, Survey, Work};
use crate::fit::{Prepared, blank_lines};
use crate::plan::lattices::LatticeJob;
use crate::plan::lattices::packets::{Packing, parts, read_inside};
use crate::project::{Amounts, Cells, Walker, largest_cell};
use crate::sample::{Painter, painter, render};
use crate::{Fill, Method, Result};

/// The rows and columns of cells whose pixels stay in cache, also under a rotation.
const TILE: (usize, usize) = (32, 256);

/// So many pixels of the input and the output are worth handing to a thread.
const LEAST_TASK: usize = 1 << 18;

/// Under a greater enlargement, `f32` loses overlaps to rounding.
const LEAST_STRETCH: f64 = 1.0 / 16.0;

impl LatticeJob {
    /// Whether the boundary's pixels count for a cell.
    pub(super) fn extends_cells(&self) -> bool {
        self.method != Method::Conserve || self.fill == Fill::Extend
    }

    pub(in crate::plan) fn has_tiny_cells(&self) -> bool {
        self.warped().whole.field.stretch(&self.own_area()).least < LEAST_STRETCH
    }

    pub(in crate::plan::lattices) fn with_cells<R>(
        &self,
        extended: bool,
        work: impl FnOnce(Cells) -> R,
    ) -> R {
        let (warp, whole) = (self.warped(), &self.warped().whole);
        let largest = || {
            let largest = || Ok(largest_cell(&whole.field, extended));
            (whole.largest.get_or_make(extended, largest)).map_or(f64::INFINITY, |kept| *kept)
        };
        work(Cells {
            field: &whole.field,
            source: &self.source,
            start: warp.start,
            extended,
            largest: &largest,
        })
    }

    pub(in crate::plan) fn run_cells<W: Work>(
        &self,
        input: Input,
        survey: Survey,
        output: Output,
    ) -> Result<()> {
        if self.method == Method::Conserve {
            let amounts = Amounts::<W>::new(input, survey.complete)?;
            self.with_cells(self.extends_cells(), |cells| {
                self.paint_sums(cells, &amounts, output)
            });
        } else {
            let prepared = Prepared::<W>::on_lattice(&self.source, input, survey)?;
            let amounts = Amounts::<W>::new(prepared.input(), true)?;
            self.with_cells(true, |cells| {
                render(&self.placement(), &prepared.holes, output, TILE, &|| {
                    self.mean_painter(cells, &amounts)
                });
            });
        }
        Ok(())
    }

    /// An output is inside if it overlaps a pixel, and missing if all that it overlaps are.
    fn paint_sums<W: Work>(&self, cells: Cells, amounts: &Amounts<W>, output: Output) {
        let ((rows, columns, channels), outside) =
            (output.dim(), W::of(self.placement().outside_value()));
        let band = LEAST_TASK.div_ceil((self.source.grid.len() + self.target.len()).div_ceil(rows));
        let scratch = || {
            (
                Walker::<W>::new(cells),
                Vec::new(),
                Aligned::<W>::new(channels * TILE.1),
            )
        };
        lanes::for_each_with(
            output.split(0, band),
            scratch,
            |(walker, sums, values), (top, mut band)| {
                for left in (0..columns).step_by(TILE.1) {
                    let len = TILE.1.min(columns - left);
                    for row in 0..band.dim().0 {
                        let stride = walker.sum(amounts, top + row, left..left + len, sums);
                        let line = |plane: usize| &sums[plane * stride..][..len];
                        let areas = line(amounts.planes.len());
                        for (channel, (values, presence)) in
                            values.chunks_mut(len).zip(&amounts.presence).enumerate()
                        {
                            let (values, sums, present) = (
                                &mut values[..len],
                                line(channel),
                                presence.map_or(areas, line),
                            );
                            for i in 0..len {
                                let sum = if present[i] > W::zero() {
                                    sums[i]
                                } else {
                                    W::nan()
                                };
                                values[i] = if areas[i] > W::zero() { sum } else { outside };
                            }
                        }
                        band.write_block([row, left], (1, len), values);
                        lanes::advance(len * channels);
                        lanes::checkpoint();
                    }
                }
            },
        );
    }

    /// A cell without area, as a map can have, takes the sample that it lies on.
    fn mean_painter<'a, W: Work>(
        &'a self,
        cells: Cells<'a>,
        amounts: &'a Amounts<W>,
    ) -> Painter<'a, W> {
        let (mut walker, mut sums, placement) =
            (Walker::<W>::new(cells), Vec::new(), self.placement());
        painter(move |mut row| {
            let (index, columns) = (row.index, row.span.needed.clone());
            let stride = walker.sum(amounts, index, columns.clone(), &mut sums);
            let (sums, areas) = sums.split_at(amounts.planes.len() * stride);
            for (channel, sums) in sums.chunks(stride).enumerate() {
                let cells = columns.clone().zip(sums.iter().zip(areas));
                for (mean, (column, (&sum, &area))) in row.channel(channel).iter_mut().zip(cells) {
                    *mean = if area > W::zero() {
                        sum / area
                    } else {
                        let site = placement.owner(index, column).unwrap_or(0);
                        amounts.at(channel, self.source.grid.element(site))
                    };
                }
            }
        })
    }

    pub(in crate::plan) fn cells_adjoint(&self, values: Input, result: Output) -> Result<()> {
        let owners = (self.method == Method::LeastSquares)
            .then(|| self.owners())
            .transpose()?;
        let (owners, lines) = (
            owners.as_ref().map(|owners| &owners[..]),
            self.target.len().max(self.source.grid.len()),
        );
        Packing::new::<f64>(values.dim().2, lines, true).each::<f64>(
            values,
            result,
            &|values, mut result, width| {
                for frames in parts(values.dim().2, width) {
                    let mut lines =
                        read_inside::<f64>(values.channels(frames.clone()), owners, width)?;
                    let mut sums = blank_lines(self.source.grid.len(), width)?;
                    if let Some(owners) = owners {
                        self.divide_by_areas(owners, &mut lines, &mut sums, width)?;
                    }
                    self.each_overlap(self.extends_cells(), |output, element, area| {
                        let pairs = sums[element * width..][..width]
                            .iter_mut()
                            .zip(&lines[output * width..]);
                        pairs.for_each(|(sum, value)| *sum += area * value);
                    });
                    let sums = &sums[..self.source.grid.len() * width];
                    result.write_lines([0, frames.start], sums, width, &mut lanes::List::new());
                }
                Ok(())
            },
        )
    }

    /// The transpose of the division in a mean. What has no area goes straight to its owner's sum.
    fn divide_by_areas(
        &self,
        owners: &[u32],
        lines: &mut [f64],
        sums: &mut [f64],
        width: usize,
    ) -> Result<()> {
        let mut areas = lanes::zeroed::<f64>(owners.len())?;
        self.each_overlap(true, |output, _, area| areas[output] += area);
        for ((line, area), &owner) in lines.chunks_exact_mut(width).zip(areas).zip(owners) {
            if area > 0.0 {
                line.iter_mut().for_each(|value| *value /= area);
            } else if let Some(sums) = sums.chunks_exact_mut(width).nth(owner as usize) {
                sums.iter_mut()
                    .zip(line)
                    .for_each(|(sum, value)| *sum += *value);
            }
        }
        Ok(())
    }

    /// Visits the number of an output, that of an element of the input, and the area that they share.
    pub(in crate::plan) fn each_overlap(
        &self,
        extended: bool,
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        let ((rows, columns), pitch) = (self.target.shape, self.source.grid.shape.1);
        self.with_cells(extended, |cells| {
            let mut walker = Walker::<f64>::new(cells);
            for row in 0..rows {
                lanes::checkpoint();
                walker.visit(row, 0..columns, &mut |column, shares| {
                    for &([x, y], area) in shares {
                        visit(row * columns + column, y * pitch + x, area);
                    }
                });
            }
        });
    }
}
