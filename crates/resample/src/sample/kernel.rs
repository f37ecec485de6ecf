//! The weights that a source's kernel gives to the sites around a point.

use std::sync::Arc;

use boxspline::Patches;
use bspline1d::BSpline;
use bspline1d::internal::MOST_TAPS;
use lanes::Real;

use crate::geometry::{Basis, Box2, GROUP, Group, HexBasis, Point, Stencil, Weigher};

pub(crate) fn kernel_weigher<W: Real>(basis: &Basis) -> Arc<dyn Weigher<W>> {
    match basis {
        Basis::Tensor(order) => {
            let kernel = BSpline::new(*order);
            let stencil = Stencil::new(0, vec![0..kernel.taps() as i64; kernel.taps()]);
            Arc::new(Product { kernel, stencil })
        }
        Basis::Hex(hex) => match smooth_weigher(hex, None) {
            Some(weigher) => weigher,
            None => {
                let mut weights = vec![0.0; hex.patches.max_sites()];
                let sites = hex.patches.weights([0.0; 2], &mut weights);
                let stencil = Stencil::around(sites.iter().copied());
                Arc::new(Cell {
                    patches: hex.patches.clone(),
                    stencil,
                })
            }
        },
    }
}

/// That of a kernel on hexagons, or of its derivative along a direction, unless it is the cell's.
pub(super) fn smooth_weigher<W: Real>(
    hex: &HexBasis,
    direction: Option<Point>,
) -> Option<Arc<dyn Weigher<W>>> {
    match hex.is_box2() {
        true => Some(Arc::new(Box2::new(direction))),
        false => Some(hex.phases(direction)?),
    }
}

/// A B-spline along each axis.
struct Product {
    kernel: BSpline,
    stencil: Stencil,
}

impl<W: Real> Weigher<W> for Product {
    fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    fn weigh(&self, group: Group<W>) {
        let (taps, mut corners, mut line) = (self.kernel.taps(), [[0; GROUP]; 2], [0.0; MOST_TAPS]);
        group.scratch.resize(2 * taps, [W::zero(); GROUP]);
        for (axis, factors) in group.scratch.chunks_mut(taps).enumerate() {
            for (i, &x) in group.points[axis].iter().enumerate() {
                corners[axis][i] = self.kernel.weights(x, 0, &mut line) as i32;
                factors
                    .iter_mut()
                    .zip(line)
                    .for_each(|(to, weight)| to[i] = W::of(weight));
            }
        }
        self.stencil.place(&corners, group.firsts);
        let (across, down) = group.scratch.split_at(taps);
        for (row, down) in group.weights.chunks_mut(taps).zip(down) {
            for (weights, across) in row.iter_mut().zip(across) {
                *weights = std::array::from_fn(|i| across[i] * down[i]);
            }
        }
    }
}

/// The indicator of a hexagon. It jumps, so its ties are decided in `f64`.
struct Cell {
    patches: Patches,
    stencil: Stencil,
}

impl<W: Real> Weigher<W> for Cell {
    fn stencil(&self) -> &Stencil {
        &self.stencil
    }

    fn weigh(&self, group: Group<W>) {
        let ((corners, [us, vs]), mut shares) =
            (group.cells(0.0), vec![0.0; self.patches.max_sites()]);
        group.weights.fill([W::zero(); GROUP]);
        for (i, within) in us.into_iter().zip(vs).map(<[f64; 2]>::from).enumerate() {
            for (&site, &share) in self
                .patches
                .weights(within, &mut shares)
                .iter()
                .zip(&shares)
            {
                group.weights[self.stencil.tap(site)][i] = W::of(share);
            }
        }
        self.stencil.place(&corners, group.firsts);
    }
}
