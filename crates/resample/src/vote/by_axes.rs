//! Votes whose shares are products of one for each axis, as in a resize.
//!
//! The rows of the input under a row of outputs are first compared, in vectors, with the one through
//! their centres. That shows where the label at the centre has over half of the votes, which is
//! nearly everywhere. At most other outputs, it or one rival has. Only the rest are counted in full.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use lanes::dispatch;

use super::tally::TIE;
use super::{Election, OUTSIDE, Vote};
use crate::Result;
use crate::arrays::Compared;
use crate::geometry::{count_of, floor, index_of};

/// A smaller part of a sample is rounding.
const SLIVER: f64 = 1e-9;

/// The weights of so many rows add up in `f32` without spoiling a tie.
const SUMMED_ROWS: usize = 32;

/// The shares of the samples along one axis, for some outputs.
#[derive(Default)]
pub(crate) struct Shares {
    /// Which outputs those are, so that the next tile can tell whether it has the same.
    pub of: Range<usize>,
    /// For each output, the sample that it lies on unless it is outside, and which taps it has.
    outputs: Vec<(Option<usize>, Range<usize>)>,
    taps: Vec<(usize, f32)>,
}

impl Shares {
    /// Empties them for other outputs.
    pub fn begin(&mut self, outputs: Range<usize>) {
        self.of = outputs;
        self.outputs.clear();
        self.taps.clear();
    }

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
            let count = -floor(-start - width) as usize;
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
    /// The votes along the axes before the one at hand.
    partial: Vec<Vote>,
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
            std::mem::swap(&mut self.votes, &mut self.partial);
            self.votes.clear();
            for &(row, weight) in &self.partial {
                for &(slot, share) in &shares.taps[taps.clone()] {
                    (self.votes).push((row + slot as i64 * stride, weight * share));
                }
            }
        }
        Some(())
    }

    /// The row of a column's rival, or any if it has none.
    #[inline(always)]
    fn of_rival(&self, compared: &Compared, column: usize) -> i64 {
        self.votes[(compared.rival_rows[column] as usize).min(self.votes.len() - 1)].0
    }
}

/// How the outputs of a row lie over the columns of a window.
struct Columns {
    /// For each output, the column that it lies on, and that column's offset in a row.
    centres: Vec<usize>,
    offsets: Vec<i64>,
    outside: Vec<usize>,
    /// Every output has `most_taps` columns with shares here, so that their loop is predictable.
    taps: Vec<(usize, f32)>,
    most_taps: usize,
    /// For each column, a stretch that holds all outputs for which it votes.
    users: Vec<Range<usize>>,
    /// The same for the outputs for which the column before it votes too.
    straddlers: Vec<Range<usize>>,
    /// A bit for each output whose columns are not all neighbours, as where a boundary wraps.
    split: Vec<u64>,
}

impl Columns {
    fn new(along: &Shares, window: &Range<usize>, stride: i64) -> Self {
        let counts = along.outputs.iter().map(|output| output.1.len());
        let (most_taps, len) = (counts.fold(1, usize::max), along.outputs.len());
        let mut columns = Self {
            centres: vec![0; len],
            offsets: vec![0; len],
            outside: Vec::new(),
            taps: vec![(0, 0.0); len * most_taps],
            most_taps,
            users: vec![0..0; window.len()],
            straddlers: vec![0..0; window.len()],
            split: vec![0; len / 64 + 2],
        };
        for (output, (centre, taps)) in along.outputs.iter().enumerate() {
            let (&Some(centre), taps) = (centre, &along.taps[taps.clone()]) else {
                columns.outside.push(output);
                continue;
            };
            let column = centre - window.start;
            (columns.centres[output], columns.offsets[output]) = (column, column as i64 * stride);
            let padded = &mut columns.taps[output * most_taps..][..most_taps];
            padded.fill((column, 0.0));
            let include = |stretch: &mut Range<usize>| {
                *stretch = if stretch.end == 0 {
                    output
                } else {
                    stretch.start
                }..output + 1;
            };
            for (tap, &(slot, share)) in padded.iter_mut().zip(taps) {
                *tap = (slot - window.start, share);
                include(&mut columns.users[tap.0]);
            }
            let mut jumps = false;
            for pair in padded[..taps.len()].windows(2) {
                jumps |= pair[0].0.abs_diff(pair[1].0) > 1;
                include(&mut columns.straddlers[pair[0].0.max(pair[1].0)]);
            }
            let is_split = jumps || taps.iter().all(|tap| tap.0 != centre);
            columns.split[output / 64] |= u64::from(is_split) << (output % 64);
        }
        columns
    }

    fn taps(&self, output: usize) -> &[(usize, f32)] {
        &self.taps[output * self.most_taps..][..self.most_taps]
    }

    /// Sets a bit for each output whose centre may lack the majority: those across which the lead's
    /// label changes, and those that use a column where the dissent is over `half`.
    #[inline(always)]
    fn mark_doubtful(&self, compared: &Compared, half: f32, marks: &mut [u64]) {
        marks.copy_from_slice(&self.split);
        let (bits, dissent) = (&compared.bits, &compared.dissent);
        let mut mark = |stretches: &[Range<usize>], mut flags: u64| {
            while flags != 0 {
                let users = stretches[flags.trailing_zeros() as usize].clone();
                let mut start = users.start;
                while start < users.end {
                    let ones = u128::from(u64::MAX >> (64 - (users.end - start).min(64)));
                    let ones = ones << (start % 64);
                    marks[start / 64] |= ones as u64;
                    marks[start / 64 + 1] |= (ones >> 64) as u64;
                    start += 64;
                }
                flags &= flags - 1;
            }
        };
        mark(&self.users, u64::from(dissent[0] > half));
        for first in (1..bits.len()).step_by(64) {
            let len = 64.min(bits.len() - first);
            let (own, last) = (&bits[first..][..len], &bits[first - 1..][..len]);
            let (dissent, mut changes, mut dissents) = (&dissent[first..][..len], 0, 0);
            for i in 0..len {
                changes |= u64::from(own[i] != last[i]) << i;
                dissents |= u64::from(dissent[i] > half) << i;
            }
            mark(&self.straddlers[first..], changes);
            mark(&self.users[first..], dissents);
        }
    }

