//! The recipe of a job on a Cartesian array.

use lattice::Epsilon;

use super::{AxisRoute, Data, Recipe, Route, marking};
use crate::fit::Precision;
use crate::geometry::{Axis, PerAxis, count_of, shape_of, share_of};
use crate::plan::cartesian::{self, AxisJob, CartesianJob};
use crate::sample::{Others, Points, suits_direct};
use crate::{Method, Missing};

/// Setting up a fit costs as much as fitting so many samples.
const SETUP: usize = 2000;

/// An image of so few outputs is not worth a table for each axis.
const FEW_OUTPUTS: usize = 2000;

/// With fewer lines along an axis, its table of weights costs more than it saves.
const LEAST_LINES: usize = 24;

/// Past so many samples to an output along an axis, their sum loses too much in `f32`.
const LONGEST_SINGLE_SUM: f64 = 256.0;

pub(in crate::plan) fn for_cartesian(job: &CartesianJob, data: Data) -> Recipe {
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
        Method::Majority => return Route::Votes,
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
    // To find a tile's window, a map would be read twice.
    let is_dense_map = points.linear().is_none() && 2 * points.len() >= samples;
    if is_dense_map || rows.min(columns) < 2 || margin > WIDEST_MARGIN || samples <= SMALL_IMAGE {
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
            && step >= if job.projects() { 1.0 } else { 4.0 / 3.0 }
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
    let mut routes: PerAxis<AxisRoute> = (0..counts.len()).map(route).collect();
    // Where margins make the tiles of an image tall, they are narrow instead.
    if let ([down, across], [rows, columns]) = (&mut routes[..], &jobs[..])
        && (down.others != Others::Between || rows.margin() > 0)
    {
        let held = down.tile as f64 * steps[0].min(1.0) * data.channels as f64;
        let tile = (2.0 * BETWEEN_SWEEPS / held).max(12.0 * columns.reach() as f64 / steps[1]);
        let tiles = (counts[1] as f64 / tile).round() as usize;
        if tiles > 1 && !data.is_adjoint {
            across.tile = across
                .tile
                .min(counts[1].div_ceil(tiles).next_multiple_of(16));
        }
    }
    routes
}

/// Every route that can serve a Cartesian job, however slowly.
pub(in crate::plan) fn cartesian_routes(job: &CartesianJob) -> Vec<Route> {
    if job.method == Method::Majority {
        return vec![Route::Votes];
    }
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
