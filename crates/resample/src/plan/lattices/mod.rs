//! Jobs in the plane that need the geometry of lattices: those from or to hexagons or a list of
//! points, and the warps whose outputs are areas that do not lie along the axes.

mod coarse;
mod crop;
mod flux;
mod nearest;
mod packets;
mod points;
mod run;
mod sites;
mod smoothing;
mod tile;
mod votes;
mod warp;
mod weighing;
mod xi;

use lattice::{Epsilon, LatticeFit};

pub(super) use smoothing::no_smoothing_of_pixels;
pub(super) use warp::map_stretch;

use super::recipe::Route;
use crate::geometry::{Basis, Grid, Mapping, Placement, Point, Source, bounds, in_basis};
use crate::project::{LowRank, PostFilter, Projection};
use crate::recent::Recent;
use crate::{Fill, Method, Options, PixelGrid, Result};
use crop::Crop;
use flux::Losses;
use packets::Linear;
use points::Lists;
use warp::{Projector, Warp};

/// Its arrays have rows, columns and channels. A list of points is one row.
#[derive(Clone)]
pub(super) struct LatticeJob {
    pub source: Source,
    pub input_shape: Vec<usize>,
    pub target: Grid,
    /// The target's spline.
    pub basis: Basis,
    mapping: Mapping<'static>,
    pub method: Method,
    pub fill: Fill,
    pub epsilon: Option<Epsilon>,
    pub clamp: bool,
    pub points: Lists,
    /// For a warp by least squares, `conserve` or `majority`.
    warp: Option<Warp>,
    pub forced: Option<Route>,
    kept: Kept,
}

/// What is worked out at its first use.
#[derive(Clone, Default)]
struct Kept {
    /// By ε, whether they are in `f32`, and whether they filter across frames.
    weights: Recent<(Epsilon, bool, bool), Box<dyn Linear>>,
    low_ranks: Recent<Epsilon, Option<LowRank>>,
    post_filters: Recent<Epsilon, PostFilter>,
    projectors: Recent<Epsilon, Projector>,
    projections: Recent<Epsilon, Projection>,
    crops: Recent<(), Option<Vec<Crop>>>,
    owners: Recent<(), Vec<u32>>,
    /// The element of the input that is nearest to each output.
    lookup: Recent<(), Vec<u32>>,
    losses: Recent<(), Losses>,
    /// The same job with `conserve`.
    cells: Recent<(), LatticeJob>,
}

impl LatticeJob {
    /// From a hexagonal array to pixels.
    pub fn from_hex(grid: Grid, pixels: &PixelGrid, options: &Options) -> Result<Self> {
        let source = Source::array(grid, options)?;
        let target = pixels.resolve(
            source.grid.resolution(source.grid.spacing()),
            source.grid.extent(),
            0.0,
            cell_to_cover(&source, options),
        )?;
        let target = if source.grid.transposed {
            target.by_columns()?
        } else {
            target
        };
        Self::between(source, target, Method::Interpolate, options)
    }

    pub fn from_points(
        fit: &LatticeFit,
        present: Option<&[bool]>,
        pixels: &PixelGrid,
        options: &Options,
    ) -> Result<Self> {
        let (lattice, origin) = (*fit.lattice(), fit.origin());
        let basis = lattice.basis();
        let position = |&[q, r]: &[i64; 2]| {
            let [x, y] = in_basis(basis, [q as f64, r as f64]);
            [origin[0] + x, origin[1] + y]
        };
        let held = points::listed(fit.sites().iter().map(position), present)?;
        let source = Source::points(lattice, origin, fit.sites(), present, options)?;
        let spacing = source.grid.resolution(fit.pitch());
        let ends = source.outline.iter().flat_map(|outline| outline.ends());
        let target = pixels.resolve(
            spacing,
            bounds(ends.map(|site| position(&site))),
            fit.residual() * fit.pitch(),
            cell_to_cover(&source, options),
        )?;
        let mut plan = Self::from_list(source, target, options)?;
        plan.points.outlier = points::outlier(held);
        plan.points.axial = Some(fit.sites().into());
        Ok(plan)
    }

    /// The rows and columns of the caller's output.
    pub fn shape(&self) -> (usize, usize) {
        match &self.points.sites {
            Some(sites) => (1, sites.len()),
            None => self.target.oriented(self.target.shape),
        }
    }

    pub fn output_shape(&self) -> Vec<usize> {
        let shape = <[usize; 2]>::from(self.shape());
        shape[usize::from(self.points.sites.is_some())..].to_vec()
    }

    /// Where the output's element of this number lies, in the source's lattice coordinates.
    pub fn position(&self, number: usize) -> Point {
        if let Some(sites::Sites(picks)) = &self.points.sites {
            return picks[number].position;
        }
        let columns = self.shape().1;
        let (row, column) = self.target.oriented((number / columns, number % columns));
        self.mapping.position(&self.target, row, column)
    }

    /// The same in the job's coordinates.
    pub fn place(&self, number: usize) -> Point {
        let grid = &self.source.grid;
        let [x, y] = in_basis(grid.lattice.basis(), self.position(number));
        [grid.origin[0] + x, grid.origin[1] + y]
    }

    /// Whether the output's element of this number gets a value rather than the fill.
    pub fn is_inside(&self, number: usize) -> bool {
        let owner = self
            .source
            .owner(self.position(number), self.fill == Fill::Extend);
        owner.is_some()
    }

    pub fn between(
        mut source: Source,
        target: Grid,
        usual: Method,
        options: &Options,
    ) -> Result<Self> {
        let mapping =
            Mapping::Projective(source.grid.locator(target.lattice.basis(), target.origin));
        let method = options.method.unwrap_or(usual);
        if method == Method::LeastSquares {
            let coarsest = target.longest_step();
            source.caution = source
                .caution
                .for_projection(coarsest / source.grid.spacing());
            let coarser = target.lattice.area() > (1.0 + 1e-6) * source.grid.lattice.area()
                || target.layout == source.grid.layout
                    && coarsest > (1.0 + 1e-6) * source.grid.longest_step();
            source.marks &= !coarser;
        }
        Self::new(source, target, mapping, method, options)
    }

    fn new(
        source: Source,
        target: Grid,
        mapping: Mapping<'static>,
        method: Method,
        options: &Options,
    ) -> Result<Self> {
        options.check_bridge(method)?;
        // Only least squares has a spline on the output, and tables for one take time to build.
        let basis = if method == Method::LeastSquares {
            Basis::new(&target, options)?
        } else {
            Basis::Tensor(options.order)
        };
        Ok(Self {
            input_shape: source.input_shape(),
            source,
            target,
            basis,
            mapping,
            method,
            fill: options.fill.unwrap_or(Fill::Value(0.0)),
            epsilon: options.epsilon,
            clamp: options.clamp,
            forced: None,
            points: Lists::default(),
            warp: None,
            kept: Kept::default(),
        })
    }

    pub fn placement(&self) -> Placement<'_> {
        Placement::new(&self.source, &self.target, &self.mapping, self.fill)
    }
}

/// Half the width and height of a cell, if the output must cover the cells.
fn cell_to_cover(source: &Source, options: &Options) -> Option<Point> {
    let corners = source
        .grid
        .cell()
        .into_iter()
        .map(|corner| in_basis(source.grid.lattice.basis(), corner));
    (options.method == Some(Method::Conserve)).then(|| bounds(corners)[1])
}
