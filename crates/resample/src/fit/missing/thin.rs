//! Thin holes, each next to a sample, from all the samples of a patch around their block.
//!
//! With Q the inverse of the whole patch's matrix, its holes h follow from its samples s as
//! −Qₕₕ⁻¹·Qₕₛ·s. That is the polyharmonic fit, from a system only as large as the holes.

use lanes::simd::f64x8;
use lanes::{Simd, dispatch, prelude::*};
use lattice::Lattice;

use super::bits::{ones, rank};
use super::fit::{BLOCK, Part};
use super::surroundings::{Surroundings, patch};
use super::values::{Values, spread_bits};
use crate::fit::polyharmonic::{BATCH, Cell, Systems};

const SIDE: usize = 8;
const SITES: usize = SIDE * SIDE;
const INSET: usize = (SIDE - BLOCK) / 2;

/// With more holes in a patch, a system of its nearest samples is smaller.
const MOST_HOLES: u32 = 28;

/// A thin hole amplifies little noise, so it needs little.
const SMOOTHING: f64 = 0.3;

/// The inverse of the matrix of the polyharmonic fit to all the sites of a patch: Q in the formula above.
pub(super) struct Patch(Vec<[f64; SITES]>);

impl Patch {
    pub fn new(lattice: &Lattice) -> Self {
        let site = |i: usize| lattice.position([i % SIDE, i / SIDE].map(|k| k as i64));
        let (sites, mut systems) = (Vec::from_iter((0..SITES).map(site)), Systems::default());
        systems.pose(&[[&sites, &sites]], SMOOTHING);
        for i in 0..SITES {
            systems.side(i).fill(Cell::default());
            systems.side(i)[i].0[0] = 1.0;
        }
        systems.solve();
        let row = |i| std::array::from_fn(|j| systems.side(i)[j].0[0]);
        Self((0..SITES).map(row).collect())
    }
}

#[derive(Clone, Copy)]
struct Problem {
    holes: u64,
    targets: u64,
    /// Where the numbers of its targets begin. Those of its samples follow, if weights are wanted.
    numbers: usize,
    /// Otherwise the mean of its samples, and where −Qₕₛ·(s − mean) begins.
    known: Option<(f64, usize)>,
}

#[derive(Default)]
pub(super) struct Thin {
    /// By their number of holes, so that the systems of a batch are about the same size.
    problems: [Vec<Problem>; MOST_HOLES as usize + 1],
    numbers: Vec<u32>,
    sides: Vec<f64>,
}

impl Thin {
    /// Takes some targets of a block, if its patch has few holes.
    #[inline(always)]
    pub fn take<S: Simd>(
        &mut self,
        simd: S,
        q: &Patch,
        (around, values): (&Surroundings, Option<Values>),
        block: [usize; 2],
        targets: u64,
    ) -> bool {
        let corner @ [x, y] = block.map(|k| k - INSET);
        let holes = !patch(&around.present, corner, SIDE);
        if holes.count_ones() > MOST_HOLES {
            return false;
        }
        let row = |r: usize| {
            (targets >> (r * BLOCK) & ((1 << BLOCK) - 1)) << ((r + INSET) * SIDE + INSET)
        };
        let mut problem = Problem {
            holes,
            targets: row(0) | row(1) | row(2) | row(3),
            numbers: self.numbers.len(),
            known: None,
        };
        let samples = if values.is_some() { 0 } else { !holes };
        for sites in [problem.targets, samples] {
            for i in ones(sites) {
                self.numbers.push(around.number(x + i % SIDE, y + i / SIDE));
            }
        }
        if let Some(values) = values {
            let mut rows = [f64x8::splat(simd, 0.0); SIDE];
            for (r, row) in rows.iter_mut().enumerate() {
                *row = f64x8::load_array(simd, values.samples(around, [x, y + r], 0xff));
            }
            let first = self.sides.len();
            problem.known = Some((pulls(simd, q, rows, holes, &mut self.sides), first));
        }
        self.problems[holes.count_ones() as usize].push(problem);
        true
    }

    pub fn solve(&mut self, q: &Patch, systems: &mut Systems, part: &mut Part) {
        let problems = self.problems.concat();
        for batch in problems.chunks(BATCH) {
            dispatch!(_ => self.pose(q, batch, systems));
            systems.solve();
            dispatch!(_ => for (lane, problem) in batch.iter().enumerate() {
                self.collect(q, problem, lane, systems, part);
            });
        }
        self.problems.iter_mut().for_each(Vec::clear);
        self.numbers.clear();
        self.sides.clear();
    }

