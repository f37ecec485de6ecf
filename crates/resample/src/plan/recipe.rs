//! The one place where the steps of a job are chosen.
//!
//! A [`Recipe`] is plain data. It follows from the job and a summary of its [`Data`], and the
//! modules beside this one only carry it out.

use std::fmt;

use lattice::Epsilon;

use super::cartesian::{self, AxisJob, CartesianJob};
use super::lattices::LatticeJob;
use crate::arrays::{Survey, View, ViewMut};
use crate::fit::Precision;
use crate::geometry::{Axis, Basis, PerAxis, count_of, shape_of, share_of};
use crate::sample::{Others, Points, suits_direct};
use crate::{Method, Missing, Result};

/// What the choice depends on, beside the job.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Data {
    /// Whether the input or the output has more digits than `f32`.
    pub is_double: bool,
    pub may_have_holes: bool,
    pub channels: usize,
    /// What a look at the samples has told. Until then they are taken to be ordinary.
    pub survey: Option<Survey>,
    pub is_adjoint: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Recipe {
    pub route: Route,
    /// Whether it computes in `f32`.
    pub is_single: bool,
    pub epsilon: Epsilon,
    pub marking: Marking,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Route {
    /// Copy the nearest sample.
    Copy,
    /// Go along one axis after the other.
    Passes(PerAxis<AxisRoute>),
    /// Take the nearest pixel of an image, or weigh the four around, where they lie.
    Direct,
    /// Sample the caller's array where it lies, as it needs no prefilter.
    InPlace,
    /// Fit planes of an image and sample them: for each tile of this shape whose window has at most
    /// so many samples, and otherwise for all outputs together.
    Planes(Option<([usize; 2], usize)>),
    /// Fit the window that the outputs need, in any number of axes, and sample it.
    Block,
    /// The outputs are so few that each is a job of its own.
    EachPoint,
    /// The same for a hexagonal array: fit only the crops that the outputs need.
    Crops,
    /// Fit a hexagonal array, and sample it along the rows of the output.
    Surface,
    /// Fit the spline, and project it as a short sum of separable steps.
    LowRank,
    /// Fit the spline, sample its warp finely, and project that.
    Quadrature,
    /// Overlap the warped cells with the pixels.
    Cells,
    /// Apply weights that the plan keeps. With `true`, an array is filtered across its frames.
    Weights(bool),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct AxisRoute {
    /// How many outputs a tile has along this axis.
    pub tile: usize,
    /// Whether the prefilter is worked into the sums.
    pub is_banded: bool,
    pub others: Others,
}

/// Which outputs a missing sample makes NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Marking {
    /// Those in its cell.
    Cell,
    /// Those that cover no sample.
    Cover,
    /// The same, and each of the others is the mean of the samples that it does cover.
    Mean,
    /// None, unless there is no sample at all.
    Bridge,
}

impl Data {
    pub fn of(input: &View, output: &ViewMut) -> Self {
        Self {
            may_have_holes: input.kind().is_float(),
            channels: input.channels(),
            ..Self::of_complete(input.kind().is_double() || output.view().kind().is_double())
        }
    }

    /// One channel of ordinary samples.
    pub fn of_complete(is_double: bool) -> Self {
        Self {
            is_double,
            may_have_holes: false,
            channels: 1,
            survey: None,
            is_adjoint: false,
        }
    }

    fn survey(self) -> Survey {
        self.survey.unwrap_or(Survey::TAME)
    }
}

/// Setting up a fit costs as much as fitting so many samples.
const SETUP: usize = 2000;

/// An image of so few outputs is not worth a table for each axis.
const FEW_OUTPUTS: usize = 2000;

/// With fewer lines along an axis, its table of weights costs more than it saves.
const LEAST_LINES: usize = 24;

/// Past so many samples to an output along an axis, their sum loses too much in `f32`.
const LONGEST_SINGLE_SUM: f64 = 256.0;

pub(super) fn for_cartesian(job: &CartesianJob, data: Data) -> Recipe {
    let is_huge = job.axes.iter().any(|axis| axis.rim.blends_beyond(1e30));
    let precision = Precision::new(job.epsilon, data.is_double || is_huge);
    let (epsilon, survey) = (precision.epsilon, data.survey());
    let gains = || job.axes.iter().map(|axis| axis.poles().rho().recip());
    let by_passes = || {
        let projectors =
            (0..job.axes.len()).map(|axis| AxisJob::of(job, axis, epsilon).projector());
        // Each axis is finished before the next, so rounding sees the gain of only one.
        let (gain, projector) = (gains().fold(1.0, f64::max), projectors.fold(1.0, f64::max));
        precision.allows_single(survey, gain, projector)
            && job.ratio().is_none_or(|ratio| ratio <= LONGEST_SINGLE_SUM)
    };
    let route = match &job.forced {
        Some(forced) if *forced != Route::EachPoint || data.survey.is_none() => forced.clone(),
        _ => cartesian_route(job, data, epsilon, &by_passes),
    };
    Recipe {
        is_single: match route {
            Route::Passes(_) => by_passes(),
            // A tile that turns out too rough for `f32` is fitted again.
            Route::Planes(Some(_)) if !data.is_adjoint => precision.allows_single(survey, 1.0, 1.0),
            _ => precision.allows_single(survey, gains().product(), 1.0),
        },
        route,
        epsilon,
        marking: marking(
            (job.method, job.missing),
            job.ratio().is_some_and(|ratio| ratio > 1.0 + 1e-6),
            job.axes.iter().all(|axis| axis.order.get() == 0),
        ),
    }
}

fn marking((method, missing): (Method, Missing), is_coarser: bool, has_cells: bool) -> Marking {
    match (method, missing) {
        (_, Missing::Bridge) => Marking::Bridge,
        (Method::LeastSquares, _) if is_coarser && has_cells => Marking::Mean,
        (Method::LeastSquares, _) if is_coarser => Marking::Cover,
        (Method::Conserve, _) => Marking::Cover,
        _ => Marking::Cell,
    }
}

fn cartesian_route(
    job: &CartesianJob,
    data: Data,
    epsilon: Epsilon,
    by_passes: &dyn Fn() -> bool,
) -> Route {
    let passes = || Route::Passes(axis_routes(job, data, epsilon, by_passes()));
    match job.method {
        // A zoom finds its samples in a table for each axis.
        Method::Nearest
            if is_direct(job)
                && (job.lines().is_none() || count_of(&job.shape()) <= FEW_OUTPUTS)
                && !data.is_adjoint =>
        {
            return Route::Direct;
        }
        Method::Nearest => return Route::Copy,
        Method::LeastSquares | Method::Conserve => return passes(),
        _ => {}
    }
    let (points, held) = (job.points(), job.held_shape());
    let (outputs, is_filtered) = (points.len(), job.axes.iter().any(Axis::is_filtered));
    let is_sparse = 8 * outputs < count_of(&held);
    let window = || {
        cartesian::window(job, &points, epsilon).map_or(0, |window| count_of(&shape_of(&window)))
    };
    let samples = if is_sparse { window() } else { count_of(&held) };

    // A bridge can reach further than the window of one output.
    let is_local =
        data.survey.is_none() && !(data.may_have_holes && job.missing == Missing::Bridge);
    if is_filtered && is_sparse && is_local && outputs > 1 {
        let around = job
            .reach(epsilon)
            .into_iter()
            .zip(&held)
            .map(|(reach, &len)| len.min(2 * reach + 2));
        let each = count_of(&around.collect::<PerAxis<_>>())
            .saturating_mul(2)
            .saturating_add(SETUP);
        if outputs.saturating_mul(each) < samples {
            return Route::EachPoint;
        }
    }
    // Passes and planes read all that lies between the outputs, which only a prefilter needs.
    let reads_all = is_filtered || samples <= 8 * outputs;
    let has_lines = points
        .shape
        .iter()
        .all(|&count| count * LEAST_LINES <= outputs);
    let is_image = matches!(&job.axes[..], [rows, columns] if rows.order == columns.order)
        && (outputs >= 64 && held.iter().all(|&len| len >= 8));
    match reads_all {
        // The tables of passes would cost more than they save.
        _ if outputs <= FEW_OUTPUTS && is_direct(job) && !data.is_adjoint => Route::Direct,
        true if has_lines && job.lines().is_some() => passes(),
        _ if data.is_adjoint => Route::Block,
        _ if is_direct(job) => Route::Direct,
        true if is_image => Route::Planes(tile(job, &points, epsilon)),
        _ if is_filtered => Route::Block,
        _ => Route::InPlace,
    }
}

fn is_direct(job: &CartesianJob) -> bool {
    let is_nearest = job.method == Method::Nearest;
    let suits =
        |axis: &Axis| (is_nearest || axis.order.get() == 1) && suits_direct(axis, is_nearest);
    job.axes.len() == 2 && job.axes.iter().all(suits)
}

/// The rows and columns of the input under a tile, beside a margin of up to 24.
/// Long rows are quicker to read and to write, but a square has the least around it when turned.
const UPRIGHT: [f64; 2] = [128.0, 512.0];
const TURNED: [f64; 2] = [256.0, 256.0];

/// A wider margin, of a high order or a fine ε, would take the windows out of cache.
const WIDEST_MARGIN: usize = 72;

/// An image of so many samples is in cache as a whole.
const SMALL_IMAGE: usize = 1 << 17;

/// The tile whose window stays in cache, and the most samples that one may have, if tiles pay.
fn tile(job: &CartesianJob, points: &Points, epsilon: Epsilon) -> Option<([usize; 2], usize)> {
    let (margin, samples) = (
        job.axes[0].reach(share_of(&job.axes, epsilon)),
        count_of(&job.held_shape()),
    );
    let &[rows, columns] = &points.shape[..] else {
        return None;
    };
    if rows.min(columns) < 2 || margin > WIDEST_MARGIN || samples <= SMALL_IMAGE {
        return None;
    }
    let middle = (rows - 1) / 2 * columns + (columns - 1) / 2;
    let [centre, below, beside] = [0, columns, 1].map(|step| points.position(middle + step));
    let is_upright = (beside[0] - centre[0]).abs() < 0.1 * (beside[1] - centre[1]).abs();
    let (window, growth) = (
        if is_upright { UPRIGHT } else { TURNED },
        (margin as f64 / 24.0).max(1.0),
    );
    let shape = [(0, below), (1, beside)].map(|(axis, next)| {
        let step = (next[0] - centre[0]).hypot(next[1] - centre[1]).max(0.5);
        1 << ((window[axis] * growth / step).log2().round() as u32).max([3, 6][axis])
    });
    let most = (6.0 * window[0] * window[1] * growth * growth) as usize;
    Some((shape, most.min(samples / 3 * 2)))
}

/// The most samples along an axis of a tile, which bounds its table of weights.
const LONGEST_WINDOW: f64 = 32_768.0;

/// The values that are held between two sweeps of the first axis, if its margins allow so few.
const BETWEEN_SWEEPS: f64 = 524_288.0;

fn axis_routes(
    job: &CartesianJob,
    data: Data,
    epsilon: Epsilon,
    is_single: bool,
) -> PerAxis<AxisRoute> {
    let (counts, lines) = (job.shape(), job.lines().unwrap_or_default());
    let jobs: PerAxis<_> = (0..counts.len())
        .map(|axis| AxisJob::of(job, axis, epsilon))
        .collect();
    let steps: PerAxis<f64> = lines.iter().map(|line| line.1.abs()).collect();
    let len =
        |axis: usize| (counts[axis] as f64 * steps[axis]).clamp(1.0, job.axes[axis].len as f64);
    let rounding = if is_single {
        3e-3
    } else {
        4e-16 / epsilon.get()
    };
    let can_interleave = jobs.iter().map(AxisJob::projector).product::<f64>() * rounding <= 1.0;
    let share = share_of(&job.axes, epsilon);
    let route = |number: usize| {
        let (axis, step, count) = (&job.axes[number], steps[number], counts[number] as f64);
        let later = number + 1..counts.len();
        let [read, made] = [
            later.clone().map(len).product(),
            count_of(&counts[later]) as f64,
        ];
        let (radius, is_long) = (axis.poles().radius(share), len(number) > LONGEST_WINDOW);
        // Working the prefilter into the weights pays if many lines use them.
        let is_banded = axis.is_filtered()
            && step >= 4.0 / 3.0
            && radius <= 32
            && axis.len >= 4 * radius.max(16)
            && !is_long;
        let starts_with_sums = is_banded || !axis.is_filtered();
        let ends_with_filter = jobs[number].margin() > 0;
        let others = match step >= 0.8 && starts_with_sums && (can_interleave || !ends_with_filter)
        {
            true => Others::Between,
            false if len(number) * made > 4.0 * (len(number) * read + count * made) => {
                Others::After
            }
            false => Others::Before,
        };
        let mut tile = LONGEST_WINDOW / step.max(1.0);
        if number == 0 && (others != Others::Between || ends_with_filter) {
            tile = tile.min(BETWEEN_SWEEPS / (made * data.channels as f64) / step.min(1.0));
        }
        let tile = tile.max(16.0 * jobs[number].reach() as f64 / step);
        let tiles = if data.is_adjoint {
            1.0
        } else {
            (count / tile).round().max(1.0)
        };
        AxisRoute {
            tile: (count / tiles).ceil() as usize,
            is_banded,
            others,
        }
    };
    (0..counts.len()).map(route).collect()
}

/// From so many channels on, a hexagonal array of up to so many sites is vectorised across them.
const MANY_CHANNELS: usize = 16;
const FEW_SITES: usize = 1 << 12;

/// The order, times the ratio of a coarser target, at which weights and separable steps cost the same.
const WIDE_PROJECTION: f64 = 4.0;

/// Beyond these ratios of the spacings, `f32` loses overlaps to rounding, or sums too many taps.
const SINGLE_RATIOS: std::ops::RangeInclusive<f64> = 1.0 / 16.0..=8.0;

/// It fails if the spacings are too far apart for the tables that tell whether a route can serve.
pub(super) fn for_lattices(job: &LatticeJob, data: Data) -> Result<Recipe> {
    let precision = Precision::new(job.epsilon, data.is_double);
    let (epsilon, source) = (precision.epsilon, &job.source);
    let route = match &job.forced {
        Some(forced) => forced.clone(),
        None => lattice_route(job, data, epsilon)?,
    };
    let allows = |gains: [f64; 2]| precision.allows_single(data.survey(), gains[0], gains[1]);
    let is_alike = |step: &f64| SINGLE_RATIOS.contains(&(step / source.grid.spacing()));
    let is_single = match (&route, job.method) {
        (Route::Copy | Route::Crops, _) => false,
        _ if precision.is_double() => false,
        (Route::Cells, _) if job.has_tiny_cells() => false,
        (Route::Weights(_), Method::LeastSquares | Method::Conserve)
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
    let has_frames =
        data.channels >= MANY_CHANNELS && is_small && grid.layout.is_some() && source.is_whole();
    // An output can have so many weights that separable steps win, even over many frames.
    let is_wide = matches!((job.method, &job.basis), (Method::LeastSquares, Basis::Tensor(order))
        if order.get() as f64 * (job.target.longest_step() / grid.spacing()).max(1.0) > WIDE_PROJECTION);
    let weights = Route::Weights(has_frames && !data.is_adjoint);
    Ok(match job.method {
        Method::Nearest => Route::Copy,
        Method::Conserve if job.is_warp() => Route::Cells,
        _ if job.is_warp() && job.basis.is_cell() => Route::Cells,
        _ if job.is_warp() => Route::Quadrature,
        _ if source.outline.is_some() || data.is_adjoint || has_frames && !is_wide => weights,
        Method::LeastSquares if job.low_rank(epsilon)?.is_some() => Route::LowRank,
        Method::Interpolate if job.crops()?.is_some() => Route::Crops,
        Method::Interpolate => Route::Surface,
        _ => weights,
    })
}

/// Every route that can serve a Cartesian job, however slowly.
pub(super) fn cartesian_routes(job: &CartesianJob) -> Vec<Route> {
    let (counts, mut routes) = (job.shape(), Vec::new());
    routes.extend((!job.projects() && is_direct(job)).then_some(Route::Direct));
    if job.method == Method::Nearest {
        return [routes, vec![Route::Copy]].concat();
    }
    let ways = [
        (Others::Before, false, 1),
        (Others::Between, true, 2),
        (Others::After, false, 3),
    ];
    for (others, is_banded, tiles) in ways.into_iter().filter(|_| job.lines().is_some()) {
        let along = |count: &usize| AxisRoute {
            tile: count.div_ceil(tiles),
            is_banded,
            others,
        };
        routes.push(Route::Passes(counts.iter().map(along).collect()));
    }
    if !job.projects() {
        routes.push(Route::Block);
        routes.extend((job.missing == Missing::Mark).then_some(Route::EachPoint));
        routes.extend((!job.axes.iter().any(Axis::is_filtered)).then_some(Route::InPlace));
        if matches!(&job.axes[..], [rows, columns] if rows.order == columns.order) {
            routes.push(Route::Planes(None));
            let tiles = [usize::MAX, 900].map(|most| Route::Planes(Some(([8, 20], most))));
            routes.extend(tiles.into_iter().filter(|_| counts.len() == 2));
        }
    }
    routes
}

/// The same for a job on lattices.
pub(super) fn lattice_routes(job: &LatticeJob) -> Result<Vec<Route>> {
    let usual = lattice_route(
        job,
        Data::of_complete(true),
        job.epsilon.unwrap_or(Epsilon::F64),
    )?;
    let (source, mut routes) = (&job.source, vec![usual]);
    if matches!(routes[0], Route::Crops | Route::Surface | Route::LowRank) {
        routes.push(Route::Weights(false));
    }
    let is_array =
        source.outline.is_none() && source.grid.layout.is_some() && source.grid.shape.0 > 1;
    if is_array && routes.contains(&Route::Weights(false)) {
        routes.push(Route::Weights(true));
    }
    Ok(routes)
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Copy => "copy: each output is its nearest sample",
            Self::Passes(_) => "passes: filters and weighted sums along one axis after the other",
            Self::Direct => "direct: the nearest pixels are read where they lie",
            Self::InPlace => "in place: the samples are weighed where they lie",
            Self::Planes(Some(_)) => {
                "tiles: the part of the image under each tile is fitted and sampled in cache"
            }
            Self::Planes(None) => "planes: the image is fitted, and then sampled",
            Self::Block => {
                "block: the part of the array under the outputs is fitted, and then sampled"
            }
            Self::EachPoint => "each point: a small part of the array is fitted for each output",
            Self::Crops => "crops: only the parts of the array under the outputs are fitted",
            Self::Surface => {
                "surface: the array is fitted, and sampled along the rows of the output"
            }
            Self::LowRank => {
                "low rank: the array is fitted, and projected by a few separable steps"
            }
            Self::Quadrature => "quadrature: the image is fitted, sampled finely, and projected",
            Self::Cells => "cells: the cells of the outputs are overlapped with the pixels",
            Self::Weights(_) => "weights: the plan keeps the weights of each output",
        })
    }
}

impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.route)?;
        if self.route == Route::Copy {
            return Ok(());
        }
        let kind = if self.is_single { "f32" } else { "f64" };
        write!(
            f,
            "\n  computed in {kind}, with epsilon {:e}",
            self.epsilon.get()
        )?;
        match &self.route {
            Route::Planes(Some(([rows, columns], _))) => {
                write!(f, "\n  tiles of {rows} rows and {columns} columns")?
            }
            Route::Passes(axes) => {
                for (number, axis) in axes.iter().enumerate() {
                    let banded = if axis.is_banded {
                        ", with the prefilter in the weights"
                    } else {
                        ""
                    };
                    write!(
                        f,
                        "\n  resampled axis {number}: {} outputs at a time{banded}",
                        axis.tile
                    )?;
                }
            }
            _ => {}
        }
        f.write_str(match self.marking {
            Marking::Cell => "\n  an output in the cell of a missing sample is NaN",
            Marking::Cover => "\n  an output that covers only missing samples is NaN",
            Marking::Mean => "\n  an output is the mean of the samples present in its cell",
            Marking::Bridge => "\n  missing samples are bridged",
        })
    }
}
