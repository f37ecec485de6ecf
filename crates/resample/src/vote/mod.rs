//! The method `majority`: the samples around an output vote for their labels, each with its share.
//!
//! Only the labels that get a vote are counted, so the time does not depend on how many there are.

mod by_axes;
mod tally;

pub(crate) use by_axes::{Shares, vote_by_axes};

use lanes::dispatch;

use crate::Result;
use crate::arrays::{Labels, View, ViewMut, try_each_with};
use crate::geometry::{PerAxis, Region, count_of};
use tally::Tally;

/// The offset of a sample in the first channel, and its share.
pub(crate) type Vote = (i64, f32);

/// Stands for the winner of an output that gets the fill.
const OUTSIDE: i64 = i64::MIN;

/// A tile has at most so many values, and about so many votes.
const TILE_VALUES: usize = 1 << 15;
const TILE_VOTES: f64 = (1 << 20) as f64;

/// The longest row of a tile that has several.
const TILE_WIDTH: usize = 512;

/// The most rows that it takes from one plane, if it can have several planes.
const TILE_ROWS: usize = 32;

/// Finds the winning sample for each output of a tile. They are numbered in C order.
pub(crate) struct Election<'a> {
    labels: &'a Labels<'a>,
    tally: Tally,
    outputs: usize,
    /// By channel, then output.
    winners: Vec<i64>,
    /// Those of each axis in the last tile, if it was decided by axes.
    pub shares: Vec<Shares>,
}

/// Has `hold` decide the outputs of each tile, with about `votes` for each. Those that it leaves
/// get the `fill`. The last axis of both arrays holds channels, which vote apart.
pub(crate) fn elect(
    (input, output): (&View, &mut ViewMut),
    (votes, fill): (f64, f64),
    hold: &(dyn Fn(&Region, &mut Election) -> Result<()> + Sync),
) -> Result<()> {
    let (labels, channels) = (Labels::new(input), input.channels());
    let mut shape = PerAxis::from_slice(&output.shape()[..output.shape().len() - 1]);
    let mut left = TILE_VALUES.min((TILE_VOTES / votes) as usize) / channels;
    let mut widest = TILE_WIDTH.max(left / count_of(&shape[..shape.len() - 1]));
    for axis in (0..shape.len()).rev() {
        let side = left.min(shape[axis]).min(widest).max(1);
        (shape[axis], left) = (side, left / side);
        widest = TILE_ROWS.max(left / count_of(&shape[..axis.saturating_sub(1)]));
    }
    let scratch = || Election {
        labels: &labels,
        tally: Tally::new(),
        outputs: 0,
        winners: Vec::new(),
        shares: Vec::new(),
    };
    try_each_with(
        output.tiles(&shape),
        scratch,
        |election, (region, mut tile)| {
            election.outputs = tile.view().len() / channels;
            election.winners.clear();
            election.winners.resize(tile.view().len(), OUTSIDE);
            hold(&region, election)?;
            election.write(&mut tile, fill);
            lanes::advance(election.winners.len());
            Ok(())
        },
    )
}

impl Election<'_> {
    /// Decides an output that lies on the sample `centre`, which also wins if there are no votes.
    pub fn decide(&mut self, output: usize, centre: i64, votes: &[Vote]) {
        let labels = self.labels;
        for (channel, start) in labels.channels().enumerate() {
            let (own, mut lead) = (labels.bits(start + centre), 0.0);
            for &(offset, share) in votes {
                let agrees = labels.bits(start + offset) == own;
                lead += f64::from(if agrees { share } else { -share });
            }
            self.winners[channel * self.outputs + output] = match lead >= 0.0 {
                true => start + centre,
                false => {
                    for &(offset, share) in votes {
                        self.tally.add(labels, start + offset, share);
                    }
                    self.tally.winner(labels, start + centre)
                }
            };
        }
    }

    /// Decides an output if one label has clearly over half of its four votes in each channel, and
    /// tells whether one has. This spares the search for the sample that it lies on.
    #[inline(always)]
    pub fn decide_if_clear(&mut self, output: usize, offsets: [i64; 4], shares: [f32; 4]) -> bool {
        let labels = self.labels;
        for (channel, start) in labels.channels().enumerate() {
            let mut bits = [0; 4];
            for i in 0..4 {
                bits[i] = labels.bits(start + offsets[i]);
            }
            let mut winner = 0;
            if (bits[0] ^ bits[1]) | (bits[0] ^ bits[2]) | (bits[0] ^ bits[3]) != 0 {
                let mut clear = 0_u32;
                for i in 0..4 {
                    let mut sum = 0.0;
                    for k in 0..4 {
                        sum += shares[k] * f32::from(bits[k] == bits[i]);
                    }
                    clear |= u32::from(sum > 0.5001) << i;
                }
                if clear == 0 {
                    return false;
                }
                winner = clear.trailing_zeros() as usize % 4;
            }
            self.winners[channel * self.outputs + output] = start + offsets[winner];
        }
        true
    }

    fn write(&self, tile: &mut ViewMut, fill: f64) {
        for (channel, winners) in self.winners.chunks(self.outputs).enumerate() {
            let mut plane = tile.some_channels(channel..channel + 1);
            let (mut to, mut at) = (plane.pixels(), 0);
            if dispatch!(_ => winners.iter().fold(true, |all, &winner| all & (winner != OUTSIDE))) {
                self.labels.copy(winners, &mut to, 0);
                continue;
            }
            for run in winners.chunk_by(|&a, &b| (a == OUTSIDE) == (b == OUTSIDE)) {
                match run[0] {
                    OUTSIDE => to.fill(at..at + run.len(), fill),
                    _ => self.labels.copy(run, &mut to, at),
                }
                at += run.len();
            }
        }
    }
}