    #[inline(always)]
    fn pose(&self, q: &Patch, batch: &[Problem], systems: &mut Systems) {
        let unknowns = batch[batch.len() - 1].holes.count_ones() as usize;
        let sides =
            |problem: &Problem| problem.known.map_or(problem.targets.count_ones(), |_| 1) as usize;
        let sides = batch.iter().map(sides).fold(0, usize::max);
        systems.reset(unknowns, sides);
        (0..sides).for_each(|side| systems.side(side).fill(Cell::default()));

        let (mut left, mut holes) = ([0; BATCH], [[0_u8; BATCH]; MOST_HOLES as usize]);
        (left.iter_mut().zip(batch)).for_each(|(left, problem)| *left = problem.holes);
        for row in 0..unknowns {
            let (mut inverses, mut padded) = ([&q.0[0]; BATCH], 0);
            for (lane, left) in left.iter_mut().enumerate() {
                let hole = left.trailing_zeros() as usize % SITES;
                (holes[row][lane], inverses[lane]) = (hole as u8, &q.0[hole]);
                padded |= u64::from(*left == 0) << lane;
                *left &= left.wrapping_sub(1);
            }
            let cells = systems.row(row);
            for (cell, others) in cells.iter_mut().zip(&holes) {
                for lane in 0..BATCH {
                    cell.0[lane] = inverses[lane][usize::from(others[lane]) % SITES];
                }
            }
            // A smaller system goes on as the identity.
            for lane in ones(padded) {
                cells.iter_mut().for_each(|cell| cell.0[lane] = 0.0);
                cells[row].0[lane] = 1.0;
            }
        }
        for (lane, problem) in (0..BATCH).zip(batch) {
            if let Some((_, first)) = problem.known {
                let pulls = &self.sides[first..][..problem.holes.count_ones() as usize];
                for (cell, &pull) in systems.side(0).iter_mut().zip(pulls) {
                    cell.0[lane] = pull;
                }
                continue;
            }
            for (side, hole) in ones(problem.targets).enumerate() {
                systems.side(side)[rank(problem.holes, hole)].0[lane] = -1.0;
            }
        }
    }

    #[inline(always)]
    fn collect(
        &self,
        q: &Patch,
        problem: &Problem,
        lane: usize,
        systems: &mut Systems,
        part: &mut Part,
    ) {
        let (targets, samples) =
            self.numbers[problem.numbers..].split_at(problem.targets.count_ones() as usize);
        if let Some((mean, _)) = problem.known {
            let solution = systems.side(0);
            for (&target, hole) in targets.iter().zip(ones(problem.targets)) {
                part.set(target, mean + solution[rank(problem.holes, hole)].0[lane]);
            }
            return;
        }
        let count = problem.holes.count_zeros() as usize;
        part.blocks.begin(&samples[..count]);
        for (side, &target) in targets.iter().enumerate() {
            let mut row = [0.0; SITES];
            for (hole, share) in ones(problem.holes).zip(systems.solution(lane, side)) {
                (0..SITES).for_each(|i| row[i] += share * q.0[hole][i]);
            }
            ones(!problem.holes)
                .enumerate()
                .for_each(|(to, from)| row[to] = row[from]);
            part.blocks.push(target, &row[..count]);
        }
    }
}

/// Adds −Qₕₛ·(s − mean) to the list, and gives the mean. The holes of `rows` hold zeros.
#[inline(always)]
fn pulls<S: Simd>(
    simd: S,
    q: &Patch,
    mut rows: [f64x8<S>; SIDE],
    holes: u64,
    sides: &mut Vec<f64>,
) -> f64 {
    let zero = f64x8::splat(simd, 0.0);
    let mut sum = zero;
    for row in rows {
        sum += row;
    }
    let mean = total(sum) / f64::from(holes.count_zeros());
    for (r, row) in rows.iter_mut().enumerate() {
        *row = (-*row + mean) * f64x8::load_array(simd, spread_bits(!holes >> (r * SIDE)));
    }
    for hole in ones(holes) {
        let (mut sums, inverse) = ([zero; 2], q.0[hole].as_chunks().0);
        for r in 0..SIDE {
            sums[r % 2] = f64x8::load_array_ref(simd, &inverse[r]).mul_add(rows[r], sums[r % 2]);
        }
        sides.push(total(sums[0] + sums[1]));
    }
    mean
}

#[inline(always)]
fn total<S: Simd>(vector: f64x8<S>) -> f64 {
    let (low, high) = vector.split();
    let (low, high) = (low + high).split();
    let pair = low + high;
    pair[0] + pair[1]
}
