//! Thin holes, each next to a sample, from all the samples of a patch around their block.
//!
//! With Q the inverse of the whole patch's matrix, its holes h follow from its samples s as
//! −Qₕₕ⁻¹·Qₕₛ·s. That is the polyharmonic fit, from a system only as large as the holes.

use lanes::simd::f64x8;
use lanes::{Real, Simd, cast_slice, dispatch, prelude::*};
use lattice::Lattice;

use super::bits::ones;
use super::fit::{BLOCK, Part};
use super::window::{Rows, Window, patch};
use crate::fit::polyharmonic::{BATCH, Systems};

const SIDE: usize = 8;
const SITES: usize = SIDE * SIDE;
const INSET: usize = (SIDE - BLOCK) / 2;

/// With more holes in a patch, a system of its nearest samples is smaller.
const MOST_HOLES: u32 = 28;

/// A thin hole amplifies little noise, so it needs little.
const SMOOTHING: f64 = 0.3;

/// One channel, in either precision.
#[derive(Clone, Copy)]
pub(super) enum Values<'a> {
    Single(&'a [f32]),
    Double(&'a [f64]),
}

impl<'a> Values<'a> {
    pub fn of<W: Real>(values: &'a [W]) -> Self {
        match size_of::<W>() {
            4 => Self::Single(cast_slice(values)),
            _ => Self::Double(cast_slice(values)),
        }
    }

    #[inline(always)]
    fn read<const N: usize>(self, first: usize) -> Option<[f64; N]> {
        Some(match self {
            Self::Single(values) => values.get(first..)?.first_chunk()?.map(f64::from),
            Self::Double(values) => *values.get(first..)?.first_chunk()?,
        })
    }
}

/// Q.
pub(super) struct Patch(Vec<[f64; SITES]>);

impl Patch {
    pub fn new(lattice: &Lattice) -> Self {
        let site = |i: usize| lattice.position([i % SIDE, i / SIDE].map(|k| k as i64));
        let (sites, mut systems) = (Vec::from_iter((0..SITES).map(site)), Systems::default());
        systems.pose(&[[&sites, &sites]], SMOOTHING);
        for i in 0..SITES * SITES {
            *systems.side(0, i / SITES, i % SITES) = f64::from(i / SITES == i % SITES);
        }
        systems.solve();
        let row = |i| std::array::from_fn(|j| *systems.side(0, i, j));
        Self((0..SITES).map(row).collect())
    }
}

struct Job {
    holes: u64,
    targets: u64,
    /// Where the numbers of its targets begin. Those of its samples follow, if weights are wanted.
    numbers: usize,
    /// Otherwise the mean of its samples, and where −Qₕₛ·(s − mean) begins.
    known: Option<(f64, usize)>,
}

#[derive(Default)]
pub(super) struct Thin {
    jobs: Vec<Job>,
    numbers: Vec<u32>,
    sides: Vec<f64>,
}

impl Thin {
    /// Takes a block if its patch has few holes, and all are `near` a sample.
    pub fn take(
        &mut self,
        q: &Patch,
        window: &Window,
        near: &Rows,
        values: Option<Values>,
        block: [usize; 2],
        targets: u64,
    ) -> bool {
        let corner @ [x, y] = block.map(|k| k - INSET);
        let holes = !patch(&window.present, corner, SIDE);
        if holes.count_ones() > MOST_HOLES || patch(near, corner, SIDE) != !0 {
            return false;
        }
        let row = |r: usize| {
            (targets >> (r * BLOCK) & ((1 << BLOCK) - 1)) << ((r + INSET) * SIDE + INSET)
        };
        let (targets, numbers) = ((0..BLOCK).map(row).sum(), self.numbers.len());
        let number = |i: usize| window.number(x + i % SIDE, y + i / SIDE);
        self.numbers.extend(ones(targets).map(number));
        let known = values.map(|values| {
            let mut rows = [[0.0; SIDE]; SIDE];
            for (r, row) in rows.iter_mut().enumerate() {
                match window
                    .in_stretch(x, y + r)
                    .and_then(|first| values.read(first))
                {
                    Some(whole) => *row = whole,
                    None => {
                        for c in ones(!holes >> (r * SIDE) & 0xff) {
                            [row[c]] = values
                                .read(number(r * SIDE + c) as usize)
                                .unwrap_or_default();
                        }
                    }
                }
            }
            let first = self.sides.len();
            (
                dispatch!(simd => pulls(simd, q, rows, holes, &mut self.sides)),
                first,
            )
        });
        if known.is_none() {
            self.numbers.extend(ones(!holes).map(number));
        }
        self.jobs.push(Job {
            holes,
            targets,
            numbers,
            known,
        });
        true
    }

    pub fn solve(&mut self, q: &Patch, systems: &mut Systems, part: &mut Part) {
        self.jobs.sort_by_key(|job| job.holes.count_ones() as u8);
        for batch in self.jobs.chunks(BATCH) {
            let sides = |job: &Job| job.known.map_or(job.targets.count_ones(), |_| 1);
            let unknowns = batch[batch.len() - 1].holes.count_ones();
            systems.reset(
                unknowns as usize,
                batch.iter().map(sides).fold(0, u32::max) as usize,
            );
            for (lane, job) in batch.iter().enumerate() {
                self.pose(q, job, lane, systems);
            }
            systems.solve();
            for (lane, job) in batch.iter().enumerate() {
                self.collect(q, job, lane, systems, part);
            }
        }
        self.jobs.clear();
        self.numbers.clear();
        self.sides.clear();
    }

    fn pose(&self, q: &Patch, job: &Job, lane: usize, systems: &mut Systems) {
        let mut holes = [0; SITES];
        for (row, hole) in ones(job.holes).enumerate() {
            holes[row] = hole as u8;
            let inverse = &q.0[hole];
            systems.set_row(
                lane,
                row,
                holes[..=row]
                    .iter()
                    .map(|&other| inverse[usize::from(other) % SITES]),
            );
            match job.known {
                Some((_, first)) => *systems.side(lane, 0, row) = self.sides[first + row],
                None if job.targets >> hole & 1 == 1 => {
                    *systems.side(lane, rank(job.targets, hole), row) = -1.0
                }
                None => {}
            }
        }
    }

    fn collect(&self, q: &Patch, job: &Job, lane: usize, systems: &mut Systems, part: &mut Part) {
        let (targets, samples) =
            self.numbers[job.numbers..].split_at(job.targets.count_ones() as usize);
        if let Some((mean, _)) = job.known {
            let value = |hole| mean + *systems.side(lane, 0, rank(job.holes, hole));
            return part
                .solved
                .extend(targets.iter().copied().zip(ones(job.targets).map(value)));
        }
        let count = job.holes.count_zeros() as usize;
        part.blocks.begin(&samples[..count]);
        for (side, &target) in targets.iter().enumerate() {
            let mut row = [0.0; SITES];
            for (hole, share) in ones(job.holes).zip(systems.solution(lane, side)) {
                row = std::array::from_fn(|i| row[i] + share * q.0[hole][i]);
            }
            ones(!job.holes)
                .enumerate()
                .for_each(|(to, from)| row[to] = row[from]);
            part.blocks.push(target, &row[..count]);
        }
    }
}

/// How many bits are set below one.
#[inline(always)]
fn rank(bits: u64, place: usize) -> usize {
    (bits & ((1 << place) - 1)).count_ones() as usize
}

/// Adds −Qₕₛ·(s − mean) to the list, and gives the mean.
#[inline(always)]
fn pulls<S: Simd>(
    simd: S,
    q: &Patch,
    mut rows: [[f64; SIDE]; SIDE],
    holes: u64,
    sides: &mut Vec<f64>,
) -> f64 {
    let total = |v: f64x8<S>| (v[0] + v[4] + (v[2] + v[6])) + (v[1] + v[5] + (v[3] + v[7]));
    ones(holes).for_each(|i| rows[i / SIDE][i % SIDE] = 0.0);
    let mut sum = f64x8::splat(simd, 0.0);
    for row in &rows {
        sum += f64x8::load_array_ref(simd, row);
    }
    let mean = total(sum) / f64::from(holes.count_zeros());
    ones(holes).for_each(|i| rows[i / SIDE][i % SIDE] = mean);
    let mut below = [sum; SIDE];
    for (to, row) in below.iter_mut().zip(&rows) {
        *to = f64x8::splat(simd, mean) - f64x8::load_array_ref(simd, row);
    }
    for hole in ones(holes) {
        let mut sum = f64x8::splat(simd, 0.0);
        for (row, inverse) in below.iter().zip(q.0[hole].as_chunks().0) {
            sum = f64x8::load_array_ref(simd, inverse).mul_add(*row, sum);
        }
        sides.push(total(sum));
    }
    mean
}
