//! Chooses the length of each channel, as the one whose score is least.
//!
//! A score can have several minima, as for a fine pattern on a smooth background, so every octave is
//! tried. The two half octaves beside the best follow, and then a parabola. All channels use the same
//! ladder of lengths, and so share its factors.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::mesh::{Level, Mesh};
use super::region::{Region, SHORTEST};
use crate::Result;
use crate::recent::Recent;

/// The most half octaves on one lattice. Longer waves are tried on one that is so much coarser.
const RUNGS: i32 = 14;
const COARSER: Level = 10;

/// Lengths are rounded to this part of a half octave, so that similar channels share their fit.
const PARTS: f64 = 4.0;

/// The meshes of a region, which are made as they are needed.
pub(crate) struct Meshes {
    pub region: Arc<Region>,
    made: Recent<Level, Mesh>,
}

/// Gives the score of each channel at each of some lengths, which descend.
pub(crate) type Scorer<'a> = dyn FnMut(&Mesh, &[f64]) -> Vec<Vec<f64>> + 'a;

impl Meshes {
    pub fn new(region: Arc<Region>) -> Self {
        Self {
            region,
            made: Recent::new(),
        }
    }

    pub fn for_length(&self, length: f64) -> Result<Arc<Mesh>> {
        self.at(self.region.level(length))
    }

    fn at(&self, level: Level) -> Result<Arc<Mesh>> {
        (self.made).get_or_make(level, || Mesh::new(&self.region, level))
    }

    /// The length at which the spline is all but a plane.
    pub fn longest(&self) -> f64 {
        self.length(self.top().into())
    }

    fn length(&self, rung: f64) -> f64 {
        SHORTEST * self.region.spacing() * (rung / 2.0).exp2()
    }

    fn top(&self) -> i32 {
        let octaves = (2.0 * self.region.extent() / self.length(0.0)).log2();
        2 * (octaves.ceil() as i32).max(1)
    }

    /// The best length for each of so many channels.
    pub fn choose(&self, channels: usize, scorer: &mut Scorer) -> Result<Vec<f64>> {
        let (mut chosen, mut level) = (vec![None; channels], 0);
        while chosen.contains(&None) {
            let (mesh, top) = (self.at(level)?, self.top().min(level + RUNGS));
            let bottom = if level == 0 { 0 } else { level + 2 };
            let mut scores = BTreeMap::new();
            let mut try_rungs = |scores: &mut BTreeMap<i32, Vec<f64>>, mut rungs: Vec<i32>| {
                rungs.sort_unstable_by_key(|rung| -rung);
                rungs.dedup();
                let lengths = Vec::from_iter(rungs.iter().map(|&rung| self.length(rung.into())));
                if !rungs.is_empty() {
                    scores.extend(rungs.into_iter().zip(scorer(&mesh, &lengths)));
                }
            };
            let octaves = Vec::from_iter((bottom..=top).step_by(2));
            try_rungs(&mut scores, octaves.clone());
            let best = |scores: &BTreeMap<i32, Vec<f64>>, channel: usize, rungs: &[i32]| {
                let score = |rung: &&i32| scores[*rung][channel];
                let best = rungs
                    .iter()
                    .rev()
                    .min_by(|a, b| score(a).total_cmp(&score(b)));
                best.copied().unwrap_or(top)
            };
            let around = |rung: i32| Vec::from_iter((rung - 1).max(bottom)..=(rung + 1).min(top));
            let open = (0..channels).filter(|&channel| chosen[channel].is_none());
            let rough = open.map(|channel| (channel, best(&scores, channel, &octaves)));
            let rough = Vec::from_iter(rough.filter(|&(_, rung)| rung < top || top == self.top()));
            let halves = rough.iter().flat_map(|&(_, rung)| around(rung));
            try_rungs(&mut scores, halves.filter(|rung| rung % 2 == 1).collect());
            for (channel, rung) in rough {
                let rung = best(&scores, channel, &around(rung));
                let three =
                    [-1, 0, 1].map(|step| scores.get(&(rung + step)).map(|all| all[channel]));
                let shift = match three {
                    [Some(a), Some(b), Some(c)] if a + c > 2.0 * b => {
                        (a - c) / (a + c - 2.0 * b) / 2.0
                    }
                    _ => 0.0,
                };
                chosen[channel] =
                    Some(self.length(f64::from(rung) + (shift * PARTS).round() / PARTS));
            }
            level += COARSER;
        }
        Ok(chosen.into_iter().flatten().collect())
    }
}
