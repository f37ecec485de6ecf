//! The weights of the holes that are near samples, a block of sites at a time.

use std::ops::Range;
use std::sync::OnceLock;

use lanes::{Simd, dispatch};
use lattice::Lattice;

use super::Bits;
use super::bits::{ones, rank};
use super::surroundings::{MARGIN, Rows, SIDE, Square, Surroundings, patch};
use super::thin::{Patch, Thin};
use super::values::Values;
use crate::fit::polyharmonic::{BATCH, Cell, Systems};
use crate::fit::shared_weights::{MOST_SAMPLES, SharedWeights};
use crate::geometry::{Point, Source, in_basis};

/// The side of a block, whose holes share one factorisation.
pub(super) const BLOCK: usize = 4;

/// Samples are sought within this distance of a block's centre.
const SEARCH: f64 = 14.0;

/// No sample further away than so many rows or columns counts for a fitted site.
pub(crate) const SEARCH_RADIUS: i64 = 20;

/// A rim is fitted to the most samples. Where the shore is long there are many blocks, with samples
/// on all sides: their number times the sites of shore in 16 by 16 is held to the budget.
const SAMPLES: Range<usize> = 18..42;
const BUDGET: usize = 1500;

/// A block further than this from the samples takes fewer.
const OUTER: f32 = 3.2;
const OUTER_SAMPLES: usize = 22;

/// What depends only on the kind of lattice. Distances are those of the regular one with the same
/// indices, so that a stretched lattice still has as many rows as columns to fit to.
struct Shape {
    lattice: Lattice,
    patch: Patch,
    /// The steps from a block's first site, nearest to its centre first, and their distances.
    steps: Vec<([i8; 2], f32)>,
}

impl Shape {
    fn of(source: &Source) -> &'static Self {
        static SHAPES: [OnceLock<Shape>; 2] = [const { OnceLock::new() }; 2];
        match source.grid.layout {
            None => SHAPES[0].get_or_init(|| Self::new(Lattice::square())),
            Some(_) => SHAPES[1].get_or_init(|| Self::new(Lattice::regular())),
        }
    }

    fn new(lattice: Lattice) -> Self {
        let range = -(MARGIN as i8)..(MARGIN + BLOCK) as i8;
        let distance = |step: [i8; 2]| {
            let [x, y] = lattice.position(step.map(|k| 2 * i64::from(k) + 1 - BLOCK as i64));
            (x.hypot(y) / 2.0) as f32
        };
        let all = (range.clone()).flat_map(|y| range.clone().map(move |x| [x, y]));
        let mut steps: Vec<_> = all.map(|step| (step, distance(step))).collect();
        steps.retain(|step| f64::from(step.1) <= SEARCH);
        steps.sort_by(|a, b| a.1.total_cmp(&b.1));

        Self {
            patch: Patch::new(&lattice),
            lattice,
            steps,
        }
    }
}

/// One block. Its samples and then its targets are consecutive in the lists of the [`Fitter`].
struct Problem {
    first: usize,
    samples: usize,
    targets: usize,
}

/// What the fitted rings of some squares come to.
#[derive(Default)]
pub(super) struct Part {
    pub blocks: SharedWeights,
    /// The sites whose values were found without their weights, and those values.
    pub sites: Vec<u32>,
    pub values: Vec<f64>,
    /// The sites of the next ring.
    pub next: Vec<u32>,
}

impl Part {
    #[inline(always)]
    pub fn set(&mut self, site: u32, value: f64) {
        self.sites.push(site);
        self.values.push(value);
    }
}

#[derive(Default)]
pub(super) struct Fitter {
    problems: Vec<Problem>,
    numbers: Vec<u32>,
    /// Beside each number, the position, and a target's boldness.
    positions: Vec<Point>,
    boldness: Vec<f64>,
    /// The sites within so many rings of a sample, from none on.
    within: Vec<Rows>,
    systems: Systems,
    thin: Thin,
}

