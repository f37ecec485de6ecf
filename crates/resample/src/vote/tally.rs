//! Adds up the votes of one output: a few by comparing all with all, and many in a hash table.

use lanes::dispatch;

use crate::arrays::Labels;

/// Shares that differ by less than this part of all votes are tied, so that rounding decides nothing.
pub(super) const TIE: f64 = 1e-6;

/// So many votes are compared with each other, in vectors of so many.
const FEW: usize = 64;
const LANES: usize = 8;

pub(super) struct Tally {
    /// The first `count` of each list are the votes that are not in the table.
    ranks: [u64; FEW],
    shares: [f64; FEW],
    offsets: [i64; FEW],
    count: usize,
    table: Table,
}

impl Tally {
    pub fn new() -> Self {
        Self {
            ranks: [0; FEW],
            shares: [0.0; FEW],
            offsets: [0; FEW],
            count: 0,
            table: Table {
                candidates: Vec::new(),
                slots: vec![0; 256],
            },
        }
    }

    #[inline(always)]
    pub fn add(&mut self, labels: &Labels, offset: i64, share: f32) {
        if self.count >= FEW {
            self.enter();
        }
        let i = self.count % FEW;
        self.ranks[i] = labels.rank(labels.bits(offset));
        (self.shares[i], self.offsets[i], self.count) = (share.into(), offset, i + 1);
    }

    /// A sample of the label that has the largest share. Of tied labels, that of the sample `centre`
    /// wins, and otherwise the least. The tally is empty afterwards.
    pub fn winner(&mut self, labels: &Labels, centre: i64) -> i64 {
        let own = labels.rank(labels.bits(centre));
        if !self.table.candidates.is_empty() {
            self.enter();
            return self.table.rival(own).unwrap_or(centre);
        }
        let (ranks, count) = (&self.ranks, std::mem::take(&mut self.count));
        let shares = &self.shares[..count];
        let rival = dispatch!(_ => rival_among_few(ranks, shares, own));
        rival.map_or(centre, |i| self.offsets[i])
    }

    /// Moves the votes from the lists to the table. Those that follow each other are mostly alike.
    #[inline(never)]
    fn enter(&mut self) {
        let mut first = 0;
        for run in self.ranks[..self.count].chunk_by(|a, b| a == b) {
            let index = self.table.index_of(run[0], self.offsets[first]);
            let shares = &self.shares[first..first + run.len()];
            self.table.candidates[index].share += shares.iter().sum::<f64>();
            first += run.len();
        }
        self.count = 0;
    }
}

/// One of the votes for the winning label, unless that has the rank `own`. No branch but the last
/// depends on the labels.
#[inline(always)]
fn rival_among_few(ranks: &[u64; FEW], shares: &[f64], own: u64) -> Option<usize> {
    let mut sums = [[0.0; LANES]; FEW / LANES];
    let groups = &ranks.as_chunks::<LANES>().0[..shares.len().div_ceil(LANES)];
    for (sums, group) in sums.iter_mut().zip(groups) {
        let mut held = [0.0; LANES];
        for (&rank, &share) in ranks.iter().zip(shares) {
            for lane in 0..LANES {
                held[lane] += if group[lane] == rank { share } else { 0.0 };
            }
        }
        *sums = held;
    }
    // Sums are not negative, so they order as their bits do, which need no branch.
    let (sums, mut best, mut all) = (&sums.as_flattened()[..shares.len()], 0, 0.0);
    for (sum, share) in sums.iter().zip(shares) {
        (best, all) = (best.max(sum.to_bits()), all + share);
    }
    let (least, mut stays, mut winner) = (f64::from_bits(best) - TIE * all, all == 0.0, u64::MAX);
    for (&sum, &rank) in sums.iter().zip(ranks) {
        stays |= (sum >= least) & (rank == own);
        winner = winner.min(rank | u64::from(sum < least).wrapping_neg());
    }
    let mut place = 0;
    for (i, &rank) in ranks[..shares.len()].iter().enumerate() {
        place = place.max(i * usize::from(rank == winner));
    }
    (!stays).then_some(place)
}

struct Table {
    candidates: Vec<Candidate>,
    /// One more than the index of a candidate, or 0. Their number is a power of two.
    slots: Vec<usize>,
}

struct Candidate {
    rank: u64,
    share: f64,
    /// One of the samples that have this label.
    offset: i64,
    slot: usize,
}

impl Table {
    /// A sample of the winning label, unless that has the rank `own`. It empties the table.
    fn rival(&mut self, own: u64) -> Option<i64> {
        let shares = self.candidates.iter().map(|candidate| candidate.share);
        let least = shares.clone().fold(0.0, f64::max) - TIE * shares.sum::<f64>();
        let tied = self.candidates.iter().filter(|tied| tied.share >= least);
        let winner = tied.min_by_key(|tied| (tied.rank != own, tied.rank));
        let rival = winner.and_then(|winner| (winner.rank != own).then_some(winner.offset));
        for candidate in self.candidates.drain(..) {
            self.slots[candidate.slot] = 0;
        }
        rival
    }

    /// The candidate of this rank, who may be new.
    fn index_of(&mut self, rank: u64, offset: i64) -> usize {
        if 4 * self.candidates.len() >= self.slots.len() {
            self.grow();
        }
        let slot = self.slot_of(rank);
        if self.slots[slot] == 0 {
            self.candidates.push(Candidate {
                rank,
                share: 0.0,
                offset,
                slot,
            });
            self.slots[slot] = self.candidates.len();
        }
        self.slots[slot] - 1
    }

    /// The slot that holds a rank, or else the free one where it belongs.
    #[inline]
    fn slot_of(&self, rank: u64) -> usize {
        // The high bits of a product with 2⁶⁴/φ depend on all bits of the rank.
        let hash = rank.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mut slot = (hash >> (64 - self.slots.len().trailing_zeros())) as usize;
        while self.slots[slot] != 0 && self.candidates[self.slots[slot] - 1].rank != rank {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }

    #[cold]
    fn grow(&mut self) {
        self.slots = vec![0; 2 * self.slots.len()];
        for index in 0..self.candidates.len() {
            let slot = self.slot_of(self.candidates[index].rank);
            (self.slots[slot], self.candidates[index].slot) = (index + 1, slot);
        }
    }
}
