//! The input that a part of the output needs, on lattices.

use std::ops::Range;

use lattice::{Boundary, Epsilon};

use super::points::Lists;
use super::{Kept, LatticeJob};
use crate::finish::wide_cell;
use crate::fit::missing::SEARCH_RADIUS;
use crate::geometry::{Placement, Point, Site, Source, bounds, floor, in_basis};
use crate::plan::BRIDGED_DEPTH;
use crate::{Fill, Method, Missing, Result};

impl LatticeJob {
    /// The job for these rows and columns of the caller's output, and the rows and columns of the
    /// caller's input that it reads. The input must be a whole array.
    pub fn tile(
        &self,
        rows: Range<usize>,
        columns: Range<usize>,
    ) -> Result<(Self, [Vec<usize>; 2])> {
        let (rows, columns, sites) = match &self.points.sites {
            Some(sites) => sites.window(columns),
            None => (rows, columns, None),
        };
        let signed = |range: Range<usize>| range.start as i64..range.end as i64;
        let (rows, columns) = self.target.oriented((signed(rows), signed(columns)));
        let (target, start) = self.target.window(rows, columns)?;
        let mapping = self.mapping.between(start, target.shape, [0, 0]);
        let [low, high] = self.needed(
            &Placement::new(&self.source, &target, &mapping, self.fill),
            start,
        )?;

        let grid = &self.source.grid;
        let rows = self
            .source
            .to_read(0, floor(low[1])..floor(high[1]) + 2, grid.shape.0);
        let columns = self
            .source
            .to_read(1, floor(low[0])..floor(high[0]) + 2, grid.shape.1);
        let (crop, corner) = grid.window(rows.clone(), columns.clone())?;
        let mut source = self.source.clone();
        source.grid = crop;
        source.extent = [(&rows, grid.shape.0), (&columns, grid.shape.1)]
            .map(|(read, len)| -read.start..len as i64 - read.start);
        let wrapped =
            |read: Range<i64>, len: usize| read.map(|k| Boundary::Periodic.fold(k, len)).collect();
        let (rows, columns) =
            grid.oriented((wrapped(rows, grid.shape.0), wrapped(columns, grid.shape.1)));
        let smoother = self.smoother_of_tile(&source, corner)?;
        let plan = LatticeJob {
            input_shape: source.input_shape(),
            source,
            target,
            basis: self.basis.clone(),
            mapping: mapping.between([0, 0], target.shape, corner),
            points: Lists {
                sites: sites.map(|sites| sites.seen_from(corner)),
                smoother,
                ..Lists::default()
            },
            warp: self.warp.as_ref().map(|warp| warp.starting_at(start)),
            forced: None,
            kept: Kept::default(),
            ..*self
        };
        Ok((plan, [rows, columns]))
    }

