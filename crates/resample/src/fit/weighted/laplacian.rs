//! The values that smoothing by the Laplacian gives the holes of a hexagonal array.
//!
//! If P marks the samples present, the smooth array s solves (P + λ·L²)·s = P·f. Once the holes of
//! f hold the values of s, this is (1 + λ·L²)·s = f, which is a filter. Small holes in a large
//! array are found by a few passes of that filter, and all others by elimination.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use hexspline::InverseFilter;
use lattice::{Boundary, Epsilon, Filter};
use ndarray::{Array2, ArrayView2, ArrayViewMut1};

use super::blocks::Line;
use super::cholesky::Factor;
use super::dissection::{BLOCK, Pattern};
use super::runs::NONE;
use crate::Result;
use crate::geometry::Grid;

/// Up to so many sites are solved at once. More are cut into windows of at least this side.
const WHOLE: usize = 1 << 16;
const WINDOW: i64 = 96;

/// A window's margin, over the fourth root of λ, in which a sample's weight falls to 10⁻⁶.
const MARGIN: f64 = 20.0;
const MARGINS: Range<i64> = 24..96;

/// A hole with so many sites in a row would make iteration slow.
const DEEP: usize = 5;

/// Iteration ends when the squared residual has fallen to this share. It is given up if that falls
/// by less than the second share a pass, after a few passes of grace.
const CONVERGED: f64 = 1e-18;
const SLOWEST: f64 = 0.5;

/// Replaces each NaN of `values`, which has a row of channels for each element of the grid.
/// `penalty` is λ·L². A channel that has no sample stays NaN.
pub(crate) fn fill_holes(
    grid: &Grid,
    boundary: Boundary,
    (lambda, penalty): (f64, &Filter),
    values: &mut Array2<f64>,
) -> Result<()> {
    let margin = ((MARGIN * lambda.powf(0.25)) as i64).clamp(MARGINS.start, MARGINS.end);
    let side = WINDOW.max(2 * margin);
    let is_whole = grid.len() <= WHOLE.max((side + 2 * margin).pow(2) as usize);
    let windows = windows(grid, boundary, (!is_whole).then_some([side, margin]))?;
    if !is_whole {
        let taps = penalty.taps().map(|(site, &tap)| (site, tap));
        let denominator = Filter::from_taps(taps.chain([([0, 0], 1.0)]));
        let roughness = InverseFilter::ratio(penalty, &denominator, Epsilon::F64)?;
        eliminate(&windows, (grid, boundary), penalty, DEEP, values);
        for channel in values.columns_mut() {
            iterate(grid, boundary, &roughness, channel)?;
        }
    }
    eliminate(&windows, (grid, boundary), penalty, 1, values);
    Ok(())
}

/// The whole array, or squares of a side with a margin.
fn windows(grid: &Grid, boundary: Boundary, squares: Option<[i64; 2]>) -> Result<Vec<Crop>> {
    let is_whole = squares.is_none();
    let [rows, columns] = [grid.shape.0, grid.shape.1].map(|len| {
        let (len, wraps) = (len as i64, boundary == Boundary::Periodic);
        let [side, margin] = squares.unwrap_or([len, 0]);
        let cut = |start: i64| {
            let (core, all) = (
                start..len.min(start + side),
                start - margin..len.min(start + side) + margin,
            );
            (
                core,
                if wraps && !is_whole {
                    all
                } else {
                    all.start.max(0)..all.end.min(len)
                },
            )
        };
        Vec::from_iter((0..len).step_by(side as usize).map(cut))
    });
    let mut windows = Vec::new();
    for (down, across) in rows
        .iter()
        .flat_map(|down| columns.iter().map(move |across| (down, across)))
    {
        windows.push(Crop {
            grid: grid.window(down.1.clone(), across.1.clone())?.0,
            boundary: if is_whole {
                boundary
            } else {
                Boundary::WholeSymmetric
            },
            corner: [down.1.start, across.1.start],
            core: [down.0.clone(), across.0.clone()],
        });
    }
    Ok(windows)
}

