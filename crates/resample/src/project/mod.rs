//! Least-squares resampling (section V-D of the hex-spline paper): the inner products ξ of the two
//! kernels, and the window on which they are needed.

mod axis;
mod cells;
mod chebyshev;
mod factors;
mod low_rank;
mod overlap;
mod pieces;
mod post_filter;
mod quadrature;
mod stencils;
mod table;
mod xi;

use std::sync::Arc;

use lanes::Real;
use lattice::Epsilon;

pub(crate) use axis::{InnerProducts, ending, sliding_products};
pub(crate) use cells::{Amounts, Cells, Walker, largest_cell};
pub(crate) use factors::Factors;
pub(crate) use low_rank::LowRank;
pub(crate) use overlap::Overlap;
pub(crate) use post_filter::{PostFilter, Separable};
pub(crate) use quadrature::{Fineness, PATCH_SIDE, Patch, Quadrature, Rescaling, patches};
use table::Table;
use xi::Xi;

use crate::geometry::{
    Basis, Footprint, Grid, Mapping, Numbering, Phases, Placement, Point, Site, Weigher, bounds,
    in_basis,
};
use crate::sample::{Wanted, Weights};
use crate::{Error, Result};

/// Half of the 1e-4 that least squares promises is spent on ξ.
const ALLOWED: f64 = 5e-5;

/// The most source sites under one target kernel.
const MOST_SITES: f64 = 1e8;

/// The target's kernel against the source's, in the source's lattice coordinates.
pub(crate) struct Projection {
    /// The target's basis.
    pub basis: Basis,
    /// The target and `margin` more sites all round: the projection is over the whole plane, and
    /// further ones no longer count.
    pub window: Grid,
    pub margin: usize,
    /// From the window's sites to the source.
    pub mapping: [[f64; 3]; 2],
    footprint: Footprint,
    inner: Inner,
}

enum Inner {
    /// Both kernels are indicators of their cells, so ξ is an exact overlap.
    Cells(Arc<Overlap>),
    Table(Arc<Xi>),
}

impl Projection {
    /// Overlaps of the cells, as fractions of the source's.
    pub fn of_cells(placement: &Placement, basis: Basis) -> Result<Self> {
        let linear = linear_part(placement)?;
        let (source, target) = (
            placement.source.grid.cell(),
            mapped(linear, placement.target.cell()),
        );
        let footprint = Footprint::new(&source, &target);
        check_size(&footprint)?;
        let overlap = Arc::new(Overlap::new(&source, &target));
        Self::with(placement, basis, 0, footprint, Inner::Cells(overlap))
    }

    pub fn new(placement: &Placement, basis: Basis, epsilon: Epsilon) -> Result<Self> {
        let source = placement.source;
        if source.basis.is_cell() && basis.is_cell() {
            return Self::of_cells(placement, basis);
        }
        let linear = linear_part(placement)?;
        let footprint = Footprint::new(&source.basis.support(), &mapped(linear, basis.support()));
        check_size(&footprint)?;
        let (gain, margin) = basis.projector(epsilon)?;
        let margin = margin_for(placement, margin);
        // The same table at every ε, so that precisions and tiles agree.
        let gain = (gain * source.gain(epsilon)?).log2().round().exp2();
        let errors = [ALLOWED / gain, ALLOWED / gain.sqrt()];
        let xi = Xi::shared([&source.basis, &basis], linear, &footprint, errors)?;
        Self::with(placement, basis, margin, footprint, Inner::Table(xi))
    }

    fn with(
        placement: &Placement,
        basis: Basis,
        margin: usize,
        footprint: Footprint,
        inner: Inner,
    ) -> Result<Self> {
        let grown = |len: usize| -(margin as i64)..(len + margin) as i64;
        let (window, start) = placement.target.window(
            grown(placement.target.shape.0),
            grown(placement.target.shape.1),
        )?;
        let mapping = placement
            .mapping
            .between(start, window.shape, [0, 0])
            .affine()
            .ok_or(Error::Ratio)?;
        if !mapping
            .as_flattened()
            .iter()
            .all(|entry| entry.abs() < 1e13)
        {
            return Err(Error::value(
                "origin",
                "within 1e13 spacings of the input",
                window.origin,
            ));
        }
        Ok(Self {
            basis,
            window,
            margin,
            mapping,
            footprint,
            inner,
        })
    }

