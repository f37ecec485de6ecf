//! The spline on a grid, whichever its kind. Everything here is in lattice coordinates.

use std::sync::Arc;

use bspline1d::internal::{MOST_TAPS, Poles};
use bspline1d::{BSpline, Order};
use lattice::Epsilon;

use super::hex_basis::HexBasis;
use super::{Grid, Point, Site, floor, in_basis};
use crate::{Options, Result};

#[derive(Clone)]
pub(crate) enum Basis {
    Tensor(Order),
    Hex(Arc<HexBasis>),
}

/// Room for the weights of the sites around a point.
#[derive(Default)]
pub(crate) struct WeightScratch {
    slopes: Vec<[f64; 2]>,
}

impl Basis {
    pub fn new(grid: &Grid, options: &Options) -> Result<Self> {
        Ok(match grid.layout {
            Some(_) => Self::Hex(HexBasis::shared(options.kernel, grid.unit)?),
            None => Self::Tensor(options.only_order()?),
        })
    }

    /// Whether the kernel is the indicator of the cell.
    pub fn is_cell(&self) -> bool {
        match self {
            Self::Tensor(order) => order.get() == 0,
            Self::Hex(hex) => hex.is_cell(),
        }
    }

    /// The corners of the polygon outside which the kernel is zero.
    pub fn support(&self) -> Vec<Point> {
        match self {
            Self::Tensor(order) => {
                let half = (order.get() + 1) as f64 / 2.0;
                vec![[half, half], [-half, half], [-half, -half], [half, -half]]
            }
            Self::Hex(hex) => hex
                .kernel
                .support()
                .into_iter()
                .map(|p| hex.kernel.lattice().coordinates(p))
                .collect(),
        }
    }

    /// The Fourier transform, as a function of the phase steps along the two basis vectors.
    pub fn spectrum(&self) -> impl Fn(Point) -> f64 + Sync {
        let dual = match self {
            Self::Tensor(_) => [[0.0; 2]; 2],
            Self::Hex(hex) => hex.kernel.lattice().dual().basis(),
        };
        move |phase| match self {
            Self::Tensor(order) => phase
                .iter()
                .map(|&omega| BSpline::new(*order).fourier(omega))
                .product(),
            Self::Hex(hex) => hex.kernel.fourier(in_basis(dual, phase)),
        }
    }

    /// Visits the sites whose kernels reach a point, with their derivatives along each basis vector.
    pub fn slopes(
        &self,
        point: Point,
        scratch: &mut WeightScratch,
        mut visit: impl FnMut(Site, usize, f64),
    ) {
        match self {
            Self::Tensor(order) => {
                tensor(*order, point, [1, 0], |site, slope| visit(site, 0, slope));
                tensor(*order, point, [0, 1], |site, slope| visit(site, 1, slope));
            }
            Self::Hex(hex) => {
                let (corner, within) = split(point);
                scratch.slopes.resize(hex.patches.max_sites(), [0.0; 2]);
                for ([q, r], slopes) in hex
                    .patches
                    .gradients(within, &mut scratch.slopes)
                    .iter()
                    .zip(&scratch.slopes)
                {
                    (0..2)
                        .for_each(|axis| visit([corner[0] + q, corner[1] + r], axis, slopes[axis]));
                }
            }
        }
    }

    /// The ℓ¹ norm of the filter that ends a projection on this basis, and its reach in rows.
    pub fn projector(&self, epsilon: Epsilon) -> Result<(f64, usize)> {
        Ok(match self {
            Self::Tensor(order) => {
                let poles = Poles::of_autocorrelation(*order);
                let gain = Poles::of(*order).rho() / poles.rho();
                (
                    gain * gain,
                    poles.radius(epsilon.get() / gain) + order.get() / 2,
                )
            }
            Self::Hex(hex) => {
                let projector = hex.projector(epsilon)?;
                (projector.gain(), projector.radius())
            }
        })
    }
}

/// The corner of the lattice's parallelogram that holds a point, and where in it the point is.
#[inline]
fn split([u, v]: Point) -> (Site, Point) {
    let [q, r] = [floor(u), floor(v)];
    (
        [q, r],
        [
            (u - q as f64).clamp(0.0, 1.0),
            (v - r as f64).clamp(0.0, 1.0),
        ],
    )
}

fn tensor(order: Order, point: Point, derivatives: [usize; 2], mut visit: impl FnMut(Site, f64)) {
    let (kernel, mut weights) = (BSpline::new(order), [[0.0; MOST_TAPS]; 2]);
    let [left, top] = [0, 1]
        .map(|i| kernel.weights(point[i].clamp(-4e15, 4e15), derivatives[i], &mut weights[i]));
    for (r, down) in (top..).zip(&weights[1][..kernel.taps()]) {
        for (q, across) in (left..).zip(&weights[0][..kernel.taps()]) {
            visit([q, r], down * across);
        }
    }
}
