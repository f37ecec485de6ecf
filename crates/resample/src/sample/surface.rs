//! Chooses the sampler for a fitted spline.

use super::render::{Painter, render, tile};
use super::{hex_cells, hex_points, hex_rows, kernel_weigher, tensor};
use crate::arrays::{Output, Work};
use crate::fit::Surface;
use crate::geometry::{Basis, Numbering, Placement};

impl<W: Work> Surface<W> {
    /// Samples the spline wherever the placement says.
    pub fn paint(&self, placement: &Placement, output: Output) {
        match &placement.source.basis {
            Basis::Tensor(order) => {
                let domains = self.domains.expect("pixels have domains");
                let painter = || tensor::painter(*order, domains, &self.planes, placement);
                render(placement, &self.holes, output, tile(placement), &painter);
            }
            Basis::Hex(_) => {
                let (source, plane) = (placement.source, &self.planes[0]);
                let (weigher, numbering) = (
                    kernel_weigher(&source.basis),
                    Numbering::padded(source, plane.pad, plane.pitch, None),
                );
                // Rows that run along the lattice's have a sampler of their own, as far as the planes reach.
                let painter = || -> Painter<W> {
                    if let Some(mut cells) = hex_cells::Painter::new(placement, self) {
                        return Box::new(move |mut row| cells.paint(&mut row));
                    }
                    let mut along_rows = hex_rows::Painter::new(placement, &self.planes);
                    let mut anywhere =
                        hex_points::Painter::new(placement, &self.planes, &*weigher, &numbering);
                    Box::new(move |mut row| {
                        let needed = row.span.needed.clone();
                        let done = along_rows
                            .as_mut()
                            .map_or(needed.end..needed.end, |painter| painter.paint(&mut row));
                        anywhere.paint(&mut row, needed.start..done.start);
                        anywhere.paint(&mut row, done.end..needed.end);
                    })
                };
                render(placement, &self.holes, output, tile(placement), &painter);
            }
        }
    }

    /// The same for the derivative of a spline on hexagons along one of its basis vectors.
    pub fn paint_slopes(&self, placement: &Placement, axis: usize, output: Output) {
        let (source, plane) = (placement.source, &self.planes[0]);
        let numbering = Numbering::padded(source, plane.pad, plane.pitch, None);
        let weigher = match &source.basis {
            Basis::Hex(hex) => hex.derived_phases(axis),
            Basis::Tensor(_) => None,
        };
        let painter = || -> Painter<W> {
            // A flat cell has no slope.
            let Some(weigher) = &weigher else {
                return Box::new(|mut row| {
                    (0..self.planes.len()).for_each(|k| row.channel(k).fill(W::zero()))
                });
            };
            let mut anywhere =
                hex_points::Painter::new(placement, &self.planes, &**weigher, &numbering);
            Box::new(move |mut row| {
                let needed = row.span.needed.clone();
                anywhere.paint(&mut row, needed);
            })
        };
        render(placement, &self.holes, output, tile(placement), &painter);
    }
}
