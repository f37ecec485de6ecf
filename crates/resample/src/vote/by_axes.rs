//! Votes whose shares are products of one for each axis, as in a resize.
//!
//! The rows of the input under a row of outputs are first compared, in vectors, with the one through
//! their centres. That shows where the label at the centre has over half of the votes, which is
//! nearly everywhere. Only the other outputs are counted.

use std::ops::Range;

use super::{Election, OUTSIDE, Vote};
use crate::Result;
use crate::geometry::{count_of, floor, index_of};

/// A smaller part of a sample is rounding.
const SLIVER: f64 = 1e-9;

/// In a column of more rows, it pays to count them as one vote if they agree.
const FEW_ROWS: usize = 4;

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

/// How the outputs of a row lie over the columns of a window.
struct Columns {
    /// For each output, the offset in a row of the sample that it lies on.
    centres: Vec<i64>,
    outside: Vec<usize>,
    /// For each column, a stretch that holds all outputs for which it votes.
    users: Vec<Range<usize>>,
    /// The outputs whose columns are not all neighbours, as where a boundary wraps.
    split: Vec<usize>,
    most_taps: usize,
}

impl Columns {
    fn new(along: &Shares, window: &Range<usize>, stride: i64) -> Self {
        let mut columns = Self {
            centres: Vec::with_capacity(along.outputs.len()),
            outside: Vec::new(),
            users: vec![0..0; window.len()],
            split: Vec::new(),
            most_taps: 0,
        };
        for (output, (centre, taps)) in along.outputs.iter().enumerate() {
            columns.centres.push(centre.unwrap_or(0) as i64 * stride);
            let (&Some(centre), taps) = (centre, &along.taps[taps.clone()]) else {
                columns.outside.push(output);
                continue;
            };
            for &(slot, _) in taps {
                let users = &mut columns.users[slot - window.start];
                *users = if users.end == 0 { output } else { users.start }..output + 1;
            }
            let jumps = taps
                .windows(2)
                .any(|pair| pair[0].0.abs_diff(pair[1].0) > 1);
            if jumps || taps.iter().all(|tap| tap.0 != centre) {
                columns.split.push(output);
            }
            columns.most_taps = columns.most_taps.max(taps.len());
        }
        columns
    }

    /// Lists the outputs whose centre may lack the majority: those that use a column where the
    /// lead's label changes, or where the dissent is not `below_half`.
    fn doubtful(&self, (bits, dissent): (&[u64], &[f32]), below_half: f32, found: &mut Vec<usize>) {
        found.clone_from(&self.split);
        let mut listed = 0..0;
        for first in (0..bits.len()).step_by(64) {
            let (len, mut flags) = (64.min(bits.len() - first), 0_u64);
            let mut last = bits[first.saturating_sub(1)];
            for (i, (&own, &dissent)) in bits[first..][..len]
                .iter()
                .zip(&dissent[first..])
                .enumerate()
            {
                flags |= u64::from((own != last) | (dissent >= below_half)) << i;
                last = own;
            }
            while flags != 0 {
                let users = &self.users[first + flags.trailing_zeros() as usize];
                found.extend(users.clone().filter(|output| !listed.contains(output)));
                (listed, flags) = (users.clone(), flags & (flags - 1));
            }
        }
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
    let (columns, mut doubtful) = (Columns::new(along, &window, stride), Vec::new());
    let shape = Vec::from_iter(outer.iter().map(|shares| shares.outputs.len()));
    for row in 0..count_of(&shape) {
        if rows.find(outer, &index_of(row, &shape), election).is_none() {
            continue;
        }
        // Each term of a sum in `f32` adds its rounding.
        let below_half = 0.5 - f32::EPSILON * (rows.votes.len() + columns.most_taps) as f32;
        for (channel, start) in labels.channels().enumerate() {
            let (first, lead) = (start + window.start as i64 * stride, start + rows.lead);
            labels.compare(
                (first, stride),
                (rows.lead, &rows.votes),
                &mut bits,
                &mut dissent,
            );
            let winners =
                &mut election.winners[channel * election.outputs + row * width..][..width];
            for (winner, centre) in winners.iter_mut().zip(&columns.centres) {
                *winner = lead + centre;
            }
            columns
                .outside
                .iter()
                .for_each(|&output| winners[output] = OUTSIDE);
            columns.doubtful((&bits, &dissent), below_half, &mut doubtful);
            for &output in &doubtful {
                let (centre, taps) = &along.outputs[output];
                let (&Some(centre), taps) = (centre, &along.taps[taps.clone()]) else {
                    continue;
                };
                let (own, mut against) = (bits[centre - window.start], 0.0);
                for &(slot, share) in taps {
                    let i = slot - window.start;
                    against += share * dissent[i].max(f32::from(bits[i] != own));
                }
                if against < below_half {
                    continue;
                }
                for &(slot, share) in taps {
                    let column = start + slot as i64 * stride;
                    if rows.votes.len() > FEW_ROWS && dissent[slot - window.start] == 0.0 {
                        election.tally.add(labels, column + rows.lead, share);
                        continue;
                    }
                    for &(row, weight) in &rows.votes {
                        election.tally.add(labels, column + row, share * weight);
                    }
                }
                winners[output] = election
                    .tally
                    .winner(labels, lead + columns.centres[output]);
            }
        }
    }
}
