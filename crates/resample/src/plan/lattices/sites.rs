//! Plans from an image to a list of points.

use std::ops::Range;
use std::sync::Arc;

use lattice::LatticeFit;
use ndarray::{Array3, ArrayViewMut3, s};

use super::LatticeJob;
use crate::arrays::{Element, Input, Output, Work, with_view};
use crate::geometry::{Grid, Point, Site, Source, bounds};
use crate::{Fill, Method, Options, Result};

/// So many values on the target's grid are held at a time.
const VALUES: usize = 1 << 24;

/// An output that is a list of points, for which the target's grid is a window on their lattice.
#[derive(Clone)]
pub(in crate::plan) struct Sites(pub(super) Arc<[Pick]>);

pub(super) struct Pick {
    /// Its row and column in the window, unless its cell is off the image.
    element: Option<[usize; 2]>,
    /// Where its site is in the image.
    pub position: Point,
}

impl Sites {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The rows and columns of the grid that hold some of the points, and those points within them.
    pub fn window(&self, points: Range<usize>) -> (Range<usize>, Range<usize>, Option<Self>) {
        let picks = &self.0;
        let elements = picks[points.clone()].iter().filter_map(|pick| pick.element);
        let [rows, columns] = [0, 1].map(|i| {
            let along = elements.clone().map(|element| element[i]);
            along.clone().min().unwrap_or(0)..along.max().unwrap_or(0) + 1
        });
        let within = |pick: &Pick| Pick {
            element: (pick.element).map(|[row, column]| [row - rows.start, column - columns.start]),
            ..*pick
        };
        let picks = picks[points].iter().map(within).collect();
        (rows, columns, Some(Self(picks)))
    }

    /// The same points, for a part of the image that starts at `corner`.
    pub fn seen_from(self, corner: Site) -> Self {
        let picks = self.0;
        let moved = |pick: &Pick| Pick {
            position: [0, 1].map(|i| pick.position[i] - corner[i] as f64),
            ..*pick
        };
        Self(picks.iter().map(moved).collect())
    }
}

impl LatticeJob {
    /// From an image to the sites of the lattice that some points lie on, by a method with cells.
    pub fn to_points(
        input: (usize, usize),
        points: &[[f64; 2]],
        method: Method,
        options: &Options,
    ) -> Result<Self> {
        let source = Source::array(Grid::image("input", input)?, options)?;
        let fit = LatticeFit::new(points)?;
        let all = Grid::on_lattice(*fit.lattice(), fit.origin(), (1, 1))?;
        let indices = fit.sites().iter().map(|&site| all.index(site));
        // Far points must not stretch the window.
        let reach = bounds(fit.lattice().voronoi_cell())[1];
        let counts = |&index: &[i64; 2]| {
            let (at, lens) = (all.position(index), [input.1, input.0]);
            let off = |i: usize| (at[i] - (lens[i] as f64 - 1.0) / 2.0).abs();
            options.fill == Some(Fill::Extend)
                || (0..2).all(|i| off(i) <= lens[i] as f64 / 2.0 + reach[i])
        };
        let [rows, columns] = [0, 1].map(|i| {
            let along = indices.clone().filter(counts).map(|index| index[i]);
            along.clone().min().unwrap_or(0)..along.max().unwrap_or(0) + 1
        });
        let pick = |index: [i64; 2]| Pick {
            element: counts(&index).then(|| {
                [
                    (index[0] - rows.start) as usize,
                    (index[1] - columns.start) as usize,
                ]
            }),
            position: all.position(index),
        };
        let picks = indices.map(pick).collect();
        let mut plan = Self::between(source, all.window(rows, columns)?.0, method, options)?;
        plan.points.sites = Some(Sites(picks));
        plan.points.axial = Some(fit.sites().into());
        Ok(plan)
    }

    /// Fills `output` from what the job makes on the target's grid, a few channels at a time.
    pub(super) fn run_to_sites(&self, picks: &[Pick], input: Input, output: Output) -> Result<()> {
        let width = self.frames_on_grid();
        for (first, output) in output.split(2, width) {
            let input = input.channels(first..first + output.dim().2);
            match output {
                Output::F64(_) => self.run_and_pick::<f64>(picks, input, output)?,
                _ => self.run_and_pick::<f32>(picks, input, output)?,
            }
        }
        Ok(())
    }

    fn frames_on_grid(&self) -> usize {
        (VALUES / self.target.len()).max(1)
    }

    fn blank_grid<W: Work>(&self, channels: usize) -> Result<Array3<W>> {
        let (rows, columns) = self.target.shape;
        let values = lanes::zeroed(self.target.len().saturating_mul(channels))?;
        Ok(Array3::from_shape_vec((rows, columns, channels), values).expect("it has that length"))
    }

    fn run_and_pick<W: Work>(
        &self,
        picks: &[Pick],
        input: Input,
        mut output: Output,
    ) -> Result<()> {
        fn copy<W: Work, T: Element>(
            picks: &[Pick],
            from: &Array3<W>,
            fill: f64,
            to: &mut ArrayViewMut3<T>,
        ) {
            for (pick, mut to) in picks.iter().zip(to.rows_mut()) {
                match pick.element {
                    Some([row, column]) => to
                        .zip_mut_with(&from.slice(s![row, column, ..]), |to, &value| {
                            *to = T::from_real(value)
                        }),
                    None => to.fill(T::from_real(fill)),
                }
            }
        }
        let (mut grid, fill) = (
            self.blank_grid::<W>(input.dim().2)?,
            self.placement().outside_value(),
        );
        self.run_on_grid(input, W::output(grid.view_mut()))?;
        with_view!(Output, &mut output, view => copy(picks, &grid, fill, view));
        Ok(())
    }

    pub(super) fn adjoint_of_picks(
        &self,
        picks: &[Pick],
        values: Input,
        result: Output,
    ) -> Result<()> {
        for (first, result) in result.split(2, self.frames_on_grid()) {
            let values = values.channels(first..first + result.dim().2);
            let values = with_view!(Input, values, view => view.mapv(Into::<f64>::into));
            let mut grid = self.blank_grid::<f64>(values.dim().2)?;
            for (pick, line) in picks.iter().zip(values.rows()) {
                if let Some([row, column]) = pick.element {
                    grid.slice_mut(s![row, column, ..]).assign(&line);
                }
            }
            self.run_adjoint(Input::F64(grid.view()), result)?;
        }
        Ok(())
    }
}
