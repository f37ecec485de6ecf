//! The values that smoothing by the Laplacian gives the holes of a hexagonal array.
//!
//! If P marks the samples present, the smooth array s solves (P + λ·L²)·s = P·f. Once the holes of
//! f hold the values of s, this is (1 + λ·L²)·s = f, which is a filter.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use lattice::{Boundary, Filter};
use ndarray::{Array2, ArrayView2};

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
    let [rows, columns] = [grid.shape.0, grid.shape.1].map(|len| {
        let (len, wraps) = (len as i64, boundary == Boundary::Periodic);
        let side = if is_whole { len } else { side };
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
        let window = Window {
            grid: grid.window(down.1.clone(), across.1.clone())?.0,
            boundary: if is_whole {
                boundary
            } else {
                Boundary::WholeSymmetric
            },
            corner: [down.1.start, across.1.start],
            core: [down.0.clone(), across.0.clone()],
        };
        windows.push((window, Vec::new()));
    }
    let element = |index| {
        let [row, column] = grid.fold(index, boundary);
        row * grid.shape.1 + column
    };
    lanes::for_each(&mut windows, |(window, fills)| {
        *fills = window.fills(&element, penalty, values.view())
    });
    let means = values.map_axis(ndarray::Axis(0), |channel| {
        let present = channel.iter().filter(|value| !value.is_nan());
        let count = present.clone().count() as f64;
        present
            .map(|value| value / count)
            .reduce(|a, b| a + b)
            .unwrap_or(f64::NAN)
    });
    for (element, channel, value) in windows.into_iter().flat_map(|window| window.1) {
        values[[element, channel]] = value.unwrap_or(means[channel]);
    }
    Ok(())
}

/// A part of the array with its own boundary, and the rows and columns whose holes it fills.
struct Window {
    grid: Grid,
    boundary: Boundary,
    corner: [i64; 2],
    core: [Range<i64>; 2],
}

impl Window {
    /// Each hole's element and channel, and its value unless the window has no sample.
    fn fills(
        &self,
        element: &dyn Fn([i64; 2]) -> usize,
        penalty: &Filter,
        values: ArrayView2<f64>,
    ) -> Vec<(usize, usize, Option<f64>)> {
        let index = |site: usize| [0, 1].map(|i| self.grid.element(site)[i] + self.corner[i]);
        let elements = Vec::from_iter((0..self.grid.len()).map(|site| element(index(site))));
        let is_own = |site: &usize| (0..2).all(|i| self.core[i].contains(&index(*site)[i]));
        let mut alike = BTreeMap::<Vec<usize>, Vec<usize>>::new();
        for (channel, values) in values.columns().into_iter().enumerate() {
            let holes =
                Vec::from_iter((0..elements.len()).filter(|&site| values[elements[site]].is_nan()));
            if holes.iter().any(is_own) {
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
            let mut weights = Vec::from_iter((0..elements.len()).map(|site| self.share(site)));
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
            let share = self.share(number);
            for ([dq, dr], tap) in [([0, 0], &0.0)].into_iter().chain(penalty.taps()) {
                let [row, column] = grid.fold(grid.index([q + dq, r + dr]), self.boundary);
                let other = row * grid.shape.1 + column;
                partners.push(if other < number { NONE } else { other as u32 });
                entries.push(share * tap);
            }
        }
        (Arc::new(Pattern::new(&sites, &partners, 2)), entries)
    }

    /// A site on a mirror is half outside. Weighing each row by this makes the matrix symmetric.
    fn share(&self, site: usize) -> f64 {
        let (index, (rows, columns)) = (self.grid.element(site), self.grid.shape);
        let [row, half] = self.grid.layout.unwrap_or_default().to_doubled(index);
        let is_mirror = |k: i64, len: usize| {
            self.boundary != Boundary::Periodic && (k == 0 || k == len as i64 - 1)
        };
        [(row, rows), (half, 2 * columns)]
            .map(|(k, len)| if is_mirror(k, len) { 0.5 } else { 1.0 })
            .iter()
            .product()
    }
}
