//! The spline on a grid, whichever its kind. Everything here is in lattice coordinates.

use std::sync::Arc;

use bspline1d::internal::Poles;
use bspline1d::{BSpline, Order};
use lattice::Epsilon;

use super::hex_basis::HexBasis;
use super::{Grid, Point, in_basis};
use crate::{Options, Result};

#[derive(Clone)]
pub(crate) enum Basis {
    Tensor(Order),
    Hex(Arc<HexBasis>),
}

/// Hexagonal ones are alike if they share their tables.
impl PartialEq for Basis {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Tensor(own), Self::Tensor(other)) => own == other,
            (Self::Hex(own), Self::Hex(other)) => Arc::ptr_eq(own, other),
            _ => false,
        }
    }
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