/// Fills the holes of the windows that have any of at least this `width`.
fn eliminate(
    windows: &[Crop],
    (grid, boundary): (&Grid, Boundary),
    penalty: &Filter,
    width: usize,
    values: &mut Array2<f64>,
) {
    if !values.iter().any(|value| value.is_nan()) {
        return;
    }
    let mut fills = vec![Vec::new(); windows.len()];
    let element = |index| {
        let [row, column] = grid.fold(index, [boundary; 2]);
        row * grid.shape.1 + column
    };
    lanes::for_each(windows.iter().zip(&mut fills), |(window, fills)| {
        *fills = window.fills(&element, penalty, width, values.view())
    });
    let means = values.map_axis(ndarray::Axis(0), |channel| {
        let present = channel.iter().filter(|value| !value.is_nan());
        let count = present.clone().count() as f64;
        present
            .map(|value| value / count)
            .reduce(|a, b| a + b)
            .unwrap_or(f64::NAN)
    });
    for (element, channel, value) in fills.into_iter().flatten() {
        values[[element, channel]] = value.unwrap_or(means[channel]);
    }
}

/// Fills the holes so that smoothing leaves them as they are, by conjugate gradients. `roughness`
/// is what smoothing takes away. If they converge too slowly, as in a deep hole, it fills none.
fn iterate(
    grid: &Grid,
    boundary: Boundary,
    roughness: &InverseFilter,
    mut values: ArrayViewMut1<f64>,
) -> Result<()> {
    let holes = Vec::from_iter((0..grid.len()).filter(|&element| values[element].is_nan()));
    if holes.is_empty() || holes.len() == grid.len() {
        return Ok(());
    }
    let at = |element: usize| grid.element(element).map(|k| k as usize);
    let (layout, mut rough) = (grid.layout.unwrap_or_default(), Array2::zeros(grid.shape));
    let mut in_holes = |array: &Array2<f64>| -> Result<Vec<f64>> {
        roughness.apply_into(array.view(), layout, boundary, rough.view_mut())?;
        Ok(holes.iter().map(|&hole| rough[at(hole)]).collect())
    };
    let shares = Vec::from_iter(holes.iter().map(|&hole| share(grid, boundary, hole)));
    let dot = |a: &[f64], b: &[f64]| {
        (a.iter().zip(b).zip(&shares))
            .map(|((a, b), share)| a * b * share)
            .sum::<f64>()
    };
    let sample =
        |(row, column)| Some(values[row * grid.shape.1 + column]).filter(|value| !value.is_nan());
    let mut array = Array2::from_shape_fn(grid.shape, |index| -sample(index).unwrap_or(0.0));
    let mut residual = in_holes(&array)?;
    array.fill(0.0);
    let (mut fills, mut direction) = (vec![0.0; holes.len()], residual.clone());
    let first = dot(&residual, &residual);
    let (mut square, mut allowed) = (first, 16.0 * first);
    while square > CONVERGED * first && square < allowed {
        holes
            .iter()
            .zip(&direction)
            .for_each(|(&hole, &step)| array[at(hole)] = step);
        let change = in_holes(&array)?;
        let length = square / dot(&direction, &change);
        for i in 0..holes.len() {
            fills[i] += length * direction[i];
            residual[i] -= length * change[i];
        }
        let last = std::mem::replace(&mut square, dot(&residual, &residual));
        direction
            .iter_mut()
            .zip(&residual)
            .for_each(|(step, left)| *step = left + square / last * *step);
        allowed *= SLOWEST;
    }
    if first.is_normal() && square <= CONVERGED * first {
        holes
            .iter()
            .zip(fills)
            .for_each(|(&hole, fill)| values[hole] = fill);
    }
    Ok(())
}

/// A part of the array with its own boundary, and the rows and columns whose holes it fills.
struct Crop {
    grid: Grid,
    boundary: Boundary,
    corner: [i64; 2],
    core: [Range<i64>; 2],
}

