//! The matrix A = BᵀWB + λ·DᵀD of a tile.

use std::sync::Arc;

use super::dissection::Pattern;
use super::knots::{Knots, SHORT_STEPS, STEPS};
use super::mesh::Tile;
use super::runs::{NONE, Runs};

/// The entries of a site that a penalty has: itself, and one and two steps in each direction.
const PENALISED: usize = 7;

/// What the matrices on one set of sites have in common.
pub(super) struct System {
    pub knots: Knots,
    pub pattern: Arc<Pattern>,
    /// How many entries a site has, and the site that each ties it to.
    pub each: usize,
    partners: Vec<u32>,
    /// The island of connected sites that each site belongs to, and how many there are.
    islands: Vec<u32>,
    island_count: usize,
    /// DᵀD for second differences, and for first differences.
    bending: Vec<[f32; PENALISED]>,
    stretching: Vec<[f32; 4]>,
}

/// The weights of the squared second and first differences.
#[derive(Clone, Copy)]
pub(super) struct Penalty {
    pub bending: f64,
    pub stretching: f64,
    /// What first differences have besides on an island of one or two samples.
    pub lone: f64,
}

impl System {
    pub fn entries_a_site(at_sites: bool) -> usize {
        if at_sites { SHORT_STEPS } else { STEPS.len() }
    }

    pub fn new(sites: Runs, each: usize) -> Self {
        let mut partners = vec![NONE; sites.len() * each];
        for (slot, &step) in STEPS[..each].iter().enumerate() {
            let rows = partners.chunks_mut(each);
            (rows.zip(sites.stepped(step, &sites))).for_each(|(row, other)| row[slot] = other);
        }
        let mut bending = vec![[0.0; PENALISED]; sites.len()];
        let mut stretching = vec![[0.0; 4]; sites.len()];
        for (first, row) in partners.chunks(each).enumerate() {
            for direction in (1..4).filter(|&direction| row[direction] != NONE) {
                let (middle, last) = (row[direction] as usize, row[direction + 3]);
                stretching[first][0] += 1.0;
                stretching[middle][0] += 1.0;
                stretching[first][direction] -= 1.0;
                if last != NONE {
                    bending[first][0] += 1.0;
                    bending[middle][0] += 4.0;
                    bending[last as usize][0] += 1.0;
                    bending[first][direction] -= 2.0;
                    bending[middle][direction] -= 2.0;
                    bending[first][direction + 3] += 1.0;
                }
            }
        }
        let (islands, island_count) = islands(&partners, each);
        let reach = if each == SHORT_STEPS { 2 } else { 3 };
        Self {
            pattern: Arc::new(Pattern::new(
                &Vec::from_iter(sites.sites()),
                &partners,
                reach,
            )),
            knots: Knots::new(sites),
            each,
            partners,
            islands,
            island_count,
            bending,
            stretching,
        }
    }

    /// The entries of a site's row of the penalty.
    #[inline]
    fn penalty_row(&self, site: usize, penalty: Penalty) -> [f64; PENALISED] {
        let mut row = self.bending[site].map(|entry| penalty.bending * f64::from(entry));
        for (sum, entry) in row.iter_mut().zip(self.stretching[site]) {
            *sum += penalty.stretching * f64::from(entry);
        }
        row
    }

    /// Adds the penalty to a matrix, and ties the sites that no sample determines to zero.
    pub fn penalise(&self, entries: &mut [f64], penalty: Penalty, support: &Support) {
        for (site, row) in entries.chunks_mut(self.each).enumerate() {
            let stretching = penalty.stretching
                + if support.lone[site] {
                    penalty.lone
                } else {
                    0.0
                };
            let added = self.penalty_row(
                site,
                Penalty {
                    stretching,
                    ..penalty
                },
            );
            (row.iter_mut().zip(added)).for_each(|(entry, added)| *entry += added);
            if !support.held[site] {
                row[0] += penalty.bending;
            }
        }
    }

    /// The penalty's matrix times coefficients.
    pub fn forces(&self, coefficients: &[f64], penalty: Penalty) -> Vec<f64> {
        let mut forces = vec![0.0; coefficients.len()];
        for (site, partners) in self.partners.chunks(self.each).enumerate() {
            let (row, own) = (self.penalty_row(site, penalty), coefficients[site]);
            // Each row sums to zero, and differences lose less to rounding.
            let mut sum = 0.0;
            for (entry, &other) in row.iter().zip(partners).skip(1) {
                if let Some(theirs) = coefficients.get(other as usize) {
                    let force = entry * (theirs - own);
                    sum += force;
                    forces[other as usize] -= force;
                }
            }
            forces[site] += sum;
        }
        forces
    }
}

/// The sites on islands that have a sample.
pub(super) struct Support {
    pub held: Vec<bool>,
    /// Those whose island has too few to fix a plane.
    pub lone: Vec<bool>,
    pub islands: usize,
}

impl Tile {
    /// BᵀWB, for a weight at each of the tile's points.
    pub fn gram(&self, weights: &[f64]) -> Vec<f64> {
        let each = self.system.each;
        let mut entries = vec![0.0; self.system.knots.len() * each];
        for (taps, &weight) in self.taps.iter().zip(weights) {
            if weight > 0.0 {
                taps.add_square(weight, &mut entries, each);
            }
        }
        entries
    }

    pub fn support(&self, weights: &[f64]) -> Support {
        let (islands, mut sampled) = (&self.system.islands, vec![0; self.system.island_count]);
        for (taps, _) in self.taps.iter().zip(weights).filter(|point| *point.1 > 0.0) {
            let first = taps.iter().take(1);
            first.for_each(|(site, _)| sampled[islands[site] as usize] += 1);
        }
        let counts = islands.iter().map(|&island| sampled[island as usize]);
        Support {
            held: counts.clone().map(|count| count > 0).collect(),
            lone: counts.map(|count| (1..3).contains(&count)).collect(),
            islands: sampled.iter().filter(|&&count| count > 0_usize).count(),
        }
    }
}

/// Numbers the connected sets of sites, and counts them.
fn islands(partners: &[u32], each: usize) -> (Vec<u32>, usize) {
    let mut roots = Vec::from_iter(0..(partners.len() / each) as u32);
    let root = |roots: &mut [u32], mut site: usize| {
        while roots[site] as usize != site {
            roots[site] = roots[roots[site] as usize];
            site = roots[site] as usize;
        }
        site
    };
    for (site, row) in partners.chunks(each).enumerate() {
        for &other in row[1..4].iter().filter(|&&other| other != NONE) {
            let (a, b) = (root(&mut roots, site), root(&mut roots, other as usize));
            roots[a.max(b)] = a.min(b) as u32;
        }
    }
    // Each site points to an earlier one, which has its island's number by then.
    let mut count = 0;
    for site in 0..roots.len() {
        roots[site] = match roots[site] as usize {
            earlier if earlier < site => roots[earlier],
            _ => {
                count += 1;
                count - 1
            }
        };
    }
    (roots, count as usize)
}
