//! The recipe of a job with hexagons, or of a projection that cannot go axis by axis.

use lattice::Epsilon;

use super::{Data, Recipe, Route, marking};
use crate::fit::Precision;
use crate::geometry::Basis;
use crate::plan::lattices::LatticeJob;
use crate::{Method, Result};

/// From so many channels on, a hexagonal array of up to so many sites is vectorised across them.
const MANY_CHANNELS: usize = 16;
const FEW_SITES: usize = 1 << 12;

/// The same for least squares, whose weights take as long to work out as so many frames do without.
const MANY_PROJECTIONS: usize = 96;

/// The order, times the ratio of a coarser target, at which weights and separable steps cost the same.
const WIDE_PROJECTION: f64 = 4.0;

/// Beyond these ratios of the spacings, `f32` loses overlaps to rounding, or sums too many taps.
const SINGLE_RATIOS: std::ops::RangeInclusive<f64> = 1.0 / 16.0..=8.0;

/// It fails if the spacings are too far apart for the tables that tell whether a route can serve.
pub(in crate::plan) fn for_lattices(job: &LatticeJob, data: Data) -> Result<Recipe> {
    let precision = Precision::new(job.epsilon, data.is_double);
    let (epsilon, source) = (precision.epsilon, &job.source);
    let route = match &job.forced {
        Some(forced) => forced.clone(),
        None => lattice_route(job, data, epsilon)?,
    };
    let allows = |gains: [f64; 2]| precision.allows_single(data.survey(), gains[0], gains[1]);
    let is_alike = |step: &f64| SINGLE_RATIOS.contains(&(step / source.grid.spacing()));
    let is_single = match (&route, job.method) {
        (Route::Copy | Route::Votes | Route::Crops, _) => false,
        _ if precision.is_double() => false,
        (Route::Cells, _) if job.has_tiny_cells() => false,
        (Route::Weights(_) | Route::Stencils, Method::LeastSquares | Method::Conserve)
            if !job.target.steps().iter().all(is_alike) =>
        {
            false
        }
        (_, Method::Conserve) => allows([1.0; 2]),
        (_, Method::LeastSquares) => {
            allows([source.gain(epsilon)?, job.basis.projector(epsilon)?.0])
        }
        _ => allows([source.gain(epsilon)?, 1.0]),
    };
    let has_cells = job.basis.is_cell() && source.basis.is_cell();
    let marking = marking((job.method, source.missing), !source.marks, has_cells);
    Ok(Recipe {
        route,
        is_single,
        epsilon,
        marking,
    })
}

fn lattice_route(job: &LatticeJob, data: Data, epsilon: Epsilon) -> Result<Route> {
    let (source, grid) = (&job.source, &job.source.grid);
    // A single row has no mirror image, which the filter across frames relies on.
    let is_small =
        grid.shape.0 > 1 && grid.len() <= FEW_SITES && job.target.len() <= 16 * FEW_SITES;
    let many = match job.method {
        Method::LeastSquares if !job.basis.is_cell() => MANY_PROJECTIONS,
        _ => MANY_CHANNELS,
    };
    let has_frames =
        data.channels >= many && is_small && grid.layout.is_some() && source.is_whole();
    // An output can have so many weights that separable steps win, even over many frames.
    let is_wide = matches!((job.method, &job.basis), (Method::LeastSquares, Basis::Tensor(order))
        if order.get() as f64 * (job.target.longest_step() / grid.spacing()).max(1.0) > WIDE_PROJECTION);
    let weights = Route::Weights(has_frames && !data.is_adjoint);
    Ok(match job.method {
        Method::Nearest => Route::Copy,
        Method::Majority => Route::Votes,
        Method::Conserve if job.is_warp() => Route::Cells,
        _ if job.is_warp() && job.basis.is_cell() => Route::Cells,
        _ if job.is_warp() => Route::Quadrature,
        _ if data.is_adjoint && job.spreads() && !has_frames => Route::Surface,
        _ if source.outline.is_some() || data.is_adjoint || has_frames && !is_wide => weights,
        Method::LeastSquares if job.low_rank(epsilon)?.is_some() => Route::LowRank,
        Method::LeastSquares if job.has_stencils(epsilon)? => Route::Stencils,
        Method::Interpolate if job.crops()?.is_some() => Route::Crops,
        Method::Interpolate => Route::Surface,
        _ => weights,
    })
}

/// Every route that can serve the job, however slowly.
pub(in crate::plan) fn lattice_routes(job: &LatticeJob) -> Result<Vec<Route>> {
    let usual = lattice_route(
        job,
        Data::of_complete(true),
        job.epsilon.unwrap_or(Epsilon::F64),
    )?;
    let (source, mut routes) = (&job.source, vec![usual]);
    if matches!(
        routes[0],
        Route::Crops | Route::Surface | Route::LowRank | Route::Stencils
    ) {
        routes.push(Route::Weights(false));
    }
    if routes[0] == Route::LowRank && job.has_stencils(job.epsilon.unwrap_or(Epsilon::F64))? {
        routes.push(Route::Stencils);
    }
    let is_array =
        source.outline.is_none() && source.grid.layout.is_some() && source.grid.shape.0 > 1;
    if is_array && routes.contains(&Route::Weights(false)) {
        routes.push(Route::Weights(true));
    }
    Ok(routes)
}