impl Crop {
    /// Each hole's element and channel, and its value unless the window has no sample.
    fn fills(
        &self,
        element: &dyn Fn([i64; 2]) -> usize,
        penalty: &Filter,
        width: usize,
        values: ArrayView2<f64>,
    ) -> Vec<(usize, usize, Option<f64>)> {
        let index = |site: usize| [0, 1].map(|i| self.grid.element(site)[i] + self.corner[i]);
        let elements = Vec::from_iter((0..self.grid.len()).map(|site| element(index(site))));
        let is_own = |site: &usize| (0..2).all(|i| self.core[i].contains(&index(*site)[i]));
        let mut alike = BTreeMap::<Vec<usize>, Vec<usize>>::new();
        for (channel, values) in values.columns().into_iter().enumerate() {
            let holes =
                Vec::from_iter((0..elements.len()).filter(|&site| values[elements[site]].is_nan()));
            if holes
                .windows(width)
                .any(|run| run[width - 1] - run[0] < width && run.iter().any(is_own))
            {
                alike.entry(holes).or_default().push(channel);
            }
        }
        let (mut system, mut fills) = (None, Vec::new());
        for (holes, channels) in alike {
            let own = Vec::from_iter(holes.iter().copied().filter(is_own));
            if holes.len() == elements.len() {
                let all = channels
                    .iter()
                    .flat_map(|&channel| own.iter().map(move |&site| (site, channel)));
                fills.extend(all.map(|(site, channel)| (elements[site], channel, None)));
                continue;
            }
            let (pattern, entries) = system.get_or_insert_with(|| self.system(penalty));
            let mut weights = Vec::from_iter(
                (0..elements.len()).map(|site| share(&self.grid, self.boundary, site)),
            );
            holes.iter().for_each(|&site| weights[site] = 0.0);
            let mut entries = entries.clone();
            let rows = entries.chunks_mut(penalty.taps().len() + 1);
            rows.zip(&weights)
                .for_each(|(row, weight)| row[0] = *weight);
            let factor = Factor::new(pattern, &entries);
            for channels in channels.chunks(BLOCK) {
                lanes::checkpoint();
                let mut lines = vec![Line::default(); elements.len()];
                for (site, &weight) in weights.iter().enumerate().filter(|site| *site.1 > 0.0) {
                    let sides = lines[site].0.iter_mut().zip(channels);
                    sides.for_each(|(side, &channel)| {
                        *side = weight * values[[elements[site], channel]]
                    });
                }
                factor.solve_lines(&mut lines);
                for &site in &own {
                    let solved = channels.iter().zip(lines[site].0);
                    fills.extend(
                        solved.map(|(&channel, value)| (elements[site], channel, Some(value))),
                    );
                }
            }
        }
        fills
    }

    /// The penalty's entries, after an empty one on the diagonal for each site.
    fn system(&self, penalty: &Filter) -> (Arc<Pattern>, Vec<f64>) {
        let grid = &self.grid;
        let sites = Vec::from_iter((0..grid.len()).map(|number| grid.site(grid.element(number))));
        let (mut partners, mut entries) = (Vec::new(), Vec::new());
        for (number, [q, r]) in sites.iter().enumerate() {
            let share = share(grid, self.boundary, number);
            for ([dq, dr], tap) in [([0, 0], &0.0)].into_iter().chain(penalty.taps()) {
                let [row, column] = grid.fold(grid.index([q + dq, r + dr]), [self.boundary; 2]);
                let other = row * grid.shape.1 + column;
                partners.push(if other < number { NONE } else { other as u32 });
                entries.push(share * tap);
            }
        }
        (Arc::new(Pattern::new(&sites, &partners, 2)), entries)
    }
}

/// A site on a mirror is half outside. Weighing each row by this makes the matrix symmetric.
fn share(grid: &Grid, boundary: Boundary, site: usize) -> f64 {
    let [row, half] = grid
        .layout
        .unwrap_or_default()
        .to_doubled(grid.element(site));
    let along = |k: i64, len: usize| match boundary != Boundary::Periodic
        && (k == 0 || k == len as i64 - 1)
    {
        true => 0.5,
        false => 1.0,
    };
    along(row, grid.shape.0) * along(half, 2 * grid.shape.1)
}