    /// The upright corners of the source's sites that count for a window that starts at this site.
    fn needed(&self, window: &Placement, [x, y]: Site) -> Result<[Point; 2]> {
        let (grid, epsilon) = (&self.source.grid, self.epsilon.unwrap_or(Epsilon::F64));
        let (rows, columns) = window.target.shape;
        let reach =
            |corners: Vec<Point>| bounds(corners.into_iter().map(|corner| grid.upright(corner)))[1];
        let mut halo = reach(grid.cell()).map(|cell| cell + 1.0);
        if matches!(self.method, Method::Interpolate | Method::LeastSquares) {
            // A missing sample within the radius is filled from as far again, and from around there.
            let kernel = reach(self.source.basis.support());
            let radius = self.source.prefilter_radius(epsilon)? as f64;
            halo = kernel.map(|kernel| 2.0 * (kernel + radius + 1.0) + SEARCH_RADIUS as f64);
        }
        if let (Method::LeastSquares | Method::Conserve | Method::Majority, Some([u, v])) = (
            self.method,
            self.mapping.affine().filter(|_| !self.is_warp()),
        ) {
            let (margin, kernel) = match self.method {
                Method::Conserve | Method::Majority => (0.0, window.target.cell()),
                _ => (
                    self.basis.projector(epsilon)?.1 as f64 + 1.0,
                    self.basis.support(),
                ),
            };
            let in_source = |corners: Vec<Point>| {
                reach(
                    corners
                        .into_iter()
                        .map(|p| in_basis([[u[0], v[0]], [u[1], v[1]]], p))
                        .collect(),
                )
            };
            let slant = window.target.slant();
            let corners = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]]
                .map(|[x, y]| [margin * (x - slant * y), margin * y]);
            let (margin, kernel) = (in_source(corners.to_vec()), in_source(kernel));
            // Missing samples under a wide kernel are filled from up to its width away.
            halo = [0, 1].map(|i| halo[i] + 2.0 * (margin[i] + kernel[i]));
        }
        if let Some(cell) = wide_cell(&self.placement()).filter(|_| self.clamp) {
            let cell = reach(cell);
            halo = [0, 1].map(|i| halo[i] + cell[i]);
        }
        if let Some(smoother) = &self.points.smoother {
            let rise = grid.lattice.area() / grid.spacing();
            let reach = [grid.spacing(), rise].map(|step| smoother.reach(epsilon.get()) / step);
            halo = [0, 1].map(|i| halo[i] + reach[i]);
        }
        // A warp by least squares samples deep into holes, as a bridge does.
        if self.source.missing == Missing::Bridge
            || self.is_warp() && self.method == Method::LeastSquares
        {
            halo = halo.map(|halo| halo + BRIDGED_DEPTH as f64);
        }
        let last = [grid.shape.1 as f64, grid.shape.0 as f64];
        let held = |corner: Point| [0, 1].map(|i| corner[i].clamp(-1.0, last[i]));
        let widened = |corners: [Point; 2]| {
            // What lies past an edge repeats it, and the holes there are filled from within.
            let is_edge = |i: usize| self.source.boundaries[1 - i] == Boundary::Edge;
            let [low, high] = corners.map(|corner| {
                [0, 1].map(|i| {
                    if is_edge(i) {
                        held(corner)[i]
                    } else {
                        corner[i]
                    }
                })
            });
            [
                [0, 1].map(|i| low[i] - halo[i]),
                [0, 1].map(|i| high[i] + halo[i]),
            ]
        };
        if self.is_warp() {
            let area = [x..x + columns as i64, y..y + rows as i64];
            return Ok(self
                .looked_at(&area, epsilon)?
                .map_or([[0.0; 2]; 2], widened));
        }
        let affine = self.mapping.affine().is_some();
        let points = (0..rows).flat_map(|row| {
            let needed = if self.method == Method::Conserve {
                0..columns
            } else {
                window.span(row, 0..columns).needed
            };
            let stride = if affine { needed.len().max(2) - 1 } else { 1 };
            needed
                .step_by(stride)
                .map(move |column| grid.upright(window.position(row, column)))
        });
        let [mut low, mut high] =
            bounds(points.filter(|point| point.iter().all(|x| x.is_finite())));
        if low[0] > high[0] {
            return Ok([[0.0; 2]; 2]);
        }
        if self.fill != Fill::Extend {
            [low, high] = [low, high].map(held);
        }
        Ok(widened([low, high]))
    }
}

impl Source {
    /// A stretch of an axis of `len` whose own extension agrees with the whole's on `needed`.
    fn to_read(&self, axis: usize, needed: Range<i64>, len: usize) -> Range<i64> {
        let len = len as i64;
        match self.boundaries[axis] {
            // Both ends are even, as hexagons need an even number of rows to wrap.
            Boundary::Periodic if needed.end - needed.start + 2 < len => {
                needed.start & !1..(needed.end + 1) & !1
            }
            Boundary::Periodic => 0..len,
            Boundary::Edge => needed.start.clamp(0, len - 1)..needed.end.clamp(1, len),
            // What lies past a mirror is read on this side of it.
            _ => {
                needed.start.min(2 * len - needed.end - 2).max(0)
                    ..needed.end.max(2 - needed.start).min(len)
            }
        }
    }
}
