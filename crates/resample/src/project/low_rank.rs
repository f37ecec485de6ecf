//! Least squares between upright hexagons and pixels, as a short sum of separable resamplings.
//!
//! A site's horizontal phase depends on its column and the parity of its row alone, and its
//! vertical phase on its row. So each product in ξ(x, y) = Σ aᵢ(x)·bᵢ(y) is separable.

use bspline1d::internal::{Domain, STRIP_BYTES};
use lanes::{Aligned, List, Real, dispatch, multiply_add, transpose};
use lattice::Epsilon;

use super::{Factors, Projection};
use crate::Result;
use crate::fit::{Plane, hexagonal_pad, pitch_for};
use crate::geometry::{Basis, Placement, floor};
use crate::sparse::{Lines, Sparse, merge_folded};

/// Target columns that are summed together, so that their strips stay in cache.
const BLOCK: usize = 192;

/// Each term has weights for every row and column, which for a longer axis outgrow the array.
const LONGEST: usize = 1 << 16;

struct Term {
    down: Sparse,
    across: Sparse,
}

/// The target's rows of one parity, or all of them if it has pixels.
struct Class {
    terms: Vec<Term>,
    /// What each term makes of a constant, along the rows, one term after the other.
    row_sums: Vec<f64>,
}

pub(crate) struct LowRank {
    classes: Vec<Class>,
    shape: (usize, usize),
}

impl LowRank {
    /// Gives nothing if the grids are not upright, or if ξ is too rough for a short sum.
    pub fn new(placement: &Placement, projection: &Projection, epsilon: Epsilon) -> Option<Self> {
        let (source, window) = (placement.source, &projection.window);
        let [[step, ..], [rise, ..]] = projection.mapping;
        let at = |row: usize| source.grid.upright(projection.position([row as i64, 0]));
        let upright = rise == 0.0
            && step > 0.0
            && (at(2)[0] - at(0)[0]).abs() <= 1e-12 * (step + at(0)[0].abs());
        let mixed = source.grid.layout.is_some() != window.layout.is_some();
        let is_short = window.shape.0.max(window.shape.1) <= LONGEST;
        let factors = projection
            .xi()
            .filter(|_| upright && mixed && is_short)?
            .factors()?;
        // The table is in pixels, which are the target's if the source has hexagons.
        let unit = if source.grid.layout.is_some() {
            [1.0 / step, 1.0 / projection.mapping[1][1]]
        } else {
            [1.0; 2]
        };
        let domains = match source.basis {
            Basis::Tensor(order) => Some(source.along(order, epsilon).map(|axis| axis.1)),
            Basis::Hex(_) => None,
        };
        let (above, left) = hexagonal_pad(source);
        let place = |axis: usize, line: i64, k: i64| match domains {
            Some::<[Domain; 2]>(domains) => domains[axis].index(k),
            None if axis == 0 => source.fold([line, k])[1] + left,
            None => source.fold([k, 0])[0] + above,
        };

        let (count, lines) = if window.layout.is_some() {
            (2, 1)
        } else {
            (1, 2)
        };
        let class = |first: usize| {
            let mut terms = Vec::new();
            for line in 0..lines {
                let start = source
                    .grid
                    .upright(source.grid.site([line, 0]).map(|k| k as f64))[0];
                let xs =
                    (0..window.shape.1).map(|column| at(first)[0] - start + step * column as f64);
                let across = taps(factors, 0, unit[0], xs, source.grid.shape.1, |k| {
                    Some(place(0, line, k))
                });
                let ys = (first..window.shape.0).step_by(count).map(|row| at(row)[1]);
                let of_line = |k: i64| (k.rem_euclid(lines) == line).then(|| place(1, line, k));
                let down = taps(factors, 1, unit[1], ys, source.grid.shape.0, of_line);
                terms.extend(
                    down.into_iter()
                        .zip(across)
                        .map(|(down, across)| Term { down, across }),
                );
            }
            let row_sums = terms
                .iter()
                .flat_map(|term| (0..window.shape.1).map(|column| sum(&term.across, column)))
                .collect();
            Class { terms, row_sums }
        };
        Some(Self {
            classes: (0..count).map(class).collect(),
            shape: window.shape,
        })
    }

