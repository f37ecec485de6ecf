//! Chooses the length of each channel, as the one whose score is least.
//!
//! A score can have several minima, as for a fine pattern on a smooth background, so every octave is
//! tried. The two half octaves beside the best follow, and then a parabola. All channels use the same
//! ladder of lengths, and so share its factors.

use std::collections::{BTreeMap, BTreeSet};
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

    /// The best length for each of so many channels. If the first scores on a mesh are `rough`, the
    /// best octave is scored again.
    pub fn choose(&self, channels: usize, rough: bool, scorer: &mut Scorer) -> Result<Vec<f64>> {
        let (mut chosen, mut level) = (vec![None; channels], 0);
        while chosen.contains(&None) {
            let (mesh, top) = (self.at(level)?, self.top().min(level + RUNGS));
            let bottom = if level == 0 { 0 } else { level + 2 };
            let mut score = |rungs: BTreeSet<i32>| {
                let lengths =
                    Vec::from_iter(rungs.iter().rev().map(|&rung| self.length(rung.into())));
                let scores = if rungs.is_empty() {
                    Vec::new()
                } else {
                    scorer(&mesh, &lengths)
                };
                BTreeMap::from_iter(rungs.into_iter().rev().zip(scores))
            };
            let mut scores = score((bottom..=top).step_by(2).collect());
            let mut middles = Vec::new();
            for channel in (0..channels).filter(|&channel| chosen[channel].is_none()) {
                let best = scores
                    .iter()
                    .rev()
                    .min_by(|a, b| a.1[channel].total_cmp(&b.1[channel]));
                let rung = best.map_or(top, |best| *best.0);
                if rung < top || top == self.top() {
                    middles.push((channel, rung.clamp(bottom + 1, top - 1)));
                }
            }
            let around = middles.iter().flat_map(|&(_, rung)| rung - 1..=rung + 1);
            scores.extend(score(
                around.filter(|rung| rough || rung % 2 == 1).collect(),
            ));
            for (channel, middle) in middles {
                let shift = lowest([-1, 0, 1].map(|step| scores[&(middle + step)][channel]));
                let rung = f64::from(middle) + (shift * PARTS).round() / PARTS;
                chosen[channel] = Some(self.length(rung.clamp(bottom.into(), top.into())));
            }
            level += COARSER;
        }
        Ok(chosen.into_iter().flatten().collect())
    }
}

/// Where the parabola through scores at −1, 0 and 1 is lowest, but not far beyond them.
fn lowest([before, middle, after]: [f64; 3]) -> f64 {
    match before + after - 2.0 * middle {
        bend if bend > 0.0 => ((before - after) / (2.0 * bend)).clamp(-1.5, 1.5),
        _ if before < after => -1.0,
        _ => 1.0,
    }
}
