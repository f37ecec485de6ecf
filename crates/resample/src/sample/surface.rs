//! Chooses the sampler for a fitted spline.

use super::render::{Painter, painter, render, tile};
use super::{hex_cells, hex_points, hex_rows, tensor};
use crate::arrays::{Output, Work};
use crate::fit::Surface;
use crate::geometry::{Basis, Placement, Point};

impl<W: Work> Surface<W> {
    /// Samples the spline wherever the placement says, or its slope along a direction in lattice
    /// coordinates. For pixels, that is one of the two axes.
    pub fn paint(&self, placement: &Placement, direction: Option<Point>, output: Output) {
        let tapping = hex_points::Tapping::new();
        let new = || -> Painter<W> {
            if let Basis::Tensor(order) = placement.source.basis {
                let domains = self.domains.expect("pixels have domains");
                let derived = direction.map(|[x, _]| usize::from(x == 0.0));
                return tensor::painter((order, derived), domains, &self.planes, placement);
            }
            if direction.is_some() && placement.source.basis.is_cell() {
                return painter(|mut row| {
                    (0..self.planes.len()).for_each(|k| row.channel(k).fill(W::zero()))
                });
            }
            if let Some(mut cells) = hex_cells::Painter::new(placement, self) {
                return painter(move |mut row| cells.paint(&mut row));
            }
            // Rows that run along the lattice's have a sampler of their own, as far as the planes reach.
            let mut along_rows = direction
                .is_none()
                .then(|| hex_rows::Painter::new(placement, &self.planes))
                .flatten();
            let mut anywhere =
                hex_points::Painter::new(placement, &self.planes, direction, &tapping);
            painter(move |mut row| {
                let needed = row.span.needed.clone();
                let done = along_rows
                    .as_mut()
                    .map_or(needed.end..needed.end, |painter| painter.paint(&mut row));
                anywhere.paint(&mut row, needed.start..done.start);
                anywhere.paint(&mut row, done.end..needed.end);
            })
        };
        render(placement, &self.holes, output, tile(placement), &new);
    }
}