    /// Eq. 50 of the hex-spline paper on the whole window.
    pub fn inner_products<W: Real>(&self, coefficients: &Plane<W>) -> Result<Plane<W>> {
        let mut plane = Plane::new(self.shape, (0, 0))?;
        let (lines, count, pitch, width) = (
            STRIP_BYTES / size_of::<W>(),
            self.classes.len(),
            plane.pitch,
            plane.shape.1,
        );
        let bands = (0..)
            .step_by(lines)
            .zip(plane.rows_mut().chunks_mut(count * lines * pitch));
        lanes::for_each_with(bands, Strips::default, |strips, (top, band)| {
            for (parity, class) in self.classes.iter().enumerate().take(band.len() / pitch) {
                let rows = (band.len() / pitch - parity).div_ceil(count);
                for left in (0..width).step_by(BLOCK) {
                    let columns = left..width.min(left + BLOCK);
                    let sums =
                        strips.sum_terms(class, coefficients, top..top + rows, columns.clone());
                    transpose(
                        sums,
                        rows,
                        &mut band[parity * pitch + left..],
                        count * pitch,
                        (columns.len(), rows),
                    );
                }
                for (row, line) in (top..).zip(band[parity * pitch..].chunks_mut(count * pitch)) {
                    strips.normalise(class, row, &mut line[..width]);
                }
            }
        });
        Ok(plane)
    }
}

fn sum(matrix: &Sparse, row: usize) -> f64 {
    matrix.row(row).map(|(_, weight)| weight).sum()
}

/// For each factor along an axis, its weights from the source's indices to these positions.
fn taps(
    factors: &Factors,
    axis: usize,
    unit: f64,
    positions: impl Iterator<Item = f64>,
    len: usize,
    place: impl Fn(i64) -> Option<usize>,
) -> Vec<Sparse> {
    // The factors are not quite 0 at the rim of the support. Stopping just short of it keeps round
    // geometry from putting a site there, where a tile's rounding could differ from the whole's.
    let (reach, rank) = (
        factors.reach[axis] / unit * (1.0 - 1e-6 * std::f64::consts::E),
        factors.rank(),
    );
    let (mut starts, mut places, mut values) = (vec![0], Vec::new(), Vec::new());
    for x in positions {
        for k in floor(x - reach) + 1..=floor(x + reach) {
            if let Some(place) = place(k) {
                places.push(place);
                factors.push_values(axis, (k as f64 - x) * unit, &mut values);
            }
        }
        starts.push(places.len());
    }
    let columns = places.iter().max().map_or(len, |last| last + 1);
    let matrix = |term: usize| {
        Sparse::from_rows(0..starts.len() - 1, |row, entries| {
            entries.extend(
                (starts[row]..starts[row + 1]).map(|i| (places[i], values[i * rank + term])),
            );
            merge_folded(entries, columns);
        })
    };
    (0..rank).map(matrix).collect()
}

#[derive(Default)]
struct Strips<W> {
    band: Aligned<W>,
    strip: Aligned<W>,
    sums: Aligned<W>,
    constant: List<f64>,
}

impl<W: Real> Strips<W> {
    /// The sums for a block of the target, transposed.
    fn sum_terms(
        &mut self,
        class: &Class,
        plane: &Plane<W>,
        rows: std::ops::Range<usize>,
        columns: std::ops::Range<usize>,
    ) -> &[W] {
        let (height, len) = (rows.len(), rows.len() * columns.len());
        self.sums.grow_recycled(len);
        self.sums[..len].fill(W::zero());
        for term in &class.terms {
            let used = term.across.columns_of(columns.clone());
            let pitch = pitch_for::<W>(used.len());
            self.band.grow_recycled(height * pitch);
            self.strip.grow_recycled(height * pitch);
            term.down.apply(
                rows.start,
                plane.lines(used.start),
                &mut self.band[..height * pitch],
                pitch,
            );
            transpose(
                &self.band,
                pitch,
                &mut self.strip,
                height,
                (height, used.len()),
            );
            let lines = Lines {
                values: &self.strip,
                pitch: height,
                first: used.start,
            };
            term.across
                .add(columns.start, lines, &mut self.sums[..len], height);
        }
        &self.sums
    }

    /// Divides by what a constant would have given, so that it stays constant to rounding.
    fn normalise(&mut self, class: &Class, row: usize, line: &mut [W]) {
        self.constant.clear();
        self.constant.resize(line.len(), 0.0);
        dispatch!(simd => {
            for (term, row_sums) in class.terms.iter().zip(class.row_sums.chunks_exact(line.len())) {
                multiply_add(simd, &mut self.constant, 1.0, row_sums, sum(&term.down, row));
            }
            for (value, &constant) in line.iter_mut().zip(&self.constant) {
                *value /= W::of(constant);
            }
        });
    }
}
