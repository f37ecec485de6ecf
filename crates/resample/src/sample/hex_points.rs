//! Samples a spline on hexagons wherever the points of a row lie.

use std::ops::Range;

use lanes::Real;

use super::render::Row;
use super::{Selection, Tapper, Taps};
use crate::fit::Plane;
use crate::geometry::{Numbering, Placement, Weigher};

pub(super) struct Painter<'a, W> {
    placement: &'a Placement<'a>,
    planes: &'a [Plane<W>],
    tapper: Tapper<'a, W>,
    selection: Box<Selection>,
    taps: Taps<W>,
}

impl<'a, W: Real> Painter<'a, W> {
    pub fn new(
        placement: &'a Placement<'a>,
        planes: &'a [Plane<W>],
        weigher: &'a dyn Weigher<W>,
        numbering: &'a Numbering,
    ) -> Self {
        Self {
            placement,
            planes,
            tapper: Tapper::new(weigher, numbering, false),
            selection: Selection::new(),
            taps: Taps::default(),
        }
    }

    /// Paints some of the needed columns. What is not finite is outside, and gets the fill later.
    pub fn paint(&mut self, row: &mut Row<W>, columns: Range<usize>) {
        let Placement {
            target, mapping, ..
        } = self.placement;
        for first in columns.clone().step_by(Selection::MOST) {
            let start = row.index * target.shape.1 + first;
            let outputs = start..start + Selection::MOST.min(columns.end - first);
            self.selection.make(
                target,
                mapping,
                (outputs, mapping.affine().is_some()),
                |_, _| true,
            );
            self.tapper.fill(&self.selection, &mut self.taps);
            let skipped = first - row.span.needed.start;
            for (channel, plane) in self.planes.iter().enumerate() {
                self.taps
                    .apply(plane.values(), &mut row.channel(channel)[skipped..], 1);
            }
        }
    }
}
