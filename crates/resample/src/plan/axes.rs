//! The passes of a job that takes pixels to pixels, one axis after the other.

use bspline1d::internal::{LineFilter, MOST_TAPS};
use bspline1d::{BSpline, Order};
use lattice::Epsilon;

use super::Plan;
use crate::geometry::{Basis, TOLERANCE};
use crate::project::AxisProjection;
use crate::sample::{Pass, Separable};
use crate::sparse::Sparse;
use crate::{Method, Result};

impl Plan {
    pub(super) fn separable(
        &self,
        order: Order,
        [x, y]: [(f64, f64); 2],
        epsilon: Epsilon,
    ) -> Result<Separable> {
        let (from, to) = (self.source.grid.shape, self.target.shape);
        let across = self.passes(order, from.1, x, to.1, epsilon)?;
        let down = match (from.0, y, to.0) == (from.1, x, to.1) {
            true => across.clone(),
            false => self.passes(order, from.0, y, to.0, epsilon)?,
        };
        Ok(Separable { across, down })
    }

    /// The first position and the step along x and y, if pixels go to pixels axis by axis.
    pub(super) fn axes(&self) -> Option<[(f64, f64); 2]> {
        let (from, to) = (&self.source.grid, &self.target);
        // The rows are done first, and a result that is large beside both ends is not worth having.
        let modest = self.method != Method::Interpolate
            || from.shape.0.saturating_mul(to.shape.1) <= 4 * (from.len() + to.len());
        match self.mapping.affine()? {
            [[width, 0.0, x], [0.0, height, y]]
                if from.layout.is_none() && to.layout.is_none() && modest =>
            {
                Some([(x, width), (y, height)])
            }
            _ => None,
        }
    }

    /// Whether the output's outer edges are the input's.
    pub(super) fn is_resize(&self) -> bool {
        let (from, to) = (self.source.grid.shape, self.target.shape);
        self.source.is_whole()
            && self
                .axes()
                .is_some_and(|[x, y]| edges_align(from.1, x, to.1) && edges_align(from.0, y, to.0))
    }

    fn passes(
        &self,
        order: Order,
        len: usize,
        (start, step): (f64, f64),
        count: usize,
        epsilon: Epsilon,
    ) -> Result<Vec<Pass>> {
        let order = if self.method == Method::Conserve {
            Order::new(0)?
        } else {
            order
        };
        let (filter, domain): (LineFilter, _) = self.source.along(order, len, epsilon);
        let (pad, boundary) = (domain.pad(), self.source.boundary);
        let first = |taps| Pass {
            filter,
            len,
            pad,
            taps,
        };
        if self.method == Method::Interpolate {
            let (kernel, mut weights) = (BSpline::new(order), [0.0; MOST_TAPS]);
            return Ok(vec![first(Sparse::from_rows(0..count, |k, entries| {
                let x = domain.fold(start + step * k as f64).0;
                if x.is_finite() {
                    let first = kernel.weights(x, 0, &mut weights) + pad as i64;
                    entries.extend((first as usize..).zip(weights).take(kernel.taps()));
                }
            }))]);
        }
        if step < 0.0 {
            let last = start + step * (count - 1) as f64;
            let mut passes = self.passes(order, len, (last, -step), count, epsilon)?;
            if let Some(Pass { taps, .. }) = passes.last_mut() {
                *taps =
                    Sparse::from_rows((0..count).rev(), |k, entries| entries.extend(taps.row(k)));
            }
            return Ok(passes);
        }
        let projection = AxisProjection {
            order,
            conserves: self.method == Method::Conserve,
            boundary,
            aligned: edges_align(len, (start, step), count),
            epsilon,
        };
        let margin = || Ok(Basis::Tensor(order).projector(epsilon)?.1);
        let (taps, last) = projection.passes((domain, len), (start, step), count, margin)?;
        Ok([first(taps)].into_iter().chain(last).collect())
    }
}

fn edges_align(len: usize, (start, step): (f64, f64), count: usize) -> bool {
    let near = |a: f64, b: f64| (a - b).abs() <= 1e-3 * TOLERANCE * len as f64;
    near(start - step / 2.0, -0.5) && near(step * count as f64, len as f64)
}
