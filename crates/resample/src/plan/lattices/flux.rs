//! What `conserve` leaves outside its output.

use std::sync::Arc;

use ndarray::Array3;

use super::LatticeJob;
use crate::arrays::{Input, Output, View, zeros_of};
use crate::geometry::{GROUP, Numbering, Point, Source, bounds, in_basis};
use crate::project::Overlap;
use crate::sample::{Selection, Tapper, Taps};
use crate::{Options, Result};

/// A smaller share of a cell is rounding.
const NEGLIGIBLE: f64 = 1e-10;

/// The elements of the input whose cells the output does not cover, and the share of each.
pub(super) type Losses = Vec<(u32, f64)>;

impl LatticeJob {
    /// How much of the input's sum, over all channels, `conserve` leaves outside the output.
    pub fn flux_outside(&self, input: &View) -> Result<f64> {
        let input = self.as_grid(input.clone());
        let (columns, mut amounts) = (input.shape()[1], vec![0.0_f64; input.channels()]);
        let lost = |&(element, share): &(u32, f64)| {
            let [row, column] = self
                .source
                .grid
                .element(element as usize)
                .map(|k| k as usize);
            input.read((row * columns + column) * amounts.len(), &mut amounts);
            share
                * amounts
                    .iter()
                    .filter(|amount| amount.is_finite())
                    .sum::<f64>()
        };
        Ok(self
            .losses()?
            .iter()
            .map(lost)
            .fold(0.0, |sum, amount| sum + amount))
    }

    /// A list of points can leave gaps anywhere.
    fn losses_between_sites(&self) -> Result<Losses> {
        let (ones, (rows, columns)) = (
            Array3::<f64>::ones((1, self.shape().1, 1)),
            self.source.grid.shape,
        );
        let mut covered = zeros_of::<f64, _>((rows, columns, 1))?;
        self.run_transposed(Input::F64(ones.view()), Output::F64(covered.view_mut()))?;
        let losses = (0..)
            .zip(&covered)
            .map(|(pixel, share)| (pixel, 1.0 - share));
        Ok(losses.filter(|loss| loss.1 > NEGLIGIBLE).collect())
    }

    /// A map can also cover a pixel twice, and then its loss is negative.
    fn losses_of_warp(&self) -> Result<Losses> {
        let mut covered = lanes::zeroed::<f64>(self.source.grid.len())?;
        self.each_overlap(false, |_, element, area| covered[element] += area);
        let losses = (0..).zip(covered.into_iter().map(|share| 1.0 - share));
        Ok(losses.filter(|loss| loss.1.abs() > NEGLIGIBLE).collect())
    }

    /// Only the cells on the output's edge are measured, and no value is read for the others.
    fn losses(&self) -> Result<Arc<Losses>> {
        self.kept.losses.get_or_make((), || {
            if self.points.sites.is_some() {
                return self.losses_between_sites();
            }
            if self.warp.is_some() {
                return self.losses_of_warp();
            }
            let (source, target) = (&self.source, &self.target);
            let [u, v, _] = target.locator(source.grid.lattice.basis(), source.grid.origin);
            let to_target = |point: Point| in_basis([[u[0], v[0]], [u[1], v[1]]], point);
            let (cell, area) = (source.grid.cell(), (u[0] * v[1] - u[1] * v[0]).abs());
            let cell: Vec<Point> = cell.into_iter().map(to_target).collect();
            let upright =
                |corners: &[Point]| bounds(corners.iter().map(|&corner| target.upright(corner)))[1];
            let (own, theirs) = (upright(&cell), upright(&target.cell()));
            // From the middle of the output, within which a cell is covered whole.
            let middle = [target.shape.1, target.shape.0].map(|len| (len as f64 - 1.0) / 2.0);
            let zigzag = [theirs[0] + target.slant(), theirs[1]];
            let covered = [0, 1].map(|i| middle[i] + 1.0 - zigzag[i] - own[i] * (1.0 - NEGLIGIBLE));

            let (mut losses, mut points) = (Losses::new(), Vec::new());
            for ([first, r], numbers) in source.runs() {
                for (q, number) in (first..).zip(numbers) {
                    let [x, y] = to_target([q as f64, r as f64]);
                    let point = [x + u[2], y + v[2]];
                    let at = target.upright(point);
                    if (0..2).any(|i| (at[i] - middle[i]).abs() > covered[i])
                        && let Some(element) = source.element(number)
                    {
                        losses.push((element as u32, 1.0));
                        points.push(point);
                    }
                }
            }
            let outputs = Source::array(*target, &Options::new())?;
            let (numbering, overlap) = (
                Numbering::of_samples(&outputs),
                Overlap::new(&target.cell(), &cell),
            );
            let (mut tapper, mut taps) = (
                Tapper::<f64>::new(&overlap, &numbering, false),
                Taps::default(),
            );
            let mut selection = Selection::new();
            let is_near = numbering.nearness(overlap.reach(), false);
            for (losses, points) in losses.chunks_mut(GROUP).zip(points.chunks(GROUP)) {
                selection.of_points(points, &is_near);
                tapper.fill(&selection, &mut taps);
                taps.visit(|cell, _, shared| losses[cell].1 -= shared / area);
            }
            losses.retain(|loss| loss.1 > NEGLIGIBLE);
            Ok(losses)
        })
    }
}
