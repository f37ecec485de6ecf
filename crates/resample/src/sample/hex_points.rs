//! Samples a spline on hexagons wherever the points of a row lie.

use std::ops::Range;
use std::sync::Arc;
use std::sync::OnceLock;

use lanes::{Boxed, Real};

use super::box2_points::{Box2Points, POINTS, Positions};
use super::kernel::smooth_weigher;
use super::render::Row;
use super::{Selection, Tapper, Taps, kernel_weigher};
use crate::Fill;
use crate::fit::Plane;
use crate::geometry::{Basis, Numbering, Placement, Point, Weigher};

/// What the threads share if they need taps. It is made when one first does.
pub(super) type Tapping<W> = OnceLock<(Arc<dyn Weigher<W>>, Numbering)>;

pub(super) struct Painter<'a, W> {
    placement: &'a Placement<'a>,
    planes: &'a [Plane<W>],
    /// The direction of the slopes, unless it paints values.
    direction: Option<Point>,
    box2: Option<(Boxed<Box2Points<W>>, Boxed<Positions>)>,
    tapping: &'a Tapping<W>,
    tools: Option<(Tapper<'a, W>, Box<Selection>, Taps<W>)>,
}

impl<'a, W: Real> Painter<'a, W> {
    pub fn new(
        placement: &'a Placement<'a>,
        planes: &'a [Plane<W>],
        direction: Option<Point>,
        tapping: &'a Tapping<W>,
    ) -> Self {
        let is_box2 = matches!(&placement.source.basis, Basis::Hex(hex) if hex.is_box2());
        Self {
            placement,
            planes,
            direction,
            box2: is_box2.then(|| (lanes::boxed(Box2Points::new()), lanes::boxed([[0.0; _]; 2]))),
            tapping,
            tools: None,
        }
    }

    /// Paints some of the needed columns. What is not finite is outside, and gets the fill later.
    pub fn paint(&mut self, row: &mut Row<W>, columns: Range<usize>) {
        for first in columns.clone().step_by(POINTS.min(Selection::MOST)) {
            let batch = first..columns.end.min(first + POINTS.min(Selection::MOST));
            if !self.by_closed_form(row, batch.clone()) {
                self.by_taps(row, batch);
            }
        }
    }

    /// Tells whether it could: for `box2`, if the planes hold all the sites that count.
    fn by_closed_form(&mut self, row: &mut Row<W>, columns: Range<usize>) -> bool {
        let (Some((sampler, at)), placement) = (&mut self.box2, self.placement) else {
            return false;
        };
        (placement.mapping).positions(
            placement.target,
            row.index,
            columns.start,
            columns.len(),
            at,
        );
        let shifted = (placement.source.grid.layout).is_some_and(|layout| layout.is_shifted(0));
        let is_held = sampler.locate(&self.planes[0], shifted, at, columns.len());
        let is_enough = is_held || placement.fill != Fill::Extend && placement.source.is_whole();
        if is_enough {
            let out = &mut row.values[columns.start - row.span.needed.start..];
            sampler.sample(self.planes, self.direction, columns.len(), out, row.stride);
        }
        is_enough
    }

    fn by_taps(&mut self, row: &mut Row<W>, columns: Range<usize>) {
        let Placement {
            source,
            target,
            mapping,
            ..
        } = self.placement;
        let (weigher, numbering) = self.tapping.get_or_init(|| {
            let weigher = match &source.basis {
                Basis::Hex(hex) => smooth_weigher(hex, self.direction),
                Basis::Tensor(_) => None,
            };
            let plane = &self.planes[0];
            (
                weigher.unwrap_or_else(|| kernel_weigher(&source.basis)),
                Numbering::padded(source, plane.pad, plane.pitch, None),
            )
        });
        let make = || {
            (
                Tapper::new(&**weigher, numbering, false),
                Selection::new(),
                Taps::default(),
            )
        };
        let (tapper, selection, taps) = self.tools.get_or_insert_with(make);
        let start = row.index * target.shape.1 + columns.start;
        let outputs = (start..start + columns.len(), mapping.affine().is_some());
        selection.make(target, mapping, outputs, |_, _| true);
        tapper.fill(selection, taps);
        let skipped = columns.start - row.span.needed.start;
        for (channel, plane) in self.planes.iter().enumerate() {
            taps.apply(plane.values(), &mut row.channel(channel)[skipped..], 1);
        }
    }
}