    /// Sets the label at the centre of each marked output against one other, with no branch. It
    /// needs the first of the `least` shares to stay, and the other needs the second to win. The
    /// outputs where neither does are listed in `open`, and counted. `TAPS` is `most_taps`, or 0.
    #[inline(never)]
    fn duel<const TAPS: usize>(
        &self,
        (marks, least): (&[u64], [f32; 2]),
        (compared, rows, first, stride): (&Compared, &Rows, i64, i64),
        winners: &mut [i64],
        open: &mut [usize],
    ) -> usize {
        let (len, mut count) = (compared.bits.len(), 0);
        let each = if TAPS == 0 { self.most_taps } else { TAPS };
        let (leads, rivals) = (&compared.bits[..], &compared.rivals[..len]);
        let (dissent, weights) = (&compared.dissent[..len], &compared.rival_weights[..len]);
        for (word, &(mut flags)) in marks.iter().enumerate() {
            while flags != 0 {
                let output = 64 * word + flags.trailing_zeros() as usize;
                flags &= flags - 1;
                let (own, taps) = (
                    leads[self.centres[output]],
                    &self.taps[output * each..][..each],
                );
                let (mut column, mut kept) = (0, 0.0);
                let part = |i: usize, label: u64| {
                    let of_rival = select(rivals[i] == label, weights[i].to_bits(), 0);
                    let of_lead = (1.0 - dissent[i]).to_bits();
                    f32::from_bits(select(leads[i] == label, of_lead, of_rival))
                };
                for &(i, share) in taps {
                    column = select((leads[i] != own) | (rivals[i] != own), i, column);
                    kept += share * part(i, own);
                }
                let is_lead = leads[column] != own;
                let other = select(is_lead, leads[column], rivals[column]);
                let won = (taps.iter()).fold(0.0, |sum, &(i, share)| sum + share * part(i, other));
                let rivals_row = rows.of_rival(compared, column);
                let offset = select(is_lead, rows.lead, rivals_row) + column as i64 * stride;
                winners[output] = select(kept >= least[0], winners[output], first + offset);
                open[count] = output;
                count += usize::from((kept < least[0]) & (won < least[1]));
            }
        }
        count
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
    let (columns, mut compared) = (
        Columns::new(along, &window, stride),
        Compared::new(window.len()),
    );
    let (mut marks, mut open) = (columns.split.clone(), vec![0; width + 1]);
    let shape = Vec::from_iter(outer.iter().map(|shares| shares.outputs.len()));
    let duel = match columns.most_taps {
        2 => Columns::duel::<2>,
        3 => Columns::duel::<3>,
        4 => Columns::duel::<4>,
        _ => Columns::duel::<0>,
    };
    for row in 0..count_of(&shape) {
        if rows.find(outer, &index_of(row, &shape), election).is_none() {
            continue;
        }
        // The centre wins a tie. Each term of a sum in `f32` adds its rounding.
        let rounding = f32::EPSILON / 2.0 * (rows.votes.len() + columns.most_taps) as f32;
        let least = [0.5 - TIE as f32 / 2.0, 0.5 + TIE as f32].map(|share| share + rounding);
        for (channel, start) in labels.channels().enumerate() {
            let first = start + window.start as i64 * stride;
            labels.compare((first, stride), (rows.lead, &rows.votes), &mut compared);
            let winners =
                &mut election.winners[channel * election.outputs + row * width..][..width];
            let (lead, offsets) = (first + rows.lead, &columns.offsets[..]);
            dispatch!(_ => {
                for (winner, offset) in winners.iter_mut().zip(offsets) {
                    *winner = lead + offset;
                }
                columns.mark_doubtful(&compared, 1.0 - least[0], &mut marks);
            });
            let votes = (&compared, &rows, first, stride);
            let count = duel(&columns, (&marks, least), votes, winners, &mut open);
            for &output in &open[..count] {
                for &(column, share) in columns.taps(output).iter().filter(|tap| tap.1 > 0.0) {
                    let top = first + column as i64 * stride;
                    let dissent = compared.dissent[column];
                    let has_two = dissent == compared.rival_weights[column];
                    if dissent == 0.0 || has_two && rows.votes.len() <= SUMMED_ROWS {
                        let rival = top + rows.of_rival(&compared, column);
                        election.tally.add(
                            labels,
                            top + rows.lead,
                            share * (1.0 - dissent).max(0.0),
                        );
                        election.tally.add(labels, rival, share * dissent);
                        continue;
                    }
                    for &(row, weight) in &rows.votes {
                        election.tally.add(labels, top + row, share * weight);
                    }
                }
                winners[output] = election.tally.winner(labels, lead + offsets[output]);
            }
            for &output in &columns.outside {
                winners[output] = OUTSIDE;
            }
        }
    }
}