impl Fitter {
    /// With the `values` of one channel, holes get theirs at once, and no weights are kept. The
    /// first ring then gets its means here too, if none is fitted.
    pub fn fit(
        &mut self,
        source: &Source,
        missing: &Bits,
        values: Option<Values>,
        squares: &[Square],
    ) -> Part {
        let (shape, mut part) = (Shape::of(source), Part::default());
        for square in squares {
            let around = Surroundings::new(source, missing, square);
            dispatch!(simd => self.survey(simd, source, shape, &around, values, &mut part));
        }
        self.thin.solve(&shape.patch, &mut self.systems, &mut part);
        // Problems of about the same size go into one batch.
        let mut problems = std::mem::take(&mut self.problems);
        problems.sort_unstable_by_key(|problem| problem.samples as u8);
        for batch in problems.chunks(BATCH) {
            self.pose(batch, source.caution.smoothing);
            match values {
                Some(values) => self.find_values(batch, values, &mut part),
                None => self.find_weights(batch, &mut part.blocks),
            }
        }
        self.numbers.clear();
        self.positions.clear();
        self.boldness.clear();
        part
    }

    #[inline(always)]
    fn survey<S: Simd>(
        &mut self,
        simd: S,
        source: &Source,
        shape: &Shape,
        around: &Surroundings,
        values: Option<Values>,
        part: &mut Part,
    ) {
        let rings = usize::from(source.caution.fitted).max(values.is_some().into());
        let own = MARGIN..MARGIN + SIDE;
        let beyond = |rows: &Rows| own.clone().any(|y| around.holes[y] & !rows[y] != 0);
        self.within.clear();
        self.within.push(around.present);
        while let Some(last) = self.within.last()
            && self.within.len() <= rings + 1
            && beyond(last)
        {
            self.within.push(around.grown(last));
        }
        if let [.., inner, outer] = self.within.get(rings..).unwrap_or_default() {
            for y in own.clone() {
                let ring = around.holes[y] & outer[y] & !inner[y];
                part.next.extend(ones(ring).map(|x| around.number(x, y)));
            }
        }
        let mut wanted = self.within[rings.min(self.within.len() - 1)];
        (own.clone()).for_each(|y| wanted[y] &= around.holes[y]);
        if let Some(values) = values.filter(|_| source.caution.fitted == 0) {
            for y in own {
                for x in ones(wanted[y]) {
                    part.set(
                        around.number(x, y),
                        values.mean_around(simd, around, [x, y]),
                    );
                }
            }
            return;
        }
        // A hole is thin if all its neighbours are samples or next to one.
        let wide = around.grown(&self.within[1].map(|near| !near));
        for y in own.step_by(BLOCK) {
            let mut columns = wanted[y..y + BLOCK].iter().fold(0, |any, row| any | row);
            while columns != 0 {
                let x = columns.trailing_zeros() as usize / BLOCK * BLOCK;
                columns &= !0 << (x + BLOCK);
                let mut targets = patch(&wanted, [x, y], BLOCK);
                let thin = targets & !patch(&wide, [x, y], BLOCK);
                if thin != 0
                    && self
                        .thin
                        .take(simd, &shape.patch, (around, values), [x, y], thin)
                {
                    targets &= !thin;
                }
                if targets != 0 {
                    self.add(source, shape, around, [x, y], targets);
                }
            }
        }
    }

