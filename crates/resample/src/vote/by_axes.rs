//! Votes whose shares are products of one for each axis, as in a resize.
//!
//! The rows of the input under a row of outputs are first compared, in vectors, with the one through
//! their centres. That shows where the label at the centre has over half of the votes, which is
//! nearly everywhere. Only the other outputs are counted.

use std::ops::Range;

use super::{Election, Vote};
use crate::Result;
use crate::geometry::{count_of, floor, index_of};

/// A smaller part of a sample is rounding.
const SLIVER: f64 = 1e-9;

/// The shares of the samples along one axis, for some outputs.
#[derive(Default)]
pub(crate) struct Shares {
    /// For each output, the sample that it lies on unless it is outside, and which taps it has.
    outputs: Vec<(Option<usize>, Range<usize>)>,
    taps: Vec<(usize, f32)>,
}

impl Shares {
    /// Adds an output that takes the samples under a box of `width` around `position`. At a width
    /// of 1, those are the weights of linear interpolation. `slot` places an index in the array.
    pub fn push(
        &mut self,
        centre: Option<usize>,
        [position, width]: [f64; 2],
        slot: impl Fn(i64) -> usize,
    ) -> Result<()> {
        let first = self.taps.len();
        if centre.is_some() {
            // Here the sample k reaches from k to k + 1, and the box starts in the sample 0.
            let base = floor(position + 0.5 - width / 2.0);
            let start = (position + 0.5 - width / 2.0 - base as f64).clamp(0.0, 1.0);
            let count = (start + width).ceil() as usize;
            lanes::reserve(&mut self.taps, count)?;
            for k in 0..count {
                let part = (start + width).min(k as f64 + 1.0) - start.max(k as f64);
                if part > SLIVER {
                    (self.taps).push((slot(base + k as i64), (part / width) as f32));
                }
            }
        }
        self.outputs.push((centre, first..self.taps.len()));
        Ok(())
    }

    /// The samples that any output uses.
    fn window(&self) -> Option<Range<usize>> {
        let centres = self.outputs.iter().filter_map(|output| output.0);
        let used = self.taps.iter().map(|tap| tap.0).chain(centres);
        Some(used.clone().min()?..used.max()? + 1)
    }
}

/// The rows of the input under one row of outputs.
#[derive(Default)]
struct Rows {
    /// The one through the outputs' centres.
    lead: i64,
    votes: Vec<Vote>,
}

impl Rows {
    /// Finds them for the output row at `index`, unless that is outside.
    fn find(&mut self, axes: &[Shares], index: &[usize], election: &Election) -> Option<()> {
        self.lead = 0;
        self.votes.clear();
        self.votes.push((0, 1.0));
        for (axis, (shares, &index)) in axes.iter().zip(index).enumerate() {
            let ((centre, taps), stride) = (&shares.outputs[index], election.labels.stride(axis));
            self.lead += (*centre)? as i64 * stride;
            let before = self.votes.len();
            for i in 0..before {
                let (row, weight) = self.votes[i];
                let times = |&(slot, share)| (row + slot as i64 * stride, weight * share);
                (self.votes).extend(shares.taps[taps.clone()].iter().map(times));
            }
            self.votes.drain(..before);
        }
        Some(())
    }
}

/// Decides the outputs of a tile, given the shares along each of its axes.
pub(crate) fn vote_by_axes(axes: &[Shares], election: &mut Election) {
    let Some((along, outer)) = axes.split_last() else {
        return;
    };
    let Some(window) = along.window() else {
        return;
    };
    let (labels, width) = (election.labels, along.outputs.len());
    let (stride, mut rows) = (labels.stride(outer.len()), Rows::default());
    let (mut bits, mut dissent) = (vec![0; window.len()], vec![0.0; window.len()]);
    let shape = Vec::from_iter(outer.iter().map(|shares| shares.outputs.len()));
    let most_taps = along
        .outputs
        .iter()
        .fold(0, |most, (_, taps)| taps.len().max(most));
    for row in 0..count_of(&shape) {
        if rows.find(outer, &index_of(row, &shape), election).is_none() {
            continue;
        }
        // Each term of a sum in `f32` adds its rounding.
        let below_half = 0.5 - f32::EPSILON * (rows.votes.len() + most_taps) as f32;
        for (channel, start) in labels.channels().enumerate() {
            let first = (start + window.start as i64 * stride, stride);
            labels.compare(first, (rows.lead, &rows.votes), &mut bits, &mut dissent);
            let winners = &mut election.winners[channel * election.outputs + row * width..];
            for (winner, (centre, taps)) in winners.iter_mut().zip(&along.outputs) {
                let (&Some(centre), taps) = (centre, &along.taps[taps.clone()]) else {
                    continue;
                };
                let (own, mut against) = (bits[centre - window.start], 0.0);
                for &(slot, share) in taps {
                    let i = slot - window.start;
                    against += share * if bits[i] == own { dissent[i] } else { 1.0 };
                }
                *winner = start + rows.lead + centre as i64 * stride;
                if against < below_half {
                    continue;
                }
                for &(slot, share) in taps {
                    let column = start + slot as i64 * stride;
                    if dissent[slot - window.start] == 0.0 {
                        election.tally.add(labels, column + rows.lead, share);
                        continue;
                    }
                    for &(row, weight) in &rows.votes {
                        election.tally.add(labels, column + row, share * weight);
                    }
                }
                *winner = election.tally.winner(labels, *winner);
            }
        }
    }
}