    pub fn table(&self) -> Option<&Table> {
        Some(&self.xi()?.table)
    }

    fn xi(&self) -> Option<&Xi> {
        match &self.inner {
            Inner::Table(xi) => Some(xi),
            Inner::Cells(_) => None,
        }
    }

    /// ξ for the sites of an array, if it is smooth enough for polynomials.
    pub fn polynomials(&self) -> Option<Arc<Phases>> {
        self.xi()?.polynomials(&self.footprint, false)
    }

    /// Where an element of the window is in the source.
    #[inline(always)]
    pub fn position(&self, index: [i64; 2]) -> Point {
        let [q, r] = self.window.site(index);
        let (q, r, [u, v]) = (q as f64, r as f64, &self.mapping);
        [u[0] * q + (u[1] * r + u[2]), v[0] * q + (v[1] * r + v[2])]
    }

    /// The sum of the table over the source's sites, which is the same around any point.
    pub fn total(&self, table: &Table) -> f64 {
        let mut total = 0.0;
        (self.footprint).visit([0.0; 2], |_, offset| total += table.value(offset));
        total
    }

    /// Half the width and height of the offsets at which the two kernels meet.
    pub fn reach(&self) -> Point {
        self.footprint.reach
    }

    /// How far from an output lie those whose inner products count for it, along each basis vector.
    pub fn reach_of_margin(&self) -> Point {
        let (steps, slant) = (self.margin as f64 + 1.0, self.window.slant());
        self.mapping
            .map(|[a, b, _]| steps * (a.abs() + (b - slant * a).abs()))
    }

    /// As [`Self::reach`] for the two cells, or a little more.
    pub fn reach_of_cells(&self) -> Point {
        self.mapping
            .map(|[a, b, _]| 0.5 * (a.abs() + b.abs()) + 0.51)
    }

    /// ξ from the source's sites to the window. With `averaging`, a constant stays constant.
    pub fn weights<W: Real>(
        &self,
        numbering: Numbering,
        averaging: bool,
        wanted: Wanted,
    ) -> Result<Weights<W>> {
        let weigher: Arc<dyn Weigher<W>> = match &self.inner {
            Inner::Cells(overlap) => overlap.clone(),
            Inner::Table(xi) => xi.weigher(&self.footprint, !numbering.is_array()),
        };
        let [u, v] = self.mapping;
        let outputs = (self.window, Mapping::Projective([u, v, [0.0, 0.0, 1.0]]));
        Ok(Weights::new(weigher, numbering, averaging, outputs, wanted))
    }
}

/// Frees the tables that are kept between jobs.
pub(crate) fn forget_tables() {
    axis::forget_kernels();
    xi::forget();
}

/// The margin that is needed, of the `whole` one. Past the points of a list there is only an
/// extrapolation, so there a third will do, which damps the window's edge some 500 times.
fn margin_for(placement: &Placement, whole: usize) -> usize {
    let (grid, target) = (&placement.source.grid, placement.target);
    let Some(outline) = &placement.source.outline else {
        return whole;
    };
    let [u, v, _] = target.locator(grid.lattice.basis(), grid.origin);
    let at = |[q, r]: Site| target.upright([u, v].map(|[a, b, c]| a * q as f64 + b * r as f64 + c));
    let [low, high] = bounds(outline.ends().map(at));
    let last = [target.shape.1, target.shape.0].map(|len| len as f64 - 1.0);
    let overhangs = [-low[0], -low[1], high[0] - last[0], high[1] - last[1]];
    let overhang = overhangs.into_iter().fold(0.0, f64::max) as usize;
    overhang.saturating_add(whole.div_ceil(3)).min(whole)
}

/// The target's basis vectors in the source's coordinates.
fn linear_part(placement: &Placement) -> Result<[Point; 2]> {
    let [u, v] = placement.mapping.affine().ok_or(Error::Ratio)?;
    Ok([[u[0], v[0]], [u[1], v[1]]])
}

fn mapped(linear: [Point; 2], polygon: Vec<Point>) -> Vec<Point> {
    polygon
        .into_iter()
        .map(|corner| in_basis(linear, corner))
        .collect()
}

fn check_size(footprint: &Footprint) -> Result<()> {
    if footprint
        .reach
        .iter()
        .map(|reach| 2.0 * reach)
        .product::<f64>()
        <= MOST_SITES
    {
        Ok(())
    } else {
        Err(Error::Ratio)
    }
}