    #[inline(always)]
    fn add(
        &mut self,
        source: &Source,
        shape: &Shape,
        around: &Surroundings,
        [x, y]: [usize; 2],
        targets: u64,
    ) {
        let shore = |row: usize| ((self.within[1][row] ^ around.present[row]) >> (x - 6)) as u16;
        let mut length = 0;
        for row in y - 6..y + 10 {
            length += shore(row).count_ones() as usize;
        }
        let wanted = (BUDGET / length.max(1)).clamp(SAMPLES.start, SAMPLES.end);
        let site = |[dx, dy]: [i8; 2]| [x.wrapping_add(dx as usize), y.wrapping_add(dy as usize)];
        let holds = |rows: &Rows, [x, y]: [usize; 2]| rows[y % 64] >> (x % 64) & 1;
        let nearest =
            (shape.steps.iter()).position(|step| holds(&around.present, site(step.0)) == 1);
        let steps = &shape.steps[nearest.expect("the search covers the fitted rings")..];
        // The spline feels little of the outer rings.
        let wanted = wanted.min(if steps[0].1 > OUTER {
            OUTER_SAMPLES
        } else {
            wanted
        });
        // Where samples are rare, the far ones tell little.
        let reach = steps[0].1 + 1.0 + wanted as f32 / 8.0;
        let (mut found, mut count) = ([[0; 2]; MOST_SAMPLES], 0);
        for &(step, distance) in steps {
            if count == wanted || distance > reach {
                break;
            }
            found[count] = step;
            count += holds(&around.present, site(step)) as usize;
        }

        self.problems.push(Problem {
            first: self.numbers.len(),
            samples: count,
            targets: targets.count_ones() as usize,
        });

        let first = self.numbers.len() + count;
        let end = first + targets.count_ones() as usize;
        self.boldness.resize(end, 1.0);
        for (ring, inner) in (1..).zip(&self.within).skip(source.caution.bold.into()) {
            let boldness = source.caution.boldness(ring);
            for i in ones(targets & !patch(inner, [x, y], BLOCK)) {
                self.boldness[first + rank(targets, i)] = boldness;
            }
        }
        let basis = shape.lattice.basis();
        let mut add = |step: [i8; 2]| {
            let [x, y] = site(step);
            self.numbers.push(around.number(x, y));
            self.positions.push(in_basis(basis, step.map(f64::from)));
        };
        for &step in &found[..count] {
            add(step);
        }
        for i in ones(targets) {
            add([(i % BLOCK) as i8, (i / BLOCK) as i8]);
        }
    }

    fn pose(&mut self, batch: &[Problem], smoothing: f64) {
        let mut fits = [[&[][..]; 2]; BATCH];
        for (fit, problem) in fits.iter_mut().zip(batch) {
            let positions = &self.positions[problem.first..][..problem.samples + problem.targets];
            *fit = positions.split_at(problem.samples).into();
        }
        self.systems.pose(&fits, smoothing);
    }

    fn find_values(&mut self, batch: &[Problem], values: Values, part: &mut Part) {
        let (mut means, mut fitted) = ([0.0; BATCH], [Cell::default(); BLOCK * BLOCK]);
        let deviations = |cells: &mut [Cell]| {
            for (lane, problem) in (0..BATCH).zip(batch) {
                let (cells, mut sum) = (&mut cells[..problem.samples], 0.0);
                for (cell, &number) in cells.iter_mut().zip(&self.numbers[problem.first..]) {
                    cell.0[lane] = values.at(number);
                    sum += cell.0[lane];
                }
                means[lane] = sum / problem.samples as f64;
                cells
                    .iter_mut()
                    .for_each(|cell| cell.0[lane] -= means[lane]);
            }
        };
        self.systems.weigh(deviations, &mut fitted);
        for (lane, problem) in (0..BATCH).zip(batch) {
            let targets =
                problem.first + problem.samples..problem.first + problem.samples + problem.targets;
            part.sites.extend_from_slice(&self.numbers[targets.clone()]);
            let shares = self.boldness[targets].iter().zip(&fitted);
            (part.values).extend(shares.map(|(share, fit)| means[lane] + share * fit.0[lane]));
        }
    }

    fn find_weights(&mut self, batch: &[Problem], blocks: &mut SharedWeights) {
        self.systems.solve();
        let mut weights = [0.0; MOST_SAMPLES];
        for (lane, problem) in batch.iter().enumerate() {
            blocks.begin(&self.numbers[problem.first..][..problem.samples]);
            for (side, i) in (0..problem.targets).zip(problem.first + problem.samples..) {
                for (to, weight) in weights.iter_mut().zip(self.systems.solution(lane, side)) {
                    *to = weight * self.boldness[i];
                }
                blocks.push(self.numbers[i], &weights[..problem.samples]);
            }
        }
    }
}
